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

    /// A later attribute overrides an earlier one. `None` for an attribute after a child, which XSLT leaves open.
    pub fn followed_by(&self, next: &Piece) -> Option<Piece> {
        (self.nodes.is_empty() || !next.has_attributes()).then(|| Piece {
            nodes: [&self.nodes[..], &next.nodes].concat(),
            attributes: self.attributes.clone().into_iter().chain(next.attributes.clone()).collect(),
            any_attributes: self.any_attributes || next.any_attributes,
            results: [&self.results[..], &next.results].concat(),
        })
    }

    /// The nodes, unless there is more to it than a variable or a document can hold.
    pub fn into_nodes(self) -> Option<Forest> {
        (!self.has_attributes() && self.results.is_empty()).then_some(self.nodes)
    }
}
