//! Call by name without a bound on copying. An argument is passed on as the set of the output's subtrees that it can
//! give, so that arguments which come to the same share their goals. This is what keeps the paper's 3-SAT transducer
//! at one table for each assignment.

use std::rc::Rc;

use ahash::{AHashMap, AHashSet};
use indexmap::IndexSet;
use smallvec::SmallVec;

use super::failure::Expected;
use super::place::Place;
use super::state::{Context, Matcher, Mode, State, Within};
use crate::engine::cells::Content;
use crate::engine::machine::Machine;
use crate::engine::walk::Origin;
use crate::read::Name;
use crate::transducer::{Callee, Evaluation, Follow, NodeName, Op, Rhs, Source, Trees};
use crate::tree::{DagId, Head, Node};
use crate::xpath::{CellId, Expr, Res, Slot, Value};

/// A set costs a goal for each subtree of the output. Past this many subtrees times input nodes, running the argument
/// at each use is the better bet.
const MAX_PAIRS: usize = 20_000_000;

#[derive(Default)]
pub struct Sets {
    /// The output, until its subtrees have been listed.
    pub output: Option<DagId>,
    /// Empty if sets are not used.
    subtrees: Rc<[DagId]>,
    sets: IndexSet<Rc<[DagId]>, ahash::RandomState>,
    /// The set of an argument, by its address, its input node and the sets of the parameters in it.
    known: AHashMap<(usize, Node, SmallVec<[u32; 3]>), u32>,
}

