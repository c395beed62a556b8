//! What the paths that have died leave behind. A rejection reports the failure that got furthest.

use super::context::{Context, Mode, Within};
use super::place::Place;
use crate::engine::failure::{Clash, Expected, Failure, Position, Rank};
use crate::engine::interpret::Origin;
use crate::engine::search::Machine;
use crate::output::Leeway;
use crate::tree::{DagId, Node};
use crate::xpath::Interrupt;

/// At most this many alternatives are listed.
const MAX_EXPECTED: usize = 8;

pub const UNSETTLED: &str = "the rules compute on a value that may be any text, and the output does not settle it";

#[derive(Default)]
pub struct Failures {
    furthest: Option<Failure>,
    /// Set while a value that was chosen earlier is being compared.
    clash: Option<Clash>,
    /// A path that could not be followed to its end, and why. With one, the pair is never rejected.
    doubt: Option<(Origin, String)>,
    /// An error in the rules, on a path that had others beside it.
    error: Option<Box<Interrupt>>,
}

/// What [`Failures::restore`] goes back to.
pub struct SavedFailures(Option<Failure>, Option<(Origin, String)>);

impl Failures {
    pub fn furthest(&self) -> Option<&Failure> {
        self.furthest.as_ref()
    }

    pub fn furthest_mut(&mut self) -> Option<&mut Failure> {
        self.furthest.as_mut()
    }

    pub fn take_furthest(&mut self) -> Option<Failure> {
        self.furthest.take()
    }

    /// Makes `failure` the one to report, however far others got.
    pub fn overrule(&mut self, failure: Option<Failure>) {
        self.furthest = failure;
    }

    pub fn take_doubt(&mut self) -> Option<(Origin, String)> {
        self.doubt.take()
    }

    pub(super) fn note_error(&mut self, error: Box<Interrupt>) {
        self.error.get_or_insert(error);
    }

    pub fn take_error(&mut self) -> Option<Box<Interrupt>> {
        self.error.take()
    }

    pub fn save(&self) -> SavedFailures {
        SavedFailures(self.furthest.clone(), self.doubt.clone())
    }

    pub fn restore(&mut self, saved: SavedFailures) {
        SavedFailures(self.furthest, self.doubt) = saved;
    }
}

impl Failures {
    pub fn record(&mut self, failure: Failure) {
        match &mut self.furthest {
            Some(best) if best.rank > failure.rank => {}
            Some(best) if best.rank == failure.rank && best.at.attribute == failure.at.attribute => {
                let is_nothing = |expected: &Expected| matches!(expected, Expected::Nothing(_));
                if best.expected.iter().all(is_nothing) && !failure.expected.iter().all(is_nothing) {
                    *best = failure;
                    return;
                }
                for expected in failure.expected.into_iter().filter(|expected| !is_nothing(expected)) {
                    if !best.expected.contains(&expected) && best.expected.len() < MAX_EXPECTED {
                        best.expected.push(expected);
                    }
                }
                best.clash = best.clash.take().or(failure.clash);
            }
            Some(best) if best.rank == failure.rank => {}
            best => *best = Some(failure),
        }
    }

    /// Notes a path that cannot be followed. If no other accepts, the pair is undecided.
    pub fn give_up(&mut self, origin: Origin, why: &str) {
        self.doubt.get_or_insert_with(|| (origin, why.to_owned()));
    }
}

impl Context {
    /// Notes that the output at `place` is not what the rules give.
    #[cold]
    pub fn fail<'r>(
        &self,
        machine: &mut Machine<'r>,
        place: Place,
        origin: Origin,
        expected: impl FnOnce(&Machine<'r>) -> Expected,
    ) {
        let (form, is_content) = (machine.setup.form, self.within == Within::List && self.mode == Mode::Nodes);
        if is_content && self.spacing == Leeway::Indent && place.text(machine).contains('\n') {
            form.suspect_indentation(&machine.world.processor);
        }
        if is_content && self.tag.is_some_and(|tag| form.is_void(machine.dag.name(tag), machine.setup.names)) {
            machine
                .search
                .failures
                .give_up(origin, "this gives content to a void element of HTML, which serializers drop or move");
        }
        if self.mode != Mode::Free && matches!(place.node, DagId::MORE | DagId::BEYOND) {
            machine.search.window.starve_if(true);
        } else if !self.quiet {
            let progress = u32::from(self.within != Within::List);
            self.fail_at(machine, self.position(machine, place), progress, origin, expected);
        }
    }

    pub fn fail_at<'r>(
        &self,
        machine: &mut Machine<'r>,
        at: Position,
        progress: u32,
        origin: Origin,
        expected: impl FnOnce(&Machine<'r>) -> Expected,
    ) {
        let rank = Rank { reach: self.floor.max(at.event), event: at.event, progress, offset: at.offset };
        if self.quiet
            || machine
                .search
                .failures
                .furthest()
                .is_some_and(|best| best.rank > rank || best.rank == rank && best.expected.len() >= MAX_EXPECTED)
        {
            return;
        }
        let origin = if origin.node.is_handle() { Origin { node: machine.input.root(), ..origin } } else { origin };
        let input_index =
            match origin.node.as_list().map_or_else(|| Some(machine.world.forest.lasting_index(origin.node)), |_| None)
            {
                Some((Node::INPUT, index)) => Some(index),
                _ => None,
            };
        let (expected, clash) = (vec![expected(machine)], machine.search.failures.clash.clone());
        machine.search.failures.record(Failure {
            rank,
            at,
            expected,
            site: origin.site,
            node: origin.node,
            input_index,
            clash,
            is_in_value: self.within != Within::List,
        });
    }
}

/// Does `work`, and gives its furthest failure instead of recording it.
pub fn catching<'r, R>(machine: &mut Machine<'r>, work: impl FnOnce(&mut Machine<'r>) -> R) -> (R, Option<Failure>) {
    let outer = machine.search.failures.furthest.take();
    let result = work(machine);
    (result, std::mem::replace(&mut machine.search.failures.furthest, outer))
}

/// Does `work`, whose failures are clashes with a value that was chosen earlier.
pub fn clashing<'r, R>(machine: &mut Machine<'r>, clash: Option<Clash>, work: impl FnOnce(&mut Machine<'r>) -> R) -> R {
    let outer = std::mem::replace(&mut machine.search.failures.clash, clash);
    let result = work(machine);
    machine.search.failures.clash = outer;
    result
}
