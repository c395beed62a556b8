//! From items to atomic values and to text. Marks pass through all of it unread.

use std::rc::Rc;

use super::ast::{Expr, Type};
use super::forms::{Form, Operation};
use super::{Eval, Focus, Host, Interrupt, Item, Res, Value};
use crate::atomic::Atomic;
use crate::tree::{Node, NodeKind};

#[cold]
fn too_many<T>(role: &str, length: usize) -> Res<T> {
    Interrupt::coded("XPTY0004", format!("{role} takes at most one item, but gets {length}"))
}

impl<H: Host> Eval<'_, H> {
    /// A node's string value, which may hold marks.
    #[inline]
    pub fn node_text(&mut self, node: Node) -> Res<Rc<str>> {
        self.with_buffer(|eval, text| eval.write_node(node, text).map(|()| text.as_str().into()))
    }

    pub fn atomize_node(&mut self, node: Node) -> Res<Atomic> {
        let text = self.node_text(node)?;
        self.world_mut().visit(4)?;
        Ok(match self.world().forest.kind(node) {
            NodeKind::Comment | NodeKind::Instruction | NodeKind::Namespace => Atomic::String(text),
            _ => Atomic::Untyped(text),
        })
    }

    fn atomize_into(&mut self, value: &Value, out: &mut Vec<Item>, bytes: &mut usize) -> Res<()> {
        self.world_mut().make_room_beside(out.len(), value.len())?;
        for item in value.items() {
            match item {
                Item::Atomic(_) => out.push(item),
                Item::Node(node) => {
                    let atomic = self.atomize_node(node)?;
                    *bytes += atomic.bytes();
                    self.world().check_size(*bytes)?;
                    out.push(atomic.into());
                }
                Item::Array(array) => {
                    array.0.iter().try_for_each(|member| self.nested(|eval| eval.atomize_into(member, out, bytes)))?
                }
                _ => return Interrupt::coded("FOTY0013", format!("{} has no atomic value", item.described())),
            }
        }
        Ok(())
    }

    /// `fn:data`. Content that has not been built stays so: its text is then a mark.
    #[inline]
    pub fn atomize(&mut self, value: Value) -> Res<Value> {
        match &value {
            Value::Node(node) => self.atomize_node(*node).map(Value::from),
            Value::Fragment(_) | Value::Cell(_) => self.with_buffer(|eval, text| {
                eval.write_value(&value, text).map(|()| Atomic::Untyped(text.as_str().into()).into())
            }),
            Value::Items(items) if items.iter().all(|item| matches!(item, Item::Atomic(_))) => {
                self.world_mut().visit(items.len() / 4).map(|()| value)
            }
            Value::Nodes(_) | Value::Items(_) | Value::Item(Item::Map(_) | Item::Array(_) | Item::Function(_)) => {
                let mut items = Vec::new();
                self.atomize_into(&value, &mut items, &mut 0).map(|()| items.into())
            }
            _ => Ok(value),
        }
    }

    pub fn atomized(&mut self, expr: &Expr, focus: &Focus) -> Res<Value> {
        let value = self.operand_value(expr, focus)?;
        self.atomize(value)
    }

    /// The one atomic value of `expr`, if it has any. `role` names who wants it, should there be more.
    #[inline]
    pub fn atomic(&mut self, expr: &Expr, focus: &Focus, role: &str) -> Res<Option<Atomic>> {
        let value = self.atomized(expr, focus)?;
        if value.len() > 1 { too_many(role, value.len()) } else { Ok(value.atomics().next()) }
    }

    /// The value with the text of each chosen value put in, and with `ids_too` that of each generated id.
    #[inline]
    pub fn settled(&mut self, value: Atomic, ids_too: bool) -> Res<Atomic> {
        let Some(marked) = value.as_text().filter(|text| self.has_marks(text)) else { return Ok(value) };
        let mut text = marked.to_string();
        if ids_too {
            self.settle_all(&mut text)?
        } else {
            self.settle_cells(&mut text)?
        }
        Ok(match value {
            Atomic::Untyped(_) => Atomic::Untyped(text.into()),
            Atomic::AnyUri(_) => Atomic::AnyUri(text.into()),
            _ if value.is_unknown() => Atomic::parse(&text, value.kind())?,
            Atomic::DerivedString(kind, _) => Atomic::DerivedString(kind, text.into()),
            _ => text.into(),
        })
    }

    /// Appends `fn:string` of an item.
    pub fn write_item(&mut self, item: &Item, out: &mut String) -> Res<()> {
        match item {
            Item::Node(node) => self.write_node(*node, out),
            Item::Atomic(atomic) => self.world_mut().visit(atomic.bytes() / 8).map(|()| atomic.write(out)),
            _ => Interrupt::coded("FOTY0014", format!("{} has no string value", item.described())),
        }
    }

    /// Appends the items as XSLT constructs simple content: adjacent text nodes have nothing between them.
    pub fn write_joined(&mut self, value: &Value, separator: &str, out: &mut String) -> Res<()> {
        if matches!(value, Value::Fragment(_) | Value::Cell(_)) {
            return self.write_value(value, out);
        }
        // Whether what was written last is a text node.
        let mut last: Option<bool> = None;
        for item in value.items() {
            let forest = &self.world().forest;
            let text = item.as_node().filter(|&node| forest.kind(node) == NodeKind::Text);
            if text.is_some_and(|node| forest.tree(node).value(node.index).is_empty()) {
                continue;
            }
            let parts =
                if let Item::Node(_) | Item::Atomic(_) = item { item.into() } else { self.atomize(item.into())? };
            for part in parts.items() {
                if last.replace(text.is_some()).is_some_and(|was_text| !was_text || text.is_none()) {
                    out.push_str(separator);
                }
                self.write_item(&part, out)?;
                self.world_mut().visit(2)?;
                self.world().check_size(out.len())?;
            }
        }
        Ok(())
    }

    /// Appends one of the conversions to a string.
    pub(super) fn write_form(&mut self, form: &Form, focus: &Focus, out: &mut String) -> Res<()> {
        let operand = &form.operands[0];
        let wants_text = matches!(form.operation, Operation::Text);
        let value = match self.operand_value(operand, focus)? {
            Value::Node(node) => return self.write_node(node, out),
            value @ (Value::Fragment(_) | Value::Cell(_) | Value::String(_)) => return self.write_value(&value, out),
            Value::Number(number) if !wants_text => return self.write_item(&number.into(), out),
            Value::Item(whole @ Item::Atomic(Atomic::Integer(_))) if !wants_text => {
                return self.write_item(&whole, out);
            }
            value if value.is_empty() => return Ok(()),
            value => value,
        };
        let value = match form.operation {
            Operation::Joined => {
                return self.with_string(&form.operands[1], focus, |eval, separator| {
                    eval.write_joined(&value, separator, out)
                });
            }
            Operation::Stringified { atomizes: false } => value,
            _ if value.len() > 1 && operand.static_type() == Type::Nodes => value,
            _ => self.atomize(value)?,
        };
        match value.item(0) {
            _ if value.len() > 1 => too_many("a function on strings", value.len()),
            Some(other) if wants_text && value.as_text().is_none() => Interrupt::coded(
                "XPTY0004",
                format!("the argument must be of type xs:string?, but is {}", other.described()),
            ),
            only => only.map_or(Ok(()), |only| self.write_item(&only, out)),
        }
    }
}
