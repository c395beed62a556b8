//! Goals and holes: membership under call by value (Theorem 4), and under call by name with bounded copying (Theorem 5).
//!
//! For each input node, the paper computes all triples `(q, v1 … vm, v)`: state `q` gives the output's subtree `v` if
//! its parameters are the subtrees `v1 … vm`. Here `q`, the input node and the start of `v` are a *goal*, and each
//! `v1 … vm` that works is an *answer*. A parameter starts as a *hole*, which its first use binds; one that stays unbound
//! is the paper's ⊥. The caller then holds its argument against what the hole was bound to:
//!
//! ```text
//! rule      <q, e>(y1) -> f(y1, y1)
//! goal      q on e, at f(a, a)        one answer: y1 = a
//! goal      q on e, at f(a, b)        no answer, whatever the argument can give
//! ```
//!
//! No argument is part of a goal, so the number of goals does not depend on how the arguments came about. By name, each
//! use chooses anew: a hole collects the list of its uses, the paper's set of at most `c` subtrees, and the argument is
//! held against each of them.

use std::hash::Hash;
use std::rc::Rc;

use smallvec::SmallVec;

use super::deep::{Restarts, with_restarts};
use super::sets::pass_as_sets;
use crate::engine::failure::Expected;
use crate::engine::interpret::{Arguments, Content, Invocation, Origin, Progress, Surroundings};
use crate::engine::search::Machine;
use crate::engine::search::paths::{Context, Key, KnownId, MapId, Matcher, Mode, Notes, Path};
use crate::engine::search::unknown::{hold_guess_against, use_cell};
use crate::hashing::{HashMap, HashSet};
use crate::read::Name;
use crate::transducer::{Evaluation, Follow, StateId, TemplateId};
use crate::tree::Node;
use crate::xpath::{CellId, Focus, Interrupt, Res, Value};

/// A table entry takes the memory of this many steps.
const ENTRY_STEPS: usize = 64;

/// A goal that took fewer steps than this is solved again rather than kept.
const CHEAP_STEPS: u64 = 24;

/// A rule that only goes down a subtree of this many nodes ends too soon for the table to pay.
const TINY_SUBTREE: u32 = 3;

/// A left recursion is looked for among this many of the calls that are running.
const MAX_CYCLE: usize = 8;

#[derive(Clone, PartialEq, Eq, Hash)]
enum Passed {
    Value(Value),
    /// With whether it can only be text.
    Hole(bool),
    Set(u32),
}

impl Passed {
    fn is_content(&self) -> bool {
        matches!(self, Passed::Hole(_) | Passed::Value(Value::Cell(_) | Value::Fragment(_)))
    }
}

/// A question to the table: where can this template end, on this input node, from this path?
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Goal {
    template: TemplateId,
    rule: Option<(StateId, TemplateId)>,
    focus: Focus,
    mode: Option<StateId>,
    surroundings: Option<Rc<Surroundings>>,
    arguments: SmallVec<[(Name, Passed); 2]>,
    /// The serial of the youngest cell that the callee can reach.
    scope: u64,
    path: Path,
    cx: Context,
    follow: Follow,
}

impl Goal {
    /// Whether it holds nothing of its callers.
    pub(super) fn stands_alone(&self) -> bool {
        self.scope == 0 && self.arguments.iter().all(|(_, passed)| matches!(passed, Passed::Hole(_)))
    }

    /// Whether it is the same call as `other` at the same place, if perhaps with other content for its parameters.
    fn repeats(&self, other: &Goal) -> bool {
        let is_alike = |((name, own), (other_name, other)): (&(Name, Passed), &(Name, Passed))| {
            name == other_name && (own == other || own.is_content() && other.is_content())
        };
        (self.template, self.focus, self.path.place) == (other.template, other.focus, other.path.place)
            && self.arguments.iter().zip(&other.arguments).all(is_alike)
    }
}

/// One way to end a goal: the path at its end, and what each hole had to be.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Answer {
    end: Path,
    holes: SmallVec<[Option<KnownId>; 2]>,
}

