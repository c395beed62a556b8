//! When logs give no pair: says what their first megabyte holds, and proposes the flags that would find pairs in it.
//!
//! This only ever advises. No pair is checked on a guess.

mod guess;
mod survey;
mod text;

pub use survey::{Sample, advise};
