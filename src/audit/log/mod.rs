//! Logs to pairs, whoever wants them. One thread finds where records start and end, workers parse them, and the
//! caller's thread joins them in the logs' order.
//!
//! Every record becomes exactly one task, or half of a joined one. Each part below uses only those above it:
//!
//! | part | job |
//! | --- | --- |
//! | `bytes` | opens, unpacks and decodes a log |
//! | `markup` | finds where a document ends within other text |
//! | `fields` | a record's values by name; paths into JSON, and patterns |
//! | `readers` | cut a log into records, one reader for each format |
//! | `message` | what a record says of an exchange |
//! | `products` | the layouts of CXF, Spring-WS, Logbook and WCF |
//! | `exchange` | judges payloads, and joins halves |
//! | `layout` | the flags |
//! | `format` | tells a log's format, and runs its reader |
//! | `named`, `plan` | from a record to its exchange, as the flags and the format say |
//! | `advice` | proposes flags for a log that gave no pair |
//! | `logs`, `pairs`, `results` | run all that over the logs of an audit, or over JSON reports |

mod advice;
mod bytes;
mod exchange;
mod fields;
mod format;
mod layout;
mod logs;
mod markup;
mod message;
mod named;
mod pairs;
mod plan;
mod products;
mod readers;
mod results;

pub use bytes::declared_encoding;
pub use layout::Layout;
pub use logs::Logs;
