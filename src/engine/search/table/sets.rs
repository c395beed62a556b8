//! Call by name without a bound on copying, which is NP-hard (Lemma 1).
//!
//! An argument is passed on as the set of the output's subtrees that it can give, so that arguments which come to the
//! same share their goals. With the output `f(a, b)`, the arguments `a | c` and `a | d` are both the set `{a}`. This is
//! what keeps the lemma's 3-SAT transducer at one table for each assignment.

use std::rc::Rc;

use indexmap::IndexSet;
use smallvec::SmallVec;

use crate::engine::failure::Expected;
use crate::engine::interpret::{Content, Origin};
use crate::engine::search::Machine;
use crate::engine::search::compare::close_attributes;
use crate::engine::search::paths::{Context, Matcher, Mode, Path, Place, Within, branch};
use crate::hashing::{HashMap, HashSet, Keyed};
use crate::read::Name;
use crate::transducer::{Callee, Evaluation, Follow, NodeName, Op, Rhs, Source, Trees};
use crate::tree::{DagId, Head, Node, with_stack};
use crate::xpath::{CellId, Expr, Res, Slot, Value};

/// A set costs a goal for each subtree of the output. Past this many subtrees times input nodes, running the argument
/// at each use is the better bet.
const MAX_PAIRS: usize = 20_000_000;

#[derive(Default)]
pub struct Sets {
    /// The output, until its subtrees have been listed.
    output: Option<DagId>,
    /// Empty if sets are not used.
    subtrees: Rc<[DagId]>,
    sets: IndexSet<Rc<[DagId]>, Keyed>,
    /// The set of an argument, by its address, its input node and the sets of the parameters in it.
    known: HashMap<(usize, Node, SmallVec<[u32; 3]>), u32>,
}

impl Sets {
    pub fn set_output(&mut self, output: DagId) {
        self.output = Some(output);
    }
}

pub fn pass_as_sets(machine: &mut Machine<'_>, arguments: &[(Name, Value)], cx: &Context) -> Res<()> {
    let summary = &machine.rules.summary;
    let Some(trees) = machine
        .rules
        .trees
        .filter(|_| machine.rules.evaluation == Evaluation::ByName && summary.chooses && summary.copying.is_none())
    else {
        return Ok(());
    };
    if let Some(output) = machine.search.sets.output.take() {
        machine.search.sets.subtrees = subtrees(machine, output, trees).unwrap_or_default().into();
    }
    for (_, value) in
        arguments.iter().filter(|_| !machine.search.sets.subtrees.is_empty()).collect::<SmallVec<[_; 4]>>()
    {
        if let Value::Cell(cell) = *value {
            machine.cells[cell].content = Content::Set(set_of(machine, cell, cx)?);
        }
    }
    Ok(())
}

/// Every tree that a parameter can stand for; `None` if they are too many, or text could join across one's start.
fn subtrees(machine: &mut Machine<'_>, output: DagId, trees: Trees) -> Option<Vec<DagId>> {
    let (mut seen, mut pending, mut lists) = (HashSet::default(), vec![output], Vec::new());
    while let Some(list) = pending.pop().filter(|_| lists.len() * machine.dag.size() <= 2 * MAX_PAIRS) {
        let node = *machine.dag.node(list);
        if matches!(node.head, Head::Text(_))
            || machine.setup.form.leeway != crate::output::Leeway::Exact && machine.dag.text_bytes() > 0
        {
            return None;
        }
        if seen.insert(list) {
            lists.push(if trees == Trees::Ranked && list.is_node() { machine.dag.single(list) } else { list });
            pending.extend([node.first, node.next]);
        }
    }
    lists.sort_unstable();
    lists.dedup();
    (lists.len() * machine.dag.size() <= MAX_PAIRS).then_some(lists)
}

fn members_in(machine: &Machine<'_>, values: &[(Slot, Value)], slot: Slot) -> Vec<DagId> {
    match values.iter().find(|captured| captured.0 == slot) {
        Some((_, Value::Cell(cell))) if let Content::Set(set) = machine.cells[*cell].content => {
            machine.search.sets.sets[set as usize].to_vec()
        }
        _ => Vec::new(),
    }
}

