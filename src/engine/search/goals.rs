//! The paper's table, filled on demand. A goal is a rule at an input node and a place in the output; its answers are
//! the places where it can end, each with what its parameters must be.
//!
//! A chosen argument is not part of the goal. Its parameter is a *hole* that the uses bind, and the caller holds the
//! argument against that. So the number of goals does not depend on how the arguments came about.

use std::rc::Rc;

use ahash::{AHashMap, AHashSet};
use smallvec::SmallVec;

use super::Search;
use super::failure::Expected;
use super::known::{Key, KnownId};
use super::maps::MapId;
use super::state::{Context, Matcher, Mode, Notes, State};
use crate::engine::calls::{Arguments, Invocation};
use crate::engine::cells::{Content, Progress};
use crate::engine::machine::Machine;
use crate::engine::walk::Origin;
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

#[derive(Clone, PartialEq, Eq, Hash)]
struct Goal {
    template: TemplateId,
    rule: Option<(StateId, TemplateId)>,
    focus: Focus,
    arguments: SmallVec<[(Name, Passed); 2]>,
    /// The serial of the youngest cell that the callee can reach.
    scope: u64,
    state: State,
    cx: Context,
    follow: Follow,
}

impl Goal {
    /// Whether it is the same call as `other` at the same place, if perhaps with other content for its parameters.
    fn repeats(&self, other: &Goal) -> bool {
        let is_alike = |((name, own), (other_name, other)): (&(Name, Passed), &(Name, Passed))| {
            name == other_name && (own == other || own.is_content() && other.is_content())
        };
        (self.template, self.focus, self.state.place) == (other.template, other.focus, other.state.place)
            && self.arguments.iter().zip(&other.arguments).all(is_alike)
    }
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Answer {
    end: State,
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

#[derive(Default)]
pub struct Table {
    goals: AHashMap<Rc<Goal>, Entry>,
    running: Vec<Running>,
    /// The outermost running goal that the present one has leant on.
    leant_on: Option<usize>,
    /// The templates that look into their parameters, and so get no holes.
    concrete: AHashSet<TemplateId>,
    pub entries: u64,
}

impl Search<'_> {
    /// Drops the answers, which refer to nodes that are about to go.
    pub fn forget_goals(&mut self) {
        if self.table.goals.len() > self.table.running.len() {
            self.table.goals.retain(|_, entry| matches!(entry, Entry::Running(_)));
        }
    }
}

impl Matcher {
    #[inline(never)]
    pub(super) fn enter_tabled<'r>(&mut self, machine: &mut Machine<'r>, invocation: &Invocation<'_>) -> Res<()> {
        let template = machine.rules.template(invocation.template);
        machine.pass_as_sets(invocation.arguments, &self.cx)?;
        let holes = machine.holes_for(invocation);
        let has_cells = invocation
            .arguments
            .iter()
            .any(|(_, value)| matches!(value, Value::Cell(cell) if machine.is_chosen(*cell)));
        let is_searching = machine.search.branching > 0 && (template.body.facts.chooses || has_cells);
        let is_tiny = |node: Node| machine.world.forest.tree(node).end(node.index) - node.index <= TINY_SUBTREE;
        let is_shallow = !template.makes_calls || template.only_descends && is_tiny(invocation.focus.node);
        if holes.is_empty() && (is_shallow || !is_searching && machine.rules.trees.is_none()) {
            return machine.enter(invocation, self);
        }
        let (starts, mark) = (self.states.clone(), machine.cells.count());
        let result = self.split(machine, |machine, one| one.solve_call(machine, invocation, &holes));
        match result {
            Err(interrupt) if matches!(*interrupt, Interrupt::Concrete(hole) if hole.is_since(mark)) => {
                machine.search.table.concrete.insert(invocation.template);
                self.states = starts;
                self.enter_tabled(machine, invocation)
            }
            result => result,
        }
    }

