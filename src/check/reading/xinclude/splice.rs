//! Fits what is included into its place: its base, its namespaces, and the position that messages give for it.

use std::path::Path;

use super::expander::Link;
use crate::hashing::HashSet;
use crate::read::{Atom, Attribute, Flow, Name, Offset, QName, Sink, Source, Tag, UnparsedEntity, uri};

pub struct Splice<'a> {
    sink: &'a mut dyn Sink,
    at: Offset,
    rebase: Option<Rebase>,
    /// The base and the namespaces around the outermost elements, in the document that they come from.
    pub base_around: String,
    pub inherited: Vec<(Atom, Atom)>,
    /// Names of elements with their attributes that are IDs, which a tree's events do not mark.
    pub ids: HashSet<(Name, Name)>,
    depth: usize,
    attributes: Vec<Attribute>,
}

impl<'a> Splice<'a> {
    pub fn new(sink: &'a mut dyn Sink, at: Offset, rebase: Option<Rebase>) -> Self {
        Splice {
            sink,
            at,
            rebase,
            base_around: String::new(),
            inherited: Vec::new(),
            ids: HashSet::default(),
            depth: 0,
            attributes: Vec::new(),
        }
    }
}

/// Works out the `xml:base` that keeps an included element's base, in the form that libxml2 writes.
pub struct Rebase {
    /// The included file, and the base at the place that it goes to unless it is named from a root.
    file: String,
    place: Option<String>,
}

impl Rebase {
    pub fn new(link: &Link<'_>, own: &Source) -> Rebase {
        let reference = link.reference.as_deref().unwrap_or_default();
        if link.own_base.is_some() || is_rooted(reference) && !is_rooted(&link.outer_base) {
            return Rebase { file: link.own_base.unwrap_or(reference).to_owned(), place: None };
        }
        let document = uri::of_path(&own.folder().unwrap_or(Path::new(".")).join("document"));
        Rebase { file: uri::join(&document, reference), place: Some(uri::join(&document, &link.outer_base)) }
    }

    /// An element from the same folder gets none.
    fn attribute(&self, around: &str, stated: Option<&str>) -> Option<String> {
        let within = uri::join(around, stated.unwrap_or_default());
        let base = uri::join(&self.file, &within);
        let Some(place) = self.place.as_ref().filter(|_| !is_rooted(&within)) else { return Some(base) };
        Some(uri::relative(place, &base)).filter(|base| base.contains('/') || stated.is_some())
    }
}

fn is_rooted(reference: &str) -> bool {
    reference.starts_with('/') || uri::scheme(reference).is_some()
}

/// An element's own declarations, after those of `inherited` that they do not replace.
pub fn with_inherited(own: &[(Atom, Atom)], inherited: &[(Atom, Atom)]) -> Vec<(Atom, Atom)> {
    let is_needed = |binding: &&(Atom, Atom)| binding.0 != Atom::XML_PREFIX && own.iter().all(|own| own.0 != binding.0);
    inherited.iter().filter(is_needed).chain(own).copied().collect()
}

impl Sink for Splice<'_> {
    fn open(&mut self, tag: &Tag<'_>) -> Flow {
        let at = self.at;
        self.attributes.clear();
        self.attributes.extend(tag.attributes.iter().map(|&attribute| {
            let is_id = attribute.is_id || self.ids.contains(&(tag.name.name, attribute.name.name));
            Attribute { at, is_id, ..attribute }
        }));
        self.depth += 1;
        if self.depth > 1 {
            return self.sink.open(&Tag { attributes: &self.attributes, at, ..*tag });
        }
        let mut values = tag.own_values(&mut self.attributes);
        let stated = tag.attribute(Name::XML_BASE);
        if let Some(base) = self.rebase.as_ref().and_then(|rebase| rebase.attribute(&self.base_around, stated)) {
            let start = values.len();
            values.push_str(&base);
            let name = QName { name: Name::XML_BASE, prefix: Atom::XML_PREFIX };
            let fixed = Attribute { name, start, end: values.len(), is_id: false, is_reference: false, at };
            match self.attributes.iter_mut().find(|attribute| attribute.name == name) {
                Some(stated) => *stated = fixed,
                None => self.attributes.push(fixed),
            }
        }
        // The default namespace of the including document must not reach in.
        let declarations =
            with_inherited(&with_inherited(tag.declarations, &self.inherited), &[(Atom::EMPTY, Atom::EMPTY)]);
        self.sink.open(&Tag {
            name: tag.name,
            attributes: &self.attributes,
            values: &values,
            declarations: &declarations,
            at,
        })
    }

    fn close(&mut self, _: Offset) -> Flow {
        self.depth -= 1;
        self.sink.close(self.at)
    }

    fn text(&mut self, text: &str, _: Offset) -> Flow {
        self.sink.text(text, self.at)
    }

    fn comment(&mut self, text: &str, _: Offset) -> Flow {
        self.sink.comment(text, self.at)
    }

    fn instruction(&mut self, target: Name, data: &str, _: Offset) -> Flow {
        self.sink.instruction(target, data, self.at)
    }

    fn unparsed_entity(&mut self, entity: &UnparsedEntity) {
        self.sink.unparsed_entity(entity);
    }
}
