//! Verdicts to reports. Uses only the verdict types, and writes only to the stream that it is given.

mod diagnostic;
mod json;
mod text;
mod visible;

use std::io::{self, Write};

pub use diagnostic::render;
pub use json::write_json;
pub use text::write_stats;
pub use visible::visible;

use crate::verdict::Outcome;

/// The form of a report.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    /// For people
    #[default]
    Text,
    /// One object a line, a line a pair
    Json,
}

/// Writes the report of one pair.
pub fn write(out: &mut dyn Write, format: Format, outcome: &Outcome, stats: bool) -> io::Result<()> {
    match format {
        Format::Text => text::write_verdict(out, &outcome.verdict),
        Format::Json => json::write_outcome(out, outcome, stats),
    }
}
