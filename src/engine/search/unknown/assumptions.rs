//! XPath on open values, whose outcome is *assumed* until the value is known.
//!
//! With `$x` any text, `<xsl:if test="$x = 'a'">` is followed both ways, and `substring($x, 1, 2)` is taken to be
//! whatever the output shows. When `$x` ends, each assumption is evaluated again, on the value that a use has shown or
//! else on a witness that is guessed. If neither can be had, the path is doubted.

use super::definitions::hold_against;
use super::generated_ids::known_text;
use super::settling::settle_mark;
use super::witnesses::spread;
use crate::engine::failure::Expected;
use crate::engine::interpret::{Content, Environment, Job, Origin, Writer, telling_texts};
use crate::engine::search::Machine;
use crate::engine::search::compare::{any_content, candidate_texts, close_attributes};
use crate::engine::search::paths::{Context, Key, Known, KnownId, Matcher, Path, Paths, UNSETTLED, viewed, viewing};
use crate::hashing::HashMap;
use crate::transducer::{Follow, Site};
use crate::tree::{Node, with_stack};
use crate::xpath::marks::Mark;
use crate::xpath::{CellId, Eval, Expr, Focus, Interrupt, Res, Value};

/// A recursion that only assumptions end could go on for ever. It is followed this deep.
const MAX_RECURSION: usize = 24;

/// An instruction starts anew after each assumption. One that builds a whole tree of them is given up after this much.
const MAX_LOST_STEPS: u64 = 500_000;

const ENDLESS: &str = "how deep this recursion goes depends on a value that may be anything";

/// An expression whose outcome is taken for granted.
pub struct Assumption<'r> {
    expr: &'r Expr,
    environment: Environment,
    /// For a test, its source; else it is the expression's text that is assumed.
    test: Option<&'r str>,
    /// It is verified at the end of the run.
    lasts: bool,
}

/// What makes two evaluations the same: the cell that they end with, the expression, and all that it reads.
type Identity<'r> = (u64, Result<&'r str, usize>, Option<Focus>, Vec<Value>);

/// Every assumption that any path has made. Which way a path took is among what that path knows.
#[derive(Default)]
pub struct Assumptions<'r> {
    all: Vec<Assumption<'r>>,
    index: HashMap<Identity<'r>, u32>,
    /// The one that would let the interrupted instruction go on.
    wanted: Option<u32>,
    /// The instructions that are running on an assumption, by site and activation, outermost first.
    running: Vec<(Site, u64)>,
}

impl Assumptions<'_> {
    fn depth_at(&self, site: Site) -> usize {
        self.running.iter().filter(|level| level.0 == site).count()
    }
}

/// Runs an instruction for one path, settling whatever it depends on.
pub fn run_settled<'r>(matcher: &mut Matcher, machine: &mut Machine<'r>, job: Job<'_, 'r>) -> Res<()> {
    try_again(matcher, machine, job, &mut 0)
}

