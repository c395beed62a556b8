//! Settling a value that an instruction depends on: a state for each value that it can have.

use super::failure::Expected;
use super::known::{Key, Known, KnownId};
use super::state::{Context, Matcher, State, States};
use super::uses::Use;
use crate::engine::machine::Machine;
use crate::engine::walk::Origin;
use crate::transducer::Follow;
use crate::tree::with_stack;
use crate::xpath::marks::Mark;
use crate::xpath::{CellId, Fragment, Interrupt, Res};
use std::rc::Rc;

impl<'r> Machine<'r> {
    /// The states in which `holds` is true, once all that it depends on is settled.
    pub(super) fn states_where(
        &mut self,
        state: State,
        cx: &Context,
        origin: Origin,
        holds: &mut dyn FnMut(&mut Self) -> Res<bool>,
    ) -> Res<States> {
        // The cells that the test makes, such as its own copy of a by-name variable, last until it is decided.
        let mark = self.cells.count();
        let reached = self.settle_until_decided(state, cx, origin, holds).and_then(|states| {
            let mut matcher = Matcher { states, cx: *cx };
            matcher.release_locals(self, mark, origin).map(|()| matcher.states)
        });
        let reached = reached.map_err(|interrupt| self.cells.outliving(interrupt, mark));
        self.cells.truncate(mark);
        reached
    }

    fn settle_until_decided(
        &mut self,
        state: State,
        cx: &Context,
        origin: Origin,
        holds: &mut dyn FnMut(&mut Self) -> Res<bool>,
    ) -> Res<States> {
        match self.viewing(&state, &mut *holds).map_err(|interrupt| *interrupt) {
            Ok(holds) => Ok(States::from_iter(holds.then_some(state))),
            Err(Interrupt::Depends(mark)) => {
                let (settled, is_complete) = self.settle_mark(state, cx, mark, origin)?;
                let mut reached = States::from_iter((!is_complete).then(|| state.doubted(origin.site)));
                for state in settled.into_iter().filter(|_| is_complete) {
                    reached.extend(self.states_where(state, cx, origin, holds)?);
                }
                Ok(reached)
            }
            Err(Interrupt::Choice | Interrupt::EitherWay(_)) => Ok(States::from_elem(state.doubted(origin.site), 1)),
            Err(other) => other.raise(),
        }
    }

    pub(super) fn settle_mark(
        &mut self,
        state: State,
        cx: &Context,
        mark: Mark,
        origin: Origin,
    ) -> Res<(States, bool)> {
        match mark {
            Mark::Cell(cell) if !cell.is_assumption() => {
                self.settle_cell(state, cx, cell, self.search.store.get(state.bound, Key::Cell(cell)), None, origin)
            }
            _ => Ok((States::new(), false)),
        }
    }

    /// A state for each value that the cell can have beside what is `known` of it, and whether these are all. Each
    /// knows more than `state` does, if perhaps of another cell that this one depends on.
    pub(super) fn settle_cell(
        &mut self,
        state: State,
        cx: &Context,
        cell: CellId,
        known: Option<KnownId>,
        usage: Option<Use>,
        origin: Origin,
    ) -> Res<(States, bool)> {
        if known.is_some_and(|known| matches!(self.search.store.known(known).0, Known::Value(_))) {
            return Ok((States::new(), false));
        }
        let (mut values, is_complete) =
            match self.viewing(&state, |machine| machine.list_values(cell)).map_err(|interrupt| *interrupt) {
                Ok(listing) => listing,
                Err(Interrupt::Depends(other)) if other != Mark::Cell(cell) => {
                    return with_stack(|| self.settle_mark(state, cx, other, origin));
                }
                Err(Interrupt::Depends(_) | Interrupt::EitherWay(_)) => (Vec::new(), false),
                Err(other) => return other.raise(),
            };
        let listed = values.len();
        if !is_complete && self.cells[cell].textual {
            values.extend(self.spellings_seen(state, cx, known, usage)?.into_iter().map(Fragment::Text));
        }
        let (at, quiet) = (cx.position(self, state.place), Context { quiet: true, ..*cx });
        let mut settled = States::new();
        for (index, value) in values.into_iter().enumerate() {
            let mut trial = Matcher::of(state, quiet);
            let own = Use { cell, is_flat: false, follow: Follow::End, origin };
            if index >= listed {
                let text = self.search.store.intern(Known::Text(value.string()), at);
                trial.hold_against(self, text, origin, &mut |machine, matcher, follow| {
                    matcher.run_definition(machine, Use { follow, ..own })
                })?;
            }
            if let Some(known) = known {
                trial.hold_against(self, known, origin, &mut |machine, matcher, follow| {
                    matcher.give(machine, &value, Use { follow, ..own })
                })?;
            }
            let at = known.map_or(at, |known| self.search.store.known(known).1);
            for state in trial.states {
                settled.push(self.learn(state, Key::Cell(cell), Known::Value(value.clone()), at)?);
            }
        }
        if settled.is_empty() && is_complete {
            cx.fail(self, state.place, origin, |_| {
                Expected::Nothing("a variable that is used here has no value".into())
            });
        }
        Ok((settled, is_complete))
    }

    /// The texts that the earlier use and the present one suggest for a value.
    fn spellings_seen(
        &mut self,
        state: State,
        cx: &Context,
        known: Option<KnownId>,
        usage: Option<Use>,
    ) -> Res<Vec<Rc<str>>> {
        let Some(Known::Stretch(stretch)) = known.map(|known| self.search.store.known(known).0) else {
            return Ok(Vec::new());
        };
        let Some((text, _)) = self.covered_text(stretch) else { return Ok(Vec::new()) };
        let bare = text.trim_ascii();
        let mut texts: Vec<Rc<str>> =
            [text.to_owned(), bare.to_owned(), format!(" {bare}"), format!("{bare} "), format!(" {bare} ")]
                .map(Rc::from)
                .into();
        if let Some(usage) = usage {
            texts.extend(
                self.candidates(state.place, cx, usize::MAX, usage.follow, |_| true)?.into_iter().map(|(text, _)| text),
            );
        }
        texts.sort_unstable();
        texts.dedup();
        Ok(texts)
    }
}
