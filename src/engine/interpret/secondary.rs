//! Secondary documents: where one goes, and what becomes of one that is written while a variable is built.
//!
//! A processor writes such a document whenever it meets the instruction, also in a variable that is never used. So a
//! builder keeps the documents beside the content, the variable's cell holds them, and they are checked when it ends.

use std::hash::Hash;
use std::rc::Rc;

use super::Interpreter;
use super::cells::Content;
use super::guide::Guide;
use super::target::{Job, Origin, Target};
use crate::output::Output;
use crate::read::uri;
use crate::transducer::{Follow, Secondary};
use crate::xpath::{CellId, Fragment, Interrupt, Res};

/// Where a secondary document goes, and how it is written.
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Destination {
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
pub struct Written {
    pub destination: Rc<Destination>,
    pub content: Fragment,
    pub origin: Origin,
}

#[inline(never)]
pub fn write_secondary<'r, G: Guide<'r>, T: Target<'r, G>>(
    interpreter: &mut Interpreter<'r, G>,
    job: Job<'_, 'r>,
    secondary: &'r Secondary,
    target: &mut T,
) -> Res<()> {
    let mut href = interpreter.optional_text(Some(&secondary.href), job.focus)?.unwrap_or_default();
    let mut output = if secondary.is_redirect { interpreter.rules.output.clone() } else { Output::default() };
    for (attribute, value) in &secondary.settings {
        let value = interpreter.optional_text(Some(value), job.focus)?.filter(|value| !value.is_empty());
        value.map_or(Ok(()), |value| output.set(attribute, &value)).or_else(Interrupt::fault)?;
    }
    if let Some(around) = interpreter.frames.current.document.filter(|_| !secondary.is_redirect) {
        href = uri::join(interpreter.journal.file(around), &href);
    }
    interpreter.world.spend(64)?;
    let outer = interpreter.frames.current.document.replace(interpreter.journal.add_file(&href));
    let destination = Destination { href, output, may_append: secondary.is_redirect, appends: secondary.appends };
    let result = target.secondary(interpreter, Rc::new(destination), job.followed_by(&secondary.body, Follow::End));
    interpreter.frames.current.document = outer;
    result
}

/// Whether running the cell's content may write documents that this processor's output must have.
#[inline]
pub fn may_write<'r, G: Guide<'r>>(interpreter: &Interpreter<'r, G>, cell: CellId) -> bool {
    interpreter.rules.summary.writes_documents
        && matches!(interpreter.cells[cell].content, Content::Closure(_))
        && interpreter.cells[cell].facts().writes_documents
        && interpreter.world.processor.profile().writes_documents()
}

/// The documents that the cell's content writes, or `None` if it cannot be built here.
pub fn documents_of<'r, G: Guide<'r>>(interpreter: &mut Interpreter<'r, G>, cell: CellId) -> Res<Option<Vec<Written>>> {
    Ok(interpreter.force_if_ready(cell)?.map(|_| std::mem::take(&mut interpreter.cells[cell].documents)))
}
