//! Why a group failed: pair what can be paired, then hold the first node left over against the items left over.

use super::assign::Board;
use crate::engine::machine::Machine;
use crate::engine::search::Expected;
use crate::engine::search::place::Place;
use crate::engine::search::state::{Context, State};
use crate::engine::walk::Origin;
use crate::tree::DagId;
use crate::xpath::Res;

/// At most this many nodes are left over, and items tried against one, before the search for a partner stops.
const MAX_LEFT_OVER: usize = 64;
const MAX_PARTNERS: usize = 100_000;

impl<'r> Board<'_, 'r> {
    /// With `is_stuck`, the group is why the pair fails, and its failure outranks whatever lies inside it.
    pub fn diagnose(&mut self, machine: &mut Machine<'r>, start: State, is_stuck: bool, origin: Origin) -> Res<()> {
        self.start_over(self.state);
        self.is_hopeful = true;
        let least = self.least(machine)?;
        let mut run = self.matching(self.items.iter().map(|item| item.most).collect());
        let mut left_over = Vec::new();
        for node in 0..self.nodes.len() as u32 {
            if left_over.len() < MAX_LEFT_OVER && !self.place(machine, &mut run, node)? {
                left_over.push(self.nodes[node as usize]);
            }
        }
        let after = self.nodes.last().map_or(start.place, |&last| machine.place_after(last));
        let cx = Context {
            floor: self.cx.floor.max(if is_stuck { self.cx.position(machine, after).event + 1 } else { 0 }),
            ..self.cx
        };
        let is_wanting =
            |item: &u32| self.items[*item as usize].most - run.spare[*item as usize] < least[*item as usize];
        let unfilled = (0..self.items.len() as u32).filter(|&item| run.spare[item as usize] > 0);
        let wanting: Vec<u32> = unfilled.clone().filter(is_wanting).collect();
        let partners: Vec<u32> = if wanting.is_empty() { unfilled.collect() } else { wanting.clone() };
        let list = match left_over.first() {
            Some(&list) if partners.is_empty() => {
                cx.fail(machine, Place::before(list), origin, |_| {
                    Expected::Described("no further node in this group".into())
                });
                return Ok(());
            }
            Some(&list) => list,
            None if wanting.is_empty() => return Ok(()),
            None => machine.settle(after, cx.spacing).unwrap_or(after.node),
        };
        let shown = if list == DagId::NIL { 1 } else { MAX_PARTNERS };
        partners.into_iter().take(shown).try_for_each(|item| self.trial(machine, item, list, self.state, cx).map(drop))
    }
}
