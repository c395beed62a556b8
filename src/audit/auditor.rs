//! A worker's job: each task to one finding, whatever goes wrong on the way.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use super::checker::Checker;
use super::faults::{guarded, unreadable, with_help};
use super::fix::Fix;
use super::task::{Evidence, Finding, Pair, PairRules, Payload, Task};
use crate::read::Access;
use crate::report::{Coverage, Entry, INLINE_INPUT, INLINE_OUTPUT};
use crate::{Diagnostic, Document, Kind, Options, Verdict};

type Compiled = Result<Arc<Checker>, Box<Diagnostic>>;

pub struct Auditor {
    /// The rules of the whole run, if it has any.
    common: Option<Checker>,
    /// For the rules that records name, which are compiled once each.
    options: Options,
    named: Mutex<BTreeMap<PathBuf, Compiled>>,
    keep_evidence: bool,
    /// What outputs should hold, if fixes are wanted.
    fixes: Option<Mutex<Vec<Fix>>>,
}

/// A pair that is ready for its check.
struct Opened {
    /// Its rules, unless they are those of the whole run.
    own: Option<Arc<Checker>>,
    params: Vec<(String, String)>,
    documents: [Document; 2],
    /// As in [`Evidence`].
    decoded: [bool; 2],
    is_file: bool,
}

impl Auditor {
    /// How many tasks are best worked on at a time: see `Rules::read_ahead`.
    pub const TOGETHER: usize = 16;

    pub fn new(common: Option<Checker>, options: Options, keep_evidence: bool) -> Auditor {
        Auditor { common, options, named: Mutex::default(), keep_evidence, fixes: None }
    }

    /// Also works out a fix for each output file that is wrong or missing.
    pub fn fixing(self) -> Auditor {
        Auditor { fixes: Some(Mutex::default()), ..self }
    }

    /// In the order of their paths. Two checks may want different things of one file, which is then left alone.
    pub fn take_fixes(&self) -> Vec<Fix> {
        let taken =
            self.fixes.iter().map(|fixes| std::mem::take(&mut *fixes.lock().unwrap_or_else(PoisonError::into_inner)));
        let mut by_path: BTreeMap<PathBuf, Option<Fix>> = BTreeMap::new();
        for fix in taken.flatten() {
            match by_path.get_mut(&fix.path) {
                Some(earlier) => drop(earlier.take_if(|earlier| earlier.bytes != fix.bytes)),
                None => drop(by_path.insert(fix.path.clone(), Some(fix))),
            }
        }
        by_path.into_values().flatten().collect()
    }

    pub fn work(&self, mut tasks: Vec<Task>) -> Vec<Finding> {
        tasks.chunks_mut(Auditor::TOGETHER).for_each(|few| self.work_on(few.iter_mut()));
        tasks.into_iter().filter_map(|task| if let Task::Done(finding) = task { Some(finding) } else { None }).collect()
    }

