//! XSLT match patterns: the look-ahead of a template.

use super::ast::{Axis, Expr, Step};
use super::{Eval, Focus, Host, Interrupt, Res, World};
use crate::tree::{Node, NodeKind, NodeTest};

#[derive(Debug)]
pub(super) enum Anchor {
    Anywhere,
    Root,
    /// `id()` or `key()`; since XSLT 3.0 also a variable, `doc()` or `root()`.
    Nodes(Expr),
    /// `.`, with its predicates. It has no steps, and neither have those below.
    Item(Vec<Expr>),
    /// What the expression selects from any node. All of that passes the test.
    Selected(Expr, NodeTest),
    /// What matches the first, and matches the second too or else does not.
    Combined(Box<[Pattern; 2]>, bool),
}

impl Anchor {
    /// A test that every node passes which it stands for.
    fn test(&self) -> NodeTest {
        match self {
            Anchor::Root => NodeTest::Kind(NodeKind::Root),
            Anchor::Selected(_, test) => *test,
            Anchor::Combined(parts, _) => parts[0].outer_test(),
            Anchor::Anywhere | Anchor::Nodes(_) | Anchor::Item(_) => NodeTest::Any,
        }
    }
}

#[derive(Debug)]
pub(super) struct PatternStep {
    pub step: Step,
    /// It follows `//`.
    pub deep: bool,
    /// Its predicates depend on nothing but the node and its siblings.
    pub closed: bool,
}

/// One alternative of a pattern.
#[derive(Debug)]
pub struct Pattern {
    pub(super) anchor: Anchor,
    pub(super) steps: Vec<PatternStep>,
    pub(super) priority: f64,
    /// An error in it only means that there is no match, as XSLT 3.0 has it.
    pub(super) forgives: bool,
}

impl Pattern {
    pub fn default_priority(&self) -> f64 {
        self.priority
    }

    /// A test that every match passes.
    pub fn outer_test(&self) -> NodeTest {
        match self.steps.last() {
            Some(last) if last.step.axis == Axis::Attribute && last.step.test == NodeTest::Any => {
                NodeTest::Kind(NodeKind::Attribute)
            }
            Some(last) if last.step.axis == Axis::Namespace => NodeTest::Kind(NodeKind::Namespace),
            Some(last) => last.step.test,
            None => self.anchor.test(),
        }
    }

    /// A test that the parent of every match passes.
    pub fn parent_test(&self) -> NodeTest {
        match self.steps.as_slice() {
            [.., parent, last] if !last.deep => parent.step.test,
            _ => NodeTest::Any,
        }
    }

    /// Whether a node of this kind can match.
    pub fn admits(&self, kind: NodeKind) -> bool {
        self.outer_test().kind().is_none_or(|wanted| wanted == kind)
            && self.steps.last().is_none_or(|last| on_axis(last.step.axis, kind))
    }

    /// Whether an item that is no node can match.
    pub fn admits_items(&self) -> bool {
        matches!(self.anchor, Anchor::Item(_))
    }

    /// Whether every node that it admits and that passes the outer test matches.
    pub fn is_decided_by_test(&self) -> bool {
        match (&self.anchor, self.steps.as_slice()) {
            (Anchor::Anywhere, [only]) => only.step.predicates.is_empty(),
            (Anchor::Root, []) => true,
            _ => false,
        }
    }

    /// How deep below the root a match lies, if the pattern says.
    pub fn depth(&self) -> Option<usize> {
        (matches!(self.anchor, Anchor::Root) && self.steps.iter().all(|step| !step.deep)).then_some(self.steps.len())
    }

    pub fn steps(&self) -> impl DoubleEndedIterator<Item = &Step> {
        self.steps.iter().map(|step| &step.step)
    }

    pub fn expressions(&self) -> impl Iterator<Item = &Expr> {
        let anchor: Vec<&Expr> = match &self.anchor {
            Anchor::Anywhere | Anchor::Root => Vec::new(),
            Anchor::Nodes(expr) | Anchor::Selected(expr, _) => vec![expr],
            Anchor::Item(predicates) => predicates.iter().collect(),
            Anchor::Combined(parts, _) => parts.iter().flat_map(Pattern::expressions).collect(),
        };
        anchor.into_iter().chain(self.steps().flat_map(|step| &step.predicates).map(|predicate| &predicate.test))
    }
}

#[inline]
fn on_axis(axis: Axis, kind: NodeKind) -> bool {
    match kind {
        NodeKind::Root => axis == Axis::Itself,
        NodeKind::Namespace => axis == Axis::Namespace,
        NodeKind::Attribute => axis == Axis::Attribute,
        _ => axis == Axis::Child,
    }
}

