//! Looks for a time of the run at which the output is allowed, where a run that did not know it leaves that open.
//!
//! A guess can only prove that the output is allowed. If none does, the question stays open, unless the rules read
//! only the time zone and every zone has been tried.

use indexmap::IndexSet;

use super::guessed_times::Guesses;
use super::reading::Reading;
use super::session::{Finding, Session};
use crate::atomic::clock::View;
use crate::atomic::{Moment, zones};
use crate::engine::{Setup, Time};
use crate::hashing::Keyed;
use crate::xpath::{Interrupt, TimeNeed, World};

/// How many runs are made at guessed times, and at those that fit what the first run has read off the output.
const MOST_GUESSES: usize = 24;
const MOST_CANDIDATES: usize = 6;
/// The steps that runs in one zone after another may take together, and what setting one up counts as.
const ZONE_STEPS: u64 = 1_000_000;
const STEPS_PER_RUN: u64 = 200;

/// What runs have found out about the time.
#[derive(Default)]
pub struct Clues {
    views: IndexSet<View, Keyed>,
    candidates: IndexSet<Moment, Keyed>,
    zone_matters: bool,
    /// Known or not.
    has_read_clock: bool,
}

impl Clues {
    pub fn absorb(&mut self, world: &World) {
        self.views.extend(world.views.iter().map(|(view, _)| view.clone()));
        self.candidates.extend(&world.views.candidates);
        self.has_read_clock |= world.views.is_clock_read.get();
        self.zone_matters |= world.zone.has_mattered();
    }

    /// Whether XPath 3.1 has read the clock or the zone.
    pub fn reads_time(&self) -> bool {
        self.zone_matters || !self.views.is_empty()
    }
}

fn is_error(finding: &Finding) -> bool {
    matches!(finding, Finding::Stopped(_, stop, _) if matches!(**stop, Interrupt::Fault(..)))
}

/// What came of the runs at some times.
enum Tried {
    Member(Finding),
    /// The rules were in error at each.
    AllErrors(Finding),
    /// The output was wrong at each time that was asked for.
    AllWrong,
    Open,
}

type Pair<'p, 'a> = (&'p Reading<'a>, &'p Reading<'a>);

impl Session<'_> {
    /// What is to be made of the finding of a run that did not know the time.
    pub(super) fn at_some_time(
        &mut self,
        finding: Finding,
        input: &Reading<'_>,
        output: &Reading<'_>,
        setup: Setup<'_>,
    ) -> Finding {
        let (clues, need) = (&self.said.clues, self.said.time_need);
        let is_final = match &finding {
            Finding::Member(_) => clues.views.is_empty(),
            Finding::NotMember(..) | Finding::NoOutput(..) => !clues.zone_matters,
            _ if finding.is_open() => need == TimeNeed::None && !clues.zone_matters,
            _ => !(is_error(&finding) && clues.reads_time()),
        };
        if is_final {
            return finding;
        }
        let (said, stats) = (std::mem::take(&mut self.said), std::mem::take(&mut self.stats));
        self.processor = None;
        let tried = match need {
            TimeNeed::None => self.in_each_zone((input, output), setup),
            _ => self.at_guessed_times(&said.clues, (input, output), setup),
        };
        if let Tried::Member(found) | Tried::AllErrors(found) = tried {
            return found;
        }
        (self.said, self.stats) = (said, stats);
        let finding = match finding {
            Finding::Stopped(..) if finding.is_open() && need == TimeNeed::Urgent => self.whole(input, output, setup),
            finding => finding,
        };
        let is_sure = match finding {
            Finding::Member(_) => self.said.clues.views.is_empty(),
            _ => {
                !self.said.clues.zone_matters && !is_error(&finding)
                    || need == TimeNeed::None && matches!(tried, Tried::AllWrong)
            }
        };
        if is_sure || finding.is_open() || !self.said.clues.reads_time() {
            return finding;
        }
        let last = self.rules.stages.len() - 1;
        Finding::Unknown(
            last,
            self.rules.stages[last].start.site,
            "the output is wrong at each time that was tried".into(),
        )
    }

    fn in_each_zone(&mut self, (input, output): Pair<'_, '_>, setup: Setup<'_>) -> Tried {
        let (mut steps, mut error, mut is_always_wrong) = (0, None, true);
        for zone in zones() {
            let time = Moment { zone: Some(zone), ..Moment::REFERENCE }.to_string();
            match self.whole(input, output, Setup { time: Time::Guessed(&time), ..setup }) {
                found @ Finding::Member(_) => return Tried::Member(found),
                found if is_error(&found) && (zone == 0 || error.is_some()) => error = Some(found),
                found => (error, is_always_wrong) = (None, is_always_wrong && !found.is_open()),
            }
            // In this zone the rules may have come to read the clock, of which only one time was tried.
            is_always_wrong &= !self.said.clues.has_read_clock;
            steps += self.stats.steps + self.stats.input_nodes + self.stats.output_nodes + STEPS_PER_RUN;
            if steps > ZONE_STEPS {
                return error.map_or(Tried::Open, Tried::AllErrors);
            }
        }
        error.map_or(if is_always_wrong { Tried::AllWrong } else { Tried::Open }, Tried::AllErrors)
    }

    fn at_guessed_times(&mut self, clues: &Clues, (input, output): Pair<'_, '_>, setup: Setup<'_>) -> Tried {
        let (mut guesses, mut documents_seen) = (Guesses::new(clues.views.iter()), 0);
        let (mut tried, mut last_fault, mut error) = (IndexSet::<String>::new(), None, None);
        while tried.len() < MOST_GUESSES {
            let mut candidates = clues.candidates.iter().take(MOST_CANDIDATES).map(Moment::to_string);
            let candidate = candidates.find(|time| !tried.contains(time));
            // A run that fails may still have come to further documents, which show the time.
            let reader = &mut self.workspace.readers[1];
            while candidate.is_none()
                && let Some(reading) =
                    self.outputs.reading(documents_seen, self.rules, self.options, setup.names, reader)
            {
                // The check itself reports a document that cannot be read.
                let _ = reading.read(reader, &mut guesses);
                documents_seen += 1;
            }
            let is_guess = candidate.is_none();
            let Some(time) = candidate.or_else(|| guesses.times().find(|time| !tried.contains(time))) else { break };
            match self.whole(input, output, Setup { time: Time::Guessed(&time), ..setup }) {
                found @ Finding::Member(_) => return Tried::Member(found),
                found if is_error(&found) && (tried.is_empty() || error.is_some()) => error = Some(found),
                // Something beside the time is unknown, and no other guess will mend that.
                found if found.is_open() && self.stats.steps > ZONE_STEPS / 10 => return Tried::Open,
                // The same fault at two times has nothing to do with the time. Where the clock is compared with a
                // date, though, it may, so a short run is tried again all the same.
                Finding::NotMember(_, Some(failure)) if is_guess && self.stats.steps > ZONE_STEPS / 10 => {
                    let fault = Some((failure.at, failure.expected));
                    if fault == last_fault {
                        return Tried::Open;
                    }
                    (last_fault, error) = (fault, None);
                }
                _ => error = None,
            }
            tried.insert(time);
        }
        error.filter(|_| clues.reads_time()).map_or(Tried::Open, Tried::AllErrors)
    }
}
