//! Loops over selected nodes. A target may watch each round, and so skip or repeat it.

use super::Interpreter;
use super::guide::Guide;
use super::input::stream_rounds;
use super::sort::sort_nodes;
use super::target::{Job, Origin, Round, Target};
use crate::transducer::{Follow, Rhs, Selection, SortKey};
use crate::tree::Node;
use crate::xpath::{Eval, Expr, Focus, Res};

/// What a loop does for each node.
pub trait Visit<'r, G: Guide<'r>, T: Target<'r, G>>:
    FnMut(&mut Interpreter<'r, G>, &mut T, &mut T::Loop, &Focus, Follow) -> Res<()>
{
}

impl<
    'r,
    G: Guide<'r>,
    T: Target<'r, G>,
    F: FnMut(&mut Interpreter<'r, G>, &mut T, &mut T::Loop, &Focus, Follow) -> Res<()>,
> Visit<'r, G, T> for F
{
}

impl<'r, G: Guide<'r>> Interpreter<'r, G> {
    #[inline(never)]
    pub fn for_each<T: Target<'r, G>>(
        &mut self,
        job: Job<'_, 'r>,
        selection: &'r Selection,
        body: &'r Rhs,
        target: &mut T,
    ) -> Res<()> {
        let outer = self.frames.current;
        let result =
            self.each(job, &selection.nodes, &selection.sort, target, |interpreter, target, rounds, focus, follow| {
                interpreter.frames.current.rule = None;
                interpreter.frames.start_activation();
                target.round(interpreter, rounds, (Round::Body(body), focus), |interpreter, target| {
                    interpreter.walk(Job::new(body, focus, follow), target)
                })
            });
        self.frames.current = outer;
        result
    }

    /// Calls `visit` on each selected node, in sorted order, and pulls in the batches of a streamed input as it goes.
    #[inline]
    pub fn each<T: Target<'r, G>>(
        &mut self,
        job: Job<'_, 'r>,
        select: &Expr,
        sort: &'r [SortKey],
        target: &mut T,
        mut visit: impl FnMut(&mut Interpreter<'r, G>, &mut T, &mut T::Loop, &Focus, Follow) -> Res<()>,
    ) -> Res<()> {
        let mut nodes = self.world.take_nodes();
        let mut tails = Vec::new();
        if T::STREAMS && job.focus.node.tree == Node::INPUT && self.world.forest.open_levels() > 0 && sort.is_empty() {
            tails = Eval::new(self).select_with_tails(select, job.focus, &mut nodes)?;
        } else {
            Eval::new(self).select(select, job.focus, &mut nodes)?;
        }
        if !sort.is_empty() {
            sort_nodes(self, &mut nodes, sort, job.focus)?;
        }
        let mut rounds = T::Loop::default();
        let size = if tails.is_empty() { nodes.len() as u32 } else { 0 };
        let mut result = self.rounds(job, &nodes, (0, size), target, &mut rounds, &mut visit);
        if !tails.is_empty() && result.is_ok() {
            result = stream_rounds(self, job, &tails, &mut nodes, target, &mut rounds, &mut visit);
        }
        self.world.give_nodes(nodes);
        result.and_then(|()| target.end_loop(self, rounds))
    }

    /// `before` nodes of the list have been visited, and it has `size` in all.
    #[inline]
    pub fn rounds<T: Target<'r, G>>(
        &mut self,
        job: Job<'_, 'r>,
        nodes: &[Node],
        (before, size): (u32, u32),
        target: &mut T,
        rounds: &mut T::Loop,
        visit: &mut impl Visit<'r, G, T>,
    ) -> Res<()> {
        for (position, &node) in (before + 1..).zip(nodes) {
            let follow = if position == size { job.follow } else { Follow::Anything };
            if let Err(interrupt) = visit(self, target, rounds, &Focus { node, position, size, current: node }, follow)
            {
                if !interrupt.is_unsettled() {
                    return Err(interrupt);
                }
                target.unsettled(self, interrupt, Origin { node, ..job.origin() })?;
            }
            if target.is_spent(rounds) {
                break;
            }
        }
        Ok(())
    }
}
