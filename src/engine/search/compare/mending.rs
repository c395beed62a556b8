//! Going on after a fault, to find the further differences of a pair that has been rejected already.
//!
//! Where an element does not fit, the matcher follows each way on: the element is changed, missing or moved, or nodes
//! before it are extra. The elements after it soon show which was right, since the other ways keep failing:
//!
//! ```text
//! rules    <r>1</r> <r>2</r> <r>3</r>     changed, changed, missing: costs 3
//! output            <r>2</r> <r>3</r>     missing:                   costs 1
//! ```
//!
//! Such a run decides nothing. It may stop early, and blanks do not count in it.

use super::attributes::close_attributes;
use crate::engine::failure::{Difference, Expected, Failure, Misplaced};
use crate::engine::interpret::Origin;
use crate::engine::search::Machine;
use crate::engine::search::paths::{Context, Matcher, Path, Paths, Place, Run, Sequel, Stray, branch, catching, merge};
use crate::output::Leeway;
use crate::read::Name;
use crate::tree::{DagId, Head};
use crate::xpath::{Interrupt, Res, marks};

/// How many failing paths are followed at once, and how many nodes they may lag behind the foremost.
const BEAM: usize = 6;

const MAX_LAG: usize = 8;

/// An element is sought among this many later nodes. A streamed window must show at least a few.
const LOOK_AHEAD: usize = 256;

const LEAST_LOOK_AHEAD: usize = 4;

const MAX_WEIGHT: u32 = 150;

/// A path this far past the differences that are wanted will hardly be overtaken, so the run stops.
const SURPLUS: usize = 200;

/// Compares one element of the rules at the place of a matcher that has one path.
pub type Compare<'a, 'r> = dyn FnMut(&mut Machine<'r>, &mut Matcher) -> Res<()> + 'a;

/// What it costs to call a node extra: as much as to find all in it changed, so that this is the last resort.
pub fn weight_of<'r>(machine: &Machine<'r>, list: DagId) -> u32 {
    let (mut weight, mut pending) = (0, vec![list]);
    while let Some(node) = pending.pop().filter(|_| weight < MAX_WEIGHT).map(|list| machine.dag.node(list)) {
        weight += 1 + if let Head::Element(tag) = node.head { machine.dag.attributes(tag).len() as u32 } else { 0 };
        pending.extend(machine.dag.siblings(node.first).take(MAX_WEIGHT as usize));
    }
    weight.min(MAX_WEIGHT)
}

/// `path` with `failure` as a difference that it has passed.
pub fn mended<'r>(machine: &mut Machine<'r>, path: Path, failure: Failure, cost: u32) -> Res<Path> {
    let noticed = failure.at.event;
    with_mend(machine, path, Difference { failure, noticed }, cost, Sequel::None)
}

fn with_mend<'r>(
    machine: &mut Machine<'r>,
    mut path: Path,
    difference: Difference,
    cost: u32,
    sequel: Sequel,
) -> Res<Path> {
    machine.world.spend(64)?;
    if machine.search.mends.count(path.notes.mended) > machine.setup.differences.saturating_add(SURPLUS) {
        // Under choice, a cheaper path may be waiting elsewhere.
        if !machine.rules.summary.chooses {
            machine.search.mends.best = path.notes.mended;
        }
        return Interrupt::Budget.raise();
    }
    path.notes.mended = machine.search.mends.add(path.notes.mended, difference, cost, sequel)?;
    Ok(path)
}

/// `None` past the end of a streamed window, which is then starved.
pub fn failure_at<'r>(
    machine: &mut Machine<'r>,
    cx: &Context,
    place: Place,
    origin: Origin,
    what: Expected,
) -> Option<Failure> {
    catching(machine, |machine| cx.fail(machine, place, origin, |_| what)).1
}

/// `path`, past the node at `place` as one that is extra, or that has moved there.
pub fn past_extra<'r>(
    machine: &mut Machine<'r>,
    path: Path,
    place: Place,
    cx: &Context,
    origin: Origin,
) -> Res<Option<Path>> {
    let expected = if place.offset > 0 { Expected::End } else { Expected::Misplaced(Misplaced::Extra) };
    let Some(failure) = failure_at(machine, cx, place, origin, expected) else { return Ok(None) };
    let stray = Stray { list: place.node, home: (machine.search.window.generation(), cx.end) };
    let (noticed, after) = (failure.at.event, path.moved(Place::before(machine.dag.node(place.node).next)));
    if let Some((mend, Difference { failure: missing, noticed })) =
        machine.search.mends.missed(path.notes.mended, noticed)
    {
        let failure =
            Failure { at: failure.at, expected: vec![Expected::Misplaced(Misplaced::Moved)], ..missing.clone() };
        return with_mend(machine, after, Difference { failure, noticed: *noticed }, 1, Sequel::Revokes(mend))
            .map(Some);
    }
    with_mend(machine, after, Difference { failure, noticed }, weight_of(machine, place.node), Sequel::Stray(stray))
        .map(Some)
}

