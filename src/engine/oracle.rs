//! Listing what rules with choice can give: run them again and again, with the choices counted up like an odometer.

use indexmap::IndexSet;

use super::build::Builder;
use super::cells::{Carried, Content, Open, Progress};
use super::machine::Machine;
use super::walk::{Job, Target};
use crate::transducer::{Follow, TextRule};
use crate::xpath::{CellId, Fragment, Interrupt, Res};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// The values of one variable. Cells from before are not its to decide.
    Variable { floor: usize },
    /// As `Variable`, for the content of a document that is then compared. Text of a stated type may stay open.
    Document { floor: usize },
    /// Whole outputs, to print. With `takes_first`, the others are wanted only if that comes to nothing.
    Print { takes_first: bool },
    /// Whole outputs, for a later stage. With `carries`, open text may stay open.
    Stage { carries: bool },
}

/// The choices of one run.
#[derive(Debug)]
pub struct Oracle {
    purpose: Purpose,
    /// What was picked, and out of how many.
    picks: Vec<(usize, usize)>,
    next: usize,
    /// How many rounds past its least an unbounded repeat is given.
    pub reach: u32,
    /// Something was left out, so the list is not all there is.
    pub is_partial: bool,
    /// A longer reach would list more.
    pub is_cut_short: bool,
}

/// One that only counts through choices.
impl Default for Oracle {
    fn default() -> Self {
        Oracle::new(Purpose::Print { takes_first: false }, 0)
    }
}

impl Oracle {
    pub fn new(purpose: Purpose, reach: u32) -> Self {
        Oracle { purpose, picks: Vec::new(), next: 0, reach, is_partial: false, is_cut_short: false }
    }

    pub(super) fn pick(&mut self, options: usize) -> usize {
        if options <= 1 {
            return 0;
        }
        if self.next == self.picks.len() {
            self.picks.push((0, options));
        }
        self.next += 1;
        self.picks[self.next - 1].0.min(options - 1)
    }

    /// Moves on to the next run, if there is one.
    pub fn advance(&mut self) -> bool {
        self.picks.truncate(std::mem::take(&mut self.next));
        while let Some((picked, options)) = self.picks.pop() {
            if picked + 1 < options {
                self.picks.push((picked + 1, options));
                return true;
            }
        }
        false
    }

    pub(super) fn covers(&self, cell: CellId) -> bool {
        match self.purpose {
            Purpose::Variable { floor } | Purpose::Document { floor } => cell.is_since(floor),
            Purpose::Print { .. } | Purpose::Stage { .. } => true,
        }
    }

    pub(super) fn names_ids(&self) -> bool {
        matches!(self.purpose, Purpose::Print { .. })
    }

    /// Whether a group is to be left as it is written, which saves building it twice.
    pub(super) fn keeps_order(&mut self) -> bool {
        self.purpose == Purpose::Print { takes_first: true } && self.pick(2) == 0
    }

    /// Whether a text can be left open for the later stages. It must be sure to make a text node, and need no input.
    pub(super) fn carries(&self, rule: &TextRule) -> bool {
        let is_typed_in_document = matches!(self.purpose, Purpose::Document { .. }) && rule.kind.is_some();
        (self.purpose == Purpose::Stage { carries: true } || is_typed_in_document)
            && rule.expressions().next().is_none()
            && rule.listed().is_none()
            && !["", " ", "\n"].iter().any(|blank| rule.admits(blank))
    }
}

/// The values that were found, and whether they are all.
pub(super) type Listing = (Vec<Fragment>, bool);

impl<'r> Machine<'r> {
    /// The output for the oracle's present choices, if they give one, and the open values left in it.
    pub fn generate(&mut self, oracle: &mut Oracle) -> Res<Option<(Fragment, Carried)>> {
        self.oracle = Some(std::mem::take(oracle));
        let (focus, mut builder) = (self.root_focus(), Builder::with_documents(self));
        let built = self.walk(Job::new(&self.rules.start, &focus, Follow::End), &mut builder).and_then(|()| {
            self.evaluate_strict_globals()?;
            self.cells.global_ids().try_for_each(|cell| self.require_value(cell))
        });
        if let Some(used) = self.oracle.take() {
            *oracle = used;
        }
        match built.map_err(|interrupt| *interrupt) {
            Ok(()) => Ok(Some((builder.finish(), self.cells.carried()))),
            Err(Interrupt::Nothing) => Ok(None),
            Err(Interrupt::Choice | Interrupt::Depends(_) | Interrupt::EitherWay(_)) => {
                oracle.is_partial = true;
                Ok(None)
            }
            Err(other) => other.raise(),
        }
    }

