//! A rule file's elements, attributes and texts, from the reader of documents. Each knows its place in the file.

use std::cell::{Cell, OnceCell};
use std::ops::ControlFlow::Continue;
use std::ops::Range;
use std::path::{Path, PathBuf};

use crate::hashing::HashSet;
use crate::read::{Atom, Flow, Name, Names, Offset, QName, Sink, Tag, uri};

/// The names as they are written, the values and the texts, end to end.
#[derive(Default)]
pub struct Strings {
    pub text: String,
    /// Offsets here and in the file, of each tag, attribute and text.
    origins: Vec<(usize, usize)>,
}

impl Strings {
    /// The offset in the file of the tag, attribute or text at an offset here.
    pub fn origin(&self, at: usize) -> usize {
        self.origins[..self.origins.partition_point(|origin| origin.0 <= at)].last().map_or(0, |origin| origin.1)
    }

    fn push(&mut self, text: &str, at: Offset) -> Range<usize> {
        let start = self.text.len();
        self.origins.push((start, at as usize));
        self.text.push_str(text);
        start..self.text.len()
    }
}

/// An element or a text. They are listed in document order.
struct Record {
    /// [`Name::NONE`] for a text.
    name: Name,
    /// The element's name, or the text.
    written: Range<usize>,
    parent: Option<usize>,
    /// The first index past its descendants.
    end: usize,
    attributes: Vec<AttributeRecord>,
    declarations: Vec<(Atom, Atom)>,
    /// An index of [`Builder::bases`], unless its base is the file.
    base: Option<usize>,
    /// Its `use-when` is false.
    is_excluded: Cell<bool>,
}

struct AttributeRecord {
    name: Name,
    written: Range<usize>,
    /// The value follows the name.
    value_end: usize,
    /// What a shadow attribute such as `_select` comes to.
    computed: OnceCell<String>,
    /// A shadow attribute takes its place.
    is_hidden: Cell<bool>,
}

pub struct Builder<'a> {
    names: &'a Names,
    pub strings: Strings,
    records: Vec<Record>,
    current: Option<usize>,
    /// What `xml:base` and external entities make of the base, as references that are relative to the file.
    pub bases: Vec<String>,
    /// The external entity that the next element starts in, if its parent lies outside.
    entity: Option<String>,
    pub entity_files: Vec<PathBuf>,
}

impl<'a> Builder<'a> {
    pub fn new(names: &'a Names) -> Self {
        let (strings, records, bases, entity_files) = Default::default();
        Builder { names, strings, records, current: None, bases, entity: None, entity_files }
    }

    /// `strings` is the text of [`Self::strings`], and `base_files` has a rule file for each of [`Self::bases`].
    pub fn finish(self, strings: &'a str, base_files: Vec<u32>) -> Markup<'a> {
        let bases = self.bases.into_iter().zip(base_files).collect();
        Markup { names: self.names, strings, records: self.records, bases }
    }

    fn push(&mut self, name: Name, written: Range<usize>) -> &mut Record {
        let (index, parent) = (self.records.len(), self.current);
        let (attributes, declarations, is_excluded) = Default::default();
        self.records.push(Record {
            name,
            written,
            parent,
            end: index + 1,
            attributes,
            declarations,
            base: None,
            is_excluded,
        });
        &mut self.records[index]
    }

    fn push_name(&mut self, name: QName, at: Offset) -> Range<usize> {
        self.strings.push(&self.names.written(name), at)
    }

    fn base_of(&mut self, tag: &Tag<'_>) -> Option<usize> {
        let outer = self.current.and_then(|parent| self.records[parent].base);
        let (entity, stated) = (self.entity.take(), tag.attribute(Name::XML_BASE));
        if entity.is_none() && stated.is_none() {
            return outer;
        }
        let around = entity.as_deref().or(outer.map(|outer| self.bases[outer].as_str()));
        self.bases.push(uri::join(around.unwrap_or_default(), stated.unwrap_or_default()));
        Some(self.bases.len() - 1)
    }
}

impl Sink for Builder<'_> {
    fn open(&mut self, tag: &Tag<'_>) -> Flow {
        let (written, base) = (self.push_name(tag.name, tag.at), self.base_of(tag));
        let attributes = tag.attributes.iter().map(|attribute| {
            let written = self.push_name(attribute.name, attribute.at);
            self.strings.text.push_str(tag.value(attribute));
            let (computed, is_hidden) = Default::default();
            AttributeRecord {
                name: attribute.name.name,
                written,
                value_end: self.strings.text.len(),
                computed,
                is_hidden,
            }
        });
        let attributes = attributes.collect();
        let declarations = tag.declarations.iter().copied().filter(|binding| binding.0 != Atom::XML_PREFIX).collect();
        let record = self.push(tag.name.name, written);
        (record.attributes, record.declarations, record.base) = (attributes, declarations, base);
        self.current = Some(self.records.len() - 1);
        Continue(())
    }

    fn close(&mut self, _: Offset) -> Flow {
        if let Some(element) = self.current {
            self.records[element].end = self.records.len();
            self.current = self.records[element].parent;
        }
        Continue(())
    }

    fn text(&mut self, text: &str, at: Offset) -> Flow {
        let written = self.strings.push(text, at);
        self.push(Name::NONE, written);
        Continue(())
    }

    fn comment(&mut self, _: &str, _: Offset) -> Flow {
        Continue(())
    }

