//! Rules for one text of the outputs.
//!
//! A text is a [`Formula`], which is a row of pieces, or a choice between formulas by conditions on the input.

mod arithmetic;
mod branches;
mod codes;
mod cuts;
mod formula;
mod free;
mod numerals;
mod search;
mod spans;
mod totals;

pub use cuts::other_case;
use formula::Formula;
use search::Means;

use super::bits::Bits;
use super::plan::{Draft, Place};
use super::scope::Scope;

/// A choice has at most so many arms.
const MOST_ARMS: usize = 7;

/// What an output shows at one visit.
#[derive(Clone, Copy)]
pub struct Shown<'a> {
    pub row: usize,
    pub text: &'a str,
}

fn rows_of<'a>(shown: impl IntoIterator<Item = &'a Shown<'a>>) -> Bits {
    shown.into_iter().map(|shown| shown.row).collect()
}

/// A few texts to try ideas on, before the best idea is held against all.
struct Probe<'s, 'a> {
    scope: &'s Scope<'a>,
    /// Each with the part of its text that is still to be explained.
    rests: Vec<Shown<'s>>,
    /// How many of them may be faulty.
    slack: usize,
}

impl Probe<'_, '_> {
    /// Whether all but the faulty pass the test. Most ideas are wrong, so it gives up early.
    fn mostly(&self, test: impl Fn(&Shown<'_>) -> bool) -> bool {
        self.rests.iter().filter(|rest| !test(rest)).nth(self.slack).is_none()
    }
}

pub fn learn(scope: &Scope<'_>, shown: &[Shown<'_>], place: &Place) -> Draft {
    Value { scope, place }.learn(shown, MOST_ARMS)
}

/// Rules that need neither a table nor a choice, and leave nothing open.
pub fn learn_plain(scope: &Scope<'_>, shown: &[Shown<'_>], place: &Place) -> Option<Draft> {
    search::find(scope, shown, Means::Computing).map(|formula| formula.draft(scope, shown, place))
}

#[derive(Clone, Copy)]
struct Value<'s, 'a> {
    scope: &'s Scope<'a>,
    place: &'s Place,
}

impl Value<'_, '_> {
    fn learn(self, shown: &[Shown<'_>], arms: usize) -> Draft {
        let find = || search::find(self.scope, shown, Means::All).unwrap_or_else(Formula::any_text);
        let mut formula = find();
        if !formula.is_computed()
            && arms == MOST_ARMS
            && self.scope.attempt.may_explore()
            && totals::discover(self.scope, shown)
        {
            formula = find();
        }
        let draft = formula.draft(self.scope, shown, self.place);
        if arms <= 1 || !self.scope.attempt.may_explore() {
            return draft;
        }
        let draft = draft.or_cheaper(self.with_exceptions(&formula, shown, arms));
        if formula.is_computed() { draft } else { self.with_branches(draft, shown, arms) }
    }
}
