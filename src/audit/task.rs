//! What goes into the pool, and what comes out.

use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::Checker;
use super::log::RawRecord;
use super::save::Evidence;
use crate::report::{Entry, RecordPlace};
use crate::verdict::{Diagnostic, Kind, Verdict};

pub enum Task {
    /// A record that a worker has yet to parse.
    Record(RawRecord),
    Pair(Pair),
    /// Known without a check, but to be reported in its turn.
    Done(Finding),
}

pub enum Payload {
    /// Decoded already, with the log around it.
    Text(String),
    Bytes(Vec<u8>),
    /// A file that the user's own arguments or project file lead to.
    File(PathBuf),
    /// A file that a log names, and which may therefore lie only in certain folders.
    Named {
        path: PathBuf,
        log_folder: Arc<Path>,
    },
}

pub struct Pair {
    pub id: String,
    pub record: Option<RecordPlace>,
    pub log_folder: Option<Arc<Path>>,
    pub input: Payload,
    pub output: Payload,
    pub params: Vec<(String, String)>,
    pub rules: PairRules,
    /// It came from two records.
    pub joined: bool,
}

pub enum PairRules {
    /// Those of the whole run.
    Common,
    /// Those of its `[[check]]`.
    Own(Arc<Checker>),
    /// The file that its record names.
    Named(PathBuf),
}

impl Task {
    pub fn files(id: String, input: PathBuf, output: PathBuf, rules: PairRules) -> Task {
        let (input, output) = (Payload::File(input), Payload::File(output));
        Task::Pair(Pair { id, record: None, log_folder: None, input, output, params: Vec::new(), rules, joined: false })
    }

    pub fn error(id: String, why: Box<Diagnostic>) -> Task {
        Task::Done(Finding::error(id, None, why))
    }
}

pub enum Finding {
    Checked {
        entry: Entry,
        joined: bool,
        evidence: Option<Box<Evidence>>,
    },
    /// A record that is not meant to hold a pair.
    Skipped,
    /// A log could not be read to its end, so pairs may be missing.
    Unread(Entry),
}

impl Finding {
    pub fn error(id: String, record: Option<RecordPlace>, why: Box<Diagnostic>) -> Finding {
        let entry = Entry { id: Some(id), record, outcome: Verdict::Error(why).into() };
        Finding::Checked { entry, joined: false, evidence: None }
    }
}

/// `doing` completes "cannot ...".
pub fn unreadable(doing: &str, path: &Path, cause: impl Display) -> Box<Diagnostic> {
    Diagnostic::new(Kind::Unreadable, format!("cannot {doing} {}: {cause}", path.display()))
}

pub fn bad_record(message: impl Into<String>) -> Box<Diagnostic> {
    Diagnostic::new(Kind::BadRecord, message)
}

pub fn with_help(mut why: Box<Diagnostic>, help: impl Into<String>) -> Box<Diagnostic> {
    why.help = Some(help.into());
    why
}
