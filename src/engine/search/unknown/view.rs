//! What XPath gets to see of the values that one path has chosen. It sees a value only if the output shows all of it.

use std::rc::Rc;

use crate::engine::build::Builder;
use crate::engine::interpret::{Content, Origin};
use crate::engine::search::Machine;
use crate::engine::search::paths::{Key, Known, Stretch, viewed};
use crate::read::{Atom, Name};
use crate::xpath::marks::Mark;
use crate::xpath::{CellId, Fragment, Res};

pub fn viewed_text(machine: &mut Machine<'_>, mark: Mark) -> Option<Rc<str>> {
    let text = machine.search.store.text_of(machine.search.store.view()?, mark);
    if matches!(mark, Mark::Cell(cell) if text.as_ref().is_some_and(|text| is_guess_at_line_ends(machine, cell, text)))
    {
        return None;
    }
    machine.world.choice_reads += u64::from(text.is_some());
    match mark {
        Mark::Cell(cell) if text.is_none() && !cell.is_assumption() => match viewed(machine, Key::Cell(cell))? {
            Known::Stretch(stretch) if stretch.is_exact() && !machine.rules.subtleties().unescapes => {
                stretch.string(machine)
            }
            _ => None,
        },
        _ => text,
    }
}

pub fn viewed_fragment(machine: &mut Machine<'_>, cell: CellId) -> Res<Option<Fragment>> {
    Ok(match viewed(machine, Key::Cell(cell)) {
        Some(Known::Value(Fragment::Text(text)) | Known::Text(text)) if is_guess_at_line_ends(machine, cell, &text) => {
            None
        }
        Some(Known::Value(fragment)) => Some(fragment),
        Some(Known::Text(text)) if machine.cells[cell].textual => Some(Fragment::Text(text)),
        Some(Known::Stretch(stretch))
            if stretch.is_exact() && shows_all_nodes(machine) && machine.setup.form.is_verbatim() =>
        {
            let mut builder = Builder::tree(machine);
            stretch.write(machine, Origin { site: 0, node: machine.input.root() }, &mut builder)?;
            Some(builder.finish()).filter(|fragment| !may_differ_in_prefixes(machine, fragment))
        }
        _ => None,
    })
}

/// Plain text does not show which line ends an argument has.
fn is_guess_at_line_ends(machine: &Machine<'_>, cell: CellId, text: &str) -> bool {
    machine.setup.form.is_plain_text() && matches!(machine.cells[cell].content, Content::Hole) && text.contains('\n')
}

/// Whether a copy of a value shows each of its nodes as the kind that it is.
pub fn shows_all_nodes(machine: &Machine<'_>) -> bool {
    machine.setup.shows_all_remarks() && !machine.rules.subtleties().unescapes
}

/// Whether XPath could tell this tree from the output apart from the value that gave it.
fn may_differ_in_prefixes(machine: &Machine<'_>, fragment: &Fragment) -> bool {
    let Fragment::Tree(tree) = fragment else { return false };
    let rules = machine.rules.subtleties();
    let has_prefix = |name| machine.world.names.namespace(name) != Atom::EMPTY;
    let differs = |name| name == Name::XSI_TYPE || rules.reads_prefixes && has_prefix(name);
    rules.reads_namespaces || (1..tree.size()).map(|node| tree.name(node)).any(differs)
}

impl Stretch {
    pub fn string(self, machine: &mut Machine<'_>) -> Option<Rc<str>> {
        let mut flat = Builder::flat(machine);
        self.write(machine, Origin { site: 0, node: machine.input.root() }, &mut flat)
            .ok()
            .map(|()| flat.into_text().into())
    }
}

pub fn viewed_way(machine: &mut Machine<'_>, cell: CellId) -> Option<bool> {
    if let Known::Way(way) = viewed(machine, Key::Way(cell))? { Some(way) } else { None }
}
