//! `xsl:copy`, `xsl:copy-of` and the paper's parameters. A copy is handed to the target node by node, never built.

use std::sync::Arc;

use super::Interpreter;
use super::guide::Guide;
use super::identity::{copy_through, identity_at};
use super::target::{Children, Inner, Job, Namespaces, NewElement, Origin, Round, Writer};
use crate::read::{Atom, QName};
use crate::transducer::{Enclosure, Follow, Rhs};
use crate::tree::{DagId, Head, Node, NodeKind, NodeTest, Tree, with_stack};
use crate::xpath::{Axis, Expr, Focus, Fragment, Res, Type, Value};

/// A tree to copy from. `root` is set if it is in the forest.
#[derive(Clone, Copy)]
pub struct Original<'a> {
    pub tree: &'a Arc<Tree>,
    pub root: Option<Node>,
}

impl<'r, G: Guide<'r>> Interpreter<'r, G> {
    #[inline(never)]
    pub(super) fn copy_shallow<W: Writer<'r, G>>(
        &mut self,
        job: Job<'_, 'r>,
        ([sets, content], keeps_namespaces): (&'r [Rhs; 2], bool),
        writer: &mut W,
    ) -> Res<()> {
        let (node, origin) = (job.focus.node, job.origin());
        if let Some(list) = node.as_list() {
            return self.copy_dag_node(list, origin, writer, |interpreter, writer, follow| {
                interpreter.walk(job.followed_by(content, follow), writer)
            });
        }
        writer.note_origin(origin, true);
        match self.world.forest.kind(node) {
            NodeKind::Root => {
                writer.enclose(self, Enclosure::Document, |it, writer| it.walk(job.part(content), writer))
            }
            NodeKind::Element
                if let Some(identity) = identity_at(self, job).filter(|_| !writer.ignores_order(self)) =>
            {
                copy_through(self, &self.world.forest.tree(node).clone(), node, identity, writer)
            }
            NodeKind::Element => {
                let name = self.world.forest.tree(node).qname(node.index);
                let namespaces = if keeps_namespaces { Namespaces::Copied(node) } else { Namespaces::None };
                let element = NewElement { name, namespaces, origin };
                writer.element(self, &element, |interpreter, writer, follow| {
                    interpreter.fill(job, sets, content, follow, writer)
                })
            }
            _ => self.copy_node(node, job.follow, origin, writer),
        }
    }

    #[inline(never)]
    pub fn copy_of<W: Writer<'r, G>>(&mut self, job: Job<'_, 'r>, expr: &'r Expr, writer: &mut W) -> Res<()> {
        let origin = job.origin();
        if expr.static_type() == Type::Any {
            match self.peek_value(expr, job.focus) {
                Ok(Value::Cell(cell)) => return writer.cell(self, cell, job.follow, origin),
                Ok(Value::Fragment(fragment)) => return self.copy_fragment(&fragment, job.follow, origin, writer),
                Ok(Value::Node(_) | Value::Nodes(_)) => return self.copy_each(job, expr, writer),
                _ => {}
            }
        }
        if expr.static_type() == Type::Nodes {
            return self.copy_each(job, expr, writer);
        }
        self.with_text(expr, job.focus, |interpreter, text| writer.text(interpreter, text, job.follow, origin))
    }

    fn copy_each<W: Writer<'r, G>>(&mut self, job: Job<'_, 'r>, expr: &Expr, writer: &mut W) -> Res<()> {
        self.each(job, expr, &[], writer, |interpreter, writer, rounds, focus, follow| {
            writer.round(interpreter, rounds, (Round::Copy, focus), |interpreter, writer| {
                interpreter.copy_whole(Job { follow, ..job }, focus.node, writer)
            })
        })
    }

    /// Copies a node with all that is in it, also what has yet to be read of a streamed input.
    #[inline]
    pub(super) fn copy_whole<W: Writer<'r, G>>(&mut self, job: Job<'_, 'r>, node: Node, writer: &mut W) -> Res<()> {
        self.apart_from_atomics(writer, |interpreter, writer| match interpreter.world.forest.open_level(node) {
            None => interpreter.copy_node(node, job.follow, Origin { node, ..job.origin() }, writer),
            Some(_) => with_stack(|| interpreter.copy_open(Job { focus: &Focus::on(node), ..job }, writer)),
        })
    }

    /// Copies a node of a streamed input whose children are not all read yet.
    fn copy_open<W: Writer<'r, G>>(&mut self, job: Job<'_, 'r>, writer: &mut W) -> Res<()> {
        let node = job.focus.node;
        if !W::STREAMS || self.frames.current.copies_bare {
            return crate::xpath::Interrupt::NeedsWhole.raise();
        }
        let inside =
            Expr::Union(vec![Expr::step(Axis::Attribute, NodeTest::Any), Expr::step(Axis::Child, NodeTest::Any)]);
        if node.index == 0 {
            return self.copy_each(job, &inside, writer);
        }
        let element = NewElement {
            name: self.world.forest.tree(node).qname(node.index),
            namespaces: Namespaces::Copied(node),
            origin: job.origin(),
        };
        writer.element(self, &element, |interpreter, writer, follow| {
            interpreter.copy_each(Job { follow, ..job }, &inside, writer)
        })
    }

    #[inline]
    pub fn copy_node<W: Writer<'r, G>>(
        &mut self,
        node: Node,
        follow: Follow,
        origin: Origin,
        writer: &mut W,
    ) -> Res<()> {
        if node.namespace != 0 {
            let (prefix, namespace) = self.world.forest.namespace_node(node);
            writer.namespace(self, prefix, namespace);
            return Ok(());
        }
        let tree = self.world.forest.tree(node).clone();
        self.copy_subtree(Original { tree: &tree, root: Some(node.at(0)) }, node.index, follow, origin, writer)
    }

    pub fn copy_fragment<W: Writer<'r, G>>(
        &mut self,
        fragment: &Fragment,
        follow: Follow,
        origin: Origin,
        writer: &mut W,
    ) -> Res<()> {
        match fragment {
            Fragment::Text(text) => writer.text(self, text, follow, origin),
            Fragment::Tree(tree) => self.copy_subtree(Original { tree, root: None }, 0, follow, origin, writer),
        }
    }

    pub fn copy_subtree<W: Writer<'r, G>>(
        &mut self,
        from: Original<'_>,
        index: u32,
        follow: Follow,
        origin: Origin,
        writer: &mut W,
    ) -> Res<()> {
        let tree = from.tree;
        let origin = from.root.map_or(origin, |root| Origin { node: root.at(index), ..origin });
        writer.note_origin(origin, from.root.is_some());
        match tree.kind(index) {
            NodeKind::Text if tree.has_unescaped() => {
                tree.pieces(index).into_iter().try_for_each(|(text, is_raw)| match is_raw {
                    true => writer.unescaped(self, text, Follow::Anything, origin),
                    false => writer.text(self, text, Follow::Anything, origin),
                })
            }
            NodeKind::Text => writer.text(self, tree.value(index), follow, origin),
            NodeKind::Attribute => writer.attribute(self, tree.qname(index), Inner::Text(tree.value(index)), origin),
            NodeKind::Comment => writer.remark(self, None, Inner::Text(tree.value(index)), origin),
            NodeKind::Instruction => {
                writer.remark(self, Some(tree.name(index)), Inner::Text(tree.value(index)), origin)
            }
            NodeKind::Element => {
                let namespaces = from
                    .root
                    .filter(|_| !self.frames.current.copies_bare)
                    .map_or(Namespaces::None, |root| Namespaces::Copied(root.at(index)));
                writer.element(
                    self,
                    &NewElement { name: tree.qname(index), namespaces, origin },
                    |interpreter, writer, follow| {
                        if from.root.is_none() {
                            tree.declarations(index)
                                .for_each(|(prefix, namespace)| writer.namespace(interpreter, prefix, namespace));
                        }
                        with_stack(|| match writer.ignores_order(interpreter) {
                            true => writer.in_any_order(interpreter, Children::Copied(from, index, origin)),
                            false => interpreter.copy_inside(from, index, follow, origin, writer),
                        })
                    },
                )
            }
            NodeKind::Root | NodeKind::Namespace => writer.enclose(self, Enclosure::Document, |interpreter, writer| {
                interpreter.copy_inside(from, index, follow, origin, writer)
            }),
        }
    }

    fn copy_inside<W: Writer<'r, G>>(
        &mut self,
        from: Original<'_>,
        parent: u32,
        follow: Follow,
        origin: Origin,
        writer: &mut W,
    ) -> Res<()> {
        let (mut index, end) = (parent + 1, from.tree.end(parent));
        while index < end && !writer.is_dead() {
            index = writer.take_copies(self, from, index..end, None, &W::Loop::default())?;
            if index == end {
                break;
            }
            self.world.spend(1)?;
            let next = from.tree.end(index);
            self.copy_subtree(from, index, if next == end { follow } else { Follow::Anything }, origin, writer)?;
            index = next;
        }
        Ok(())
    }

    /// Copies the first node of a list in the dag, with `content` in it if it is an element.
    fn copy_dag_node<W: Writer<'r, G>>(
        &mut self,
        list: DagId,
        origin: Origin,
        writer: &mut W,
        mut content: impl FnMut(&mut Self, &mut W, Follow) -> Res<()>,
    ) -> Res<()> {
        let unprefixed = |name| QName { name, prefix: Atom::EMPTY };
        match self.dag.node(list).head {
            Head::None => Ok(()),
            Head::Text(id) => {
                self.with_dag_text(id, |interpreter, text| writer.text(interpreter, text, Follow::Anything, origin))
            }
            Head::Comment(id) => {
                self.with_dag_text(id, |interpreter, text| writer.remark(interpreter, None, Inner::Text(text), origin))
            }
            Head::Instruction(tag) => self.with_dag_text(self.dag.attributes(tag)[0].1, |interpreter, text| {
                writer.remark(interpreter, Some(interpreter.dag.name(tag)), Inner::Text(text), origin)
            }),
            Head::Element(tag) => {
                let element =
                    NewElement { name: unprefixed(self.dag.name(tag)), namespaces: Namespaces::Kept(tag), origin };
                writer.element(self, &element, |interpreter, writer, follow| {
                    for index in 0..interpreter.dag.attributes(tag).len() {
                        let (name, value) = interpreter.dag.attributes(tag)[index];
                        interpreter.with_dag_text(value, |interpreter, text| {
                            writer.attribute(interpreter, unprefixed(name), Inner::Text(text), origin)
                        })?;
                    }
                    content(interpreter, writer, follow)
                })
            }
        }
    }

    /// Copies the first node of a list in the dag, whole.
    pub fn copy_dag_tree<W: Writer<'r, G>>(&mut self, list: DagId, origin: Origin, writer: &mut W) -> Res<()> {
        self.world.spend(1)?;
        self.copy_dag_node(list, origin, writer, |interpreter, writer, _| {
            let mut child = interpreter.dag.node(list).first;
            while child.is_node() && !writer.is_dead() {
                with_stack(|| interpreter.copy_dag_tree(child, origin, writer))?;
                child = interpreter.dag.node(child).next;
            }
            if child.is_node() || child == DagId::NIL { Ok(()) } else { crate::xpath::Interrupt::NeedsWhole.raise() }
        })
    }

    fn with_dag_text<R>(&mut self, id: crate::tree::TextId, work: impl FnOnce(&mut Self, &str) -> R) -> R {
        let mut text = self.world.take_string();
        text.push_str(self.dag.text(id));
        let result = work(self, &text);
        self.world.give_string(text);
        result
    }
}
