//! What the payload of one side really is: a document to check, or the reason why there is none.

use base64::Engine;
use base64::engine::general_purpose::{STANDARD_PAD_INDIFFERENT, URL_SAFE_PAD_INDIFFERENT};
use serde::{Deserialize, Serialize};

use super::multipart::{parameter, root_part};
use crate::audit::faults::{Fault, bad_record, with_help};
use crate::audit::log::bytes::to_text;
use crate::audit::log::fields::{Value, damage};
use crate::audit::log::markup::{document_end, looks_like_xml};
use crate::audit::log::message::Body;
use crate::read::Encoding;

/// What CXF, Logbook and others write in place of a payload.
const PLACEHOLDERS: [&str; 8] = [
    "--- Content suppressed ---",
    "--- Binary Content ---",
    "--- Multipart Content ---",
    "<binary>",
    "<multipart>",
    "<stream>",
    "<skipped>",
    "... stream ...",
];
/// How Camel's notes on a body start, at the end of what it logs of it.
const CAMEL_NOTES: [&str; 5] =
    ["[Body clipped after ", "[Body is null]", "[Body is not logged]", "[Body is instance of ", "[Body is file based"];
/// What loggers put after a text that they cut short.
const ELLIPSES: [&str; 4] = ["...", "…", "truncated", "clipped"];
/// CXF's default limit, at which it cuts a payload off without a word.
const CXF_LIMIT_BYTES: usize = 48 << 10;
/// How much of a payload's end may be a logger's note.
const NOTE_BYTES: usize = 200;

#[derive(Serialize, Deserialize)]
pub struct Side {
    pub content: Content,
    /// It is XML, or may have been before the logger got hold of it.
    pub is_xml: bool,
}

#[derive(Serialize, Deserialize)]
pub enum Content {
    Text(String),
    /// Their encoding is found as a file's is.
    Bytes(Vec<u8>),
    /// Relative to the log.
    File(String),
    Unusable {
        message: String,
        help: Option<String>,
    },
}

impl From<Fault> for Content {
    fn from(why: Fault) -> Content {
        Content::Unusable { message: why.message, help: why.help }
    }
}

impl Side {
    /// `name` names the payload in messages. `is_damaged` says that the record has bytes that are not UTF-8.
    pub fn new(body: Body, name: &str, is_damaged: bool) -> Side {
        let Body { value, file, media_type, is_base64 } = body;
        let media_type = media_type.as_deref();
        let says_xml =
            media_type.map(|it| ["xml", "multipart/related"].iter().any(|word| it.to_lowercase().contains(word)));
        let unusable = |message: String, is_xml| Side { content: bad_record(message).into(), is_xml };
        let text = match (value, file) {
            (None, Some(path)) => return Side { content: Content::File(path), is_xml: true },
            (Some(_), Some(_)) => return unusable(format!("the record has {name} both as a text and as a file"), true),
            (None, None) => return unusable(format!("the record has no payload for {name}"), false),
            (Some(Value::Null(_)), _) => return unusable(format!("{name} is NULL"), true),
            (Some(Value::Json(_)), _) => return unusable(format!("{name} is not a string"), false),
            (Some(Value::Repeated), _) => return unusable(format!("the record has {name} more than once"), true),
            (Some(Value::Lost(sign)), _) => {
                return Side { content: lost(name, sign).into(), is_xml: says_xml != Some(false) };
            }
            (Some(Value::Text(text)), _) => text,
        };
        let content = match is_base64 {
            true => from_base64(text.as_bytes(), name).and_then(|bytes| of_bytes(bytes, media_type, name)),
            false => of_text(text, media_type, name),
        };
        let content = content.unwrap_or_else(Content::from);
        let is_xml = match &content {
            Content::Text(text) => looks_like_xml(text) || says_xml == Some(true) && !text.is_empty(),
            // A byte-order mark and the zeros of a wide encoding may come first. So may gzip's own mark.
            Content::Bytes(bytes) => {
                let first =
                    bytes.iter().find(|byte| !byte.is_ascii_whitespace() && !b"\0\xEF\xBB\xBF\xFE\xFF".contains(byte));
                first == Some(&b'<') || says_xml.unwrap_or(first == Some(&0x1F))
            }
            _ => says_xml != Some(false),
        };
        match &content {
            Content::Text(text) if is_damaged => {
                Side { content: damage(text, name).map_or(content, Content::from), is_xml }
            }
            _ => Side { content, is_xml },
        }
    }

    /// Whether the record had a payload, as opposed to nothing or a note.
    pub fn is_usable(&self) -> bool {
        !matches!(self.content, Content::Unusable { .. })
    }
}

fn lost(name: &str, sign: &str) -> Fault {
    let why = bad_record(format!("the log does not have all of {name}: {sign}"));
    with_help(why, "raise the logger's limit on payloads, or have it log this kind")
}

