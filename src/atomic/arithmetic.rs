//! The arithmetic operators, on numbers, durations and dates.

use super::AtomicType::{self, DayTimeDuration, YearMonthDuration};
use super::{Atomic, Decimal, Duration, Fallible, Fault, ImplicitZone, Rounding, duration};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    IntegerDivide,
    Modulo,
}

use Operator::*;

impl Operator {
    pub fn symbol(self) -> &'static str {
        ["+", "-", "*", "div", "idiv", "mod"][self as usize]
    }

    /// An untyped operand counts as a double.
    #[inline]
    pub fn apply(self, left: &Atomic, right: &Atomic, zone: &ImplicitZone) -> Fallible<Atomic> {
        match (left, right) {
            (Atomic::Integer(a), Atomic::Integer(b)) if let Some(result) = self.on_small(*a, *b) => Ok(result.into()),
            (Atomic::Double(a), Atomic::Double(b)) if self != IntegerDivide => Ok(self.on_doubles(*a, *b).into()),
            _ => self.on_any(left, right, zone),
        }
    }

    #[inline]
    fn on_small(self, a: i64, b: i64) -> Option<i64> {
        match self {
            Add => a.checked_add(b),
            Subtract => a.checked_sub(b),
            Multiply => a.checked_mul(b),
            Divide => None,
            IntegerDivide => a.checked_div(b),
            Modulo => a.checked_rem(b),
        }
    }

    /// For `idiv`, the quotient before it is cut.
    #[inline]
    pub fn on_doubles(self, a: f64, b: f64) -> f64 {
        match self {
            Add => a + b,
            Subtract => a - b,
            Multiply => a * b,
            Divide | IntegerDivide => a / b,
            Modulo => a % b,
        }
    }

    fn on_any(self, left: &Atomic, right: &Atomic, zone: &ImplicitZone) -> Fallible<Atomic> {
        match (left, right) {
            (Atomic::Untyped(_), _) => self.apply(&left.cast(AtomicType::Double)?, right, zone),
            (_, Atomic::Untyped(_)) => self.apply(left, &right.cast(AtomicType::Double)?, zone),
            _ if left.is_numeric() && right.is_numeric() => self.on_numbers(left, right),
            _ => self.on_times(left, right, zone)?.ok_or_else(|| {
                let (symbol, left, right) = (self.symbol(), left.described(), right.described());
                Fault::of_type(format!("`{symbol}` cannot be applied to {left} and {right}"))
            }),
        }
    }

    fn on_numbers(self, left: &Atomic, right: &Atomic) -> Fallible<Atomic> {
        if let (Some(a), Some(b)) = (left.as_decimal(), right.as_decimal()) {
            let result = match self {
                Add => a.plus(&b),
                Subtract => a.plus(&b.negated()),
                Multiply => a.times(&b),
                Divide => {
                    let scale = |operand: &Atomic, value: &Decimal| {
                        if operand.is_integer() && value.to_i64().is_some() { 0 } else { value.scale() }
                    };
                    a.divided_by(&b, scale(left, &a) - scale(right, &b))
                }
                IntegerDivide => a.quotient(&b, 0, Rounding::TowardsZero),
                Modulo => a.remainder(&b),
            }?;
            let is_integer = self == IntegerDivide || self != Divide && left.is_integer() && right.is_integer();
            return Ok(if is_integer { Atomic::whole(result) } else { result.into() });
        }
        let (a, b, are_floats) = promoted(left, right);
        // A double has so many more digits than a float that rounding twice does no harm.
        let result = self.on_doubles(a, b);
        let result = if are_floats { Atomic::Float(result as f32) } else { Atomic::Double(result) };
        match self {
            IntegerDivide if b == 0.0 => Err(Fault::new("FOAR0001", "a number is divided by zero")),
            IntegerDivide => (result.cast(AtomicType::Integer))
                .map_err(|_| Fault::new("FOAR0002", format!("`idiv` gives {}, which is no integer", result.string()))),
            _ => Ok(result),
        }
    }

    /// `Ok(None)` if the operator is not defined on these types.
    fn on_times(self, left: &Atomic, right: &Atomic, zone: &ImplicitZone) -> Fallible<Option<Atomic>> {
        let sign = if self == Subtract { -1 } else { 1 };
        let can_shift = |value: &Atomic| {
            matches!(value.kind().primitive(), AtomicType::DateTime | AtomicType::Date | AtomicType::Time)
        };
        Ok(Some(match (left, self, right) {
            (Atomic::Duration(AtomicType::Duration, _), ..) | (.., Atomic::Duration(AtomicType::Duration, _)) => {
                return Ok(None);
            }
            (Atomic::Duration(kind, a), Add | Subtract, Atomic::Duration(other, b)) if kind == other => {
                let sum = Duration { months: a.months + sign * b.months, time: a.time + sign * b.time };
                Atomic::duration(*kind, sum.checked()?)
            }
            (Atomic::Duration(kind, a), Divide, Atomic::Duration(other, b)) if kind == other => {
                Divide.on_numbers(&size(a).into(), &size(b).into())?
            }
            (Atomic::Duration(kind, a), Multiply | Divide, factor) | (factor, Multiply, Atomic::Duration(kind, a))
                if factor.is_numeric() =>
            {
                Atomic::duration(*kind, self.scale(*kind, a, factor)?)
            }
            (Atomic::Moment(a), Subtract, Atomic::Moment(b))
                if can_shift(left) && a.kind.primitive() == b.kind.primitive() =>
            {
                Atomic::duration(DayTimeDuration, Duration::of_time(a.since(b, zone)))
            }
            (value @ Atomic::Moment(moment), Add | Subtract, Atomic::Duration(kind, by))
            | (Atomic::Duration(kind, by), Add, value @ Atomic::Moment(moment))
                if can_shift(value) && (moment.has_month() || *kind == DayTimeDuration) =>
            {
                moment.plus(Duration { months: sign * by.months, time: sign * by.time })?.into()
            }
            _ => return Ok(None),
        }))
    }

    /// Multiplies or divides a duration by a number.
    fn scale(self, kind: AtomicType, duration: &Duration, factor: &Atomic) -> Fallible<Duration> {
        if factor.is_nan() {
            return Err(Fault::new("FOCA0005", "a duration is multiplied or divided by NaN"));
        }
        let scaled = match factor.as_decimal().or_else(|| Decimal::shortest(factor.number())) {
            None if self == Divide => Some(0.into()),
            Some(factor) if self == Divide => size(duration).quotient(&factor, 18, Rounding::HalfDown).ok(),
            factor => factor.and_then(|factor| size(duration).times(&factor).ok()),
        };
        let units = |places| {
            let shifted = scaled.as_ref()?.shifted(places).ok()?;
            shifted.rounded(0, Rounding::HalfCeiling).to_i128().filter(|&units| units != i128::MIN)
        };
        let result = match kind {
            YearMonthDuration => units(0).map(|months| Duration { months, time: 0 }),
            _ => units(9).map(Duration::of_time),
        };
        result.ok_or_else(duration::too_long)?.checked()
    }
}

