//! The copying bound of Theorem 5: the most copies of one parameter that an output of any state can hold.
//!
//! The rules are first counted as they are written. If that finds no bound, rules in the paper's notation are counted
//! again over the inputs that can occur, since a rule that copies may never meet one that passes the copies on.

use std::collections::BTreeMap;

use indexmap::IndexSet;

use super::{Binding, Callee, Op, Rhs, StateId, Symbol, Transducer, Trees};
use crate::hashing::{HashMap, Keyed};
use crate::read::Name;
use crate::tree::with_stack;
use crate::xpath::{Expr, Slot};

const UNBOUNDED: u32 = u32::MAX;
/// The count over inputs gives up after looking at this many rules.
const MAX_EFFORT: usize = 20_000;

/// How many copies a call makes of an argument; `None` if the call gives nothing.
type Copies<'a> = dyn Fn(&Callee, Option<Name>) -> Option<u32> + 'a;

/// The most copies of each slot's value.
#[derive(Default)]
struct Counts(BTreeMap<Slot, u32>);

impl Counts {
    fn of(&self, slot: Slot) -> u32 {
        self.0.get(&slot).copied().unwrap_or(0)
    }

    fn add(&mut self, other: Counts, times: u32) {
        for (slot, count) in other.0 {
            self.0.insert(slot, self.of(slot).saturating_add(count.saturating_mul(times)));
        }
    }

    fn or(mut self, other: Counts) -> Counts {
        for (slot, count) in other.0 {
            self.0.insert(slot, self.of(slot).max(count));
        }
        self
    }

    fn add_mentions(&mut self, expr: &Expr) {
        for slot in expr.slots() {
            self.0.insert(slot, self.of(slot).saturating_add(1));
        }
    }

    /// Adds what a binding reads, if its value is copied that many `times`.
    fn add_source(&mut self, binding: &Binding, times: u32, copies: &Copies<'_>) {
        let mut own = binding.content().and_then(|body| occurrences(body, copies)).unwrap_or_default();
        binding.expr().into_iter().for_each(|expr| own.add_mentions(expr));
        self.add(own, times);
    }
}

/// The copies in what `rhs` gives; `None` if it gives nothing.
fn occurrences(rhs: &Rhs, copies: &Copies<'_>) -> Option<Counts> {
    let of = |part: &Rhs| occurrences(part, copies);
    let (mut counts, mut parts) = (Counts::default(), Vec::new());
    rhs.parts(&mut |part| parts.push(part));
    with_stack(|| {
        match &rhs.op {
            Op::Choice(_) | Op::If(..) => counts = parts.into_iter().filter_map(of).reduce(Counts::or)?,
            _ if rhs.is_loop() => {
                parts.into_iter().for_each(|part| counts.add(of(part).unwrap_or_default(), UNBOUNDED))
            }
            Op::Let(bindings, body) => {
                counts = of(body)?;
                for binding in bindings.iter().rev() {
                    // A parameter's slot is counted further, for its caller.
                    let uses = if binding.is_default {
                        counts.of(binding.slot)
                    } else {
                        counts.0.remove(&binding.slot).unwrap_or(0)
                    };
                    counts.add_source(binding, uses, copies);
                }
                return Some(counts);
            }
            Op::Call(call) | Op::LetTuple(call, ..) => {
                copies(&call.callee, None)?;
                if let Op::LetTuple(_, first, body) = &rhs.op {
                    counts = of(body)?;
                    counts.0.split_off(first);
                }
                let calls = if call.callee.selection().is_some() { UNBOUNDED } else { 1 };
                for argument in &call.arguments {
                    let is_untracked = argument.is_tunnel || call.state().is_none();
                    let uses =
                        if is_untracked { UNBOUNDED } else { copies(&call.callee, Some(argument.name)).unwrap_or(0) };
                    counts.add_source(argument, uses.saturating_mul(calls), copies);
                }
                return Some(counts);
            }
            _ => parts.into_iter().try_for_each(|part| of(part).map(|own| counts.add(own, 1)))?,
        }
        rhs.expressions(&mut |expr| counts.add_mentions(expr));
        Some(counts)
    })
}

