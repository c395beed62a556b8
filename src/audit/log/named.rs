//! Records whose payloads are in fields of their own: the native ones, an HTTP archive's, or those that flags name.

use std::collections::BTreeMap;

use super::exchange::Side;
use super::fields::{Field, Fields, Value, Wanted};
use super::format::{Container, Format, Vocabulary};
use super::layout::{Condition, Layout, Sides};
use super::message::{Body, INPUT, Message, OUTPUT, SIDES, content_type};
use crate::audit::faults::{Fault, bad_record, with_help};

pub struct Named {
    sides: [SideFields; 2],
    /// An HTTP archive also holds the pages, images and other calls of a session.
    is_har: bool,
    /// The flags name the input's field, so the log was not written for xvouch and may hold other traffic.
    is_foreign: bool,
    /// A table's row has a cell for the other side too.
    is_table: bool,
    is_joined: bool,
}

struct SideFields {
    payload: Option<Field>,
    file: Option<Field>,
    is_base64: bool,
    /// What an HTTP archive says of a body.
    media_type: Option<Field>,
    encoding: Option<Field>,
    size: Option<Field>,
    headers: Option<Field>,
}

/// Each of the fields must have one of its values.
pub struct Conditions(Vec<(Field, Vec<String>)>);

impl Conditions {
    pub fn new(given: &[Condition], wanted: &mut Wanted) -> Conditions {
        let mut by_field: BTreeMap<&str, Vec<String>> = BTreeMap::new();
        given.iter().for_each(|condition| by_field.entry(&condition.field).or_default().push(condition.value.clone()));
        Conditions(by_field.into_iter().map(|(name, values)| (wanted.add(name), values)).collect())
    }

    pub fn hold(&self, fields: &Fields<'_>) -> Result<bool, Fault> {
        self.0.iter().try_fold(true, |holds, (field, values)| {
            Ok(fields.written(*field)?.is_some_and(|found| values.iter().any(|value| value == found)) && holds)
        })
    }
}

impl Named {
    pub fn new(format: Format, layout: &Layout, wanted: &mut Wanted) -> Named {
        let is_har = format.vocabulary == Vocabulary::Har;
        let sides = [
            (INPUT, &layout.input_field, Sides::Input, ("request", "postData")),
            (OUTPUT, &layout.output_field, Sides::Output, ("response", "content")),
        ];
        let sides = sides.map(|(side, given, flag, (message, body))| {
            let default = if is_har { format!("{message}.{body}.text") } else { SIDES[side].to_owned() };
            let payload = Some(given.as_ref().unwrap_or(&default)).filter(|name| !name.is_empty());
            let payload = payload.map(|name| wanted.add_payload(name));
            let file = (given.is_none() && !is_har).then(|| wanted.add(&format!("{default}_file")));
            let mut in_har = |path: &str| is_har.then(|| wanted.add(&format!("{message}.{path}")));
            SideFields {
                payload,
                file,
                is_base64: [Some(flag), Some(Sides::Both)].contains(&layout.base64),
                media_type: in_har(&format!("{body}.mimeType")),
                encoding: in_har(&format!("{body}.encoding")),
                size: in_har(&format!("{body}.size")),
                headers: in_har("headers"),
            }
        });
        let is_table = matches!(format.container, Container::Delimited(_) | Container::Dump);
        Named { sides, is_har, is_foreign: layout.names_payloads(), is_table, is_joined: layout.join.is_some() }
    }

    pub fn payload(&self, side: usize) -> Option<Field> {
        self.sides[side].payload
    }

    /// Whether a record with both sides is other traffic, as opposed to a pair whose input is faulty.
    pub fn is_other_traffic(&self, input: &Side, output: &Side) -> bool {
        !input.is_xml && (self.is_har || self.is_foreign && input.is_usable() && !output.is_xml)
    }

    /// `None` if the record is not meant to hold a pair, or any of one.
    pub fn read(&self, conditions: &[Conditions; 2], fields: &mut Fields<'_>) -> Result<Option<Message>, Fault> {
        let holds = [conditions[INPUT].hold(fields)?, conditions[OUTPUT].hold(fields)?];
        let is_joined = self.is_joined;
        if holds == [false; 2] || (!is_joined && holds != [true; 2]) {
            return Ok(None);
        }
        let mut message = Message::default();
        for side in [INPUT, OUTPUT].into_iter().filter(|&side| holds[side]) {
            let is_shared = side == INPUT && holds[OUTPUT] && self.sides[INPUT].payload == self.sides[OUTPUT].payload;
            let mut body = self.sides[side].body(fields, is_shared)?;
            let is_null = matches!(body.value, Some(Value::Null(_)));
            let is_empty = matches!(&body.value, Some(Value::Text(text)) if text.is_empty());
            if (is_null || is_empty) && body.file.is_some() || is_joined && (is_null || is_empty && self.is_table) {
                body.value = None;
            }
            // In a join, a record without a payload is still a side if the conditions say which.
            let is_there = body.value.is_some() || body.file.is_some();
            let is_told = !conditions[side].0.is_empty() && !holds[1 - side];
            message.bodies[side] = (is_there || is_told).then_some(body);
        }
        match &mut message.bodies {
            [None, None] if is_joined => return Ok(None),
            _ if is_joined => {}
            [None, _] if self.is_har => return Ok(None),
            [Some(Body { value: Some(Value::Text(_)), .. }), output @ None] if self.is_har || self.is_foreign => {
                // Whether that is a fault depends on whether the input is XML.
                *output = Some(Body::default());
            }
            [None, _] => return Err(self.missing(fields.wanted(), INPUT)),
            [_, None] => return Err(self.missing(fields.wanted(), OUTPUT)),
            _ => {}
        }
        Ok(Some(message))
    }

    fn missing(&self, wanted: &Wanted, side: usize) -> Fault {
        let name = self.payload(side).map_or(SIDES[side], |field| wanted.name(field));
        let help = format!("--{}-field names another field, and --join pairs separate records", SIDES[side]);
        with_help(bad_record(format!("the record has no `{name}`")), help)
    }
}

impl SideFields {
    /// With `is_shared`, the other side will want the same field.
    fn body(&self, fields: &mut Fields<'_>, is_shared: bool) -> Result<Body, Fault> {
        let mut value =
            self.payload.and_then(|field| if is_shared { fields.get(field).cloned() } else { fields.take(field) });
        let has_size = fields.text(self.size)?.is_some_and(|size| size.parse::<u64>().is_ok_and(|size| size > 0));
        let is_xml = fields.text(self.media_type)?.is_some_and(|name| name.to_lowercase().contains("xml"));
        if value
            .as_ref()
            .map_or(has_size || is_xml, |it| has_size && matches!(it, Value::Text(text) if text.is_empty()))
        {
            value = Some(Value::Lost("the archive tells of a body, but has not kept its text"));
        }
        let is_base64 = self.is_base64 || fields.text(self.encoding)? == Some("base64");
        // Browsers drop the charset from `mimeType`, and it is needed only to decode bytes.
        let headers = self.headers.filter(|_| is_base64).map(|field| fields.written(field)).transpose()?.flatten();
        let in_headers = headers.and_then(content_type).filter(|it| it.contains(';'));
        let media_type = fields.text(self.media_type)?;
        let media_type = media_type.filter(|it| it.contains(';')).or(in_headers.as_deref()).or(media_type);
        Ok(Body { file: fields.text(self.file)?.map(str::to_owned), is_base64, ..Body::of(value, media_type) })
    }
}
