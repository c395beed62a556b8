//! What the builder makes of each choice that its oracle takes.

use super::build::Builder;
use super::cells::{Content, Open};
use super::copy::Original;
use super::machine::Machine;
use super::oracle::Oracle;
use super::produce::{Namespaces, NewElement, Writer};
use super::search::Expected;
use super::walk::{Job, Origin, Target};
use crate::output::{Output, Style, serialize};
use crate::read::chars::is_blank;
use crate::read::{Atom, Name, QName};
use crate::transducer::Follow;
use crate::tree::{NodeKind, NodeTest};
use crate::xpath::{Fragment, Interrupt, Res, marks};

impl Builder {
    pub(super) fn repeat<'r>(
        &mut self,
        machine: &mut Machine<'r>,
        body: Job<'_, 'r>,
        min: u32,
        max: Option<u32>,
    ) -> Res<()> {
        let most = match (max, &mut machine.oracle) {
            (Some(max), _) => max,
            (None, Some(oracle)) => {
                (oracle.is_partial, oracle.is_cut_short) = (true, true);
                min.saturating_add(oracle.reach)
            }
            (None, None) => return Interrupt::Choice.raise(),
        };
        let rounds = min as usize + machine.pick((most - min) as usize + 1)?;
        (0..rounds).try_for_each(|_| machine.world.spend(1).and_then(|()| machine.walk(body, self)))
    }

    pub(super) fn shuffle<'r>(&mut self, machine: &mut Machine<'r>, body: Job<'_, 'r>) -> Res<()> {
        if machine.oracle.as_mut().is_some_and(Oracle::keeps_order) {
            return machine.walk(body, self);
        }
        // An element of no name catches the attributes among the content.
        let mut inner = Builder { floor: self.floor, depth: 1, ..Builder::tree(machine) };
        inner.nodes().start_element(QName { name: Name::NONE, prefix: Atom::EMPTY });
        machine.walk(body, &mut inner)?;
        let Fragment::Tree(tree) = inner.finish() else { return Ok(()) };
        let from = Original { tree: &tree, root: None };
        tree.attributes(1)
            .try_for_each(|attribute| machine.copy_subtree(from, attribute, Follow::Anything, body.origin(), self))?;
        let mut left: std::collections::VecDeque<u32> = tree.children(1).collect();
        while !left.is_empty() {
            let next = left.remove(machine.pick(left.len())?).unwrap_or_default();
            machine.copy_subtree(from, next, Follow::Anything, body.origin(), self)?;
        }
        Ok(())
    }

    /// One of the endless ways to write the document that `body` gives.
    pub(super) fn embedded<'r>(&mut self, machine: &mut Machine<'r>, body: Job<'_, 'r>) -> Res<()> {
        machine.sample()?;
        let mut inner = Builder { floor: self.floor, ..Builder::tree(machine) };
        machine.walk(body, &mut inner)?;
        let tree = inner.finish().into_tree();
        // A value that is still open cannot be escaped.
        if marks::has_marks(tree.all_text()) && !machine.oracle.as_ref().is_some_and(Oracle::names_ids) {
            return Interrupt::Choice.raise();
        }
        let is_content = |&node: &u32| match tree.kind(node) {
            NodeKind::Text => !is_blank(tree.value(node)),
            kind => kind == NodeKind::Element,
        };
        if !tree.children(0).filter(is_content).map(|node| tree.kind(node)).eq([NodeKind::Element]) {
            let why = Expected::Nothing("the content of v:embedded is not one element".into());
            return self.nothing(machine, body.origin(), |_| why);
        }
        let written = serialize(&tree, &Output::default(), Style::Bare { is_html: false }, machine.setup.names);
        self.append(machine, &String::from_utf8_lossy(&written.or_else(Interrupt::fault)?))
    }

    pub(super) fn any_element<'r>(&mut self, machine: &mut Machine<'r>, test: NodeTest, origin: Origin) -> Res<()> {
        machine.sample()?;
        let names = &machine.world.names;
        let name = match test {
            NodeTest::Named(_, name) => name,
            NodeTest::Local(_, local) => names.name(crate::read::Atom::EMPTY, local),
            NodeTest::InNamespace(_, namespace) => names.name(namespace, names.atom("any")),
            NodeTest::Any | NodeTest::Kind(_) => names.intern("", "any"),
        };
        let element = NewElement { name: QName { name, prefix: Atom::EMPTY }, namespaces: Namespaces::None, origin };
        self.element(machine, &element, |_, _, _| Ok(()))
    }

    /// Declares the prefix of a name that a text holds, on the element that the text is in.
    pub(super) fn declare(&mut self, machine: &mut Machine<'_>, name: QName) {
        if self.is_flat {
            self.names_in_text.push(name);
        } else {
            self.namespace(machine, name.prefix, machine.setup.names.namespace(name.name));
        }
    }

    pub(super) fn any_text<'r>(&mut self, machine: &mut Machine<'r>, open: Open<'r>) -> Res<()> {
        let mut text = String::new();
        if machine.oracle.as_ref().is_some_and(|oracle| oracle.carries(open.rule)) {
            let cell = machine.cells.add(Content::Open(open), true, false, true);
            machine.write_mark(cell, &mut text);
        } else {
            text = machine.pick_text(open)?;
            if let Some(name) = machine.sample_name(open)?.filter(|name| name.prefix != Atom::EMPTY) {
                self.declare(machine, name);
            }
        }
        self.append(machine, &text)
    }
}