    fn instruction(&mut self, _: Name, _: &str, _: Offset) -> Flow {
        self.entity = None;
        Continue(())
    }

    fn base(&mut self, uri: &str) {
        self.entity = Some(uri.to_owned());
    }

    fn external_file(&mut self, path: &Path) {
        self.entity_files.push(path.to_owned());
    }
}

pub struct Markup<'a> {
    names: &'a Names,
    strings: &'a str,
    records: Vec<Record>,
    bases: Vec<(String, u32)>,
}

impl Markup<'_> {
    pub fn root_element(&self) -> Node<'_> {
        Node { markup: self, index: 0 }
    }
}

/// An element or a text. Texts are next to each other where a comment or an instruction stood between them.
#[derive(Clone, Copy)]
pub struct Node<'a> {
    markup: &'a Markup<'a>,
    index: usize,
}

impl<'a> Node<'a> {
    fn record(self) -> &'a Record {
        &self.markup.records[self.index]
    }

    pub fn is_element(self) -> bool {
        self.record().name != Name::NONE
    }

    pub fn local(self) -> &'a str {
        self.markup.names.local(self.record().name)
    }

    pub fn namespace(self) -> &'a str {
        self.markup.names.uri(self.record().name)
    }

    /// An element's name with its prefix, or a text.
    pub fn written(self) -> &'a str {
        &self.markup.strings[self.range()]
    }

    /// Where that lies in the [`Strings`].
    pub fn range(self) -> Range<usize> {
        self.record().written.clone()
    }

    pub fn parent_element(self) -> Option<Node<'a>> {
        self.record().parent.map(|index| Node { index, ..self })
    }

    pub fn children(self) -> impl Iterator<Item = Node<'a>> {
        self.written_children().filter(|child| !child.is_excluded())
    }

    pub fn is_excluded(self) -> bool {
        self.record().is_excluded.get()
    }

    /// Also those that `use-when` leaves out.
    pub fn written_children(self) -> impl Iterator<Item = Node<'a>> {
        let inside = move |index| (index < self.record().end).then_some(Node { index, ..self });
        std::iter::successors(inside(self.index + 1), move |child| inside(child.record().end))
    }

    /// Takes it from among its parent's children.
    pub fn exclude(self) {
        self.record().is_excluded.set(true);
    }

    /// Makes one of its shadow attributes, such as `_select`, the plain attribute with this value.
    pub fn cast_shadow(self, shadow: Attribute<'_>, value: String) {
        let is_plain =
            |own: &Attribute<'_>| own.namespace().is_none() && shadow.name().strip_prefix('_') == Some(own.name());
        self.attributes().filter(is_plain).for_each(|own| own.record.is_hidden.set(true));
        shadow.record.computed.get_or_init(|| value);
    }

    /// Starts with the node itself.
    pub fn descendants(self) -> impl Iterator<Item = Node<'a>> {
        (self.index..self.record().end).map(move |index| Node { index, ..self })
    }

    pub fn attributes(self) -> impl Iterator<Item = Attribute<'a>> + Clone {
        self.record()
            .attributes
            .iter()
            .filter(|record| !record.is_hidden.get())
            .map(move |record| Attribute { markup: self.markup, record })
    }

    pub fn attribute(self, (namespace, local): (&str, &str)) -> Option<&'a str> {
        let mut named = self.attributes().filter(|attribute| attribute.name() == local);
        named.find(|attribute| attribute.namespace().unwrap_or_default() == namespace).map(Attribute::value)
    }

    pub fn declares_namespaces(self) -> bool {
        !self.record().declarations.is_empty()
    }

    /// The prefixes in scope with their namespaces, the innermost first. `xml` is not among them.
    pub fn namespaces(self) -> impl Iterator<Item = (&'a str, &'a str)> {
        let (names, mut seen) = (self.markup.names, HashSet::default());
        std::iter::successors(Some(self), |node| node.parent_element())
            .flat_map(|node| &node.record().declarations)
            .filter(move |binding| seen.insert(binding.0))
            .map(|&(prefix, namespace)| (names.text(prefix), names.text(namespace)))
    }

    /// An element's base, unless that is its file: relative to the file, and as the rule file that stands for it.
    pub fn base(self) -> Option<(&'a str, u32)> {
        let (reference, file) = &self.markup.bases[self.record().base?];
        Some((reference, *file))
    }
}

#[derive(Clone, Copy)]
pub struct Attribute<'a> {
    markup: &'a Markup<'a>,
    record: &'a AttributeRecord,
}

impl<'a> Attribute<'a> {
    /// The local name.
    pub fn name(self) -> &'a str {
        &self.markup.names.local(self.record.name)[usize::from(self.record.computed.get().is_some())..]
    }

    pub fn namespace(self) -> Option<&'a str> {
        Some(self.markup.names.uri(self.record.name)).filter(|namespace| !namespace.is_empty())
    }

    pub fn value(self) -> &'a str {
        self.record
            .computed
            .get()
            .map_or(&self.markup.strings[self.record.written.end..self.record.value_end], String::as_str)
    }

    /// Where its name and its value lie in the [`Strings`].
    pub fn range(self) -> Range<usize> {
        self.record.written.start..self.record.value_end
    }

    pub fn range_qname(self) -> Range<usize> {
        self.record.written.clone()
    }
}
