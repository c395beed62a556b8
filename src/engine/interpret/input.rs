//! A streamed input. It comes in batches of records, and a loop over the records is what pulls in the next batch.
//!
//! Only one batch is at hand at a time. Rules that want another raise [`Interrupt::NeedsWhole`], and the caller starts
//! again on the whole document.

use std::sync::Arc;

use super::Interpreter;
use super::documents::Extent;
use super::guide::Guide;
use super::loops::Visit;
use super::target::{Job, Target};
use crate::engine::setup::Feed;
use crate::tree::{Batch, Node};
use crate::xpath::{Eval, Interrupt, Res, Tail};

/// The input, and how far loops have read it.
pub struct InputStream<'r> {
    root: Node,
    feed: Option<&'r mut dyn Feed>,
    /// A batch that has come, and is of a level that no loop has asked for yet.
    waiting: Option<Batch>,
    /// For each level, whether a batch of it is gone.
    taken: Vec<bool>,
    /// A loop is going through a batch now.
    busy: bool,
    /// How many cells there were when that loop began.
    outer_cells: usize,
    /// How many batches loops have taken.
    pulls: u64,
}

impl<'r> InputStream<'r> {
    pub fn new(root: Node, levels: usize) -> Self {
        InputStream {
            root,
            feed: None,
            waiting: None,
            taken: vec![false; levels],
            busy: false,
            outer_cells: 0,
            pulls: 0,
        }
    }

    pub fn root(&self) -> Node {
        self.root
    }

    pub fn stream_from(&mut self, feed: &'r mut dyn Feed) {
        self.feed = Some(feed);
    }

    pub fn is_streamed(&self) -> bool {
        self.feed.is_some()
    }

    pub fn feed(&mut self) -> Option<&mut (dyn Feed + 'r)> {
        self.feed.as_deref_mut()
    }

    pub fn pulls(&self) -> u64 {
        self.pulls
    }

    pub fn outer_cells(&self) -> usize {
        self.outer_cells
    }
}

#[inline(never)]
pub fn stream_rounds<'r, G: Guide<'r>, T: Target<'r, G>>(
    interpreter: &mut Interpreter<'r, G>,
    job: Job<'_, 'r>,
    tails: &[Tail<'_>],
    nodes: &mut Vec<Node>,
    target: &mut T,
    rounds: &mut T::Loop,
    visit: &mut impl Visit<'r, G, T>,
) -> Res<()> {
    let is_wanted = |level: usize| tails.iter().any(|tail| tail.reaches(level));
    if target.is_spent(rounds) {
        return Ok(());
    }
    if interpreter.input.busy
        || interpreter.input.taken.iter().enumerate().any(|(level, &taken)| taken && is_wanted(level))
    {
        return Interrupt::NeedsWhole.raise();
    }
    let outermost = tails.iter().map(Tail::level).min().unwrap_or(0);
    let (mut before, extent) = (nodes.len() as u32, Extent::of(&interpreter.world));
    while !target.is_spent(rounds)
        && let Some(batch) = next_batch(interpreter)?
    {
        if batch.level < outermost {
            interpreter.input.waiting = Some(batch);
            break;
        }
        let level = batch.level;
        put_batch(interpreter, batch, extent);
        nodes.clear();
        (interpreter.input.busy, interpreter.input.outer_cells) = (true, interpreter.cells.count());
        let selected = Eval::new(interpreter)
            .select_in_batch(tails, level, job.focus.current, nodes)
            .map_err(Interrupt::for_whole);
        let result = selected.and_then(|()| interpreter.rounds(job, nodes, (before, 0), target, rounds, visit));
        interpreter.input.busy = false;
        result?;
        before = before.checked_add(nodes.len() as u32).map_or_else(|| Interrupt::NeedsWhole.raise(), Ok)?;
    }
    Ok(())
}

/// Drops the batch at hand, and the trees and handles that have been made beyond `extent`.
fn put_batch<'r, G: Guide<'r>>(interpreter: &mut Interpreter<'r, G>, batch: Batch, extent: Extent) {
    interpreter.input.taken[batch.level] = true;
    interpreter.input.pulls += 1;
    let old = interpreter.world.forest.replace_batch(batch.tree, batch.level, batch.base);
    let Extent { trees: kept, handles } = extent.max(interpreter.documents.kept());
    interpreter.world.handles.truncate(handles);
    interpreter.world.forget_trees(kept);
    interpreter.keys.forget_trees(kept);
    interpreter.constructors.forget_trees(kept);
    interpreter.accumulators.forget_trees(kept);
    interpreter.counts = Default::default();
    interpreter.search.forget_batch();
    if let (Some(feed), Ok(spare)) = (&mut interpreter.input.feed, Arc::try_unwrap(old)) {
        feed.recycle_tree(spare);
    }
}

fn next_batch<'r, G: Guide<'r>>(interpreter: &mut Interpreter<'r, G>) -> Res<Option<Batch>> {
    let Some(feed) = interpreter.input.feed.as_mut().filter(|_| interpreter.input.waiting.is_none()) else {
        return Ok(interpreter.input.waiting.take());
    };
    let Some(batch) = feed.next_batch()? else { return Ok(None) };
    interpreter.world.unread.arrive(batch.level, &batch.tree, &interpreter.world.names)?;
    interpreter.earn(batch.tree.index_among_all(batch.tree.size()) as usize);
    Ok(Some(batch))
}

/// Reads the rest of the input, which must bear out what was assumed of it.
pub fn finish_input<'r, G: Guide<'r>>(interpreter: &mut Interpreter<'r, G>) -> Res<()> {
    while interpreter.world.forest.open_levels() > 0
        && let Some(batch) = next_batch(interpreter)?
    {
        interpreter.input.feed.iter_mut().zip([batch.tree]).for_each(|(feed, spare)| feed.recycle_tree(spare));
    }
    interpreter.world.unread.confirm()
}
