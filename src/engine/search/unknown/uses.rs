//! Uses of a variable whose content holds a choice. The first use settles it; a later one must find the same.
//!
//! ```text
//! rules     $x = (<a/> or <b/>);   <p>$x</p>      <q>$x</q>
//! output                           <p><b/></p>    <q><a/></q>      rejected: the first use found <b/>
//! ```

use std::rc::Rc;

use super::hidden::{note_hidden, revealing};
use super::open_text::open_text;
use super::settling::settle_cell;
use super::stretches::{after_like_text, end_of_list};
use super::view::{shows_all_nodes, viewed_text};
use crate::engine::failure::{Clash, Expected, Position};
use crate::engine::interpret::{Content, Origin, Progress, Target, Writer, may_write};
use crate::engine::search::Machine;
use crate::engine::search::compare::{any_content, close_attributes, matching_value, writes_content_its_own_way};
use crate::engine::search::paths::{
    Context, Key, Known, KnownId, Losses, Matcher, Mode, Path, Paths, Place, Run, Stretch, branch, clashing,
    holds_raw_text, viewed, viewing,
};
use crate::output::Leeway;
use crate::read::chars::is_blank;
use crate::transducer::{Follow, Trees};
use crate::tree::DagId;
use crate::xpath::marks::Mark;
use crate::xpath::{CellId, Fragment, Interrupt, Res};

/// One use of a cell.
#[derive(Clone, Copy)]
pub struct Use {
    pub cell: CellId,
    /// Only its string value is given.
    pub is_flat: bool,
    pub follow: Follow,
    pub origin: Origin,
}

/// Compares one use of a cell with the output. With `is_flat`, only its string value is given.
pub fn use_cell<'r>(
    matcher: &mut Matcher,
    machine: &mut Machine<'r>,
    cell: CellId,
    is_flat: bool,
    follow: Follow,
    origin: Origin,
) -> Res<()> {
    let own = &machine.cells[cell];
    let is_flat = is_flat || own.textual || matcher.cx.mode == Mode::Flat;
    let follow = if matcher.cx.mode == Mode::Flat && follow == Follow::Markup { Follow::Anything } else { follow };
    let (usage, facts, by_name) = (Use { cell, is_flat, follow, origin }, own.facts(), own.by_name);

    if matcher.cx.mode == Mode::Free {
        // By value, whether it has a value is asked when it ends.
        return if by_name || !machine.rules.summary.strict { use_freely(matcher, machine, usage) } else { Ok(()) };
    }
    let is_closure = matches!(own.content, Content::Closure(_));
    let is_simple =
        is_closure && !facts.chooses && !facts.reads_unknown && !facts.makes_nodes && !may_write(machine, cell);
    // Without choice of its own, content is the same however often it is run; the first time need not build it.
    if is_closure
        && (by_name || is_simple && own.progress == Progress::Fresh)
        && !matches!(own.progress, Progress::Built(_))
    {
        machine.cells[cell].progress = if by_name { own.progress.clone() } else { Progress::Used };
        return run_definition(matcher, machine, usage);
    }
    let is_worth_building =
        !facts.chooses && machine.rules.trees.is_none() || matches!(own.progress, Progress::Built(_));
    if let Some(fragment) = if is_worth_building { machine.force_if_ready(cell)? } else { None } {
        return give_fragment(matcher, machine, &fragment, usage);
    }
    matcher.split(machine, |machine, one| {
        match machine.search.store.get(one.paths[0].bound, Key::Cell(cell)).filter(|_| !by_name) {
            None => first_use(one, machine, usage),
            Some(known) => later_use(one, machine, usage, known),
        }
    })
}

fn use_freely<'r>(matcher: &mut Matcher, machine: &mut Machine<'r>, usage: Use) -> Res<()> {
    match machine.cells[usage.cell].content {
        Content::Hole => Interrupt::Concrete(usage.cell).raise(),
        _ if machine.cells[usage.cell].facts().may_fail
            || machine.cells[usage.cell].by_name
            || machine.rules.summary.fails_lazily =>
        {
            run_definition(matcher, machine, usage)
        }
        _ => Ok(()),
    }
}

