//! Writes a tree as its settings say: as XML, XHTML, HTML or text; or as a term.

use super::markup::{Serializer, named};
use super::{Method, Output, implied_method};
use crate::read::chars::is_blank;
use crate::read::{Encoding, Names};
use crate::tree::{NodeKind, Tree, with_stack};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Style {
    /// A whole file, in the stated encoding.
    Document,
    /// What `fn:serialize` gives: a document, but in UTF-8, and with its marks as they are.
    Value,
    /// UTF-8 on one line, with no prolog.
    Line,
    /// As `Line`, but as a term if the tree has only elements.
    Term,
    /// UTF-8, for a reader of our own: with no prolog, no line end, and nothing that only browsers need.
    Bare { is_html: bool },
}

fn is_term(tree: &Tree, names: &Names) -> bool {
    tree.children(0).count() == 1
        && (1..tree.size()).all(|node| tree.kind(node) == NodeKind::Element && names.uri(tree.name(node)).is_empty())
}

fn write_term(tree: &Tree, node: u32, names: &Names, out: &mut String) {
    out.push_str(names.local(tree.name(node)));
    for (index, child) in tree.children(node).enumerate() {
        out.push_str(if index == 0 { "(" } else { ", " });
        with_stack(|| write_term(tree, child, names, out));
    }
    out.push_str(if tree.end(node) > node + 1 { ")" } else { "" });
}

/// The first element, if no text comes before it.
fn root_element(tree: &Tree) -> Option<u32> {
    let is_solid = |child: u32| tree.kind(child) == NodeKind::Text && !is_blank(tree.value(child));
    let first = tree.children(0).find(|&child| tree.kind(child) == NodeKind::Element || is_solid(child));
    first.filter(|&child| tree.kind(child) == NodeKind::Element)
}

fn method_of(tree: &Tree, output: &Output, style: Style, names: &Names) -> Method {
    let implied = || root_element(tree).map_or(Method::Xml, |root| implied_method(tree.name(root), output, names));
    match (output.method.unwrap_or_else(implied), style) {
        (Method::Text, _) => Method::Text,
        (_, Style::Bare { is_html: true }) => Method::Html,
        (Method::Html, Style::Bare { .. }) => Method::Xml,
        (method, _) => method,
    }
}

pub fn serialize(tree: &Tree, output: &Output, style: Style, names: &Names) -> Result<Vec<u8>, String> {
    let is_whole = matches!(style, Style::Document | Style::Value);
    let encoding = Encoding::named(output.encoding.as_deref().filter(|_| is_whole).unwrap_or("UTF-8"))?;
    let method = method_of(tree, output, style, names);
    let mut text = String::new();
    if method != Method::Text && style == Style::Term && is_term(tree, names) {
        write_term(tree, 1, names, &mut text);
    } else {
        text = Serializer::new(tree, output, names, (method, style), encoding).document(root_element(tree));
    }
    match style {
        Style::Value => return Ok(text.into_bytes()),
        Style::Line | Style::Term if method == Method::Text => {
            text = named(&text).replace('\\', "\\\\").replace('\n', "\\n") + "\n";
        }
        Style::Bare { .. } => {}
        _ if method != Method::Text => text.push('\n'),
        _ => {}
    }
    if style == Style::Document && output.has_byte_order_mark && matches!(encoding, Encoding::Utf8) {
        text.insert(0, '\u{FEFF}');
    }
    encoding.encode(text)
}
