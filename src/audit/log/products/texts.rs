//! Finds the messages of the products that log text, behind whatever a logger puts in front of them.

use std::borrow::Cow;

use regex_automata::meta::Regex;

use super::{cxf, logbook, spring_ws};
use crate::audit::faults::Fault;
use crate::audit::log::fields::Fields;
use crate::audit::log::markup::starts_element;
use crate::audit::log::message::Message;
use crate::audit::log::readers::text::{Headings, is_dated};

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

pub struct Products {
    markers: Vec<(Product, &'static str)>,
    any_marker: Option<Regex>,
}

impl Products {
    pub fn new(products: &[Product]) -> Products {
        let markers = products.iter().flat_map(|&product| product.markers().iter().map(move |&it| (product, it)));
        let markers: Vec<_> = markers.collect();
        let expressions: Vec<_> = markers.iter().map(|(_, marker)| regex_syntax::escape(marker)).collect();
        Products { markers, any_marker: Regex::new(&expressions.join("|")).ok() }
    }

    /// The message that the first line of `text` starts, if it starts one that has a payload's place.
    pub fn read(&self, text: &str, fields: &mut Fields<'_>) -> Result<Option<Message>, Fault> {
        let Some((product, at, marker)) = self.find(text.as_bytes()) else { return Ok(None) };
        let (before, after) = (&text[..at], &text[at + marker.len()..]);
        match product {
            Product::Cxf => cxf::read(marker, after, fields).map(Some),
            Product::SpringWs => spring_ws::read(marker, after, fields),
            Product::Logbook => logbook::read(marker, (before, after), text, fields).map(Some),
        }
    }

    /// Whether some JSON has a message: as a string, or as an object on a line.
    pub fn are_in_json(&self, json: &[u8]) -> bool {
        let strings = strings_in(json);
        strings.chain(json.split(|&byte| byte == b'\n').map(Cow::Borrowed)).any(|text| self.find(&text).is_some())
    }

    /// The first marker in the first line that the lines around it bear out.
    fn find(&self, text: &[u8]) -> Option<(Product, usize, &'static str)> {
        let line = &text[..memchr::memchr(b'\n', text).unwrap_or(text.len())];
        // Such lines belong to a payload, whatever they quote.
        let trimmed = line.trim_ascii_start();
        if trimmed.starts_with(b"Payload:") || starts_element(trimmed) && !is_dated(line) {
            return None;
        }
        let next_line = text.get(line.len() + 1..).unwrap_or_default();
        self.any_marker.as_ref()?.find_iter(line).find_map(|found| {
            let &(product, marker) =
                self.markers.iter().find(|(_, marker)| *marker.as_bytes() == line[found.range()])?;
            let (before, after) = (&line[..found.start()], &line[found.end()..]);
            let is_heading = match product {
                Product::Cxf => cxf::is_heading(marker, after, next_line),
                Product::SpringWs => spring_ws::is_heading(after),
                Product::Logbook => logbook::is_heading(marker, (before, after), line),
            };
            is_heading.then_some((product, found.start(), marker))
        })
    }
}

/// The strings that follow a key, in JSON that need not be whole.
fn strings_in(json: &[u8]) -> impl Iterator<Item = Cow<'_, [u8]>> {
    let after_keys = memchr::memmem::find_iter(json, b"\":").map(|at| json[at + 2..].trim_ascii_start());
    let values = after_keys.filter(|value| value.starts_with(b"\""));
    let strings =
        values.filter_map(|value| serde_json::Deserializer::from_slice(value).into_iter::<String>().next()?.ok());
    strings.map(|string| string.into_bytes().into())
}

impl Headings for Products {
    fn may_head(&self, line: &[u8]) -> bool {
        self.any_marker.as_ref().is_some_and(|marker| marker.is_match(line))
    }

    fn head(&self, lines: &[u8]) -> Option<usize> {
        self.find(lines).map(|(_, at, _)| at)
    }
}
