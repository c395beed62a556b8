//! The values that variables hold.

use std::rc::Rc;
use std::sync::Arc;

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

#[derive(Clone, Debug, Default)]
pub enum Value {
    /// A slot that holds nothing yet.
    #[default]
    Unset,
    Boolean(bool),
    Number(f64),
    String(Rc<str>),
    /// A set of one node, which needs no allocation.
    Node(Node),
    /// In document order.
    Nodes(Rc<[Node]>),
    Fragment(Fragment),
    Cell(CellId),
    /// An expression that could not be evaluated where it was bound. The host tries again at each use.
    Deferred(CellId),
}

impl Value {
    pub fn nodes(nodes: &[Node]) -> Value {
        match nodes {
            [only] => Value::Node(*only),
            _ => Value::Nodes(nodes.into()),
        }
    }

    pub fn as_nodes(&self) -> Option<&[Node]> {
        match self {
            Value::Node(node) => Some(std::slice::from_ref(node)),
            Value::Nodes(nodes) => Some(nodes),
            _ => None,
        }
    }

    pub fn type_name(&self) -> &'static str {
        match self {
            Value::Boolean(_) => "boolean",
            Value::Number(_) => "number",
            Value::Unset | Value::Deferred(_) | Value::String(_) => "string",
            Value::Node(_) | Value::Nodes(_) => "node-set",
            Value::Fragment(_) | Value::Cell(_) => "RTF",
        }
    }
}

/// Identity, for table keys: NaN equals itself, and no conversion takes place.
impl PartialEq for Value {
    fn eq(&self, other: &Value) -> bool {
        match (self, other) {
            (Value::Unset, Value::Unset) => true,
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
            Value::Unset => {}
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
