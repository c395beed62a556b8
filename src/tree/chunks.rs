//! Cuts a streamed output into chunks, each a dag of its own.
//!
//! The first chunk is the document's start. Its list of records ends in [`DagId::MORE`], and each element open
//! around that list is followed by [`DagId::BEYOND`]. Later chunks go on with the list; the last one has the rest.

use std::ops::ControlFlow;

use super::batches::{BYTES_PER_NODE, CutFinder};
use super::{Dag, DagBuilder, DagId, Scopes, Sharing};
use crate::read::chars::Part;
use crate::read::{Flow, Name, Offset, Sink, Tag, leaf_in_steps};

pub struct Chunk {
    pub dag: Dag,
    /// The top-level list in the first chunk, else further records.
    pub list: DagId,
    pub end: ChunkEnd,
}

pub enum ChunkEnd {
    /// The records go on, inside this many elements.
    More { depth: usize },
    /// The siblings that follow each element around the records, innermost first.
    Last { afters: Vec<DagId> },
}

enum Phase {
    Head(CutFinder),
    Records {
        depth: usize,
    },
    /// The records' parent has closed, and `depth` elements around it have not.
    Rest {
        depth: usize,
        lists: Vec<DagId>,
    },
}

/// Builds dags and hands each to `deliver`, which answers with a spare dag, or `None` to stop.
pub struct ChunkSink<D> {
    builder: DagBuilder,
    deliver: D,
    limit: usize,
    phase: Phase,
    weight: usize,
}

impl<D: FnMut(Chunk) -> Option<Dag>> ChunkSink<D> {
    pub fn new(limit: usize, scopes: Scopes, deliver: D) -> Self {
        let builder = DagBuilder::new(Dag::default(), scopes);
        ChunkSink { builder, deliver, limit, phase: Phase::Head(CutFinder::default()), weight: 0 }
    }

    fn flush(&mut self, list: DagId, end: ChunkEnd) -> Flow {
        let dag = self.builder.swap_dag(Dag::default());
        let Some(mut spare) = (self.deliver)(Chunk { dag, list, end }) else { return ControlFlow::Break(()) };
        // Records are dropped before sharing between them could pay for its hashing.
        spare.reset(Sharing::None);
        self.builder.swap_dag(spare);
        self.weight = 0;
        ControlFlow::Continue(())
    }

    fn cut_head(&mut self) -> Flow {
        let depth = self.builder.open.len();
        let mut list = DagId::MORE;
        for level in (0..depth).rev() {
            let open = &mut self.builder.open[level];
            let (head, start) = (open.head, std::mem::take(&mut open.start));
            let content = self.builder.fold(start, list);
            list = self.builder.dag.cons(head, content, DagId::BEYOND);
        }
        let list = self.builder.fold(0, list);
        self.phase = Phase::Records { depth };
        self.flush(list, ChunkEnd::More { depth })
    }

    #[inline(never)]
    fn close_where_a_cut_may_be(&mut self, at: Offset) -> Flow {
        let open = self.builder.open.len();
        match &mut self.phase {
            Phase::Records { depth } if open == *depth => {
                let lists = self.builder.pop().map(|(_, content)| content).into_iter().collect();
                self.phase = Phase::Rest { depth: open - 1, lists };
            }
            Phase::Rest { depth, lists } if open == *depth => {
                lists.extend(self.builder.pop().map(|(_, content)| content));
                *depth -= 1;
            }
            Phase::Rest { .. } => self.builder.close(at)?,
            &mut Phase::Records { depth } => {
                self.builder.close(at)?;
                if open == depth + 1 && self.weight >= self.limit {
                    let list = self.builder.fold(0, DagId::MORE);
                    return self.flush(list, ChunkEnd::More { depth });
                }
            }
            Phase::Head(finder) => {
                self.builder.close(at)?;
                if finder.close(self.weight, self.limit) {
                    return self.cut_head();
                }
            }
        }
        ControlFlow::Continue(())
    }

    /// Delivers what is left. Returns the number of nodes, or `None` if one dag grew too large.
    pub fn finish(mut self) -> Option<u64> {
        if self.builder.overflowed() {
            return None;
        }
        let mut lists = match &mut self.phase {
            Phase::Rest { lists, .. } => std::mem::take(lists),
            Phase::Head(_) | Phase::Records { .. } => Vec::new(),
        };
        lists.push(self.builder.fold(0, DagId::NIL));
        let afters = lists.split_off(1);
        let _ = self.flush(lists[0], ChunkEnd::Last { afters });
        Some(self.builder.nodes)
    }
}

impl<D: FnMut(Chunk) -> Option<Dag>> Sink for ChunkSink<D> {
    #[inline(always)]
    fn open(&mut self, tag: &Tag<'_>) -> Flow {
        if let Phase::Head(finder) = &mut self.phase {
            finder.open(self.weight);
        }
        let bytes: usize = tag.attributes.iter().map(|attribute| attribute.end - attribute.start).sum();
        self.weight += 1 + tag.attributes.len() + bytes / BYTES_PER_NODE;
        self.builder.open(tag)
    }

    #[inline(always)]
    fn close(&mut self, at: Offset) -> Flow {
        match self.phase {
            Phase::Records { depth } if self.builder.open.len() > depth + 1 => self.builder.close(at),
            _ => self.close_where_a_cut_may_be(at),
        }
    }

    fn text(&mut self, text: &str, at: Offset) -> Flow {
        self.text_in(text.into(), at)
    }

    #[inline(always)]
    fn text_in(&mut self, text: Part<'_>, at: Offset) -> Flow {
        self.weight += 1 + text.bytes() / BYTES_PER_NODE;
        self.builder.text_in(text, at)
    }

    #[inline(always)]
    fn leaf_element(&mut self, tag: &Tag<'_>, text: Part<'_>, at: [Offset; 2]) -> Flow {
        match self.phase {
            Phase::Records { depth } if self.builder.open.len() > depth => {
                self.weight += 2 + text.bytes() / BYTES_PER_NODE;
                self.builder.leaf_element(tag, text, at)
            }
            _ => leaf_in_steps(self, tag, text, at),
        }
    }

    fn comment(&mut self, text: &str, at: Offset) -> Flow {
        self.weight += 1 + text.len() / BYTES_PER_NODE;
        self.builder.comment(text, at)
    }

    fn instruction(&mut self, target: Name, data: &str, at: Offset) -> Flow {
        self.weight += 1 + data.len() / BYTES_PER_NODE;
        self.builder.instruction(target, data, at)
    }
}
