//! Picks the wanted fields out of an XML record. A payload is nested elements, escaped text or CDATA.

use std::collections::BTreeMap;
use std::iter::successors;
use std::ops::Range;
use std::sync::Arc;

use quick_xml::escape::escape;

use super::expand::without_dtd;
use super::outline::{Element, Outline};
use super::path::{FieldPath, Found};
use crate::audit::faults::Fault;
use crate::audit::log::fields::{Field, Fields, Value, Wanted};
use crate::audit::log::markup::tag_end;
use crate::audit::log::readers::record::Record;
use crate::read::Atom;
use crate::{Diagnostic, Kind};

const BLANKS: [char; 4] = [' ', '\t', '\r', '\n'];
/// Each nested root repeats the inherited namespaces, which must not blow a payload up.
const MAX_GROWTH_BYTES: usize = 64 << 20;
/// How far below a record its fields are listed.
const LISTED_LEVELS: usize = 8;

struct Selection {
    field: Field,
    path: FieldPath,
    /// It was written as `outer(PATH)`: the element itself is meant, not its content.
    is_outer: bool,
}

/// The names of the wanted fields, once parsed.
pub struct Paths(Vec<Selection>);

impl Paths {
    pub fn parse(wanted: &Wanted) -> Result<Paths, Fault> {
        let selections = wanted.names().map(|(field, name)| {
            let inner = name.trim().strip_prefix("outer(").and_then(|rest| rest.strip_suffix(')'));
            Ok(Selection { field, path: FieldPath::parse(inner.unwrap_or(name))?, is_outer: inner.is_some() })
        });
        selections.collect::<Result<_, _>>().map(Paths)
    }

    /// The record's children that hold payloads, if all are known by name.
    pub fn payload_children(&self, wanted: &Wanted) -> Option<Vec<&str>> {
        let payloads = self.0.iter().filter(|selection| wanted.is_payload(selection.field));
        payloads.map(|selection| selection.path.first_element()).collect()
    }
}

pub struct XmlRecord {
    /// The record within what declares its entities and namespaces.
    pub bytes: Vec<u8>,
    /// How many elements are around it.
    pub depth: usize,
    pub paths: Arc<Paths>,
}

impl Record for XmlRecord {
    fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    fn read(&self, text: &str, fields: &mut Fields<'_>) -> Result<(), Fault> {
        // Below the fields, one more level shows which of them hold nested elements.
        let longest = self.paths.0.iter().map(|selection| selection.path.reach()).max().unwrap_or_default();
        let levels = self.depth + 1 + longest + 1;
        let written = Parsed { outline: Outline::read(text, levels)?, source: text };
        // Nested elements leave the record as source, and so must not depend on its DTD.
        let expanded = text.starts_with("<!DOCTYPE").then(|| without_dtd(text));
        let expanded =
            expanded.as_ref().map(|source| Outline::read(source, levels).map(|outline| Parsed { outline, source }));
        let expanded = expanded.transpose()?;
        for Selection { field, path, is_outer } in &self.paths.0 {
            let for_markup = expanded.as_ref().unwrap_or(&written);
            let found = written.select(path, self.depth);
            let twins = expanded.as_ref().map_or_else(|| found.clone(), |expanded| expanded.select(path, self.depth));
            for (found, twin) in found.into_iter().zip(twins).take(2) {
                let value = match (found, twin) {
                    (_, Found::Element(element)) if *is_outer => for_markup.outer(element)?,
                    _ if !fields.wanted().is_payload(*field) => match found.text().trim() {
                        "" => continue,
                        text => text.to_owned(),
                    },
                    (_, Found::Element(element)) if !element.children.is_empty() => for_markup.inner(element)?,
                    (Found::Element(element), _) if written.is_nil(element) => {
                        fields.set(*field, Value::Null("xsi:nil"));
                        continue;
                    }
                    (Found::Element(element), _) => written.text(element).to_owned(),
                    (Found::Attribute(value), _) => value.to_owned(),
                };
                fields.set(*field, Value::Text(value));
            }
        }
        Ok(())
    }

