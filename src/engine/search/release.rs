//! Holding a definition against what its uses found, and what is left to check when a cell ends.

use super::known::{Key, Known, KnownId};
use super::place::Place;
use super::state::{Context, Matcher, Mode, State, States, Within};
use super::uses::Use;
use crate::engine::cells::{Content, Progress};
use crate::engine::machine::Machine;
use crate::engine::walk::{Origin, Target};
use crate::read::Name;
use crate::transducer::Follow;
use crate::tree::{DagId, Head};
use crate::xpath::{CellId, Fragment, Res};

/// Something that gives nodes or text to a matcher.
pub(super) type Definition<'a, 'r> = dyn FnMut(&mut Machine<'r>, &mut Matcher, Follow) -> Res<()> + 'a;

impl Matcher {
    /// Keeps the states in which `work` gives anything at all.
    pub(super) fn freely<'r>(
        &mut self,
        machine: &mut Machine<'r>,
        mut work: impl FnMut(&mut Machine<'r>, &mut Matcher) -> Res<()>,
    ) -> Res<()> {
        self.split(machine, |machine, one| {
            let (start, outer) = (one.states[0], one.cx);
            let reached = outer.position(machine, start.place).event;
            *one = Matcher::of(start.moved(Place::before(DagId::NIL)), outer.aside(reached, Within::List, Mode::Free));
            work(machine, one)?;
            one.states.iter_mut().for_each(|end| *end = start.with_choices_of(end));
            Ok(())
        })
    }

    /// Keeps the states in which `definition` can give what `known` says of it.
    pub(super) fn hold_against<'r>(
        &mut self,
        machine: &mut Machine<'r>,
        known: KnownId,
        origin: Origin,
        definition: &mut Definition<'_, 'r>,
    ) -> Res<()> {
        if let Known::List(uses) = machine.search.store.known(known).0 {
            return uses
                .clone()
                .iter()
                .flatten()
                .try_for_each(|&one| self.hold_against(machine, one, origin, definition));
        }
        self.split(machine, |machine, one| {
            let (start, outer) = (one.states[0], one.cx);
            one.states = machine.giving(start, outer, known, origin, definition)?;
            one.states.iter_mut().for_each(|end| *end = start.with_choices_of(end));
            Ok(())
        })
    }

    /// The same for a guess that was made before the definition was at hand. It has stood for every use, so it is
    /// unsure if the definition gives something that another use may show otherwise.
    pub(super) fn hold_guess_against<'r>(
        &mut self,
        machine: &mut Machine<'r>,
        guess: KnownId,
        origin: Origin,
        definition: &mut Definition<'_, 'r>,
    ) -> Res<()> {
        let losses = machine.search.losses;
        let starts = if machine.search.guesses_hide_whitespace { self.states.clone() } else { States::new() };
        let result = machine.matching_value(|machine| self.hold_against(machine, guess, origin, definition));
        if machine.search.losses.nodes != losses.nodes {
            machine.give_up(origin, "what this value stands for depends on where it is copied to");
            self.states.clear();
        }
        result?;
        if self.is_dead() {
            for start in starts {
                self.states.extend(machine.giving_but_for_hidden(start, &self.cx, guess, origin, definition)?);
            }
        }
        Ok(())
    }

    pub(super) fn release_locals(&mut self, machine: &mut Machine<'_>, mark: usize, origin: Origin) -> Res<()> {
        for cell in (mark..machine.cells.count()).rev().map(|index| CellId(index as u32)) {
            if self.is_dead() {
                break;
            }
            self.check_ending(machine, cell, origin)?;
            if self.states.iter().any(|state| state.bound.locals != Default::default()) {
                let keys = [Key::Cell(cell), Key::Way(cell)].into_iter();
                for key in
                    keys.chain(machine.cells[cell].assumptions.iter().map(|&index| Key::Assumption(index, false)))
                {
                    self.states
                        .iter_mut()
                        .for_each(|state| state.bound = machine.search.store.set(state.bound, key, None));
                }
                machine.merge(&mut self.states)?;
            }
        }
        Ok(())
    }

    pub(super) fn release_globals(&mut self, machine: &mut Machine<'_>, origin: Origin) -> Res<()> {
        machine.cells.global_ids().rev().try_for_each(|cell| self.check_ending(machine, cell, origin))
    }

    fn check_ending<'r>(&mut self, machine: &mut Machine<'r>, cell: CellId, origin: Origin) -> Res<()> {
        if !machine.cells[cell].assumptions.is_empty() {
            self.split(machine, |machine, one| one.verify_assumptions(machine, cell, origin))?;
        }
        let mut owes_documents = false;
        if machine.may_write(cell) && !self.is_dead() {
            let documents = machine.documents_of(cell)?;
            owes_documents = documents.is_none();
            self.match_written(machine, &documents.unwrap_or_default())?;
        }
        let own = &machine.cells[cell];
        let is_unbuilt = matches!(own.content, Content::Closure(_)) && !matches!(own.progress, Progress::Built(_));
        let summary = &machine.rules.summary;
        let needs_value = summary.strict && own.facts().may_fail || summary.fails_lazily && own.is_required;
        if !(is_unbuilt && needs_value || owes_documents) {
            return Ok(());
        }
        // A use has shown that there is a value, and has checked its documents. One that did not note itself cannot say
        // so for other states.
        self.split(machine, |machine, one| {
            if machine.search.store.get(one.states[0].bound, Key::Cell(cell)).is_some() {
                return Ok(());
            }
            one.freely(machine, |machine, free| {
                free.run_definition(machine, Use { cell, is_flat: false, follow: Follow::End, origin })
            })
        })
    }
}

