//! The values that variables hold: sequences of items, and content that has not been made into nodes yet.

use std::rc::Rc;
use std::sync::Arc;

use super::Item;
use super::sequence::Items;
use crate::atomic::Atomic;
use crate::tree::{Node, Tree, TreeBuilder};

/// A variable whose content has not been built, or cannot be since it holds a choice. The host keeps it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct CellId(pub u32);

/// A result tree fragment.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Fragment {
    Text(Rc<str>),
    Tree(Arc<Tree>),
}

impl Fragment {
    pub fn write_string(&self, out: &mut String) {
        match self {
            Fragment::Text(text) => out.push_str(text),
            Fragment::Tree(tree) => tree.write_string(0, out),
        }
    }

    pub fn string(&self) -> Rc<str> {
        match self {
            Fragment::Text(text) => text.clone(),
            Fragment::Tree(_) => {
                let mut text = String::new();
                self.write_string(&mut text);
                text.into()
            }
        }
    }

    /// Tells it from any other fragment, also an equal one.
    pub fn address(&self) -> *const () {
        match self {
            Fragment::Text(text) => Rc::as_ptr(text).cast(),
            Fragment::Tree(tree) => Arc::as_ptr(tree).cast(),
        }
    }

    pub fn into_tree(self) -> Arc<Tree> {
        match self {
            Fragment::Tree(tree) => tree,
            Fragment::Text(text) => {
                let mut builder = TreeBuilder::default();
                builder.append_text(&text);
                Arc::new(builder.finish())
            }
        }
    }

    pub fn bytes(&self) -> usize {
        match self {
            Fragment::Text(text) => text.len(),
            Fragment::Tree(tree) => tree.bytes(),
        }
    }

    /// The text of all its nodes, attributes too.
    pub fn all_text(&self) -> &str {
        match self {
            Fragment::Text(text) => text,
            Fragment::Tree(tree) => tree.all_text(),
        }
    }
}

/// The sequences that XPath 1.0 has are variants of their own, which `From` picks wherever they fit.
#[derive(Clone, Debug, Default)]
pub enum Value {
    /// A slot that holds nothing yet.
    #[default]
    Unset,
    Empty,
    Boolean(bool),
    /// An `xs:double`.
    Number(f64),
    /// An `xs:string`.
    String(Rc<str>),
    /// A set of one node, which needs no allocation.
    Node(Node),
    /// In document order.
    Nodes(Rc<[Node]>),
    /// Any other single item.
    Item(Item),
    /// Any other two or more.
    Items(Items),
    /// Two or more integers in a row.
    Range {
        first: i64,
        length: usize,
    },
    Fragment(Fragment),
    Cell(CellId),
    /// An expression that could not be evaluated where it was bound. The host tries again at each use.
    Deferred(CellId),
}

impl Value {
    /// Whether one is surely a clone of the other, as far as that shows in constant time.
    pub fn is_identical(&self, other: &Value) -> bool {
        match (self, other) {
            (Value::String(own), Value::String(other)) => Rc::ptr_eq(own, other),
            (Value::Nodes(own), Value::Nodes(other)) => Rc::ptr_eq(own, other),
            (Value::Number(own), Value::Number(other)) => own.to_bits() == other.to_bits(),
            (Value::Unset | Value::Empty | Value::Boolean(_) | Value::Node(_) | Value::Cell(_), _) => self == other,
            _ => false,
        }
    }

    pub fn nodes(nodes: &[Node]) -> Value {
        match nodes {
            [only] => Value::Node(*only),
            _ => Value::Nodes(nodes.into()),
        }
    }

    /// The result of a function that cannot be run. Unlike a string made of it, it may be a boolean or a number.
    pub(super) fn of_unknown_type(mark: &str) -> Value {
        Atomic::Untyped(mark.into()).into()
    }

    pub fn as_nodes(&self) -> Option<&[Node]> {
        match self {
            Value::Node(node) => Some(std::slice::from_ref(node)),
            Value::Nodes(nodes) => Some(nodes),
            Value::Empty => Some(&[]),
            _ => None,
        }
    }

    pub fn type_name(&self) -> &'static str {
        match self {
            Value::Boolean(_) => "boolean",
            Value::Number(_) => "number",
            Value::Unset | Value::Deferred(_) | Value::String(_) | Value::Item(Item::Atomic(Atomic::Untyped(_))) => {
                "string"
            }
            Value::Empty | Value::Node(_) | Value::Nodes(_) => "node-set",
            Value::Item(_) | Value::Items(_) | Value::Range { .. } => "external",
            Value::Fragment(_) | Value::Cell(_) => "RTF",
        }
    }
}

/// Identity, for table keys: NaN equals itself, and no conversion takes place.
impl PartialEq for Value {
    fn eq(&self, other: &Value) -> bool {
        match (self, other) {
            (Value::Unset, Value::Unset) | (Value::Empty, Value::Empty) => true,
            (Value::Item(a), Value::Item(b)) => a == b,
            (Value::Items(a), Value::Items(b)) => std::ptr::eq(&**a, &**b) || **a == **b,
            (Value::Range { first, length }, Value::Range { first: a, length: b }) => (first, length) == (a, b),
            (Value::Boolean(a), Value::Boolean(b)) => a == b,
            (Value::Number(a), Value::Number(b)) => a.to_bits() == b.to_bits(),
            (Value::String(a), Value::String(b)) => a == b,
            (Value::Node(a), Value::Node(b)) => a == b,
            (Value::Nodes(a), Value::Nodes(b)) => Rc::ptr_eq(a, b) || a == b,
            (Value::Fragment(a), Value::Fragment(b)) => a == b,
            (Value::Cell(a), Value::Cell(b)) | (Value::Deferred(a), Value::Deferred(b)) => a == b,
            _ => false,
        }
    }
}

impl Eq for Value {}

impl std::hash::Hash for Value {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        match self {
            Value::Unset | Value::Empty => {}
            Value::Item(item) => item.hash(state),
            Value::Items(items) => (items.len(), items.first(), items.last()).hash(state),
            Value::Range { first, length } => (first, length).hash(state),
            Value::Boolean(value) => value.hash(state),
            Value::Number(value) => value.to_bits().hash(state),
            Value::String(text) => text.hash(state),
            Value::Node(node) => node.hash(state),
            Value::Nodes(nodes) => (nodes.len(), nodes.first(), nodes.last()).hash(state),
            Value::Fragment(fragment) => fragment.all_text().hash(state),
            Value::Cell(cell) | Value::Deferred(cell) => cell.hash(state),
        }
    }
}
