//! The arithmetic, comparison and range operators of XPath 3.1.

use std::cmp::Ordering;

use super::ast::{Comparison, Expr, Operator};
use super::{Dialect, Eval, Focus, Host, Interrupt, Item, Prefixes, Res, Value};
use crate::atomic::{Atomic, AtomicType, Collation, QName};
use crate::hashing::HashSet;
use crate::tree::Node;

/// Up to this many pairs are compared one by one.
const FEW_PAIRS: usize = 64;

impl<H: Host> Eval<'_, H> {
    /// An operand of arithmetic.
    pub(super) fn operand_of(&mut self, symbol: &str, expr: &Expr, focus: &Focus) -> Res<Option<Atomic>> {
        self.unsettled_operand(symbol, expr, focus)?.map(|only| self.settled(only, true)).transpose()
    }

    #[inline]
    fn unsettled_operand(&mut self, symbol: &str, expr: &Expr, focus: &Focus) -> Res<Option<Atomic>> {
        let value = match self.operand_value(expr, focus)? {
            Value::Node(node) if let Some(number) = self.world().double_in(node) => return Ok(Some(number.into())),
            value => self.atomize(value)?,
        };
        match value.item(0) {
            Some(Item::Atomic(only)) if value.len() == 1 => Ok(Some(only)),
            None => Ok(None),
            _ => Interrupt::coded("XPTY0004", format!("`{symbol}` takes single values, not {}", value.described())),
        }
    }

    pub(super) fn arithmetic(&mut self, operator: Operator, sides: &[Expr], focus: &Focus) -> Res<Value> {
        let Some(left) = self.unsettled_operand(operator.symbol(), &sides[0], focus)? else { return Ok(Value::Empty) };
        let Some(right) = self.unsettled_operand(operator.symbol(), &sides[1], focus)? else { return Ok(Value::Empty) };
        if self.world().marked
            && let Some(shifted) = self.shift_view(&left, operator, &right)?
        {
            return Ok(shifted.into());
        }
        let (left, right) = (self.settled(left, true)?, self.settled(right, true)?);
        let world = self.world_mut();
        world.visit(2 + left.bytes() + right.bytes())?;
        Ok(operator.apply(&left, &right, &world.zone)?.into())
    }

    /// What the compatibility mode makes of an operand of arithmetic.
    pub(super) fn compatible_operand(&mut self, expr: &Expr, focus: &Focus) -> Res<Value> {
        let first = match self.operand_value(expr, focus)? {
            nodes @ Value::Nodes(_) => nodes.slice(0..1),
            value => value,
        };
        let Some(first) = self.atomize(first)?.atomics().next() else { return Ok(Value::Number(f64::NAN)) };
        let is_time = matches!(first, Atomic::Moment(_) | Atomic::Duration(..))
            || first.is_unknown() && !first.kind().is_numeric();
        Ok(if is_time { first.into() } else { Value::Number(self.settled(first, false)?.number()) })
    }

    pub(super) fn range(&mut self, sides: &[Expr], focus: &Focus) -> Res<Value> {
        let mut end = |side: &Expr| -> Res<Option<Atomic>> {
            let Some(end) = self.atomic(side, focus, "`to`")? else { return Ok(None) };
            let end = self.settled(end, true)?;
            let wrong = || Interrupt::coded("XPTY0004", format!("`to` takes integers, not {}", end.described()));
            Ok(Some(end.converted(AtomicType::Integer)?.map_or_else(wrong, Ok)?.cast(AtomicType::Integer)?))
        };
        let (Some(first), Some(last)) = (end(&sides[0])?, end(&sides[1])?) else { return Ok(Value::Empty) };
        let span = Operator::Subtract.apply(&last, &first, &self.world().zone)?.as_integer().unwrap_or(-1);
        if span == i64::MAX {
            self.world_mut().make_room(usize::MAX)?;
        }
        match (&first, &last, usize::try_from(span)) {
            (_, _, Err(_)) => Ok(Value::Empty),
            (_, _, Ok(0)) => Ok(first.into()),
            (&Atomic::Integer(first), Atomic::Integer(_), Ok(span)) => Ok(Value::Range { first, length: span + 1 }),
            (_, _, Ok(length)) => {
                self.world_mut().make_room(length.saturating_mul(4 + first.bytes()))?;
                (0..=span).map(|step| Ok(Operator::Add.apply(&first, &step.into(), &self.world().zone)?)).collect()
            }
        }
    }

    /// Compares one pair as `eq` does, or if `is_general` as `=` does.
    pub fn compare_atomics(
        &mut self,
        (left, comparison, right): (&Atomic, Comparison, &Atomic),
        collation: Collation,
        is_general: bool,
    ) -> Res<bool> {
        self.world_mut().visit(2 + left.bytes().min(right.bytes()) / 16)?;
        if [left, right].iter().any(|side| side.as_text().is_some_and(|text| self.has_marks(text))) {
            if !(left.is_unknown() || right.is_unknown())
                && let (Some(left), Some(right)) = (left.as_text(), right.as_text())
                && comparison.is_equality()
                && collation == Collation::Codepoint
            {
                return Ok(
                    self.same_text(&mut left.to_string(), &mut right.to_string())? == (comparison == Comparison::Equal)
                );
            }
            self.world_mut().views.note_comparison(left, right);
            self.world_mut().views.note_comparison(right, left);
            let (left, right) = (self.settled(left.clone(), true)?, self.settled(right.clone(), true)?);
            return self.compare_atomics((&left, comparison, &right), collation, is_general);
        }
        let comparer = self.world().comparer(collation);
        Ok(if is_general {
            comparer.general(left, comparison, right)
        } else {
            comparer.value(left, comparison, right)
        }?)
    }

    pub(super) fn value_comparison(
        &mut self,
        comparison: Comparison,
        dialect: &Dialect,
        sides: &[Expr],
        focus: &Focus,
    ) -> Res<Value> {
        let role = "a comparison of values";
        let Some(left) = self.atomic(&sides[0], focus, role)? else { return Ok(Value::Empty) };
        let Some(right) = self.atomic(&sides[1], focus, role)? else { return Ok(Value::Empty) };
        self.compare_atomics((&left, comparison, &right), dialect.collation, false).map(Value::Boolean)
    }

    pub(super) fn general_comparison(
        &mut self,
        comparison: Comparison,
        dialect: &Dialect,
        sides: &[Expr],
        focus: &Focus,
    ) -> Res<bool> {
        let (mut left, mut right) = (self.operand_value(&sides[0], focus)?, self.operand_value(&sides[1], focus)?);
        if dialect.is_compatible() && [&left, &right].iter().any(|side| matches!(side, Value::Boolean(_))) {
            (left, right) = (self.truth(&left)?.into(), self.truth(&right)?.into());
        }
        if left.is_empty() || right.is_empty() {
            return Ok(false);
        }
        if let (&Value::Node(node), Value::Number(_) | Value::Item(Item::Atomic(Atomic::Integer(_)))) = (&left, &right)
        {
            left = self.world().double_in(node).map_or(left, Value::Number);
        }
        let (left, right) = (self.atomize(left)?, self.atomize(right)?);
        if comparison == Comparison::Equal
            && let Some(found) = self.share_a_value(&left, &right, dialect.collation)?
        {
            return Ok(found);
        }
        for own in left.atomics() {
            for other in right.atomics() {
                let holds = match dialect.is_compatible() {
                    _ if own.kind() == AtomicType::QName || other.kind() == AtomicType::QName => {
                        let (own, other) = (self.as_name(own.clone(), dialect)?, self.as_name(other, dialect)?);
                        self.compare_atomics((&own, comparison, &other), dialect.collation, true)?
                    }
                    true => self.compare_compatibly(own.clone(), comparison, other, dialect.collation)?,
                    false => self.compare_atomics((&own, comparison, &other), dialect.collation, true)?,
                };
                if holds {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    /// Untyped text as the name that it spells where the comparison stands. Anything else stays.
    fn as_name(&mut self, value: Atomic, dialect: &Dialect) -> Res<Atomic> {
        let Atomic::Untyped(text) = self.settled(value.clone(), true)? else { return Ok(value) };
        let (prefix, local) = Prefixes::split(text.trim_ascii()).or_else(|why| Interrupt::coded("FORG0001", why))?;
        match if prefix.is_empty() { Some(dialect.element_namespace.as_str()) } else { dialect.prefixes.uri(prefix) } {
            Some(uri) => Ok(QName::new(prefix, uri, local).into()),
            None => Interrupt::coded("FONS0004", format!("the prefix `{prefix}` is not declared")),
        }
    }

    /// `=` without trying each pair, where that can be done.
    fn share_a_value(&mut self, left: &Value, right: &Value, collation: Collation) -> Res<Option<bool>> {
        let (few, many) = if left.len() < right.len() { (left, right) } else { (right, left) };
        if let (Value::Item(Item::Atomic(Atomic::Integer(sought))), Value::Range { first, length }) = (few, many) {
            return Ok(Some(sought >= first && sought.abs_diff(*first) < *length as u64));
        }
        let is_plain_text = |atomic: Atomic| atomic.as_text().is_some_and(|text| !self.has_marks(text));
        let is_worthwhile = few.len() > 2 && few.len().saturating_mul(many.len()) > FEW_PAIRS;
        if !is_worthwhile
            || collation != Collation::Codepoint
            || !few.atomics().chain(many.atomics()).all(is_plain_text)
        {
            return Ok(None);
        }
        self.world_mut().visit(4 * (few.len() + many.len()))?;
        let texts: HashSet<_> = few.atomics().map(|atomic| atomic.string()).collect();
        Ok(Some(many.atomics().any(|atomic| texts.contains(&atomic.string()))))
    }

    fn compare_compatibly(
        &mut self,
        left: Atomic,
        comparison: Comparison,
        right: Atomic,
        collation: Collation,
    ) -> Res<bool> {
        if !comparison.is_equality() || left.kind().is_numeric() || right.kind().is_numeric() {
            let (left, right) = (self.settled(left, false)?.number(), self.settled(right, false)?.number());
            return self.world_mut().visit(2).map(|()| comparison.holds(left.partial_cmp(&right)));
        }
        if [&left, &right].iter().any(|side| side.is_instance_of(AtomicType::String)) {
            return self.compare_atomics((&left.string().into(), comparison, &right.string().into()), collation, false);
        }
        self.compare_atomics((&left, comparison, &right), collation, true)
    }

    pub(super) fn node_order(&mut self, wanted: Ordering, sides: &[Expr], focus: &Focus) -> Res<Value> {
        let Some(left) = self.one_node(&sides[0], focus)? else { return Ok(Value::Empty) };
        Ok(self.one_node(&sides[1], focus)?.map(|right| left.cmp(&right) == wanted).into())
    }

    pub(super) fn one_node(&mut self, expr: &Expr, focus: &Focus) -> Res<Option<Node>> {
        match self.sequence(expr, focus)? {
            Value::Node(node) => Ok(Some(node)),
            other if other.is_empty() => Ok(None),
            other => {
                Interrupt::coded("XPTY0004", format!("at most one node may stand here, not {}", other.described()))
            }
        }
    }
}
