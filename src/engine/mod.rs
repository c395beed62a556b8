//! Runs a transducer: membership, generation and pipelines. It opens no file and prints nothing.
//!
//! There is one interpreter of right-hand sides, in `walk`. What it drives is a target: the search, which holds what
//! the rules give against the output's dag, or the builder, which makes a tree of it.

mod build;
mod build_choices;
mod calls;
mod cells;
mod copy;
mod cycles;
mod evaluate;
mod functions;
mod host;
mod identity;
mod keys;
mod lookahead;
mod loops;
mod machine;
mod nearness;
mod numbering;
mod oracle;
mod produce;
mod search;
mod secondary;
mod sort;
mod unescaped;
mod values;
mod walk;
mod wanted_names;

pub use cells::Carried;
pub use evaluate::{Chain, Tally, Wanted};
pub use machine::{Embedded, Feed, Input, Loader, Machine, Opened, Setup, Time, Unloaded};
pub use oracle::{Oracle, Purpose};
pub use search::{Answer, Difference, Expected, Failure, Misplaced, Position};
