//! Writing JSON from the XML that stands for it.

use super::options::flag;
use super::{Declaration, FUNCTIONS_NAMESPACE, declare};
use crate::atomic::{Atomic, AtomicType, json, parse_double, quoted, write_double};
use crate::hashing::HashSet;
use crate::read::Names;
use crate::read::chars::is_blank;
use crate::tree::{NodeKind, Tree, with_stack};
use crate::xpath::{Interrupt, Res, Value};

pub fn functions() -> Vec<Declaration> {
    vec![declare("fn:xml-to-json($input as node()?, $options as map(*) := ()) as xs:string?", |cx, args| {
        let Some(node) = args.node(0) else { return Ok(Value::Empty) };
        let indents = flag(cx, &args.map(1), "indent")?;
        let world = cx.world();
        let mut writer = Writer { tree: world.forest.tree(node), names: &world.names, indents, out: String::new() };
        match world.forest.kind(node) {
            NodeKind::Element => writer.value(node.index, 0)?,
            NodeKind::Root if let [only] = writer.members(node.index)?[..] => writer.value(only, 0)?,
            _ => return faulty("it is not one element"),
        }
        Ok(writer.out.into())
    })]
}

fn faulty<T>(why: impl std::fmt::Display) -> Res<T> {
    Interrupt::coded("FOJS0006", format!("the argument of xml-to-json() does not stand for JSON: {why}"))
}

fn boolean(text: &str) -> Res<bool> {
    match Atomic::parse(text, AtomicType::Boolean) {
        Ok(value) => Ok(value == Atomic::Boolean(true)),
        Err(fault) => faulty(fault.message),
    }
}

/// Deeper levels are indented no further, so that the text stays linear in the size of the tree.
const DEEPEST_INDENTATION: usize = 100;

struct Writer<'a> {
    tree: &'a Tree,
    names: &'a Names,
    indents: bool,
    out: String,
}

impl<'a> Writer<'a> {
    fn attribute(&self, element: u32, local: &str) -> Option<&'a str> {
        self.tree.attribute(element, self.names.intern("", local))
    }

    fn members(&self, parent: u32) -> Res<Vec<u32>> {
        let tree = self.tree;
        match tree.children(parent).find(|&child| tree.kind(child) == NodeKind::Text && !is_blank(tree.value(child))) {
            Some(text) => faulty(format!("the text {} stands among elements", quoted(tree.value(text)))),
            None => Ok(tree.children(parent).filter(|&child| tree.kind(child) == NodeKind::Element).collect()),
        }
    }

    fn value(&mut self, element: u32, depth: usize) -> Res<()> {
        let (tree, names) = (self.tree, self.names);
        let is_stray = |attribute: &u32| match (names.uri(tree.name(*attribute)), names.local(tree.name(*attribute))) {
            ("", local) => !["key", "escaped", "escaped-key"].contains(&local),
            (uri, _) => uri == FUNCTIONS_NAMESPACE,
        };
        if let Some(stray) = tree.attributes(element).find(is_stray) {
            return faulty(format!("it has an attribute `{}`", names.written(tree.qname(stray))));
        }
        let kind = Some(tree.name(element))
            .filter(|&name| names.uri(name) == FUNCTIONS_NAMESPACE)
            .map(|name| names.local(name));
        if matches!(kind, Some("map" | "array")) {
            return with_stack(|| self.container(element, kind == Some("map"), depth));
        }
        let (mut text, is_simple) =
            (String::new(), tree.children(element).all(|child| tree.kind(child) != NodeKind::Element));
        tree.write_string(element, &mut text);
        match kind.filter(|_| is_simple) {
            Some("null") if is_blank(&text) => self.out.push_str("null"),
            Some("boolean") => self.out.push_str(if boolean(&text)? { "true" } else { "false" }),
            Some("number") if let Some(value) = parse_double(&text).filter(|value| value.is_finite()) => {
                write_double(value, &mut self.out);
            }
            Some("string") => _ = self.string(&text, self.attribute(element, "escaped"))?,
            _ => return faulty(format!("<{}> with {} is no value", names.written(tree.qname(element)), quoted(&text))),
        }
        Ok(())
    }

    /// Gives the code points that it stands for.
    fn string(&mut self, text: &str, escaped: Option<&str>) -> Res<Vec<u32>> {
        if !escaped.map_or(Ok(false), boolean)? {
            json::write_string(text, &mut self.out);
            return Ok(text.chars().map(u32::from).collect());
        }
        let Some(points) = json::code_points(text).collect::<Option<Vec<_>>>() else {
            return Interrupt::coded("FOJS0007", format!("{} has an escape that JSON does not know", quoted(text)));
        };
        self.out.push('"');
        for &(point, spelling) in &points {
            if spelling.starts_with('\\') {
                self.out.push_str(spelling)
            } else {
                json::write_escaped(point, "\"/", &mut self.out)
            }
        }
        self.out.push('"');
        Ok(points.into_iter().map(|(point, _)| point).collect())
    }

    fn new_line(&mut self, depth: usize) {
        self.out.push('\n');
        self.out.push_str(&" ".repeat(depth.min(DEEPEST_INDENTATION)));
    }

    /// The indentation is Saxon's.
    fn container(&mut self, element: u32, is_map: bool, depth: usize) -> Res<()> {
        let (members, mut keys, space) =
            (self.members(element)?, HashSet::default(), if self.indents { " " } else { "" });
        if self.indents {
            self.new_line(depth + 1);
        }
        self.out.extend([if is_map { "{" } else { "[" }, space]);
        for (index, member) in members.into_iter().enumerate() {
            if index > 0 {
                self.out.push(',');
                if self.indents {
                    self.new_line(depth + 2);
                }
            }
            match self.attribute(member, "key") {
                _ if !is_map => {}
                None => return faulty("a member of a map has no key"),
                Some(key) if keys.insert(self.string(key, self.attribute(member, "escaped-key"))?) => {
                    self.out.extend([space, ":", space]);
                }
                Some(key) => return faulty(format!("a map has the key {} twice", quoted(key))),
            }
            self.value(member, depth + 1)?;
        }
        self.out.extend([space, if is_map { "}" } else { "]" }]);
        Ok(())
    }
}
