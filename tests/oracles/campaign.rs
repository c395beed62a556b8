//! Runs a property over a range of seeds, and counts what happened so that no test passes by testing nothing.

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::random::Random;

const FAILURES_SHOWN: usize = 5;

/// How often each event happened.
#[derive(Default)]
pub struct Tally {
    counts: BTreeMap<&'static str, usize>,
    /// Shares mean little in the replay of a few seeds.
    is_representative: bool,
}

impl Tally {
    pub fn count(&mut self, event: &'static str) {
        *self.counts.entry(event).or_default() += 1;
    }

    fn share(&self, event: &str, of: &str) -> usize {
        let count = |event| self.counts.get(event).copied().unwrap_or(0);
        100 * count(event) / count(of).max(1)
    }

    pub fn assert_frequent(&self, event: &str, percent: usize, of: &str) {
        let holds = !self.is_representative || self.share(event, of) >= percent;
        assert!(holds, "{event} should be at least {percent}% of {of}: {:?}", self.counts);
    }

    pub fn assert_rare(&self, event: &str, percent: usize, of: &str) {
        let holds = !self.is_representative || self.share(event, of) < percent;
        assert!(holds, "{event} should be under {percent}% of {of}: {:?}", self.counts);
    }

    pub fn assert_both_verdicts_are_frequent(&self) {
        self.assert_frequent("accepted", 15, "pairs");
        self.assert_frequent("rejected", 15, "pairs");
    }
}

fn setting(name: &str) -> Option<u64> {
    std::env::var(name).ok().map(|value| value.parse().unwrap_or_else(|_| panic!("{name} must be a number")))
}

/// Calls `property` once for each seed. It fails by panicking.
pub fn for_each_seed(usual_cases: u64, mut property: impl FnMut(&mut Random, &mut Tally)) -> Tally {
    let first = setting("XVOUCH_SEED").unwrap_or(0);
    let cases = setting("XVOUCH_CASES").unwrap_or(usual_cases);
    let mut tally = Tally { is_representative: cases >= usual_cases, ..Tally::default() };
    let mut failed = Vec::new();
    for seed in first..first + cases {
        tally.count("cases");
        if catch_unwind(AssertUnwindSafe(|| property(&mut Random::new(seed), &mut tally))).is_err() {
            eprintln!("replay with XVOUCH_SEED={seed} XVOUCH_CASES=1");
            failed.push(seed);
            if failed.len() == FAILURES_SHOWN {
                break;
            }
        }
    }
    println!("{:?}", tally.counts);
    assert!(failed.is_empty(), "these seeds fail: {failed:?}");
    tally
}
