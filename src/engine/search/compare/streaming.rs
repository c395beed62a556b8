//! Moves the window on a streamed output. Between two rounds of a loop over the records, what has been matched is
//! dropped and the next chunk is taken in. A round that runs off the window's end is done again with more at hand.

use crate::engine::interpret::Guide;
use crate::engine::search::Machine;
use crate::engine::search::paths::{Context, Matcher, Mode, OFF_CHAIN, Place, merge};
use crate::tree::DagId;
use crate::xpath::{Interrupt, Res};

/// After a loop, at least this many events are at hand for what follows it.
const TRAILER_EVENTS: u32 = 512;

/// The window never holds more than this many batches' worth, or this many events.
const MAX_BATCHES: usize = 16;

const MAX_EVENTS: usize = 1 << 14;

/// Whether this matcher is among the records, and nobody else holds a place there.
#[inline]
pub fn is_at_records(matcher: &Matcher, machine: &Machine<'_>) -> bool {
    machine.search.window.depth() == Some(matcher.cx.chain)
        && !machine.search.branching.has_waiting()
        && matcher.cx.mode == Mode::Nodes
        && !matcher.cx.is_listening
        && !machine.search.window.is_starved()
}

#[inline(never)]
pub fn streamed_round<'r>(
    matcher: &mut Matcher,
    machine: &mut Machine<'r>,
    body: &mut dyn FnMut(&mut Machine<'r>, &mut Matcher) -> Res<()>,
) -> Res<()> {
    if matcher.paths.iter().all(|path| path.place.node == DagId::MORE) {
        take_chunk(matcher, machine)?;
    }
    loop {
        let (starts, generation, pulls) =
            (matcher.paths.clone(), machine.search.window.generation(), machine.input.pulls());
        body(machine, matcher)?;
        if !machine.search.window.is_starved() || matcher.cx.is_listening {
            return Ok(());
        }
        if (machine.search.window.generation(), machine.input.pulls()) != (generation, pulls) {
            return Interrupt::NeedsWhole.raise();
        }
        matcher.paths = starts;
        machine.search.window.forget_starving();
        take_chunk(matcher, machine)?;
    }
}

#[inline(never)]
pub fn look_past_records(matcher: &mut Matcher, machine: &mut Machine<'_>) -> Res<()> {
    let is_short = |machine: &Machine<'_>, place: Place| {
        place.node != DagId::NIL && machine.dag.node(place.node).events < TRAILER_EVENTS
    };
    while machine.search.window.depth().is_some()
        && matcher.paths.iter().all(|path| !path.attributes.are_open())
        && matcher.paths.iter().any(|path| is_short(machine, path.place))
    {
        take_chunk(matcher, machine)?;
    }
    Ok(())
}

/// Goes on after an element that was open around the records. `outer` is the context that it stands in.
#[cold]
pub fn leave_open_element(matcher: &mut Matcher, machine: &mut Machine<'_>, outer: Context) -> Res<()> {
    if machine.search.branching.has_waiting() || matcher.cx.chain == OFF_CHAIN {
        return Interrupt::NeedsWhole.raise();
    }
    matcher.paths.iter_mut().for_each(|path| path.place = Place::before(DagId::NIL));
    // A wildcard may have passed over records that have not come yet, but only those of its own list.
    if machine.search.window.depth().is_some_and(|depth| depth != matcher.cx.chain) {
        return Interrupt::NeedsWhole.raise();
    }
    while machine.search.window.depth().is_some() {
        take_chunk(matcher, machine)?;
    }
    let after = machine.search.window.after(outer.chain);
    matcher.cx = Context { end: matcher.cx.end + 1 + u64::from(machine.dag.node(after).events), tag: None, ..outer };
    matcher.paths.iter_mut().for_each(|path| path.place = Place::before(after));
    merge(machine, &mut matcher.paths)
}

/// Moves the paths, with the records that they have not passed, into the next chunk's dag.
fn take_chunk(matcher: &mut Matcher, machine: &mut Machine<'_>) -> Res<()> {
    let events = |machine: &Machine<'_>, list| machine.dag.node(list).events;
    let earliest = matcher
        .paths
        .iter()
        .map(|path| path.place.node)
        .max_by_key(|&list| events(machine, list))
        .unwrap_or(DagId::MORE);
    let is_movable = machine.search.window.depth().is_some()
        && machine.search.store.view().is_none()
        && events(machine, earliest) as usize <= MAX_EVENTS.max(MAX_BATCHES * machine.setup.options.batch_nodes)
        && matcher.paths.iter().all(|path| !path.attributes.are_open())
        && machine.search.store.compact(&mut matcher.paths).is_some();
    let Some(feed) = machine.input.feed().filter(|_| is_movable) else { return Interrupt::NeedsWhole.raise() };
    let mut chunk = feed.next_chunk()?;
    let (added, list) = (chunk.dag.node(chunk.list).events, chunk.dag.adopt(&machine.dag, earliest, chunk.list));
    for path in matcher.paths.iter_mut().filter(|path| path.place.node != DagId::NIL) {
        let wanted = machine.dag.node(path.place.node).events + added;
        path.place.node =
            chunk.dag.siblings(list).find(|&moved| chunk.dag.node(moved).events == wanted).unwrap_or(chunk.list);
    }
    matcher.cx.tag = matcher.cx.tag.map(|tag| chunk.dag.adopt_tag(&machine.dag, tag));
    matcher.cx.end += u64::from(added);
    feed.recycle_dag(std::mem::replace(&mut machine.dag, chunk.dag));
    machine.earn(added as usize);
    machine.search.forget_batch();
    machine.search.window.move_on(chunk.end);
    Ok(())
}
