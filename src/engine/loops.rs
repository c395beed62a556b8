//! Loops over selected nodes. Over a streamed input, a loop is what pulls in the next batch of records.

use std::sync::Arc;

use super::machine::Machine;
use super::walk::{Job, Origin, Round, Target};
use crate::transducer::{Follow, Rhs, Selection, SortKey};
use crate::tree::{Batch, Node};
use crate::xpath::{Eval, Expr, Focus, Interrupt, Res, Tail};

#[derive(Default)]
pub(super) struct InputStream {
    /// A batch that has come, and is of a level that no loop has asked for yet.
    waiting: Option<Batch>,
    /// For each level, whether a batch of it is gone.
    taken: Vec<bool>,
    /// A loop is going through a batch now.
    busy: bool,
    /// How many cells there were when that loop began.
    pub outer_cells: usize,
    /// How many batches loops have taken.
    pub pulls: u64,
}

impl InputStream {
    pub fn new(levels: usize) -> Self {
        InputStream { taken: vec![false; levels], ..InputStream::default() }
    }
}

/// What a loop does for each node.
pub(super) trait Visit<'r, T: Target<'r>>:
    FnMut(&mut Machine<'r>, &mut T, &mut T::Loop, &Focus, Follow) -> Res<()>
{
}

impl<'r, T: Target<'r>, F: FnMut(&mut Machine<'r>, &mut T, &mut T::Loop, &Focus, Follow) -> Res<()>> Visit<'r, T>
    for F
{
}

impl<'r> Machine<'r> {
    #[inline(never)]
    pub(super) fn for_each<T: Target<'r>>(
        &mut self,
        job: Job<'_, 'r>,
        selection: &'r Selection,
        body: &'r Rhs,
        target: &mut T,
    ) -> Res<()> {
        let outer = self.frame;
        let result =
            self.each(job, &selection.nodes, &selection.sort, target, |machine, target, rounds, focus, follow| {
                machine.frame.rule = None;
                machine.frame.activation = machine.activate();
                target.round(machine, rounds, (Round::Body(body), focus), |machine, target| {
                    machine.walk(Job::new(body, focus, follow), target)
                })
            });
        self.frame = outer;
        result
    }

    #[inline]
    pub(super) fn each<T: Target<'r>>(
        &mut self,
        job: Job<'_, 'r>,
        select: &Expr,
        sort: &'r [SortKey],
        target: &mut T,
        mut visit: impl FnMut(&mut Machine<'r>, &mut T, &mut T::Loop, &Focus, Follow) -> Res<()>,
    ) -> Res<()> {
        let mut nodes = self.world.take_nodes();
        let mut tails = Vec::new();
        if T::STREAMS && job.focus.node.tree == Node::INPUT && self.world.forest.open_levels() > 0 && sort.is_empty() {
            tails = Eval::new(self).select_with_tails(select, job.focus, &mut nodes)?;
        } else {
            Eval::new(self).select(select, job.focus, &mut nodes)?;
        }
        if !sort.is_empty() {
            self.sort(&mut nodes, sort, job.focus)?;
        }
        let mut rounds = T::Loop::default();
        let size = if tails.is_empty() { nodes.len() as u32 } else { 0 };
        let mut result = self.rounds(job, &nodes, (0, size), target, &mut rounds, &mut visit);
        if !tails.is_empty() && result.is_ok() {
            result = self.stream_rounds(job, &tails, &mut nodes, target, &mut rounds, &mut visit);
        }
        self.world.give_nodes(nodes);
        result.and_then(|()| target.end_loop(self, rounds))
    }

    /// `before` nodes of the list have been visited, and it has `size` in all.
    #[inline]
    fn rounds<T: Target<'r>>(
        &mut self,
        job: Job<'_, 'r>,
        nodes: &[Node],
        (before, size): (u32, u32),
        target: &mut T,
        rounds: &mut T::Loop,
        visit: &mut impl Visit<'r, T>,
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

    #[inline(never)]
    fn stream_rounds<T: Target<'r>>(
        &mut self,
        job: Job<'_, 'r>,
        tails: &[Tail<'_>],
        nodes: &mut Vec<Node>,
        target: &mut T,
        rounds: &mut T::Loop,
        visit: &mut impl Visit<'r, T>,
    ) -> Res<()> {
        let is_wanted = |level: usize| tails.iter().any(|tail| tail.reaches(level));
        if target.is_spent(rounds) {
            return Ok(());
        }
        if self.input.busy || self.input.taken.iter().enumerate().any(|(level, &taken)| taken && is_wanted(level)) {
            return Interrupt::NeedsWhole.raise();
        }
        let outermost = tails.iter().map(Tail::level).min().unwrap_or(0);
        let (mut before, trees) = (nodes.len() as u32, self.world.forest.tree_count());
        while !target.is_spent(rounds)
            && let Some(batch) = self.next_batch()?
        {
            if batch.level < outermost {
                self.input.waiting = Some(batch);
                break;
            }
            let level = batch.level;
            self.put_batch(batch, trees);
            nodes.clear();
            (self.input.busy, self.input.outer_cells) = (true, self.cells.count());
            let selected =
                Eval::new(self).select_in_batch(tails, level, job.focus.current, nodes).map_err(Interrupt::for_whole);
            let result = selected.and_then(|()| self.rounds(job, nodes, (before, 0), target, rounds, visit));
            self.input.busy = false;
            result?;
            before = before.checked_add(nodes.len() as u32).map_or_else(|| Interrupt::NeedsWhole.raise(), Ok)?;
        }
        Ok(())
    }

    /// Drops the batch at hand, and the trees made since there were `trees` of them.
    fn put_batch(&mut self, batch: Batch, trees: usize) {
        self.input.taken[batch.level] = true;
        self.input.pulls += 1;
        let old = self.world.forest.replace_batch(batch.tree, batch.level, batch.base);
        let kept = trees.max(self.kept_trees);
        self.world.forget_trees(kept);
        self.keys.retain(|&(_, tree), _| (tree as usize) < kept);
        self.counts = Default::default();
        self.search.forget_goals();
        if let (Some(feed), Ok(spare)) = (&mut self.feed, Arc::try_unwrap(old)) {
            feed.recycle_tree(spare);
        }
    }

    fn next_batch(&mut self) -> Res<Option<Batch>> {
        let Some(feed) = self.feed.as_mut().filter(|_| self.input.waiting.is_none()) else {
            return Ok(self.input.waiting.take());
        };
        let Some(batch) = feed.next_batch()? else { return Ok(None) };
        self.world.unread.arrive(batch.level, &batch.tree, &self.world.names)?;
        self.earn(batch.tree.size() as usize);
        Ok(Some(batch))
    }

    /// Reads the rest of the input, which must bear out what was assumed of it.
    pub fn finish_input(&mut self) -> Res<()> {
        while self.world.forest.open_levels() > 0
            && let Some(batch) = self.next_batch()?
        {
            self.feed.iter_mut().zip([batch.tree]).for_each(|(feed, spare)| feed.recycle_tree(spare));
        }
        Ok(())
    }
}
