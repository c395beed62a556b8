//! What evaluation needs from outside: the documents and counters of one check, and the engine's variables.

use std::rc::Rc;
use std::sync::Arc;

use ahash::AHashMap;

use super::format_number::Picture;
use super::functions::{Indexes, Part};
use super::marks::Mark;
use super::streamed::Unread;
use super::{Call, CellId, DecimalFormat, Expr, Focus, Fragment, Processor, Processors, Value};
use crate::read::{Name, Names};
use crate::tree::{Forest, Node};

/// Why evaluation ended early.
#[derive(Debug)]
pub enum Interrupt {
    /// The rules are in error, at this site if the engine has said so.
    Fault(String, Option<u32>),
    /// A file that the rules name cannot be read, or may not be.
    Unreadable(String, Option<u32>),
    Limit(String, Option<u32>),
    Budget,
    /// The rules look at a part of a streamed document that is not at hand.
    NeedsWhole,
    /// The result depends on a chosen value or a generated id that is not settled here.
    Depends(Mark),
    /// A predicate on this cell may go either way, and no way has been taken here.
    EitherWay(CellId),
    /// A parameter that was left unknown for the table's sake has to be looked into.
    Concrete(CellId),
    /// One value was to be built, but there is a choice.
    Choice,
    /// There is no value: the rules terminate, or no rule applies.
    Nothing,
}

pub type Res<T> = Result<T, Box<Interrupt>>;

impl Interrupt {
    #[cold]
    pub fn raise<T>(self) -> Res<T> {
        Err(Box::new(self))
    }

    /// Says where a fault happened, unless that is known already.
    pub fn at(mut self: Box<Self>, site: u32) -> Box<Self> {
        if let Interrupt::Fault(_, at) | Interrupt::Unreadable(_, at) | Interrupt::Limit(_, at) = &mut *self {
            at.get_or_insert(site);
        }
        self
    }

    /// For work on a streamed input that cannot be done again.
    pub fn for_whole(mut self: Box<Self>) -> Box<Self> {
        if matches!(*self, Interrupt::Depends(_) | Interrupt::EitherWay(_)) {
            *self = Interrupt::NeedsWhole;
        }
        self
    }

    #[cold]
    pub fn fault<T>(message: impl Into<String>) -> Res<T> {
        Interrupt::Fault(message.into(), None).raise()
    }
}

/// A source of text that differs from run to run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unknown {
    Clock,
    ClockPart(Part),
    Random,
    /// One of the vendor's system properties.
    Property(Name),
    Opaque(u32),
}

/// Who says which file `document()` reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Provenance {
    Rules,
    /// The document that the reference is also relative to.
    Base,
    /// Anything, the input included.
    Data,
}

pub trait Host {
    fn world(&self) -> &World;
    fn world_mut(&mut self) -> &mut World;
    /// The value of a reference to a local or global variable.
    fn variable(&mut self, reference: &Expr, focus: &Focus) -> Res<Value>;
    /// A cell's content. [`Interrupt::Depends`] if it is chosen and not settled.
    fn fragment(&mut self, cell: CellId) -> Res<Fragment>;
    /// Appends a cell's string value, or its mark if it is chosen.
    fn write_cell(&mut self, cell: CellId, out: &mut String) -> Res<()>;
    /// The text of a mark, if it is settled here.
    fn settled(&mut self, mark: Mark) -> Option<Rc<str>>;
    /// The cell for what one call gives. Evaluating the call again for the same purpose gives the same cell.
    fn unknown(&mut self, source: Unknown, call: &Call, focus: &Focus) -> Res<CellId>;
    /// The outcome of a predicate on `node` that depends on `mark`.
    fn either_way(&mut self, mark: Mark, node: Node) -> Res<bool>;
    /// Whether the rule files alone decide the text of an expression.
    fn is_fixed(&self, expr: &Expr) -> bool;
    fn is_opaque(&self, function: Name) -> bool;
    /// The nodes, in document order, that have `value` as a key in the tree of `root`.
    fn key(&mut self, name: Name, root: Node, value: &str) -> Res<Option<Rc<[Node]>>>;
    /// The root of another document, whose reference is relative to a node's document or else to a rule file.
    fn document(&mut self, reference: &str, base: Result<Node, u32>, provenance: Provenance) -> Res<Node>;
    fn decimal_format(&self, name: Option<Name>) -> Option<&DecimalFormat>;
}

/// Visiting a node costs this fraction of a step.
const VISITS_PER_STEP: u64 = 32;