/// Subtrees among which are all that `rhs` can give, if a glance at it narrows them down. `slots` has the same
/// for the parameters.
fn candidates_for(machine: &mut Machine<'_>, rhs: &Rhs, node: Node, slots: &[Vec<DagId>]) -> Option<Vec<DagId>> {
    let mut candidates = match &rhs.op {
        Op::CopyOf(Expr::Local(slot)) => slots.get(*slot as usize)?.clone(),
        Op::Element(element) if let NodeName::Fixed(name) = element.name => {
            let is_named = |list: &DagId| matches!(machine.dag.node(*list).head, Head::Element(tag) if machine.dag.name(tag) == name.name);
            machine.search.sets.subtrees.iter().copied().filter(is_named).collect()
        }
        Op::Guard(_, body) => candidates_for(machine, body, node, slots)?,
        Op::Choice(options) => options
            .iter()
            .map(|option| candidates_for(machine, option, node, slots))
            .collect::<Option<Vec<_>>>()?
            .concat(),
        Op::Call(call) if let Callee::Child(state, index) = call.callee => {
            let trees = machine.rules.trees?;
            let child = trees.child(&mut machine.dag, node.as_list()?, index);
            let template =
                machine.rules.template(machine.rules.state(state).template_for(trees.symbol(&machine.dag, child))?);
            let arguments =
                call.arguments.iter().filter(|_| !template.makes_calls).map(|argument| match &argument.source {
                    Source::Content(body) => candidates_for(machine, body, node, slots),
                    Source::Select(Expr::Local(slot)) => slots.get(*slot as usize).cloned(),
                    Source::Select(_) | Source::Text(_) => None,
                });
            let arguments = arguments.collect::<Option<Vec<_>>>().filter(|_| !template.makes_calls)?;
            candidates_for(machine, &template.body, Node::in_dag(child), &arguments)?
        }
        _ => return None,
    };
    candidates.sort_unstable();
    candidates.dedup();
    Some(candidates)
}

/// The set of the output's subtrees that an argument can give, as an index of [`Sets::sets`].
fn set_of(machine: &mut Machine<'_>, cell: CellId, cx: &Context) -> Res<u32> {
    let closure = match &machine.cells[cell].content {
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
        let set = with_stack(|| set_of(machine, parameter, cx))?;
        machine.cells[parameter].content = Content::Set(set);
        parameters.push(set);
    }
    let key = (std::ptr::from_ref(closure.binding) as usize, closure.environment.focus.node, parameters);
    if let Some(&set) = machine.search.sets.known.get(&key) {
        return Ok(set);
    }
    let cx = Context { quiet: true, ..cx.aside(u64::MAX, Within::List, Mode::Nodes) };
    let mut members = Vec::new();
    let slots: Vec<Vec<DagId>> =
        (0..closure.binding.slot).map(|slot| members_in(machine, &closure.environment.values, slot)).collect();
    let narrowed = closure
        .binding
        .content()
        .and_then(|body| candidates_for(machine, body, closure.environment.focus.node, &slots));
    for list in narrowed.unwrap_or_else(|| machine.search.sets.subtrees.to_vec()) {
        let reached = branch(machine, Matcher::of(Path::at(list), cx), |machine, matcher| {
            machine.walk_closure(&closure, Follow::End, matcher)
        })?;
        members.extend(reached.iter().any(|end| end.place.node == DagId::NIL).then_some(list));
    }
    machine.world.spend(16 + members.len())?;
    let set = machine.search.sets.sets.insert_full(members.into()).0 as u32;
    machine.search.sets.known.insert(key, set);
    Ok(set)
}

/// A parameter of the paper's always stands for all that is left of its list.
pub fn use_set(matcher: &mut Matcher, machine: &mut Machine<'_>, set: u32, origin: Origin) -> Res<()> {
    close_attributes(matcher, machine, origin)?;
    let cx = matcher.cx;
    matcher.paths.retain_mut(|path| {
        let is_member = machine.search.sets.sets[set as usize].binary_search(&path.place.node).is_ok();
        if !is_member {
            cx.fail(machine, path.place, origin, |_| Expected::Described("a tree that this parameter can be".into()));
        }
        path.place = Place::before(DagId::NIL);
        is_member
    });
    Ok(())
}
