//! A group with text among its items, which runs together with its neighbours: the orders are searched, with each
//! set of items that has been given as one state.

use ahash::AHashMap;
use std::sync::LazyLock;

use super::item::{Item, What};
use crate::engine::cells::Open;
use crate::engine::machine::Machine;
use crate::engine::search::place::Place;
use crate::engine::search::state::{Matcher, Mode, State};
use crate::engine::walk::{Job, Origin};
use crate::transducer::{Follow, TextRule};
use crate::tree::{DagId, Head};
use crate::xpath::Res;

impl Matcher {
    /// For one state.
    pub(super) fn permute<'r>(&mut self, machine: &mut Machine<'r>, items: &[Item<'r>], job: Job<'_, 'r>) -> Res<()> {
        // Of equal texts, the earlier is always given first.
        let mut latest = AHashMap::new();
        let twins: Vec<Option<usize>> =
            items.iter().enumerate().map(|(index, item)| latest.insert(item.literal()?, index)).collect();
        // A `v:any-content` has one text less between its other nodes than it has such nodes. The credit is how many
        // more texts those that were given allow; no order can use more than `most_credit`.
        let is_anything = |item: &Item<'r>| matches!(item.what, What::Anything(..));
        let (credit, most_credit) =
            (-(items.iter().filter(|item| is_anything(item)).count() as i32), items.len() as i32 + 1);
        let mut pending: Vec<(State, Vec<bool>, i32)> =
            self.states.drain(..).map(|state| (state, vec![false; items.len()], credit)).collect();
        let mut best = AHashMap::new();
        while let Some((state, given, credit)) = pending.pop() {
            if credit >= 0 && items.iter().zip(&given).all(|(item, &given)| given || item.least == 0) {
                self.states.push(state);
            }
            for (index, item) in items.iter().enumerate() {
                let is_endless = item.most > 1;
                if given[index] && !is_endless || twins[index].is_some_and(|twin| !given[twin]) {
                    continue;
                }
                for &gain in if is_anything(item) { &[1, -1][..] } else { &[0] } {
                    let reached = machine.branch(Matcher::of(state, self.cx), |machine, one| {
                        if gain > 0 {
                            one.any_markup(machine, item.origin)
                        } else {
                            one.in_order(machine, &item.what, item.origin)
                        }
                    })?;
                    for end in reached {
                        let (mut next, credit) = (given.clone(), most_credit.min(credit + gain));
                        next[index] = !is_endless;
                        machine.world.spend(16 + items.len()).map_err(|interrupt| interrupt.at(job.rhs.site))?;
                        let best = best.entry((end, end.notes.doubt.is_some(), next.clone())).or_insert(i32::MIN);
                        if credit > *best {
                            *best = credit;
                            pending.push((end, next, credit));
                        }
                    }
                }
            }
        }
        Ok(())
    }

    fn in_order<'r>(&mut self, machine: &mut Machine<'r>, what: &What<'r>, origin: Origin) -> Res<()> {
        static ANY_TEXT: LazyLock<TextRule> = LazyLock::new(TextRule::default);
        match what {
            What::Run(pieces) => pieces.iter().try_for_each(|piece| self.in_order(machine, piece, origin)),
            What::Anything(_, environment) => {
                let open = Open { rule: &ANY_TEXT, focus: environment.focus, lenient: false };
                self.open_text(machine, open, Follow::Anything, origin)
            }
            _ => machine.run_item(what, Follow::Anything, origin, self),
        }
    }

    /// For one state: any one node but a text, also one that the output does not show.
    fn any_markup(&mut self, machine: &mut Machine<'_>, origin: Origin) -> Res<()> {
        if self.cx.mode == Mode::Flat {
            return self.any_content(machine, Follow::Anything, origin);
        }
        self.close_attributes(machine, origin)?;
        let Some(state) = self.states.pop() else { return Ok(()) };
        self.states.extend((!machine.setup.shows_all_remarks()).then_some(state));
        if let Some(list) = machine.settle(state.place, self.cx.spacing).filter(|&list| list != DagId::NIL)
            && let node = machine.dag.node(list)
            && !matches!(node.head, Head::Text(..))
        {
            self.states.push(State { place: Place::before(node.next), ..state });
        }
        Ok(())
    }
}
