//! XPath's calls back into the rules: functions that they define, and expressions that they compute as text.

use std::rc::Rc;
use std::sync::Arc;

use ahash::AHashMap;

use super::build::Builder;
use super::calls::{Arguments, Invocation};
use super::machine::Machine;
use crate::read::{Name, Names};
use crate::transducer::{Follow, StateId, Transducer};
use crate::tree::{stack_in_use, with_stack};
use crate::xpath::{
    Call, Eval, Expr, Focus, Function, Host, Interrupt, Prefixes, Res, Scope, Slot, SyntaxError, Value,
    parse_expression,
};

#[derive(Default)]
pub(super) struct Functions {
    /// What `func:result` has given in the call at work.
    result: Option<Value>,
    /// By scope and text. Caches elsewhere know an expression by its address, so none is ever dropped.
    parsed: AHashMap<(u32, String), Rc<Option<Expr>>>,
    /// How many computed expressions are being evaluated. What one says may come from data, and is not trusted.
    pub computed_depth: usize,
}

/// What is in scope where a computed expression is evaluated.
struct DynamicScope<'a> {
    rules: &'a Transducer,
    names: &'a Names,
    index: u32,
    call: &'a Call,
    max_nesting: usize,
}

impl Scope for DynamicScope<'_> {
    fn names(&self) -> &Names {
        self.names
    }

    fn prefixes(&self) -> &Arc<Prefixes> {
        &self.call.prefixes
    }

    fn variable(&mut self, name: Name) -> Option<Expr> {
        let local = self.rules.dynamic_scopes[self.index as usize].iter().rposition(|&local| local == name);
        let global = || self.rules.globals.iter().position(|global| global.binding.name == name);
        local.map(|slot| Expr::Local(slot as Slot)).or_else(|| global().map(|index| Expr::Global(index as u32)))
    }

    fn declared_function(&self, name: Name) -> Option<Function> {
        self.rules.declared_function(name, self.names)
    }

    fn variables_in_scope(&mut self) -> (u32, Slot) {
        (self.index, self.rules.dynamic_scopes[self.index as usize].len() as Slot)
    }

    fn defer(&mut self, _: &SyntaxError) -> Option<u32> {
        None
    }

    fn base_file(&self) -> u32 {
        self.call.file
    }

    fn max_nesting(&self) -> usize {
        self.max_nesting
    }
}

impl Machine<'_> {
    pub(super) fn run_function(&mut self, state: StateId, values: Vec<Value>, focus: &Focus) -> Res<Value> {
        let state = self.rules.state(state);
        let Some(template) = state.only else { return Ok(Value::Unset) };
        let parameters = &self.rules.template(template).parameters;
        if values.len() > parameters.len() {
            return Interrupt::fault(format!("the {} does not take {} arguments", state.name, values.len()));
        }
        let arguments: Arguments = parameters.iter().copied().zip(values).collect();
        let invocation = Invocation { template, rule: None, focus, arguments: &arguments, follow: Follow::Anything };
        let (outer, in_global) = (self.functions.result.take(), std::mem::take(&mut self.cells.in_global));
        let mut ignored = Builder::flat(self);
        let ran = self.with_lasting_unknowns(|machine| with_stack(|| machine.enter(&invocation, &mut ignored)));
        self.cells.in_global = in_global;
        let result = std::mem::replace(&mut self.functions.result, outer);
        ran.map(|()| result.unwrap_or_else(|| Value::String("".into())))
    }

    /// `func:result`. Content is built now, since its cell ends with the call.
    pub(super) fn set_result(&mut self, expr: &Expr, focus: &Focus) -> Res<()> {
        let value = match Eval::new(self).value(expr, focus)? {
            Value::Cell(cell) => Value::Fragment(self.fragment(cell)?),
            value => value,
        };
        match self.functions.result.replace(value) {
            Some(_) => Interrupt::fault("a function may give only one func:result"),
            None => Ok(()),
        }
    }

    pub(super) fn evaluate_text(&mut self, text: &str, index: u32, call: &Call, focus: &Focus) -> Res<Value> {
        let parsed = self.parse_computed(text, index, call)?;
        let Some(expr) = &*parsed else { return Ok(Value::nodes(&[])) };
        if self.calls >= self.setup.options.max_recursion || stack_in_use() > self.max_stack {
            self.too_deep()?;
        }
        (self.calls, self.functions.computed_depth) = (self.calls + 1, self.functions.computed_depth + 1);
        let value = with_stack(|| Eval::new(self).value(expr, focus));
        (self.calls, self.functions.computed_depth) = (self.calls - 1, self.functions.computed_depth - 1);
        value
    }

    /// As EXSLT has it, a text that is no expression is no error.
    fn parse_computed(&mut self, text: &str, index: u32, call: &Call) -> Res<Rc<Option<Expr>>> {
        let key = (index, text.to_owned());
        self.world.spend(4)?;
        if let Some(parsed) = self.functions.parsed.get(&key) {
            return Ok(parsed.clone());
        }
        // What is parsed stays in memory.
        self.world.spend(64 + 16 * text.len())?;
        let max_nesting = self.setup.options.max_xpath_depth;
        let mut scope = DynamicScope { rules: self.rules, names: self.setup.names, index, call, max_nesting };
        let parsed = match parse_expression(text, &mut scope) {
            Err(error) if error.is_limit => return Interrupt::Limit(error.message, None).raise(),
            parsed => Rc::new(parsed.ok()),
        };
        Ok(self.functions.parsed.entry(key).or_insert(parsed).clone())
    }

    /// Does `work`, whose result may hold the marks of unknown values after all its own cells have ended.
    pub(super) fn with_lasting_unknowns<R>(&mut self, work: impl FnOnce(&mut Self) -> R) -> R {
        let outer = std::mem::replace(&mut self.cells.unknowns_last, true);
        let result = work(self);
        self.cells.unknowns_last = outer;
        result
    }
}
