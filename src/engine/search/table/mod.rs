//! The table of Inaba and Maneth's paper, filled on demand.
//!
//! | paper | file |
//! | --- | --- |
//! | Theorem 4, call by value | `goals` |
//! | Theorem 5, call by name with bounded copying | `goals`, with a list of uses for each hole |
//! | Lemma 1, call by name without a bound | `sets` |
//! | Theorem 7, several results | `tuples` |
//!
//! Theorem 6, look-ahead, only picks among rules, so it is in `interpret/lookahead`. Theorem 8 is in `chain`.

mod deep;
mod goals;
mod sets;
mod tuples;

pub use goals::{Table, enter_tabled};
pub use sets::{Sets, use_set};
pub use tuples::{let_tuple, match_tuple};