/// The place of the next node that counts, past blanks.
fn next_to_match<'r>(machine: &Machine<'r>, path: &Path, cx: &Context) -> Place {
    path.place.rest_of_list(machine, cx.spacing).map_or(path.place, Place::before)
}

/// Keeps the cheapest few of the failing paths that are near the foremost of `all`.
fn narrow<'r>(machine: &Machine<'r>, failing: &mut Paths, all: &[Path]) {
    let left = |list: DagId| machine.dag.node(list).events;
    let least = all.iter().map(|path| left(path.place.node)).min().unwrap_or(0);
    let is_near = |list| left(list) <= least || left(machine.dag.node(list).next) <= least;
    failing.retain(|path| {
        is_near(path.place.node) || machine.dag.siblings(path.place.node).take(2 * MAX_LAG).any(is_near)
    });
    failing.sort_by_key(|path| (path.cost(machine), left(path.place.node)));
    failing.truncate(BEAM);
}

pub fn note_cheapest<'r>(machine: &mut Machine<'r>, paths: &[Path]) {
    if let Some(path) =
        paths.iter().min_by_key(|path| path.cost(machine)).filter(|_| !machine.search.branching.has_waiting())
    {
        machine.search.mends.best = path.notes.mended;
    }
}

/// One element of the rules that has to be fitted in.
struct Misfit<'a, 'r> {
    name: Name,
    origin: Origin,
    cx: Context,
    compare: &'a mut Compare<'a, 'r>,
    ends: Paths,
}

impl<'r> Misfit<'_, 'r> {
    fn exactly(&mut self, machine: &mut Machine<'r>, path: Path) -> Res<Paths> {
        branch(machine, Matcher::of(path, Context { quiet: true, mends: false, ..self.cx }), &mut *self.compare)
    }

    fn try_each_way(&mut self, machine: &mut Machine<'r>, mut path: Path) -> Res<()> {
        // Text in the way is extra, whatever comes of the element.
        while !path.place.text(machine).is_empty() {
            let Some(past) = past_extra(machine, path, path.place, &self.cx, self.origin)? else { return Ok(()) };
            path = past.moved(next_to_match(machine, &past, &self.cx));
            let ends = self.exactly(machine, path)?;
            if !ends.is_empty() {
                self.ends.extend(ends);
                return Ok(());
            }
        }
        self.as_changed(machine, path)?;
        self.as_passed_already(machine, path)?;
        let seen_at = self.as_further_on(machine, path)?;
        let missing = Expected::Misplaced(Misplaced::Missing(Some(self.name)));
        if let Some(failure) = failure_at(machine, &self.cx, path.place, self.origin, missing) {
            let (noticed, sequel) = (failure.at.event, seen_at.map_or(Sequel::None, Sequel::SeenAt));
            self.ends.push(with_mend(machine, path, Difference { failure, noticed }, 1, sequel)?);
        }
        Ok(())
    }

    /// The node at hand is the element: with differences inside it, or else as one difference.
    fn as_changed(&mut self, machine: &mut Machine<'r>, path: Path) -> Res<()> {
        let (list, node) = (path.place.node, *machine.dag.node(path.place.node));
        let Head::Element(tag) = node.head else { return Ok(()) };
        let (ends, failure) =
            catching(machine, |machine| branch(machine, Matcher::of(path, self.cx), &mut *self.compare));
        let ends = ends?;
        if let Some(failure) = failure.filter(|_| ends.is_empty()) {
            let cost = if machine.dag.name(tag) == self.name { 1 } else { 1 + weight_of(machine, list) };
            self.ends.push(mended(machine, path.moved(Place::before(node.next)), failure, cost)?);
        }
        self.ends.extend(ends);
        Ok(())
    }

    /// The element is a node that the path has taken for extra.
    fn as_passed_already(&mut self, machine: &mut Machine<'r>, path: Path) -> Res<()> {
        let home = (machine.search.window.generation(), self.cx.end);
        for (mend, list, noticed) in machine.search.mends.strays(path.notes.mended, home) {
            let (place, moved) = (Place::before(list), Expected::Misplaced(Misplaced::Moved));
            if let Some(&end) = self.exactly(machine, path.moved(place))?.first()
                && let Some(failure) = failure_at(machine, &self.cx, place, self.origin, moved)
            {
                let (end, difference) = (end.moved(path.place), Difference { failure, noticed });
                self.ends.push(with_mend(machine, end, difference, 1, Sequel::Revokes(mend))?);
                break;
            }
        }
        Ok(())
    }

    /// The element comes later, and all before it is extra. Gives the event at which it stands.
    fn as_further_on(&mut self, machine: &mut Machine<'r>, path: Path) -> Res<Option<u64>> {
        let (cx, mut between, mut place) = (self.cx, Vec::new(), path.place);
        while place.node.is_node() && between.len() < LOOK_AHEAD {
            between.push(place);
            place = next_to_match(machine, &path.moved(Place::before(machine.dag.node(place.node).next)), &cx);
            if !place.node.is_node() {
                break;
            }
            if !self.exactly(machine, path.moved(place))?.is_empty() {
                self.after_extras(machine, path, &between, place)?;
                return Ok(Some(cx.position(machine, place).event));
            }
        }
        machine.search.window.starve_if(place.node == DagId::MORE && between.len() < LEAST_LOOK_AHEAD);
        // An extra node may also stand just before a changed one. That a large one does is not worth its cost, where
        // it would fit with a few changes.
        let is_near_miss = self.ends.iter().any(|end| end.cost(machine) < path.cost(machine) + MAX_WEIGHT / 10);
        if let [extra, changed, ..] = between[..]
            && !(is_near_miss && weight_of(machine, extra.node) == MAX_WEIGHT)
            && matches!(machine.dag.node(changed.node).head, Head::Element(tag) if machine.dag.name(tag) == self.name)
            && let Some(past) = past_extra(machine, path, extra, &cx, self.origin)?
        {
            self.as_changed(machine, past.moved(changed))?;
        }
        Ok(None)
    }

    fn after_extras(&mut self, machine: &mut Machine<'r>, mut path: Path, extras: &[Place], own: Place) -> Res<()> {
        for &extra in extras.iter().take(MAX_WEIGHT as usize) {
            path = past_extra(machine, path, extra, &self.cx, self.origin)?.unwrap_or(path);
        }
        if extras.len() <= MAX_WEIGHT as usize {
            let ends = self.exactly(machine, path.moved(own))?;
            self.ends.extend(ends);
        }
        Ok(())
    }
}

