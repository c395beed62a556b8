//! `v:any-order`. The content is collected as a list of *members*, each good for some number of nodes, and the output's
//! nodes are assigned to them by a maximum matching.
//!
//! Pairing greedily would be wrong: with the members "any element" and `<a/>`, and the output `<a/><b/>`, the first
//! member must leave `<a/>` to the second.

mod assign;
mod collect;
mod diagnose;
mod fillers;
mod group;
mod index;
mod lists;
mod member;
mod permute;
mod trials;

use assign::Board;
use collect::Collector;
use fillers::after_fillers;
use group::Group;
use index::FEW;
pub use member::Member;
use member::What;
use permute::permute;
use trials::Trials;

use super::Machine;
use crate::engine::interpret::{Children, Odometer, Target};
use crate::engine::search::compare::close_attributes;
use crate::engine::search::paths::{Context, Matcher, Mode, Path, Paths, Place, UNSETTLED, branch, merge};
use crate::output::Leeway;
use crate::read::chars::is_blank;
use crate::transducer::Follow;
use crate::tree::{DagId, Head};
use crate::xpath::{Interrupt, Res};

/// How many nodes past the most that the members can take are looked at, so that one too many is named as such.
const LOOK_PAST: usize = 8;

/// Compares a group, once for each way to make the choices that are wider than one member.
pub fn any_order<'r>(matcher: &mut Matcher, machine: &mut Machine<'r>, children: Children<'_, 'r>) -> Res<()> {
    let (starts, cx) = (matcher.paths.clone(), matcher.cx);

    let mut odometer = Odometer::default();
    let mut is_compact = cx.mode != Mode::Flat;
    let mut reached = Paths::new();
    // A blank that joins other text counts in every mode, so beside text the members are told apart as if all did.
    let mut is_beside_text = false;
    loop {
        let height = machine.cells.count();
        let spacing = if is_beside_text { Leeway::Exact } else { cx.spacing };
        let mut collector = Collector::new(&mut odometer, is_compact, spacing, &starts, height);
        let collected = collector.collect(machine, children);
        let group = collector.finish();
        let result = match collected.map_err(|interrupt| *machine.cells.outliving(interrupt, height)) {
            Ok(()) if let Some(way) = group.better_way(machine, &starts, cx.spacing, (is_compact, is_beside_text)) => {
                ((is_compact, is_beside_text), odometer) = (way, Odometer::default());
                reached.clear();
                machine.cells.truncate(height);
                continue;
            }
            Ok(()) if group.has_unsure_attribute => {
                odometer.is_partial = true;
                Ok(Paths::new())
            }
            Ok(()) => branch(machine, Matcher { paths: starts.clone(), cx }, |machine, matcher| {
                match_group(matcher, machine, &group, children, is_compact)?;
                matcher.end_cells(machine, height, children.origin())
            }),
            Err(Interrupt::Nothing) => Ok(Paths::new()),
            Err(Interrupt::Choice) => {
                machine.search.failures.give_up(children.origin(), UNSETTLED);
                Ok(Paths::new())
            }
            Err(fault @ (Interrupt::Fault(..) | Interrupt::Unreadable(..))) => {
                branch(machine, Matcher { paths: Paths::new(), cx }, |_, _| fault.raise())
            }
            Err(other) => other.raise(),
        };
        machine.cells.truncate(height);
        reached.extend(result?);
        merge(machine, &mut reached)?;
        let is_best = |end: &Path| {
            end.is_free_since(&starts[0])
                && !end.attributes.are_open()
                && end.place.rest_of_list(machine, cx.spacing) == Some(DagId::NIL)
        };
        if children.follow() == Follow::End && starts.len() == 1 && reached.iter().any(is_best) || !odometer.advance() {
            break;
        }
    }
    if odometer.is_partial {
        machine.search.failures.give_up(children.origin(), UNSETTLED);
    }
    if let Some((origin, why)) = machine.dead_end.take().filter(|_| reached.is_empty()) {
        matcher.nothing(machine, origin, |_| why)?;
    }
    matcher.paths = reached;
    Ok(())
}

