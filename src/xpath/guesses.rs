//! What was taken for granted of generated ids, to be held against the names that the output gives them.

use super::marks::{self, Mark};
use crate::hashing::HashSet;

/// `holds(left, right)` was taken to be false.
struct FailedTest {
    holds: fn(&str, &str) -> bool,
    left: String,
    right: String,
}

#[derive(Default)]
pub struct Guesses {
    failed_tests: Vec<FailedTest>,
    /// Texts that a table told apart as they are written, some of them with generated ids.
    apart: HashSet<Box<str>>,
    /// Some test would hold for other ids, even among those that processors give.
    pub are_doubtful: bool,
}

impl Guesses {
    pub(super) fn take_to_fail(&mut self, holds: fn(&str, &str) -> bool, left: &str, right: &str, is_doubtful: bool) {
        self.failed_tests.push(FailedTest { holds, left: left.to_owned(), right: right.to_owned() });
        self.are_doubtful |= is_doubtful;
    }

    pub fn take_to_differ<'a>(&mut self, texts: impl IntoIterator<Item = &'a str>) {
        for text in texts {
            if !self.apart.contains(text) {
                self.apart.insert(text.into());
            }
        }
    }

    /// Whether some guess is wrong for these names of the ids.
    pub fn are_belied<S: AsRef<str>>(&self, name_of: impl Fn(Mark) -> Option<S>) -> bool {
        let filled = |text: &str| marks::substitute(text, &name_of).ok();
        let holds = |test: &FailedTest| Some((test.holds)(&filled(&test.left)?, &filled(&test.right)?));
        let mut seen = HashSet::default();
        self.failed_tests.iter().any(|test| holds(test) == Some(true))
            || self.apart.iter().filter_map(|text| filled(text)).any(|text| !seen.insert(text))
    }
}
