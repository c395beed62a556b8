//! Going on after a fault, to find the further differences of a pair that has been rejected already.
//!
//! Where an element does not fit, the matcher follows each way on: the element is changed, missing or moved, or nodes
//! before it are extra. The elements after it soon show which was right, since the other ways keep failing:
//!
//! ```text
//! rules    <r>1</r> <r>2</r> <r>3</r>     changed, changed, missing: costs 3
//! output            <r>2</r> <r>3</r>     missing:                   costs 1
//! ```
//!
//! Such a run decides nothing. It may stop early, and blanks do not count in it.

use super::failure::{Expected, Failure};
use super::mends::{Difference, Misplaced, Sequel, Stray};
use super::place::{Place, Run};
use super::state::{Context, Matcher, Mode, State, States, Within};
use crate::engine::machine::Machine;
use crate::engine::walk::{Origin, Round};
use crate::output::Leeway;
use crate::read::Name;
use crate::tree::{DagId, Head};
use crate::xpath::{Focus, Interrupt, Res, marks};

/// How many failing paths are followed at once, and how many nodes they may lag behind the foremost.
const BEAM: usize = 6;
const MAX_LAG: usize = 8;
/// An element is sought among this many later nodes. A streamed window must show at least a few.
const LOOK_AHEAD: usize = 256;
const LEAST_LOOK_AHEAD: usize = 4;
const MAX_WEIGHT: u32 = 150;
/// A path this far past the differences that are wanted will hardly be overtaken, so the run stops.
const SURPLUS: usize = 200;

