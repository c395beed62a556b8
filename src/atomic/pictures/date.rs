//! The pictures of `format-dateTime`, `format-date` and `format-time`.

use super::Marker;
use crate::atomic::{AtomicType, Fallible, Fault, Moment, QName, quoted};

const COMPONENTS: &str = "YMDdFWwHhPmsfZzCE";
const CALENDARS: &str = "AD AH AME AM AP AS BE CB CE CL CS EE FE ISO JE KE KY ME MS NS OS RS SE SH SS TE VE VS";

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct DatePicture(pub(in crate::atomic) Vec<Piece>);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Piece {
    Literal(char),
    Marker(Marker),
}

impl Piece {
    pub fn marker(&self) -> Option<&Marker> {
        if let Piece::Marker(marker) = self { Some(marker) } else { None }
    }
}

/// The last three arguments of the functions.
#[derive(Clone, Copy, Default)]
pub struct Locale<'a> {
    pub language: Option<&'a str>,
    pub calendar: Option<&'a str>,
    pub place: Option<&'a str>,
}

impl Locale<'_> {
    /// What starts the result, to say that another calendar or language was used than the one asked for.
    fn notice(self) -> Fallible<String> {
        if let Some(place) = self.place.filter(|place| place.contains('/')) {
            return Err(Fault::limit(format!(
                "xvouch has no table of time zones, so it cannot use the place '{place}'"
            )));
        }
        let calendar = self.calendar.map_or("AD", |name| name.strip_prefix("Q{}").unwrap_or(name));
        let expanded = calendar.strip_prefix("Q{").and_then(|rest| rest.split_once('}'));
        let is_valid = match expanded.or_else(|| QName::split(calendar)) {
            Some(("", local)) => CALENDARS.split(' ').any(|known| known == local),
            name => name.is_some_and(|(_, local)| QName::split(local).is_some()),
        };
        if !is_valid {
            return Err(Fault::new("FOFD1340", format!("{} is not the name of a calendar", quoted(calendar))));
        }
        let is_english = self.language.is_none_or(|language| language.split('-').next() == Some("en"));
        let notice = if matches!(calendar, "AD" | "ISO") { "" } else { "[Calendar: AD]" };
        Ok(notice.to_owned() + if is_english { "" } else { "[Language: en]" })
    }
}

impl DatePicture {
    /// A picture for values of `kind`.
    pub fn parse(picture: &str, kind: AtomicType, locale: Locale<'_>) -> Fallible<DatePicture> {
        let DatePicture(pieces) = DatePicture::with_components(picture, COMPONENTS)?;
        let like = Moment { kind, ..Moment::REFERENCE };
        if let Some(stray) = pieces.iter().filter_map(Piece::marker).find(|marker| !marker.applies_to(&like)) {
            return Err(Fault::new("FOFD1350", format!("an {kind} has no component [{}]", stray.component)));
        }
        Ok(DatePicture(locale.notice()?.chars().map(Piece::Literal).chain(pieces).collect()))
    }

    /// One of our own. It may have `[.]` for a fraction of a second with its point, and `[T]` for the zone as a duration.
    pub(in crate::atomic) fn internal(picture: &str) -> DatePicture {
        DatePicture::with_components(picture, &format!("{COMPONENTS}.T")).unwrap_or(DatePicture(Vec::new()))
    }

    fn with_components(picture: &str, components: &str) -> Fallible<DatePicture> {
        let faulty = |why| Fault::new("FOFD1340", format!("the picture {} is faulty: {why}", quoted(picture)));
        let (mut pieces, mut rest) = (Vec::new(), picture);
        while let Some(c) = rest.chars().next() {
            rest = &rest[c.len_utf8()..];
            pieces.push(match c {
                '[' | ']' if rest.starts_with(c) => {
                    rest = &rest[1..];
                    Piece::Literal(c)
                }
                '[' if let Some((inside, after)) = rest.split_once(']') => {
                    rest = after;
                    Piece::Marker(
                        Marker::parse(&inside.split_ascii_whitespace().collect::<String>(), components)
                            .map_err(faulty)?,
                    )
                }
                '[' | ']' => return Err(faulty("a bracket stands alone; write it twice to show it")),
                _ => Piece::Literal(c),
            });
        }
        Ok(DatePicture(pieces))
    }

    pub fn format(&self, moment: &Moment) -> String {
        let mut out = String::new();
        for piece in &self.0 {
            match piece {
                Piece::Literal(c) => out.push(*c),
                Piece::Marker(marker) => marker.write(moment, &mut out),
            }
        }
        out
    }
}
