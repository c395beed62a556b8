//! Evaluates an expression as the type that its user wants, so that most never become a [`Value`].

use super::ast::{Expr, Type};
use super::closures::Variables;
use super::forms::Operation;
use super::marks::{self, Mark, Piece};
use super::{Focus, Function, Host, Interrupt, Res, Value, World, parse_number, write_number};
use crate::processor::{Judged, NumberReading, NumberWriting};
use crate::read::chars::mend_remark;
use crate::tree::{Node, NodeKind, with_stack};

pub struct Eval<'h, H> {
    pub(super) host: &'h mut H,
    depth: u32,
    pub(super) variables: Variables,
    /// A function item or a pattern is at work, which sees nothing of the instructions around.
    pub(super) is_detached: bool,
}

impl<'h, H: Host> Eval<'h, H> {
    #[inline]
    pub fn new(host: &'h mut H) -> Self {
        Eval { host, depth: 0, variables: Variables::default(), is_detached: false }
    }

    #[inline]
    pub(super) fn world(&self) -> &World {
        self.host.world()
    }

    #[inline]
    pub(super) fn world_mut(&mut self) -> &mut World {
        self.host.world_mut()
    }

    /// Goes one level down, and now and then sees to the stack.
    #[inline]
    pub(super) fn nested<R>(&mut self, work: impl FnOnce(&mut Self) -> R) -> R {
        self.depth += 1;
        let result = if self.depth.is_multiple_of(8) { with_stack(|| work(self)) } else { work(self) };
        self.depth -= 1;
        result
    }

    pub fn value(&mut self, expr: &Expr, focus: &Focus) -> Res<Value> {
        match (expr, expr.static_type()) {
            (Expr::Local(_) | Expr::Global(_), _) => self.host.variable(expr, focus),
            (Expr::Fault(message, site), _) => Interrupt::Fault(message.clone().into(), Some(*site)).raise(),
            (Expr::Form(form), _) => self.nested(|eval| eval.form(form, focus)),
            (Expr::Call(call), _) if let Function::Library(declaration) = call.function => {
                self.nested(|eval| eval.call_library(declaration, call, focus))
            }
            (Expr::Call(call), Type::Any) => self.nested(|eval| eval.call_value(call, focus)),
            (_, Type::Boolean) => self.boolean(expr, focus).map(Value::Boolean),
            (_, Type::Number) => self.number(expr, focus).map(Value::Number),
            // A value may be kept for long, so its memory counts as work.
            (_, Type::Nodes) => self.with_nodes(expr, focus, |eval, nodes| {
                eval.world_mut().spend(nodes.len() / 2).map(|()| Value::nodes(nodes))
            }),
            (_, Type::String | Type::Any) => self.with_string(expr, focus, |eval, text| {
                eval.world_mut().spend(text.len() / 8)?;
                let is_opaque = matches!(expr, Expr::Call(call) if matches!(call.function, Function::Opaque(_)));
                Ok(if is_opaque { Value::of_unknown_type(text) } else { Value::String(text.as_str().into()) })
            }),
        }
    }

    pub fn boolean(&mut self, expr: &Expr, focus: &Focus) -> Res<bool> {
        match (expr, expr.static_type()) {
            (Expr::Or(operands) | Expr::And(operands), _) => {
                let deciding = matches!(expr, Expr::Or(_));
                // A later operand may decide it whatever an unsettled one comes to.
                let mut unsettled = None;
                for operand in operands {
                    match self.nested(|eval| eval.boolean(operand, focus)) {
                        Ok(outcome) if outcome == deciding => return Ok(deciding),
                        Ok(_) => {}
                        Err(interrupt) if interrupt.is_unsettled() => unsettled = unsettled.or(Some(interrupt)),
                        Err(interrupt) => {
                            return Err(unsettled.filter(|_| !interrupt.must_pass()).unwrap_or(interrupt));
                        }
                    }
                }
                unsettled.map_or(Ok(!deciding), Err)
            }
            (Expr::Compare(comparison, sides), _) => {
                self.nested(|eval| eval.compare(*comparison, &sides[0], &sides[1], focus))
            }
            (Expr::Call(call), Type::Boolean) => self.nested(|eval| eval.call_boolean(call, focus)),
            (_, Type::Nodes) => self.exists(expr, focus),
            (_, Type::Number) => self.number(expr, focus).map(|number| number != 0.0 && !number.is_nan()),
            (_, Type::String) if !expr.is_unknown() => self.with_string(expr, focus, |eval, text| eval.is_filled(text)),
            (_, Type::Any | Type::Boolean | Type::String) => {
                let value = self.value(expr, focus)?;
                self.truth(&value)
            }
        }
    }

    pub fn number(&mut self, expr: &Expr, focus: &Focus) -> Res<f64> {
        let (world, mut visits) = (self.world(), 0);
        if matches!(expr, Expr::Path(_))
            && world.is_plain(focus.node)
            && let Some(text) = world.text_at_hand(expr, focus.node, &mut visits)
        {
            let number = parse_number(text, &world.processor);
            return self.world_mut().visit(visits).map(|()| number);
        }
        self.computed_number(expr, focus)
    }

