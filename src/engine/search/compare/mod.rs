//! Compares what the rules give with the dag: nodes, attributes, text, copies, and whole documents.
//!
//! Each function moves a matcher's paths past what it is given, and drops those that the output does not bear out. What
//! an output method allows for is asked of the document's `Form`, never decided here.

mod attributes;
mod comments;
mod copies;
mod documents;
mod elements;
mod embedded;
mod listening;
mod mending;
mod plain;
mod qualified_names;
mod respelt;
mod scopes;
mod streaming;
mod strict_namespaces;
mod text;
mod unescaped;
mod wildcards;

pub use attributes::{close_attributes, match_attribute};
pub use comments::match_remark;
pub use copies::pass_copies;
use documents::Secondaries;
pub use documents::{
    Body, OutputDocument, first_path, hold_document, hold_list, match_secondary, match_written,
    require_right_secondaries,
};
pub use elements::{any_elements, expect_end, one_element};
pub use embedded::match_embedded;
pub use listening::{listen, listen_to_cell, start_listening};
pub use mending::{failure_at, mend_comment, mend_text, mended, note_cheapest, past_extra, weight_of};
pub use plain::{pass_plain_attributes, pass_plain_element};
pub use qualified_names::as_qualified_name;
pub use respelt::writes_content_its_own_way;
pub use scopes::{Scopes, matching_value};
pub use streaming::{is_at_records, look_past_records, streamed_round};
pub use text::match_literal;
use unescaped::Prolog;
pub use unescaped::write_as_markup;
pub use wildcards::{any_content, any_element, candidate_texts, each_candidate};

use crate::engine::failure::Failure;

/// What holds of the document that is being compared, and of those written before it.
#[derive(Default)]
pub struct Documents {
    prolog: Prolog,
    secondaries: Secondaries,
    /// How far the comparison of a document last got: to its end, or to where an error stopped it.
    reach: u64,
    /// Why an attribute of the open element has the wrong value, should nothing replace it.
    attribute_faults: Vec<Failure>,
}

impl Documents {
    pub fn reach(&self) -> u64 {
        self.reach
    }
}
