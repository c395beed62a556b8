//! XPath's calls back into the rules: functions that they define, and expressions that they compute as text.

use std::rc::Rc;
use std::sync::Arc;

use super::Interpreter;
use super::calls::{Arguments, Invocation};
use super::guide::{Guide, ValueBuilder};
use crate::hashing::HashMap;
use crate::read::{Name, Names};
use crate::transducer::{Follow, StateId, Transducer};
use crate::tree::{stack_in_use, with_stack};
use crate::xpath::{
    Call, Eval, Expr, Focus, Function, Host, Interrupt, Prefixes, Res, Scope, Slot, Value, parse_expression,
};

#[derive(Default)]
pub struct Functions {
    /// What `func:result` has given in the call at work.
    result: Option<Value>,
    /// By scope and text. Caches elsewhere know an expression by its address, so none is ever dropped.
    parsed: HashMap<(u32, String), Rc<Option<Expr>>>,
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

impl DynamicScope<'_> {
    fn locals(&self) -> &[Name] {
        self.rules.dynamic_scopes.get(self.index as usize).map_or(&[], Vec::as_slice)
    }
}

impl Scope for DynamicScope<'_> {
    fn names(&self) -> &Names {
        self.names
    }

    fn prefixes(&self) -> &Arc<Prefixes> {
        &self.call.prefixes
    }

    fn variable(&mut self, name: Name) -> Option<Expr> {
        let local = self.locals().iter().rposition(|&local| local == name);
        let global = || self.rules.globals.iter().position(|global| global.binding.name == name);
        local.map(|slot| Expr::Local(slot as Slot)).or_else(|| global().map(|index| Expr::Global(index as u32)))
    }

    fn declared_function(&self, name: Name) -> Option<Function> {
        self.rules.declared_function(name, self.names)
    }

    fn variables_in_scope(&mut self) -> (u32, Slot) {
        (self.index, self.locals().len() as Slot)
    }

    fn base_file(&self) -> u32 {
        self.call.file
    }

    fn max_nesting(&self) -> usize {
        self.max_nesting
    }
}

pub fn run_function<'r, G: Guide<'r>>(
    interpreter: &mut Interpreter<'r, G>,
    state: StateId,
    values: Vec<Value>,
    focus: &Focus,
) -> Res<Value> {
    let state = interpreter.rules.state(state);
    let Some(template) = state.only else { return Ok(Value::Unset) };
    let parameters = &interpreter.rules.template(template).parameters;
    if values.len() > parameters.len() {
        return Interrupt::fault(format!("the {} does not take {} arguments", state.name, values.len()));
    }
    let arguments: Arguments = parameters.iter().copied().zip(values).collect();
    let invocation = Invocation { template, rule: None, focus, arguments: &arguments, follow: Follow::Anything };
    let (outer, in_global) = (interpreter.functions.result.take(), std::mem::take(&mut interpreter.cells.in_global));
    let mut ignored = G::Builder::flat(interpreter);
    let ran =
        with_lasting_unknowns(interpreter, |interpreter| with_stack(|| interpreter.enter(&invocation, &mut ignored)));
    interpreter.cells.in_global = in_global;
    let result = std::mem::replace(&mut interpreter.functions.result, outer);
    ran.map(|()| result.unwrap_or_else(|| Value::String("".into())))
}

/// `func:result`. Content is built now, since its cell ends with the call.
pub fn set_result<'r, G: Guide<'r>>(interpreter: &mut Interpreter<'r, G>, expr: &Expr, focus: &Focus) -> Res<()> {
    let value = match Eval::new(interpreter).value(expr, focus)? {
        Value::Cell(cell) => Value::Fragment(interpreter.fragment(cell)?),
        value => value,
    };
    match interpreter.functions.result.replace(value) {
        Some(_) => Interrupt::fault("a function may give only one func:result"),
        None => Ok(()),
    }
}

pub fn evaluate_text<'r, G: Guide<'r>>(
    interpreter: &mut Interpreter<'r, G>,
    text: &str,
    index: u32,
    call: &Call,
    focus: &Focus,
) -> Res<Value> {
    let parsed = parse_computed(interpreter, text, index, call)?;
    let Some(expr) = &*parsed else { return Ok(Value::nodes(&[])) };
    evaluate_untrusted(interpreter, expr, focus)
}

/// Evaluates an expression that was computed as text.
pub fn evaluate_untrusted<'r, G: Guide<'r>>(
    interpreter: &mut Interpreter<'r, G>,
    expr: &Expr,
    focus: &Focus,
) -> Res<Value> {
    if interpreter.depth.calls >= interpreter.setup.options.max_recursion
        || stack_in_use() > interpreter.depth.max_stack
    {
        interpreter.too_deep()?;
    }
    (interpreter.depth.calls, interpreter.functions.computed_depth) =
        (interpreter.depth.calls + 1, interpreter.functions.computed_depth + 1);
    let value = with_stack(|| Eval::new(interpreter).value(expr, focus));
    (interpreter.depth.calls, interpreter.functions.computed_depth) =
        (interpreter.depth.calls - 1, interpreter.functions.computed_depth - 1);
    value
}

/// As EXSLT has it, a text that is no expression is no error.
fn parse_computed<'r, G: Guide<'r>>(
    interpreter: &mut Interpreter<'r, G>,
    text: &str,
    index: u32,
    call: &Call,
) -> Res<Rc<Option<Expr>>> {
    let key = (index, text.to_owned());
    interpreter.world.spend(4)?;
    if let Some(parsed) = interpreter.functions.parsed.get(&key) {
        return Ok(parsed.clone());
    }
    // What is parsed stays in memory.
    interpreter.world.spend(64 + 16 * text.len())?;
    let max_nesting = interpreter.setup.options.max_xpath_depth;
    let mut scope = DynamicScope { rules: interpreter.rules, names: interpreter.setup.names, index, call, max_nesting };
    let parsed = match parse_expression(text, &mut scope) {
        Err(error) if error.is_limit => return Interrupt::Limit(error.message, None).raise(),
        parsed => Rc::new(parsed.ok()),
    };
    Ok(interpreter.functions.parsed.entry(key).or_insert(parsed).clone())
}

/// Does `work`, whose result may hold the marks of unknown values after all its own cells have ended.
pub fn with_lasting_unknowns<'r, G: Guide<'r>, R>(
    interpreter: &mut Interpreter<'r, G>,
    work: impl FnOnce(&mut Interpreter<'r, G>) -> R,
) -> R {
    let outer = std::mem::replace(&mut interpreter.cells.unknowns_last, true);
    let result = work(interpreter);
    interpreter.cells.unknowns_last = outer;
    result
}
