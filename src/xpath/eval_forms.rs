//! Evaluates what XPath 3.1 has beyond 1.0, and gives any expression's value as a sequence.

use super::ast::{Expr, Type};
use super::closures::held;
use super::forms::{Binder, Form, Operation, Sifting};
use super::paths::put_in_order;
use super::{Eval, Focus, Host, Interrupt, Item, Res, Value, marks};
use crate::atomic::{Atomic, Comparison};
use crate::tree::Node;

impl<H: Host> Eval<'_, H> {
    /// The value of an operand. A variable's content may still be a fragment or a cell.
    #[inline]
    pub fn operand_value(&mut self, expr: &Expr, focus: &Focus) -> Res<Value> {
        match expr {
            Expr::Form(form) => self.nested(|eval| eval.form(form, focus)),
            Expr::Literal(text) => self.world_mut().visit(text.len() / 8).map(|()| Value::String((**text).into())),
            _ if expr.static_type() == Type::Nodes => self.with_nodes(expr, focus, |_, nodes| {
                Ok(if nodes.is_empty() { Value::Empty } else { Value::nodes(nodes) })
            }),
            _ => self.value(expr, focus),
        }
    }

    /// The value as items: a variable's content becomes its document node.
    #[inline]
    pub fn resolved(&mut self, value: Value) -> Res<Value> {
        if matches!(value, Value::Fragment(_) | Value::Cell(_)) {
            self.as_node(&value).map(Value::from)
        } else {
            Ok(value)
        }
    }

    /// The items of `expr`.
    #[inline]
    pub fn sequence(&mut self, expr: &Expr, focus: &Focus) -> Res<Value> {
        let value = self.operand_value(expr, focus)?;
        self.resolved(value)
    }

    /// Appends the items of `expr` as they stand in a focus: nodes as they are, and others as handles.
    pub fn select_items(&mut self, expr: &Expr, focus: &Focus, out: &mut Vec<Node>) -> Res<()> {
        if expr.static_type() == Type::Nodes {
            return self.select(expr, focus, out);
        }
        let (value, world) = (self.sequence(expr, focus)?, self.world_mut());
        world.make_room(value.len())?;
        out.extend(value.items().map(|item| world.handle(item)));
        Ok(())
    }

    pub(super) fn form(&mut self, form: &Form, focus: &Focus) -> Res<Value> {
        let operands = form.operands.as_slice();
        match &form.operation {
            Operation::ContextItem => self.world().item(focus.node).map(Value::from),
            Operation::Current if focus.current == Node::ABSENT => {
                Interrupt::coded("XTDE1360", "there is no current item here")
            }
            Operation::Current => self.world().item(focus.current).map(Value::from),
            Operation::Integer(value) => Ok((*value).into()),
            Operation::Double(value) => Ok(Value::Number(*value)),
            Operation::Numeral(kind, text) => Ok(Atomic::parse(text, *kind)?.into()),
            Operation::Bound(index) => self.variables.bound.get(*index as usize).cloned().unwrap_or(Ok(Value::Empty)),
            Operation::Captured(index) => {
                self.variables.captured.as_ref().map_or(Ok(Value::Empty), |captured| captured[*index as usize].clone())
            }
            Operation::If => {
                let branch = if self.boolean(&operands[0], focus)? { 1 } else { 2 };
                self.operand_value(&operands[branch], focus)
            }
            Operation::Bind(Binder::Let) => {
                let value = held(self.operand_value(&operands[0], focus))?;
                self.with_variable(value, |eval| eval.operand_value(&operands[1], focus))
            }
            Operation::General(comparison, dialect) => {
                self.general_comparison(*comparison, dialect, operands, focus).map(Value::Boolean)
            }
            Operation::Compare(comparison, dialect) => self.value_comparison(*comparison, dialect, operands, focus),
            Operation::Arithmetic(operator) => match self.world_mut().plain_arithmetic(form, focus.node) {
                Some(number) => Ok(Value::Number(number)),
                None => self.arithmetic(*operator, operands, focus),
            },
            Operation::Whole => Ok((self.number(&operands[0], focus)? as i64).into()),
            Operation::OneNode => self.one_node(&operands[0], focus).map(Value::from),
            Operation::Ordered(code) => {
                let value = self.sequence(&operands[0], focus)?;
                self.in_document_order(value, code)
            }
            _ => self.rarer_form(form, focus),
        }
    }

    /// Apart, so that the common ones take little stack.
    #[inline(never)]
    fn rarer_form(&mut self, form: &Form, focus: &Focus) -> Res<Value> {
        let operands = form.operands.as_slice();
        match &form.operation {
            Operation::Sequence => self.concatenate(operands, focus),
            Operation::Range => self.range(operands, focus),
            Operation::Bind(Binder::For) => self.for_each(&operands[0], &operands[1], focus),
            Operation::Bind(binder) => self.quantified(*binder == Binder::Some, operands, focus).map(Value::Boolean),
            Operation::NodeOrder(order) => self.node_order(*order, operands, focus),
            Operation::Minus | Operation::Plus => {
                let (is_minus, operand) =
                    (matches!(form.operation, Operation::Minus), self.operand_of("-", &operands[0], focus)?);
                Ok(operand.map(|operand| operand.signed(is_minus)).transpose()?.into())
            }
            Operation::Intersect | Operation::Except => self.with_two_sets(operands, focus, |left, right| {
                let is_shared = matches!(form.operation, Operation::Intersect);
                left.iter().copied().filter(|node| right.binary_search(node).is_ok() == is_shared).collect()
            }),
            Operation::Slash => self.slash(operands, focus),
            Operation::Bang => {
                let items = self.sequence(&operands[0], focus)?;
                self.map_items(&items, &operands[1], focus).map(Value::from)
            }
            Operation::Filter(sifting) => self.sift(*sifting, operands, focus),
            Operation::InstanceOf(of) => {
                let value = self.sequence(&operands[0], focus)?;
                self.is_instance(&value, of).map(Value::Boolean)
            }
            Operation::Treat(as_type) => match self.sequence(&operands[0], focus)? {
                value if self.is_instance(&value, as_type)? => Ok(value),
                value => {
                    let wanted = as_type.written(&self.world().names);
                    Interrupt::coded("XPDY0050", format!("{} cannot be treated as {wanted}", value.described()))
                }
            },
            Operation::Cast(target) => self.atomized(&operands[0], focus).and_then(|value| self.cast(&value, target)),
            Operation::Castable(target) => {
                let value = self.atomized(&operands[0], focus)?;
                self.is_castable(&value, target).map(Value::Boolean)
            }
            Operation::Map => self.map_constructor(operands, focus),
            Operation::Array => {
                self.world_mut().spend(1 + operands.len() / 2)?;
                Ok(Item::array(operands.iter().map(|member| self.sequence(member, focus)).collect::<Res<_>>()?).into())
            }
            Operation::CurlyArray => {
                let value = self.sequence(&operands[0], focus)?;
                self.world_mut().make_room(value.len())?;
                Ok(Item::array(value.items().map(Value::from).collect()).into())
            }
            Operation::Lookup => self.lookup(operands, focus),
            Operation::Construct(number) => self.host.construct(*number, operands, focus),
            Operation::Apply => self.dynamic_call(operands, focus),
            Operation::Partial(are_given) => self.partial_call(are_given, operands, focus),
            Operation::Function(definition) => self.closure(definition, operands, focus),
            Operation::Convert(conversion) => {
                let value = self.operand_value(&operands[0], focus)?;
                self.convert(value, &conversion.to, conversion.code, &|| conversion.role.clone())
            }
            Operation::First => Ok(match self.operand_value(&operands[0], focus)? {
                value if value.len() > 1 => value.slice(0..1),
                value => value,
            }),
            Operation::Operand => self.compatible_operand(&operands[0], focus),
            Operation::Items => self.sequence(&operands[0], focus),
            _ => self.with_buffer(|eval, text| {
                eval.write_form(form, focus, text)?;
                eval.world_mut().spend(text.len() / 8).map(|()| text.as_str().into())
            }),
        }
    }

    /// The effective boolean value of what XPath 1.0 does not have.
    pub(super) fn truth_of_items(&mut self, value: &Value) -> Res<bool> {
        match value.item(0) {
            None => Ok(false),
            Some(Item::Node(_)) => Ok(true),
            Some(Item::Atomic(only)) if value.len() == 1 && only.is_unknown() => {
                Ok(self.settled(only, true)?.truth()?)
            }
            Some(Item::Atomic(only)) if value.len() == 1 => match only.as_text() {
                Some(text) if matches!(only, Atomic::Untyped(_)) => self.is_true(text),
                Some(text) => self.is_filled(text),
                None => Ok(only.truth()?),
            },
            _ => Interrupt::coded("FORG0006", format!("{} is neither true nor false", value.described())),
        }
    }

    /// Whether a predicate with this value holds at a position.
    pub(super) fn holds_at(&mut self, value: &Value, position: u32) -> Res<bool> {
        match value {
            Value::Number(wanted) => Ok(*wanted == f64::from(position)),
            Value::Item(Item::Atomic(wanted)) if wanted.kind().is_numeric() => self.compare_atomics(
                (wanted, Comparison::Equal, &i64::from(position).into()),
                Default::default(),
                false,
            ),
            _ => self.truth(value),
        }
    }

    pub(super) fn in_document_order(&mut self, value: Value, code: &str) -> Res<Value> {
        if value.as_nodes().is_some() {
            return Ok(value);
        }
        if let Some(stray) = value.items().find(|item| item.as_node().is_none()) {
            // An opaque function may well have given nodes.
            if let Some(cell) = value.as_text().and_then(|text| marks::cells(text).next()) {
                return Interrupt::Depends(marks::Mark::Cell(cell)).raise();
            }
            return Interrupt::coded(code, format!("only nodes may stand here, not {}", stray.described()));
        }
        self.world_mut().visit(4 * value.len())?;
        let mut nodes: Vec<Node> = value.items().filter_map(|item| item.as_node()).collect();
        put_in_order(&mut nodes, 0);
        Ok(Value::nodes(&nodes))
    }

    fn concatenate(&mut self, operands: &[Expr], focus: &Focus) -> Res<Value> {
        let (mut only, mut items) = (Value::Empty, Vec::new());
        for operand in operands {
            match self.sequence(operand, focus)? {
                value if value.is_empty() => {}
                value if only.is_empty() && items.is_empty() => only = value,
                value => {
                    self.world_mut().append(&mut items, &std::mem::replace(&mut only, Value::Empty))?;
                    self.world_mut().append(&mut items, &value)?;
                }
            }
        }
        Ok(if items.is_empty() { only } else { items.into() })
    }

    #[inline]
    fn with_variable<R>(&mut self, value: Res<Value>, work: impl FnOnce(&mut Self) -> R) -> R {
        self.variables.bound.push(value);
        let result = work(self);
        self.variables.bound.pop();
        result
    }

    fn for_each(&mut self, source: &Expr, body: &Expr, focus: &Focus) -> Res<Value> {
        let mut items = Vec::new();
        for item in self.sequence(source, focus)?.items() {
            let value = self.with_variable(Ok(item.into()), |eval| eval.sequence(body, focus))?;
            self.world_mut().append(&mut items, &value)?;
        }
        Ok(items.into())
    }

    /// `some` if `deciding` is true, and else `every`.
    fn quantified(&mut self, deciding: bool, operands: &[Expr], focus: &Focus) -> Res<bool> {
        for item in self.sequence(&operands[0], focus)?.items() {
            self.world_mut().visit(8)?;
            if self.with_variable(Ok(item.into()), |eval| eval.boolean(&operands[1], focus))? == deciding {
                return Ok(deciding);
            }
        }
        Ok(!deciding)
    }

    /// The number of items, as the size of a focus.
    fn size_of(&mut self, items: &Value) -> Res<u32> {
        u32::try_from(items.len()).or_else(|_| self.world_mut().make_room(usize::MAX).map(|()| u32::MAX))
    }

    fn map_items(&mut self, items: &Value, body: &Expr, focus: &Focus) -> Res<Vec<Item>> {
        let (mut mapped, size) = (Vec::new(), self.size_of(items)?);
        for (position, item) in (1..=size).zip(items.items()) {
            let value =
                self.on_item(item, &Focus { position, size, ..*focus }, |eval, focus| eval.sequence(body, focus))?;
            self.world_mut().append(&mut mapped, &value)?;
        }
        Ok(mapped)
    }

    fn slash(&mut self, operands: &[Expr], focus: &Focus) -> Res<Value> {
        let nodes = self.sequence(&operands[0], focus)?;
        if nodes.items().any(|item| item.as_node().is_none()) {
            return self.in_document_order(nodes, "XPTY0019");
        }
        let value = match nodes {
            Value::Node(node) => self.sequence(&operands[1], &Focus { current: focus.current, ..Focus::on(node) })?,
            _ => self.map_items(&nodes, &operands[1], focus)?.into(),
        };
        let has_nodes = matches!(&value, Value::Items(items) if items.iter().any(|item| item.as_node().is_some()));
        if has_nodes { self.in_document_order(value, "XPTY0018") } else { Ok(value) }
    }

    fn sift(&mut self, sifting: Sifting, operands: &[Expr], focus: &Focus) -> Res<Value> {
        let (items, test) = (self.sequence(&operands[0], focus)?, &operands[1]);
        if items.is_empty() {
            return Ok(Value::Empty);
        }
        if sifting.is_constant && (!sifting.needs_size || u32::try_from(items.len()).is_ok()) {
            let value = self.operand_value(
                test,
                &Focus { size: items.len() as u32, current: focus.current, ..Focus::on(Node::INPUT_ROOT) },
            )?;
            return Ok(match value.atomics().next().filter(|only| value.len() == 1 && only.is_numeric()) {
                Some(position) => {
                    match position.cast(crate::atomic::AtomicType::Integer).ok().and_then(|whole| whole.as_integer()) {
                        Some(whole @ 1..)
                            if self.compare_atomics(
                                (&position, Comparison::Equal, &whole.into()),
                                Default::default(),
                                false,
                            )? =>
                        {
                            items.item(whole as usize - 1).into()
                        }
                        _ => Value::Empty,
                    }
                }
                None if self.truth(&value)? => items,
                None => Value::Empty,
            });
        }
        let (mut kept, size) = (Vec::new(), self.size_of(&items)?);
        for (position, item) in (1..=size).zip(items.items()) {
            if self
                .on_item(item.clone(), &Focus { position, size, ..*focus }, |eval, focus| eval.passes(test, focus))?
            {
                self.world_mut().append(&mut kept, &item.into())?;
            }
        }
        Ok(kept.into())
    }
}
