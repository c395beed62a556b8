//! What a path knows of the values chosen so far.
//!
//! After `<xsl:copy-of select="$x"/>` has met `<a/>` in the output, the path maps the key of `$x`'s cell to that stretch.

use std::hash::Hash;
use std::rc::Rc;

use indexmap::{IndexMap, IndexSet};

use super::Path;
use super::maps::{MapId, Maps};
use super::place::Place;
use crate::engine::failure::Position;
use crate::engine::search::Machine;
use crate::hashing::Keyed;
use crate::output::Leeway;
use crate::tree::TagId;
use crate::xpath::marks::Mark;
use crate::xpath::{CellId, Fragment};

/// A part of one list of the output.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Stretch {
    pub from: Place,
    pub to: Place,
    /// It ends where markup or the list's end must come, and so takes in the text up to there.
    pub settles: bool,
    /// It is the string value that stands there.
    pub is_flat: bool,
    pub spacing: Leeway,
    pub inner_spacing: Leeway,
    /// The element around it, if that changes how content is written.
    pub within: Option<TagId>,
    pub lost: Losses,
}

impl Stretch {
    pub fn is_exact(&self) -> bool {
        self.spacing == Leeway::Exact && self.inner_spacing == Leeway::Exact && self.lost == Losses::default()
    }
}

/// How often a part of a value has been matched that the output does not show as it is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Losses {
    /// Carriage returns that read back as line ends. Another use shows the same, but XPath must not see it.
    pub line_ends: u64,
    /// What another use may show otherwise.
    pub nodes: u64,
}

impl Losses {
    /// One for each kind that has grown since `earlier`.
    pub fn since(self, earlier: Losses) -> Losses {
        Losses {
            line_ends: u64::from(self.line_ends != earlier.line_ends),
            nodes: u64::from(self.nodes != earlier.nodes),
        }
    }
}

/// What a path has found out about one value.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Known {
    /// The string value.
    Text(Rc<str>),
    /// The whole value.
    Value(Fragment),
    /// A use gave this.
    Stretch(Stretch),
    /// The uses of a by-name parameter, sorted; or the results of a tuple, some of which may be unused.
    List(Rc<[Option<KnownId>]>),
    /// The way that a test was taken.
    Way(bool),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct KnownId(u32);

/// What something is known of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Key {
    Cell(CellId),
    /// The way that a predicate on this cell was taken.
    Way(CellId),
    /// An assumption, and whether it lasts for the whole run.
    Assumption(u32, bool),
    Id(u32),
    /// This text is some node's generated id.
    Taken(KnownId),
    /// The secondary output of this number is not what the rules last wrote to it.
    WrongDocument(u32),
    /// `xsl:result-document` has written the output of this number.
    Written(u32),
}

impl Key {
    /// Whether it is in the shared map, and its number there.
    #[inline]
    fn encode(self) -> (bool, u32) {
        match self {
            Key::Cell(cell) => (cell.is_global(), cell.index() << 3),
            Key::Way(cell) => (cell.is_global(), cell.index() << 3 | 1),
            Key::Assumption(index, lasts) => (lasts, index << 3 | 2),
            Key::Id(index) => (true, index << 3 | 3),
            Key::WrongDocument(number) => (true, number << 3 | 5),
            Key::Written(number) => (true, number << 3 | 6),
            Key::Taken(text) => (true, text.0 << 3 | TAKEN),
        }
    }
}

const TAKEN: u32 = 4;

/// What one path knows, as two maps in the [`Store`]. A call hides `locals` from its callee where it can, so that the
/// table serves more callers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Bound {
    pub locals: MapId,
    pub shared: MapId,
}

/// Everything that any path knows. Each fact and each set of facts is kept once, so a path holds just two ids.
#[derive(Default)]
pub struct Store {
    pub maps: Maps,
    /// Each with where in the output it was last met.
    knowns: IndexMap<Known, Position, Keyed>,
    /// While an embedded document is compared: where its text is, which stands for every place in it.
    pub text_around: Option<Position>,
    /// What XPath may read, while an instruction is run for one path alone.
    view: Option<Bound>,
    ids: IndexSet<Mark, Keyed>,
    /// Something here refers to the output's dag.
    has_stretches: bool,
    /// How large the store was when it was last compacted.
    live: usize,
}

