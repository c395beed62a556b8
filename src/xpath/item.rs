//! The items that sequences are made of.

use std::hash::{Hash, Hasher};
use std::rc::Rc;

use super::closures::FunctionItem;
use super::{Map, Value};
use crate::atomic::Atomic;
use crate::tree::{Node, with_stack};

#[derive(Clone, Debug)]
pub enum Item {
    Node(Node),
    Atomic(Atomic),
    Map(Rc<Map>),
    Array(Rc<Array>),
    Function(Rc<FunctionItem>),
}

/// Its members.
#[derive(Debug, Default)]
pub struct Array(pub Vec<Value>);

/// Arrays may be nested more deeply than the stack has room for.
impl Drop for Array {
    fn drop(&mut self) {
        with_stack(|| self.0.clear());
    }
}

impl Item {
    pub fn array(members: Vec<Value>) -> Item {
        Item::Array(Rc::new(Array(members)))
    }

    #[inline]
    pub fn as_node(&self) -> Option<Node> {
        if let Item::Node(node) = self { Some(*node) } else { None }
    }

    #[inline]
    pub fn as_atomic(&self) -> Option<&Atomic> {
        if let Item::Atomic(atomic) = self { Some(atomic) } else { None }
    }

    /// What tells a map, an array or a function from every other.
    pub(super) fn address(&self) -> Option<*const ()> {
        match self {
            Item::Node(_) | Item::Atomic(_) => None,
            Item::Map(map) => Some(Rc::as_ptr(map).cast()),
            Item::Array(array) => Some(Rc::as_ptr(array).cast()),
            Item::Function(function) => Some(Rc::as_ptr(function).cast()),
        }
    }

    /// For messages.
    pub fn described(&self) -> String {
        match self {
            Item::Node(_) => "a node".into(),
            Item::Atomic(atomic) => super::marks::display(&atomic.described()),
            Item::Map(_) => "a map".into(),
            Item::Array(_) => "an array".into(),
            Item::Function(_) => "a function".into(),
        }
    }
}

impl<T: Into<Atomic>> From<T> for Item {
    #[inline]
    fn from(value: T) -> Item {
        Item::Atomic(value.into())
    }
}

impl From<Node> for Item {
    fn from(node: Node) -> Item {
        Item::Node(node)
    }
}

impl From<Map> for Item {
    fn from(map: Map) -> Item {
        Item::Map(Rc::new(map))
    }
}

/// Identity, for table keys.
impl PartialEq for Item {
    fn eq(&self, other: &Item) -> bool {
        match (self, other) {
            (Item::Node(a), Item::Node(b)) => a == b,
            (Item::Atomic(a), Item::Atomic(b)) => a == b,
            _ => self.address().is_some() && self.address() == other.address(),
        }
    }
}

impl Eq for Item {}

impl Hash for Item {
    fn hash<H: Hasher>(&self, state: &mut H) {
        match self {
            Item::Node(node) => node.hash(state),
            Item::Atomic(atomic) => atomic.hash(state),
            _ => self.address().hash(state),
        }
    }
}
