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
mod room;
mod spacing;
mod stack;
#[cfg(test)]
mod tests;
mod warming;

pub use batches::{Batch, BatchSink};
pub use builder::TreeBuilder;
pub use chunks::{Chunk, ChunkEnd, ChunkSink};
pub use dag::{Dag, DagId, DagNode, Head, ScopeId, Sharing, TagId, TextId};
pub use dag_builder::{DagBuilder, Scopes};
pub use forest::{Forest, Node};
pub use input::{NodeKind, NodeTest, Tree};
pub use locate::{Found, Located, Locator, Wanted};
pub use projection::{Need, ProjectingSink, Projection};
use room::Room;
pub use spacing::{Blanks, SpaceRule, Spacing, collapse};
pub use stack::{stack_in_use, with_stack};
use warming::warm;
