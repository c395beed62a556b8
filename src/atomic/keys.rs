//! Atomic values as keys of hash tables, for the two kinds of sameness that XPath has.

use std::hash::{Hash, Hasher};
use std::rc::Rc;

use super::{Atomic, AtomicType, Collation, Comparer, Decimal, Duration, ImplicitZone};

/// Two are equal where [`Comparer::same`] says so of their values: for `distinct-values`, groups and `xsl:key`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct EqualityKey(Form);

/// Two are equal where `op:same-key` says so, which takes no collation or zone and never rounds a number.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct MapKey(Form);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Form {
    Text(Rc<str>),
    Collated(Vec<u32>),
    Number(Promotable),
    Exact(Decimal),
    /// The type, whether a zone is stated where that counts, and the time in UTC.
    Instant(AtomicType, bool, i128),
    Duration(Duration),
    Name(Rc<str>, Rc<str>),
    Other(Atomic),
}

/// A number that equals those of other types after promotion.
#[derive(Clone, Debug)]
struct Promotable(Atomic);

impl PartialEq for Promotable {
    fn eq(&self, other: &Promotable) -> bool {
        let comparer = Comparer { collation: Collation::Codepoint, zone: &ImplicitZone::default() };
        comparer.same(&self.0, &other.0)
    }
}

impl Eq for Promotable {}

impl Hash for Promotable {
    fn hash<H: Hasher>(&self, state: &mut H) {
        // A decimal equals the float nearest to it, so only a float's digits may count. Those of an integer that no
        // float holds count too, or long serial numbers would all collide.
        let value = self.0.number();
        let is_long_integer = value.fract() == 0.0 && value.abs() > f64::from(1 << f32::MANTISSA_DIGITS);
        let kept = if is_long_integer { value } else { f64::from(value as f32) + 0.0 };
        (!kept.is_nan()).then_some(kept.to_bits()).hash(state);
    }
}

impl Form {
    /// For the values on which both kinds of key agree.
    fn of(value: &Atomic) -> Form {
        match value {
            Atomic::Duration(_, duration) => Form::Duration(**duration),
            Atomic::QName(name) => Form::Name(name.namespace.clone(), name.local.clone()),
            _ => value.as_text().map_or_else(|| Form::Other(value.clone()), |text| Form::Text(text.clone())),
        }
    }
}

impl Comparer<'_> {
    pub fn key(&self, value: &Atomic) -> EqualityKey {
        EqualityKey(match value {
            Atomic::Moment(moment) => {
                Form::Instant(moment.kind.primitive(), false, moment.instant_in(self.zone.for_key(moment.zone)))
            }
            _ if value.is_numeric() => Form::Number(Promotable(value.clone())),
            _ => match value.as_text() {
                Some(text) if self.collation != Collation::Codepoint => Form::Collated(self.collation.key(text)),
                _ => Form::of(value),
            },
        })
    }
}

impl Atomic {
    pub fn map_key(&self) -> MapKey {
        MapKey(match self {
            Atomic::Moment(moment) => {
                let instant = moment.instant_in(moment.zone.unwrap_or(0));
                Form::Instant(moment.kind.primitive(), moment.zone.is_some(), instant)
            }
            _ if self.is_numeric() => match self.as_decimal().or_else(|| Decimal::exactly(self.number())) {
                Some(exact) => Form::Exact(exact),
                None => Form::Number(Promotable(self.clone())),
            },
            _ => Form::of(self),
        })
    }
}
