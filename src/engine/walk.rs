//! The interpreter of right-hand sides. It does the steering itself, and leaves what is given to a [`Target`].

use std::rc::Rc;

use super::build::Builder;
use super::calls::Invocation;
use super::machine::Machine;
use super::search::Expected;
use super::secondary::Destination;
use crate::transducer::{Binding, Follow, Op, Rhs, Site};
use crate::tree::{Node, stack_in_use, with_stack};
use crate::xpath::{Focus, Interrupt, Res, Value, marks};

/// The rule and the input node at work, for diagnostics.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Origin {
    pub site: Site,
    pub node: Node,
}

/// A right-hand side where it is run.
#[derive(Clone, Copy)]
pub(super) struct Job<'a, 'r> {
    pub rhs: &'r Rhs,
    pub focus: &'a Focus,
    pub follow: Follow,
}

impl<'a, 'r> Job<'a, 'r> {
    #[inline]
    pub fn new(rhs: &'r Rhs, focus: &'a Focus, follow: Follow) -> Self {
        Job { rhs, focus, follow }
    }

    /// A part that ends where this job does.
    #[inline]
    pub fn part(self, rhs: &'r Rhs) -> Self {
        Job { rhs, ..self }
    }

    #[inline]
    pub fn followed_by(self, rhs: &'r Rhs, follow: Follow) -> Self {
        Job { rhs, follow, ..self }
    }

    #[inline]
    pub fn origin(self) -> Origin {
        Origin { site: self.rhs.site, node: self.focus.node }
    }
}

/// One round of a loop.
#[derive(Clone, Copy)]
pub(super) enum Round<'r> {
    Body(&'r Rhs),
    Rule(crate::transducer::TemplateId),
    Copy,
}

