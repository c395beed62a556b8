//! Choice, repetition and wildcards, each as a step from one set of states to the next.

use ahash::AHashSet;

use super::failure::Expected;
use super::place::Place;
use super::state::{Context, Matcher, Mode, OFF_CHAIN, State, States};
use crate::engine::cells::Open;
use crate::engine::machine::Machine;
use crate::engine::walk::{Job, Origin, Target};
use crate::transducer::{Follow, Op, Rhs};
use crate::tree::{DagId, Head, NodeKind, NodeTest};
use crate::xpath::Res;

impl Matcher {
    #[inline(never)]
    pub(super) fn match_choice<'r>(&mut self, machine: &mut Machine<'r>, job: Job<'_, 'r>) -> Res<()> {
        let is_flat = self.cx.mode == Mode::Flat;
        // Where elements are looked through, one need not end a text.
        let job = if is_flat && job.follow == Follow::Markup { Job { follow: Follow::Anything, ..job } } else { job };
        match &job.rhs.op {
            Op::Choice(options) if options.len() == 1 => machine.walk(job.part(&options[0]), self),
            Op::Choice(options) => self.either(machine, job, options),
            Op::Repeat { min, max, body } => self.repeat(machine, job.followed_by(body, Follow::Anything), *min, *max),
            Op::Tuple(results) => self.tuple(machine, job, results),
            Op::LetTuple(call, first, body) => self.let_tuple(machine, job, call, *first, body),
            Op::AnyText(rule) => {
                self.open_text(machine, Open { rule, focus: *job.focus, lenient: false }, job.follow, job.origin())
            }
            Op::Embedded(body) => self.embedded(machine, job, body),
            Op::One(body) | Op::AnyOrder(body) if self.cx.mode == Mode::Free => machine.walk(job.part(body), self),
            _ if self.cx.mode == Mode::Free => Ok(()),
            Op::One(body) => self.one_tree(machine, job.followed_by(body, Follow::End)),
            Op::AnyOrder(body) => {
                self.states.iter_mut().for_each(|state| state.place = state.place.unguarded());
                self.any_order(machine, crate::engine::produce::Children::Given(job.part(body)))
            }
            Op::AnyAttributes => {
                self.states
                    .iter_mut()
                    .filter(|_| !is_flat && !self.cx.drops_attributes)
                    .for_each(|state| state.attributes.allow_any());
                Ok(())
            }
            Op::AnyElement(test) if !is_flat => self.any_element(machine, *test, job.origin()),
            _ => self.any_content(machine, job.follow, job.origin()),
        }
    }

    fn either<'r>(&mut self, machine: &mut Machine<'r>, job: Job<'_, 'r>, options: &'r [Rhs]) -> Res<()> {
        let (starts, cx) = (std::mem::take(&mut self.states), self.cx);
        for option in options {
            let reached = machine.branch(Matcher { states: starts.clone(), cx }, |machine, matcher| {
                machine.walk(job.part(option), matcher)
            })?;
            // A path that reaches the end and has asked nothing of any value leaves the other options nothing to add.
            let is_best = |end: &State| {
                let is_done = cx.mode == Mode::Free
                    || job.follow == Follow::End && machine.settle(end.place, cx.spacing) == Some(DagId::NIL);
                is_done && end.is_free_since(&starts[0]) && !end.attributes.are_open()
            };
            let is_over = starts.len() == 1 && !machine.setup.options.coverage && reached.iter().any(is_best);
            self.states.extend(reached);
            if is_over {
                break;
            }
        }
        machine.merge(&mut self.states)
    }

    fn repeat<'r>(&mut self, machine: &mut Machine<'r>, body: Job<'_, 'r>, min: u32, max: Option<u32>) -> Res<()> {
        let cx = self.cx;
        let once = |machine: &mut Machine<'r>, states: States| {
            machine.branch(Matcher { states, cx }, |machine, matcher| machine.walk(body, matcher))
        };
        for _ in 0..min {
            let next = once(machine, self.states.clone())?;
            let is_steady = next == self.states;
            self.states = next;
            if is_steady {
                break;
            }
        }
        // From here on, a state that was reached in fewer rounds can do all that it can in more.
        let mut seen: AHashSet<(State, bool)> =
            self.states.iter().map(|state| (*state, state.notes.doubt.is_some())).collect();
        let mut fresh = self.states.clone();
        let mut rounds = min;
        while !fresh.is_empty() && max.is_none_or(|max| rounds < max) {
            fresh = once(machine, fresh)?;
            fresh.retain(|state| seen.insert((*state, state.notes.doubt.is_some())));
            machine.world.spend(8 * fresh.len())?;
            self.states.extend_from_slice(&fresh);
            rounds = rounds.saturating_add(1);
        }
        machine.merge(&mut self.states)
    }

    /// Matches the next node alone, so that the table can share the goal between equal subtrees.
    fn one_tree<'r>(&mut self, machine: &mut Machine<'r>, body: Job<'_, 'r>) -> Res<()> {
        self.close_attributes(machine, body.origin())?;
        self.split(machine, |machine, one| {
            let (outer, list) = (one.cx, one.states[0].place.node);
            if !list.is_node() {
                return one.nothing(machine, body.origin(), |_| Expected::Described("another child".into()));
            }
            let next = machine.dag.node(list).next;
            one.cx = Context {
                end: outer.end.saturating_sub(machine.dag.node(next).events.into()),
                chain: OFF_CHAIN,
                ..outer
            };
            one.states[0].place = Place::before(machine.dag.single(list));
            machine.walk(body, one)?;
            one.expect_end(machine, body.origin())?;
            one.states.iter_mut().for_each(|state| state.place = Place::before(next));
            Ok(())
        })
    }

    fn any_element(&mut self, machine: &mut Machine<'_>, test: NodeTest, origin: Origin) -> Res<()> {
        let test = if let NodeTest::Named(kind, name) = test {
            NodeTest::Named(kind, machine.setup.form.folded_name(name, machine.setup.names))
        } else {
            test
        };
        self.split(machine, |machine, one| {
            let is_wanted = |machine: &Machine<'_>, name| test.accepts(NodeKind::Element, name, &machine.world.names);
            if let Some((list, _)) = one.next_element(machine, origin, is_wanted, Expected::AnyElement(test))? {
                one.states[0].place = Place::before(machine.dag.node(list).next);
            }
            Ok(())
        })
    }

    pub(super) fn any_content(&mut self, machine: &mut Machine<'_>, follow: Follow, origin: Origin) -> Res<()> {
        let mut closed = Matcher { states: self.states.clone(), cx: self.cx };
        closed.close_attributes(machine, origin)?;
        let mut seen = AHashSet::new();
        for state in closed.states {
            let mut places = Vec::new();
            machine.world.spend(if follow == Follow::Anything { machine.subject(state.place).len() } else { 0 })?;
            // A walk that comes to where another has been can find nothing new.
            machine.later_places(state.place, &self.cx, follow, &mut places, |list| {
                seen.insert((list, state.bound, state.notes.doubt))
            });
            machine.world.spend(8 * places.len())?;
            self.states.extend(places.into_iter().map(|place| state.moved(place)));
        }
        machine.merge(&mut self.states)
    }
}

