//! The diagnostics of an audit's own troubles, as opposed to a pair's.

use std::fmt::Display;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use crate::verdict::{Diagnostic, Kind};

pub type Fault = Box<Diagnostic>;

/// `doing` completes "cannot ...".
pub fn unreadable(doing: &str, path: &Path, cause: impl Display) -> Fault {
    Diagnostic::new(Kind::Unreadable, format!("cannot {doing} {}: {cause}", path.display()))
}

pub fn bad_record(message: impl Into<String>) -> Fault {
    Diagnostic::new(Kind::BadRecord, message)
}

pub fn with_help(mut why: Fault, help: impl Into<String>) -> Fault {
    why.help = Some(help.into());
    why
}

/// Turns a panic into an error, so that one pair cannot end an audit.
pub fn guarded<T>(work: impl FnOnce() -> Result<T, Fault>) -> Result<T, Fault> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let cause = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        Err(Diagnostic::new(Kind::Internal, format!("a fault in xvouch: {}", cause.unwrap_or("unknown"))))
    })
}

pub fn no_threads(cause: impl Display) -> Fault {
    Diagnostic::new(Kind::Limit, format!("cannot start the workers: {cause}"))
}
