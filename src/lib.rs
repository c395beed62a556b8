//! Checks that an XML output is one that the rules allow for an input.

#[doc(hidden)]
pub mod cli;
mod options;
mod read;
mod report;
mod verdict;

pub use options::{Options, Whitespace};
pub use verdict::{Diagnostic, Kind, Location, Outcome, Verdict};
