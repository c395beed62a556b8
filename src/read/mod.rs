//! Bytes to checked, normalised events: XML, HTML, text and terms. Uses no other layer.

mod event;
mod names;

pub use event::{Attribute, Flow, Offset, QName, Sink, Tag};
pub use names::{Atom, Name, Names, XML_NAMESPACE};
