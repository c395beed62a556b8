//! Compares a text that is known only by its constraints: `v:text`, an opaque result, the clock.

use super::settling::paths_where;
use crate::engine::failure::Expected;
use crate::engine::interpret::{Open, Origin, figures_of, telling_texts, wanted_name};
use crate::engine::search::Machine;
use crate::engine::search::compare::{as_qualified_name, close_attributes, each_candidate};
use crate::engine::search::paths::{Context, Matcher, Mode, Path, Paths, Place, Run, viewing};
use crate::hashing::HashMap;
use crate::output::Leeway;
use crate::read::chars::{is_blank, is_space};
use crate::transducer::{Follow, WantedName};
use crate::xpath::Res;

/// Moves each path past every text that the output has there and that meets the constraints.
pub fn open_text<'r>(
    matcher: &mut Matcher,
    machine: &mut Machine<'r>,
    open: Open<'r>,
    follow: Follow,
    origin: Origin,
) -> Res<()> {
    let cx = matcher.cx;
    if let [path] = matcher.paths.as_slice()
        && let Some(length) = admitted_rest(machine, path.place, &cx, open, follow)
    {
        let place = path.place.at(path.place.offset as usize + length);
        machine.world.visit(length)?;
        close_attributes(matcher, machine, origin)?;
        matcher.paths.iter_mut().for_each(|path| path.place = place);
        return Ok(());
    }
    if open.rule.is_free() && cx.spacing == Leeway::Exact && matcher.paths.len() > 1 && !machine.setup.options.coverage
    {
        keep_earliest(matcher);
    }
    matcher.split(machine, |machine, one| {
        let Some(path) = one.paths.pop() else { return Ok(()) };
        one.paths = match cx.mode {
            Mode::Free => some_text(machine, path, cx, open, origin)?,
            Mode::Nodes | Mode::Flat => after_open_text(machine, path, cx, open, follow, origin)?,
        };
        Ok(())
    })
}

/// The common case: the text must be all that is left of its node, and needs no input to be admitted. Gives its length.
#[inline]
fn admitted_rest(machine: &Machine<'_>, place: Place, cx: &Context, open: Open<'_>, follow: Follow) -> Option<usize> {
    let ends_node =
        follow == Follow::End && cx.mode != Mode::Free || follow == Follow::Markup && cx.mode == Mode::Nodes;
    let rest = place.text(machine).get(place.offset as usize..).filter(|rest| ends_node && !rest.is_empty())?;
    let is_verbatim = cx.spacing == Leeway::Exact || cx.spacing == Leeway::Indent && !is_blank(rest);
    (is_verbatim && place.run == Run::Plain && open.rule.is_closed() && open.rule.admits(rest)).then_some(rest.len())
}

/// The paths after each text that `start` can go on with.
fn after_open_text<'r>(
    machine: &mut Machine<'r>,
    start: Path,
    cx: Context,
    open: Open<'r>,
    follow: Follow,
    origin: Origin,
) -> Res<Paths> {
    let (mut after_nothing, mut after_text) = (Paths::new(), Paths::new());
    each_spelling(machine, start, &cx, open, follow, |machine, text, place| {
        machine.world.visit(if open.rule.is_free() { 0 } else { text.len() / 4 })?;
        let ends = admitting(machine, start, open, text, &cx, origin)?.into_iter();
        match text {
            "" => after_nothing.extend(ends.map(|end| Path { place, ..end })),
            _ => after_text.extend(ends.map(|end| end.moved(place))),
        }
        Ok(())
    })?;
    if after_text.is_empty() {
        let constraints = if cx.quiet { String::new() } else { constraints_in(machine, &start, open) };
        cx.fail(machine, start.place, origin, |_| Expected::AnyText(constraints));
        return Ok(after_nothing);
    }
    // A text is a child, so the attributes must all have been given before it.
    let mut closed = Matcher::of(start, cx);
    close_attributes(&mut closed, machine, origin)?;
    after_nothing.extend(after_text.into_iter().filter(|_| !closed.paths.is_empty()));
    Ok(after_nothing)
}

/// Calls `visit` on each text that is worth trying at the path's place, with the place after it. Where whitespace does
/// not count, those include texts that are spaced as the constraints want, and not as the output has them.
fn each_spelling<'r>(
    machine: &mut Machine<'r>,
    path: Path,
    cx: &Context,
    open: Open<'r>,
    follow: Follow,
    mut visit: impl FnMut(&mut Machine<'r>, &str, Place) -> Res<()>,
) -> Res<()> {
    let limit = longest_shown(machine, path.place, cx.spacing, open);
    let mut respaced = spellings_from_test(machine, path, open, cx);
    each_candidate(machine, path.place, cx, limit, follow, |machine, text, place| {
        if cx.spacing == Leeway::Collapse || cx.spacing != Leeway::Exact && is_blank(text) {
            machine.world.spend(text.len() / 8)?;
            respaced.extend(open.rule.respaced(text));
        }
        visit(machine, text, place)
    })?;
    for text in respaced {
        if let Ok(place) = path.place.advance(machine, &text, cx.spacing) {
            visit(machine, &text, place)?;
        }
    }
    Ok(())
}

