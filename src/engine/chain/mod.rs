//! Pipelines of stages in the paper's notation (Theorem 8, Corollary 3).
//!
//! Theorem 8 decides a chain of deterministic transducers in linear time, by never building more than the output has.
//! Here each stage is evaluated into the shared dag, each state once for each input node and arguments, so a stage that
//! doubles its input `n` times costs `n` nodes. [`Wanted`] cuts off what is larger than the output.
//!
//! With choice the problem is NP-complete (Corollary 3): a stage gives a *set* of trees, and the work meets the budget.
//! `merge` is for when the trees between stages have no small dags.

mod merge;

use std::hash::Hash;
use std::rc::Rc;

use indexmap::IndexSet;
use smallvec::SmallVec;

use merge::tests_equality;

use crate::engine::interpret::Lookahead;
use crate::hashing::{HashMap, HashSet, Keyed};
use crate::read::Name;
use crate::transducer::{
    Binding, Call, Callee, Evaluation, NodeName, Op, Rhs, Site, Source, StateId, Transducer, Trees,
};
use crate::tree::{Dag, DagId, Head, ScopeId, with_stack};
use crate::xpath::{Expr, Interrupt, Res};

/// A table entry or a dag node takes the memory of this many steps.
pub const ENTRY_STEPS: u64 = 16;

/// No set holds more trees than this.
const MAX_SET: usize = 1 << 21;

/// A set of trees.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Set {
    Empty,
    One(DagId),
    Many(u32),
}

pub type Arguments = SmallVec<[Set; 3]>;

pub type Query = (StateId, Arguments);

/// A question to the table: where can this template end, on this input node, from this path?
type Goal = (StateId, DagId, Arguments);

/// What a rule puts around the result of the call that it ends with.
enum Around {
    Nothing,
    Before(Set),
    Parent(Head),
}

/// Which results of the last stage are of any use. The rest become one tree.
pub enum Wanted {
    /// Those of at most this many events.
    Within(u32),
    /// Those whose elements are all among these.
    PartsOf(HashSet<(Head, DagId)>),
}

/// The steps that are left, and the rule that was at work when they ran out.
pub struct Tally {
    pub steps: u64,
    pub entries: u64,
    pub site: Option<(usize, Site)>,
}

/// What is kept for one stage.
#[derive(Default)]
pub struct Level {
    memo: HashMap<Goal, Set>,
    lookahead: Lookahead,
    /// Trees in this stage's input may be merged.
    merges: bool,
    queries: Vec<Query>,
    asked: IndexSet<Query, Keyed>,
    stand_ins: HashMap<DagId, DagId>,
    by_answers: HashMap<(Rc<[bool]>, Vec<Set>), DagId>,
}

/// Evaluates the stages of a pipeline into one dag.
pub struct Chain<'a> {
    stages: &'a [Transducer],
    dag: &'a mut Dag,
    tally: &'a mut Tally,
    wanted: Wanted,
    /// One tree of each set is enough.
    pub takes_first: bool,
    levels: Vec<Level>,
    sets: IndexSet<Rc<[DagId]>, Keyed>,
    /// Trees of more events than this are merged.
    threshold: u32,
    /// Stands for every result that is of no use.
    pub useless: DagId,
    /// It was the size of a set that stopped the work.
    pub is_crowded: bool,
    /// The steps at which the present attempt stops.
    reserve: u64,
}

impl<'a> Chain<'a> {
    pub fn new(stages: &'a [Transducer], dag: &'a mut Dag, tally: &'a mut Tally, wanted: Wanted) -> Self {
        let level = |index: usize| Level {
            merges: index > 0 && stages[index - 1].trees == stages[index].trees && !tests_equality(&stages[index]),
            ..Level::default()
        };
        let tag = dag.intern_tag(Name::NONE, &[], ScopeId::default());
        let useless = dag.cons(Head::Element(tag), DagId::NIL, DagId::NIL);
        let levels = (0..stages.len()).map(level).collect();
        Chain {
            stages,
            dag,
            tally,
            wanted,
            takes_first: false,
            levels,
            sets: IndexSet::default(),
            threshold: u32::MAX,
            useless,
            is_crowded: false,
            reserve: 0,
        }
    }

