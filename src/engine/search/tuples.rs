//! Multi-return: the results are holes, and the call is solved for what their uses found.

use super::known::{Key, Known};
use super::place::Place;
use super::state::{Context, Matcher, Mode, Within};
use crate::engine::cells::Content;
use crate::engine::machine::Machine;
use crate::engine::walk::{Job, Target};
use crate::transducer::{Call, Follow, Rhs};
use crate::tree::DagId;
use crate::xpath::{CellId, Interrupt, Res, Slot, Value};
use smallvec::SmallVec;
use std::rc::Rc;

impl Matcher {
    /// Each result is held against what the caller's uses of it found.
    pub(super) fn tuple<'r>(&mut self, machine: &mut Machine<'r>, job: Job<'_, 'r>, results: &'r [Rhs]) -> Res<()> {
        let wanted = match self.cx.results.map(|list| machine.search.store.known(list).0) {
            Some(Known::List(wanted)) => wanted.clone(),
            _ => Rc::default(),
        };
        // Results that are pinned down go first: they fail soonest.
        for (result, known) in results.iter().zip(wanted.iter()).filter_map(|(result, known)| Some((result, (*known)?)))
        {
            self.hold_guess_against(machine, known, job.origin(), &mut |machine, matcher, follow| {
                matcher.cx.drops_attributes = true;
                machine.walk(job.followed_by(result, follow), matcher)
            })?;
        }
        let mut unused = results
            .iter()
            .enumerate()
            .filter(|&(index, result)| result.facts.may_fail && wanted.get(index).is_none_or(Option::is_none));
        unused.try_for_each(|(_, result)| self.freely(machine, |machine, free| machine.walk(job.part(result), free)))
    }

    /// Matches the body with the results as holes, then solves the call for what they were bound to.
    pub(super) fn let_tuple<'r>(
        &mut self,
        machine: &mut Machine<'r>,
        job: Job<'_, 'r>,
        call: &'r Call,
        first: Slot,
        body: &'r Rhs,
    ) -> Res<()> {
        let count = call.state().map_or(0, |state| machine.rules.state(state).dimension.max(1));
        let (mark, starts, cx) = (machine.cells.count(), self.states.clone(), self.cx);
        let holes: SmallVec<[CellId; 2]> =
            (0..count).map(|_| machine.cells.add(Content::Hole, false, false, false)).collect();
        machine.search.branching += 1;
        let matched = machine.with_results(holes.iter().map(|&hole| Value::Cell(hole)), first, job.part(body), self);
        machine.search.branching -= 1;
        if matches!(&matched, Err(interrupt) if matches!(**interrupt, Interrupt::Concrete(hole) if hole.is_since(mark)))
        {
            machine.cells.truncate(mark);
            *self = Matcher { states: starts, cx };
            return self.list_tuples(machine, job, call, first, body);
        }
        matched?;
        self.split(machine, |machine, one| {
            let mut start = one.states[0];
            let wanted: Rc<[_]> =
                holes.iter().map(|&hole| machine.search.store.get(start.bound, Key::Cell(hole))).collect();
            start.bound =
                holes.iter().fold(start.bound, |bound, &hole| machine.search.store.set(bound, Key::Cell(hole), None));
            let at = cx.position(machine, start.place);
            let results = Some(machine.search.store.intern(Known::List(wanted), at));
            let solving =
                Context { results, floor: cx.floor.max(at.event), ..cx.aside(at.event, Within::List, Mode::Free) };
            *one = Matcher::of(start.moved(Place::before(DagId::NIL)), solving);
            one.call_alone(machine, job, call)?;
            one.states.iter_mut().for_each(|end| *end = start.with_choices_of(end));
            Ok(())
        })
    }

    fn call_alone<'r>(&mut self, machine: &mut Machine<'r>, job: Job<'_, 'r>, call: &'r Call) -> Res<()> {
        let mark = machine.cells.count();
        let result = machine
            .call(Job { follow: Follow::End, ..job }, call, self)
            .and_then(|()| self.release(machine, mark, job.origin()));
        machine.cells.truncate(mark);
        result
    }

    /// Where XPath looks into the results, each tuple is tried.
    fn list_tuples<'r>(
        &mut self,
        machine: &mut Machine<'r>,
        job: Job<'_, 'r>,
        call: &'r Call,
        first: Slot,
        body: &'r Rhs,
    ) -> Res<()> {
        let (tuples, is_complete) = machine.list(|machine| machine.build_results(job, call))?;
        if !is_complete {
            machine.give_up(job.origin(), super::failure::UNSETTLED);
        }
        let starts = std::mem::take(&mut self.states);
        for tuple in tuples {
            let run = |machine: &mut Machine<'r>, matcher: &mut Matcher| {
                machine.with_results(tuple.into_iter().map(Value::Fragment), first, job.part(body), matcher)
            };
            self.states.extend(machine.branch(Matcher { states: starts.clone(), cx: self.cx }, run)?);
        }
        machine.merge(&mut self.states)
    }
}
