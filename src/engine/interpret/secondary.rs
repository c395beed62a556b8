//! Secondary documents: where one goes, and what becomes of one that is written while a variable is built.
//!
//! A processor writes such a document whenever it meets the instruction, also in a variable that is never used. So a
//! builder keeps the documents beside the content, the variable's cell holds them, and they are checked when it ends.

use std::hash::Hash;
use std::rc::Rc;
use std::sync::Arc;

use super::Interpreter;
use super::cells::Content;
use super::guide::Guide;
use super::target::{Job, Origin, Target};
use crate::atomic::Atomic;
use crate::hashing::HashSet;
use crate::output::Output;
use crate::read::uri;
use crate::transducer::{Follow, Secondary, Writing};
use crate::xpath::{CellId, Focus, Fragment, Interrupt, Res, Value};

/// Where a secondary document goes, and how it is written.
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Destination {
    /// Relative to the principal output, which is itself meant if this is empty.
    pub href: String,
    pub output: Output,
    /// A second write to the file may add to the first, and not replace it.
    pub may_append: bool,
    /// The file holds more than this.
    pub appends: bool,
}

impl Destination {
    /// XSLT 3.0 lets a run write each file only once.
    pub fn written_twice<T>(&self, origin: Origin) -> Res<T> {
        let name = if self.href.is_empty() { "the principal output" } else { &self.href };
        Interrupt::coded("XTDE1490", format!("{name} is written twice")).map_err(|it| it.at(origin.site))
    }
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
    let output = settings_of(interpreter, secondary, job.focus)?;
    if let Some(around) = interpreter.frames.current.document.filter(|_| matches!(secondary.writing, Writing::Exslt)) {
        href = uri::join(interpreter.journal.file(around), &href);
    }
    interpreter.world.spend(64)?;
    let outer = interpreter.frames.current.document.replace(interpreter.journal.add_file(&href));
    let may_append = matches!(secondary.writing, Writing::Redirect);
    let destination = Destination { href, output, may_append, appends: secondary.appends };
    let result = target.secondary(interpreter, Rc::new(destination), job.followed_by(&secondary.body, Follow::End));
    interpreter.frames.current.document = outer;
    result
}

fn settings_of<'r, G: Guide<'r>>(
    interpreter: &mut Interpreter<'r, G>,
    secondary: &'r Secondary,
    focus: &Focus,
) -> Res<Output> {
    let Writing::ResultDocument { format, character_map, prefixes } = &secondary.writing else {
        let is_redirect = matches!(secondary.writing, Writing::Redirect);
        let mut output = if is_redirect { interpreter.rules.output.clone() } else { Output::default() };
        for (attribute, value) in &secondary.settings {
            let value = interpreter.optional_text(Some(value), focus)?.filter(|value| !value.is_empty());
            value.map_or(Ok(()), |value| output.set(attribute, &value)).or_else(Interrupt::fault)?;
        }
        return Ok(output);
    };
    let (rules, names) = (interpreter.rules, interpreter.setup.names);
    let mut output = match interpreter.optional_text(format.as_ref(), focus)? {
        None => rules.output.clone(),
        Some(written) => {
            let name = prefixes.expand(written.trim_ascii()).ok().map(|(uri, local)| names.intern(uri, local));
            let unknown = || Interrupt::coded("XTDE1460", format!("there is no xsl:output named `{written}`"));
            name.and_then(|name| rules.named_outputs.get(&name)).cloned().map_or_else(unknown, Ok)?
        }
    };
    if !character_map.is_empty() {
        Arc::make_mut(&mut output.character_map).extend(character_map.clone());
    }
    for (attribute, value) in &secondary.settings {
        let value = interpreter.optional_text(Some(value), focus)?.unwrap_or_default();
        output.set_or_list(attribute, &value, prefixes, names).or_else(|why| Interrupt::coded("XTDE0030", why))?;
    }
    output.require_document_method().or_else(Interrupt::fault).map(|()| output)
}

/// The principal output of a whole run: its own result, or what `xsl:result-document` has written in place of that.
pub fn principal_of<'r, G: Guide<'r>>(
    interpreter: &mut Interpreter<'r, G>,
    (own, documents): (Fragment, Vec<Written>),
) -> Res<Fragment> {
    let (mut principal, mut hrefs) = (own.clone(), HashSet::default());
    for Written { destination, content, origin } in documents.iter().filter(|it| it.destination.output.is_later_version)
    {
        let is_principal = destination.href.is_empty();
        if !hrefs.insert(&destination.href) || is_principal && own.clone().into_tree().size() > 1 {
            return destination.written_twice(*origin);
        }
        if is_principal {
            (principal, interpreter.journal.principal_settings) =
                (content.clone(), Some(destination.output.clone().into()));
        }
    }
    Ok(principal)
}

/// `current-output-uri()`. Rules that only print have none.
pub fn output_uri<'r, G: Guide<'r>>(interpreter: &Interpreter<'r, G>) -> Value {
    let href = interpreter.frames.current.document.map_or("", |number| interpreter.journal.file(number));
    interpreter.loader.output_uri().map(|base| Atomic::AnyUri(uri::join(&base, href).into())).into()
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
