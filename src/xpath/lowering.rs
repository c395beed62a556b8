//! Builds expressions of XPath 3.1 out of those of 1.0 wherever the types make them mean the same, so that both
//! versions take the same quick paths.

use std::sync::Arc;

use super::ast::{Axis, Comparison, Expr, Start, Step, Type};
use super::forms::{Binder, CastType, Conversion, Operation, Sifting};
use super::types::ItemType;
use super::{Dialect, Function, SequenceType, simplify};
use crate::atomic::{Collation, Operator};
use crate::tree::{NodeTest, with_stack};

/// Doubles hold every integer up to here.
const EXACT_IN_A_DOUBLE: u64 = 1 << 53;

impl Expr {
    pub fn empty() -> Expr {
        Operation::Sequence.of([])
    }

    /// `.` of XPath 3.1, which may be any item.
    pub fn context_item() -> Expr {
        Operation::ContextItem.of([])
    }

    /// Whether this is `.`, in either version.
    pub fn is_context_item(&self) -> bool {
        self.is_context_node() || matches!(self.operation(), Some(Operation::ContextItem))
    }

    /// The strings of the items with a separator between them, as XSLT 3.0 constructs simple content.
    pub fn joined(self, separator: Expr) -> Expr {
        if self.static_type() == Type::String { self } else { Operation::Joined.of([self, separator]) }
    }

    /// The first item alone, as backwards-compatible instructions take it.
    pub fn first_item(self) -> Expr {
        match self.static_type() {
            Type::Nodes => Expr::Filter(Box::new(self), vec![simplify::predicate(Expr::Number(1.0, 1.0))]),
            Type::Any => Operation::First.of([self]),
            _ => self,
        }
    }

    /// The value by the function conversion rules. `role` names it in the message if that fails with `code`.
    pub fn converted(self, to: SequenceType, code: &'static str, role: String) -> Expr {
        if to.is_anything() { self } else { Operation::Convert(Box::new(Conversion { to, code, role })).of([self]) }
    }

    /// For a loop: [`Eval::select`](super::Eval::select) of this gives any items, those that are no nodes as handles.
    pub fn any_items(self) -> Expr {
        if self.static_type() == Type::Nodes { self } else { Operation::Items.of([self]) }
    }

    pub(super) fn is_at_most_one_node(&self) -> bool {
        let is_single = |step: &Step| match step.axis {
            Axis::Itself | Axis::Parent => true,
            Axis::Attribute => matches!(step.test, NodeTest::Named(..)),
            _ => step.predicates.iter().any(|predicate| predicate.index.is_some()),
        };
        match self {
            Expr::Path(path) => !matches!(path.start, Start::Nodes(_)) && path.steps.iter().all(is_single),
            Expr::Filter(_, predicates) => predicates.iter().any(|predicate| predicate.index.is_some()),
            _ => false,
        }
    }

    /// The operand of a sequence of one.
    pub(super) fn unwrapped(mut self) -> Expr {
        match &mut self {
            Expr::Form(form) if form.operands.len() == 1 => form.operands.remove(0),
            _ => self,
        }
    }

    pub(super) fn operation(&self) -> Option<&Operation> {
        if let Expr::Form(form) = self { Some(&form.operation) } else { None }
    }

    /// The nodes in document order; anything else is an error with this code.
    pub(super) fn ordered(self, code: &'static str) -> Expr {
        if self.static_type() == Type::Nodes { self } else { Operation::Ordered(code).of([self]) }
    }

    pub(super) fn compares_as_double(&self) -> bool {
        match self.operation() {
            Some(Operation::Integer(value)) => value.unsigned_abs() <= EXACT_IN_A_DOUBLE,
            Some(Operation::Whole) => true,
            _ => self.static_type() == Type::Number,
        }
    }

    /// An integer as a double, where that is all the same to whoever compares it. Anything else stays.
    pub(super) fn into_double(mut self) -> Expr {
        let is_exact = self.compares_as_double();
        match &mut self {
            Expr::Form(form) if is_exact => match form.operation {
                Operation::Integer(value) => Expr::Number(value as f64, value as f64),
                Operation::Whole => form.operands.remove(0),
                _ => self,
            },
            _ => self,
        }
    }

    /// Whether it may give a number, which as a predicate would be a position.
    pub(super) fn may_be_number(&self) -> bool {
        match self {
            _ if self.static_type() != Type::Any => self.static_type() == Type::Number,
            Expr::Call(call) => match call.function {
                Function::Library(declaration) => declaration.signature().result.item.may_be_number(),
                _ => true,
            },
            Expr::Form(form) => with_stack(|| match &form.operation {
                Operation::Compare(..) | Operation::NodeOrder(_) => false,
                Operation::Slash | Operation::Bang | Operation::Bind(_) => form.operands[1].may_be_number(),
                Operation::Filter(_) => form.operands[0].may_be_number(),
                Operation::If => form.operands[1..].iter().any(Expr::may_be_number),
                Operation::Sequence => form.operands.iter().any(Expr::may_be_number),
                Operation::Convert(conversion) => conversion.to.item.may_be_number(),
                Operation::Cast(target) if let CastType::Atomic(to) = target.to => ItemType::Atomic(to).may_be_number(),
                _ => true,
            }),
            _ => true,
        }
    }

