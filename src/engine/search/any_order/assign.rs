//! The matching of nodes to members.
//!
//! Nodes are added one at a time, along augmenting paths. One run with each member's most gives the longest stretch
//! that can be covered; one with its least gives the shortest that fills them all. By the theorem of Mendelsohn and
//! Dulmage every length between can do both at once.

use std::collections::VecDeque;
use std::hint::black_box;
use std::ops::RangeInclusive;

use smallvec::SmallVec;

use super::index::{FEW, Index};
use super::lists::Holdings;
use super::member::{Member, What};
use super::trials::Trials;
use crate::engine::search::Machine;
use crate::engine::search::paths::{Context, Path, Paths, merge};
use crate::hashing::{HashMap, HashSet};
use crate::output::Leeway;
use crate::tree::{DagId, Head, Node};
use crate::xpath::Res;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Edge {
    None,
    /// The member gives the node only by settling a value that lives on.
    Settling,
    Free,
}

/// The members of one group and the nodes of the output that they may stand for, with the edges found between them.
pub struct Board<'a, 'r> {
    pub members: &'a [&'a Member<'r>],
    pub nodes: &'a [DagId],
    pub cx: Context,
    index: Index,
    trials: Trials,
    /// The choices that the edges hold for.
    pub path: Path,
    edges: HashMap<(u32, Head, DagId), Edge>,
    has_settling: bool,
    /// Edges that settle a value count as edges.
    pub is_hopeful: bool,
    /// The longest stretch that any run has covered.
    pub covered: usize,
    /// The last run, if it stopped at a node that no member gives; and the number of that node.
    pub stuck: Option<(Matching, u32)>,
}

/// One run of the matching.
pub struct Matching {
    pub spare: Vec<u32>,
    holdings: Holdings,
    /// For each bucket, how many of its first members are full.
    full: Vec<u32>,
    /// The search that last reached a member, and the node that it came from. A failed search marks for good.
    reached: Vec<(u32, u32)>,
}

const DEAD: u32 = u32::MAX;

impl<'a, 'r> Board<'a, 'r> {
    pub fn new(
        machine: &mut Machine<'r>,
        members: &'a [&'a Member<'r>],
        nodes: &'a [DagId],
        cx: Context,
        trials: Trials,
    ) -> Res<Self> {
        let index = Index::new(machine, members)?;
        Ok(Board {
            members,
            nodes,
            cx,
            index,
            trials,
            path: Path::at(DagId::NIL),
            edges: HashMap::default(),
            has_settling: false,
            is_hopeful: false,
            covered: 0,
            stuck: None,
        })
    }

    pub(super) fn start_over(&mut self, path: Path) {
        (self.path, self.has_settling, self.stuck) = (path, false, None);
        self.edges.clear();
    }

    /// The paths in which a member gives the first node of `list`, or with the empty list nothing.
    pub(super) fn trial(
        &mut self,
        machine: &mut Machine<'r>,
        member: u32,
        list: DagId,
        path: Path,
        cx: Context,
    ) -> Res<Paths> {
        let (member, next) = (self.members[member as usize], machine.dag.node(list).next);
        if matches!(member.what, What::Anything(..)) {
            return Ok(Paths::from_elem(path, 1));
        }
        let mut reached = self.trials.ends(machine, member, list, path, cx)?;
        reached.retain(|end| end.place.node == next);
        Ok(reached)
    }

    fn judge(&mut self, machine: &mut Machine<'r>, member: u32, list: DagId) -> Res<Edge> {
        let reached = self.trial(machine, member, list, self.path, Context { quiet: true, ..self.cx })?;
        let free = reached.iter().filter(|end| end.bound == self.path.bound).min_by_key(|end| end.notes.doubt);
        self.has_settling |= free.is_none() && !reached.is_empty();
        Ok(match free {
            Some(end) => {
                self.path.notes = end.notes;
                Edge::Free
            }
            None if reached.is_empty() => Edge::None,
            None => Edge::Settling,
        })
    }

    /// Only a search comes to a pair twice, so only a search keeps the answer.
    fn joins(&mut self, machine: &mut Machine<'r>, member: u32, node: u32, keeps: bool) -> Res<bool> {
        let list = self.nodes[node as usize];
        let key = (member, machine.dag.node(list).head, machine.dag.node(list).first);
        let edge = match self.edges.get(&key) {
            Some(&edge) => machine.world.visit(8).map(|()| edge)?,
            None => self.judge(machine, member, list)?,
        };
        if keeps && self.edges.len() < 1 << 22 {
            self.edges.insert(key, edge);
        }
        Ok(edge == Edge::Free || edge == Edge::Settling && self.is_hopeful)
    }

