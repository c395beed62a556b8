//! `--strict namespaces`: each name's prefix, and each element's namespaces in scope, wherever XSLT fixes them.
//!
//! An element is held against its parent in the output. It must bind all that the rules give it, and whatever else
//! it has in scope must come from that parent, or be needed by one of its attributes.

use super::scopes::ResultScope;
use crate::engine::failure::Expected;
use crate::engine::interpret::{Namespaces, Origin};
use crate::engine::search::Machine;
use crate::engine::search::paths::{Context, Matcher};
use crate::hashing::HashSet;
use crate::read::{Atom, QName};
use crate::tree::{DagId, TagId};

/// What the rules want, and what the output has.
type Mismatch = (String, String);

fn bound_at(machine: &Machine<'_>, tag: TagId, prefix: Atom) -> Atom {
    machine.dag.scope(tag).find(|binding| binding.0 == prefix).map_or(Atom::EMPTY, |binding| binding.1)
}

fn declaration_text(machine: &Machine<'_>, prefix: Atom, namespace: Atom) -> String {
    let names = machine.setup.names;
    match namespace {
        Atom::EMPTY => format!("no {}", names.declaration(prefix)),
        _ => format!("{}=\"{}\"", names.declaration(prefix), names.text(namespace)),
    }
}

/// The bindings that the rules give the element whose scopes these are. Of two for one prefix the first counts.
fn given_bindings(machine: &Machine<'_>, scopes: &[ResultScope<'_>], name: QName) -> Vec<(Atom, Atom)> {
    let mut bindings = vec![(name.prefix, machine.setup.names.namespace(name.name))];
    for scope in scopes {
        match scope.namespaces {
            Namespaces::Listed(listed) => bindings.extend(listed),
            Namespaces::Copied(node) => bindings.extend(machine.world.forest.namespaces(node)),
            Namespaces::One(prefix, namespace) => bindings.push((prefix, namespace)),
            Namespaces::None | Namespaces::Kept(_) => {}
        }
    }
    let mut seen = HashSet::from_iter([Atom::XML_PREFIX]);
    bindings.retain(|binding| seen.insert(binding.0));
    bindings
}

/// `own` is the index of the element's first scope.
fn namespace_difference(machine: &Machine<'_>, tag: TagId, own: usize) -> Option<Mismatch> {
    let (names, (outer, scopes)) = (machine.setup.names, machine.search.scopes.open.split_at(own));
    let name = QName { name: machine.dag.name(tag), ..scopes.first()?.name? };
    let is_fixed = !machine.rules.has_aliases && !matches!(scopes[0].namespaces, Namespaces::Kept(_));
    let mut shown = machine.dag.written_names(tag).collect::<Vec<_>>();
    let found = shown.pop().filter(|_| is_fixed)?;
    if found != name {
        return Some((format!("<{}>", names.written(name)), format!("<{}>", names.written(found))));
    }
    let given = given_bindings(machine, scopes, name);
    if let Some(&(prefix, namespace)) = given.iter().find(|given| bound_at(machine, tag, given.0) != given.1) {
        return Some((
            declaration_text(machine, prefix, namespace),
            declaration_text(machine, prefix, bound_at(machine, tag, prefix)),
        ));
    }
    let parent = outer.iter().rev().find_map(|scope| scope.shown);
    let inherited = |prefix| parent.map_or(Atom::EMPTY, |parent| bound_at(machine, parent, prefix));
    let is_explained = |prefix: Atom| {
        given.iter().any(|given| given.0 == prefix)
            || prefix == Atom::XML_PREFIX
            || prefix != Atom::EMPTY && shown.iter().any(|attribute| attribute.prefix == prefix)
            || bound_at(machine, tag, prefix) == inherited(prefix)
    };
    let (prefix, _) = machine.dag.scope(tag).find(|binding| !is_explained(binding.0))?;
    Some((
        declaration_text(machine, prefix, inherited(prefix)),
        declaration_text(machine, prefix, bound_at(machine, tag, prefix)),
    ))
}

/// A processor makes up a prefix where the attribute has none, or where its own is taken.
fn prefix_difference(machine: &Machine<'_>, tag: TagId, name: QName) -> Option<Mismatch> {
    let names = machine.setup.names;
    let found = machine.dag.written_names(tag).find(|found| found.name == name.name && found.prefix != Atom::EMPTY)?;
    let is_free = [Atom::EMPTY, names.namespace(name.name)].contains(&bound_at(machine, tag, name.prefix));
    (found != name && name.prefix != Atom::EMPTY && is_free && !machine.rules.has_aliases)
        .then(|| (format!("the attribute {}", names.written(name)), format!("the attribute {}", names.written(found))))
}

/// For the element `list`, whose content has been compared. It stands in `outer`.
#[cold]
pub fn check_namespaces(
    matcher: &mut Matcher,
    machine: &mut Machine<'_>,
    outer: &Context,
    list: DagId,
    own: usize,
    origin: Origin,
) {
    let Some(tag) = matcher.cx.tag.filter(|_| !matcher.paths.is_empty()) else { return };
    let of_attributes = machine.search.scopes.open[own..].iter().filter_map(|scope| scope.attribute);
    let difference = namespace_difference(machine, tag, own);
    let Some((expected, found)) =
        difference.or_else(|| of_attributes.into_iter().find_map(|name| prefix_difference(machine, tag, name)))
    else {
        return;
    };
    if outer.is_in_value {
        machine
            .search
            .failures
            .give_up(origin, "which namespaces are in scope here depends on where this value is copied to");
    }
    let reached = Context { floor: matcher.cx.end, ..*outer };
    reached.fail(machine, list.into(), origin, |_| Expected::Instead { expected, found, what: "namespaces" });
    matcher.paths.clear();
}
