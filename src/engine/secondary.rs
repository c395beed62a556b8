//! Secondary documents: where one goes, and what becomes of one that is written while a variable is built.
//!
//! A processor writes such a document whenever it meets the instruction, also in a variable that is never used. So a
//! builder keeps the documents beside the content, the variable's cell holds them, and they are checked when it ends.

use std::rc::Rc;

use super::build::Builder;
use super::cells::Content;
use super::machine::Machine;
use super::walk::{Job, Origin, Target};
use crate::output::Output;
use crate::read::uri;
use crate::transducer::{Follow, Secondary};
use crate::xpath::{CellId, Fragment, Interrupt, Res};

/// Where a secondary document goes, and how it is written.
#[derive(Debug, PartialEq, Eq, Hash)]
pub(super) struct Destination {
    /// Relative to the principal output.
    pub href: String,
    pub output: Output,
    /// A second write to the file may add to the first, and not replace it.
    pub may_append: bool,
    /// The file holds more than this.
    pub appends: bool,
}

/// A secondary document that has been built.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Written {
    pub destination: Rc<Destination>,
    pub content: Fragment,
    pub origin: Origin,
}

impl<'r> Machine<'r> {
    #[inline(never)]
    pub(super) fn write_secondary<T: Target<'r>>(
        &mut self,
        job: Job<'_, 'r>,
        secondary: &'r Secondary,
        target: &mut T,
    ) -> Res<()> {
        let mut href = self.optional_text(Some(&secondary.href), job.focus)?.unwrap_or_default();
        let mut output = if secondary.is_redirect { self.rules.output.clone() } else { Output::default() };
        for (attribute, value) in &secondary.settings {
            let value = self.optional_text(Some(value), job.focus)?.filter(|value| !value.is_empty());
            value.map_or(Ok(()), |value| output.set(attribute, &value)).or_else(Interrupt::fault)?;
        }
        if let Some(around) = self.frame.document.filter(|_| !secondary.is_redirect) {
            href = uri::join(&self.hrefs[around as usize], &href);
        }
        self.world.spend(64)?;
        let outer = self.frame.document.replace(self.hrefs.insert_full(href.clone()).0 as u32);
        let destination = Destination { href, output, may_append: secondary.is_redirect, appends: secondary.appends };
        let result = target.secondary(self, Rc::new(destination), job.followed_by(&secondary.body, Follow::End));
        self.frame.document = outer;
        result
    }

    /// Whether running the cell's content may write documents that this processor's output must have.
    #[inline]
    pub(super) fn may_write(&self, cell: CellId) -> bool {
        self.rules.summary.writes_documents
            && matches!(self.cells[cell].content, Content::Closure(_))
            && self.cells[cell].facts().writes_documents
            && self.world.processor.profile().writes_documents()
    }

    /// The documents that the cell's content writes, or `None` if it cannot be built here.
    pub(super) fn documents_of(&mut self, cell: CellId) -> Res<Option<Vec<Written>>> {
        Ok(self.force_if_ready(cell)?.map(|_| std::mem::take(&mut self.cells[cell].documents)))
    }
}

impl Builder {
    pub(super) fn keep_secondary<'r>(
        &mut self,
        machine: &mut Machine<'r>,
        destination: Rc<Destination>,
        body: Job<'_, 'r>,
    ) -> Res<()> {
        if self.is_sketch {
            return Ok(());
        }
        let mut inner = Builder { floor: self.floor, ..Builder::with_documents(machine) };
        machine.walk(body, &mut inner)?;
        let (content, mut documents) = inner.finish_with_documents();
        documents.push(Written { destination, content, origin: body.origin() });
        self.keep_documents(Some(documents))
    }

    /// A builder that would lose them stops instead, and leaves the content to the search.
    pub(super) fn keep_documents(&mut self, documents: Option<Vec<Written>>) -> Res<()> {
        match (&mut self.documents, documents) {
            (_, Some(documents)) if documents.is_empty() => {}
            (Some(kept), Some(documents)) => kept.extend(documents),
            _ => return Interrupt::Choice.raise(),
        }
        Ok(())
    }
}
