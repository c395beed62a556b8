//! Arithmetic on numbers that stand in the input, without sequences or typed values in between.
//!
//! In XPath 3.1 untyped text counts as a double, and makes a double of whatever it is computed with. Where there is more
//! to it, as with no node, several nodes or text that is no number, nothing is given here and the general way runs.

use super::ast::{Call, Expr, Operator};
use super::forms::{Form, Operation};
use super::library::Plain;
use super::{Function, World, parse_number};
use crate::atomic::{Atomic, parse_double};
use crate::processor::Judged;
use crate::tree::{Node, NodeKind, Tree};

/// An attempt that fails is made again at each level below, so the depth bounds the work that is lost.
const MAX_DEPTH: u32 = 4;

/// A literal, promoted as it would be beside a double.
fn promoted(expr: &Expr) -> Option<f64> {
    match expr.operation()? {
        Operation::Integer(value) => Some(*value as f64),
        Operation::Double(value) => Some(*value),
        Operation::Numeral(_, text) => parse_double(text),
        _ => None,
    }
}

/// The number in an element or an attribute that holds just one text.
#[inline]
fn untyped_double(tree: &Tree, index: u32) -> Option<f64> {
    let is_untyped = matches!(tree.kind(index), NodeKind::Element | NodeKind::Attribute);
    parse_double(is_untyped.then(|| tree.simple_string(index))??)
}

impl World {
    /// The number in a node, if it can be read off the tree.
    #[inline]
    pub(super) fn double_in(&self, node: Node) -> Option<f64> {
        (self.is_plain(node) && self.is_whole(node)).then(|| untyped_double(self.forest.tree(node), node.index))?
    }

    /// The one double that `expr` comes to where a number is wanted.
    fn plain_double(&mut self, expr: &Expr, context: Node, depth: u32) -> Option<f64> {
        match expr {
            Expr::Path(_) => self.plain_total(expr, context, 1, |_, tree, index| untyped_double(tree, index)),
            Expr::Form(form) if depth < MAX_DEPTH => self.arithmetic_at(form, context, depth + 1),
            Expr::Call(call) => self.plain_sum(call, context),
            _ => None,
        }
    }

    #[inline]
    pub(super) fn plain_arithmetic(&mut self, form: &Form, context: Node) -> Option<f64> {
        self.arithmetic_at(form, context, 0)
    }

    fn arithmetic_at(&mut self, form: &Form, context: Node, depth: u32) -> Option<f64> {
        let (&Operation::Arithmetic(operator), [left, right]) = (&form.operation, &form.operands[..]) else {
            return None;
        };
        let (left, right) = match (promoted(left), promoted(right)) {
            _ if operator == Operator::IntegerDivide => return None,
            (Some(_), Some(_)) => return None,
            (Some(left), None) => (left, self.plain_double(right, context, depth)?),
            (None, Some(right)) => (self.plain_double(left, context, depth)?, right),
            (None, None) => (self.plain_double(left, context, depth)?, self.plain_double(right, context, depth)?),
        };
        Some(operator.on_doubles(left, right))
    }

    /// The value of a call, if it is `sum` of a plain path.
    #[inline]
    pub(super) fn plain_sum(&mut self, call: &Call, context: Node) -> Option<f64> {
        match (call.function, &call.arguments[..]) {
            (Function::Library(own), [nodes]) if own.traits.plain == Some(Plain::Sum) => {
                self.plain_total(nodes, context, usize::MAX, |_, tree, index| untyped_double(tree, index))
            }
            _ => None,
        }
    }

    /// XPath 1.0's `sum`, which starts from the positive zero.
    #[inline]
    pub(super) fn sum_at_hand(&mut self, nodes: &Expr, context: Node) -> Option<f64> {
        let number = |processor: &Judged, tree: &Tree, index| Some(parse_number(tree.simple_string(index)?, processor));
        self.plain_total(nodes, context, usize::MAX, number).map(|sum| sum + 0.0)
    }

    /// The sum of a plain path's nodes, if there is at least one and there are no more than `most`.
    #[inline]
    fn plain_total(
        &mut self,
        expr: &Expr,
        context: Node,
        most: usize,
        read: impl Fn(&Judged, &Tree, u32) -> Option<f64>,
    ) -> Option<f64> {
        let Expr::Path(path) = expr else { return None };
        if !path.is_plain || !self.is_whole(context) || !self.is_plain(context) {
            return None;
        }
        // Adding to the negative zero changes no double, not even a zero.
        let (tree, mut total, mut count, mut visits) = (self.forest.tree(context), -0.0, 0, 0);
        let mut is_unfit = |index: u32| {
            count += 1;
            count > most || read(&self.processor, tree, index).map(|number| total += number).is_none()
        };
        let stop =
            super::plain_paths::walk_down(tree, &self.names, &path.steps, context.index, &mut visits, &mut is_unfit);
        self.visit(visits + 4 * count).ok()?;
        (stop.is_none() && count > 0).then_some(total)
    }

    /// Appends the value of a call, if it is `format-number` of a plain double with a picture that has been read before.
    #[inline]
    pub(super) fn write_plain_number(&mut self, call: &Call, context: Node, out: &mut String) -> Option<()> {
        let (Function::Library(own), [number, Expr::Literal(picture)]) = (call.function, &call.arguments[..]) else {
            return None;
        };
        if own.traits.plain != Some(Plain::FormatNumber) {
            return None;
        }
        let (number, before) = (Atomic::Double(self.plain_double(number, context, 0)?), out.len());
        let written = self.spares.pictures.get(picture, None, true)?.write_exactly(&number, out);
        written.map_err(|_| out.truncate(before)).ok()
    }
}