/// Compares one element of the rules at the place of a matcher that has one state.
pub type Compare<'a, 'r> = dyn FnMut(&mut Machine<'r>, &mut Matcher) -> Res<()> + 'a;

impl Context {
    #[inline]
    pub fn is_mending(&self) -> bool {
        self.mends && !self.quiet && self.mode == Mode::Nodes && self.within == Within::List && !self.is_in_value
    }
}

impl<'r> Machine<'r> {
    pub(super) fn cost(&self, state: &State) -> u32 {
        self.search.mends.cost(state.notes.mended)
    }

    /// What it costs to call a node extra: as much as to find all in it changed, so that this is the last resort.
    pub(super) fn weight(&self, list: DagId) -> u32 {
        let (mut weight, mut pending) = (0, vec![list]);
        while let Some(node) = pending.pop().filter(|_| weight < MAX_WEIGHT).map(|list| self.dag.node(list)) {
            weight += 1 + if let Head::Element(tag) = node.head { self.dag.attributes(tag).len() as u32 } else { 0 };
            pending.extend(self.dag.siblings(node.first).take(MAX_WEIGHT as usize));
        }
        weight.min(MAX_WEIGHT)
    }

    /// `state` with `failure` as a difference that it has passed.
    pub(super) fn mended(&mut self, state: State, failure: Failure, cost: u32) -> Res<State> {
        let noticed = failure.at.event;
        self.with_mend(state, Difference { failure, noticed }, cost, Sequel::None)
    }

    fn with_mend(&mut self, mut state: State, difference: Difference, cost: u32, sequel: Sequel) -> Res<State> {
        self.world.spend(64)?;
        if self.search.mends.count(state.notes.mended) > self.setup.differences.saturating_add(SURPLUS) {
            // Under choice, a cheaper path may be waiting elsewhere.
            if !self.rules.summary.chooses {
                self.search.mends.best = state.notes.mended;
            }
            return Interrupt::Budget.raise();
        }
        state.notes.mended = self.search.mends.add(state.notes.mended, difference, cost, sequel)?;
        Ok(state)
    }

    /// `None` past the end of a streamed window, which is then starved.
    pub(super) fn failure_at(&mut self, cx: &Context, place: Place, origin: Origin, what: Expected) -> Option<Failure> {
        self.catching(|machine| cx.fail(machine, place, origin, |_| what)).1
    }

    /// `state`, past the node at `place` as one that is extra, or that has moved there.
    pub(super) fn past_extra(
        &mut self,
        state: State,
        place: Place,
        cx: &Context,
        origin: Origin,
    ) -> Res<Option<State>> {
        let expected = if place.offset > 0 { Expected::End } else { Expected::Misplaced(Misplaced::Extra) };
        let Some(failure) = self.failure_at(cx, place, origin, expected) else { return Ok(None) };
        let stray = Stray { list: place.node, home: (self.search.window.generation, cx.end) };
        let (noticed, after) = (failure.at.event, state.moved(Place::before(self.dag.node(place.node).next)));
        if let Some((mend, Difference { failure: missing, noticed })) =
            self.search.mends.missed(state.notes.mended, noticed)
        {
            let failure =
                Failure { at: failure.at, expected: vec![Expected::Misplaced(Misplaced::Moved)], ..missing.clone() };
            return self
                .with_mend(after, Difference { failure, noticed: *noticed }, 1, Sequel::Revokes(mend))
                .map(Some);
        }
        self.with_mend(after, Difference { failure, noticed }, self.weight(place.node), Sequel::Stray(stray)).map(Some)
    }

    /// The place of the next node that counts, past blanks.
    fn next_to_match(&self, state: &State, cx: &Context) -> Place {
        self.settle(state.place, cx.spacing).map_or(state.place, Place::before)
    }

    /// Keeps the cheapest few of the failing paths that are near the foremost of `all`.
    fn narrow(&self, failing: &mut States, all: &[State]) {
        let left = |list: DagId| self.dag.node(list).events;
        let least = all.iter().map(|state| left(state.place.node)).min().unwrap_or(0);
        let is_near = |list| left(list) <= least || left(self.dag.node(list).next) <= least;
        failing.retain(|state| {
            is_near(state.place.node) || self.dag.siblings(state.place.node).take(2 * MAX_LAG).any(is_near)
        });
        failing.sort_by_key(|state| (self.cost(state), left(state.place.node)));
        failing.truncate(BEAM);
    }

    pub(super) fn note_cheapest(&mut self, states: &[State]) {
        if let Some(state) = states.iter().min_by_key(|state| self.cost(state)).filter(|_| self.search.branching == 0) {
            self.search.mends.best = state.notes.mended;
        }
    }
}

/// One element of the rules that has to be fitted in.
struct Misfit<'a, 'r> {
    name: Name,
    origin: Origin,
    cx: Context,
    compare: &'a mut Compare<'a, 'r>,
    ends: States,
}

impl<'r> Misfit<'_, 'r> {
    fn exactly(&mut self, machine: &mut Machine<'r>, state: State) -> Res<States> {
        machine.branch(Matcher::of(state, Context { quiet: true, mends: false, ..self.cx }), &mut *self.compare)
    }

    fn try_each_way(&mut self, machine: &mut Machine<'r>, mut state: State) -> Res<()> {
        // Text in the way is extra, whatever comes of the element.
        while !machine.subject(state.place).is_empty() {
            let Some(past) = machine.past_extra(state, state.place, &self.cx, self.origin)? else { return Ok(()) };
            state = past.moved(machine.next_to_match(&past, &self.cx));
            let ends = self.exactly(machine, state)?;
            if !ends.is_empty() {
                self.ends.extend(ends);
                return Ok(());
            }
        }
        self.as_changed(machine, state)?;
        self.as_passed_already(machine, state)?;
        let seen_at = self.as_further_on(machine, state)?;
        let missing = Expected::Misplaced(Misplaced::Missing(Some(self.name)));
        if let Some(failure) = machine.failure_at(&self.cx, state.place, self.origin, missing) {
            let (noticed, sequel) = (failure.at.event, seen_at.map_or(Sequel::None, Sequel::SeenAt));
            self.ends.push(machine.with_mend(state, Difference { failure, noticed }, 1, sequel)?);
        }
        Ok(())
    }

    /// The node at hand is the element: with differences inside it, or else as one difference.
    fn as_changed(&mut self, machine: &mut Machine<'r>, state: State) -> Res<()> {
        let (list, node) = (state.place.node, *machine.dag.node(state.place.node));
        let Head::Element(tag) = node.head else { return Ok(()) };
        let (ends, failure) =
            machine.catching(|machine| machine.branch(Matcher::of(state, self.cx), &mut *self.compare));
        let ends = ends?;
        if let Some(failure) = failure.filter(|_| ends.is_empty()) {
            let cost = if machine.dag.name(tag) == self.name { 1 } else { 1 + machine.weight(list) };
            self.ends.push(machine.mended(state.moved(Place::before(node.next)), failure, cost)?);
        }
        self.ends.extend(ends);
        Ok(())
    }

    /// The element is a node that the path has taken for extra.
    fn as_passed_already(&mut self, machine: &mut Machine<'r>, state: State) -> Res<()> {
        let home = (machine.search.window.generation, self.cx.end);
        for (mend, list, noticed) in machine.search.mends.strays(state.notes.mended, home) {
            let (place, moved) = (Place::before(list), Expected::Misplaced(Misplaced::Moved));
            if let Some(&end) = self.exactly(machine, state.moved(place))?.first()
                && let Some(failure) = machine.failure_at(&self.cx, place, self.origin, moved)
            {
                let (end, difference) = (end.moved(state.place), Difference { failure, noticed });
                self.ends.push(machine.with_mend(end, difference, 1, Sequel::Revokes(mend))?);
                break;
            }
        }
        Ok(())
    }

    /// The element comes later, and all before it is extra. Gives the event at which it stands.
    fn as_further_on(&mut self, machine: &mut Machine<'r>, state: State) -> Res<Option<u64>> {
        let (cx, mut between, mut place) = (self.cx, Vec::new(), state.place);
        while place.node.is_node() && between.len() < LOOK_AHEAD {
            between.push(place);
            place = machine.next_to_match(&state.moved(Place::before(machine.dag.node(place.node).next)), &cx);
            if !place.node.is_node() {
                break;
            }
            if !self.exactly(machine, state.moved(place))?.is_empty() {
                self.after_extras(machine, state, &between, place)?;
                return Ok(Some(cx.position(machine, place).event));
            }
        }
        machine.search.window.starved |= place.node == DagId::MORE && between.len() < LEAST_LOOK_AHEAD;
        // An extra node may also stand just before a changed one.
        if let [extra, changed, ..] = between[..]
            && matches!(machine.dag.node(changed.node).head, Head::Element(tag) if machine.dag.name(tag) == self.name)
            && let Some(past) = machine.past_extra(state, extra, &cx, self.origin)?
        {
            self.as_changed(machine, past.moved(changed))?;
        }
        Ok(None)
    }

    fn after_extras(&mut self, machine: &mut Machine<'r>, mut state: State, extras: &[Place], own: Place) -> Res<()> {
        for &extra in extras.iter().take(MAX_WEIGHT as usize) {
            state = machine.past_extra(state, extra, &self.cx, self.origin)?.unwrap_or(state);
        }
        if extras.len() <= MAX_WEIGHT as usize {
            let ends = self.exactly(machine, state.moved(own))?;
            self.ends.extend(ends);
        }
        Ok(())
    }
}

