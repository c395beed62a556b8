//! Tests, loops and calls in a plain element. What they run has no parameter, and so needs no frame.

use super::Comparison;
use crate::transducer::{Callee, MAX_PLAIN_CALLS, Op, Rhs, Selection};
use crate::tree::NodeTest;
use crate::xpath::{Eval, Focus};

/// A loop in a larger subtree is left to the general way, lest one late difference have all of it compared again.
const MOST_NODES: u32 = 2000;

impl<'r> Comparison<'_, 'r> {
    /// Calls `visit` on each body that a test, a loop or a call runs, with its focus.
    #[inline(always)]
    pub(super) fn each_body(
        &mut self,
        rhs: &'r Rhs,
        focus: &Focus,
        visit: &mut impl FnMut(&mut Self, &'r Rhs, &Focus) -> Option<()>,
    ) -> Option<()> {
        let rules = self.machine.rules;
        self.machine.world.spend(1).ok()?;
        match &rhs.op {
            Op::If(branches, otherwise) => {
                for (test, body) in branches {
                    if Eval::new(self.machine).boolean(&test.expr, focus).ok()? {
                        return visit(self, body, focus);
                    }
                }
                visit(self, otherwise, focus)
            }
            Op::ForEach(selection, body) => self.each_selected(selection, focus, |it, focus| visit(it, body, focus)),
            Op::Call(call) if self.machine.may_call_deeper(MAX_PLAIN_CALLS) => match &call.callee {
                Callee::Here(state) => visit(self, &rules.template(rules.state(*state).only?).body, focus),
                Callee::Each(mode, selection) => {
                    let NodeTest::Named(kind, name) = selection.nodes.downward_test()? else { return None };
                    // All the nodes have one name, so mostly one rule is sure for all.
                    let (best, is_unsure) = rules.state(*mode).candidates(kind, name).next()?;
                    self.each_selected(selection, focus, |it, focus| {
                        let template = match is_unsure {
                            true => it.machine.template_for(*mode, focus.node, 0..u32::MAX).ok()??,
                            false => best.template,
                        };
                        visit(it, &rules.template(template).body, focus)
                    })
                }
                _ => None,
            },
            _ => None,
        }
    }

    #[inline(always)]
    fn each_selected(
        &mut self,
        selection: &Selection,
        focus: &Focus,
        mut visit: impl FnMut(&mut Self, &Focus) -> Option<()>,
    ) -> Option<()> {
        let (world, from) = (&mut self.machine.world, focus.node);
        if !world.is_whole(from) || world.forest.tree(from).end(from.index) - from.index > MOST_NODES {
            return None;
        }
        let mut nodes = world.take_nodes();
        let done = Eval::new(self.machine).select(&selection.nodes, focus, &mut nodes).ok().and_then(|()| {
            let size = nodes.len() as u32;
            self.machine.world.spend(nodes.len()).ok()?;
            (1..)
                .zip(&nodes)
                .try_for_each(|(position, &node)| visit(self, &Focus { node, position, size, current: node }))
        });
        self.machine.world.give_nodes(nodes);
        done
    }
}
