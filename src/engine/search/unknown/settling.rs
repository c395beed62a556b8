//! Settling a value that an instruction depends on: a path for each value that it can have.

use std::rc::Rc;

use super::definitions::hold_against;
use super::ending::end_local_cells;
use super::uses::{Use, give_fragment, run_definition};
use crate::engine::failure::Expected;
use crate::engine::interpret::Origin;
use crate::engine::search::Machine;
use crate::engine::search::compare::candidate_texts;
use crate::engine::search::paths::{Context, Key, Known, KnownId, Matcher, Path, Paths, viewing};
use crate::transducer::Follow;
use crate::tree::with_stack;
use crate::xpath::marks::Mark;
use crate::xpath::{CellId, Fragment, Interrupt, Res};

/// The paths in which `holds` is true, once all that it depends on is settled.
pub fn paths_where<'r>(
    machine: &mut Machine<'r>,
    path: Path,
    cx: &Context,
    origin: Origin,
    holds: &mut dyn FnMut(&mut Machine<'r>) -> Res<bool>,
) -> Res<Paths> {
    // The cells that the test makes, such as its own copy of a by-name variable, last until it is decided.
    let height = machine.cells.count();
    let reached = settle_until_decided(machine, path, cx, origin, holds).and_then(|paths| {
        let mut matcher = Matcher { paths, cx: *cx };
        end_local_cells(&mut matcher, machine, height, origin).map(|()| matcher.paths)
    });
    let reached = reached.map_err(|interrupt| machine.cells.outliving(interrupt, height));
    machine.cells.truncate(height);
    reached
}

fn settle_until_decided<'r>(
    machine: &mut Machine<'r>,
    path: Path,
    cx: &Context,
    origin: Origin,
    holds: &mut dyn FnMut(&mut Machine<'r>) -> Res<bool>,
) -> Res<Paths> {
    match viewing(machine, &path, &mut *holds).map_err(|interrupt| *interrupt) {
        Ok(holds) => Ok(Paths::from_iter(holds.then_some(path))),
        Err(Interrupt::Depends(mark)) => {
            let (settled, is_complete) = settle_mark(machine, path, cx, mark, origin)?;
            let mut reached = Paths::from_iter((!is_complete).then(|| path.doubted(origin.site)));
            for path in settled.into_iter().filter(|_| is_complete) {
                reached.extend(paths_where(machine, path, cx, origin, holds)?);
            }
            Ok(reached)
        }
        Err(Interrupt::Choice | Interrupt::EitherWay(_)) => Ok(Paths::from_elem(path.doubted(origin.site), 1)),
        Err(other) => other.raise(),
    }
}

/// A path for each value that `mark` can have, and whether these are all.
pub fn settle_mark<'r>(
    machine: &mut Machine<'r>,
    path: Path,
    cx: &Context,
    mark: Mark,
    origin: Origin,
) -> Res<(Paths, bool)> {
    match mark {
        Mark::Cell(cell) if !cell.is_assumption() => {
            settle_cell(machine, path, cx, cell, machine.search.store.get(path.bound, Key::Cell(cell)), None, origin)
        }
        _ => Ok((Paths::new(), false)),
    }
}

/// A path for each value that the cell can have beside what is `known` of it, and whether these are all. Each
/// knows more than `path` does, if perhaps of another cell that this one depends on.
pub fn settle_cell<'r>(
    machine: &mut Machine<'r>,
    path: Path,
    cx: &Context,
    cell: CellId,
    known: Option<KnownId>,
    usage: Option<Use>,
    origin: Origin,
) -> Res<(Paths, bool)> {
    if known.is_some_and(|known| matches!(machine.search.store.known(known).0, Known::Value(_))) {
        return Ok((Paths::new(), false));
    }
    let (mut values, is_complete) =
        match viewing(machine, &path, |machine| machine.list_values(cell)).map_err(|interrupt| *interrupt) {
            Ok(listing) => listing,
            Err(Interrupt::Depends(other)) if other != Mark::Cell(cell) => {
                return with_stack(|| settle_mark(machine, path, cx, other, origin));
            }
            Err(Interrupt::Depends(_) | Interrupt::EitherWay(_)) => (Vec::new(), false),
            Err(other) => return other.raise(),
        };
    let listed = values.len();
    if !is_complete && machine.cells[cell].textual {
        values.extend(spellings_seen(machine, path, cx, known, usage)?.into_iter().map(Fragment::Text));
    }
    let (at, quiet) = (cx.position(machine, path.place), Context { quiet: true, ..*cx });
    let mut settled = Paths::new();
    for (index, value) in values.into_iter().enumerate() {
        let mut trial = Matcher::of(path, quiet);
        let own = Use { cell, is_flat: false, follow: Follow::End, origin };
        if index >= listed {
            let text = machine.search.store.intern(Known::Text(value.string()), at);
            hold_against(&mut trial, machine, text, origin, &mut |machine, matcher, follow| {
                run_definition(matcher, machine, Use { follow, ..own })
            })?;
        }
        if let Some(known) = known {
            hold_against(&mut trial, machine, known, origin, &mut |machine, matcher, follow| {
                give_fragment(matcher, machine, &value, Use { follow, ..own })
            })?;
        }
        let at = known.map_or(at, |known| machine.search.store.known(known).1);
        for path in trial.paths {
            settled.push(path.learn(machine, Key::Cell(cell), Known::Value(value.clone()), at)?);
        }
    }
    if settled.is_empty() && is_complete {
        cx.fail(machine, path.place, origin, |_| Expected::Nothing("a variable that is used here has no value".into()));
    }
    Ok((settled, is_complete))
}

/// The texts that the earlier use and the present one suggest for a value.
fn spellings_seen<'r>(
    machine: &mut Machine<'r>,
    path: Path,
    cx: &Context,
    known: Option<KnownId>,
    usage: Option<Use>,
) -> Res<Vec<Rc<str>>> {
    let Some(Known::Stretch(stretch)) = known.map(|known| machine.search.store.known(known).0) else {
        return Ok(Vec::new());
    };
    let Some((text, _)) = stretch.covered_text(machine) else { return Ok(Vec::new()) };
    let bare = text.trim_ascii();
    let mut texts: Vec<Rc<str>> =
        [text.to_owned(), bare.to_owned(), format!(" {bare}"), format!("{bare} "), format!(" {bare} ")]
            .map(Rc::from)
            .into();
    if let Some(usage) = usage {
        texts.extend(
            candidate_texts(machine, path.place, cx, usize::MAX, usage.follow, |_| true)?
                .into_iter()
                .map(|(text, _)| text),
        );
    }
    texts.sort_unstable();
    texts.dedup();
    Ok(texts)
}
