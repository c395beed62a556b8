//! HTML as XSLT's serialisers write it. html5gum tokenizes; nothing is repaired, since a repair would hide a fault.

mod builder;
mod elements;
mod names;
mod tokens;

use std::cell::Cell;

use html5gum::{Readable, Tokenizer};

use self::builder::Builder;
pub use self::elements::{XHTML_NAMESPACE, holds_raw_text, is_void};
use self::names::Disguising;
use self::tokens::Tokens;
use super::bytes::Decoder;
use super::error::Stop;
use super::lexicon::Lexicon;
use super::{Settings, Sink};

pub(super) fn read(
    mut decoder: Decoder<'_>,
    settings: &Settings,
    lexicon: &mut Lexicon,
    sink: &mut dyn Sink,
) -> Result<(), Stop> {
    // The text before bad bytes is still read, since a sink may want no more than the first element.
    let mut document = String::new();
    let decoded = decoder.append_all(&mut document);
    let disguise = Cell::default();
    let tokens = Tokens::new(&document, Builder::new(&document, settings, lexicon, sink), &disguise);
    let reader = Disguising { inner: document.as_str().to_reader(), disguise: &disguise };
    // Events go straight to the sink. All that the tokenizer yields is a reason to stop.
    match Tokenizer::new_with_emitter(reader, tokens).next() {
        Some(Ok(Stop::SinkBroke)) => Err(Stop::SinkBroke),
        Some(Ok(stop)) if decoded.is_ok() => Err(stop),
        _ => Ok(decoded?),
    }
}
