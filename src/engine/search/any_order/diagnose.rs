//! Why a group failed: pair what can be paired, then hold the first node left over against the members left over.

use super::assign::Board;
use super::place_after;
use crate::engine::failure::{Expected, Misplaced};
use crate::engine::interpret::Origin;
use crate::engine::search::Machine;
use crate::engine::search::compare::{failure_at, mended, past_extra, weight_of};
use crate::engine::search::paths::{Context, Matcher, Path, Paths, Place, branch};
use crate::transducer::Follow;
use crate::tree::DagId;
use crate::xpath::Res;

/// At most this many nodes are left over, and members tried against one, before the search for a partner stops.
const MAX_LEFT_OVER: usize = 64;

const MAX_PARTNERS: usize = 100_000;

/// For further differences, this many members are tried against each node that is left over.
const MAX_NEAR_PARTNERS: usize = 64;

/// What a matching that pairs as much as it can leaves.
struct Leavings {
    nodes: Vec<DagId>,
    /// The members that lack a node.
    wanting: Vec<u32>,
    /// The members that could take one more.
    unfilled: Vec<u32>,
}

impl<'r> Board<'_, 'r> {
    fn leavings(&mut self, machine: &mut Machine<'r>) -> Res<Leavings> {
        let stuck = self.stuck.take();
        self.start_over(self.path);
        self.is_hopeful = true;
        let least = self.least(machine)?;
        let mut nodes = Vec::from_iter(stuck.as_ref().map(|stuck| self.nodes[stuck.1 as usize]));
        let (mut run, first) = match stuck {
            Some((run, node)) => (run, node + 1),
            None => (self.matching(self.members.iter().map(|member| member.most).collect()), 0),
        };
        for node in first..self.nodes.len() as u32 {
            if nodes.len() < MAX_LEFT_OVER && !self.place(machine, &mut run, node)? {
                nodes.push(self.nodes[node as usize]);
            }
        }
        let is_wanting =
            |member: &u32| self.members[*member as usize].most - run.spare[*member as usize] < least[*member as usize];
        let unfilled: Vec<u32> =
            (0..self.members.len() as u32).filter(|&member| run.spare[member as usize] > 0).collect();
        Ok(Leavings { nodes, wanting: unfilled.iter().copied().filter(is_wanting).collect(), unfilled })
    }

    /// The path at the end of the list, with each node that is left over as its nearest member changed, or as extra; and
    /// with each member that is left over as missing.
    pub(super) fn mend(&mut self, machine: &mut Machine<'r>, mut path: Path, origin: Origin) -> Res<Paths> {
        let (Leavings { nodes, mut wanting, mut unfilled }, cx) = (self.leavings(machine)?, self.cx);
        let (end, is_complete) = (Place::before(DagId::NIL), nodes.len() < MAX_LEFT_OVER);
        let last = self.nodes.last().map_or(path.place, |&last| place_after(machine, last));
        if last.rest_of_list(machine, cx.spacing) != Some(DagId::NIL) || nodes.is_empty() && wanting.is_empty() {
            return Ok(Paths::new());
        }
        for list in nodes {
            let (start, next) = (path.moved(Place::before(list)), machine.dag.node(list).next);
            let (mut nearest, mut bar) = (None, path.cost(machine) + weight_of(machine, list) + 1);
            for &number in if wanting.is_empty() { &unfilled } else { &wanting }.iter().take(MAX_NEAR_PARTNERS) {
                let member = self.members[number as usize];
                let ends = branch(machine, Matcher::of(start, cx), |machine, one| {
                    member.what.run(machine, Follow::Anything, member.origin, one)
                })?;
                for end in ends.into_iter().filter(|end| end.place.node == next) {
                    if end.cost(machine) < bar {
                        (bar, nearest) = (end.cost(machine), Some((number, end)));
                    }
                }
            }
            path = match nearest {
                Some((number, end)) => {
                    [&mut wanting, &mut unfilled]
                        .into_iter()
                        .for_each(|members| members.retain(|&member| member != number));
                    end
                }
                None => past_extra(machine, path, start.place, &cx, origin)?.unwrap_or(path),
            };
        }
        for member in wanting.into_iter().filter(|_| is_complete).map(|number| self.members[number as usize]) {
            if let Some(failure) =
                failure_at(machine, &cx, end, member.origin, Expected::Misplaced(Misplaced::Missing(None)))
            {
                path = mended(machine, path, failure, 1)?;
            }
        }
        Ok(Paths::from_elem(path.moved(end), 1))
    }

    /// With `is_stuck`, the group is why the pair fails, and its failure outranks whatever lies inside it.
    pub(super) fn diagnose(
        &mut self,
        machine: &mut Machine<'r>,
        start: Path,
        is_stuck: bool,
        origin: Origin,
    ) -> Res<()> {
        let Leavings { nodes: left_over, wanting, unfilled } = self.leavings(machine)?;
        let after = self.nodes.last().map_or(start.place, |&last| place_after(machine, last));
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
            None => after.rest_of_list(machine, cx.spacing).unwrap_or(after.node),
        };
        let shown = if list == DagId::NIL { 1 } else { MAX_PARTNERS };
        partners
            .into_iter()
            .take(shown)
            .try_for_each(|member| self.trial(machine, member, list, self.path, cx).map(drop))
    }
}
