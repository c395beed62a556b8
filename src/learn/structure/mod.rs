//! Rules for the nodes of the outputs, from the root down.
//!
//! The children of an element fall into slots, at first by name. Slots that keep their order are learnt one by one.
//! For the others, and for a slot that repeats, `blocks` tries each explanation and keeps the cheapest.

mod blocks;
mod loops;
mod matching;
mod nodes;
mod precedence;
mod sorting;
mod sources;
mod splits;
mod templates;

use super::bits::Bits;
use super::corpus::{Forest, Node};
use super::plan::{Draft, Head, Test};
use super::scope::{Attempt, Role, Scope, Width};
use super::tally::{fingerprint, grouped};
use templates::Applied;

/// Below this depth of the outputs anything is allowed, so that the learner's recursion is bounded.
const MOST_DEPTH: usize = 40;
/// Inputs of more kinds than this are not told apart by their names.
const MOST_KINDS: usize = 16;

/// A node of an output. Those of one slot are taken to come from one rule.
#[derive(Clone, Copy)]
struct Item {
    node: Node,
    slot: u64,
}

/// What an output has for one row of a scope.
#[derive(Clone)]
struct Case {
    row: usize,
    items: Vec<Item>,
}

impl Case {
    fn with(&self, keeps: impl Fn(&Item) -> bool) -> Case {
        Case { row: self.row, items: self.items.iter().copied().filter(keeps).collect() }
    }
}

fn items(cases: &[Case]) -> impl Iterator<Item = Item> + '_ {
    cases.iter().flat_map(|case| case.items.iter().copied())
}

fn rows_where(cases: &[Case], test: impl Fn(&Case) -> bool) -> Bits {
    cases.iter().filter(|case| test(case)).map(|case| case.row).collect()
}

/// Where in the rules the learner is.
#[derive(Clone, Copy)]
struct Learner<'s, 'a> {
    scope: &'s Scope<'a>,
    /// Within a template: which output nodes other templates give.
    applied: Option<Applied<'s>>,
    depth: usize,
    /// How often the slots of these siblings have been split.
    splits: usize,
    tries_templates: bool,
}

/// The templates that explain all pairs.
pub fn learn<'a>(attempt: &'a Attempt<'a>) -> Draft {
    let corpus = attempt.corpus;
    let template = |pattern: String, pairs: &[usize]| {
        let scope = Scope::of_template(
            attempt,
            pairs.iter().map(|&pair| (corpus.pairs[pair].input, pair)),
            Role::Template,
            Width::Wide,
        );
        let learner = Learner { scope: &scope, applied: None, depth: 0, splits: 0, tries_templates: true };
        let output = |pair: usize| &corpus.outputs[corpus.pairs[pair].output].children;
        let cases = Vec::from_iter(pairs.iter().enumerate().map(|(row, &pair)| learner.case(row, output(pair))));
        learner.body(&cases).within(Head::Template(pattern))
    };
    let kinds = grouped(corpus.pairs.iter().enumerate().map(|(index, pair)| (corpus.inputs[pair.input].label, index)));
    let joint = (kinds.len() > 1).then(|| template("/*".to_owned(), &Vec::from_iter(0..corpus.pairs.len())));
    match joint {
        Some(joint) if kinds.len() > MOST_KINDS => joint,
        _ => {
            // One stray input among many is more likely a fault than a kind of its own.
            let is_stray = |pairs: &[usize]| pairs.len() == 1 && attempt.allowance(corpus.pairs.len()) >= kinds.len();
            let drafts = kinds.iter().map(|(&label, pairs)| match is_stray(pairs) {
                true => Draft::default().missing(&pairs.iter().copied().collect()),
                false => template(format!("/{}", corpus.step(label)), pairs),
            });
            Draft::from_iter(drafts).or_cheaper(joint)
        }
    }
}

impl<'s, 'a> Learner<'s, 'a> {
    fn outputs(self) -> &'a Forest {
        &self.scope.corpus.outputs
    }

    fn case(self, row: usize, nodes: &[Node]) -> Case {
        let slot = |node: Node| match self.owner(row, node) {
            Some(owner) => self.applied_slot(owner),
            None => fingerprint(self.outputs()[node].label),
        };
        Case { row, items: nodes.iter().map(|&node| Item { node, slot: slot(node) }).collect() }
    }

    /// The pairs of the wrong cases, if they are few enough to be faults.
    fn as_faults(self, cases: &[Case], is_wrong: impl Fn(&Case) -> bool) -> Option<Bits> {
        self.scope.as_faults(&rows_where(cases, is_wrong), &rows_where(cases, |_| true))
    }

    /// How many of the cases' pairs may be faulty.
    fn allowance(self, cases: &[Case]) -> usize {
        self.scope.attempt.allowance(self.scope.pairs(cases.iter().map(|case| case.row)).len())
    }

    fn path(self, cases: &[Case]) -> String {
        items(cases).next().map(|item| self.scope.corpus.place(item.node).path).unwrap_or_default()
    }

    /// The content of a template or a loop, with the variables that it needs.
    fn body(self, cases: &[Case]) -> Draft {
        let known = self.scope.quantities().len();
        let mut draft = self.by_kind(cases);
        // A total may stand before the loop that shows what it is the total of.
        if draft.unchecked > 0 && self.scope.quantities().len() > known && self.scope.attempt.may_explore() {
            draft = draft.or_cheaper(Some(self.by_kind(cases)));
        }
        self.scope.declare(&mut draft);
        draft
    }

    /// Where the rows' nodes have different names, each name may have rules of its own.
    fn by_kind(self, cases: &[Case]) -> Draft {
        let corpus = self.scope.corpus;
        let kinds =
            grouped(cases.iter().map(|case| (corpus.inputs[self.scope.rows[case.row].node].label, case.clone())));
        let joint = self.sequence(cases);
        if !(2..=MOST_KINDS).contains(&kinds.len()) || !self.scope.attempt.may_explore() {
            return joint;
        }
        let arms = kinds.iter().map(|(&label, cases)| {
            self.sequence(cases).within(Head::When(Test::of(format!("self::{}", corpus.step(label)))))
        });
        joint.or_cheaper(Some(Draft::from_iter(arms).within(Head::Choose)))
    }
}
