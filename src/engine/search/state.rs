//! The matcher: a set of states, and the context that they share.

use std::hash::{Hash, Hasher};
use std::num::NonZeroU32;

use smallvec::{SmallVec, smallvec};

use super::attributes::Attributes;
use super::known::{Bound, KnownId};
use super::maps::{MapId, Maps};
use super::mends::Mended;
use super::place::Place;
use crate::engine::machine::Machine;
use crate::output::Leeway;
use crate::read::Name;
use crate::transducer::Site;
use crate::tree::{DagId, TagId};
use crate::xpath::{Interrupt, Res};

/// What a path has picked up that makes no difference to where it can go. States that differ only in this are one.
#[derive(Clone, Copy, Debug, Default)]
pub struct Notes {
    /// The branches of the rules that it used.
    pub used: MapId,
    /// The site, plus one, at which it took something on trust. Such a path can show no membership.
    pub doubt: Option<NonZeroU32>,
    /// The differences that it has passed, in a run that looks for them.
    pub mended: Mended,
}

impl Notes {
    /// These, and those of the path's next stretch.
    #[inline]
    pub fn then(self, later: Notes, maps: &mut Maps) -> Notes {
        Notes { used: maps.union(self.used, later.used), doubt: self.doubt.or(later.doubt), ..self }
    }
}

impl PartialEq for Notes {
    fn eq(&self, _: &Notes) -> bool {
        true
    }
}

impl Eq for Notes {}

impl Hash for Notes {
    fn hash<H: Hasher>(&self, _: &mut H) {}
}

/// One way in which the rules so far can have given the output so far.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct State {
    pub place: Place,
    pub bound: Bound,
    pub attributes: Attributes,
    pub notes: Notes,
}

pub type States = SmallVec<[State; 2]>;

impl State {
    pub fn at(list: DagId) -> State {
        State {
            place: Place::before(list),
            bound: Bound::default(),
            attributes: Attributes::CLOSED,
            notes: Notes::default(),
        }
    }

    /// The same choices, at another place with no attributes pending.
    pub fn moved(self, place: Place) -> State {
        State { place, attributes: Attributes::CLOSED, ..self }
    }

    /// This state's place, with the choices that `other` made elsewhere.
    pub fn with_choices_of(self, other: &State) -> State {
        State { bound: other.bound, notes: other.notes, ..self }
    }

    /// Whether the path has asked nothing of any value since `start`, and takes nothing on trust.
    pub fn is_free_since(&self, start: &State) -> bool {
        self.bound == start.bound && self.notes.doubt.is_none()
    }

    pub fn doubted(mut self, site: Site) -> State {
        self.notes.doubt = self.notes.doubt.or(NonZeroU32::new(site + 1));
        self
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Mode {
    Nodes,
    /// Only the string value counts: elements are looked through.
    Flat,
    /// Nothing is compared. What is left is whether the rules give anything at all.
    Free,
}

/// What the places are in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Within {
    List,
    /// The value of an attribute, or with [`Name::NONE`] the text of a comment or processing instruction.
    Value(Name),
}

pub const OFF_CHAIN: u32 = u32::MAX;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Context {
    /// The position of the list's end; for a value, that of its node.
    pub end: u64,
    /// Failures rank as if they had got at least this far.
    pub floor: u64,
    pub within: Within,
    /// The element whose attributes are pending.
    pub tag: Option<TagId>,
    pub mode: Mode,
    /// How whitespace counts in this list, and in the elements of it.
    pub spacing: Leeway,
    pub inner_spacing: Leeway,
    /// Attributes come from a variable's top level, where they have no element.
    pub drops_attributes: bool,
    /// What is given is part of a value, which the output may show at other places too.
    pub is_in_value: bool,
    /// The text is written without the blanks at its start.
    pub drops_leading_blanks: bool,
    /// Failures are trials, and go unrecorded.
    pub quiet: bool,
    /// A fault is noted, and a way on from it is sought.
    pub mends: bool,
    /// No state is left, and text is taken only to word the failure.
    pub is_listening: bool,
    /// How many of the elements that are open around a streamed output's records have been entered.
    pub chain: u32,
    /// What the results of a tuple must be.
    pub results: Option<KnownId>,
}

impl Context {
    pub fn list(end: u64, spacing: Leeway, inner_spacing: Leeway) -> Context {
        Context {
            end,
            floor: 0,
            within: Within::List,
            tag: None,
            mode: Mode::Nodes,
            spacing,
            inner_spacing,
            drops_attributes: false,
            is_in_value: false,
            drops_leading_blanks: false,
            quiet: false,
            mends: false,
            is_listening: false,
            chain: OFF_CHAIN,
            results: None,
        }
    }

