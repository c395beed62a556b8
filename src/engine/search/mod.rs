//! Membership: the target that holds what the rules give against the output's dag.
//!
//! A matcher carries a set of states, each a place in the output with the values chosen on the way there. Every
//! instruction turns that set into the next, so no answer depends on which option comes first. Without choice the set
//! has one state, and the rules are simply compared with the output as they run.

mod any_order;
mod assumptions;
mod attributes;
mod choices;
mod copies;
mod documents;
mod embedded;
mod failure;
mod goals;
mod hidden;
mod known;
mod maps;
mod markup;
mod mending;
mod mends;
mod nodes;
mod open_text;
mod place;
mod prefixes;
mod qualified;
mod release;
mod remarks;
mod rounds;
mod sequel;
mod sets;
mod settling;
mod spellings;
mod state;
mod stretches;
mod tuples;
mod uses;
mod width;
mod window;
mod witnesses;

use std::rc::Rc;

use documents::{Body, Subject};
pub use failure::{Expected, Failure, Position};
pub use mends::{Difference, Misplaced};
use state::{Matcher, Mode, State, States};

use super::calls::Invocation;
use super::machine::Machine;
use super::secondary::Destination;
use super::walk::{Job, Origin, Round, Target};
use crate::transducer::{Follow, Rhs, Site};
use crate::tree::DagId;
use crate::xpath::{Focus, Interrupt, Res};

#[derive(Default)]
pub(super) struct Search<'r> {
    store: known::Store,
    /// The bindings that XPath may read, while an instruction is run for one state alone.
    view: Option<known::Bound>,

    /// How many instances of by-name variables there have been.
    pub instances: u64,
    /// How many callers hold states of their own, to go on with once the present work is done.
    branching: usize,
    table: goals::Table,
    sets: sets::Sets,
    window: window::Window,
    secondaries: documents::Secondaries,
    /// How far the comparison of a document last got: to its end, or to where an error stopped it.
    reach: u64,
    assumptions: assumptions::Assumptions<'r>,
    /// The failure that got furthest.
    failure: Option<Failure>,
    mends: mends::Mends,
    /// Why an attribute of the open element has the wrong value, should nothing replace it.
    attribute_faults: Vec<Failure>,
    /// Set while a value that was chosen earlier is being compared.
    clash: Option<failure::Clash>,

    /// How often the value of `xsi:type` has been read in the result's scope.
    scope_reads: u64,
    prefixes: qualified::Meanings,
    losses: known::Losses,
    /// A parameter or a result has been guessed from a use that may hide whitespace.
    guesses_hide_whitespace: bool,
    /// How many of the result's scopes are outside the value that is being matched.
    scopes_around_value: Option<usize>,
    /// A path that could not be followed to its end, and why.
    doubt: Option<(Origin, String)>,
    /// An error on a path that had others beside it.
    fault: Option<Box<Interrupt>>,
    /// Why the last output that was being built came to nothing.
    pub dead_end: Option<(Origin, Expected)>,
}

/// The result of the search.
#[derive(Debug)]
pub enum Answer {
    /// With the branches of the rules that were used, if coverage was asked for.
    Member(Vec<u32>),
    NotMember(Option<Box<Failure>>),
    Unknown(Site, String),
}

impl<'r> Machine<'r> {
    /// Is the list `output` of the machine's dag one that the rules give? `depth` is that of its records, if more
    /// of them are still to come.
    pub fn decide(&mut self, output: DagId, depth: Option<usize>) -> Res<Answer> {
        self.search.window.open(depth);
        self.search.sets.output = Some(output);
        let (focus, subject, origin) = (self.root_focus(), self.principal(output), self.root_origin());
        let body = Body::Rules(Job::new(&self.rules.start, &focus, Follow::End));
        let ends = self.hold_document(State::at(output), subject, body, origin)?;
        self.conclude(ends, origin)
    }

