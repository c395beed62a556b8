//! Paths and node tests of XPath 3.1.

use super::types::KIND_TESTS;
use crate::read::Name;
use crate::tree::{NodeKind, NodeTest};
use crate::xpath::ast::{Axis, Expr, Start, Step};
use crate::xpath::forms::Operation;
use crate::xpath::lexer::Token;
use crate::xpath::parser::{Parsed, Parser};
use crate::xpath::simplify;
use crate::xpath::types::{ItemType, SequenceType};

/// The path so far, as an expression.
fn finish(start: Start, steps: Vec<Step>) -> Expr {
    match start {
        Start::Nodes(items) if steps.is_empty() => items,
        Start::Nodes(items) => simplify::path(Start::Nodes(items.ordered("XPTY0019")), steps),
        start => simplify::path(start, steps),
    }
}

impl Parser<'_> {
    pub(in crate::xpath) fn at_axis_step(&self) -> bool {
        match (self.peek(0), self.peek(1)) {
            (Token::Name(name), Token::Symbol("(")) => KIND_TESTS.contains(&name),
            (Token::Name("map" | "array"), Token::Symbol("{")) | (_, Token::Symbol("#")) => false,
            (Token::Name(_) | Token::Symbol(".." | "@"), _) => true,
            _ => false,
        }
    }

    /// PathExpr ::= '/' RelativePathExpr? | '//' RelativePathExpr | RelativePathExpr
    /// RelativePathExpr ::= StepExpr (('/' | '//') StepExpr)*
    pub(super) fn path_3(&mut self) -> Parsed<Expr> {
        let mut steps = Vec::new();
        let mut start = match (self.peek(0), self.peek(1)) {
            (Token::Symbol("/"), Token::Symbol(next)) if !matches!(next, "." | ".." | "@" | "(" | "[" | "?") => {
                self.next += 1;
                return Ok(finish(Start::Root, steps));
            }
            (Token::Symbol("/"), Token::End) => {
                self.next += 1;
                Start::Root
            }
            (Token::Symbol("/" | "//"), _) => Start::Root,
            _ if self.at_axis_step() => {
                steps.push(self.step()?);
                Start::Context
            }
            _ => Start::Nodes(self.postfix()?),
        };
        let depth = self.depth;
        loop {
            if self.eat("//") {
                steps.push(Step::plain(Axis::DescendantOrSelf, NodeTest::Any));
            } else if !self.eat("/") {
                self.depth = depth;
                return Ok(finish(start, steps));
            }
            self.deepen()?;
            if self.at_axis_step() {
                // `./a` is `a`, whatever the context item is.
                if steps.is_empty() && matches!(&start, Start::Nodes(items) if items.is_context_item()) {
                    start = Start::Context;
                }
                steps.push(self.step()?);
            } else {
                let left = finish(start, std::mem::take(&mut steps));
                start = Start::Nodes(Operation::Slash.of([left, self.with_focus(true, Self::postfix)?]));
            }
        }
    }

    /// NodeTest ::= KindTest | NameTest
    pub(in crate::xpath) fn node_test_3(&mut self, axis: Axis) -> Parsed<Step> {
        if self.peek(1) == Token::Symbol("(") && matches!(self.peek(0), Token::Name(name) if KIND_TESTS.contains(&name))
        {
            return Ok(match self.kind_test()? {
                ItemType::Node(test) => Step::plain(axis, test),
                document => {
                    let test = Operation::InstanceOf(SequenceType::one(document)).of([Expr::context_node()]);
                    Step {
                        predicates: vec![simplify::predicate(test)],
                        ..Step::plain(axis, NodeTest::Kind(NodeKind::Root))
                    }
                }
            });
        }
        Ok(match self.name_test(axis.principal_kind())? {
            NodeTest::Named(NodeKind::Namespace, name) if self.scope.names().uri(name).is_empty() => {
                Step { prefix: Some(self.scope.names().local(name).to_owned()), ..Step::plain(axis, NodeTest::Any) }
            }
            NodeTest::Local(NodeKind::Namespace, local) => {
                Step { prefix: Some(self.scope.names().text(local).to_owned()), ..Step::plain(axis, NodeTest::Any) }
            }
            test => Step::plain(axis, test),
        })
    }

    /// NameTest ::= EQName | '*' | NCName ':*' | '*:' NCName | BracedURILiteral '*'
    pub(in crate::xpath) fn name_test(&mut self, kind: NodeKind) -> Parsed<NodeTest> {
        let (Token::Name(written), at) = (self.peek(0), self.offset()) else {
            return Err(self.unexpected("a name or a node test"));
        };
        self.next += 1;
        let names = self.scope.names();
        Ok(match (written.strip_prefix("*:"), written.strip_suffix('*')) {
            (Some(local), _) => NodeTest::Local(kind, names.atom(local)),
            (_, Some("")) => NodeTest::Kind(kind),
            (_, Some(prefix)) => NodeTest::InNamespace(kind, names.namespace(self.expand(&format!("{prefix}x"), at)?)),
            _ if kind == NodeKind::Element => NodeTest::Named(kind, self.element_name(written, at)?),
            _ => NodeTest::Named(kind, self.expand(written, at)?),
        })
    }

    /// The name of an element or a type, which without a prefix is in the default namespace for those.
    pub(super) fn element_name(&self, written: &str, at: usize) -> Parsed<Name> {
        if written.contains([':', '{', '*']) {
            return self.expand(written, at);
        }
        Ok(self.scope.names().intern(&self.dialect.element_namespace, written))
    }
}