fn of_text(text: String, media_type: Option<&str>, name: &str) -> Result<Content, Fault> {
    if let Some(content) = of_multipart(text.as_bytes(), true, media_type, name) {
        return content;
    }
    sign_of_loss(&text).map_or(Ok(Content::Text(text)), |sign| Err(lost(name, sign)))
}

/// A charset in the media type counts before the document's own declaration, as in HTTP.
fn of_bytes(bytes: Vec<u8>, media_type: Option<&str>, name: &str) -> Result<Content, Fault> {
    if let Some(content) = of_multipart(&bytes, false, media_type, name) {
        return content;
    }
    let Some(label) = media_type.and_then(|it| parameter(it, "charset")) else {
        let sign = simdutf8::basic::from_utf8(&bytes).ok().and_then(sign_of_loss);
        return sign.map_or(Ok(Content::Bytes(bytes)), |sign| Err(lost(name, sign)));
    };
    let encoding = Encoding::for_label(label);
    let encoding = encoding.ok_or_else(|| bad_record(format!("the charset {label} of {name} is not supported")))?;
    let text = to_text(bytes, encoding).ok_or_else(|| bad_record(format!("{name} is not in its charset, {label}")))?;
    of_text(text, None, name)
}

/// `None` if the payload is not multipart. `is_text` says that it has been decoded with the log.
fn of_multipart(payload: &[u8], is_text: bool, media_type: Option<&str>, name: &str) -> Option<Result<Content, Fault>> {
    let Some(root) = root_part(payload, media_type)? else { return Some(Err(lost(name, "its root part has no end"))) };
    let transfer = root.header("Content-Transfer-Encoding").unwrap_or_default().to_ascii_lowercase();
    let bytes = match &*transfer {
        "base64" => from_base64(root.content, name),
        "quoted-printable" => Ok(from_quoted_printable(root.content)),
        _ if is_text => return Some(Ok(Content::Text(String::from_utf8_lossy(root.content).into_owned()))),
        _ => Ok(root.content.to_vec()),
    };
    let charset = root.header("Content-Type").and_then(|it| parameter(it, "charset")).and_then(Encoding::for_label);
    Some(bytes.and_then(|bytes| match charset.map(|charset| to_text(bytes.clone(), charset)) {
        Some(text) => text.map(Content::Text).ok_or_else(|| bad_record(format!("{name} is not in its charset"))),
        None => Ok(Content::Bytes(bytes)),
    }))
}

/// What shows that a logger has clipped the text or put a note in its place.
fn sign_of_loss(text: &str) -> Option<&'static str> {
    let trimmed = text.trim();
    if PLACEHOLDERS.contains(&trimmed) {
        return Some("a note stands in its place");
    }
    let is_at_limit = text.len() == CXF_LIMIT_BYTES;
    if trimmed.ends_with('>') && !is_at_limit {
        return None;
    }
    let tail = &trimmed[trimmed.floor_char_boundary(trimmed.len().saturating_sub(NOTE_BYTES))..];
    let tail = tail.rsplit('>').next().unwrap_or(tail);
    if tail.ends_with(']') && CAMEL_NOTES.iter().any(|note| tail.contains(note)) {
        return Some("it ends in the logger's note");
    }
    // A text may well end in dots, so they count only where a document breaks off.
    let is_marked = is_at_limit || ELLIPSES.iter().any(|mark| tail.to_lowercase().contains(mark));
    (is_marked && looks_like_xml(text) && document_end(text).is_none()).then_some("the logger has cut it short")
}

fn from_base64(text: &[u8], name: &str) -> Result<Vec<u8>, Fault> {
    let text: Vec<u8> = text.iter().copied().filter(|byte| !byte.is_ascii_whitespace()).collect();
    let bytes = STANDARD_PAD_INDIFFERENT.decode(&text);
    let bytes = bytes.or_else(|fault| URL_SAFE_PAD_INDIFFERENT.decode(&text).map_err(|_| fault));
    bytes.map_err(|fault| bad_record(format!("{name} is not base64: {fault}")))
}

fn from_quoted_printable(mut text: &[u8]) -> Vec<u8> {
    let digit = |digit: &u8| char::from(*digit).to_digit(16);
    let mut bytes = Vec::with_capacity(text.len());
    loop {
        text = match text {
            [b'=', b'\r', b'\n', rest @ ..] | [b'=', b'\n', rest @ ..] => rest,
            [b'=', high, low, rest @ ..] if let (Some(high), Some(low)) = (digit(high), digit(low)) => {
                bytes.push((high << 4 | low) as u8);
                rest
            }
            [byte, rest @ ..] => {
                bytes.push(*byte);
                rest
            }
            [] => return bytes,
        };
    }
}
