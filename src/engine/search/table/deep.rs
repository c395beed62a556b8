//! Keeps the stack short in a deep recursion of the paper's rules.
//!
//! A level of recursion takes far more memory on the stack than its goal takes in the table. So a search that has gone
//! too deep is dropped, one of its deep goals is solved from an empty stack, and then the search starts again, to find
//! that goal in the table. This is the paper's own order, from the input's leaves up, taken in long strides.

use std::rc::Rc;

use super::goals::{Answer, Goal, solve_alone};
use crate::engine::search::Machine;
use crate::engine::search::paths::Context;
use crate::xpath::{Interrupt, Res};

/// How many goals may be running.
const MAX_DEPTH: usize = 1000;

/// The depth of the goal that is solved first. The levels below it pay for running those above it again.
const RESTART_DEPTH: usize = 750;

#[derive(Default)]
pub struct Restarts {
    /// The running goal at [`RESTART_DEPTH`], if it can be solved without its callers.
    next: Option<(Rc<Goal>, Context)>,
    /// A goal that was solved first did not stay in the table, so the stack has to grow after all.
    are_in_vain: bool,
}

impl Restarts {
    /// For each goal that starts to run.
    #[inline]
    pub(super) fn go_down(&mut self, depth: usize, goal: &Rc<Goal>, cx: &Context) -> Res<()> {
        if depth == RESTART_DEPTH {
            self.next = (goal.stands_alone() && !self.are_in_vain).then(|| (goal.clone(), *cx));
        }
        if depth == MAX_DEPTH && self.next.is_some() { Interrupt::TooDeep.raise() } else { Ok(()) }
    }
}

/// Solves the outermost goal, and before it those that its search stops for.
#[inline(never)]
pub(super) fn with_restarts<'r>(
    machine: &mut Machine<'r>,
    mut solve_outermost: impl FnMut(&mut Machine<'r>) -> Res<Rc<[Answer]>>,
) -> Res<Rc<[Answer]>> {
    let mut waiting: Vec<(Rc<Goal>, Context)> = Vec::new();
    loop {
        let solved = match waiting.last() {
            Some((goal, cx)) => solve_alone(machine, goal, cx),
            None => solve_outermost(machine),
        };
        let table = &mut machine.search.table;
        match (solved, waiting.last()) {
            (Err(stop), _) if matches!(*stop, Interrupt::TooDeep) => waiting.extend(table.restarts.next.take()),
            (solved, None) => return solved,
            (Ok(_), Some((goal, _))) if table.has_solved(goal) => drop(waiting.pop()),
            _ => (table.restarts.are_in_vain, waiting) = (true, Vec::new()),
        }
    }
}
