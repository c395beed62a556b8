//! Casts between atomic types.

use std::rc::Rc;

use base64::Engine;

use super::fault::quoted;
use super::{Atomic, AtomicType as Type, Decimal, Duration, Fallible, Fault, Moment, QName, Rounding, floats};
use crate::read::chars::{is_name_char, is_name_start, is_ncname};

/// The namespace of a prefix. The empty prefix asks for the default one.
pub type Namespaces<'a> = &'a dyn Fn(&str) -> Option<Rc<str>>;

fn invalid(text: &str, kind: Type) -> Fault {
    Fault::new("FORG0001", format!("{} is not an {kind}", quoted(text)))
}

fn collapsed(text: &str) -> String {
    text.split_ascii_whitespace().collect::<Vec<_>>().join(" ")
}

fn is_language(text: &str) -> bool {
    text.split('-').enumerate().all(|(index, part)| {
        let is_allowed = |byte: u8| byte.is_ascii_alphabetic() || index > 0 && byte.is_ascii_digit();
        (1..=8).contains(&part.len()) && part.bytes().all(is_allowed)
    })
}

fn derived_string(text: &str, kind: Type) -> Option<Atomic> {
    let text = if kind == Type::NormalizedString { text.replace(['\t', '\n', '\r'], " ") } else { collapsed(text) };
    let is_token = || !text.is_empty() && text.chars().all(|c| c == ':' || is_name_char(c));
    let fits = match kind {
        Type::NormalizedString | Type::Token => true,
        Type::Language => is_language(&text),
        Type::NmToken => is_token(),
        Type::Name => is_token() && text.starts_with(|c| c == ':' || is_name_start(c)),
        _ => is_ncname(&text),
    };
    fits.then(|| Atomic::DerivedString(kind, text.into()))
}

/// `value` has no fraction.
fn integer(value: Decimal, kind: Type) -> Option<Atomic> {
    if kind == Type::Integer {
        return Some(Atomic::whole(value));
    }
    let (least, greatest) = kind.bounds();
    let fits = least.is_none_or(|least| value >= Decimal::scaled(least, 0))
        && greatest.is_none_or(|greatest| value <= Decimal::scaled(greatest, 0));
    fits.then_some(Atomic::OtherInteger(kind, value))
}

fn read_hex(text: &str) -> Option<Vec<u8>> {
    let digit = |byte: &u8| char::from(*byte).to_digit(16);
    text.as_bytes().chunks(2).map(|pair| Some((digit(pair.first()?)? * 16 + digit(pair.get(1)?)?) as u8)).collect()
}

fn read_base64(text: &str) -> Option<Vec<u8>> {
    base64::prelude::BASE64_STANDARD.decode(text.split_ascii_whitespace().collect::<String>()).ok()
}

impl Atomic {
    /// What a cast of a string gives. For a QName, see [`Atomic::cast_with`].
    pub fn parse(text: &str, kind: Type) -> Fallible<Atomic> {
        let trimmed = text.trim_ascii();
        let value = match kind.primitive() {
            Type::Untyped | Type::Any => Some(Atomic::Untyped(text.into())),
            Type::String if kind == Type::String => Some(text.into()),
            Type::String => derived_string(text, kind),
            Type::AnyUri => Some(Atomic::AnyUri(collapsed(text).into())),
            Type::Boolean => {
                matches!(trimmed, "true" | "1" | "false" | "0").then(|| matches!(trimmed, "true" | "1").into())
            }
            Type::Double | Type::Numeric => floats::parse(trimmed).map(Atomic::Double),
            Type::Float => floats::parse(trimmed).map(Atomic::Float),
            Type::Decimal if kind == Type::Decimal => Decimal::parse(trimmed)?.map(Atomic::Decimal),
            Type::Decimal if trimmed.contains('.') => None,
            Type::Decimal => Decimal::parse(trimmed)?.and_then(|value| integer(value, kind)),
            Type::Duration => {
                let duration = Duration::parse(trimmed, kind).map(Duration::checked).transpose()?;
                duration.map(|duration| Atomic::duration(kind, duration))
            }
            Type::HexBinary => read_hex(trimmed).map(|bytes| Atomic::Binary(kind, bytes.into())),
            Type::Base64Binary => read_base64(trimmed).map(|bytes| Atomic::Binary(kind, bytes.into())),
            Type::QName | Type::Notation => {
                return Err(Fault::new("XPTY0117", format!("the text {} cannot serve as an {kind}", quoted(text))));
            }
            Type::Error => None,
            _ => Moment::parse(trimmed, kind)?.map(Atomic::Moment),
        };
        value.ok_or_else(|| invalid(text, kind))
    }

