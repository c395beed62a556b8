//! Functions that give nodes: `id`, `key`, `document`, `node-set` and EXSLT's sets.

use super::Function;
use crate::hashing::HashSet;
use crate::read::Name;
use crate::read::chars::is_blank;
use crate::tree::{Node, NodeKind};
use crate::xpath::ast::{Call, Expr, Type};
use crate::xpath::marks::{self, Mark};
use crate::xpath::paths::put_in_order;
use crate::xpath::{Base, CellId, Eval, Focus, Fragment, Host, Interrupt, Provenance, Res, Value, Version};

impl<H: Host> Eval<'_, H> {
    pub(in crate::xpath) fn call_nodes(&mut self, call: &Call, focus: &Focus, out: &mut Vec<Node>) -> Res<()> {
        let (arguments, from) = (call.arguments.as_slice(), out.len());
        self.require_function(call)?;
        match call.function {
            Function::Library(declaration) => {
                out.extend_from_slice(self.call_library(declaration, call, focus)?.as_nodes().unwrap_or_default())
            }
            Function::Current => out.push(focus.current),
            Function::Id => self.elements_by_id(&arguments[0], focus, out)?,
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
                let mut seen = HashSet::default();
                self.each_text(&arguments[0], focus, |_, text, node| {
                    out.extend(node.filter(|_| seen.insert(text.clone())));
                    Ok(())
                })?;
                if seen.iter().any(|text| self.has_marks(text)) {
                    self.world_mut().guesses.take_to_differ(seen.iter().map(String::as_str));
                }
            }
            Function::Highest | Function::Lowest => self.with_nodes(&arguments[0], focus, |eval, nodes| {
                let extreme = eval.extreme(nodes, call.function == Function::Highest)?;
                for &node in nodes {
                    out.extend(Some(node).filter(|_| eval.node_as_number(node).is_ok_and(|own| own == extreme)));
                }
                Ok(())
            })?,
            Function::Tokenize | Function::Split => self.tokens(call, focus, out)?,
            Function::Replace => self.replace(call, focus, out)?,
            Function::Map(scope) => self.map(scope, call, focus, out)?,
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

    pub(in crate::xpath) fn with_two_sets<R>(
        &mut self,
        arguments: &[Expr],
        focus: &Focus,
        work: impl FnOnce(&[Node], &[Node]) -> R,
    ) -> Res<R> {
        self.with_nodes(&arguments[0], focus, |eval, left| {
            eval.with_nodes(&arguments[1], focus, |_, right| Ok(work(left, right)))
        })
    }

    fn elements_by_id(&mut self, ids: &Expr, focus: &Focus, out: &mut Vec<Node>) -> Res<()> {
        let root = self.whole_root(focus.node)?;
        self.each_text(ids, focus, |eval, text, _| eval.world_mut().find_ids(root, text.split_ascii_whitespace(), out))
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
            Err(message) if call.dialect.version == Version::One => Interrupt::fault(message),
            Err(message) => Interrupt::coded("XTDE1390", message),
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
            out.extend(eval.host.document(
                &reference,
                base.or(node).map_or(Base::RuleFile(call.file), Base::Document),
                provenance,
            )?);
            Ok(())
        })
    }

    /// The root of a fragment that is used as a node-set, if this processor allows that. Any other value stays.
    #[inline]
    pub(in crate::xpath) fn fragment_as_node(&mut self, value: Value) -> Res<Value> {
        let is_fragment = matches!(value, Value::Fragment(_) | Value::Cell(_));
        if is_fragment && self.world().processor.ask(|profile| profile.takes_fragments_as_nodes) {
            return Ok(self.as_node(&value)?.map_or(value, Value::Node));
        }
        Ok(value)
    }

    /// The root of a fragment, or a text node for any other value.
    pub(in crate::xpath) fn as_node(&mut self, value: &Value) -> Res<Option<Node>> {
        let fragment = match value {
            Value::Cell(cell) => self.host.fragment(*cell)?,
            Value::Fragment(fragment) => fragment.clone(),
            _ => self.with_buffer(|eval, text| {
                eval.write_value(value, text).map(|()| Fragment::Text(text.as_str().into()))
            })?,
        };

        // Chosen text is put in: whether a text node is there at all can depend on it, and so can whatever is cached.
        let (mut chosen, exposed) = (Vec::new(), std::cell::LazyCell::new(|| cells_in_blanks(&fragment)));
        for cell in marks::cells(if self.world().marked { fragment.all_text() } else { "" }) {
            if self.host.may_stay_open(cell, &|| exposed.contains(&cell)) {
                continue;
            }
            let mut text = String::new();
            Mark::Cell(cell).write(&mut text);
            self.settle_cells(&mut text)?;
            chosen.push((cell, text));
        }
        drop(exposed);
        let world = self.world_mut();
        world.spend(16 + if chosen.is_empty() { 0 } else { fragment.bytes() / 8 })?;
        let root = world.indexes.root_of(&mut world.forest, fragment, chosen);
        let has_text = world.forest.tree(root).size() > 1;
        Ok(if matches!(value, Value::Cell(_) | Value::Fragment(_)) { Some(root) } else { has_text.then(|| root.at(1)) })
    }
}

/// The cells that decide whether a text node is blank, or there at all.
fn cells_in_blanks(fragment: &Fragment) -> HashSet<CellId> {
    let tree = fragment.clone().into_tree();
    let texts = (0..tree.size()).filter(|&node| tree.kind(node) == NodeKind::Text).map(|node| tree.value(node));
    let is_solid = |piece| matches!(piece, marks::Piece::Text(plain) if !is_blank(plain));
    texts.filter(|text| !marks::pieces(text).any(is_solid)).flat_map(marks::cells).collect()
}
