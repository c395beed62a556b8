//! The fields that are wanted from a log, and their values in one record.

use std::borrow::Cow;

use crate::audit::faults::{Fault, bad_record, with_help};

/// One of the [`Wanted`].
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Field(usize);

/// The names of fields, each with whether it holds a payload, which is taken just as it stands.
#[derive(Default)]
pub struct Wanted(Vec<(String, bool)>);

impl Wanted {
    pub fn add(&mut self, name: &str) -> Field {
        self.find_or_add((name.to_owned(), false))
    }

    pub fn add_payload(&mut self, name: &str) -> Field {
        self.find_or_add((name.to_owned(), true))
    }

    fn find_or_add(&mut self, wanted: (String, bool)) -> Field {
        Field(self.0.iter().position(|known| *known == wanted).unwrap_or_else(|| {
            self.0.push(wanted);
            self.0.len() - 1
        }))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn names(&self) -> impl Iterator<Item = (Field, &str)> {
        self.0.iter().enumerate().map(|(index, (name, _))| (Field(index), name.as_str()))
    }

    pub fn name(&self, field: Field) -> &str {
        &self.0[field.0].0
    }

    pub fn is_payload(&self, field: Field) -> bool {
        self.0[field.0].1
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Text(String),
    /// A JSON value that is not a string, as it was written.
    Json(String),
    /// A database's NULL, as it was written.
    Null(&'static str),
    /// The log has only a part of the value, or a note in its place. This says how that shows.
    Lost(&'static str),
    /// The field is there more than once. To pick one would leave the other unchecked.
    Repeated,
}

pub struct Fields<'a> {
    wanted: &'a Wanted,
    values: Vec<Option<Value>>,
    /// Bytes that are not UTF-8 have become U+FFFD. That is a fault only in a value that is used.
    is_damaged: bool,
}

impl<'a> Fields<'a> {
    pub fn new(wanted: &'a Wanted) -> Fields<'a> {
        Fields { wanted, values: vec![None; wanted.0.len()], is_damaged: false }
    }

    pub fn wanted(&self) -> &'a Wanted {
        self.wanted
    }

    /// Some of the record's bytes as text.
    pub fn decode<'b>(&mut self, bytes: &'b [u8]) -> Cow<'b, str> {
        simdutf8::basic::from_utf8(bytes).map(Cow::Borrowed).unwrap_or_else(|_| {
            self.is_damaged = true;
            String::from_utf8_lossy(bytes)
        })
    }

    pub fn is_damaged(&self) -> bool {
        self.is_damaged
    }

    pub fn set(&mut self, field: Field, value: Value) {
        let slot = &mut self.values[field.0];
        *slot = Some(if slot.is_some() { Value::Repeated } else { value });
    }

    pub fn is_empty(&self) -> bool {
        self.values.iter().all(Option::is_none)
    }

    pub fn clear(&mut self) {
        self.values.fill(None);
    }

    /// For when values come from `other`.
    pub fn share_damage(&mut self, other: &Fields<'_>) {
        self.is_damaged |= other.is_damaged;
    }

    /// Takes on the values of `other`, in place of its own.
    pub fn overlay(&mut self, other: Fields<'_>) {
        self.share_damage(&other);
        for (slot, value) in self.values.iter_mut().zip(other.values).filter(|(_, value)| value.is_some()) {
            *slot = value;
        }
    }

    pub fn get(&self, field: Field) -> Option<&Value> {
        self.values[field.0].as_ref()
    }

    pub fn take(&mut self, field: Field) -> Option<Value> {
        self.values[field.0].take()
    }

    /// The value as it was written, to compare or search.
    pub fn written(&self, field: Field) -> Result<Option<&str>, Fault> {
        match self.get(field) {
            Some(Value::Repeated) => {
                Err(bad_record(format!("the record has `{}` more than once", self.wanted.name(field))))
            }
            Some(Value::Text(text) | Value::Json(text)) => Ok(Some(text)),
            Some(Value::Null(text)) => Ok(Some(text)),
            Some(Value::Lost(_)) | None => Ok(None),
        }
    }

    /// The value to use, if the field is wanted and has one that is not empty.
    pub fn text(&self, field: impl Into<Option<Field>>) -> Result<Option<&str>, Fault> {
        let Some(field) = field.into().filter(|&field| !matches!(self.get(field), Some(Value::Null(_)))) else {
            return Ok(None);
        };
        let text = self.written(field)?.filter(|text| !text.is_empty());
        let what = || format!("`{}`", self.wanted.name(field));
        text.filter(|_| self.is_damaged).and_then(|text| damage(text, &what())).map_or(Ok(text), Err)
    }
}

/// The fault of a text from a damaged record, if the damage lies within it. `what` names the text.
pub fn damage(text: &str, what: &str) -> Option<Fault> {
    let before = &text[..text.find(char::REPLACEMENT_CHARACTER)?];
    let near = &before[before.floor_char_boundary(before.len().saturating_sub(24))..];
    let why = bad_record(format!("{what} is not UTF-8: it has a byte that means nothing after {near:?}"));
    Some(with_help(why, "--log-encoding names the log's encoding, such as windows-1252"))
}
