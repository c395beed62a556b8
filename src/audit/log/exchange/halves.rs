//! An exchange, or the half of one that a record holds, and the task that it comes to.

use std::path::Path;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::side::{Content, Side};
use crate::audit::faults::{Fault, bad_record};
use crate::audit::log::message::{INPUT, OUTPUT, View};
use crate::audit::task::{Finding, Pair, PairRules, Payload, Task};
use crate::report::RecordPlace;

/// What the records of one log share.
pub struct Origin {
    pub name: Arc<str>,
    /// Where the paths in it start.
    pub folder: Arc<Path>,
}

impl Origin {
    pub fn place(&self, line: u64) -> RecordPlace {
        RecordPlace { file: self.name.clone(), line }
    }
}

/// Plain data, so that a half can wait on disk.
#[derive(Serialize, Deserialize)]
pub struct Exchange {
    /// An index into the origins of the run.
    pub log: usize,
    pub line: u64,
    pub id: String,
    /// What a half finds its partner by.
    pub key: String,
    pub sides: [Option<Side>; 2],
    pub params: Vec<(String, String)>,
    pub rules: Option<String>,
    /// As in `Message`.
    pub is_unwanted: bool,
    pub is_guessed: bool,
    pub rival_key: Option<String>,
    pub view: Option<View>,
}

impl Exchange {
    pub fn has_input(&self) -> bool {
        self.sides[INPUT].is_some()
    }

    pub fn is_whole(&self) -> bool {
        self.sides.iter().all(Option::is_some)
    }

    pub fn has_xml(&self) -> bool {
        self.sides.iter().flatten().any(|side| side.is_xml)
    }

    /// About how much memory it holds.
    pub fn bytes(&self) -> usize {
        let payloads = self.sides.iter().flatten().map(|side| match &side.content {
            Content::Text(text) | Content::File(text) | Content::Unusable { message: text, .. } => text.len(),
            Content::Bytes(bytes) => bytes.len(),
        });
        let params = self.params.iter().map(|(name, value)| name.len() + value.len());
        size_of::<Exchange>() + self.id.len() + self.key.len() + payloads.chain(params).sum::<usize>()
    }

    /// The pair has its input's id and parameters first, and its output's place, which is where a fault shows.
    pub fn with_output(mut self, mut output: Exchange) -> Exchange {
        self.sides[OUTPUT] = output.sides[OUTPUT].take();
        output.params.append(&mut self.params);
        let (rules, is_unwanted) = (self.rules.or(output.rules), self.is_unwanted || output.is_unwanted);
        Exchange { log: output.log, line: output.line, params: output.params, rules, is_unwanted, ..self }
    }

    pub fn into_error(self, origins: &[Origin], why: Fault) -> Task {
        Task::Done(Finding::error(self.id, Some(origins[self.log].place(self.line)), why))
    }

    /// A file is found from the log that names it, which `logs` gives for each side.
    pub fn into_task(self, origins: &[Origin], logs: [usize; 2], joined: bool) -> Task {
        let [input, output] = self.sides;
        let payload = |side: Option<Side>, log: usize| match side.map(|side| side.content) {
            Some(Content::Text(text)) => Ok(Payload::Text(text)),
            Some(Content::Bytes(bytes)) => Ok(Payload::Bytes(bytes)),
            Some(Content::File(path)) => {
                let log_folder = origins[log].folder.clone();
                Ok(Payload::Named { path: log_folder.join(path), log_folder })
            }
            Some(Content::Unusable { message, help }) => {
                let mut why = bad_record(message);
                why.help = help;
                Err(why)
            }
            None => Err(bad_record("the record has only one side of a pair")),
        };
        let (record, folder) = (Some(origins[self.log].place(self.line)), &origins[logs[INPUT]].folder);
        match (payload(input, logs[INPUT]), payload(output, logs[OUTPUT])) {
            (Ok(input), Ok(output)) => {
                let rules = self.rules.map_or(PairRules::Common, |path| PairRules::Named(folder.join(path)));
                let (log_folder, params) = (Some(folder.clone()), self.params);
                Task::Pair(Pair { id: self.id, record, log_folder, input, output, params, rules, joined })
            }
            (Err(why), _) | (_, Err(why)) => Task::Done(Finding::error(self.id, record, why).joined(joined)),
        }
    }
}
