//! Picks the wanted fields out of JSON in one pass, building nothing else. A field's name is a dotted path.

use std::borrow::Cow;
use std::fmt;

use serde::de::{DeserializeSeed, Deserializer, Error, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;
use smallvec::SmallVec;

use super::flat::read_flat;
use super::values::{Field, Fields, Value};
use crate::audit::faults::{Fault, bad_record, with_help};

/// Fields, each with what is left of its path. An empty path means the value at hand.
type Paths<'a> = SmallVec<[(Field, &'a str); 8]>;

/// Reads a record that is one JSON object.
pub fn read_json(text: &str, fields: &mut Fields<'_>) -> Result<(), Fault> {
    if fields.is_empty() {
        if read_flat(text, fields).is_some() {
            return Ok(());
        }
        fields.clear();
    }
    read_nested(text, fields)
}

pub(super) fn read_nested(text: &str, fields: &mut Fields<'_>) -> Result<(), Fault> {
    let read = |fields: &mut Fields<'_>, in_one_pass| {
        let mut json = serde_json::Deserializer::from_str(text);
        json.deserialize_map(Container { paths: fields.wanted().names().collect(), fields, in_one_pass })?;
        json.end()
    };
    // One pass fails on a payload that is no proper string, though the record may turn out not to need it.
    let outcome = read(fields, true).or_else(|_| {
        fields.clear();
        read(fields, false)
    });
    outcome.map_err(|fault| match text.trim() {
        "{" | "[" => with_help(bad_record("the line is not a whole record"), "write an object a line, as jq -c does"),
        _ if fault.is_eof() => bad_record("the record is cut off"),
        // The parser's message would quote all of it.
        other if !other.starts_with('{') => bad_record("the record is not a JSON object"),
        _ => bad_record(format!("the record is faulty at column {}: {}", fault.column(), cause(&fault))),
    })
}

/// Gives `text` to the field `name`, and to the fields whose paths go on into the JSON that it holds.
pub fn offer(fields: &mut Fields<'_>, name: &str, text: &str) -> Result<(), Fault> {
    if fields.wanted().is_empty() {
        return Ok(());
    }
    let mut paths = Paths::new();
    for (field, wanted) in fields.wanted().names() {
        let Some((start, rest)) = wanted.split_at_checked(name.len()) else { continue };
        let fits = start.eq_ignore_ascii_case(name) || !name.is_ascii() && start.to_lowercase() == name;
        match rest.strip_prefix('.') {
            Some(rest) if fits => paths.push((field, rest)),
            None if fits && rest.is_empty() => fields.set(field, Value::Text(text.to_owned())),
            _ => {}
        }
    }
    within_string(text, paths, fields).map_err(|fault| bad_record(format!("`{name}` is faulty: {}", cause(&fault))))
}

/// Every string and number in a JSON text, with its path.
pub fn list_json(text: &str) -> Vec<(String, String)> {
    let mut listed = Vec::new();
    let mut pending = Vec::from_iter(serde_json::from_str(text).map(|value| (String::new(), value)));
    while let Some((path, value)) = pending.pop() {
        let below = |step: &dyn fmt::Display| if path.is_empty() { step.to_string() } else { format!("{path}.{step}") };
        match value {
            serde_json::Value::Object(members) => {
                pending.extend(members.into_iter().rev().map(|(key, value)| (below(&key), value)));
            }
            serde_json::Value::Array(items) => {
                pending.extend(items.into_iter().enumerate().rev().map(|(index, value)| (below(&index), value)));
            }
            serde_json::Value::String(text) => match serde_json::from_str(&text) {
                Ok(inner @ serde_json::Value::Object(_)) => pending.push((path, inner)),
                _ => listed.push((path, text)),
            },
            serde_json::Value::Null => {}
            scalar => listed.push((path, scalar.to_string())),
        }
    }
    listed
}

/// The value of a JSON text, or `None` for null.
pub fn json_value(raw: &str, fields: &mut Fields<'_>) -> serde_json::Result<Option<Value>> {
    Ok(match raw {
        "null" => None,
        _ if raw.starts_with('"') => Some(Value::Text(string(raw, fields)?)),
        _ => Some(Value::Json(raw.to_owned())),
    })
}

/// What is left of a dotted path after `key`. A key may have dots of its own, as in flattened logs.
pub fn after_key<'a>(path: &'a str, key: &str) -> Option<&'a str> {
    match path.strip_prefix(key)? {
        "" => Some(""),
        rest => rest.strip_prefix('.'),
    }
}