    /// An element with one element in it and no text is listed as the document that it may be.
    fn list(&self, text: &str) -> Vec<(String, String)> {
        let Ok(outline) = Outline::read(text, self.depth + 1 + LISTED_LEVELS) else { return Vec::new() };
        let mut listed = Vec::new();
        let mut pending = Vec::from_iter(outline.elements.get(self.depth).map(|record| (String::new(), record)));
        while let Some((path, element)) = pending.pop() {
            let below = |step: String| if path.is_empty() { step } else { format!("{path}/{step}") };
            let attributes = element.attributes.iter();
            listed.extend(attributes.map(|(name, it)| (below(format!("@{}", outline.names.local(*name))), it.clone())));
            let children: Vec<_> = element.children.iter().map(|&child| &outline.elements[child]).collect();
            for (index, child) in children.iter().enumerate().rev() {
                let namesakes = |among: &[&Element]| among.iter().filter(|other| other.name == child.name).count();
                let (name, position) = (outline.names.local(child.name), namesakes(&children[..=index]));
                let step = if namesakes(&children) > 1 { format!("{name}[{position}]") } else { name.to_string() };
                pending.push((below(step), child));
            }
            let own = if path.is_empty() { ".".to_owned() } else { path };
            match children[..] {
                [] => listed.push((own, element.text.trim().to_owned())),
                [root] => listed.push((own, format!("<{}/>", outline.names.local(root.name)))),
                _ => {}
            }
        }
        listed
    }
}

struct Parsed<'a> {
    outline: Outline,
    source: &'a str,
}

impl Parsed<'_> {
    fn select(&self, path: &FieldPath, depth: usize) -> Vec<Found<'_>> {
        self.outline.elements.get(depth).map(|record| path.select(&self.outline, record)).unwrap_or_default()
    }

    fn is_nil(&self, element: &Element) -> bool {
        let is_true = |value: &str| value == "true" || value == "1";
        element.attributes.iter().any(|(name, value)| self.outline.names.local(*name) == "nil" && is_true(value))
    }

    /// Where an element's content stands in the source, without the blanks that are the log's own layout.
    fn content(&self, element: &Element) -> (Range<usize>, Range<usize>) {
        let Range { start, end } = element.source;
        let start = tag_end(self.source.as_bytes(), start.min(self.source.len())).unwrap_or(end).min(end);
        let content = self.source.get(start..end).unwrap_or_default();
        let trimmed = start + content.len() - content.trim_start_matches(BLANKS).len();
        (start..start + content.len(), trimmed..trimmed + content.trim_matches(BLANKS).len())
    }

    /// Escaped text or CDATA.
    fn text<'e>(&self, element: &'e Element) -> &'e str {
        let ((all, trimmed), text) = (self.content(element), element.text.as_str());
        let inner = self.source.get(trimmed.clone()).unwrap_or_default();
        if !(inner.starts_with("<![CDATA[") && inner.ends_with("]]>")) {
            return text;
        }
        let parsed_length = |blanks: Range<usize>| self.source[blanks].replace("\r\n", "\n").len();
        let (lead, trail) = (parsed_length(all.start..trimmed.start), parsed_length(trimmed.end..all.end));
        text.get(lead..text.len().saturating_sub(trail)).unwrap_or(text)
    }

    fn inner(&self, element: &Element) -> Result<String, Fault> {
        let roots: Vec<_> = element.children.iter().map(|&child| &self.outline.elements[child]).collect();
        nested(&self.outline, Some(element), &roots, self.source, self.content(element).1)
    }

    fn outer(&self, element: &Element) -> Result<String, Fault> {
        // The source of an empty element is empty, so its one tag is found as an end tag is.
        let end = tag_end(self.source.as_bytes(), element.source.end).unwrap_or(self.source.len());
        let parent = element.parent.and_then(|parent| self.outline.elements.get(parent));
        nested(&self.outline, parent, &[element], self.source, element.source.start..end)
    }
}

/// The source of some nested `roots`, with the namespaces that they inherit declared on them.
fn nested(
    outline: &Outline,
    parent: Option<&Element>,
    roots: &[&Element],
    source: &str,
    content: Range<usize>,
) -> Result<String, Fault> {
    let mut inherited: BTreeMap<Atom, Atom> = BTreeMap::new();
    for above in successors(parent, |element| outline.elements.get(element.parent?)) {
        for &(prefix, namespace) in &above.declarations {
            inherited.entry(prefix).or_insert(namespace);
        }
    }
    let mut document = String::with_capacity(content.len());
    let mut copied = content.start;
    for child in roots {
        let name_length = source[child.source.start..].find(|c| BLANKS.contains(&c) || c == '/' || c == '>');
        let name_end = child.source.start + name_length.unwrap_or_default();
        document.push_str(&source[copied..name_end]);
        copied = name_end;
        let own: BTreeMap<Atom, Atom> = child.declarations.iter().copied().collect();
        for (&prefix, &namespace) in inherited.iter().filter(|(prefix, _)| !own.contains_key(prefix)) {
            let (declaration, namespace) = (outline.names.declaration(prefix), escape(outline.names.text(namespace)));
            document.extend([" ", &declaration, "=\"", &namespace, "\""]);
        }
        if document.len() > content.len() + MAX_GROWTH_BYTES {
            return Err(Diagnostic::new(Kind::Limit, "the payload inherits too many namespaces on too many roots"));
        }
    }
    Ok(document + &source[copied..content.end])
}
