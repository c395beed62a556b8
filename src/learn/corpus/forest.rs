//! The inputs, or the outputs, of all sampled pairs as plain trees in one list.

use std::cell::OnceCell;
use std::ops::{ControlFlow, Range};

use super::prefixes::Prefixes;
use crate::hashing::HashMap;
use crate::learn::tally::{Set, fingerprint};
use crate::read::chars::is_blank;
use crate::read::{Atom, Flow, Name, Names, Offset, Sink, Tag};

/// Nodes are numbered in document order.
pub type Node = usize;

/// An empty text at a real address. With the dangling one of `""`, comparisons measured many times as slow.
pub const NO_TEXT: &str = " ".split_at(0).0;

/// Mixed content of more nodes than this is not read as one value.
const MOST_IN_VALUE: usize = 40;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    Document,
    Element,
    Attribute,
    Text,
    Comment,
    Instruction,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Label {
    pub kind: Kind,
    pub name: Name,
}

pub struct Entry {
    pub label: Label,
    pub prefix: Atom,
    /// A document is its own parent.
    pub parent: Node,
    pub attributes: Vec<Node>,
    pub children: Vec<Node>,
    /// `None` for an element that only holds other elements.
    pub value: Option<Box<str>>,
    /// Equal for equal subtrees.
    pub hash: u64,
    /// Counted from 1 among the siblings of its name.
    pub rank: usize,
    /// What matching compares, worked out when it is first asked for.
    pub tokens: OnceCell<Box<[u64]>>,
    end: Node,
}

#[derive(Default)]
pub struct Forest(Vec<Entry>);

impl std::ops::Index<Node> for Forest {
    type Output = Entry;

    fn index(&self, node: Node) -> &Entry {
        &self.0[node]
    }
}

impl Forest {
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Forgets a document that could not be read to its end.
    pub fn truncate(&mut self, length: usize) {
        self.0.truncate(length);
    }

    pub fn kind(&self, node: Node) -> Kind {
        self[node].label.kind
    }

    pub fn text(&self, node: Node) -> &str {
        self[node].value.as_deref().filter(|text| !text.is_empty()).unwrap_or(NO_TEXT)
    }

    /// The node and all within it, attributes and dropped blanks too.
    pub fn subtree(&self, node: Node) -> Range<Node> {
        node..self[node].end
    }

    /// How many nodes a rule for this one has to explain.
    pub fn weight(&self, node: Node) -> usize {
        self.subtree(node).filter(|&inner| self.kind(inner) != Kind::Text || !is_blank(self.text(inner))).count()
    }

    pub fn elements(&self, node: Node) -> impl Iterator<Item = Node> + '_ {
        self[node].children.iter().copied().filter(|&child| self.kind(child) == Kind::Element)
    }

    pub fn has_elements(&self, node: Node) -> bool {
        self.elements(node).next().is_some()
    }

    /// Whether it has both words and elements as children.
    pub fn is_mixed(&self, node: Node) -> bool {
        let is_words = |&child: &Node| self.kind(child) == Kind::Text && !is_blank(self.text(child));
        self.has_elements(node) && self[node].children.iter().any(is_words)
    }

    /// The elements around a node, from its parent outwards.
    pub fn ancestors(&self, node: Node) -> impl Iterator<Item = Node> + '_ {
        std::iter::successors(Some(self[node].parent), |&node| Some(self[node].parent))
            .take_while(|&node| self.kind(node) == Kind::Element)
    }

    /// The names of the elements that mix words and elements somewhere. Blanks in them are not layout.
    pub fn mixed_names(&self) -> Set<Name> {
        (0..self.len()).filter(|&node| self.is_mixed(node)).map(|node| self[node].label.name).collect()
    }

    /// Drops the blanks that lay a document out, and says whether there were any. Those in the `kept` elements stay,
    /// and so do those that may part two words.
    pub fn drop_layout(&mut self, kept: &Set<Name>) -> bool {
        let (mixed, mut dropped) = (self.mixed_names(), false);
        for node in 0..self.len() {
            let (name, is_markup) = (self[node].label.name, |&child: &Node| self.kind(child) != Kind::Text);
            if self[node].children.iter().any(is_markup) && !kept.contains(&name) && !self.is_mixed(node) {
                let mut children = std::mem::take(&mut self.0[node].children);
                let before = children.len();
                let is_layout = |text: &str| is_blank(text) && (text.contains('\n') || !mixed.contains(&name));
                children.retain(|&child| self.kind(child) != Kind::Text || !is_layout(self.text(child)));
                dropped |= children.len() < before;
                self.0[node].children = children;
            }
        }
        dropped
    }

    /// Works out values, hashes and ranks, children first.
    pub fn finish(&mut self) {
        for node in (0..self.len()).rev() {
            if self.kind(node) == Kind::Element
                && (!self.has_elements(node) || self.is_mixed(node) && self.subtree(node).len() <= MOST_IN_VALUE)
            {
                let texts = self.subtree(node).filter(|&inner| self.kind(inner) == Kind::Text);
                self.0[node].value = Some(texts.map(|inner| self.text(inner)).collect::<String>().into());
            }
            let entry = &self[node];
            let attributes = entry.attributes.iter().fold(0u64, |sum, &inner| sum.wrapping_add(self[inner].hash));
            let children = Vec::from_iter(entry.children.iter().map(|&child| self[child].hash));
            let own = (entry.label.kind != Kind::Element).then_some(&entry.value);
            self.0[node].hash = fingerprint((entry.label, own, attributes, children));
            if self[node].children.len() > 1 {
                let mut counts = HashMap::default();
                for child in self[node].children.clone() {
                    let count = counts.entry(self[child].label).or_insert(0);
                    *count += 1;
                    self.0[child].rank = *count;
                }
            }
        }
    }
}

