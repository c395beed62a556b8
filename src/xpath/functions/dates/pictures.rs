//! `date:format-date()` and `date:parse-date()`, whose pictures are those of Java's `SimpleDateFormat`, in English.

use super::{DAYS, DateTime, MONTHS, Part};

enum Token {
    /// A letter, and how often it is repeated.
    Field(char, usize),
    Literal(char),
}

fn tokens(picture: &str) -> Vec<Token> {
    let (mut tokens, mut chars, mut is_quoted) = (Vec::new(), picture.chars().peekable(), false);
    while let Some(c) = chars.next() {
        if c == '\'' && chars.next_if_eq(&'\'').is_none() {
            is_quoted = !is_quoted;
        } else if c.is_ascii_alphabetic() && !is_quoted {
            tokens.push(Token::Field(c, 1 + std::iter::from_fn(|| chars.next_if_eq(&c)).count()));
        } else {
            tokens.push(Token::Literal(c));
        }
    }
    tokens
}

fn unsupported(letter: char) -> String {
    format!("the letter `{letter}` in the picture of a date is not supported")
}

/// A missing time is midnight. A field of a missing part of the date is empty.
pub fn format(date: &DateTime<'_>, picture: &str) -> Result<String, String> {
    let date = DateTime { time: date.time.or(Some("00:00:00")), ..*date };
    let field = |token| match token {
        Token::Literal(c) => Ok(c.to_string()),
        Token::Field(letter, width) => write_field(&date, letter, width).map(Option::unwrap_or_default),
    };
    tokens(picture).into_iter().map(field).collect()
}

fn write_field(date: &DateTime<'_>, letter: char, width: usize) -> Result<Option<String>, String> {
    let whole = |part| date.number(part).map(|number| number.abs() as u64);
    let name = |name: &str| name[..if width > 3 { name.len() } else { 3 }].to_owned();
    let hour = whole(Part::HourInDay).unwrap_or(0);
    let number = match letter {
        'M' if width > 2 => return Ok(date.month.map(|month| name(MONTHS[month as usize - 1]))),
        'E' => return Ok(date.weekday().map(|weekday| name(DAYS[weekday as usize]))),
        'a' => return Ok(Some(if hour < 12 { "AM" } else { "PM" }.into())),
        'G' => return Ok(date.year.map(|year| if year > 0 { "AD" } else { "BC" }.into())),
        // Without a zone of its own, a date would get that of the machine which ran the stylesheet.
        'Z' if !date.zone.is_empty() => return Ok(Some(date.zone.replace('Z', "+0000").replace(':', ""))),
        'X' if !date.zone.is_empty() && width == 3 => return Ok(Some(date.zone.replace("+00:00", "Z"))),
        'y' => whole(Part::Year).map(|year| if width == 2 { year % 100 } else { year }),
        'M' => whole(Part::MonthInYear),
        'd' => whole(Part::DayInMonth),
        'D' => whole(Part::DayInYear),
        'F' => whole(Part::DayOfWeekInMonth),
        'H' => Some(hour),
        'k' => Some((hour + 23) % 24 + 1),
        'K' => Some(hour % 12),
        'h' => Some((hour + 11) % 12 + 1),
        'm' => whole(Part::MinuteInHour),
        's' => whole(Part::SecondInMinute),
        'S' => format!("{:0<3.3}", date.time.and_then(|time| time.get(9..)).unwrap_or_default()).parse().ok(),
        _ => return Err(unsupported(letter)),
    };
    Ok(number.map(|number| format!("{number:0width$}", width = width.min(100))))
}

/// The index of the name that `text` starts with, whole or in three letters. `text` moves past it.
fn take_name(text: &mut &str, names: &[&str]) -> Option<u32> {
    let spellings = (0..).zip(names).flat_map(|(index, name)| [(index, *name), (index, &name[..name.len().min(3)])]);
    let mut fitting =
        spellings.filter(|(_, name)| text.get(..name.len()).is_some_and(|own| own.eq_ignore_ascii_case(name)));
    let (index, name) = fitting.next()?;
    *text = &text[name.len()..];
    Some(index)
}

fn take_number(text: &mut &str, most_digits: usize) -> Option<u32> {
    let (digits, rest) = text.split_at(text.bytes().take(most_digits).take_while(u8::is_ascii_digit).count());
    *text = rest;
    digits.parse().ok()
}

/// The date in XML Schema's form, with the fields that the picture has. Empty if the text does not fit.
pub fn parse(mut text: &str, picture: &str) -> Result<String, String> {
    let [mut year, mut month, mut day, mut hour, mut minute, mut second, mut half, mut unused] = [None; 8];
    let tokens = tokens(picture);
    for (index, token) in tokens.iter().enumerate() {
        // Only between two fields that touch does the width say where the first ends.
        let is_packed = matches!(tokens.get(index + 1), Some(Token::Field(..)));
        let (field, value) = match *token {
            Token::Literal(c) => (&mut unused, text.strip_prefix(c).map(|rest| text = rest).map(|()| 0)),
            Token::Field('M', 3..) => (&mut month, take_name(&mut text, &MONTHS).map(|index| index + 1)),
            Token::Field('E', _) => (&mut unused, take_name(&mut text, &DAYS)),
            Token::Field('a', _) => (&mut half, take_name(&mut text, &["AM", "PM"])),
            Token::Field(letter, width) => {
                let number = take_number(&mut text, if is_packed { width } else { 9 });
                match letter {
                    // Which century two digits mean depends on the day of the run.
                    'y' if width != 2 => (&mut year, number),
                    'M' => (&mut month, number),
                    'd' => (&mut day, number),
                    'H' | 'K' => (&mut hour, number),
                    'h' => (&mut hour, number.map(|hour| hour % 12)),
                    'k' => (&mut hour, number.map(|hour| hour % 24)),
                    'm' => (&mut minute, number),
                    's' => (&mut second, number),
                    _ => return Err(unsupported(letter)),
                }
            }
        };
        *field = value;
        if value.is_none() {
            return Ok(String::new());
        }
    }
    let two = |field: Option<u32>| field.map_or(String::new(), |value| format!("-{value:02}"));
    let date = match (year, month, day) {
        (Some(year), ..) => format!("{year:04}{}{}", two(month), two(day.filter(|_| month.is_some()))),
        (None, Some(_), _) => format!("-{}{}", two(month), two(day)),
        (None, None, Some(_)) => format!("--{}", two(day)),
        (None, None, None) => String::new(),
    };
    let [minute, second, half] = [minute, second, half].map(Option::unwrap_or_default);
    let time = hour.map(|hour| format!("{:02}:{minute:02}:{second:02}", hour + 12 * half));
    let written = match time {
        Some(time) if date.is_empty() => time,
        Some(time) => format!("{date}T{time}"),
        None => date,
    };
    Ok(Some(written).filter(|written| text.is_empty() && DateTime::parse(written).is_some()).unwrap_or_default())
}
