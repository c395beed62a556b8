//! Sinks for HTML outputs: one finds the first element, which may imply the method, and one drops the `meta` element that a serializer adds.

use std::ops::ControlFlow;

use super::html::is_html_named;
use crate::read::chars::is_blank;
use crate::read::{Atom, Attribute, Flow, Name, Names, Offset, QName, Sink, Tag};
use crate::tree::{NodeKind, Tree};

/// The `meta` elements that a serializer takes for its own: an attribute with its value, and one that may have any.
pub const OWN_METAS: [(Option<(&str, &str)>, &str); 4] = [
    (Some(("http-equiv", "Content-Type")), "content"),
    (Some(("http-equiv", "content-type")), "content"),
    (Some(("http-equiv", "Content-type")), "content"),
    (None, "charset"),
];

/// Whether a `meta` element with these attributes states the encoding.
fn is_content_type<'a>(mut attributes: impl Iterator<Item = (&'a str, &'a str)>) -> bool {
    attributes
        .any(|(name, value)| name.eq_ignore_ascii_case("http-equiv") && value.eq_ignore_ascii_case("content-type"))
}

/// Whether a node is a `meta` element that a serializer puts its own in the place of.
pub(super) fn states_encoding(tree: &Tree, node: u32, names: &Names) -> bool {
    let attributes =
        || tree.attributes(node).map(|attribute| (names.local(tree.name(attribute)), tree.value(attribute)));
    tree.kind(node) == NodeKind::Element
        && is_html_named(tree.name(node), "meta", names)
        && (is_content_type(attributes()) || attributes().any(|(name, _)| name == "charset"))
}

/// Reads as far as the first element, to see which method XSLT would imply for this document.
pub struct FirstElement<'a> {
    names: &'a Names,
    pub name: Option<Name>,
    /// An element or text has been found, or else an XML declaration where HTML is read.
    pub is_settled: bool,
}

impl<'a> FirstElement<'a> {
    pub fn new(names: &'a Names) -> Self {
        FirstElement { names, name: None, is_settled: false }
    }

    fn settle(&mut self, name: Option<Name>) -> Flow {
        (self.name, self.is_settled) = (name, true);
        ControlFlow::Break(())
    }
}

impl Sink for FirstElement<'_> {
    fn open(&mut self, tag: &Tag<'_>) -> Flow {
        self.settle(Some(tag.name.name))
    }

    fn close(&mut self, _: Offset) -> Flow {
        ControlFlow::Continue(())
    }

    fn text(&mut self, text: &str, _: Offset) -> Flow {
        if is_blank(text) { ControlFlow::Continue(()) } else { self.settle(None) }
    }

    fn comment(&mut self, _: &str, _: Offset) -> Flow {
        ControlFlow::Continue(())
    }

    fn instruction(&mut self, target: Name, _: &str, _: Offset) -> Flow {
        // No HTML serializer writes an XML declaration.
        if self.names.local(target) == "xml" { self.settle(None) } else { ControlFlow::Continue(()) }
    }
}

/// A start tag that outlives its event.
struct HeldTag {
    name: QName,
    attributes: Vec<Attribute>,
    values: String,
    declarations: Vec<(Atom, Atom)>,
    at: Offset,
}

/// Drops the first `meta` element of each `head` that states the encoding, and joins the text around it.
pub struct DropMeta<'a> {
    sink: &'a mut dyn Sink,
    names: &'a Names,
    /// For each open element, whether it is a `head` that has not had its `meta`.
    awaiting: Vec<bool>,
    /// The dropped element, while it is open.
    dropping: Option<HeldTag>,
    held: String,
    held_at: Offset,
}

impl<'a> DropMeta<'a> {
    pub fn new(sink: &'a mut dyn Sink, names: &'a Names) -> Self {
        DropMeta { sink, names, awaiting: Vec::new(), dropping: None, held: String::new(), held_at: 0 }
    }

    /// Passes on the text that was held back. Call it at the document's end too.
    pub fn release(&mut self) -> Flow {
        if !self.held.is_empty() {
            self.sink.text(&self.held, self.held_at)?;
            self.held.clear();
        }
        ControlFlow::Continue(())
    }

    /// A `meta` that turns out to have content is no serializer's.
    fn keep(&mut self) -> Flow {
        let Some(HeldTag { name, attributes, values, declarations, at }) = self.dropping.take() else {
            return ControlFlow::Continue(());
        };
        self.release()?;
        self.awaiting.push(false);
        self.sink.open(&Tag { name, attributes: &attributes, values: &values, declarations: &declarations, at })
    }

    fn is_serializers(&self, tag: &Tag<'_>) -> bool {
        let attributes =
            tag.attributes.iter().map(|attribute| (self.names.local(attribute.name.name), tag.value(attribute)));
        let plain = attributes.clone().all(|(name, value)| match name {
            "content" => value.contains("charset="),
            _ => name == "http-equiv",
        });
        let charset_only = matches!(tag.attributes, [only] if is_html_named(only.name.name, "charset", self.names));
        is_html_named(tag.name.name, "meta", self.names) && (charset_only || plain && is_content_type(attributes))
    }
}

impl Sink for DropMeta<'_> {
    fn open(&mut self, tag: &Tag<'_>) -> Flow {
        self.keep()?;
        if self.awaiting.last() == Some(&true) && self.is_serializers(tag) {
            self.awaiting.pop();
            self.awaiting.push(false);
            let mut attributes = tag.attributes.to_vec();
            self.dropping = Some(HeldTag {
                name: tag.name,
                values: tag.own_values(&mut attributes),
                attributes,
                declarations: tag.declarations.to_vec(),
                at: tag.at,
            });
            return ControlFlow::Continue(());
        }
        self.release()?;
        self.awaiting.push(is_html_named(tag.name.name, "head", self.names));
        self.sink.open(tag)
    }

    fn close(&mut self, at: Offset) -> Flow {
        if self.dropping.take().is_some() {
            return ControlFlow::Continue(());
        }
        self.release()?;
        self.awaiting.pop();
        self.sink.close(at)
    }

    fn text(&mut self, text: &str, at: Offset) -> Flow {
        self.keep()?;
        if self.held.is_empty() {
            self.held_at = at;
        }
        self.held.push_str(text);
        ControlFlow::Continue(())
    }

    fn comment(&mut self, text: &str, at: Offset) -> Flow {
        self.keep()?;
        self.release()?;
        self.sink.comment(text, at)
    }

    fn instruction(&mut self, target: Name, data: &str, at: Offset) -> Flow {
        self.keep()?;
        self.release()?;
        self.sink.instruction(target, data, at)
    }
}
