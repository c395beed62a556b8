//! Builds a [`Tree`], from a reader's events or node by node.

use std::ops::ControlFlow;

use super::Room;
use super::input::{NodeKind, Record, Tree, label};
use crate::hashing::HashMap;
use crate::read::chars::{Part, mend_remark};
use crate::read::{Atom, Flow, Name, Offset, QName, Sink, Tag, UnparsedEntity};

/// Indexes are 32 bits wide.
const MAX_SIZE: usize = u32::MAX as usize - 1;

/// Up to this many attributes are searched one by one.
const FEW_ATTRIBUTES: usize = 32;

#[derive(Debug)]
pub struct TreeBuilder {
    pub(super) tree: Tree,
    /// The innermost open element.
    current: u32,
    overflowed: bool,
    /// The attributes past an element's first few that were set, by element and name.
    wide: Option<HashMap<(u32, Name), u32>>,
}

impl Default for TreeBuilder {
    fn default() -> Self {
        TreeBuilder::reusing(Tree::default())
    }
}

impl TreeBuilder {
    /// Starts an empty tree in the memory of an old one.
    pub fn reusing(mut tree: Tree) -> Self {
        tree.records.clear();
        tree.text.clear();
        tree.top = 0;
        tree.prefixes.clear();
        tree.declarations.clear();
        tree.ids.clear();
        tree.id_references.clear();
        tree.unparsed_entities.clear();
        tree.entity_bases.clear();
        tree.unescaped.clear();
        tree.left_out.clear();
        tree.records.push(Record { label: label(NodeKind::Root, Name::NONE), parent: 0, start: 1, end: 1 });
        TreeBuilder { tree, current: 0, overflowed: false, wide: None }
    }

    /// For a document of this many bytes, if that is known.
    pub fn with_room(mut self, bytes: Option<u64>) -> Self {
        if let Some(room) = Room::for_document(bytes) {
            room.take_for_text(&mut self.tree.text);
            room.take(&mut self.tree.records, 10);
        }
        self
    }

    /// The tree so far. Open elements do not know their ends yet.
    #[inline]
    pub fn tree(&self) -> &Tree {
        &self.tree
    }

    #[inline]
    pub fn current(&self) -> u32 {
        self.current
    }

    /// The document was too large for 32-bit indexes, and the tree is incomplete.
    pub fn overflowed(&self) -> bool {
        self.overflowed
    }

    #[inline(always)]
    fn push(&mut self, kind: NodeKind, name: QName, start: u32, end: u32) -> u32 {
        let index = self.tree.size();
        if name.prefix != Atom::EMPTY {
            self.tree.prefixes.push((index, name.prefix));
        }
        self.tree.records.push(Record { label: label(kind, name.name), parent: self.current, start, end });
        index
    }

    #[inline(always)]
    fn store(&mut self, value: Part<'_>) -> (u32, u32) {
        let start = self.tree.text.len();
        if start + value.bytes() > MAX_SIZE {
            self.overflowed = true;
        } else {
            value.append_to(&mut self.tree.text);
        }
        (start as u32, self.tree.text.len() as u32)
    }

    #[inline(always)]
    fn push_valued(&mut self, kind: NodeKind, name: QName, value: Part<'_>) -> u32 {
        let (start, end) = self.store(value);
        self.push(kind, name, start, end)
    }

    #[inline]
    pub fn leaf(&mut self, kind: NodeKind, name: Name, value: &str) {
        self.push_valued(kind, QName { name, prefix: Atom::EMPTY }, value.into());
    }

    #[inline]
    pub fn start_element(&mut self, name: QName) {
        let first_child = self.tree.size() + 1;
        self.current = self.push(NodeKind::Element, name, first_child, first_child);
    }

    #[inline]
    pub fn end_element(&mut self) {
        let end = self.tree.size();
        let record = &mut self.tree.records[self.current as usize];
        record.end = end;
        self.current = record.parent;
    }

