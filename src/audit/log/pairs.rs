//! The pairs of some logs: records are cut on one thread, parsed on several, and joined in order.
//!
//! A record that holds a whole pair needs no join. It is checked where it is parsed, while that core has it in the cache.

use std::io;
use std::rc::Rc;
use std::sync::Arc;

use super::advice::{Sample, advise};
use super::bytes::Window;
use super::exchange::{Exchange, Joiner, Origin};
use super::format::{Container, Format, Vocabulary};
use super::layout::Layout;
use super::logs::{Logs, next_results};
use super::plan::Plan;
use super::readers::{Cut, Record};
use crate::audit::auditor::Auditor;
use crate::audit::faults::{Fault, bad_record, guarded, no_threads, unreadable, with_help};
use crate::audit::pool::{Feed, Pool};
use crate::audit::task::{Finding, Task};
use crate::report::Entry;

/// Halves that wait beyond this much go to disk.
const WAITING_BYTES: usize = 16 << 20;
/// From how many logs advice is drawn. Inputs and outputs may be in one each.
const SAMPLED_LOGS: usize = 4;
const LEFT_OVERS_AT_ONCE: usize = 256;

/// What the reading thread gives to the workers.
enum Piece {
    Record { record: Box<dyn Record>, plan: Arc<Plan>, log: usize, line: u64 },
    Parsed(Parsed),
}

/// What they give back.
enum Parsed {
    Half(Box<Exchange>),
    /// Of a record that holds a whole pair, whether or not that has been checked yet.
    Pair(Box<Task>),
    Finding(Box<Finding>),
    Skipped,
    /// A log has been read, of which this is known.
    End {
        log: usize,
        is_recognised: Option<bool>,
        sample: Option<Sample>,
    },
}

impl Logs {
    /// The tasks of the logs in their order, in batches, each as soon as it is known. `jobs` threads parse them,
    /// and have the auditor, if there is one, do the tasks that need no other record.
    pub fn pairs(
        self,
        jobs: usize,
        auditor: Option<Arc<Auditor>>,
    ) -> Result<impl Iterator<Item = Vec<Task>> + Send, Fault> {
        let (origins, layout) = (self.origins.clone(), self.layout.clone());
        let joiner = Joiner::new(origins.clone(), layout.max_waiting, WAITING_BYTES.min(layout.max_record_bytes));
        let review =
            Review { origins: origins.clone(), layout, has_pair: false, texts: Vec::new(), samples: Vec::new() };
        let read = move |feed: &Rc<Feed<Piece, Parsed>>| {
            let unread = |finding| Piece::Parsed(Parsed::Finding(Box::new(finding)));
            self.each(feed, |log, window| self.cut(log, window, feed), unread);
        };
        let pool = Pool::start(jobs, read, move |pieces| parse_all(pieces, &origins, auditor.as_deref()))
            .map_err(no_threads)?;
        Ok(Pairs { pool: Some(pool), joiner, review: Some(review) })
    }

    fn cut(&self, log: usize, window: &mut Window, feed: &Feed<Piece, Parsed>) -> Result<(), Fault> {
        if log < SAMPLED_LOGS {
            window.start_sample();
        }
        let format = Format::detect(&self.paths[log], window, &self.layout);
        let plan = Arc::new(Plan::new(format, &self.layout)?);
        let mut has_records = false;
        let done = |finding| feed.push(Piece::Parsed(Parsed::Finding(Box::new(finding))), 0);
        let ended = format.cut(window, &self.layout, &plan.wanted, &mut |line, cut| match cut {
            Cut::Record(record) => {
                let bytes = record.bytes().len();
                has_records = true;
                feed.push(Piece::Record { record, plan: plan.clone(), log, line }, bytes);
            }
            Cut::Other => feed.push(Piece::Parsed(Parsed::Skipped), 0),
            Cut::Faulty(why) => done(unnamed_error(&self.origins[log], line, why)),
        });
        let is_searched = format.container == Container::Text && format.vocabulary == Vocabulary::AnyProduct;
        let bytes = Some(window.take_sample()).filter(|bytes| !bytes.trim_ascii().is_empty());
        let sample = bytes.map(|bytes| Sample { format, has_records, bytes });
        feed.push(Piece::Parsed(Parsed::End { log, is_recognised: is_searched.then_some(has_records), sample }), 0);
        ended
    }
}

fn parse_all(pieces: Vec<Piece>, origins: &[Origin], auditor: Option<&Auditor>) -> Vec<Parsed> {
    let (mut all, mut pieces) = (Vec::with_capacity(pieces.len()), pieces.into_iter());
    while pieces.len() > 0 {
        let done = all.len();
        all.extend(pieces.by_ref().take(Auditor::TOGETHER).map(|piece| parse(piece, origins)));
        if let Some(auditor) = auditor {
            auditor.work_on(all[done..].iter_mut().filter_map(|parsed| match parsed {
                Parsed::Pair(task) => Some(&mut **task),
                _ => None,
            }));
        }
    }
    all
}

