//! CSV and TSV with a header.
//!
//! A row that is torn within quotes turns the quoting of all later rows inside out. So quoting is read strictly,
//! and after a fault the reading goes back to the row's second line and tries each line until a row is whole. The
//! usual lenient readers cannot do that.

use std::ops::Range;

use super::decode::UTF8_BOM;
use super::fields::{Fields, Role, Value};
use super::layout::{Layout, LogFormat};
use super::record::{Content, Log, utf8};
use super::window::Window;
use super::{Records, whole};
use crate::Diagnostic;
use crate::audit::task::{bad_record, with_help};

/// Spreadsheets put titles above the header.
const MAX_LINES_BEFORE_HEADER: usize = 20;

struct Header {
    delimiter: u8,
    names: Vec<String>,
}

struct Cell {
    text: Range<u64>,
    quoted: bool,
}

/// Why some lines are not a row.
struct Torn {
    cause: &'static str,
    /// A quote ran past the end of the first line, so the next lines may belong to the same row.
    runs_on: bool,
}

pub fn has_header(head: &[u8], layout: &Layout) -> bool {
    head.split(|&byte| byte == b'\n').take(MAX_LINES_BEFORE_HEADER).any(|line| Header::parse(line, layout).is_some())
}

pub fn read(window: &mut Window, records: &mut Records<'_>) -> Result<(), Box<Diagnostic>> {
    let log = records.log.clone();
    let Some(header) = find_header(window, records)? else { return Ok(()) };
    // The line and the cause of a torn row whose end is still being sought.
    let mut torn: Option<(u64, &str)> = None;
    let tear = |records: &mut Records<'_>, (first, cause): (u64, &str), next: u64| {
        let lines = if next > first + 1 { format!(" (lines {first} to {})", next - 1) } else { String::new() };
        records.add(first, Err(bad_record(format!("the row is torn{lines}: {cause}"))));
    };
    while window.byte(window.start()).is_some() {
        let (start, line) = (window.start(), window.line());
        match header.split_row(window, log.format != LogFormat::TsvEscaped) {
            Ok((cells, end)) if cells.is_empty() => window.advance(end),
            Ok((cells, end)) => {
                if let Some(torn) = torn.take() {
                    tear(records, torn, line);
                }
                records.add(line, whole(window, start..end).and_then(|_| header.content(window, &cells, &log)));
                window.advance(end);
            }
            Err(Torn { cause, runs_on }) => {
                match torn {
                    None if runs_on => torn = Some((line, cause)),
                    None => tear(records, (line, cause), line),
                    Some(_) => {}
                }
                let (_, next) = rest_of_line(window, start);
                window.advance(next);
            }
        }
    }
    if let Some(torn) = torn {
        tear(records, torn, window.line());
    }
    Ok(())
}

/// `None` if the log is empty.
fn find_header(window: &mut Window, records: &mut Records<'_>) -> Result<Option<Header>, Box<Diagnostic>> {
    let mut titles = Vec::new();
    while titles.len() <= MAX_LINES_BEFORE_HEADER && window.byte(window.start()).is_some() {
        let (start, line) = (window.start(), window.line());
        let (end, next) = rest_of_line(window, start);
        let text = whole(window, start..end)?;
        let header = Header::parse(text, &records.log.layout);
        titles.extend((header.is_none() && !text.trim_ascii().is_empty()).then_some((line, text.contains(&b'<'))));
        window.advance(next);
        if header.is_some() {
            for (line, has_markup) in titles {
                let stray = || Err(bad_record("this row stands above the header"));
                records.add(line, if has_markup { stray() } else { Ok(Content::Other) });
            }
            return Ok(header);
        }
    }
    if titles.is_empty() {
        return Ok(None);
    }
    let (input, output) = (records.log.field(Role::Input), records.log.field(Role::Output));
    let why = bad_record(format!("the table has no header with a column `{input}` or `{output}`"));
    Err(with_help(why, "--input-field and --output-field name other columns"))
}

/// Where the line's text ends, and where the next line starts.
fn rest_of_line(window: &mut Window, at: u64) -> (u64, u64) {
    match window.find(at, |bytes| memchr::memchr2(b'\n', b'\r', bytes)) {
        Some(end) => (end, end + if window.has(end, b"\r\n") { 2 } else { 1 }),
        None => (window.end(), window.end()),
    }
}

fn column_name(cell: &[u8]) -> String {
    let cell = String::from_utf8_lossy(cell.strip_prefix(UTF8_BOM).unwrap_or(cell));
    cell.trim().trim_matches('"').trim().to_lowercase()
}

