//! Compares a text that is known only by its constraints: `v:text`, an opaque result, the clock.

use super::settling::paths_where;
use crate::engine::failure::Expected;
use crate::engine::interpret::{Open, Origin, figures_of, telling_texts, wanted_name};
use crate::engine::search::Machine;
use crate::engine::search::compare::{as_qualified_name, close_attributes, each_candidate};
use crate::engine::search::paths::{Context, Matcher, Mode, Path, Paths, Place, Run, viewing};
use crate::output::Leeway;
use crate::read::chars::{is_blank, is_space};
use crate::transducer::{Follow, WantedName};
use crate::xpath::Res;

pub fn open_text<'r>(
    matcher: &mut Matcher,
    machine: &mut Machine<'r>,
    open: Open<'r>,
    follow: Follow,
    origin: Origin,
) -> Res<()> {
    let cx = matcher.cx;
    // Mostly the text is all that is left of a node, and the rule needs no input.
    if let [path] = matcher.paths.as_slice()
        && (follow == Follow::End || follow == Follow::Markup && cx.mode == Mode::Nodes)
        && cx.mode != Mode::Free
        && open.rule.is_closed()
        && let Some(rest) = path.place.text(machine).get(path.place.offset as usize..)
        && (cx.spacing == Leeway::Exact || cx.spacing == Leeway::Indent && !is_blank(rest))
        && !rest.is_empty()
        && path.place.run == Run::Plain
        && open.rule.admits(rest)
    {
        let place = path.place.at(path.place.offset as usize + rest.len());
        machine.world.visit(rest.len())?;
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
        if cx.mode == Mode::Free {
            one.paths.extend(some_text(machine, path, cx, open, origin)?);
            return Ok(());
        }
        let mut found = Matcher { paths: Default::default(), cx };
        let reach =
            path.place.text(machine).as_bytes()[path.place.offset as usize..].iter().take(open.rule.max_length());
        let fits = |byte: &&u8| {
            open.rule.kind.is_none_or(|kind| kind.may_hold(**byte) || **byte == b' ' && cx.spacing == Leeway::Collapse)
        };
        let limit = if open.rule.kind.is_none() { open.rule.max_length() } else { reach.take_while(fits).count() };
        // The output may show more whitespace than the text has.
        let slack = if cx.spacing.reflows() { usize::MAX } else { usize::from(cx.spacing == Leeway::Collapse) * 2 };
        let mut try_text = |machine: &mut Machine<'r>, text: &str, place: Place| -> Res<()> {
            machine.world.visit(if open.rule.is_free() { 0 } else { text.len() / 4 })?;
            let ends = admitting(machine, path, open, text, &cx, origin)?;
            let target = if text.is_empty() { &mut one.paths } else { &mut found.paths };
            target.extend(ends.into_iter().map(|end| Path { place, ..end }));
            Ok(())
        };
        let mut spellings = spellings_from_test(machine, path, open, &cx);
        each_candidate(machine, path.place, &cx, limit.saturating_add(slack), follow, |machine, text, place| {
            if cx.spacing == Leeway::Collapse || cx.spacing != Leeway::Exact && is_blank(text) {
                machine.world.spend(text.len() / 8)?;
                spellings.extend(open.rule.respaced(text));
            }
            try_text(machine, text, place)
        })?;
        for spelling in spellings {
            if let Ok(place) = path.place.advance(machine, &spelling, cx.spacing) {
                try_text(machine, &spelling, place)?;
            }
        }
        if found.paths.is_empty() {
            let constraints = if cx.quiet { String::new() } else { constraints_in(machine, &path, open) };
            cx.fail(machine, path.place, origin, |_| Expected::AnyText(constraints));
        }
        // The attributes end before the text does.
        let mut closer = Matcher::of(path, cx);
        if !found.paths.is_empty() {
            close_attributes(&mut closer, machine, origin)?;
        }
        one.paths.extend(found.paths.into_iter().filter(|_| !closer.paths.is_empty()).map(|end| end.moved(end.place)));
        Ok(())
    })
}

/// Of the paths that differ only in how far into a text they are, any text takes the first wherever it takes the rest.
fn keep_earliest(matcher: &mut Matcher) {
    let key = |path: &Path| (Path { place: Place { offset: 0, ..path.place }, ..*path }, path.notes.doubt);
    let mut earliest = ahash::AHashMap::new();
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
