//! Parses XSLT's match patterns, and gives each alternative its default priority.

use super::ast::{Axis, Expr, Start, Step};
use super::forms::Operation;
use super::lexer::Token;
use super::parser::{Parsed, Parser};
use super::pattern::{Anchor, Pattern, PatternStep};
use super::{Function, Scope, SyntaxError, lowering};
use crate::tree::{NodeKind, NodeTest};

/// Pattern ::= '.' Predicate* | Alternative (('|' | 'union') Alternative)*
pub fn parse_pattern(text: &str, scope: &mut dyn Scope) -> Result<Vec<Pattern>, SyntaxError> {
    Parser::whole(text, scope, |parser| {
        let parsed = match !parser.is_1_0() && parser.eat(".") {
            true => parser.with_focus(false, Parser::item_pattern).map(|only| vec![only]),
            false => parser.with_focus(true, Parser::alternatives),
        };
        parsed.map_err(|error| if error.code == "XPST0003" { SyntaxError { code: "XTSE0340", ..error } } else { error })
    })
}

/// The axes that a pattern of XSLT 3.0 may use.
fn goes_down(axis: Axis) -> bool {
    use Axis::{Attribute, Child, Descendant, DescendantOrSelf, Itself, Namespace};
    matches!(axis, Child | Attribute | Namespace | Descendant | DescendantOrSelf | Itself)
}

/// A test that all passes which the expression selects. `None` if it is not of the form that a pattern may have.
fn selected_test(expr: &Expr) -> Option<NodeTest> {
    crate::tree::with_stack(|| match expr {
        Expr::Path(path) => {
            let start = if let Start::Nodes(start) = &path.start { selected_test(start)? } else { NodeTest::Any };
            path.steps.iter().try_fold(start, |_, step| goes_down(step.axis).then_some(step.test))
        }
        Expr::Filter(inner, _) => selected_test(inner),
        Expr::Union(branches) => {
            branches.iter().try_fold(NodeTest::Any, |any, branch| selected_test(branch).and(Some(any)))
        }
        Expr::Form(form) => match form.operation {
            Operation::Slash => selected_test(&form.operands[0]).and(selected_test(&form.operands[1])),
            Operation::Intersect | Operation::Except => {
                selected_test(&form.operands[1]).and(selected_test(&form.operands[0]))
            }
            Operation::Ordered(_) | Operation::Filter(_) => selected_test(&form.operands[0]),
            _ => None,
        },
        Expr::Local(_) | Expr::Global(_) => Some(NodeTest::Any),
        Expr::Call(call) => matches!(call.function, Function::Library(own) if STARTS.contains(&own.usual_name()))
            .then_some(NodeTest::Any),
        _ => None,
    })
}

/// The functions that a pattern may start with.
const STARTS: [&str; 5] = ["id", "key", "doc", "root", "element-with-id"];

