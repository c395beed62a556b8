//! CSV and TSV, as spreadsheets and databases write them.
//!
//! A row that is torn within quotes turns the quoting of all later rows inside out. So quoting is read strictly,
//! and after a fault the reading goes back to the row's second line and tries each line until a row is whole. The
//! usual lenient readers cannot do that.

use super::row::{Cell, Columns, IsSought, Row, column_name};
use crate::audit::faults::{Fault, bad_record, with_help};
use crate::audit::log::bytes::Window;
use crate::audit::log::readers::record::{Cut, Cuts, Record, whole};

/// Spreadsheets put titles above the header.
const MAX_LINES_BEFORE_HEADER: usize = 20;
const DELIMITERS: [u8; 4] = *b",;\t|";
/// Ends the rows of PostgreSQL's `COPY`.
const END_OF_DATA: &[u8] = b"\\.";

#[derive(Clone, Copy, PartialEq)]
pub struct Style {
    pub has_quotes: bool,
    /// A backslash escapes the next character, which may be a delimiter or a line feed.
    pub has_escapes: bool,
    /// Nobody has said that there are no escapes, so a row that seems to have them is not taken as it stands.
    pub is_assumed: bool,
}

impl Style {
    pub const CSV: Style = Style { has_quotes: true, has_escapes: false, is_assumed: false };
    pub const CSV_ESCAPED: Style = Style { has_escapes: true, ..Style::CSV };
    pub const TSV_ESCAPED: Style = Style { has_quotes: false, ..Style::CSV_ESCAPED };
}

pub(super) struct Table {
    pub style: Style,
    pub delimiter: u8,
    pub columns: Columns,
    pub line_end: LineEnd,
}

/// MySQL escapes only the first character of the line end that it writes, so any other is data.
#[derive(Clone, Copy)]
pub(super) enum LineEnd {
    Any,
    Lf,
    CrLf,
}

/// Why some lines are not a row.
struct Torn {
    cause: &'static str,
    /// A cell ran past the end of the first line, so the next lines may belong to the same row.
    runs_on: bool,
}

const ESCAPED_QUOTE: &str =
    "text follows a closing quote; if `\\\"` is a quote there, --log-format csv-escaped reads it";

pub fn has_header(head: &[u8], is_sought: &IsSought<'_>) -> bool {
    head.split(|&byte| byte == b'\n').take(MAX_LINES_BEFORE_HEADER).any(|line| header(line, is_sought).is_some())
}

/// The header is the first line with a column that is sought. If a column's number is sought, there is none.
pub fn cut_delimited(
    window: &mut Window,
    style: Style,
    is_sought: &IsSought<'_>,
    cuts: &mut Cuts<'_>,
) -> Result<(), Fault> {
    if let Some(table) = find_header(window, style, is_sought, cuts)? {
        while table.cut_rows(window, cuts) {}
    }
    Ok(())
}

/// `None` if the log is empty.
fn find_header(
    window: &mut Window,
    style: Style,
    is_sought: &IsSought<'_>,
    cuts: &mut Cuts<'_>,
) -> Result<Option<Table>, Fault> {
    let mut titles = Vec::new();
    while titles.len() <= MAX_LINES_BEFORE_HEADER && window.byte(window.start()).is_some() {
        let (start, line) = (window.start(), window.line());
        let (end, next) = LineEnd::Any.rest_of_line(window, start);
        let line_end = match window.slice(end..next) {
            Some(b"\r\n") if style.has_escapes => LineEnd::CrLf,
            Some(b"\n") if style.has_escapes => LineEnd::Lf,
            _ => LineEnd::Any,
        };
        let text = whole(window, start..end)?;
        let (is_blank, has_markup) = (text.trim_ascii().is_empty(), text.contains(&b'<'));
        if let Some((delimiter, columns)) = header(text, is_sought) {
            window.advance(next);
            for (line, has_markup) in titles {
                let stray = || Cut::Faulty(bad_record("this row stands above the header"));
                cuts(line, if has_markup { stray() } else { Cut::Other });
            }
            return Ok(Some(Table { style, delimiter, columns, line_end }));
        }
        if titles.is_empty()
            && let Some(table) = numbered(window, style, is_sought)
        {
            return Ok(Some(table));
        }
        titles.extend((!is_blank).then_some((line, has_markup)));
        window.advance(next);
    }
    if titles.is_empty() {
        return Ok(None);
    }
    let why = bad_record("the table has no header with a column for the input or the output");
    Err(with_help(why, "--input-field and --output-field name those, by their numbers if there is no header"))
}

