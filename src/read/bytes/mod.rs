//! From files, pipes and memory to UTF-8 text, a window at a time.

mod decoder;
mod detect;
mod mapping;
mod packed;
mod pass;
mod source;
mod spool;
mod window;

pub(super) use decoder::Decoder;
pub use decoder::{decode, decode_as, is_decodable};
pub use source::Source;
pub(super) use window::Window;

/// How many bytes are read at a time: few enough to stay in the processor's cache from decoding to parsing.
pub(super) const STEP: usize = 64 << 10;
