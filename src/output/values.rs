//! `fn:serialize`. Documents are written by the output methods; JSON and the adaptive method are here.

use std::fmt::Write;

use super::{Method, Output, Style, serialize};
use crate::atomic::{Atomic, AtomicType, json};
use crate::hashing::HashSet;
use crate::read::Encoding;
use crate::tree::{NodeKind, TreeBuilder, with_stack};
use crate::xpath::{Interrupt, Item, Res, Value, World, add_copy, usual_prefix};

/// `fn:serialize`. Neither the value nor the parameters may hold marks.
pub fn serialize_value(world: &mut World, value: &Value, parameters: Option<Item>) -> Res<String> {
    let defaults = Output { method: Some(Method::Xml), omit_declaration: true, indent: Some(false), ..Output::later() };
    serialize_over(&defaults, world, value, parameters)
}

/// The same, with other defaults.
pub fn serialize_over(defaults: &Output, world: &mut World, value: &Value, parameters: Option<Item>) -> Res<String> {
    let output = defaults.overridden(world, parameters)?;
    let mut writer = Writer { world, output: &output, out: String::new() };
    match output.method {
        Some(Method::Json) => writer.json(value, 0)?,
        Some(Method::Adaptive) => writer.adaptive_list(value, output.item_separator.as_deref().unwrap_or("\n"))?,
        _ => return document(world, value, &output),
    }
    Ok(writer.out)
}

/// The items as the content of one document.
pub(super) fn document(world: &mut World, value: &Value, output: &Output) -> Res<String> {
    let (mut builder, mut pending) = (TreeBuilder::default(), Vec::from_iter(value.items().rev()));
    // Whether the item before was an atomic value.
    let mut before: Option<bool> = None;
    while let Some(item) = pending.pop() {
        world.spend(1)?;
        if let Item::Array(array) = &item {
            world.make_room(array.0.iter().fold(0, |sum, member| member.len().saturating_add(sum)))?;
            pending.extend(array.0.iter().flat_map(Value::items).rev());
            continue;
        }
        let (forest, is_atomic) = (&world.forest, item.as_atomic().is_some());
        if let Some(was_atomic) = before.replace(is_atomic) {
            builder.append_text(output.item_separator.as_deref().unwrap_or(if was_atomic && is_atomic {
                " "
            } else {
                ""
            }));
        }
        match item {
            Item::Atomic(atomic) => builder.append_text(&atomic.string()),
            Item::Node(node) if !matches!(forest.kind(node), NodeKind::Attribute | NodeKind::Namespace) => {
                add_copy(&mut builder, forest, node)
            }
            _ => {
                return Interrupt::coded(
                    "SENR0001",
                    "an attribute, a namespace, a map or a function cannot be serialized by itself",
                );
            }
        }
        world.check_size(builder.tree().bytes())?;
    }
    let tree = builder.finish();
    world.spend(tree.bytes() / 8)?;
    let bytes =
        serialize(&tree, output, Style::Value, &world.names).or_else(|why| Interrupt::coded("SESU0007", why))?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}

struct Writer<'a> {
    world: &'a mut World,
    output: &'a Output,
    out: String,
}