impl<'r> Machine<'r> {
    /// The states, from `start`'s choices on, in which `definition` gives what `known` says.
    fn giving(
        &mut self,
        start: State,
        outer: Context,
        known: KnownId,
        origin: Origin,
        definition: &mut Definition<'_, 'r>,
    ) -> Res<States> {
        let (known, at) = self.search.store.known(known);
        let known = known.clone();
        let floor = outer.floor.max(outer.position(self, start.place).event);
        let aside = |end, within, mode| Context { floor, is_in_value: true, ..outer.aside(end, within, mode) };
        let within = at.attribute.map_or(Within::List, Within::Value);
        let (from, to, settles, cx) = match known {
            Known::Text(text) => (
                Place::in_text(self.dag.intern_text(&text)),
                DagId::NIL.into(),
                true,
                aside(at.event, within, Mode::Flat),
            ),
            Known::Value(Fragment::Text(text)) => {
                let head = Head::Text(self.dag.intern_text(&text));
                let list = if text.is_empty() { DagId::NIL } else { self.dag.cons(head, DagId::NIL, DagId::NIL) };
                (
                    Place::before(list),
                    DagId::NIL.into(),
                    true,
                    aside(at.event + u64::from(!text.is_empty()), Within::List, Mode::Nodes),
                )
            }
            Known::Stretch(stretch) => {
                let events = if stretch.from.is_in_list() { self.dag.node(stretch.from.node).events } else { 0 };
                let within = if stretch.from.is_in_list() {
                    Within::List
                } else {
                    Within::Value(at.attribute.unwrap_or(Name::NONE))
                };
                let cx =
                    aside(at.event + u64::from(events), within, if stretch.is_flat { Mode::Flat } else { Mode::Nodes });
                (
                    stretch.from,
                    stretch.to,
                    stretch.settles,
                    Context {
                        spacing: stretch.spacing,
                        inner_spacing: stretch.inner_spacing,
                        tag: stretch.within,
                        ..cx
                    },
                )
            }
            Known::Value(Fragment::Tree(_)) | Known::List(_) | Known::Way(_) => {
                return Ok(States::from_elem(start.doubted(origin.site), 1));
            }
        };
        let is_whole =
            to.node == DagId::NIL && (settles || cx.spacing == crate::output::Leeway::Exact && cx.mode == Mode::Nodes);
        let mut matcher = Matcher::of(start.moved(from), cx);
        self.clashing(None, |machine| {
            definition(machine, &mut matcher, if is_whole { Follow::End } else { Follow::Anything })
        })?;
        matcher.states.retain(|end| {
            let rest = self.settle(end.place, cx.spacing);
            let is_there = end.place == to || (settles || is_whole) && rest == Some(to.node);
            if !is_there && is_whole {
                cx.fail(self, rest.map_or(end.place, Place::before), origin, |_| super::Expected::End);
            }
            is_there
        });
        Ok(matcher.states)
    }
}

impl From<DagId> for Place {
    fn from(list: DagId) -> Place {
        Place::before(list)
    }
}