    /// For one state. `holes` are the indexes of the arguments that are left unknown.
    fn solve_call<'r>(&mut self, machine: &mut Machine<'r>, invocation: &Invocation<'_>, holes: &[usize]) -> Res<()> {
        let Some(start) = self.states.pop() else { return Ok(()) };
        let (mut goal, mut holes) = (machine.goal(invocation, holes, start, &self.cx), holes);
        let widened;
        if machine.is_left_recursive(&goal) {
            widened = machine.level_content(invocation)?;
            (goal, holes) = (machine.goal(invocation, &widened, start, &self.cx), &widened);
        }
        let (answers, hides_locals) = (machine.solve(&goal, invocation, holes, &self.cx)?, goal.scope == 0);
        let origin = Origin { site: machine.rules.template(invocation.template).site, node: invocation.focus.node };
        if answers.is_empty() && self.cx.mode != Mode::Free && !self.cx.quiet {
            // The failure was recorded where the goal was first met, which may have been another copy of this subtree.
            let at = self.cx.position(machine, start.place);
            if machine
                .search
                .failure
                .as_ref()
                .is_none_or(|failure| failure.at.event < at.event && failure.rank.reach < at.event)
            {
                self.cx.fail(machine, start.place, origin, |_| Expected::Described("what this rule gives".into()));
            }
        }
        for answer in answers.iter() {
            let mut end = answer.end;
            end.bound.locals = if hides_locals { start.bound.locals } else { end.bound.locals };
            end.notes = start.notes.then(end.notes, &mut machine.search.store.maps);
            let mut held = Matcher::of(end, self.cx);
            for (&index, known) in holes.iter().zip(&answer.holes) {
                if let (&Value::Cell(cell), Some(known)) = (&invocation.arguments[index].1, *known) {
                    held.hold_guess_against(machine, known, origin, &mut |machine, matcher, follow| {
                        matcher.use_cell(machine, cell, false, follow, origin)
                    })?;
                }
            }
            self.states.extend(held.states);
        }
        Ok(())
    }
}

impl<'r> Machine<'r> {
    /// Whether a cell's value may be one of several.
    fn is_chosen(&self, cell: CellId) -> bool {
        let own = &self.cells[cell];
        !matches!(own.progress, Progress::Built(_))
            && (own.facts().chooses || self.rules.trees.is_some() || self.is_derived(cell))
    }

    /// Whether a cell is a hole, or is made from other cells.
    fn is_derived(&self, cell: CellId) -> bool {
        match &self.cells[cell].content {
            Content::Closure(closure) => closure.environment.values.iter().any(|(_, value)| match value {
                Value::Cell(other) => !matches!(self.cells[*other].progress, Progress::Built(_)),
                _ => false,
            }),
            Content::Hole => true,
            Content::Open(_) | Content::Set(_) => false,
        }
    }

    fn takes_holes(&self, invocation: &Invocation<'_>) -> bool {
        let (rules, summary) = (self.rules, &self.rules.summary);
        let template = rules.template(invocation.template);
        let copies_freely = rules.evaluation == Evaluation::ByName && summary.chooses && summary.copying.is_none();
        let is_worth_it =
            template.is_recursive && !template.is_built_in || rules.trees.is_some() && template.makes_calls;
        is_worth_it && !copies_freely && !self.search.table.concrete.contains(&invocation.template)
    }

    /// Whether a running call has come round to itself without moving on, and passes content.
    fn is_left_recursive(&self, goal: &Goal) -> bool {
        self.rules.trees.is_none()
            && goal.arguments.iter().any(|(_, passed)| passed.is_content())
            && self.search.table.running.iter().rev().take(MAX_CYCLE).any(|running| goal.repeats(&running.goal))
    }

