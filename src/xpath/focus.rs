//! The focus. It is small and can be hashed, so an item that is no node stands in it as a handle: a [`Node`] with a
//! tree number that no tree has.

use indexmap::IndexSet;

use super::{Interrupt, Item, Res, Value, World};
use crate::atomic::Atomic;
use crate::hashing::{HashMap, Keyed};
use crate::tree::Node;

/// The handle is the integer itself.
const INTEGERS: u32 = u32::MAX - 3;
/// The handle holds while the expression that made it is being evaluated.
const PASSING: u32 = u32::MAX - 2;
/// Equal items get equal handles.
const LASTING: u32 = u32::MAX - 1;

impl Node {
    /// No item at all.
    pub const ABSENT: Node = Node { tree: LASTING, index: u32::MAX, namespace: 0 };

    /// Whether it stands for an item that is no node, or for none. The forest knows nothing of it then.
    #[inline]
    pub fn is_handle(self) -> bool {
        (INTEGERS..=LASTING).contains(&self.tree)
    }

    /// Itself, where the context item has to be a node.
    #[inline]
    pub fn as_context(self) -> Res<Node> {
        match self {
            _ if !self.is_handle() => Ok(self),
            Node::ABSENT => absent(),
            _ => Interrupt::coded("XPTY0020", "the context item is not a node"),
        }
    }
}

#[cold]
pub(super) fn absent<T>() -> Res<T> {
    Interrupt::coded("XPDY0002", "there is no context item here")
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Focus {
    /// The context item.
    pub node: Node,
    pub position: u32,
    /// Zero while the list is still being read.
    pub size: u32,
    /// XSLT's current item.
    pub current: Node,
}

impl Focus {
    pub const ABSENT: Focus = Focus::on(Node::ABSENT);

    #[inline]
    pub const fn on(node: Node) -> Focus {
        Focus { node, position: 1, size: 1, current: node }
    }
}

/// The items that handles stand for.
#[derive(Default)]
pub struct Handles {
    lasting: IndexSet<Item, Keyed>,
    passing: Vec<Item>,
    /// By context item, position and bound variables.
    occasions: HashMap<(Node, u32, Vec<Value>), Node>,
}

impl Handles {
    pub fn count(&self) -> usize {
        self.lasting.len()
    }

    /// Drops those that have been made since there were `count`.
    pub fn truncate(&mut self, count: usize) {
        self.lasting.truncate(count);
        self.occasions.retain(|_, handle| (handle.index as usize) < count);
    }

    /// A handle that holds until [`Self::release`]. It costs no hashing.
    #[inline]
    pub(super) fn lend(&mut self, item: Item) -> Node {
        if let Item::Node(node) = item {
            return node;
        }
        self.passing.push(item);
        Node { tree: PASSING, index: self.passing.len() as u32 - 1, namespace: 0 }
    }

    #[inline]
    pub(super) fn release(&mut self, handle: Node) {
        if handle.tree == PASSING {
            self.passing.truncate(handle.index as usize);
        }
    }
}

impl World {
    /// What stands for an item in a focus: a node itself, and for any other a handle.
    pub fn handle(&mut self, item: Item) -> Node {
        match item {
            Item::Node(node) => node,
            Item::Atomic(Atomic::Integer(value)) if let Ok(index) = value.try_into() => {
                Node { tree: INTEGERS, index, namespace: 0 }
            }
            item => Node { tree: LASTING, index: self.handles.lasting.insert_full(item).0 as u32, namespace: 0 },
        }
    }

    /// The item that a node or a handle stands for. An error if it is absent.
    #[inline]
    pub fn item(&self, handle: Node) -> Res<Item> {
        let item = match handle.tree {
            INTEGERS => return Ok(i64::from(handle.index).into()),
            PASSING => self.handles.passing.get(handle.index as usize),
            LASTING => self.handles.lasting.get_index(handle.index as usize),
            _ => return Ok(Item::Node(handle)),
        };
        item.cloned().map_or_else(absent, Ok)
    }

    /// A focus that is equal only for the same context item and position, and the same values of these variables.
    pub(super) fn occasion(&mut self, focus: &Focus, bound: Vec<Value>) -> Focus {
        let focus = self.lasting(focus);
        if bound.is_empty() && !focus.node.is_handle() {
            return focus;
        }
        let key = (focus.node, focus.position, bound);
        let node = self.handles.occasions.get(&key).copied().unwrap_or_else(|| self.handle(Item::array(Vec::new())));
        self.handles.occasions.insert(key, node);
        Focus { node, ..focus }
    }

    /// The same focus, fit to be kept after the expression at hand has been evaluated.
    pub fn lasting(&mut self, focus: &Focus) -> Focus {
        match self.handles.passing.get(focus.node.index as usize).filter(|_| focus.node.tree == PASSING) {
            Some(item) => Focus { node: self.handle(item.clone()), ..*focus },
            None => *focus,
        }
    }
}
