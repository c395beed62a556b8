//! The fields of a record, whatever the log's format: which are wanted, their values, and two ways to get more out
//! of a text, by a dotted path into JSON and by `--pattern`.
//!
//! Knows nothing of what a field is for.

mod flat;
mod json;
mod pattern;
mod values;

pub use json::{after_key, json_value, list_json, offer, read_json};
pub use pattern::{Pattern, compile};
pub use values::{Field, Fields, Value, Wanted, damage};
