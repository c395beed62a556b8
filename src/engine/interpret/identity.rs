//! The identity template, which most stylesheets that edit a document are built on. Nodes that it would copy are
//! copied without a call each, and a target may take whole runs of them at once.

use std::sync::Arc;

use super::Interpreter;
use super::calls::Invocation;
use super::copy::Original;
use super::guide::Guide;
use super::target::{Job, Namespaces, NewElement, Origin, Round, Writer};
use crate::transducer::{Follow, StateId, TemplateId};
use crate::tree::{Node, NodeKind, Tree, with_stack};
use crate::xpath::{Focus, Interrupt, Res};

/// A mode and its identity template.
pub type Identity = (StateId, TemplateId);

/// The identity template, if `job` is its body.
#[inline]
pub fn identity_at<'r, G: Guide<'r>>(interpreter: &Interpreter<'r, G>, job: Job<'_, 'r>) -> Option<Identity> {
    let (_, id) = interpreter.frames.current.rule?;
    let template = interpreter.rules.template(id);
    let is_whole =
        std::ptr::eq(&template.body, job.rhs) && interpreter.world.forest.open_level(job.focus.node).is_none();
    Some((template.copies_in.filter(|_| is_whole && interpreter.forwarded_arguments().is_none())?, id))
}

/// Does for an element what the identity template does.
pub fn copy_through<'r, G: Guide<'r>, W: Writer<'r, G>>(
    interpreter: &mut Interpreter<'r, G>,
    tree: &Arc<Tree>,
    node: Node,
    identity: Identity,
    writer: &mut W,
) -> Res<()> {
    let origin = Origin { site: interpreter.rules.template(identity.1).body.site, node };
    let element = NewElement { name: tree.qname(node.index), namespaces: Namespaces::Copied(node), origin };
    writer.element(interpreter, &element, |interpreter, writer, follow| {
        with_stack(|| apply_through(interpreter, tree, origin, identity, follow, writer))
    })
}

fn apply_through<'r, G: Guide<'r>, W: Writer<'r, G>>(
    interpreter: &mut Interpreter<'r, G>,
    tree: &Arc<Tree>,
    parent: Origin,
    identity: Identity,
    follow: Follow,
    writer: &mut W,
) -> Res<()> {
    let (first, end) = (parent.node.index + 1, tree.end(parent.node.index));
    let from = Original { tree, root: Some(parent.node.at(0)) };
    let siblings = |from: u32, to: u32| {
        std::iter::successors(Some(from), |&at| Some(tree.end(at)).filter(|&next| next < to))
            .take_while(move |&at| at < to)
            .count() as u32
    };
    // Positions are counted only when another template needs them.
    let (mut rounds, mut index, mut counted, mut size) = (W::Loop::default(), first, (first, 0), 0);
    loop {
        index = writer.take_copies(interpreter, from, index..end, Some(identity), &rounds)?;
        if index >= end || writer.is_spent(&rounds) {
            return writer.end_loop(interpreter, rounds);
        }
        let (node, next) = (parent.node.at(index), tree.end(index));
        let (origin, follow) = (Origin { node, ..parent }, if next == end { follow } else { Follow::Anything });
        interpreter.world.spend(1)?;
        let done = interpreter.template_for(identity.0, node, 0..u32::MAX).and_then(|template| match template {
            None => Ok(()),
            Some(template) if template == identity.1 => writer.round(
                interpreter,
                &mut rounds,
                (Round::Copy, &Focus::on(node)),
                |interpreter, writer| match tree.kind(index) {
                    NodeKind::Element => copy_through(interpreter, tree, node, identity, writer),
                    _ => interpreter.copy_subtree(from, index, follow, origin, writer),
                },
            ),
            Some(template) => {
                // The built-in rule goes through the attributes and the children as two lists.
                let children = tree.first_child(parent.node.index);
                let are_apart = interpreter.rules.template(identity.1).is_built_in;
                if are_apart && index >= children && counted.0 < children {
                    (counted, size) = ((children, 0), 0);
                }
                let end = if are_apart && index < children { children } else { end };
                counted = (index, counted.1 + siblings(counted.0, index));
                size = if size == 0 { counted.1 + siblings(index, end) } else { size };
                let focus = Focus { node, position: counted.1 + 1, size, current: node };
                let invocation =
                    Invocation { template, rule: Some((identity.0, template)), focus: &focus, arguments: &[], follow };
                writer.round(interpreter, &mut rounds, (Round::Rule(template), &focus), |interpreter, writer| {
                    writer.enter(interpreter, &invocation)
                })
            }
        });
        done.or_else(|interrupt| match *interrupt {
            Interrupt::Depends(_) | Interrupt::EitherWay(_) => writer.unsettled(interpreter, interrupt, origin),
            _ => Err(interrupt),
        })?;
        index = next;
    }
}
