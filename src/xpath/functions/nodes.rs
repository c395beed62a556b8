//! Functions that give nodes: `id`, `key`, `document`, `node-set` and EXSLT's sets.

use std::sync::Arc;

use ahash::AHashSet;

use super::Function;
use crate::read::Name;
use crate::tree::{Node, TreeBuilder};
use crate::xpath::ast::{Call, Expr, Type};
use crate::xpath::paths::put_in_order;
use crate::xpath::{Eval, Focus, Fragment, Host, Interrupt, Provenance, Res, Value};

impl<H: Host> Eval<'_, H> {
    pub(in crate::xpath) fn call_nodes(&mut self, call: &Call, focus: &Focus, out: &mut Vec<Node>) -> Res<()> {
        let (arguments, from) = (call.arguments.as_slice(), out.len());
        match call.function {
            Function::Current => out.push(focus.current),
            Function::Id => {
                let root = self.whole_root(focus.node)?;
                self.each_text(&arguments[0], focus, |eval, text, _| {
                    let world = eval.world_mut();
                    out.extend(
                        text.split_ascii_whitespace()
                            .filter_map(|id| world.indexes.element_by_id(&world.forest, root, id)),
                    );
                    Ok(())
                })?;
            }
            Function::Key(_) => self.each_keyed(call, focus, |nodes| out.extend_from_slice(nodes))?,
            Function::Document => self.documents(call, focus, out)?,
            Function::NodeSet => {
                let value = self.value(&arguments[0], focus)?;
                match value.as_nodes() {
                    Some(nodes) => out.extend_from_slice(nodes),
                    None => out.extend(self.as_node(&value)?),
                }
            }
            Function::Distinct => {
                let mut seen = AHashSet::new();
                self.each_text(&arguments[0], focus, |_, text, node| {
                    out.extend(node.filter(|_| seen.insert(text.clone())));
                    Ok(())
                })?;
            }
            Function::Highest | Function::Lowest => self.with_nodes(&arguments[0], focus, |eval, nodes| {
                let extreme = eval.extreme(nodes, call.function == Function::Highest)?;
                for &node in nodes {
                    out.extend(Some(node).filter(|_| eval.node_as_number(node).is_ok_and(|own| own == extreme)));
                }
                Ok(())
            })?,
            Function::Tokenize | Function::Split => self.tokens(call, focus, out)?,
            function => self.with_two_sets(arguments, focus, |left, right| {
                let pivot = right.first().map(|first| left.binary_search(first));
                match (function, pivot) {
                    (Function::Leading | Function::Trailing, None) => out.extend_from_slice(left),
                    (Function::Leading, Some(Ok(at))) => out.extend_from_slice(&left[..at]),
                    (Function::Trailing, Some(Ok(at))) => out.extend_from_slice(&left[at + 1..]),
                    (Function::Leading | Function::Trailing, _) => {}
                    _ => {
                        let shared = function == Function::Intersection;
                        out.extend(left.iter().filter(|node| right.binary_search(node).is_ok() == shared));
                    }
                }
            })?,
        }
        put_in_order(out, from);
        Ok(())
    }

    pub(super) fn with_two_sets<R>(
        &mut self,
        arguments: &[Expr],
        focus: &Focus,
        work: impl FnOnce(&[Node], &[Node]) -> R,
    ) -> Res<R> {
        self.with_nodes(&arguments[0], focus, |eval, left| {
            eval.with_nodes(&arguments[1], focus, |_, right| Ok(work(left, right)))
        })
    }

    /// The root of a node's tree, for a look-up that needs all of it.
    fn whole_root(&self, node: Node) -> Res<Node> {
        let forest = &self.world().forest;
        if forest.is_streamed(node) { Interrupt::NeedsWhole.raise() } else { Ok(forest.root(node)) }
    }

    /// Calls `visit` on the string value of each node of a node-set, or else on the value as a string.
    pub fn each_text(
        &mut self,
        expr: &Expr,
        focus: &Focus,
        mut visit: impl FnMut(&mut Self, &String, Option<Node>) -> Res<()>,
    ) -> Res<()> {
        let mut each_node = |eval: &mut Self, nodes: &[Node]| {
            let mut nodes_left = nodes.iter().copied();
            eval.any_text(nodes, |eval, text| {
                eval.settle_cells(text)?;
                visit(eval, text, nodes_left.next()).map(|()| false)
            })
        };
        if expr.static_type() == Type::Nodes {
            return self.with_nodes(expr, focus, each_node).map(drop);
        }
        let value = self.value(expr, focus)?;
        if let Some(nodes) = value.as_nodes() {
            return each_node(self, nodes).map(drop);
        }
        self.with_buffer(|eval, text| {
            eval.write_value(&value, text)?;
            eval.settle_cells(text)?;
            visit(eval, text, None)
        })
    }

    /// The name that an argument spells out.
    pub(super) fn named_by(&mut self, call: &Call, argument: usize, focus: &Focus) -> Res<Name> {
        self.with_plain(&call.arguments[argument], focus, |eval, text| match call.prefixes.expand(text.trim_ascii()) {
            Ok((uri, local)) => Ok(eval.world().names.intern(uri, local)),
            Err(message) => Interrupt::fault(message),
        })
    }

    fn each_keyed(&mut self, call: &Call, focus: &Focus, mut visit: impl FnMut(&[Node])) -> Res<()> {
        let name = if let Function::Key(Some(name)) = call.function { name } else { self.named_by(call, 0, focus)? };
        let root = self.whole_root(focus.node)?;
        self.each_text(&call.arguments[1], focus, |eval, value, _| {
            visit(eval.host.key(name, root, value)?.as_deref().unwrap_or_default());
            Ok(())
        })
    }

    pub(in crate::xpath) fn first_by_key(&mut self, call: &Call, focus: &Focus) -> Res<Option<Node>> {
        let mut first: Option<Node> = None;
        self.each_keyed(call, focus, |nodes| first = first.into_iter().chain(nodes.first().copied()).min())?;
        Ok(first)
    }

    fn documents(&mut self, call: &Call, focus: &Focus, out: &mut Vec<Node>) -> Res<()> {
        let base = match call.arguments.get(1).map(|base| self.first(base, focus)).transpose()? {
            Some(None) => return Ok(()),
            base => base.flatten(),
        };
        let is_fixed = self.host.is_fixed(&call.arguments[0]);
        self.each_text(&call.arguments[0], focus, |eval, reference, node| {
            let mut reference = reference.clone();
            eval.settle_all(&mut reference)?;
            let provenance = match (base, node) {
                _ if is_fixed => Provenance::Rules,
                (None, Some(_)) => Provenance::Base,
                _ => Provenance::Data,
            };
            out.push(eval.host.document(&reference, base.or(node).ok_or(call.file), provenance)?);
            Ok(())
        })
    }

    /// The root of a fragment, or a text node for any other value.
    fn as_node(&mut self, value: &Value) -> Res<Option<Node>> {
        let fragment = match value {
            Value::Cell(cell) => Some(self.host.fragment(*cell)?),
            Value::Fragment(fragment) => Some(fragment.clone()),
            _ => None,
        };
        let tree = match &fragment {
            Some(Fragment::Tree(tree)) => tree.clone(),
            _ => {
                let mut text = String::new();
                self.write_value(&fragment.clone().map_or(value.clone(), Value::Fragment), &mut text)?;
                let mut builder = TreeBuilder::default();
                builder.append_text(&text);
                Arc::new(builder.finish())
            }
        };
        // Whether a text node is there at all can depend on a chosen text.
        self.settle_cells(&mut tree.all_text().to_owned())?;
        let has_text = tree.size() > 1;
        let world = self.world_mut();
        world.spend(16)?;
        let root = world.indexes.root_of(&mut world.forest, tree);
        Ok(if fragment.is_some() { Some(root) } else { has_text.then(|| root.at(1)) })
    }
}