    fn spend(&mut self, steps: u64) -> Res<()> {
        self.tally.steps = self.tally.steps.saturating_sub(steps);
        if self.tally.steps <= self.reserve { Interrupt::Budget.raise() } else { Ok(()) }
    }

    fn members(&self, set: Set) -> SmallVec<[DagId; 2]> {
        match set {
            Set::Empty => SmallVec::new(),
            Set::One(tree) => SmallVec::from_elem(tree, 1),
            Set::Many(index) => SmallVec::from_slice(&self.sets[index as usize]),
        }
    }

    /// The set of the output's subtrees that an argument can give, as an index of [`Sets::sets`].
    fn set_of(&mut self, mut trees: SmallVec<[DagId; 2]>) -> Res<Set> {
        trees.sort_unstable_by_key(|&tree| (tree == self.useless, tree));
        trees.dedup();
        Ok(match *trees.as_slice() {
            [] => Set::Empty,
            [first, ..] if trees.len() == 1 || self.takes_first => Set::One(first),
            _ => self
                .spend(trees.len() as u64)
                .map(|()| Set::Many(self.sets.insert_full(trees.as_slice().into()).0 as u32))?,
        })
    }

    /// Calls `visit` on each selected node, in sorted order, and pulls in the batches of a streamed input as it goes.
    fn each(&mut self, set: Set, mut make: impl FnMut(&mut Self, DagId) -> Res<Set>) -> Res<Set> {
        if let Set::One(tree) = set {
            return make(self, tree);
        }
        let mut all = SmallVec::new();
        for tree in self.members(set) {
            let made = make(self, tree)?;
            all.extend(self.members(made));
            if all.len() > MAX_SET {
                self.is_crowded = true;
                return Interrupt::Budget.raise();
            }
        }
        self.spend(all.len() as u64)?;
        self.set_of(all)
    }

    /// Evaluates the arguments, finds the template or templates, and has the target enter them.
    fn call(&mut self, stage: usize, state: StateId, node: DagId, arguments: Arguments) -> Res<Set> {
        let rules = &self.stages[stage];
        let (mut key, mut waiting) = ((state, node, arguments), Vec::new());
        let mut given = loop {
            if let Some(&known) = self.levels[stage].memo.get(&key) {
                self.spend(1)?;
                break known;
            }
            let (state, node, slots) = (key.0, key.1, &key.2);
            if self.is_large(stage, node) {
                self.levels[stage].asked.insert((state, slots.clone()));
            }
            let template = rules.trees.and_then(|trees| rules.state(state).template_for(trees.symbol(self.dag, node)));
            let Some(template) = template.map(|template| rules.template(template)) else { break Set::Empty };
            (self.tally.site, self.tally.entries) = (Some((stage, template.site)), self.tally.entries + 1);
            self.spend(2 * ENTRY_STEPS)?;
            match with_stack(|| self.last_call(stage, &template.body, node, slots))? {
                Some((around, next)) => waiting.push((std::mem::replace(&mut key, next), around)),
                None => {
                    let given = with_stack(|| self.evaluate(stage, &template.body, node, slots))?;
                    waiting.push((key, Around::Nothing));
                    break given;
                }
            }
        };
        while let Some((key, around)) = waiting.pop() {
            given = match around {
                Around::Nothing => given,
                Around::Before(heads) => self.join(stage, heads, given)?,
                Around::Parent(head) => {
                    self.each(given, |chain, first| chain.cons(stage, head, first, DagId::NIL).map(Set::One))?
                }
            };
            given = if rules.state(key.0).dimension == 0 { self.merged(stage + 1, given)? } else { given };
            self.levels[stage].memo.insert(key, given);
        }
        Ok(given)
    }

