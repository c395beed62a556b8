//! What is left to check when a cell ends, before the paths forget it.

use super::assumptions::verify_assumptions;
use super::uses::{Use, run_definition};
use crate::engine::interpret::{Content, Origin, Progress, Target, documents_of, may_write};
use crate::engine::search::Machine;
use crate::engine::search::compare::match_written;
use crate::engine::search::paths::{Key, Matcher, merge};
use crate::transducer::Follow;
use crate::xpath::{CellId, Res};

pub fn end_local_cells(matcher: &mut Matcher, machine: &mut Machine<'_>, height: usize, origin: Origin) -> Res<()> {
    for cell in (height..machine.cells.count()).rev().map(|index| CellId(index as u32)) {
        if matcher.is_dead() {
            break;
        }
        check_ending(matcher, machine, cell, origin)?;
        if matcher.paths.iter().any(|path| path.bound.locals != Default::default()) {
            let keys = [Key::Cell(cell), Key::Way(cell)].into_iter();
            for key in keys.chain(machine.cells[cell].assumptions.iter().map(|&index| Key::Assumption(index, false))) {
                matcher.paths.iter_mut().for_each(|path| path.bound = machine.search.store.set(path.bound, key, None));
            }
            merge(machine, &mut matcher.paths)?;
        }
    }
    Ok(())
}

pub fn end_global_cells(matcher: &mut Matcher, machine: &mut Machine<'_>, origin: Origin) -> Res<()> {
    machine.cells.global_ids().rev().try_for_each(|cell| check_ending(matcher, machine, cell, origin))
}

/// What must hold before a cell ends: its assumptions are borne out, its documents are right, and it has some value.
fn check_ending<'r>(matcher: &mut Matcher, machine: &mut Machine<'r>, cell: CellId, origin: Origin) -> Res<()> {
    if !machine.cells[cell].assumptions.is_empty() {
        matcher.split(machine, |machine, one| verify_assumptions(one, machine, cell, origin))?;
    }
    let mut owes_documents = false;
    if may_write(machine, cell) && !matcher.is_dead() {
        let documents = documents_of(machine, cell)?;
        owes_documents = documents.is_none();
        match_written(matcher, machine, &documents.unwrap_or_default())?;
    }
    let own = &machine.cells[cell];
    let is_unbuilt = matches!(own.content, Content::Closure(_)) && !matches!(own.progress, Progress::Built(_));
    let summary = &machine.rules.summary;
    let needs_value = summary.strict && own.facts().may_fail || summary.fails_lazily && own.is_required;
    if !(is_unbuilt && needs_value || owes_documents) {
        return Ok(());
    }
    // A use has shown that there is a value, and has checked its documents. One that did not note itself cannot say
    // so for other paths.
    matcher.split(machine, |machine, one| {
        if machine.search.store.get(one.paths[0].bound, Key::Cell(cell)).is_some() {
            return Ok(());
        }
        one.freely(machine, |machine, free| {
            run_definition(free, machine, Use { cell, is_flat: false, follow: Follow::End, origin })
        })
    })
}
