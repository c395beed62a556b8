//! Walks an axis. A cursor borrows nothing, so predicates can be evaluated between its nodes.

use super::ast::{Axis, Step};
use super::large_trees::LONG_SEARCH;
use super::{Interrupt, Res, World};
use crate::tree::{Node, NodeKind, NodeTest};

/// What may lie past a cursor's last node when the input is streamed.
#[derive(Clone, Copy)]
enum Beyond {
    Nothing,
    /// Further children of the open node at this level.
    Children(usize),
    Anything,
}

#[derive(Clone, Copy)]
enum Stride {
    Siblings,
    Attributes,
    /// Every node up to the end, but attributes.
    Forward,
    Up,
    PreviousSiblings,
    Backward,
    Namespaces,
}

pub struct Cursor {
    origin: Node,
    /// A node to give before the stride starts.
    first: Option<Node>,
    stride: Stride,
    at: u32,
    end: u32,
    beyond: Beyond,
}

impl Cursor {
    #[inline]
    pub fn new(axis: Axis, node: Node, world: &mut World) -> Res<Cursor> {
        let mut cursor =
            Cursor { origin: node, first: None, stride: Stride::Siblings, at: 0, end: 0, beyond: Beyond::Nothing };
        let (tree, index) = (world.forest.tree(node.as_context()?), node.index);
        match axis {
            Axis::Child if node.namespace == 0 => {
                (cursor.at, cursor.end) = (tree.first_child(index), tree.end(index));
                cursor.beyond = world.forest.open_level(node).map_or(Beyond::Nothing, Beyond::Children);
            }
            Axis::Attribute if node.namespace == 0 => {
                (cursor.stride, cursor.at, cursor.end) = (Stride::Attributes, index + 1, tree.first_child(index));
            }
            Axis::Child | Axis::Attribute => {}
            _ => cursor.start_elsewhere(axis, world)?,
        }
        Ok(cursor)
    }

    fn start_elsewhere(&mut self, axis: Axis, world: &mut World) -> Res<()> {
        let (node, forest) = (self.origin, &world.forest);
        let (tree, index, kind) = (forest.tree(node), node.index, forest.kind(node));
        let parent = tree.parent(index).filter(|_| !matches!(kind, NodeKind::Attribute | NodeKind::Namespace));
        let in_batch = node.tree == Node::BATCH;
        match axis {
            Axis::Itself => self.first = Some(node),
            Axis::Parent => self.first = forest.parent(node),
            Axis::Ancestor | Axis::AncestorOrSelf => {
                self.stride = Stride::Up;
                self.first = if axis == Axis::Ancestor { forest.parent(node) } else { Some(node) };
            }
            Axis::Descendant | Axis::DescendantOrSelf => {
                self.first = Some(node).filter(|_| axis == Axis::DescendantOrSelf);
                if node.namespace == 0 {
                    (self.stride, self.at, self.end) = (Stride::Forward, tree.first_child(index), tree.end(index));
                    self.beyond = forest.open_level(node).map_or(Beyond::Nothing, |_| Beyond::Anything);
                }
            }
            Axis::Following => {
                let from = if node.namespace == 0 { tree.end(index) } else { index + 1 };
                (self.stride, self.at, self.end) = (Stride::Forward, from, tree.size());
                self.beyond = if forest.is_streamed(node) { Beyond::Anything } else { Beyond::Nothing };
            }
            Axis::FollowingSibling => {
                let Some(parent) = parent else { return Ok(()) };
                (self.at, self.end) = (tree.end(index), tree.end(parent));
                let level = forest.open_level(node.at(parent));
                self.beyond = if in_batch && parent == 0 {
                    Beyond::Anything
                } else {
                    level.map_or(Beyond::Nothing, Beyond::Children)
                };
            }
            Axis::PrecedingSibling => {
                let Some(parent) = parent else { return Ok(()) };
                (self.stride, self.at) = (Stride::PreviousSiblings, index);
                self.beyond = if in_batch && parent == 0 { Beyond::Anything } else { Beyond::Nothing };
            }
            Axis::Preceding => {
                (self.stride, self.at) = (Stride::Backward, index);
                self.beyond = if in_batch { Beyond::Anything } else { Beyond::Nothing };
            }
            Axis::Namespace if kind == NodeKind::Element => {
                (self.stride, self.end) = (Stride::Namespaces, forest.namespaces(node).len() as u32);
                world.processor.ask(|profile| profile.namespace_order);
                world.spend(self.end as usize)?;
            }
            Axis::Namespace | Axis::Child | Axis::Attribute => {}
        }
        Ok(())
    }

    /// Takes what is at hand for all there is.
    pub fn stay_at_hand(&mut self) {
        self.beyond = Beyond::Nothing;
    }

