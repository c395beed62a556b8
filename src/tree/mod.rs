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
mod warming;

use std::collections::TryReserveError;

pub use batches::{Batch, BatchSink};
pub use builder::TreeBuilder;
pub use chunks::{Chunk, ChunkEnd, ChunkSink};
pub use dag::{Dag, DagId, DagNode, Head, ScopeId, Sharing, TagId, TextId};
pub use dag_builder::{DagBuilder, Scopes};
pub use forest::{Forest, Node};
pub use input::{NodeKind, NodeTest, Tree};
pub use locate::{Found, Located, Locator, Wanted};
pub use projection::{Need, ProjectingSink, Projection};
pub use spacing::{Blanks, SpaceRule, Spacing, collapse};
pub use stack::{stack_in_use, with_stack};
use warming::warm;

/// Has `reserve` take room at once for what a large document mostly comes to. Room that stays unused is never touched,
/// and costs nothing; a list that grows is copied, and for a while held twice. If the room is refused, lists just grow.
fn make_room(document_bytes: u64, reserve: impl FnOnce(usize) -> Result<(), TryReserveError>) {
    const LARGE: std::ops::RangeInclusive<u64> = 1 << 20..=1 << 30;
    if document_bytes >= *LARGE.start() {
        let _ = reserve(document_bytes.min(*LARGE.end()) as usize);
    }
}