/// How many bytes of the output, from `place` on, a text that meets the constraints can take.
fn longest_shown(machine: &Machine<'_>, place: Place, spacing: Leeway, open: Open<'_>) -> usize {
    let longest = open.rule.kind.map_or(open.rule.max_length(), |kind| {
        let rest = place.text(machine).as_bytes()[place.offset as usize..].iter().take(open.rule.max_length());
        rest.take_while(|&&byte| kind.may_hold(byte) || byte == b' ' && spacing == Leeway::Collapse).count()
    });
    // The output may show more whitespace than the text has.
    longest.saturating_add(if spacing.reflows() { usize::MAX } else { usize::from(spacing == Leeway::Collapse) * 2 })
}

/// Of the paths that differ only in how far into a text they are, any text takes the first wherever it takes the rest.
fn keep_earliest(matcher: &mut Matcher) {
    let key = |path: &Path| (Path { place: Place { offset: 0, ..path.place }, ..*path }, path.notes.doubt);
    let mut earliest = HashMap::default();
    for path in &matcher.paths {
        let offset = earliest.entry(key(path)).or_insert(u32::MAX);
        *offset = path.place.offset.min(*offset);
    }
    matcher.paths.retain(|path| earliest[&key(path)] == path.place.offset);
}

/// Where whitespace is loose, a test may ask for a spelling that the output does not have.
fn spellings_from_test<'r>(machine: &mut Machine<'r>, path: Path, open: Open<'r>, cx: &Context) -> Vec<String> {
    let is_loose = cx.spacing != Leeway::Exact && open.rule.kind.is_none();
    let Some((test, _)) = open.rule.test.as_ref().filter(|_| is_loose) else { return Vec::new() };
    let mut texts = viewing(machine, &path, |machine| telling_texts(machine, test, &open.focus));
    texts.retain(|text| text.bytes().any(is_space));
    texts
}

/// The paths in which `text` meets the constraints, which may refer to other chosen values.
fn admitting<'r>(
    machine: &mut Machine<'r>,
    path: Path,
    open: Open<'r>,
    text: &str,
    cx: &Context,
    origin: Origin,
) -> Res<Paths> {
    if !open.rule.admits(text) {
        return Ok(Paths::new());
    }
    let Some(path) = as_qualified_name(machine, path, open, text, cx, origin)? else {
        return Ok(Paths::new());
    };
    if open.rule.near.is_none() && open.rule.test.is_none() {
        return Ok(Paths::from_elem(path, 1));
    }
    paths_where(machine, path, cx, origin, &mut |machine| open.meets_expressions(machine, text))
}

/// The constraints for a message: as they are written, but with the values that they come to, where those are known.
fn constraints_in<'r>(machine: &mut Machine<'r>, path: &Path, open: Open<'r>) -> String {
    let (count, mut values) = (machine.cells.count(), Vec::new());
    for (name, expr) in open.rule.near.iter().flat_map(|near| [("near", &near.number), ("within", &near.within)]) {
        values.extend(
            viewing(machine, path, |machine| figures_of(machine, expr, &open.focus)).map(|value| (name, value)),
        );
    }
    if let Some(like @ WantedName::Like(_)) = &open.rule.name
        && let Ok(Some((name, _))) = viewing(machine, path, |machine| wanted_name(machine, like, &open.focus))
    {
        let names = machine.setup.names;
        values.push(("like", format!("{{{}}}{}", names.uri(name.name), names.local(name.name))));
    }
    machine.cells.truncate(count);
    if values.is_empty() { open.rule.source.clone() } else { open.rule.source_with(&values) }
}

/// `path`, if some text meets the constraints; in doubt, if none is found but there may be one.
fn some_text<'r>(machine: &mut Machine<'r>, path: Path, cx: Context, open: Open<'r>, origin: Origin) -> Res<Paths> {
    let listed = open.rule.listed();
    let is_complete = listed.is_some();
    let samples = listed.unwrap_or_else(|| {
        viewing(machine, &path, |machine| open.samples(machine)).unwrap_or_else(|_| open.rule.samples())
    });
    let mut reached = Paths::new();
    for sample in samples {
        reached.extend(paths_where(machine, path, &cx, origin, &mut |machine| open.admits(machine, &sample))?);
        if reached.iter().any(|end| end.bound == path.bound && end.notes.doubt == path.notes.doubt) {
            return Ok(reached);
        }
    }
    if is_complete {
        cx.fail(machine, path.place, origin, |_| Expected::Nothing(format!("no text meets {}", open.rule.source)));
    } else {
        reached.push(path.doubted(origin.site));
    }
    Ok(reached)
}
