//! One atomic value: its type, its canonical text and its truth.

use std::fmt::Write;
use std::hash::{Hash, Hasher};
use std::rc::Rc;

use base64::Engine;

use super::fault::quoted;
use super::{AtomicType, Decimal, Duration, Fallible, Fault, Moment, floats};
use crate::read::chars::is_ncname;

#[derive(Clone, Debug)]
pub enum Atomic {
    String(Rc<str>),
    Untyped(Rc<str>),
    AnyUri(Rc<str>),
    /// Of a type below `xs:string`. With any other type, the text stands for a value that is not known yet.
    DerivedString(AtomicType, Rc<str>),
    Boolean(bool),
    Double(f64),
    Float(f32),
    Integer(i64),
    /// An `xs:integer` too large for `Integer`, or one of a type below it. [`Atomic::whole`] picks the variant.
    OtherInteger(AtomicType, Decimal),
    Decimal(Decimal),
    Moment(Moment),
    Duration(AtomicType, Rc<Duration>),
    Binary(AtomicType, Rc<[u8]>),
    QName(Rc<QName>),
}

const _: () = assert!(size_of::<Atomic>() <= 24);

/// `==` tells prefixes apart; [`QName::is_same`] is XPath's `eq`. An absent part is empty.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct QName {
    pub prefix: Rc<str>,
    pub namespace: Rc<str>,
    pub local: Rc<str>,
}

impl QName {
    pub fn new(prefix: &str, namespace: &str, local: &str) -> QName {
        QName { prefix: prefix.into(), namespace: namespace.into(), local: local.into() }
    }

    /// The prefix and the local part, if `text` is a lexical QName.
    pub fn split(text: &str) -> Option<(&str, &str)> {
        match text.split_once(':') {
            Some((prefix, local)) => (is_ncname(prefix) && is_ncname(local)).then_some((prefix, local)),
            None => is_ncname(text).then_some(("", text)),
        }
    }

    pub fn is_same(&self, other: &QName) -> bool {
        self.local == other.local && self.namespace == other.namespace
    }
}

impl std::fmt::Display for QName {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "{}{}{}", self.prefix, if self.prefix.is_empty() { "" } else { ":" }, self.local)
    }
}

impl Atomic {
    /// The `xs:integer` of a decimal without a fraction.
    pub fn whole(value: Decimal) -> Atomic {
        value.to_i64().map_or_else(|| Atomic::OtherInteger(AtomicType::Integer, value), Atomic::Integer)
    }

    pub fn duration(kind: AtomicType, duration: Duration) -> Atomic {
        Atomic::Duration(kind, Rc::new(duration))
    }

    pub fn kind(&self) -> AtomicType {
        match self {
            Atomic::String(_) => AtomicType::String,
            Atomic::Untyped(_) => AtomicType::Untyped,
            Atomic::AnyUri(_) => AtomicType::AnyUri,
            Atomic::Boolean(_) => AtomicType::Boolean,
            Atomic::Double(_) => AtomicType::Double,
            Atomic::Float(_) => AtomicType::Float,
            Atomic::Integer(_) => AtomicType::Integer,
            Atomic::Decimal(_) => AtomicType::Decimal,
            Atomic::QName(_) => AtomicType::QName,
            Atomic::Moment(moment) => moment.kind,
            Atomic::DerivedString(kind, _)
            | Atomic::OtherInteger(kind, _)
            | Atomic::Duration(kind, _)
            | Atomic::Binary(kind, _) => *kind,
        }
    }

    pub fn is_instance_of(&self, kind: AtomicType) -> bool {
        self.kind().is_subtype_of(kind)
    }

    /// The text of a string of any type, an untyped value or a URI.
    #[inline]
    pub fn as_text(&self) -> Option<&Rc<str>> {
        match self {
            Atomic::String(text) | Atomic::Untyped(text) | Atomic::AnyUri(text) | Atomic::DerivedString(_, text) => {
                Some(text)
            }
            _ => None,
        }
    }

    /// The nearest double, if this is a number.
    #[inline]
    pub fn as_double(&self) -> Option<f64> {
        match self {
            Atomic::Double(value) => Some(*value),
            Atomic::Float(value) => Some((*value).into()),
            Atomic::Integer(value) => Some(*value as f64),
            Atomic::OtherInteger(_, value) | Atomic::Decimal(value) => Some(value.to_f64()),
            _ => None,
        }
    }

    /// The nearest float, if this is a number.
    pub fn as_float(&self) -> Option<f32> {
        match self {
            Atomic::Integer(value) => Some(*value as f32),
            Atomic::OtherInteger(_, value) | Atomic::Decimal(value) => value.to_string().parse().ok(),
            _ => self.as_double().map(|value| value as f32),
        }
    }

    /// The value of a decimal or an integer.
    #[inline]
    pub fn as_decimal(&self) -> Option<Decimal> {
        match self {
            Atomic::Integer(value) => Some((*value).into()),
            Atomic::OtherInteger(_, value) | Atomic::Decimal(value) => Some(value.clone()),
            _ => None,
        }
    }

    /// The value of an integer of any type. One beyond 64 bits gives the nearest that is not, as suits a position.
    pub fn as_integer(&self) -> Option<i64> {
        match self {
            Atomic::Integer(value) => Some(*value),
            Atomic::OtherInteger(_, value) => value.to_i64().or(Some(value.to_f64() as i64)),
            _ => None,
        }
    }

    /// Whether its text only stands for a value of its type.
    pub fn is_unknown(&self) -> bool {
        matches!(self, Atomic::DerivedString(kind, _) if kind.primitive() != AtomicType::String)
    }

