//! Copies parts of one tree into another that is being built.

use super::{NodeKind, Tree, TreeBuilder};

impl TreeBuilder {
    /// Opens a copy of an element with its attributes, and with the namespaces that it declares if those are wanted.
    pub fn start_copy(&mut self, from: &Tree, element: u32, with_declarations: bool) {
        self.start_element(from.qname(element));
        for (prefix, namespace) in from.declarations(element).filter(|_| with_declarations) {
            self.declare(prefix, namespace);
        }
        for attribute in from.attributes(element) {
            let index = self.tree.size();
            self.tree.ids.extend(from.ids.binary_search(&attribute).ok().map(|_| index));
            self.tree.id_references.extend(from.id_references.binary_search(&attribute).ok().map(|_| index));
            self.add_attribute(from.qname(attribute), from.value(attribute));
        }
    }

    /// Adds copies of a node's children, each with all that is in it.
    pub fn copy_children(&mut self, from: &Tree, parent: u32) {
        let (mut at, mut open_ends) = (from.first_child(parent), Vec::new());
        while at < from.end(parent) {
            match from.kind(at) {
                NodeKind::Element => {
                    self.start_copy(from, at, true);
                    open_ends.push(from.end(at));
                }
                kind => self.leaf(kind, from.name(at), from.value(at)),
            }
            at = from.first_child(at);
            while open_ends.pop_if(|end| *end == at).is_some() {
                self.end_element();
            }
        }
    }

    pub fn copy_entities(&mut self, from: &Tree) {
        self.tree.unparsed_entities.clone_from(&from.unparsed_entities);
    }
}
