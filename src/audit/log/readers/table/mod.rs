//! Tables: delimited text and SQL dumps. Both give rows, whose fields are named after their columns.

mod delimited;
mod row;
mod sql;

pub use delimited::{Style, cut_delimited, has_header};
pub use sql::cut_dump;
