//! Plain text, in which a record is a line with the lines that continue it.

use std::sync::LazyLock;

use regex_automata::meta::Regex;

use super::json::Object;
use super::record::{Cut, Cuts, Record, too_large, whole};
use crate::audit::faults::Fault;
use crate::audit::log::bytes::{UTF8_BOM, Window};
use crate::audit::log::fields::{Fields, compile};
use crate::audit::log::markup::Nesting;

/// How long a document that does not close may keep a message going past lines that would start a record.
const PATIENCE_BYTES: usize = 16 << 20;

/// Its fields come from a pattern, or from knowing the product that wrote it.
struct Lines(Vec<u8>);

impl Record for Lines {
    fn bytes(&self) -> &[u8] {
        &self.0
    }

    fn read(&self, _: &str, _: &mut Fields<'_>) -> Result<(), Fault> {
        Ok(())
    }

    fn list(&self, text: &str) -> Vec<(String, String)> {
        vec![(String::new(), text.to_owned())]
    }
}

/// Tells the first lines of the messages that are sought, whatever a logger has put in front of them.
pub trait Headings {
    /// Where the first word starts that may mark a heading.
    fn next_marker(&self, text: &[u8]) -> Option<usize>;

    /// Whether a line with a marker is a record by itself, as one of JSON is.
    fn is_whole(&self, line: &[u8]) -> bool;

    /// Where the message starts in the first of these two lines.
    fn head(&self, lines: &[u8]) -> Option<usize>;
}

/// Whether the line starts with a date or a time, perhaps in colour or in brackets.
pub fn is_dated(line: &[u8]) -> bool {
    const DATED: &str = r"(?x-u) ^ (?:\x1B\[[0-9;]*m)* (?:<\d{1,3}>(?:1\x20)? | \#{4}< | TID:\x20(?:\[[^\]\n]*\]\x20)*)? [\[(<]?
        (?: \d{4}[-/.]\d\d?[-/.]\d\d? | \d\d?[-/.]\d\d?[-/.]\d{2,4}[\x20:,T] | \d\d?:\d\d:\d\d | \d{8}[-T\x20]\d\d:?\d\d
          | \d\d?[-/\x20][A-Za-z]{3}[-/\x20]\d{2,4} | (?:(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun),?\x20)?
            (?:\d\d?\x20)? (?i:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)\.?\x20+\d{1,4},?\x20\d )";
    static REGEX: LazyLock<Option<Regex>> = LazyLock::new(|| {
        Regex::builder().syntax(regex_automata::util::syntax::Config::new().utf8(false)).build(DATED).ok()
    });
    !matches!(line, [] | [b' ' | b'\t', ..]) && REGEX.as_ref().is_some_and(|dated| dated.is_match(line))
}

/// Which lines start a record.
#[derive(Clone, Debug, Default)]
pub enum Starts {
    /// Every line, until one with a date or a time shows that the log has those.
    #[default]
    Any,
    Dated,
    Matching(Regex),
}

impl Starts {
    pub fn parse(expression: &str) -> Result<Starts, String> {
        compile(expression).map(Starts::Matching)
    }

    /// `is_in_message` keeps the lines of a message together in a log without dates.
    fn fits(&mut self, line: &[u8], is_in_message: bool) -> bool {
        match self {
            Starts::Matching(regex) => regex.is_match(line),
            _ if is_dated(line) => {
                *self = Starts::Dated;
                true
            }
            Starts::Dated => false,
            Starts::Any => !is_in_message,
        }
    }
}

/// With `headings`, only the records that start with one are kept. Such a record also goes on while a document in it
/// is open, since a payload may have lines that look like a log's.
pub fn cut(window: &mut Window, starts: Starts, headings: Option<&dyn Headings>, cuts: &mut Cuts<'_>) {
    let mut gatherer =
        Gatherer { starts, keeps_all: headings.is_none(), limit: window.limit, open: None, bytes: Vec::new(), cuts };
    // No marker starts before this offset. One search spares many lines their own.
    let mut unmarked = 0;
    while let Some(first) = window.byte(window.start()) {
        // Files that were joined end to end have a byte-order mark each.
        if first == UTF8_BOM[0] && window.has(window.start(), UTF8_BOM) {
            window.advance(window.start() + UTF8_BOM.len() as u64);
        }
        let (start, line) = (window.start(), window.line());
        let end = window.line_end(start);
        if let Some(headings) = headings.filter(|_| unmarked < end) {
            let ahead = window.from(start);
            // A marker may be cut in two where the bytes at hand end, but not within a whole line.
            let whole_lines = || memchr::memrchr(b'\n', ahead).unwrap_or(ahead.len());
            unmarked = start + headings.next_marker(ahead).unwrap_or_else(whole_lines) as u64;
        }
        let kind = match headings.filter(|_| unmarked < end) {
            Some(headings) if window.slice(start..end).is_some_and(|text| headings.is_whole(text)) => Line::Whole,
            Some(headings) => {
                let next_end = window.line_end(end + 1);
                window.slice(start..next_end).and_then(|lines| headings.head(lines)).map_or(Line::Plain, Line::Heading)
            }
            None => Line::Plain,
        };
        gatherer.add(line, whole(window, start..end), kind);
        window.pass_line(end);
    }
    gatherer.close();
}

