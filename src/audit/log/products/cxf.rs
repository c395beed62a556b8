//! Apache CXF. Both of its layouts have a heading, lines of `Name: value`, and the payload last.
//!
//! ```text
//! ... REQ_IN                       ... Inbound Message
//!     Address: http://...          ----------------------------
//!     ExchangeId: 8f1c...          ID: 1
//!     Payload: <soap:Env...        Payload: <soap:Env...
//!                                  --------------------------------------
//! ```
//!
//! The newer one, on the left, cuts a payload off at its limit without saying so.

use std::sync::LazyLock;

use super::payload::{NEVER_CLOSES, last_payload};
use crate::audit::faults::Fault;
use crate::audit::log::fields::{Field, Fields, Value, Wanted, offer, read_json};
use crate::audit::log::markup::{document_end, looks_like_xml};
use crate::audit::log::message::{Body, INPUT, Message, OUTPUT};

const INBOUND: &str = "Inbound Message";
const OUTBOUND: &str = "Outbound Message";
pub const MARKERS: &[&str] = &["REQ_IN", "REQ_OUT", "RESP_IN", "RESP_OUT", "FAULT_IN", "FAULT_OUT", INBOUND, OUTBOUND];

/// The names that can come first in the newer layout.
const FIRST_NAMES: [&str; 5] = ["Address:", "HttpMethod:", "Content-Type:", "ResponseCode:", "ExchangeId:"];
const OLD_END: &str = "\n--------------------------------------";
/// What the older layout says of a payload that it does not give whole.
const OLD_NOTES: [(&str, &str); 3] = [
    ("(message truncated to ", "CXF says that it is truncated"),
    ("--- Binary Content ---", "CXF took it for binary"),
    ("--- Multipart Content ---", "CXF is set not to log multipart content"),
];

fn is_old(marker: &str) -> bool {
    marker == INBOUND || marker == OUTBOUND
}

pub fn is_heading(marker: &str, after: &[u8], next_line: &[u8]) -> bool {
    let next_line = next_line.trim_ascii_start();
    if is_old(marker) {
        return next_line.starts_with(b"-----");
    }
    let ends_word = after.first().is_none_or(|next| !next.is_ascii_alphanumeric() && *next != b'_');
    ends_word && FIRST_NAMES.iter().any(|name| next_line.starts_with(name.as_bytes()))
}

/// The lines of a message above its payload.
#[derive(Default)]
struct Head<'a> {
    id: Option<&'a str>,
    method: Option<&'a str>,
    media_type: Option<&'a str>,
    has_address: bool,
    has_status: bool,
    note: Option<&'static str>,
    /// All that follows `Payload:`.
    rest: Option<&'a str>,
}

pub fn read(marker: &'static str, after: &str, fields: &mut Fields<'_>) -> Result<Message, Fault> {
    let head = read_head(after, is_old(marker), fields)?;
    let is_inbound = marker == INBOUND || marker.ends_with("_IN");
    let is_request = match is_old(marker) {
        false => Some(marker.starts_with("REQ")),
        true if head.has_status => Some(false),
        true => (head.has_address || head.method.is_some()).then_some(true),
    };
    let side = if is_request.unwrap_or(is_inbound) { INPUT } else { OUTPUT };
    offer(fields, "type", marker)?;
    offer_side(is_inbound, side, fields)?;

    let value = match (head.note, head.rest) {
        (Some(note), _) => Some(Value::Lost(note)),
        (None, Some(rest)) if is_old(marker) => old_payload(rest),
        (None, rest) => rest.and_then(last_payload),
    };
    let message = Message::of_side(side, Body::of(value, head.media_type)).with_method(head.method);
    let id = head.id.map(str::to_owned);
    Ok(Message { key: id.clone(), id, is_guessed: is_request.is_none(), ..message })
}

