//! XPath on chosen values. Finitely many are each tried. For an open one the outcome is *assumed*, both ways or as
//! the output shows it, and the assumption is verified when the value is settled or its scope ends.

use ahash::AHashMap;

use super::failure::{Expected, UNSETTLED};
use super::known::{Key, Known, KnownId};
use super::state::{Context, Matcher, State, States};
use crate::engine::cells::{Content, Environment};
use crate::engine::machine::Machine;
use crate::engine::walk::{Job, Origin};
use crate::transducer::{Follow, Site, Test};
use crate::tree::{Node, with_stack};
use crate::xpath::marks::Mark;
use crate::xpath::{CellId, Eval, Expr, Focus, Function, Interrupt, Res, Value};

/// A recursion that only assumptions end could go on for ever. It is followed this deep.
const MAX_RECURSION: usize = 24;

const ENDLESS: &str = "how deep this recursion goes depends on a value that may be anything";

/// An expression whose outcome is taken for granted.
struct Assumption<'r> {
    expr: &'r Expr,
    environment: Environment,
    /// For a test, its source; else it is the expression's text that is assumed.
    test: Option<&'r str>,
    /// It is verified at the end of the run.
    lasts: bool,
}

/// What makes two evaluations the same: the cell that they end with, the expression, and all that it reads.
type Identity<'r> = (u64, Result<&'r str, usize>, Option<Focus>, Vec<Value>);

#[derive(Default)]
pub struct Assumptions<'r> {
    all: Vec<Assumption<'r>>,
    index: AHashMap<Identity<'r>, u32>,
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

impl Matcher {
    /// Runs an instruction for one state, settling whatever it depends on.
    pub(super) fn run_settled<'r>(&mut self, machine: &mut Machine<'r>, job: Job<'_, 'r>) -> Res<()> {
        let (start, cx, origin) = (self.states[0], self.cx, job.origin());
        machine.search.assumptions.wanted = None;
        let Err(interrupt) = machine.viewing(&start, |machine| machine.step(job, self)) else { return Ok(()) };
        let (at, wanted) = (cx.position(machine, start.place), machine.search.assumptions.wanted.take());
        let both_ways = |machine: &mut Machine<'r>, key| -> Res<States> {
            [true, false].into_iter().map(|way| machine.learn(start, key, Known::Way(way), at)).collect()
        };
        let mut beyond = States::new();
        machine.hurry_if_time_may_be_guessed();
        self.states = match *interrupt {
            Interrupt::EitherWay(cell) => both_ways(machine, Key::Way(cell))?,
            Interrupt::Depends(mark) => match (machine.settle_mark(start, &cx, mark, origin)?, wanted) {
                ((settled, true), _) => settled,
                (_, Some(_)) if machine.search.assumptions.depth_at(origin.site) >= MAX_RECURSION => {
                    self.states = self.passed_over(machine, job, ENDLESS)?;
                    return Ok(());
                }
                (_, Some(index)) => {
                    let assumption = &machine.search.assumptions.all[index as usize];
                    let (key, is_test) = (Key::Assumption(index, assumption.lasts), assumption.test.is_some());
                    if is_test {
                        both_ways(machine, key)?
                    } else {
                        States::from_elem(machine.learn(start, key, Known::Way(true), at)?, 1)
                    }
                }
                ((samples, false), None) => {
                    beyond = self.passed_over(machine, job, UNSETTLED)?;
                    samples
                }
            },
            _ => return Err(interrupt),
        };
        // Several assumptions of one instruction, such as the tests of an `xsl:choose`, are one level.
        let (running, level) = (&mut machine.search.assumptions.running, (origin.site, machine.frame.activation));
        let depth = running.len();
        running.extend(Some(level).filter(|_| wanted.is_some() && running.last() != Some(&level)));
        let result = with_stack(|| self.split(machine, |machine, one| one.run_settled(machine, job)));
        machine.search.assumptions.running.truncate(depth);
        self.states.extend(beyond);
        result
    }

    /// The states after an instruction that cannot be followed to its end. Any content stands in for it: that proves
    /// no membership, but a fault further on is still a fault.
    fn passed_over(&self, machine: &mut Machine<'_>, job: Job<'_, '_>, why: &str) -> Res<States> {
        let (origin, facts) = (job.origin(), job.rhs.facts);
        if facts.adds_attributes || facts.writes_documents || facts.unescapes {
            machine.give_up(origin, why);
            return Ok(States::new());
        }
        let mut anything = Matcher::of(self.states[0].doubted(origin.site), self.cx);
        anything.any_content(machine, job.follow, origin).map(|()| anything.states)
    }

    /// The text of an expression on an open value: whatever stands here, for now.
    pub(super) fn assumed_text(
        &mut self,
        machine: &mut Machine<'_>,
        index: u32,
        follow: Follow,
        origin: Origin,
    ) -> Res<()> {
        let (key, cx) = (Key::Assumption(index, machine.search.assumptions.all[index as usize].lasts), self.cx);
        self.split(machine, |machine, one| {
            let start = one.states[0];
            let store = &machine.search.store;
            if let Some(known) =
                store.get(start.bound, key).filter(|&known| matches!(store.known(known).0, Known::Text(_)))
            {
                return one.known_text(machine, known, origin);
            }
            let at = cx.position(machine, start.place);
            one.close_attributes(machine, origin)?;
            let closed = one.states.pop();
            for (text, place) in machine.candidates(start.place, &cx, usize::MAX, follow, |_| true)? {
                if let Some(state) =
                    if text.is_empty() { Some(start) } else { closed.map(|closed| closed.moved(place)) }
                {
                    one.states.push(machine.learn(state, key, Known::Text(text), at)?);
                }
            }
            Ok(())
        })
    }

    /// Checks, for one state, the assumptions that end with `cell`.
    pub(super) fn verify_assumptions(&mut self, machine: &mut Machine<'_>, cell: CellId, origin: Origin) -> Res<()> {
        let Some(start) = self.states.pop() else { return Ok(()) };
        let made = machine.cells[cell].assumptions.iter().filter_map(|&index| {
            let key = Key::Assumption(index, machine.search.assumptions.all[index as usize].lasts);
            machine.search.store.get(start.bound, key).map(|known| (index, known))
        });
        let made: Vec<(u32, KnownId)> = made.collect();
        let (witnessed, is_complete) = machine.verify(start, &self.cx, &made, cell, origin, 0)?;
        // By the contract, one test on an opaque result goes either way.
        let is_lenient = matches!(machine.cells[cell].content, Content::Open(open) if open.lenient)
            && matches!(made.as_slice(), [(index, _)] if machine.search.assumptions.all[*index as usize].test.is_some());
        self.states.extend(witnessed);
        if !is_complete {
            self.states.push(if is_lenient && witnessed.is_none() { start } else { start.doubted(origin.site) });
        }
        Ok(())
    }
}

