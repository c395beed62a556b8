//! Verdicts to reports. Uses only the verdict types, and takes its entries one at a time, in constant memory.

mod diagnostic;
mod groups;
mod html;
mod json;
mod junit;
mod kinds;
mod sarif;
mod summary;
mod text;
mod visible;

use std::fmt;
use std::io::{self, Write};
use std::sync::Arc;

pub use diagnostic::{WARNING, render};
pub use json::{read_entry, write_json};
pub use summary::{Coverage, Summary, Totals, counted};
pub use text::{write_stats, write_summary};
pub use visible::{visible, visible_lines};

use crate::verdict::{Diagnostic, Outcome, Verdict};

/// The names of documents and logs that are not files.
pub const INLINE_INPUT: &str = "<input>";
pub const INLINE_OUTPUT: &str = "<output>";
pub const LEARNT_RULES: &str = "<rules>";
pub const STDIN: &str = "<stdin>";

/// The form of a report.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    /// For people
    #[default]
    Text,
    /// One object a line, a line a pair
    Json,
    /// For CI servers
    Junit,
    /// SARIF 2.1.0, for code scanning
    Sarif,
    /// One self-contained page
    Html,
}

/// Where a record starts in its log.
#[derive(Clone, Debug, PartialEq)]
pub struct RecordPlace {
    pub file: Arc<str>,
    pub line: u64,
}

impl fmt::Display for RecordPlace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.file, self.line)
    }
}

/// What a report says of one pair.
#[derive(Debug)]
pub struct Entry {
    /// `None` where the run is about one thing only.
    pub id: Option<String>,
    pub record: Option<RecordPlace>,
    pub outcome: Outcome,
}

impl Entry {
    /// The entry of a fault that belongs to no pair.
    pub fn error(why: Box<Diagnostic>) -> Entry {
        Entry { id: None, record: None, outcome: Verdict::Error(why).into() }
    }

    /// The id, with the record's place where that says more.
    fn label(&self) -> String {
        match (&self.id, self.record.as_ref().map(RecordPlace::to_string)) {
            (Some(id), Some(place)) if *id != place => format!("{id} ({place})"),
            (Some(id), _) => id.clone(),
            (None, place) => place.unwrap_or_else(|| "xvouch".to_owned()),
        }
    }
}

/// What each format implements.
trait Form {
    fn start(&mut self, _out: &mut dyn Write) -> io::Result<()> {
        Ok(())
    }
    fn add(&mut self, out: &mut dyn Write, entry: &Entry) -> io::Result<()>;
    fn finish(&mut self, _out: &mut dyn Write, _summary: &Summary) -> io::Result<()> {
        Ok(())
    }
}

/// A report under way.
pub struct Report<W> {
    out: W,
    form: Box<dyn Form>,
}

impl<W: Write> Report<W> {
    /// Starts a report of any number of pairs.
    pub fn start(format: Format, out: W) -> io::Result<Self> {
        let form: Box<dyn Form> = match format {
            Format::Text => Box::<text::Grouped>::default(),
            Format::Json => Box::new(json::Lines { stats: false }),
            Format::Junit => Box::<junit::Junit>::default(),
            Format::Sarif => Box::<sarif::Sarif>::default(),
            Format::Html => Box::<html::Page>::default(),
        };
        let mut report = Report { out, form };
        report.form.start(&mut report.out)?;
        Ok(report)
    }

    pub fn add(&mut self, entry: &Entry) -> io::Result<()> {
        self.form.add(&mut self.out, entry)
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }

    pub fn finish(mut self, summary: &Summary) -> io::Result<()> {
        self.form.finish(&mut self.out, summary)?;
        self.flush()
    }
}

/// Writes the whole report of a single entry. With `stats`, JSON has the check's cost too.
pub fn write_single(format: Format, mut out: impl Write, entry: &Entry, stats: bool) -> io::Result<()> {
    let mut report = match format {
        Format::Text => return text::write_verdict(&mut out, &entry.outcome.verdict).and_then(|()| out.flush()),
        Format::Json => Report { out, form: Box::new(json::Lines { stats }) },
        _ => Report::start(format, out)?,
    };
    let mut summary = Summary::of("pair");
    summary.totals.count(&entry.outcome.verdict);
    report.add(entry)?;
    report.finish(&summary)
}
