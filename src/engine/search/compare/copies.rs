//! The quick way to compare copies: input and output side by side, in one tight loop.
//!
//! It only ever says that nodes are the same. At the first that it is not sure of it stops, and the general way takes
//! that node, with all its rules and its diagnostics.

use std::ops::Range;

use crate::engine::interpret::{Identity, Original};
use crate::engine::search::Machine;
use crate::engine::search::paths::{Matcher, Mode, Place};
use crate::output::Leeway;
use crate::read::Name;
use crate::read::chars::starts_with;
use crate::transducer::{State, TemplateId};
use crate::tree::{DagId, Head, NodeKind, Tree};
use crate::xpath::Res;

/// A subtree that differs is tried again from each level below, so the depth bounds the work that is lost.
const MAX_DEPTH: u32 = 4;

struct Comparison<'a, 'r> {
    machine: &'a Machine<'r>,
    tree: &'a Tree,
    /// If set, only nodes that this template copies are taken.
    identity: Option<(&'r State, TemplateId)>,
    inner_spacing: Leeway,
}

impl Comparison<'_, '_> {
    #[inline(always)]
    fn is_copied(&self, index: u32) -> bool {
        match self.identity {
            Some((mode, template)) => mode.surely_takes(template, self.tree, index, &self.machine.world.names),
            None => true,
        }
    }

    /// Moves the place past as many of the siblings as are the same, and gives the first that is left.
    #[inline(always)]
    fn run(&self, siblings: Range<u32>, place: &mut Place, spacing: Leeway, depth: u32) -> u32 {
        let mut index = siblings.start;
        while index < siblings.end && self.is_copied(index) {
            index = match self.tree.kind(index) {
                NodeKind::Text if place.pass(self.machine, self.tree.value(index), spacing).is_some() => index + 1,
                NodeKind::Element
                    if depth < MAX_DEPTH
                        && let Some(list) = place.rest_of_list(self.machine, spacing)
                        && let Some(next) = self.element(index, list, depth) =>
                {
                    *place = Place::before(next);
                    self.tree.end(index)
                }
                _ => break,
            };
        }
        index
    }

    /// What follows the first node of `list`, if that is a copy of the element.
    #[inline(never)]
    fn element(&self, index: u32, list: DagId, depth: u32) -> Option<DagId> {
        let (tree, dag) = (self.tree, &self.machine.dag);
        let (node, content) = (dag.node(list), tree.content(index));
        let Head::Element(tag) = node.head else { return None };
        let (attributes, found) = (index + 1..content.start, dag.attributes(tag));
        if dag.name(tag) != tree.name(index) || found.len() != attributes.len() || node.next == DagId::BEYOND {
            return None;
        }
        for attribute in attributes {
            let name = tree.name(attribute);
            let is_plain = name != Name::XSI_TYPE && name != Name::XML_SPACE && self.is_copied(attribute);
            let (found, value) =
                (dag.bytes(found[dag.attribute_index(tag, name)?].1), tree.value(attribute).as_bytes());
            if !is_plain || found.len() != value.len() || !starts_with(found, value) {
                return None;
            }
        }
        let mut place = Place::before(node.first);
        let is_through = self.run(content.clone(), &mut place, self.inner_spacing, depth + 1) == content.end;
        (is_through && place.rest_of_list(self.machine, self.inner_spacing)? == DagId::NIL).then_some(node.next)
    }
}

/// Moves past the first of `siblings` as far as the output has them as they are, and gives the first that is left.
#[inline]
pub fn pass_copies(
    matcher: &mut Matcher,
    machine: &mut Machine<'_>,
    from: Original<'_>,
    siblings: Range<u32>,
    identity: Option<Identity>,
) -> Res<u32> {
    let is_plain =
        from.root.map_or(!machine.world.marked, |root| machine.world.is_plain(root)) && !from.tree.has_unescaped();
    let is_xml = matcher.cx.mode == Mode::Nodes && machine.setup.form.is_verbatim();
    let ([path], true) = (matcher.paths.as_mut_slice(), is_plain && is_xml) else { return Ok(siblings.start) };
    if path.attributes.are_open()
        && !matcher.cx.tag.is_some_and(|tag| path.attributes.are_all_right(machine.dag.attributes(tag).len()))
    {
        return Ok(siblings.start);
    }
    let identity = identity.map(|(mode, template)| (machine.rules.state(mode), template));
    let comparison = Comparison { machine, tree: from.tree, identity, inner_spacing: matcher.cx.inner_spacing };
    let mut place = path.place;
    let reached = comparison.run(siblings.clone(), &mut place, matcher.cx.spacing, 0);
    if reached > siblings.start {
        *path = path.moved(place);
    }
    machine.world.visit(8 * (reached - siblings.start) as usize).map(|()| reached)
}
