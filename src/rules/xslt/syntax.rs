//! A stylesheet's elements: their attributes and children, and faults that point at them.

use std::rc::Rc;

use super::Compiler;
use super::lexical::boolean;
use super::modules::{Attribute, Module, Node};
use crate::read::Name;
use crate::read::chars::is_blank;
use crate::rules::{Compiled, fault_at};
use crate::tree::with_stack;
use crate::xpath::{RULES_NAMESPACE, XSLT_NAMESPACE};

#[derive(Clone, Copy)]
pub struct Element<'a> {
    pub node: Node<'a>,
    pub module: &'a Module,
    pub file: u32,
}

pub enum Child<'a> {
    Element(Element<'a>),
    /// Joined across comments and processing instructions, with its offset in the file.
    Text(String, usize),
    /// Such a text of which some piece is a blank, and what is left without those pieces.
    Split(String, String, usize),
}

impl<'a> Element<'a> {
    pub fn local(self) -> &'a str {
        self.node.local()
    }

    pub fn namespace(self) -> &'a str {
        self.node.namespace()
    }

    /// The name as it is written.
    pub fn written(self) -> &'a str {
        self.node.written()
    }

    pub fn is_in_xslt(self) -> bool {
        self.namespace() == XSLT_NAMESPACE
    }

    pub fn is_xslt(self, local: &str) -> bool {
        self.local() == local && self.is_in_xslt()
    }

    pub fn is_rules(self, local: &str) -> bool {
        self.local() == local && self.namespace() == RULES_NAMESPACE
    }

    pub fn is_stylesheet(self) -> bool {
        self.is_xslt("stylesheet") || self.is_xslt("transform")
    }

    pub fn parent(self) -> Option<Element<'a>> {
        self.node.parent_element().map(|node| Element { node, ..self })
    }

    pub fn offset(self) -> usize {
        self.module.origin(self.node.range().start)
    }

    fn find_attribute(self, name: &str) -> Option<Attribute<'a>> {
        self.node.attributes().find(|attribute| attribute.name() == name && attribute.namespace().is_none())
    }

    pub fn attribute(self, name: &str) -> Option<&'a str> {
        self.find_attribute(name).map(|attribute| attribute.value())
    }

    pub fn xslt_attribute(self, name: &str) -> Option<&'a str> {
        self.node.attribute((XSLT_NAMESPACE, name))
    }

    pub fn required(self, name: &str) -> Compiled<&'a str> {
        self.attribute(name).map_or_else(|| self.fault(format!("{} needs the attribute `{name}`", self.written())), Ok)
    }

    pub fn fault<T>(self, message: impl Into<String>) -> Compiled<T> {
        Err(fault_at(&self.module.file, self.offset(), message))
    }

    /// A fault `at` bytes into an attribute's value.
    pub fn fault_in<T>(self, name: &str, at: usize, message: impl Into<String>) -> Compiled<T> {
        match self.find_attribute(name).or_else(|| self.node.attributes().find(|attribute| attribute.name() == name)) {
            Some(attribute) => self.fault_at_value(attribute, at, message),
            None => self.fault(message),
        }
    }

    pub fn fault_at_value<T>(self, attribute: Attribute<'_>, at: usize, message: impl Into<String>) -> Compiled<T> {
        let (text, start) = (&self.module.file.text, self.module.origin(attribute.range().start));
        let before = attribute.value().get(..at).unwrap_or_default();
        let rest = past_in_value(text.get(start..).unwrap_or_default(), before);
        Err(fault_at(&self.module.file, text.len() - rest.len(), message))
    }

    /// The children, without blanks unless `keep_blanks` is set.
    pub fn children(self, keep_blanks: bool) -> Vec<Child<'a>> {
        let mut children = Vec::new();
        let mut texts: smallvec::SmallVec<[Node<'_>; 2]> = smallvec::SmallVec::new();
        for node in self.node.written_children().map(Some).chain([None]) {
            if node.is_some_and(|node| !node.is_element()) {
                texts.extend(node);
                continue;
            }
            let pieces = texts.iter().map(|text| text.written());
            if !texts.is_empty() && (keep_blanks || !pieces.clone().all(is_blank)) {
                let (solid, text): (String, String) =
                    (pieces.clone().filter(|piece| !is_blank(piece)).collect(), pieces.collect());
                let at = self.module.origin(texts[0].range().start);
                let written = self.module.file.text.get(at..).filter(|_| !is_blank(&text)).unwrap_or_default();
                let at = at + written.len() - written.trim_ascii_start().len();
                children.push(if keep_blanks || solid == text {
                    Child::Text(text, at)
                } else {
                    Child::Split(text, solid, at)
                });
            }
            texts.clear();
            children
                .extend(node.filter(|node| !node.is_excluded()).map(|node| Child::Element(Element { node, ..self })));
        }
        children
    }

    /// The children of an element that may hold no text.
    pub fn only_elements(self) -> Compiled<Vec<Element<'a>>> {
        let element = |child| match child {
            Child::Element(element) => Ok(element),
            Child::Text(_, at) | Child::Split(_, _, at) => {
                Err(fault_at(&self.module.file, at, format!("{} may not hold text", self.written())))
            }
        };
        self.children(false).into_iter().map(element).collect()
    }

    pub fn expect_empty(self) -> Compiled<()> {
        let is_content = |child: &&Element<'_>| !child.is_xslt("fallback");
        self.only_elements()?
            .iter()
            .find(is_content)
            .map_or(Ok(()), |child| child.fault(format!("{} must be empty", self.written())))
    }
}

