//! Paths that only go down by child and attribute steps, which most are: walked with no cursor and no list of nodes.

use std::ops::Range;

use super::ast::{Axis, Expr, Path, Start, Step};
use super::forms::Operation;
use super::{Function, Res, Slot, World};
use crate::read::Names;
use crate::tree::{Node, NodeTest, Tree};

#[inline(always)]
fn reached_by(step: &Step, tree: &Tree, node: u32) -> Range<u32> {
    if step.axis == Axis::Child { tree.content(node) } else { tree.attributes(node) }
}

/// Walks a plain path until `visit` has had enough, and gives the node at which it had. Counts the nodes looked at.
#[inline(always)]
pub(super) fn walk_down(
    tree: &Tree,
    names: &Names,
    steps: &[Step],
    node: u32,
    visits: &mut usize,
    visit: &mut impl FnMut(u32) -> bool,
) -> Option<u32> {
    let Some((step, rest)) = steps.split_first() else { return visit(node).then_some(node) };
    let mut left = reached_by(step, tree, node);
    loop {
        let at = tree.next_passing(&mut left, step.test, names, visits)?;
        let found =
            if rest.is_empty() { visit(at).then_some(at) } else { walk_on(tree, names, rest, at, visits, visit) };
        if found.is_some() {
            return found;
        }
    }
}

/// Apart, so that a path's first step, which is mostly its only one, takes no call.
#[inline(never)]
fn walk_on(
    tree: &Tree,
    names: &Names,
    steps: &[Step],
    node: u32,
    visits: &mut usize,
    visit: &mut impl FnMut(u32) -> bool,
) -> Option<u32> {
    walk_down(tree, names, steps, node, visits, visit)
}

impl Expr {
    /// The arguments of a `concat`, or else itself.
    #[inline(always)]
    pub fn pieces(&self) -> &[Expr] {
        match self {
            Expr::Call(call) if call.function == Function::Concat => &call.arguments,
            _ => std::slice::from_ref(self),
        }
    }

    /// What XPath 3.1 takes the string of here. If that is one node, the string is the node's.
    #[inline(always)]
    fn stringified(&self) -> Option<&Expr> {
        let Expr::Form(form) = self else { return None };
        matches!(form.operation, Operation::Joined | Operation::Text | Operation::Stringified { .. })
            .then(|| &form.operands[0])
    }

    /// The variable, if this is one or the string of one.
    #[inline]
    pub fn shown_local(&self) -> Option<Slot> {
        if let Expr::Local(slot) = self.stringified().unwrap_or(self) { Some(*slot) } else { None }
    }

    /// The last step's test, if this selects by child and attribute steps from the context node.
    pub fn downward_test(&self) -> Option<NodeTest> {
        match self {
            Expr::Form(form) if matches!(form.operation, Operation::Items) => form.operands[0].downward_test(),
            Expr::Path(path) if matches!(path.start, Start::Context) => {
                let goes_down = path.steps.iter().all(|step| matches!(step.axis, Axis::Child | Axis::Attribute));
                path.steps.last().filter(|_| goes_down).map(|step| step.test)
            }
            _ => None,
        }
    }
}

impl World {
    /// Whether all that lies below a node is at hand.
    #[inline(always)]
    pub fn is_whole(&self, node: Node) -> bool {
        node.namespace == 0 && !node.is_handle() && self.forest.open_level(node).is_none()
    }

    /// The string of an expression, if it stands ready in the rules or in a tree. It may hold marks.
    #[inline(always)]
    pub fn text_at_hand<'a>(&'a self, expr: &'a Expr, node: Node, visits: &mut usize) -> Option<&'a str> {
        match expr {
            Expr::Literal(text) => Some(text),
            Expr::Path(path) if let ([step], true) = (&path.steps[..], path.is_plain && self.is_whole(node)) => {
                let tree = self.forest.tree(node);
                let found = tree.next_passing(&mut reached_by(step, tree, node.index), step.test, &self.names, visits);
                if let Some(index) = found { tree.simple_string(index) } else { Some("") }
            }
            Expr::Path(_) | Expr::Form(_) => {
                let mut further = 0;
                let text = self.text_further_off(expr, node, &mut further);
                *visits += further;
                text
            }
            _ => None,
        }
    }

    #[inline(never)]
    fn text_further_off(&self, expr: &Expr, node: Node, visits: &mut usize) -> Option<&str> {
        // From XPath 2.0 on, a second node is joined on or is an error.
        let (path, takes_first) = match expr {
            Expr::Path(path) => (path, true),
            _ if let Expr::Path(path) = expr.stringified()? => (path, false),
            _ => return None,
        };
        let (node, steps) = if path.is_plain { (node, &*path.steps) } else { self.past_parent_step(path, node)? };
        // An element that is still open in a streamed input has all its attributes.
        let takes_attribute = || steps.first().is_some_and(|step| step.axis == Axis::Attribute);
        if !(self.is_whole(node) || self.forest.open_level(node).is_some() && takes_attribute()) {
            return None;
        }
        let (tree, mut first) = (self.forest.tree(node), None);
        // Mostly the first node of each step leads on, and nothing need be tried again.
        let mut next =
            |at, step: &Step| tree.next_passing(&mut reached_by(step, tree, at), step.test, &self.names, visits);
        if takes_first && let Some(index) = steps.iter().try_fold(node.index, &mut next) {
            return tree.simple_string(index);
        }
        let is_enough = &mut |index| *first.get_or_insert(index) != index || takes_first;
        let stop = walk_down(tree, &self.names, steps, node.index, visits, is_enough);
        first.map_or(Some(""), |index| tree.simple_string(index)).filter(|_| takes_first || stop.is_none())
    }

    /// For a path such as `../@id`: the parent, and the plain steps from there.
    fn past_parent_step<'p>(&self, path: &'p Path, node: Node) -> Option<(Node, &'p [Step])> {
        let (Start::Context, [up, rest @ ..]) = (&path.start, &path.steps[..]) else { return None };
        let is_plain = (up.axis, up.test) == (Axis::Parent, NodeTest::Any)
            && up.predicates.is_empty()
            && matches!(rest, [down] if down.axis == Axis::Attribute && down.predicates.is_empty());
        Some((self.forest.parent(Some(node).filter(|node| is_plain && !node.is_handle())?)?, rest))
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
