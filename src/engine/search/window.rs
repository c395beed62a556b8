//! The window on a streamed output. Between two rounds of a loop, what has been matched is dropped and the next chunk
//! is taken in. A search that runs off the window's end anywhere else is *starved*: it can still accept, but it
//! cannot reject, and the check is then done again on whole documents.

use super::place::Place;
use super::state::{Context, Matcher, Mode};
use crate::engine::machine::Machine;
use crate::tree::{ChunkEnd, DagId};
use crate::xpath::{Interrupt, Res};

/// After a loop, at least this many events are at hand for what follows it.
const TRAILER_EVENTS: u32 = 512;
/// The window never holds more than this many batches' worth, or this many events.
const MAX_BATCHES: usize = 16;
const MAX_EVENTS: usize = 1 << 14;

#[derive(Default)]
pub struct Window {
    /// How many elements are open around the records, while more of them are to come.
    depth: Option<u32>,
    /// Once the last chunk is in: what follows each of those elements, outermost first.
    afters: Vec<DagId>,
    pub starved: bool,
    /// How many chunks have been taken in.
    pub generation: u64,
}

impl Window {
    pub fn open(&mut self, depth: Option<usize>) {
        self.depth = depth.map(|depth| depth as u32);
    }

    /// Whether the dag holds all of the output.
    pub fn is_whole(&self) -> bool {
        self.depth.is_none() && self.generation == 0
    }
}

impl Matcher {
    /// Whether this matcher is among the records, and nobody else holds a place there.
    #[inline]
    pub(super) fn is_at_records(&self, machine: &Machine<'_>) -> bool {
        machine.search.window.depth == Some(self.cx.chain)
            && machine.search.branching == 0
            && self.cx.mode == Mode::Nodes
            && !self.cx.is_listening
            && !machine.search.window.starved
    }

    #[inline(never)]
    pub(super) fn streamed_round<'r>(
        &mut self,
        machine: &mut Machine<'r>,
        body: &mut dyn FnMut(&mut Machine<'r>, &mut Self) -> Res<()>,
    ) -> Res<()> {
        if self.states.iter().all(|state| state.place.node == DagId::MORE) {
            self.take_chunk(machine)?;
        }
        loop {
            let (starts, generation, pulls) =
                (self.states.clone(), machine.search.window.generation, machine.input.pulls);
            body(machine, self)?;
            if !machine.search.window.starved || self.cx.is_listening {
                return Ok(());
            }
            if (machine.search.window.generation, machine.input.pulls) != (generation, pulls) {
                return Interrupt::NeedsWhole.raise();
            }
            (self.states, machine.search.window.starved) = (starts, false);
            self.take_chunk(machine)?;
        }
    }

    #[inline(never)]
    pub(super) fn look_past_records(&mut self, machine: &mut Machine<'_>) -> Res<()> {
        let is_short = |machine: &Machine<'_>, place: Place| {
            place.node != DagId::NIL && machine.dag.node(place.node).events < TRAILER_EVENTS
        };
        while machine.search.window.depth.is_some()
            && self.states.iter().all(|state| !state.attributes.are_open())
            && self.states.iter().any(|state| is_short(machine, state.place))
        {
            self.take_chunk(machine)?;
        }
        Ok(())
    }

    /// Goes on after an element that was open around the records. `outer` is the context that it stands in.
    #[cold]
    pub(super) fn leave_open_element(&mut self, machine: &mut Machine<'_>, outer: Context) -> Res<()> {
        if machine.search.branching > 0 || self.cx.chain == super::state::OFF_CHAIN {
            return Interrupt::NeedsWhole.raise();
        }
        self.states.iter_mut().for_each(|state| state.place = Place::before(DagId::NIL));
        // A wildcard may have passed over records that have not come yet, but only those of its own list.
        if machine.search.window.depth.is_some_and(|depth| depth != self.cx.chain) {
            return Interrupt::NeedsWhole.raise();
        }
        while machine.search.window.depth.is_some() {
            self.take_chunk(machine)?;
        }
        let after = machine.search.window.afters[outer.chain as usize];
        self.cx = Context { end: self.cx.end + 1 + u64::from(machine.dag.node(after).events), tag: None, ..outer };
        self.states.iter_mut().for_each(|state| state.place = Place::before(after));
        machine.merge(&mut self.states)
    }

    /// Moves the states, with the records that they have not passed, into the next chunk's dag.
    fn take_chunk(&mut self, machine: &mut Machine<'_>) -> Res<()> {
        let events = |machine: &Machine<'_>, list| machine.dag.node(list).events;
        let earliest = self
            .states
            .iter()
            .map(|state| state.place.node)
            .max_by_key(|&list| events(machine, list))
            .unwrap_or(DagId::MORE);
        let is_movable = machine.search.window.depth.is_some()
            && machine.search.view.is_none()
            && events(machine, earliest) as usize <= MAX_EVENTS.max(MAX_BATCHES * machine.setup.options.batch_nodes)
            && self.states.iter().all(|state| !state.attributes.are_open())
            && machine.search.store.compact(&mut self.states).is_some();
        let Some(feed) = machine.feed.as_mut().filter(|_| is_movable) else { return Interrupt::NeedsWhole.raise() };
        let mut chunk = feed.next_chunk()?;
        let (added, list) = (chunk.dag.node(chunk.list).events, chunk.dag.adopt(&machine.dag, earliest, chunk.list));
        for state in self.states.iter_mut().filter(|state| state.place.node != DagId::NIL) {
            let wanted = machine.dag.node(state.place.node).events + added;
            state.place.node =
                chunk.dag.siblings(list).find(|&moved| chunk.dag.node(moved).events == wanted).unwrap_or(chunk.list);
        }
        self.cx.tag = self.cx.tag.map(|tag| chunk.dag.adopt_tag(&machine.dag, tag));
        self.cx.end += u64::from(added);
        feed.recycle_dag(std::mem::replace(&mut machine.dag, chunk.dag));
        machine.earn(added as usize);
        machine.search.forget_goals();
        machine.search.window.generation += 1;
        if let ChunkEnd::Last { afters } = chunk.end {
            (machine.search.window.depth, machine.search.window.afters) = (None, afters.into_iter().rev().collect());
        }
        Ok(())
    }
}
