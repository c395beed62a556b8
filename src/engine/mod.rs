//! Runs a transducer: membership, generation and pipelines. It opens no file and prints nothing.
//!
//! | room | job |
//! | --- | --- |
//! | [`interpret`] | runs right-hand sides, and hands what they give to a target |
//! | [`build`] | the target that makes trees and sequences |
//! | [`search`] | the target that holds what the rules give against the output |
//! | [`chain`] | pipelines of stages in the paper's notation |
//!
//! [`Engine`] puts them together for one run. `docs/architecture.md` has a glossary, and walks a pair through the rooms.

mod build;
mod chain;
mod failure;
mod interpret;
mod run;
mod search;
mod setup;

pub use chain::{Chain, Tally, Wanted};
pub use failure::{Difference, Expected, Failure, Misplaced, Position};
pub use interpret::{Carried, Odometer, Purpose};
pub use run::Engine;
pub use search::Membership;
pub use setup::{Embedded, Feed, Input, Invoked, KeptStylesheets, Loader, Opened, Setup, Time, Unloaded};