/// Whether an expression's value depends on where it is evaluated.
fn reads_focus(expr: &Expr) -> bool {
    use Function::{Current, Id, Key, Lang, Last, Position, UnparsedEntityUri};
    expr.any(|inner| match inner {
        Expr::Call(call) => matches!(call.function, Current | Id | Key(_) | Lang | Last | Position | UnparsedEntityUri),
        _ => matches!(inner, Expr::Path(_)),
    })
}

impl<'r> Machine<'r> {
    /// The outcome of a test, or the way that it has been assumed to go.
    #[inline]
    pub(in crate::engine) fn test(&mut self, test: &'r Test, focus: &Focus) -> Res<bool> {
        Eval::new(self).boolean(&test.expr, focus).or_else(|interrupt| {
            match self.assumed(&test.expr, Some(&test.source), focus, &interrupt)? {
                Some((_, Known::Way(way))) => Ok(way),
                _ => Err(interrupt),
            }
        })
    }

    /// Appends the string value of `expr`, with a mark for each part whose text is assumed.
    #[cold]
    pub(in crate::engine) fn write_assumed(&mut self, expr: &'r Expr, focus: &Focus, out: &mut String) -> Res<()> {
        if let Expr::Call(call) = expr
            && call.function == Function::Concat
        {
            return call.arguments.iter().try_for_each(|part| with_stack(|| self.write_assumed(part, focus, out)));
        }
        let length = out.len();
        let Err(interrupt) = Eval::new(self).string(expr, focus, out) else { return Ok(()) };
        out.truncate(length);
        let (index, _) = self.assumed(expr, None, focus, &interrupt)?.ok_or(interrupt)?;
        self.write_mark(CellId::of_assumption(index), out);
        Ok(())
    }

    /// What the view assumes of an expression that was interrupted. If nothing, the assumption is noted as wanted.
    #[cold]
    fn assumed(
        &mut self,
        expr: &'r Expr,
        test: Option<&'r str>,
        focus: &Focus,
        interrupt: &Interrupt,
    ) -> Res<Option<(u32, Known)>> {
        let owner = match *interrupt {
            _ if self.search.view.is_none() || self.oracle.is_some() => return Ok(None),
            Interrupt::Depends(Mark::Cell(cell)) if !cell.is_assumption() => cell,
            Interrupt::Depends(Mark::Id(..)) => self.cells.born((0, Node::INPUT_ROOT, 0), Content::Hole, true, true),
            _ => return Ok(None),
        };
        let (environment, is_own) = (self.capture(expr.slots(), focus), expr.any(Expr::is_unknown));
        let values: Vec<Value> = environment.values.iter().map(|(_, value)| value.clone()).collect();
        let referred = values
            .iter()
            .filter_map(|value| self.youngest_cell(value))
            .chain(Some(owner).filter(|owner| !owner.is_global()));
        let anchor = referred
            .chain(self.cells.youngest_born_in(self.frame.activation).filter(|_| is_own))
            .max()
            .unwrap_or(owner);
        let focus = Some(*focus).filter(|_| reads_focus(expr));
        let reads_nodes = focus.is_some()
            || values.iter().any(|value| value.as_nodes().is_some() || matches!(value, Value::Deferred(_)));
        if reads_nodes && self.input.pulls > 0 && !anchor.is_since(self.input.outer_cells) {
            return Interrupt::NeedsWhole.raise();
        }
        let Assumptions { all, index, .. } = &mut self.search.assumptions;
        let address = std::ptr::from_ref(expr) as usize;
        let cell = &mut self.cells[anchor];
        let index =
            *index.entry((cell.serial, test.filter(|_| !is_own).ok_or(address), focus, values)).or_insert_with(|| {
                all.push(Assumption { expr, environment, test, lasts: anchor.is_global() });
                cell.assumptions.push(all.len() as u32 - 1);
                all.len() as u32 - 1
            });
        self.world.spend(32)?;
        let known = self.viewed(Key::Assumption(index, anchor.is_global()));
        self.search.assumptions.wanted = known.is_none().then_some(index);
        Ok(known.map(|known| (index, known)))
    }

