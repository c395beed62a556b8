//! What instructions give under one set of choices.

use crate::forest::{Attributes, Forest};

#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Piece {
    pub nodes: Forest,
    /// For the enclosing element.
    pub attributes: Attributes,
    pub any_attributes: bool,
    /// For the enclosing `v:call`.
    pub results: Vec<Forest>,
}

impl From<Forest> for Piece {
    fn from(nodes: Forest) -> Piece {
        Piece { nodes, ..Piece::default() }
    }
}

impl Piece {
    pub fn has_attributes(&self) -> bool {
        self.any_attributes || !self.attributes.is_empty()
    }

    /// A later attribute overrides an earlier one, and one after a child is ignored.
    pub fn followed_by(&self, next: &Piece) -> Piece {
        let is_in_time = self.nodes.is_empty();
        Piece {
            nodes: [&self.nodes[..], &next.nodes].concat(),
            attributes: self
                .attributes
                .clone()
                .into_iter()
                .chain(next.attributes.clone().into_iter().filter(|_| is_in_time))
                .collect(),
            any_attributes: self.any_attributes || next.any_attributes && is_in_time,
            results: [&self.results[..], &next.results].concat(),
        }
    }

    /// The nodes, unless there is more to it than a variable or a document can hold.
    pub fn into_nodes(self) -> Option<Forest> {
        (!self.has_attributes() && self.results.is_empty()).then_some(self.nodes)
    }
}
