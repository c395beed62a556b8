//! Finds the arithmetic that gives some numbers: up to three quantities, a constant factor or offset, and rounding.

use std::rc::Rc;

use crate::learn::scope::{Quantity, Scope, roundest};
use crate::learn::tally::distinct;

/// How many of the cheapest quantities are combined in twos and in threes.
const IN_TWOS: usize = 30;
const IN_THREES: usize = 10;
/// A constant with more digits than this is fitted to chance.
const MOST_DIGITS: usize = 6;

/// The numbers that some rows show.
pub struct Target {
    pub rows: Vec<usize>,
    pub values: Vec<f64>,
    /// The worth of their last place.
    pub unit: f64,
    pub slack: usize,
}

/// At a tie either neighbour will do, since programs differ there.
pub fn rounds_to(exact: f64, shown: f64, unit: f64) -> bool {
    (exact - shown).abs() <= unit / 2.0 + 1e-11 * shown.abs().max(1.0)
}

/// A way to combine two or three numbers, with `a`, `b` and `c` for them in its XPath.
type Form = (&'static str, usize, fn(f64, f64, f64) -> f64);

const ONE: Form = ("{a}", 0, |a, _, _| a);

/// The first two do not depend on the order of `a` and `b`.
const TWOS: [Form; 6] = [
    ("{a} * {b}", 1, |a, b, _| a * b),
    ("{a} + {b}", 1, |a, b, _| a + b),
    ("{a} - {b}", 1, |a, b, _| a - b),
    ("{a} div {b}", 2, |a, b, _| a / b),
    ("{a} * (100 + {b}) div 100", 3, |a, b, _| a * (100.0 + b) / 100.0),
    ("{a} * (100 - {b}) div 100", 3, |a, b, _| a * (100.0 - b) / 100.0),
];

/// None depends on the order of `a` and `b`.
const THREES: [Form; 11] = [
    ("{a} * {b} * {c}", 2, |a, b, c| a * b * c),
    ("{a} * {b} + {c}", 2, |a, b, c| a * b + c),
    ("{a} * {b} - {c}", 2, |a, b, c| a * b - c),
    ("{a} + {b} + {c}", 2, |a, b, c| a + b + c),
    ("{a} + {b} - {c}", 2, |a, b, c| a + b - c),
    ("{c} - {a} - {b}", 2, |a, b, c| c - a - b),
    ("({a} + {b}) * {c}", 3, |a, b, c| (a + b) * c),
    ("{a} * {b} div {c}", 3, |a, b, c| a * b / c),
    ("{a} * {b} * (100 + {c}) div 100", 4, |a, b, c| a * b * (100.0 + c) / 100.0),
    ("{a} * {b} * (100 - {c}) div 100", 4, |a, b, c| a * b * (100.0 - c) / 100.0),
    ("{a} * {b} * (1 - {c})", 4, |a, b, c| a * b * (1.0 - c)),
];

#[derive(Clone, Copy, PartialEq)]
enum Rounding {
    Nearest,
    Floor,
    Ceiling,
}

/// What is done to a combination at last, in this order.
#[derive(Clone, Copy)]
struct Finish {
    factor: f64,
    divisor: f64,
    offset: f64,
    modulus: Option<f64>,
    rounding: Rounding,
    /// Of all its constants.
    digits: usize,
}

const AS_IT_IS: Finish =
    Finish { factor: 1.0, divisor: 1.0, offset: 0.0, modulus: None, rounding: Rounding::Nearest, digits: 0 };

impl Finish {
    fn apply(&self, value: f64, unit: f64) -> f64 {
        let value = value * self.factor / self.divisor + self.offset;
        let value = self.modulus.map_or(value, |modulus| value % modulus);
        let scale = (1.0 / unit).round();
        match self.rounding {
            Rounding::Nearest => value,
            Rounding::Floor => (value * scale).floor() / scale,
            Rounding::Ceiling => (value * scale).ceil() / scale,
        }
    }

    fn cost(&self) -> usize {
        self.digits + usize::from(self.digits > 0) + 2 * usize::from(self.rounding != Rounding::Nearest)
    }

    fn xpath(&self, mut text: String, form: &Form, unit: f64) -> String {
        let is_sum = form.0.rsplit(')').next().is_some_and(|end| end.contains(['+', '-']));
        if is_sum && (self.factor != 1.0 || self.divisor != 1.0 || self.modulus.is_some()) {
            text = format!("({text})");
        }
        let sign = if self.offset < 0.0 { "-" } else { "+" };
        let steps = [
            ("*", self.factor, 1.0),
            ("div", self.divisor, 1.0),
            (sign, self.offset.abs(), 0.0),
            ("mod", self.modulus.unwrap_or(0.0), 0.0),
        ];
        for (operator, constant, _) in steps.into_iter().filter(|(_, constant, neutral)| constant != neutral) {
            text = format!("{text} {operator} {constant}");
        }
        let (function, scale) =
            (if self.rounding == Rounding::Floor { "floor" } else { "ceiling" }, (1.0 / unit).round());
        match self.rounding {
            Rounding::Nearest => text,
            _ if unit == 1.0 => format!("{function}({text})"),
            _ => format!("{function}(({text}) * {scale}) div {scale}"),
        }
    }
}

struct Found {
    form: &'static Form,
    operands: [usize; 3],
    finish: Finish,
    cost: usize,
}

struct Search<'t> {
    target: &'t Target,
    quantities: Vec<Rc<Quantity>>,
    /// The quantities at the target's rows.
    probed: Vec<Vec<f64>>,
    /// The places of the largest targets, which tell most about a factor.
    anchors: Vec<usize>,
    /// How many values the target has, which bounds how much may be fitted to it.
    variety: usize,
    best: Option<Found>,
}