fn cause(fault: &serde_json::Error) -> String {
    let message = fault.to_string();
    message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause).to_owned()
}

/// Half a surrogate pair is how many programs write a byte that was not text.
fn string(raw: &str, fields: &mut Fields<'_>) -> serde_json::Result<String> {
    let bytes = serde_json::Deserializer::from_str(raw).deserialize_bytes(Bytes)?;
    Ok(fields.decode(&bytes).into_owned())
}

/// Goes on into a string that holds JSON. Any other string just lacks the fields.
fn within_string(text: &str, paths: Paths<'_>, fields: &mut Fields<'_>) -> serde_json::Result<()> {
    let text = text.trim_start();
    let opening = text.strip_prefix(['{', '[']).map(str::trim_start);
    if paths.is_empty() || !opening.is_some_and(|rest| rest.starts_with(['"', '{'])) {
        return Ok(());
    }
    let mut json = serde_json::Deserializer::from_str(text);
    json.deserialize_any(Container { paths, fields, in_one_pass: false })?;
    json.end()
}

fn through<'a>(paths: &Paths<'a>, key: &str) -> Paths<'a> {
    paths.iter().filter_map(|&(field, path)| Some((field, after_key(path, key)?))).collect()
}

struct Container<'a, 'f, 'w> {
    paths: Paths<'a>,
    fields: &'f mut Fields<'w>,
    /// Payloads are most of a log, so they are first tried as strings that need no second look.
    in_one_pass: bool,
}

impl<'de> Visitor<'de> for Container<'_, '_, '_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut members: A) -> Result<(), A::Error> {
        while let Some(key) = members.next_key_seed(Bytes)? {
            let paths = std::str::from_utf8(&key).map(|key| through(&self.paths, key)).unwrap_or_default();
            members.next_value_seed(Member(Container { paths, fields: self.fields, in_one_pass: self.in_one_pass }))?;
        }
        Ok(())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<(), A::Error> {
        for index in 0u64.. {
            let paths = through(&self.paths, &index.to_string());
            let item = Member(Container { paths, fields: self.fields, in_one_pass: self.in_one_pass });
            if items.next_element_seed(item)?.is_none() {
                break;
            }
        }
        Ok(())
    }
}

/// A value, with the paths that lead to it or through it.
struct Member<'a, 'f, 'w>(Container<'a, 'f, 'w>);

impl<'de> DeserializeSeed<'de> for Member<'_, '_, '_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, value: D) -> Result<(), D::Error> {
        use serde::Deserialize;
        match *self.0.paths {
            [] => IgnoredAny::deserialize(value).map(drop),
            [(field, "")] if self.0.in_one_pass && self.0.fields.wanted().is_payload(field) => {
                if let Some(text) = Option::deserialize(value)? {
                    self.0.fields.set(field, Value::Text(text));
                }
                Ok(())
            }
            _ => self.read(<&RawValue>::deserialize(value)?.get()).map_err(D::Error::custom),
        }
    }
}

impl Member<'_, '_, '_> {
    /// Goes no deeper than the longest wanted path.
    fn read(self, raw: &str) -> serde_json::Result<()> {
        let Container { mut paths, fields, in_one_pass } = self.0;
        for &(field, _) in paths.iter().filter(|(_, path)| path.is_empty()) {
            if let Some(value) = json_value(raw, fields)? {
                fields.set(field, value);
            }
        }
        paths.retain(|(_, path)| !path.is_empty());
        match raw.as_bytes().first().filter(|_| !paths.is_empty()) {
            Some(b'{' | b'[') => {
                serde_json::Deserializer::from_str(raw).deserialize_any(Container { paths, fields, in_one_pass })
            }
            Some(b'"') => within_string(&string(raw, fields)?, paths, fields),
            _ => Ok(()),
        }
    }
}

/// A string, which need not be UTF-8 once its escapes are undone.
struct Bytes;

impl<'de> DeserializeSeed<'de> for Bytes {
    type Value = Cow<'de, [u8]>;

    fn deserialize<D: Deserializer<'de>>(self, string: D) -> Result<Self::Value, D::Error> {
        string.deserialize_bytes(self)
    }
}

impl<'de> Visitor<'de> for Bytes {
    type Value = Cow<'de, [u8]>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a string")
    }

    fn visit_borrowed_bytes<E>(self, bytes: &'de [u8]) -> Result<Self::Value, E> {
        Ok(bytes.into())
    }

    fn visit_bytes<E>(self, bytes: &[u8]) -> Result<Self::Value, E> {
        Ok(bytes.to_vec().into())
    }
}
