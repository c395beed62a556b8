//! Values that first show where a serializer drops leading blanks, or where a carriage return reads as a line end.
//!
//! Such a value is taken to be what shows. If only hidden whitespace could explain the rest, the path goes on in doubt.

use super::known::{Known, KnownId};
use super::place::Place;
use super::release::Definition;
use super::state::{Context, Matcher, Mode, State, States, Within};
use super::uses::Use;
use crate::engine::cells::Content;
use crate::engine::machine::Machine;
use crate::engine::walk::Origin;
use crate::read::Name;
use crate::read::chars::{is_space, normalised};
use crate::transducer::Follow;
use crate::xpath::{CellId, Res};

impl<'r> Machine<'r> {
    /// Notes whether the first use of `cell`, which shows `text` at `place`, may hide whitespace.
    pub(super) fn note_hidden(&mut self, cell: CellId, text: &str, place: Place, cx: &Context) {
        let form = self.setup.form;
        // Plain text folds line ends at every use alike.
        let may_fold = text.contains('\n') && !form.is_plain_text();
        if cx.drops_leading_blanks && place.offset == 0
            || may_fold && form.folds_returns(cx.text_place(self), &self.world.processor)
        {
            self.cells[cell].may_hide_whitespace = true;
            self.search.guesses_hide_whitespace |= matches!(self.cells[cell].content, Content::Hole);
        }
    }

    /// The states after a later use that shows whitespace which was hidden in `shown`.
    pub(super) fn revealing(&mut self, start: State, cx: Context, shown: &str, usage: Use) -> Res<States> {
        let rest = &self.subject(start.place).as_bytes()[start.place.offset as usize..];
        let blanks = rest.iter().take_while(|&&byte| is_space(byte)).count();
        let (limit, mut ends) = (blanks + 2 * shown.len(), States::new());
        if blanks == 0 && !rest.iter().take(limit).any(|&byte| byte == b'\r') {
            return Ok(ends);
        }
        let (at, quiet) = (cx.position(self, start.place), Context { quiet: true, ..cx });
        for (text, place) in self.candidates(start.place, &cx, limit, usage.follow, |text| !text.is_empty())? {
            let folded = normalised(&text);
            if *text == *shown || folded != shown && folded.trim_ascii_start() != shown {
                continue;
            }
            let mut trial = Matcher::of(start, quiet);
            trial.close_attributes(self, usage.origin)?;
            if !matches!(self.cells[usage.cell].content, Content::Hole) {
                let known = self.search.store.intern(Known::Text(text.clone()), at);
                trial.hold_against(self, known, usage.origin, &mut |machine, matcher, follow| {
                    matcher.run_definition(machine, Use { follow, ..usage })
                })?;
            }
            ends.extend(trial.states.first().map(|_| start.moved(place).doubted(usage.origin.site)));
        }
        Ok(ends)
    }

    /// The states in which `definition` gives a guessed text, but for whitespace that may have been hidden.
    pub(super) fn giving_but_for_hidden(
        &mut self,
        start: State,
        outer: &Context,
        guess: KnownId,
        origin: Origin,
        definition: &mut Definition<'_, 'r>,
    ) -> Res<States> {
        let (Known::Text(text), at) = self.search.store.known(guess) else { return Ok(States::new()) };
        let hiding = outer.aside(at.event, Within::Value(Name::NONE), Mode::Flat);
        let from = start.moved(Place::in_text(self.dag.intern_text(text)));
        let mut matcher = Matcher::of(from, Context { drops_leading_blanks: true, quiet: true, ..hiding });
        definition(self, &mut matcher, Follow::End)?;
        matcher.expect_end(self, origin)?;
        Ok(matcher.states.iter().map(|end| start.with_choices_of(end).doubted(origin.site)).collect())
    }
}