/// `lost` counts the steps of this instruction's tries that were interrupted.
fn try_again<'r>(matcher: &mut Matcher, machine: &mut Machine<'r>, job: Job<'_, 'r>, lost: &mut u64) -> Res<()> {
    let (start, cx, origin, steps) = (matcher.paths[0], matcher.cx, job.origin(), machine.world.steps());
    machine.search.assumptions.wanted = None;
    let Err(interrupt) = viewing(machine, &start, |machine| machine.step(job, matcher)) else { return Ok(()) };
    *lost += machine.world.steps() - steps;
    let (at, wanted) = (cx.position(machine, start.place), machine.search.assumptions.wanted.take());
    let both_ways = |machine: &mut Machine<'r>, key| -> Res<Paths> {
        [true, false].into_iter().map(|way| start.learn(machine, key, Known::Way(way), at)).collect()
    };
    let mut beyond = Paths::new();
    machine.hurry_if_time_may_be_guessed();
    matcher.paths = match *interrupt {
        Interrupt::EitherWay(cell) => both_ways(machine, Key::Way(cell))?,
        Interrupt::Depends(mark) => match (settle_mark(machine, start, &cx, mark, origin)?, wanted) {
            ((settled, true), _) => settled,
            (_, Some(_)) if machine.search.assumptions.depth_at(origin.site) >= MAX_RECURSION => {
                matcher.paths = passed_over(matcher, machine, job, ENDLESS)?;
                return Ok(());
            }
            (_, Some(_)) if *lost > MAX_LOST_STEPS => {
                matcher.paths = passed_over(matcher, machine, job, UNSETTLED)?;
                return Ok(());
            }
            (_, Some(index)) => {
                let assumption = &machine.search.assumptions.all[index as usize];
                let (key, is_test) = (Key::Assumption(index, assumption.lasts), assumption.test.is_some());
                if is_test {
                    both_ways(machine, key)?
                } else {
                    Paths::from_elem(start.learn(machine, key, Known::Way(true), at)?, 1)
                }
            }
            ((samples, false), None) => {
                beyond = passed_over(matcher, machine, job, UNSETTLED)?;
                samples
            }
        },
        Interrupt::Nothing => return machine.ended_in_expression(origin, matcher),
        _ => return Err(interrupt),
    };
    // Several assumptions of one instruction, such as the tests of an `xsl:choose`, are one level.
    let (running, level) = (&mut machine.search.assumptions.running, (origin.site, machine.frames.activation()));
    let depth = running.len();
    running.extend(Some(level).filter(|_| wanted.is_some() && running.last() != Some(&level)));
    let result = with_stack(|| matcher.split(machine, |machine, one| try_again(one, machine, job, lost)));
    machine.search.assumptions.running.truncate(depth);
    matcher.paths.extend(beyond);
    result
}

/// The paths after an instruction that cannot be followed to its end. Any content stands in for it: that proves
/// no membership, but a fault further on is still a fault.
fn passed_over(matcher: &Matcher, machine: &mut Machine<'_>, job: Job<'_, '_>, why: &str) -> Res<Paths> {
    let (origin, facts) = (job.origin(), job.rhs.facts);
    if facts.adds_attributes || facts.writes_documents || facts.unescapes {
        machine.search.failures.give_up(origin, why);
        return Ok(Paths::new());
    }
    let mut anything = Matcher::of(matcher.paths[0].doubted(origin.site), matcher.cx);
    any_content(&mut anything, machine, job.follow, origin).map(|()| anything.paths)
}

/// The text of an expression on an open value: whatever stands here, for now.
pub fn assumed_text(
    matcher: &mut Matcher,
    machine: &mut Machine<'_>,
    index: u32,
    follow: Follow,
    origin: Origin,
) -> Res<()> {
    let (key, cx) = (Key::Assumption(index, machine.search.assumptions.all[index as usize].lasts), matcher.cx);
    matcher.split(machine, |machine, one| {
        let start = one.paths[0];
        let store = &machine.search.store;
        if let Some(known) = store.get(start.bound, key).filter(|&known| matches!(store.known(known).0, Known::Text(_)))
        {
            return known_text(one, machine, known, origin);
        }
        let at = cx.position(machine, start.place);
        close_attributes(one, machine, origin)?;
        let closed = one.paths.pop();
        for (text, place) in candidate_texts(machine, start.place, &cx, usize::MAX, follow, |_| true)? {
            if let Some(path) = if text.is_empty() { Some(start) } else { closed.map(|closed| closed.moved(place)) } {
                one.paths.push(path.learn(machine, key, Known::Text(text), at)?);
            }
        }
        Ok(())
    })
}

/// Checks, for one path, the assumptions that end with `cell`.
pub fn verify_assumptions(matcher: &mut Matcher, machine: &mut Machine<'_>, cell: CellId, origin: Origin) -> Res<()> {
    let Some(start) = matcher.paths.pop() else { return Ok(()) };
    let made = machine.cells[cell].assumptions.iter().filter_map(|&index| {
        let key = Key::Assumption(index, machine.search.assumptions.all[index as usize].lasts);
        machine.search.store.get(start.bound, key).map(|known| (index, known))
    });
    let made: Vec<(u32, KnownId)> = made.collect();
    let (witnessed, is_complete) = verify(machine, start, &matcher.cx, &made, cell, origin, 0)?;
    // By the contract, one test on an opaque result goes either way.
    let is_lenient = matches!(machine.cells[cell].content, Content::Open(open) if open.lenient)
        && matches!(made.as_slice(), [(index, _)] if machine.search.assumptions.all[*index as usize].test.is_some());
    matcher.paths.extend(witnessed);
    if !is_complete {
        matcher.paths.push(if is_lenient && witnessed.is_none() { start } else { start.doubted(origin.site) });
    }
    Ok(())
}