impl Header {
    /// The header, if some delimiter splits this line into names of which one is a payload's.
    fn parse(line: &[u8], layout: &Layout) -> Option<Header> {
        let payloads = [Role::Input, Role::Output, Role::InputFile, Role::OutputFile];
        let wanted = payloads.map(|role| layout.field(role, LogFormat::Csv).map(str::to_lowercase));
        let headers = b",;\t|".iter().map(|&delimiter| {
            let mut quoted = false;
            let cells = line.split(|&byte| {
                quoted ^= byte == b'"';
                byte == delimiter && !quoted
            });
            Header { delimiter, names: cells.map(column_name).collect() }
        });
        let mut fitting = headers.filter(|header| header.names.len() > 1);
        fitting.find(|header| wanted.iter().flatten().any(|name| header.names.contains(name)))
    }

    /// The cells of the row at the window's start, and the offset after it. A blank row has no cells.
    fn split_row(&self, window: &mut Window, has_quotes: bool) -> Result<(Vec<Cell>, u64), Torn> {
        let start = window.start();
        let mut cells = Vec::with_capacity(self.names.len());
        let (mut at, mut runs_on) = (start, false);
        loop {
            let quoted = has_quotes && window.byte(at) == Some(b'"');
            let text = if quoted {
                let end = closing_quote(window, at + 1, &mut runs_on);
                at + 1..end.ok_or(Torn { cause: "a quote is never closed", runs_on })?
            } else {
                let end = window.find(at, |bytes| memchr::memchr3(self.delimiter, b'\n', b'\r', bytes));
                at..end.unwrap_or(window.end())
            };
            at = text.end + u64::from(quoted);
            cells.push(Cell { text, quoted });
            match window.byte(at) {
                None | Some(b'\n' | b'\r') => break,
                Some(byte) if byte != self.delimiter => {
                    return Err(Torn { cause: "text follows a closing quote", runs_on });
                }
                Some(_) if cells.len() == self.names.len() => {
                    return Err(Torn { cause: "it has more cells than the header", runs_on });
                }
                Some(_) => at += 1,
            }
        }
        let is_blank = |cell: &Cell| window.slice(cell.text.clone()).is_some_and(|text| text.trim_ascii().is_empty());
        if cells.iter().all(is_blank) {
            cells.clear();
        } else if cells.len() < self.names.len() {
            return Err(Torn { cause: "it has fewer cells than the header", runs_on });
        }
        Ok((cells, rest_of_line(window, at).1))
    }

    fn content(&self, window: &Window, cells: &[Cell], log: &Log) -> Result<Content, Box<Diagnostic>> {
        let bytes = |cell: &Cell| window.slice(cell.text.clone()).unwrap_or_default();
        // Exports that were joined end to end repeat the header.
        if cells
            .iter()
            .zip(&self.names)
            .all(|(cell, name)| bytes(cell).len() < 256 && column_name(bytes(cell)) == *name)
        {
            return Ok(Content::Other);
        }
        let mut fields = Box::<Fields>::default();
        // Files come first: an empty cell is an empty document only where nothing else can stand for it.
        for (role, field) in log.wanted.iter().rev() {
            let field = field.to_lowercase();
            for (cell, _) in cells.iter().zip(&self.names).filter(|(_, name)| **name == field) {
                let text = match (utf8(bytes(cell))?, log.format) {
                    (text, _) if cell.quoted => text.replace("\"\"", "\""),
                    (r"\N", LogFormat::TsvEscaped) => continue,
                    (text, LogFormat::TsvEscaped) => unescape(text),
                    (text, _) => text.to_owned(),
                };
                let file = if *role == Role::Input { Role::InputFile } else { Role::OutputFile };
                if !text.is_empty() || (role.is_payload() && log.layout.join.is_none() && !fields.has(file)) {
                    fields.set(*role, Value::Text(text));
                }
            }
        }
        Ok(Content::Row(fields))
    }
}

fn closing_quote(window: &mut Window, mut at: u64, runs_on: &mut bool) -> Option<u64> {
    loop {
        at = window.find(at, |bytes| memchr::memchr2(b'"', b'\n', bytes))?;
        if window.byte(at)? == b'\n' {
            *runs_on = true;
            at += 1;
        } else if window.has(at, b"\"\"") {
            at += 2;
        } else {
            return Some(at);
        }
    }
}

fn unescape(text: &str) -> String {
    let mut plain = String::with_capacity(text.len());
    let mut chars = text.chars();
    while let Some(c) = chars.next() {
        plain.push(match (c == '\\').then(|| chars.next()).flatten() {
            None => c,
            Some('n') => '\n',
            Some('r') => '\r',
            Some('t') => '\t',
            Some('b') => '\u{8}',
            Some('v') => '\u{b}',
            Some('f') => '\u{c}',
            Some('0') => '\0',
            Some(other) => other,
        });
    }
    plain
}
