//! The copying bound of Theorem 5: the most copies of one parameter that an output of any state can hold.
//!
//! The rules are first counted as they are written. If that finds no bound, rules in the paper's notation are counted
//! again over the inputs that can occur, since a rule that copies may never meet one that passes the copies on.

use ahash::AHashMap;
use indexmap::IndexSet;

use super::{Callee, Op, Rhs, Source, StateId, Symbol, Transducer, Trees};
use crate::read::Name;
use crate::tree::with_stack;
use crate::xpath::{Expr, Slot};

const UNBOUNDED: u32 = u32::MAX;
/// The count over inputs gives up after looking at this many rules.
const MAX_EFFORT: usize = 20_000;

/// How many copies a call makes of an argument; `None` if the call gives nothing.
type Copies<'a> = dyn Fn(&Callee, Option<Name>) -> Option<u32> + 'a;

fn mentions(expr: &Expr, slot: Slot) -> u32 {
    let mut count = 0;
    expr.for_each(&mut |inner| count += u32::from(matches!(inner, Expr::Local(own) if *own == slot)));
    count
}

fn in_source(source: &Source, slot: Slot, copies: &Copies<'_>) -> Option<u32> {
    match source {
        Source::Select(expr) | Source::Text(expr) => Some(mentions(expr, slot)),
        Source::Content(body) => occurrences(body, slot, copies),
    }
}

/// The most copies of a slot's value in what `rhs` gives; `None` if it gives nothing.
fn occurrences(rhs: &Rhs, slot: Slot, copies: &Copies<'_>) -> Option<u32> {
    let endless = |count: u32| if count == 0 { 0 } else { UNBOUNDED };
    let of = |part: &Rhs| with_stack(|| occurrences(part, slot, copies));
    let mut own = 0;
    if rhs.call().is_none() && !matches!(rhs.op, Op::Let(..)) {
        rhs.expressions(&mut |expr| own += mentions(expr, slot));
    }
    let mut parts = Vec::new();
    rhs.parts(&mut |part| parts.push(part));
    let inner = match &rhs.op {
        Op::Choice(_) | Op::If(..) => parts.into_iter().filter_map(of).max()?,
        Op::ForEach(_, body) | Op::Repeat { body, .. } => endless(of(body).unwrap_or(0)),
        Op::Let(bindings, body) => bindings.iter().fold(of(body)?, |sum, binding| {
            let count = in_source(&binding.source, slot, copies).unwrap_or(0);
            sum.saturating_add(if count == 0 || binding.slot == slot {
                0
            } else {
                count.saturating_mul(uses_of(bindings, binding.slot, body, copies))
            })
        }),
        Op::Call(call) | Op::LetTuple(call, ..) => {
            let after = if let Op::LetTuple(_, _, body) = &rhs.op { of(body)? } else { 0 };
            call.arguments.iter().fold(copies(&call.callee, None)?.saturating_add(after), |sum, argument| {
                let count = in_source(&argument.source, slot, copies)
                    .unwrap_or(0)
                    .saturating_mul(copies(&call.callee, Some(argument.name)).unwrap_or(0));
                sum.saturating_add(if matches!(call.callee, Callee::Each(..)) { endless(count) } else { count })
            })
        }
        _ => parts.into_iter().try_fold(0, |sum: u32, part| Some(sum.saturating_add(of(part)?)))?,
    };
    Some(inner.saturating_add(own))
}

/// The copies of a variable in its scope, which takes in the variables bound after it.
fn uses_of(bindings: &[super::Binding], slot: Slot, body: &Rhs, copies: &Copies<'_>) -> u32 {
    let later = bindings.iter().filter(|binding| binding.slot > slot && binding.captured.contains(&slot));
    later.fold(occurrences(body, slot, copies).unwrap_or(0), |sum, binding| {
        sum.saturating_add(in_source(&binding.source, slot, copies).unwrap_or(0).saturating_mul(uses_of(
            bindings,
            binding.slot,
            body,
            copies,
        )))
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
        let mut counts: AHashMap<(StateId, Name), u32> = AHashMap::new();
        // A finite count is reached along a chain of calls that meets no parameter twice.
        let rounds = self.templates.iter().map(|template| template.parameters.len()).sum::<usize>() + 2;
        for _ in 0..rounds {
            let mut is_steady = true;
            for (id, state) in (0..).zip(&self.states) {
                for template in state.templates().map(|template| self.template(template)) {
                    for (slot, &name) in (0..).zip(&template.parameters) {
                        let copies = |callee: &Callee, name: Option<Name>| match (callee, name) {
                            (Callee::Here(state) | Callee::Each(state, _) | Callee::Child(state, _), Some(name)) => {
                                counts.get(&(*state, name)).copied().or(Some(0))
                            }
                            _ => Some(0),
                        };
                        let count = occurrences(&template.body, slot, &copies).unwrap_or(0);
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
            occurrences(&template.body, Slot::MAX, &copies)?;
            (0..template.parameters.len() as Slot).map(|slot| occurrences(&template.body, slot, &copies)).collect()
        };
        self.states.iter().map(of_state).collect()
    }

    fn bound_over_inputs(&self, trees: Trees) -> Option<u32> {
        let symbols: IndexSet<Symbol, ahash::RandomState> =
            self.states.iter().flat_map(|state| state.symbols.keys().copied()).collect();
        let mut profiles: IndexSet<Profile, ahash::RandomState> = IndexSet::from_iter([vec![None; self.states.len()]]);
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