pub fn find(scope: &Scope<'_>, target: &Target) -> Option<Quantity> {
    let variety = distinct(target.values.iter().map(|value| value.to_bits()));
    if variety < 2 {
        return None;
    }
    let mut quantities = scope.quantities();
    quantities.retain(|quantity| {
        target.rows.iter().filter(|&&row| !quantity.values[row].is_finite()).count() <= target.slack
    });
    let probed =
        quantities.iter().map(|quantity| target.rows.iter().map(|&row| quantity.values[row]).collect()).collect();
    let mut anchors = Vec::from_iter(0..target.rows.len());
    anchors.sort_by(|&a, &b| target.values[b].abs().total_cmp(&target.values[a].abs()));
    anchors.dedup_by_key(|index| target.values[*index].to_bits());
    anchors.truncate(4);
    let count = quantities.len();
    let mut search = Search { target, quantities, probed, anchors, variety, best: None };

    (0..count).for_each(|a| search.consider(&ONE, [a; 3]));
    let is_settled = |search: &Search<'_>, cost: usize| search.best.as_ref().is_some_and(|best| best.cost <= cost);
    let pairs = |most: usize| (0..count.min(most)).flat_map(move |b| (0..b).map(move |a| (a, b)));
    if variety >= 3 && target.rows.len() >= 4 && !is_settled(&search, 5) {
        for ((a, b), (index, form)) in
            pairs(IN_TWOS).flat_map(|pair| TWOS.iter().enumerate().map(move |form| (pair, form)))
        {
            search.consider(form, [a, b, b]);
            if index >= 2 {
                search.consider(form, [b, a, a]);
            }
        }
        scope.attempt.spend(100 * count.min(IN_TWOS).pow(2));
    }
    if variety >= 5 && search.best.is_none() && scope.attempt.may_explore() {
        for ((a, b), c) in pairs(IN_THREES).flat_map(|pair| (0..count.min(IN_THREES)).map(move |c| (pair, c))) {
            THREES.iter().filter(|_| c != a && c != b).for_each(|form| search.consider(form, [a, b, c]));
        }
        scope.attempt.spend(100 * count.min(IN_THREES).pow(3));
    }

    let Found { form, operands, finish, cost } = search.best?;
    let [a, b, c] = operands.map(|index| &search.quantities[index]);
    let values =
        (0..scope.rows.len()).map(|row| finish.apply(form.2(a.values[row], b.values[row], c.values[row]), target.unit));
    let pieces = form.0.split(['{', '}']).map(|piece| match piece {
        "a" => &a.xpath,
        "b" => &b.xpath,
        "c" => &c.xpath,
        _ => piece,
    });
    Some(Quantity::new(finish.xpath(pieces.collect(), form, target.unit), cost, values.collect()))
}