    /// Is `output` the list `only`, which is all that the rules give?
    pub fn compare(&mut self, only: DagId, output: DagId) -> Res<Answer> {
        if only == output {
            return Ok(Answer::Member(Vec::new()));
        }
        let (origin, subject) = (self.root_origin(), self.principal(output));
        let ends = self.hold_list(State::at(output), subject, origin, |machine, matcher, _| {
            let nodes: Vec<DagId> = machine.dag.siblings(only).collect();
            nodes.into_iter().try_for_each(|node| {
                if matcher.is_dead() { Ok(()) } else { machine.copy_dag_tree(node, origin, matcher) }
            })
        })?;
        self.conclude(ends, origin)
    }

    fn principal(&self, list: DagId) -> Subject<'r> {
        Subject { number: 0, list, output: &self.rules.output }
    }

    /// Checks what is left to check once the whole output has been given.
    fn conclude(&mut self, states: States, origin: Origin) -> Res<Answer> {
        let reached = self.search.reach;
        let mut matcher =
            Matcher { states, cx: state::Context::list(reached, self.setup.form.leeway, self.setup.form.leeway) };
        if !matcher.is_dead() {
            self.evaluate_strict_globals()?;
            matcher.release_globals(self, Origin { site: self.rules.start.site, ..origin })?;
            matcher.require_right_secondaries(self);
        }
        self.note_cheapest(&matcher.states);
        self.answer(matcher.states)
    }

    fn root_origin(&mut self) -> Origin {
        Origin { site: self.root_site(), node: self.root }
    }

    /// The rule that the output as a whole comes from.
    fn root_site(&mut self) -> Site {
        let state = self.rules.start.call().and_then(|call| call.state()).filter(|_| self.root.as_list().is_none());
        let template = state.and_then(|state| self.template_for(state, self.root, 0..u32::MAX).ok().flatten());
        template.map_or(self.rules.start.site, |template| self.rules.template(template).site)
    }

    /// Under call by value a global that has no value fails everything, used or not. One that writes documents does
    /// so, used or not.
    pub(super) fn evaluate_strict_globals(&mut self) -> Res<()> {
        let (strict, writes) = (self.rules.summary.strict, self.rules.summary.writes_documents);
        let matters = |body: &Rhs| strict && body.facts.may_fail || body.facts.writes_documents;
        for (index, global) in self.rules.globals.iter().enumerate().filter(|_| strict || writes) {
            if global.binding.content().is_some_and(matters) {
                self.global(index)?;
            }
        }
        Ok(())
    }

    fn answer(&mut self, states: States) -> Res<Answer> {
        let start = self.rules.start.site;
        let is_belied =
            |state: &State| self.world.guesses.are_belied(|mark| self.search.store.text_of(state.bound, mark));
        let sure: Vec<&State> =
            states.iter().filter(|state| state.notes.doubt.is_none() && !is_belied(state)).collect();
        if !sure.is_empty() {
            let mut used: Vec<u32> = sure
                .iter()
                .flat_map(|state| self.search.store.maps.entries(state.notes.used))
                .map(|entry| entry.0 - 1)
                .collect();
            used.sort_unstable();
            used.dedup();
            return Ok(Answer::Member(used));
        }
        if self.search.window.starved {
            return Interrupt::NeedsWhole.raise();
        }
        if let Some(fault) = self.search.fault.take() {
            return Err(fault);
        }
        let on_ids = "the rules compare a generated id with other text, and the outcome depends on what the id is";
        Ok(match (states.first(), self.search.doubt.take()) {
            (Some(state), _) => match state.notes.doubt {
                Some(site) => Answer::Unknown(site.get() - 1, failure::UNSETTLED.into()),
                None => Answer::Unknown(start, on_ids.into()),
            },
            (None, Some((origin, why))) => Answer::Unknown(origin.site, why),
            (None, None) if self.world.guesses.are_doubtful => Answer::Unknown(start, on_ids.into()),
            (None, None) => Answer::NotMember(self.search.failure.take().map(Box::new)),
        })
    }

    /// Why the last output that was being generated came to nothing.
    pub fn dead_end(&mut self) -> Option<(Site, Expected)> {
        self.search.dead_end.take().map(|(origin, why)| (origin.site, why))
    }

    /// The position in the output at which the rules were in error.
    pub fn reach(&self) -> u64 {
        self.search.reach
    }

    /// What a run for further differences has found.
    pub fn take_differences(&mut self) -> Vec<Difference> {
        std::mem::take(&mut self.search.mends).into_differences()
    }

    pub fn table_entries(&self) -> u64 {
        self.search.table.entries
    }
}

