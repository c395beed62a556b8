//! Which of the paper's classes a transducer is in.

use super::{Callee, Condition, Evaluation, Op, Rhs, State, Symbol, Transducer, Trees};
use crate::hashing::HashSet;

pub(super) fn excludes(one: &Condition, other: &Condition) -> bool {
    match (*one, *other) {
        (Condition::In { child, state, wanted }, _) => *other == Condition::In { child, state, wanted: !wanted },
        (Condition::Equal { left, right, wanted }, _) => [(left, right), (right, left)]
            .iter()
            .any(|&(left, right)| *other == Condition::Equal { left, right, wanted: !wanted }),
    }
}

/// The look-ahead of each option of a rule in the paper's notation.
pub(super) fn guards(body: &Rhs) -> Vec<&[Condition]> {
    let Op::Choice(options) = &body.op else { return vec![&[]] };
    options
        .iter()
        .map(|option| if let Op::Guard(conditions, _) = &option.op { conditions.as_slice() } else { &[] })
        .collect()
}

/// Whether one of the guards holds, however their conditions come out.
pub(super) fn covers(guards: Vec<Vec<Condition>>) -> bool {
    let Some(&first) =
        guards.first().and_then(|guard| guard.first()).filter(|_| guards.iter().all(|guard| !guard.is_empty()))
    else {
        return !guards.is_empty();
    };
    [true, false].into_iter().all(|holds| {
        let is_about = |own: &Condition| *own == first || excludes(own, &first);
        let left = guards.iter().filter(|guard| guard.iter().all(|own| !is_about(own) || (*own == first) == holds));
        covers(left.map(|guard| guard.iter().copied().filter(|own| !is_about(own)).collect()).collect())
    })
}

impl Transducer {
    pub(super) fn is_deterministic(&self) -> bool {
        let is_exclusive = |body: &Rhs| {
            let guards = guards(body);
            let are_apart =
                |one: &[Condition], other: &[Condition]| one.iter().any(|a| other.iter().any(|b| excludes(a, b)));
            (0..guards.len()).all(|index| guards[..index].iter().all(|other| are_apart(guards[index], other)))
        };
        let mut bodies = self.bodies();
        if self.trees.is_some() {
            bodies.all(is_exclusive)
        } else {
            !self.summary.chooses && !bodies.any(|body| body.facts.reads_unknown)
        }
    }

    pub(super) fn is_total(&self) -> bool {
        let Some(trees) = self.trees else { return !self.start.facts.may_fail };
        let mut symbols: HashSet<Symbol> = self.states.iter().flat_map(|state| state.symbols.keys().copied()).collect();
        symbols.extend([Symbol::End, Symbol::Other].into_iter().filter(|_| trees == Trees::Binary));
        let has_rule = |state: &State, symbol| {
            state
                .template_for(symbol)
                .is_some_and(|own| covers(guards(&self.template(own).body).into_iter().map(<[_]>::to_vec).collect()))
        };
        self.states.iter().all(|state| symbols.iter().all(|&symbol| has_rule(state, symbol)))
    }

    /// No right-hand side goes through the same part of the input twice.
    pub(super) fn is_linear(&self) -> bool {
        let is_linear = |body: &Rhs| {
            let (mut children, mut loops) = (Vec::new(), 0);
            body.for_each(&mut |inner| match inner.call().map(|call| &call.callee) {
                Some(Callee::Child(_, index)) => children.push(*index),
                Some(_) => loops += 1,
                None => loops += usize::from(matches!(inner.op, Op::ForEach(..) | Op::Groups(..) | Op::Analyze(..))),
            });
            loops <= 1 && children.iter().collect::<HashSet<_>>().len() == children.len()
        };
        self.templates.iter().all(|template| match &template.body.op {
            Op::Choice(options) if self.trees.is_some() => options.iter().all(is_linear),
            _ => is_linear(&template.body),
        })
    }

    pub(super) fn theorem(
        &self,
        is_deterministic: bool,
        copying: Option<u32>,
        rank: usize,
        dimension: usize,
    ) -> (&'static str, String) {
        let bound = |exponent: usize| format!("polynomial: O(|s| * |t|^{exponent} * |M|) at worst");
        let mut has_lookahead = false;
        self.bodies().for_each(|body| body.for_each(&mut |inner| has_lookahead |= matches!(inner.op, Op::Guard(..))));
        match (self.evaluation, copying) {
            _ if is_deterministic => ("Theorem 8 (deterministic)", "linear: O(|s| + |t|)".into()),
            (Evaluation::ByName, Some(copies)) => {
                ("Theorem 5 (call by name, finite copying)", bound(copies.max(1) as usize * (2 * rank + 2)))
            }
            (Evaluation::ByName, None) => (
                "Lemma 1, Theorem 2 (call by name)",
                "NP-complete: exponential at worst, within the step budget".into(),
            ),
            _ if dimension > 1 => ("Theorem 7 (multi-return)", bound(2 * rank + 2 * dimension)),
            _ if has_lookahead => ("Theorem 6 (call by value, with look-ahead)", bound(2 * rank + 2)),
            _ => ("Theorem 4 (call by value)", bound(2 * rank + 2)),
        }
    }
}
