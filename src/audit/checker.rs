//! Compiled rules with the options that they run under, and the branches that their pairs have used so far.

use std::path::PathBuf;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::mentions::Mentions;
use crate::report::Coverage;
use crate::{Diagnostic, Document, Options, Outcome, Rules};

pub struct Checker {
    pub rules: Rules,
    pub stages: Vec<PathBuf>,
    pub options: Options,
    used: Vec<AtomicBool>,
    mentions: OnceLock<Mentions>,
}

impl Checker {
    pub fn compile(stages: Vec<PathBuf>, options: Options) -> Result<Checker, Box<Diagnostic>> {
        let rules = Rules::pipeline(&stages, &options)?;
        let branches = if options.coverage { rules.branches().len() } else { 0 };
        let used = (0..branches).map(|_| AtomicBool::new(false)).collect();
        Ok(Checker { rules, stages, options: Options { threads: false, ..options }, used, mentions: OnceLock::new() })
    }

    pub fn check(&self, input: &Document, output: &Document, options: &Options) -> Outcome {
        let mut outcome = self.rules.check(input, output, options);
        for flag in std::mem::take(&mut outcome.used).into_iter().filter_map(|branch| self.used.get(branch as usize)) {
            // Reading first spares the cores a fight over the cache line.
            if !flag.load(Relaxed) {
                flag.store(true, Relaxed);
            }
        }
        outcome
    }

    pub fn mentions(&self) -> &Mentions {
        self.mentions.get_or_init(|| Mentions::in_files(&self.rules.files()))
    }

    /// Whether a pair may read more than its own two files and those that the rules name outright.
    pub fn may_read_any_file(&self) -> bool {
        self.options.load_dtd
            || self.options.xinclude
            || self.rules.writes_documents()
            || self.mentions().reads_unnamed_files
    }

    pub fn add_coverage(&self, coverage: &mut Coverage) {
        coverage.branches += self.used.len();
        let unused = self.rules.branches().into_iter().zip(&self.used).filter(|(_, used)| !used.load(Relaxed));
        let mut unused: Vec<_> = unused.map(|(branch, _)| (branch.file, branch.line, branch.label)).collect();
        unused.sort();
        coverage.unused.extend(unused.into_iter().map(|(file, line, label)| format!("{file}:{line}: {label}")));
    }
}
