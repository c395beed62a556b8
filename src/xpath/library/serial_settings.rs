//! The settings of `fn:serialize`, which come as a map or as a `serialization-parameters` element.

use std::sync::Arc;

use super::Context;
use crate::atomic::Atomic;
use crate::output::{Method, Output};
use crate::read::Atom;
use crate::tree::{Node, NodeKind};
use crate::xpath::{Interrupt, Item, Map, Prefixes, Res, Value};

const NAMESPACE: &str = "http://www.w3.org/2010/xslt-xquery-serialization";
const CHARACTER_MAPS: &str = "use-character-maps";

fn is_parameter(name: &str) -> bool {
    Output::ATTRIBUTES.contains(&name) || Output::LATER_ATTRIBUTES.contains(&name) || Output::LISTS.contains(&name)
}

pub fn settings(cx: &mut Context<'_>, given: Option<Item>) -> Res<Output> {
    let mut output = Output::later();
    (output.method, output.omit_declaration, output.indent) = (Some(Method::Xml), true, Some(false));
    let is_wanted = |node| {
        let (name, names) = (cx.world().forest.name(node), &cx.world().names);
        (names.uri(name), names.local(name)) == (NAMESPACE, "serialization-parameters")
    };
    match given {
        None => {}
        Some(Item::Map(map)) => read_map(cx, &map, &mut output)?,
        Some(Item::Node(node)) if is_wanted(node) => read_element(cx, node, &mut output)?,
        Some(other) => {
            let given = other.described();
            return Interrupt::coded("XPTY0004", format!("{given} cannot give the parameters of serialize()"));
        }
    }
    Ok(output)
}

fn map_character(output: &mut Output, character: &str, replacement: &str) -> Res<()> {
    let character =
        character.parse().or_else(|_| Interrupt::coded("SEPM0016", "a character map needs single characters"))?;
    Arc::make_mut(&mut output.character_map).insert(character, replacement.to_owned());
    Ok(())
}

fn read_map(cx: &mut Context<'_>, map: &Map, output: &mut Output) -> Res<()> {
    let names = cx.world().names.clone();
    for (key, value) in map.entries() {
        match (key.as_text().map_or("", |name| name), value) {
            (CHARACTER_MAPS, Value::Item(Item::Map(characters))) => {
                for (character, replacement) in characters.entries() {
                    let replacement = cx.eval.atomize(replacement.clone())?;
                    map_character(output, &character.string(), replacement.as_text().map_or("", |text| text))?;
                }
            }
            (name, _) if is_parameter(name) => {
                for part in cx.eval.atomize(value.clone())?.atomics() {
                    let written = match part {
                        Atomic::QName(name) => format!("Q{{{}}}{}", name.namespace, name.local).into(),
                        other => other.string(),
                    };
                    let set = output.set_or_list(name, &written, &Prefixes::default(), &names);
                    set.or_else(|why| Interrupt::coded("SEPM0016", why))?;
                }
            }
            _ => {}
        }
    }
    Ok(())
}

fn read_element(cx: &Context<'_>, parameters: Node, output: &mut Output) -> Res<()> {
    let (forest, names) = (&cx.world().forest, &cx.world().names);
    let tree = forest.tree(parameters);
    let attribute = |element, name| tree.attribute(element, names.intern("", name)).unwrap_or_default();
    let own_children = |parent| {
        let is_own = |&child: &u32| tree.kind(child) == NodeKind::Element && names.uri(tree.name(child)) == NAMESPACE;
        tree.children(parent).filter(is_own)
    };
    for parameter in own_children(parameters.index) {
        let set = match names.local(tree.name(parameter)) {
            CHARACTER_MAPS => {
                for entry in own_children(parameter) {
                    map_character(output, attribute(entry, "character"), attribute(entry, "map-string"))?;
                }
                Ok(())
            }
            name if is_parameter(name) => {
                let spell = |atom: Atom| names.text(atom).to_owned();
                let bindings = forest.namespaces(parameters.at(parameter)).into_iter();
                let prefixes = Prefixes(bindings.map(|(prefix, uri)| (spell(prefix), spell(uri))).collect());
                output.set_or_list(name, attribute(parameter, "value"), &prefixes, names)
            }
            name => Err(format!("there is no serialization parameter `{name}`")),
        };
        set.or_else(|why| Interrupt::coded("SEPM0017", why))?;
    }
    Ok(())
}
