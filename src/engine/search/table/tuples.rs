//! Rules with several results (Theorem 7).
//!
//! The paper's triple gets a subtree for each result. Here the results are holes, and the body goes first:
//!
//! ```text
//! let (z1, z2) = <q, x1> in f(z1, z2)     against f(a, b), the body binds z1 = a and z2 = b,
//!                                         and the goal of the call is "q on x1 gives (a, b)"
//! ```

use std::rc::Rc;

use smallvec::SmallVec;

use crate::engine::build::build_results;
use crate::engine::interpret::{Content, Job, Target};
use crate::engine::search::Machine;
use crate::engine::search::paths::{Context, Key, Known, Matcher, Mode, Place, UNSETTLED, Within, branch, merge};
use crate::engine::search::unknown::hold_guess_against;
use crate::transducer::{Call, Follow, Rhs};
use crate::tree::DagId;
use crate::xpath::{CellId, Interrupt, Res, Slot, Value};

/// Each result is held against what the caller's uses of it found.
pub fn match_tuple<'r>(
    matcher: &mut Matcher,
    machine: &mut Machine<'r>,
    job: Job<'_, 'r>,
    results: &'r [Rhs],
) -> Res<()> {
    let wanted = match matcher.cx.results.map(|list| machine.search.store.known(list).0) {
        Some(Known::List(wanted)) => wanted.clone(),
        _ => Rc::default(),
    };
    // Results that are pinned down go first: they fail soonest.
    for (result, known) in results.iter().zip(wanted.iter()).filter_map(|(result, known)| Some((result, (*known)?))) {
        hold_guess_against(matcher, machine, known, job.origin(), &mut |machine, matcher, follow| {
            matcher.cx.drops_attributes = true;
            machine.walk(job.followed_by(result, follow), matcher)
        })?;
    }
    let mut unused = results
        .iter()
        .enumerate()
        .filter(|&(index, result)| result.facts.may_fail && wanted.get(index).is_none_or(Option::is_none));
    unused.try_for_each(|(_, result)| matcher.freely(machine, |machine, free| machine.walk(job.part(result), free)))
}

/// Matches the body with the results as holes, then solves the call for what they were bound to.
pub fn let_tuple<'r>(
    matcher: &mut Matcher,
    machine: &mut Machine<'r>,
    job: Job<'_, 'r>,
    call: &'r Call,
    first: Slot,
    body: &'r Rhs,
) -> Res<()> {
    let count = call.state().map_or(0, |state| machine.rules.state(state).dimension.max(1));
    let (height, starts, cx) = (machine.cells.count(), matcher.paths.clone(), matcher.cx);
    let holes: SmallVec<[CellId; 2]> =
        (0..count).map(|_| machine.cells.add(Content::Hole, false, false, false)).collect();
    machine.search.branching.begin();
    let matched = machine.with_results(holes.iter().map(|&hole| Value::Cell(hole)), first, job.part(body), matcher);
    machine.search.branching.end();
    if matches!(&matched, Err(interrupt) if matches!(**interrupt, Interrupt::Concrete(hole) if hole.is_since(height))) {
        machine.cells.truncate(height);
        *matcher = Matcher { paths: starts, cx };
        return list_tuples(matcher, machine, job, call, first, body);
    }
    matched?;
    matcher.split(machine, |machine, one| {
        let mut start = one.paths[0];
        let wanted: Rc<[_]> =
            holes.iter().map(|&hole| machine.search.store.get(start.bound, Key::Cell(hole))).collect();
        start.bound =
            holes.iter().fold(start.bound, |bound, &hole| machine.search.store.set(bound, Key::Cell(hole), None));
        let at = cx.position(machine, start.place);
        let results = Some(machine.search.store.intern(Known::List(wanted), at));
        let solving =
            Context { results, floor: cx.floor.max(at.event), ..cx.aside(at.event, Within::List, Mode::Free) };
        *one = Matcher::of(start.moved(Place::before(DagId::NIL)), solving);
        call_alone(one, machine, job, call)?;
        one.paths.iter_mut().for_each(|end| *end = start.with_choices_of(end));
        Ok(())
    })
}

fn call_alone<'r>(matcher: &mut Matcher, machine: &mut Machine<'r>, job: Job<'_, 'r>, call: &'r Call) -> Res<()> {
    let height = machine.cells.count();
    let result = machine
        .call(Job { follow: Follow::End, ..job }, call, matcher)
        .and_then(|()| matcher.end_cells(machine, height, job.origin()));
    machine.cells.truncate(height);
    result
}

/// Where XPath looks into the results, each tuple is tried.
fn list_tuples<'r>(
    matcher: &mut Matcher,
    machine: &mut Machine<'r>,
    job: Job<'_, 'r>,
    call: &'r Call,
    first: Slot,
    body: &'r Rhs,
) -> Res<()> {
    let (tuples, is_complete) = machine.list(|machine| build_results(machine, job, call))?;
    if !is_complete {
        machine.search.failures.give_up(job.origin(), UNSETTLED);
    }
    let starts = std::mem::take(&mut matcher.paths);
    for tuple in tuples {
        let run = |machine: &mut Machine<'r>, matcher: &mut Matcher| {
            machine.with_results(tuple.into_iter().map(Value::Fragment), first, job.part(body), matcher)
        };
        matcher.paths.extend(branch(machine, Matcher { paths: starts.clone(), cx: matcher.cx }, run)?);
    }
    merge(machine, &mut matcher.paths)
}
