//! Functions as values, and the maps and arrays that can be called like them.

use std::rc::Rc;
use std::sync::Arc;

use super::ast::Expr;
use super::forms::Definition;
use super::types::{ItemType, SequenceType};
use super::{Ambient, Array, Eval, Focus, Host, Interrupt, Item, Map, Res, Signature, Value, marks};
use crate::atomic::{Atomic, AtomicType};
use crate::read::QName;
use crate::tree::{Node, with_stack};

/// The variables of the expression or the inline function at work. One whose value was an error holds that error,
/// since a variable that is not used does no harm.
#[derive(Default)]
pub(super) struct Variables {
    pub bound: Vec<Res<Value>>,
    pub captured: Option<Rc<[Res<Value>]>>,
}

#[derive(Debug)]
pub struct FunctionItem {
    pub name: Option<QName>,
    pub signature: Arc<Signature>,
    body: Body,
}

#[derive(Debug)]
enum Body {
    /// With the context item, position and size, if it keeps those.
    Closure { definition: Arc<Definition>, captured: Rc<[Res<Value>]>, focus: Option<(Item, u32, u32)> },
    /// Another function, with some of its arguments given.
    Partial(Item, Vec<Option<Value>>),
}

/// Functions may hold each other more deeply than the stack has room for.
impl Drop for FunctionItem {
    fn drop(&mut self) {
        with_stack(|| self.body = Body::Partial(false.into(), Vec::new()));
    }
}

impl Item {
    /// What it takes and gives, if it can be called.
    pub fn signature(&self) -> Option<Arc<Signature>> {
        let key = match self {
            Item::Node(_) | Item::Atomic(_) => return None,
            Item::Function(function) => return Some(function.signature.clone()),
            Item::Map(_) => AtomicType::Any,
            Item::Array(_) => AtomicType::Integer,
        };
        Some(Arc::new(Signature {
            parameters: vec![SequenceType::one(ItemType::Atomic(key))],
            result: SequenceType::ANY,
        }))
    }
}

impl FunctionItem {
    /// The function with this signature put around it. An item that cannot take it stays as it is.
    pub(super) fn coerced(item: Item, signature: &Arc<Signature>) -> Item {
        let arity = signature.parameters.len();
        if item.signature().is_none_or(|own| own.parameters.len() != arity || own == *signature) {
            return item;
        }
        let name = if let Item::Function(function) = &item { function.name } else { None };
        let body = Body::Partial(item, vec![None; arity]);
        Item::Function(Rc::new(FunctionItem { name, signature: signature.clone(), body }))
    }

    /// The values that it has taken along.
    pub(super) fn held(&self) -> Vec<Value> {
        match &self.body {
            Body::Closure { captured, focus, .. } => {
                captured.iter().flatten().cloned().chain(focus.iter().map(|focus| focus.0.clone().into())).collect()
            }
            Body::Partial(function, given) => {
                given.iter().flatten().cloned().chain([function.clone().into()]).collect()
            }
        }
    }
}

impl Array {
    /// The index of the member at a position, which counts from 1.
    pub fn index(&self, position: i64) -> Res<usize> {
        match usize::try_from(position) {
            Ok(position @ 1..) if position <= self.0.len() => Ok(position - 1),
            _ => Interrupt::coded("FOAY0001", format!("an array of size {} has no member {position}", self.0.len())),
        }
    }
}

/// Keeps an error for whoever uses the value; anything else that stops evaluation passes.
pub(super) fn held(value: Res<Value>) -> Res<Res<Value>> {
    match value {
        Err(stop) if !matches!(*stop, Interrupt::Fault(..) | Interrupt::Unreadable(..)) => Err(stop),
        value => Ok(value),
    }
}