    /// A state that bears out the assumptions, and whether no other could lead further.
    fn verify(
        &mut self,
        state: State,
        cx: &Context,
        made: &[(u32, KnownId)],
        ending: CellId,
        origin: Origin,
        depth: u32,
    ) -> Res<(Option<State>, bool)> {
        for &(index, known) in made {
            let Assumption { expr, environment, test, .. } = &self.search.assumptions.all[index as usize];
            let (expr, environment, test) = (*expr, environment.clone(), *test);
            let (known, at) = self.search.store.known(known);
            let (known, mark) = (known.clone(), self.cells.count());
            let found = self.viewing(&state, |machine| {
                machine.within(&environment, |machine| match test {
                    Some(_) => Eval::new(machine).boolean(expr, &environment.focus).map(Known::Way),
                    None => {
                        Eval::new(machine).with_plain(expr, &environment.focus, |_, text| Ok(Known::Text(text.into())))
                    }
                })
            });
            let found = found.map_err(|interrupt| *self.cells.outliving(interrupt, mark));
            self.cells.truncate(mark);
            match (found, &known) {
                // A text that the output never showed asks for nothing.
                (_, Known::Way(_)) if test.is_none() => {}
                (Ok(found), _) if found == known => {}
                (Ok(found), _) => {
                    let cx = Context {
                        floor: cx.floor.max(cx.position(self, state.place).event),
                        quiet: cx.quiet || depth > 0,
                        ..*cx
                    };
                    cx.fail_at(self, at, 1, origin, |_| match (found, test) {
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
                    return self.find_witness(state, cx, made, (mark, ending), origin, depth);
                }
                (Err(Interrupt::EitherWay(cell)), _)
                    if self.search.store.get(state.bound, Key::Way(cell)).is_none() =>
                {
                    let mut is_complete = true;
                    for way in [true, false] {
                        let taken = self.learn(state, Key::Way(cell), Known::Way(way), at)?;
                        match self.verify(taken, cx, made, ending, origin, depth)? {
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
        Ok((Some(state), true))
    }

    /// Looks for a value of an open `mark` that bears out the assumptions.
    fn find_witness(
        &mut self,
        state: State,
        cx: &Context,
        made: &[(u32, KnownId)],
        (mark, ending): (Mark, CellId),
        origin: Origin,
        depth: u32,
    ) -> Res<(Option<State>, bool)> {
        let mut texts = vec![mark.sample_id()];
        if let Mark::Cell(cell) = mark {
            if cell.is_assumption() {
                return Ok((None, false));
            }
            texts.extend(
                self.viewing(&state, |machine| machine.list_values(cell))
                    .map(|(values, _)| values)
                    .unwrap_or_default()
                    .iter()
                    .map(|value| value.string().to_string()),
            );
        }
        let mut shown = Vec::new();
        for &(index, known) in made {
            let Assumption { expr, environment, .. } = &self.search.assumptions.all[index as usize];
            let (expr, environment) = (*expr, environment.clone());
            shown.extend(if let Known::Text(text) = self.search.store.known(known).0 {
                Some(text.to_string())
            } else {
                None
            });
            let count = self.cells.count();
            texts.extend(self.viewing(&state, |machine| {
                machine.within(&environment, |machine| machine.telling_texts(expr, &environment.focus))
            }));
            self.cells.truncate(count);
        }
        let texts = super::witnesses::spread(texts, &shown);
        let quiet = Context { quiet: true, ..*cx };
        for text in texts {
            let mut trial = Matcher::of(state, quiet);
            let known = self.search.store.intern(Known::Text(text.as_str().into()), cx.position(self, state.place));
            let mut marked = String::new();
            mark.write(&mut marked);
            trial.hold_against(self, known, origin, &mut |machine, matcher, follow| {
                crate::engine::produce::Writer::text(matcher, machine, &marked, follow, origin)
            })?;
            for settled in trial.states.into_iter().filter(|settled| settled.bound != state.bound) {
                if let (Some(witnessed), is_complete) = self.verify(settled, cx, made, ending, origin, depth + 1)? {
                    // A value that lives on has only been guessed, and a later use may show that it was another.
                    let lives_on = matches!(mark, Mark::Cell(cell) if cell != ending && !cell.is_since(ending.0 as usize) && !ending.is_global());
                    return Ok((Some(witnessed), is_complete && !lives_on));
                }
            }
        }
        Ok((None, false))
    }
}