/// Compares a group that has been collected: first what it adds to the element around it, then its members.
fn match_group<'r>(
    matcher: &mut Matcher,
    machine: &mut Machine<'r>,
    group: &Group<'r>,
    children: Children<'_, 'r>,
    is_compact: bool,
) -> Res<()> {
    for attribute in &group.attributes {
        attribute.what.run(machine, Follow::Anything, attribute.origin, matcher)?;
    }
    for ignored in &group.ignored {
        matcher.freely(machine, |machine, free| ignored.what.run(machine, Follow::End, ignored.origin, free))?;
    }
    matcher.split(machine, |machine, one| {
        if is_compact {
            return assign(one, machine, &group.members, children);
        }
        one.cx.mends = false;
        permute(one, machine, &group.members, children)
    })
}

/// Pairs a few members that each give one node with the first nodes that suit them. That it succeeds proves all that
/// a matching would; that it fails proves nothing.
fn pair_in_turn<'r>(
    matcher: &Matcher,
    machine: &mut Machine<'r>,
    members: &[Member<'r>],
    trials: &mut Trials,
) -> Res<Option<Path>> {
    let (mut path, cx) = (matcher.paths[0], Context { quiet: true, ..matcher.cx });
    let mut left: u32 = (1 << members.len()) - 1;
    while left != 0 {
        let Some(list) = path.place.rest_of_list(machine, cx.spacing) else { return Ok(None) };
        let mut candidates = left;
        loop {
            let Some(member) = members.get(candidates.trailing_zeros() as usize) else { return Ok(None) };
            let ends = trials.ends(machine, member, list, path, cx)?;
            if let Some(end) = ends.iter().find(|end| end.bound == path.bound && end.notes.doubt == path.notes.doubt) {
                (path, left) = (*end, left & !(1 << candidates.trailing_zeros()));
                break;
            }
            candidates &= candidates - 1;
        }
    }
    Ok(Some(path))
}

/// For one path, and members that are whole nodes or fillers.
fn assign<'r>(
    matcher: &mut Matcher,
    machine: &mut Machine<'r>,
    members: &[Member<'r>],
    children: Children<'_, 'r>,
) -> Res<()> {
    let mut trials = Trials::default();
    match members {
        [] => return Ok(()),
        [only] if only.is_one_node() || only.literal().is_some() => {
            return only.what.run(machine, children.follow(), only.origin, matcher);
        }
        _ if members.len() <= FEW && members.iter().all(Member::is_one_node) => {
            close_attributes(matcher, machine, children.origin())?;
            if matcher.is_dead() {
                return Ok(());
            } else if let Some(end) = pair_in_turn(matcher, machine, members, &mut trials)? {
                matcher.paths[0] = end;
                return Ok(());
            }
        }
        _ => {}
    }
    let (start, cx) = (matcher.paths[0], matcher.cx);
    let counts_blanks = cx.spacing == Leeway::Exact || cx.spacing.indents();
    let fillers: Vec<&str> =
        members.iter().filter_map(|member| member.filler(cx.spacing)).filter(|_| counts_blanks).collect();
    let nodes: Vec<&Member<'r>> = members.iter().filter(|member| member.filler(cx.spacing).is_none()).collect();
    close_attributes(matcher, machine, children.origin())?;
    let closed = matcher.paths.pop();
    let most = nodes.iter().map(|member| member.most as usize).sum::<usize>();
    let anything = nodes.iter().find(|member| matches!(member.what, What::Anything(..)));
    let takes_text = anything.is_some();
    let may_end_in_text = anything.filter(|_| !matches!(children.follow(), Follow::End | Follow::Markup));
    let limit = if children.follow() == Follow::End { usize::MAX } else { most.saturating_add(LOOK_PAST) };
    let window = match closed {
        Some(_) => window_of(machine, start.place, cx.spacing, !fillers.is_empty(), takes_text, limit),
        None => Vec::new(),
    };
    let mut board = Board::new(machine, &nodes, &window, cx, trials)?;
    for (chosen, lengths) in board.solutions(machine, start.moved(start.place), children.follow() == Follow::End)? {
        for length in lengths {
            let after = length.checked_sub(1).map_or(start.place, |last| place_after(machine, window[last]));
            let place = if fillers.is_empty() {
                Some(after)
            } else {
                after_fillers(machine, start.place, &window[..length], after, &fillers, &cx, children.origin())?
            };
            let base = if length == 0 && fillers.is_empty() { Some(start) } else { closed };
            matcher.paths.extend(place.zip(base).map(|(place, base)| Path { place, ..base.with_choices_of(&chosen) }));
            if let (Some(member), Some(base), Some(&last)) = (may_end_in_text, closed, window[..length].last()) {
                let from = if last == start.place.node { start.place } else { Place::before(last) };
                let path = Path { place: from, ..base.with_choices_of(&chosen) };
                matcher.paths.extend(ends_within_text(machine, Matcher::of(path, cx), member)?);
            }
        }
    }
    let is_through = |end: &Path| end.place.rest_of_list(machine, cx.spacing) == Some(DagId::NIL);
    let is_stuck =
        if children.follow() == Follow::End { !matcher.paths.iter().any(is_through) } else { matcher.paths.is_empty() };
    if let Some(closed) = closed.filter(|_| cx.is_mending() && is_stuck && children.follow() == Follow::End) {
        matcher.paths = board.mend(machine, closed, children.origin())?;
    } else if !cx.quiet && closed.is_some() && (is_stuck || board.covered < window.len().min(most)) {
        board.diagnose(machine, start, is_stuck, children.origin())?;
    }
    Ok(())
}

