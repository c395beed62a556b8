//! Turns a loop over `a[f()]`, where nobody knows what `f` gives, into a loop over `a` that tests `f()`.
//!
//! A selection is made at once, so the search would try every subset of its nodes. Tested one by one, each node meets
//! the output before the next is decided.

use super::{Callee, Op, Rhs, Selection, Test, Transducer};
use crate::tree::with_stack;
use crate::xpath::{Expr, Function};

fn reads_position(expr: &Expr) -> bool {
    expr.calls_in_focus(Function::Position) || expr.calls_in_focus(Function::Last)
}

fn any_reads_position(body: &Rhs) -> bool {
    let mut reads = false;
    body.for_each(&mut |inner| inner.expressions(&mut |expr| reads |= reads_position(expr)));
    reads
}

/// Takes off the last predicate, if it reads an unknown and means the same as a test on each node.
fn take_sieve(nodes: &mut Expr) -> Option<Expr> {
    let Expr::Path(path) = nodes else { return None };
    let predicates = &mut path.steps.last_mut()?.predicates;
    let is_current = |inner: &Expr| inner.may_call(Function::Current);
    let last =
        predicates.pop_if(|last| !last.positional && last.test.any(Expr::is_unknown) && !last.test.any(is_current))?;
    Some(last.test)
}

/// `positions_matter` says whether any template reads the position that its caller gives it.
fn rewrite(rhs: &mut Rhs, positions_matter: bool) {
    with_stack(|| rhs.parts_mut(&mut |part| rewrite(part, positions_matter)));
    let site = rhs.site;
    let tested = |expr: Expr, body: Rhs| {
        let test = Test { expr, source: "the predicate".into() };
        Box::new(Rhs::new(Op::If(vec![(test, body)], Box::default()), site))
    };
    let sorts_alike = |selection: &Selection| selection.sort.iter().all(|key| !reads_position(&key.value));
    let here = || Selection { nodes: Expr::context_node(), sort: Vec::new() };
    match &mut rhs.op {
        Op::ForEach(selection, body) => {
            let is_blind = |body: &Rhs| {
                !positions_matter || !any_reads_position(body) && super::analysis::callees(body).is_empty()
            };
            if selection.nodes.any(Expr::is_unknown)
                && sorts_alike(selection)
                && is_blind(body)
                && let Some(sieve) = take_sieve(&mut selection.nodes)
            {
                *body = tested(sieve, std::mem::take(body));
            }
        }
        Op::Call(call) if !positions_matter && call.arguments.is_empty() => {
            if let Callee::Each(_, selection) = &mut call.callee
                && let Some(sieve) = take_sieve(&mut selection.nodes)
            {
                let selection = std::mem::replace(selection, here());
                rhs.op = Op::ForEach(selection, tested(sieve, Rhs::new(std::mem::take(&mut rhs.op), site)));
            }
        }
        Op::CopyOf(nodes) => {
            if let Some(sieve) = take_sieve(nodes) {
                let selection = Selection { nodes: std::mem::replace(nodes, Expr::context_node()), sort: Vec::new() };
                rhs.op = Op::ForEach(selection, tested(sieve, Rhs::new(std::mem::take(&mut rhs.op), site)));
            }
        }
        _ => {}
    }
}

impl Transducer {
    pub(super) fn rewrite_sieves(&mut self) {
        if self.opaque.is_empty() {
            return;
        }
        let positions_matter = self.bodies().any(any_reads_position);
        self.templates.iter_mut().for_each(|template| rewrite(&mut template.body, positions_matter));
    }
}
