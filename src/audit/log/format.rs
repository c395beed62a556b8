//! Tells a log's format, and runs the reader for it.
//!
//! A format has two parts: the [`Container`] that says where records end, and the [`Vocabulary`] that says what they
//! mean. CXF's messages, say, may stand in plain text or in the `message` of JSON Lines.

use std::path::Path;

use memchr::memmem;

use super::bytes::Window;
use super::fields::Wanted;
use super::layout::{Layout, LogFormat};
use super::products::{Product, Products, Wcf};
use super::readers::table::{self, Style};
use super::readers::text::{self, Headings};
use super::readers::{Cuts, json, xml};
use crate::audit::faults::Fault;

/// How much of a log is searched for what it holds. A server says much else before its first message.
const SEARCH_BYTES: usize = 1 << 20;
const GLANCE_BYTES: usize = 4 << 10;
const PACKED: [&str; 6] = ["gz", "zst", "zstd", "xz", "bz2", "bzip2"];
const HAR_KEYS: [&str; 6] = ["version", "creator", "browser", "pages", "entries", "comment"];
const DUMP_TITLES: [&str; 3] = ["-- PostgreSQL database dump", "-- MySQL dump", "-- MariaDB dump"];
const TABLE: Container = Container::Delimited(Style { is_assumed: true, ..Style::CSV });

#[derive(Clone, Copy, PartialEq)]
pub enum Container {
    JsonLines,
    Json,
    Delimited(Style),
    Dump,
    Xml,
    Text,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Vocabulary {
    /// The fields that the flags name, or else the native ones.
    Named,
    Har,
    Wcf,
    Product(Product),
    /// Nothing says what the log is, so each product's messages are sought in it.
    AnyProduct,
}

#[derive(Clone, Copy)]
pub struct Format {
    pub container: Container,
    pub vocabulary: Vocabulary,
}

impl Vocabulary {
    pub fn products(self) -> Option<Products> {
        match self {
            Vocabulary::Product(product) => Some(Products::new(&[product])),
            Vocabulary::AnyProduct => Some(Products::new(&Product::ALL)),
            _ => None,
        }
    }
}

impl Format {
    /// By the flags, else by the extension, else by the first bytes.
    pub fn detect(path: &Path, window: &mut Window, layout: &Layout) -> Format {
        let mut of_product = |product| {
            let head = window.head(GLANCE_BYTES, has_a_line);
            let is_json = is_json_object(head) || is_json_array(head);
            let container = if is_json { json_container(window, layout, false) } else { Container::Text };
            (container, Vocabulary::Product(product))
        };
        let (container, vocabulary) = match layout.log_format {
            Some(LogFormat::Jsonl) => (Container::JsonLines, Vocabulary::Named),
            Some(LogFormat::Json) => (Container::Json, Vocabulary::Named),
            Some(LogFormat::Csv | LogFormat::Tsv) => (Container::Delimited(Style::CSV), Vocabulary::Named),
            Some(LogFormat::CsvEscaped) => (Container::Delimited(Style::CSV_ESCAPED), Vocabulary::Named),
            Some(LogFormat::TsvEscaped) => (Container::Delimited(Style::TSV_ESCAPED), Vocabulary::Named),
            Some(LogFormat::Sql) => (Container::Dump, Vocabulary::Named),
            Some(LogFormat::Xml) => (Container::Xml, Vocabulary::Named),
            Some(LogFormat::Text) if layout.pattern.is_empty() => (Container::Text, Vocabulary::AnyProduct),
            Some(LogFormat::Text) => (Container::Text, Vocabulary::Named),
            Some(LogFormat::Har) => (Container::Json, Vocabulary::Har),
            Some(LogFormat::Wcf) => (Container::Xml, Vocabulary::Wcf),
            Some(LogFormat::Cxf) => of_product(Product::Cxf),
            Some(LogFormat::SpringWs) => of_product(Product::SpringWs),
            Some(LogFormat::Logbook) => of_product(Product::Logbook),
            None => {
                let extension = extension(path);
                let container = container_of(&extension, window, layout);
                (container, vocabulary_of(container, &extension, window, layout))
            }
        };
        // A server that logs JSON also prints banners and stack traces, which only the reader of text passes over.
        let is_mixed = container == Container::JsonLines && vocabulary.products().is_some();
        Format { container: if is_mixed { Container::Text } else { container }, vocabulary }
    }