/// What the view assumes of an expression that was interrupted. If nothing, the assumption is noted as wanted.
#[cold]
pub fn look_up_assumption<'r>(
    machine: &mut Machine<'r>,
    expr: &'r Expr,
    test: Option<&'r str>,
    focus: &Focus,
    interrupt: &Interrupt,
) -> Res<Option<(u32, Known)>> {
    let owner = match *interrupt {
        _ if machine.search.store.view().is_none() || machine.odometer.is_some() => return Ok(None),
        _ if machine.transformations.is_under_way() => return Ok(None),
        Interrupt::Depends(Mark::Cell(cell)) if !cell.is_assumption() => cell,
        Interrupt::Depends(Mark::Id(..)) => machine.cells.born((0, Node::INPUT_ROOT, 0), Content::Hole, true, true),
        _ => return Ok(None),
    };
    let (environment, is_own) = (machine.capture(expr.slots(), focus), expr.any(Expr::is_unknown));
    let mut values: Vec<Value> = environment.values.iter().map(|(_, value)| value.clone()).collect();
    if expr.any(|inner| inner.reads_ambient() || inner.constructor().is_some()) {
        values.extend(machine.frames.surroundings().into_iter().flat_map(|around| around.values()).cloned());
    }
    // What a function chooses or reads of the unknown is its own in each activation.
    let runs_code = machine.rules.is_3_0 && expr.any(Expr::runs_other_code);
    values.extend(runs_code.then(|| Value::from(machine.frames.activation() as i64)));
    let referred = values
        .iter()
        .filter_map(|value| machine.youngest_cell(value))
        .chain(Some(owner).filter(|owner| !owner.is_global()));
    let anchor = referred
        .chain(machine.cells.youngest_born_in(machine.frames.activation()).filter(|_| is_own))
        .max()
        .unwrap_or(owner);
    let focus = Some(*focus).filter(|_| expr.may_read_focus());
    let reads_nodes = focus.is_some()
        || values.iter().any(|value| {
            value.as_nodes().is_some() || matches!(value, Value::Deferred(_) | Value::Item(_) | Value::Items(_))
        });
    if reads_nodes && machine.input.pulls() > 0 && !anchor.is_since(machine.input.outer_cells()) {
        return Interrupt::NeedsWhole.raise();
    }
    let Assumptions { all, index, .. } = &mut machine.search.assumptions;
    let address = std::ptr::from_ref(expr) as usize;
    let cell = &mut machine.cells[anchor];
    let index = *index
        .entry((cell.serial, test.filter(|_| !is_own && !runs_code).ok_or(address), focus, values))
        .or_insert_with(|| {
            all.push(Assumption { expr, environment, test, lasts: anchor.is_global() });
            cell.assumptions.push(all.len() as u32 - 1);
            all.len() as u32 - 1
        });
    machine.world.spend(32)?;
    let known = viewed(machine, Key::Assumption(index, anchor.is_global()));
    machine.search.assumptions.wanted = known.is_none().then_some(index);
    Ok(known.map(|known| (index, known)))
}