pub struct World {
    pub forest: Forest,
    pub names: Arc<Names>,
    pub processor: Processor,
    /// The processors that may have computed something else so far.
    pub differing: Processors,
    /// A mark has been issued, so strings need watching.
    pub marked: bool,
    /// The input comes from an earlier stage, and holds marks itself.
    pub input_marked: bool,
    /// Added to a tree's number in generated ids, so that those of different stages differ.
    pub first_tree: u32,
    /// Tests on generated ids that were taken to fail, and might not for every choice of the ids.
    pub guesses: Vec<Guess>,
    pub max_value_bytes: usize,
    pub unread: Unread,
    visits: u64,
    max_visits: u64,
    pub(super) indexes: Indexes,
    pub(super) selected_siblings: AHashMap<usize, (Node, Vec<Node>)>,
    /// The latest pictures of `format-number`, each with its format's name.
    pub(super) pictures: Vec<(String, Option<Name>, Rc<Picture>)>,
    pub spares: Spares,
}

/// Empty buffers, which are used again so that evaluation allocates next to nothing.
#[derive(Default)]
pub struct Spares {
    strings: Vec<String>,
    nodes: Vec<Vec<Node>>,
}

impl Spares {
    /// Those that are small enough to keep for the next check.
    pub fn trimmed(mut self) -> Spares {
        self.strings.retain(|spare| spare.capacity() <= 1 << 12);
        self.nodes.retain(|spare| spare.capacity() <= 1 << 10);
        self.strings.truncate(32);
        self.nodes.truncate(32);
        self
    }
}

/// `holds(left, right)` was taken to be false.
#[derive(Clone, Debug)]
pub struct Guess {
    pub holds: fn(&str, &str) -> bool,
    pub left: String,
    pub right: String,
    /// Some choice of ids would make it true, even among those that processors give.
    pub doubtful: bool,
}

impl World {
    pub fn new(forest: Forest, names: Arc<Names>, processor: Processor, max_value_bytes: usize) -> Self {
        let mut world = World {
            unread: Unread::new(forest.open_levels()),
            forest,
            names,
            processor,
            differing: Processors::default(),
            marked: false,
            input_marked: false,
            first_tree: 0,
            guesses: Vec::new(),
            max_value_bytes,
            visits: 0,
            max_visits: 0,
            indexes: Indexes::default(),
            selected_siblings: AHashMap::new(),
            pictures: Vec::new(),
            spares: Spares::default(),
        };
        world.forest.inner_namespaces_first = processor == Processor::Saxon;
        world
    }

    /// Whether the node's tree surely holds no marks.
    #[inline]
    pub fn is_plain(&self, node: Node) -> bool {
        !self.marked || node.tree <= Node::BATCH && !self.input_marked
    }

    pub fn steps(&self) -> u64 {
        self.visits / VISITS_PER_STEP
    }

    pub fn allow_steps(&mut self, more: u64) {
        self.max_visits = self.max_visits.saturating_add(more.saturating_mul(VISITS_PER_STEP));
    }

    #[inline]
    pub fn spend(&mut self, steps: usize) -> Res<()> {
        self.visit(steps * VISITS_PER_STEP as usize)
    }

    /// Counts work that is small beside a step: a node looked at, a byte scanned.
    #[inline]
    pub fn visit(&mut self, visits: usize) -> Res<()> {
        self.visits += visits as u64;
        if self.visits > self.max_visits { Interrupt::Budget.raise() } else { Ok(()) }
    }

    pub fn check_size(&self, bytes: usize) -> Res<()> {
        let limit = self.max_value_bytes;
        if bytes <= limit {
            return Ok(());
        }
        let message = format!("the rules compute a value of over {limit} bytes; --max-value-bytes raises the limit");
        Interrupt::Limit(message, None).raise()
    }

    /// Drops the trees from `count` on, and all that is remembered of them and of the batch.
    pub fn forget_trees(&mut self, count: usize) {
        self.forest.truncate(count);
        self.indexes.forget_trees(count);
        self.selected_siblings.clear();
    }

    #[inline]
    pub fn take_string(&mut self) -> String {
        self.spares.strings.pop().unwrap_or_default()
    }

    #[inline]
    pub fn give_string(&mut self, mut spare: String) {
        spare.clear();
        self.spares.strings.push(spare);
    }

    #[inline]
    pub fn take_nodes(&mut self) -> Vec<Node> {
        self.spares.nodes.pop().unwrap_or_default()
    }

    #[inline]
    pub fn give_nodes(&mut self, mut spare: Vec<Node>) {
        spare.clear();
        self.spares.nodes.push(spare);
    }

    /// Appends a node's string value.
    #[inline]
    pub fn write_string(&mut self, node: Node, out: &mut String) -> Res<()> {
        if node.namespace != 0 {
            out.push_str(self.names.text(self.forest.namespace_node(node).1));
            return Ok(());
        }
        if self.forest.open_level(node).is_some() {
            return Interrupt::NeedsWhole.raise();
        }
        let (tree, before) = (self.forest.tree(node), out.len());
        tree.write_string(node.index, out);
        self.visit((tree.end(node.index) - node.index) as usize + (out.len() - before) / 8)
    }
}