    pub fn is_numeric(&self) -> bool {
        self.is_integer() || matches!(self, Atomic::Double(_) | Atomic::Float(_) | Atomic::Decimal(_))
    }

    pub fn is_integer(&self) -> bool {
        matches!(self, Atomic::Integer(_) | Atomic::OtherInteger(..))
    }

    pub fn is_nan(&self) -> bool {
        matches!(self, Atomic::Double(value) if value.is_nan())
            || matches!(self, Atomic::Float(value) if value.is_nan())
    }

    /// `fn:number`: NaN for what cannot be cast to a double.
    pub fn number(&self) -> f64 {
        match self {
            Atomic::Boolean(value) => f64::from(*value),
            Atomic::AnyUri(_) => f64::NAN,
            _ => self.as_double().or_else(|| floats::parse_double(self.as_text()?)).unwrap_or(f64::NAN),
        }
    }

    /// The effective boolean value.
    pub fn truth(&self) -> Fallible<bool> {
        match self {
            Atomic::Boolean(value) => Ok(*value),
            Atomic::OtherInteger(_, value) | Atomic::Decimal(value) => Ok(!value.is_zero()),
            _ if let Some(text) = self.as_text() => Ok(!text.is_empty()),
            _ if let Some(value) = self.as_double() => Ok(value != 0.0 && !value.is_nan()),
            _ => Err(Fault::new("FORG0006", format!("{} is neither true nor false", self.described()))),
        }
    }

    /// Appends what a cast to `xs:string` gives.
    pub fn write(&self, out: &mut String) {
        match self {
            Atomic::String(text) | Atomic::Untyped(text) | Atomic::AnyUri(text) | Atomic::DerivedString(_, text) => {
                out.push_str(text);
            }
            Atomic::Boolean(value) => out.push_str(if *value { "true" } else { "false" }),
            Atomic::Double(value) => floats::write_double(*value, out),
            Atomic::Float(value) => floats::write_float(*value, out),
            Atomic::Integer(value) => out.push_str(itoa::Buffer::new().format(*value)),
            Atomic::OtherInteger(_, value) | Atomic::Decimal(value) => value.write(out),
            Atomic::Moment(moment) => moment.write(out),
            Atomic::Duration(AtomicType::YearMonthDuration, duration) => duration.write("P0M", out),
            Atomic::Duration(_, duration) => duration.write("PT0S", out),
            Atomic::Binary(AtomicType::HexBinary, bytes) => bytes.iter().for_each(|byte| _ = write!(out, "{byte:02X}")),
            Atomic::Binary(_, bytes) => base64::prelude::BASE64_STANDARD.encode_string(bytes, out),
            Atomic::QName(name) => _ = write!(out, "{name}"),
        }
    }

    /// What a cast to `xs:string` gives. A text is shared, not copied.
    pub fn string(&self) -> Rc<str> {
        self.as_text().cloned().unwrap_or_else(|| {
            let mut text = String::new();
            self.write(&mut text);
            text.into()
        })
    }

    /// For messages: `the xs:date '2001-02-03'`.
    pub fn described(&self) -> String {
        format!("the {} {}", self.kind(), quoted(&self.string()))
    }

    /// About how much memory it holds beside itself.
    pub fn bytes(&self) -> usize {
        match self {
            Atomic::OtherInteger(_, value) | Atomic::Decimal(value) => value.bytes(),
            Atomic::Binary(_, bytes) => bytes.len(),
            _ => self.as_text().map_or(0, |text| text.len()),
        }
    }
}

/// Identity, for table keys: the same type and the same value. NaN equals itself.
impl PartialEq for Atomic {
    fn eq(&self, other: &Atomic) -> bool {
        self.kind() == other.kind()
            && match (self, other) {
                (Atomic::Boolean(a), Atomic::Boolean(b)) => a == b,
                (Atomic::Double(a), Atomic::Double(b)) => a.to_bits() == b.to_bits(),
                (Atomic::Float(a), Atomic::Float(b)) => a.to_bits() == b.to_bits(),
                (Atomic::Moment(a), Atomic::Moment(b)) => a == b,
                (Atomic::Duration(_, a), Atomic::Duration(_, b)) => a == b,
                (Atomic::Binary(_, a), Atomic::Binary(_, b)) => a == b,
                (Atomic::QName(a), Atomic::QName(b)) => a == b,
                _ => self.as_text() == other.as_text() && self.as_decimal() == other.as_decimal(),
            }
    }
}

impl Eq for Atomic {}

impl Hash for Atomic {
    fn hash<H: Hasher>(&self, state: &mut H) {
        match self {
            Atomic::Boolean(value) => value.hash(state),
            Atomic::Moment(moment) => moment.hash(state),
            Atomic::Duration(_, duration) => duration.hash(state),
            Atomic::Binary(_, bytes) => bytes.hash(state),
            Atomic::QName(name) => name.local.hash(state),
            _ if let Some(text) = self.as_text() => text.hash(state),
            _ if let Some(value) = self.as_decimal() => value.hash(state),
            _ => self.as_double().map(f64::to_bits).hash(state),
        }
    }
}

macro_rules! atomic_from {
    ($($source:ty => $variant:ident,)*) => {$(
        impl From<$source> for Atomic {
            fn from(value: $source) -> Atomic {
                Atomic::$variant(value.into())
            }
        }
    )*};
}

atomic_from! {
    bool => Boolean, f64 => Double, i64 => Integer, Decimal => Decimal, Moment => Moment, QName => QName,
    &str => String, String => String, Rc<str> => String,
}