#[derive(Clone, Copy, PartialEq)]
enum Line {
    Plain,
    /// A message starts at this offset in it.
    Heading(usize),
    /// It is a record by itself.
    Whole,
}

/// The record that the next line may continue.
enum Open {
    /// Its lines are let go of.
    Passed,
    Kept {
        line: u64,
        /// Where its message starts, if it has a heading.
        message: Option<(usize, Nesting)>,
    },
}

/// Gathers lines into records.
struct Gatherer<'a, 'c> {
    starts: Starts,
    /// Records without a heading are wanted too.
    keeps_all: bool,
    limit: usize,
    open: Option<Open>,
    /// The lines of the open record, if it is kept.
    bytes: Vec<u8>,
    cuts: &'a mut Cuts<'c>,
}

impl Gatherer<'_, '_> {
    fn add(&mut self, line: u64, text: Result<&[u8], Fault>, kind: Line) {
        let text = match text {
            Ok(text) if kind == Line::Whole => {
                return self.give(line, Cut::Record(Box::new(Object::of_line(text))), None);
            }
            Ok(text) => text,
            Err(why) => return self.give(line, Cut::Faulty(why), Some(Open::Passed)),
        };
        if let Line::Heading(at) = kind {
            self.close();
            self.open = Some(Open::Kept { line, message: Some((at, Nesting::default())) });
        } else if self.is_start(text.strip_suffix(b"\r").unwrap_or(text)) {
            if !self.keeps_all {
                return self.give(line, Cut::Other, Some(Open::Passed));
            }
            self.close();
            self.open = Some(Open::Kept { line, message: None });
        }
        match self.open {
            Some(Open::Kept { line, .. }) if self.bytes.len() + text.len() > self.limit => {
                self.open = None;
                self.give(line, Cut::Faulty(too_large(self.limit)), Some(Open::Passed));
            }
            Some(Open::Kept { .. }) => {
                self.bytes.extend_from_slice(text);
                self.bytes.push(b'\n');
            }
            _ => {}
        }
    }

    fn is_start(&mut self, text: &[u8]) -> bool {
        match &mut self.open {
            _ if text.trim_ascii_end().is_empty() => false,
            Some(Open::Kept { message: Some((at, nesting)), .. }) => {
                self.starts.fits(text, true)
                    && (self.bytes.len() > PATIENCE_BYTES || !nesting.is_open(&self.bytes[*at..]))
            }
            open => self.starts.fits(text, false) || open.is_none(),
        }
    }

    /// Gives a cut after the open record.
    fn give(&mut self, line: u64, cut: Cut, next: Option<Open>) {
        self.close();
        (self.cuts)(line, cut);
        self.open = next;
    }

    fn close(&mut self) {
        if let Some(Open::Kept { line, .. }) = self.open.take() {
            // Where the logger's own line ends are CRLF, so that a pattern need only know LF.
            if self.bytes.ends_with(b"\r\n") {
                self.bytes
                    .dedup_by(|next, kept| (*kept, *next) == (b'\r', b'\n') && std::mem::replace(kept, b'\n') == b'\r');
            }
            let length = self.bytes.iter().rposition(|&byte| byte != b'\n').map_or(0, |last| last + 1);
            (self.cuts)(line, Cut::Record(Box::new(Lines(self.bytes[..length].to_vec()))));
        }
        self.bytes.clear();
    }
}

#[cfg(test)]
mod tests {
    use super::is_dated;

    #[test]
    fn dates_and_times_start_records() {
        let dated = "2025-01-02 10:00|[2025/1/2 x|10:00:01,5 x|02.01.2025 10|02-Jan-2025 x|Jan  2 10:00:01 host|\
            Jan 02, 2025 10:00|Thu Jan 02 10:00|Thu, 02 Jan 2025 10:00|20250102T1000|\x1B[2m2025-01-02|\
            <14>1 2025-01-02T|####<Jan 2, 2025 1|TID: [-1234] [] [2025-01-02 1";
        for line in dated.split('|') {
            assert!(is_dated(line.as_bytes()), "{line}");
        }
        for line in ["", "\tat a.B(B.java:1)", "  2025-01-02", "<date>2025-01-02</date>", "10.0.0.1 x", "May I", "12 x"]
        {
            assert!(!is_dated(line.as_bytes()), "{line}");
        }
    }
}
