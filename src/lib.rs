//! Checks that an XML output is one that the rules allow for an input.

mod options;
mod read;
mod verdict;

pub use options::{Options, Whitespace};
pub use verdict::{Diagnostic, Kind, Location, Outcome, Verdict};
