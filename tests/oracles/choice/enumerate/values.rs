//! Variables, by value and by name, and the few XPath expressions that the rules use.

use std::collections::BTreeSet;
use std::rc::Rc;

use super::{Enumerator, InputNode, Stop};
use crate::choice::sieve::Destination;
use crate::choice::syntax::{Binding, Expression, Instruction, Kind, Name, Select, Test};
use crate::forest::{Forest, string_value, text};

#[derive(Clone)]
pub(super) struct Scope<'a> {
    pub node: InputNode,
    /// Counted from 0.
    pub position: usize,
    pub counter: usize,
    /// How much deeper an unbounded recursion may go.
    pub levels: usize,
    pub variables: Vec<(Name, Value<'a>)>,
    pub arguments: Vec<(Name, Value<'a>)>,
}

#[derive(Clone)]
pub(super) enum Value<'a> {
    Chosen(Rc<Forest>),
    Deferred(&'a Binding, &'a [Instruction], Rc<Scope<'a>>),
}

impl<'a> Scope<'a> {
    pub fn at_root(levels: usize) -> Scope<'a> {
        Scope { node: None, position: 0, counter: 0, levels, variables: Vec::new(), arguments: Vec::new() }
    }

    fn with(&self, bindings: impl IntoIterator<Item = (Name, Value<'a>)>) -> Scope<'a> {
        let mut scope = self.clone();
        scope.variables.extend(bindings);
        scope
    }
}

fn look_up<'a>(bindings: &[(Name, Value<'a>)], name: Name) -> Option<Value<'a>> {
    bindings.iter().rfind(|(own, _)| *own == name).map(|(_, value)| value.clone())
}

