//! What holds of a transducer as a whole, worked out once when it is compiled.

use super::{Callee, Evaluation, Op, Rhs, Selection, StateId, TextType, Transducer};
use crate::tree::{NodeKind, NodeTest};
use crate::xpath::{Axis, Expr};

#[derive(Debug, Default)]
pub struct Summary {
    /// Somewhere the rules spell out a choice.
    pub chooses: bool,
    /// Calls may go through the table.
    pub tables: bool,
    /// An argument or variable that has no value makes its scope fail, used or not.
    pub strict: bool,
    /// Under call by name: the most copies that are made of one parameter, if there is a bound.
    pub copying: Option<u32>,
    /// Some `v:text` needs the output's namespace bindings.
    pub reads_qualified_names: bool,
}

/// The states that a right-hand side calls. `None` stands for `xsl:apply-imports`.
pub(super) fn callees(body: &Rhs) -> Vec<Option<StateId>> {
    let mut callees = Vec::new();
    body.for_each(&mut |inner| callees.extend(inner.call().map(|call| call.state())));
    callees.sort_unstable();
    callees.dedup();
    callees
}

/// The mode that a body goes on in, if it is that of the identity template.
fn copied_in(body: &Rhs) -> Option<StateId> {
    let Op::Copy(parts) = &body.op else { return None };
    let Op::Call(call) = &parts[1].op else { return None };
    let Callee::Each(mode, Selection { nodes: Expr::Union(branches), sort }) = &call.callee else { return None };
    let has_all = |axis: Axis, tests: &[NodeTest]| {
        branches.iter().any(|branch| matches!(branch.as_step(), Some(step) if step.axis == axis && step.predicates.is_empty() && tests.contains(&step.test)))
    };
    let is_whole = has_all(Axis::Child, &[NodeTest::Any])
        && has_all(Axis::Attribute, &[NodeTest::Any, NodeTest::Kind(NodeKind::Attribute)]);
    (is_whole && branches.len() == 2 && parts[0].is_empty() && sort.is_empty() && call.arguments.is_empty())
        .then_some(*mode)
}

impl Transducer {
    /// The last step of either front end.
    pub fn analyse(&mut self) {
        self.states.iter_mut().for_each(super::State::index_rules);
        self.find_facts();
        self.templates.iter_mut().for_each(|template| template.copies_in = copied_in(&template.body));
        let chooses = self.bodies().any(|body| body.facts.chooses);
        let is_qualified = |kind| kind == Some(TextType::QName);
        let mut reads_qualified_names = self.opaque.iter().any(|opaque| is_qualified(opaque.rule.kind));
        if chooses || self.trees.is_some() {
            self.find_recursion();
            for body in self.bodies() {
                body.for_each(&mut |inner| {
                    reads_qualified_names |= matches!(&inner.op, Op::AnyText(rule) if is_qualified(rule.kind))
                });
            }
        }
        let by_value = self.evaluation == Evaluation::ByValue;
        self.summary = Summary {
            chooses,
            tables: chooses || self.trees.is_some(),
            strict: by_value && (chooses || self.trees.is_some()),
            copying: if by_value || !chooses { None } else { self.copying_bound() },
            reads_qualified_names,
        };
    }

    /// Which states can be reached from these callees.
    pub(super) fn reached(&self, from: &[Option<StateId>], calls: &[Vec<Option<StateId>>]) -> Vec<bool> {
        let mut reached = vec![false; self.states.len()];
        let mut pending = from.to_vec();
        while let Some(callee) = pending.pop() {
            let modes = (0..self.states.len()).filter(|&state| !self.states[state].rules.is_empty());
            let states: Vec<usize> = callee.map_or_else(|| modes.collect(), |state| vec![state as usize]);
            for state in states {
                if !std::mem::replace(&mut reached[state], true) {
                    pending.extend(&calls[state]);
                }
            }
        }
        reached
    }

    /// What each state calls.
    pub(super) fn call_graph(&self) -> Vec<Vec<Option<StateId>>> {
        let of_state = |state: &super::State| {
            let mut all: Vec<_> =
                state.templates().flat_map(|template| callees(&self.template(template).body)).collect();
            all.sort_unstable();
            all.dedup();
            all
        };
        self.states.iter().map(of_state).collect()
    }

    fn find_recursion(&mut self) {
        let calls = self.call_graph();
        for state in 0..self.states.len() {
            let is_recursive = self.reached(&calls[state], &calls)[state];
            for template in self.states[state].templates() {
                let template = &mut self.templates[template as usize];
                template.makes_calls = !callees(&template.body).is_empty();
                template.is_recursive |= is_recursive;
            }
        }
    }
}
