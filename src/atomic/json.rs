//! JSON as XPath reads and writes it.
//!
//! serde_json cannot serve: XPath keeps the spelling of a number, repeated keys, and escapes of lone surrogates.

use std::fmt::Write;

use super::{Fallible, Fault, quoted};
use crate::read::chars::is_xml_char;

/// A string is given as it is written, without its quotes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Event<'a> {
    OpenObject,
    OpenArray,
    Close,
    Key(&'a str),
    String(&'a str),
    Number(&'a str),
    Boolean(bool),
    Null,
}

/// The code points of a string as it is written, each with its spelling. `None` for a faulty escape.
pub fn code_points(mut rest: &str) -> impl Iterator<Item = Option<(u32, &str)>> {
    let unit = |text: &str| {
        let digits = text.strip_prefix("\\u")?.get(..4).filter(|digits| !digits.starts_with('+'))?;
        u32::from_str_radix(digits, 16).ok()
    };
    std::iter::from_fn(move || {
        let first = rest.chars().next()?;
        let (point, length) = match (unit(rest), rest.get(6..).and_then(unit)) {
            (Some(high @ 0xD800..0xDC00), Some(low @ 0xDC00..0xE000)) => {
                (Some(0x10000 + ((high - 0xD800) << 10) + (low - 0xDC00)), 12)
            }
            (Some(unit), _) => (Some(unit), 6),
            _ if first != '\\' => (Some(first.into()), first.len_utf8()),
            _ => (SHORT_ESCAPES.iter().find(|own| rest[1..].starts_with(own.0)).map(|own| own.1.into()), 2),
        };
        let spelling;
        (spelling, rest) = if point.is_some() { rest.split_at(length) } else { ("", "") };
        Some(point.map(|point| (point, spelling)))
    })
}

/// Each letter that may follow a backslash, with what it stands for.
const SHORT_ESCAPES: [(char, char); 8] =
    [('"', '"'), ('\\', '\\'), ('/', '/'), ('b', '\u{8}'), ('f', '\u{C}'), ('n', '\n'), ('r', '\r'), ('t', '\t')];

/// The character of a code point, if XML allows it.
pub fn xml_char(point: u32) -> Option<char> {
    char::from_u32(point).filter(|&c| is_xml_char(c))
}

/// Appends a code point, escaped if it is a backslash, a control character, no character of XML, or among `also`.
pub fn write_escaped(point: u32, also: &str, out: &mut String) {
    match (xml_char(point), SHORT_ESCAPES.iter().find(|own| u32::from(own.1) == point)) {
        (Some(c), _) if !c.is_control() && c != '\\' && !also.contains(c) => out.push(c),
        (_, Some(&(letter, _))) => out.extend(['\\', letter]),
        _ => _ = write!(out, "\\u{point:04X}"),
    }
}

/// Appends a string with its quotes.
pub fn write_string(text: &str, out: &mut String) {
    out.push('"');
    text.chars().for_each(|c| write_escaped(c.into(), "\"/", out));
    out.push('"');
}

struct Reader<'a> {
    rest: &'a str,
    /// For each object or array that is open, the bracket that closes it.
    open: Vec<char>,
    events: Vec<Event<'a>>,
}

/// All events of a JSON text. They are balanced, and a key comes before each value in an object.
/// `file` is where the text is from, for the message.
pub fn parse<'a>(text: &'a str, file: Option<&str>) -> Fallible<Vec<Event<'a>>> {
    let text = text.strip_prefix('\u{FEFF}').unwrap_or(text);
    let mut reader = Reader { rest: text, open: Vec::new(), events: Vec::new() };
    if reader.all().is_some() {
        return Ok(reader.events);
    }
    let subject = file.map_or("the JSON text".to_owned(), |file| format!("the JSON in `{file}`"));
    if reader.rest.is_empty() {
        return Err(Fault::new("FOJS0001", format!("{subject} ends too early")));
    }
    let lines = text[..text.len() - reader.rest.len()].split('\n');
    let (line, column) = (lines.clone().count(), lines.map(|line| line.chars().count()).next_back().unwrap_or(0) + 1);
    Err(Fault::new("FOJS0001", format!("{subject} is faulty at line {line}, column {column}: {}", quoted(reader.rest))))
}

/// number ::= '-'? ('0' | [1-9] digits?) ('.' digits)? ([eE] [+-]? digits)?
fn is_number(text: &str) -> bool {
    let is_digits = |digits: &str| !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit());
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, "0"));
    let whole = whole.strip_prefix('-').unwrap_or(whole);
    [whole, fraction, exponent.strip_prefix(['+', '-']).unwrap_or(exponent)].into_iter().all(is_digits)
        && (whole == "0" || !whole.starts_with('0'))
}

impl<'a> Reader<'a> {
    fn take(&mut self, wanted: char) -> Option<()> {
        self.rest = self.rest.trim_start_matches([' ', '\t', '\n', '\r']);
        self.rest.strip_prefix(wanted).map(|rest| self.rest = rest)
    }

    fn all(&mut self) -> Option<()> {
        loop {
            let mut has_opened = self.value()?;
            while let Some(()) = self.open.last().copied().and_then(|bracket| self.take(bracket)) {
                self.open.pop();
                self.events.push(Event::Close);
                has_opened = false;
            }
            let Some(&bracket) = self.open.last() else { return self.rest.trim_ascii().is_empty().then_some(()) };
            if !has_opened {
                self.take(',')?;
            }
            if bracket == '}' {
                let key = self.take('"').and_then(|()| self.string())?;
                self.take(':')?;
                self.events.push(Event::Key(key));
            }
        }
    }

    /// Reads a simple value, or the start of another. Tells which.
    fn value(&mut self) -> Option<bool> {
        for (opening, closing, event) in [('{', '}', Event::OpenObject), ('[', ']', Event::OpenArray)] {
            if self.take(opening).is_some() {
                self.open.push(closing);
                self.events.push(event);
                return Some(true);
            }
        }
        let event = if self.take('"').is_some() { Event::String(self.string()?) } else { self.word()? };
        self.events.push(event);
        Some(false)
    }

    fn word(&mut self) -> Option<Event<'a>> {
        let rest = self.rest.trim_start_matches(|c: char| c.is_ascii_alphanumeric() || "+-.".contains(c));
        let event = match &self.rest[..self.rest.len() - rest.len()] {
            "null" => Event::Null,
            word @ ("true" | "false") => Event::Boolean(word == "true"),
            word => is_number(word).then_some(Event::Number(word))?,
        };
        self.rest = rest;
        Some(event)
    }

    /// What follows an opening quote.
    fn string(&mut self) -> Option<&'a str> {
        let mut length = 0;
        for point in code_points(self.rest) {
            match point? {
                (_, "\"") => {
                    let text = &self.rest[..length];
                    self.rest = &self.rest[length + 1..];
                    return Some(text);
                }
                (..0x20, spelling) if spelling.len() == 1 => return None,
                (_, spelling) => length += spelling.len(),
            }
        }
        None
    }
}
