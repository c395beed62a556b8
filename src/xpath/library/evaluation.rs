//! Runs a call of a built-in function, and keeps marks from a body that knows nothing of them.

use std::sync::Arc;

use super::declaration::Body;
use super::{Arguments, Context, Declaration};
use crate::hashing::HashMap;
use crate::tree::Node;
use crate::xpath::marks::{self, Piece};
use crate::xpath::{Call, Eval, Focus, Host, Interrupt, Item, Map, Res, Value};

impl<H: Host> Eval<'_, H> {
    pub(in crate::xpath) fn call_library(
        &mut self,
        declaration: &Declaration,
        call: &Call,
        focus: &Focus,
    ) -> Res<Value> {
        let Body::Run(run) = declaration.body else { return Ok(Value::Empty) };
        if let Some(sum) = self.world_mut().plain_sum(call, focus.node) {
            return Ok(Value::Number(sum));
        }
        let mut arguments = Arguments(Default::default());
        let is_guarded = !declaration.traits.minds_marks;
        let mut work = 8;
        for (place, (argument, parameter)) in (1..).zip(call.arguments.iter().zip(&declaration.signature().parameters))
        {
            let role = || format!("argument {place} of {}()", declaration.usual_name());
            let value = self.operand_value(argument, focus)?;
            let value = self.convert(value, parameter, "XPTY0004", &role)?;
            let value = self.resolved(value)?;
            if is_guarded {
                // Such a body may well go through all of it.
                self.world_mut().make_room(value.len())?;
                work += value.as_text().map_or(0, |text| text.len());
            }
            arguments.0.push(if is_guarded { self.settled_value(value)? } else { value });
        }
        self.world_mut().visit(work)?;
        let result = run(&mut Context { eval: self, call, focus }, &arguments)?;
        let world = self.world_mut();
        let bytes = result.as_text().map_or(0, |text| text.len());
        world.check_size(bytes)?;
        world.visit(bytes / 2).map(|()| result)
    }

    /// The value without any mark, and with all of its nodes' descendants at hand.
    pub fn settled_value(&mut self, value: Value) -> Res<Value> {
        let world = self.world();
        let has_no_nodes = matches!(
            value,
            Value::Empty | Value::Boolean(_) | Value::Number(_) | Value::String(_) | Value::Item(Item::Atomic(_))
        );
        if !world.marked && (world.forest.open_levels() == 0 || has_no_nodes) {
            return Ok(value);
        }
        let mut is_ready = true;
        value.for_each_leaf(|leaf| {
            is_ready &= match leaf {
                Item::Node(node) => world.forest.open_level(*node).is_none() && self.first_mark(*node).is_none(),
                _ => !leaf.as_atomic().and_then(|atomic| atomic.as_text()).is_some_and(|text| self.has_marks(text)),
            }
        });
        if is_ready {
            return Ok(value);
        }
        self.world_mut().make_room(value.len())?;
        value.items().map(|item| self.nested(|eval| eval.settled_item(item))).collect()
    }

    fn settled_item(&mut self, item: Item) -> Res<Item> {
        Ok(match &item {
            Item::Atomic(atomic) => self.settled(atomic.clone(), true)?.into(),
            Item::Node(node) => self.settled_node(*node)?.into(),
            Item::Array(array) => {
                Item::array(array.0.iter().map(|own| self.settled_value(own.clone())).collect::<Res<_>>()?)
            }
            Item::Map(map) => {
                let settle = |(key, own): (&_, &Value)| {
                    Ok((self.settled(Clone::clone(key), true)?, self.settled_value(own.clone())?))
                };
                map.entries().map(settle).collect::<Res<Map>>()?.into()
            }
            Item::Function(_) => item,
        })
    }

    fn first_mark(&self, node: Node) -> Option<marks::Mark> {
        let world = self.world();
        let values = (!world.is_plain(node) && node.namespace == 0).then(|| world.forest.tree(node).values(node.index));
        let mut pieces = values.into_iter().flatten().filter(|text| marks::has_marks(text)).flat_map(marks::pieces);
        pieces.find_map(|piece| if let Piece::Mark(mark) = piece { Some(mark) } else { None })
    }

    /// The node's twin in a copy of its tree that has the text of each mark.
    fn settled_node(&mut self, node: Node) -> Res<Node> {
        if self.world().forest.open_level(node).is_some() {
            return Interrupt::NeedsWhole.raise();
        }
        let Some(mark) = self.first_mark(node) else { return Ok(node) };
        let (tree, mut texts) = (self.world().forest.tree(node).clone(), HashMap::default());
        for marked in tree.values(node.index).filter(|text| marks::has_marks(text)) {
            let mut text = marked.to_owned();
            self.settle_all(&mut text)?;
            texts.insert(marked, text);
        }
        self.world_mut().spend(16 + tree.bytes() / 8)?;
        let copy = tree.with_values(|text| texts.get(text).map_or(text, String::as_str).to_owned());
        // Where a text has come to nothing, the nodes no longer correspond.
        if copy.size() != tree.size() {
            return Interrupt::Depends(mark).raise();
        }
        Ok(self.world_mut().forest.add(Arc::new(copy)).at(node.index))
    }
}
