//! What the content of a `v:any-order` comes to: pieces that can each be run by itself.

use std::sync::Arc;

use crate::engine::interpret::{Captured, Job, Origin, Original, Writer};
use crate::engine::search::{Machine, Search};
use crate::output::Leeway;
use crate::read::chars::is_blank;
use crate::transducer::{Follow, Rhs};
use crate::tree::{Node, Tree};
use crate::xpath::{Res, marks};

/// What has to be run to give a member.
pub enum What<'r> {
    Rhs(&'r Rhs, Captured),
    /// A `v:any-content`, which stands for any number of nodes of any kind; as a piece of a run, for any text.
    Anything(&'r Rhs, Captured),
    Copy(Node),
    /// A node of a result tree fragment.
    Part(Arc<Tree>, u32),
    Text(String),
    /// Pieces of text that run together into one node.
    Run(Vec<What<'r>>),
}

/// One thing that a group gives, which may stand anywhere among the others.
pub struct Member<'r> {
    pub what: What<'r>,
    pub origin: Origin,
    /// How many nodes it must stand for and can stand for.
    pub least: u32,
    pub most: u32,
    /// It may be able to give nothing, depending on the input and on chosen values.
    pub may_vanish: bool,
}

impl Member<'_> {
    /// It stands for exactly one node, which is no text.
    pub(super) fn is_one_node(&self) -> bool {
        (self.least, self.most) == (1, 1) && !self.may_vanish && !matches!(self.what, What::Run(_))
    }

    /// The node that it copies, or will most likely read.
    pub(super) fn source(&self) -> Option<Node> {
        match &self.what {
            What::Rhs(_, captured) => Some(captured.focus.node),
            What::Copy(node) => Some(*node),
            _ => None,
        }
    }

    pub(super) fn literal(&self) -> Option<&str> {
        match &self.what {
            What::Run(pieces) if let [What::Text(text)] = pieces.as_slice() => Some(text),
            _ => None,
        }
    }

    /// Its text, if that is fixed and stands in the output either as it is or as some blank.
    pub(super) fn filler(&self, spacing: Leeway) -> Option<&str> {
        self.literal().filter(|text| is_blank(text) || spacing == Leeway::Exact && !marks::has_marks(text))
    }
}

impl<'r> What<'r> {
    pub fn run<W: Writer<'r, Search<'r>>>(
        &self,
        machine: &mut Machine<'r>,
        follow: Follow,
        origin: Origin,
        writer: &mut W,
    ) -> Res<()> {
        match self {
            What::Rhs(rhs, captured) | What::Anything(rhs, captured) => {
                captured.within(machine, |machine| machine.walk(Job::new(rhs, &captured.focus, follow), writer))
            }
            What::Copy(node) => machine.copy_node(*node, follow, origin, writer),
            What::Part(tree, index) => {
                machine.copy_subtree(Original { tree, root: None }, *index, follow, origin, writer)
            }
            What::Text(text) => writer.text(machine, text, follow, origin),
            What::Run(pieces) => {
                pieces.iter().try_for_each(|piece| piece.run(machine, Follow::Anything, origin, writer))
            }
        }
    }
}
