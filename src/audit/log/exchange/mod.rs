//! From messages to pairs: what a payload really is, and which request goes with which response.
//!
//! Trouble with the log is never blamed on the output: a payload that is not whole makes an error of its record, and
//! is not checked. Knows nothing of formats.

mod halves;
mod join;
mod multipart;
mod side;
mod spill;
mod waiting;

pub use halves::{Exchange, Origin};
pub use join::Joiner;
pub use side::Side;
