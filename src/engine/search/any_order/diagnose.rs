//! Why a group failed: pair what can be paired, then hold the first node left over against the items left over.

use super::assign::Board;
use crate::engine::machine::Machine;
use crate::engine::search::place::Place;
use crate::engine::search::state::{Context, Matcher, State, States};
use crate::engine::search::{Expected, Misplaced};
use crate::engine::walk::Origin;
use crate::transducer::Follow;
use crate::tree::DagId;
use crate::xpath::Res;

/// At most this many nodes are left over, and items tried against one, before the search for a partner stops.
const MAX_LEFT_OVER: usize = 64;
const MAX_PARTNERS: usize = 100_000;

/// For further differences, this many items are tried against each node that is left over.
const MAX_NEAR_PARTNERS: usize = 64;

/// What a matching that pairs as much as it can leaves.
struct Leavings {
    nodes: Vec<DagId>,
    /// The items that lack a node.
    wanting: Vec<u32>,
    /// The items that could take one more.
    unfilled: Vec<u32>,
}

impl<'r> Board<'_, 'r> {
    fn leavings(&mut self, machine: &mut Machine<'r>) -> Res<Leavings> {
        let stuck = self.stuck.take();
        self.start_over(self.state);
        self.is_hopeful = true;
        let least = self.least(machine)?;
        let mut nodes = Vec::from_iter(stuck.as_ref().map(|stuck| self.nodes[stuck.1 as usize]));
        let (mut run, first) = match stuck {
            Some((run, node)) => (run, node + 1),
            None => (self.matching(self.items.iter().map(|item| item.most).collect()), 0),
        };
        for node in first..self.nodes.len() as u32 {
            if nodes.len() < MAX_LEFT_OVER && !self.place(machine, &mut run, node)? {
                nodes.push(self.nodes[node as usize]);
            }
        }
        let is_wanting =
            |item: &u32| self.items[*item as usize].most - run.spare[*item as usize] < least[*item as usize];
        let unfilled: Vec<u32> = (0..self.items.len() as u32).filter(|&item| run.spare[item as usize] > 0).collect();
        Ok(Leavings { nodes, wanting: unfilled.iter().copied().filter(is_wanting).collect(), unfilled })
    }

    /// The state at the end of the list, with each node that is left over as its nearest item changed, or as extra; and
    /// with each item that is left over as missing.
    pub fn mend(&mut self, machine: &mut Machine<'r>, mut state: State, origin: Origin) -> Res<States> {
        let (Leavings { nodes, mut wanting, mut unfilled }, cx) = (self.leavings(machine)?, self.cx);
        let (end, is_complete) = (Place::before(DagId::NIL), nodes.len() < MAX_LEFT_OVER);
        let last = self.nodes.last().map_or(state.place, |&last| machine.place_after(last));
        if machine.settle(last, cx.spacing) != Some(DagId::NIL) || nodes.is_empty() && wanting.is_empty() {
            return Ok(States::new());
        }
        for list in nodes {
            let (start, next) = (state.moved(Place::before(list)), machine.dag.node(list).next);
            let (mut nearest, mut bar) = (None, machine.cost(&state) + machine.weight(list) + 1);
            for &number in if wanting.is_empty() { &unfilled } else { &wanting }.iter().take(MAX_NEAR_PARTNERS) {
                let item = self.items[number as usize];
                let ends = machine.branch(Matcher::of(start, cx), |machine, one| {
                    machine.run_item(&item.what, Follow::Anything, item.origin, one)
                })?;
                for end in ends.into_iter().filter(|end| end.place.node == next) {
                    if machine.cost(&end) < bar {
                        (bar, nearest) = (machine.cost(&end), Some((number, end)));
                    }
                }
            }
            state = match nearest {
                Some((number, end)) => {
                    [&mut wanting, &mut unfilled].into_iter().for_each(|items| items.retain(|&item| item != number));
                    end
                }
                None => machine.past_extra(state, start.place, &cx, origin)?.unwrap_or(state),
            };
        }
        for item in wanting.into_iter().filter(|_| is_complete).map(|number| self.items[number as usize]) {
            if let Some(failure) =
                machine.failure_at(&cx, end, item.origin, Expected::Misplaced(Misplaced::Missing(None)))
            {
                state = machine.mended(state, failure, 1)?;
            }
        }
        Ok(States::from_elem(state.moved(end), 1))
    }

    /// With `is_stuck`, the group is why the pair fails, and its failure outranks whatever lies inside it.
    pub fn diagnose(&mut self, machine: &mut Machine<'r>, start: State, is_stuck: bool, origin: Origin) -> Res<()> {
        let Leavings { nodes: left_over, wanting, unfilled } = self.leavings(machine)?;
        let after = self.nodes.last().map_or(start.place, |&last| machine.place_after(last));
        let cx = Context {
            floor: self.cx.floor.max(if is_stuck { self.cx.position(machine, after).event + 1 } else { 0 }),
            mends: false,
            ..self.cx
        };
        let partners: Vec<u32> = if wanting.is_empty() { unfilled } else { wanting.clone() };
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
