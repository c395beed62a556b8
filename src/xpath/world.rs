//! The documents, counters and caches of one check.

use std::rc::Rc;
use std::sync::Arc;

use super::clock::Views;
use super::focus::Handles;
use super::forms::Definition;
use super::functions::Indexes;
use super::guesses::Guesses;
use super::large_trees::LargeTrees;
use super::streamed::Unread;
use super::{Interrupt, Item, Res, Value};
use crate::atomic::{Collation, Comparer, ImplicitZone, Picture};
use crate::hashing::HashMap;
use crate::processor::{Judged, Profile};
use crate::read::chars::starts_with;
use crate::read::{Name, Names};
use crate::tree::{Forest, Node};

/// Visiting a node costs this fraction of a step.
const VISITS_PER_STEP: u64 = 32;

/// How much a run has missed knowing the time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum TimeNeed {
    #[default]
    None,
    /// The rules have read the clock.
    Read,
    /// They compute on what is not known, and the budget has been cut so that guesses come sooner.
    Urgent,
}

pub struct World {
    pub forest: Forest,
    pub names: Arc<Names>,
    pub processor: Judged,
    /// The time of the run, if it is known.
    pub clock: Option<Rc<str>>,
    pub views: Views,
    pub zone: ImplicitZone,
    pub handles: Handles,
    pub time_need: std::cell::Cell<TimeNeed>,
    /// Why the run proves no membership: it has called a function of this processor that xvouch lacks, and let any
    /// text stand in for the result.
    pub stand_in: Option<String>,
    /// A mark has been issued, so strings need watching.
    pub marked: bool,
    /// The input comes from an earlier stage, and holds marks itself.
    pub input_marked: bool,
    /// Added to a tree's number in generated ids, so that those of different stages differ.
    pub first_tree: u32,
    pub guesses: Guesses,
    /// How often a choice has been read that holds on one path only. What is computed from one must not be kept.
    pub choice_reads: u64,
    /// A function may choose, so the host must know when a call is one that it has run before.
    pub tells_calls_apart: bool,
    pub max_value_bytes: usize,
    pub unread: Unread,
    visits: u64,
    max_visits: u64,
    pub(super) indexes: Indexes,
    pub(super) large_trees: LargeTrees,
    pub(super) selected_siblings: HashMap<usize, (Node, Vec<Node>)>,
    /// What `function-lookup` has found, by call, name and arity. Caches know an expression by its address, so none
    /// is ever dropped.
    pub(super) looked_up: HashMap<(usize, Name, usize), Arc<Definition>>,
    /// For each tree that `copy-of()` or `snapshot()` has made: the index of the copy in it, and the original.
    pub originals: HashMap<u32, (u32, Node)>,
    pub spares: Spares,
}

/// The latest pictures of `format-number`, each with its format's name and whether XPath 3.1 has read it.
#[derive(Default)]
pub(super) struct Pictures(Vec<(String, Option<Name>, bool, Arc<Picture>)>);

impl Pictures {
    const KEPT: usize = 16;

    #[inline]
    pub fn get(&self, text: &str, format: Option<Name>, is_strict: bool) -> Option<&Arc<Picture>> {
        let is_same = |kept: &str| kept.len() == text.len() && starts_with(kept.as_bytes(), text.as_bytes());
        self.0.iter().find(|kept| is_same(&kept.0) && (kept.1, kept.2) == (format, is_strict)).map(|kept| &kept.3)
    }

    pub fn keep(&mut self, text: &str, format: Option<Name>, is_strict: bool, picture: Arc<Picture>) -> Arc<Picture> {
        self.0.truncate(Pictures::KEPT - 1);
        self.0.insert(0, (text.to_owned(), format, is_strict, picture.clone()));
        picture
    }
}

/// What one run leaves to the next: empty buffers, so that evaluation allocates next to nothing, and parsed pictures.
#[derive(Default)]
pub struct Spares {
    strings: Vec<String>,
    nodes: Vec<Vec<Node>>,
    pub(super) pictures: Pictures,
    /// The stage of a pipeline whose decimal formats the pictures have been read with.
    stage: usize,
}

impl Spares {
    pub fn for_stage(self, stage: usize) -> Spares {
        if stage == self.stage { self } else { Spares { pictures: Pictures::default(), stage, ..self } }
    }

    /// Those that are small enough to keep for the next check.
    pub fn trimmed(mut self) -> Spares {
        self.strings.retain(|spare| spare.capacity() <= 1 << 12);
        self.nodes.retain(|spare| spare.capacity() <= 1 << 10);
        self.strings.truncate(32);
        self.nodes.truncate(32);
        self
    }
}

impl World {
    pub fn new(forest: Forest, names: Arc<Names>, profile: &'static Profile, max_value_bytes: usize) -> Self {
        let mut world = World {
            unread: Unread::new(forest.open_levels()),
            forest,
            names,
            processor: Judged::new(profile),
            clock: None,
            views: Views::default(),
            zone: ImplicitZone::default(),
            handles: Handles::default(),
            time_need: Default::default(),
            stand_in: None,
            marked: false,
            input_marked: false,
            first_tree: 0,
            guesses: Guesses::default(),
            choice_reads: 0,
            tells_calls_apart: false,
            max_value_bytes,
            visits: 0,
            max_visits: 0,
            indexes: Indexes::default(),
            large_trees: LargeTrees::default(),
            selected_siblings: HashMap::default(),
            looked_up: HashMap::default(),
            originals: HashMap::default(),
            spares: Spares::default(),
        };
        world.forest.namespace_order = Some((profile.namespace_order, world.names.clone()));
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

    /// Takes steps out of the budget, but not the next `spared`.
    pub fn withhold_steps(&mut self, steps: u64, spared: u64) {
        let least = self.max_visits.min(self.visits + spared * VISITS_PER_STEP);
        self.max_visits = self.max_visits.saturating_sub(steps * VISITS_PER_STEP).max(least);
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

    /// Pays for a sequence of this many items, which must not be too large.
    #[inline]
    pub fn make_room(&mut self, items: usize) -> Res<()> {
        self.make_room_beside(0, items)
    }

    #[inline]
    pub fn make_room_beside(&mut self, present: usize, items: usize) -> Res<()> {
        let all = present.saturating_add(items);
        self.check_size(if all < u32::MAX as usize { all.saturating_mul(size_of::<Item>()) } else { usize::MAX })?;
        self.visit(8 + 4 * items)
    }

    /// Adds to a sequence that is being made.
    #[inline]
    pub fn append(&mut self, items: &mut Vec<Item>, more: &Value) -> Res<()> {
        self.make_room_beside(items.len(), more.len()).map(|()| items.extend(more.items()))
    }

    pub fn comparer(&self, collation: Collation) -> Comparer<'_> {
        Comparer { collation, zone: &self.zone }
    }

    /// Drops the trees from `count` on, and all that is remembered of them and of the batch.
    pub fn forget_trees(&mut self, count: usize) {
        self.forest.truncate(count);
        self.indexes.forget_trees(count);
        self.large_trees.forget_trees(count);
        self.selected_siblings.clear();
        self.originals.retain(|&tree, _| (tree as usize) < count);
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
