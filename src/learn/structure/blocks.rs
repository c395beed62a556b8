//! Cuts siblings into blocks that follow each other, and picks the best explanation of each block.

use super::nodes::{MOST_NAMES, Presence};
use super::precedence::Precedence;
use super::{Case, Learner, items, rows_where};
use crate::learn::bits::Bits;
use crate::learn::corpus::Kind;
use crate::learn::plan::{Draft, Head, Part};
use crate::learn::tally::{Map, Set, distinct, grouped};

const MOST_SPLITS: usize = 3;
/// More kinds of node than this, in no known order, are any content.
const MOST_OPTIONS: usize = 8;

fn only(cases: &[Case], slots: &[u64]) -> Vec<Case> {
    cases.iter().map(|case| case.with(|item| slots.contains(&item.slot))).collect()
}

/// The cases of each slot by itself.
pub fn by_slot(cases: &[Case]) -> Map<u64, Vec<Case>> {
    Set::from_iter(items(cases).map(|item| item.slot)).into_iter().map(|slot| (slot, only(cases, &[slot]))).collect()
}

impl Learner<'_, '_> {
    pub(super) fn arranged(self, cases: &[Case]) -> Draft {
        if distinct(items(cases).map(|item| item.slot)) > MOST_NAMES {
            return self.looped(cases).unwrap_or_else(|| self.any_content(cases));
        }
        let (strays, stray_pairs) = self.strays(cases);
        let cases = Vec::from_iter(cases.iter().map(|case| case.with(|item| !strays.contains(&item.slot))));
        let (blocks, faults) = Precedence::of(&cases).blocks(self.scope, &rows_where(&cases, |_| true));
        self.scope.attempt.spend(10 * items(&cases).count() * blocks.len());
        let draft = Draft::from_iter(blocks.iter().map(|slots| self.block(&only(&cases, slots), slots.len())));
        draft.missing(&stray_pairs).missing(&faults)
    }

    /// The slots that come seldom and for no reason. They would blur the order of the others.
    fn strays(self, cases: &[Case]) -> (Vec<u64>, Bits) {
        let all = rows_where(cases, |_| true);
        let own = cases.iter().flat_map(|case| {
            case.items.iter().filter(|item| self.owner(case.row, item.node).is_none()).map(|item| (item.slot, case.row))
        });
        let (mut slots, mut rows) = (Vec::new(), Bits::default());
        for (slot, there) in grouped(own) {
            let there = Bits::from_iter(there);
            if self.scope.as_faults(&there, &all).is_some()
                && matches!(self.presence(&there, &all.without(&there)), Presence::Never(_))
                && self.sources(&only(cases, &[slot])).is_empty()
            {
                slots.push(slot);
                rows = rows.or(&there);
            }
        }
        // Faults of different kinds add up, but many rare nodes are what this place is like.
        let pairs = self.scope.pairs(rows.iter());
        match pairs.len() <= 2 * self.allowance(cases) {
            true => (slots, pairs),
            false => Default::default(),
        }
    }

    fn block(self, cases: &[Case], slots: usize) -> Draft {
        if cases.iter().any(|case| case.items.iter().any(|item| self.owner(case.row, item.node).is_some())) {
            return self.with_applied(cases);
        }
        let (attempt, outputs) = (self.scope.attempt, self.outputs());
        let doubled = (slots == 1).then(|| self.as_faults(cases, |case| case.items.len() > 1)).flatten();
        if let Some(doubled) = doubled {
            let single = self.single(cases).missing(&doubled);
            let is_text = items(cases).any(|item| outputs.kind(item.node) == Kind::Text);
            let may_be_loop = !doubled.is_empty() || single.unchecked > 0 && !is_text && attempt.may_explore();
            let is_better = |looped: &Draft| {
                looped.unchecked * 2 < single.unchecked || looped.missed.len() + 2 <= single.missed.len()
            };
            let looped = may_be_loop.then(|| self.looped(cases)).flatten().filter(is_better);
            return single.or_cheaper(looped);
        }

        let nodes = items(cases).map(|item| outputs.weight(item.node)).sum();
        let mut best =
            Best { draft: None, nodes, allowance: self.allowance(cases), may_explore: &|| attempt.may_explore() };
        best.consider(|| self.copy(cases).filter(|copy| copy.missed.len() < 2));
        best.consider(|| self.looped(cases));
        if let Some(looped) = best.draft.take_if(|_| slots == 1 && self.splits < MOST_SPLITS && attempt.may_explore()) {
            let written_out =
                self.as_fixed_row(cases, &looped).map(|split| Learner { splits: MOST_SPLITS, ..self }.arranged(&split));
            best.draft = Some(looped.or_cheaper(written_out));
        }
        if slots > 1 {
            best.consider(|| self.looped_together(cases));
            best.consider(|| self.ordered_by_condition(cases));
        }
        if self.splits < MOST_SPLITS && best.wants_more() {
            let has_loop = best.is_good();
            for split in self.split_slots(cases, has_loop) {
                best.consider(|| Some(Learner { splits: self.splits + 1, ..self }.arranged(&split)));
            }
        }
        if slots > 1 {
            best.consider(|| self.in_any_order(cases));
        }
        match (best.is_good(), best.draft) {
            (true, Some(draft)) => draft,
            // A row of optional copies would only say how long the longest list in the log is.
            (_, draft) => self.repeated(cases).or_cheaper(
                draft.filter(|draft| slots > 1 || draft.parts.iter().filter(|part| part.gap.is_some()).count() < 2),
            ),
        }
    }

