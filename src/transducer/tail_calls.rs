//! Finds the calls that end their template. XSLT 3.0 stylesheets loop that way, and expect it to take no stack.

use super::{Callee, Op, Rhs, Transducer};
use crate::tree::with_stack;

impl Rhs {
    /// Calls `visit` on each instruction that may be the last to run, looking into tests and the scopes of variables.
    pub fn for_each_last(&mut self, visit: &mut dyn FnMut(&mut Rhs)) {
        let mut inside = |part: &mut Rhs| with_stack(|| part.for_each_last(visit));
        match &mut self.op {
            Op::Sequence(items) => items.last_mut().into_iter().for_each(inside),
            Op::Let(_, body) => inside(body),
            Op::If(..) | Op::Round(..) => self.parts_mut(&mut inside),
            _ => visit(self),
        }
    }
}

impl Transducer {
    /// With choice a call must go through the table, unless it is sure to move on, as a round of `xsl:iterate` is.
    pub(super) fn find_tail_calls(&mut self, has_table: bool) {
        let is_round = |template: u32| self.template(template).is_round;
        let may_replace: Vec<bool> =
            self.states.iter().map(|state| state.only.is_some_and(|only| !has_table || is_round(only))).collect();
        for template in &mut self.templates {
            template.body.for_each_last(&mut |last| {
                if let Op::Call(call) = &last.op
                    && let Callee::Here(state) | Callee::Function(state) = call.callee
                {
                    last.is_tail_call = may_replace[state as usize];
                }
            });
        }
    }
}
