//! The library's face: compiled rules, and the check of a pair from reading to verdict.

mod clock;
mod describe;
mod differences;
mod document;
mod embedded;
mod guessed_times;
mod hints;
mod in_memory;
mod invoked;
mod lines;
mod loader;
mod outputs;
mod phrases;
mod pipeline;
mod processors;
mod read_ahead;
mod reading;
mod run;
mod session;
mod streamed;
mod versions;
mod workspace;

use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use document::Document;
use session::Session;
use versions::OtherReadings;
use workspace::{SpareWorkspaces, Workspace};

use crate::read::{Access, Names};
use crate::rules::Reading;
use crate::transducer::{Explanation, Transducer};
use crate::tree::Scopes;
use crate::xpath::Expr;
use crate::{Diagnostic, Kind, Options, Outcome};

/// Rules that are compiled once, and check any number of pairs from any number of threads.
pub struct Rules {
    stages: Vec<Transducer>,
    names: Arc<Names>,
    others: OtherReadings,
    spare: SpareWorkspaces,
}

/// Something in a rule file that coverage counts.
pub(crate) struct Branch {
    pub file: String,
    pub line: u64,
    pub label: String,
}

impl Rules {
    /// Compiles a rule file: the paper's notation if its name ends in `.mtt`, else XSLT.
    ///
    /// # Errors
    ///
    /// If the file, or one that it imports, cannot be read or is faulty.
    pub fn compile(path: impl AsRef<Path>) -> Result<Rules, Box<Diagnostic>> {
        Rules::pipeline(&[path], &Options::default())
    }

    /// Compiles the stages of a pipeline, under the limits of `options`. Each stage reads what the one before gives.
    ///
    /// # Errors
    ///
    /// If there is no stage, or a file cannot be read or is faulty.
    pub fn pipeline(stages: &[impl AsRef<Path>], options: &Options) -> Result<Rules, Box<Diagnostic>> {
        if stages.is_empty() {
            return Err(Diagnostic::new(Kind::Usage, "a pipeline needs at least one rule file"));
        }
        let paths = stages.iter().map(|path| path.as_ref().to_owned()).collect();
        Rules::read(OtherReadings::new(paths, options), Reading::AsStated)
    }

    fn read(others: OtherReadings, reading: Reading) -> Result<Rules, Box<Diagnostic>> {
        let names = Arc::new(Names::default());
        Ok(Rules { stages: others.compile(reading, &names)?, names, others, spare: SpareWorkspaces::default() })
    }

    /// Is `output` one that the rules allow for `input`?
    pub fn check(&self, input: &Document, output: &Document, options: &Options) -> Outcome {
        let ask = |rules: &Rules, options: &Options| ((), rules.check_once(input, output, options));
        self.reconsider_as_1_0(self.under_each_reading(options, ask).1, [input, output], options)
    }

    fn check_once(&self, input: &Document, output: &Document, options: &Options) -> Outcome {
        // A folder stands for the secondary documents in it, and an empty principal one.
        let folder = output.source().path().filter(|path| self.writes_documents() && path.is_dir());
        let empty = folder.map(|folder| Document::bytes(output.source().name(), []).in_folder(folder));
        let output = empty.as_ref().unwrap_or(output);
        self.with_workspace(|workspace| reading::check_each_way(self, workspace, input, output, options))
    }

    /// Whether the output may have secondary documents.
    pub(crate) fn writes_documents(&self) -> bool {
        self.last_stage().summary.writes_documents
    }

    /// Faults in the rule files that processors pass over, and that did not stop them from compiling.
    pub fn warnings(&self) -> impl Iterator<Item = &Diagnostic> {
        self.stages
            .iter()
            .flat_map(|stage| &stage.warnings)
            .filter(|warning| warning.is_shown)
            .map(|warning| &*warning.fault)
    }

    /// Which elements of an output must keep their namespaces.
    fn scopes(&self, options: &Options) -> Scopes {
        match self.last_stage().summary.reads_qualified_names {
            _ if options.strict.namespaces => Scopes::WithPrefixes,
            true => Scopes::All,
            false => Scopes::Typed,
        }
    }

    /// One allowed output or all of them, ready to be written.
    pub(crate) fn run(&self, input: &Document, all: bool, options: &Options) -> (Vec<Vec<u8>>, Outcome) {
        self.under_each_reading(options, |rules, options| rules.run_once(input, all, options))
    }

    fn run_once(&self, input: &Document, all: bool, options: &Options) -> (Vec<Vec<u8>>, Outcome) {
        self.with_workspace(|workspace| Session::new(self, workspace, input, options).run(all))
    }

    fn with_workspace<R>(&self, work: impl FnOnce(&mut Workspace) -> R) -> R {
        let mut workspace = self.spare.take().unwrap_or_else(|| Box::new(Workspace::new(&self.names)));
        let result = work(&mut workspace);
        if !workspace.is_worn(&self.names) {
            self.spare.keep(workspace);
        }
        result
    }

    pub(crate) fn explain(&self) -> Explanation {
        Explanation::new(&self.stages, &self.names)
    }

    /// The rule files with their entities, and the documents that they name outright.
    pub(crate) fn files(&self) -> Vec<PathBuf> {
        let mut files = Vec::new();
        for stage in &self.stages {
            files.extend(
                stage.files.iter().flat_map(|file| std::iter::once(&file.path).chain(&file.entity_files)).cloned(),
            );
            stage.for_each_expression(&mut |expr| {
                if let Expr::Call(call) = expr
                    && let Some(reference) = call.named_file()
                    && !reference.is_empty()
                {
                    files.extend(Access::Anywhere.resolve(stage.files[call.file as usize].path.parent(), reference));
                }
            });
        }
        files
    }

    /// What coverage counts: the branches of the last stage, which is the one that is held against the output.
    pub(crate) fn branches(&self) -> Vec<Branch> {
        let last = self.last_stage();
        let branch = |(site, label): &(u32, String)| Branch {
            file: last.place(*site).0.name.clone(),
            line: last.line(*site),
            label: label.clone(),
        };
        last.branches.iter().map(branch).collect()
    }

    fn last_stage(&self) -> &Transducer {
        &self.stages[self.stages.len() - 1]
    }
}

impl std::fmt::Debug for Rules {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Rules").field(&self.stages.iter().map(|stage| &stage.files[0].name).collect::<Vec<_>>()).finish()
    }
}