    /// The input decides in which of two orders the slots come.
    fn ordered_by_condition(self, cases: &[Case]) -> Option<Draft> {
        let precedence = Precedence::of(cases);
        let (one, other) =
            precedence.dispute().filter(|(one, other)| one.common(other) == 0 && self.splits < MOST_SPLITS)?;
        let Presence::When(condition, _) = self.presence(one, other) else { return None };
        let (taken, left): (Vec<_>, Vec<_>) = cases.iter().cloned().partition(|case| condition.rows.has(case.row));
        let learner = Learner { splits: self.splits + 1, ..self };
        Some(learner.arranged(&taken).or_else(condition.test, learner.arranged(&left)))
    }

    fn in_any_order(self, cases: &[Case]) -> Option<Draft> {
        if items(cases).any(|item| self.outputs().kind(item.node) == Kind::Text) {
            return None;
        }
        let learner = Learner { splits: self.splits.max(MOST_SPLITS - 1), ..self };
        let mut draft = Draft::from_iter(by_slot(cases).values().map(|cases| learner.block(cases, 1)));
        draft.freedoms += cases.iter().map(|case| case.items.len().saturating_sub(1)).sum::<usize>();
        Some(draft.within_other("v:any-order"))
    }

    /// The last resort: any number of the nodes, each as far as it can be explained by itself.
    fn repeated(self, cases: &[Case]) -> Draft {
        let outputs = self.outputs();
        let each = cases.iter().flat_map(|case| {
            case.items.iter().map(|&item| (outputs[item.node].label, Case { row: case.row, items: vec![item] }))
        });
        let kinds = grouped(each);
        if kinds.len() > MOST_OPTIONS
            || kinds.keys().any(|label| label.kind == Kind::Text)
            || !self.scope.attempt.may_explore()
        {
            return self.any_content(cases);
        }
        let options = kinds.values().map(|cases| self.node(cases));
        let one = match kinds.len() {
            1 => Draft::from_iter(options),
            _ => Draft::from_iter(options.map(|option| option.within_other("v:option"))).within_other("v:either"),
        };
        one.within_other("v:repeat").with_gap(self.path(cases), "how often it comes", items(cases).count())
    }

    pub(super) fn any_content(self, cases: &[Case]) -> Draft {
        let (corpus, outputs) = (self.scope.corpus, self.outputs());
        let nodes = items(cases).map(|item| outputs.weight(item.node) + 1).sum();
        let parent = items(cases).next().map(|item| outputs[item.node].parent);
        let path = parent.map(|parent| corpus.place(parent).path).unwrap_or_default();
        Draft::of(Part::other("v:any-content", &[], Vec::new())).with_gap(path, "its content", nodes)
    }
}

/// The cheapest explanation of a block so far.
struct Best<'e> {
    draft: Option<Draft>,
    /// Of the outputs, in the block.
    nodes: usize,
    /// Of faulty pairs.
    allowance: usize,
    may_explore: &'e dyn Fn() -> bool,
}

impl Best<'_> {
    /// Whether it has the block's structure right, even if some value within is unexplained.
    fn is_good(&self) -> bool {
        let is_good = |draft: &Draft| {
            draft.unchecked * 4 < self.nodes
                && draft.missed.len() <= self.allowance
                && draft.parts.iter().all(|part| part.gap.is_none())
        };
        self.draft.as_ref().is_some_and(is_good)
    }

    fn wants_more(&self) -> bool {
        let is_unordered = |part: &Part| matches!(part.head, Head::Other("v:any-order", _));
        self.draft
            .as_ref()
            .is_none_or(|draft| (!self.is_good() || draft.parts.iter().any(is_unordered)) && (self.may_explore)())
    }

    fn consider(&mut self, explain: impl FnOnce() -> Option<Draft>) {
        if let Some(draft) = self.wants_more().then(explain).flatten() {
            self.draft = Some(match self.draft.take() {
                Some(known) => known.or_cheaper(Some(draft)),
                None => draft,
            });
        }
    }
}
