//! Picks the wanted fields out of a JSON record in one pass, building nothing else.

use std::fmt;

use serde::de::{DeserializeSeed, Deserializer, Error, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;
use smallvec::SmallVec;

use super::fields::{Fields, Role, Value};
use crate::Diagnostic;
use crate::audit::task::{bad_record, with_help};

/// Roles, each with what is left of its dotted path. An empty path means the value at hand.
type Wanted<'a> = SmallVec<[(Role, &'a str); 8]>;

pub fn read_fields(text: &str, wanted: &[(Role, String)], fields: &mut Fields) -> Result<(), Box<Diagnostic>> {
    let wanted = wanted.iter().map(|(role, path)| (*role, path.as_str())).collect();
    let mut json = serde_json::Deserializer::from_str(text);
    json.deserialize_map(Container { wanted, fields }).and_then(|()| json.end()).map_err(|fault| {
        let cause = fault.to_string();
        let cause = cause.rsplit_once(" at line ").map_or(&*cause, |(cause, _)| cause);
        match text.trim() {
            "{" | "[" => {
                with_help(bad_record("the line is not a whole record"), "write an object a line, as jq -c does")
            }
            _ if fault.is_eof() => bad_record("the record is cut off"),
            // The parser's message would quote all of it.
            other if !other.starts_with('{') => bad_record("the record is not a JSON object"),
            _ => bad_record(format!("the record is faulty at column {}: {cause}", fault.column())),
        }
    })
}

/// Those of `wanted` that lead through `key`. A key may have dots of its own, as in flattened logs.
fn through<'a>(wanted: &Wanted<'a>, key: &str) -> Wanted<'a> {
    let rest = |path: &'a str| match path.strip_prefix(key)? {
        "" => Some(""),
        rest => rest.strip_prefix('.'),
    };
    wanted.iter().filter_map(|&(role, path)| Some((role, rest(path)?))).collect()
}

struct Container<'a, 'f> {
    wanted: Wanted<'a>,
    fields: &'f mut Fields,
}

impl<'de> Visitor<'de> for Container<'_, '_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut members: A) -> Result<(), A::Error> {
        while let Some(wanted) = members.next_key_seed(Key(&self.wanted))? {
            members.next_value_seed(Member { wanted, fields: self.fields })?;
        }
        Ok(())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<(), A::Error> {
        for index in 0u64.. {
            let wanted = through(&self.wanted, &index.to_string());
            if items.next_element_seed(Member { wanted, fields: self.fields })?.is_none() {
                break;
            }
        }
        Ok(())
    }
}

struct Key<'w, 'a>(&'w Wanted<'a>);

impl<'de, 'a> DeserializeSeed<'de> for Key<'_, 'a> {
    type Value = Wanted<'a>;

    fn deserialize<D: Deserializer<'de>>(self, key: D) -> Result<Self::Value, D::Error> {
        key.deserialize_str(self)
    }
}

impl<'a> Visitor<'_> for Key<'_, 'a> {
    type Value = Wanted<'a>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a key")
    }

    fn visit_str<E>(self, key: &str) -> Result<Self::Value, E> {
        Ok(through(self.0, key))
    }
}

struct Member<'a, 'f> {
    wanted: Wanted<'a>,
    fields: &'f mut Fields,
}

impl<'de> DeserializeSeed<'de> for Member<'_, '_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, value: D) -> Result<(), D::Error> {
        use serde::Deserialize;
        match *self.wanted {
            [] => IgnoredAny::deserialize(value).map(drop),
            // Payloads are most of a log, so they are read once.
            [(role, "")] if role.is_payload() => {
                if let Some(found) = value.deserialize_any(Payload)? {
                    self.fields.set(role, found);
                }
                Ok(())
            }
            _ => self.read(<&RawValue>::deserialize(value)?.get()).map_err(D::Error::custom),
        }
    }
}

impl Member<'_, '_> {
    /// Goes no deeper than the longest wanted path.
    fn read(self, raw: &str) -> serde_json::Result<()> {
        let Member { mut wanted, fields } = self;
        for &(role, _) in wanted.iter().filter(|(_, path)| path.is_empty() && raw != "null") {
            let value =
                if raw.starts_with('"') { Value::Text(serde_json::from_str(raw)?) } else { Value::Json(raw.into()) };
            fields.set(role, value);
        }
        wanted.retain(|(_, path)| !path.is_empty());
        if wanted.is_empty() || !raw.starts_with(['{', '[']) {
            return Ok(());
        }
        serde_json::Deserializer::from_str(raw).deserialize_any(Container { wanted, fields })
    }
}

/// A string, or null for none. An object or array is a fault only if the record turns out to need it.
struct Payload;

impl<'de> Visitor<'de> for Payload {
    type Value = Option<Value>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a document in a string")
    }

    fn visit_str<E>(self, text: &str) -> Result<Self::Value, E> {
        Ok(Some(Value::Text(text.to_owned())))
    }

    fn visit_unit<E>(self) -> Result<Self::Value, E> {
        Ok(None)
    }

    fn visit_map<A: MapAccess<'de>>(self, members: A) -> Result<Self::Value, A::Error> {
        IgnoredAny.visit_map(members).map(|_| Some(Value::Json(String::new())))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, items: A) -> Result<Self::Value, A::Error> {
        IgnoredAny.visit_seq(items).map(|_| Some(Value::Json(String::new())))
    }
}
