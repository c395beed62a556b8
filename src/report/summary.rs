//! What a whole run came to.

use std::fmt;

use crate::verdict::Verdict;

/// How many pairs got each verdict.
#[derive(Clone, Copy, Debug, Default)]
pub struct Totals {
    pub accepted: u64,
    pub rejected: u64,
    pub errors: u64,
    pub undecided: u64,
}

impl Totals {
    pub fn count(&mut self, verdict: &Verdict) {
        *match verdict {
            Verdict::Accepted => &mut self.accepted,
            Verdict::Rejected(_) => &mut self.rejected,
            Verdict::Error(_) => &mut self.errors,
            Verdict::Undecided(_) => &mut self.undecided,
        } += 1;
    }

    pub fn all(&self) -> u64 {
        self.accepted + self.rejected + self.errors + self.undecided
    }
}

/// The templates, branches and options that no accepted pair used.
#[derive(Debug, Default)]
pub struct Coverage {
    pub branches: usize,
    /// Each as `file:line: label`.
    pub unused: Vec<String>,
}

impl fmt::Display for Coverage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let used = self.branches - self.unused.len();
        write!(f, "accepted pairs used {used} of {} templates, branches and options", self.branches)
    }
}

#[derive(Debug, Default)]
pub struct Summary {
    /// What was read: a `record` or a `pair`.
    unit: &'static str,
    pub totals: Totals,
    /// Records that are not meant to hold a pair.
    pub skipped: u64,
    /// Records that gave their half to another record's pair.
    pub joined: u64,
    /// Some log was not read to its end, so pairs may be missing.
    pub is_partial: bool,
    /// Why the run ended before its sources did.
    pub stopped: Option<&'static str>,
    pub coverage: Option<Coverage>,
}

impl Summary {
    pub fn of(unit: &'static str) -> Summary {
        Summary { unit, ..Summary::default() }
    }

    /// `12 records`.
    pub fn read(&self) -> String {
        counted(self.totals.all() + self.skipped + self.joined, self.unit)
    }
}

/// One line, whose counts add up to its first number.
impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Totals { accepted, rejected, errors, undecided } = self.totals;
        let read = self.read();
        write!(
            f,
            "{read}: {accepted} accepted, {rejected} rejected, {}, {undecided} undecided",
            counted(errors, "error")
        )?;
        if self.joined > 0 {
            write!(f, ", {} joined to another", self.joined)?;
        }
        if self.skipped > 0 {
            write!(f, ", {} skipped", self.skipped)?;
        }
        self.stopped.map_or(Ok(()), |cause| write!(f, "; stopped early: {cause}"))
    }
}

/// `1 pair`, `2 pairs`.
pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
