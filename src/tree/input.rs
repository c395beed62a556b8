//! The input tree: 16 bytes a node, in document order. A node's first child follows its attributes and its next
//! sibling is where it ends, so both edges of the first-child/next-sibling tree cost one load.

use std::ops::Range;

use super::warm;
use crate::read::{Atom, Name, Names, QName, UnparsedEntity, uri};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum NodeKind {
    Root,
    Element,
    Attribute,
    Text,
    Comment,
    Instruction,
    Namespace,
}

const KIND_SHIFT: u32 = 29;
const NAME_MASK: u32 = (1 << KIND_SHIFT) - 1;

#[inline]
pub(super) fn label(kind: NodeKind, name: Name) -> u32 {
    (kind as u32) << KIND_SHIFT | name.0
}

/// A test on a node's kind and name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum NodeTest {
    Any,
    Kind(NodeKind),
    Named(NodeKind, Name),
    InNamespace(NodeKind, Atom),
    /// This local name, in any namespace.
    Local(NodeKind, Atom),
}

impl NodeTest {
    #[inline]
    pub fn accepts(self, kind: NodeKind, name: Name, names: &Names) -> bool {
        match self {
            NodeTest::Any => true,
            NodeTest::Kind(wanted) => kind == wanted,
            NodeTest::Named(wanted, named) => kind == wanted && name == named,
            NodeTest::InNamespace(wanted, namespace) => kind == wanted && names.namespace(name) == namespace,
            NodeTest::Local(wanted, local) => kind == wanted && names.local(name) == names.text(local),
        }
    }

    /// The kind of all the nodes that pass, if they are of one.
    pub fn kind(self) -> Option<NodeKind> {
        match self {
            NodeTest::Any => None,
            NodeTest::Kind(kind) | NodeTest::Named(kind, _) => Some(kind),
            NodeTest::InNamespace(kind, _) | NodeTest::Local(kind, _) => Some(kind),
        }
    }
}

/// For the root and elements `start..end` are the descendants' indexes; for the rest, the bytes of the value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Record {
    pub label: u32,
    pub parent: u32,
    pub start: u32,
    pub end: u32,
}

impl Record {
    #[inline(always)]
    fn is_container(&self) -> bool {
        self.label >> KIND_SHIFT <= NodeKind::Element as u32
    }
}

/// A document, whose root is node 0; or a node without a parent, which is node 1 under a root that nobody sees.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Tree {
    pub(super) records: Vec<Record>,
    pub(super) text: String,
    /// The outermost node that can be seen: 0 or 1.
    pub(super) top: u32,
    /// Side tables for what few nodes have, each sorted by node.
    pub(super) prefixes: Vec<(u32, Atom)>,
    pub(super) declarations: Vec<(u32, Atom, Atom)>,
    pub(super) ids: Vec<u32>,
    pub(super) id_references: Vec<u32>,
    pub(super) unparsed_entities: Vec<UnparsedEntity>,
    /// The URI of the external entity that an element or an instruction stands at the top of.
    pub(super) entity_bases: Vec<(u32, String)>,
    /// The stretches of `text` that were written with `disable-output-escaping`.
    pub(super) unescaped: Vec<(u32, u32)>,
    /// For each node of a streamed document that was not built, the index of the next that was.
    pub(super) left_out: Vec<u32>,
}

impl Tree {
    #[inline]
    pub fn size(&self) -> u32 {
        self.records.len() as u32
    }