    /// Leaves each of the tasks done.
    pub fn work_on<'t>(&self, tasks: impl Iterator<Item = &'t mut Task>) {
        let mut begun = Vec::new();
        for task in tasks.filter(|task| matches!(task, Task::Pair(_))) {
            if let Task::Pair(mut pair) = std::mem::replace(task, Task::Done(Finding::Skipped)) {
                let heading = (std::mem::take(&mut pair.id), pair.record.take(), pair.joined);
                begun.push((task, heading, guarded(|| self.open(pair))));
            }
        }
        if let Some(common) = &self.common {
            let opened = begun.iter().filter_map(|begun| begun.2.as_ref().ok());
            let pairs = opened.filter(|opened| opened.own.is_none()).map(|opened| &opened.documents);
            // Whatever goes wrong here does so again in the check of its pair.
            let _ = guarded(|| {
                common.rules.read_ahead(pairs, &common.options);
                Ok(())
            });
        }
        for (task, (id, record, joined), opened) in begun {
            let checked = opened.and_then(|opened| guarded(|| self.check(opened)));
            let (outcome, evidence) = checked.unwrap_or_else(|why| (Verdict::Error(why).into(), None));
            *task = Task::Done(Finding::Checked { entry: Entry { id: Some(id), record, outcome }, joined, evidence });
        }
    }

    pub fn coverage(&self) -> Coverage {
        let mut coverage = Coverage::default();
        let named = self.named.lock().unwrap_or_else(PoisonError::into_inner);
        for checker in self.common.iter().chain(named.values().flatten().map(|checker| &**checker)) {
            checker.add_coverage(&mut coverage);
        }
        coverage
    }

    fn checker<'a>(&'a self, own: Option<&'a Checker>) -> Result<&'a Checker, Box<Diagnostic>> {
        own.or(self.common.as_ref()).ok_or_else(|| {
            let why = Diagnostic::new(Kind::Usage, "no rules are given, and the record names none");
            with_help(why, "pass --rules RULES, or give each record a `rules` field")
        })
    }

    fn open(&self, pair: Pair) -> Result<Opened, Box<Diagnostic>> {
        #[cfg(test)]
        assert!(!matches!(&pair.input, Payload::File(path) if path.ends_with("panics")), "as asked");
        let log_folder = pair.log_folder.as_deref();
        let own = match pair.rules {
            PairRules::Own(checker) => Some(checker),
            PairRules::Named(path) if self.common.is_none() => Some(self.compile_named(path, log_folder)?),
            PairRules::Named(_) | PairRules::Common => None,
        };
        let checker = self.checker(own.as_deref())?;
        let is_file = matches!(pair.input, Payload::File(_) | Payload::Named { .. });
        let decoded = [&pair.input, &pair.output].map(|payload| matches!(payload, Payload::Text(_)));
        let input = pair.input.open(INLINE_INPUT, log_folder, &checker.stages, &checker.options)?;
        let output = pair.output.open(INLINE_OUTPUT, log_folder, &checker.stages, &checker.options)?;
        Ok(Opened { own, params: pair.params, documents: [input, output], decoded, is_file })
    }

    fn check(&self, opened: Opened) -> Result<(crate::Outcome, Option<Box<Evidence>>), Box<Diagnostic>> {
        let Opened { own, params, documents: [input, output], decoded, is_file } = opened;
        let checker = self.checker(own.as_deref())?;
        let mut options = Cow::Borrowed(&checker.options);
        for (name, value) in params {
            options.to_mut().set_param(name, value);
        }
        // Only a file can be large enough to repay threads of its own.
        if is_file {
            options.to_mut().threads = true;
        }
        let mut outcome = checker.check(&input, &output, &options);
        if let (Some(fixes), Some(path)) = (&self.fixes, output.source().path()) {
            let why = match &mut outcome.verdict {
                Verdict::Rejected(why) => Some(why),
                Verdict::Error(why) if !path.exists() => Some(why),
                _ => None,
            };
            match why.map(|why| (why, Fix::propose(checker, &input, path, &options))) {
                Some((_, Ok(fix))) => fixes.lock().unwrap_or_else(PoisonError::into_inner).push(fix),
                Some((why, Err(reason))) => why.help = Some(format!("--fix leaves this output alone: {reason}")),
                None => {}
            }
        }
        let evidence = (self.keep_evidence && !outcome.verdict.is_accepted()).then(|| {
            let (stages, options) = (checker.stages.clone(), options.into_owned());
            Box::new(Evidence { documents: [input, output], decoded, stages, options })
        });
        Ok((outcome, evidence))
    }

    fn compile_named(&self, path: PathBuf, log_folder: Option<&Path>) -> Compiled {
        let real = confine(&path, log_folder.into_iter(), &self.options)?;
        let mut named = self.named.lock().unwrap_or_else(PoisonError::into_inner);
        named.entry(real).or_insert_with(|| Checker::compile(vec![path], self.options.clone()).map(Arc::new)).clone()
    }
}

impl Payload {
    /// The document, which is called `name` unless it is a file. A log may name files beside the `stages` too.
    pub fn open(
        self,
        name: &str,
        log_folder: Option<&Path>,
        stages: &[PathBuf],
        options: &Options,
    ) -> Result<Document, Box<Diagnostic>> {
        let inline = match self {
            Payload::Text(text) => Document::text(name, text),
            Payload::Bytes(bytes) => Document::bytes(name, bytes),
            Payload::File(path) => return Ok(Document::file(path)),
            Payload::Named { path, log_folder } => {
                let rule_folders = stages.iter().filter_map(|stage| stage.parent());
                confine(&path, rule_folders.chain([&*log_folder]), options)?;
                return Ok(Document::file(path));
            }
        };
        Ok(match log_folder {
            Some(folder) => inline.in_folder(folder),
            None => inline,
        })
    }
}

/// The real path of a file that a log names, if it lies where a log may point.
fn confine<'a>(
    path: &Path,
    folders: impl Iterator<Item = &'a Path>,
    options: &Options,
) -> Result<PathBuf, Box<Diagnostic>> {
    let folders = folders.chain([Path::new("")]).map(Path::to_owned).chain(options.allow_read.iter().cloned());
    Access::Within(folders.collect()).permits(path).map_err(|message| Diagnostic::new(Kind::Unreadable, message))?;
    let real = path.canonicalize().map_err(|cause| unreadable("read", path, cause))?;
    // A named pipe or a device would block the worker for good.
    if real.is_file() { Ok(real) } else { Err(unreadable("read", path, "it is not a regular file")) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_is_an_error_of_its_pair_and_the_audit_goes_on() {
        let checker = Checker::compile(vec!["samples/invoices/rules.xsl".into()], Options::default()).unwrap();
        let auditor = Auditor::new(Some(checker), Options::default(), false);
        let tasks = ["panics", "order.xml"].map(|input| {
            let [input, output] = [input, "invoice.xml"].map(|name| Path::new("samples/invoices").join(name));
            Task::files("id".into(), input, output, PairRules::Common)
        });
        let verdict = |finding| match finding {
            Finding::Checked { entry, .. } => entry.outcome.verdict,
            _ => panic!("every pair is reported"),
        };
        let verdicts: Vec<_> = auditor.work(tasks.into()).into_iter().map(verdict).collect();
        let fault = Diagnostic::new(Kind::Internal, "a fault in xvouch: as asked");
        assert_eq!(verdicts, [Verdict::Error(fault), Verdict::Accepted]);
    }
}