    /// The next node along the axis that passes the step's test.
    #[inline]
    pub fn next(&mut self, step: &Step, world: &mut World) -> Res<Option<Node>> {
        if self.first.is_none() && matches!(self.stride, Stride::Siblings | Stride::Attributes) {
            let tree = world.forest.tree(self.origin);
            let mut visits = 1;
            while self.at < self.end {
                let index = self.at;
                self.at = tree.end(index);
                if tree.passes(index, step.test, &world.names) {
                    return Ok(Some(self.origin.at(index)));
                }
                visits += 1;
            }
            world.visit(visits)?;
            return if matches!(self.beyond, Beyond::Nothing) { Ok(None) } else { self.run_off(step, world) };
        }
        self.next_elsewhere(step, world)
    }

    fn next_elsewhere(&mut self, step: &Step, world: &mut World) -> Res<Option<Node>> {
        if let Some(node) = self.first.take() {
            world.visit(4)?;
            if matches!(self.stride, Stride::Up) {
                let found = world.forest.nearest_passing(node, step.test, &world.names);
                self.first = found.and_then(|found| world.forest.parent(found));
                return Ok(found);
            }
            if step.test.accepts(world.forest.kind(node), world.forest.name(node), &world.names) {
                return Ok(Some(node));
            }
        }
        let length = match (self.stride, step.test) {
            (Stride::Forward, NodeTest::Named(NodeKind::Element, _)) => self.end.saturating_sub(self.at),
            (Stride::Backward, NodeTest::Named(NodeKind::Element, _)) => self.at,
            _ => 0,
        };
        if length >= LONG_SEARCH
            && let Some(found) = self.next_by_index(step, world)
        {
            world.visit(8)?;
            return found.map_or_else(|| self.run_off(step, world), |index| Ok(Some(self.origin.at(index))));
        }
        let (tree, names, from) = (world.forest.tree(self.origin), &*world.names, self.at);
        let passes = |index: u32| tree.passes(index, step.test, names) && tree.kind(index) != NodeKind::Attribute;
        let mut visits = 1;
        let found = match self.stride {
            Stride::Forward => (self.at..self.end).find(|&index| passes(index)),
            Stride::Backward => (1..self.at).rev().find(|&index| passes(index) && tree.end(index) <= self.origin.index),
            Stride::PreviousSiblings => {
                let before = std::iter::successors(tree.previous_sibling(self.at), |&at| tree.previous_sibling(at));
                before.inspect(|_| visits += 2).find(|&index| passes(index))
            }
            Stride::Namespaces => return self.next_namespace(step, world),
            Stride::Siblings | Stride::Attributes | Stride::Up => None,
        };
        match self.stride {
            Stride::Forward => self.at = found.map_or(self.end, |index| index + 1),
            _ => self.at = found.unwrap_or(0),
        }
        if length >= LONG_SEARCH && self.at.abs_diff(from) >= LONG_SEARCH / 4 {
            world.large_trees.note_search(self.origin.tree, tree, self.at.abs_diff(from));
        }
        world.visit(if matches!(self.stride, Stride::PreviousSiblings) {
            visits
        } else {
            self.at.abs_diff(from) as usize / 2 + 1
        })?;
        match found {
            Some(index) => Ok(Some(self.origin.at(index))),
            None => self.run_off(step, world),
        }
    }

    /// The next element of a forward or backward stride, if any. `None` if the tree has no index.
    fn next_by_index(&mut self, step: &Step, world: &World) -> Option<Option<u32>> {
        let NodeTest::Named(_, name) = step.test else { return None };
        let all = world.large_trees.elements_named(self.origin.tree, name)?;
        let (before, after) = all.split_at(all.partition_point(|&index| index < self.at));
        if matches!(self.stride, Stride::Forward) {
            let found = after.first().copied().filter(|&index| index < self.end);
            self.at = found.map_or(self.end, |index| index + 1);
            return Some(found);
        }
        let tree = world.forest.tree(self.origin);
        let found = before.iter().copied().rfind(|&index| tree.end(index) <= self.origin.index);
        self.at = found.unwrap_or(0);
        Some(found)
    }

    fn next_namespace(&mut self, step: &Step, world: &World) -> Res<Option<Node>> {
        if !step.test.accepts(NodeKind::Namespace, crate::read::Name::NONE, &world.names) {
            return Ok(None);
        }
        let named = step.prefix.as_ref().map(|prefix| {
            let all = world.forest.namespaces(self.origin);
            all.iter().position(|binding| world.names.text(binding.0) == prefix).map_or(self.end, |at| at as u32)
        });
        let found = named.unwrap_or(self.at);
        if found < self.at || found >= self.end {
            return Ok(None);
        }
        self.at = found + 1;
        Ok(Some(Node { namespace: found + 1, ..self.origin }))
    }

    #[cold]
    fn run_off(&self, step: &Step, world: &mut World) -> Res<Option<Node>> {
        match self.beyond {
            Beyond::Nothing => Ok(None),
            Beyond::Children(level) => world.unread.assume_absent(level, step.test, &world.names).map(|()| None),
            Beyond::Anything => Interrupt::NeedsWhole.raise(),
        }
    }
}
