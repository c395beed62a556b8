//! Trees between stages that are too large to build.
//!
//! Where the trees between stages have no small dags, large ones that the next stage
//! cannot tell apart are merged. Two trees are alike if they give the same answer to every *query*, a state of the
//! next stage with its arguments. The queries start as none, and a round that asks a new one of a merged tree is done
//! again with it. So the last round is exact, and the trees that it gives stand in for those that could not be built.

use indexmap::IndexSet;

use super::{Arguments, Chain, ENTRY_STEPS, Level, Query, Set};
use crate::hashing::Keyed;
use crate::transducer::{Call, Condition, Op, Transducer};
use crate::tree::{DagId, Head};
use crate::xpath::{Interrupt, Res};

pub fn tests_equality(rules: &Transducer) -> bool {
    let has_equality =
        |conditions: &[Condition]| conditions.iter().any(|condition| matches!(condition, Condition::Equal { .. }));
    let mut found = rules.lookahead.transitions.iter().any(|transition| has_equality(&transition.conditions));
    rules.bodies().for_each(|body| {
        body.for_each(&mut |inner| found |= matches!(&inner.op, Op::Guard(conditions, _) if has_equality(conditions)))
    });
    found
}

impl<'a> Chain<'a> {
    /// The trees that the first `count` stages can give, or trees that the other stages cannot tell from them.
    pub fn results(&mut self, input: DagId, count: usize) -> Res<Vec<DagId>> {
        let size = self.dag.size() as u64;
        let attempts =
            [(u32::MAX, 4_000_000 + 400 * size), (2 * size.min(1 << 24) as u32 + 64, 40_000_000 + 400 * size)];
        for (threshold, steps) in
            attempts.into_iter().filter(|_| self.levels.iter().any(|level| level.merges)).collect::<Vec<_>>()
        {
            (self.threshold, self.reserve) = (threshold, self.tally.steps.saturating_sub(steps));
            match self.rounds(input, count) {
                Err(interrupt) if matches!(*interrupt, Interrupt::Budget) => {}
                done => return done,
            }
        }
        (self.threshold, self.reserve) = (0, 0);
        self.rounds(input, count)
    }

    fn rounds(&mut self, input: DagId, count: usize) -> Res<Vec<DagId>> {
        self.levels.iter_mut().for_each(|level| level.queries.clear());
        loop {
            for stage in (0..self.stages.len()).rev() {
                let level = &mut self.levels[stage];
                *level =
                    Level { merges: level.merges, queries: std::mem::take(&mut level.queries), ..Level::default() };
                let mut queries = IndexSet::<Query, Keyed>::default();
                for (state, arguments) in std::mem::take(&mut self.levels[stage].queries) {
                    queries.insert((
                        state,
                        arguments.into_iter().map(|set| self.merged(stage + 1, set)).collect::<Res<_>>()?,
                    ));
                }
                self.levels[stage].queries = queries.into_iter().collect();
            }
            let (mut trees, mut results) = (vec![input], Vec::new());
            // Once trees are merged, the later stages have to show what they ask of them.
            for stage in 0..if self.threshold == u32::MAX { count } else { self.stages.len() } {
                let start = self.stages[stage].start.call().and_then(Call::state).unwrap_or(0);
                let sets = trees
                    .iter()
                    .map(|&tree| self.call(stage, start, tree, Arguments::new()))
                    .collect::<Res<Vec<_>>>()?;
                trees = sets.into_iter().flat_map(|set| self.members(set)).collect();
                trees.sort_unstable();
                trees.dedup();
                if stage + 1 == count {
                    results.clone_from(&trees);
                }
            }
            let mut is_stable = true;
            for level in &mut self.levels {
                for known in &level.queries {
                    level.asked.swap_remove(known);
                }
                is_stable &= level.asked.is_empty();
                level.queries.extend(level.asked.drain(..));
            }
            if is_stable {
                return Ok(results);
            }
        }
    }

    pub fn is_large(&self, stage: usize, tree: DagId) -> bool {
        self.levels.get(stage).is_some_and(|level| level.merges) && self.dag.node(tree).events > self.threshold
    }

    /// A set of inputs to `stage`, with each large tree replaced by the first that was like it.
    pub fn merged(&mut self, stage: usize, set: Set) -> Res<Set> {
        self.each(set, |chain, tree| {
            // Text joins what is put before it, so a list that starts with some must stay as it is.
            if !chain.is_large(stage, tree) || matches!(chain.dag.node(tree).head, Head::Text(_)) {
                return Ok(Set::One(tree));
            }
            if let Some(&known) = chain.levels[stage].stand_ins.get(&tree) {
                return Ok(Set::One(known));
            }
            let queries = chain.levels[stage].queries.clone();
            chain.spend(ENTRY_STEPS + 4 * queries.len() as u64)?;
            let answers = queries
                .into_iter()
                .map(|(state, arguments)| chain.call(stage, state, tree, arguments))
                .collect::<Res<_>>()?;
            let level = &mut chain.levels[stage];
            let reached = level.lookahead.reached(&chain.stages[stage], chain.dag, tree);
            let stand_in = *level.by_answers.entry((reached, answers)).or_insert(tree);
            level.stand_ins.insert(tree, stand_in);
            Ok(Set::One(stand_in))
        })
    }
}
