//! XML logs. The log as a whole need not be well-formed: each record is cut out first and then parsed by itself,
//! under the log's DOCTYPE and the namespaces around it.

mod cutter;
mod expand;
mod extent;
mod outline;
mod path;
mod record;

pub use cutter::cut;
pub use path::split_outside_brackets;
