//! Paths that only go down by child and attribute steps, which most are: walked with no cursor and no list of nodes.

use super::ast::{Axis, Expr, Path, Step};
use super::forms::Operation;
use super::{Res, World};
use crate::read::Names;
use crate::tree::{Node, Tree};

/// Walks a plain path until `visit` has had enough, and gives the node at which it had. Counts the nodes looked at.
#[inline]
pub(super) fn walk_down(
    tree: &Tree,
    names: &Names,
    steps: &[Step],
    node: u32,
    visits: &mut usize,
    visit: &mut impl FnMut(u32) -> bool,
) -> Option<u32> {
    let Some((step, rest)) = steps.split_first() else { return visit(node).then_some(node) };
    let first_child = tree.first_child(node);
    let (mut at, end) = if step.axis == Axis::Child { (first_child, tree.end(node)) } else { (node + 1, first_child) };
    while at < end {
        *visits += 1;
        if tree.passes(at, step.test, names) {
            let found =
                if rest.is_empty() { visit(at).then_some(at) } else { walk_down(tree, names, rest, at, visits, visit) };
            if found.is_some() {
                return found;
            }
        }
        at = tree.end(at);
    }
    None
}

impl World {
    /// Whether all that lies below a node is at hand.
    #[inline]
    pub(super) fn is_whole(&self, node: Node) -> bool {
        node.namespace == 0 && !node.is_handle() && self.forest.open_level(node).is_none()
    }

    /// For an expression whose string is that of one node in the tree of `node`, or empty: that node's index, if there is
    /// one. `None` if a walk down the tree cannot tell.
    #[inline]
    pub fn only_node_of(&mut self, expr: &Expr, node: Node) -> Option<Option<u32>> {
        let (path, takes_first) = match expr {
            Expr::Form(form)
                if matches!(form.operation, Operation::Joined | Operation::Text | Operation::Stringified { .. }) =>
            {
                (&form.operands[0], false)
            }
            _ => (expr, true),
        };
        let Expr::Path(path) = path else { return None };
        if !path.is_plain || !self.is_whole(node) {
            return None;
        }
        let mut first = None;
        let stop = self.walk_plain(path, node, |index| *first.get_or_insert(index) != index || takes_first).ok()?;
        (takes_first || stop.is_none()).then_some(first)
    }

    #[inline]
    pub(super) fn walk_plain(
        &mut self,
        path: &Path,
        node: Node,
        mut visit: impl FnMut(u32) -> bool,
    ) -> Res<Option<Node>> {
        let mut visits = 0;
        let found = walk_down(self.forest.tree(node), &self.names, &path.steps, node.index, &mut visits, &mut visit);
        self.visit(visits).map(|()| found.map(|index| node.at(index)))
    }
}
