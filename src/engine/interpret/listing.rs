//! Lists the values that content with choice can have, by building it once for each setting of an odometer.

use indexmap::IndexSet;

use super::Interpreter;
use super::cells::{Content, Open, Progress};
use super::guide::{Guide, ValueBuilder};
use super::odometer::{Odometer, Purpose};
use super::target::{Job, Target};
use crate::hashing::Keyed;
use crate::transducer::Follow;
use crate::xpath::marks::Mark;
use crate::xpath::{CellId, Fragment, Interrupt, Res};

/// The values that were found, and whether they are all.
pub type Listing = (Vec<Fragment>, bool);

impl<'r, G: Guide<'r>> Interpreter<'r, G> {
    /// Calls `build` once for each way to make its choices, and keeps each distinct result.
    pub fn list<V: std::hash::Hash + Eq>(&mut self, build: impl FnMut(&mut Self) -> Res<V>) -> Res<(Vec<V>, bool)> {
        self.list_for(Purpose::Variable { floor: self.cells.count() }, build)
    }

    pub fn list_for<V: std::hash::Hash + Eq>(
        &mut self,
        purpose: Purpose,
        mut build: impl FnMut(&mut Self) -> Res<V>,
    ) -> Res<(Vec<V>, bool)> {
        let outer = self.odometer.replace(Odometer::new(purpose, 2));
        let mut values = IndexSet::<V, Keyed>::default();
        let mut is_complete = true;
        let listed = loop {
            match self.world.spend(8).and_then(|()| build(self)).map_err(|interrupt| *interrupt) {
                Ok(value) => drop(values.insert(value)),
                Err(Interrupt::Nothing) => {}
                Err(Interrupt::Choice) => is_complete = false,
                Err(other) => break other.raise(),
            }
            let Some(odometer) = &mut self.odometer else { break Ok(()) };
            is_complete &= !odometer.is_partial;
            // A list that cannot be complete is only a source of samples.
            if !odometer.advance() || !is_complete && values.len() >= 64 {
                break Ok(());
            }
        };
        self.odometer = outer;
        listed.map(|()| (values.into_iter().collect(), is_complete))
    }

    pub fn list_values(&mut self, cell: CellId) -> Res<Listing> {
        match self.cells[cell].content.clone() {
            Content::Closure(closure) => self.list(|interpreter| {
                let mut builder = G::Builder::tree(interpreter);
                interpreter.walk_closure(&closure, Follow::Anything, &mut builder).map(|()| builder.finish())
            }),
            Content::Open(open) => self
                .list(|it| it.within_scope_of(cell, |it| open.pick_text(it)).map(|text| Fragment::Text(text.into()))),
            Content::Hole | Content::Set(_) => Interrupt::Concrete(cell).raise(),
        }
    }

    pub fn pick(&mut self, options: usize) -> Res<usize> {
        match &mut self.odometer {
            _ if options == 0 => Interrupt::Nothing.raise(),
            Some(odometer) => Ok(odometer.pick(options)),
            None if options == 1 => Ok(0),
            None => Interrupt::Choice.raise(),
        }
    }

    /// Notes that only a sample of endless options is taken.
    pub fn sample(&mut self) -> Res<()> {
        let Some(odometer) = &mut self.odometer else { return Interrupt::Choice.raise() };
        odometer.is_partial = true;
        Ok(())
    }

    pub(super) fn decide_open(&mut self, cell: CellId, open: Open<'r>) -> Res<Option<Fragment>> {
        if cell.is_global() && self.odometer.as_ref().is_some_and(|odometer| odometer.carries(open.rule)) {
            return Ok(None);
        }
        let fragment = Fragment::Text(self.within_scope_of(cell, |interpreter| open.pick_text(interpreter))?.into());
        self.cells[cell].progress = Progress::Built(fragment.clone());
        Ok(Some(fragment))
    }

    /// Does `work` in a frame of its own, with the variables that the constraints of an open cell read.
    pub fn within_scope_of<R>(&mut self, cell: CellId, work: impl FnOnce(&mut Self) -> R) -> R {
        let environment =
            self.cells[cell].scope.as_deref().cloned().unwrap_or_else(|| self.capture([], &self.root_focus()));
        self.within(&environment, work)
    }

    /// Runs `job` again with the cell that it depends on decided, if that is this run's to do.
    pub fn decide_and_retry<T: Target<'r, G>>(
        &mut self,
        job: Job<'_, 'r>,
        mut interrupt: Box<Interrupt>,
        target: &mut T,
    ) -> Res<()> {
        loop {
            let Interrupt::Depends(Mark::Cell(cell)) = *interrupt else { return Err(interrupt) };
            let is_open = !cell.is_assumption() && !matches!(self.cells[cell].progress, Progress::Built(_));
            if !is_open
                || !self.odometer.as_ref().is_some_and(|odometer| odometer.covers(cell))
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
