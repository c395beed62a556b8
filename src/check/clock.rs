//! Guesses at the time of the run, for a question that stays open while the clock may be anything.
//!
//! A guess can only prove that the output is allowed. If none does, the question stays open.

use std::collections::BTreeSet;
use std::sync::LazyLock;

use regex_automata::meta::Regex;
use regex_automata::util::captures::Captures;

use super::reading::Reading;
use super::session::{Finding, Session};
use crate::engine::{Setup, Time};
use crate::read::{Flow, Offset, Sink, Tag};
use crate::xpath::is_instant;

/// Of the dates that the output shows, the latest are the likeliest to come from the clock. This many are tried.
const SHOWN_GUESSES: usize = 6;

/// For rules that read the clock and leave no trace of it.
const ANY_TIME: &str = "2001-02-03T04:05:06Z";

const MONTHS: [&str; 12] = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];

/// Ways to write a date, each with what joins the time of day to it.
static LAYOUTS: LazyLock<Vec<Regex>> = LazyLock::new(|| {
    let (year, month, day) = ("(?<year>[12][0-9]{3})", "(?<month>[0-9]{1,2}|[A-Z][a-z]{2,8})", "(?<day>[0-9]{1,2})");
    let time = r"([T ,]+(?<time>[0-9]{2}:[0-9]{2}:[0-9]{2}(\.[0-9]+)?(Z|[+-][0-9]{2}:[0-9]{2})?))?";
    let orders = [[year, month, day], [month, day, year], [day, month, year]];
    orders
        .iter()
        .filter_map(|order| Regex::new(&format!(r"(?-u:\b){}{time}", order.join("[-./, ]{1,2}"))).ok())
        .collect()
});

/// The `dateTime` that a match of a layout stands for.
fn instant_of(text: &str, found: &Captures) -> Option<String> {
    let field = |name| found.get_group_by_name(name).map(|span| &text[span.range()]);
    let (year, month, day) = (field("year")?, field("month")?, field("day")?);
    let named = MONTHS.iter().position(|name| month.starts_with(name)).map(|index| index + 1);
    let (month, time) = (named.or(month.parse().ok())?, field("time").unwrap_or("12:00:00Z"));
    Some(format!("{year}-{month:02}-{day:0>2}T{time}")).filter(|instant| is_instant(instant))
}

#[derive(Default)]
struct Guesses {
    shown: BTreeSet<String>,
    tried: Vec<String>,
}

impl Guesses {
    fn look_in(&mut self, text: &str) -> Flow {
        let matches = LAYOUTS.iter().flat_map(|layout| layout.captures_iter(text));
        for instant in matches.filter_map(|found| instant_of(text, &found)) {
            if self.shown.insert(instant) && self.shown.len() > SHOWN_GUESSES {
                self.shown.pop_first();
            }
        }
        Flow::Continue(())
    }

    fn next(&mut self) -> Option<String> {
        let candidates = self.shown.iter().rev().map(String::as_str).chain([ANY_TIME]);
        let mut untried = candidates.filter(|time| !self.tried.iter().any(|tried| tried == time));
        let time = untried.next().filter(|_| self.tried.len() <= 2 * SHOWN_GUESSES)?.to_owned();
        self.tried.push(time.clone());
        Some(time)
    }
}

impl Sink for Guesses {
    fn open(&mut self, tag: &Tag<'_>) -> Flow {
        tag.attributes.iter().try_for_each(|attribute| self.look_in(&tag.values[attribute.start..attribute.end]))
    }

    fn text(&mut self, text: &str, _: Offset) -> Flow {
        self.look_in(text)
    }

    fn comment(&mut self, text: &str, _: Offset) -> Flow {
        self.look_in(text)
    }
}

impl Session<'_> {
    /// The finding at some time of the run, if there is one at which the output is allowed.
    pub(super) fn at_a_guessed_time(
        &mut self,
        input: &Reading<'_>,
        output: &Reading<'_>,
        setup: Setup<'_>,
    ) -> Option<Finding> {
        let (said, stats) = (std::mem::take(&mut self.said), std::mem::take(&mut self.stats));
        let (mut guesses, mut documents_seen, mut last_fault) = (Guesses::default(), 0, None);
        loop {
            // A run that fails may still have come to further documents, which show the time.
            let reader = &mut self.workspace.readers[1];
            while let Some(reading) =
                self.outputs.reading(documents_seen, self.rules, self.options, setup.names, reader)
            {
                // The check itself reports a document that cannot be read.
                let _ = reading.read(reader, &mut guesses);
                documents_seen += 1;
            }
            let Some(time) = guesses.next() else { break };
            let finding = self.whole(input, output, Setup { time: Time::Guessed(&time), ..setup });
            match finding {
                Finding::Member(_) => return Some(finding),
                Finding::NotMember(_, Some(failure)) => {
                    // The same fault at two times has nothing to do with the time.
                    let fault = Some((failure.at, failure.expected));
                    if fault == last_fault {
                        break;
                    }
                    last_fault = fault;
                }
                _ => {}
            }
        }
        (self.said, self.stats) = (said, stats);
        None
    }
}
