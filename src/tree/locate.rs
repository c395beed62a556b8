//! Finds the XPath and file offset of a node from its position, by reading the document again.
//!
//! Trees and dags keep no offsets: a shared node has none, and only a failure needs one.

use std::fmt::Write;
use std::ops::ControlFlow;

use super::NodeKind;
use crate::hashing::HashMap;
use crate::read::{Atom, Flow, Name, Names, Offset, QName, Sink, Tag};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Wanted {
    /// A node of an input, by its index in the tree.
    Node(u64),
    /// An event of an output, or an attribute of the start tag that is that event.
    Event(u64, Option<Name>),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Found {
    Element(QName),
    /// The end of this element.
    End(QName),
    EndOfDocument,
    Attribute(QName, String),
    Text(String),
    Comment(String),
    Instruction(Name, String),
}

#[derive(Clone, Debug)]
pub struct Located {
    pub path: String,
    pub at: Offset,
    pub found: Found,
}

/// One step of a path, and its place among like siblings.
#[derive(Clone, Copy)]
struct Step {
    kind: NodeKind,
    name: QName,
    ordinal: u64,
    /// A like sibling follows, so that even the first needs its number.
    has_more: bool,
}

pub struct Locator<'a> {
    names: &'a Names,
    wanted: Wanted,
    count: u64,
    /// The open elements; once the node is found, the whole path.
    path: Vec<Step>,
    /// Children so far, by depth, kind and name, with the parent that they were counted in.
    seen: HashMap<(usize, NodeKind, Name), (u64, u64)>,
    parents: Vec<u64>,
    /// After the find: the present depth, and how many elements of the path are still open.
    depth: usize,
    still_open: usize,
    found: Option<(Offset, Found)>,
    last_offset: Offset,
}

const UNNAMED: QName = QName { name: Name::NONE, prefix: Atom::EMPTY };

impl<'a> Locator<'a> {
    pub fn new(wanted: Wanted, names: &'a Names) -> Self {
        let count = u64::from(matches!(wanted, Wanted::Node(_)));
        let (path, seen, parents) = (Vec::new(), HashMap::default(), vec![u64::MAX]);
        Locator { names, wanted, count, path, seen, parents, depth: 0, still_open: 0, found: None, last_offset: 0 }
    }

    pub fn finish(self) -> Located {
        let Some((at, found)) = self.found else {
            let at = if self.wanted == Wanted::Node(0) { 0 } else { self.last_offset };
            return Located { path: "/".into(), at, found: Found::EndOfDocument };
        };
        let mut path = String::new();
        for step in &self.path {
            let name = self.names.written(step.name);
            let _ = match step.kind {
                NodeKind::Text => write!(path, "/text()"),
                NodeKind::Comment => write!(path, "/comment()"),
                NodeKind::Instruction => write!(path, "/processing-instruction('{name}')"),
                NodeKind::Attribute => write!(path, "/@{name}"),
                _ => write!(path, "/{name}"),
            };
            if step.ordinal > 1 || step.has_more {
                let _ = write!(path, "[{}]", step.ordinal);
            }
        }
        Located { path, at, found }
    }

    fn is_wanted(&mut self) -> bool {
        let (Wanted::Node(wanted) | Wanted::Event(wanted, _)) = self.wanted;
        self.count += 1;
        self.count - 1 == wanted
    }

    fn settle(&mut self, at: Offset, found: Found) {
        self.still_open = self.depth;
        self.found = Some((at, found));
    }

    /// Counts a node among its siblings. Gives its step, unless the wanted node is found already.
    fn step(&mut self, kind: NodeKind, name: QName, at: Offset) -> Option<Step> {
        self.last_offset = at;
        if self.found.is_some() {
            if self.depth == self.still_open
                && let Some(step) = self.path.get_mut(self.depth)
            {
                step.has_more |= step.kind == kind && step.name.name == name.name;
            }
            return None;
        }
        let parent = self.parents[self.depth];
        let seen = self.seen.entry((self.depth, kind, name.name)).or_insert((parent, 0));
        *seen = (parent, if seen.0 == parent { seen.1 + 1 } else { 1 });
        Some(Step { kind, name, ordinal: seen.1, has_more: false })
    }

    /// Reading goes on after the find only to learn whether a first sibling is the only one.
    fn flow(&self) -> Flow {
        let undecided = |step: &Step| step.ordinal == 1 && !step.has_more;
        let done = self.found.is_some()
            && (self.path.len() > 64 || !self.path.iter().take(self.still_open + 1).skip(1).any(undecided));
        if done { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    fn leaf(&mut self, kind: NodeKind, name: Name, at: Offset, found: impl FnOnce() -> Found) -> Flow {
        if let Some(step) = self.step(kind, QName { name, ..UNNAMED }, at)
            && self.is_wanted()
        {
            self.path.push(step);
            self.settle(at, found());
        }
        self.flow()
    }
}

impl Sink for Locator<'_> {
    fn open(&mut self, tag: &Tag<'_>) -> Flow {
        let step = self.step(NodeKind::Element, tag.name, tag.at);
        self.depth += 1;
        let Some(step) = step else { return self.flow() };
        self.path.push(step);
        self.parents.push(self.count);
        let is_element = self.is_wanted();
        let attribute = match self.wanted {
            Wanted::Node(_) if !is_element => tag.attributes.iter().find(|_| self.is_wanted()),
            Wanted::Event(_, Some(name)) if is_element => tag.attributes.iter().find(|found| found.name.name == name),
            _ => None,
        };
        if let Some(attribute) = attribute {
            self.path.push(Step { kind: NodeKind::Attribute, name: attribute.name, ordinal: 0, has_more: false });
            self.settle(attribute.at, Found::Attribute(attribute.name, tag.value(attribute).to_owned()));
        } else if is_element {
            self.settle(tag.at, Found::Element(tag.name));
        }
        self.flow()
    }

    fn close(&mut self, at: Offset) -> Flow {
        self.last_offset = at;
        if self.found.is_none() {
            if matches!(self.wanted, Wanted::Event(..)) && self.is_wanted() {
                self.settle(at, Found::End(self.path.last().map_or(UNNAMED, |step| step.name)));
            } else {
                self.path.pop();
                self.parents.pop();
            }
        }
        self.depth -= 1;
        self.still_open = self.still_open.min(self.depth);
        self.flow()
    }

    fn text(&mut self, text: &str, at: Offset) -> Flow {
        self.leaf(NodeKind::Text, Name::NONE, at, || Found::Text(text.to_owned()))
    }

    fn comment(&mut self, text: &str, at: Offset) -> Flow {
        self.leaf(NodeKind::Comment, Name::NONE, at, || Found::Comment(text.to_owned()))
    }

    fn instruction(&mut self, target: Name, data: &str, at: Offset) -> Flow {
        self.leaf(NodeKind::Instruction, target, at, || Found::Instruction(target, data.to_owned()))
    }
}