#[derive(Clone)]
enum Entry {
    /// Being solved, at this depth of [`Table::running`].
    Running(usize),
    Solved(Rc<[Answer]>),
}

/// A goal that is being solved.
struct Running {
    goal: Rc<Goal>,
    answers: Rc<[Answer]>,
    has_met_itself: bool,
}

/// The goals that have been solved, and those that are being solved.
#[derive(Default)]
pub struct Table {
    goals: HashMap<Rc<Goal>, Entry>,
    running: Vec<Running>,
    /// The outermost running goal that the present one has leant on.
    leant_on: Option<usize>,
    /// The templates that look into their parameters, and so get no holes.
    concrete: HashSet<TemplateId>,
    pub(super) restarts: Restarts,
    entries: u64,
}

impl Table {
    /// How many goals have been worked on.
    pub fn entries(&self) -> u64 {
        self.entries
    }

    pub(super) fn has_solved(&self, goal: &Goal) -> bool {
        matches!(self.goals.get(goal), Some(Entry::Solved(_)))
    }

    /// Drops the answers, which refer to nodes that are about to go.
    pub fn forget_goals(&mut self) {
        if self.goals.len() > self.running.len() {
            self.goals.retain(|_, entry| matches!(entry, Entry::Running(_)));
        }
    }
}

/// Enters a template through the table, unless simply running it is cheaper.
#[inline(never)]
pub fn enter_tabled<'r>(matcher: &mut Matcher, machine: &mut Machine<'r>, invocation: &Invocation<'_>) -> Res<()> {
    let template = machine.rules.template(invocation.template);
    pass_as_sets(machine, invocation.arguments, &matcher.cx)?;
    let holes = holes_for(machine, invocation);
    let has_cells =
        invocation.arguments.iter().any(|(_, value)| matches!(value, Value::Cell(cell) if is_chosen(machine, *cell)));
    let is_searching = machine.search.branching.has_waiting() && (template.body.facts.chooses || has_cells);
    let is_tiny =
        |node: Node| node.is_handle() || machine.world.forest.tree(node).end(node.index) - node.index <= TINY_SUBTREE;
    let is_shallow = !template.makes_calls || template.only_descends && is_tiny(invocation.focus.node);
    if holes.is_empty() && (is_shallow || !is_searching && machine.rules.trees.is_none()) {
        return machine.enter(invocation, matcher);
    }
    let (starts, height) = (matcher.paths.clone(), machine.cells.count());
    let result = matcher.split(machine, |machine, one| solve_call(one, machine, invocation, &holes));
    match result {
        Err(interrupt) if matches!(*interrupt, Interrupt::Concrete(hole) if hole.is_since(height)) => {
            machine.search.table.concrete.insert(invocation.template);
            matcher.paths = starts;
            enter_tabled(matcher, machine, invocation)
        }
        result => result,
    }
}

/// For one path. `holes` are the indexes of the arguments that are left unknown.
fn solve_call<'r>(
    matcher: &mut Matcher,
    machine: &mut Machine<'r>,
    invocation: &Invocation<'_>,
    holes: &[usize],
) -> Res<()> {
    let Some(start) = matcher.paths.pop() else { return Ok(()) };
    let (mut goal, mut holes) = (goal_of(machine, invocation, holes, start, &matcher.cx), holes);
    let widened;
    if is_left_recursive(machine, &goal) {
        widened = level_content(machine, invocation)?;
        (goal, holes) = (goal_of(machine, invocation, &widened, start, &matcher.cx), &widened);
    }
    let answers = match machine.search.table.running.is_empty() && machine.rules.trees.is_some() {
        true => with_restarts(machine, |machine| solve(machine, &goal, invocation, holes, &matcher.cx))?,
        false => solve(machine, &goal, invocation, holes, &matcher.cx)?,
    };
    let hides_locals = goal.scope == 0;
    let origin = Origin { site: machine.rules.template(invocation.template).site, node: invocation.focus.node };
    if answers.is_empty() && matcher.cx.mode != Mode::Free && !matcher.cx.quiet {
        // The failure was recorded where the goal was first met, which may have been another copy of this subtree.
        let at = matcher.cx.position(machine, start.place);
        if machine
            .search
            .failures
            .furthest()
            .is_none_or(|failure| failure.at.event < at.event && failure.rank.reach < at.event)
        {
            matcher.cx.fail(machine, start.place, origin, |_| Expected::Described("what this rule gives".into()));
        }
    }
    for answer in answers.iter() {
        let mut end = answer.end;
        end.bound.locals = if hides_locals { start.bound.locals } else { end.bound.locals };
        end.notes = start.notes.then(end.notes, &mut machine.search.store.maps);
        let mut held = Matcher::of(end, matcher.cx);
        for (&index, known) in holes.iter().zip(&answer.holes) {
            if let (&Value::Cell(cell), Some(known)) = (&invocation.arguments[index].1, *known) {
                hold_guess_against(&mut held, machine, known, origin, &mut |machine, matcher, follow| {
                    use_cell(matcher, machine, cell, false, follow, origin)
                })?;
            }
        }
        matcher.paths.extend(held.paths);
    }
    Ok(())
}