    /// Whether it may read the context item or its position, or give something else each time.
    pub(super) fn varies_with_item(&self) -> bool {
        let mut varies = match self {
            Expr::Path(path) => !matches!(path.start, Start::Nodes(_)),
            Expr::Form(form) => matches!(form.operation, Operation::ContextItem | Operation::Construct(_)),
            Expr::Call(call) => match call.function {
                Function::Library(declaration) => declaration.traits.reads_focus || declaration.traits.keeps_focus,
                Function::Last | Function::Count | Function::StringLength | Function::Not | Function::Boolean => false,
                _ => true,
            },
            _ => false,
        };
        varies |= self.may_be_unknown();
        with_stack(|| {
            self.operands(&mut |operand, in_focus| varies = varies || in_focus && operand.varies_with_item())
        });
        varies
    }
}

pub fn filter(items: Expr, test: Expr) -> Expr {
    if items.static_type() == Type::Nodes {
        return Expr::Filter(Box::new(items), vec![simplify::predicate(test)]);
    }
    let is_constant = !test.varies_with_item() && !test.any(Expr::may_be_unknown);
    Operation::Filter(Sifting { is_constant, needs_size: test.calls_in_focus(Function::Last) }).of([items, test])
}

fn is_equality_of_texts(comparison: Comparison, dialect: &Dialect) -> bool {
    comparison.is_equality() && dialect.collation == Collation::Codepoint
}

pub fn general_comparison(comparison: Comparison, left: Expr, right: Expr, dialect: &Arc<Dialect>) -> Expr {
    let is_text = |side: &Expr| matches!(side.static_type(), Type::Nodes | Type::String);
    if is_text(&left) && is_text(&right) && is_equality_of_texts(comparison, dialect) {
        simplify::comparison(comparison, left, right)
    } else if left.compares_as_double() && right.compares_as_double() {
        simplify::comparison(comparison, left.into_double(), right.into_double())
    } else {
        Operation::General(comparison, dialect.clone()).of([left, right])
    }
}

pub fn value_comparison(comparison: Comparison, left: Expr, right: Expr, dialect: &Arc<Dialect>) -> Expr {
    let are_strings = left.static_type() == Type::String && right.static_type() == Type::String;
    if are_strings && is_equality_of_texts(comparison, dialect)
        || left.compares_as_double() && right.compares_as_double()
    {
        general_comparison(comparison, left, right, dialect)
    } else {
        Operation::Compare(comparison, dialect.clone()).of([left, right])
    }
}

fn operand(expr: Expr, dialect: &Dialect) -> Expr {
    if dialect.is_compatible() && expr.static_type() != Type::Number { Operation::Operand.of([expr]) } else { expr }
}

pub fn arithmetic(operator: Operator, left: Expr, right: Expr, dialect: &Dialect) -> Expr {
    Operation::Arithmetic(operator).of([operand(left, dialect), operand(right, dialect)])
}

pub fn signed(is_negative: bool, inner: Expr, dialect: &Dialect) -> Expr {
    match inner.operation() {
        Some(&Operation::Integer(value @ 1..)) if is_negative && !dialect.is_compatible() => {
            Operation::Integer(-value).of([])
        }
        _ => (if is_negative { Operation::Minus } else { Operation::Plus }).of([operand(inner, dialect)]),
    }
}

pub fn union(operands: Vec<Expr>) -> Expr {
    Expr::Union(operands.into_iter().map(|operand| operand.ordered("XPTY0004")).collect())
}

/// The arguments of `concat()`, or the operands of `||`.
pub fn concatenation(parts: Vec<Expr>, dialect: &Dialect) -> Expr {
    let text = |part: Expr| match part.static_type() {
        Type::String => part,
        _ if dialect.is_compatible() => Operation::Stringified { atomizes: true }.of([part.first_item()]),
        _ => Operation::Stringified { atomizes: true }.of([part]),
    };
    simplify::wrap(Function::Concat, parts.into_iter().map(text).collect())
}

/// Several variables are bound one inside the other.
pub fn bindings(binder: Binder, values: Vec<Expr>, scope: Expr) -> Expr {
    values.into_iter().rfold(scope, |scope, value| Operation::Bind(binder).of([value, scope]))
}
