//! What the interpreter asks of the rooms that are built on it. Through these two traits it uses them unseen.

use std::rc::Rc;

use super::Interpreter;
use super::secondary::Written;
use super::target::Writer;
use crate::transducer::{Gathering, Test};
use crate::xpath::marks::Mark;
use crate::xpath::{CellId, Expr, Focus, Fragment, Interrupt, Res, Value};

/// Knows what has been chosen on the path that is being tried, so that XPath can read chosen values.
pub trait Guide<'r>: Default {
    /// The target that gives variables and functions their values.
    type Builder: ValueBuilder<'r, Self>;

    /// The text that a mark stands for on this path.
    fn known_text(interpreter: &mut Interpreter<'r, Self>, mark: Mark) -> Option<Rc<str>>;

    /// The content that a cell has on this path.
    fn known_fragment(interpreter: &mut Interpreter<'r, Self>, cell: CellId) -> Res<Option<Fragment>>;

    /// The way that this path has taken a test on a cell that may go either way.
    fn known_way(interpreter: &mut Interpreter<'r, Self>, cell: CellId) -> Option<bool>;

    /// The way that this path assumes a test to go, which `interrupt` has kept from being evaluated.
    fn assumed_way(
        interpreter: &mut Interpreter<'r, Self>,
        test: &'r Test,
        focus: &Focus,
        interrupt: &Interrupt,
    ) -> Res<Option<bool>>;

    /// An id whose mark stands for the text of `expr`, which `interrupt` has kept from being evaluated.
    fn assumed_text(
        interpreter: &mut Interpreter<'r, Self>,
        expr: &'r Expr,
        focus: &Focus,
        interrupt: &Interrupt,
    ) -> Res<Option<CellId>>;

    /// The nodes at hand of a streamed document are about to go, and with them must go all that refers to them.
    fn forget_batch(&mut self);
}

/// A target that keeps what it is given, to make a value of it.
pub trait ValueBuilder<'r, G: Guide<'r>>: Writer<'r, G> {
    fn tree(interpreter: &Interpreter<'r, G>) -> Self;
    /// One that also keeps the secondary documents that are written meanwhile.
    fn with_documents(interpreter: &Interpreter<'r, G>) -> Self;
    /// One that keeps only the string value.
    fn flat(interpreter: &Interpreter<'r, G>) -> Self;
    /// One that keeps a sequence of items, and with `keeps_documents` the secondary documents too.
    fn sequence(interpreter: &Interpreter<'r, G>, gathering: Gathering, keeps_documents: bool) -> Self;
    fn into_sequence(self) -> (Value, Vec<Written>);
    fn finish(self) -> Fragment;
    fn finish_with_documents(self) -> (Fragment, Vec<Written>);
    fn into_text(self) -> String;
}
