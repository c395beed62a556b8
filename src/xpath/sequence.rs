//! A [`Value`] as the sequence of items that it is. A fragment or a cell has to be resolved first, as
//! [`Eval::sequence`](super::Eval::sequence) does.

use std::ops::Range;
use std::rc::Rc;

use super::{Item, Value};
use crate::atomic::Atomic;
use crate::hashing::HashSet;

/// A stretch of a shared list, so that `tail()` copies nothing.
#[derive(Clone, Debug)]
pub struct Items {
    all: Rc<Vec<Item>>,
    from: u32,
    to: u32,
}

impl std::ops::Deref for Items {
    type Target = [Item];

    fn deref(&self) -> &[Item] {
        &self.all[self.from as usize..self.to as usize]
    }
}

impl Value {
    #[inline]
    pub fn len(&self) -> usize {
        match self {
            Value::Unset | Value::Empty => 0,
            Value::Nodes(nodes) => nodes.len(),
            Value::Items(items) => items.len(),
            Value::Range { length, .. } => *length,
            _ => 1,
        }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Counted from 0.
    #[inline]
    pub fn item(&self, index: usize) -> Option<Item> {
        match self {
            Value::Nodes(nodes) => nodes.get(index).copied().map(Item::Node),
            Value::Items(items) => items.get(index).cloned(),
            Value::Range { first, length } => (index < *length).then(|| (first + index as i64).into()),
            _ if index > 0 => None,
            Value::Boolean(value) => Some((*value).into()),
            Value::Number(value) => Some((*value).into()),
            Value::String(text) => Some(text.clone().into()),
            Value::Node(node) => Some(Item::Node(*node)),
            Value::Item(item) => Some(item.clone()),
            Value::Unset | Value::Empty | Value::Fragment(_) | Value::Cell(_) | Value::Deferred(_) => None,
        }
    }

    /// A range may be very long: whoever goes through all of one pays for it first.
    pub fn items(&self) -> impl DoubleEndedIterator<Item = Item> + Clone {
        (0..self.len()).filter_map(|index| self.item(index))
    }

    /// Its atomic values, passing over any other items.
    pub fn atomics(&self) -> impl DoubleEndedIterator<Item = Atomic> + Clone {
        self.items().filter_map(|item| if let Item::Atomic(atomic) = item { Some(atomic) } else { None })
    }

    /// The text, if this is one string, URI or untyped value.
    #[inline]
    pub fn as_text(&self) -> Option<&Rc<str>> {
        match self {
            Value::String(text) => Some(text),
            Value::Item(Item::Atomic(atomic)) => atomic.as_text(),
            _ => None,
        }
    }

    /// Those of the items with these indexes that there are.
    pub fn slice(&self, range: Range<usize>) -> Value {
        let range = range.start..range.end.min(self.len());
        match self {
            _ if range.len() <= 1 => self.item(range.start).filter(|_| !range.is_empty()).into(),
            _ if range.len() == self.len() => self.clone(),
            Value::Nodes(nodes) => Value::Nodes(nodes[range].into()),
            Value::Range { first, .. } => Value::Range { first: first + range.start as i64, length: range.len() },
            Value::Items(Items { all, from, .. }) => {
                Value::Items(Items { all: all.clone(), from: from + range.start as u32, to: from + range.end as u32 })
            }
            _ => Value::Empty,
        }
    }

    /// Calls `visit` on each node and atomic value in it, also within maps, arrays and functions. Ranges are passed
    /// over, and what is shared is looked at once.
    pub fn for_each_leaf(&self, mut visit: impl FnMut(&Item)) {
        let (mut pending, mut seen) = (vec![self.clone()], HashSet::default());
        while let Some(value) = pending.pop() {
            for item in value.items().take_while(|_| !matches!(value, Value::Range { .. })) {
                match &item {
                    Item::Node(_) | Item::Atomic(_) => visit(&item),
                    _ if !seen.insert(item.address()) => {}
                    Item::Array(array) => pending.extend_from_slice(&array.0),
                    Item::Map(map) => {
                        pending.extend(map.entries().flat_map(|(key, own)| [key.clone().into(), own.clone()]))
                    }
                    Item::Function(function) => pending.extend(function.held()),
                }
            }
        }
    }

    /// For messages.
    pub fn described(&self) -> String {
        match (self.len(), self.item(0)) {
            (0, _) => "an empty sequence".into(),
            (1, Some(only)) => only.described(),
            (length, _) => format!("a sequence of {length} items"),
        }
    }
}

impl<T: Into<Item>> From<T> for Value {
    #[inline]
    fn from(item: T) -> Value {
        match item.into() {
            Item::Node(node) => Value::Node(node),
            Item::Atomic(Atomic::Boolean(value)) => Value::Boolean(value),
            Item::Atomic(Atomic::Double(value)) => Value::Number(value),
            Item::Atomic(Atomic::String(text)) => Value::String(text),
            item => Value::Item(item),
        }
    }
}

impl<T: Into<Item>> From<Option<T>> for Value {
    #[inline]
    fn from(item: Option<T>) -> Value {
        item.map_or(Value::Empty, |item| item.into().into())
    }
}

impl From<Vec<Item>> for Value {
    fn from(mut items: Vec<Item>) -> Value {
        if items.len() <= 1 {
            return items.pop().into();
        }
        if items.is_sorted_by(|a, b| matches!((a, b), (Item::Node(a), Item::Node(b)) if a < b)) {
            return Value::Nodes(items.iter().filter_map(Item::as_node).collect());
        }
        Value::Items(Items { from: 0, to: items.len() as u32, all: Rc::new(items) })
    }
}

impl<T: Into<Item>> FromIterator<T> for Value {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Value {
        items.into_iter().map(Into::into).collect::<Vec<Item>>().into()
    }
}