/// Compares an element in each path, and finds ways on for those in which it does not fit.
pub fn mend_element<'a, 'r>(
    matcher: &mut Matcher,
    machine: &mut Machine<'r>,
    (name, origin): (Name, Origin),
    compare: &'a mut Compare<'a, 'r>,
) -> Res<()> {
    let cx = matcher.cx;
    matcher.paths.iter_mut().for_each(|path| path.place = next_to_match(machine, path, &cx));
    // An element around a streamed output's records can be entered only once, and not on trial.
    if let [path] = matcher.paths.as_slice()
        && let node = machine.dag.node(path.place.node)
        && (node.next == DagId::BEYOND || cx.tag.is_none())
        && matches!(node.head, Head::Element(tag) if machine.dag.name(tag) == name)
    {
        return compare(machine, matcher);
    }
    let (starts, mut failing) = (std::mem::take(&mut matcher.paths), Paths::new());
    let mut misfit = Misfit { name, origin, cx, compare, ends: Paths::new() };
    for &path in &starts {
        let ends = misfit.exactly(machine, path)?;
        failing.extend(ends.is_empty().then_some(path));
        misfit.ends.extend(ends);
    }
    let cheapest = misfit.ends.iter().map(|path| path.cost(machine)).min().unwrap_or(u32::MAX);
    // A path that has passed a stray may yet get its cost back.
    let home = (machine.search.window.generation(), cx.end);
    failing.retain(|path| {
        path.cost(machine) < cheapest || !machine.search.mends.strays(path.notes.mended, home).is_empty()
    });
    narrow(machine, &mut failing, &starts);
    for path in failing {
        if path.cost(machine) < cheapest {
            misfit.try_each_way(machine, path)?;
        } else {
            misfit.as_passed_already(machine, path)?;
        }
    }
    matcher.paths = misfit.ends;
    merge(machine, &mut matcher.paths)?;
    if !machine.search.window.is_starved() {
        note_cheapest(machine, &matcher.paths);
    }
    Ok(())
}

