//! The message log of Windows Communication Foundation, a `.svclog`: events in XML, of which some hold a message.
//!
//! WCF may log each message twice, at the transport and at the service. The transport's entries say which way a
//! message went, but not whether it is a request.

use crate::audit::faults::{Fault, bad_record};
use crate::audit::log::fields::{Field, Fields, Value, Wanted, offer};
use crate::audit::log::message::{Body, INPUT, Message, OUTPUT, View};

const MESSAGE: &str = "ApplicationData/TraceData/DataItem/MessageLogTraceRecord";
/// What WCF writes about a message, in front of it.
const PROPERTIES: [&str; 3] = ["Addressing", "HttpRequest", "HttpResponse"];

/// The fields of an event that tell its message.
pub struct Wcf {
    source: Field,
    last_child: Field,
    activity: Field,
    process: Field,
    thread: Field,
    method: Field,
    status: Field,
    message_id: Field,
    relates_to: Field,
    recipients: [Field; 2],
}

impl Wcf {
    pub const RECORD: &str = "E2ETraceEvent";

    pub fn new(wanted: &mut Wanted) -> Wcf {
        let last_child = wanted.add_payload(&format!("outer({MESSAGE}/*[last()])"));
        let [activity, process, thread] = ["Correlation/@ActivityID", "Execution/@ProcessID", "Execution/@ThreadID"]
            .map(|path| wanted.add(&format!("System/{path}")));
        let mut within = |path: &str| wanted.add(&format!("{MESSAGE}/{path}"));
        Wcf {
            source: within("@Source"),
            method: within("HttpRequest/Method"),
            status: within("HttpResponse/StatusCode"),
            message_id: within("Envelope/Header/MessageID"),
            relates_to: within("Envelope/Header/RelatesTo[1]"),
            recipients: [within("Addressing/To"), within("Envelope/Header/To")],
            last_child,
            activity,
            process,
            thread,
        }
    }

    /// Other events are traces, which need not even be well-formed.
    pub fn may_hold_message(event: &[u8]) -> bool {
        memchr::memmem::find(event, b"MessageLogTraceRecord").is_some()
    }

    pub fn read(&self, fields: &mut Fields<'_>) -> Result<Option<Message>, Fault> {
        let value = fields.take(self.last_child).and_then(payload);
        let Some(source) = fields.text(self.source)?.map(str::to_owned) else { return Ok(None) };
        if source.contains("Malformed") {
            return Err(bad_record("WCF logged this message as malformed"));
        }
        let text = |field| fields.text(field);
        let (is_inbound, level) =
            (source.contains("Receive"), if source.contains("Transport") { "transport" } else { "service" });
        let is_request = match () {
            () if source.contains("Reply") || text(self.status)?.or(text(self.relates_to)?).is_some() => Some(false),
            () if source.contains("Request") => Some(true),
            // A duplex channel logs requests and replies alike as datagrams.
            () => (text(self.method)?.or(text(self.recipients[0])?).or(text(self.recipients[1])?)).map(|_| true),
        };
        let side = if is_request.unwrap_or(is_inbound) { INPUT } else { OUTPUT };
        let role = if is_inbound == (side == INPUT) { "server" } else { "client" };

        let process = text(self.process)?.unwrap_or_default().to_owned();
        let is_real = |activity: &&str| activity.chars().any(|c| c.is_ascii_alphanumeric() && c != '0');
        let id = text(if side == INPUT { self.message_id } else { self.relates_to })?;
        let id = id.or(text(self.activity)?.filter(is_real)).map(str::to_owned);
        // Without tracing there are no activities, and only the thread tells which reply is whose.
        let thread = text(self.thread)?.unwrap_or_default();
        let key_as = |role| format!("{process} {level} {role} {}", id.as_deref().unwrap_or(thread));
        let is_guessed = is_request.is_none();
        let (key, rival_key) = (Some(key_as(role)), (is_guessed && is_inbound).then(|| key_as("client")));
        let message = Message::of_side(side, Body::of(value, None)).with_method(text(self.method)?);

        [("Source", &*source), ("level", level), ("side", role)]
            .into_iter()
            .try_for_each(|(name, it)| offer(fields, name, it))?;
        Ok(Some(Message {
            id,
            key,
            rival_key,
            is_guessed,
            view: Some(View { process, level: level.into() }),
            ..message
        }))
    }
}

/// The message, if the last child of its entry is one.
fn payload(last_child: Value) -> Option<Value> {
    let Value::Text(text) = &last_child else { return Some(last_child) };
    let name = text.trim_start_matches('<').split([' ', '\t', '\r', '\n', '/', '>']).next().unwrap_or_default();
    let is_envelope = name.rsplit(':').next() == Some("Envelope");
    if PROPERTIES.contains(&name) {
        None
    } else if is_envelope && !text.contains(":Body") && !text.contains("<Body") {
        Some(Value::Lost("WCF logs a body only under logEntireMessage=\"true\""))
    } else if text.contains("Body>... stream ...</") {
        Some(Value::Lost("WCF does not log a body that it streams"))
    } else {
        Some(last_child)
    }
}
