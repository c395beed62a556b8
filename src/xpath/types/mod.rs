//! Sequence types: what they are, how they are written, and which lie within which.

mod casts;
mod matching;

use std::sync::Arc;

pub use crate::atomic::SCHEMA_NAMESPACE;

use super::Printer;
use crate::atomic::AtomicType;
use crate::read::{Name, Names};
use crate::tree::{NodeKind, NodeTest, with_stack};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Occurrence {
    /// `empty-sequence()`.
    Never,
    Once,
    Optional,
    Any,
    AtLeastOnce,
}

impl Occurrence {
    #[inline]
    pub fn allows(self, length: usize) -> bool {
        match self {
            Occurrence::Never => length == 0,
            Occurrence::Once => length == 1,
            Occurrence::Optional => length <= 1,
            Occurrence::Any => true,
            Occurrence::AtLeastOnce => length >= 1,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum ItemType {
    Item,
    Atomic(AtomicType),
    Node(NodeTest),
    /// A document whose one element passes the test.
    Document(NodeTest),
    /// Without a signature, any function.
    Function(Option<Arc<Signature>>),
    Map(AtomicType, Arc<SequenceType>),
    Array(Arc<SequenceType>),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SequenceType {
    pub item: ItemType,
    pub occurs: Occurrence,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Signature {
    pub parameters: Vec<SequenceType>,
    pub result: SequenceType,
}

impl Signature {
    /// Takes anything and gives anything.
    pub fn untyped(arity: usize) -> Signature {
        Signature { parameters: vec![SequenceType::ANY; arity], result: SequenceType::ANY }
    }

    /// Whether a function of this signature can stand in for any of the other.
    fn is_within(&self, other: &Signature, names: &Names) -> bool {
        self.parameters.len() == other.parameters.len()
            && self.result.is_within(&other.result, names)
            && self.parameters.iter().zip(&other.parameters).all(|(own, other)| other.is_within(own, names))
    }
}

fn is_test_within(own: NodeTest, other: NodeTest, names: &Names) -> bool {
    match (own, other) {
        (_, NodeTest::Any) => true,
        (_, NodeTest::Kind(kind)) => own.kind() == Some(kind),
        (NodeTest::Named(kind, name), _) => other.accepts(kind, name, names),
        _ => own == other,
    }
}

impl ItemType {
    pub(super) fn may_be_number(&self) -> bool {
        matches!(self, ItemType::Item | ItemType::Atomic(AtomicType::Any))
            || matches!(self, ItemType::Atomic(kind) if kind.is_numeric())
    }

    /// The signature that a map or an array of this type has as a function.
    fn as_signature(&self) -> Option<Signature> {
        let (key, result) = match self {
            ItemType::Map(_, value) => (AtomicType::Any, value.or_empty()),
            ItemType::Array(member) => (AtomicType::Integer, SequenceType::clone(member)),
            _ => return None,
        };
        Some(Signature { parameters: vec![SequenceType::one(ItemType::Atomic(key))], result })
    }

    fn is_within(&self, other: &ItemType, names: &Names) -> bool {
        use ItemType::{Array, Atomic, Document, Function, Item, Map, Node};
        with_stack(|| match (self, other) {
            (_, Item) | (Function(_) | Map(..) | Array(_), Function(None)) => true,
            (Atomic(own), Atomic(other)) => own.is_subtype_of(*other),
            (Node(own), Node(other)) | (Document(own), Document(other)) => is_test_within(*own, *other, names),
            (Document(_), Node(other)) => other.accepts(NodeKind::Root, Name::NONE, names),
            (Map(key, own), Map(other_key, other)) => key.is_subtype_of(*other_key) && own.is_within(other, names),
            (Array(own), Array(other)) => own.is_within(other, names),
            (Function(Some(own)), Function(Some(other))) => own.is_within(other, names),
            (_, Function(Some(other))) => self.as_signature().is_some_and(|own| own.is_within(other, names)),
            _ => false,
        })
    }

    fn written(&self, names: &Names) -> String {
        let node = |test: NodeTest| match test.kind() {
            Some(NodeKind::Element) => format!("element({})", Printer::test(test, names)),
            Some(NodeKind::Attribute) => format!("attribute({})", Printer::test(test, names)),
            _ => Printer::test(test, names),
        };
        with_stack(|| match self {
            ItemType::Item => "item()".into(),
            ItemType::Atomic(kind) => kind.to_string(),
            ItemType::Node(test) => node(*test).replace("(*)", "()"),
            ItemType::Document(test) => format!("document-node({})", node(*test)),
            ItemType::Function(None) => "function(*)".into(),
            ItemType::Function(Some(signature)) => {
                let parameters: Vec<_> = signature.parameters.iter().map(|own| own.written(names)).collect();
                format!("(function({}) as {})", parameters.join(", "), signature.result.written(names))
            }
            ItemType::Map(AtomicType::Any, value) if value.is_anything() => "map(*)".into(),
            ItemType::Map(key, value) => format!("map({key}, {})", value.written(names)),
            ItemType::Array(member) if member.is_anything() => "array(*)".into(),
            ItemType::Array(member) => format!("array({})", member.written(names)),
        })
    }
}

impl SequenceType {
    /// `item()*`.
    pub const ANY: SequenceType = SequenceType { item: ItemType::Item, occurs: Occurrence::Any };

    pub fn one(item: ItemType) -> SequenceType {
        SequenceType { item, occurs: Occurrence::Once }
    }

    pub fn is_anything(&self) -> bool {
        matches!(self, SequenceType { item: ItemType::Item, occurs: Occurrence::Any })
    }

    fn or_empty(&self) -> SequenceType {
        let occurs = match self.occurs {
            Occurrence::Once => Occurrence::Optional,
            Occurrence::AtLeastOnce => Occurrence::Any,
            other => other,
        };
        SequenceType { item: self.item.clone(), occurs }
    }

    /// Whether each value of this type is one of the other.
    pub fn is_within(&self, other: &SequenceType, names: &Names) -> bool {
        (0..=2).all(|length| !self.occurs.allows(length) || other.occurs.allows(length))
            && (self.occurs == Occurrence::Never || self.item.is_within(&other.item, names))
    }

    pub fn written(&self, names: &Names) -> String {
        let indicator = match self.occurs {
            Occurrence::Never => return "empty-sequence()".into(),
            Occurrence::Once => "",
            Occurrence::Optional => "?",
            Occurrence::Any => "*",
            Occurrence::AtLeastOnce => "+",
        };
        self.item.written(names) + indicator
    }
}
