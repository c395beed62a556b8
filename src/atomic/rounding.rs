//! The ways to round a number.

use std::cmp::Ordering;

use super::{Atomic, Decimal};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rounding {
    Floor,
    Ceiling,
    TowardsZero,
    /// To the nearest, with halves towards positive infinity, as `fn:round` does.
    HalfCeiling,
    /// To the nearest, with halves towards zero.
    HalfDown,
    HalfEven,
}

impl Rounding {
    /// Whether a number goes away from zero, given how the part that is dropped compares with a half. It is not zero.
    pub(super) fn goes_away(self, is_negative: bool, against_half: Ordering, is_odd: bool) -> bool {
        match self {
            Rounding::Floor => is_negative,
            Rounding::Ceiling => !is_negative,
            Rounding::TowardsZero => false,
            _ if against_half.is_ne() => against_half.is_gt(),
            Rounding::HalfCeiling => !is_negative,
            Rounding::HalfDown => false,
            Rounding::HalfEven => is_odd,
        }
    }

    /// The whole number for `value`, with its sign.
    pub fn of_double(self, value: f64) -> f64 {
        let (kept, dropped) = (value.trunc(), value.fract().abs());
        let goes_away = dropped > 0.0 && self.goes_away(value < 0.0, dropped.total_cmp(&0.5), kept % 2.0 != 0.0);
        if goes_away { kept + value.signum() } else { kept }
    }
}

impl Atomic {
    /// A number at `places`, in its own type or, if that is derived, as an `xs:integer`. Other values stay as they are.
    pub fn rounded(&self, places: i64, rounding: Rounding) -> Atomic {
        let exact = |value: f64| Decimal::exactly(value).map(|exact| Atomic::Decimal(exact.rounded(places, rounding)));
        match self {
            Atomic::Integer(_) if places >= 0 => self.clone(),
            Atomic::Double(value) if places == 0 => Atomic::Double(rounding.of_double(*value)),
            Atomic::Double(value) => {
                Atomic::Double(exact(*value).and_then(|near| near.as_double()).unwrap_or(*value).copysign(*value))
            }
            Atomic::Float(value) => {
                let near = exact((*value).into()).and_then(|near| near.as_float());
                Atomic::Float(near.unwrap_or(*value).copysign(*value))
            }
            Atomic::Decimal(value) => Atomic::Decimal(value.rounded(places, rounding)),
            _ => self.as_decimal().map_or_else(|| self.clone(), |value| Atomic::whole(value.rounded(places, rounding))),
        }
    }
}
