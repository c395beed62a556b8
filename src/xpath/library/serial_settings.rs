//! The settings of `fn:serialize`, which come as a map or as a `serialization-parameters` element.


use super::Context;
use crate::atomic::Atomic;
use crate::output::{Method, Output, is_parameter_list};
use crate::xpath::{Interrupt, Item, Map, Prefixes, Res, Value};

pub fn settings(cx: &mut Context<'_>, given: Option<Item>) -> Res<Output> {
    let mut output = Output::later();
    (output.method, output.omit_declaration, output.indent) = (Some(Method::Xml), true, Some(false));
    settings_over(cx, given, output)
}

/// The settings of `output`, but for those that are given.
pub fn settings_over(cx: &mut Context<'_>, given: Option<Item>, mut output: Output) -> Res<Output> {
    let world = cx.world();
    match given {
        None => {}
        Some(Item::Map(map)) => read_map(cx, &map, &mut output)?,
        Some(Item::Node(node)) if is_parameter_list(&world.forest, node, &world.names) => {
            output.read_parameters(&world.forest, node, &world.names).or_else(|why| Interrupt::coded("SEPM0017", why))?
        }
        Some(other) => {
            let given = other.described();
            return Interrupt::coded("XPTY0004", format!("{given} cannot give the parameters of serialize()"));
        }
    }
    Ok(output)
}

fn read_map(cx: &mut Context<'_>, map: &Map, output: &mut Output) -> Res<()> {
    let names = cx.world().names.clone();
    for (key, value) in map.entries() {
        match (key.as_text().map_or("", |name| name), value) {
            ("use-character-maps", Value::Item(Item::Map(characters))) => {
                for (character, replacement) in characters.entries() {
                    let replacement = cx.eval.atomize(replacement.clone())?;
                    let mapped = output.map_character(&character.string(), replacement.as_text().map_or("", |text| text));
                    mapped.or_else(|why| Interrupt::coded("SEPM0016", why))?;
                }
            }
            (name, _) if Output::is_parameter(name) => {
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

