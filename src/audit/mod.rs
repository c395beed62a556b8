//! Many pairs: where they come from (logs, two folders, the project file) and the workers that check them.
//!
//! A source puts [`Task`]s into the pool, and each task comes out as exactly one [`Finding`], in the same order.
//! The sources only give tasks, so whoever wants the pairs for something else needs no [`Auditor`].

mod auditor;
mod checker;
mod faults;
mod fix;
mod folders;
mod log;
mod mentions;
mod pool;
mod project;
mod save;
mod settings;
mod staged;
mod task;

pub use auditor::Auditor;
pub use checker::Checker;
pub use faults::{guarded, no_threads, unreadable, with_help};
pub use fix::Fix;
pub use folders::pair_folders;
pub use log::{Layout, Logs};
pub use pool::{Feed, Next, Pool};
pub use project::{PROJECT_FILE, Project};
pub use save::save_failure;
pub use settings::Settings;
pub use staged::Staged;
pub use task::{Finding, Pair, Payload, Task};
