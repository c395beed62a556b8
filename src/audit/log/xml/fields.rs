//! Picks the wanted fields out of an XML record. A payload is nested elements, escaped text or CDATA.

use std::collections::BTreeMap;
use std::iter::successors;
use std::ops::Range;

use quick_xml::escape::escape;

use super::outline::{Element, Outline};
use super::path::{FieldPath, Found};
use crate::audit::log::fields::{Fields, Role, Value};
use crate::read::Atom;
use crate::{Diagnostic, Kind};

const BLANKS: [char; 4] = [' ', '\t', '\r', '\n'];
/// Each nested root repeats the inherited namespaces, which must not blow a payload up.
const MAX_GROWTH_BYTES: usize = 64 << 20;

/// The record lies within `depth` elements of `text`.
pub fn read_fields(
    text: &str,
    depth: usize,
    paths: &[(Role, FieldPath)],
    fields: &mut Fields,
) -> Result<(), Box<Diagnostic>> {
    // Below the fields, one more level shows which of them hold nested elements.
    let longest = paths.iter().map(|(_, path)| path.reach()).max().unwrap_or_default();
    let outline = Outline::read(text, depth + 1 + longest + 1)?;
    for (role, path) in paths {
        for found in outline.elements.get(depth).iter().flat_map(|record| path.select(&outline, record)).take(2) {
            match found {
                Found::Element(field) if role.is_payload() => {
                    fields.set(*role, Value::Text(payload(&outline, field, text)?))
                }
                _ if role.is_payload() => fields.set(*role, Value::Text(found.text().to_owned())),
                _ if found.text().trim().is_empty() => {}
                _ => fields.set(*role, Value::Text(found.text().trim().to_owned())),
            }
        }
    }
    Ok(())
}

fn payload(outline: &Outline, field: &Element, source: &str) -> Result<String, Box<Diagnostic>> {
    let start = field.source.start + start_tag_length(&source[field.source.clone()]);
    let content = &source[start..field.source.end];
    // Blanks around the payload are the log's own layout.
    let lead = &content[..content.len() - content.trim_start_matches(BLANKS).len()];
    let inner = content.trim_matches(BLANKS);
    if !field.children.is_empty() {
        return nested(outline, field, source, start + lead.len()..start + lead.len() + inner.len());
    }
    let text = field.text.as_str();
    if !(inner.starts_with("<![CDATA[") && inner.ends_with("]]>")) {
        return Ok(text.to_owned());
    }
    let parsed_length = |blanks: &str| blanks.replace("\r\n", "\n").len();
    let trail = &content[lead.len() + inner.len()..];
    Ok(text.get(parsed_length(lead)..text.len().saturating_sub(parsed_length(trail))).unwrap_or(text).to_owned())
}

/// The source of nested elements, with the namespaces that they inherit declared on them.
fn nested(outline: &Outline, field: &Element, source: &str, content: Range<usize>) -> Result<String, Box<Diagnostic>> {
    let mut inherited: BTreeMap<Atom, Atom> = BTreeMap::new();
    for above in successors(Some(field), |element| outline.elements.get(element.parent?)) {
        for &(prefix, namespace) in &above.declarations {
            inherited.entry(prefix).or_insert(namespace);
        }
    }
    let mut document = String::with_capacity(content.len());
    let mut copied = content.start;
    for child in field.children.iter().map(|&child| &outline.elements[child]) {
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

/// Zero for an empty element, whose source is empty too.
fn start_tag_length(element: &str) -> usize {
    let mut quote = None;
    let end = element.find(|c| {
        quote = if quote.is_none() { Some(c).filter(|c| "\"'".contains(*c)) } else { quote.filter(|&open| open != c) };
        c == '>' && quote.is_none()
    });
    end.map_or(0, |end| end + 1)
}
