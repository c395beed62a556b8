//! XSLT match patterns: the look-ahead of a template.

use super::ast::{Axis, Expr, Step};
use super::lexer::Token;
use super::parser::{Parsed, Parser};
use super::{Eval, Focus, Function, Host, Res, Scope, SyntaxError, World};
use crate::tree::{Node, NodeKind, NodeTest};

#[derive(Debug)]
enum Anchor {
    Anywhere,
    Root,
    /// `id()` or `key()`.
    Nodes(Expr),
}

impl Anchor {
    /// A test that every node passes which it stands for.
    fn test(&self) -> NodeTest {
        if matches!(self, Anchor::Root) { NodeTest::Kind(NodeKind::Root) } else { NodeTest::Any }
    }
}

#[derive(Debug)]
struct PatternStep {
    step: Step,
    /// It follows `//`.
    deep: bool,
    /// Its predicates depend on nothing but the node and its siblings.
    closed: bool,
}

/// One alternative of a pattern.
#[derive(Debug)]
pub struct Pattern {
    anchor: Anchor,
    steps: Vec<PatternStep>,
}

/// Pattern ::= LocationPathPattern ('|' LocationPathPattern)*
pub fn parse_pattern(text: &str, scope: &mut dyn Scope) -> Result<Vec<Pattern>, SyntaxError> {
    Parser::whole(text, scope, |parser| {
        let mut alternatives = vec![alternative(parser)?];
        while parser.eat("|") {
            alternatives.push(alternative(parser)?);
        }
        Ok(alternatives)
    })
}

/// LocationPathPattern ::= '/' RelativePathPattern? | IdKeyPattern (('/' | '//') RelativePathPattern)?
///                       | '//'? RelativePathPattern
fn alternative(parser: &mut Parser<'_>) -> Parsed<Pattern> {
    let anchor = match parser.peek(0) {
        Token::Name("id" | "key") if parser.at_function() => Anchor::Nodes(parser.primary()?),
        Token::Symbol("/" | "//") => Anchor::Root,
        _ => Anchor::Anywhere,
    };
    let mut steps = Vec::new();
    loop {
        let deep = parser.eat("//");
        let first = steps.is_empty();
        let separated = deep || parser.eat("/") || first && matches!(anchor, Anchor::Anywhere);
        if !separated || first && !deep && matches!(anchor, Anchor::Root) && !parser.at_step() {
            return Ok(Pattern { anchor, steps });
        }
        let at = parser.offset();
        let step = parser.step()?;
        if !matches!(step.axis, Axis::Child | Axis::Attribute) {
            return Err(SyntaxError::new("a pattern may use only the child and attribute axes", at));
        }
        if steps.len() >= 32 {
            parser.deepen()?;
        }
        let is_current = |inner: &Expr| inner.may_call(Function::Current);
        let closed =
            step.predicates.iter().all(|predicate| predicate.test.is_closed() && !predicate.test.any(is_current));
        steps.push(PatternStep { step, deep, closed });
    }
}

impl Pattern {
    pub fn default_priority(&self) -> f64 {
        match (&self.anchor, self.steps.as_slice()) {
            (Anchor::Anywhere, [only]) if only.step.predicates.is_empty() => match only.step.test {
                NodeTest::Named(..) => 0.0,
                NodeTest::InNamespace(..) => -0.25,
                NodeTest::Any | NodeTest::Kind(_) => -0.5,
            },
            _ => 0.5,
        }
    }

    /// A test that every match passes.
    pub fn outer_test(&self) -> NodeTest {
        match self.steps.last() {
            Some(last) if last.step.axis == Axis::Attribute && last.step.test == NodeTest::Any => {
                NodeTest::Kind(NodeKind::Attribute)
            }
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
        let by_test = match self.outer_test() {
            NodeTest::Any => true,
            NodeTest::Kind(wanted) | NodeTest::Named(wanted, _) | NodeTest::InNamespace(wanted, _) => wanted == kind,
        };
        by_test && self.steps.last().is_none_or(|last| on_axis(last.step.axis, kind))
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
        let anchor = if let Anchor::Nodes(expr) = &self.anchor { Some(expr) } else { None };
        anchor.into_iter().chain(self.steps().flat_map(|step| &step.predicates).map(|predicate| &predicate.test))
    }
}

#[inline]
fn on_axis(axis: Axis, kind: NodeKind) -> bool {
    match kind {
        NodeKind::Root | NodeKind::Namespace => false,
        NodeKind::Attribute => axis == Axis::Attribute,
        _ => axis == Axis::Child,
    }
}

impl<H: Host> Eval<'_, H> {
    pub fn matches(&mut self, pattern: &Pattern, node: Node) -> Res<bool> {
        self.matches_steps(&pattern.anchor, &pattern.steps, node, node)
    }

    fn matches_steps(&mut self, anchor: &Anchor, steps: &[PatternStep], node: Node, current: Node) -> Res<bool> {
        let Some((last, before)) = steps.split_last() else {
            return match anchor {
                Anchor::Anywhere => Ok(true),
                Anchor::Root => Ok(self.world().forest.kind(node) == NodeKind::Root),
                Anchor::Nodes(expr) => {
                    self.with_nodes(expr, &Focus::on(node), |_, nodes| Ok(nodes.binary_search(&node).is_ok()))
                }
            };
        };
        let world = self.world();
        if !on_axis(last.step.axis, world.forest.kind(node))
            || !world.forest.tree(node).passes(node.index, last.step.test, &world.names)
        {
            return Ok(false);
        }
        let Some(parent) = world.forest.parent(node) else { return Ok(false) };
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