/// Whether a cell's value may be one of several.
fn is_chosen<'r>(machine: &Machine<'r>, cell: CellId) -> bool {
    let own = &machine.cells[cell];
    !matches!(own.progress, Progress::Built(_))
        && (own.facts().chooses || machine.rules.trees.is_some() || is_derived(machine, cell))
}

/// Whether a cell is a hole, or is made from other cells.
fn is_derived<'r>(machine: &Machine<'r>, cell: CellId) -> bool {
    match &machine.cells[cell].content {
        Content::Closure(closure) => closure.environment.values.iter().any(|(_, value)| match value {
            Value::Cell(other) => !matches!(machine.cells[*other].progress, Progress::Built(_)),
            _ => false,
        }),
        Content::Hole => true,
        Content::Open(_) | Content::Set(_) => false,
    }
}

fn takes_holes<'r>(machine: &Machine<'r>, invocation: &Invocation<'_>) -> bool {
    let (rules, summary) = (machine.rules, &machine.rules.summary);
    let template = rules.template(invocation.template);
    let copies_freely = rules.evaluation == Evaluation::ByName && summary.chooses && summary.copying.is_none();
    let is_worth_it = template.is_recursive && !template.is_built_in || rules.trees.is_some() && template.makes_calls;
    is_worth_it && !copies_freely && !machine.search.table.concrete.contains(&invocation.template)
}

/// Whether a running call has come round to itself without moving on, and passes content.
fn is_left_recursive<'r>(machine: &Machine<'r>, goal: &Goal) -> bool {
    machine.rules.trees.is_none()
        && goal.arguments.iter().any(|(_, passed)| passed.is_content())
        && machine.search.table.running.iter().rev().take(MAX_CYCLE).any(|running| goal.repeats(&running.goal))
}

/// Each level of a left recursion binds its content anew, and so would be a new goal. To make them one, all content
/// is left unknown, or else built, so that it compares by value. Gives the holes.
fn level_content<'r>(machine: &mut Machine<'r>, invocation: &Invocation<'_>) -> Res<SmallVec<[usize; 4]>> {
    let (template, mut holes) = (machine.rules.template(invocation.template), SmallVec::new());
    for (index, (name, value)) in invocation.arguments.iter().enumerate() {
        match *value {
            Value::Cell(_) if !template.parameters.contains(name) => {}
            Value::Cell(_) if takes_holes(machine, invocation) => holes.push(index),
            Value::Cell(cell) if !is_chosen(machine, cell) => match machine.force_if_ready(cell) {
                Err(stop) if stop.must_pass() => return Err(stop),
                // An error in the content is left for its first use.
                Ok(_) | Err(_) => {}
            },
            _ => {}
        }
    }
    Ok(holes)
}

