//! The comparison operators, by section 3.4 of XPath 1.0, also on text that holds generated ids.

use super::ast::{Axis, Call, Comparison, Expr, Type};
use super::marks::{self, Piece};
use super::{Eval, Focus, Function, Host, Res, Value, World};
use crate::hashing::HashSet;
use crate::read::Atom;
use crate::read::chars::{is_name_char, is_name_start};
use crate::tree::{Node, NodeKind, NodeTest};

/// One side of a comparison. Its buffers are borrowed from the world.
enum Operand {
    Boolean(bool),
    Number(f64),
    /// With whether it is known to be a string, and not only written as one.
    Text(String, bool),
    /// As a node-set of one node, it is true whatever its text.
    Fragment(String),
    Nodes(Vec<Node>),
}

impl Comparison {
    #[inline]
    fn holds_of(self, left: f64, right: f64) -> bool {
        self.holds(left.partial_cmp(&right))
    }

    pub(super) fn is_equality(self) -> bool {
        matches!(self, Comparison::Equal | Comparison::NotEqual)
    }

    fn flipped(self) -> Comparison {
        match self {
            Comparison::Less => Comparison::Greater,
            Comparison::LessOrEqual => Comparison::GreaterOrEqual,
            Comparison::Greater => Comparison::Less,
            Comparison::GreaterOrEqual => Comparison::LessOrEqual,
            symmetric => symmetric,
        }
    }
}

