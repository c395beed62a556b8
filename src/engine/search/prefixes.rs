//! `--strict namespaces`: each name's prefix, and each element's namespaces in scope, wherever XSLT fixes them.
//!
//! An element is held against its parent in the output. It must bind all that the rules give it, and whatever else
//! it has in scope must come from that parent, or be needed by one of its attributes.

use super::failure::Expected;
use super::state::{Context, Matcher};
use crate::engine::machine::Machine;
use crate::engine::produce::{Namespaces, ResultScope};
use crate::engine::walk::Origin;
use crate::read::{Atom, QName};
use crate::tree::{DagId, TagId};

/// What the rules want, and what the output has.
type Difference = (String, String);

impl Machine<'_> {
    fn bound_at(&self, tag: TagId, prefix: Atom) -> Atom {
        self.dag.scope(tag).find(|binding| binding.0 == prefix).map_or(Atom::EMPTY, |binding| binding.1)
    }

    fn declaration(&self, prefix: Atom, namespace: Atom) -> String {
        let names = self.setup.names;
        match namespace {
            Atom::EMPTY => format!("no {}", names.declaration(prefix)),
            _ => format!("{}=\"{}\"", names.declaration(prefix), names.text(namespace)),
        }
    }

    /// The bindings that the rules give the element whose scopes these are. Of two for one prefix the first counts.
    fn given_bindings(&self, scopes: &[ResultScope<'_>], name: QName) -> Vec<(Atom, Atom)> {
        let mut bindings = vec![(name.prefix, self.setup.names.namespace(name.name))];
        for scope in scopes {
            match scope.namespaces {
                Namespaces::Listed(listed) => bindings.extend(listed),
                Namespaces::Copied(node) => bindings.extend(self.world.forest.namespaces(node)),
                Namespaces::One(prefix, namespace) => bindings.push((prefix, namespace)),
                Namespaces::None | Namespaces::Kept(_) => {}
            }
        }
        let mut seen = ahash::AHashSet::from([Atom::XML_PREFIX]);
        bindings.retain(|binding| seen.insert(binding.0));
        bindings
    }

    /// `own` is the index of the element's first scope.
    fn namespace_difference(&self, tag: TagId, own: usize) -> Option<Difference> {
        let (names, (outer, scopes)) = (self.setup.names, self.scopes.split_at(own));
        let name = QName { name: self.dag.name(tag), ..scopes.first()?.name? };
        let is_fixed = !self.rules.has_aliases && !matches!(scopes[0].namespaces, Namespaces::Kept(_));
        let mut shown = self.dag.written_names(tag).collect::<Vec<_>>();
        let found = shown.pop().filter(|_| is_fixed)?;
        if found != name {
            return Some((format!("<{}>", names.written(name)), format!("<{}>", names.written(found))));
        }
        let given = self.given_bindings(scopes, name);
        if let Some(&(prefix, namespace)) = given.iter().find(|given| self.bound_at(tag, given.0) != given.1) {
            return Some((self.declaration(prefix, namespace), self.declaration(prefix, self.bound_at(tag, prefix))));
        }
        let parent = outer.iter().rev().find_map(|scope| scope.shown);
        let inherited = |prefix| parent.map_or(Atom::EMPTY, |parent| self.bound_at(parent, prefix));
        let is_explained = |prefix: Atom| {
            given.iter().any(|given| given.0 == prefix)
                || prefix == Atom::XML_PREFIX
                || prefix != Atom::EMPTY && shown.iter().any(|attribute| attribute.prefix == prefix)
                || self.bound_at(tag, prefix) == inherited(prefix)
        };
        let (prefix, _) = self.dag.scope(tag).find(|binding| !is_explained(binding.0))?;
        Some((self.declaration(prefix, inherited(prefix)), self.declaration(prefix, self.bound_at(tag, prefix))))
    }

    /// A processor makes up a prefix where the attribute has none, or where its own is taken.
    fn prefix_difference(&self, tag: TagId, name: QName) -> Option<Difference> {
        let names = self.setup.names;
        let found = self.dag.written_names(tag).find(|found| found.name == name.name && found.prefix != Atom::EMPTY)?;
        let is_free = [Atom::EMPTY, names.namespace(name.name)].contains(&self.bound_at(tag, name.prefix));
        (found != name && name.prefix != Atom::EMPTY && is_free && !self.rules.has_aliases).then(|| {
            (format!("the attribute {}", names.written(name)), format!("the attribute {}", names.written(found)))
        })
    }
}

impl Matcher {
    /// For the element `list`, whose content has been compared. It stands in `outer`.
    #[cold]
    pub(super) fn check_namespaces(
        &mut self,
        machine: &mut Machine<'_>,
        outer: &Context,
        list: DagId,
        own: usize,
        origin: Origin,
    ) {
        let Some(tag) = self.cx.tag.filter(|_| !self.states.is_empty()) else { return };
        let of_attributes = machine.scopes[own..].iter().filter_map(|scope| scope.attribute);
        let difference = machine.namespace_difference(tag, own);
        let Some((expected, found)) =
            difference.or_else(|| of_attributes.into_iter().find_map(|name| machine.prefix_difference(tag, name)))
        else {
            return;
        };
        if outer.is_in_value {
            machine.give_up(origin, "which namespaces are in scope here depends on where this value is copied to");
        }
        let reached = Context { floor: self.cx.end, ..*outer };
        reached.fail(machine, list.into(), origin, |_| Expected::Instead { expected, found, what: "namespaces" });
        self.states.clear();
    }
}
