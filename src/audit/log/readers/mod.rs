//! One reader for each format. A reader finds where records start and end, and gives each as a [`Cut`]. The
//! [`Record`] in it is parsed later, on another thread, for the fields that are wanted.
//!
//! A torn record is a fault of its own, and the reading goes on at the next whole one. A reader fails only if it
//! cannot reach the end of the log. Readers know nothing of inputs, outputs, joins or tasks.

pub mod json;
mod record;
pub mod table;
pub mod text;
pub mod xml;

pub use record::{Cut, Cuts, Record};
