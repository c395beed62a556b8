//! What a state knows of the values chosen so far, and how XPath gets to see it.

use std::rc::Rc;

use indexmap::{IndexMap, IndexSet};

use super::failure::Position;
use super::maps::{MapId, Maps};
use super::place::Place;
use super::state::State;
use crate::engine::build::Builder;
use crate::engine::cells::Content;
use crate::engine::machine::Machine;
use crate::engine::walk::Origin;
use crate::output::Leeway;
use crate::read::{Atom, Name};
use crate::tree::TagId;
use crate::xpath::marks::Mark;
use crate::xpath::{CellId, Fragment, Res};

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
            Key::Taken(text) => (true, text.0 << 3 | TAKEN),
        }
    }
}

const TAKEN: u32 = 4;

/// A state's knowledge. A call hides `locals` from its callee where it can, so that the table serves more callers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Bound {
    pub locals: MapId,
    pub shared: MapId,
}

#[derive(Default)]
pub struct Store {
    pub maps: Maps,
    /// Each with where in the output it was last met.
    knowns: IndexMap<Known, Position, ahash::RandomState>,
    /// While an embedded document is compared: where its text is, which stands for every place in it.
    pub text_around: Option<Position>,
    ids: IndexSet<Mark, ahash::RandomState>,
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

    /// Drops what `states` do not need, if there is much of that. Fails if they need a part of the output's dag.
    pub fn compact(&mut self, states: &mut [State]) -> Option<()> {
        if !self.has_stretches && self.maps.size() + self.knowns.len() < 2 * self.live + 2048 {
            return Some(());
        }
        let mut fresh = Store { ids: std::mem::take(&mut self.ids), ..Store::default() };
        for state in states {
            for map in [&mut state.bound.locals, &mut state.bound.shared] {
                let entries = self.maps.entries(std::mem::take(map));
                for (key, value) in entries {
                    let key = if key & 7 == TAKEN { fresh.adopt(self, KnownId(key >> 3))?.0 << 3 | TAKEN } else { key };
                    let value = fresh.adopt(self, KnownId(value))?;
                    *map = fresh.maps.insert(*map, key, value.0);
                }
            }
            let used = self.maps.entries(state.notes.used);
            state.notes.used =
                used.into_iter().fold(MapId::EMPTY, |map, (branch, _)| fresh.maps.insert(map, branch, 0));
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

impl Machine<'_> {
    /// `state`, knowing one thing more.
    pub(super) fn learn(&mut self, state: State, key: Key, known: Known, at: Position) -> Res<State> {
        let bytes = if let Known::Text(text) | Known::Value(Fragment::Text(text)) = &known { text.len() } else { 0 };
        let store = &mut self.search.store;
        let (size, known) = (store.maps.size(), store.intern(known, at));
        let bound = store.set(state.bound, key, Some(known));
        // What is learnt stays in memory.
        let grown = store.maps.size() - size;
        self.world.spend(8 + 4 * grown + bytes / 8).map(|()| State { bound, ..state })
    }

    pub(super) fn viewed(&mut self, key: Key) -> Option<Known> {
        let id = self.search.store.get(self.search.view?, key)?;
        self.world.choice_reads += 1;
        Some(self.search.store.known(id).0.clone())
    }

    pub(in crate::engine) fn viewed_text(&mut self, mark: Mark) -> Option<Rc<str>> {
        let text = self.search.store.text_of(self.search.view?, mark);
        if matches!(mark, Mark::Cell(cell) if text.as_ref().is_some_and(|text| self.is_guess_at_line_ends(cell, text)))
        {
            return None;
        }
        self.world.choice_reads += u64::from(text.is_some());
        match mark {
            Mark::Cell(cell) if text.is_none() && !cell.is_assumption() => match self.viewed(Key::Cell(cell))? {
                Known::Stretch(stretch) if stretch.is_exact() && !self.rules.subtleties().unescapes => {
                    self.string_of(stretch)
                }
                _ => None,
            },
            _ => text,
        }
    }

    pub(in crate::engine) fn viewed_fragment(&mut self, cell: CellId) -> Res<Option<Fragment>> {
        Ok(match self.viewed(Key::Cell(cell)) {
            Some(Known::Value(Fragment::Text(text)) | Known::Text(text)) if self.is_guess_at_line_ends(cell, &text) => {
                None
            }
            Some(Known::Value(fragment)) => Some(fragment),
            Some(Known::Text(text)) if self.cells[cell].textual => Some(Fragment::Text(text)),
            Some(Known::Stretch(stretch))
                if stretch.is_exact() && self.shows_all_nodes() && self.setup.form.is_verbatim() =>
            {
                let mut builder = Builder::tree(self);
                self.write_stretch(stretch, Origin { site: 0, node: self.root }, &mut builder)?;
                Some(builder.finish()).filter(|fragment| !self.may_differ_in_prefixes(fragment))
            }
            _ => None,
        })
    }

    /// Plain text does not show which line ends an argument has.
    fn is_guess_at_line_ends(&self, cell: CellId, text: &str) -> bool {
        self.setup.form.is_plain_text() && matches!(self.cells[cell].content, Content::Hole) && text.contains('\n')
    }

    /// Whether a copy of a value shows each of its nodes as the kind that it is.
    pub(super) fn shows_all_nodes(&self) -> bool {
        self.setup.shows_all_remarks() && !self.rules.subtleties().unescapes
    }

    /// Whether XPath could tell this tree from the output apart from the value that gave it.
    fn may_differ_in_prefixes(&self, fragment: &Fragment) -> bool {
        let Fragment::Tree(tree) = fragment else { return false };
        let rules = self.rules.subtleties();
        let has_prefix = |name| self.world.names.namespace(name) != Atom::EMPTY;
        let differs = |name| name == Name::XSI_TYPE || rules.reads_prefixes && has_prefix(name);
        rules.reads_namespaces || (1..tree.size()).map(|node| tree.name(node)).any(differs)
    }

    pub(super) fn string_of(&mut self, stretch: Stretch) -> Option<Rc<str>> {
        let mut flat = Builder::flat(self);
        self.write_stretch(stretch, Origin { site: 0, node: self.root }, &mut flat).ok().map(|()| flat.text.into())
    }

    pub(in crate::engine) fn viewed_way(&mut self, cell: CellId) -> Option<bool> {
        if let Known::Way(way) = self.viewed(Key::Way(cell))? { Some(way) } else { None }
    }

    /// Does `work` with XPath seeing what `state` knows.
    pub(super) fn viewing<R>(&mut self, state: &State, work: impl FnOnce(&mut Self) -> R) -> R {
        let outer = self.search.view.replace(state.bound);
        let result = work(self);
        self.search.view = outer;
        result
    }
}

impl Stretch {
    pub fn is_exact(&self) -> bool {
        self.spacing == Leeway::Exact && self.inner_spacing == Leeway::Exact && self.lost == Losses::default()
    }
}