    fn computed_number(&mut self, expr: &Expr, focus: &Focus) -> Res<f64> {
        match (expr, expr.static_type()) {
            (&Expr::Number(value, as_libxml), _) if value == as_libxml => Ok(value),
            (&Expr::Number(value, as_libxml), _) => {
                let is_libxml = self.world().processor.ask(|profile| profile.number_reading == NumberReading::Libxml);
                Ok(if is_libxml { as_libxml } else { value })
            }
            (Expr::Negate(inner), _) => Ok(-self.nested(|eval| eval.number(inner, focus))?),
            (Expr::Arithmetic(first, rest), _) => self.nested(|eval| {
                rest.iter().try_fold(eval.number(first, focus)?, |left, (operator, operand)| {
                    Ok(operator.on_doubles(left, eval.number(operand, focus)?))
                })
            }),
            (Expr::Call(call), Type::Number) => self.nested(|eval| eval.call_number(call, focus)),
            (_, Type::Boolean) => self.boolean(expr, focus).map(|value| f64::from(u8::from(value))),
            (_, Type::Nodes) => self.first(expr, focus)?.map_or(Ok(f64::NAN), |node| self.node_as_number(node)),
            (_, Type::String) => self.with_string(expr, focus, |eval, text| eval.text_as_number(text)),
            (_, Type::Any | Type::Number) => match self.value(expr, focus)? {
                Value::Number(number) => Ok(number),
                Value::Boolean(value) => Ok(f64::from(u8::from(value))),
                other => self
                    .with_buffer(|eval, text| eval.write_value(&other, text).and_then(|()| eval.text_as_number(text))),
            },
        }
    }

    /// Appends the string value of `expr`, which may hold marks.
    pub fn string(&mut self, expr: &Expr, focus: &Focus, out: &mut String) -> Res<()> {
        match (expr, expr.static_type()) {
            (Expr::Literal(text), _) => out.push_str(text),
            (_, Type::Nodes) => {
                if let Some(node) = self.first(expr, focus)? {
                    self.write_node(node, out)?;
                }
            }
            (Expr::Call(call), Type::String) => self.nested(|eval| eval.call_string(call, focus, out))?,
            (Expr::Form(form), _)
                if matches!(form.operation, Operation::Text | Operation::Stringified { .. } | Operation::Joined) =>
            {
                self.nested(|eval| eval.write_form(form, focus, out))?
            }
            (_, Type::Number) => {
                let number = self.number(expr, focus)?;
                let processor = &self.world().processor;
                // Saxon keeps counts and literals apart from doubles, and writes them without an exponent.
                let counted = [Function::Count, Function::Position, Function::Last, Function::StringLength];
                let is_exact = matches!(expr, Expr::Number(..))
                    || matches!(expr, Expr::Call(call) if counted.contains(&call.function));
                if is_exact && processor.profile().number_writing == NumberWriting::Schema {
                    write_number(number, &Judged::default(), out);
                } else {
                    write_number(number, processor, out);
                }
            }
            _ => {
                let value = self.value(expr, focus)?;
                self.write_value(&value, out)?;
            }
        }
        Ok(())
    }

    #[inline]
    pub(super) fn with_buffer<R>(&mut self, work: impl FnOnce(&mut Self, &mut String) -> Res<R>) -> Res<R> {
        let mut buffer = self.world_mut().take_string();
        let result = work(self, &mut buffer);
        self.world_mut().give_string(buffer);
        result
    }

    #[inline]
    pub fn with_string<R>(
        &mut self,
        expr: &Expr,
        focus: &Focus,
        work: impl FnOnce(&mut Self, &mut String) -> Res<R>,
    ) -> Res<R> {
        self.with_buffer(|eval, text| eval.string(expr, focus, text).and_then(|()| work(eval, text)))
    }

    /// As [`Self::with_string`], for work that looks at every character: the text holds no marks.
    pub fn with_plain<R>(
        &mut self,
        expr: &Expr,
        focus: &Focus,
        work: impl FnOnce(&mut Self, &str) -> Res<R>,
    ) -> Res<R> {
        self.with_string(expr, focus, |eval, text| {
            eval.world_mut().visit(text.len())?;
            eval.settle_all(text).and_then(|()| work(eval, text))
        })
    }

    /// Appends a node's string value.
    #[inline]
    pub fn write_node(&mut self, node: Node, out: &mut String) -> Res<()> {
        let before = out.len();
        self.world_mut().write_string(node, out)?;
        if self.has_marks(&out[before..]) { self.mend_chosen_remark(node, out, before) } else { Ok(()) }
    }

    /// An earlier stage cannot mend a comment or an instruction whose text it leaves open. It is in `out` at `from`.
    #[inline(never)]
    fn mend_chosen_remark(&mut self, node: Node, out: &mut String, from: usize) -> Res<()> {
        let kind = self.world().forest.kind(node);
        if matches!(kind, NodeKind::Comment | NodeKind::Instruction) {
            let mut text = out.split_off(from);
            self.settle_cells(&mut text)?;
            out.push_str(&mend_remark(&text, kind == NodeKind::Comment));
        }
        Ok(())
    }