    /// Runs the container's reader over the log.
    pub fn cut(self, window: &mut Window, layout: &Layout, wanted: &Wanted, cuts: &mut Cuts<'_>) -> Result<(), Fault> {
        let record = layout.record.as_deref().or(match self.vocabulary {
            Vocabulary::Har => Some("log.entries"),
            Vocabulary::Wcf => Some(Wcf::RECORD),
            _ => None,
        });
        let is_sought = |column: &str| is_payload_column(column, layout);
        match self.container {
            Container::JsonLines => json::cut_lines(window, cuts),
            Container::Json => {
                json::cut_documents(window, record.unwrap_or_default().trim_start_matches(['$', '.']), cuts)?
            }
            Container::Delimited(style) => table::cut_delimited(window, style, &is_sought, cuts)?,
            Container::Dump => table::cut_dump(window, record, &is_sought, cuts)?,
            Container::Xml => xml::cut(window, record.unwrap_or("record"), wanted, cuts)?,
            Container::Text => {
                let (starts, products) = (layout.record_start.clone().unwrap_or_default(), self.vocabulary.products());
                text::cut(window, starts, products.as_ref().map(|products| products as &dyn Headings), cuts);
            }
        }
        Ok(())
    }
}

/// A field's path may go on into the JSON that a column holds.
fn is_payload_column(column: &str, layout: &Layout) -> bool {
    let is_in = |field: &&str| {
        field.to_lowercase().strip_prefix(column).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
    };
    !column.is_empty() && layout.payload_fields().iter().any(is_in)
}

/// In lower case, looking past that of a compressed file and a rotation's number.
fn extension(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
    let is_wrapping = |part: &&str| PACKED.contains(part) || part.bytes().all(|byte| byte.is_ascii_digit());
    name.split('.').skip(1).filter(|part| !is_wrapping(part)).last().unwrap_or_default().to_owned()
}

fn has_a_line(head: &[u8]) -> bool {
    head.trim_ascii_start().iter().skip(16).any(|&byte| byte == b'\n')
}

fn has(text: &[u8], words: &str) -> bool {
    memmem::find(text, words.as_bytes()).is_some()
}

/// The first bytes that are not blank.
fn opening(head: &[u8]) -> Vec<u8> {
    head.iter().copied().filter(|byte| !byte.is_ascii_whitespace()).take(32).collect()
}

fn is_json_object(head: &[u8]) -> bool {
    matches!(opening(head)[..], [b'{', b'"' | b'}', ..] | [b'{'])
}

fn is_json_array(head: &[u8]) -> bool {
    matches!(
        opening(head)[..],
        [b'[', b'{', b'"' | b'}', ..] | [b'[', b'[', b'{', ..] | [b'[', b'"', b'{', ..] | [b'[', b']']
    )
}

fn container_of(extension: &str, window: &mut Window, layout: &Layout) -> Container {
    match extension {
        "csv" | "tsv" => return TABLE,
        "xml" | "svclog" => return Container::Xml,
        "har" => return Container::Json,
        "sql" => return Container::Dump,
        "jsonl" | "ndjson" => return json_container(window, layout, true),
        _ => {}
    }
    let head = window.head(GLANCE_BYTES, has_a_line).trim_ascii_start();
    let is_searched_whole = !layout.pattern.is_empty() && layout.pattern_field.is_none();
    if is_json_object(head) || is_json_array(head) {
        json_container(window, layout, false)
    } else if is_searched_whole || layout.record_start.is_some() {
        Container::Text
    } else if head.starts_with(b"<") && !text::is_dated(head) {
        Container::Xml
    } else if DUMP_TITLES.iter().any(|title| has(&head[..head.len().min(GLANCE_BYTES)], title)) {
        Container::Dump
    } else if table::has_header(head, &|column| is_payload_column(column, layout)) {
        TABLE
    } else if head.is_empty() || has(head, "\n{") && names_a_payload(head, layout) && !text::is_dated(head) {
        // Such a log starts within a record.
        Container::JsonLines
    } else {
        Container::Text
    }
}

/// Whether there is a JSON string under the name of a payload's field.
fn names_a_payload(head: &[u8], layout: &Layout) -> bool {
    layout.payload_fields().iter().any(|field| {
        let key = format!("\"{}\"", field.rsplit('.').next().unwrap_or_default());
        memmem::find_iter(head, &key).any(|at| opening(&head[at + key.len()..]).starts_with(b":\""))
    })
}

fn json_container(window: &mut Window, layout: &Layout, is_named_lines: bool) -> Container {
    let head = window.head(GLANCE_BYTES, has_a_line).trim_ascii_start();
    let first_line = head.split(|&byte| byte == b'\n').next().unwrap_or_default();
    // `--record` may be meant for an XML log of the same run.
    let first_key = layout.record.as_deref().and_then(|path| path.split('.').next());
    let has_path = first_key.is_some_and(|key| !is_named_lines || has(head, &format!("\"{key}\"")));
    let is_indented =
        first_line.trim_ascii() == b"{" && head.get(first_line.len() + 1).is_some_and(|it| b" \t".contains(it));
    if is_json_array(head) || is_indented || has_path || is_har(head) { Container::Json } else { Container::JsonLines }
}

fn is_har(head: &[u8]) -> bool {
    HAR_KEYS.iter().any(|key| opening(head).starts_with(format!("{{\"log\":{{\"{key}\"").as_bytes()))
}

fn vocabulary_of(container: Container, extension: &str, window: &mut Window, layout: &Layout) -> Vocabulary {
    let head = window.head(GLANCE_BYTES, has_a_line);
    match container {
        Container::Json if extension == "har" || is_har(head) && layout.record.is_none() => Vocabulary::Har,
        _ if layout.names_payloads() && (container != Container::Text || !layout.pattern.is_empty()) => {
            Vocabulary::Named
        }
        Container::Xml if layout.record.is_none() && has(head, &format!("<{}", Wcf::RECORD)) => Vocabulary::Wcf,
        Container::Text => Vocabulary::AnyProduct,
        Container::JsonLines | Container::Json if !names_a_payload(head, layout) => {
            let products = Products::new(&Product::ALL);
            let head = window.head(SEARCH_BYTES, |head| products.are_in_json(head) || names_a_payload(head, layout));
            if products.are_in_json(head) && !names_a_payload(head, layout) {
                Vocabulary::AnyProduct
            } else {
                Vocabulary::Named
            }
        }
        _ => Vocabulary::Named,
    }
}
