//! What a reader tells its sink. Every syntax gives the same events.

use std::ops::ControlFlow;
use std::path::Path;

use smallvec::SmallVec;

use super::chars::Part;
use super::xml::Shortcut;
use super::{Atom, Name};

/// A place in a document, in bytes of its text once decoded to UTF-8.
pub type Offset = u64;

/// A sink breaks to end the reading early.
pub type Flow = ControlFlow<()>;

/// A name with the prefix that it was written with.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct QName {
    pub name: Name,
    pub prefix: Atom,
}

/// One attribute. Its normalised value is `start..end` of [`Tag::values`].
#[derive(Clone, Copy, Debug)]
pub struct Attribute {
    pub name: QName,
    pub start: usize,
    pub end: usize,
    /// The DTD declares it as an `ID`.
    pub is_id: bool,
    /// The DTD declares it as an `IDREF` or as `IDREFS`.
    pub is_reference: bool,
    pub at: Offset,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct UnparsedEntity {
    pub name: String,
    /// As it is written.
    pub uri: String,
    pub public_id: String,
}

/// A start tag, with defaults applied and namespaces resolved.
pub struct Tag<'a> {
    pub name: QName,
    /// In document order, without namespace declarations.
    pub attributes: &'a [Attribute],
    /// It may hold much else.
    pub values: &'a str,
    /// The prefixes and namespaces declared on this tag.
    pub declarations: &'a [(Atom, Atom)],
    pub at: Offset,
}

impl<'a> Tag<'a> {
    #[inline]
    pub fn value(&self, attribute: &Attribute) -> &'a str {
        &self.values[attribute.start..attribute.end]
    }

    #[inline(always)]
    pub fn part(&self, attribute: &Attribute) -> Part<'a> {
        Part { whole: self.values, start: attribute.start, end: attribute.end }
    }

    /// Copies the values of some of its attributes, and points those at the copy.
    pub fn own_values(&self, attributes: &mut [Attribute]) -> String {
        let mut values = String::new();
        for attribute in attributes {
            let start = values.len();
            values.push_str(self.value(attribute));
            (attribute.start, attribute.end) = (start, values.len());
        }
        values
    }

    pub fn attribute(&self, name: Name) -> Option<&'a str> {
        self.attributes.iter().find(|attribute| attribute.name.name == name).map(|attribute| self.value(attribute))
    }
}

/// A document type declaration, without its internal subset.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Doctype {
    /// In HTML it is in lower case, as every name is.
    pub name: String,
    /// Trimmed, with each run of whitespace as one space.
    pub public: Option<String>,
    pub system: Option<String>,
    pub at: Offset,
}

/// Receives a document in order. Opens and closes balance unless the reader fails. By default an event is ignored.
pub trait Sink {
    fn open(&mut self, _tag: &Tag<'_>) -> Flow {
        ControlFlow::Continue(())
    }
    /// The offset is of the end tag, or of the start tag of an empty element.
    fn close(&mut self, _at: Offset) -> Flow {
        ControlFlow::Continue(())
    }
    /// A whole text node: never empty, and never next to another.
    fn text(&mut self, _text: &str, _at: Offset) -> Flow {
        ControlFlow::Continue(())
    }
    /// The same, for a text that is part of a longer one, and so is quicker to copy.
    #[inline(always)]
    fn text_in(&mut self, text: Part<'_>, at: Offset) -> Flow {
        self.text(text.as_str(), at)
    }
    /// An element that has just one text, and no attribute or declaration. The offsets are of that text and of the end tag.
    #[inline(always)]
    fn leaf_element(&mut self, tag: &Tag<'_>, text: Part<'_>, at: [Offset; 2]) -> Flow {
        leaf_in_steps(self, tag, text, at)
    }
    /// No sink overrides this. It is here so that the reader's inner loop is compiled for each.
    fn take_shortcut(&mut self, shortcut: Shortcut<'_>) -> Flow {
        shortcut.feed(self)
    }
    fn comment(&mut self, _text: &str, _at: Offset) -> Flow {
        ControlFlow::Continue(())
    }
    fn instruction(&mut self, _target: Name, _data: &str, _at: Offset) -> Flow {
        ControlFlow::Continue(())
    }
    /// Comes before the first element.
    fn doctype(&mut self, _doctype: &Doctype) {}
    /// The next element or instruction stands at the top of an external entity, whose URI is its base.
    fn base(&mut self, _uri: &str) {}
    fn unparsed_entity(&mut self, _: &UnparsedEntity) {}
    /// At the end of an XML document: a DTD, an entity or an included file that was read for it.
    fn external_file(&mut self, _path: &Path) {}
}

/// What [`Sink::leaf_element`] stands for.
#[inline(never)]
pub fn leaf_in_steps<S: Sink + ?Sized>(sink: &mut S, tag: &Tag<'_>, text: Part<'_>, at: [Offset; 2]) -> Flow {
    sink.open(tag)?;
    sink.text_in(text, at[0])?;
    sink.close(at[1])
}

/// The place of the first attribute that repeats an earlier one's name.
pub(super) fn first_repeated<'a>(attributes: impl Iterator<Item = &'a Attribute>) -> Option<Offset> {
    let mut names: SmallVec<[_; 8]> = attributes.map(|attribute| (attribute.name.name, attribute.at)).collect();
    names.sort_unstable();
    names.windows(2).filter(|pair| pair[0].0 == pair[1].0).map(|pair| pair[1].1).min()
}
