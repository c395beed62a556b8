//! The expressions that XPath 3.1 has beyond those of 1.0. All have one shape: an operation and its operands.

use std::cmp::Ordering;
use std::sync::Arc;

use super::ast::{Comparison, Expr, Prefixes, Type};
use super::{Dialect, SequenceType, Signature};
use crate::atomic::{AtomicType, Operator};
use crate::read::QName;

#[derive(Debug)]
pub struct Form {
    pub operation: Operation,
    pub operands: Vec<Expr>,
    pub result: Type,
}

/// Where the operands are not plain from the name, they follow it in brackets.
#[derive(Debug)]
pub enum Operation {
    ContextItem,
    /// XSLT's `current()`.
    Current,
    Integer(i64),
    Double(f64),
    /// A decimal, or an integer that is too large for `Integer`.
    Numeral(AtomicType, Box<str>),
    /// A variable that the expression binds itself, counted from the outermost of its function.
    Bound(u32),
    /// A variable from around the function that this stands in.
    Captured(u32),
    /// The comma operator.
    Sequence,
    Range,
    /// [test, then, else]
    If,
    /// [value, scope]
    Bind(Binder),
    /// `=` and its kin.
    General(Comparison, Arc<Dialect>),
    /// `eq` and its kin.
    Compare(Comparison, Arc<Dialect>),
    /// `is`, `<<` and `>>`.
    NodeOrder(Ordering),
    Arithmetic(Operator),
    Minus,
    Plus,
    Intersect,
    Except,
    /// `/` before anything but an axis step.
    Slash,
    Bang,
    /// [items, predicate]
    Filter(Sifting),
    InstanceOf(SequenceType),
    Treat(SequenceType),
    Cast(CastTarget),
    Castable(CastTarget),
    /// [key, value, key, value, ...]
    Map,
    /// One member for each operand.
    Array,
    /// One member for each item of the operand.
    CurlyArray,
    /// [maps and arrays, keys]; without the keys, `?*`.
    Lookup,
    /// [function, arguments...]
    Apply,
    /// [function, the arguments that are given...], with for each place whether it is given.
    Partial(Vec<bool>),
    /// [the variables that it captures...]
    Function(Arc<Definition>),
    /// Instructions that the host runs, by their number. The operands are what those read.
    Construct(u32),

    // The rest are conversions that the compiler puts in.
    /// By the function conversion rules.
    Convert(Box<Conversion>),
    /// Nodes, into document order. Anything else is an error with this code.
    Ordered(&'static str),
    /// What a loop goes through, which may be any items.
    Items,
    /// An argument of type `node()?`.
    OneNode,
    /// An argument of type `xs:string?`, with the empty string for no item.
    Text,
    /// The string of an argument of type `xs:anyAtomicType?`, or with `false` of type `item()?`.
    Stringified {
        atomizes: bool,
    },
    /// [items, separator]: XSLT's rules for constructing simple content.
    Joined,
    /// A whole number that XPath 1.0 has computed, as an `xs:integer`.
    Whole,
    /// The first item, as the compatibility mode takes it.
    First,
    /// An operand of arithmetic in the compatibility mode.
    Operand,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Binder {
    For,
    Let,
    Some,
    Every,
}

/// What is known of a predicate on a sequence.
#[derive(Clone, Copy, Debug)]
pub struct Sifting {
    /// It has one value for all the items, or depends on the size alone.
    pub is_constant: bool,
    pub needs_size: bool,
}

#[derive(Debug)]
pub struct CastTarget {
    pub to: CastType,
    pub allows_empty: bool,
    /// For a cast to `xs:QName`.
    pub prefixes: Arc<Prefixes>,
    pub dialect: Arc<Dialect>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CastType {
    Atomic(AtomicType),
    /// `xs:NMTOKENS` and its kin.
    ListOf(AtomicType),
}

#[derive(Debug)]
pub struct Conversion {
    pub to: SequenceType,
    /// The code of the error if it fails.
    pub code: &'static str,
    /// What is being converted, as a message names it.
    pub role: String,
}

/// An inline function; or a function that is referred to by name, whose body is then a call of it.
#[derive(Debug)]
pub struct Definition {
    pub name: Option<QName>,
    pub signature: Arc<Signature>,
    /// The parameters are its first bound variables.
    pub body: Expr,
    /// The body is evaluated in the focus in which the function was made.
    pub keeps_focus: bool,
}

impl Form {
    /// Calls `visit` on each operand, with whether it is evaluated in this expression's own focus.
    pub(super) fn visit_operands<'a>(&'a self, visit: &mut dyn FnMut(&'a Expr, bool)) {
        let moves_focus = matches!(self.operation, Operation::Slash | Operation::Bang | Operation::Filter(_));
        for (index, operand) in self.operands.iter().enumerate() {
            visit(operand, index == 0 || !moves_focus);
        }
        if let Operation::Function(definition) = &self.operation {
            visit(&definition.body, definition.keeps_focus);
        }
    }
}

impl Operation {
    /// The expression that applies this to the operands.
    pub fn of(self, operands: impl Into<Vec<Expr>>) -> Expr {
        let operands = operands.into();
        let type_of = |index: usize| operands[index].static_type();
        let result = match self {
            Operation::Double(_) => Type::Number,
            Operation::If if type_of(1) == type_of(2) => type_of(1),
            Operation::Bind(Binder::Let) => type_of(1),
            Operation::Bind(Binder::Some | Binder::Every) | Operation::General(..) => Type::Boolean,
            Operation::InstanceOf(_) | Operation::Castable(_) => Type::Boolean,
            Operation::Slash if type_of(1) == Type::Nodes => Type::Nodes,
            Operation::Intersect | Operation::Except | Operation::Ordered(_) | Operation::OneNode => Type::Nodes,
            Operation::Text | Operation::Stringified { .. } | Operation::Joined => Type::String,
            _ => Type::Any,
        };
        Expr::Form(Box::new(Form { operation: self, operands, result }))
    }
}
