//! One row of a table, and what its cells mean.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use crate::audit::faults::Fault;
use crate::audit::log::bytes::{UTF8_BOM, Window};
use crate::audit::log::fields::{Fields, Value, list_json, offer};
use crate::audit::log::readers::record::{Record, whole};

/// The names of a table's columns, in lower case. A table without a header has their numbers.
pub type Columns = Arc<[String]>;

/// Tells a column that the right table or header must have.
pub type IsSought<'a> = dyn Fn(&str) -> bool + 'a;

pub struct Cell {
    /// In the log, without the quotes.
    pub text: Range<u64>,
    pub quote: Option<u8>,
}

pub struct Row {
    bytes: Vec<u8>,
    /// Where the bytes start in the log.
    start: u64,
    cells: Vec<Cell>,
    columns: Columns,
    /// A backslash escapes the next character.
    has_escapes: bool,
}

pub fn column_name(cell: &[u8]) -> String {
    let cell = String::from_utf8_lossy(cell.strip_prefix(UTF8_BOM).unwrap_or(cell));
    cell.trim().trim_matches(['"', '`']).trim().to_lowercase()
}

impl Row {
    pub fn new(
        window: &Window,
        at: Range<u64>,
        cells: Vec<Cell>,
        columns: &Columns,
        has_escapes: bool,
    ) -> Result<Row, Fault> {
        let start = at.start;
        Ok(Row { bytes: whole(window, at)?.to_vec(), start, cells, columns: columns.clone(), has_escapes })
    }

    fn raw(&self, cell: &Cell) -> &[u8] {
        &self.bytes[(cell.text.start - self.start) as usize..(cell.text.end - self.start) as usize]
    }

    /// Exports that were joined end to end repeat the header.
    pub fn is_header(&self) -> bool {
        let is_name =
            |(cell, name): (&Cell, &String)| self.raw(cell).len() < 256 && column_name(self.raw(cell)) == *name;
        self.cells.iter().zip(self.columns.iter()).all(is_name)
    }

    /// How the cell says NULL, if it does. In CSV an empty text has quotes, as PostgreSQL writes it.
    fn null(&self, cell: &Cell) -> Option<&'static str> {
        let spellings = ["\\N", "NULL"].into_iter().chain((!self.has_escapes).then_some(""));
        spellings.filter(|_| cell.quote.is_none()).find(|null| null.as_bytes() == self.raw(cell))
    }

    fn text(&self, cell: &Cell) -> Cow<'_, [u8]> {
        let (mut rest, mut text) = (self.raw(cell), Vec::new());
        let specials = match (cell.quote, self.has_escapes) {
            (None, false) => return rest.into(),
            (quote, true) => (quote.unwrap_or(b'\\'), b'\\'),
            (Some(quote), false) => (quote, quote),
        };
        while let Some(at) = memchr::memchr2(specials.0, specials.1, rest).filter(|at| at + 1 < rest.len()) {
            text.extend_from_slice(&rest[..at]);
            // A quote within quotes is doubled.
            let (byte, length) = if rest[at] == b'\\' { unescape(&rest[at + 1..]) } else { (rest[at], 1) };
            text.push(byte);
            rest = &rest[at + 1 + length..];
        }
        text.extend_from_slice(rest);
        text.into()
    }
}

impl Record for Row {
    fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    fn read(&self, _: &str, fields: &mut Fields<'_>) -> Result<(), Fault> {
        let wanted = fields.wanted();
        for (cell, column) in self.cells.iter().zip(self.columns.iter()) {
            if let Some(null) = self.null(cell) {
                let named = wanted.names().filter(|(_, name)| name.to_lowercase() == *column);
                named.for_each(|(field, _)| fields.set(field, Value::Null(null)));
                continue;
            }
            let text = self.text(cell);
            let bytes = from_hex(&text);
            let text = fields.decode(bytes.as_deref().unwrap_or(&text));
            offer(fields, column, &text)?;
        }
        Ok(())
    }

    fn list(&self, _: &str) -> Vec<(String, String)> {
        let mut listed = Vec::new();
        for (cell, column) in self.cells.iter().zip(self.columns.iter()).filter(|(cell, _)| self.null(cell).is_none()) {
            let text = self.text(cell);
            let text = String::from_utf8_lossy(from_hex(&text).as_deref().unwrap_or(&text)).into_owned();
            match text.starts_with('{') {
                true => listed.extend(list_json(&text).into_iter().map(|(path, it)| (format!("{column}.{path}"), it))),
                false => listed.push((column.clone(), text)),
            }
        }
        listed
    }
}

/// The byte that a backslash and the start of `after` stand for, and how much of `after` that takes.
fn unescape(after: &[u8]) -> (u8, usize) {
    let number = |skip: usize, radix: u32, most: usize| {
        let digits = after[skip..].iter().take(most).map_while(|&digit| char::from(digit).to_digit(radix));
        digits.fold((0, skip), |(value, length): (u8, usize), digit| {
            (value.wrapping_mul(radix as u8).wrapping_add(digit as u8), length + 1)
        })
    };
    match after {
        [b'n', ..] => (b'\n', 1),
        [b'r', ..] => (b'\r', 1),
        [b't', ..] => (b'\t', 1),
        [b'b', ..] => (0x08, 1),
        [b'v', ..] => (0x0B, 1),
        [b'f', ..] => (0x0C, 1),
        [b'Z', ..] => (0x1A, 1),
        // MySQL writes NUL so, also before digits. PostgreSQL would read those as octal, but never writes them.
        [b'0', ..] => (0, 1),
        [b'1'..=b'7', ..] => number(0, 8, 3),
        [b'x', digit, ..] if digit.is_ascii_hexdigit() => number(1, 16, 2),
        _ => (after[0], 1),
    }
}

/// A document in a binary column, as `\x3c...` or `0x3C...`.
fn from_hex(text: &[u8]) -> Option<Vec<u8>> {
    let digits = text.strip_prefix(b"\\x").or(text.strip_prefix(b"0x"))?;
    let digit = |digit: u8| char::from(digit).to_digit(16);
    let bytes = digits.chunks(2).map(|pair| Some((digit(pair[0])? << 4 | digit(*pair.get(1)?)?) as u8));
    let bytes: Vec<u8> = bytes.collect::<Option<_>>()?;
    let document = bytes.strip_prefix(UTF8_BOM).unwrap_or(&bytes).trim_ascii();
    (document.len() > 3 && document.starts_with(b"<")).then_some(bytes)
}
