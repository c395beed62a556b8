//! Keeps the enumeration small, by dropping partial outputs that cannot matter for one candidate.

use std::collections::BTreeSet;

use super::comparison::Comparison;
use super::piece::Piece;
use super::universe::{sibling_lists, stretches, substrings, values};
use crate::forest::{Forest, Node, string_value};

/// Where the output of an instruction goes.
#[derive(Clone, Copy, PartialEq)]
pub enum Destination {
    /// Into the document, as a stretch of siblings.
    Document,
    /// Into the document, through `v:any-order`.
    Shuffle,
    /// Into an attribute or a comment, which may be overridden or ignored.
    Value,
    /// Into a variable, which may be copied, printed, tested or left unused.
    Variable,
}

pub struct Sieve {
    comparison: Comparison,
    lists: Vec<Forest>,
    runs: BTreeSet<Forest>,
    value_parts: BTreeSet<String>,
    /// The characters of all text, and those of each value.
    printed: Vec<Vec<u8>>,
    rules_test_variables: bool,
    rules_shuffle: bool,
}

fn fits_within<T: PartialEq>(part: &[T], whole: &[T]) -> bool {
    let count = |items: &[T], item: &T| items.iter().filter(|other| *other == item).count();
    part.len() <= whole.len() && part.iter().all(|item| count(part, item) <= count(whole, item))
}

impl Sieve {
    pub fn new(candidate: &[Node], comparison: Comparison, rules_test_variables: bool, rules_shuffle: bool) -> Sieve {
        let skeleton = comparison.skeleton(candidate);
        let lists: Vec<Forest> = sibling_lists(&skeleton).into_iter().map(<[Node]>::to_vec).collect();
        let values = values(&skeleton);
        Sieve {
            comparison,
            runs: lists.iter().flat_map(|list| stretches(list)).map(<[Node]>::to_vec).collect(),
            lists,
            value_parts: values.iter().flat_map(|value| substrings(value)).collect(),
            printed: values.into_iter().chain([string_value(&skeleton)]).map(String::into_bytes).collect(),
            rules_test_variables,
            rules_shuffle,
        }
    }

    /// Of pieces that cannot show, one stays wherever a value is needed all the same.
    pub fn sift(&self, pieces: &mut BTreeSet<Piece>, destination: Destination) {
        let mut stood_in_for = BTreeSet::new();
        pieces.retain(|piece| match destination {
            Destination::Document => self.runs.contains(&self.comparison.skeleton(&piece.nodes)),
            Destination::Shuffle => self.can_be_copied(&piece.nodes),
            Destination::Value => self.value_parts.contains(&string_value(&piece.nodes)) || stood_in_for.insert(None),
            Destination::Variable if !piece.results.is_empty() || self.can_be_copied(&piece.nodes) => true,
            Destination::Variable => {
                let text = string_value(&piece.nodes);
                if self.rules_test_variables || self.can_be_printed(&text) {
                    self.rules_shuffle || stood_in_for.insert(Some(text))
                } else {
                    stood_in_for.insert(None)
                }
            }
        });
    }

    fn can_be_copied(&self, nodes: &[Node]) -> bool {
        let skeleton = self.comparison.skeleton(nodes);
        self.lists.iter().any(|list| fits_within(&skeleton, list))
    }

    fn can_be_printed(&self, text: &str) -> bool {
        let counted: Vec<u8> =
            text.bytes().filter(|c| self.comparison.is_exact() || !c.is_ascii_whitespace()).collect();
        self.printed.iter().any(|whole| fits_within(&counted, whole))
    }
}