    /// `cast as`, where a text may become a QName.
    pub fn cast_with(&self, kind: Type, namespaces: Namespaces<'_>) -> Fallible<Atomic> {
        let Some(text) = self.as_text().filter(|_| kind == Type::QName && self.kind() != Type::AnyUri) else {
            return self.cast(kind);
        };
        let (prefix, local) = QName::split(text.trim_ascii()).ok_or_else(|| invalid(text, kind))?;
        let namespace = namespaces(prefix).or_else(|| prefix.is_empty().then(Rc::default));
        let namespace =
            namespace.ok_or_else(|| Fault::new("FONS0004", format!("the prefix `{prefix}` is not declared")))?;
        Ok(QName { prefix: prefix.into(), namespace, local: local.into() }.into())
    }

    /// `cast as`, where no namespaces are at hand.
    pub fn cast(&self, kind: Type) -> Fallible<Atomic> {
        let (own, primitive) = (self.kind(), kind.primitive());
        match (self, kind) {
            _ if own == kind || kind == Type::Any || kind == Type::Numeric && self.is_numeric() => Ok(self.clone()),
            (_, Type::String) => Ok(Atomic::String(self.string())),
            (_, Type::Untyped) => Ok(Atomic::Untyped(self.string())),
            (Atomic::String(text) | Atomic::Untyped(text) | Atomic::DerivedString(_, text), _) => {
                Atomic::parse(text, kind)
            }
            _ if matches!(primitive, Type::String | Type::Error) => Atomic::parse(&self.string(), kind),
            (Atomic::Boolean(value), _) if kind.is_numeric() => Atomic::Integer((*value).into()).number_as(kind),
            (_, Type::Boolean) if self.is_numeric() => self.truth().map(Atomic::Boolean),
            _ if self.is_numeric() && kind.is_numeric() => self.number_as(kind),
            (Atomic::Duration(_, duration), _) if primitive == Type::Duration => {
                let months = if kind == Type::DayTimeDuration { 0 } else { duration.months };
                let time = if kind == Type::YearMonthDuration { 0 } else { duration.time };
                Ok(Atomic::duration(kind, Duration { months, time }))
            }
            (Atomic::Moment(moment), _) if moment_casts(own.primitive(), primitive) => match moment.zone {
                None if kind == Type::DateTimeStamp => Err(invalid(&self.string(), kind)),
                _ => Ok(moment.as_kind(kind).into()),
            },
            (Atomic::Binary(_, bytes), Type::HexBinary | Type::Base64Binary) => Ok(Atomic::Binary(kind, bytes.clone())),
            _ => Err(Fault::of_type(format!("{} cannot be cast to {kind}", self.described()))),
        }
    }

    fn number_as(&self, kind: Type) -> Fallible<Atomic> {
        match kind {
            Type::Double | Type::Numeric => return Ok(Atomic::Double(self.number())),
            Type::Float => return Ok(Atomic::Float(self.as_float().unwrap_or(f32::NAN))),
            _ => {}
        }
        let exact = self.as_decimal().or_else(|| Decimal::exactly(self.number()));
        let exact = exact.ok_or_else(|| Fault::new("FOCA0002", format!("{} cannot be an {kind}", self.string())))?;
        if kind == Type::Decimal {
            return Ok(Atomic::Decimal(exact));
        }
        integer(exact.rounded(0, Rounding::TowardsZero), kind).ok_or_else(|| invalid(&self.string(), kind))
    }

    /// The function conversion rules: an untyped value is cast, and a number or a URI is promoted. `Ok(None)` if the
    /// value is then not of the type.
    pub fn converted(&self, kind: Type) -> Fallible<Option<Atomic>> {
        match (self, kind) {
            _ if self.is_instance_of(kind) => Ok(Some(self.clone())),
            (Atomic::Untyped(_), _) | (Atomic::AnyUri(_), Type::String) => self.cast(kind).map(Some),
            (Atomic::Double(_), _) => Ok(None),
            (_, Type::Double | Type::Float) if self.is_numeric() => self.cast(kind).map(Some),
            _ => Ok(None),
        }
    }
}

/// Both are primitive.
fn moment_casts(from: Type, to: Type) -> bool {
    let has_only_date_fields =
        matches!(to, Type::GYearMonth | Type::GYear | Type::GMonthDay | Type::GMonth | Type::GDay);
    matches!(from, Type::DateTime | Type::Date) && (has_only_date_fields || matches!(to, Type::Date | Type::DateTime))
        || (from, to) == (Type::DateTime, Type::Time)
}
