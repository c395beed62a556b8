//! Zalando's Logbook, in its styles `json` and `http`.
//!
//! ```text
//! ... {"origin":"remote","type":"request","correlation":"2d66...","method":"POST",...,"body":"<..."}
//!
//! ... Incoming Request: 2d66...
//! POST http://example.org/ws HTTP/1.1
//! Content-Type: text/xml
//!
//! <...
//! ```

use std::borrow::Cow;

use serde::Deserialize;
use serde_json::value::RawValue;

use super::payload::last_payload;
use crate::audit::faults::{Fault, bad_record};
use crate::audit::log::fields::{Fields, json_value, offer, read_json};
use crate::audit::log::message::{Body, INPUT, Message, OUTPUT, content_type};

/// Without its closing quote, so that it is also found within a string.
const CORRELATION: &str = "\"correlation";
/// Starts a line where the JSON is indented. The line above, with the brace, is passed over.
const ORIGIN: &str = "\"origin\" :";
pub const MARKERS: &[&str] =
    &[CORRELATION, ORIGIN, "Incoming Request: ", "Outgoing Request: ", "Incoming Response: ", "Outgoing Response: "];
/// How many objects in front of the message are tried, such as a logger's own context.
const MAX_TRIES: usize = 16;

/// The marker is at `at` in the line.
pub fn is_heading(marker: &str, at: usize, line: &[u8]) -> bool {
    let has = |words: &str| memchr::memmem::find(line, words.as_bytes()).is_some();
    let after = &line[at + marker.len()..];
    match marker {
        CORRELATION => after.starts_with(b"\"") && has("\"type\"") && (has("\"request\"") || has("\"response\"")),
        ORIGIN => line[..at].trim_ascii().is_empty() && (has("\"remote\"") || has("\"local\"")),
        _ => {
            let id = after.trim_ascii();
            !id.is_empty() && id.iter().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(byte))
        }
    }
}

pub fn read(marker: &str, at: usize, text: &str, fields: &mut Fields<'_>) -> Result<Message, Fault> {
    let message = match marker {
        CORRELATION => read_object(text, fields)?,
        ORIGIN => read_object(&format!("{{{text}"), fields)?,
        _ => return from_http(marker, &text[at + marker.len()..], fields),
    };
    message.ok_or_else(|| bad_record("the message's JSON is cut off or faulty"))
}

#[derive(Deserialize)]
struct Entry<'a> {
    #[serde(borrow)]
    r#type: Cow<'a, str>,
    correlation: String,
    origin: Option<String>,
    method: Option<String>,
    #[serde(borrow)]
    headers: Option<&'a RawValue>,
    #[serde(borrow)]
    body: Option<&'a RawValue>,
}

/// The message in the first object of the text that has Logbook's members.
pub fn read_object(text: &str, fields: &mut Fields<'_>) -> Result<Option<Message>, Fault> {
    let keys = text.match_indices("\"correlation\"").take(MAX_TRIES);
    let mut starts = keys.flat_map(|(key, _)| text[..key].rmatch_indices('{').take(MAX_TRIES));
    let found = starts.find_map(|(at, _)| {
        let mut values = serde_json::Deserializer::from_str(&text[at..]).into_iter::<Entry<'_>>();
        let entry = values.next()?.ok().filter(|entry| entry.r#type == "request" || entry.r#type == "response")?;
        Some((entry, text[at..].split_at(values.byte_offset())))
    });
    let Some((entry, (object, rest))) = found else { return Ok(None) };
    if rest.lines().next().is_some_and(|line| line.contains(CORRELATION) && line.contains("\"origin\"")) {
        return Err(bad_record("another message follows on the same line"));
    }
    if !fields.wanted().is_empty() {
        let mut own = Fields::new(fields.wanted());
        read_json(object, &mut own)?;
        fields.overlay(own);
    }
    let value = entry.body.map(|body| json_value(body.get(), fields)).transpose();
    let value = value.map_err(|fault| bad_record(format!("the message's body is faulty: {fault}")))?.flatten();
    let body = Body::of(value, entry.headers.and_then(|headers| content_type(headers.get())).as_deref());
    let ends = (
        entry.r#type == "request",
        entry.origin.is_none_or(|origin| (origin == "remote") == (entry.r#type == "request")),
    );
    message(ends, &entry.correlation, entry.method.as_deref(), body, fields).map(Some)
}

fn from_http(marker: &str, after: &str, fields: &mut Fields<'_>) -> Result<Message, Fault> {
    let (head, rest) = after.split_once("\n\n").unwrap_or((after, ""));
    let mut lines = head.lines();
    let correlation = lines.next().unwrap_or_default().trim();
    let (mut method, mut media_type) = (None, None);
    for line in lines {
        match (line.split_once(": "), line.split(' ').collect::<Vec<_>>().as_slice()) {
            (Some((name, value)), _) => {
                media_type = media_type.or(name.eq_ignore_ascii_case("content-type").then_some(value));
                offer(fields, &format!("headers.{name}.0"), value)?;
            }
            (None, [version, status, ..]) if version.starts_with("HTTP/") => offer(fields, "status", status)?,
            (None, [verb, uri, version]) if version.starts_with("HTTP/") => {
                method = Some(*verb);
                let path = uri.splitn(4, '/').nth(3).and_then(|path| path.split('?').next()).unwrap_or_default();
                let parts = [("method", *verb), ("uri", uri), ("path", &format!("/{path}"))];
                parts.into_iter().try_for_each(|(name, value)| offer(fields, name, value))?;
            }
            _ => {}
        }
    }
    let is_request = marker.contains("Request");
    let ends = (is_request, marker.starts_with("Incoming") == is_request);
    message(ends, correlation, method, Body::of(last_payload(rest), media_type), fields)
}

fn message(
    (is_request, is_server): (bool, bool),
    correlation: &str,
    method: Option<&str>,
    body: Body,
    fields: &mut Fields<'_>,
) -> Result<Message, Fault> {
    offer(fields, "side", if is_server { "server" } else { "client" })?;
    let message = Message::of_side(if is_request { INPUT } else { OUTPUT }, body).with_method(method);
    Ok(Message { id: Some(correlation.to_owned()), key: Some(correlation.to_owned()), ..message })
}
