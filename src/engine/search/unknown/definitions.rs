//! Holds a variable's definition against what its uses found in the output.
//!
//! This is the other half of a hole: the callee has said "my parameter must be this stretch", and the caller's argument
//! is now run against that stretch as if it were the output.

use super::hidden::giving_but_for_hidden;
use crate::engine::failure::Expected;
use crate::engine::interpret::{Origin, Target};
use crate::engine::search::Machine;
use crate::engine::search::compare::matching_value;
use crate::engine::search::paths::{Context, Known, KnownId, Matcher, Mode, Path, Paths, Place, Within, clashing};
use crate::output::Leeway;
use crate::read::Name;
use crate::transducer::Follow;
use crate::tree::{DagId, Head};
use crate::xpath::{Fragment, Res};

/// Something that gives nodes or text to a matcher.
pub type Definition<'a, 'r> = dyn FnMut(&mut Machine<'r>, &mut Matcher, Follow) -> Res<()> + 'a;

/// Keeps the paths on which `definition` can give what `known` says of it.
pub fn hold_against<'r>(
    matcher: &mut Matcher,
    machine: &mut Machine<'r>,
    known: KnownId,
    origin: Origin,
    definition: &mut Definition<'_, 'r>,
) -> Res<()> {
    if let Known::List(uses) = machine.search.store.known(known).0 {
        return uses
            .clone()
            .iter()
            .flatten()
            .try_for_each(|&one| hold_against(matcher, machine, one, origin, definition));
    }
    matcher.split(machine, |machine, one| {
        let (start, outer) = (one.paths[0], one.cx);
        one.paths = giving(machine, start, outer, known, origin, definition)?;
        one.paths.iter_mut().for_each(|end| *end = start.with_choices_of(end));
        Ok(())
    })
}

/// The same for a guess that was made before the definition was at hand. It has stood for every use, so it is
/// unsure if the definition gives something that another use may show otherwise.
pub fn hold_guess_against<'r>(
    matcher: &mut Matcher,
    machine: &mut Machine<'r>,
    guess: KnownId,
    origin: Origin,
    definition: &mut Definition<'_, 'r>,
) -> Res<()> {
    let losses = machine.search.losses;
    let starts = if machine.search.hidden.is_in_guess { matcher.paths.clone() } else { Paths::new() };
    let result = matching_value(machine, |machine| hold_against(matcher, machine, guess, origin, definition));
    if machine.search.losses.nodes != losses.nodes {
        machine.search.failures.give_up(origin, "what this value stands for depends on where it is copied to");
        matcher.paths.clear();
    }
    result?;
    if matcher.is_dead() {
        for start in starts {
            matcher.paths.extend(giving_but_for_hidden(machine, start, &matcher.cx, guess, origin, definition)?);
        }
    }
    Ok(())
}

/// The paths, from `start`'s choices on, in which `definition` gives what `known` says.
fn giving<'r>(
    machine: &mut Machine<'r>,
    start: Path,
    outer: Context,
    known: KnownId,
    origin: Origin,
    definition: &mut Definition<'_, 'r>,
) -> Res<Paths> {
    let floor = outer.floor.max(outer.position(machine, start.place).event);
    let Some(Sample { from, to, settles, cx }) =
        sample_of(machine, known, &Context { floor, is_in_value: true, ..outer })
    else {
        return Ok(Paths::from_elem(start.doubted(origin.site), 1));
    };
    let is_whole = to.node == DagId::NIL && (settles || cx.spacing == Leeway::Exact && cx.mode == Mode::Nodes);
    let mut matcher = Matcher::of(start.moved(from), cx);
    clashing(machine, None, |machine| {
        definition(machine, &mut matcher, if is_whole { Follow::End } else { Follow::Anything })
    })?;
    matcher.paths.retain(|end| {
        let rest = end.place.rest_of_list(machine, cx.spacing);
        let is_there = end.place == to || (settles || is_whole) && rest == Some(to.node);
        if !is_there && is_whole {
            cx.fail(machine, rest.map_or(end.place, Place::before), origin, |_| Expected::End);
        }
        is_there
    });
    Ok(matcher.paths)
}

/// A part of the dag that a definition must give, and how it is compared there.
struct Sample {
    from: Place,
    to: Place,
    /// Markup or the list's end comes at `to`.
    settles: bool,
    cx: Context,
}

/// What is `known` of a value, as a part of the dag. `None` if it cannot be put that way.
fn sample_of(machine: &mut Machine<'_>, known: KnownId, outer: &Context) -> Option<Sample> {
    let (known, at) = machine.search.store.known(known);
    let whole = |from, cx| Some(Sample { from, to: Place::before(DagId::NIL), settles: true, cx });
    match known.clone() {
        Known::Text(text) => {
            let within = at.attribute.map_or(Within::List, Within::Value);
            whole(Place::in_text(machine.dag.intern_text(&text)), outer.aside(at.event, within, Mode::Flat))
        }
        Known::Value(Fragment::Text(text)) => {
            let head = Head::Text(machine.dag.intern_text(&text));
            let list = if text.is_empty() { DagId::NIL } else { machine.dag.cons(head, DagId::NIL, DagId::NIL) };
            whole(Place::before(list), outer.aside(at.event + u64::from(!text.is_empty()), Within::List, Mode::Nodes))
        }
        Known::Stretch(stretch) => {
            let (events, within) = match stretch.from.is_in_list() {
                true => (machine.dag.node(stretch.from.node).events, Within::List),
                false => (0, Within::Value(at.attribute.unwrap_or(Name::NONE))),
            };
            let mode = if stretch.is_flat { Mode::Flat } else { Mode::Nodes };
            let cx = Context {
                spacing: stretch.spacing,
                inner_spacing: stretch.inner_spacing,
                tag: stretch.within,
                ..outer.aside(at.event + u64::from(events), within, mode)
            };
            Some(Sample { from: stretch.from, to: stretch.to, settles: stretch.settles, cx })
        }
        Known::Value(Fragment::Tree(_)) | Known::List(_) | Known::Way(_) => None,
    }
}
