//! XSLT's namespace fix-up: in a tree that is being built, each prefix must stand for one namespace on its element.

use super::{NodeKind, TreeBuilder};
use crate::hashing::HashSet;
use crate::read::{Atom, Names, QName};

impl TreeBuilder {
    fn bound_here(&self, prefix: Atom) -> Option<Atom> {
        self.tree.declarations(self.current()).find(|own| own.0 == prefix).map(|own| own.1)
    }

    /// A prefix like `taken` that the open element does not bind.
    fn fresh_prefix(&self, taken: Atom, names: &Names) -> Atom {
        let stem = if taken == Atom::EMPTY { "ns".to_owned() } else { format!("{}_", names.text(taken)) };
        let mut numbered = (0..).map(|number| names.atom(&format!("{stem}{number}")));
        numbered.find(|&prefix| self.bound_here(prefix).is_none()).unwrap_or(taken)
    }

    /// Declares the namespace of an attribute for the open element. Gives its name, with a prefix that may be another.
    pub fn declare_for_attribute(&mut self, name: QName, names: &Names) -> QName {
        let namespace = names.namespace(name.name);
        let prefix = match namespace {
            Atom::EMPTY => return name,
            Atom::XML_NAMESPACE => return QName { prefix: Atom::XML_PREFIX, ..name },
            _ => name.prefix,
        };
        let is_usable = prefix != Atom::EMPTY && prefix != Atom::XML_PREFIX && names.text(prefix) != "xmlns";
        let prefix = match self.bound_here(prefix) {
            Some(bound) if is_usable && bound == namespace => return name,
            None if is_usable => prefix,
            _ => match self.tree.declarations(self.current()).find(|own| own.1 == namespace && own.0 != Atom::EMPTY) {
                Some((prefix, _)) => return QName { prefix, ..name },
                None => self.fresh_prefix(if is_usable { prefix } else { Atom::EMPTY }, names),
            },
        };
        self.declare(prefix, namespace);
        QName { prefix, ..name }
    }

    /// Takes the namespaces that are in scope on the open element from those of its children that do not declare them.
    pub fn disinherit(&mut self) {
        let (tree, parent) = (&self.tree, self.current());
        let around = std::iter::successors(Some(parent), |&at| tree.parent(at));
        let inherited: HashSet<Atom> = around.flat_map(|at| tree.declarations(at)).map(|own| own.0).collect();
        let children = (parent + 1..tree.size())
            .filter(|&at| tree.kind(at) == NodeKind::Element && tree.parent(at) == Some(parent));
        let lacks = |child, prefix| tree.declarations(child).all(|own| own.0 != prefix);
        let taken: Vec<_> = children
            .flat_map(|child| inherited.iter().map(move |&prefix| (child, prefix, Atom::EMPTY)))
            .filter(|&(child, prefix, _)| parent != 0 && lacks(child, prefix))
            .collect();
        let first = tree.declarations.partition_point(|own| own.0 <= parent);
        self.tree.declarations.extend(taken);
        self.tree.declarations[first..].sort_by_key(|own| own.0);
    }

    /// Gives another prefix to the open element and its attributes, if they use this one for another namespace.
    pub fn free_prefix(&mut self, prefix: Atom, namespace: Atom, names: &Names) {
        if prefix == Atom::EMPTY
            || !self.takes_attributes()
            || self.bound_here(prefix).is_none_or(|bound| bound == namespace)
        {
            return;
        }
        let (element, fresh) = (self.current(), self.fresh_prefix(prefix, names));
        let declared = self.tree.declarations.iter_mut().rev().take_while(|own| own.0 == element).map(|own| &mut own.1);
        let used = self.tree.prefixes.iter_mut().rev().take_while(|own| own.0 >= element).map(|own| &mut own.1);
        declared.chain(used).filter(|own| **own == prefix).for_each(|own| *own = fresh);
    }
}
