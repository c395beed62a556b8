//! The logs of well-known products. Each file knows one product's layout, and makes a `Message` of a record.
//!
//! A product also offers what it logs beside the payload as fields, for the flags to name. It knows nothing of joins.

mod cxf;
mod logbook;
mod payload;
mod spring_ws;
mod texts;
mod wcf;

pub use texts::{Product, Products};
pub use wcf::Wcf;