impl<'a> Enumerator<'a> {
    /// For an instruction that binds variables, a scope for each choice of their values.
    pub(super) fn scopes_after(
        &mut self,
        it: &'a Instruction,
        scope: &Scope<'a>,
    ) -> Result<Option<Vec<Scope<'a>>>, Stop> {
        Ok(Some(match &it.kind {
            Kind::Variable(binding) | Kind::Parameter(binding) => {
                let values = match look_up(&scope.arguments, binding.name) {
                    Some(passed) => vec![passed],
                    None => self.bind(binding, &it.body, scope)?,
                };
                values.into_iter().map(|value| scope.with([(binding.name, value)])).collect()
            }
            Kind::Call { template, counter, into } if !into.is_empty() => {
                let choices_before = self.choices_met;
                let tuples = self.call(*template, *counter, &it.body, scope, Destination::Variable)?;
                self.require_value_or_choice(tuples.len(), choices_before)?;
                if tuples.iter().any(|tuple| tuple.results.len() != into.len() || !tuple.nodes.is_empty()) {
                    return Err(Stop::Unspecified);
                }
                let chosen = |results: Vec<Forest>| results.into_iter().map(|nodes| Value::Chosen(nodes.into()));
                tuples.into_iter().map(|tuple| scope.with(into.iter().copied().zip(chosen(tuple.results)))).collect()
            }
            _ => return Ok(None),
        }))
    }

    /// The contract says when a variable with choice fails its scope, but not when one without choice does.
    fn require_value_or_choice(&self, values: usize, choices_before: usize) -> Result<(), Stop> {
        if values == 0 && self.choices_met == choices_before { Err(Stop::Unspecified) } else { Ok(()) }
    }

    pub(super) fn callee_scopes(
        &mut self,
        arguments: &'a [Instruction],
        scope: &Scope<'a>,
    ) -> Result<Vec<Scope<'a>>, Stop> {
        let mut callees = vec![Scope { arguments: Vec::new(), ..scope.clone() }];
        for argument in arguments {
            let Kind::Argument(binding) = &argument.kind else { return Err(Stop::Unspecified) };
            let values = self.bind(binding, &argument.body, scope)?;
            self.spend(values.len() * callees.len())?;
            let pass = |callee: &Scope<'a>, value: &Value<'a>| {
                let mut callee = callee.clone();
                callee.arguments.push((binding.name, value.clone()));
                callee
            };
            callees = callees.iter().flat_map(|callee| values.iter().map(move |value| pass(callee, value))).collect();
        }
        Ok(callees)
    }

    fn bind(
        &mut self,
        binding: &'a Binding,
        body: &'a [Instruction],
        scope: &Scope<'a>,
    ) -> Result<Vec<Value<'a>>, Stop> {
        if self.by_name {
            return Ok(vec![Value::Deferred(binding, body, Rc::new(scope.clone()))]);
        }
        let choices_before = self.choices_met;
        let values = self.evaluate(binding, body, scope, Destination::Variable)?;
        self.require_value_or_choice(values.len(), choices_before)?;
        Ok(values.into_iter().map(|nodes| Value::Chosen(nodes.into())).collect())
    }

    fn evaluate(
        &mut self,
        binding: &'a Binding,
        body: &'a [Instruction],
        scope: &Scope<'a>,
        to: Destination,
    ) -> Result<Vec<Forest>, Stop> {
        match &binding.select {
            None => self.content(body, scope, to),
            Some(Expression::Variable(name)) => self.variable(*name, scope, to),
            Some(expression) => Ok(self.strings(expression, scope)?.iter().map(|value| text(value)).collect()),
        }
    }

    /// What one use of a variable can see.
    pub(super) fn variable(&mut self, name: Name, scope: &Scope<'a>, to: Destination) -> Result<Vec<Forest>, Stop> {
        match look_up(&scope.variables, name).ok_or(Stop::Unspecified)? {
            Value::Chosen(nodes) => Ok(vec![nodes.to_vec()]),
            Value::Deferred(binding, body, scope) => self.evaluate(binding, body, &scope, to),
        }
    }

    pub(super) fn select(&self, select: Select, scope: &Scope<'a>) -> Vec<usize> {
        let is_selected = |&item: &usize| match select {
            Select::Current => scope.node == Some(item),
            Select::All => true,
            Select::KeyedOne => self.case.input[item].key == "1",
            Select::Following => scope.node.is_some_and(|current| item > current),
            Select::Next => scope.node.is_some_and(|current| item == current + 1),
        };
        (0..self.case.input.len()).filter(is_selected).collect()
    }

    pub(super) fn strings(&mut self, expression: &'a Expression, scope: &Scope<'a>) -> Result<BTreeSet<String>, Stop> {
        let item = scope.node.map(|index| &self.case.input[index]);
        let id = |node| self.ids.get(&node).map(String::as_str).ok_or(Stop::NeedsId(node));
        let only = match expression {
            Expression::Literal(literal) => literal,
            Expression::ItemText => item.map_or("", |item| item.text),
            Expression::ItemKey => item.map_or("", |item| item.key),
            Expression::Position => ["1", "x", "1"][scope.position],
            Expression::CurrentId => id(scope.node)?,
            Expression::FirstItemId if self.case.input.is_empty() => "",
            Expression::FirstItemId => id(Some(0))?,
            Expression::Variable(name) => {
                self.prints_variables = true;
                return Ok(self
                    .variable(*name, scope, Destination::Variable)?
                    .iter()
                    .map(|it| string_value(it))
                    .collect());
            }
            Expression::Concat(parts) => {
                let mut joined = BTreeSet::from([String::new()]);
                for part in parts {
                    let endings = self.strings(part, scope)?;
                    self.spend(joined.len() * endings.len())?;
                    joined =
                        joined.iter().flat_map(|start| endings.iter().map(move |end| start.clone() + end)).collect();
                }
                return Ok(joined);
            }
        };
        Ok([only.to_owned()].into())
    }

    /// By name a test can go both ways, or neither.
    pub(super) fn outcomes(&mut self, test: &'a Test, scope: &Scope<'a>) -> Result<BTreeSet<bool>, Stop> {
        Ok(match test {
            Test::Equal(left, right) => {
                let (left, right) = (self.strings(left, scope)?, self.strings(right, scope)?);
                left.iter().flat_map(|left| right.iter().map(move |right| left == right)).collect()
            }
            Test::Contains(whole, part) => self.strings(whole, scope)?.iter().map(|it| it.contains(part)).collect(),
            Test::LongerThanOne(value) => self.strings(value, scope)?.iter().map(|it| it.len() > 1).collect(),
            Test::Not(test) => self.outcomes(test, scope)?.into_iter().map(|holds| !holds).collect(),
            Test::CounterIsPositive => [scope.counter > 0].into(),
        })
    }
}