    /// Calls `build` once for each way to make its choices, and keeps each distinct result.
    pub(super) fn list<V: std::hash::Hash + Eq>(
        &mut self,
        build: impl FnMut(&mut Self) -> Res<V>,
    ) -> Res<(Vec<V>, bool)> {
        self.list_for(Purpose::Variable { floor: self.cells.count() }, build)
    }

    pub(super) fn list_for<V: std::hash::Hash + Eq>(
        &mut self,
        purpose: Purpose,
        mut build: impl FnMut(&mut Self) -> Res<V>,
    ) -> Res<(Vec<V>, bool)> {
        let outer = self.oracle.replace(Oracle::new(purpose, 2));
        let mut values = IndexSet::<V, ahash::RandomState>::default();
        let mut is_complete = true;
        let listed = loop {
            match self.world.spend(8).and_then(|()| build(self)).map_err(|interrupt| *interrupt) {
                Ok(value) => drop(values.insert(value)),
                Err(Interrupt::Nothing) => {}
                Err(Interrupt::Choice) => is_complete = false,
                Err(other) => break other.raise(),
            }
            let Some(oracle) = &mut self.oracle else { break Ok(()) };
            is_complete &= !oracle.is_partial;
            // A list that cannot be complete is only a source of samples.
            if !oracle.advance() || !is_complete && values.len() >= 64 {
                break Ok(());
            }
        };
        self.oracle = outer;
        listed.map(|()| (values.into_iter().collect(), is_complete))
    }

    pub(super) fn list_values(&mut self, cell: CellId) -> Res<Listing> {
        match self.cells[cell].content.clone() {
            Content::Closure(closure) => self.list(|machine| {
                let mut builder = Builder::tree(machine);
                machine.walk_closure(&closure, Follow::Anything, &mut builder).map(|()| builder.finish())
            }),
            Content::Open(open) => self.list(|machine| machine.pick_text(open).map(|text| Fragment::Text(text.into()))),
            Content::Hole | Content::Set(_) => Interrupt::Concrete(cell).raise(),
        }
    }

    pub(super) fn pick(&mut self, options: usize) -> Res<usize> {
        match &mut self.oracle {
            _ if options == 0 => Interrupt::Nothing.raise(),
            Some(oracle) => Ok(oracle.pick(options)),
            None if options == 1 => Ok(0),
            None => Interrupt::Choice.raise(),
        }
    }

    /// Notes that only a sample of endless options is taken.
    pub(super) fn sample(&mut self) -> Res<()> {
        let Some(oracle) = &mut self.oracle else { return Interrupt::Choice.raise() };
        oracle.is_partial = true;
        Ok(())
    }

    /// One text that an open value can be.
    pub(super) fn pick_text(&mut self, open: Open<'r>) -> Res<String> {
        if self.oracle.is_none() {
            return Interrupt::Choice.raise();
        }
        let listed = open.rule.listed();
        let is_listed = listed.is_some();
        let mut texts = Vec::new();
        for text in listed.map_or_else(|| self.sample().and_then(|()| self.samples_of(open)), Ok)? {
            if !texts.contains(&text) && (is_listed || texts.is_empty()) && self.admits(open, &text)? {
                texts.push(text);
            }
        }
        let picked = self.pick(texts.len())?;
        Ok(texts.swap_remove(picked))
    }

    pub(super) fn decide_open(&mut self, cell: CellId, open: Open<'r>) -> Res<Option<Fragment>> {
        if cell.is_global() && self.oracle.as_ref().is_some_and(|oracle| oracle.carries(open.rule)) {
            return Ok(None);
        }
        let fragment = Fragment::Text(self.within_nothing(|machine| machine.pick_text(open))?.into());
        self.cells[cell].progress = Progress::Built(fragment.clone());
        Ok(Some(fragment))
    }

    /// Does `work` in a frame of its own, as the constraints of an opaque function need.
    pub(super) fn within_nothing<R>(&mut self, work: impl FnOnce(&mut Self) -> R) -> R {
        let environment = self.capture([], &self.root_focus());
        self.within(&environment, work)
    }

    /// Runs `job` again with the cell that it depends on decided, if that is this run's to do.
    pub(super) fn decide_and_retry<T: Target<'r>>(
        &mut self,
        job: Job<'_, 'r>,
        mut interrupt: Box<Interrupt>,
        target: &mut T,
    ) -> Res<()> {
        loop {
            let Interrupt::Depends(crate::xpath::marks::Mark::Cell(cell)) = *interrupt else { return Err(interrupt) };
            let is_open = !cell.is_assumption() && !matches!(self.cells[cell].progress, Progress::Built(_));
            if !is_open
                || !self.oracle.as_ref().is_some_and(|oracle| oracle.covers(cell))
                || self.force(cell)?.is_none()
            {
                return Err(interrupt);
            }
            match self.step(job, target) {
                Err(next) => interrupt = next,
                done => return done,
            }
        }
    }
}
