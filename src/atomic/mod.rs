//! The atomic values of XPath 3.1, and all that can be done with them alone. It knows nothing of trees or evaluation.
//!
//! A text here is taken at its word: whoever may hold a marked text settles it first. The implicit time zone is
//! read through [`ImplicitZone`], which notes whether any result depended on it.
#![allow(dead_code, unused_imports)]

mod arithmetic;
pub mod calendar;
mod cast;
pub mod clock;
mod collation;
mod compare;
mod decimal;
mod duration;
mod fault;
mod floats;
mod ietf_date;
pub mod json;
mod keys;
mod moment;
mod normal_form;
mod numerals;
mod pictures;
mod regex;
mod rounding;
mod types;
mod value;
mod zone;

pub use arithmetic::Operator;
pub use collation::{CODEPOINT_COLLATION, Collation, Dictionary};
pub use compare::{Comparer, Comparison};
pub use decimal::Decimal;
pub use duration::Duration;
pub use fault::{Fallible, Fault, quoted};
pub use floats::{POWERS, parse_double, short_decimal, write_double};
pub use ietf_date::parse_ietf_date;
pub use keys::{EqualityKey, MapKey};
pub use moment::{Component, Moment};
pub use normal_form::NormalForm;
pub use numerals::plain_numeral;
pub use pictures::{DatePicture, DecimalFormat, ListStyle, Locale, Picture, format_integer, format_list};
pub use regex::{Match, Regex};
pub use rounding::Rounding;
pub use types::{AtomicType, SCHEMA_NAMESPACE};
pub use value::{Atomic, QName};
pub use zone::{ImplicitZone, zones};
