//! Whether a value is of a type, and the function conversion rules that make it so.

use super::{ItemType, Occurrence, SequenceType, Signature};
use crate::atomic::{Atomic, AtomicType};
use crate::tree::{Node, NodeKind, NodeTest};
use crate::xpath::closures::FunctionItem;
use crate::xpath::{Eval, Host, Interrupt, Item, Res, Value};

impl<H: Host> Eval<'_, H> {
    /// `instance of`, for a value that is resolved.
    pub fn is_instance(&mut self, value: &Value, of: &SequenceType) -> Res<bool> {
        if !of.occurs.allows(value.len()) {
            return Ok(false);
        }
        let to_try = match (value, &of.item) {
            (_, ItemType::Item) | (Value::Nodes(_), ItemType::Node(NodeTest::Any)) => 0,
            (Value::Range { .. }, _) => 1,
            _ => value.len(),
        };
        self.world_mut().visit(to_try)?;
        for item in value.items().take(to_try) {
            if !self.is_item_of(&item, &of.item)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn are_instances<'v>(&mut self, values: impl Iterator<Item = &'v Value>, of: &SequenceType) -> Res<bool> {
        for value in values.take_while(|_| !of.is_anything()) {
            self.world_mut().visit(4)?;
            if !self.nested(|eval| eval.is_instance(value, of))? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn is_item_of(&mut self, item: &Item, of: &ItemType) -> Res<bool> {
        let (forest, names) = (&self.world().forest, &self.world().names);
        let takes = |signature: &Signature, key: AtomicType| {
            let key = SequenceType::one(ItemType::Atomic(key));
            matches!(signature.parameters.as_slice(), [only] if only.is_within(&key, names))
        };
        Ok(match (item, of) {
            (_, ItemType::Item) => true,
            (Item::Atomic(atomic), ItemType::Atomic(kind)) => atomic.is_instance_of(*kind),
            (&Item::Node(node), ItemType::Node(test)) => test.accepts(forest.kind(node), forest.name(node), names),
            (&Item::Node(node), ItemType::Document(test)) => self.is_document_of(node, *test),
            (Item::Map(_) | Item::Array(_) | Item::Function(_), ItemType::Function(None)) => true,
            (Item::Function(own), ItemType::Function(Some(signature))) => own.signature.is_within(signature, names),
            (Item::Map(_), ItemType::Map(AtomicType::Any, value)) if value.is_anything() => true,
            (Item::Map(map), ItemType::Map(key, value)) => {
                map.entries().all(|entry| entry.0.is_instance_of(*key))
                    && self.are_instances(map.entries().map(|entry| entry.1), value)?
            }
            (Item::Map(map), ItemType::Function(Some(signature))) => {
                takes(signature, AtomicType::Any)
                    && signature.result.occurs.allows(0)
                    && self.are_instances(map.entries().map(|entry| entry.1), &signature.result)?
            }
            (Item::Array(array), ItemType::Array(member)) => self.are_instances(array.0.iter(), member)?,
            (Item::Array(array), ItemType::Function(Some(signature))) => {
                takes(signature, AtomicType::Integer) && self.are_instances(array.0.iter(), &signature.result)?
            }
            _ => false,
        })
    }

    /// The root of a streamed input has its one element at hand.
    fn is_document_of(&self, node: Node, test: NodeTest) -> bool {
        let (forest, names) = (&self.world().forest, &self.world().names);
        let tree = forest.tree(node);
        let mut content =
            tree.children(node.index).filter(|&child| matches!(tree.kind(child), NodeKind::Element | NodeKind::Text));
        forest.kind(node) == NodeKind::Root
            && matches!((content.next(), content.next()), (Some(only), None) if tree.passes(only, test, names))
    }

    /// Applies the function conversion rules. If they fail, the error has `code`, and calls the value `role`.
    ///
    /// Text that nobody knows stays so if a string is wanted, and content stays unbuilt if anything will do.
    pub fn convert(&mut self, value: Value, to: &SequenceType, code: &str, role: &dyn Fn() -> String) -> Res<Value> {
        let value = match &to.item {
            ItemType::Item | ItemType::Node(NodeTest::Any | NodeTest::Kind(NodeKind::Root))
                if matches!(value, Value::Cell(_) | Value::Fragment(_)) && to.occurs.allows(1) =>
            {
                return Ok(value);
            }
            ItemType::Atomic(kind) if to.occurs != Occurrence::Never => {
                let atomized = self.atomize(value)?;
                if to.occurs.allows(atomized.len()) { self.convert_atomics(atomized, *kind)? } else { atomized }
            }
            ItemType::Function(Some(signature)) => {
                let coerced = |item| FunctionItem::coerced(item, signature);
                let value = self.resolved(value)?;
                self.world_mut().make_room(value.len())?;
                value.items().map(coerced).collect::<Value>()
            }
            _ => self.resolved(value)?,
        };
        if self.is_instance(&value, to)? {
            return Ok(value);
        }
        let mut found = value.described();
        if value.len() > 1 && to.occurs.allows(2) {
            let stray = value.items().find(|item| !self.is_item_of(item, &to.item).unwrap_or(true));
            found = stray.map_or(found, |stray| format!("a sequence with {}", stray.described()));
        }
        Interrupt::coded(
            code,
            format!("{} must be of type {}, but is {found}", role(), to.written(&self.world().names)),
        )
    }

    /// Those that cannot be converted stay as they are.
    fn convert_atomics(&mut self, value: Value, to: AtomicType) -> Res<Value> {
        let is_done = |atomic: Atomic| atomic.is_instance_of(to);
        let to_try = if matches!(value, Value::Range { .. }) { 1 } else { value.len() };
        if to == AtomicType::Any || value.atomics().take(to_try).all(is_done) {
            return Ok(value);
        }
        self.world_mut().make_room(value.len())?;
        let mut convert = |atomic: Atomic| match atomic {
            Atomic::Untyped(_) => self.cast_text(atomic, to),
            _ if atomic.is_unknown() && !atomic.is_instance_of(to) => {
                let known = self.settled(atomic, true)?;
                Ok(known.converted(to)?.unwrap_or(known))
            }
            _ => Ok(atomic.converted(to)?.unwrap_or(atomic)),
        };
        match value.item(0) {
            Some(Item::Atomic(only)) if value.len() == 1 => convert(only).map(Value::from),
            _ => value.atomics().map(convert).collect(),
        }
    }
}
