//! What instructions are sure to give, as far as that shows without running them.

use crate::atomic::AtomicType;
use crate::read::Names;
use crate::transducer::{Callee, Enclosure, NodeName, Op, Rhs, Transducer};
use crate::tree::{NodeKind, NodeTest, with_stack};
use crate::xpath::{ItemType, Occurrence, SequenceType, Type};

/// The least and the most items, where 2 stands for any larger number too.
type Count = (usize, usize);

const ANY_NUMBER: Count = (0, 2);

struct Survey<'a> {
    item: &'a ItemType,
    rules: &'a Transducer,
    names: &'a Names,
}

pub fn is_sure_to_give(body: &Rhs, wanted: &SequenceType, rules: &Transducer, names: &Names) -> bool {
    let count = || Survey { item: &wanted.item, rules, names }.count(body);
    wanted.is_anything()
        || count().is_some_and(|(least, most)| wanted.occurs.allows(least) && wanted.occurs.allows(most))
}

impl Survey<'_> {
    fn of_type(&self, item: ItemType, count: Count) -> Option<Count> {
        SequenceType::one(item).is_within(&SequenceType::one(self.item.clone()), self.names).then_some(count)
    }

    fn node(&self, kind: NodeKind, name: Option<&NodeName>) -> Option<Count> {
        let test = if let Some(NodeName::Fixed(name)) = name {
            NodeTest::Named(kind, name.name)
        } else {
            NodeTest::Kind(kind)
        };
        self.of_type(ItemType::Node(test), (1, 1))
    }

    fn of_parts(&self, rhs: &Rhs, combine: fn(Count, Count) -> Count) -> Option<Count> {
        let mut parts = Vec::new();
        rhs.parts(&mut |part| parts.push(part));
        let counts = parts.into_iter().map(|part| with_stack(|| self.count(part))).collect::<Option<Vec<_>>>()?;
        Some(counts.into_iter().reduce(combine).unwrap_or((0, 0)))
    }

    /// `None` if some item may be of another type.
    fn count(&self, rhs: &Rhs) -> Option<Count> {
        let either = |a: Count, b: Count| (a.0.min(b.0), a.1.max(b.1));
        match &rhs.op {
            Op::Empty | Op::Message { .. } | Op::Secondary(_) => Some((0, 0)),
            Op::Sequence(_) | Op::AnyOrder(_) => self.of_parts(rhs, |a, b| ((a.0 + b.0).min(2), (a.1 + b.1).min(2))),
            Op::If(..) | Op::Choice(_) => self.of_parts(rhs, either),
            _ if rhs.is_loop() => self.of_parts(rhs, either).map(|(_, most)| (0, (2 * most).min(2))),
            Op::Let(_, body) => with_stack(|| self.count(body)),
            Op::Element(element) => self.node(NodeKind::Element, Some(&element.name)),
            Op::AnyElement(test) => self.of_type(ItemType::Node(*test), (1, 1)),
            Op::Attribute(name, _) => self.node(NodeKind::Attribute, Some(name)),
            Op::AnyAttributes => self.node(NodeKind::Attribute, None).and(Some(ANY_NUMBER)),
            Op::Comment(_) => self.node(NodeKind::Comment, None),
            Op::Instruction(..) => self.node(NodeKind::Instruction, None),
            Op::Enclose(Enclosure::Document, _) => self.node(NodeKind::Root, None),
            Op::Text(_)
            | Op::ValueOf(_)
            | Op::Unescaped(_)
            | Op::Number(_)
            | Op::AnyText(_)
            | Op::Embedded(_)
            | Op::Enclose(..) => self.node(NodeKind::Text, None),
            Op::Copy(..) => self.of_type(ItemType::Node(NodeTest::Any), (1, 1)),
            Op::AnyContent => self.of_type(ItemType::Node(NodeTest::Any), ANY_NUMBER),
            Op::CopyOf(expr) | Op::Items(expr, _) => match expr.static_type() {
                Type::Nodes => self.of_type(ItemType::Node(NodeTest::Any), ANY_NUMBER),
                Type::String => self.of_type(ItemType::Atomic(AtomicType::String), (1, 1)),
                Type::Boolean => self.of_type(ItemType::Atomic(AtomicType::Boolean), (1, 1)),
                Type::Number | Type::Any => None,
            },
            Op::Call(call) if let Callee::Function(state) = call.callee => {
                let result = &self.rules.stylesheet_functions.values().find(|it| it.state == state)?.signature.result;
                let count = (usize::from(!result.occurs.allows(0)), (0..=2).rfind(|&most| result.occurs.allows(most))?);
                if result.occurs == Occurrence::Never { Some(count) } else { self.of_type(result.item.clone(), count) }
            }
            _ => None,
        }
    }
}

/// Whether `rhs` gives nothing but text nodes, so that its string value is all of them in a row.
pub fn is_all_text(rhs: &Rhs) -> bool {
    match &rhs.op {
        Op::Empty | Op::Message { .. } | Op::Fault(_) | Op::Enclose(Enclosure::Text, _) => true,
        Op::Text(_) | Op::ValueOf(_) | Op::Unescaped(_) | Op::Number(_) => true,
        Op::AnyText(_) | Op::Embedded(_) | Op::AnyContent => true,
        Op::Let(_, body) => with_stack(|| is_all_text(body)),
        _ if rhs.is_loop() || matches!(rhs.op, Op::Sequence(_) | Op::If(..) | Op::Choice(_) | Op::AnyOrder(_)) => {
            let mut all = true;
            rhs.parts(&mut |part| all = all && with_stack(|| is_all_text(part)));
            all
        }
        _ => false,
    }
}