/// At the end of a list: whatever is left is extra.
#[cold]
pub fn mend_end(matcher: &mut Matcher, machine: &mut Machine<'_>, origin: Origin) -> Res<()> {
    let (cx, starts) = (matcher.cx, std::mem::take(&mut matcher.paths));
    let starts: Paths = starts.iter().map(|path| path.moved(next_to_match(machine, path, &cx))).collect();
    let (ended, mut failing): (Paths, Paths) = starts.iter().copied().partition(|path| path.place.node == DagId::NIL);
    let cheapest = ended.iter().map(|path| path.cost(machine)).min().unwrap_or(u32::MAX);
    failing.retain(|path| path.cost(machine) < cheapest);
    narrow(machine, &mut failing, &starts);
    matcher.paths = ended;
    for start in failing {
        let mut rest = Some(start);
        while let Some(path) = rest.filter(|path| path.place.node != DagId::NIL) {
            let past = past_extra(machine, path, path.place, &cx, origin)?;
            let past = past.filter(|past| past.cost(machine) < cheapest);
            rest = past.map(|past| past.moved(next_to_match(machine, &past, &cx)));
        }
        matcher.paths.extend(rest);
    }
    merge(machine, &mut matcher.paths)
}

/// Does `work`, which gives only text. If no path survives it, the text at hand is one difference, and the rest of
/// it is excused. `known` is that text as far as it is fixed, for the message.
#[cold]
pub fn mend_text<'r>(
    matcher: &mut Matcher,
    machine: &mut Machine<'r>,
    (known, origin): (&str, Origin),
    work: impl FnOnce(&mut Machine<'r>, &mut Matcher) -> Res<()>,
) -> Res<()> {
    close_attributes(matcher, machine, origin)?;
    let cx = matcher.cx;
    let (excused, starts): (Paths, Paths) =
        matcher.paths.iter().copied().partition(|path| path.place.run == Run::Excused);
    if let ([path], []) = (excused.as_slice(), starts.as_slice())
        && let Some(Failure { expected, .. }) = machine.search.mends.last_failure(path.notes.mended)
        && let [Expected::Text(_, expected)] = expected.as_mut_slice()
        && expected.len() < 1000
    {
        expected.push_str(&marks::display(known));
    }
    let exact = Matcher { paths: starts.clone(), cx: Context { mends: false, ..cx } };
    let (ends, failure) = catching(machine, |machine| {
        branch(machine, exact, |machine, matcher| {
            let ran = if matcher.paths.is_empty() { Ok(()) } else { work(machine, matcher) };
            matcher.done_listening(ran)
        })
    });
    matcher.paths = ends?;
    let at_fault =
        |path: &&Path| Some(cx.position(machine, path.place).event) == failure.as_ref().map(|it| it.at.event);
    let foremost = starts.iter().filter(at_fault).min_by_key(|path| path.cost(machine)).copied();
    match (failure, foremost) {
        (Some(failure), Some(path)) if matcher.paths.is_empty() && cx.spacing != Leeway::Exact => {
            let place = Place { run: Run::Excused, ..path.place.at(0) };
            matcher.paths.push(mended(machine, path.moved(place), failure, 1)?);
        }
        (failure, _) => failure.into_iter().for_each(|failure| machine.search.failures.record(failure)),
    }
    matcher.paths.extend(excused);
    Ok(())
}

/// Does `work`, which gives a comment or a processing instruction. One that does not fit is changed or missing.
#[cold]
pub fn mend_comment<'r>(
    matcher: &mut Matcher,
    machine: &mut Machine<'r>,
    origin: Origin,
    mut work: impl FnMut(&mut Machine<'r>, &mut Matcher) -> Res<()>,
) -> Res<()> {
    close_attributes(matcher, machine, origin)?;
    matcher.split(machine, |machine, one| {
        let (start, cx) = (one.paths[0], one.cx);
        let exact = Matcher::of(start, Context { mends: false, ..cx });
        let (ends, failure) = catching(machine, |machine| branch(machine, exact, &mut work));
        one.paths = ends?;
        let Some(failure) = failure.filter(|_| one.paths.is_empty()) else { return Ok(()) };
        let node = *machine.dag.node(next_to_match(machine, &start, &cx).node);
        let is_changed = matches!(node.head, Head::Comment(_) | Head::Instruction(_));
        let path = mended(machine, start, failure, 1)?;
        one.paths.extend(is_changed.then(|| path.moved(Place::before(node.next))).into_iter().chain([path]));
        Ok(())
    })
}