impl<H: Host> Eval<'_, H> {
    pub(super) fn closure(&mut self, definition: &Arc<Definition>, captures: &[Expr], focus: &Focus) -> Res<Value> {
        self.world_mut().spend(1 + captures.len() / 2)?;
        let captured = captures.iter().map(|variable| held(self.sequence(variable, focus))).collect::<Res<_>>()?;
        let item = self.world().item(focus.node).ok().filter(|_| definition.keeps_focus);
        let focus = item.map(|item| (item, focus.position, focus.size));
        let (name, signature) = (definition.name, definition.signature.clone());
        let body = Body::Closure { definition: definition.clone(), captured, focus };
        Ok(Item::Function(Rc::new(FunctionItem { name, signature, body })).into())
    }

    /// The one function that `expr` gives, which must take this many arguments.
    fn function(&mut self, expr: &Expr, arity: usize, focus: &Focus) -> Res<(Item, Arc<Signature>)> {
        let value = self.sequence(expr, focus)?;
        match value.item(0).filter(|_| value.len() == 1).and_then(|item| Some((item.signature()?, item))) {
            Some((signature, item)) if signature.parameters.len() == arity => Ok((item, signature)),
            Some((signature, _)) => wrong_arity(signature.parameters.len(), arity),
            None => Interrupt::coded("XPTY0004", format!("{} cannot be called", value.described())),
        }
    }

    pub(super) fn dynamic_call(&mut self, operands: &[Expr], focus: &Focus) -> Res<Value> {
        let (function, _) = self.function(&operands[0], operands.len() - 1, focus)?;
        let arguments = operands[1..].iter().map(|argument| self.operand_value(argument, focus)).collect::<Res<_>>()?;
        self.apply(&function, arguments)
    }

    pub(super) fn partial_call(&mut self, are_given: &[bool], operands: &[Expr], focus: &Focus) -> Res<Value> {
        let (function, signature) = self.function(&operands[0], are_given.len(), focus)?;
        let (mut written, mut given, mut parameters) = (operands[1..].iter(), Vec::new(), Vec::new());
        for (index, parameter) in signature.parameters.iter().enumerate() {
            given.push(match are_given[index].then(|| written.next()).flatten() {
                Some(argument) => {
                    let value = self.sequence(argument, focus)?;
                    Some(self.convert(value, parameter, "XPTY0004", &|| format!("argument {}", index + 1))?)
                }
                None => {
                    parameters.push(parameter.clone());
                    None
                }
            });
        }
        self.world_mut().spend(1 + given.len() / 2)?;
        let signature = Arc::new(Signature { parameters, result: signature.result.clone() });
        Ok(Item::Function(Rc::new(FunctionItem { name: None, signature, body: Body::Partial(function, given) })).into())
    }

    /// Calls a function, a map or an array. The result is resolved.
    pub fn apply(&mut self, function: &Item, arguments: Vec<Value>) -> Res<Value> {
        let Item::Function(function) = function else {
            let [key] = <[Value; 1]>::try_from(arguments).or_else(|arguments| wrong_arity(1, arguments.len()))?;
            let key = self
                .convert(key, &SequenceType::one(ItemType::Atomic(AtomicType::Any)), "XPTY0004", &|| "a key".into())?;
            return key.atomics().next().map_or(Ok(Value::Empty), |key| self.look_up(function, key));
        };
        let Signature { parameters, result } = &*function.signature;
        if parameters.len() != arguments.len() {
            return wrong_arity(parameters.len(), arguments.len());
        }
        self.world_mut().spend(1)?;
        self.host.check_depth()?;
        let mut converted = Vec::with_capacity(arguments.len());
        for (place, (argument, parameter)) in (1..).zip(arguments.into_iter().zip(parameters)) {
            converted
                .push(self.convert(argument, parameter, "XPTY0004", &|| format!("argument {place} of the function"))?);
        }
        let value = with_stack(|| match &function.body {
            Body::Closure { definition, captured, focus } => {
                let own =
                    Variables { bound: converted.into_iter().map(Ok).collect(), captured: Some(captured.clone()) };
                let outer =
                    (std::mem::replace(&mut self.variables, own), std::mem::replace(&mut self.is_detached, true));
                let value = match focus.clone() {
                    Some((item, position, size)) => {
                        let outer = Focus { position, size, ..Focus::ABSENT };
                        self.on_item(item, &outer, |eval, focus| eval.operand_value(&definition.body, focus))
                    }
                    None => self.operand_value(&definition.body, &Focus::ABSENT),
                };
                (self.variables, self.is_detached) = outer;
                value
            }
            Body::Partial(inner, given) => {
                let mut late = converted.into_iter();
                self.apply(inner, given.iter().filter_map(|given| given.clone().or_else(|| late.next())).collect())
            }
        })?;
        let value = self.convert(value, result, "XPTY0004", &|| "the result of the function".into())?;
        self.resolved(value)
    }

    /// What an instruction around the expression has set.
    pub(super) fn ambient(&mut self, wanted: Ambient) -> Res<Value> {
        match wanted {
            Ambient::Group if self.is_detached => {
                Interrupt::coded("XTDE1061", "a function item or a pattern has no current group")
            }
            Ambient::GroupingKey if self.is_detached => {
                Interrupt::coded("XTDE1071", "a function item or a pattern has no grouping key")
            }
            Ambient::RegexGroup(_) | Ambient::OutputUri if self.is_detached => Ok(Value::Empty),
            _ => self.host.ambient(wanted),
        }
    }

    /// Does `work` with `item` in place of the context item.
    #[inline]
    pub(super) fn on_item<R>(&mut self, item: Item, focus: &Focus, work: impl FnOnce(&mut Self, &Focus) -> R) -> R {
        let node: Node = self.world_mut().handles.lend(item);
        let result = work(self, &Focus { node, ..*focus });
        self.world_mut().handles.release(node);
        result
    }

    fn look_up(&mut self, within: &Item, key: Atomic) -> Res<Value> {
        self.world_mut().visit(8 + key.bytes() / 8)?;
        match within {
            Item::Map(map) => Ok(map.get(&self.map_key(map, key)?).cloned().unwrap_or(Value::Empty)),
            Item::Array(array) => match self.settled(key, true)?.converted(AtomicType::Integer)? {
                Some(position) => Ok(array.0[array.index(position.as_integer().unwrap_or(0))?].clone()),
                None => Interrupt::coded("XPTY0004", "the position in an array must be an integer"),
            },
            // An opaque function may well have given a map.
            Item::Atomic(atomic) if let Some(cell) = atomic.as_text().and_then(|text| marks::cells(text).next()) => {
                Interrupt::Depends(marks::Mark::Cell(cell)).raise()
            }
            _ => Interrupt::coded("XPTY0004", format!("`?` looks into maps and arrays, not {}", within.described())),
        }
    }

    pub(super) fn lookup(&mut self, operands: &[Expr], focus: &Focus) -> Res<Value> {
        let within = self.sequence(&operands[0], focus)?;
        let keys = operands.get(1).filter(|_| !within.is_empty()).map(|keys| self.atomized(keys, focus)).transpose()?;
        if let (Value::Item(only), Some(keys)) = (&within, &keys)
            && let (1, Some(key)) = (keys.len(), keys.atomics().next())
        {
            return self.look_up(only, key);
        }
        let mut found = Vec::new();
        for item in within.items() {
            match (&item, &keys) {
                (Item::Map(_) | Item::Array(_), Some(keys)) => keys.atomics().try_for_each(|key| {
                    let value = self.look_up(&item, key)?;
                    self.world_mut().append(&mut found, &value)
                }),
                (Item::Map(map), None) => {
                    map.entries().try_for_each(|entry| self.world_mut().append(&mut found, entry.1))
                }
                (Item::Array(array), None) => {
                    array.0.iter().try_for_each(|own| self.world_mut().append(&mut found, own))
                }
                _ => self.look_up(&item, false.into()).map(drop),
            }?;
        }
        Ok(found.into())
    }

    pub(super) fn map_constructor(&mut self, operands: &[Expr], focus: &Focus) -> Res<Value> {
        let mut map = Map::default();
        self.world_mut().spend(1 + 2 * operands.len())?;
        for entry in operands.chunks_exact(2) {
            let Some(key) = self.atomic(&entry[0], focus, "the key of a map")? else {
                return Interrupt::coded("XPTY0004", "the key of a map may not be empty");
            };
            let key = self.map_key(&map, key)?;
            if map.get(&key).is_some() {
                return Interrupt::coded("XQDY0137", format!("the map has {} as a key twice", key.described()));
            }
            map.insert(key, self.sequence(&entry[1], focus)?);
        }
        Ok(map.into())
    }
}

#[cold]
fn wrong_arity<T>(wanted: usize, given: usize) -> Res<T> {
    Interrupt::coded("XPTY0004", format!("the function takes {wanted} arguments, but gets {given}"))
}
