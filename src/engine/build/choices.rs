//! What the builder makes of each choice that its odometer takes.

use super::Builder;
use super::repeatable::pick;
use crate::engine::interpret::{
    Content, Guide, Interpreter, Job, Namespaces, NewElement, Odometer, Open, Origin, Original, Target, Writer,
};
use crate::output::{Output, Style, serialize};
use crate::read::chars::is_blank;
use crate::read::{Atom, Name, QName};
use crate::transducer::Follow;
use crate::tree::{NodeKind, NodeTest};
use crate::xpath::{Fragment, Interrupt, Res, marks};

impl Builder {
    pub fn repeat<'r, G: Guide<'r>>(
        &mut self,
        interpreter: &mut Interpreter<'r, G>,
        body: Job<'_, 'r>,
        min: u32,
        max: Option<u32>,
    ) -> Res<()> {
        let most = match (max, &mut interpreter.odometer) {
            (Some(max), _) => max,
            (None, Some(odometer)) => {
                (odometer.is_partial, odometer.is_cut_short) = (true, true);
                min.saturating_add(odometer.reach)
            }
            (None, None) => return Interrupt::Choice.raise(),
        };
        let rounds = min as usize + pick(interpreter, body, usize::MAX, (most - min) as usize + 1)?;
        (0..rounds as u32)
            .try_for_each(|round| interpreter.world.spend(1).and_then(|()| interpreter.repeat_body(body, round, self)))
    }

    pub(super) fn shuffle<'r, G: Guide<'r>>(
        &mut self,
        interpreter: &mut Interpreter<'r, G>,
        body: Job<'_, 'r>,
    ) -> Res<()> {
        if !interpreter.frames.is_repeatable() && interpreter.odometer.as_mut().is_some_and(Odometer::keeps_order) {
            return interpreter.walk(body, self);
        }
        // An element of no name catches the attributes among the content.
        let mut inner =
            Builder { floor: self.floor, depth: 1, copied_parent: self.copied_parent, ..Builder::tree(interpreter) };
        inner.nodes().start_element(QName { name: Name::NONE, prefix: Atom::EMPTY });
        interpreter.walk(body, &mut inner)?;
        let Fragment::Tree(tree) = inner.finish() else { return Ok(()) };
        let from = Original { tree: &tree, root: None };
        tree.attributes(1).try_for_each(|attribute| {
            interpreter.copy_subtree(from, attribute, Follow::Anything, body.origin(), self)
        })?;
        let mut left: std::collections::VecDeque<u32> = tree.children(1).collect();
        while !left.is_empty() {
            let next = left.remove(pick(interpreter, body, left.len(), left.len())?).unwrap_or_default();
            interpreter.copy_subtree(from, next, Follow::Anything, body.origin(), self)?;
        }
        Ok(())
    }

    /// One of the endless ways to write the document that `body` gives.
    pub fn embedded<'r, G: Guide<'r>>(&mut self, interpreter: &mut Interpreter<'r, G>, body: Job<'_, 'r>) -> Res<()> {
        interpreter.sample()?;
        let mut inner = Builder { floor: self.floor, ..Builder::tree(interpreter) };
        interpreter.walk(body, &mut inner)?;
        let tree = inner.finish().into_tree();
        // A value that is still open cannot be escaped.
        if marks::has_marks(tree.all_text()) && !interpreter.odometer.as_ref().is_some_and(Odometer::names_ids) {
            return Interrupt::Choice.raise();
        }
        let is_content = |&node: &u32| match tree.kind(node) {
            NodeKind::Text => !is_blank(tree.value(node)),
            kind => kind == NodeKind::Element,
        };
        if !tree.children(0).filter(is_content).map(|node| tree.kind(node)).eq([NodeKind::Element]) {
            let why = "the content of v:embedded is not one element".into();
            return self.nothing(interpreter, body.origin(), |_| why);
        }
        let written = serialize(&tree, &Output::default(), Style::Bare { is_html: false }, interpreter.setup.names);
        self.text(
            interpreter,
            &String::from_utf8_lossy(&written.or_else(Interrupt::fault)?),
            body.follow,
            body.origin(),
        )
    }

    pub(super) fn any_element<'r, G: Guide<'r>>(
        &mut self,
        interpreter: &mut Interpreter<'r, G>,
        test: NodeTest,
        origin: Origin,
    ) -> Res<()> {
        interpreter.sample()?;
        let names = &interpreter.world.names;
        let name = match test {
            NodeTest::Named(_, name) => name,
            NodeTest::InNamespace(_, namespace) => names.name(namespace, names.atom("any")),
            NodeTest::Local(_, local) => names.name(Atom::EMPTY, local),
            NodeTest::Any | NodeTest::Kind(_) => names.intern("", "any"),
        };
        let element = NewElement { name: QName { name, prefix: Atom::EMPTY }, namespaces: Namespaces::None, origin };
        self.element(interpreter, &element, |_, _, _| Ok(()))
    }

    /// Declares the prefix of a name that a text holds, on the element that the text is in.
    pub(super) fn declare<'r, G: Guide<'r>>(&mut self, interpreter: &mut Interpreter<'r, G>, name: QName) {
        if self.is_flat {
            self.names_in_text.push(name);
        } else {
            self.namespace(interpreter, name.prefix, interpreter.setup.names.namespace(name.name));
        }
    }

    pub(super) fn any_text<'r, G: Guide<'r>>(
        &mut self,
        interpreter: &mut Interpreter<'r, G>,
        open: Open<'r>,
    ) -> Res<()> {
        let mut text = String::new();
        if interpreter.odometer.as_ref().is_some_and(|odometer| odometer.carries(open.rule)) {
            let cell = interpreter.cells.add(Content::Open(open), true, false, true);
            interpreter.write_mark(cell, &mut text);
        } else {
            text = open.pick_text(interpreter)?;
            if let Some(name) = open.sample_name(interpreter)?.filter(|name| name.prefix != Atom::EMPTY) {
                self.declare(interpreter, name);
            }
        }
        self.text(interpreter, &text, Follow::Anything, Origin { site: 0, node: open.focus.node })
    }
}
