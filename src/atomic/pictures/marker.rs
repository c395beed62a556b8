//! One variable marker of a date's picture, such as `[MNn,*-3]`. Where the processor may choose, this is Saxon.

use super::digits::{DigitPattern, WIDEST};
use super::integer::ListStyle;
use super::words::Case;
use crate::atomic::calendar::{self, DAYS, MONTHS};
use crate::atomic::{Duration, Moment};

const DAY_ABBREVIATIONS: [&str; 7] = ["Mon", "Tues", "Weds", "Thurs", "Fri", "Sat", "Sun"];

/// What stands between a pair of brackets.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Marker {
    pub component: char,
    token: String,
    /// The token's digits, with the widths worked in. For a fraction of a second they are mirrored.
    digits: Option<DigitPattern>,
    modifier: Option<char>,
    min_width: usize,
    max_width: Option<usize>,
}

/// width ::= ('*' | n) ('-' ('*' | n))?
fn read_widths(text: &str) -> Option<(usize, Option<usize>)> {
    let width = |text: &str| match text {
        "*" => Some(None),
        _ => text.parse::<usize>().ok().filter(|&width| width > 0 && !text.starts_with('+')).map(Some),
    };
    let (least, most) = text.split_once('-').unwrap_or((text, "*"));
    let (least, most) = (width(least)?.unwrap_or(1), width(most)?);
    most.is_none_or(|most| least <= most).then_some((least.min(WIDEST), most))
}