/// The message of a record in JSON that has the payload alone as its text, and all else in the logger's context.
pub fn read_object(text: &str, fields: &mut Fields<'_>) -> Result<Option<Message>, Fault> {
    static WANTED: LazyLock<(Wanted, Field, [[Field; 4]; 3])> = LazyLock::new(|| {
        let mut wanted = Wanted::default();
        let names = ["type", "exchangeId", "httpMethod", "content-type"];
        let contexts = ["", "mdc.", "contextMap."].map(|at| names.map(|name| wanted.add(&format!("{at}{name}"))));
        let payload = wanted.add_payload("message");
        (wanted, payload, contexts)
    });
    let (wanted, payload, contexts) = &*WANTED;
    let mut own = Fields::new(wanted);
    read_json(text, &mut own)?;
    let value = own.take(*payload).filter(|value| !matches!(value, Value::Text(text) if text.is_empty()));
    let value = value.map(|value| match value {
        Value::Text(text) if looks_like_xml(&text) && document_end(&text).is_none() => Value::Lost(NEVER_CLOSES),
        whole => whole,
    });
    for &[kind, id, method, media_type] in contexts {
        if let (Some(kind), Some(id)) = (own.text(kind)?.filter(|kind| MARKERS.contains(kind)), own.text(id)?) {
            let side = if kind.starts_with("REQ") { INPUT } else { OUTPUT };
            offer_side(kind.ends_with("_IN"), side, fields)?;
            fields.share_damage(&own);
            let message = Message::of_side(side, Body::of(value, own.text(media_type)?)).with_method(own.text(method)?);
            return Ok(Some(Message { id: Some(id.to_owned()), key: Some(id.to_owned()), ..message }));
        }
    }
    Ok(None)
}

fn offer_side(is_inbound: bool, side: usize, fields: &mut Fields<'_>) -> Result<(), Fault> {
    offer(fields, "side", if is_inbound == (side == INPUT) { "server" } else { "client" })
}

fn read_head<'a>(after: &'a str, is_old: bool, fields: &mut Fields<'_>) -> Result<Head<'a>, Fault> {
    let mut head = Head::default();
    let mut rest = split(after, b'\n').1;
    while !rest.is_empty() {
        rest = rest.trim_ascii_start();
        if let Some(payload) = rest.strip_prefix("Payload:") {
            head.rest = Some(payload.strip_prefix(' ').unwrap_or(payload));
            break;
        }
        let line;
        (line, rest) = split(rest, b'\n');
        if is_old {
            head.note = head.note.or(OLD_NOTES.iter().find(|(words, _)| line.contains(words)).map(|note| note.1));
        }
        let (name, value) = split(line, b':');
        let value = value.trim_ascii();
        match name {
            "ID" | "ExchangeId" => head.id = head.id.or(Some(value)),
            "Http-Method" | "HttpMethod" => head.method = Some(value),
            "Content-Type" => head.media_type = Some(value),
            "Address" => head.has_address = true,
            "Response-Code" => head.has_status = true,
            _ if is_old && name.trim_end() == OLD_END.trim_start() => break,
            _ => {}
        }
        offer(fields, name, value)?;
    }
    Ok(head)
}

/// What comes before the first `separator`, and what comes after it. `split_once` is slower on such short lines.
fn split(text: &str, separator: u8) -> (&str, &str) {
    memchr::memchr(separator, text.as_bytes()).map_or((text, ""), |at| (&text[..at], &text[at + 1..]))
}

/// The line of dashes shows that the payload is whole, even if it is not well-formed.
fn old_payload(rest: &str) -> Option<Value> {
    let from = document_end(rest).unwrap_or_default();
    let is_whole_line = |at: &usize| !rest[at + OLD_END.len()..].starts_with(|c: char| c.is_ascii_graphic());
    let find = |from: usize| rest[from..].match_indices(OLD_END).map(|(at, _)| from + at).find(is_whole_line);
    match find(from).or_else(|| find(0)) {
        Some(end) => Some(Value::Text(rest[..end].to_owned())),
        None if from > 0 => last_payload(rest),
        None => Some(Value::Lost("the line of dashes that ends the message is missing")),
    }
}
