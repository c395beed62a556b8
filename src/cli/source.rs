//! Where a command's pairs come from, apart from what is done with them, and how far it has got.

use std::io::{self, IsTerminal};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use indicatif::{ProgressBar, ProgressStyle};

use super::args::Pairs;
use super::usage;
use crate::Diagnostic;
use crate::audit::{Auditor, Layout, Logs, Task, pair_folders};
use crate::report::{Format, Summary};

pub struct Source {
    /// What the summary counts.
    pub unit: &'static str,
    pub progress: Progress,
    /// In batches, each as soon as it is known.
    pub tasks: Box<dyn Iterator<Item = Vec<Task>> + Send>,
}

impl Source {
    /// The pairs of logs or of two folders. `jobs` threads parse the logs, and have the auditor check what they can.
    pub fn of_pairs(pairs: Pairs, jobs: usize, auditor: Option<&Arc<Auditor>>) -> Result<Source, Box<Diagnostic>> {
        if let (Some(inputs), Some(outputs)) = (&pairs.inputs, &pairs.outputs) {
            return pair_folders(inputs, outputs).map(Source::listed);
        }
        if let Some(folder) = pairs.logs.iter().find(|log| log.is_dir()) {
            let message = format!("{} is a folder, not a log", folder.display());
            return Err(usage(message, "name the logs in it, or pair its files with --inputs and --outputs"));
        }
        let mut logs = Logs::new(pairs.logs, pairs.layout);
        for (log, copy) in pairs.copies {
            logs.paths[log] = copy;
        }
        Ok(Source {
            unit: "record",
            progress: Progress::of_files(&logs),
            tasks: Box::new(logs.pairs(jobs, auditor.cloned())?),
        })
    }

    /// The entries of JSON reports.
    pub fn of_results(paths: Vec<PathBuf>) -> Result<Source, Box<Diagnostic>> {
        let logs = Logs::new(paths, Layout::plain());
        Ok(Source { unit: "pair", progress: Progress::of_files(&logs), tasks: Box::new(logs.results()?) })
    }

    pub fn listed(tasks: Vec<Task>) -> Source {
        Source { unit: "pair", progress: Progress::Pairs(tasks.len() as u64), tasks: Box::new(std::iter::once(tasks)) }
    }
}

pub enum Progress {
    Pairs(u64),
    Bytes { read: Arc<AtomicU64>, total: Option<u64> },
}

impl Progress {
    fn of_files(logs: &Logs) -> Progress {
        let sizes = logs.paths.iter().map(|path| path.metadata().ok().filter(|about| about.is_file()));
        Progress::Bytes { read: logs.bytes_read.clone(), total: sizes.map(|about| Some(about?.len())).sum() }
    }

    /// Hidden unless standard error is a terminal that the report does not stream to.
    pub fn bar(&self, format: Format) -> ProgressBar {
        let (bar, template) = match *self {
            _ if format != Format::Text && io::stdout().is_terminal() => return ProgressBar::hidden(),
            Progress::Bytes { total: None, .. } => (ProgressBar::no_length(), "{spinner} {msg}"),
            Progress::Pairs(total) | Progress::Bytes { total: Some(total), .. } => {
                (ProgressBar::new(total), "{bar:24} {percent}% {wide_msg}")
            }
        };
        bar.with_style(ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar()))
    }

    pub fn show(&self, bar: &ProgressBar, summary: &Summary) {
        if !bar.is_hidden() {
            bar.set_position(match self {
                Progress::Pairs(_) => summary.totals.all(),
                Progress::Bytes { read, .. } => read.load(Relaxed),
            });
            bar.set_message(summary.to_string());
        }
    }
}