impl Writer<'_> {
    fn pay(&mut self) -> Res<()> {
        self.world.spend(1)?;
        self.world.check_size(self.out.len())
    }

    fn node(&mut self, item: Item, method: Method) -> Res<String> {
        let mut output = self.output.clone();
        (output.method, output.omit_declaration) =
            (Some(method), output.omit_declaration || output.method == Some(Method::Json));
        output.indent = output.indent.filter(|_| self.output.method != Some(Method::Json));
        document(self.world, &item.into(), &output)
    }

    fn json_string(&mut self, text: &str) -> Res<()> {
        let encoding = Encoding::named(self.output.encoding.as_deref().unwrap_or("UTF-8"));
        let encoding = encoding.or_else(|why| Interrupt::coded("SESU0007", why))?;
        let text = self.output.normal_form.map_or_else(|| text.to_owned(), |form| form.apply(text));
        self.out.push('"');
        for c in text.chars() {
            match self.output.character_map.get(&c) {
                Some(replacement) => self.out.push_str(replacement),
                None if encoding.holds(c) => json::write_escaped(c.into(), "\"/", &mut self.out),
                None => c.encode_utf16(&mut [0; 2]).iter().for_each(|unit| _ = write!(self.out, "\\u{unit:04X}")),
            }
        }
        self.out.push('"');
        Ok(())
    }

    fn json(&mut self, value: &Value, depth: usize) -> Res<()> {
        self.pay()?;
        match value.item(0) {
            _ if value.len() > 1 => {
                return Interrupt::coded("SERE0023", format!("{} is no value of JSON", value.described()));
            }
            None => self.out.push_str("null"),
            Some(Item::Atomic(number)) if number.is_numeric() && !number.number().is_finite() => {
                return Interrupt::coded("SERE0020", format!("JSON has no number {}", number.string()));
            }
            Some(Item::Atomic(plain)) if plain.is_numeric() || plain.kind() == AtomicType::Boolean => {
                plain.write(&mut self.out)
            }
            Some(Item::Atomic(other)) => self.json_string(&other.string())?,
            Some(node @ Item::Node(_)) => {
                let text = self.node(node, self.output.node_method.unwrap_or(Method::Xml))?;
                self.json_string(&text)?;
            }
            Some(Item::Array(array)) => {
                self.json_members(['[', ']'], array.0.iter().map(|own| (None, own)).collect(), depth)?
            }
            Some(Item::Map(map)) => {
                self.json_members(['{', '}'], map.entries().map(|(key, own)| (Some(key), own)).collect(), depth)?
            }
            Some(Item::Function(_)) => return Interrupt::coded("SERE0021", "a function is no value of JSON"),
        }
        Ok(())
    }

    /// Indents as Saxon does: on one line if that is short and nothing in it is nested.
    fn json_members(
        &mut self,
        [open, close]: [char; 2],
        members: Vec<(Option<&Atomic>, &Value)>,
        depth: usize,
    ) -> Res<()> {
        let width = |(key, value): &(Option<&Atomic>, &Value)| {
            Some(key.map_or(1, |key| key.string().len() + 4) + value.item(0)?.as_atomic()?.string().len())
        };
        let is_short =
            members.len() < 2 || members.iter().map(width).sum::<Option<usize>>().is_some_and(|width| width <= 80);
        let gap = |depth: usize| match self.output.indent {
            Some(true) if is_short => " ".to_owned(),
            Some(true) => format!("\n{}", "  ".repeat(depth.min(100))),
            _ => String::new(),
        };
        let (inner, outer, mut seen) = (gap(depth + 1), gap(depth), HashSet::default());
        self.out.extend([open].into_iter().chain(inner.chars().filter(|_| members.is_empty())));
        for (index, (key, value)) in members.into_iter().enumerate() {
            self.out.extend([if index > 0 { "," } else { "" }, &inner]);
            if let Some(key) = key.map(Atomic::string) {
                if !seen.insert(key.clone()) && !self.output.allows_duplicate_names {
                    return Interrupt::coded("SERE0022", format!("a JSON object would have the key `{key}` twice"));
                }
                self.json_string(&key)?;
                self.out.push_str(if inner.starts_with('\n') { ": " } else { ":" });
            }
            with_stack(|| self.json(value, depth + 1))?;
        }
        _ = write!(self.out, "{outer}{close}");
        Ok(())
    }

    fn adaptive_list(&mut self, value: &Value, separator: &str) -> Res<()> {
        value.items().enumerate().try_for_each(|(index, item)| {
            self.out.push_str(if index > 0 { separator } else { "" });
            with_stack(|| self.adaptive(item))
        })
    }

    /// A value within a map or an array.
    fn adaptive_member(&mut self, value: &Value) -> Res<()> {
        let [open, close] = if value.len() == 1 { ["", ""] } else { ["(", ")"] };
        self.out.push_str(open);
        self.adaptive_list(value, ",").map(|()| self.out.push_str(close))
    }

    fn adaptive(&mut self, item: Item) -> Res<()> {
        self.pay()?;
        match item {
            Item::Atomic(atomic) => self.out.push_str(&literal(&atomic)),
            Item::Node(node) => {
                let (forest, names) = (&self.world.forest, &self.world.names);
                let name = match forest.kind(node) {
                    NodeKind::Attribute => names.written(forest.tree(node).qname(node.index)),
                    NodeKind::Namespace => names.declaration(forest.namespace_node(node).0).to_string(),
                    _ => return self.node(item, Method::Xml).map(|text| self.out.push_str(&text)),
                };
                let mut value = String::new();
                self.world.write_string(node, &mut value)?;
                let value = value.replace('&', "&amp;").replace('<', "&lt;").replace('"', "&#34;");
                _ = write!(self.out, "{name}=\"{value}\"");
            }
            Item::Array(array) => {
                self.out.push('[');
                for (index, member) in array.0.iter().enumerate() {
                    self.out.push_str(if index > 0 { "," } else { "" });
                    self.adaptive_member(member)?;
                }
                self.out.push(']');
            }
            Item::Map(map) => {
                self.out.push_str("map{");
                for (index, (key, value)) in map.entries().enumerate() {
                    self.out.extend([if index > 0 { "," } else { "" }, &literal(key), ":"]);
                    self.adaptive_member(value)?;
                }
                self.out.push('}');
            }
            Item::Function(function) => {
                let names = &self.world.names;
                let name = function.name.map_or("(anonymous-function)".into(), |name| {
                    let (uri, local) = (names.uri(name.name), names.local(name.name));
                    match usual_prefix(uri) {
                        Some(prefix) => format!("{prefix}:{local}"),
                        None => format!("Q{{{uri}}}{local}"),
                    }
                });
                _ = write!(self.out, "{name}#{}", function.signature.parameters.len());
            }
        }
        Ok(())
    }
}

/// An atomic value as an expression would spell it.
fn literal(value: &Atomic) -> String {
    match value {
        Atomic::Boolean(truth) => format!("{truth}()"),
        Atomic::QName(name) => format!("Q{{{}}}{}", name.namespace, name.local),
        Atomic::Double(number) if number.is_finite() => {
            let written = format!("{number:e}");
            if written.contains('.') { written } else { written.replace('e', ".0e") }
        }
        _ if let Some(text) = value.as_text() => format!("\"{}\"", text.replace('"', "\"\"")),
        _ if value.is_numeric() && value.kind() != AtomicType::Float => value.string().to_string(),
        _ => format!("{}(\"{}\")", value.kind().primitive(), value.string()),
    }
}