/// Adds one document to a forest.
pub struct Builder<'a> {
    forest: &'a mut Forest,
    names: &'a Names,
    prefixes: &'a mut Prefixes,
    open: Node,
    /// The declarations in scope, each with its element.
    declared: Vec<(Node, Atom, Atom)>,
    /// Write the value of `xsi:type` with the rule file's prefix.
    pub respells_types: bool,
    /// Each line of a text is a node, so that a plain text has structure to learn.
    pub splits_lines: bool,
}

impl<'a> Builder<'a> {
    pub fn new(forest: &'a mut Forest, names: &'a Names, prefixes: &'a mut Prefixes) -> Self {
        let open = forest.len();
        let mut builder =
            Builder { forest, names, prefixes, open, declared: Vec::new(), respells_types: false, splits_lines: false };
        builder.add(Kind::Document, Name::NONE, Atom::EMPTY, None);
        builder
    }

    /// Gives the document's node.
    pub fn finish(self) -> Node {
        self.forest.0[self.open].end = self.forest.len();
        self.open
    }

    fn add(&mut self, kind: Kind, name: Name, prefix: Atom, value: Option<&str>) -> Node {
        let node = self.forest.len();
        self.forest.0.push(Entry {
            label: Label { kind, name },
            prefix,
            parent: self.open,
            attributes: Vec::new(),
            children: Vec::new(),
            value: value.map(Box::from),
            hash: 0,
            rank: 1,
            tokens: OnceCell::new(),
            end: node + 1,
        });
        match kind {
            Kind::Document => {}
            Kind::Attribute => self.forest.0[self.open].attributes.push(node),
            _ => self.forest.0[self.open].children.push(node),
        }
        node
    }

    fn add_leaf(&mut self, kind: Kind, name: Name, value: &str) -> Flow {
        self.add(kind, name, Atom::EMPTY, Some(value));
        ControlFlow::Continue(())
    }

    fn respelt(&mut self, value: &str) -> Option<String> {
        let (prefix, local) = value.trim().split_once(':').unwrap_or(("", value.trim()));
        let &(_, prefix, namespace) = self.declared.iter().rfind(|entry| self.names.text(entry.1) == prefix)?;
        (namespace != Atom::EMPTY).then(|| format!("{}:{local}", self.prefixes.settle(self.names, namespace, prefix)))
    }
}

impl Sink for Builder<'_> {
    fn open(&mut self, tag: &Tag<'_>) -> Flow {
        self.open = self.add(Kind::Element, tag.name.name, tag.name.prefix, None);
        for &(prefix, namespace) in tag.declarations {
            self.declared.push((self.open, prefix, namespace));
            if prefix != Atom::EMPTY {
                self.prefixes.settle(self.names, namespace, prefix);
            }
        }
        for attribute in tag.attributes {
            let (name, value) = (attribute.name, tag.value(attribute));
            let respelt = if self.respells_types && name.name == Name::XSI_TYPE { self.respelt(value) } else { None };
            self.add(Kind::Attribute, name.name, name.prefix, Some(respelt.as_deref().unwrap_or(value)));
        }
        ControlFlow::Continue(())
    }

    fn close(&mut self, _: Offset) -> Flow {
        while self.declared.pop_if(|entry| entry.0 == self.open).is_some() {}
        self.forest.0[self.open].end = self.forest.len();
        self.open = self.forest[self.open].parent;
        ControlFlow::Continue(())
    }

    fn text(&mut self, text: &str, _: Offset) -> Flow {
        if self.splits_lines {
            return text.split_inclusive('\n').try_for_each(|line| self.add_leaf(Kind::Text, Name::NONE, line));
        }
        self.add_leaf(Kind::Text, Name::NONE, text)
    }

    fn comment(&mut self, text: &str, _: Offset) -> Flow {
        self.add_leaf(Kind::Comment, Name::NONE, text)
    }

    fn instruction(&mut self, target: Name, data: &str, _: Offset) -> Flow {
        self.add_leaf(Kind::Instruction, target, data)
    }
}
