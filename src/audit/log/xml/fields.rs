//! Picks the wanted fields out of an XML record. A payload is nested elements, escaped text or CDATA.

use quick_xml::escape::escape;
use roxmltree::{Document, Node};

use super::path::{FieldPath, Found};
use crate::Diagnostic;
use crate::audit::log::fields::{Fields, Role, Value};
use crate::audit::task::bad_record;

const BLANKS: [char; 4] = [' ', '\t', '\r', '\n'];

/// The record lies within `depth` elements of `text`.
pub fn read_fields(
    text: &str,
    depth: usize,
    paths: &[(Role, FieldPath)],
    fields: &mut Fields,
) -> Result<(), Box<Diagnostic>> {
    let document = Document::parse(text).map_err(|fault| {
        // Its position counts from the record, not from the top of the log.
        let cause = fault.to_string().replace(&format!(" at {}", fault.pos()), "");
        bad_record(format!("the record is not well-formed: {cause}"))
    })?;
    let record = (0..depth).try_fold(document.root_element(), |above, _| above.first_element_child());
    for (role, path) in paths {
        for found in record.iter().flat_map(|&record| path.select(record)).take(2) {
            let value = match found {
                Found::Element(field) if role.is_payload() => payload(field, text),
                Found::Attribute(value) if role.is_payload() => value.to_owned(),
                _ => found.text().trim().to_owned(),
            };
            if role.is_payload() || !value.is_empty() {
                fields.set(*role, Value::Text(value));
            }
        }
    }
    Ok(())
}

fn payload(field: Node<'_, '_>, source: &str) -> String {
    let element = &source[field.range()];
    let start = field.range().start + outside_quotes(element).find(|&(_, c)| c == '>').map_or(0, |(at, _)| at + 1);
    let end = field.range().start + element.rfind('<').unwrap_or_default();
    // Blanks around the payload are the log's own layout.
    let content = source.get(start..end).unwrap_or_default();
    let lead = &content[..content.len() - content.trim_start_matches(BLANKS).len()];
    let inner = content.trim_matches(BLANKS);
    if field.first_element_child().is_some() {
        return nested(field, source, start + lead.len()..start + lead.len() + inner.len());
    }
    let text = Found::Element(field).text();
    if !(inner.starts_with("<![CDATA[") && inner.ends_with("]]>")) {
        return text;
    }
    let parsed_length = |blanks: &str| blanks.replace("\r\n", "\n").len();
    let trail = &content[lead.len() + inner.len()..];
    text.get(parsed_length(lead)..text.len().saturating_sub(parsed_length(trail))).unwrap_or(&text).to_owned()
}

/// The source of nested elements, with the namespaces that they inherit declared on them.
fn nested(field: Node<'_, '_>, source: &str, content: std::ops::Range<usize>) -> String {
    let mut document = String::with_capacity(content.len());
    let mut copied = content.start;
    for child in field.children().filter(Node::is_element) {
        let element = &source[child.range()];
        let names: String = outside_quotes(element).map(|(_, c)| c).take_while(|&c| c != '>').collect();
        let name_end = child.range().start + element.find(|c| BLANKS.contains(&c) || c == '/' || c == '>').unwrap_or(0);
        document.push_str(&source[copied..name_end]);
        copied = name_end;
        for namespace in field.namespaces() {
            let attribute = namespace.name().map_or("xmlns".to_owned(), |prefix| format!("xmlns:{prefix}"));
            if !names.split(|c| BLANKS.contains(&c) || c == '=').skip(1).any(|name| name == attribute) {
                document.push_str(&format!(" {attribute}=\"{}\"", escape(namespace.uri())));
            }
        }
    }
    document + &source[copied..content.end]
}

/// The characters of a start tag, but for its attributes' values.
fn outside_quotes(tag: &str) -> impl Iterator<Item = (usize, char)> {
    let mut quote = None;
    tag.char_indices().filter(move |&(_, c)| {
        let was_outside = quote.is_none();
        quote = if was_outside { Some(c).filter(|c| "\"'".contains(*c)) } else { quote.filter(|&open| open != c) };
        was_outside && quote.is_none()
    })
}
