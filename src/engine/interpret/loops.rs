//! Loops over selected nodes. A target may watch each round, and so skip or repeat it.

use super::Interpreter;
use super::guide::Guide;
use super::input::stream_rounds;
use super::sort::sort_nodes;
use super::surroundings::Surroundings;
use super::target::{Job, Origin, Round, Target};
use crate::transducer::{Follow, Rhs, Selection, SortKey};
use crate::tree::Node;
use crate::xpath::{Eval, Expr, Focus, Res, Slot};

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
        let outer = self.frames.current.clone();
        let result =
            self.each(job, &selection.nodes, &selection.sort, target, |interpreter, target, rounds, focus, follow| {
                interpreter.loop_body(outer.activation, Job::new(body, focus, follow), rounds, target)
            });
        self.frames.current = outer;
        result
    }

    /// One round of a loop that stands in the activation `outer`. The caller puts the frame back after the last.
    #[inline]
    pub(super) fn loop_body<T: Target<'r, G>>(
        &mut self,
        outer: u64,
        body: Job<'_, 'r>,
        rounds: &mut T::Loop,
        target: &mut T,
    ) -> Res<()> {
        (self.frames.current.rule, self.frames.current.activation) = (None, outer);
        self.frames.start_activation(body.rhs, body.focus);
        target.round(self, rounds, (Round::Body(body.rhs), body.focus), |interpreter, target| {
            interpreter.walk(body, target)
        })
    }

    /// One round of a `v:repeat`. What a function chooses in it is chosen afresh.
    pub fn repeat_body<T: Target<'r, G>>(&mut self, body: Job<'_, 'r>, round: u32, target: &mut T) -> Res<()> {
        let outer = self.frames.activation();
        if self.rules.is_3_0 {
            self.frames.start_activation(body.rhs, &Focus { size: round, ..*body.focus });
        }
        let result = self.walk(body, target);
        self.frames.current.activation = outer;
        result
    }

    /// A loop on `items`, which are at hand. `prepare` sets the surroundings of a round by its index, and gives its body.
    pub(super) fn for_each_prepared<T: Target<'r, G>>(
        &mut self,
        job: Job<'_, 'r>,
        items: &[Node],
        target: &mut T,
        mut prepare: impl FnMut(&mut Surroundings, usize) -> &'r Rhs,
    ) -> Res<()> {
        let (outer, mut rounds) = (self.frames.current.clone(), T::Loop::default());
        let mut visit = |interpreter: &mut Self, target: &mut T, rounds: &mut T::Loop, focus: &Focus, follow| {
            let body = interpreter.frames.surround(|around| prepare(around, focus.position as usize - 1));
            interpreter.loop_body(outer.activation, Job::new(body, focus, follow), rounds, target)
        };
        let result = self.rounds(job, items, (0, items.len() as u32), target, &mut rounds, &mut visit);
        self.frames.current = outer;
        result.and_then(|()| target.end_loop(self, rounds))
    }

    /// One round of `xsl:iterate`, whose template has been entered for just this.
    #[inline(never)]
    pub(super) fn next_round<T: Target<'r, G>>(
        &mut self,
        job: Job<'_, 'r>,
        slot: Slot,
        [body, completion]: &'r [Rhs; 2],
        target: &mut T,
    ) -> Res<()> {
        let items = Eval::new(self).sequence(&Expr::Local(slot), job.focus)?;
        let done = self.frames.value(slot + 1).atomics().next().and_then(|done| done.as_integer()).unwrap_or(0);
        self.frames.current.rule = None;
        let Some(item) = items.item(done as usize) else {
            return self.walk(Job::new(completion, &Focus::ABSENT, job.follow), target);
        };
        let (node, size) = (self.world.handle(item), items.len().try_into().unwrap_or(u32::MAX));
        let focus = Focus { node, position: done as u32 + 1, size, current: node };
        self.with_results([(done + 1).into()], slot + 2, Job::new(body, &focus, job.follow), target)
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
            self.world.forest.warm_ahead(nodes, (position - before - 1) as usize);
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
