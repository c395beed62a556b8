//! A group with text among its items, which runs together with its neighbours: the orders are searched, with each
//! set of items that has been given as one state.

use ahash::AHashSet;

use super::item::{Item, What};
use crate::engine::machine::Machine;
use crate::engine::search::state::{Matcher, State};
use crate::engine::walk::Job;
use crate::transducer::Follow;
use crate::xpath::Res;

fn literal<'a>(item: &'a Item<'_>) -> Option<&'a str> {
    match &item.what {
        What::Run(pieces) => {
            if let [What::Text(text)] = pieces.as_slice() {
                Some(text)
            } else {
                None
            }
        }
        _ => None,
    }
}

impl Matcher {
    /// For one state.
    pub(super) fn permute<'r>(&mut self, machine: &mut Machine<'r>, items: &[Item<'r>], job: Job<'_, 'r>) -> Res<()> {
        // Of equal texts, the earlier is always given first.
        let twin = |index: usize| {
            literal(&items[index])
                .and_then(|text| items[..index].iter().rposition(|other| literal(other) == Some(text)))
        };
        let twins: Vec<Option<usize>> = (0..items.len()).map(twin).collect();
        let mut pending: Vec<(State, Vec<bool>)> =
            self.states.drain(..).map(|state| (state, vec![false; items.len()])).collect();
        let mut seen = AHashSet::new();
        while let Some((state, given)) = pending.pop() {
            if items.iter().zip(&given).all(|(item, &given)| given || item.least == 0) {
                self.states.push(state);
            }
            for (index, item) in items.iter().enumerate() {
                let is_endless = item.most > 1;
                if given[index] && !is_endless || twins[index].is_some_and(|twin| !given[twin]) {
                    continue;
                }
                let reached = machine.branch(Matcher::of(state, self.cx), |machine, one| {
                    machine.run_item(&item.what, Follow::Anything, item.origin, one)
                })?;
                for end in reached {
                    let mut next = given.clone();
                    next[index] = !is_endless;
                    machine.world.spend(16 + items.len() / 4).map_err(|interrupt| interrupt.at(job.rhs.site))?;
                    if seen.insert((end, end.notes.doubt.is_some(), next.clone())) {
                        pending.push((end, next));
                    }
                }
            }
        }
        Ok(())
    }
}
