//! Runs one right-hand side: sequences, tests, bindings and messages. Every instruction starts in `step`.

use super::Interpreter;
use super::constructors::message_as_error;
use super::functions::set_result;
use super::groups::for_each_group;
use super::guide::{Guide, ValueBuilder};
use super::lookahead::guard_holds;
use super::secondary::write_secondary;
use super::substrings::for_each_substring;
use super::target::{Job, Origin, Target};
use crate::transducer::{Binding, Op, Rhs, Test};
use crate::tree::{stack_in_use, with_stack};
use crate::xpath::{Eval, Expr, Focus, Interrupt, Res, Slot, Value, marks};

impl<'r, G: Guide<'r>> Interpreter<'r, G> {
    /// The outcome of a test, or the way that it has been assumed to go.
    #[inline]
    pub fn test(&mut self, test: &'r Test, focus: &Focus) -> Res<bool> {
        Eval::new(self)
            .boolean(&test.expr, focus)
            .or_else(|interrupt| G::assumed_way(self, test, focus, &interrupt)?.ok_or(interrupt))
    }

    /// Runs `body` with `results` in the slots from `first` on.
    pub fn with_results<T: Target<'r, G>>(
        &mut self,
        results: impl IntoIterator<Item = Value>,
        first: Slot,
        body: Job<'_, 'r>,
        target: &mut T,
    ) -> Res<()> {
        let height = self.frames.height();
        (first..).zip(results).for_each(|(slot, value)| self.frames.set(slot, value));
        let result = self.walk(body, target);
        self.frames.truncate(height);
        result
    }

    /// Runs a right-hand side, and ends the cells that it made.
    #[inline]
    pub fn walk<T: Target<'r, G>>(&mut self, job: Job<'_, 'r>, target: &mut T) -> Res<()> {
        if job.rhs.branch != 0 && self.setup.options.coverage {
            target.note_branch(self, job.rhs.branch);
        }
        if job.rhs.is_empty() {
            return Ok(());
        }
        self.world.spend(1)?;
        let height = self.cells.count();
        self.depth.nesting += 1;
        let result =
            if self.depth.nesting.is_multiple_of(8) { self.step_deeper(job, target) } else { self.step(job, target) };
        self.depth.nesting -= 1;
        if result.is_ok() && self.cells.count() == height {
            Ok(())
        } else {
            self.finish_step(job, height, result, target)
        }
    }

    #[inline(never)]
    fn step_deeper<T: Target<'r, G>>(&mut self, job: Job<'_, 'r>, target: &mut T) -> Res<()> {
        if stack_in_use() > self.depth.max_stack {
            return self.too_deep();
        }
        with_stack(|| self.step(job, target))
    }

    #[inline(never)]
    fn finish_step<T: Target<'r, G>>(
        &mut self,
        job: Job<'_, 'r>,
        height: usize,
        result: Res<()>,
        target: &mut T,
    ) -> Res<()> {
        let mut result = result.or_else(|interrupt| match *interrupt {
            Interrupt::Depends(_) | Interrupt::EitherWay(_) => {
                // Each path may come to another call, and only one can be put off.
                let at_entry = self.frames.current.cells_at_entry.take();
                let resolved = target.resolve(self, job, interrupt);
                self.frames.current.cells_at_entry = at_entry;
                resolved
            }
            Interrupt::Nothing if self.rules.has_code_in_expressions() => {
                self.ended_in_expression(job.origin(), target)
            }
            _ => Err(interrupt),
        });
        if T::ENDS_CELLS && self.cells.count() > height {
            // Ending a cell may run templates, which must not take the call for theirs.
            let tail_call = self.tail_call.take();
            result = result.and_then(|()| target.end_cells(self, height, job.origin()));
            self.tail_call = tail_call;
            result = result.map_err(|interrupt| self.cells.outliving(interrupt, height));
            self.cells.truncate(height);
        }
        result.map_err(|interrupt| interrupt.at(job.rhs.site))
    }

    /// For an `xsl:message` that has ended the run from a function, which has no way to tell the target itself.
    pub fn ended_in_expression<T: Target<'r, G>>(&mut self, origin: Origin, target: &mut T) -> Res<()> {
        let said = self.dead_end.take().map_or_else(|| "xsl:message ends the run".into(), |dead_end| dead_end.1);
        target.nothing(self, origin, |_| said)
    }

    pub(super) fn too_deep(&self) -> Res<()> {
        if self.rules.trees.is_some() {
            return Interrupt::Budget.raise();
        }
        let limit = self.setup.options.max_recursion;
        Interrupt::Limit(
            format!("the rules recurse too deep for the limit of {limit}; --max-recursion raises it"),
            None,
        )
        .raise()
    }

    /// Runs one instruction. If it is interrupted by a value that is not settled, the target is as it was.
    pub fn step<T: Target<'r, G>>(&mut self, job: Job<'_, 'r>, target: &mut T) -> Res<()> {
        match &job.rhs.op {
            _ if job.rhs.is_plain_element && target.take_plain_element(self, job) => Ok(()),
            Op::Empty => Ok(()),
            Op::Sequence(items) => {
                for item in items {
                    self.walk(job.followed_by(item, item.follow.or(job.follow)), target)?;
                    if target.is_dead() {
                        break;
                    }
                }
                Ok(())
            }
            Op::If(branches, otherwise) => {
                for (test, body) in branches {
                    if self.test(test, job.focus)? {
                        return self.walk(job.part(body), target);
                    }
                }
                self.walk(job.part(otherwise), target)
            }
            Op::Guard(conditions, body) => match guard_holds(self, conditions, job.focus.node) {
                true => self.walk(job.part(body), target),
                false => target.nothing(self, job.origin(), |_| "the rule's look-ahead does not hold".into()),
            },
            Op::Let(bindings, body) => self.bind(job, bindings, body, target),
            Op::ForEach(selection, body) => self.for_each(job, selection, body, target),
            Op::Call(call) => self.call(job, call, target),
            Op::Groups(grouping, body) => for_each_group(self, job, grouping, body, target),
            Op::Analyze(analysis, parts) => for_each_substring(self, job, analysis, parts, target),
            Op::Round(slot, parts) => self.next_round(job, *slot, parts, target),
            Op::Message { terminate, code, body } => {
                self.message(job.part(body), (*terminate, code.as_deref()), job.origin(), target)
            }
            Op::Secondary(secondary) => write_secondary(self, job, secondary, target),
            Op::Result(expr) => set_result(self, expr, job.focus),
            Op::Fault(message) => Interrupt::fault(message.clone()),
            Op::CopyOf(_) | Op::Items(..) | Op::Choice(_) | Op::Repeat { .. } | Op::LetTuple(..) => {
                target.produce(self, job)
            }
            _ => self.apart_from_atomics(target, |interpreter, target| target.produce(interpreter, job)),
        }
    }

    /// Does `work`, which gives nodes. No space stands between atomic values that have those between them.
    #[inline]
    pub fn apart_from_atomics<T: Target<'r, G>>(
        &mut self,
        target: &mut T,
        work: impl FnOnce(&mut Self, &mut T) -> Res<()>,
    ) -> Res<()> {
        let gives_atomics = self.rules.summary.gives_atomics;
        if gives_atomics {
            target.end_atomics();
        }
        let result = work(self, target);
        if gives_atomics {
            target.end_atomics();
        }
        result
    }

    #[inline(never)]
    fn bind<T: Target<'r, G>>(
        &mut self,
        job: Job<'_, 'r>,
        bindings: &'r [Binding],
        body: &'r Rhs,
        target: &mut T,
    ) -> Res<()> {
        if target.takes_scope(self, job)? {
            return Ok(());
        }
        let height = self.frames.height();
        let result = self.fill_slots(bindings, job.focus).and_then(|()| self.walk(job.part(body), target));
        self.frames.truncate(height);
        result
    }

    fn fill_slots(&mut self, bindings: &'r [Binding], focus: &Focus) -> Res<()> {
        for binding in bindings {
            if !binding.is_default || self.frames.is_unset(binding.slot) {
                let value = self.value_of_binding(binding, focus)?;
                self.frames.set(binding.slot, value);
            }
        }
        Ok(())
    }

    #[inline(never)]
    pub(super) fn message<T: Target<'r, G>>(
        &mut self,
        body: Job<'_, 'r>,
        (mut terminate, code): (bool, Option<&Expr>),
        origin: Origin,
        target: &mut T,
    ) -> Res<()> {
        if !terminate && !self.setup.options.messages && !body.rhs.facts.may_fail {
            return Ok(());
        }
        let mut builder = G::Builder::flat(self);
        let odometer = self.odometer.take();
        let built = self.walk(body, &mut builder);
        self.odometer = odometer;
        let mut text = marks::display(&builder.into_text());
        match built.map_err(|interrupt| *interrupt) {
            Ok(()) => {}
            Err(stop @ (Interrupt::Budget | Interrupt::NeedsWhole)) => return stop.raise(),
            Err(Interrupt::Nothing) if body.rhs.facts.may_fail => terminate = true,
            // Asking to see the messages must not change the verdict.
            Err(_) => text.push('…'),
        }
        if self.setup.options.messages {
            self.journal.add_message(text.clone());
        }
        if terminate && self.constructors.is_trying() {
            return message_as_error(self, text, code, body.focus);
        }
        if terminate {
            target.nothing(self, origin, |_| format!("xsl:message ends the run: {}", text.trim()))
        } else {
            Ok(())
        }
    }
}
