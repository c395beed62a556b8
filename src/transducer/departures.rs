//! The places in a stylesheet that the paper's bounds do not cover.

use super::{Callee, Op, Rhs, Site, Source, Transducer};
use crate::hashing::HashMap;
use crate::tree::with_stack;
use crate::xpath::{Axis, Expr, Function, Start};

/// Whether a selection goes down the tree or along it, so that recursion through it must end.
pub(super) fn goes_forward(expr: &Expr) -> bool {
    match expr {
        Expr::Path(path) => {
            let is_forward = |axis| {
                matches!(
                    axis,
                    Axis::Child | Axis::Attribute | Axis::Descendant | Axis::FollowingSibling | Axis::Following
                )
            };
            matches!(path.start, Start::Context)
                && path.steps.iter().any(|step| is_forward(step.axis))
                && path
                    .steps
                    .iter()
                    .all(|step| is_forward(step.axis) || matches!(step.axis, Axis::Itself | Axis::DescendantOrSelf))
        }
        Expr::Filter(inner, _) => with_stack(|| goes_forward(inner)),
        Expr::Union(branches) => with_stack(|| branches.iter().all(goes_forward)),
        _ => false,
    }
}

/// Finds where chosen values are looked into, or tie the items of a group together. `chosen` are the slots that hold one.
pub(super) fn chosen_departures(
    rhs: &Rhs,
    chosen: &mut Vec<u32>,
    is_chosen_global: &dyn Fn(u32) -> bool,
    found: &mut Vec<(Site, &'static str)>,
) {
    let reads_chosen = |expr: &Expr, chosen: &[u32]| {
        expr.any(|inner| match inner {
            Expr::Local(slot) => chosen.contains(slot),
            Expr::Global(index) => is_chosen_global(*index),
            _ => inner.is_unknown(),
        })
    };
    fn only_passes(expr: &Expr) -> bool {
        match expr {
            Expr::Call(call) if matches!(call.function, Function::Concat | Function::String) => {
                with_stack(|| call.arguments.iter().all(only_passes))
            }
            _ => {
                expr.is_unknown() || matches!(expr, Expr::Local(_) | Expr::Global(_) | Expr::Literal(_) | Expr::Path(_))
            }
        }
    }
    rhs.expressions(&mut |expr| {
        if reads_chosen(expr, chosen) && (!only_passes(expr) || matches!(rhs.op, Op::If(..))) {
            found.push((rhs.site, "XPath computes on a chosen value, so each of its values is tried"));
        }
    });
    let scope = chosen.len();
    match &rhs.op {
        Op::AnyOrder(body) => body.for_each(&mut |inner| {
            let mut shares = false;
            inner.expressions(&mut |expr| {
                shares |= reads_chosen(expr, chosen) && !expr.is_unknown() || expr.calls_in_focus(Function::GenerateId)
            });
            found.extend(shares.then_some((rhs.site, "the items of this v:any-order share chosen values")));
        }),
        Op::Let(bindings, _) => {
            for binding in bindings {
                let is_chosen = match &binding.source {
                    Source::Content(body) => {
                        body.facts.chooses || binding.captured.iter().any(|slot| chosen.contains(slot))
                    }
                    Source::Select(expr) | Source::Text(expr) => reads_chosen(expr, chosen),
                };
                chosen.extend(is_chosen.then_some(binding.slot));
            }
        }
        _ => {}
    }
    if let Op::AnyOrder(body) = &rhs.op
        && has_wide_choice(body)
    {
        found.push((
            rhs.site,
            "this v:any-order holds text, or a choice of several nodes at once, so orders are searched",
        ));
    }
    with_stack(|| rhs.parts(&mut |part| chosen_departures(part, chosen, is_chosen_global, found)));
    chosen.truncate(scope);
}

fn has_wide_choice(rhs: &Rhs) -> bool {
    let is_wide = |part: &Rhs| matches!(&part.op, Op::Sequence(items) if items.len() > 1) || has_wide_choice(part);
    with_stack(|| match &rhs.op {
        Op::Text(_) | Op::ValueOf(_) | Op::AnyText(_) | Op::Embedded(_) => true,
        Op::Choice(options) => options.iter().any(is_wide),
        Op::Repeat { body, .. } => is_wide(body),
        Op::Sequence(items) => items.iter().any(has_wide_choice),
        Op::ForEach(_, body) | Op::Let(_, body) => has_wide_choice(body),
        _ => false,
    })
}

impl Transducer {
    pub(super) fn departures(&self) -> Vec<(Site, &'static str)> {
        let calls = self.call_graph();
        let mut found = Vec::new();
        for (id, state) in self.states.iter().enumerate().filter(|_| self.trees.is_none()) {
            let mut returns = HashMap::default();
            let mut comes_back = |callee| *returns.entry(callee).or_insert_with(|| self.reached(&[callee], &calls)[id]);
            // A built-in rule always goes down, if only into the members of an array.
            for template in state.templates().map(|template| self.template(template)).filter(|own| !own.is_built_in) {
                template.body.for_each(&mut |inner| {
                    let Some(call) = inner.call().filter(|call| call.state().is_some()) else { return };
                    let is_computed = match &call.callee {
                        Callee::Each(_, selection) => !goes_forward(&selection.nodes),
                        _ => state.only.is_some(),
                    };
                    if is_computed && comes_back(call.state()) {
                        found.push((inner.site, "recursion that XPath steers, and that need not go down the input"));
                    }
                });
            }
        }
        let is_chosen_global =
            |index: u32| self.globals[index as usize].binding.content().is_some_and(|body| body.facts.chooses);
        for body in self.bodies().filter(|_| self.trees.is_none()) {
            chosen_departures(body, &mut Vec::new(), &is_chosen_global, &mut found);
        }
        found.sort_unstable();
        found.dedup();
        found
    }
}
