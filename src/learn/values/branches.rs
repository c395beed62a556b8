//! Texts that follow one formula under some condition on the input, and another elsewhere.

use super::cuts::Cut;
use super::formula::{Formula, Piece};
use super::{Shown, Value, rows_of, search};
use crate::learn::bits::Bits;
use crate::learn::plan::Draft;
use crate::learn::scope::Condition;
use crate::learn::tally::{Map, Set, grouped, ranked};

/// How many parts of the rows are searched for a formula of their own.
const MOST_PARTS: usize = 28;
const MOST_FORMULAS: usize = 6;

impl Value<'_, '_> {
    fn split<'t>(shown: &[Shown<'t>], condition: &Condition) -> (Vec<Shown<'t>>, Vec<Shown<'t>>) {
        shown.iter().partition(|shown| condition.rows.has(shown.row))
    }

    /// The few texts that a formula misses are no faults if the input tells which they are.
    pub(super) fn with_exceptions(self, formula: &Formula, shown: &[Shown<'_>], arms: usize) -> Option<Draft> {
        let misses = formula.misses(self.scope, shown);
        if self.scope.pairs(misses.iter()).len() < 2 {
            return None;
        }
        let condition = self.scope.separate(&misses, &rows_of(shown).without(&misses))?;
        let (special, usual) = Self::split(shown, &condition);
        if special.is_empty() || special.len() * 2 > shown.len() {
            return None;
        }
        let exception = self.learn(&special, arms / 2);
        let rule = self.with_exceptions(formula, &usual, arms - 1).filter(|_| arms > 2);
        let rule = formula.draft(self.scope, &usual, self.place).or_cheaper(rule);
        // An exception that is only a wildcard would let these pairs pass unseen.
        (exception.unchecked == 0).then(|| exception.or_else(condition.test, rule))
    }

    /// The cheaper of `draft` and a choice between formulas.
    pub(super) fn with_branches(self, draft: Draft, shown: &[Shown<'_>], arms: usize) -> Draft {
        let mut formulas = self.simple_formulas(shown);
        let mut best = draft.or_cheaper(self.choice(&formulas, shown, arms));
        if best.unchecked > 0 && self.scope.attempt.may_explore() {
            let known = formulas.len();
            self.add_formulas_of_parts(&mut formulas, shown);
            if formulas.len() > known {
                best = best.or_cheaper(self.choice(&formulas, shown, arms));
            }
        }
        best
    }

    /// Keeps a formula by the rows that it gives, if those are enough to matter.
    fn keep(self, formulas: &mut Map<Bits, Formula>, formula: Formula, shown: &[Shown<'_>]) {
        let covered = rows_of(shown).without(&formula.misses(self.scope, shown));
        if self.scope.pairs(covered.iter()).len() >= 3 && covered.len() * 50 >= shown.len() {
            formulas.entry(covered).or_insert(formula);
        }
    }

    /// Frequent constants, and copies.
    fn simple_formulas(self, shown: &[Shown<'_>]) -> Map<Bits, Formula> {
        let mut formulas = Map::default();
        for (text, _) in ranked(shown.iter().map(|shown| shown.text)).into_iter().take(MOST_FORMULAS) {
            self.keep(&mut formulas, Formula::fixed(text), shown);
        }
        for (source, text) in self.scope.texts.iter().enumerate() {
            let is_copy = |shown: &&Shown<'_>| !shown.text.is_empty() && text.values[shown.row] == shown.text;
            if !text.is_part && shown.iter().take(200).filter(is_copy).count() * 20 > shown.len().min(200) {
                self.keep(&mut formulas, Formula::of(Piece::Cut(Cut::whole(source))), shown);
            }
        }
        formulas
    }

    /// Searches rows that are alike in their outputs or their inputs.
    fn add_formulas_of_parts(self, formulas: &mut Map<Bits, Formula>, shown: &[Shown<'_>]) {
        let all = rows_of(shown);
        let mut parts = vec![formulas.keys().fold(all.clone(), |rest, covered| rest.without(covered))];
        let marks = |text: &str| String::from_iter(text.chars().filter(|c| !c.is_alphanumeric()).take(12));
        let starts = |text: &str| String::from_iter(text.chars().take(2));
        for key in [&marks as &dyn Fn(&str) -> String, &starts] {
            let mut groups =
                Vec::from_iter(grouped(shown.iter().map(|shown| (key(shown.text), shown.row))).into_values());
            groups.sort_by_key(|rows| std::cmp::Reverse(rows.len()));
            parts.extend(groups.into_iter().take(3).filter(|rows| rows.len() * 8 > shown.len()).map(Bits::from_iter));
        }
        for quantity in self.scope.quantities().iter().take(3) {
            let mut rows = Vec::from_iter(all.iter().filter(|&row| quantity.values[row].is_finite()));
            rows.sort_by(|&a, &b| quantity.values[a].total_cmp(&quantity.values[b]));
            let fifth = rows.len() / 5;
            parts.extend([&rows[..fifth], &rows[rows.len() - fifth..]].map(|end| Bits::from_iter(end.iter().copied())));
        }
        parts.extend(
            self.scope.atoms().iter().take(200).flat_map(|atom| [all.and(&atom.rows), all.without(&atom.rows)]),
        );
        let parts = Set::from_iter(parts.into_iter().filter(|rows| rows.len() >= 6 && rows.len() < all.len()));
        for rows in parts.iter().take(MOST_PARTS) {
            if !self.scope.attempt.may_explore()
                || formulas.keys().any(|covered| covered.common(rows) * 5 >= rows.len() * 4)
            {
                continue;
            }
            let part = Vec::from_iter(shown.iter().copied().filter(|shown| rows.has(shown.row)));
            if let Some(formula) = search::guess(self.scope, &part) {
                self.keep(formulas, formula, shown);
            }
        }
    }

    /// Starts with the formula whose condition takes most rows, and learns the other rows afresh.
    fn choice(self, formulas: &Map<Bits, Formula>, shown: &[Shown<'_>], arms: usize) -> Option<Draft> {
        let all = rows_of(shown);
        let mut largest = Vec::from_iter(formulas);
        largest.sort_by_key(|(covered, _)| std::cmp::Reverse(covered.len()));
        largest.truncate(MOST_FORMULAS);
        let options = largest.iter().flat_map(|&(covered, formula)| {
            // Where a formula that gives more agrees with this one, the condition may go either way.
            let shared =
                largest.iter().filter(|other| other.0 != covered && other.0.without(covered).len() * 20 > all.len());
            let own = shared.fold(covered.clone(), |own, other| own.without(other.0));
            let option = |wanted: &Bits| {
                let condition = self.scope.separate(wanted, &all.without(covered))?;
                let taken = all.and(&condition.rows);
                self.scope.as_faults(&taken.without(covered), &taken)?;
                let is_complete = wanted.without(&taken).len() * 20 <= wanted.len();
                (taken.len() < all.len() && taken.len() * 50 >= all.len()).then_some((
                    is_complete,
                    taken.len(),
                    condition,
                    formula,
                ))
            };
            [option(covered), (own != *covered).then(|| option(&own)).flatten()].into_iter().flatten()
        });
        let worth = |option: &(bool, usize, Condition, &Formula)| (option.0, option.1 as f64 / option.2.cost.powi(3));
        let (is_complete, _, condition, formula) =
            options.max_by(|a, b| worth(a).partial_cmp(&worth(b)).unwrap_or(std::cmp::Ordering::Equal))?;
        let (taken, others) = Self::split(shown, &condition);
        let otherwise = self.learn(&others, if is_complete { arms - 1 } else { arms / 2 });
        // Before a wildcard, a small arm would only be an example.
        (otherwise.unchecked == 0 || is_complete && taken.len() * 4 >= shown.len())
            .then(|| formula.draft(self.scope, &taken, self.place).or_else(condition.test, otherwise))
    }
}