/// What follows `before`, the start of its value, in the attribute that `written` starts with. References and line
/// ends are longer as written. It stops short at an entity, and where the attribute is not written there at all.
fn past_in_value<'a>(written: &'a str, before: &str) -> &'a str {
    let Some(quote) = written.find(['"', '\'']).filter(|_| !written.starts_with(['<', '&'])) else { return written };
    let mut rest = &written[quote + 1..];
    let is_one_character =
        |rest: &str| ["&#", "&lt;", "&gt;", "&amp;", "&quot;", "&apos;"].iter().any(|start| rest.starts_with(start));
    for c in before.chars() {
        let length = match rest.as_bytes() {
            [b'&', ..] if !is_one_character(rest) => break,
            [b'&', ..] => rest.find(';').map_or(1, |end| end + 1),
            [b'\r', b'\n', ..] => 2,
            _ => c.len_utf8(),
        };
        rest = rest.get(length..).unwrap_or(rest);
    }
    rest
}

impl Compiler<'_> {
    /// Checks an element's attributes, and does `work` in its scope.
    pub(super) fn within<R>(
        &mut self,
        element: Element<'_>,
        work: impl FnOnce(&mut Self) -> Compiled<R>,
    ) -> Compiled<R> {
        let outer =
            self.lexical.inside(element, self.names)?.map(|inner| std::mem::replace(&mut self.lexical, Rc::new(inner)));
        let result = self.check_attributes(element).and_then(|()| with_stack(|| work(self)));
        if let Some(outer) = outer {
            self.lexical = outer;
        }
        result
    }

    /// A qualified name that is written in the attribute `attribute`.
    pub(super) fn expand(&self, element: Element<'_>, attribute: &str, written: &str) -> Compiled<Name> {
        let expanded = self.lexical.prefixes.expand(written.trim_ascii());
        expanded
            .map(|(uri, local)| self.names.intern(uri, local))
            .or_else(|message| element.fault_in(attribute, 0, message))
    }

    pub(super) fn name_in(&self, element: Element<'_>, attribute: &str) -> Compiled<Name> {
        self.expand(element, attribute, element.required(attribute)?)
    }

    pub(super) fn optional_name_in(&self, element: Element<'_>, attribute: &str) -> Compiled<Option<Name>> {
        element.attribute(attribute).map(|written| self.expand(element, attribute, written)).transpose()
    }

    /// Whether what XSLT 3.0 says counts, and not what a processor of 1.0 makes of the stylesheet.
    pub(super) fn means_later_version(&self) -> bool {
        self.out.is_3_0
    }

    pub(super) fn yes_or_no(&self, element: Element<'_>, attribute: &str) -> Compiled<Option<bool>> {
        match element.attribute(attribute).map(str::trim_ascii) {
            None => Ok(None),
            Some("yes") => Ok(Some(true)),
            Some("no") => Ok(Some(false)),
            Some(other) if self.out.is_3_0 && boolean(other).is_some() => Ok(boolean(other)),
            Some(_) if self.lexical.forwards_compatible => Ok(None),
            Some(other) => {
                element.fault_in(attribute, 0, format!("`{attribute}` must be `yes` or `no`, not `{other}`"))
            }
        }
    }
}