    /// Removes the open element, which has no child. The tree had `text_before` bytes of text before it.
    #[inline]
    pub(super) fn take_element_back(&mut self, text_before: usize) {
        let (tree, element) = (&mut self.tree, self.current);
        self.current = tree.records[element as usize].parent;
        tree.records.truncate(element as usize);
        tree.text.truncate(text_before);
        while tree.prefixes.pop_if(|prefix| prefix.0 >= element).is_some() {}
        while tree.declarations.pop_if(|declaration| declaration.0 >= element).is_some() {}
        while tree.ids.pop_if(|id| *id >= element).is_some() {}
        while tree.id_references.pop_if(|reference| *reference >= element).is_some() {}
    }

    /// Counts a node that is not built.
    #[inline(always)]
    pub(super) fn leave_out(&mut self) {
        self.tree.left_out.push(self.tree.size());
    }

    /// Whether the open element has no child yet.
    pub fn takes_attributes(&self) -> bool {
        self.current != 0 && self.tree.first_child(self.current) == self.tree.size()
    }

    /// Adds an attribute, or replaces the one of that name. XSLT lets one that comes too late be ignored.
    pub fn set_attribute(&mut self, name: QName, value: &str) {
        if !self.takes_attributes() {
            return;
        }
        let (element, attributes) = (self.current, self.tree.attributes(self.current));
        let mut old = attributes.clone().take(FEW_ATTRIBUTES).find(|&old| self.tree.name(old) == name.name);
        if attributes.len() >= FEW_ATTRIBUTES && old.is_none() {
            old = Some(*self.wide.get_or_insert_default().entry((element, name.name)).or_insert(attributes.end))
                .filter(|&old| old < attributes.end);
        }
        match old {
            Some(old) => {
                let (start, end) = self.store(value.into());
                let record = &mut self.tree.records[old as usize];
                (record.start, record.end) = (start, end);
            }
            None => self.add_attribute(name, value),
        }
    }

    /// Takes the names off the open element's attributes, which something may yet replace.
    pub fn spoil_attributes(&mut self) {
        self.wide = None;
        for attribute in self.tree.attributes(self.current) {
            self.tree.records[attribute as usize].label = label(NodeKind::Attribute, Name::NONE);
        }
    }

    /// Adds an attribute that the open element, which has no child, is known to lack.
    #[inline]
    pub(super) fn add_attribute(&mut self, name: QName, value: &str) {
        self.push_valued(NodeKind::Attribute, name, value.into());
        self.tree.records[self.current as usize].start += 1;
    }

    pub fn has_declarations(&self) -> bool {
        !self.tree.declarations.is_empty()
    }

    /// Binds a prefix on the open element.
    pub fn declare(&mut self, prefix: Atom, namespace: Atom) {
        if self.takes_attributes() {
            self.tree.declarations.push((self.current, prefix, namespace));
        }
    }

    /// Adds text, as part of the text before it if there is one.
    pub fn append_text(&mut self, text: &str) {
        let last = self.tree.size() - 1;
        if self.tree.kind(last) == NodeKind::Text && self.tree.parent(last) == Some(self.current) {
            self.tree.records[last as usize].end = self.store(text.into()).1;
        } else if !text.is_empty() {
            self.leaf(NodeKind::Text, Name::NONE, text);
        }
    }

    pub fn append_unescaped(&mut self, text: &str) {
        let start = self.tree.text.len() as u32;
        self.append_text(text);
        self.tree.unescaped.push((start, self.tree.text.len() as u32));
    }

    /// Closes whatever is open.
    pub fn finish(mut self) -> Tree {
        while self.current != 0 {
            self.end_element();
        }
        self.end_element();
        self.tree
    }

    /// Closes whatever is open. The one element that was built has no parent.
    pub fn finish_parentless(self) -> Tree {
        Tree { top: 1, ..self.finish() }
    }

    #[inline(always)]
    fn flow(&mut self) -> Flow {
        if self.overflowed || self.tree.records.len() > MAX_SIZE / 2 {
            self.overflowed = true;
            return ControlFlow::Break(());
        }
        ControlFlow::Continue(())
    }
}

