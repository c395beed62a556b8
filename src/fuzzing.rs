//! The private parts that the targets in `fuzz` drive. Compiled only under `--cfg fuzzing`.

use std::fmt::{Debug, Write};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::{Args, FromArgMatches};

use crate::audit::{Auditor, Checker, Finding, Layout, Logs};
pub use crate::read::Syntax;
use crate::read::{Access, FENCE, Flow, Name, Offset, Reader, Settings, Sink, Source, Tag, excerpt};
use crate::report::{self, Entry, Format};
use crate::{Document, Kind, Options, Outcome, Rules};

/// From now on no reference, not even a rule file's, reaches a file outside `folder`.
pub fn fence(folder: &Path) {
    FENCE.get_or_init(|| folder.canonicalize().expect("the folder exists"));
}

/// The default options, on one thread and with batches of one node.
pub fn options() -> Options {
    Options { threads: false, batch_nodes: 1, ..Options::default() }
}

/// What `xvouch run` prints.
pub fn run(rules: &Rules, input: &Document, all: bool, options: &Options) -> (Vec<Vec<u8>>, Outcome) {
    rules.run(input, all, options)
}

/// Does the work of `xvouch explain`, and prints nothing.
pub fn explain(rules: &Rules) {
    let explanation = rules.explain();
    std::hint::black_box(explanation.to_string());
    report::write_json(&mut io::sink(), &explanation).expect("a sink takes all");
}

/// Writes the reports on an outcome, to nowhere.
pub fn report(outcome: Outcome) {
    write_reports(&Entry { id: None, record: None, outcome });
}

fn write_reports(entry: &Entry) {
    for format in [Format::Text, Format::Json] {
        report::write_single(format, io::sink(), entry, false).expect("a sink takes all");
    }
}

/// A document's events, read `step` bytes at a time, or `None` if it is faulty.
pub fn events(bytes: &[u8], syntax: Syntax, folder: Option<&Path>, step: usize, shortcut: bool) -> Option<String> {
    let source = Source::bytes("document", bytes.to_vec()).with_folder(folder.map(Path::to_owned).unwrap_or_default());
    let load_dtd = folder.map(|folder| Access::Within(vec![folder.to_owned()]));
    let settings = Settings { syntax, load_dtd, max_entity_bytes: Some(1 << 16), ..Settings::default() };
    let (mut reader, mut transcript) = (Reader::new(Arc::default()), Transcript::default());
    (reader.step, reader.shortcut) = (step, shortcut);
    let fault = reader.read(&source, &settings, &mut transcript).err();
    std::hint::black_box(fault.as_ref().and_then(|fault| excerpt(&source, &settings, fault.at?, 0)));
    fault.is_none().then_some(transcript.0)
}

#[derive(Default)]
struct Transcript(String);

impl Transcript {
    fn push(&mut self, event: impl Debug) -> Flow {
        writeln!(self.0, "{event:?}").expect("a string takes all");
        Flow::Continue(())
    }
}

impl Sink for Transcript {
    fn open(&mut self, tag: &Tag<'_>) -> Flow {
        for attribute in tag.attributes {
            self.push(("attribute", tag.value(attribute), attribute.is_id, attribute.at))?;
        }
        self.push(("open", tag.declarations.len(), tag.at))
    }

    fn close(&mut self, at: Offset) -> Flow {
        self.push(("close", at))
    }

    fn text(&mut self, text: &str, at: Offset) -> Flow {
        assert!(!text.is_empty() && !text.contains('\u{1}'), "a sink may not get the text {text:?}");
        self.push(("text", text, at))
    }

    fn comment(&mut self, text: &str, at: Offset) -> Flow {
        self.push(("comment", text, at))
    }

    fn instruction(&mut self, _: Name, data: &str, at: Offset) -> Flow {
        self.push(("instruction", data, at))
    }
}

/// An audit under fixed rules.
pub struct Audit(Auditor);

impl Audit {
    /// Compiles the rules.
    pub fn new(rules: PathBuf, options: Options) -> Audit {
        let checker = Checker::compile(vec![rules], options.clone()).expect("the rules are sound");
        Audit(Auditor::new(Some(checker), options, false))
    }

    /// Audits a log, unless the flags are faulty. With `is_report` it is read as `xvouch report` does.
    pub fn read(&self, log: PathBuf, flags: &[&str], is_report: bool) {
        let matches =
            Layout::augment_args(clap::Command::new("audit").no_binary_name(true)).try_get_matches_from(flags);
        let Ok(layout) = matches.and_then(|matches| Layout::from_arg_matches(&matches)) else { return };
        let logs = Logs::new(vec![log], layout);
        let batches: Vec<_> = match is_report {
            true => logs.results().expect("threads start").collect(),
            false => logs.pairs(1, None).expect("threads start").collect(),
        };
        for finding in batches.into_iter().flat_map(|tasks| self.0.work(tasks)) {
            if let Finding::Checked { entry, .. } | Finding::Unread(entry) = finding {
                assert!(entry.outcome.verdict.diagnostic().is_none_or(|why| why.kind != Kind::Internal), "{entry:?}");
                write_reports(&entry);
            }
        }
    }
}
