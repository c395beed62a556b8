//! Bytes to checked, normalised events: XML, HTML, text and terms. Uses no other layer.
//!
//! A [`Source`] gives bytes, `bytes` decodes them a window at a time, and the module of a syntax turns the windows
//! into events for a [`Sink`]. No syntax delivers U+0001 or U+0002, so other layers may use them as markers.

mod access;
mod bytes;
mod catalog;
pub mod chars;
mod cursor;
mod encoding;
mod error;
mod event;
mod excerpt;
pub mod html;
mod lexicon;
mod names;
mod reader;
mod settings;
mod term;
#[cfg(test)]
mod tests;
mod text;
pub mod uri;
mod xml;

pub use access::Access;
#[cfg(fuzzing)]
pub use access::FENCE;
pub use bytes::{Source, decode, decode_as, is_decodable};
pub use encoding::{Dialect, Encoding};
pub use error::{Fault, ReadError};
pub use event::{Attribute, Doctype, Flow, Offset, QName, Sink, Tag, UnparsedEntity, leaf_in_steps};
pub use excerpt::{Excerpt, excerpt, excerpt_in};
pub use names::{Atom, Name, Names, XML_NAMESPACE, XMLNS_NAMESPACE, suggestion};
pub use reader::Reader;
pub use settings::{Settings, Syntax};
