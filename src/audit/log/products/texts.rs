//! Finds the messages of the products that log text: behind whatever a logger puts in front of them, or within the
//! JSON that an encoder or a collector has put around them.

use aho_corasick::{AhoCorasick, MatchKind};
use serde_json::value::RawValue;

use super::{cxf, logbook, spring_ws};
use crate::audit::faults::Fault;
use crate::audit::log::fields::{Fields, Value, Wanted, json_value};
use crate::audit::log::markup::starts_element;
use crate::audit::log::message::Message;
use crate::audit::log::readers::text::{Headings, is_dated};

/// A container's runtime may wrap in JSON what is JSON already.
const MAX_WRAPPINGS: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Product {
    Cxf,
    SpringWs,
    Logbook,
}

impl Product {
    pub const ALL: [Product; 3] = [Product::Cxf, Product::SpringWs, Product::Logbook];

    /// Words of which the first line of each message has one.
    fn markers(self) -> &'static [&'static str] {
        match self {
            Product::Cxf => cxf::MARKERS,
            Product::SpringWs => spring_ws::MARKERS,
            Product::Logbook => logbook::MARKERS,
        }
    }
}

/// Whether the text is a JSON object from end to end.
fn is_json_object(text: &[u8]) -> bool {
    let inner = text.trim_ascii_end().strip_prefix(b"{").and_then(|rest| rest.strip_suffix(b"}"));
    inner.is_some_and(|members| members.trim_ascii_start().starts_with(b"\""))
}

pub struct Products {
    markers: Vec<(Product, &'static str)>,
    any_marker: Option<AhoCorasick>,
}

impl Products {
    pub fn new(products: &[Product]) -> Products {
        let markers = products.iter().flat_map(|&product| product.markers().iter().map(move |&it| (product, it)));
        let markers: Vec<_> = markers.collect();
        let mut builder = AhoCorasick::builder();
        let any_marker = builder.match_kind(MatchKind::LeftmostFirst).build(markers.iter().map(|it| it.1)).ok();
        Products { markers, any_marker }
    }

    fn has_marker(&self, text: &[u8]) -> bool {
        self.next_marker(text).is_some()
    }

    /// The message of a record, unless it has none that stands for a side of an exchange.
    pub fn read(&self, text: &str, fields: &mut Fields<'_>) -> Result<Option<Message>, Fault> {
        self.read_within(text, fields, MAX_WRAPPINGS)
    }

    /// Whether some line of JSON has a message.
    pub fn are_in_json(&self, json: &[u8]) -> bool {
        let has_message = |text: &str| matches!(self.read(text, &mut Fields::new(&Wanted::default())), Ok(Some(_)));
        let lines = json.split(|&byte| byte == b'\n').filter(|line| self.has_marker(line)).map(String::from_utf8_lossy);
        // A line may be one member of an indented object, or many objects.
        lines.into_iter().any(|line| match is_json_object(line.as_bytes()) {
            true => has_message(&line),
            false => has_message(&format!("{{\"\":{line}}}")),
        })
    }

    fn read_within(&self, text: &str, fields: &mut Fields<'_>, wrappings: usize) -> Result<Option<Message>, Fault> {
        if !is_json_object(text.as_bytes()) {
            return self.read_text(text, fields);
        }
        let has = |wanted| self.markers.iter().any(|(product, _)| *product == wanted);
        if has(Product::Logbook)
            && let Some(message) = logbook::read_object(text, fields)?
        {
            return Ok(Some(message));
        }
        for string in strings_in(text).filter(|string| wrappings > 0 && self.has_marker(string.as_bytes())) {
            if let Ok(Some(Value::Text(held))) = json_value(string, fields)
                && let Some(message) = self.read_within(&held, fields, wrappings - 1)?
            {
                return Ok(Some(message));
            }
        }
        if has(Product::Cxf) && text.contains("\"exchangeId\"") { cxf::read_object(text, fields) } else { Ok(None) }
    }

    /// What the message says of itself counts before what a record in JSON around it says.
    fn read_text(&self, text: &str, fields: &mut Fields<'_>) -> Result<Option<Message>, Fault> {
        let Some((product, at, marker)) = self.find(text.as_bytes()) else { return Ok(None) };
        let (after, mut own) = (&text[at + marker.len()..], Fields::new(fields.wanted()));
        let message = match product {
            Product::Cxf => cxf::read(marker, after, &mut own).map(Some),
            Product::SpringWs => spring_ws::read(marker, &text[..at], after, &mut own),
            Product::Logbook => logbook::read(marker, at, text, &mut own).map(Some),
        };
        fields.overlay(own);
        message
    }

    /// The first marker in the first line that the text around it bears out.
    fn find(&self, text: &[u8]) -> Option<(Product, usize, &'static str)> {
        let line = &text[..memchr::memchr(b'\n', text).unwrap_or(text.len())];
        // Such lines belong to a payload, whatever they quote.
        let trimmed = line.trim_ascii_start();
        if trimmed.starts_with(b"Payload:") || starts_element(trimmed) && !is_dated(line) {
            return None;
        }
        let next_line = text.get(line.len() + 1..).unwrap_or_default();
        // The names of the logger and of the thread come before the message, and may have CXF's words too.
        let mut markers =
            self.any_marker.as_ref()?.find_iter(line).map(|it| (it, self.markers[it.pattern().as_usize()])).peekable();
        while let Some((found, (product, marker))) = markers.next() {
            let is_last = markers.peek().is_none_or(|(_, next)| next.0 != product);
            let after = &line[found.end()..];
            let is_heading = match product {
                Product::Cxf => is_last && cxf::is_heading(marker, after, next_line),
                Product::SpringWs => spring_ws::is_heading(after),
                Product::Logbook => logbook::is_heading(marker, found.start(), line),
            };
            if is_heading {
                return Some((product, found.start(), marker));
            }
        }
        None
    }
}

/// The strings that follow a key, as they are written.
fn strings_in(json: &str) -> impl Iterator<Item = &str> {
    let values = json.match_indices("\":").map(|(at, _)| json[at + 2..].trim_start()).filter(|it| it.starts_with('"'));
    values.filter_map(|value| {
        Some(serde_json::Deserializer::from_str(value).into_iter::<&RawValue>().next()?.ok()?.get())
    })
}

impl Headings for Products {
    fn next_marker(&self, text: &[u8]) -> Option<usize> {
        Some(self.any_marker.as_ref()?.find(text)?.start())
    }

    fn is_whole(&self, line: &[u8]) -> bool {
        is_json_object(line)
    }

    fn head(&self, lines: &[u8]) -> Option<usize> {
        self.find(lines).map(|(_, at, _)| at)
    }
}