impl Tree {
    /// An attribute, a text, a comment or a processing instruction without a parent. The text may be empty.
    pub fn of_leaf(kind: NodeKind, name: QName, value: &str) -> Tree {
        let mut builder = TreeBuilder::default();
        if kind == NodeKind::Attribute {
            builder.add_attribute(name, value);
        } else {
            builder.leaf(kind, name.name, value);
        }
        builder.finish_parentless()
    }

    /// A namespace node without a parent.
    pub fn of_namespace(prefix: Atom, namespace: Atom) -> Tree {
        Tree { declarations: vec![(0, prefix, namespace)], ..TreeBuilder::default().finish_parentless() }
    }

    /// A result tree fragment with each value rewritten. A text that comes to nothing is no node.
    pub fn with_values(&self, rewrite: impl Fn(&str) -> String) -> Tree {
        let (mut builder, mut open_ends) = (TreeBuilder::default(), Vec::new());
        for node in 1..self.size() {
            while open_ends.pop_if(|end| *end == node).is_some() {
                builder.end_element();
            }
            match self.kind(node) {
                NodeKind::Element => {
                    builder.start_element(self.qname(node));
                    self.declarations(node).for_each(|(prefix, namespace)| builder.declare(prefix, namespace));
                    open_ends.push(self.end(node));
                }
                NodeKind::Attribute => builder.add_attribute(self.qname(node), &rewrite(self.value(node))),
                NodeKind::Text => self.pieces(node).into_iter().for_each(|(text, is_unescaped)| match is_unescaped {
                    true => builder.append_unescaped(&rewrite(text)),
                    false => builder.append_text(&rewrite(text)),
                }),
                kind => {
                    let mended = mend_remark(&rewrite(self.value(node)), kind == NodeKind::Comment);
                    builder.leaf(kind, self.name(node), &mended);
                }
            }
        }
        Tree { top: self.top, ..builder.finish() }
    }
}

impl Sink for TreeBuilder {
    #[inline(always)]
    fn open(&mut self, tag: &Tag<'_>) -> Flow {
        let first_child = self.tree.size() + 1 + tag.attributes.len() as u32;
        self.current = self.push(NodeKind::Element, tag.name, first_child, first_child);
        for &(prefix, namespace) in tag.declarations {
            self.tree.declarations.push((self.current, prefix, namespace));
        }
        for attribute in tag.attributes {
            if attribute.is_id {
                self.tree.ids.push(self.tree.size());
            }
            if attribute.is_reference {
                self.tree.id_references.push(self.tree.size());
            }
            self.push_valued(NodeKind::Attribute, attribute.name, tag.part(attribute));
        }
        self.flow()
    }

    #[inline(always)]
    fn close(&mut self, _: Offset) -> Flow {
        self.end_element();
        ControlFlow::Continue(())
    }

    fn text(&mut self, text: &str, at: Offset) -> Flow {
        self.text_in(text.into(), at)
    }

    #[inline(always)]
    fn text_in(&mut self, text: Part<'_>, _: Offset) -> Flow {
        self.push_valued(NodeKind::Text, QName { name: Name::NONE, prefix: Atom::EMPTY }, text);
        self.flow()
    }

    #[inline(always)]
    fn leaf_element(&mut self, tag: &Tag<'_>, text: Part<'_>, _: [Offset; 2]) -> Flow {
        let (element, (start, end)) = (self.tree.size(), self.store(text));
        self.push(NodeKind::Element, tag.name, element + 1, element + 2);
        self.tree.records.push(Record { label: label(NodeKind::Text, Name::NONE), parent: element, start, end });
        self.flow()
    }

    fn comment(&mut self, text: &str, _: Offset) -> Flow {
        self.leaf(NodeKind::Comment, Name::NONE, text);
        self.flow()
    }

    fn instruction(&mut self, target: Name, data: &str, _: Offset) -> Flow {
        self.leaf(NodeKind::Instruction, target, data);
        self.flow()
    }

    fn base(&mut self, uri: &str) {
        self.tree.entity_bases.push((self.tree.size(), uri.to_owned()));
    }

    fn unparsed_entity(&mut self, entity: &UnparsedEntity) {
        self.tree.unparsed_entities.push(entity.clone());
    }
}
