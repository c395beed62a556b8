//! Settings that come as a map or a `serialization-parameters` element: to `fn:serialize`, or in a parameter document.

use std::sync::Arc;

use super::Output;
use crate::atomic::Atomic;
use crate::read::{Atom, Names};
use crate::tree::{Forest, Node, NodeKind, with_stack};
use crate::xpath::{Interrupt, Item, Map, Prefixes, Res, Value, World};

const NAMESPACE: &str = "http://www.w3.org/2010/xslt-xquery-serialization";

pub fn is_parameter_list(forest: &Forest, node: Node, names: &Names) -> bool {
    forest.kind(node) == NodeKind::Element && forest.name(node) == names.intern(NAMESPACE, "serialization-parameters")
}

/// A parameter's value as an attribute would have it.
fn spelled(world: &mut World, value: &Value) -> Res<String> {
    world.make_room(value.len())?;
    let mut text = String::new();
    for (index, item) in value.items().enumerate() {
        text.push_str(if index > 0 { " " } else { "" });
        match item {
            Item::Atomic(Atomic::QName(name)) => text.extend(["Q{", &name.namespace, "}", &name.local]),
            Item::Atomic(other) => other.write(&mut text),
            Item::Node(node) => world.write_string(node, &mut text)?,
            Item::Array(array) => {
                let members = array.0.iter().map(|member| with_stack(|| spelled(world, member)));
                text.push_str(&members.collect::<Res<Vec<_>>>()?.join(" "));
            }
            other => {
                return Interrupt::coded("XPTY0004", format!("{} is no serialization parameter", other.described()));
            }
        }
        world.check_size(text.len())?;
    }
    Ok(text)
}

impl Output {
    /// Whether [`Self::set_or_list`] takes it.
    fn is_parameter(name: &str) -> bool {
        Output::ATTRIBUTES.contains(&name) || Output::LATER_ATTRIBUTES.contains(&name) || Output::LISTS.contains(&name)
    }

    fn map_character(&mut self, character: &str, replacement: &str) -> Result<(), String> {
        let character = character.parse().map_err(|_| format!("`{character}` is not one character"))?;
        Arc::make_mut(&mut self.character_map).insert(character, replacement.to_owned());
        Ok(())
    }

    /// These settings, but for what a map or an element of parameters says.
    pub(super) fn overridden(&self, world: &mut World, given: Option<Item>) -> Res<Output> {
        let mut output = self.clone();
        match given {
            None => {}
            Some(Item::Map(map)) => output.read_map(world, &map)?,
            Some(Item::Node(node)) if is_parameter_list(&world.forest, node, &world.names) => output
                .read_parameters(&world.forest, node, &world.names)
                .or_else(|why| Interrupt::coded("SEPM0017", why))?,
            Some(other) => {
                let given = other.described();
                return Interrupt::coded("XPTY0004", format!("{given} cannot give the parameters of serialize()"));
            }
        }
        Ok(output)
    }

    fn read_map(&mut self, world: &mut World, map: &Map) -> Res<()> {
        let faulty = |why: String| Interrupt::coded("SEPM0016", why);
        for (key, value) in map.entries() {
            match (key.as_text().map_or("", |name| name), value) {
                ("use-character-maps", Value::Item(Item::Map(characters))) => {
                    for (character, replacement) in characters.entries() {
                        self.map_character(&character.string(), &spelled(world, replacement)?).or_else(faulty)?;
                    }
                }
                (name, _) if Output::is_parameter(name) && !value.is_empty() => {
                    self.set_or_list(name, &spelled(world, value)?, &Prefixes::default(), &world.names)
                        .or_else(faulty)?;
                }
                _ => {}
            }
        }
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