impl<'r> Target<'r> for Matcher {
    type Loop = Option<Box<rounds::Retired>>;

    const STREAMS: bool = true;

    #[inline]
    fn is_dead(&self) -> bool {
        self.states.is_empty() && !self.cx.is_listening
    }

    #[inline]
    fn produce(&mut self, machine: &mut Machine<'r>, job: Job<'_, 'r>) -> Res<()> {
        machine.produce(job, self)
    }

    fn nothing(
        &mut self,
        machine: &mut Machine<'r>,
        origin: Origin,
        why: impl FnOnce(&Machine<'r>) -> Expected,
    ) -> Res<()> {
        if let Some(furthest) = self.states.iter().max_by_key(|state| self.cx.position(machine, state.place)) {
            self.cx.fail(machine, furthest.place, origin, why);
        }
        self.states.clear();
        self.stop_listening();
        Ok(())
    }

    fn resolve(&mut self, machine: &mut Machine<'r>, job: Job<'_, 'r>, _: Box<Interrupt>) -> Res<()> {
        self.stop_listening();
        self.split(machine, |machine, one| one.run_settled(machine, job))
    }

    fn release(&mut self, machine: &mut Machine<'r>, mark: usize, origin: Origin) -> Res<()> {
        if self.cx.is_listening { Ok(()) } else { self.release_locals(machine, mark, origin) }
    }

    #[inline]
    fn enter(&mut self, machine: &mut Machine<'r>, invocation: &Invocation<'_>) -> Res<()> {
        if machine.rules.summary.tables && !self.cx.is_listening && !self.cx.is_mending() {
            self.enter_tabled(machine, invocation)
        } else {
            machine.enter(invocation, self)
        }
    }

    #[inline]
    fn round(
        &mut self,
        machine: &mut Machine<'r>,
        retired: &mut Self::Loop,
        round: (Round<'r>, &Focus),
        mut body: impl FnMut(&mut Machine<'r>, &mut Self) -> Res<()>,
    ) -> Res<()> {
        if self.cx.mends {
            self.stop_mending_if_optional(machine, round);
        }
        if self.states.len() > rounds::CROWD || retired.is_some() {
            self.crowded_round(machine, retired, round, &mut body)
        } else if self.is_at_records(machine) {
            self.streamed_round(machine, &mut body)
        } else {
            body(machine, self)
        }
    }

    #[inline]
    fn is_spent(&self, retired: &Self::Loop) -> bool {
        self.is_dead() && retired.is_none()
    }

    #[inline]
    fn end_loop(&mut self, machine: &mut Machine<'r>, retired: Self::Loop) -> Res<()> {
        if let Some(retired) = retired {
            self.recall(*retired);
        }
        if self.is_at_records(machine) { self.look_past_records(machine) } else { Ok(()) }
    }

    fn unsettled(&mut self, machine: &mut Machine<'r>, _: Box<Interrupt>, origin: Origin) -> Res<()> {
        if !self.stop_listening() {
            machine.give_up(origin, "which template applies here depends on a value that is not settled");
        }
        self.states.clear();
        Ok(())
    }

    fn secondary(&mut self, machine: &mut Machine<'r>, destination: Rc<Destination>, body: Job<'_, 'r>) -> Res<()> {
        if self.cx.is_listening {
            return Ok(());
        }
        self.match_secondary(machine, &destination, Body::Rules(body), body.origin())
    }

    fn note_branch(&mut self, machine: &mut Machine<'r>, branch: u32) {
        for state in self.states.iter_mut().filter(|_| self.cx.mode != Mode::Free || self.cx.results.is_some()) {
            state.notes.used = machine.search.store.maps.insert(state.notes.used, branch, 0);
        }
    }
}
