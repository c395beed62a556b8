//! Values that nobody knows until the output shows them: chosen variables, open text, generated ids and the clock.
//!
//! Such a value is a *cell*. Its first use notes which stretch of the output it gave, and later uses must find the same
//! (`uses`). Where XPath looks into it first, each of finitely many values is tried (`settling`); for endlessly many,
//! the outcome is assumed and verified later (`assumptions`). A path that rests on anything unverified is *doubted*,
//! and can make the verdict `undecided` but never `accepted`.

mod assumptions;
mod clock;
mod definitions;
mod ending;
mod generated_ids;
mod hidden;
mod markup;
mod open_text;
mod settling;
mod stretches;
mod uses;
mod view;
mod witnesses;

pub use assumptions::{Assumptions, assumed_text, look_up_assumption, run_settled};
pub use clock::require_one_instant;
pub use definitions::hold_guess_against;
pub use ending::{end_global_cells, end_local_cells};
pub use generated_ids::generated_id;
pub use hidden::Hidden;
pub use markup::chosen_markup;
pub use open_text::open_text;
pub use uses::use_cell;
pub use view::{viewed_fragment, viewed_text, viewed_way};