impl Machine<'_> {
    /// The places after `from` at which some content that is not empty can end, as far as `is_new` lets it go.
    pub(super) fn later_places(
        &mut self,
        from: Place,
        cx: &Context,
        follow: Follow,
        out: &mut Vec<Place>,
        mut is_new: impl FnMut(DagId) -> bool,
    ) {
        if !self.can_go_on(from) {
            return;
        }
        // The content may be just a blank.
        out.extend(Some(from.unguarded()).filter(|&unguarded| unguarded != from));
        let stays_in_text = cx.mode == Mode::Flat || !from.is_in_list();
        if follow == Follow::End && !stays_in_text {
            out.extend((from.node != DagId::NIL && from.node != DagId::BEYOND).then_some(Place::before(DagId::NIL)));
            return;
        }
        let mut place = from;
        loop {
            let is_text = !self.subject(place).is_empty();
            if is_text && !self.is_at_loose_blank(place, cx.spacing) {
                let ends = self.text_ends(place, usize::MAX, follow, cx.spacing);
                out.extend(ends.into_iter().filter(|&end| end > place.offset as usize).map(|end| place.at(end)));
            }
            if stays_in_text {
                return;
            }
            let node = self.dag.node(place.node);
            if node.head == Head::None {
                self.search.window.starved |= place.node != DagId::NIL;
                return;
            }
            place = Place::before(node.next);
            if !is_text {
                out.push(place);
            }
            if !is_new(place.node) {
                return;
            }
        }
    }
}
