//! Plain text, in which a record is a line with the lines that continue it.

use std::sync::LazyLock;

use regex_automata::meta::Regex;

use super::json::Object;
use super::record::{Cut, Cuts, Record, too_large};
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
    /// A quick test, which spares most lines a look at the next one.
    fn may_head(&self, line: &[u8]) -> bool;

    /// Whether such a line is a record by itself, as one of JSON is.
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

/// The record that the next line may continue.
enum Open {
    /// Its lines are let go of.
    Passed,
    Kept {
        line: u64,
        bytes: Vec<u8>,
        /// Where its message starts, if it has a heading.
        message: Option<(usize, Nesting)>,
    },
}

/// With `headings`, only the records that start with one are kept. Such a record also goes on while a document in it
/// is open, since a payload may have lines that look like a log's.
pub fn cut(window: &mut Window, mut starts: Starts, headings: Option<&dyn Headings>, cuts: &mut Cuts<'_>) {
    let mut open = None;
    while window.byte(window.start()).is_some() {
        // Files that were joined end to end have a byte-order mark each.
        if window.has(window.start(), UTF8_BOM) {
            window.advance(window.start() + UTF8_BOM.len() as u64);
        }
        let (start, line, limit) = (window.start(), window.line(), window.limit);
        let end = window.line_end(start);
        let marked = headings.filter(|headings| window.slice(start..end).is_some_and(|text| headings.may_head(text)));
        if let Some(text) = window.slice(start..end).filter(|text| text.len() <= limit)
            && marked.is_some_and(|headings| headings.is_whole(text))
        {
            close(open.take(), cuts);
            cuts(line, Cut::Record(Box::new(Object::of_line(text))));
            window.advance(end + 1);
            continue;
        }
        let heading = marked.and_then(|headings| {
            let next_end = window.line_end(end + 1);
            headings.head(window.slice(start..next_end)?)
        });
        let Some(text) = window.slice(start..end).filter(|text| text.len() <= limit) else {
            close(open.replace(Open::Passed), cuts);
            cuts(line, Cut::Faulty(too_large(limit)));
            window.advance(end + 1);
            continue;
        };
        let bare = text.strip_suffix(b"\r").unwrap_or(text);
        let is_start = match &mut open {
            _ if heading.is_some() => true,
            _ if bare.trim_ascii().is_empty() => false,
            Some(Open::Kept { bytes, message: Some((at, nesting)), .. }) => {
                starts.fits(bare, true) && (bytes.len() > PATIENCE_BYTES || !nesting.is_open(&bytes[*at..]))
            }
            open => starts.fits(bare, false) || open.is_none(),
        };
        if is_start {
            let is_kept = headings.is_none() || heading.is_some();
            let message = heading.map(|at| (at, Nesting::default()));
            close(
                open.replace(if is_kept { Open::Kept { line, bytes: Vec::new(), message } } else { Open::Passed }),
                cuts,
            );
            if !is_kept {
                cuts(line, Cut::Other);
            }
        }
        match &mut open {
            Some(Open::Kept { line, bytes, .. }) if bytes.len() + text.len() > limit => {
                cuts(*line, Cut::Faulty(too_large(limit)));
                open = Some(Open::Passed);
            }
            Some(Open::Kept { bytes, .. }) => {
                bytes.reserve(text.len() + 1);
                bytes.extend_from_slice(text);
                bytes.push(b'\n');
            }
            _ => {}
        }
        window.advance(end + 1);
    }
    close(open, cuts);
}

fn close(open: Option<Open>, cuts: &mut Cuts<'_>) {
    let Some(Open::Kept { line, mut bytes, .. }) = open else { return };
    // Where the logger's own line ends are CRLF, so that a pattern need only know LF.
    if bytes.ends_with(b"\r\n") {
        bytes.dedup_by(|next, kept| (*kept, *next) == (b'\r', b'\n') && std::mem::replace(kept, b'\n') == b'\r');
    }
    bytes.truncate(bytes.iter().rposition(|&byte| byte != b'\n').map_or(0, |last| last + 1));
    cuts(line, Cut::Record(Box::new(Lines(bytes))));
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