impl Store {
    pub fn intern(&mut self, known: Known, at: Position) -> KnownId {
        self.has_stretches |= matches!(known, Known::Stretch(_));
        KnownId(self.knowns.insert_full(known, self.text_around.unwrap_or(at)).0 as u32)
    }

    pub fn view(&self) -> Option<Bound> {
        self.view
    }

    pub fn find(&self, known: &Known) -> Option<KnownId> {
        self.knowns.get_index_of(known).map(|index| KnownId(index as u32))
    }

    pub fn known(&self, id: KnownId) -> (&Known, Position) {
        self.knowns
            .get_index(id.0 as usize)
            .map_or((&Known::Way(false), Position::default()), |(known, at)| (known, *at))
    }

    pub fn id_key(&mut self, id: Mark) -> Key {
        Key::Id(self.ids.insert_full(id).0 as u32)
    }

    #[inline]
    pub fn get(&self, bound: Bound, key: Key) -> Option<KnownId> {
        let (is_shared, key) = key.encode();
        self.maps.get(if is_shared { bound.shared } else { bound.locals }, key).map(KnownId)
    }

    /// Binds `key`, or with `None` forgets it.
    pub fn set(&mut self, mut bound: Bound, key: Key, known: Option<KnownId>) -> Bound {
        let (is_shared, key) = key.encode();
        let map = if is_shared { &mut bound.shared } else { &mut bound.locals };
        *map = match known {
            Some(known) => self.maps.insert(*map, key, known.0),
            None => self.maps.remove(*map, key),
        };
        bound
    }

    pub fn text_of(&self, bound: Bound, mark: Mark) -> Option<Rc<str>> {
        let key = match mark {
            Mark::Cell(cell) if cell.is_assumption() => return None,
            Mark::Cell(cell) => Key::Cell(cell),
            Mark::Id(..) => Key::Id(self.ids.get_index_of(&mark)? as u32),
        };
        match self.known(self.get(bound, key)?).0 {
            Known::Text(text) => Some(text.clone()),
            Known::Value(fragment) => Some(fragment.string()),
            _ => None,
        }
    }

    /// Drops what `paths` do not need, if there is much of that. Fails if they need a part of the output's dag.
    pub fn compact(&mut self, paths: &mut [Path]) -> Option<()> {
        if !self.has_stretches && self.maps.size() + self.knowns.len() < 2 * self.live + 2048 {
            return Some(());
        }
        let mut fresh = Store { ids: std::mem::take(&mut self.ids), ..Store::default() };
        for path in paths {
            for map in [&mut path.bound.locals, &mut path.bound.shared] {
                let entries = self.maps.entries(std::mem::take(map));
                for (key, value) in entries {
                    let key = if key & 7 == TAKEN { fresh.adopt(self, KnownId(key >> 3))?.0 << 3 | TAKEN } else { key };
                    let value = fresh.adopt(self, KnownId(value))?;
                    *map = fresh.maps.insert(*map, key, value.0);
                }
            }
            let used = self.maps.entries(path.notes.used);
            path.notes.used = used.into_iter().fold(MapId::EMPTY, |map, (branch, _)| fresh.maps.insert(map, branch, 0));
        }
        fresh.live = fresh.maps.size() + fresh.knowns.len();
        *self = fresh;
        Some(())
    }

    fn adopt(&mut self, old: &Store, id: KnownId) -> Option<KnownId> {
        match old.known(id) {
            (Known::Stretch(_) | Known::List(_), _) => None,
            (known, at) => Some(self.intern(known.clone(), at)),
        }
    }
}

pub fn viewed(machine: &mut Machine<'_>, key: Key) -> Option<Known> {
    let id = machine.search.store.get(machine.search.store.view?, key)?;
    machine.world.choice_reads += 1;
    Some(machine.search.store.known(id).0.clone())
}

/// Does `work` with XPath seeing what `path` knows.
pub fn viewing<'r, R>(machine: &mut Machine<'r>, path: &Path, work: impl FnOnce(&mut Machine<'r>) -> R) -> R {
    let outer = machine.search.store.view.replace(path.bound);
    let result = work(machine);
    machine.search.store.view = outer;
    result
}
