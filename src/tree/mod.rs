//! Documents in memory: the compact input tree, the output's dag, and the sinks that build them from events.

mod batches;
mod builder;
mod chunks;
mod copies;
mod dag;
mod dag_builder;
mod fix_up;
mod forest;
mod input;
mod locate;
mod projection;
mod replay;
mod spacing;
mod stack;
#[cfg(test)]
mod tests;

pub use batches::{Batch, BatchSink};
pub use builder::TreeBuilder;
pub use chunks::{Chunk, ChunkEnd, ChunkSink};
pub use dag::{Dag, DagId, Head, ScopeId, Sharing, TagId, TextId};
pub use dag_builder::{DagBuilder, Scopes};
pub use forest::{Forest, Node};
pub use input::{NodeKind, NodeTest, Tree};
pub use locate::{Found, Located, Locator, Wanted};
pub use projection::{Need, ProjectingSink, Projection};
pub use spacing::{Blanks, SpaceRule, Spacing, collapse};
pub use stack::{stack_in_use, with_stack};

/// Reads a word of each cache line. What another core has written comes over far faster in order than on demand.
fn warm<T>(items: &[T], word: impl Fn(&T) -> u32) {
    const LINE_BYTES: usize = 64;
    std::hint::black_box(items.iter().step_by(LINE_BYTES / size_of::<T>()).map(word).fold(0, u32::wrapping_add));
}
