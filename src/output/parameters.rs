//! Settings that come as a `serialization-parameters` element: from a parameter document, or to `fn:serialize`.

use std::sync::Arc;

use super::Output;
use crate::read::{Atom, Names};
use crate::tree::{Forest, Node, NodeKind};
use crate::xpath::Prefixes;

const NAMESPACE: &str = "http://www.w3.org/2010/xslt-xquery-serialization";

pub fn is_parameter_list(forest: &Forest, node: Node, names: &Names) -> bool {
    forest.kind(node) == NodeKind::Element && forest.name(node) == names.intern(NAMESPACE, "serialization-parameters")
}

impl Output {
    /// Whether [`Self::set_or_list`] takes it.
    pub fn is_parameter(name: &str) -> bool {
        Output::ATTRIBUTES.contains(&name) || Output::LATER_ATTRIBUTES.contains(&name) || Output::LISTS.contains(&name)
    }

    pub fn map_character(&mut self, character: &str, replacement: &str) -> Result<(), String> {
        let character = character.parse().map_err(|_| format!("`{character}` is not one character"))?;
        Arc::make_mut(&mut self.character_map).insert(character, replacement.to_owned());
        Ok(())
    }

    pub fn read_parameters(&mut self, forest: &Forest, list: Node, names: &Names) -> Result<(), String> {
        let tree = forest.tree(list);
        let attribute = |element, name| tree.attribute(element, names.intern("", name)).unwrap_or_default();
        let is_own = |&child: &u32| tree.kind(child) == NodeKind::Element && names.uri(tree.name(child)) == NAMESPACE;
        tree.children(list.index).filter(is_own).try_for_each(|parameter| match names.local(tree.name(parameter)) {
            "use-character-maps" => tree.children(parameter).filter(is_own).try_for_each(|entry| {
                self.map_character(attribute(entry, "character"), attribute(entry, "map-string"))
            }),
            name if Output::is_parameter(name) => {
                let spell = |atom: Atom| names.text(atom).to_owned();
                let bindings = forest.namespaces(list.at(parameter)).into_iter();
                let prefixes = Prefixes(bindings.map(|(prefix, uri)| (spell(prefix), spell(uri))).collect());
                self.set_or_list(name, attribute(parameter, "value"), &prefixes, names)
            }
            name => Err(format!("there is no serialization parameter `{name}`")),
        })
    }
}