    /// A context for other work that ranks and records its failures as this one does.
    pub fn aside(&self, end: u64, within: Within, mode: Mode) -> Context {
        Context {
            within,
            mode,
            floor: self.floor,
            quiet: self.quiet,
            is_in_value: self.is_in_value,
            ..Context::list(end, Leeway::Exact, Leeway::Exact)
        }
    }
}

pub struct Matcher {
    pub states: States,
    pub cx: Context,
}

impl Matcher {
    #[inline]
    pub fn of(state: State, cx: Context) -> Matcher {
        Matcher { states: smallvec![state], cx }
    }

    /// Does `work` for each state alone, and goes on with all that come of it.
    pub fn split<'r>(
        &mut self,
        machine: &mut Machine<'r>,
        mut work: impl FnMut(&mut Machine<'r>, &mut Matcher) -> Res<()>,
    ) -> Res<()> {
        if self.states.len() == 1 {
            let cx = self.cx;
            let result = machine.aside(self, work);
            self.cx = cx;
            return result.and_then(|()| machine.merge(&mut self.states));
        }
        for state in std::mem::take(&mut self.states) {
            let reached = machine.branch(Matcher::of(state, self.cx), &mut work)?;
            self.states.extend(reached);
        }
        machine.merge(&mut self.states)
    }
}

impl<'r> Machine<'r> {
    /// Does `work` on a matcher that has others beside it. An error in the rules ends this path alone.
    pub(super) fn branch(
        &mut self,
        mut matcher: Matcher,
        work: impl FnOnce(&mut Self, &mut Matcher) -> Res<()>,
    ) -> Res<States> {
        self.aside(&mut matcher, work).map(|()| matcher.states)
    }

    /// As [`Self::branch`], in place.
    #[inline]
    pub(super) fn aside(
        &mut self,
        matcher: &mut Matcher,
        work: impl FnOnce(&mut Self, &mut Matcher) -> Res<()>,
    ) -> Res<()> {
        self.search.branching += 1;
        let result = self.world.spend(matcher.states.len()).and_then(|()| work(self, matcher));
        self.search.branching -= 1;
        match result {
            Err(fault) if matches!(*fault, Interrupt::Fault(..) | Interrupt::Unreadable(..)) => {
                self.search.fault.get_or_insert(fault);
                matcher.states.clear();
                Ok(())
            }
            result => result,
        }
    }

    /// Makes equal states one.
    #[inline]
    pub(super) fn merge(&mut self, states: &mut States) -> Res<()> {
        if states.len() > 1 { self.merge_many(states) } else { Ok(()) }
    }

    fn merge_many(&mut self, states: &mut States) -> Res<()> {
        // States take memory too.
        self.world.spend(if states.len() > 1000 { 4 * states.len() } else { states.len() / 2 })?;
        let mut index = (states.len() > 8).then(|| ahash::AHashMap::with_capacity(states.len()));
        let mut kept = 0;
        for at in 0..states.len() {
            let state = states[at];
            let earlier = match &mut index {
                Some(index) => Some(*index.entry(state).or_insert(kept)).filter(|&earlier| earlier < kept),
                None => states[..kept].iter().position(|earlier| *earlier == state),
            };
            match earlier {
                Some(earlier) => {
                    let is_cheaper = self.cost(&state) < self.cost(&states[earlier]);
                    let notes = &mut states[earlier].notes;
                    notes.mended = if is_cheaper { state.notes.mended } else { notes.mended };
                    notes.used = self.search.store.maps.union(notes.used, state.notes.used);
                    notes.doubt = state.notes.doubt.and(notes.doubt);
                }
                None => (states[kept], kept) = (state, kept + 1),
            }
        }
        states.truncate(kept);
        Ok(())
    }
}
