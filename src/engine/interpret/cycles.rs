//! Finds global variables that are defined in terms of themselves. Content is run lazily and in pieces, so a cycle need
//! not show as nested evaluation. Instead each reading of one global by another is noted as it happens.

use indexmap::IndexSet;

use super::Interpreter;
use super::guide::Guide;
use crate::hashing::{HashSet, Keyed};
use crate::transducer::{Binding, Evaluation};
use crate::xpath::{Interrupt, Res};

#[derive(Clone, Default)]
struct Links {
    reads: IndexSet<usize, Keyed>,
    is_read: bool,
}

/// Which globals have read which, by their indexes. It never holds a cycle.
#[derive(Default)]
pub struct Readings {
    links: Vec<Links>,
    /// The global whose definition is at work.
    pub reader: Option<usize>,
}

/// An error if `read` has itself read `reader`, by way of any others.
#[inline(never)]
pub fn note_reading<'r, G: Guide<'r>>(interpreter: &mut Interpreter<'r, G>, reader: usize, read: usize) -> Res<()> {
    let (binding, links) = (&interpreter.rules.globals[read].binding, &mut interpreter.cells.readings.links);
    links.resize_with(interpreter.rules.globals.len(), Links::default);
    // By name, each use of content chooses anew, so this is recursion like a template's.
    let is_recursion = interpreter.rules.evaluation == Evaluation::ByName && binding.content().is_some();
    if is_recursion || links[reader].reads.contains(&read) {
        return Ok(());
    }
    let (mut seen, mut pending) = (HashSet::default(), vec![read]);
    while let Some(global) = pending.pop() {
        if global == reader {
            return circular(interpreter, binding);
        }
        if links[reader].is_read {
            interpreter.world.visit(links[global].reads.len())?;
            pending.extend(links[global].reads.iter().filter(|&&next| seen.insert(next)));
        }
    }
    links[reader].reads.insert(read);
    links[read].is_read = true;
    Ok(())
}

pub fn circular<'r, G: Guide<'r>, T>(interpreter: &Interpreter<'r, G>, binding: &Binding) -> Res<T> {
    let name = interpreter.world.names.local(binding.name);
    Interrupt::Fault(format!("the variable `${name}` is defined in terms of itself").into(), Some(binding.site)).raise()
}