/// For each state, the copies that it makes of each parameter on some input; `None` where it gives nothing there.
type Profile = Vec<Option<Vec<u32>>>;

impl Transducer {
    pub(super) fn copying_bound(&self) -> Option<u32> {
        let as_written = self.bound_as_written();
        self.trees.and_then(|trees| self.bound_over_inputs(trees)).or(as_written)
    }

    fn bound_as_written(&self) -> Option<u32> {
        let mut counts: HashMap<(StateId, Name), u32> = HashMap::default();
        // A finite count is reached along a chain of calls that meets no parameter twice.
        let rounds = self.templates.iter().map(|template| template.parameters.len()).sum::<usize>() + 2;
        for _ in 0..rounds {
            let mut is_steady = true;
            for (id, state) in (0..).zip(&self.states) {
                for template in state.templates().map(|template| self.template(template)) {
                    let copies = |callee: &Callee, name: Option<Name>| {
                        Some(
                            callee.state().zip(name).and_then(|parameter| counts.get(&parameter).copied()).unwrap_or(0),
                        )
                    };
                    let own = template
                        .parameters
                        .first()
                        .and_then(|_| occurrences(&template.body, &copies))
                        .unwrap_or_default();
                    for (slot, &name) in (0..).zip(&template.parameters) {
                        let count = own.of(slot);
                        let known = counts.entry((id, name)).or_default();
                        is_steady &= count <= *known;
                        *known = count.max(*known);
                    }
                }
            }
            let most = counts.values().copied().max().unwrap_or(0);
            if is_steady || most == UNBOUNDED {
                return Some(most).filter(|&most| most != UNBOUNDED);
            }
        }
        None
    }

    fn profile(&self, symbol: Symbol, children: &[&Profile]) -> Profile {
        let copies = |callee: &Callee, name: Option<Name>| {
            let Callee::Child(state, child) = callee else { return Some(0) };
            let counts = children.get(*child as usize)?[*state as usize].as_ref()?;
            let template = self.state(*state).templates().next()?;
            Some(
                self.template(template)
                    .parameters
                    .iter()
                    .position(|&own| Some(own) == name)
                    .map_or(0, |index| counts[index]),
            )
        };
        let of_state = |state: &super::State| {
            let template = self.template(state.template_for(symbol)?);
            let counts = occurrences(&template.body, &copies)?;
            Some((0..template.parameters.len() as Slot).map(|slot| counts.of(slot)).collect())
        };
        self.states.iter().map(of_state).collect()
    }

    fn bound_over_inputs(&self, trees: Trees) -> Option<u32> {
        let symbols: IndexSet<Symbol, Keyed> =
            self.states.iter().flat_map(|state| state.symbols.keys().copied()).collect();
        let mut profiles: IndexSet<Profile, Keyed> = IndexSet::from_iter([vec![None; self.states.len()]]);
        let mut effort = 0;
        loop {
            let known = profiles.len();
            for &symbol in &symbols {
                let rank = match symbol {
                    Symbol::Named(_, rank) => rank,
                    Symbol::Other if trees == Trees::Binary => 2,
                    Symbol::Other | Symbol::End => 0,
                };
                let tuples = known.checked_pow(rank).filter(|&tuples| tuples <= MAX_EFFORT)?;
                effort = Some(effort + tuples * self.states.len()).filter(|&effort| effort <= MAX_EFFORT)?;
                for tuple in 0..tuples {
                    let children: Vec<&Profile> =
                        (0..rank).map(|child| &profiles[tuple / known.pow(child) % known]).collect();
                    profiles.insert(self.profile(symbol, &children));
                }
            }
            if profiles.len() == known {
                return Some(profiles.iter().flatten().flatten().flatten().copied().max().unwrap_or(0))
                    .filter(|&most| most != UNBOUNDED);
            }
        }
    }
}
