//! Finds the condition that tells some rows from others.
//!
//! A condition is worth its words if it takes fewer bits to state it and list its mistakes than to list the rows.
//! That is what keeps a coincidence from becoming a rule.

use std::rc::Rc;

use super::atoms::path_cost;
use super::{Quantity, Scope};
use crate::learn::bits::Bits;
use crate::learn::plan::Test;

const MOST_ATOMS: usize = 6;
/// How many conditions of each length are grown further.
const BEAM: usize = 3;
/// What a further atom costs beyond its own bits.
const JOINT_COST: f64 = 3.0;

#[derive(Clone)]
pub struct Condition {
    pub test: Test,
    /// The rows where it holds.
    pub rows: Bits,
    pub cost: f64,
    /// The operator that binds loosest, if it has several atoms.
    joint: Option<Joint>,
}

#[derive(Clone, Copy, PartialEq)]
enum Joint {
    And,
    Or,
}

impl Condition {
    pub(super) fn atom(test: Test, cost: f64, rows: Bits) -> Condition {
        Condition { test, rows, cost, joint: None }
    }

    fn joined(&self, joint: Joint, atom: &Condition) -> Condition {
        let (own, other) = (&self.test.holds, &atom.test.holds);
        let (text, rows) = match (joint, self.joint) {
            (Joint::And, Some(Joint::Or)) => (format!("({own}) and {other}"), self.rows.and(&atom.rows)),
            (Joint::And, _) => (format!("{own} and {other}"), self.rows.and(&atom.rows)),
            (Joint::Or, _) => (format!("{own} or {other}"), self.rows.or(&atom.rows)),
        };
        Condition { test: Test::of(text), rows, cost: self.cost + atom.cost + JOINT_COST, joint: Some(joint) }
    }

    /// The rows of `yes` and `no` on which it is wrong.
    pub fn mistakes(&self, yes: &Bits, no: &Bits) -> Bits {
        yes.without(&self.rows).or(&no.and(&self.rows))
    }
}

/// The number with the fewest digits from `low` to `high`, and how many it has.
pub fn roundest(low: f64, high: f64) -> (f64, usize) {
    if low <= 0.0 && 0.0 <= high {
        return (0.0, 0);
    }
    let middle = f64::midpoint(low, high);
    let rounded = (0..15).filter_map(|places| Some((format!("{middle:.places$e}").parse().ok()?, places + 1)));
    rounded.into_iter().find(|(value, _)| (low..=high).contains(value)).unwrap_or((middle, 16))
}

/// How many rows that should and should not be taken.
type Counts = (usize, usize);

struct Separation<'s, 'a> {
    scope: &'s Scope<'a>,
    quantities: Vec<Rc<Quantity>>,
    yes: &'s Bits,
    no: &'s Bits,
    all: Counts,
    /// The binary logarithms of the factorials.
    factorials: Vec<f64>,
    /// Rows of one pair are not independent, so each counts for less.
    weight: f64,
}

impl Separation<'_, '_> {
    fn counts(&self, rows: &Bits) -> Counts {
        (rows.common(self.yes), rows.common(self.no))
    }

    /// The bits that it takes to list the mistakes of a condition that holds in so many rows.
    fn doubt(&self, taken: Counts) -> f64 {
        let listing = |(a, b): Counts| self.factorials[a + b] - self.factorials[a] - self.factorials[b];
        self.weight * (listing(taken) + listing((self.all.0 - taken.0, self.all.1 - taken.1)))
    }

    fn total(&self, condition: &Condition) -> f64 {
        condition.cost + self.doubt(self.counts(&condition.rows))
    }

    /// The best atoms by which to take some of the `open` rows, in addition to those `taken`.
    fn best_atoms(&self, open: &Bits, taken: Counts) -> Vec<Condition> {
        let (yes, no) = (self.yes.and(open), self.no.and(open));
        let within = (yes.len(), no.len());
        // Of an atom that holds in so many open rows: the score, and whether to negate it.
        let judge = |holds: Counts| {
            let negate = holds.0 * within.1 < holds.1 * within.0;
            let holds = if negate { (within.0 - holds.0, within.1 - holds.1) } else { holds };
            (self.doubt((taken.0 + holds.0, taken.1 + holds.1)), negate)
        };
        let thresholds =
            Vec::from_iter(self.quantities.iter().filter_map(|quantity| self.threshold(quantity, &yes, &no, &judge)));
        let mut scored = Vec::from_iter(self.scope.atoms().iter().chain(&thresholds).map(|atom| {
            let (doubt, negate) = judge((atom.rows.common(&yes), atom.rows.common(&no)));
            (doubt + atom.cost + if negate { 0.1 } else { 0.0 }, negate, atom)
        }));
        scored.sort_by(|a, b| a.0.total_cmp(&b.0));
        self.scope
            .attempt
            .spend(self.scope.rows.len() * (2 * self.quantities.len() + scored.len() / 32) + 5 * scored.len());
        let every_row: Bits = (0..self.scope.rows.len()).collect();
        let oriented = scored.into_iter().take(BEAM).map(|(_, negate, atom)| match negate {
            true => Condition::atom(atom.test.clone().negated(), atom.cost, every_row.without(&atom.rows)),
            false => atom.clone(),
        });
        oriented.collect()
    }