impl<H: Host> Eval<'_, H> {
    /// `name(a) = name(b)` or the same of local names, without making either text. `None` for any other calls.
    fn same_name(&mut self, left: &Call, right: &Call, focus: &Focus) -> Res<Option<bool>> {
        if left.function != right.function || !matches!(left.function, Function::Name | Function::LocalName) {
            return Ok(None);
        }
        let mut node_of = |call: &Call| self.nested(|eval| eval.first(&call.arguments[0], focus));
        let nodes = [node_of(left)?, node_of(right)?];
        let World { forest, names, .. } = self.world();
        let local = |node: Node| match forest.kind(node) {
            NodeKind::Namespace => names.text(forest.namespace_node(node).0),
            _ => names.local(forest.name(node)),
        };
        let prefix = |node: Node| match forest.kind(node) {
            NodeKind::Element | NodeKind::Attribute => forest.tree(node).qname(node.index).prefix,
            _ => Atom::EMPTY,
        };
        let [a, b] = nodes.map(|node| node.map_or("", local));
        let has_same_prefix = || nodes[0].map_or(Atom::EMPTY, prefix) == nodes[1].map_or(Atom::EMPTY, prefix);
        Ok(Some(a == b && (left.function == Function::LocalName || has_same_prefix())))
    }

    pub(super) fn compare(&mut self, comparison: Comparison, left: &Expr, right: &Expr, focus: &Focus) -> Res<bool> {
        if let (true, Some(step), Expr::Literal(wanted)) = (comparison.is_equality(), left.as_step(), right)
            && let (Axis::Attribute, NodeTest::Named(_, name), []) = (step.axis, step.test, step.predicates.as_slice())
            && focus.node.namespace == 0
            && !focus.node.is_handle()
            && self.world().is_plain(focus.node)
        {
            let value = self.world().forest.tree(focus.node).attribute(focus.node.index, name);
            return Ok(value.is_some_and(|value| (value == &**wanted) == (comparison == Comparison::Equal)));
        }
        if let (Expr::Call(left), Expr::Call(right)) = (left, right)
            && comparison.is_equality()
            && let Some(is_same) = self.same_name(left, right, focus)?
        {
            return Ok(is_same == (comparison == Comparison::Equal));
        }
        if left.static_type() == Type::Number && right.static_type() == Type::Number {
            return Ok(comparison.holds_of(self.number(left, focus)?, self.number(right, focus)?));
        }
        let (mut left, mut right) = (self.operand(left, focus)?, self.operand(right, focus)?);
        let result = match (&left, &right) {
            (Operand::Boolean(_), _) | (_, Operand::Boolean(_)) => {
                let left = self.beside_boolean(&mut left, comparison)?;
                Ok(comparison.holds_of(left, self.beside_boolean(&mut right, comparison)?))
            }
            (Operand::Nodes(left), Operand::Nodes(right)) => self.compare_sets(comparison, left, right),
            (Operand::Nodes(nodes), _) => self.compare_set(comparison, nodes, &mut right),
            (_, Operand::Nodes(nodes)) => self.compare_set(comparison.flipped(), nodes, &mut left),
            _ => self.compare_atoms(comparison, &mut left, &mut right),
        };
        for operand in [left, right] {
            match operand {
                Operand::Text(text, _) | Operand::Fragment(text) => self.world_mut().give_string(text),
                Operand::Nodes(nodes) => self.world_mut().give_nodes(nodes),
                Operand::Boolean(_) | Operand::Number(_) => {}
            }
        }
        result
    }

    fn operand(&mut self, expr: &Expr, focus: &Focus) -> Res<Operand> {
        Ok(match expr.static_type() {
            Type::Nodes => {
                let mut nodes = self.world_mut().take_nodes();
                self.select(expr, focus, &mut nodes)?;
                Operand::Nodes(nodes)
            }
            Type::String => {
                let mut text = self.world_mut().take_string();
                self.string(expr, focus, &mut text)?;
                Operand::Text(text, !expr.is_unknown())
            }
            Type::Boolean | Type::Number | Type::Any => match self.value(expr, focus)? {
                Value::Boolean(value) => Operand::Boolean(value),
                Value::Number(number) => Operand::Number(number),
                value @ (Value::Node(_) | Value::Nodes(_)) => {
                    let mut nodes = self.world_mut().take_nodes();
                    nodes.extend_from_slice(value.as_nodes().unwrap_or_default());
                    Operand::Nodes(nodes)
                }
                value => {
                    let mut text = self.world_mut().take_string();
                    self.write_value(&value, &mut text)?;
                    match value {
                        Value::String(_) | Value::Item(_) => Operand::Text(text, matches!(value, Value::String(_))),
                        _ => Operand::Fragment(text),
                    }
                }
            },
        })
    }

    /// An operand as a number, where the other one is a boolean.
    fn beside_boolean(&mut self, operand: &mut Operand, comparison: Comparison) -> Res<f64> {
        let truth = match operand {
            Operand::Boolean(value) => *value,
            Operand::Nodes(nodes) => !nodes.is_empty(),
            Operand::Fragment(_) => true,
            Operand::Number(_) | Operand::Text(_, _) if !comparison.is_equality() => {
                return self.atom_as_number(operand);
            }
            Operand::Number(number) => *number != 0.0 && !number.is_nan(),
            Operand::Text(text, true) => self.is_filled(text)?,
            Operand::Text(text, false) => self.is_true(text)?,
        };
        Ok(f64::from(u8::from(truth)))
    }

    fn atom_as_number(&mut self, operand: &mut Operand) -> Res<f64> {
        match operand {
            Operand::Number(number) => Ok(*number),
            Operand::Text(text, _) | Operand::Fragment(text) => self.text_as_number(text),
            Operand::Boolean(_) | Operand::Nodes(_) => Ok(f64::NAN),
        }
    }

    fn compare_atoms(&mut self, comparison: Comparison, left: &mut Operand, right: &mut Operand) -> Res<bool> {
        if comparison.is_equality()
            && let (
                Operand::Text(left, _) | Operand::Fragment(left),
                Operand::Text(right, _) | Operand::Fragment(right),
            ) = (&mut *left, &mut *right)
        {
            return Ok(self.same_text(left, right)? == (comparison == Comparison::Equal));
        }
        Ok(comparison.holds_of(self.atom_as_number(left)?, self.atom_as_number(right)?))
    }

    fn compare_set(&mut self, comparison: Comparison, nodes: &[Node], atom: &mut Operand) -> Res<bool> {
        if comparison.is_equality()
            && let Operand::Text(text, _) | Operand::Fragment(text) = atom
        {
            return self
                .any_text(nodes, |eval, own| Ok(eval.same_text(own, text)? == (comparison == Comparison::Equal)));
        }
        for &node in nodes {
            if comparison.holds_of(self.node_as_number(node)?, self.atom_as_number(atom)?) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    pub(super) fn any_text(
        &mut self,
        nodes: &[Node],
        mut test: impl FnMut(&mut Self, &mut String) -> Res<bool>,
    ) -> Res<bool> {
        self.with_buffer(|eval, text| {
            for &node in nodes {
                text.clear();
                eval.write_node(node, text)?;
                if test(eval, text)? {
                    return Ok(true);
                }
            }
            Ok(false)
        })
    }

    fn compare_sets(&mut self, comparison: Comparison, left: &[Node], right: &[Node]) -> Res<bool> {
        if !comparison.is_equality() {
            let extreme =
                if matches!(comparison, Comparison::Less | Comparison::LessOrEqual) { f64::max } else { f64::min };
            let bound = right
                .iter()
                .try_fold(f64::NAN, |bound, &node| self.node_as_number(node).map(|own| extreme(bound, own)))?;
            return self.compare_set(comparison, left, &mut Operand::Number(bound));
        }
        let is_plain = [left, right].iter().all(|nodes| nodes.last().is_none_or(|&node| self.world().is_plain(node)));
        if comparison == Comparison::Equal && left.len().min(right.len()) > 4 && is_plain {
            let mut texts = HashSet::default();
            self.any_text(right, |_, text| Ok((texts.insert(text.clone()), false).1))?;
            return self.any_text(left, |_, text| Ok(texts.contains(text)));
        }
        self.any_text(right, |eval, wanted| {
            eval.any_text(left, |eval, own| Ok(eval.same_text(own, wanted)? == (comparison == Comparison::Equal)))
        })
    }

    #[inline]
    pub(super) fn same_text(&mut self, left: &mut String, right: &mut String) -> Res<bool> {
        if left == right || !(self.has_marks(left) || self.has_marks(right)) {
            return Ok(left == right);
        }
        let is_surely_filled =
            |text: &str| marks::pieces(text).any(|piece| !matches!(piece, Piece::Mark(marks::Mark::Cell(_))));
        if left.is_empty() && is_surely_filled(right) || right.is_empty() && is_surely_filled(left) {
            return Ok(false);
        }
        self.settle_cells(left)?;
        self.settle_cells(right)?;
        let (left_marked, right_marked) = (marks::has_marks(left), marks::has_marks(right));
        if left != right && (left_marked || right_marked) && could_be_equal(left, right) {
            let doubtful = left_marked != right_marked;
            self.world_mut().guesses.take_to_fail(|left, right| left == right, left, right, doubtful);
        }
        Ok(left == right)
    }
}

/// Whether two different texts that hold generated ids could be equal for some choice of the ids.
fn could_be_equal(left: &str, right: &str) -> bool {
    #[derive(PartialEq, Clone, Copy)]
    enum Unit {
        Char(char),
        Id(marks::Mark),
    }
    let units = |text: &str| -> Vec<Unit> {
        let expand = |piece| match piece {
            Piece::Text(plain) => plain.chars().map(Unit::Char).collect(),
            Piece::Mark(mark) => vec![Unit::Id(mark)],
        };
        marks::pieces(text).flat_map(expand).collect()
    };
    let (left, right) = (units(left), units(right));
    let prefix = left.iter().zip(&right).take_while(|(a, b)| a == b).count();
    let (left, right) = (&left[prefix..], &right[prefix..]);
    let suffix = left.iter().rev().zip(right.iter().rev()).take_while(|(a, b)| a == b).count();
    let (left, right) = (&left[..left.len() - suffix], &right[..right.len() - suffix]);
    let separators = |units: &[Unit]| -> Vec<Unit> {
        units.iter().copied().filter(|unit| matches!(unit, Unit::Char(c) if !is_name_char(*c))).collect()
    };
    match (left, right) {
        ([], _) | (_, []) | ([Unit::Id(_)], [Unit::Id(_)]) => false,
        ([Unit::Char(_), ..], [Unit::Char(_), ..]) | ([.., Unit::Char(_)], [.., Unit::Char(_)]) => false,
        ([Unit::Char(c), ..], _) | (_, [Unit::Char(c), ..]) if !is_name_start(*c) => false,
        _ => separators(left) == separators(right),
    }
}
