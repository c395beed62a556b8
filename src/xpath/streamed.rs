//! Keeps evaluation exact over an input that is only partly at hand.
//!
//! A search that runs off the end of what has been read is either refused, which sends the check back to whole
//! documents, or answered on the assumption that nothing further on would have passed its test. Every assumption is
//! held against the batches as they come.

use super::ast::{Axis, Expr, Start, Step};
use super::{Eval, Focus, Host, Interrupt, Res};
use crate::hashing::HashSet;
use crate::read::{Name, Names};
use crate::tree::{Node, NodeKind, NodeTest, Tree};

#[derive(Default)]
struct Level {
    assumed_absent: Vec<NodeTest>,
    seen: HashSet<(NodeKind, Name)>,
}

/// What is assumed and what is known of the further children of each open node.
pub struct Unread {
    levels: Vec<Level>,
    /// A batch has belied an assumption. Whoever met that may have had a failure to report in its place.
    is_belied: bool,
}

impl Unread {
    pub fn new(levels: usize) -> Self {
        Unread { levels: std::iter::repeat_with(Level::default).take(levels).collect(), is_belied: false }
    }

    /// Fails unless all assumptions have held so far.
    pub fn confirm(&self) -> Res<()> {
        if self.is_belied { Interrupt::NeedsWhole.raise() } else { Ok(()) }
    }

    pub(super) fn assume_absent(&mut self, level: usize, test: NodeTest, names: &Names) -> Res<()> {
        let level = &mut self.levels[level];
        if !level.assumed_absent.contains(&test) {
            if level.seen.iter().any(|&(kind, name)| test.accepts(kind, name, names)) {
                return Interrupt::NeedsWhole.raise();
            }
            level.assumed_absent.push(test);
        }
        Ok(())
    }

    /// Takes note of a batch, which must not belie an assumption.
    pub fn arrive(&mut self, level: usize, batch: &Tree, names: &Names) -> Res<()> {
        let level = &mut self.levels[level];
        let mut recent = [None; 2];
        for child in batch.children(0) {
            let (kind, name) = (batch.kind(child), batch.name(child));
            if recent.contains(&Some((kind, name))) {
                continue;
            }
            recent = [Some((kind, name)), recent[0]];
            if level.seen.insert((kind, name))
                && level.assumed_absent.iter().any(|test| test.accepts(kind, name, names))
            {
                self.is_belied = true;
            }
        }
        self.confirm()
    }
}

/// The part of a selection that lies in batches: `step` from the open node at `level`.
#[derive(Clone, Copy)]
pub struct Tail<'e> {
    level: usize,
    step: &'e Step,
}

impl Tail<'_> {
    pub fn level(&self) -> usize {
        self.level
    }

    pub fn reaches(&self, level: usize) -> bool {
        level == self.level || level > self.level && self.step.axis == Axis::Descendant
    }
}

impl<H: Host> Eval<'_, H> {
    /// Selects for a loop: the nodes at hand go to `out`, and the result says what to take from the batches.
    pub fn select_with_tails<'e>(&mut self, expr: &'e Expr, focus: &Focus, out: &mut Vec<Node>) -> Res<Vec<Tail<'e>>> {
        // Any other selection may be a sequence, whose order and repeats must stay.
        if !matches!(expr, Expr::Union(_) | Expr::Path(_)) {
            return self.select(expr, focus, out).map(|()| Vec::new());
        }
        let branches = if let Expr::Union(branches) = expr { branches.as_slice() } else { std::slice::from_ref(expr) };
        let mut tails = Vec::new();
        for branch in branches {
            let split =
                if let Expr::Path(path) = branch { path.steps.split_last().map(|steps| (path, steps)) } else { None };
            let Some((path, (step, before))) = split
                .filter(|(_, (last, _))| matches!(last.axis, Axis::Child | Axis::Descendant) && !last.is_positional())
            else {
                self.select(branch, focus, out)?;
                continue;
            };
            let mut parents = Vec::new();
            self.select_start(&path.start, focus, &mut parents)?;
            for parent in self.apply_steps(before, parents, focus.current)? {
                match self.world().forest.open_level(parent).filter(|&level| self.goes_on(step, parent, level)) {
                    Some(level) => {
                        tails.push(Tail { level, step });
                        self.apply_step_at_hand(step, parent, focus.current, out)?;
                    }
                    None => self.apply_step(step, parent, focus.current, out)?,
                }
            }
        }
        out.sort_unstable();
        out.dedup();
        Ok(tails)
    }

    /// Whether a step is likely to select records rather than a part of the header.
    fn goes_on(&self, step: &Step, parent: Node, level: usize) -> bool {
        let world = self.world();
        if step.axis == Axis::Descendant || !matches!(step.test, NodeTest::Named(..)) {
            return true;
        }
        let tree = world.forest.tree(parent);
        let middle = parent.index + (tree.end(parent.index) - parent.index) / 2;
        level + 1 == world.forest.open_levels()
            && tree
                .children(parent.index)
                .any(|child| tree.end(child) > middle && tree.passes(child, step.test, &world.names))
    }

    /// Selects what `tails` take from the batch at hand, which is of this level.
    pub fn select_in_batch(&mut self, tails: &[Tail<'_>], level: usize, current: Node, out: &mut Vec<Node>) -> Res<()> {
        let root = Node { tree: Node::BATCH, index: 0, namespace: 0 };
        for tail in tails.iter().filter(|tail| tail.reaches(level)) {
            self.apply_step_at_hand(tail.step, root, current, out)?;
        }
        if tails.len() > 1 {
            out.sort_unstable();
            out.dedup();
        }
        Ok(())
    }

    /// What `/` selects.
    pub(super) fn document_of(&self, node: Node) -> Res<Node> {
        let root = self.world().forest.root(node.as_context()?);
        if root.index == 0 && root.namespace == 0 {
            Ok(root)
        } else {
            Interrupt::coded("XPDY0050", "the context node is in no document")
        }
    }

    pub(super) fn select_start(&mut self, start: &Start, focus: &Focus, out: &mut Vec<Node>) -> Res<()> {
        match start {
            Start::Context => out.push(focus.node.as_context()?),
            Start::Root => out.push(self.document_of(focus.node)?),
            Start::Nodes(expr) => self.select(expr, focus, out)?,
        }
        Ok(())
    }
}