pub fn give_fragment<'r>(matcher: &mut Matcher, machine: &mut Machine<'r>, fragment: &Fragment, usage: Use) -> Res<()> {
    match usage.is_flat {
        true => matcher.text(machine, &fragment.string(), usage.follow, usage.origin),
        false => machine.copy_fragment(fragment, usage.follow, usage.origin, matcher),
    }
}

/// Compares what the cell's content gives, without noting what it was.
pub fn run_definition<'r>(matcher: &mut Matcher, machine: &mut Machine<'r>, usage: Use) -> Res<()> {
    let (mode, drops_attributes, results) = (matcher.cx.mode, matcher.cx.drops_attributes, matcher.cx.results.take());
    let is_flat = usage.is_flat && mode == Mode::Nodes && !machine.cells[usage.cell].textual;
    (matcher.cx.mode, matcher.cx.drops_attributes) = (if is_flat { Mode::Flat } else { mode }, true);
    let follow = if is_flat && usage.follow == Follow::Markup { Follow::Anything } else { usage.follow };
    let is_in_value = matcher.cx.is_in_value;
    // Only where it matters, since it keeps goals apart.
    let matters = matcher.cx.drops_leading_blanks
        || machine.rules.summary.reads_qualified_names
        || !machine.setup.form.is_verbatim();
    matcher.cx.is_in_value |= matters && !machine.cells[usage.cell].by_name;
    let result = match machine.cells[usage.cell].content.clone() {
        Content::Closure(closure) => machine.walk_closure(&closure, follow, matcher),
        Content::Open(open) => {
            machine.within_scope_of(usage.cell, |machine| open_text(matcher, machine, open, follow, usage.origin))
        }
        Content::Hole | Content::Set(_) => Interrupt::Concrete(usage.cell).raise(),
    };
    (matcher.cx.mode, matcher.cx.drops_attributes, matcher.cx.results) = (mode, drops_attributes, results);
    matcher.cx.is_in_value = is_in_value;
    result
}

/// For one path that knows nothing of the cell: compares its content, and notes which stretch of the output that gave.
fn first_use<'r>(matcher: &mut Matcher, machine: &mut Machine<'r>, usage: Use) -> Res<()> {
    let (start, losses) = (matcher.paths[0], machine.search.losses);
    let is_hole = matches!(machine.cells[usage.cell].content, Content::Hole);
    let within = matcher.cx.tag.filter(|&tag| writes_content_its_own_way(machine, tag));
    let may_be_lost =
        |tag| if holds_raw_text(machine, tag) { machine.rules.subtleties().unescapes } else { !usage.is_flat };
    if is_hole && within.is_some_and(may_be_lost) {
        return Interrupt::Concrete(usage.cell).raise();
    }
    if is_hole {
        guess_stretch(matcher, machine, usage)?
    } else {
        matching_value(machine, |machine| run_definition(matcher, machine, usage))?
    }
    // Only here is the use's context at hand, so this is where finitely many values are told apart.
    if machine.search.losses.nodes != losses.nodes
        && !machine.cells[usage.cell].by_name
        && let (settled, true) = settle_cell(machine, start, &matcher.cx, usage.cell, None, None, usage.origin)?
    {
        matcher.paths = settled;
        return use_cell(matcher, machine, usage.cell, usage.is_flat, usage.follow, usage.origin);
    }
    let (cx, at) = (matcher.cx, matcher.cx.position(machine, start.place));
    let settles = is_hole && !usage.is_flat && matches!(usage.follow, Follow::End | Follow::Markup);
    for mut path in std::mem::take(&mut matcher.paths) {
        if settles || usage.follow == Follow::End && cx.mode == Mode::Nodes {
            let rest = path.place.rest_of_list(machine, cx.spacing);
            if rest.is_none() || usage.follow == Follow::End && rest != Some(DagId::NIL) {
                cx.fail(machine, rest.map_or(path.place, Place::before), usage.origin, |_| Expected::End);
                continue;
            }
            path.place = rest.filter(|_| settles).map_or(path.place, Place::before);
        }
        let stretch = Stretch {
            from: start.place,
            to: path.place,
            settles,
            is_flat: usage.is_flat,
            spacing: cx.spacing,
            inner_spacing: cx.inner_spacing,
            within,
            lost: machine.search.losses.since(losses),
        };
        let mut known = match stretch.covered_text(machine).filter(|_| stretch.lost == Losses::default()) {
            Some((text, true)) if usage.is_flat => Known::Text(text.into()),
            Some((text, true)) if shows_all_nodes(machine) => Known::Value(Fragment::Text(text.into())),
            _ => Known::Stretch(stretch),
        };
        if let Known::Text(text) = &known {
            note_hidden(machine, usage.cell, text, start.place, &cx);
        }
        if machine.cells[usage.cell].by_name {
            known = with_use(machine, &path, usage.cell, known, at);
        }
        matcher.paths.push(path.learn(machine, Key::Cell(usage.cell), known, at)?);
    }
    Ok(())
}