    /// The best comparison of a quantity with a round number.
    fn threshold(
        &self,
        quantity: &Quantity,
        yes: &Bits,
        no: &Bits,
        judge: &impl Fn(Counts) -> (f64, bool),
    ) -> Option<Condition> {
        let (values, mut above, mut best) = (&quantity.values, (0, 0), None::<(f64, f64, f64, bool)>);
        let rows = Vec::from_iter(quantity.ascending().iter().copied().filter(|&row| yes.has(row) || no.has(row)));
        let numbered =
            (rows.iter().filter(|&&row| yes.has(row)).count(), rows.iter().filter(|&&row| no.has(row)).count());
        for pair in rows.windows(2).rev() {
            above = (above.0 + usize::from(yes.has(pair[1])), above.1 + usize::from(no.has(pair[1])));
            let (low, high) = (values[pair[0]], values[pair[1]]);
            if high - low > 1e-9 {
                // A row without a number is neither above nor below, so the two tests are not each other's negation.
                let (upper, lower) = (judge(above), judge((numbered.0 - above.0, numbered.1 - above.1)));
                let is_upper = upper.0 < lower.0 || upper.0 == lower.0 && !upper.1;
                let doubt = upper.0.min(lower.0);
                if best.is_none_or(|best| doubt < best.0) {
                    best = Some((doubt, low, high, is_upper));
                }
            }
        }
        let (_, low, high, is_upper) = best?;
        let (bound, digits) =
            [roundest(low - 1e-10, low + 1e-10), roundest(high - 1e-10, high + 1e-10), roundest(low, high)]
                .into_iter()
                .min_by_key(|(bound, digits)| (*digits, bound % 5.0 != 0.0))?;
        let is_strict = bound - low < 1e-9;
        let is_above = |value: f64| if is_strict { value > bound } else { value >= bound };
        let (more, less) = if is_strict { (">", "<=") } else { (">=", "<") };
        let (own, opposite) = if is_upper { (more, less) } else { (less, more) };
        let mut test = Test::of(format!("{} {own} {bound}", quantity.xpath));
        if quantity.ascending().len() == values.len() {
            test.fails = format!("{} {opposite} {bound}", quantity.xpath);
        }
        let holds = quantity.ascending().iter().copied().filter(|&row| is_above(values[row]) == is_upper).collect();
        Some(Condition::atom(test, 8.0 + 2.0 * digits as f64 + path_cost(quantity.cost), holds))
    }

    fn grown(&self, condition: &Condition) -> Vec<Condition> {
        let taken = self.counts(&condition.rows);
        let mut longer = Vec::new();
        if taken.1 > 0 {
            let atoms = self.best_atoms(&condition.rows, (0, 0));
            longer.extend(atoms.iter().map(|atom| condition.joined(Joint::And, atom)));
        }
        if taken.0 < self.all.0 {
            let atoms = self.best_atoms(&self.yes.or(self.no).without(&condition.rows), taken);
            longer.extend(atoms.iter().map(|atom| condition.joined(Joint::Or, atom)));
        }
        // What changes the verdict on one pair alone would only describe that pair.
        longer.retain(|longer| {
            let mended = condition.mistakes(self.yes, self.no).without(&longer.mistakes(self.yes, self.no));
            self.scope.pairs(mended.iter()).len() >= 2
        });
        longer
    }
}

impl Scope<'_> {
    /// The condition that best takes the rows of `yes` and leaves those of `no`, if any is better than chance.
    /// It may still make mistakes.
    pub fn separate(&self, yes: &Bits, no: &Bits) -> Option<Condition> {
        let all = (yes.len(), no.len());
        let rarer = if all.0 < all.1 { yes } else { no };
        if rarer.is_empty() {
            return None;
        }
        let rare_pairs = self.pairs(rarer.iter()).len();
        let logarithms = (1..=all.0 + all.1).scan(0.0, |sum, factor| {
            *sum += (factor as f64).log2();
            Some(*sum)
        });
        let factorials = std::iter::once(0.0).chain(logarithms).collect();
        let weight = (rare_pairs as f64 / rarer.len() as f64).sqrt();
        let quantities = self.quantities().into_iter().take(if rare_pairs < 3 { 0 } else { 40 }).collect();
        let search = Separation { scope: self, quantities, yes, no, all, factorials, weight };

        let (mut best, mut least) = (None, search.doubt((0, 0)));
        let mut beam = search.best_atoms(&yes.or(no), (0, 0));
        for length in 1..=MOST_ATOMS {
            beam.sort_by(|a, b| search.total(a).total_cmp(&search.total(b)));
            beam.dedup_by(|a, b| a.rows == b.rows);
            beam.truncate(BEAM);
            let Some(first) = beam.first().filter(|first| search.total(first) < least) else { break };
            (best, least) = (Some(first.clone()), search.total(first));
            if length == MOST_ATOMS || search.doubt(search.counts(&first.rows)) < JOINT_COST + 5.0 {
                break;
            }
            beam = beam.iter().flat_map(|condition| search.grown(condition)).collect();
        }
        best
    }
}
