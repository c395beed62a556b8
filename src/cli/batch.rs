//! One run over many pairs: findings to the report in order, until the source ends or something stops the run.

use std::io::{self, Write};
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use indicatif::ProgressBar;

use super::args::Batch;
use super::source::{Progress, Source};
use super::streams::{self, after_writing};
use super::{ERROR, Ending, INTERRUPTED, REJECTED, exit_code};
use crate::audit::{Auditor, Feed, Finding, Next, Pool, Task, no_threads, save_failure, unreadable};
use crate::report::{self, Entry, Format, Report, Summary};
use crate::{Diagnostic, Kind, Verdict};

/// How long Ctrl-C and the progress bar may go unattended.
const TICK: Duration = Duration::from_millis(100);

static CTRL_C: AtomicBool = AtomicBool::new(false);

/// Why a run ended before its source did.
enum Stop {
    FirstFailure,
    Interrupted,
    Fault(Box<Diagnostic>),
    Unwritable(io::Error),
}

pub struct Run<'a> {
    pub batch: &'a Batch,
    pub coverage: bool,
    pub exit_zero: bool,
    /// To find no pair is no error.
    pub may_be_empty: bool,
    /// Standard output has the rules, so the report goes to standard error, and cannot name their file.
    pub is_aside: bool,
}

/// A report under way, and its counts.
struct Tally {
    report: Report<Box<dyn Write>>,
    summary: Summary,
    advice: Option<String>,
}

impl<'a> Run<'a> {
    pub fn new(batch: &'a Batch) -> Self {
        Run { batch, coverage: false, exit_zero: false, may_be_empty: false, is_aside: false }
    }

    pub fn execute(&self, source: Source, auditor: &Arc<Auditor>) -> Ending {
        let format = self.batch.format;
        if let Some(folder) = &self.batch.save_failures {
            std::fs::create_dir_all(folder).map_err(|cause| unreadable("write to", folder, cause))?;
        }
        // Without the handler Ctrl-C still ends the run, only with no summary. So does a second Ctrl-C.
        let _ = ctrlc::set_handler(|| {
            if CTRL_C.swap(true, Relaxed) {
                std::process::exit(INTERRUPTED.into());
            }
        });
        let worker = auditor.clone();
        let read = |feed: &Rc<Feed<Task, Finding>>| feed.push_all(source.tasks, Task::bytes);
        let pool = Pool::start(self.batch.jobs(), read, move |tasks| worker.work(tasks)).map_err(no_threads)?;
        let out = if self.is_aside { streams::aside() } else { streams::output(format) };
        let mut tally = match Report::start(format, out) {
            Ok(report) => Tally { report, summary: Summary::of(source.unit), advice: None },
            Err(cause) => return Ok(after_writing(Err(cause), ERROR)),
        };

        let bar = source.progress.bar(format);
        let ended = self.drain(pool, &mut tally, &source.progress, &bar);
        bar.finish_and_clear();
        tally.summary.coverage = self.coverage.then(|| auditor.coverage());
        Ok(self.conclude(tally, ended))
    }

    fn drain(
        &self,
        mut pool: Pool<Finding>,
        tally: &mut Tally,
        progress: &Progress,
        bar: &ProgressBar,
    ) -> Result<(), Stop> {
        loop {
            let next = pool.next(TICK);
            // Ctrl-C also ends whatever writes to standard input, which must not pass for the end of the log.
            if CTRL_C.load(Relaxed) {
                return Err(Stop::Interrupted);
            }
            match next {
                Next::Results(findings) => {
                    findings.into_iter().try_for_each(|finding| self.take(finding, tally, bar))?;
                    tally.report.flush().map_err(Stop::Unwritable)?;
                }
                Next::Pending => {}
                Next::End => return Ok(()),
                Next::Broken => {
                    return Err(Stop::Fault(Diagnostic::new(Kind::Internal, "a fault in xvouch left pairs unchecked")));
                }
            }
            progress.show(bar, &tally.summary);
        }
    }

    fn take(&self, finding: Finding, tally: &mut Tally, bar: &ProgressBar) -> Result<(), Stop> {
        let (mut entry, evidence) = match finding {
            Finding::Skipped => {
                tally.summary.skipped += 1;
                return Ok(());
            }
            Finding::Advice(advice) => {
                tally.advice = Some(advice);
                return Ok(());
            }
            Finding::Unread(entry) => {
                tally.summary.is_partial = true;
                (entry, None)
            }
            Finding::Checked { entry, joined, evidence } => {
                tally.summary.joined += u64::from(joined);
                (entry, evidence)
            }
        };
        if self.is_aside
            && let Verdict::Rejected(why) | Verdict::Error(why) | Verdict::Undecided(why) = &mut entry.outcome.verdict
            && let Some(rule) = &mut why.rule
        {
            report::LEARNT_RULES.clone_into(&mut rule.file);
        }
        if !entry.outcome.messages.is_empty() {
            bar.suspend(|| streams::tell_messages(&entry));
        }
        tally.add(&entry).map_err(Stop::Unwritable)?;
        if let (Some(folder), Some(evidence)) = (&self.batch.save_failures, evidence) {
            save_failure(folder, tally.summary.totals.all(), &entry, &evidence).map_err(Stop::Fault)?;
        }
        if self.batch.fail_fast && !entry.outcome.verdict.is_accepted() { Err(Stop::FirstFailure) } else { Ok(()) }
    }

    /// Finishes the report and gives the exit code.
    fn conclude(&self, mut tally: Tally, ended: Result<(), Stop>) -> u8 {
        let verdicts = exit_code(&tally.summary.totals);
        let (code, stopped, fault) = match ended {
            Ok(()) if tally.summary.totals.all() == 0 && !self.may_be_empty => {
                let message = match tally.summary.skipped {
                    0 => "no pair was found".to_owned(),
                    _ => format!("no pair was found in {}", tally.summary.read()),
                };
                let mut why = Diagnostic::new(Kind::Usage, message);
                why.help = tally.advice.take();
                (ERROR, None, Some(why))
            }
            Ok(()) if self.exit_zero => (if tally.summary.is_partial { ERROR } else { 0 }, None, None),
            Ok(()) => (verdicts, None, None),
            Err(Stop::FirstFailure) => (verdicts, Some("--fail-fast"), None),
            Err(Stop::Interrupted) => (INTERRUPTED, Some("interrupted"), None),
            Err(Stop::Fault(why)) => (ERROR, Some("an error"), Some(why)),
            // Pairs are left unchecked, so this is never a success.
            Err(Stop::Unwritable(cause)) => {
                return after_writing(
                    Err(cause),
                    if verdicts == REJECTED && !self.exit_zero { REJECTED } else { ERROR },
                );
            }
        };
        tally.summary.stopped = stopped;
        let is_text = self.batch.format == Format::Text;
        let mut written = Ok(());
        if let Some(why) = fault {
            streams::tell(report::render("error", &why));
            if is_text && stopped.is_none() {
                return code;
            } else if !is_text {
                written = tally.add(&Entry::error(why));
            }
        }
        let written = written.and_then(|()| tally.report.finish(&tally.summary));
        if !is_text && written.is_ok() {
            // With standard error gone there is nobody to tell.
            let _ = report::write_summary(&mut anstream::stderr(), &tally.summary);
        }
        if let Some(advice) = &tally.advice {
            streams::tell(format_args!("help: {}", report::visible_lines(advice)));
        }
        after_writing(written, code)
    }
}

impl Tally {
    fn add(&mut self, entry: &Entry) -> io::Result<()> {
        self.summary.totals.count(&entry.outcome.verdict);
        self.report.add(entry)
    }
}
