//! Numbers and dates written after a picture, in English.

mod date;
mod digits;
mod integer;
mod marker;
mod number;
mod number_syntax;
mod words;

pub(super) use date::Piece;
pub use date::{DatePicture, Locale};
pub use integer::{ListStyle, format_integer, format_list};
pub(super) use marker::Marker;
pub use number::Picture;
pub use number_syntax::DecimalFormat;