/// The arguments to leave unknown: those of a recursion, which could otherwise be built up in endless ways.
fn holes_for<'r>(machine: &Machine<'r>, invocation: &Invocation<'_>) -> SmallVec<[usize; 4]> {
    let (rules, template) = (machine.rules, machine.rules.template(invocation.template));
    if !takes_holes(machine, invocation) {
        return SmallVec::new();
    }
    let is_hole = |(name, value): &(Name, Value)| match *value {
        Value::Cell(cell) if template.parameters.contains(name) && is_chosen(machine, cell) => {
            machine.search.branching.has_waiting() || rules.trees.is_some() || is_derived(machine, cell)
        }
        _ => false,
    };
    (0..invocation.arguments.len()).filter(|&index| is_hole(&invocation.arguments[index])).collect()
}

/// The goal for a call, less all that makes no difference to its answers, so that other calls can share it.
fn goal_of<'r>(
    machine: &Machine<'r>,
    invocation: &Invocation<'_>,
    holes: &[usize],
    start: Path,
    cx: &Context,
) -> Rc<Goal> {
    let in_focus = invocation
        .focus
        .node
        .as_list()
        .map_or_else(|| machine.youngest_cell(&Value::Node(invocation.focus.node)), |_| None);
    let around = machine.frames.surroundings().into_iter().flat_map(|around| around.values());
    let mut youngest = around.map(|value| machine.youngest_cell(value)).fold(in_focus, Option::max);
    let template = machine.rules.template(invocation.template);
    let taken = invocation
        .arguments
        .iter()
        .enumerate()
        .filter(|(_, (name, _))| template.is_built_in || template.parameters.contains(name));
    let passed = taken.map(|(index, (name, value))| match *value {
        Value::Cell(cell) if holes.contains(&index) => (*name, Passed::Hole(machine.cells[cell].textual)),
        Value::Cell(cell) if let Content::Set(set) = machine.cells[cell].content => (*name, Passed::Set(set)),
        Value::Cell(cell) if let Progress::Built(fragment) = &machine.cells[cell].progress => {
            let value = Value::Fragment(fragment.clone());
            youngest = youngest.max(machine.youngest_cell(&value));
            (*name, Passed::Value(value))
        }
        _ => {
            youngest = youngest.max(machine.youngest_cell(value));
            (*name, Passed::Value(value.clone()))
        }
    });
    let arguments = passed.collect();
    let scope = youngest.map_or(0, |cell| machine.cells[cell].serial);
    let mut path = Path { notes: Notes::default(), ..start };
    path.bound.locals = if scope == 0 { MapId::EMPTY } else { path.bound.locals };
    // The paper's rules share goals between equal subtrees of the output. Others keep positions, for better messages.
    let shares = machine.rules.trees.is_some() || cx.mode == Mode::Free;
    let tag = cx.tag.filter(|_| !shares || start.attributes.are_open());
    let cx = Context { end: if shares { 0 } else { cx.end }, floor: 0, tag, ..*cx };
    Rc::new(Goal {
        template: invocation.template,
        rule: invocation.rule,
        focus: *invocation.focus,
        mode: invocation.rule.map(|rule| rule.0).or(machine.frames.mode()).filter(|_| machine.rules.is_3_0),
        surroundings: machine.frames.surroundings().cloned(),
        arguments,
        scope,
        path,
        cx,
        follow: invocation.follow,
    })
}

/// Solves a goal that stands alone, with no call that has led to it.
pub(super) fn solve_alone(machine: &mut Machine<'_>, goal: &Rc<Goal>, cx: &Context) -> Res<Rc<[Answer]>> {
    let height = machine.cells.count();
    let hole = |(name, passed): &(Name, Passed)| {
        (*name, Value::Cell(machine.cells.add(Content::Hole, *passed == Passed::Hole(true), false, false)))
    };
    let arguments: Arguments = goal.arguments.iter().map(hole).collect();
    let Goal { template, rule, follow, .. } = **goal;
    let invocation = Invocation { template, rule, focus: &goal.focus, arguments: &arguments, follow };
    let answers = solve(machine, goal, &invocation, &Vec::from_iter(0..arguments.len()), cx);
    machine.cells.truncate(height);
    answers
}

