//! What the content of a `v:any-order` comes to: pieces that can each be run by itself.

use std::sync::Arc;

use crate::engine::cells::Environment;
use crate::engine::copy::Original;
use crate::engine::machine::Machine;
use crate::engine::produce::Writer;
use crate::engine::walk::{Job, Origin};
use crate::output::Leeway;
use crate::read::chars::is_blank;
use crate::transducer::{Follow, Rhs};
use crate::tree::{Node, Tree};
use crate::xpath::{Res, marks};

pub enum What<'r> {
    Rhs(&'r Rhs, Environment),
    /// A `v:any-content`, which stands for any number of nodes of any kind; as a piece of a run, for any text.
    Anything(&'r Rhs, Environment),
    Copy(Node),
    /// A node of a result tree fragment.
    Part(Arc<Tree>, u32),
    Text(String),
    /// Pieces of text that run together into one node.
    Run(Vec<What<'r>>),
}

pub struct Item<'r> {
    pub what: What<'r>,
    pub origin: Origin,
    /// How many nodes it must stand for and can stand for.
    pub least: u32,
    pub most: u32,
    /// It may be able to give nothing, depending on the input and on chosen values.
    pub may_vanish: bool,
}

impl Item<'_> {
    /// It stands for exactly one node, which is no text.
    pub fn is_one_node(&self) -> bool {
        (self.least, self.most) == (1, 1) && !self.may_vanish && !matches!(self.what, What::Run(_))
    }

    pub fn literal(&self) -> Option<&str> {
        match &self.what {
            What::Run(pieces) if let [What::Text(text)] = pieces.as_slice() => Some(text),
            _ => None,
        }
    }

    /// Its text, if that is fixed and stands in the output either as it is or as some blank.
    pub fn filler(&self, spacing: Leeway) -> Option<&str> {
        self.literal().filter(|text| is_blank(text) || spacing == Leeway::Exact && !marks::has_marks(text))
    }
}

impl<'r> Machine<'r> {
    pub(super) fn run_item<W: Writer<'r>>(
        &mut self,
        what: &What<'r>,
        follow: Follow,
        origin: Origin,
        writer: &mut W,
    ) -> Res<()> {
        match what {
            What::Rhs(rhs, environment) | What::Anything(rhs, environment) => {
                self.within(environment, |machine| machine.walk(Job::new(rhs, &environment.focus, follow), writer))
            }
            What::Copy(node) => self.copy_node(*node, follow, origin, writer),
            What::Part(tree, index) => self.copy_subtree(Original { tree, root: None }, *index, follow, origin, writer),
            What::Text(text) => writer.text(self, text, follow, origin),
            What::Run(pieces) => {
                pieces.iter().try_for_each(|piece| self.run_item(piece, Follow::Anything, origin, writer))
            }
        }
    }
}
