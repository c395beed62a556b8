//! Counts through all the ways to make some choices, which are not known beforehand.
//!
//! The rules are run again and again. With two choices of two options each, the runs pick 0 0, 0 1, 1 0 and 1 1. A later
//! choice may depend on an earlier one, so the wheels after the one that turned are dropped, and made anew.

use crate::transducer::TextRule;
use crate::xpath::CellId;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// The values of one variable. Cells from before are not its to decide.
    Variable { floor: usize },
    /// As `Variable`, for the content of a document that is then compared. Text of a stated type may stay open.
    Document { floor: usize },
    /// Whole outputs, to print. With `takes_first`, the others are wanted only if that comes to nothing.
    Print { takes_first: bool },
    /// Whole outputs, for a later stage. With `carries`, open text may stay open.
    Stage { carries: bool },
}

/// The choices of one run. Each choice is a wheel, and [`Odometer::advance`] turns the last one that can still turn.
#[derive(Debug)]
pub struct Odometer {
    purpose: Purpose,
    /// What was picked, and out of how many.
    picks: Vec<(usize, usize)>,
    next: usize,
    /// How many rounds past its least an unbounded repeat is given.
    pub reach: u32,
    /// Something was left out, so the list is not all there is.
    pub is_partial: bool,
    /// A longer reach would list more.
    pub is_cut_short: bool,
}

/// One that only counts through choices.
impl Default for Odometer {
    fn default() -> Self {
        Odometer::new(Purpose::Print { takes_first: false }, 0)
    }
}

impl Odometer {
    pub fn new(purpose: Purpose, reach: u32) -> Self {
        Odometer { purpose, picks: Vec::new(), next: 0, reach, is_partial: false, is_cut_short: false }
    }

    pub fn pick(&mut self, options: usize) -> usize {
        if options <= 1 {
            return 0;
        }
        if self.next == self.picks.len() {
            self.picks.push((0, options));
        }
        self.next += 1;
        self.picks[self.next - 1].0.min(options - 1)
    }

    /// Moves on to the next run, if there is one.
    pub fn advance(&mut self) -> bool {
        self.picks.truncate(std::mem::take(&mut self.next));
        while let Some((picked, options)) = self.picks.pop() {
            if picked + 1 < options {
                self.picks.push((picked + 1, options));
                return true;
            }
        }
        false
    }

    pub fn covers(&self, cell: CellId) -> bool {
        match self.purpose {
            Purpose::Variable { floor } | Purpose::Document { floor } => cell.is_since(floor),
            Purpose::Print { .. } | Purpose::Stage { .. } => true,
        }
    }

    pub fn names_ids(&self) -> bool {
        matches!(self.purpose, Purpose::Print { .. })
    }

    /// Whether a group is to be left as it is written, which saves building it twice.
    pub fn keeps_order(&mut self) -> bool {
        self.purpose == Purpose::Print { takes_first: true } && self.pick(2) == 0
    }

    /// Whether a text can be left open for the later stages.
    pub fn carries(&self, rule: &TextRule) -> bool {
        let is_typed_in_document = matches!(self.purpose, Purpose::Document { .. }) && rule.kind.is_some();
        (self.purpose == Purpose::Stage { carries: true } || is_typed_in_document) && rule.may_stay_open()
    }
}