    /// How many nodes each member must stand for.
    pub fn least(&mut self, machine: &mut Machine<'r>) -> Res<Vec<u32>> {
        let mut least = Vec::with_capacity(self.members.len());
        for (number, member) in (0..).zip(self.members) {
            let edge = if member.may_vanish { self.judge(machine, number, DagId::NIL)? } else { Edge::None };
            least.push(if edge == Edge::Free || edge == Edge::Settling && self.is_hopeful { 0 } else { member.least });
        }
        Ok(least)
    }

    pub(super) fn matching(&self, capacities: Vec<u32>) -> Matching {
        Matching {
            holdings: Holdings::new(capacities.len(), self.nodes.len()),
            spare: capacities,
            full: vec![0; self.index.buckets.count()],
            reached: Vec::new(),
        }
    }

    /// Has the index read `node`, and draws into the cache what placing it and the next few nodes will need. Each stage
    /// is a short loop of loads that do not wait for each other.
    fn read_ahead(&mut self, machine: &mut Machine<'r>, run: &Matching, node: u32) -> Res<()> {
        let buckets = SmallVec::<[u32; 64]>::from_slice(self.index.read_on(machine, self.nodes, node)?);
        if buckets.is_empty() {
            return Ok(());
        }
        let next_of = |&bucket: &u32| self.index.buckets.get(bucket).get(run.full[bucket as usize] as usize);
        let places: SmallVec<[&u32; 64]> = buckets.iter().filter_map(next_of).collect();
        let numbers: SmallVec<[u32; 64]> = places.into_iter().copied().collect();
        black_box(numbers.iter().fold(0, |sum, &number| sum ^ run.spare[number as usize] ^ run.holdings.peek(number)));
        let members: SmallVec<[&Member<'r>; 64]> =
            numbers.iter().map(|&number| self.members[number as usize]).collect();
        let sources: SmallVec<[Node; 64]> = members.iter().filter_map(|member| member.source()).collect();
        machine.world.forest.warm(&sources);
        Ok(())
    }

    /// Gives a node a member, moving others if need be.
    pub fn place(&mut self, machine: &mut Machine<'r>, run: &mut Matching, node: u32) -> Res<bool> {
        self.read_ahead(machine, run, node)?;
        for bucket in self.index.buckets_of(node) {
            let (members, full) = (self.index.buckets.get(bucket), &mut run.full[bucket as usize]);
            *full += members[*full as usize..].iter().take_while(|&&it| run.spare[it as usize] == 0).count() as u32;
            for at in *full as usize..members.len() {
                let member = self.index.buckets.get(bucket)[at];
                machine.world.visit(1)?;
                if run.spare[member as usize] > 0 && self.joins(machine, member, node, false)? {
                    run.spare[member as usize] -= 1;
                    run.holdings.give(member, node);
                    return Ok(true);
                }
            }
        }
        self.augment(machine, run, node)
    }

    fn augment(&mut self, machine: &mut Machine<'r>, run: &mut Matching, start: u32) -> Res<bool> {
        run.reached.resize(self.members.len(), (0, 0));
        let (search, mut queue, mut visited) = (start + 1, VecDeque::from([start]), Vec::new());
        // Equal nodes have the same edges, and for each bucket its first members have been reached already.
        let (mut expanded, mut passed) = (HashSet::default(), HashMap::default());
        while let Some(node) = queue.pop_front() {
            let subtree = machine.dag.node(self.nodes[node as usize]);
            if !expanded.insert((subtree.head, subtree.first)) {
                continue;
            }
            for bucket in self.index.buckets_of(node) {
                let is_reached = |run: &Matching, member: u32| [search, DEAD].contains(&run.reached[member as usize].0);
                let (members, passed) = (self.index.buckets.get(bucket), passed.entry(bucket).or_insert(0));
                *passed += members[*passed..].iter().take_while(|&&member| is_reached(run, member)).count();
                machine.world.visit(8 + (members.len() - *passed))?;
                for at in *passed..members.len() {
                    let member = self.index.buckets.get(bucket)[at];
                    if is_reached(run, member) || !self.joins(machine, member, node, true)? {
                        continue;
                    }
                    run.reached[member as usize] = (search, node);
                    if run.spare[member as usize] > 0 {
                        run.shift(member);
                        return Ok(true);
                    }
                    visited.push(member);
                    queue.extend(run.holdings.nodes_of(member));
                }
            }
        }
        visited.into_iter().for_each(|member| run.reached[member as usize].0 = DEAD);
        Ok(false)
    }

    /// The lengths of stretch that the members can give without settling anything.
    fn lengths(&mut self, machine: &mut Machine<'r>) -> Res<RangeInclusive<usize>> {
        let (least, most): (_, Vec<u32>) =
            (self.least(machine)?, self.members.iter().map(|member| member.most).collect());
        let mut missing: usize = least.iter().map(|&count| count as usize).sum();
        let is_fixed = least == most;
        let (mut run, mut longest) = (self.matching(most), 0);
        while longest < self.nodes.len()
            && !(is_fixed && longest == missing)
            && self.place(machine, &mut run, longest as u32)?
        {
            longest += 1;
        }
        self.covered = self.covered.max(longest);
        if is_fixed || longest < missing {
            // With other values settled, the nodes before it might be paired otherwise.
            let is_stuck = longest < missing.min(self.nodes.len()) && !self.has_settling;
            self.stuck = is_stuck.then_some((run, longest as u32));
            return Ok(missing..=longest);
        }
        let (mut run, mut shortest) = (self.matching(least), 0);
        while missing > 0 && shortest < longest {
            missing -= usize::from(self.place(machine, &mut run, shortest as u32)?);
            shortest += 1;
        }
        Ok(shortest + missing..=longest)
    }

    /// Each set of choices under which the members give a stretch, with the lengths that it can have.
    pub(super) fn solutions(
        &mut self,
        machine: &mut Machine<'r>,
        start: Path,
        takes_all: bool,
    ) -> Res<Vec<(Path, RangeInclusive<usize>)>> {
        let all = self.nodes.len();
        let wanted =
            |lengths: RangeInclusive<usize>| if takes_all && lengths.contains(&all) { all..=all } else { lengths };
        self.start_over(start);
        let lengths = wanted(self.lengths(machine)?);
        if !self.has_settling || takes_all && lengths.contains(&all) {
            return Ok(vec![(self.path, lengths)]);
        }
        let (mut solutions, mut pending) = (Vec::new(), self.ways_to_settle(machine, start, takes_all)?);
        let (mut seen, mut next): (HashSet<Path>, _) = (pending.iter().copied().collect(), 0);
        while let Some(&chosen) = pending.get(next) {
            next += 1;
            self.start_over(chosen);
            let lengths = wanted(self.lengths(machine)?);
            let is_whole = takes_all && lengths.contains(&all);
            solutions.push((self.path, lengths));
            // Where whitespace does not count, one use leaves a value a little open, and the next settles it further.
            if self.has_settling && !is_whole && chosen != start && machine.setup.form.leeway != Leeway::Exact {
                pending.extend(
                    self.ways_to_settle(machine, chosen, takes_all)?.into_iter().filter(|path| seen.insert(*path)),
                );
            }
        }
        Ok(solutions)
    }

    /// Once a value is settled, the edge that settled it is free. So it is enough to go through the members, and settle
    /// values in every way that their nodes allow.
    fn ways_to_settle(&mut self, machine: &mut Machine<'r>, start: Path, takes_all: bool) -> Res<Paths> {
        let quiet = Context { quiet: true, ..self.cx };
        let mut partners: Vec<Vec<DagId>> =
            self.members.iter().map(|member| Vec::from_iter(member.may_vanish.then_some(DagId::NIL))).collect();
        // A member is needed if some node that must be covered has no other.
        let mut is_needed: Vec<bool> = self.members.iter().map(|member| member.least > 0).collect();
        let mut distinct = HashSet::default();
        self.is_hopeful = true;
        for (node, &list) in (0..).zip(self.nodes) {
            let mut own = SmallVec::<[u32; 4]>::new();
            let is_new = distinct.insert((machine.dag.node(list).head, machine.dag.node(list).first));
            self.index.read_on(machine, self.nodes, node)?;
            for bucket in self.index.buckets_of(node).into_iter().filter(|_| is_new) {
                for member in SmallVec::<[u32; FEW]>::from_slice(self.index.buckets.get(bucket)) {
                    own.extend(self.joins(machine, member, node, false)?.then_some(member));
                }
            }
            own.iter().for_each(|&member| partners[member as usize].push(list));
            if let ([only], true) = (own.as_slice(), takes_all) {
                is_needed[*only as usize] = true;
            }
        }
        self.is_hopeful = false;
        let mut paths = Paths::from_elem(start, 1);
        for (member, lists) in (0..).zip(partners) {
            let mut fresh = paths.clone();
            if is_needed[member as usize] {
                paths.clear();
            }
            for _ in 0..self.members[member as usize].most {
                let mut next = Paths::new();
                for (&path, &list) in fresh.iter().flat_map(|path| lists.iter().map(move |list| (path, list))) {
                    next.extend(
                        self.trial(machine, member, list, path, quiet)?.iter().map(|end| start.with_choices_of(end)),
                    );
                }
                merge(machine, &mut next)?;
                let known: HashSet<Path> = paths.iter().copied().collect();
                next.retain(|path| !known.contains(path));
                paths.extend_from_slice(&next);
                if next.is_empty() {
                    break;
                }
                fresh = next;
            }
            // The path that got furthest is the one to explain a failure by.
            self.path = paths.last().copied().unwrap_or(self.path);
        }
        Ok(paths)
    }
}

impl Matching {
    /// Moves each node on the path that ends at `member` to the member that was reached from it.
    fn shift(&mut self, mut member: u32) {
        self.spare[member as usize] -= 1;
        while let Some(before) = self.holdings.give(member, self.reached[member as usize].1) {
            member = before;
        }
    }
}