impl Parser<'_> {
    fn pattern(&self, anchor: Anchor, steps: Vec<PatternStep>, priority: f64) -> Pattern {
        Pattern { anchor, steps, priority, forgives: !self.is_1_0() }
    }

    fn item_pattern(&mut self) -> Parsed<Pattern> {
        let predicates: Vec<Expr> = self.predicates()?.into_iter().map(|predicate| predicate.test).collect();
        let priority = if predicates.is_empty() { -1.0 } else { 1.0 };
        Ok(self.pattern(Anchor::Item(predicates), Vec::new(), priority))
    }

    fn alternatives(&mut self) -> Parsed<Vec<Pattern>> {
        let mut alternatives = self.alternative()?;
        while self.eat("|") || !self.is_1_0() && self.eat_word("union") {
            alternatives.extend(self.alternative()?);
        }
        Ok(alternatives)
    }

    fn at_alternative_end(&self) -> bool {
        matches!(self.peek(0), Token::End | Token::Symbol("|" | ")") | Token::Name("union"))
    }

    /// Alternative ::= PathPattern (('intersect' | 'except') PathPattern)* | '(' Pattern ')'
    ///
    /// What cannot be matched from its last step upwards is parsed again, as an expression.
    fn alternative(&mut self) -> Parsed<Vec<Pattern>> {
        let (first_token, at) = (self.next, self.offset());
        let misshapen =
            || SyntaxError::new("a pattern may only go down, by child and attribute steps and their kin", at);
        if self.is_1_0() {
            return Ok(vec![self.path_pattern()?.ok_or_else(misshapen)?]);
        }
        if self.eat("(") {
            let inner = self.nested(Self::alternatives)?;
            if self.eat(")") && self.at_alternative_end() {
                return Ok(inner);
            }
        } else if let Some(pattern) = self.combination()?.filter(|_| self.at_alternative_end()) {
            return Ok(vec![pattern]);
        }
        self.next = first_token;
        let expr = self.intersection()?.ordered("XPTY0019");
        let test = selected_test(&expr).ok_or_else(misshapen)?;
        let priority =
            expr.as_step().filter(|step| step.predicates.is_empty()).map_or(0.5, |step| priority_of(step.test));
        Ok(vec![self.pattern(Anchor::Selected(expr, test), Vec::new(), priority)])
    }

    /// Single steps have the same parent, so each can be matched by itself.
    fn combination(&mut self) -> Parsed<Option<Pattern>> {
        let is_step = |pattern: &Pattern| matches!(pattern.anchor, Anchor::Anywhere) && pattern.steps.len() == 1;
        let Some(mut left) = self.path_pattern()? else { return Ok(None) };
        let is_simple = is_step(&left);
        while let Token::Name(word @ ("intersect" | "except")) = self.peek(0) {
            self.next += 1;
            self.deepen()?;
            let Some(right) = self.path_pattern()?.filter(|right| is_simple && is_step(right)) else { return Ok(None) };
            let priority = left.priority;
            left = self.pattern(Anchor::Combined(Box::new([left, right]), word == "intersect"), Vec::new(), priority);
        }
        Ok(Some(left))
    }

    fn anchor(&mut self) -> Parsed<Option<Anchor>> {
        Ok(Some(match self.peek(0) {
            Token::Symbol("/" | "//") => Anchor::Root,
            Token::Name("id" | "key") if self.is_1_0() && self.at_function() => Anchor::Nodes(self.primary()?),
            Token::Variable(_) | Token::Name(_) if !self.is_1_0() && !self.at_step() => {
                let start = self.postfix()?;
                if selected_test(&start).is_none() {
                    return Ok(None);
                }
                let is_node = Operation::InstanceOf(super::SequenceType::one(super::ItemType::Node(NodeTest::Any)));
                let nodes = match start {
                    Expr::Call(_) => start,
                    _ => lowering::filter(start, is_node.of([Expr::context_item()])),
                };
                Anchor::Nodes(nodes.ordered("XPTY0019"))
            }
            _ => Anchor::Anywhere,
        }))
    }

    /// PathPattern ::= '/' RelativePath? | Start (('/' | '//') RelativePath)? | '//'? RelativePath
    fn path_pattern(&mut self) -> Parsed<Option<Pattern>> {
        let Some(anchor) = self.anchor()? else { return Ok(None) };
        let (mut steps, first_token) = (Vec::new(), self.next);
        loop {
            let deep = self.eat("//");
            let is_first = steps.is_empty();
            let separated = deep || self.eat("/") || is_first && matches!(anchor, Anchor::Anywhere);
            if !separated || is_first && !deep && matches!(anchor, Anchor::Root) && !self.at_step() {
                break;
            }
            if !self.is_1_0() && self.peek(0) == Token::Symbol("(") {
                return Ok(None);
            }
            let is_bare = !matches!(self.peek(1), Token::Symbol("::"));
            let mut step = self.step()?;
            if is_first && is_bare && matches!(anchor, Anchor::Anywhere) && step.test == NodeTest::Kind(NodeKind::Root)
            {
                step.axis = Axis::Itself;
            } else if !(matches!(step.axis, Axis::Child | Axis::Attribute)
                || step.axis == Axis::Namespace && step.prefix.is_none() && !self.is_1_0())
            {
                return Ok(None);
            }
            if steps.len() >= 32 {
                self.deepen()?;
            }
            let is_current = |inner: &Expr| inner.may_call(Function::Current);
            let closed =
                step.predicates.iter().all(|predicate| predicate.test.is_closed() && !predicate.test.any(is_current));
            steps.push(PatternStep { step, deep, closed });
        }
        let priority = match (&anchor, steps.as_slice()) {
            (Anchor::Root, []) if !self.is_1_0() => -0.5,
            (Anchor::Anywhere, [only]) => self.priority_of_step(&only.step, first_token),
            _ => 0.5,
        };
        Ok(Some(self.pattern(anchor, steps, priority)))
    }

    /// For the step that has just been parsed from this token on. Its test no longer shows all that was written.
    fn priority_of_step(&mut self, step: &Step, first_token: usize) -> f64 {
        let end = std::mem::replace(&mut self.next, first_token);
        let written: Vec<Token<'_>> = (0..end - first_token).map(|ahead| self.peek(ahead)).collect();
        self.next = end;
        let is_wild =
            written.contains(&Token::Name("*")) || written.windows(2).any(|pair| pair == ["(", ")"].map(Token::Symbol));
        match step.test {
            _ if written.contains(&Token::Symbol("[")) => 0.5,
            _ if written.contains(&Token::Symbol(",")) => {
                if is_wild {
                    0.0
                } else {
                    0.25
                }
            }
            NodeTest::Kind(NodeKind::Root) if !is_wild => 0.0,
            test => priority_of(test),
        }
    }
}

fn priority_of(test: NodeTest) -> f64 {
    match test {
        NodeTest::Named(..) => 0.0,
        NodeTest::InNamespace(..) | NodeTest::Local(..) => -0.25,
        NodeTest::Any | NodeTest::Kind(_) => -0.5,
    }
}
