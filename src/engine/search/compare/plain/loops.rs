//! Tests, loops and calls in a plain element. What they run has no parameter, and so needs no frame.

use super::Comparison;
use crate::transducer::{Callee, MAX_PLAIN_CALLS, Op, Rhs, Selection};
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
        let (selection, body) = match &rhs.op {
            Op::If(branches, otherwise) => {
                for (test, body) in branches {
                    if Eval::new(self.machine).boolean(&test.expr, focus).ok()? {
                        return visit(self, body, focus);
                    }
                }
                return visit(self, otherwise, focus);
            }
            Op::ForEach(selection, body) => (selection, Ok(&**body)),
            Op::Call(call) if self.machine.may_call_deeper(MAX_PLAIN_CALLS) => match &call.callee {
                Callee::Here(state) => return visit(self, &rules.template(rules.state(*state).only?).body, focus),
                Callee::Each(mode, selection) => (selection, Err(*mode)),
                _ => return None,
            },
            _ => return None,
        };
        self.each_selected(selection, focus, |it, focus| match body {
            Ok(body) => visit(it, body, focus),
            Err(mode) => match it.machine.template_for(mode, focus.node, 0..u32::MAX).ok()? {
                Some(template) => visit(it, &rules.template(template).body, focus),
                None => Some(()),
            },
        })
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