/// The delimiter that splits this line into names of which one is sought, and those names.
fn header(line: &[u8], is_sought: &IsSought<'_>) -> Option<(u8, Columns)> {
    DELIMITERS.into_iter().find_map(|delimiter| {
        let mut quoted = false;
        let cells = line.split(|&byte| {
            quoted ^= byte == b'"';
            byte == delimiter && !quoted
        });
        let names: Vec<_> = cells.map(column_name).collect();
        // A number is a value in the first row, unless the line is free of payloads.
        let is_name = |name: &String| is_sought(name) && !(name.parse::<u64>().is_ok() && line.contains(&b'<'));
        (names.len() > 1 && names.iter().any(is_name)).then(|| (delimiter, names.into()))
    })
}

/// The table that has no header, and the row at the window's start as its first.
fn numbered(window: &mut Window, style: Style, is_sought: &IsSought<'_>) -> Option<Table> {
    // Payloads have commas and semicolons of their own, so without quotes tabs are tried first.
    let delimiters = (!style.has_quotes).then_some(b'\t').into_iter().chain(DELIMITERS);
    let line_end = match memchr::memmem::find(window.from(window.start()), b"\r\n") {
        _ if !style.has_escapes => LineEnd::Any,
        Some(_) => LineEnd::CrLf,
        None => LineEnd::Lf,
    };
    delimiters.into_iter().find_map(|delimiter| {
        let table = Table { style, delimiter, columns: Columns::default(), line_end };
        let (cells, _) = table.split(window, usize::MAX).ok()?;
        let columns: Columns = (1..=cells.len()).map(|number| number.to_string()).collect();
        (columns.len() > 1 && columns.iter().any(|number| is_sought(number))).then_some(Table { columns, ..table })
    })
}

impl LineEnd {
    fn length_at(self, window: &mut Window, at: u64) -> Option<u64> {
        match (window.byte(at)?, self) {
            (b'\r', LineEnd::Any | LineEnd::CrLf) if window.byte(at + 1) == Some(b'\n') => Some(2),
            (b'\r', LineEnd::Any) | (b'\n', LineEnd::Any | LineEnd::Lf) => Some(1),
            _ => None,
        }
    }

    /// Where the line's text ends, and where the next line starts.
    fn rest_of_line(self, window: &mut Window, mut at: u64) -> (u64, u64) {
        while let Some(end) = window.find(at, |bytes| memchr::memchr2(b'\n', b'\r', bytes)) {
            if let Some(length) = self.length_at(window, end) {
                return (end, end + length);
            }
            at = end + 1;
        }
        (window.end(), window.end())
    }
}

/// Whether a row has `\n` or its like beside a tag, as a database's dump has and a plain table hardly would.
fn seems_escaped(row: &[u8]) -> bool {
    let is_beside_tag = |at: usize| row[..at].ends_with(b">") || row.get(at + 2) == Some(&b'<');
    memchr::memchr_iter(b'\\', row)
        .any(|at| matches!(row.get(at + 1), Some(b'n' | b'r' | b't' | b'\n')) && is_beside_tag(at))
}

