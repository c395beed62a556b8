//! The matcher, and the ways to split its paths, to run them apart and to bring them together again.

use smallvec::smallvec;

use super::context::{Context, Mode, Within};
use super::place::Place;
use super::{Path, Paths};
use crate::engine::failure::Expected;
use crate::engine::interpret::Origin;
use crate::engine::search::Machine;
use crate::hashing::HashMap;
use crate::tree::DagId;
use crate::xpath::{Interrupt, Res};

/// Counts the callers that hold paths of their own, to go on with once the present work is done.
///
/// While there are none, the matcher at work has the only paths: its failure is final, and a streamed output may move on.
#[derive(Default)]
pub struct Branching(usize);

impl Branching {
    #[inline]
    pub fn begin(&mut self) {
        self.0 += 1;
    }

    #[inline]
    pub fn end(&mut self) {
        self.0 -= 1;
    }

    #[inline]
    pub fn has_waiting(&self) -> bool {
        self.0 > 0
    }
}

/// The search's target: the paths that are still alive, and what they have in common.
///
/// Each instruction turns the set of paths into the next. An empty set means that the rules cannot give this output.
pub struct Matcher {
    pub paths: Paths,
    pub cx: Context,
}

impl Matcher {
    #[inline]
    pub fn of(path: Path, cx: Context) -> Matcher {
        Matcher { paths: smallvec![path], cx }
    }

    /// Does `work` for each path alone, and goes on with all that come of it.
    pub fn split<'r>(
        &mut self,
        machine: &mut Machine<'r>,
        mut work: impl FnMut(&mut Machine<'r>, &mut Matcher) -> Res<()>,
    ) -> Res<()> {
        if self.paths.len() == 1 {
            let cx = self.cx;
            let result = run_aside(machine, self, work);
            self.cx = cx;
            return result.and_then(|()| merge(machine, &mut self.paths));
        }
        for path in std::mem::take(&mut self.paths) {
            let reached = branch(machine, Matcher::of(path, self.cx), &mut work)?;
            self.paths.extend(reached);
        }
        merge(machine, &mut self.paths)
    }

    /// Keeps the paths in which `work` gives anything at all.
    pub fn freely<'r>(
        &mut self,
        machine: &mut Machine<'r>,
        mut work: impl FnMut(&mut Machine<'r>, &mut Matcher) -> Res<()>,
    ) -> Res<()> {
        self.split(machine, |machine, one| {
            let (start, outer) = (one.paths[0], one.cx);
            let reached = outer.position(machine, start.place).event;
            *one = Matcher::of(start.moved(Place::before(DagId::NIL)), outer.aside(reached, Within::List, Mode::Free));
            work(machine, one)?;
            one.paths.iter_mut().for_each(|end| *end = start.with_choices_of(end));
            Ok(())
        })
    }

    /// Stops listening, since what comes is no text. Tells whether it was listening.
    #[inline]
    pub fn stop_listening(&mut self) -> bool {
        std::mem::take(&mut self.cx.is_listening)
    }

    /// For whoever made this matcher, with what came of running the rules. Nothing that goes wrong while it listens
    /// changes the verdict.
    pub fn done_listening(&mut self, ran: Res<()>) -> Res<()> {
        if self.stop_listening() { Ok(()) } else { ran }
    }
}

impl Matcher {
    /// Ends every path. The one that had got furthest gives the failure its place.
    pub fn fail_all<'r>(
        &mut self,
        machine: &mut Machine<'r>,
        origin: Origin,
        expected: impl FnOnce(&Machine<'r>) -> Expected,
    ) {
        if let Some(furthest) = self.paths.iter().max_by_key(|path| self.cx.position(machine, path.place)) {
            self.cx.fail(machine, furthest.place, origin, expected);
        }
        self.paths.clear();
        self.stop_listening();
    }
}

/// Does `work` on a matcher that has others beside it. An error in the rules ends this path alone.
pub fn branch<'r>(
    machine: &mut Machine<'r>,
    mut matcher: Matcher,
    work: impl FnOnce(&mut Machine<'r>, &mut Matcher) -> Res<()>,
) -> Res<Paths> {
    run_aside(machine, &mut matcher, work).map(|()| matcher.paths)
}

/// As [`branch`], in place.
#[inline]
fn run_aside<'r>(
    machine: &mut Machine<'r>,
    matcher: &mut Matcher,
    work: impl FnOnce(&mut Machine<'r>, &mut Matcher) -> Res<()>,
) -> Res<()> {
    machine.search.branching.begin();
    let result = machine.world.spend(matcher.paths.len()).and_then(|()| work(machine, matcher));
    machine.search.branching.end();
    match result {
        Err(fault) if matches!(*fault, Interrupt::Fault(..) | Interrupt::Unreadable(..)) => {
            machine.search.failures.note_error(fault);
            matcher.paths.clear();
            Ok(())
        }
        Err(end) if matches!(*end, Interrupt::Nothing) && machine.rules.has_code_in_expressions() => {
            matcher.paths.clear();
            Ok(())
        }
        result => result,
    }
}

/// Makes equal paths one.
#[inline]
pub fn merge<'r>(machine: &mut Machine<'r>, paths: &mut Paths) -> Res<()> {
    if paths.len() > 1 { merge_many(machine, paths) } else { Ok(()) }
}

fn merge_many<'r>(machine: &mut Machine<'r>, paths: &mut Paths) -> Res<()> {
    // Paths take memory too.
    machine.world.spend(if paths.len() > 1000 { 4 * paths.len() } else { paths.len() / 2 })?;
    let mut index = (paths.len() > 8).then(|| HashMap::with_capacity_and_hasher(paths.len(), Default::default()));
    let mut kept = 0;
    for at in 0..paths.len() {
        let path = paths[at];
        let earlier = match &mut index {
            Some(index) => Some(*index.entry(path).or_insert(kept)).filter(|&earlier| earlier < kept),
            None => paths[..kept].iter().position(|earlier| *earlier == path),
        };
        match earlier {
            Some(earlier) => {
                let is_cheaper = path.cost(machine) < paths[earlier].cost(machine);
                let notes = &mut paths[earlier].notes;
                notes.mended = if is_cheaper { path.notes.mended } else { notes.mended };
                notes.used = machine.search.store.maps.union(notes.used, path.notes.used);
                notes.doubt = path.notes.doubt.and(notes.doubt);
            }
            None => (paths[kept], kept) = (path, kept + 1),
        }
    }
    paths.truncate(kept);
    Ok(())
}
