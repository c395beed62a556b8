//! Cuts a streamed input into a head and batches of records.
//!
//! The head is the document's start, cut off after a record: the elements around that record are still open. Each
//! later batch holds whole siblings that are further children of one of those elements.

use std::ops::ControlFlow;

use super::{Need, Projection, Tree, TreeBuilder};
use crate::read::chars::Part;
use crate::read::{Flow, Name, Offset, Sink, Tag, UnparsedEntity, leaf_in_steps};

/// A node's weight towards a batch is one, and one more for this many bytes of text.
pub(super) const BYTES_PER_NODE: usize = 32;

pub struct Batch {
    pub tree: Tree,
    /// The depth of the element whose children these are; the root's is 0.
    pub level: usize,
    /// How many nodes of the document come before, less one for the batch's own root.
    pub base: u64,
    /// In the head only: the nodes left open, from the root down. Empty if the head is the whole document.
    pub open: Vec<u32>,
}

/// Finds the list of records: the first element, of those open, that a large share of the document lies directly in.
#[derive(Default)]
pub(super) struct CutFinder {
    /// For each open element: the weight before it, and its largest closed child.
    open: Vec<(usize, usize)>,
}

impl CutFinder {
    #[cold]
    pub fn open(&mut self, weight: usize) {
        self.open.push((weight, 0));
    }

    /// Whether to cut here, just after an element has closed.
    #[cold]
    pub fn close(&mut self, weight: usize, limit: usize) -> bool {
        let closed = self.open.pop().map_or(0, |(before, _)| weight - before);
        let Some((before, largest)) = self.open.last_mut() else { return false };
        *largest = closed.max(*largest);
        let inside = weight - *before;
        inside >= limit && inside >= 2 * *largest
    }
}

/// Builds trees and hands each to `deliver`, which answers with a spare tree, or `None` to stop.
pub struct BatchSink<'a, D> {
    builder: TreeBuilder,
    /// If it is given, the text that the rules cannot reach is left out. Most of that is indentation.
    projection: Option<&'a Projection>,
    /// How many of the open elements are needed with all that they hold; one more if there is no projection.
    whole: usize,
    deliver: D,
    limit: usize,
    finder: CutFinder,
    /// Set once the head is delivered.
    level: Option<usize>,
    base: u64,
}

impl<'a, D: FnMut(Batch) -> Option<Tree>> BatchSink<'a, D> {
    pub fn new(limit: usize, projection: Option<&'a Projection>, deliver: D) -> Self {
        BatchSink {
            builder: TreeBuilder::default(),
            projection,
            whole: usize::from(projection.is_none()),
            deliver,
            limit,
            finder: CutFinder::default(),
            level: None,
            base: 0,
        }
    }

    #[inline(always)]
    fn need_of(&self, tag: &Tag<'_>) -> Need {
        self.projection.filter(|_| self.whole == 0).map_or(Need::Content, |it| it.need_of(tag.name.name))
    }

    #[inline]
    fn weight(&self) -> usize {
        let tree = self.builder.tree();
        tree.size() as usize + tree.left_out.len() + tree.all_text().len() / BYTES_PER_NODE
    }

    #[cold]
    fn flush(&mut self, level: usize, open: Vec<u32>) -> Flow {
        let tree = std::mem::take(&mut self.builder).finish();
        let base = self.base;
        self.base += tree.index_among_all(tree.size()) - 1;
        let Some(spare) = (self.deliver)(Batch { tree, level, base, open }) else { return ControlFlow::Break(()) };
        self.builder = TreeBuilder::reusing(spare);
        ControlFlow::Continue(())
    }

    #[cold]
    fn cut_head(&mut self) -> Flow {
        let tree = self.builder.tree();
        let mut open: Vec<u32> = std::iter::successors(Some(self.builder.current()), |&at| tree.parent(at)).collect();
        open.reverse();
        self.level = Some(open.len() - 1);
        self.flush(open.len() - 1, open)
    }

    #[inline(always)]
    fn after_node(&mut self) -> Flow {
        match self.level {
            Some(level) if self.builder.current() == 0 && self.weight() >= self.limit => self.flush(level, Vec::new()),
            _ => ControlFlow::Continue(()),
        }
    }

    /// Delivers what is left. Returns the number of nodes, or `None` if one tree grew too large.
    pub fn finish(mut self) -> Option<u64> {
        if self.builder.overflowed() {
            return None;
        }
        let _ = self.flush(0, Vec::new());
        Some(self.base + 1)
    }
}

impl<D: FnMut(Batch) -> Option<Tree>> Sink for BatchSink<'_, D> {
    #[inline(always)]
    fn open(&mut self, tag: &Tag<'_>) -> Flow {
        if self.level.is_none() {
            self.finder.open(self.weight());
        }
        self.whole += usize::from(self.need_of(tag) == Need::Content);
        self.builder.open(tag)
    }

    #[inline(always)]
    fn close(&mut self, at: Offset) -> Flow {
        self.whole = self.whole.saturating_sub(1);
        match self.level {
            Some(level) if self.builder.current() == 0 => {
                self.level = Some(level - 1);
                self.flush(level, Vec::new())
            }
            Some(_) => {
                self.builder.close(at)?;
                self.after_node()
            }
            None => {
                self.builder.close(at)?;
                if self.finder.close(self.weight(), self.limit) { self.cut_head() } else { ControlFlow::Continue(()) }
            }
        }
    }

    fn text(&mut self, text: &str, at: Offset) -> Flow {
        self.text_in(text.into(), at)
    }

    #[inline(always)]
    fn text_in(&mut self, text: Part<'_>, at: Offset) -> Flow {
        if self.whole == 0 {
            self.builder.leave_out();
            return ControlFlow::Continue(());
        }
        self.builder.text_in(text, at)
    }

    #[inline(always)]
    fn leaf_element(&mut self, tag: &Tag<'_>, text: Part<'_>, at: [Offset; 2]) -> Flow {
        match self.need_of(tag) {
            Need::Content if self.level.is_some() => self.builder.leaf_element(tag, text, at)?,
            Need::Nothing if self.level.is_some() => (0..2).for_each(|_| self.builder.leave_out()),
            _ => return leaf_in_steps(self, tag, text, at),
        }
        self.after_node()
    }

    fn comment(&mut self, text: &str, at: Offset) -> Flow {
        self.builder.comment(text, at)?;
        self.after_node()
    }

    fn instruction(&mut self, target: Name, data: &str, at: Offset) -> Flow {
        self.builder.instruction(target, data, at)?;
        self.after_node()
    }

    fn base(&mut self, uri: &str) {
        self.builder.base(uri);
    }

    fn unparsed_entity(&mut self, entity: &UnparsedEntity) {
        self.builder.unparsed_entity(entity);
    }
}