    /// If a rule is a single call with at most a node before or around it: that node, and the call.
    fn last_call(&mut self, stage: usize, body: &Rhs, node: DagId, slots: &[Set]) -> Res<Option<(Around, Goal)>> {
        let Op::Choice(options) = &body.op else { return Ok(None) };
        let (before, parent, last) = match options.as_slice() {
            [Rhs { op: Op::Sequence(items), .. }] if items.len() == 2 => (Some(&items[0]), None, &items[1]),
            [Rhs { op: Op::Element(element), .. }] if let NodeName::Fixed(name) = element.name => {
                (None, Some(name.name), &element.content)
            }
            [only] => (None, None, only),
            _ => return Ok(None),
        };
        let (Op::Call(call), Some(trees)) = (&last.op, self.stages[stage].trees) else { return Ok(None) };
        let Callee::Child(state, index) = call.callee else { return Ok(None) };
        let sets = call
            .arguments
            .iter()
            .map(|argument| self.binding(stage, argument, node, slots))
            .collect::<Res<Arguments>>()?;
        if self.stages[stage].evaluation == Evaluation::ByValue && !sets.iter().all(|set| matches!(set, Set::One(_))) {
            return Ok(None);
        }
        let around = match (before, parent) {
            (Some(before), _) => Around::Before(self.evaluate(stage, before, node, slots)?),
            (_, Some(name)) => Around::Parent(Head::Element(self.dag.intern_tag(name, &[], ScopeId::default()))),
            _ => Around::Nothing,
        };
        Ok(Some((around, (state, trees.child(self.dag, node, index), sets))))
    }

    /// Each of the single nodes `heads` in front of each of the lists `tails`.
    fn join(&mut self, stage: usize, heads: Set, tails: Set) -> Res<Set> {
        self.each(heads, |chain, one| {
            let own = *chain.dag.node(one);
            chain.each(tails, |chain, tail| {
                if tail == DagId::NIL || one == chain.useless {
                    Ok(one)
                } else {
                    chain.cons(stage, own.head, own.first, tail)
                }
                .map(Set::One)
            })
        })
    }

    /// Calls `make` with the arguments: by name as sets, by value once for each choice of them.
    fn with_arguments(
        &mut self,
        stage: usize,
        sets: &[Set],
        chosen: &mut Arguments,
        make: &mut dyn FnMut(&mut Self, &Arguments) -> Res<Set>,
    ) -> Res<Set> {
        let Some((&first, rest)) = sets.split_first() else { return make(self, chosen) };
        let mut with = |chain: &mut Self, set: Set| {
            chosen.push(set);
            let made = with_stack(|| chain.with_arguments(stage, rest, chosen, make));
            chosen.pop();
            made
        };
        match self.stages[stage].evaluation {
            Evaluation::ByName => with(self, first),
            Evaluation::ByValue => self.each(first, |chain, tree| with(chain, Set::One(tree))),
        }
    }

    fn binding(&mut self, stage: usize, binding: &Binding, node: DagId, slots: &[Set]) -> Res<Set> {
        match &binding.source {
            Source::Content(body) => {
                self.evaluate(stage, body, node, slots).and_then(|set| self.merged(stage + 1, set))
            }
            Source::Select(Expr::Local(slot)) => Ok(slots[*slot as usize]),
            Source::Select(_) | Source::Text(_) => Ok(Set::Empty),
        }
    }

    fn invoke(&mut self, stage: usize, call: &Call, node: DagId, slots: &[Set]) -> Res<Set> {
        let (Callee::Child(state, index), Some(trees)) = (&call.callee, self.stages[stage].trees) else {
            return Ok(Set::Empty);
        };
        let sets = call
            .arguments
            .iter()
            .map(|argument| self.binding(stage, argument, node, slots))
            .collect::<Res<Arguments>>()?;
        let child = trees.child(self.dag, node, *index);
        self.with_arguments(stage, &sets, &mut Arguments::new(), &mut |chain, arguments| {
            chain.call(stage, *state, child, arguments.clone())
        })
    }

