//! What goes into the pool, and what comes out.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::checker::Checker;
use crate::report::{Entry, RecordPlace};
use crate::{Diagnostic, Document, Options, Verdict};

pub enum Task {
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

    /// About how much memory its payloads hold.
    pub fn bytes(&self) -> usize {
        let size = |payload: &Payload| match payload {
            Payload::Text(text) => text.len(),
            Payload::Bytes(bytes) => bytes.len(),
            Payload::File(_) | Payload::Named { .. } => 0,
        };
        match self {
            Task::Pair(pair) => size(&pair.input) + size(&pair.output),
            Task::Done(Finding::Checked { evidence: Some(evidence), .. }) => {
                evidence.documents.iter().filter_map(|document| document.source().in_memory()).map(<[u8]>::len).sum()
            }
            Task::Done(_) => 0,
        }
    }
}

/// All that a check was made of.
pub struct Evidence {
    /// The input and the output.
    pub documents: [Document; 2],
    /// Which of them came as text, with an encoding declaration that may be stale.
    pub decoded: [bool; 2],
    pub stages: Vec<PathBuf>,
    pub options: Options,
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
    /// The logs have no pair. This says what they do have, and which flags to try.
    Advice(String),
}

impl Finding {
    pub fn error(id: String, record: Option<RecordPlace>, why: Box<Diagnostic>) -> Finding {
        let entry = Entry { id: Some(id), record, outcome: Verdict::Error(why).into() };
        Finding::Checked { entry, joined: false, evidence: None }
    }

    /// Says whether it came from two records.
    pub fn joined(mut self, is_joined: bool) -> Finding {
        if let Finding::Checked { joined, .. } = &mut self {
            *joined = is_joined;
        }
        self
    }
}