/// Where the last node of a group is a text, `anything` may leave the rest of it to what follows.
fn ends_within_text<'r>(machine: &mut Machine<'r>, start: Matcher, anything: &Member<'r>) -> Res<Paths> {
    let from = start.paths[0].place;
    if from.text(machine).is_empty() {
        return Ok(Paths::new());
    }
    let mut ends =
        branch(machine, start, |machine, one| anything.what.run(machine, Follow::Anything, anything.origin, one))?;
    ends.retain(|end| end.place.node == from.node);
    Ok(ends)
}

/// How many nodes, and how many bytes of text among them, are left from a place on.
pub fn room_left<'r>(machine: &Machine<'r>, place: Place) -> (usize, usize) {
    if !place.is_in_list() {
        return (place.text(machine).len(), place.text(machine).len());
    }
    machine
        .dag
        .siblings(place.node)
        .fold((0, 0), |(nodes, bytes), list| (nodes + 1, bytes + Place::before(list).text(machine).len()))
}

pub fn place_after<'r>(machine: &Machine<'r>, list: DagId) -> Place {
    let before = Place::before(list);
    if before.text(machine).is_empty() {
        Place::before(machine.dag.node(list).next)
    } else {
        before.at(before.text(machine).len())
    }
}

/// The nodes from `place` on that members could stand for, each as the list that starts with it.
pub fn window_of<'r>(
    machine: &mut Machine<'r>,
    place: Place,
    spacing: Leeway,
    has_fillers: bool,
    takes_text: bool,
    limit: usize,
) -> Vec<DagId> {
    let may_be_filler = |text: &str| has_fillers && (spacing == Leeway::Exact || is_blank(text));
    let starts_with_filler = may_be_filler(&place.text(machine)[place.offset as usize..]);
    let mut list = match place.rest_of_list(machine, spacing) {
        Some(list) => list,
        None if starts_with_filler => machine.dag.node(place.node).next,
        None if takes_text && place.can_go_on(machine) => place.node,
        None => return Vec::new(),
    };
    let mut window = Vec::new();
    while list.is_node() && window.len() < limit {
        let node = machine.dag.node(list);
        match node.head {
            Head::Text(text)
                if may_be_filler(machine.dag.text(text))
                    || spacing != Leeway::Exact && is_blank(machine.dag.text(text)) => {}
            Head::Text(_) if !takes_text => break,
            _ => window.push(list),
        }
        list = node.next;
    }
    machine.search.window.starve_if(matches!(list, DagId::MORE | DagId::BEYOND));
    window
}