    /// A node in front of a list.
    fn cons(&mut self, stage: usize, head: Head, first: DagId, next: DagId) -> Res<DagId> {
        self.spend(ENTRY_STEPS / 2)?;
        if let (Head::Text(before), Head::Text(after)) = (head, self.dag.node(next).head) {
            let joined = [self.dag.text(before), self.dag.text(after)].concat();
            self.spend(joined.len() as u64 / 4)?;
            let head = Head::Text(self.dag.intern_text(&joined));
            return Ok(self.dag.cons(head, DagId::NIL, self.dag.node(next).next));
        }
        if stage + 1 < self.stages.len() {
            return Ok(self.dag.cons(head, first, next));
        }
        let is_useless = [first, next].contains(&self.useless)
            || match &self.wanted {
                Wanted::Within(events) => {
                    self.dag.node(first).events.saturating_add(self.dag.node(next).events) > *events
                }
                Wanted::PartsOf(parts) => !parts.contains(&(head, first)),
            };
        Ok(if is_useless { self.useless } else { self.dag.cons(head, first, next) })
    }

    fn evaluate(&mut self, stage: usize, rhs: &Rhs, node: DagId, slots: &[Set]) -> Res<Set> {
        self.spend(1)?;
        let rules = &self.stages[stage];
        let inside = |chain: &mut Self, head: Head, content: &Rhs| {
            let content = with_stack(|| chain.evaluate(stage, content, node, slots))?;
            chain.each(content, |chain, first| chain.cons(stage, head, first, DagId::NIL).map(Set::One))
        };
        match &rhs.op {
            Op::Empty => Ok(Set::One(DagId::NIL)),
            Op::CopyOf(Expr::Local(slot)) => Ok(slots[*slot as usize]),
            Op::One(body) => self.evaluate(stage, body, node, slots),
            Op::Call(call) => with_stack(|| self.invoke(stage, call, node, slots)),
            Op::Element(element) if let NodeName::Fixed(name) = element.name => {
                let head = Head::Element(self.dag.intern_tag(name.name, &[], ScopeId::default()));
                inside(self, head, &element.content)
            }
            Op::Copy(parts, _) => match self.dag.node(node).head {
                head @ Head::Element(_) => inside(self, head, &parts[1]),
                head => self.cons(stage, head, DagId::NIL, DagId::NIL).map(Set::One),
            },
            Op::Sequence(items) => items.iter().rev().try_fold(Set::One(DagId::NIL), |tails, item| {
                let heads =
                    if tails == Set::Empty { tails } else { with_stack(|| self.evaluate(stage, item, node, slots))? };
                self.join(stage, heads, tails)
            }),
            Op::Guard(conditions, body) => {
                let children = rules.trees.unwrap_or(Trees::Ranked).children(self.dag, node);
                if self.levels[stage].lookahead.holds(rules, self.dag, conditions, &children) {
                    self.evaluate(stage, body, node, slots)
                } else {
                    Ok(Set::Empty)
                }
            }
            Op::Choice(options) => {
                let mut all = SmallVec::new();
                for option in options {
                    if all.iter().all(|&tree| tree == self.useless) || !self.takes_first {
                        let set = self.evaluate(stage, option, node, slots)?;
                        all.extend(self.members(set));
                    }
                }
                self.set_of(all)
            }
            // A tuple is a list of nameless nodes, each holding one result.
            Op::Tuple(results) => results.iter().rev().try_fold(Set::One(DagId::NIL), |tails, result| {
                let set = self.evaluate(stage, result, node, slots)?;
                let set = self.merged(stage + 1, set)?;
                self.each(set, |chain, tree| {
                    chain.each(tails, |chain, tail| {
                        chain.spend(4).map(|()| Set::One(chain.dag.cons(Head::None, tree, tail)))
                    })
                })
            }),
            Op::Let(bindings, body) => {
                let set = self.binding(stage, &bindings[0], node, slots)?;
                self.each(set, |chain, tree| {
                    with_stack(|| chain.evaluate(stage, body, node, &[slots, &[Set::One(tree)]].concat()))
                })
            }
            Op::LetTuple(call, _, body) => {
                let tuples = self.invoke(stage, call, node, slots)?;
                self.each(tuples, |chain, tuple| {
                    let results = chain.dag.siblings(tuple).map(|result| Set::One(chain.dag.node(result).first));
                    let slots: Vec<Set> = slots.iter().copied().chain(results).collect();
                    with_stack(|| chain.evaluate(stage, body, node, &slots))
                })
            }
            _ => Interrupt::fault("this construct is not of the paper's notation"),
        }
    }
}
