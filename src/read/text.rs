//! Plain text: the whole file is one text node.

use std::borrow::Cow;

use super::bytes::Decoder;
use super::chars::normalised;
use super::error::{Stop, heed};
use super::{Settings, Sink};

pub fn read(decoder: Decoder<'_>, settings: &Settings, sink: &mut dyn Sink) -> Result<(), Stop> {
    let text = decoder.into_text()?;
    let text = if settings.keep_line_ends { Cow::from(&text) } else { normalised(&text) };
    if text.is_empty() { Ok(()) } else { heed(sink.text(&without_markers(&text), 0)) }
}

/// Hides U+0001 and U+0002, which other layers use as markers, behind U+FFFF, which no XML text holds.
pub fn without_markers(text: &str) -> Cow<'_, str> {
    if memchr::memchr3(1, 2, 0xEF, text.as_bytes()).is_none() {
        return text.into();
    }
    // U+FFFF is doubled so that different texts stay different.
    let text = text.replace('\u{FFFF}', "\u{FFFF}\u{FFFF}");
    text.replace('\u{1}', "\u{FFFF}\u{2401}").replace('\u{2}', "\u{FFFF}\u{2402}").into()
}