    /// The index that a node would have if none were left out. That of the tree's size is the size it would have.
    pub fn index_among_all(&self, node: u32) -> u64 {
        u64::from(node) + self.left_out.partition_point(|&next| next <= node) as u64
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&*self.records) + size_of_val(&*self.declarations) + self.text.len()
    }

    /// See [`warm`].
    pub fn warm(&self) {
        warm(&self.records, |record| record.end);
        warm(self.text.as_bytes(), |&byte| byte.into());
    }

    /// The values of all nodes, end to end.
    pub fn all_text(&self) -> &str {
        &self.text
    }

    #[inline]
    pub fn kind(&self, node: u32) -> NodeKind {
        match self.records[node as usize].label >> KIND_SHIFT {
            0 => NodeKind::Root,
            1 => NodeKind::Element,
            2 => NodeKind::Attribute,
            3 => NodeKind::Text,
            4 => NodeKind::Comment,
            _ => NodeKind::Instruction,
        }
    }

    #[inline]
    pub fn name(&self, node: u32) -> Name {
        Name(self.records[node as usize].label & NAME_MASK)
    }

    pub fn qname(&self, node: u32) -> QName {
        let found = self.prefixes.binary_search_by_key(&node, |entry| entry.0);
        QName { name: self.name(node), prefix: found.map_or(Atom::EMPTY, |at| self.prefixes[at].1) }
    }

    #[inline(always)]
    pub fn passes(&self, node: u32, test: NodeTest, names: &Names) -> bool {
        match test {
            NodeTest::Named(kind, name) => self.records[node as usize].label == label(kind, name),
            NodeTest::Any => true,
            _ => self.passes_other(node, test, names),
        }
    }

    #[inline(never)]
    fn passes_other(&self, node: u32, test: NodeTest, names: &Names) -> bool {
        test.accepts(self.kind(node), self.name(node), names)
    }

    #[inline]
    pub fn parent(&self, node: u32) -> Option<u32> {
        (node > self.top).then(|| self.records[node as usize].parent)
    }

    /// The node that has no parent.
    #[inline]
    pub fn top(&self) -> u32 {
        self.top
    }

    #[inline]
    fn container(&self, node: u32) -> Option<&Record> {
        Some(&self.records[node as usize]).filter(|record| record.is_container())
    }

    /// The first child, or `end` if there is none.
    #[inline]
    pub fn first_child(&self, node: u32) -> u32 {
        self.container(node).map_or(node + 1, |record| record.start)
    }

    /// The first index past the subtree: the next sibling, if there is one.
    #[inline]
    pub fn end(&self, node: u32) -> u32 {
        self.container(node).map_or(node + 1, |record| record.end)
    }

    #[inline]
    pub fn attributes(&self, node: u32) -> Range<u32> {
        node + 1..self.first_child(node)
    }

    /// The indexes of the children and of all within them.
    #[inline]
    pub fn content(&self, node: u32) -> Range<u32> {
        self.container(node).map_or(0..0, |record| record.start..record.end)
    }

    /// Takes siblings off the front of `left` up to the first that passes, and gives that. Counts those looked at.
    #[inline(always)]
    pub fn next_passing(
        &self,
        left: &mut Range<u32>,
        test: NodeTest,
        names: &Names,
        visits: &mut usize,
    ) -> Option<u32> {
        // Decided once, and not for each sibling.
        let wanted = if let NodeTest::Named(kind, name) = test { Some(label(kind, name)) } else { None };
        while left.start < left.end {
            let (at, record) = (left.start, &self.records[left.start as usize]);
            (left.start, *visits) = (if record.is_container() { record.end } else { at + 1 }, *visits + 1);
            if wanted.map_or_else(|| self.passes_other(at, test, names), |wanted| record.label == wanted) {
                return Some(at);
            }
        }
        None
    }

    #[inline]
    pub fn children(&self, node: u32) -> impl Iterator<Item = u32> {
        let (mut at, end) = (self.first_child(node), self.end(node));
        std::iter::from_fn(move || (at < end).then(|| (at, at = self.end(at)).0))
    }

    pub fn previous_sibling(&self, node: u32) -> Option<u32> {
        let parent = self.parent(node)?;
        if node <= self.first_child(parent) {
            return None;
        }
        let mut before = node - 1;
        while self.records[before as usize].parent != parent {
            before = self.records[before as usize].parent;
        }
        Some(before)
    }

    pub fn attribute(&self, node: u32, name: Name) -> Option<&str> {
        self.attributes(node).find(|&attribute| self.name(attribute) == name).map(|attribute| self.value(attribute))
    }

    /// The value of a node that is neither the root nor an element.
    #[inline(always)]
    pub fn value(&self, node: u32) -> &str {
        let record = &self.records[node as usize];
        &self.text[record.start as usize..record.end as usize]
    }

    /// The values of a node and of all within it.
    pub fn values(&self, node: u32) -> impl Iterator<Item = &str> {
        (node..self.end(node)).filter(|&at| self.container(at).is_none()).map(|at| self.value(at))
    }

    pub fn has_unescaped(&self) -> bool {
        !self.unescaped.is_empty()
    }

    /// A text node in pieces, each with whether it was written with `disable-output-escaping`.
    pub fn pieces(&self, node: u32) -> Vec<(&str, bool)> {
        let Record { start: mut at, end, .. } = self.records[node as usize];
        let first = self.unescaped.partition_point(|range| range.0 < at);
        let mut pieces = Vec::new();
        for &(from, to) in self.unescaped[first..].iter().take_while(|range| range.0 < end) {
            pieces.push((&self.text[at as usize..from as usize], false));
            pieces.push((&self.text[from as usize..to as usize], true));
            at = to;
        }
        pieces.push((&self.text[at as usize..end as usize], false));
        pieces
    }

    /// The string value, where it lies in one piece.
    #[inline(always)]
    pub fn simple_string(&self, node: u32) -> Option<&str> {
        match self.container(node) {
            None => Some(self.value(node)),
            Some(record) if record.start == record.end => Some(""),
            Some(record) if record.start + 1 == record.end && self.kind(record.start) == NodeKind::Text => {
                Some(self.value(record.start))
            }
            Some(_) => None,
        }
    }

    #[inline]
    pub fn write_string(&self, node: u32, out: &mut String) {
        match self.simple_string(node) {
            Some(text) => out.push_str(text),
            None => {
                let texts = (self.first_child(node)..self.end(node)).filter(|&at| self.kind(at) == NodeKind::Text);
                out.extend(texts.map(|at| self.value(at)));
            }
        }
    }

    /// The prefixes and namespaces declared on one element.
    pub fn declarations(&self, node: u32) -> impl Iterator<Item = (Atom, Atom)> {
        let first = self.declarations.partition_point(|entry| entry.0 < node);
        self.declarations[first..].iter().take_while(move |entry| entry.0 == node).map(|entry| (entry.1, entry.2))
    }

    /// Each ID's value and its element.
    pub fn ids(&self) -> impl Iterator<Item = (&str, u32)> {
        // In a tree that the rules have built, nobody has listed them.
        let by_name =
            (0..self.size()).filter(|&at| self.records[at as usize].label == label(NodeKind::Attribute, Name::XML_ID));
        let all = self.ids.iter().copied().chain(by_name.filter(|at| self.ids.binary_search(at).is_err()));
        all.map(|attribute| (self.value(attribute).trim_ascii(), self.records[attribute as usize].parent))
    }

    /// What `xml:base` and external entities make of a node's base, relative to the document.
    pub fn stated_base(&self, node: u32) -> String {
        Tree::base_within(std::iter::successors(Some(node), |&at| self.parent(at)).map(|at| (self, at)))
    }

    /// The same for a node and its ancestors, which may lie in several trees.
    pub fn base_within<'a>(ancestors: impl Iterator<Item = (&'a Tree, u32)>) -> String {
        let mut stated = Vec::new();
        for (tree, node) in ancestors {
            stated.extend(tree.attribute(node, Name::XML_BASE));
            if let Ok(entity) = tree.entity_bases.binary_search_by_key(&node, |entry| entry.0) {
                stated.push(&tree.entity_bases[entity].1);
                break;
            }
        }
        stated.iter().rfold(String::new(), |base, inner| uri::join(&base, inner))
    }

    /// The tree with this base URI at its top.
    pub fn with_base(mut self, uri: &str) -> Tree {
        self.entity_bases.splice(0..0, (!uri.is_empty()).then(|| (self.top, uri.to_owned())));
        self
    }

    /// For each ID: the names of its element and of its attribute.
    pub fn id_names(&self) -> impl Iterator<Item = (Name, Name)> {
        self.ids.iter().map(|&attribute| (self.name(self.records[attribute as usize].parent), self.name(attribute)))
    }

    /// The attributes that the DTD declares to refer to IDs.
    pub fn id_references(&self) -> &[u32] {
        &self.id_references
    }

    pub fn unparsed_entities(&self) -> &[UnparsedEntity] {
        &self.unparsed_entities
    }

    pub fn unparsed_entity(&self, name: &str) -> Option<&UnparsedEntity> {
        self.unparsed_entities.iter().find(|entity| entity.name == name)
    }
}