pub(super) trait Target<'r>: Sized {
    /// What it keeps from one round of a loop to the next.
    type Loop: Default;

    /// It can take nodes that are dropped once their round is over.
    const STREAMS: bool = false;

    /// Nothing that follows can matter.
    #[inline]
    fn is_dead(&self) -> bool {
        false
    }

    /// Runs an instruction that gives something or chooses.
    fn produce(&mut self, machine: &mut Machine<'r>, job: Job<'_, 'r>) -> Res<()>;

    /// The rules give no output here.
    fn nothing(
        &mut self,
        machine: &mut Machine<'r>,
        origin: Origin,
        why: impl FnOnce(&Machine<'r>) -> Expected,
    ) -> Res<()>;

    /// Runs `job` again in whatever way settles what it was interrupted for, or passes the interrupt on.
    fn resolve(&mut self, machine: &mut Machine<'r>, job: Job<'_, 'r>, interrupt: Box<Interrupt>) -> Res<()>;

    /// The cells from `mark` on are about to end.
    fn release(&mut self, machine: &mut Machine<'r>, mark: usize, origin: Origin) -> Res<()>;

    /// Whether it takes a binding with its scope as one piece.
    #[inline]
    fn takes_scope(&mut self, _: &mut Machine<'r>, _: Job<'_, 'r>) -> Res<bool> {
        Ok(false)
    }

    /// Whether cells end with the instruction that made them.
    const ENDS_CELLS: bool = true;

    #[inline]
    fn enter(&mut self, machine: &mut Machine<'r>, invocation: &Invocation<'_>) -> Res<()> {
        machine.enter(invocation, self)
    }

    #[inline]
    fn round(
        &mut self,
        machine: &mut Machine<'r>,
        _: &mut Self::Loop,
        _: (Round<'r>, &Focus),
        mut body: impl FnMut(&mut Machine<'r>, &mut Self) -> Res<()>,
    ) -> Res<()> {
        body(machine, self)
    }

    /// Whether a loop has nothing left to go on with.
    #[inline]
    fn is_spent(&self, _: &Self::Loop) -> bool {
        self.is_dead()
    }

    #[inline]
    fn end_loop(&mut self, _: &mut Machine<'r>, _: Self::Loop) -> Res<()> {
        Ok(())
    }

    /// A loop cannot go on, since the rule for a node depends on a chosen value.
    fn unsettled(&mut self, _: &mut Machine<'r>, interrupt: Box<Interrupt>, _: Origin) -> Res<()> {
        Err(interrupt)
    }

    /// Runs `body` as the content of a secondary document.
    fn secondary(&mut self, _: &mut Machine<'r>, _: Rc<Destination>, _body: Job<'_, 'r>) -> Res<()> {
        Interrupt::Choice.raise()
    }

    fn note_branch(&mut self, _: &mut Machine<'r>, _: u32) {}
}

impl<'r> Machine<'r> {
    #[inline]
    pub(super) fn walk<T: Target<'r>>(&mut self, job: Job<'_, 'r>, target: &mut T) -> Res<()> {
        if job.rhs.branch != 0 && self.setup.options.coverage {
            target.note_branch(self, job.rhs.branch);
        }
        if job.rhs.is_empty() {
            return Ok(());
        }
        self.world.spend(1)?;
        let mark = self.cells.count();
        self.nesting += 1;
        let result =
            if self.nesting.is_multiple_of(8) { self.step_deeper(job, target) } else { self.step(job, target) };
        self.nesting -= 1;
        if result.is_ok() && self.cells.count() == mark { Ok(()) } else { self.finish_step(job, mark, result, target) }
    }

    #[inline(never)]
    fn step_deeper<T: Target<'r>>(&mut self, job: Job<'_, 'r>, target: &mut T) -> Res<()> {
        if stack_in_use() > self.max_stack {
            return self.too_deep();
        }
        with_stack(|| self.step(job, target))
    }

    #[inline(never)]
    fn finish_step<T: Target<'r>>(
        &mut self,
        job: Job<'_, 'r>,
        mark: usize,
        result: Res<()>,
        target: &mut T,
    ) -> Res<()> {
        let mut result = result.or_else(|interrupt| match *interrupt {
            Interrupt::Depends(_) | Interrupt::EitherWay(_) => target.resolve(self, job, interrupt),
            // No instruction stands between a function's `xsl:message` and the expression that called it.
            Interrupt::Nothing if !self.rules.functions.is_empty() => {
                target.nothing(self, job.origin(), |_| Expected::Nothing("xsl:message ends the run".into()))
            }
            _ => Err(interrupt),
        });
        if T::ENDS_CELLS && self.cells.count() > mark {
            result = result.and_then(|()| target.release(self, mark, job.origin()));
            result = result.map_err(|interrupt| self.cells.outliving(interrupt, mark));
            self.cells.truncate(mark);
        }
        result.map_err(|interrupt| interrupt.at(job.rhs.site))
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
    pub(super) fn step<T: Target<'r>>(&mut self, job: Job<'_, 'r>, target: &mut T) -> Res<()> {
        match &job.rhs.op {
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
            Op::Guard(conditions, body) => match self.guard_holds(conditions, job.focus.node) {
                true => self.walk(job.part(body), target),
                false => target
                    .nothing(self, job.origin(), |_| Expected::Nothing("the rule's look-ahead does not hold".into())),
            },
            Op::Let(bindings, body) => self.bind(job, bindings, body, target),
            Op::ForEach(selection, body) => self.for_each(job, selection, body, target),
            Op::Call(call) => self.call(job, call, target),
            Op::Message { terminate, body } => self.message(job.part(body), *terminate, job.origin(), target),
            Op::Secondary(secondary) => self.write_secondary(job, secondary, target),
            Op::Result(expr) => self.set_result(expr, job.focus),
            Op::Fault(message) => Interrupt::fault(message.clone()),
            _ => target.produce(self, job),
        }
    }

    #[inline(never)]
    fn bind<T: Target<'r>>(
        &mut self,
        job: Job<'_, 'r>,
        bindings: &'r [Binding],
        body: &'r Rhs,
        target: &mut T,
    ) -> Res<()> {
        if target.takes_scope(self, job)? {
            return Ok(());
        }
        let height = self.stack.len();
        let result = self.fill_slots(bindings, job.focus).and_then(|()| self.walk(job.part(body), target));
        self.stack.truncate(height);
        result
    }

    fn fill_slots(&mut self, bindings: &'r [Binding], focus: &Focus) -> Res<()> {
        for binding in bindings {
            let slot = self.frame.base + binding.slot as usize;
            if !binding.is_default || matches!(self.stack[slot], Value::Unset) {
                let value = self.value_of_binding(binding, focus)?;
                self.set_slot(binding.slot, value);
            }
        }
        Ok(())
    }

    pub(super) fn set_slot(&mut self, slot: crate::xpath::Slot, value: Value) {
        let slot = self.frame.base + slot as usize;
        if self.stack.len() <= slot {
            self.stack.resize(slot + 1, Value::Unset);
        }
        self.stack[slot] = value;
    }

    #[inline(never)]
    fn message<T: Target<'r>>(
        &mut self,
        body: Job<'_, 'r>,
        mut terminate: bool,
        origin: Origin,
        target: &mut T,
    ) -> Res<()> {
        if !terminate && !self.setup.options.messages && !body.rhs.facts.may_fail {
            return Ok(());
        }
        let mut builder = Builder::flat(self);
        let oracle = self.oracle.take();
        let built = self.walk(body, &mut builder);
        self.oracle = oracle;
        let mut text = marks::display(&builder.text);
        match built.map_err(|interrupt| *interrupt) {
            Ok(()) => {}
            Err(stop @ (Interrupt::Budget | Interrupt::NeedsWhole)) => return stop.raise(),
            Err(Interrupt::Nothing) if body.rhs.facts.may_fail => terminate = true,
            // Asking to see the messages must not change the verdict.
            Err(_) => text.push('…'),
        }
        if self.setup.options.messages {
            self.messages.push(text.clone());
        }
        if terminate {
            target.nothing(self, origin, |_| Expected::Nothing(format!("xsl:message ends the run: {}", text.trim())))
        } else {
            Ok(())
        }
    }
}