impl Machine<'_> {
    pub(super) fn pass_as_sets(&mut self, arguments: &[(Name, Value)], cx: &Context) -> Res<()> {
        let summary = &self.rules.summary;
        let Some(trees) = self
            .rules
            .trees
            .filter(|_| self.rules.evaluation == Evaluation::ByName && summary.chooses && summary.copying.is_none())
        else {
            return Ok(());
        };
        if let Some(output) = self.search.sets.output.take() {
            self.search.sets.subtrees = self.subtrees(output, trees).unwrap_or_default().into();
        }
        for (_, value) in
            arguments.iter().filter(|_| !self.search.sets.subtrees.is_empty()).collect::<SmallVec<[_; 4]>>()
        {
            if let Value::Cell(cell) = *value {
                self.cells[cell].content = Content::Set(self.set_of(cell, cx)?);
            }
        }
        Ok(())
    }

    /// Every tree that a parameter can stand for; `None` if they are too many, or text could join across one's start.
    fn subtrees(&mut self, output: DagId, trees: Trees) -> Option<Vec<DagId>> {
        let (mut seen, mut pending, mut lists) = (AHashSet::new(), vec![output], Vec::new());
        while let Some(list) = pending.pop().filter(|_| lists.len() * self.dag.size() <= 2 * MAX_PAIRS) {
            let node = *self.dag.node(list);
            if matches!(node.head, Head::Text(_))
                || self.setup.form.leeway != crate::output::Leeway::Exact && self.dag.text_bytes() > 0
            {
                return None;
            }
            if seen.insert(list) {
                lists.push(if trees == Trees::Ranked && list.is_node() { self.dag.single(list) } else { list });
                pending.extend([node.first, node.next]);
            }
        }
        lists.sort_unstable();
        lists.dedup();
        (lists.len() * self.dag.size() <= MAX_PAIRS).then_some(lists)
    }

    fn members_in(&self, values: &[(Slot, Value)], slot: Slot) -> Vec<DagId> {
        match values.iter().find(|captured| captured.0 == slot) {
            Some((_, Value::Cell(cell))) if let Content::Set(set) = self.cells[*cell].content => {
                self.search.sets.sets[set as usize].to_vec()
            }
            _ => Vec::new(),
        }
    }

    /// Subtrees among which are all that `rhs` can give, if a glance at it narrows them down. `slots` has the same
    /// for the parameters.
    fn candidates_for(&mut self, rhs: &Rhs, node: Node, slots: &[Vec<DagId>]) -> Option<Vec<DagId>> {
        let mut candidates = match &rhs.op {
            Op::CopyOf(Expr::Local(slot)) => slots.get(*slot as usize)?.clone(),
            Op::Element(element) if let NodeName::Fixed(name) = element.name => {
                let is_named = |list: &DagId| matches!(self.dag.node(*list).head, Head::Element(tag) if self.dag.name(tag) == name.name);
                self.search.sets.subtrees.iter().copied().filter(is_named).collect()
            }
            Op::Guard(_, body) => self.candidates_for(body, node, slots)?,
            Op::Choice(options) => options
                .iter()
                .map(|option| self.candidates_for(option, node, slots))
                .collect::<Option<Vec<_>>>()?
                .concat(),
            Op::Call(call) if let Callee::Child(state, index) = call.callee => {
                let trees = self.rules.trees?;
                let child = trees.child(&mut self.dag, node.as_list()?, index);
                let template =
                    self.rules.template(self.rules.state(state).template_for(trees.symbol(&self.dag, child))?);
                let arguments =
                    call.arguments.iter().filter(|_| !template.makes_calls).map(|argument| match &argument.source {
                        Source::Content(body) => self.candidates_for(body, node, slots),
                        Source::Select(Expr::Local(slot)) => slots.get(*slot as usize).cloned(),
                        Source::Select(_) | Source::Text(_) => None,
                    });
                let arguments = arguments.collect::<Option<Vec<_>>>().filter(|_| !template.makes_calls)?;
                self.candidates_for(&template.body, Node::in_dag(child), &arguments)?
            }
            _ => return None,
        };
        candidates.sort_unstable();
        candidates.dedup();
        Some(candidates)
    }

    fn set_of(&mut self, cell: CellId, cx: &Context) -> Res<u32> {
        let closure = match &self.cells[cell].content {
            Content::Closure(closure) => closure.clone(),
            Content::Set(set) => return Ok(*set),
            Content::Open(_) | Content::Hole => return crate::xpath::Interrupt::Concrete(cell).raise(),
        };
        let captured = closure
            .environment
            .values
            .iter()
            .filter_map(|(_, value)| if let Value::Cell(cell) = value { Some(*cell) } else { None });
        let mut parameters = SmallVec::new();
        for parameter in captured {
            let set = crate::tree::with_stack(|| self.set_of(parameter, cx))?;
            self.cells[parameter].content = Content::Set(set);
            parameters.push(set);
        }
        let key = (std::ptr::from_ref(closure.binding) as usize, closure.environment.focus.node, parameters);
        if let Some(&set) = self.search.sets.known.get(&key) {
            return Ok(set);
        }
        let cx = Context { quiet: true, ..cx.aside(u64::MAX, Within::List, Mode::Nodes) };
        let mut members = Vec::new();
        let slots: Vec<Vec<DagId>> =
            (0..closure.binding.slot).map(|slot| self.members_in(&closure.environment.values, slot)).collect();
        let narrowed = closure
            .binding
            .content()
            .and_then(|body| self.candidates_for(body, closure.environment.focus.node, &slots));
        for list in narrowed.unwrap_or_else(|| self.search.sets.subtrees.to_vec()) {
            let reached = self.branch(Matcher::of(State::at(list), cx), |machine, matcher| {
                machine.walk_closure(&closure, Follow::End, matcher)
            })?;
            members.extend(reached.iter().any(|end| end.place.node == DagId::NIL).then_some(list));
        }
        self.world.spend(16 + members.len())?;
        let set = self.search.sets.sets.insert_full(members.into()).0 as u32;
        self.search.sets.known.insert(key, set);
        Ok(set)
    }
}

impl Matcher {
    /// A parameter of the paper's always stands for all that is left of its list.
    pub(super) fn use_set(&mut self, machine: &mut Machine<'_>, set: u32, origin: Origin) -> Res<()> {
        self.close_attributes(machine, origin)?;
        let cx = self.cx;
        self.states.retain_mut(|state| {
            let is_member = machine.search.sets.sets[set as usize].binary_search(&state.place.node).is_ok();
            if !is_member {
                cx.fail(machine, state.place, origin, |_| {
                    Expected::Described("a tree that this parameter can be".into())
                });
            }
            state.place = Place::before(DagId::NIL);
            is_member
        });
        Ok(())
    }
}