impl Table {
    /// True if the rows end with PostgreSQL's mark, and not with the log.
    pub(super) fn cut_rows(&self, window: &mut Window, cuts: &mut Cuts<'_>) -> bool {
        // The line and the cause of a torn row whose end is still being sought.
        let mut torn: Option<(u64, &str)> = None;
        let tear = |cuts: &mut Cuts<'_>, (first, cause): (u64, &str), next: u64| {
            let lines = if next > first + 1 { format!(" (lines {first} to {})", next - 1) } else { String::new() };
            cuts(first, Cut::Faulty(bad_record(format!("the row is torn{lines}: {cause}"))));
        };
        let mut has_mark = false;
        while !has_mark && window.byte(window.start()).is_some() {
            let (start, line) = (window.start(), window.line());
            let after_mark = start + END_OF_DATA.len() as u64;
            has_mark = window.has(start, END_OF_DATA) && matches!(window.byte(after_mark), None | Some(b'\r' | b'\n'));
            match self.split_row(window) {
                Ok((cells, end)) if !cells.is_empty() => {
                    if let Some(torn) = torn.take() {
                        tear(cuts, torn, line);
                    }
                    match Row::new(window, start..end, cells, &self.columns, self.style.has_escapes) {
                        Ok(row) if row.is_header() => cuts(line, Cut::Other),
                        Ok(row) if self.style.is_assumed && self.delimiter == b'\t' && seems_escaped(row.bytes()) => {
                            let why = bad_record("the row seems to have backslash escapes, as a database writes them");
                            cuts(
                                line,
                                Cut::Faulty(with_help(why, "--log-format tsv-escaped reads those, and tsv does not")),
                            );
                        }
                        row => cuts(line, row.into()),
                    }
                    window.advance(end);
                }
                Ok((_, end)) => window.advance(end),
                Err(Torn { cause, runs_on }) => {
                    match torn {
                        None if runs_on => torn = Some((line, cause)),
                        None if !has_mark => tear(cuts, (line, cause), line),
                        _ => {}
                    }
                    let (_, next) = self.line_end.rest_of_line(window, start);
                    window.advance(next);
                }
            }
        }
        if let Some(torn) = torn {
            tear(cuts, torn, window.line());
        }
        has_mark
    }

    /// The cells of the row at the window's start, and the offset after it. A blank row has no cells.
    fn split_row(&self, window: &mut Window) -> Result<(Vec<Cell>, u64), Torn> {
        let start = window.start();
        let (mut cells, end) = self.split(window, self.columns.len())?;
        let is_blank = |cell: &Cell| window.slice(cell.text.clone()).is_some_and(|text| text.trim_ascii().is_empty());
        if cells.iter().all(is_blank) {
            cells.clear();
        } else if cells.len() < self.columns.len() {
            let runs_on = window.slice(start..end).is_none_or(|row| row.contains(&b'\n'));
            return Err(Torn { cause: "it has fewer cells than the header", runs_on });
        }
        Ok((cells, self.line_end.rest_of_line(window, end).1))
    }

    /// At most `most` cells, and where the last ends.
    fn split(&self, window: &mut Window, most: usize) -> Result<(Vec<Cell>, u64), Torn> {
        let (mut cells, mut at, mut runs_on) = (Vec::with_capacity(self.columns.len()), window.start(), false);
        loop {
            let quote = window.byte(at).filter(|&first| self.style.has_quotes && first == b'"');
            let text = match quote {
                Some(quote) => {
                    let end = closing_quote(window, at + 1, quote, self.style.has_escapes, &mut runs_on);
                    at + 1..end.ok_or(Torn { cause: "a quote is never closed", runs_on })?
                }
                None => at..self.end_of_bare_cell(window, at, &mut runs_on),
            };
            at = text.end + u64::from(quote.is_some());
            let ends_in_backslash = !text.is_empty() && window.slice(text.end - 1..text.end) == Some(b"\\");
            cells.push(Cell { text, quote });
            let cause = match window.byte(at) {
                None => return Ok((cells, at)),
                Some(_) if self.line_end.length_at(window, at).is_some() => return Ok((cells, at)),
                Some(byte) if byte == self.delimiter && cells.len() < most => {
                    at += 1;
                    continue;
                }
                Some(byte) if byte == self.delimiter => "it has more cells than the header",
                Some(_) if ends_in_backslash => ESCAPED_QUOTE,
                Some(_) => "text follows a closing quote",
            };
            return Err(Torn { cause, runs_on });
        }
    }

    fn end_of_bare_cell(&self, window: &mut Window, mut at: u64, runs_on: &mut bool) -> u64 {
        let escape = if self.style.has_escapes { b'\\' } else { b'\n' };
        let is_stop = |byte: &u8| [self.delimiter, b'\n', b'\r', escape].contains(byte);
        while let Some(stop) = window.find(at, |bytes| bytes.iter().position(is_stop)) {
            let byte = window.byte(stop);
            if byte == Some(self.delimiter) || self.line_end.length_at(window, stop).is_some() {
                return stop;
            }
            at = stop + 1 + u64::from(byte == Some(b'\\'));
            *runs_on |= window.byte(at - 1) == Some(b'\n');
        }
        window.end()
    }
}

/// `at` is after the opening quote. `runs_on` is set if a line ends before the closing one.
pub(super) fn closing_quote(
    window: &mut Window,
    mut at: u64,
    quote: u8,
    has_escapes: bool,
    runs_on: &mut bool,
) -> Option<u64> {
    loop {
        at = window.find(at, |bytes| memchr::memchr3(quote, b'\n', if has_escapes { b'\\' } else { quote }, bytes))?;
        let stop = window.byte(at)?;
        if stop == quote && window.byte(at + 1) != Some(quote) {
            return Some(at);
        }
        *runs_on |= stop == b'\n' || window.byte(at + 1) == Some(b'\n');
        at += if stop == b'\n' { 1 } else { 2 };
    }
}
