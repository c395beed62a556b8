//! A log's bytes: opened, unpacked, decoded to UTF-8, and held in a [`Window`] of bounded size.
//!
//! Knows nothing of formats. A failed read looks like the end of the log, and the window tells of it afterwards.

mod decode;
mod open;
mod unpack;
mod window;

pub use decode::{UTF8_BOM, declared_encoding, to_text};
pub use open::open;
pub use window::Window;