/// A parameter that nothing is known of can be any stretch from here.
fn guess_stretch(matcher: &mut Matcher, machine: &mut Machine<'_>, usage: Use) -> Res<()> {
    let (place, spacing) = (matcher.paths[0].place, matcher.cx.spacing);
    // Whitespace at its end would leave the run of text in a path that no guess has.
    let is_open_ended = usage.is_flat || !matches!(usage.follow, Follow::End | Follow::Markup);
    let meets_text = |machine: &Machine<'_>| {
        let is_text = |list| !is_blank(Place::before(list).text(machine));
        !place.is_in_list()
            || if usage.is_flat { is_text(place.node) } else { machine.dag.siblings(place.node).any(is_text) }
    };
    if is_open_ended && matches!(spacing, Leeway::Ignore | Leeway::Collapse) && meets_text(machine) {
        return Interrupt::Concrete(usage.cell).raise();
    }
    let mode = matcher.cx.mode;
    matcher.cx.mode = if usage.is_flat { Mode::Flat } else { mode };
    let result = any_content(matcher, machine, usage.follow, usage.origin);
    matcher.cx.mode = mode;
    result
}

/// For one path that knows the cell as `id`: the output must show the same again.
fn later_use<'r>(matcher: &mut Matcher, machine: &mut Machine<'r>, usage: Use, id: KnownId) -> Res<()> {
    let (known, chosen) = machine.search.store.known(id);
    let known = known.clone();
    let text = match &known {
        Known::Text(text) | Known::Value(Fragment::Text(text)) => Some(text.clone()),
        Known::Stretch(stretch) => stretch.covered_text(machine).map(|(text, _)| text.into()),
        _ => None,
    };
    let is_exact = matcher.cx.spacing == Leeway::Exact && matcher.cx.inner_spacing == Leeway::Exact;
    let start = matcher.paths[0];
    let scope_reads = machine.search.scopes.reads();
    let revealed = match &known {
        Known::Text(shown) if machine.cells[usage.cell].may_hide_whitespace => {
            revealing(machine, start, matcher.cx, shown, usage)?
        }
        _ => Paths::new(),
    };
    clashing(machine, Some(Clash { chosen, text }), |machine| match known {
        Known::Value(fragment) => give_fragment(matcher, machine, &fragment, usage),
        Known::Text(text) if usage.is_flat => matcher.text(machine, &text, usage.follow, usage.origin),
        Known::Stretch(stretch) if stretch.lost.nodes > 0 => blurred_use(matcher, machine, usage, id, None),
        Known::Stretch(stretch) if stretch.lost.line_ends > 0 && stretch.spacing == Leeway::Exact => {
            repeat_stretch(matcher, machine, stretch, usage)
        }
        // Unescaped text has another string value than what the output shows of it.
        Known::Stretch(stretch) if usage.is_flat && !stretch.is_flat && machine.rules.subtleties().unescapes => {
            blurred_use(matcher, machine, usage, id, None)
        }
        Known::Stretch(stretch) if stretch.is_exact() && !stretch.is_flat => {
            repeat_stretch(matcher, machine, stretch, usage)
        }
        // Only the string value is known so far: this use says which nodes have it.
        Known::Text(text) if is_exact && !machine.rules.subtleties().unescapes => {
            matcher.paths[0].bound = machine.search.store.set(start.bound, Key::Cell(usage.cell), None);
            first_use(matcher, machine, usage)?;
            let mark = Mark::Cell(usage.cell);
            matcher.paths.retain(|end| {
                viewing(machine, end, |machine| string_of_use(machine, mark)).is_some_and(|own| own == text)
            });
            if matcher.is_dead() {
                matcher.cx.fail(machine, start.place, usage.origin, |_| {
                    Expected::Described(format!("content whose text is {text:?}"))
                });
            }
            Ok(())
        }
        Known::Stretch(stretch) => blurred_use(matcher, machine, usage, id, Some(stretch)),
        _ => blurred_use(matcher, machine, usage, id, None),
    })?;
    if !revealed.is_empty() {
        matcher.stop_listening();
        matcher.paths.extend(revealed);
    }
    // A guess does not say whether the prefix of an `xsi:type` is declared within the value or around each use.
    let is_guess = matches!(machine.cells[usage.cell].content, Content::Hole);
    if is_guess && matcher.is_dead() && machine.search.scopes.reads() != scope_reads {
        return Interrupt::Concrete(usage.cell).raise();
    }
    Ok(())
}

