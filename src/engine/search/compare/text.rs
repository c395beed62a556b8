//! Compares fixed text, and the values of attributes, comments and processing instructions.

use super::attributes::close_attributes;
use super::elements::expect_end;
use crate::engine::build::Builder;
use crate::engine::failure::Expected;
use crate::engine::interpret::{Inner, Job, Origin, Writer};
use crate::engine::search::Machine;
use crate::engine::search::paths::{Context, Matcher, Path, Paths, Place, Run, branch, merge};
use crate::output::Leeway;
use crate::read::chars::{is_blank, normalised};
use crate::transducer::Follow;
use crate::tree::TextId;
use crate::xpath::{Interrupt, Res};

/// Text that holds no marks and is not empty.
#[inline]
pub fn match_literal(matcher: &mut Matcher, machine: &mut Machine<'_>, text: &str, origin: Origin) -> Res<()> {
    close_attributes(matcher, machine, origin)?;
    if let [path] = matcher.paths.as_mut_slice()
        && path.place.run != Run::Return
        && !machine.setup.form.is_plain_text()
        && (matcher.cx.spacing != Leeway::Indent || !is_blank(text))
        && let Ok(place) = path.place.advance(machine, text, matcher.cx.spacing)
    {
        path.place = place;
        return Ok(());
    }
    literal_everywhere(matcher, machine, text, origin)
}

#[inline(never)]
fn literal_everywhere(matcher: &mut Matcher, machine: &mut Machine<'_>, text: &str, origin: Origin) -> Res<()> {
    let cx = matcher.cx;
    // Line ends never matter, so a carriage return is lost wherever it is not escaped.
    let is_plain =
        text.contains('\r') && machine.setup.form.folds_returns(cx.text_place(machine), &machine.world.processor);
    let whole = &*if is_plain { normalised(text) } else { text.into() };
    let may_be_dropped = is_blank(text) && machine.setup.form.may_drop_blank(cx.spacing, &machine.world.processor);
    let dropped = matcher.paths.iter().filter(|_| may_be_dropped);
    let dropped: Paths =
        dropped.map(|path| Path { place: Place { run: Run::Dropped, ..path.place }, ..*path }).collect();
    machine.search.losses.line_ends += u64::from(cx.is_in_value && whole != text);
    machine.world.visit(matcher.paths.len() * (8 + text.len() / 16))?;
    matcher.paths.retain_mut(|path| {
        let mut piece = if path.place.run == Run::Return && text.starts_with('\n') { &whole[1..] } else { whole };
        if cx.drops_leading_blanks && path.place.offset == 0 {
            piece = piece.trim_ascii_start();
            machine.search.losses.nodes += u64::from(cx.is_in_value && piece.len() < whole.len());
        }
        match if piece.is_empty() {
            Ok(Place { run: Run::Plain, ..path.place })
        } else {
            path.place.advance(machine, piece, cx.spacing)
        } {
            Ok(place) if is_plain && text.ends_with('\r') && place.run == Run::Plain => {
                path.place = Place { run: Run::Return, ..place }
            }
            Ok(place) => path.place = place,
            Err(offset) => {
                let from = path.place.offset;
                cx.fail(machine, path.place.at(offset), origin, |_| Expected::Text(from, piece.to_owned()));
                return false;
            }
        }
        true
    });
    matcher.paths.extend(dropped);
    if cx.spacing == Leeway::Exact { Ok(()) } else { merge(machine, &mut matcher.paths) }
}

/// Text that the output does not show must still have some value.
pub fn require_inner<'r>(matcher: &mut Matcher, machine: &mut Machine<'r>, inner: Inner<'_, 'r>) -> Res<()> {
    match inner {
        Inner::Rhs(body, focus) if body.facts.may_fail || machine.rules.summary.fails_lazily => {
            matcher.freely(machine, |machine, free| machine.walk(Job::new(body, focus, Follow::End), free))
        }
        _ => Ok(()),
    }
}

/// The paths in which `value` gives the whole of `found`.
pub fn match_value<'r>(
    machine: &mut Machine<'r>,
    path: Path,
    cx: Context,
    found: TextId,
    value: Inner<'_, 'r>,
    origin: Origin,
) -> Res<Paths> {
    branch(machine, Matcher::of(path.moved(Place::in_text(found)), cx), |machine, flat| {
        let ran = match value {
            Inner::Text(text) => flat.text(machine, text, Follow::End, origin),
            Inner::Rhs(body, focus) => machine.walk(Job::new(body, focus, Follow::End), flat),
        };
        flat.done_listening(ran)?;
        expect_end(flat, machine, origin)?;
        merge(machine, &mut flat.paths)
    })
}

/// The text, if there is no choice in it.
pub fn fixed_text<'r>(machine: &mut Machine<'r>, inner: Inner<'_, 'r>) -> Res<Option<String>> {
    let (body, focus) = match inner {
        Inner::Text(text) => return Ok(Some(text.to_owned())),
        Inner::Rhs(body, _) if body.facts.chooses => return Ok(None),
        Inner::Rhs(body, focus) => (body, focus),
    };
    let mut flat = Builder::flat(machine);
    match machine.walk(Job::new(body, focus, Follow::End), &mut flat).map_err(|interrupt| *interrupt) {
        Ok(()) => Ok(Some(flat.into_text())),
        Err(Interrupt::Choice | Interrupt::Nothing | Interrupt::Depends(_) | Interrupt::EitherWay(_)) => Ok(None),
        Err(other) => other.raise(),
    }
}
