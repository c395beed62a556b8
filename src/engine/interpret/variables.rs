//! The values of variables: binding them, and building a cell's content when something asks for it.
//!
//! A variable with content is not built where it is bound. It becomes a *cell*, since its content may hold a choice
//! that only the output can settle. An expression is evaluated at once; if that fails, it is *deferred* to each use.

use std::rc::Rc;
use std::sync::Arc;

use super::Interpreter;
use super::bases::{keeps_bases, with_base};
use super::cells::{Closure, Content, Environment, GlobalValue, Progress};
use super::cycles::{circular, note_reading};
use super::frames::Frame;
use super::guide::{Guide, ValueBuilder};
use super::secondary::may_write;
use super::target::Origin;
use super::target::{Job, Target};
use crate::atomic::Atomic;
use crate::hashing::HashSet;
use crate::transducer::{Binding, Evaluation, Follow, Op, Rhs, Source};
use crate::tree::Node;
use crate::tree::{stack_in_use, with_stack};
use crate::xpath::marks::{self, Mark};
use crate::xpath::{CellId, Eval, Expr, Focus, Fragment, Interrupt, Item, Res, SequenceType, Slot, Value};

impl<'r, G: Guide<'r>> Interpreter<'r, G> {
    pub fn capture(&self, slots: impl IntoIterator<Item = Slot>, focus: &Focus) -> Environment {
        let frame = Frame { cells_at_entry: None, ..self.frames.current.clone() };
        let mut environment = Environment { focus: *focus, frame, values: Default::default() };
        for slot in slots {
            environment.values.push((slot, self.frames.value(slot)));
        }
        environment
    }

    /// Does `work` in a frame that holds what was captured.
    pub fn within<R>(&mut self, environment: &Environment, work: impl FnOnce(&mut Self) -> R) -> R {
        let outer = self.frames.enter(environment.frame.clone());
        environment.values.iter().for_each(|(slot, value)| self.frames.set(*slot, value.clone()));
        let result = work(self);
        self.frames.leave(outer);
        result
    }

    fn within_closure<R>(&mut self, closure: &Closure<'r>, work: impl FnOnce(&mut Self) -> Res<R>) -> Res<R> {
        let outer = std::mem::replace(&mut self.cells.readings.reader, closure.reader);
        let tries = self.constructors.tries.step_back_to(closure.tries);
        let mut result = self.within(&closure.environment, work);
        (self.cells.readings.reader, self.constructors.tries) = (outer, tries);
        if let Err(Interrupt::Fault(error, _)) = result.as_mut().map_err(|interrupt| &mut **interrupt) {
            error.tries = error.tries.min(closure.tries);
        }
        result
    }

    /// Runs a variable's content.
    pub fn walk_closure<T: Target<'r, G>>(&mut self, closure: &Closure<'r>, follow: Follow, target: &mut T) -> Res<()> {
        let Some(body) = closure.binding.content() else { return Ok(()) };
        let in_global = std::mem::take(&mut self.cells.in_global);
        let result = self.within_closure(closure, |interpreter| {
            let job = Job::new(body, &closure.environment.focus, follow);
            interpreter.frames.start_activation(body, job.focus);
            interpreter.apart_from_atomics(target, |interpreter, target| interpreter.walk(job, target))
        });
        self.cells.in_global = in_global;
        result
    }

    fn close_over(&self, binding: &'r Binding, focus: &Focus) -> Rc<Closure<'r>> {
        let environment = self.capture(binding.captured.iter().copied(), focus);
        Rc::new(Closure {
            binding,
            environment,
            reader: self.cells.readings.reader,
            tries: self.constructors.tries.open,
        })
    }

    fn evaluate_source(&mut self, source: &Source, focus: &Focus) -> Res<Value> {
        match source {
            Source::Select(expr @ (Expr::Local(_) | Expr::Global(_))) => self.stored_value(expr),
            Source::Select(expr) => Eval::new(self).value(expr, focus),
            Source::Text(expr) => {
                let text = Eval::new(self).with_string(expr, focus, |_, text| Ok(Rc::<str>::from(text.as_str())))?;
                self.world.spend(text.len() / 8).map(|()| Value::Fragment(Fragment::Text(text)))
            }
            Source::Content(_) => Ok(Value::Unset),
        }
    }

    /// Content is left for later. An expression is evaluated now; if that fails, the failure is left for its first
    /// use, since XSLT never evaluates a variable that is not used.
    pub(super) fn value_of_binding(&mut self, binding: &'r Binding, focus: &Focus) -> Res<Value> {
        let by_name = self.rules.evaluation == Evaluation::ByName;
        let Some(expr) = binding.expr() else {
            let textual = binding.content().is_some_and(|body| !body.facts.gives_markup) && self.rules.trees.is_none();
            let content = Content::Closure(self.close_over(binding, focus));
            let cell = self.cells.add(content, textual, by_name, self.cells.in_global);
            if binding.content().is_some_and(|body| matches!(body.op, Op::AnyText(_))) && !self.frames.is_repeatable() {
                self.cells[cell].progress = Progress::Chosen;
            }
            return Ok(Value::Cell(cell));
        };
        if self.chooses_at_each_use(binding) {
            return self.defer(binding, focus);
        }
        let (height, instances, reads) = (self.cells.count(), self.cells.instances, self.world.choice_reads);
        let in_binding = std::mem::replace(&mut self.cells.in_binding, true);
        let evaluated = self.evaluate_source(&binding.source, focus);
        self.cells.in_binding = in_binding;
        match evaluated.map_err(|interrupt| *interrupt) {
            // By name, each use must choose anew; and a global must not hold what is true on one path only.
            Ok(value)
                if self.cells.instances == instances && !(self.cells.in_global && self.world.choice_reads != reads) =>
            {
                return Ok(value);
            }
            Err(stop) if stop.must_pass() => return stop.raise(),
            Err(stop) if self.is_needed_at_once(binding, &stop) => return Err(Box::new(stop).at(binding.site)),
            Ok(_) | Err(_) => {}
        }
        self.cells.truncate(height);
        self.create_unknowns(expr, focus)?;
        self.defer(binding, focus)
    }

    /// By name, what a function or a typed content chooses is chosen anew at each use of the variable.
    #[inline]
    fn chooses_at_each_use(&self, binding: &Binding) -> bool {
        let rules = self.rules;
        rules.evaluation == Evaluation::ByName
            && rules.is_3_0
            && rules.summary.chooses
            && binding.expr().is_some_and(|expr| expr.any(Expr::runs_other_code))
    }

    fn defer(&mut self, binding: &'r Binding, focus: &Focus) -> Res<Value> {
        self.cells.deferred.push(self.close_over(binding, focus));
        self.world.spend(16)?;
        Ok(Value::Deferred(CellId(self.cells.deferred.len() as u32 - 1)))
    }

    /// Whether what has stopped a binding counts even if nothing uses its value.
    fn is_needed_at_once(&self, binding: &Binding, stop: &Interrupt) -> bool {
        match stop {
            Interrupt::Fault(..) => {
                binding.is_check
                    && !self.cells.in_global
                    && !matches!(self.frames.value(binding.slot), Value::Deferred(_))
            }
            // By value, content that has no value fails its scope.
            Interrupt::Nothing | Interrupt::EitherWay(_) if self.rules.summary.strict && !self.cells.in_global => {
                binding.expr().is_some_and(|expr| expr.any(|inner| self.rules.facts_of_code(inner).may_fail))
            }
            _ => false,
        }
    }

    /// Makes the cells of an expression's unknowns now, so that they last as long as its variable.
    fn create_unknowns(&mut self, expr: &Expr, focus: &Focus) -> Res<()> {
        if expr.is_unknown() {
            Eval::new(self).value(expr, focus)?;
        }
        let mut result = Ok(());
        expr.operands(&mut |operand, in_focus| {
            if in_focus && result.is_ok() {
                result = with_stack(|| self.create_unknowns(operand, focus));
            }
        });
        result
    }

    /// What a variable's slot holds.
    #[inline]
    fn stored_value(&mut self, reference: &Expr) -> Res<Value> {
        match *reference {
            Expr::Local(slot) => Ok(self.frames.value(slot)),
            Expr::Global(index) => self.global(index as usize),
            _ => Ok(Value::Unset),
        }
    }

    /// `usage` is the activation and the focus in which the variable is used.
    #[inline]
    fn undefer(&mut self, value: Value, usage: (u64, &Focus)) -> Res<Value> {
        let Value::Deferred(index) = value else { return Ok(value) };
        let closure = self.cells.deferred[index.0 as usize].clone();
        // It takes a frame and a path of its own.
        self.world.spend(8)?;
        let value = with_stack(|| {
            self.within_closure(&closure, |interpreter| {
                // Each use must see the same nodes.
                interpreter.frames.current.is_repeatable |= interpreter.rules.is_3_0;
                if interpreter.chooses_at_each_use(closure.binding) {
                    let path = vec![(interpreter.cells.path as i64).into(), (usage.0 as i64).into()];
                    interpreter.frames.current.activation =
                        interpreter.frames.repeatable_activation(closure.binding, usage.1, path);
                    interpreter.cells.instances += 1;
                }
                let deep = if stack_in_use() > interpreter.depth.max_stack { interpreter.too_deep() } else { Ok(()) };
                let value = deep
                    .and_then(|()| interpreter.evaluate_source(&closure.binding.source, &closure.environment.focus));
                value.and_then(|value| interpreter.undefer(value, usage))
            })
        });
        value.map_err(|interrupt| interrupt.at(closure.binding.site))
    }

    pub(super) fn global(&mut self, index: usize) -> Res<Value> {
        let value = self.global_value(index)?;
        // Only now, so that the reader has mostly not been read yet, and there is no path to look for.
        if let Some(reader) = self.cells.readings.reader {
            note_reading(self, reader, index)?;
        }
        Ok(value)
    }

    #[inline]
    fn global_value(&mut self, index: usize) -> Res<Value> {
        let global = &self.rules.globals[index];
        match &self.cells.globals[index] {
            GlobalValue::Known(value) => return Ok(value.clone()),
            GlobalValue::Evaluating => return circular(self, &global.binding),
            GlobalValue::Unevaluated => {}
        }
        let value = match self.parameter(global.binding.name).filter(|_| global.is_parameter) {
            Some(text) if !self.rules.is_3_0 => Ok(Value::String(text.into())),
            Some(text) => {
                let (value, name) = (Atomic::Untyped(text.into()).into(), self.setup.names.local(global.binding.name));
                let wanted = global.wanted.as_ref().unwrap_or(&SequenceType::ANY);
                let converted = Eval::new(self).convert(value, wanted, "XTTE0590", &|| format!("--param {name}"));
                converted.map_err(|interrupt| interrupt.at(global.binding.site))
            }
            None => {
                self.cells.globals[index] = GlobalValue::Evaluating;
                let environment =
                    Environment { focus: self.root_focus(), frame: Frame::default(), values: Default::default() };
                let tries = self.constructors.tries.around_all;
                let closure = Closure { binding: &global.binding, environment, reader: Some(index), tries };
                let in_global = std::mem::replace(&mut self.cells.in_global, true);
                let value = with_stack(|| {
                    self.within_closure(&closure, |interpreter| {
                        interpreter.value_of_binding(closure.binding, &closure.environment.focus)
                    })
                });
                self.cells.in_global = in_global;
                self.documents.keep_all(&self.world);
                value
            }
        };
        self.cells.globals[index] =
            value.as_ref().map_or(GlobalValue::Unevaluated, |value| GlobalValue::Known(value.clone()));
        value
    }

    /// What `--param` says.
    pub(super) fn parameter(&self, name: crate::read::Name) -> Option<&'r str> {
        self.setup.options.parameter(name, &self.world.names).filter(|_| !self.transformations.is_under_way())
    }

    /// A cell's content, or `None` if it holds a choice that is not this caller's to make.
    pub fn force(&mut self, cell: CellId) -> Res<Option<Fragment>> {
        let decides = self.odometer.as_ref().is_some_and(|odometer| odometer.covers(cell)) && !self.cells[cell].by_name;
        let closure = match (&self.cells[cell].progress, &self.cells[cell].content) {
            (Progress::Built(fragment), _) => return Ok(Some(fragment.clone())),
            (Progress::Building, Content::Closure(closure)) => return circular(self, closure.binding),
            (Progress::Chosen, _) if !decides => return Ok(None),
            (_, Content::Closure(closure)) => closure.clone(),
            (_, &Content::Open(open)) if decides => return self.decide_open(cell, open),
            _ => return Ok(None),
        };
        let suspended = if decides { None } else { self.odometer.take() };
        let (before, reads) =
            (std::mem::replace(&mut self.cells[cell].progress, Progress::Building), self.world.choice_reads);
        let (mut builder, outer) = (G::Builder::with_documents(self), self.cells.unknowns_last);
        // Its documents are checked after its own cells have ended.
        self.cells.unknowns_last |= may_write(self, cell);
        let built = with_stack(|| self.walk_closure(&closure, Follow::Anything, &mut builder));
        self.cells.unknowns_last = outer;
        self.odometer = suspended.or(self.odometer.take());
        self.cells[cell].progress = before;
        let holds_everywhere = self.world.choice_reads == reads || decides;
        match built.map_err(|interrupt| *interrupt) {
            Ok(()) => {
                let mut fragment;
                (fragment, self.cells[cell].documents) = builder.finish_with_documents();
                if keeps_bases(self) {
                    let origin = Origin { site: closure.binding.site, node: Node::ABSENT };
                    fragment = Fragment::Tree(
                        with_base(self, Arc::unwrap_or_clone(fragment.into_tree()), origin, false).into(),
                    );
                }
                self.world.spend(fragment.bytes() / 6)?;
                if holds_everywhere {
                    self.cells[cell].progress = Progress::Built(fragment.clone());
                }
                Ok(Some(fragment))
            }
            Err(Interrupt::Nothing) if decides => Interrupt::Nothing.raise(),
            // Content without a value is left to the search too, which says why it has none.
            Err(Interrupt::Choice | Interrupt::Nothing) => {
                if holds_everywhere {
                    self.cells[cell].progress = Progress::Chosen;
                }
                Ok(None)
            }
            Err(other) => other.raise(),
        }
    }

    /// As [`Self::force`], for a caller that can do without the content: it does not ask for other values to be settled.
    pub fn force_if_ready(&mut self, cell: CellId) -> Res<Option<Fragment>> {
        self.force(cell).or_else(|interrupt| match *interrupt {
            Interrupt::Depends(_) | Interrupt::EitherWay(_)
                if self.odometer.is_none() && !self.transformations.is_under_way() =>
            {
                Ok(None)
            }
            _ => Err(interrupt),
        })
    }

    /// The youngest local cell that a value refers to.
    pub fn youngest_cell(&self, value: &Value) -> Option<CellId> {
        let in_text = |text: &str| marks::cells(text).filter(|cell| !cell.is_global()).max();
        match value {
            Value::Cell(cell) => Some(*cell).filter(|cell| !cell.is_global()),
            Value::String(text) if self.world.marked => in_text(text),
            Value::Fragment(fragment) if self.world.marked => in_text(fragment.all_text()),
            Value::Deferred(index) => self.youngest_cell_of_deferred(*index),
            Value::Node(handle) if handle.is_handle() => self.youngest_cell(&self.world.item(*handle).ok()?.into()),
            Value::Item(_) | Value::Items(_) if self.world.marked => {
                let mut youngest = None;
                value.for_each_leaf(|leaf| {
                    youngest = youngest.max(match leaf {
                        Item::Atomic(atomic) => atomic.as_text().and_then(|text| in_text(text)),
                        node => self.youngest_cell(&node.clone().into()),
                    })
                });
                youngest
            }
            Value::Node(_) | Value::Nodes(_) => {
                let mut trees: Vec<_> = value
                    .as_nodes()?
                    .iter()
                    .filter(|&&node| !self.world.is_plain(node))
                    .map(|node| node.at(0))
                    .collect();
                trees.dedup();
                trees.into_iter().filter_map(|root| in_text(self.world.forest.tree(root).all_text())).max()
            }
            _ => None,
        }
    }

    /// Deferred expressions refer to each other in many ways, so each is looked at only once.
    fn youngest_cell_of_deferred(&self, index: CellId) -> Option<CellId> {
        let (mut seen, mut pending, mut youngest) = (HashSet::from_iter([index]), vec![index], None);
        while let Some(index) = pending.pop() {
            let environment = &self.cells.deferred[index.0 as usize].environment;
            youngest = youngest.max(self.cells.youngest_born_in(environment.frame.activation));
            let around = environment.frame.surroundings.iter().flat_map(|around| around.values());
            for value in environment.values.iter().map(|(_, value)| value).chain(around) {
                match *value {
                    Value::Deferred(inner) => pending.extend(Some(inner).filter(|&inner| seen.insert(inner))),
                    _ => youngest = youngest.max(self.youngest_cell(value)),
                }
            }
        }
        youngest
    }

    pub fn write_mark(&mut self, cell: CellId, out: &mut String) {
        self.world.marked = true;
        Mark::Cell(cell).write(out);
    }

    /// Under call by value a global that has no value fails everything, used or not. One that writes documents does
    /// so, used or not.
    pub fn evaluate_strict_globals(&mut self) -> Res<()> {
        let (strict, writes) = (self.rules.summary.strict, self.rules.summary.writes_documents);
        let matters = |body: &Rhs| strict && body.facts.may_fail || body.facts.writes_documents;
        for (index, global) in self.rules.globals.iter().enumerate().filter(|_| strict || writes) {
            if global.binding.content().is_some_and(matters) {
                self.global(index)?;
            }
        }
        Ok(())
    }

    /// Under call by value, a cell that was never built must still have some value.
    pub fn require_value(&mut self, cell: CellId) -> Res<()> {
        let is_built = matches!(self.cells[cell].progress, Progress::Built(_));
        if !self.rules.summary.strict || is_built || !self.cells[cell].facts().may_fail {
            return Ok(());
        }
        if self.force(cell)?.is_some() || self.odometer.is_some() { Ok(()) } else { Interrupt::Choice.raise() }
    }

    /// The value of an expression whose type is not known beforehand. A by-name variable stays itself.
    pub fn peek_value(&mut self, expr: &Expr, focus: &Focus) -> Res<Value> {
        match expr {
            Expr::Local(_) | Expr::Global(_) => match self.stored_value(expr)? {
                deferred @ Value::Deferred(_) => {
                    let path = self.cells.use_path(expr);
                    let outer = std::mem::replace(&mut self.cells.path, path);
                    let usage = self.world.lasting(focus);
                    let value = self.undefer(deferred, (self.frames.activation(), &usage));
                    self.cells.path = outer;
                    value
                }
                value => Ok(value),
            },
            _ => Eval::new(self).value(expr, focus),
        }
    }
}
