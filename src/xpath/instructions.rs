//! The expressions that XSLT's instructions are compiled to, and what the engine asks about an expression.

use super::forms::Operation;
use super::{Expr, Function, ItemType, Occurrence, SequenceType, Type};
use crate::tree::NodeTest;

impl Expr {
    /// The value that the host's instructions of this number give.
    pub fn constructed(number: u32, operands: Vec<Expr>) -> Expr {
        Operation::Construct(number).of(operands)
    }

    /// The number of the instructions that give this value, if need be with a conversion.
    pub fn constructor(&self) -> Option<u32> {
        let Expr::Form(form) = self else { return None };
        match form.operation {
            Operation::Construct(number) => Some(number),
            Operation::Convert(_) => form.operands[0].constructor(),
            _ => None,
        }
    }

    pub fn integer(value: i64) -> Expr {
        Operation::Integer(value).of([])
    }

    pub fn map_entry(key: Expr, value: Expr) -> Expr {
        Operation::Map.of([key, value])
    }

    pub fn instance_of(self, wanted: SequenceType) -> Expr {
        Operation::InstanceOf(wanted).of([self])
    }

    /// Itself, if it has no more than one item. Else an error with this code, which calls it `role`.
    pub fn at_most_one(self, code: &'static str, role: &str) -> Expr {
        self.converted(SequenceType { item: ItemType::Item, occurs: Occurrence::Optional }, code, role.into())
    }

    /// Puts `text` in place of the literal that this takes as its first operand, or its first operand does.
    pub fn replace_literal(&mut self, text: Expr) {
        match self {
            Expr::Call(call) if !call.arguments.is_empty() => call.arguments[0].replace_literal(text),
            Expr::Form(form) if !form.operands.is_empty() => form.operands[0].replace_literal(text),
            _ => *self = text,
        }
    }

    /// Whether the context item is a node.
    pub fn context_is_node() -> Expr {
        Expr::context_item().instance_of(SequenceType::one(ItemType::Node(NodeTest::Any)))
    }

    /// The state of the `xsl:function` that this calls.
    pub fn called_function(&self) -> Option<u32> {
        if let Expr::Call(call) = self
            && let Function::Stylesheet(state) = call.function
        {
            Some(state)
        } else {
            None
        }
    }

    /// Whether its value may depend on where it is evaluated, beyond the variables that it reads.
    pub fn may_read_focus(&self) -> bool {
        use Function::{Current, Id, Key, Lang, Last, Library, Position, UnparsedEntityUri};
        self.any(|inner| match inner {
            Expr::Call(call) => match call.function {
                Library(declaration) => declaration.traits.reads_focus || declaration.traits.keeps_focus,
                own => matches!(own, Current | Id | Key(_) | Lang | Last | Position | UnparsedEntityUri),
            },
            Expr::Form(form) => {
                matches!(form.operation, Operation::ContextItem | Operation::Current | Operation::Construct(_))
            }
            _ => matches!(inner, Expr::Path(_)),
        })
    }

    /// Whether it is sure to give one atomic value.
    pub fn is_one_atomic(&self) -> bool {
        matches!(self.static_type(), Type::String | Type::Number | Type::Boolean)
    }
}