/// A path that bears out the assumptions, and whether no other could lead further.
fn verify<'r>(
    machine: &mut Machine<'r>,
    path: Path,
    cx: &Context,
    made: &[(u32, KnownId)],
    ending: CellId,
    origin: Origin,
    depth: u32,
) -> Res<(Option<Path>, bool)> {
    for &(index, known) in made {
        let Assumption { expr, environment, test, .. } = &machine.search.assumptions.all[index as usize];
        let (expr, environment, test) = (*expr, environment.clone(), *test);
        let (known, at) = machine.search.store.known(known);
        let (known, height) = (known.clone(), machine.cells.count());
        let found = viewing(machine, &path, |machine| {
            machine.within(&environment, |machine| match test {
                Some(_) => Eval::new(machine).boolean(expr, &environment.focus).map(Known::Way),
                None => Eval::new(machine).with_plain(expr, &environment.focus, |_, text| Ok(Known::Text(text.into()))),
            })
        });
        let found = found.map_err(|interrupt| *machine.cells.outliving(interrupt, height));
        machine.cells.truncate(height);
        match (found, &known) {
            // A text that the output never showed asks for nothing.
            (_, Known::Way(_)) if test.is_none() => {}
            (Ok(found), _) if found == known => {}
            (Ok(found), _) => {
                let cx = Context {
                    floor: cx.floor.max(cx.position(machine, path.place).event),
                    quiet: cx.quiet || depth > 0,
                    ..*cx
                };
                cx.fail_at(machine, at, 1, origin, |_| match (found, test) {
                    (Known::Text(text), _) => Expected::Text(at.offset, text.to_string()),
                    (found, test) => Expected::Described(format!(
                        "what the rules give where `{}` is {}",
                        test.unwrap_or_default(),
                        found == Known::Way(true)
                    )),
                });
                return Ok((None, true));
            }
            (Err(Interrupt::Depends(mark)), _) if depth < 3 => {
                return find_witness(machine, path, cx, made, (mark, ending), origin, depth);
            }
            (Err(Interrupt::EitherWay(cell)), _) if machine.search.store.get(path.bound, Key::Way(cell)).is_none() => {
                let mut is_complete = true;
                for way in [true, false] {
                    let taken = path.learn(machine, Key::Way(cell), Known::Way(way), at)?;
                    match verify(machine, taken, cx, made, ending, origin, depth)? {
                        (None, is_all) => is_complete &= is_all,
                        witnessed => return Ok(witnessed),
                    }
                }
                return Ok((None, is_complete));
            }
            (Err(stop), _) if stop.must_pass() => return stop.raise(),
            (Err(_), _) => return Ok((None, false)),
        }
    }
    Ok((Some(path), true))
}

/// Looks for a value of an open `mark` that bears out the assumptions.
fn find_witness<'r>(
    machine: &mut Machine<'r>,
    path: Path,
    cx: &Context,
    made: &[(u32, KnownId)],
    (mark, ending): (Mark, CellId),
    origin: Origin,
    depth: u32,
) -> Res<(Option<Path>, bool)> {
    let mut texts = vec![mark.sample_id()];
    if let Mark::Cell(cell) = mark {
        if cell.is_assumption() {
            return Ok((None, false));
        }
        texts.extend(
            viewing(machine, &path, |machine| machine.list_values(cell))
                .map(|(values, _)| values)
                .unwrap_or_default()
                .iter()
                .map(|value| value.string().to_string()),
        );
    }
    let mut shown = Vec::new();
    for &(index, known) in made {
        let Assumption { expr, environment, .. } = &machine.search.assumptions.all[index as usize];
        let (expr, environment) = (*expr, environment.clone());
        shown.extend(if let Known::Text(text) = machine.search.store.known(known).0 {
            Some(text.to_string())
        } else {
            None
        });
        let count = machine.cells.count();
        texts.extend(viewing(machine, &path, |machine| {
            machine.within(&environment, |machine| telling_texts(machine, expr, &environment.focus))
        }));
        machine.cells.truncate(count);
    }
    let texts = machine.world.views.likely_texts(mark).into_iter().chain(spread(texts, &shown));
    let quiet = Context { quiet: true, ..*cx };
    for text in texts {
        let mut trial = Matcher::of(path, quiet);
        let known = machine.search.store.intern(Known::Text(text.as_str().into()), cx.position(machine, path.place));
        let mut marked = String::new();
        mark.write(&mut marked);
        hold_against(&mut trial, machine, known, origin, &mut |machine, matcher, follow| {
            Writer::text(matcher, machine, &marked, follow, origin)
        })?;
        for settled in trial.paths.into_iter().filter(|settled| settled.bound != path.bound) {
            if let (Some(witnessed), is_complete) = verify(machine, settled, cx, made, ending, origin, depth + 1)? {
                // A value that lives on has only been guessed, and a later use may show that it was another.
                let lives_on = matches!(mark, Mark::Cell(cell) if cell != ending && !cell.is_since(ending.0 as usize) && !ending.is_global());
                // A guess at one view of the clock has yet to agree with all the others.
                return Ok((Some(witnessed), is_complete && !lives_on && !machine.world.views.is_view(mark)));
            }
        }
    }
    Ok((None, false))
}