impl Matcher {
    /// Compares an element in each state, and finds ways on for those in which it does not fit.
    pub(super) fn mend_element<'a, 'r>(
        &mut self,
        machine: &mut Machine<'r>,
        (name, origin): (Name, Origin),
        compare: &'a mut Compare<'a, 'r>,
    ) -> Res<()> {
        let cx = self.cx;
        self.states.iter_mut().for_each(|state| state.place = machine.next_to_match(state, &cx));
        // An element around a streamed output's records can be entered only once, and not on trial.
        if let [state] = self.states.as_slice()
            && let node = machine.dag.node(state.place.node)
            && (node.next == DagId::BEYOND || cx.tag.is_none())
            && matches!(node.head, Head::Element(tag) if machine.dag.name(tag) == name)
        {
            return compare(machine, self);
        }
        let (starts, mut failing) = (std::mem::take(&mut self.states), States::new());
        let mut misfit = Misfit { name, origin, cx, compare, ends: States::new() };
        for &state in &starts {
            let ends = misfit.exactly(machine, state)?;
            failing.extend(ends.is_empty().then_some(state));
            misfit.ends.extend(ends);
        }
        let cheapest = misfit.ends.iter().map(|state| machine.cost(state)).min().unwrap_or(u32::MAX);
        // A path that has passed a stray may yet get its cost back.
        let home = (machine.search.window.generation, cx.end);
        failing.retain(|state| {
            machine.cost(state) < cheapest || !machine.search.mends.strays(state.notes.mended, home).is_empty()
        });
        machine.narrow(&mut failing, &starts);
        for state in failing {
            if machine.cost(&state) < cheapest {
                misfit.try_each_way(machine, state)?;
            } else {
                misfit.as_passed_already(machine, state)?;
            }
        }
        self.states = misfit.ends;
        machine.merge(&mut self.states)?;
        if !machine.search.window.starved {
            machine.note_cheapest(&self.states);
        }
        Ok(())
    }

    /// Where any record may be left out, each one that is looks like a fault, and no way on is the nearest. The rest of
    /// such a list is compared exactly, and is one difference at most.
    #[cold]
    pub(super) fn stop_mending_if_optional<'r>(
        &mut self,
        machine: &mut Machine<'r>,
        (round, focus): (Round<'r>, &Focus),
    ) {
        if machine.rules.summary.chooses {
            let probe = machine.probe(focus, self.cx.spacing);
            self.cx.mends =
                !machine.width_of_round(round, probe).is_some_and(|width| width.skippable && width.most > 0);
        }
    }

