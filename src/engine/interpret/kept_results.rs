//! The results of the stylesheet's own functions: those that say `cache="yes"`, and those that have proved costly.
//!
//! Real stylesheets work out the same thing of the same node again and again, such as its path. A result is kept unasked
//! only where nobody can tell: the function chooses nothing and says nothing, and the result has no node or id in it.

use super::Interpreter;
use super::guide::Guide;
use crate::hashing::{HashMap, HashSet};
use crate::transducer::{StateId, Template};
use crate::xpath::{Item, Value, marks};

/// A call that takes this many steps costs far more than to look it up.
const COSTLY_STEPS: u64 = 64;

/// What is kept unasked is dropped when it comes to about this many bytes.
const MOST_BYTES: usize = 8 << 20;
const BYTES_PER_ENTRY: usize = 128;

/// A function with its arguments.
type Key = (StateId, Vec<Value>);

#[derive(Default)]
pub(super) struct KeptResults {
    asked: HashMap<Key, Value>,
    unasked: HashMap<Key, Value>,
    unasked_bytes: usize,
    costly: HashSet<StateId>,
}

/// Whether it is at most one atomic value, all of which is known.
fn is_plain_atomic(value: &Value) -> bool {
    matches!(
        value,
        Value::Empty | Value::Boolean(_) | Value::Number(_) | Value::String(_) | Value::Item(Item::Atomic(_))
    ) && !value.as_text().is_some_and(|text| marks::has_marks(text))
}

impl KeptResults {
    /// Whether a call is to be looked up, and its result offered.
    #[inline]
    pub fn is_asked_for<'r, G: Guide<'r>>(
        interpreter: &Interpreter<'r, G>,
        state: StateId,
        template: &Template,
        arguments: &[Value],
    ) -> bool {
        if template.is_cached {
            return arguments.iter().all(|value| interpreter.youngest_cell(value).is_none());
        }
        let is_plain = |value: &Value| match *value {
            Value::Node(node) => !node.is_handle() && interpreter.world.is_plain(node),
            _ => is_plain_atomic(value),
        };
        interpreter.constructors.results.costly.contains(&state)
            && !(interpreter.world.tells_calls_apart || interpreter.setup.options.messages)
            && arguments.iter().all(is_plain)
    }

    pub fn get(&self, key: &Key) -> Option<Value> {
        self.asked.get(key).or_else(|| self.unasked.get(key)).cloned()
    }

    pub fn keep(&mut self, key: Key, result: &Value) {
        self.asked.insert(key, result.clone());
    }

    /// `key` is there if the call has been looked up. A function's first costly call only marks it.
    #[inline]
    pub fn keep_if_costly(&mut self, state: StateId, key: Option<Key>, result: &Value, steps: u64) {
        if steps < COSTLY_STEPS || !is_plain_atomic(result) {
            return;
        }
        self.costly.insert(state);
        let Some(key) = key else { return };
        let texts = key.1.iter().chain([result]).filter_map(Value::as_text);
        self.unasked_bytes += BYTES_PER_ENTRY + texts.map(|text| text.len()).sum::<usize>();
        self.unasked.insert(key, result.clone());
        if self.unasked_bytes > MOST_BYTES {
            (self.unasked, self.unasked_bytes) = Default::default();
        }
    }

    /// For when nodes are dropped, and others get their numbers.
    pub fn forget(&mut self) {
        self.asked.clear();
        (self.unasked, self.unasked_bytes) = Default::default();
    }
}