/// The months or the seconds of a duration that has only one of them.
fn size(duration: &Duration) -> Decimal {
    if duration.months == 0 { Decimal::scaled(duration.time, 9) } else { Decimal::scaled(duration.months, 0) }
}

/// Two numbers that are not both exact, in their common type, and whether that is `xs:float`.
pub(super) fn promoted(left: &Atomic, right: &Atomic) -> (f64, f64, bool) {
    if matches!(left, Atomic::Double(_)) || matches!(right, Atomic::Double(_)) {
        return (left.number(), right.number(), false);
    }
    let narrowed = |value: &Atomic| value.as_float().map_or(f64::NAN, f64::from);
    (narrowed(left), narrowed(right), true)
}

impl Atomic {
    /// Unary minus, or with `is_negated` false, unary plus.
    pub fn signed(&self, is_negated: bool) -> Fallible<Atomic> {
        Ok(match self {
            Atomic::Untyped(_) => return self.cast(AtomicType::Double)?.signed(is_negated),
            _ if !is_negated && self.is_numeric() => self.clone(),
            Atomic::Double(value) => Atomic::Double(-value),
            Atomic::Float(value) => Atomic::Float(-value),
            Atomic::Decimal(value) => value.negated().into(),
            _ if let Some(value) = self.as_decimal() => Atomic::whole(value.negated()),
            _ => return Err(Fault::of_type(format!("{} is not a number, so it cannot have a sign", self.described()))),
        })
    }
}
