//! The window on a streamed output: the dag holds only some of its records at a time.
//!
//! A search that runs off the window's end where it cannot move the window is *starved*. It can still accept, but it
//! cannot reject, and the check is then done again on whole documents.

use crate::tree::{ChunkEnd, DagId};

/// What is known of a streamed output beyond the part that is in the dag.
#[derive(Default)]
pub struct Window {
    /// How many elements are open around the records, while more of them are to come.
    depth: Option<u32>,
    /// Once the last chunk is in: what follows each of those elements, outermost first.
    afters: Vec<DagId>,
    starved: bool,
    /// How many chunks have been taken in.
    generation: u64,
}

impl Window {
    pub fn open(&mut self, depth: Option<usize>) {
        self.depth = depth.map(|depth| depth as u32);
    }

    /// Whether the dag holds all of the output.
    pub fn is_whole(&self) -> bool {
        self.depth.is_none() && self.generation == 0
    }
}

impl Window {
    #[inline]
    pub fn depth(&self) -> Option<u32> {
        self.depth
    }

    pub fn generation(&self) -> u64 {
        self.generation
    }

    /// The list that follows the open element of this level.
    pub fn after(&self, level: u32) -> DagId {
        self.afters[level as usize]
    }

    #[inline]
    pub fn is_starved(&self) -> bool {
        self.starved
    }

    pub fn starve_if(&mut self, has_run_off: bool) {
        self.starved |= has_run_off;
    }

    /// For a caller that takes in more, and then does again the work that ran off the end.
    pub fn forget_starving(&mut self) {
        self.starved = false;
    }

    /// Notes that a chunk which ends so has been taken in.
    pub fn move_on(&mut self, end: ChunkEnd) {
        self.generation += 1;
        if let ChunkEnd::Last { afters } = end {
            (self.depth, self.afters) = (None, afters.into_iter().rev().collect());
        }
    }
}