/// Compares a stretch of the output with what comes next.
fn repeat_stretch<'r>(matcher: &mut Matcher, machine: &mut Machine<'r>, stretch: Stretch, usage: Use) -> Res<()> {
    let start = matcher.paths[0];
    // Equal lists have equal ids, which settles the common case at once.
    let is_whole = stretch.from.offset == 0 && stretch.to.node == DagId::NIL && stretch.spacing == matcher.cx.spacing;
    if is_whole && !usage.is_flat && start.place == stretch.from && stretch.from.node.is_node() {
        close_attributes(matcher, machine, usage.origin)?;
        matcher.paths.iter_mut().for_each(|path| path.place = end_of_list(machine, stretch.from.node, usage.follow));
        return Ok(());
    }
    if machine.rules.trees == Some(Trees::Ranked) && usage.follow == Follow::End && machine.dag.text_bytes() == 0 {
        close_attributes(matcher, machine, usage.origin)?;
        if !matcher.is_dead() {
            matcher.cx.fail(machine, start.place, usage.origin, |_| Expected::Described("the same tree".into()));
        }
        matcher.paths.clear();
        return Ok(());
    }
    let mode = matcher.cx.mode;
    matcher.cx.mode = if usage.is_flat { Mode::Flat } else { mode };
    let result = stretch.write(machine, usage.origin, matcher);
    matcher.cx.mode = mode;
    result
}

/// How a later use compares with the stretch of an earlier one.
enum Likeness {
    /// The paths after it, which is surely the same value.
    Same(Paths),
    /// All the paths after something that differs at most in whitespace.
    Near(Paths),
    Unknown,
}

