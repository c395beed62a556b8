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
mod failure;
mod goals;
mod html;
mod known;
mod maps;
mod markup;
mod nodes;
mod open_text;
mod place;
mod qualified;
mod release;
mod remarks;
mod rounds;
mod sets;
mod settling;
mod state;
mod stretches;
mod tuples;
mod uses;
mod width;
mod window;
mod witnesses;

pub use failure::{Expected, Failure, Position};
use state::{Context, Matcher, Mode, State, States};

use super::calls::Invocation;
use super::machine::{Format, Machine};
use super::walk::{Job, Origin, Round, Target};
use crate::Whitespace;
use crate::transducer::{Follow, Site};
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
    assumptions: assumptions::Assumptions<'r>,
    /// The failure that got furthest.
    failure: Option<Failure>,
    /// Why an attribute of the open element has the wrong value, should nothing replace it.
    attribute_faults: Vec<Failure>,
    /// Set while a value that was chosen earlier is being compared.
    clash: Option<failure::Clash>,

    /// How often the value of `xsi:type` has been read in the result's scope.
    scope_reads: u64,
    prefixes: qualified::Meanings,
    losses: known::Losses,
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
        self.hold(output, |machine, job, matcher| machine.walk(job, matcher))
    }

    /// Is `output` the list `only`, which is all that the rules give?
    pub fn compare(&mut self, only: DagId, output: DagId) -> Res<Answer> {
        if only == output {
            return Ok(Answer::Member(Vec::new()));
        }
        self.hold(output, |machine, job, matcher| {
            let nodes: Vec<DagId> = machine.dag.siblings(only).collect();
            nodes.into_iter().try_for_each(|node| {
                if matcher.is_dead() { Ok(()) } else { machine.copy_dag_tree(node, job.origin(), matcher) }
            })
        })
    }

    /// Holds what `give` gives against the whole output.
    fn hold(
        &mut self,
        output: DagId,
        give: impl FnOnce(&mut Self, Job<'_, 'r>, &mut Matcher) -> Res<()>,
    ) -> Res<Answer> {
        let format = self.setup.format;
        let spacing = if matches!(format, Format::Xml | Format::Xhtml | Format::Html) {
            Whitespace::Ignore
        } else {
            self.setup.whitespace
        };
        let spacing = if self.setup.whitespace == Whitespace::Collapse { Whitespace::Collapse } else { spacing };
        let context = Context {
            chain: 0,
            mode: if format == Format::Text { Mode::Flat } else { Mode::Nodes },
            ..Context::list(self.dag.node(output).events.into(), spacing, self.setup.whitespace)
        };
        let mut matcher = Matcher::of(State::at(output), context);
        // A serializer, like an editor, ends a file with a line end.
        let ends_line = matches!(format, Format::Fragment | Format::Html);
        let focus = self.root_focus();
        let job = Job::new(&self.rules.start, &focus, if ends_line { Follow::Anything } else { Follow::End });
        give(self, job, &mut matcher)?;
        if ends_line {
            let after_line_end = |state: &State| {
                let place = self.advance(state.place, "\n", spacing).ok();
                place
                    .filter(|place| self.settle(*place, spacing) == Some(DagId::NIL))
                    .map(|place| State { place, ..*state })
            };
            matcher.states.iter_mut().for_each(|state| *state = after_line_end(state).unwrap_or(*state));
        }
        let origin = Origin { site: self.root_site(), node: self.root };
        matcher.expect_end(self, origin);
        if !matcher.is_dead() {
            self.evaluate_strict_globals()?;
            matcher.release_globals(self, job.origin())?;
        }
        self.answer(matcher.states)
    }

    /// The rule that the output as a whole comes from.
    fn root_site(&mut self) -> Site {
        let state = self.rules.start.call().and_then(|call| call.state()).filter(|_| self.root.as_list().is_none());
        let template = state.and_then(|state| self.template_for(state, self.root, 0..u32::MAX).ok().flatten());
        template.map_or(self.rules.start.site, |template| self.rules.template(template).site)
    }

    /// Under call by value a global that has no value fails everything, used or not.
    pub(super) fn evaluate_strict_globals(&mut self) -> Res<()> {
        for (index, global) in self.rules.globals.iter().enumerate().filter(|_| self.rules.summary.strict) {
            if global.binding.content().is_some_and(|body| body.facts.may_fail) {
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

    pub fn table_entries(&self) -> u64 {
        self.search.table.entries
    }
}

impl<'r> Target<'r> for Matcher {
    type Loop = Option<Box<rounds::Retired>>;

    const STREAMS: bool = true;

    #[inline]
    fn is_dead(&self) -> bool {
        self.states.is_empty()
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
        Ok(())
    }

    fn resolve(&mut self, machine: &mut Machine<'r>, job: Job<'_, 'r>, _: Box<Interrupt>) -> Res<()> {
        self.split(machine, |machine, one| one.run_settled(machine, job))
    }

    fn release(&mut self, machine: &mut Machine<'r>, mark: usize, origin: Origin) -> Res<()> {
        self.release_locals(machine, mark, origin)
    }

    #[inline]
    fn enter(&mut self, machine: &mut Machine<'r>, invocation: &Invocation<'_>) -> Res<()> {
        if machine.rules.summary.tables {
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
        self.states.is_empty() && retired.is_none()
    }

    #[inline]
    fn end_loop(&mut self, machine: &mut Machine<'r>, retired: Self::Loop) -> Res<()> {
        if let Some(retired) = retired {
            self.recall(*retired);
        }
        if self.is_at_records(machine) { self.look_past_records(machine) } else { Ok(()) }
    }

    fn unsettled(&mut self, machine: &mut Machine<'r>, _: Box<Interrupt>, origin: Origin) -> Res<()> {
        machine.give_up(origin, "which template applies here depends on a value that is not settled");
        self.states.clear();
        Ok(())
    }

    fn note_branch(&mut self, machine: &mut Machine<'r>, branch: u32) {
        for state in self.states.iter_mut().filter(|_| self.cx.mode != Mode::Free || self.cx.results.is_some()) {
            state.notes.used = machine.search.store.maps.insert(state.notes.used, branch, 0);
        }
    }
}