impl Search<'_> {
    fn consider(&mut self, form: &'static Form, operands: [usize; 3]) {
        let (Target { values, unit, slack, .. }, [a, b, c]) = (self.target, operands.map(|index| &self.probed[index]));
        let value = |index: usize| form.2(a[index], b[index], c[index]);
        let is_alone = operands[0] == operands[1];
        let own = 1 + usize::from(!is_alone) + usize::from(operands[1] != operands[2]);
        let base = form.1 + operands[..own].iter().map(|&index| self.quantities[index].cost).sum::<usize>();
        let mut best = self.best.take();
        let mut attempt = |finish: Finish| {
            let is_wrong = |index: &usize| !rounds_to(finish.apply(value(*index), *unit), values[*index], *unit);
            let misses = (0..values.len()).filter(is_wrong).take(slack + 1).count();
            let cost = base + finish.cost() + 6 * misses;
            if misses <= *slack && finish.digits <= MOST_DIGITS && best.as_ref().is_none_or(|best| cost < best.cost) {
                best = Some(Found { form, operands, finish, cost });
            }
        };
        attempt(AS_IT_IS);
        if self.variety >= 3 && values.len() >= 5 {
            let points = self.anchors.iter().map(|&index| (value(index), values[index]));
            let mut known = [(f64::NAN, f64::NAN); 4];
            known.iter_mut().zip(points).for_each(|(slot, point)| *slot = point);
            self.fitted(&known, is_alone, &value, &mut attempt);
        }
        self.best = best;
    }

    /// Tries the constants that two of the points, each a combination with its target, agree on.
    fn fitted(
        &self,
        points: &[(f64, f64); 4],
        is_alone: bool,
        value: &impl Fn(usize) -> f64,
        attempt: &mut impl FnMut(Finish),
    ) {
        let Target { values, unit, slack, .. } = self.target;
        let unit = unit.max(1e-9);
        let roundings: &[_] = if self.target.unit > 0.0 {
            &[(Rounding::Nearest, -0.5), (Rounding::Floor, 0.0), (Rounding::Ceiling, -1.0)]
        } else {
            &[(Rounding::Nearest, -0.5)]
        };
        let mostly = |fits: &dyn Fn(f64, f64) -> bool| {
            (0..values.len()).filter(|&index| !fits(value(index), values[index])).nth(*slack).is_none()
        };
        for (index, &(x, y)) in points.iter().enumerate().take(3).filter(|(_, point)| point.0.is_finite()) {
            let others = &points[index + 1..];
            let is_scaled = |a: f64, b: f64| (a * y / x - b).abs() <= unit * (1.0 + (a / x).abs());
            if x != 0.0 && others.iter().any(|&(a, b)| is_scaled(a, b)) && mostly(&is_scaled) {
                for &(rounding, below) in roundings {
                    // Every point narrows the factors that are left, but for those that would leave none.
                    let range = |x: f64, y: f64| {
                        let (a, b) = ((y + below * unit) / x, (y + (below + 1.0) * unit) / x);
                        (a.min(b), a.max(b))
                    };
                    let (low, high) = (0..values.len()).map(|index| range(value(index), values[index])).fold(
                        range(x, y),
                        |(low, high), next| {
                            if next.0 <= high && low <= next.1 {
                                (low.max(next.0), high.min(next.1))
                            } else {
                                (low, high)
                            }
                        },
                    );
                    let (factor, digits) = roundest(low - low.abs() * 1e-12, high + high.abs() * 1e-12);
                    let (divisor, divisor_digits) = roundest((1.0 - 1e-12) / high, (1.0 + 1e-12) / low);
                    if low > 0.0 && high < 1.0 && divisor_digits <= digits {
                        attempt(Finish { divisor, rounding, digits: divisor_digits, ..AS_IT_IS });
                    }
                    attempt(Finish { factor, rounding, digits: if factor == 1.0 { 0 } else { digits }, ..AS_IT_IS });
                }
            }
            if others.iter().any(|&(a, b)| (b - a - (y - x)).abs() <= unit) {
                let (offset, digits) = roundest(y - x - unit / 2.0, y - x + unit / 2.0);
                attempt(Finish { offset, digits, ..AS_IT_IS });
            }
            if is_alone && self.variety >= 4 {
                self.straight_line((x, y), value, attempt);
            }
        }
        if is_alone && unit == 1.0 && self.variety >= 4 {
            for modulus in [7.0, 10.0, 12.0, 24.0, 60.0, 97.0, 100.0, 1000.0] {
                attempt(Finish { modulus: Some(modulus), digits: 3, ..AS_IT_IS });
            }
        }
    }

    /// Tries a factor and an offset together, by the line from this point to one of the least targets.
    fn straight_line(&self, (x, y): (f64, f64), value: &impl Fn(usize) -> f64, attempt: &mut impl FnMut(Finish)) {
        let (values, unit) = (&self.target.values, self.target.unit.max(1e-9));
        let Some(least) = (0..values.len()).min_by(|&a, &b| values[a].abs().total_cmp(&values[b].abs())) else {
            return;
        };
        let (slope, error) = ((y - values[least]) / (x - value(least)), unit / (x - value(least)).abs());
        let is_near = |index: usize| (y + slope * (value(index) - x) - values[index]).abs() <= 3.0 * unit;
        if slope.is_finite() && (0..values.len()).filter(|&index| !is_near(index)).nth(self.target.slack).is_none() {
            for error in [error / 1000.0, error] {
                let (factor, factor_digits) = roundest(slope - error, slope + error);
                let (offset, offset_digits) = roundest(y - factor * x - unit / 2.0, y - factor * x + unit / 2.0);
                attempt(Finish { factor, offset, digits: factor_digits + offset_digits + 1, ..AS_IT_IS });
            }
        }
    }
}
