//! Spring Web Services, whose `MessageTracing` loggers write both sides in one message at the level TRACE:
//! `Sent response [...] for request [...]` on a server, and `Received response` on a client.

use super::payload::NEVER_CLOSES;
use crate::audit::faults::{Fault, bad_record};
use crate::audit::log::fields::{Fields, Value, offer};
use crate::audit::log::markup::{document_end, looks_like_xml};
use crate::audit::log::message::{Body, Message};

const SENT: &str = "Sent response [";
const RECEIVED: &str = "Received response [";
/// A request is logged by itself too. That is only passed over, with whatever its payload has in it.
pub const MARKERS: &[&str] = &[SENT, RECEIVED, "Received request [", "Sent request ["];
const BETWEEN: &str = "] for request [";

/// At the level DEBUG, the name of a class such as `SaajSoapMessage` stands for the payload.
fn names_a_class(payload: &[u8]) -> bool {
    let word = payload.split(|byte| !byte.is_ascii_alphabetic()).next().unwrap_or_default();
    word.ends_with(b"SoapMessage") || word.ends_with(b"PoxMessage")
}

pub fn is_heading(after: &[u8]) -> bool {
    let after = after.strip_prefix("\u{feff}".as_bytes()).unwrap_or(after).trim_ascii_start();
    matches!(after, [] | [b'<', ..] | [b'-', b'-', ..]) || names_a_class(after)
}

/// `before` is what the logger has put in front of the marker.
pub fn read(marker: &str, before: &str, after: &str, fields: &mut Fields<'_>) -> Result<Option<Message>, Fault> {
    if marker != SENT && marker != RECEIVED {
        return Ok(None);
    }
    offer(fields, "side", if marker == SENT { "server" } else { "client" })?;
    let find = |text: &str, from: usize, wanted: &str| text[from..].find(wanted).map(|at| from + at);
    let closed = document_end(after);
    let Some(between) = closed.and_then(|end| find(after, end, BETWEEN)).or_else(|| after.find(BETWEEN)) else {
        // Another logger may use the same words.
        let is_foreign = closed.is_some_and(|end| after[end..].lines().next().is_some_and(|rest| rest.trim() == "]"));
        return if is_foreign && !before.contains("Tracing") {
            Ok(None)
        } else {
            Err(bad_record("the message is cut off before its request"))
        };
    };
    let (response, rest) = (&after[..between], &after[between + BETWEEN.len()..]);
    // The parts of a multipart payload may have brackets of their own.
    let end = match looks_like_xml(rest) {
        true => document_end(rest).and_then(|end| find(rest, end, "]")),
        false => rest.rfind(']'),
    };
    if end.is_some_and(|end| rest[end..].lines().next().is_some_and(|line| line.contains(BETWEEN))) {
        return Err(bad_record("another message follows on the same line"));
    }
    let body = |payload: Option<&str>| match payload {
        Some(text) if names_a_class(text.as_bytes()) => Value::Lost("MessageTracing gives it only at the level TRACE"),
        Some(text) => Value::Text(text.to_owned()),
        None => Value::Lost(NEVER_CLOSES),
    };
    let bodies = [end.map(|end| &rest[..end]), Some(response)].map(|it| Some(Body::of(Some(body(it)), None)));
    Ok(Some(Message { bodies, ..Message::default() }))
}
