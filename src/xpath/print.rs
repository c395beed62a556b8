//! Compiled expressions, written out again.

use std::fmt::{Result, Write};

use super::Function;
use super::ast::{Axis, Expr, Predicate, Start, Step};
use super::forms::Operation;
use crate::read::{Name, Names};
use crate::tree::{NodeKind, NodeTest, with_stack};

#[derive(Clone, Copy)]
pub struct Printer<'a> {
    pub names: &'a Names,
    /// By slot, as they are to be shown.
    pub locals: &'a [String],
    pub global: &'a dyn Fn(u32) -> Name,
    /// How many variables the expression itself has bound around the part at hand.
    pub bound: usize,
}

/// `FollowingSibling` as `following-sibling`.
fn hyphenated(value: impl std::fmt::Debug) -> String {
    let name = format!("{value:?}");
    let name = name.trim_end_matches(')').rsplit('(').next().unwrap_or_default();
    name.char_indices()
        .flat_map(|(at, c)| (at > 0 && c.is_uppercase()).then_some('-').into_iter().chain(c.to_lowercase()))
        .collect()
}

impl Printer<'_> {
    /// Names are shown without their namespaces.
    pub fn test(test: NodeTest, names: &Names) -> String {
        match test {
            NodeTest::Any => "node()".into(),
            NodeTest::Kind(NodeKind::Text) => "text()".into(),
            NodeTest::Kind(NodeKind::Comment) => "comment()".into(),
            NodeTest::Kind(NodeKind::Instruction) => "processing-instruction()".into(),
            NodeTest::Kind(NodeKind::Root) => "document-node()".into(),
            NodeTest::Local(_, local) => format!("*:{}", names.text(local)),
            NodeTest::Kind(_) => "*".into(),
            NodeTest::Named(NodeKind::Instruction, name) => format!("processing-instruction('{}')", names.local(name)),
            NodeTest::Named(_, name) => names.local(name).into(),
            NodeTest::InNamespace(_, namespace) => format!("{{{}}}*", names.text(namespace)),
        }
    }

    pub(super) fn operand(&self, expr: &Expr, out: &mut String) -> Result {
        let is_compound =
            matches!(expr, Expr::Or(_) | Expr::And(_) | Expr::Compare(..) | Expr::Arithmetic(..) | Expr::Union(_))
                || expr.operation().is_some_and(Operation::is_compound);
        out.push_str(if is_compound { "(" } else { "" });
        self.write(expr, out)?;
        out.write_str(if is_compound { ")" } else { "" })
    }

    pub(super) fn joined(&self, operands: &[Expr], operator: &str, out: &mut String) -> Result {
        operands.iter().enumerate().try_for_each(|(index, operand)| {
            out.push_str(if index > 0 { operator } else { "" });
            if operator == ", " { self.write(operand, out) } else { self.operand(operand, out) }
        })
    }

    fn predicates(&self, predicates: &[Predicate], out: &mut String) -> Result {
        predicates.iter().try_for_each(|predicate| {
            out.write_char('[').and_then(|()| self.write(&predicate.test, out)).and_then(|()| out.write_char(']'))
        })
    }

    fn step(&self, step: &Step, out: &mut String) -> Result {
        let test = step.prefix.clone().unwrap_or_else(|| Printer::test(step.test, self.names));
        match step.axis {
            Axis::Child => out.write_str(&test),
            Axis::Attribute => write!(out, "@{test}"),
            Axis::Parent if step.test == NodeTest::Any => out.write_str(".."),
            Axis::Itself => write!(out, "self::{test}"),
            axis => write!(out, "{}::{test}", hyphenated(axis)),
        }?;
        self.predicates(&step.predicates, out)
    }

    pub fn write(&self, expr: &Expr, out: &mut String) -> Result {
        with_stack(|| match expr {
            Expr::Literal(text) => write!(out, "'{}'", text.escape_debug()),
            Expr::Number(value, _) => write!(out, "{value}"),
            Expr::Local(slot) => out.write_str(self.locals.get(*slot as usize).map_or("$value", String::as_str)),
            Expr::Global(index) => write!(out, "${}", self.names.local((self.global)(*index))),
            Expr::Or(operands) => self.joined(operands, " or ", out),
            Expr::And(operands) => self.joined(operands, " and ", out),
            Expr::Union(operands) => self.joined(operands, " | ", out),
            Expr::Compare(comparison, sides) => {
                self.joined(&sides[..], [" = ", " != ", " < ", " <= ", " > ", " >= "][*comparison as usize], out)
            }
            Expr::Arithmetic(first, rest) => self.operand(first, out).and_then(|()| {
                rest.iter().try_for_each(|(operator, operand)| {
                    write!(out, " {} ", operator.symbol())?;
                    self.operand(operand, out)
                })
            }),
            Expr::Negate(inner) => out.write_char('-').and_then(|()| self.operand(inner, out)),
            Expr::Filter(inner, predicates) => self.operand(inner, out).and_then(|()| self.predicates(predicates, out)),
            Expr::Path(path) => {
                match &path.start {
                    Start::Context if path.steps.is_empty() => out.push('.'),
                    Start::Root if path.steps.is_empty() => out.push('/'),
                    Start::Nodes(start) => self.operand(start, out)?,
                    Start::Context | Start::Root => {}
                }
                path.steps.iter().enumerate().try_for_each(|(index, step)| {
                    out.push_str(if index > 0 || !matches!(path.start, Start::Context) { "/" } else { "" });
                    self.step(step, out)
                })
            }
            Expr::Call(call) => {
                match call.function {
                    _ if call.name != Name::NONE => out.push_str(self.names.local(call.name)),
                    Function::ProcessorIsAmong(_) => out.push_str("processor-has-it"),
                    Function::Library(declaration) => out.push_str(declaration.usual_name()),
                    Function::Key(_) => out.push_str("key"),
                    function => out.push_str(&hyphenated(function)),
                }
                out.write_char('(')
                    .and_then(|()| self.joined(&call.arguments, ", ", out))
                    .and_then(|()| out.write_char(')'))
            }
            Expr::Form(form) => self.form(form, out),
            Expr::Fault(..) => out.write_str("error()"),
        })
    }
}