    /// Each level of a left recursion binds its content anew, and so would be a new goal. To make them one, all content
    /// is left unknown, or else built, so that it compares by value. Gives the holes.
    fn level_content(&mut self, invocation: &Invocation<'_>) -> Res<SmallVec<[usize; 4]>> {
        let (template, mut holes) = (self.rules.template(invocation.template), SmallVec::new());
        for (index, (name, value)) in invocation.arguments.iter().enumerate() {
            match *value {
                Value::Cell(_) if !template.parameters.contains(name) => {}
                Value::Cell(_) if self.takes_holes(invocation) => holes.push(index),
                Value::Cell(cell) if !self.is_chosen(cell) => match self.force_if_ready(cell) {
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
    fn holes_for(&self, invocation: &Invocation<'_>) -> SmallVec<[usize; 4]> {
        let (rules, template) = (self.rules, self.rules.template(invocation.template));
        if !self.takes_holes(invocation) {
            return SmallVec::new();
        }
        let is_hole = |(name, value): &(Name, Value)| match *value {
            Value::Cell(cell) if template.parameters.contains(name) && self.is_chosen(cell) => {
                self.search.branching > 0 || rules.trees.is_some() || self.is_derived(cell)
            }
            _ => false,
        };
        (0..invocation.arguments.len()).filter(|&index| is_hole(&invocation.arguments[index])).collect()
    }

    fn goal(&self, invocation: &Invocation<'_>, holes: &[usize], start: State, cx: &Context) -> Rc<Goal> {
        let in_focus = invocation
            .focus
            .node
            .as_list()
            .map_or_else(|| self.youngest_cell(&Value::Node(invocation.focus.node)), |_| None);
        let mut youngest = in_focus;
        let template = self.rules.template(invocation.template);
        let taken = invocation
            .arguments
            .iter()
            .enumerate()
            .filter(|(_, (name, _))| template.is_built_in || template.parameters.contains(name));
        let passed = taken.map(|(index, (name, value))| match *value {
            Value::Cell(cell) if holes.contains(&index) => (*name, Passed::Hole(self.cells[cell].textual)),
            Value::Cell(cell) if let Content::Set(set) = self.cells[cell].content => (*name, Passed::Set(set)),
            Value::Cell(cell) if let Progress::Built(fragment) = &self.cells[cell].progress => {
                let value = Value::Fragment(fragment.clone());
                youngest = youngest.max(self.youngest_cell(&value));
                (*name, Passed::Value(value))
            }
            _ => {
                youngest = youngest.max(self.youngest_cell(value));
                (*name, Passed::Value(value.clone()))
            }
        });
        let arguments = passed.collect();
        let scope = youngest.map_or(0, |cell| self.cells[cell].serial);
        let mut state = State { notes: Notes::default(), ..start };
        state.bound.locals = if scope == 0 { MapId::EMPTY } else { state.bound.locals };
        // The paper's rules share goals between equal subtrees of the output. Others keep positions, for better messages.
        let shares = self.rules.trees.is_some() || cx.mode == Mode::Free;
        let tag = cx.tag.filter(|_| !shares || start.attributes.are_open());
        let cx = Context { end: if shares { 0 } else { cx.end }, floor: 0, tag, ..*cx };
        Rc::new(Goal {
            template: invocation.template,
            rule: invocation.rule,
            focus: *invocation.focus,
            arguments,
            scope,
            state,
            cx,
            follow: invocation.follow,
        })
    }

    fn solve(
        &mut self,
        goal: &Rc<Goal>,
        invocation: &Invocation<'_>,
        holes: &[usize],
        cx: &Context,
    ) -> Res<Rc<[Answer]>> {
        let table = &mut self.search.table;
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
        table.entries += 1;
        table.running.push(Running { goal: goal.clone(), answers: Rc::default(), has_met_itself: false });
        let (outer, scope_reads, steps) = (table.leant_on.take(), self.search.scope_reads, self.world.steps());
        let losses = self.search.losses;
        let solved = loop {
            let answers = self.answers(goal.state, invocation, holes, cx);
            let running = &mut self.search.table.running[depth];
            match answers {
                Ok(answers) if running.has_met_itself && answers.len() > running.answers.len() => {
                    running.answers = answers
                }
                answers => break answers,
            }
        };
        let table = &mut self.search.table;
        table.running.pop();
        let leant_on = table.leant_on.filter(|&on| on < depth);
        table.leant_on = outer.into_iter().chain(leant_on).min();
        let is_kept = leant_on.is_none()
            && (self.search.scope_reads, self.search.losses) == (scope_reads, losses)
            && self.world.steps() - steps > CHEAP_STEPS;
        match (&solved, table.goals.get_mut(goal)) {
            (Ok(answers), Some(entry)) if is_kept => *entry = Entry::Solved(answers.clone()),
            _ => drop(table.goals.remove(goal)),
        }
        self.world.spend(if is_kept { ENTRY_STEPS } else { 8 }).and(solved)
    }

    #[inline(never)]
    fn answers(
        &mut self,
        start: State,
        invocation: &Invocation<'_>,
        holes: &[usize],
        cx: &Context,
    ) -> Res<Rc<[Answer]>> {
        let mark = self.cells.count();
        let by_name = self.rules.evaluation == Evaluation::ByName && self.rules.summary.chooses;
        let mut arguments = Arguments::from(invocation.arguments);
        for &index in holes {
            let textual = matches!(arguments[index].1, Value::Cell(cell) if self.cells[cell].textual);
            arguments[index].1 = Value::Cell(self.cells.add(Content::Hole, textual, by_name, false));
        }
        let mut matcher = Matcher::of(start, *cx);
        let entered = self.enter(&Invocation { arguments: &arguments, ..*invocation }, &mut matcher);
        self.cells.truncate(mark);
        entered?;
        self.world.spend(4 * matcher.states.len())?;
        let store = &mut self.search.store;
        let answer = |mut end: State| {
            let keys = (mark..mark + holes.len()).map(|index| Key::Cell(CellId(index as u32)));
            let holes = keys.clone().map(|key| store.get(end.bound, key)).collect();
            end.bound = keys.fold(end.bound, |bound, key| store.set(bound, key, None));
            Answer { end, holes }
        };
        Ok(matcher.states.into_iter().map(answer).collect())
    }
}
