//! XSLT's built-in rules, added to every mode as ordinary rules of the lowest precedence.

use super::Compiler;
use super::syntax::Element;
use crate::rules::Compiled;
use crate::transducer::{Call, Callee, Op, Rhs, Selection, Site, StateId, Template};
use crate::tree::NodeTest;
use crate::xpath::{Axis, Expr};

pub(super) fn apply(mode: StateId, nodes: Expr, site: Site) -> Rhs {
    let callee = Callee::Each(mode, Selection { nodes, sort: Vec::new() });
    Rhs::new(Op::Call(Box::new(Call { callee, arguments: Vec::new() })), site)
}

impl Compiler<'_> {
    pub(super) fn add_built_in_rules(&mut self, root: Element<'_>) -> Compiled<()> {
        self.out.unnamed_mode = self.mode_named(None, root);
        let site = self.site(root);
        let built_in = |body| Template { body, site, is_built_in: true, ..Template::default() };
        let copy_text = self.add_template(built_in(Rhs::new(Op::ValueOf(Expr::context_node()), site)));
        let mut modes: Vec<StateId> = self.modes.values().copied().collect();
        modes.sort_unstable();
        for mode in modes {
            if self.out.is_3_0 && !self.add_later_built_in_rules(mode, root)? {
                continue;
            }
            let descend = self.add_template(built_in(apply(mode, Expr::step(Axis::Child, NodeTest::Any), site)));
            self.add_rules(mode, "/ | *", 0, descend);
            self.add_rules(mode, "text() | @*", 0, copy_text);
        }
        Ok(())
    }
}