fn parse(piece: Piece, origins: &[Origin]) -> Parsed {
    match piece {
        Piece::Parsed(parsed) => parsed,
        Piece::Record { record, plan, log, line } => {
            match guarded(|| Ok(plan.read(&*record, &origins[log], log, line))) {
                Ok(Ok(exchange)) if !exchange.is_whole() => Parsed::Half(Box::new(exchange)),
                Ok(Ok(exchange)) if exchange.is_unwanted => Parsed::Skipped,
                Ok(Ok(exchange)) => match exchange.into_task(origins, [log; 2], false) {
                    Task::Done(finding) => Parsed::Finding(Box::new(finding)),
                    task => Parsed::Pair(Box::new(task)),
                },
                Ok(Err(finding)) => Parsed::Finding(finding),
                Err(why) => Parsed::Finding(Box::new(unnamed_error(&origins[log], line, why))),
            }
        }
    }
}

fn unnamed_error(origin: &Origin, line: u64, why: Fault) -> Finding {
    Finding::error(origin.place(line).to_string(), Some(origin.place(line)), why)
}

struct Pairs {
    /// `None` once the logs are read.
    pool: Option<Pool<Parsed>>,
    joiner: Joiner,
    /// `None` once all is said.
    review: Option<Review>,
}

impl Iterator for Pairs {
    type Item = Vec<Task>;

    fn next(&mut self) -> Option<Vec<Task>> {
        self.review.as_ref()?;
        let mut tasks = Vec::new();
        if let Err(why) = self.gather(&mut tasks) {
            (self.pool, self.review) = (None, None);
            tasks.push(Task::Done(Finding::Unread(Entry::error(why))));
        }
        Some(tasks)
    }
}

impl Pairs {
    fn gather(&mut self, tasks: &mut Vec<Task>) -> Result<(), Fault> {
        let no_room = |cause: io::Error| unreadable("keep the records that wait in", &std::env::temp_dir(), cause);
        if let (Some(pool), Some(review)) = (&mut self.pool, &mut self.review)
            && let Some(batch) = next_results(pool)
        {
            let batch = batch?;
            tasks.reserve(batch.len());
            for parsed in batch {
                match parsed {
                    Parsed::Half(half) => self.joiner.add(half, tasks).map_err(no_room)?,
                    Parsed::Pair(task) => {
                        review.has_pair = true;
                        tasks.push(*task);
                    }
                    Parsed::Finding(finding) => tasks.push(Task::Done(*finding)),
                    Parsed::Skipped => tasks.push(Task::Done(Finding::Skipped)),
                    Parsed::End { log, is_recognised, sample } => {
                        review.texts.extend(is_recognised.map(|is_recognised| (log, is_recognised)));
                        review.samples.extend(sample);
                    }
                }
            }
            review.has_pair = review.has_pair || tasks.iter().any(|task| matches!(task, Task::Pair(_)));
            return Ok(());
        }
        self.pool = None;
        while tasks.len() < LEFT_OVERS_AT_ONCE {
            let Some(task) = self.joiner.next_left_over().map_err(no_room)? else {
                tasks.extend(self.review.take().into_iter().flat_map(Review::conclude).map(Task::Done));
                break;
            };
            tasks.push(task);
        }
        Ok(())
    }
}

/// What is said of the logs as a whole, once they are read.
struct Review {
    origins: Arc<[Origin]>,
    layout: Arc<Layout>,
    has_pair: bool,
    /// The text logs of no stated format, each with whether it had a known product's message.
    texts: Vec<(usize, bool)>,
    samples: Vec<Sample>,
}

impl Review {
    fn conclude(self) -> Vec<Finding> {
        let advice = if self.has_pair { None } else { advise(&self.samples, &self.layout) };
        // Among a server's rotated logs, some may well have no message.
        let is_any_recognised = self.texts.iter().any(|(_, is_recognised)| *is_recognised);
        let misfits = self.texts.iter().filter(|_| !is_any_recognised).map(|&(log, _)| {
            let why = bad_record("no format fits the log: it is text, with no message of CXF, Spring-WS or Logbook");
            let why = with_help(why, "--log-format names a format, and --pattern finds payloads in any text");
            Finding::Unread(Entry { id: Some(self.origins[log].name.to_string()), ..Entry::error(why) })
        });
        misfits.chain(advice.map(Finding::Advice)).collect()
    }
}
