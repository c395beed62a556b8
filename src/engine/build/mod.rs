//! The target that builds what the rules give: a variable's content, a stage's output, or a sketch of one node.
//!
//! It can follow only one way through a choice. Where the interpreter has an odometer, that picks the way. Where it has
//! none, the builder raises [`Interrupt::Choice`], and the caller leaves the content to the search.

mod choices;
mod repeatable;
mod sequences;
mod target;

use std::rc::Rc;
use std::sync::Arc;

use sequences::Gathered;

use crate::engine::interpret::{
    Carried, Destination, Guide, Inner, Interpreter, Job, Odometer, Target, ValueBuilder, Written, principal_of,
};
use crate::read::QName;
use crate::transducer::{Call, Follow, Gathering};
use crate::tree::{Node, TreeBuilder};
use crate::xpath::marks::{self, Mark, Piece};
use crate::xpath::{Fragment, Interrupt, Res, Value};

/// In a sketch: text that stands for whatever a choice gives.
const GAP: &str = "\u{1}\u{2}";

/// Collects what the rules give. It starts as a plain string, and becomes a tree at the first node that is not text.
pub struct Builder {
    /// All that there is, until the first node that is not text.
    text: String,
    tree: Option<TreeBuilder>,
    /// Only the string value is wanted.
    is_flat: bool,
    /// Choices leave gaps, and take the names off the attributes that they may replace.
    is_sketch: bool,
    /// The cells from here on end before the result does.
    floor: usize,
    depth: usize,
    results: Vec<Fragment>,
    /// The input element that the element being built is a copy of.
    copied_parent: Option<Node>,
    /// The qualified names in flat text, whose prefixes its element must declare.
    names_in_text: Vec<QName>,
    /// The secondary documents so far, if whoever takes the result takes those too.
    documents: Option<Vec<Written>>,
    /// Set if a sequence is wanted, and not the content of a node.
    gathered: Option<Box<Gathered>>,
    /// The last thing given was an atomic value.
    after_atomic: bool,
}

impl Builder {
    pub fn tree<'r, G: Guide<'r>>(interpreter: &Interpreter<'r, G>) -> Self {
        let floor = interpreter.cells.count();
        Builder {
            text: String::new(),
            tree: None,
            is_flat: false,
            is_sketch: false,
            floor,
            depth: 0,
            results: Vec::new(),
            copied_parent: None,
            names_in_text: Vec::new(),
            documents: None,
            gathered: None,
            after_atomic: false,
        }
    }

    pub fn with_documents<'r, G: Guide<'r>>(interpreter: &Interpreter<'r, G>) -> Self {
        Builder { documents: Some(Vec::new()), ..Builder::tree(interpreter) }
    }

    pub fn finish_with_documents(mut self) -> (Fragment, Vec<Written>) {
        let documents = self.documents.take().unwrap_or_default();
        (self.finish(), documents)
    }

    pub fn flat<'r, G: Guide<'r>>(interpreter: &Interpreter<'r, G>) -> Self {
        Builder { is_flat: true, ..Builder::tree(interpreter) }
    }

    pub fn sketch<'r, G: Guide<'r>>(interpreter: &Interpreter<'r, G>) -> Self {
        Builder { is_sketch: true, ..Builder::tree(interpreter) }
    }

    pub fn finish(self) -> Fragment {
        self.tree.map_or_else(|| Fragment::Text(self.text.into()), |tree| Fragment::Tree(Arc::new(tree.finish())))
    }

    pub fn nodes(&mut self) -> &mut TreeBuilder {
        self.tree.get_or_insert_with(|| {
            let mut tree = TreeBuilder::default();
            tree.append_text(&self.text);
            tree
        })
    }

    fn append<'r, G: Guide<'r>>(&mut self, interpreter: &mut Interpreter<'r, G>, text: &str) -> Res<()> {
        match &mut self.tree {
            Some(tree) => tree.append_text(text),
            None => self.text.push_str(text),
        }
        interpreter.world.visit(text.len() / 4)?;
        interpreter.world.check_size(self.tree.as_ref().map_or(self.text.len(), |tree| tree.tree().bytes()))
    }