impl Marker {
    pub(super) fn parse(text: &str, components: &str) -> Result<Marker, &'static str> {
        let component = text.chars().next().filter(|&c| components.contains(c));
        let component = component.ok_or("it names no component of a date or a time")?;
        let (token, widths) = text[1..].rsplit_once(',').map_or((&text[1..], None), |(a, b)| (a, Some(b)));
        let (min_width, mut max_width) = read_widths(widths.unwrap_or("*")).ok_or("a width is not valid")?;
        let modifier = token.chars().next_back().filter(|c| "atco".contains(*c) && (token.len() > 1 || *c != 'a'));
        let token = match (&token[..token.len() - usize::from(modifier.is_some())], component) {
            ("", 'F') => "Nn",
            ("", 'P') => "n",
            ("", 'C') => "Nn",
            ("", 'E') => "N",
            ("", 'm' | 's') => "01",
            ("", 'Z' | 'z') => "01:01",
            ("", _) => "1",
            (token, _) => token,
        };
        let mirrored: String = token.chars().rev().collect();
        let mut digits = DigitPattern::parse(if component == 'f' { &mirrored } else { token })?;
        if let Some(digits) = digits.as_mut().filter(|_| !matches!(component, 'Z' | 'z')) {
            let signs = digits.mandatory + digits.optional;
            match max_width {
                Some(most) if component == 'f' => max_width = Some(most.max(signs)),
                None if signs > 1 && (widths.is_none() || component == 'f' && min_width <= signs) => {
                    max_width = Some(signs)
                }
                _ => {}
            }
            digits.mandatory = digits.mandatory.max(min_width);
        }
        Ok(Marker { component, token: token.to_owned(), digits, modifier, min_width, max_width })
    }

    /// A canonical time zone without these characters.
    pub fn zone_without(dropped: String) -> Marker {
        Marker { component: 'U', token: dropped, digits: None, modifier: None, min_width: 1, max_width: None }
    }

    pub(super) fn applies_to(&self, moment: &Moment) -> bool {
        match self.component {
            'Z' | 'z' | 'C' => true,
            'H' | 'h' | 'P' | 'm' | 's' | 'f' => moment.has_time(),
            _ => moment.has_day(),
        }
    }

    pub fn text(&self, moment: &Moment) -> String {
        let mut text = String::new();
        self.write(moment, &mut text);
        text
    }

    /// Whether it shows ASCII digits and nothing else.
    pub fn is_plain_digits(&self) -> bool {
        let is_plain = self.digits.as_ref().is_some_and(|digits| digits.is_ascii() && !digits.has_separators());
        is_plain && self.modifier.is_none() && !"ZzTUCEP.".contains(self.component)
    }

    /// Whether its texts differ only in their digits, but for the length of a fraction and the kind of a zone.
    pub fn has_fixed_shapes(&self) -> bool {
        let is_padded = self.digits.as_ref().is_some_and(|digits| digits.mandatory >= 2) && self.component != 'd';
        self.is_plain_digits() && (is_padded || "Yf".contains(self.component))
            || self.component == '.'
            || self.component == 'Z' && self.token == "01:01"
    }

    /// A regular expression, as regex-syntax reads one, that each of its texts matches.
    pub fn shape(&self) -> String {
        let least = self.digits.as_ref().map_or(1, |digits| digits.mandatory.min(WIDEST));
        match self.component {
            '.' if self.modifier.is_some() => "[0-9]{0,9}".into(),
            '.' => r"(\.[0-9]{1,9})?".into(),
            'U' => "(Z|[+-]?[0-9]{2}:?[0-9]{2})?".into(),
            'Z' if self.token == "01:01" => "(Z|[+-][0-9]{2}(:[0-9]{2})?)?".into(),
            'Y' | 'f' | 'd' if self.is_plain_digits() => format!("[0-9]{{{least},{}}}", least.max(9)),
            _ if self.is_plain_digits() => format!("[0-9]{{{least},{}}}", least.max(2)),
            'M' | 'F' if matches!(self.token.as_str(), "N" | "n" | "Nn") => "[A-Za-z]{1,9} *".into(),
            _ => ".*".into(),
        }
    }

    pub(super) fn write(&self, moment: &Moment, out: &mut String) {
        let case = match self.token.as_str() {
            "N" => Some(Case::Upper),
            "n" => Some(Case::Lower),
            "Nn" => Some(Case::Title),
            _ => None,
        };
        match (self.component, case) {
            ('Z' | 'z', _) => self.write_zone(moment.zone, out),
            ('U', _) => {
                let (zone, mut whole) = (moment.zone.unwrap_or(0), String::from("Z"));
                if zone != 0 {
                    whole =
                        format!("{}{:02}:{:02}", if zone < 0 { '-' } else { '+' }, zone.abs() / 60, zone.abs() % 60);
                }
                out.extend(whole.chars().filter(|&c| moment.zone.is_some() && !self.token.contains(c)));
            }
            ('f', _) => self.write_fraction(moment.nanosecond, out),
            ('.', _) if self.modifier.is_some() => {
                out.push_str(format!("{:09}", moment.nanosecond).trim_end_matches('0'))
            }
            ('.', _) => calendar::write_fraction(moment.nanosecond, out),
            ('T', _) => Duration::of_time(i128::from(moment.zone.unwrap_or(0)) * calendar::MINUTE).write("PT0S", out),
            ('C', _) => out.push_str("Gregorian"),
            ('E', _) => out.push_str(if moment.year > 0 { "AD" } else { "BC" }),
            ('P', _) => out.push_str(&case.unwrap_or(Case::Lower).apply(self.name(moment))),
            ('M' | 'F', Some(case)) => self.pad(&case.apply(self.name(moment)), out),
            _ => self.write_number(self.number(moment), out),
        }
    }

    fn pad(&self, text: &str, out: &mut String) {
        out.push_str(&format!("{text:<width$}", width = self.min_width));
    }

    fn name(&self, moment: &Moment) -> &'static str {
        let most = self.max_width.unwrap_or(usize::MAX);
        let cut = |name: &'static str, length: usize| &name[..name.len().min(length)];
        let day = calendar::weekday(moment.day_number()) as usize;
        match self.component {
            'M' => cut(MONTHS[usize::from(moment.month) - 1], most.max(3)),
            'F' if DAYS[day].len() <= most => DAYS[day],
            // One letter is enough for Monday, Wednesday and Friday.
            'F' if self.min_width == 1 && most <= 2 && matches!(day, 0 | 2 | 4) => cut(DAYS[day], 1),
            'F' => cut(DAY_ABBREVIATIONS[day], most.max(2)),
            _ if most > 3 => ["A.M.", "P.M."][usize::from(moment.hour / 12)],
            _ => cut(["Am", "Pm"][usize::from(moment.hour / 12)], most),
        }
    }

    fn number(&self, moment: &Moment) -> i64 {
        match self.component {
            'Y' => i64::from(moment.year).abs() % 10i64.pow(self.max_width.unwrap_or(usize::MAX).min(18) as u32),
            'M' => moment.month.into(),
            'D' => moment.day.into(),
            'd' => calendar::day_in_year(moment.day_number()),
            'F' => calendar::weekday(moment.day_number()) + 1,
            'W' => calendar::week_in_year(moment.day_number()),
            'w' => calendar::week_in_month(moment.day_number()),
            'H' => moment.hour.into(),
            'h' => (i64::from(moment.hour) + 11) % 12 + 1,
            'm' => moment.minute.into(),
            _ => moment.second.into(),
        }
    }

    fn write_number(&self, number: i64, out: &mut String) {
        let style = ListStyle { is_ordinal: self.modifier == Some('o'), ..ListStyle::default() };
        let token = if matches!(self.token.as_str(), "N" | "n") { "1" } else { &self.token };
        let default = match style.spelled(1, token) {
            // Such a sequence lacks only zero.
            Some(_) => DigitPattern::plain(1),
            None => DigitPattern::plain(self.min_width.max(if matches!(self.component, 'm' | 's') { 2 } else { 1 })),
        };
        let mut text = String::new();
        style.write(&number.to_string(), token, self.digits.clone().or(Some(default)), &mut text);
        self.pad(&text, out);
    }

    /// The digits of a fraction are those of a whole number, mirrored.
    fn write_fraction(&self, nanoseconds: u32, out: &mut String) {
        let digits = format!("{nanoseconds:09}");
        let mirrored: String =
            digits[..self.max_width.unwrap_or(9).min(9)].trim_end_matches('0').chars().rev().collect();
        let mut text = String::new();
        self.digits.clone().unwrap_or(DigitPattern::plain(self.min_width)).write(&mirrored, &mut text);
        out.extend(text.chars().rev());
    }

    fn write_zone(&self, zone: Option<i16>, out: &mut String) {
        let Some(zone) = zone else { return out.extend((self.token == "Z").then_some('J')) };
        let (hours, minutes) = (zone.abs() / 60, zone.abs() % 60);
        let military = if zone < 0 { "ZNOPQRSTUVWXY" } else { "ZABCDEFGHIKLM" }.chars().nth(hours as usize);
        if let Some(letter) = military.filter(|_| self.token == "Z" && minutes == 0) {
            return out.push(letter);
        }
        if zone == 0 && (self.modifier == Some('t') || self.token == "N") {
            return out.push('Z');
        }
        out.push_str(if self.component == 'z' && self.token != "N" { "GMT" } else { "" });
        out.push(if zone < 0 { '-' } else { '+' });
        let mut digits = self.digits.clone().unwrap_or(DigitPattern::plain(4));
        let is_hours_only = !digits.has_separators() && digits.mandatory + digits.optional <= 2;
        if minutes == 0 && (is_hours_only || self.max_width.is_some_and(|most| most <= 2)) {
            digits.mandatory = digits.mandatory.min(2);
            return digits.write(&hours.to_string(), out);
        }
        if is_hours_only {
            digits.mandatory += 2;
        }
        if is_hours_only || self.digits.is_none() {
            digits.group_by(2, ":");
        }
        digits.write(&format!("{hours}{minutes:02}"), out);
    }
}