    /// At the end of a list: whatever is left is extra.
    #[cold]
    pub(super) fn mend_end(&mut self, machine: &mut Machine<'_>, origin: Origin) -> Res<()> {
        let (cx, starts) = (self.cx, std::mem::take(&mut self.states));
        let starts: States = starts.iter().map(|state| state.moved(machine.next_to_match(state, &cx))).collect();
        let (ended, mut failing): (States, States) =
            starts.iter().copied().partition(|state| state.place.node == DagId::NIL);
        let cheapest = ended.iter().map(|state| machine.cost(state)).min().unwrap_or(u32::MAX);
        failing.retain(|state| machine.cost(state) < cheapest);
        machine.narrow(&mut failing, &starts);
        self.states = ended;
        for start in failing {
            let mut rest = Some(start);
            while let Some(state) = rest.filter(|state| state.place.node != DagId::NIL) {
                let past = machine.past_extra(state, state.place, &cx, origin)?;
                let past = past.filter(|past| machine.cost(past) < cheapest);
                rest = past.map(|past| past.moved(machine.next_to_match(&past, &cx)));
            }
            self.states.extend(rest);
        }
        machine.merge(&mut self.states)
    }

    /// Does `work`, which gives only text. If no state survives it, the text at hand is one difference, and the rest of
    /// it is excused. `known` is that text as far as it is fixed, for the message.
    #[cold]
    pub(super) fn mend_text<'r>(
        &mut self,
        machine: &mut Machine<'r>,
        (known, origin): (&str, Origin),
        work: impl FnOnce(&mut Machine<'r>, &mut Matcher) -> Res<()>,
    ) -> Res<()> {
        self.close_attributes(machine, origin)?;
        let cx = self.cx;
        let (excused, starts): (States, States) =
            self.states.iter().copied().partition(|state| state.place.run == Run::Excused);
        if let ([state], []) = (excused.as_slice(), starts.as_slice())
            && let Some(Failure { expected, .. }) = machine.search.mends.last_failure(state.notes.mended)
            && let [Expected::Text(_, expected)] = expected.as_mut_slice()
            && expected.len() < 1000
        {
            expected.push_str(&marks::display(known));
        }
        let exact = Matcher { states: starts.clone(), cx: Context { mends: false, ..cx } };
        let (ends, failure) = machine.catching(|machine| {
            machine.branch(exact, |machine, matcher| {
                let ran = if matcher.states.is_empty() { Ok(()) } else { work(machine, matcher) };
                matcher.done_listening(ran)
            })
        });
        self.states = ends?;
        let at_fault =
            |state: &&State| Some(cx.position(machine, state.place).event) == failure.as_ref().map(|it| it.at.event);
        let foremost = starts.iter().filter(at_fault).min_by_key(|state| machine.cost(state)).copied();
        match (failure, foremost) {
            (Some(failure), Some(state)) if self.states.is_empty() && cx.spacing != Leeway::Exact => {
                let place = Place { run: Run::Excused, ..state.place.at(0) };
                self.states.push(machine.mended(state.moved(place), failure, 1)?);
            }
            (failure, _) => failure.into_iter().for_each(|failure| machine.record(failure)),
        }
        self.states.extend(excused);
        Ok(())
    }

    /// Does `work`, which gives a comment or a processing instruction. One that does not fit is changed or missing.
    #[cold]
    pub(super) fn mend_remark<'r>(
        &mut self,
        machine: &mut Machine<'r>,
        origin: Origin,
        mut work: impl FnMut(&mut Machine<'r>, &mut Matcher) -> Res<()>,
    ) -> Res<()> {
        self.close_attributes(machine, origin)?;
        self.split(machine, |machine, one| {
            let (start, cx) = (one.states[0], one.cx);
            let exact = Matcher::of(start, Context { mends: false, ..cx });
            let (ends, failure) = machine.catching(|machine| machine.branch(exact, &mut work));
            one.states = ends?;
            let Some(failure) = failure.filter(|_| one.states.is_empty()) else { return Ok(()) };
            let node = *machine.dag.node(machine.next_to_match(&start, &cx).node);
            let is_changed = matches!(node.head, Head::Comment(_) | Head::Instruction(_));
            let state = machine.mended(start, failure, 1)?;
            one.states.extend(is_changed.then(|| state.moved(Place::before(node.next))).into_iter().chain([state]));
            Ok(())
        })
    }
}