    /// `text` without the marks of cells that will not outlast the result.
    fn lasting<'r, 't, G: Guide<'r>>(
        &self,
        interpreter: &mut Interpreter<'r, G>,
        text: &'t str,
    ) -> Res<std::borrow::Cow<'t, str>> {
        if !interpreter.world.marked || self.is_sketch || marks::cells(text).next().is_none() {
            return Ok(text.into());
        }
        let mut lasting = String::new();
        for piece in marks::pieces(text) {
            match piece {
                Piece::Text(plain) => lasting.push_str(plain),
                Piece::Mark(Mark::Cell(cell)) if cell.is_assumption() => return Interrupt::Choice.raise(),
                Piece::Mark(Mark::Cell(cell))
                    if cell.is_since(self.floor)
                        || interpreter.odometer.as_ref().is_some_and(|odometer| odometer.covers(cell)) =>
                {
                    match interpreter.force(cell)? {
                        Some(fragment) => lasting.push_str(&self.lasting(interpreter, &fragment.string())?),
                        None if cell.is_since(self.floor) => return Interrupt::Choice.raise(),
                        None => Mark::Cell(cell).write(&mut lasting),
                    }
                }
                Piece::Mark(mark) => mark.write(&mut lasting),
            }
        }
        Ok(lasting.into())
    }

    fn inner_text<'r, G: Guide<'r>>(
        &mut self,
        interpreter: &mut Interpreter<'r, G>,
        inner: Inner<'_, 'r>,
    ) -> Res<String> {
        match inner {
            Inner::Text(text) => Ok(self.lasting(interpreter, text)?.into_owned()),
            Inner::Rhs(body, focus) => {
                let mut flat = Builder { is_sketch: self.is_sketch, floor: self.floor, ..Builder::flat(interpreter) };
                interpreter.walk(Job::new(body, focus, Follow::End), &mut flat)?;
                flat.names_in_text.into_iter().for_each(|name| self.declare(interpreter, name));
                Ok(flat.text)
            }
        }
    }

    fn gap<'r, G: Guide<'r>>(&mut self, interpreter: &mut Interpreter<'r, G>, touches_attributes: bool) -> Res<()> {
        if touches_attributes && !self.is_flat {
            self.nodes().spoil_attributes();
        }
        self.append(interpreter, GAP)
    }

    /// The string value, of a flat builder.
    pub fn into_text(self) -> String {
        self.text
    }

    fn keep_secondary<'r, G: Guide<'r>>(
        &mut self,
        interpreter: &mut Interpreter<'r, G>,
        destination: Rc<Destination>,
        body: Job<'_, 'r>,
    ) -> Res<()> {
        if self.is_sketch {
            return Ok(());
        }
        let mut inner = Builder { floor: self.floor, ..Builder::with_documents(interpreter) };
        interpreter.walk(body, &mut inner)?;
        let (content, mut documents) = inner.finish_with_documents();
        documents.push(Written { destination, content, origin: body.origin() });
        self.keep_documents(Some(documents))
    }

    /// A builder that would lose them stops instead, and leaves the content to the search.
    fn keep_documents(&mut self, documents: Option<Vec<Written>>) -> Res<()> {
        match (&mut self.documents, documents) {
            (_, Some(documents)) if documents.is_empty() => {}
            (Some(kept), Some(documents)) => kept.extend(documents),
            (None, Some(_)) if self.gathered.is_some() => {
                return Interrupt::coded(
                    "XTDE1480",
                    "a result document cannot be written from a variable or a function",
                );
            }
            _ => return Interrupt::Choice.raise(),
        }
        Ok(())
    }
}

impl<'r, G: Guide<'r>> ValueBuilder<'r, G> for Builder {
    fn tree(interpreter: &Interpreter<'r, G>) -> Self {
        Builder::tree(interpreter)
    }

    fn with_documents(interpreter: &Interpreter<'r, G>) -> Self {
        Builder::with_documents(interpreter)
    }

    fn flat(interpreter: &Interpreter<'r, G>) -> Self {
        Builder::flat(interpreter)
    }

    fn sequence(interpreter: &Interpreter<'r, G>, gathering: Gathering, keeps_documents: bool) -> Self {
        let (gathered, documents) = (Some(Box::new(Gathered::new(gathering))), keeps_documents.then(Vec::new));
        Builder { gathered, documents, ..Builder::tree(interpreter) }
    }

    fn into_sequence(self) -> (Value, Vec<Written>) {
        (self.gathered.map_or(Value::Empty, |gathered| gathered.finish()), self.documents.unwrap_or_default())
    }

    fn finish(self) -> Fragment {
        Builder::finish(self)
    }

    fn finish_with_documents(self) -> (Fragment, Vec<Written>) {
        Builder::finish_with_documents(self)
    }

    fn into_text(self) -> String {
        Builder::into_text(self)
    }
}

/// The results of a call that gives a tuple.
pub fn build_results<'r, G: Guide<'r>>(
    interpreter: &mut Interpreter<'r, G>,
    job: Job<'_, 'r>,
    call: &'r Call,
) -> Res<Vec<Fragment>> {
    let (height, mut callee) = (interpreter.cells.count(), Builder::tree(interpreter));
    let built =
        interpreter.call(job, call, &mut callee).and_then(|()| callee.end_cells(interpreter, height, job.origin()));
    let built = built.map_err(|interrupt| interpreter.cells.outliving(interrupt, height));
    interpreter.cells.truncate(height);
    built.map(|()| callee.results)
}

/// The output for the odometer's present choices, if they give one, and the open values left in it.
pub fn generate<'r, G: Guide<'r>>(
    interpreter: &mut Interpreter<'r, G>,
    odometer: &mut Odometer,
) -> Res<Option<(Fragment, Carried)>> {
    interpreter.odometer = Some(std::mem::take(odometer));
    let (focus, mut builder) = (interpreter.root_focus(), Builder::with_documents(interpreter));
    let built =
        interpreter.walk(Job::new(&interpreter.rules.start, &focus, Follow::End), &mut builder).and_then(|()| {
            for rhs in &interpreter.rules.ending {
                interpreter.walk(Job::new(rhs, &focus, Follow::End), &mut builder)?;
            }
            interpreter.evaluate_strict_globals()?;
            interpreter.cells.global_ids().try_for_each(|cell| interpreter.require_value(cell))
        });
    if let Some(used) = interpreter.odometer.take() {
        *odometer = used;
    }
    match built.map_err(|interrupt| *interrupt) {
        Ok(()) => Ok(Some((principal_of(interpreter, builder.finish_with_documents())?, interpreter.cells.carried()))),
        Err(Interrupt::Nothing) => Ok(None),
        Err(Interrupt::Choice | Interrupt::Depends(_) | Interrupt::EitherWay(_)) => {
            odometer.is_partial = true;
            Ok(None)
        }
        Err(other) => other.raise(),
    }
}