    pub fn write_value(&mut self, value: &Value, out: &mut String) -> Res<()> {
        let (world, before) = (self.world_mut(), out.len());
        match value {
            Value::Unset | Value::Empty | Value::Deferred(_) => {}
            Value::Item(_) | Value::Items(_) | Value::Range { .. } => {
                value.item(0).map_or(Ok(()), |first| self.write_item(&first, out))?
            }
            Value::Boolean(value) => out.push_str(if *value { "true" } else { "false" }),
            Value::Number(number) => write_number(*number, &world.processor, out),
            Value::String(text) => out.push_str(text),
            Value::Node(node) => self.write_node(*node, out)?,
            Value::Nodes(nodes) => nodes.first().map_or(Ok(()), |&node| self.write_node(node, out))?,
            Value::Fragment(fragment) => fragment.write_string(out),
            Value::Cell(cell) => self.host.write_cell(*cell, out)?,
        }
        self.world_mut().visit((out.len() - before) / 8)
    }

    /// The effective boolean value.
    pub fn truth(&mut self, value: &Value) -> Res<bool> {
        Ok(match value {
            Value::Unset | Value::Empty | Value::Deferred(_) => false,
            Value::Item(_) | Value::Items(_) | Value::Range { .. } => return self.truth_of_items(value),
            Value::Boolean(value) => *value,
            Value::Number(number) => *number != 0.0 && !number.is_nan(),
            Value::String(text) => return self.is_filled(text),
            Value::Nodes(nodes) => !nodes.is_empty(),
            Value::Node(_) | Value::Fragment(_) => true,
            Value::Cell(cell) => self.host.require(*cell).map(|()| true)?,
        })
    }

    /// The result of a function that cannot be run is held as untyped text, but may have been a boolean or a number.
    pub(super) fn is_true(&mut self, text: &str) -> Res<bool> {
        let mut pieces = marks::pieces(if self.has_marks(text) { text } else { "" });
        let (Some(Piece::Mark(Mark::Cell(cell))), None) = (pieces.next(), pieces.next()) else {
            return self.is_filled(text);
        };
        let mut text = text.to_owned();
        self.settle_cells(&mut text)?;
        let may_be_false = matches!(text.as_str(), "false" | "NaN") || parse_number(&text, &Judged::default()) == 0.0;
        if may_be_false { self.host.is_true_as_text(cell) } else { Ok(!text.is_empty()) }
    }

    /// Whether a text that may hold marks is not empty.
    pub fn is_filled(&mut self, text: &str) -> Res<bool> {
        if !self.has_marks(text) || marks::pieces(text).any(|piece| !matches!(piece, Piece::Mark(Mark::Cell(_)))) {
            return Ok(!text.is_empty());
        }
        let mut text = text.to_owned();
        self.settle_cells(&mut text).map(|()| !text.is_empty())
    }

    #[inline]
    pub(super) fn node_as_number(&mut self, node: Node) -> Res<f64> {
        let world = self.world_mut();
        if world.is_plain(node)
            && node.namespace == 0
            && let Some(text) = world.forest.tree(node).simple_string(node.index)
        {
            return Ok(parse_number(text, &world.processor));
        }
        self.with_buffer(|eval, text| eval.write_node(node, text).and_then(|()| eval.text_as_number(text)))
    }

    /// A generated id is a name, so text with one in it is no number.
    pub(super) fn text_as_number(&mut self, text: &mut String) -> Res<f64> {
        self.settle_cells(text)?;
        let world = self.world_mut();
        Ok(parse_number(text, &world.processor))
    }

    #[inline]
    pub(super) fn has_marks(&self, text: &str) -> bool {
        self.world().marked && marks::has_marks(text)
    }

    /// Puts in the text of each chosen value. Generated ids stay marks.
    #[inline]
    pub fn settle_cells(&mut self, text: &mut String) -> Res<()> {
        if self.has_marks(text) && marks::cells(text).next().is_some() { self.settle(text, false) } else { Ok(()) }
    }

    #[inline]
    pub fn settle_all(&mut self, text: &mut String) -> Res<()> {
        if self.has_marks(text) { self.settle(text, true) } else { Ok(()) }
    }

    fn settle(&mut self, text: &mut String, ids_too: bool) -> Res<()> {
        let mut settled = String::new();
        for piece in marks::pieces(text) {
            match piece {
                Piece::Text(plain) => settled.push_str(plain),
                Piece::Mark(mark @ Mark::Id(..)) if !ids_too => mark.write(&mut settled),
                Piece::Mark(mark) => {
                    let mut known =
                        String::from(&*self.host.settled(mark).ok_or_else(|| Box::new(Interrupt::Depends(mark)))?);
                    if self.has_marks(&known) {
                        self.nested(|eval| eval.settle(&mut known, ids_too))?;
                    }
                    settled.push_str(&known);
                }
            }
        }
        *text = settled;
        Ok(())
    }
}