fn likeness_to(machine: &mut Machine<'_>, start: Path, cx: Context, stretch: Stretch, usage: Use) -> Res<Likeness> {
    match stretch.covered_text(machine).map(|(text, _)| text.to_owned()) {
        Some(text) if usage.is_flat || !stretch.is_flat => {
            return after_like_text(machine, start, cx, &text, usage).map(Likeness::Near);
        }
        None if !usage.is_flat && stretch.has_clean_edges(machine, start.place) => {}
        _ => return Ok(Likeness::Unknown),
    }
    let (widened, trial) = (stretch.with_edge_blank(machine), Matcher::of(start, Context { quiet: true, ..cx }));
    let same = branch(machine, trial, |machine, one| repeat_stretch(one, machine, widened, usage))?;
    let is_spaced_alike = (stretch.spacing, stretch.inner_spacing) == (cx.spacing, cx.inner_spacing);
    if is_spaced_alike && !same.is_empty() && same.iter().all(|end| is_blank(end.place.text(machine))) {
        return Ok(Likeness::Same(same));
    }
    let lax = |spacing| if spacing == Leeway::Collapse { spacing } else { Leeway::Ignore };
    let lax = Context { spacing: lax(cx.spacing), inner_spacing: lax(cx.inner_spacing), ..cx };
    let mut near = branch(machine, Matcher::of(start, lax), |machine, one| stretch.write(machine, usage.origin, one))?;
    near.iter_mut().for_each(|end| end.place.run = Run::Plain);
    // A collapsed stretch has lost whitespace that this use may show.
    let is_complete = stretch.inner_spacing != Leeway::Collapse || cx.inner_spacing == Leeway::Collapse;
    Ok(if is_complete { Likeness::Near(near) } else { Likeness::Unknown })
}

/// A later use, where the output has left the value a little open, as by whitespace that does not count.
fn blurred_use<'r>(
    matcher: &mut Matcher,
    machine: &mut Machine<'r>,
    usage: Use,
    id: KnownId,
    seen: Option<Stretch>,
) -> Res<()> {
    let (start, cx) = (matcher.paths[0], matcher.cx);
    let likeness = seen.map_or(Ok(Likeness::Unknown), |stretch| likeness_to(machine, start, cx, stretch, usage))?;
    matcher.paths.clear();
    let near = match likeness {
        Likeness::Same(ends) => {
            matcher.paths = ends;
            return Ok(());
        }
        Likeness::Near(ends) if ends.is_empty() => return Ok(()),
        Likeness::Near(ends) => Some(ends),
        Likeness::Unknown => None,
    };
    let (settled, is_complete) = settle_cell(machine, start, &cx, usage.cell, Some(id), Some(usage), usage.origin)?;
    for path in settled {
        let again = |machine: &mut Machine<'r>, one: &mut Matcher| {
            use_cell(one, machine, usage.cell, usage.is_flat, usage.follow, usage.origin)
        };
        matcher.paths.extend(branch(machine, Matcher::of(path, cx), again)?);
    }
    if let Some(near) = near.filter(|_| !is_complete) {
        matcher.paths.extend(near.into_iter().map(|end| end.doubted(usage.origin.site)));
    } else if !is_complete {
        machine.search.failures.give_up(
            usage.origin,
            "a value that may be anything is used twice, and the output does not show all of it",
        );
    }
    Ok(())
}

fn string_of_use<'r>(machine: &mut Machine<'r>, mark: Mark) -> Option<Rc<str>> {
    let Mark::Cell(cell) = mark else { return None };
    let Some(Known::Stretch(stretch)) = viewed(machine, Key::Cell(cell)) else { return viewed_text(machine, mark) };
    stretch.string(machine)
}

/// The list of a by-name parameter's uses, with one more.
fn with_use<'r>(machine: &mut Machine<'r>, path: &Path, cell: CellId, known: Known, at: Position) -> Known {
    let store = &mut machine.search.store;
    let mut uses = match store.get(path.bound, Key::Cell(cell)).map(|id| store.known(id).0) {
        Some(Known::List(uses)) => uses.to_vec(),
        _ => Vec::new(),
    };
    uses.push(Some(store.intern(known, at)));
    uses.sort_unstable();
    uses.dedup();
    Known::List(uses.into())
}
