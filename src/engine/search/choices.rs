//! Choice and repetition, each as a step from one set of paths to the next.

use super::Machine;
use crate::engine::failure::Expected;
use crate::engine::interpret::{Children, Job, Open};
use crate::engine::search::any_order::any_order;
use crate::engine::search::compare::{any_content, any_element, close_attributes, expect_end, match_embedded};
use crate::engine::search::paths::{Context, Matcher, Mode, OFF_CHAIN, Path, Paths, Place, branch, merge};
use crate::engine::search::table::{let_tuple, match_tuple};
use crate::engine::search::unknown::open_text;
use crate::hashing::HashSet;
use crate::transducer::{Follow, Op, Rhs};
use crate::tree::DagId;
use crate::xpath::Res;

/// Compares an instruction that chooses, a wildcard, or a part of multi-return.
#[inline(never)]
pub fn match_choice<'r>(matcher: &mut Matcher, machine: &mut Machine<'r>, job: Job<'_, 'r>) -> Res<()> {
    let is_flat = matcher.cx.mode == Mode::Flat;
    // Where elements are looked through, one need not end a text.
    let job = if is_flat && job.follow == Follow::Markup { Job { follow: Follow::Anything, ..job } } else { job };
    match &job.rhs.op {
        Op::Choice(options) if options.len() == 1 => machine.walk(job.part(&options[0]), matcher),
        Op::Choice(options) => match_either(matcher, machine, job, options),
        Op::Repeat { min, max, body } => {
            match_repeat(matcher, machine, job.followed_by(body, Follow::Anything), *min, *max)
        }
        Op::Tuple(results) => match_tuple(matcher, machine, job, results),
        Op::LetTuple(call, first, body) => let_tuple(matcher, machine, job, call, *first, body),
        Op::AnyText(rule) => {
            open_text(matcher, machine, Open { rule, focus: *job.focus, lenient: false }, job.follow, job.origin())
        }
        Op::Embedded(body) => match_embedded(matcher, machine, job, body),
        Op::One(body) | Op::AnyOrder(body) if matcher.cx.mode == Mode::Free => machine.walk(job.part(body), matcher),
        _ if matcher.cx.mode == Mode::Free => Ok(()),
        Op::One(body) => one_tree(matcher, machine, job.followed_by(body, Follow::End)),
        Op::AnyOrder(body) => {
            matcher.paths.iter_mut().for_each(|path| path.place = path.place.unguarded());
            any_order(matcher, machine, Children::Given(job.part(body)))
        }
        Op::AnyAttributes => {
            matcher
                .paths
                .iter_mut()
                .filter(|_| !is_flat && !matcher.cx.drops_attributes)
                .for_each(|path| path.attributes.allow_any());
            Ok(())
        }
        Op::AnyElement(test) if !is_flat => any_element(matcher, machine, *test, job.origin()),
        _ => any_content(matcher, machine, job.follow, job.origin()),
    }
}

fn match_either<'r>(matcher: &mut Matcher, machine: &mut Machine<'r>, job: Job<'_, 'r>, options: &'r [Rhs]) -> Res<()> {
    let (starts, cx) = (std::mem::take(&mut matcher.paths), matcher.cx);
    for option in options {
        let reached = branch(machine, Matcher { paths: starts.clone(), cx }, |machine, matcher| {
            machine.walk(job.part(option), matcher)
        })?;
        // A path that reaches the end and has asked nothing of any value leaves the other options nothing to add.
        let is_best = |end: &Path| {
            let is_done = cx.mode == Mode::Free
                || job.follow == Follow::End && end.place.rest_of_list(machine, cx.spacing) == Some(DagId::NIL);
            is_done && end.is_free_since(&starts[0]) && !end.attributes.are_open()
        };
        let is_over = starts.len() == 1 && !machine.setup.options.coverage && reached.iter().any(is_best);
        matcher.paths.extend(reached);
        if is_over {
            break;
        }
    }
    merge(machine, &mut matcher.paths)
}

fn match_repeat<'r>(
    matcher: &mut Matcher,
    machine: &mut Machine<'r>,
    body: Job<'_, 'r>,
    min: u32,
    max: Option<u32>,
) -> Res<()> {
    let cx = matcher.cx;
    let once = |machine: &mut Machine<'r>, paths: Paths| {
        branch(machine, Matcher { paths, cx }, |machine, matcher| machine.repeat_body(body, 0, matcher))
    };
    for _ in 0..min {
        let next = once(machine, matcher.paths.clone())?;
        let is_steady = next == matcher.paths;
        matcher.paths = next;
        if is_steady {
            break;
        }
    }
    // From here on, a path that was reached in fewer rounds can do all that it can in more.
    let mut seen: HashSet<(Path, bool)> =
        matcher.paths.iter().map(|path| (*path, path.notes.doubt.is_some())).collect();
    let mut fresh = matcher.paths.clone();
    let mut rounds = min;
    while !fresh.is_empty() && max.is_none_or(|max| rounds < max) {
        fresh = once(machine, fresh)?;
        fresh.retain(|path| seen.insert((*path, path.notes.doubt.is_some())));
        machine.world.spend(8 * fresh.len())?;
        matcher.paths.extend_from_slice(&fresh);
        rounds = rounds.saturating_add(1);
    }
    merge(machine, &mut matcher.paths)
}

/// Matches the next node alone, so that the table can share the goal between equal subtrees.
fn one_tree<'r>(matcher: &mut Matcher, machine: &mut Machine<'r>, body: Job<'_, 'r>) -> Res<()> {
    close_attributes(matcher, machine, body.origin())?;
    matcher.split(machine, |machine, one| {
        let (outer, list) = (one.cx, one.paths[0].place.node);
        if !list.is_node() {
            one.fail_all(machine, body.origin(), |_| Expected::Described("another child".into()));
            return Ok(());
        }
        let next = machine.dag.node(list).next;
        one.cx =
            Context { end: outer.end.saturating_sub(machine.dag.node(next).events.into()), chain: OFF_CHAIN, ..outer };
        one.paths[0].place = Place::before(machine.dag.single(list));
        machine.walk(body, one)?;
        expect_end(one, machine, body.origin())?;
        one.paths.iter_mut().for_each(|path| path.place = Place::before(next));
        Ok(())
    })
}