impl<H: Host> Eval<'_, H> {
    /// `node` may be the handle of any item.
    pub fn matches(&mut self, pattern: &Pattern, node: Node) -> Res<bool> {
        if node.is_handle() && !pattern.admits_items() {
            return Ok(false);
        }
        let outer = std::mem::replace(&mut self.is_detached, true);
        let outcome = self.matches_steps(&pattern.anchor, &pattern.steps, node, node);
        self.is_detached = outer;
        match outcome {
            Err(stop) if pattern.forgives && matches!(&*stop, Interrupt::Fault(error, _) if error.code.is_some()) => {
                Ok(false)
            }
            outcome => outcome,
        }
    }

    fn matches_anchor(&mut self, anchor: &Anchor, node: Node, current: Node) -> Res<bool> {
        let mut selects = |expr: &Expr, from: Node| {
            self.with_nodes(expr, &Focus { current, ..Focus::on(from) }, |_, nodes| {
                Ok(nodes.binary_search(&node).is_ok())
            })
        };
        match anchor {
            Anchor::Anywhere => Ok(true),
            Anchor::Root => Ok(self.world().forest.kind(node) == NodeKind::Root),
            Anchor::Nodes(expr) => selects(expr, node),
            Anchor::Item(predicates) => {
                predicates.iter().try_fold(true, |holds, test| Ok(holds && self.passes(test, &Focus::on(node))?))
            }
            Anchor::Selected(expr, _) => {
                let forest = &self.world().forest;
                let mut origins: Vec<Node> = std::iter::successors(Some(node), |&at| forest.parent(at)).collect();
                // The first step also takes a node without a parent, which stands under a root that nobody sees.
                origins.extend(Some(node.at(0)).filter(|_| forest.root(node).index != 0));
                origins.into_iter().try_fold(false, |found, from| {
                    let focus = Focus { current, ..Focus::on(from) };
                    Ok(found || self.with_nodes(expr, &focus, |_, nodes| Ok(nodes.binary_search(&node).is_ok()))?)
                })
            }
            Anchor::Combined(parts, is_shared) => {
                self.nested(|eval| Ok(eval.matches(&parts[0], node)? && eval.matches(&parts[1], node)? == *is_shared))
            }
        }
    }

    fn matches_steps(&mut self, anchor: &Anchor, steps: &[PatternStep], node: Node, current: Node) -> Res<bool> {
        let Some((last, before)) = steps.split_last() else {
            return if matches!(anchor, Anchor::Anywhere) {
                Ok(true)
            } else {
                self.matches_anchor(anchor, node, current)
            };
        };
        let world = self.world();
        let kind = world.forest.kind(node);
        if !on_axis(last.step.axis, kind) || !last.step.test.accepts(kind, world.forest.name(node), &world.names) {
            return Ok(false);
        }
        let Some(parent) = world.forest.parent(node) else {
            let is_first = before.is_empty() && matches!(anchor, Anchor::Anywhere);
            return Ok(is_first && self.passes_all(&last.step.predicates, node, current)?);
        };
        // After `//`, only the ancestors that pass the step before are worth a try.
        let outer_test = before.last().map_or(anchor.test(), |outer| outer.step.test);
        let next = |world: &World, from| {
            if last.deep { world.forest.nearest_passing(from, outer_test, &world.names) } else { Some(from) }
        };
        let mut above = next(world, parent);
        while let Some(ancestor) = above {
            self.world_mut().visit(4)?;
            if self.nested(|eval| eval.matches_steps(anchor, before, ancestor, current))? {
                return self.passes_predicates(last, parent, node, current);
            }
            above =
                self.world().forest.parent(ancestor).filter(|_| last.deep).and_then(|from| next(self.world(), from));
        }
        Ok(false)
    }

    fn passes_predicates(&mut self, last: &PatternStep, parent: Node, node: Node, current: Node) -> Res<bool> {
        let step = &last.step;
        if !step.is_positional() {
            return self.passes_all(&step.predicates, node, current);
        }
        // Siblings are tested one after another: selecting anew for each would take quadratic time.
        let key = std::ptr::from_ref(step) as usize;
        if let Some((cached_parent, selected)) = self.world().selected_siblings.get(&key)
            && *cached_parent == parent
        {
            return Ok(selected.binary_search(&node).is_ok());
        }
        let (mut selected, reads) = (Vec::new(), self.world().choice_reads);
        self.apply_step(step, parent, current, &mut selected)?;
        let found = selected.binary_search(&node).is_ok();
        if last.closed && self.world().choice_reads == reads {
            self.world_mut().selected_siblings.insert(key, (parent, selected));
        }
        Ok(found)
    }
}
