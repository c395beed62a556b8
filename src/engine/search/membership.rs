//! The start and the end of a search: from the rules' start to the paths that survive, and from those to a result.

use super::Machine;
use crate::engine::failure::Failure;
use crate::engine::interpret::{Job, Origin, Target};
use crate::engine::search::compare::{
    Body, OutputDocument, first_path, hold_document, hold_list, note_cheapest, require_right_secondaries,
};
use crate::engine::search::paths::{Context, Matcher, Path, Paths, UNSETTLED};
use crate::engine::search::unknown::{end_global_cells, require_one_instant};
use crate::transducer::{Follow, Site};
use crate::tree::DagId;
use crate::xpath::{Interrupt, Res};

/// The result of the search.
#[derive(Debug)]
pub enum Membership {
    /// With the branches of the rules that were used, if coverage was asked for.
    Member(Vec<u32>),
    NotMember(Option<Box<Failure>>),
    Unknown(Site, String),
}

/// Is the list `output` of the machine's dag one that the rules give? `depth` is that of its records, if more
/// of them are still to come.
pub fn decide<'r>(machine: &mut Machine<'r>, output: DagId, depth: Option<usize>) -> Res<Membership> {
    machine.search.window.open(depth);
    machine.search.sets.set_output(output);
    let (focus, document, origin) = (machine.root_focus(), principal_document(machine, output), root_origin(machine));
    let body = Body::Rules(Job::new(&machine.rules.start, &focus, Follow::End));
    let start = first_path(machine, output)?;
    let ends = hold_document(machine, start, document, body, origin)?;
    conclude(machine, ends, origin)
}

/// Is `output` the list `only`, which is all that the rules give?
pub fn compare_with_only<'r>(machine: &mut Machine<'r>, only: DagId, output: DagId) -> Res<Membership> {
    if only == output {
        return Ok(Membership::Member(Vec::new()));
    }
    let (origin, document) = (root_origin(machine), principal_document(machine, output));
    let ends = hold_list(machine, Path::at(output), document, origin, |machine, matcher, _| {
        let nodes: Vec<DagId> = machine.dag.siblings(only).collect();
        nodes
            .into_iter()
            .try_for_each(|node| if matcher.is_dead() { Ok(()) } else { machine.copy_dag_tree(node, origin, matcher) })
    })?;
    conclude(machine, ends, origin)
}

fn principal_document<'r>(machine: &Machine<'r>, list: DagId) -> OutputDocument<'r> {
    OutputDocument { number: 0, list, output: &machine.rules.output }
}

/// Checks what is left to check once the whole output has been given.
fn conclude<'r>(machine: &mut Machine<'r>, paths: Paths, origin: Origin) -> Res<Membership> {
    let reached = machine.search.documents.reach();
    let mut matcher =
        Matcher { paths, cx: Context::list(reached, machine.setup.form.leeway, machine.setup.form.leeway) };
    for rhs in &machine.rules.ending {
        let focus = machine.root_focus();
        matcher.freely(machine, |machine, free| machine.walk(Job::new(rhs, &focus, Follow::End), free))?;
    }
    if !matcher.is_dead() {
        machine.evaluate_strict_globals()?;
        end_global_cells(&mut matcher, machine, Origin { site: machine.rules.start.site, ..origin })?;
        require_right_secondaries(&mut matcher, machine);
        require_one_instant(&mut matcher, machine, origin)?;
    }
    note_cheapest(machine, &matcher.paths);
    membership_of(machine, matcher.paths)
}

fn root_origin<'r>(machine: &mut Machine<'r>) -> Origin {
    Origin { site: root_site(machine), node: machine.input.root() }
}

/// The rule that the output as a whole comes from.
fn root_site<'r>(machine: &mut Machine<'r>) -> Site {
    let state =
        machine.rules.start.call().and_then(|call| call.state()).filter(|_| machine.input.root().as_list().is_none());
    let template =
        state.and_then(|state| machine.template_for(state, machine.input.root(), 0..u32::MAX).ok().flatten());
    template.map_or(machine.rules.start.site, |template| machine.rules.template(template).site)
}

fn membership_of<'r>(machine: &mut Machine<'r>, paths: Paths) -> Res<Membership> {
    let start = machine.rules.start.site;
    let is_belied =
        |path: &Path| machine.world.guesses.are_belied(|mark| machine.search.store.text_of(path.bound, mark));
    let sure: Vec<&Path> = paths.iter().filter(|path| path.notes.doubt.is_none() && !is_belied(path)).collect();
    if !sure.is_empty() {
        let mut used: Vec<u32> = sure
            .iter()
            .flat_map(|path| machine.search.store.maps.entries(path.notes.used))
            .map(|entry| entry.0 - 1)
            .collect();
        used.sort_unstable();
        used.dedup();
        return Ok(Membership::Member(used));
    }
    if machine.search.window.is_starved() {
        return Interrupt::NeedsWhole.raise();
    }
    if let Some(fault) = machine.search.failures.take_error() {
        return Err(fault);
    }
    let on_ids = "the rules compare a generated id with other text, and the outcome depends on what the id is";
    Ok(match (paths.first(), machine.search.failures.take_doubt()) {
        (Some(path), _) => match path.notes.doubt {
            Some(site) => Membership::Unknown(site.get() - 1, UNSETTLED.into()),
            None => Membership::Unknown(start, on_ids.into()),
        },
        (None, Some((origin, why))) => Membership::Unknown(origin.site, why),
        (None, None) if machine.world.guesses.are_doubtful => Membership::Unknown(start, on_ids.into()),
        (None, None) => Membership::NotMember(machine.search.failures.take_furthest().map(Box::new)),
    })
}
