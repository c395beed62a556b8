//! Equality and order of atomic values.

use std::cmp::Ordering;

use super::arithmetic::promoted;
use super::{Atomic, AtomicType, Collation, Fallible, Fault, ImplicitZone};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Comparison {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

impl Comparison {
    /// `None` is the order of NaN and anything.
    #[inline]
    pub fn holds(self, order: Option<Ordering>) -> bool {
        match self {
            Comparison::Equal => order.is_some_and(Ordering::is_eq),
            Comparison::NotEqual => order.is_none_or(Ordering::is_ne),
            Comparison::Less => order.is_some_and(Ordering::is_lt),
            Comparison::LessOrEqual => order.is_some_and(Ordering::is_le),
            Comparison::Greater => order.is_some_and(Ordering::is_gt),
            Comparison::GreaterOrEqual => order.is_some_and(Ordering::is_ge),
        }
    }
}

/// What comparisons depend on beside their operands.
#[derive(Clone, Copy)]
pub struct Comparer<'a> {
    pub collation: Collation,
    pub zone: &'a ImplicitZone,
}

fn incomparable(left: &Atomic, right: &Atomic, how: &str) -> Fault {
    Fault::of_type(format!("{} and {} cannot be {how}", left.described(), right.described()))
}

impl Comparer<'_> {
    /// `eq`, or `None` if the types cannot be compared. An untyped value counts as a string, here and below.
    #[inline]
    pub fn equal(&self, left: &Atomic, right: &Atomic) -> Option<bool> {
        match (left, right) {
            (Atomic::Duration(_, a), Atomic::Duration(_, b)) => Some(a == b),
            (Atomic::QName(a), Atomic::QName(b)) => Some(a.is_same(b)),
            (Atomic::Moment(a), Atomic::Moment(b)) if a.kind == b.kind => Some(a.compare(b, self.zone).is_eq()),
            _ if let (Some(a), Some(b)) = (left.as_text(), right.as_text()) => Some(self.collation.equal(a, b)),
            _ => self.order_if_any(left, right).map(|order| Comparison::Equal.holds(order)),
        }
    }

    /// As `deep-equal` and `distinct-values` see it: NaN is itself, and what cannot be compared differs.
    pub fn same(&self, left: &Atomic, right: &Atomic) -> bool {
        self.equal(left, right) == Some(true) || left.is_nan() && right.is_nan()
    }

    fn order_if_any(&self, left: &Atomic, right: &Atomic) -> Option<Option<Ordering>> {
        use AtomicType::{Date, DateTime, Time};
        Some(Some(match (left, right) {
            (Atomic::Integer(a), Atomic::Integer(b)) => a.cmp(b),
            (Atomic::Boolean(a), Atomic::Boolean(b)) => a.cmp(b),
            (Atomic::Binary(kind, a), Atomic::Binary(other, b)) if kind == other => a.cmp(b),
            (Atomic::Duration(kind, a), Atomic::Duration(other, b))
                if kind == other && *kind != AtomicType::Duration =>
            {
                a.cmp(b)
            }
            (Atomic::Moment(a), Atomic::Moment(b)) => match (a.kind.primitive(), b.kind.primitive()) {
                (Date, Date) | (DateTime, DateTime) | (Time, Time) => a.compare(b, self.zone),
                _ => return None,
            },
            _ if let (Some(a), Some(b)) = (left.as_text(), right.as_text()) => self.collation.compare(a, b),
            _ if let (Some(a), Some(b)) = (left.as_decimal(), right.as_decimal()) => a.cmp(&b),
            _ if left.is_numeric() && right.is_numeric() => {
                let (a, b, _) = promoted(left, right);
                return Some(a.partial_cmp(&b));
            }
            _ => return None,
        }))
    }

    /// `Ok(None)` if one is NaN.
    pub fn order(&self, left: &Atomic, right: &Atomic) -> Fallible<Option<Ordering>> {
        self.order_if_any(left, right).ok_or_else(|| incomparable(left, right, "put in order"))
    }

    /// For sorting: NaN comes first.
    pub fn sort_order(&self, left: &Atomic, right: &Atomic) -> Fallible<Ordering> {
        Ok(self.order(left, right)?.unwrap_or_else(|| right.is_nan().cmp(&left.is_nan())))
    }

    /// `eq`, `lt` and their kin.
    #[inline]
    pub fn value(&self, left: &Atomic, comparison: Comparison, right: &Atomic) -> Fallible<bool> {
        if !matches!(comparison, Comparison::Equal | Comparison::NotEqual) {
            return Ok(comparison.holds(self.order(left, right)?));
        }
        let is_equal = self.equal(left, right).ok_or_else(|| incomparable(left, right, "compared"))?;
        Ok(is_equal == (comparison == Comparison::Equal))
    }

    /// `=`, `<` and their kin on one pair: an untyped value first takes the type of the other.
    pub fn general(&self, left: &Atomic, comparison: Comparison, right: &Atomic) -> Fallible<bool> {
        let like = |untyped: &Atomic, other: &Atomic| match other {
            _ if other.is_numeric() => untyped.cast(AtomicType::Double),
            Atomic::Duration(kind, _) => untyped.cast(*kind),
            Atomic::QName(_) => untyped.cast_with(AtomicType::QName, &|_| None),
            _ => untyped.cast(other.kind().primitive()),
        };
        match (left, right) {
            (Atomic::Untyped(_), _) if right.as_text().is_none() => self.value(&like(left, right)?, comparison, right),
            (_, Atomic::Untyped(_)) if left.as_text().is_none() => self.value(left, comparison, &like(right, left)?),
            _ => self.value(left, comparison, right),
        }
    }
}
