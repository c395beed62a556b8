//! The stack of local variables, and the limits on how deep the rules may recurse.

use std::rc::Rc;

use super::surroundings::Surroundings;
use crate::hashing::HashMap;
use crate::transducer::{StateId, TemplateId};
use crate::xpath::{Focus, Slot, Value};

/// A template that nests deep inside itself counts as several calls: the limit on recursion is one on memory too.
const STACK_PER_CALL: usize = 3 << 10;

const MIN_STACK: usize = 256 << 20;

/// The rule at work.
#[derive(Clone, Debug, Default)]
pub struct Frame {
    /// Where its slots start on the stack.
    pub(super) base: usize,
    /// XSLT's current template rule.
    pub rule: Option<(StateId, TemplateId)>,
    /// Tells this run of a body from every other.
    pub activation: u64,
    /// The secondary document that is being written, by its number in the journal.
    pub document: Option<u32>,
    /// The current mode, unless it is the unnamed one that functions and global variables start in.
    pub mode: Option<StateId>,
    pub surroundings: Option<Rc<Surroundings>>,
    /// It is part of an expression that may be evaluated again, and must then meet the same choices. So its activations
    /// are numbered by where they start, and not by when.
    pub is_repeatable: bool,
    /// Copies that are made here leave out namespace nodes.
    pub(super) copies_bare: bool,
    /// How many cells there were when the template was entered. `None` where no call may take its place.
    pub(super) cells_at_entry: Option<u32>,
}

impl Frame {
    /// Whether a body gives the same in both, given the same variables and activation.
    pub(super) fn is_alike(&self, other: &Frame) -> bool {
        let settings = |frame: &Frame| {
            let Frame { rule, document, mode, surroundings, is_repeatable, copies_bare, .. } = frame;
            (*rule, *document, *mode, surroundings.as_ref().map(Rc::as_ptr), *is_repeatable, *copies_bare)
        };
        settings(self) == settings(other)
    }
}

/// The values of the local variables of all rules at work. A slot is an index from the current frame's base.
#[derive(Default)]
pub struct Frames {
    values: Vec<Value>,
    pub(super) current: Frame,
    activations: u64,
    /// The repeatable activations: by the one around, the address of what starts them, and what tells rounds apart.
    repeatable: HashMap<(u64, usize, Focus, Vec<Value>), u64>,
}

impl Frames {
    /// Starts a frame that is like `frame`, with no slots yet. Gives the one to go back to.
    #[inline]
    pub fn enter(&mut self, frame: Frame) -> Frame {
        std::mem::replace(&mut self.current, Frame { base: self.values.len(), ..frame })
    }

    #[inline]
    pub(super) fn leave(&mut self, outer: Frame) {
        self.values.truncate(self.current.base);
        self.current = outer;
    }

    /// Changes what the instructions around have set, for the rest of the current frame.
    pub(super) fn surround<R>(&mut self, change: impl FnOnce(&mut Surroundings) -> R) -> R {
        change(Rc::make_mut(self.current.surroundings.get_or_insert_default()))
    }

    /// How many values there are. Truncating to that later ends the variables that were bound since.
    #[inline]
    pub fn height(&self) -> usize {
        self.values.len()
    }

    #[inline]
    pub fn truncate(&mut self, height: usize) {
        self.values.truncate(height);
    }

    /// How many slots the current frame has.
    pub fn filled(&self) -> Slot {
        (self.values.len() - self.current.base) as Slot
    }

    #[inline]
    pub fn value(&self, slot: Slot) -> Value {
        self.values.get(self.current.base + slot as usize).cloned().unwrap_or_default()
    }

    #[inline]
    pub(super) fn is_unset(&self, slot: Slot) -> bool {
        matches!(self.values.get(self.current.base + slot as usize), None | Some(Value::Unset))
    }

    /// Fills the next slot.
    #[inline]
    pub fn push(&mut self, value: Value) {
        self.values.push(value);
    }

    pub fn set(&mut self, slot: Slot, value: Value) {
        let index = self.current.base + slot as usize;
        if self.values.len() <= index {
            self.values.resize(index + 1, Value::Unset);
        }
        self.values[index] = value;
    }

    pub fn activation(&self) -> u64 {
        self.current.activation
    }

    /// A number that no run of a body has had.
    #[inline]
    pub fn new_activation(&mut self) -> u64 {
        self.activations += 1;
        self.activations
    }

    /// Makes what follows a new run of `body`, so that the unknown values in it are new ones.
    #[inline]
    pub fn start_activation<T>(&mut self, body: &T, focus: &Focus) {
        self.current.activation = match self.current.is_repeatable {
            true => self.repeatable_activation(body, focus, Vec::new()),
            false => self.new_activation(),
        };
    }

    /// The same number whenever the current activation comes to `place` with this focus and these values.
    #[cold]
    pub fn repeatable_activation<T>(&mut self, place: &T, focus: &Focus, values: Vec<Value>) -> u64 {
        let (key, fresh) =
            ((self.current.activation, std::ptr::from_ref(place) as usize, *focus, values), self.new_activation());
        *self.repeatable.entry(key).or_insert(fresh)
    }

    pub fn surroundings(&self) -> Option<&Rc<Surroundings>> {
        self.current.surroundings.as_ref()
    }

    pub fn mode(&self) -> Option<StateId> {
        self.current.mode
    }

    pub fn is_repeatable(&self) -> bool {
        self.current.is_repeatable
    }
}

/// How deep the rules are nested now.
pub struct Depth {
    pub calls: usize,
    /// Right-hand sides of any kind.
    pub nesting: usize,
    /// In bytes.
    pub max_stack: usize,
}

impl Depth {
    /// `needed` levels are allowed whatever `max_recursion` says.
    pub fn new(max_recursion: usize, needed: usize) -> Depth {
        let max_stack = max_recursion.saturating_mul(STACK_PER_CALL).max(4 * STACK_PER_CALL * needed).max(MIN_STACK);
        Depth { calls: 0, nesting: 0, max_stack }
    }
}

impl Frame {
    /// A function sees nothing of what its caller stands in.
    pub(super) fn clear_for_function(&mut self) {
        (self.rule, self.mode, self.surroundings) = (None, None, None);
    }
}
