//! Values that first show where a serializer drops leading blanks, or where a carriage return reads as a line end.
//!
//! Such a value is taken to be what shows. If only hidden whitespace could explain the rest, the path goes on in doubt.

use super::definitions::{Definition, hold_against};
use super::uses::{Use, run_definition};
use crate::engine::interpret::{Content, Origin};
use crate::engine::search::Machine;
use crate::engine::search::compare::{candidate_texts, close_attributes, expect_end};
use crate::engine::search::paths::{Context, Known, KnownId, Matcher, Mode, Path, Paths, Place, Within};
use crate::read::Name;
use crate::read::chars::{is_space, normalised};
use crate::transducer::Follow;
use crate::xpath::{CellId, Res};

/// What is known of hidden whitespace in the run as a whole.
#[derive(Default)]
pub struct Hidden {
    /// A parameter or a result has been guessed from a use that may hide whitespace.
    pub(super) is_in_guess: bool,
}

/// Notes whether the first use of `cell`, which shows `text` at `place`, may hide whitespace.
pub fn note_hidden<'r>(machine: &mut Machine<'r>, cell: CellId, text: &str, place: Place, cx: &Context) {
    let form = machine.setup.form;
    // Plain text folds line ends at every use alike.
    let may_fold = text.contains('\n') && !form.is_plain_text();
    if cx.drops_leading_blanks && place.offset == 0
        || may_fold && form.folds_returns(cx.text_place(machine), &machine.world.processor)
    {
        machine.cells[cell].may_hide_whitespace = true;
        machine.search.hidden.is_in_guess |= matches!(machine.cells[cell].content, Content::Hole);
    }
}

/// The paths after a later use that shows whitespace which was hidden in `shown`.
pub fn revealing<'r>(machine: &mut Machine<'r>, start: Path, cx: Context, shown: &str, usage: Use) -> Res<Paths> {
    let rest = &start.place.text(machine).as_bytes()[start.place.offset as usize..];
    let blanks = rest.iter().take_while(|&&byte| is_space(byte)).count();
    let (limit, mut ends) = (blanks + 2 * shown.len(), Paths::new());
    if blanks == 0 && !rest.iter().take(limit).any(|&byte| byte == b'\r') {
        return Ok(ends);
    }
    let (at, quiet) = (cx.position(machine, start.place), Context { quiet: true, ..cx });
    for (text, place) in candidate_texts(machine, start.place, &cx, limit, usage.follow, |text| !text.is_empty())? {
        let folded = normalised(&text);
        if *text == *shown || folded != shown && folded.trim_ascii_start() != shown {
            continue;
        }
        let mut trial = Matcher::of(start, quiet);
        close_attributes(&mut trial, machine, usage.origin)?;
        if !matches!(machine.cells[usage.cell].content, Content::Hole) {
            let known = machine.search.store.intern(Known::Text(text.clone()), at);
            hold_against(&mut trial, machine, known, usage.origin, &mut |machine, matcher, follow| {
                run_definition(matcher, machine, Use { follow, ..usage })
            })?;
        }
        ends.extend(trial.paths.first().map(|_| start.moved(place).doubted(usage.origin.site)));
    }
    Ok(ends)
}

/// The paths in which `definition` gives a guessed text, but for whitespace that may have been hidden.
pub fn giving_but_for_hidden<'r>(
    machine: &mut Machine<'r>,
    start: Path,
    outer: &Context,
    guess: KnownId,
    origin: Origin,
    definition: &mut Definition<'_, 'r>,
) -> Res<Paths> {
    let (Known::Text(text), at) = machine.search.store.known(guess) else { return Ok(Paths::new()) };
    let hiding = outer.aside(at.event, Within::Value(Name::NONE), Mode::Flat);
    let from = start.moved(Place::in_text(machine.dag.intern_text(text)));
    let mut matcher = Matcher::of(from, Context { drops_leading_blanks: true, quiet: true, ..hiding });
    definition(machine, &mut matcher, Follow::End)?;
    expect_end(&mut matcher, machine, origin)?;
    Ok(matcher.paths.iter().map(|end| start.with_choices_of(end).doubted(origin.site)).collect())
}