/// The answers of a goal: from the table, or else by running its template until they stop growing.
fn solve<'r>(
    machine: &mut Machine<'r>,
    goal: &Rc<Goal>,
    invocation: &Invocation<'_>,
    holes: &[usize],
    cx: &Context,
) -> Res<Rc<[Answer]>> {
    let table = &mut machine.search.table;
    let depth = table.running.len();
    match table.goals.entry(goal.clone()) {
        std::collections::hash_map::Entry::Vacant(entry) => drop(entry.insert(Entry::Running(depth))),
        std::collections::hash_map::Entry::Occupied(entry) => match entry.get() {
            Entry::Solved(answers) => return Ok(answers.clone()),
            // A rule that calls itself without moving on gets the answers so far, and is run until they stop growing.
            &Entry::Running(outer) => {
                table.running[outer].has_met_itself = true;
                table.leant_on = Some(table.leant_on.map_or(outer, |other| other.min(outer)));
                return Ok(table.running[outer].answers.clone());
            }
        },
    }
    table.running.push(Running { goal: goal.clone(), answers: Rc::default(), has_met_itself: false });
    let (outer, scope_reads, steps) = (table.leant_on.take(), machine.search.scopes.reads(), machine.world.steps());
    let losses = machine.search.losses;
    let solved = loop {
        let restarts = Some(&mut machine.search.table.restarts).filter(|_| machine.rules.trees.is_some());
        let may_go_on = restarts.map_or(Ok(()), |restarts| restarts.go_down(depth, goal, cx));
        let answers = may_go_on.and_then(|()| find_answers(machine, goal.path, invocation, holes, cx));
        let running = &mut machine.search.table.running[depth];
        match answers {
            Ok(answers) if running.has_met_itself && answers.len() > running.answers.len() => running.answers = answers,
            answers => break answers,
        }
    };
    let table = &mut machine.search.table;
    table.running.pop();
    table.entries += u64::from(!solved.as_ref().is_err_and(|stop| matches!(**stop, Interrupt::TooDeep)));
    let leant_on = table.leant_on.filter(|&on| on < depth);
    table.leant_on = outer.into_iter().chain(leant_on).min();
    let is_kept = leant_on.is_none()
        && (machine.search.scopes.reads(), machine.search.losses) == (scope_reads, losses)
        && machine.world.steps() - steps > CHEAP_STEPS;
    match (&solved, table.goals.get_mut(goal)) {
        (Ok(answers), Some(entry)) if is_kept => *entry = Entry::Solved(answers.clone()),
        _ => drop(table.goals.remove(goal)),
    }
    machine.world.spend(if is_kept { ENTRY_STEPS } else { 8 }).and(solved)
}

/// Runs the template once, with a fresh hole for each of `holes`.
#[inline(never)]
fn find_answers<'r>(
    machine: &mut Machine<'r>,
    start: Path,
    invocation: &Invocation<'_>,
    holes: &[usize],
    cx: &Context,
) -> Res<Rc<[Answer]>> {
    let height = machine.cells.count();
    let by_name = machine.rules.evaluation == Evaluation::ByName && machine.rules.summary.chooses;
    let mut arguments = Arguments::from(invocation.arguments);
    for &index in holes {
        let textual = matches!(arguments[index].1, Value::Cell(cell) if machine.cells[cell].textual);
        arguments[index].1 = Value::Cell(machine.cells.add(Content::Hole, textual, by_name, false));
    }
    let mut matcher = Matcher::of(start, *cx);
    let entered = machine.enter(&Invocation { arguments: &arguments, ..*invocation }, &mut matcher);
    machine.cells.truncate(height);
    entered?;
    machine.world.spend(4 * matcher.paths.len())?;
    let store = &mut machine.search.store;
    let answer = |mut end: Path| {
        let keys = (height..height + holes.len()).map(|index| Key::Cell(CellId(index as u32)));
        let holes = keys.clone().map(|key| store.get(end.bound, key)).collect();
        end.bound = keys.fold(end.bound, |bound, key| store.set(bound, key, None));
        Answer { end, holes }
    };
    Ok(matcher.paths.into_iter().map(answer).collect())
}
