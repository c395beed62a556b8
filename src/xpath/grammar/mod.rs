//! The grammar of XPath 3.1. This file has the expressions that bind variables or branch; the production stands
//! above each function.

mod operators;
mod paths;
mod primaries;
mod types;

pub(super) use operators::COMPARISONS;
pub use types::{parse_sequence_type, parse_signature};

use super::ast::Expr;
use super::forms::{Binder, Operation};
use super::lexer::Token;
use super::lowering;
use super::parser::{Parsed, Parser};
use crate::read::Name;
use crate::tree::with_stack;

/// The variables of one inline function.
#[derive(Default)]
struct Frame {
    bound: Vec<Name>,
    /// What it takes from around it, each as an expression that stands there.
    captured: Vec<(Name, Expr)>,
}

/// The variables that an expression binds itself.
#[derive(Default)]
pub struct Bindings {
    innermost: Frame,
    /// Those of the functions around, and first of the expression as a whole.
    outer: Vec<Frame>,
}

impl Frame {
    fn find(&self, name: Name) -> Option<Expr> {
        let bound = self.bound.iter().rposition(|&own| own == name).map(|index| Operation::Bound(index as u32));
        let captured =
            || self.captured.iter().position(|own| own.0 == name).map(|index| Operation::Captured(index as u32));
        bound.or_else(captured).map(|operation| operation.of([]))
    }

    fn capture(&mut self, name: Name, reference: Expr) -> Expr {
        if matches!(reference, Expr::Global(_)) {
            return reference;
        }
        self.captured.push((name, reference));
        Operation::Captured(self.captured.len() as u32 - 1).of([])
    }
}

impl Parser<'_> {
    /// A reference to a variable. Each function between its binding and here captures it.
    fn variable(&mut self, name: Name) -> Option<Expr> {
        let Bindings { innermost, outer } = &mut self.bindings;
        let mut frames: Vec<&mut Frame> = outer.iter_mut().chain([innermost]).collect();
        let own = frames.iter().enumerate().rev().find_map(|(level, frame)| Some((level, frame.find(name)?)));
        let (level, reference) = own.or_else(|| Some((0, self.scope.variable(name)?)))?;
        Some(frames[level + 1..].iter_mut().fold(reference, |reference, frame| frame.capture(name, reference)))
    }

    pub(super) fn eat_word(&mut self, word: &str) -> bool {
        let found = self.peek(0) == Token::Name(word);
        self.next += usize::from(found);
        found
    }

    fn expect_word(&mut self, word: &str) -> Parsed<()> {
        if self.eat_word(word) { Ok(()) } else { Err(self.unexpected(&format!("`{word}`"))) }
    }

    /// Parses something that may nest without end.
    pub(super) fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let depth = self.depth;
        self.deepen()?;
        let parsed = with_stack(|| parse(self));
        self.depth = depth;
        parsed
    }

    /// Items with commas between them, up to `close`. There may be none.
    fn listed<T>(&mut self, close: &str, mut item: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut items = Vec::new();
        while !self.eat(close) {
            if !items.is_empty() && !self.eat(",") {
                return Err(self.unexpected(&format!("`,` or `{close}`")));
            }
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Expr ::= ExprSingle (',' ExprSingle)*
    pub(super) fn sequence(&mut self) -> Parsed<Expr> {
        let mut items = vec![self.single()?];
        while self.eat(",") {
            items.push(self.single()?);
        }
        Ok(if items.len() == 1 { items.remove(0) } else { Operation::Sequence.of(items) })
    }

    /// ExprSingle ::= ForExpr | LetExpr | QuantifiedExpr | IfExpr | OrExpr
    fn single(&mut self) -> Parsed<Expr> {
        self.nested(|parser| match (parser.peek(0), parser.peek(1)) {
            (Token::Name("for"), Token::Variable(_)) => parser.binding(Binder::For),
            (Token::Name("let"), Token::Variable(_)) => parser.binding(Binder::Let),
            (Token::Name("some"), Token::Variable(_)) => parser.binding(Binder::Some),
            (Token::Name("every"), Token::Variable(_)) => parser.binding(Binder::Every),
            (Token::Name("if"), Token::Symbol("(")) => parser.conditional(),
            _ => parser.disjunction(),
        })
    }

    fn variable_name(&mut self) -> Parsed<Name> {
        let Token::Variable(written) = self.peek(0) else { return Err(self.unexpected("a variable")) };
        let name = self.expand(written, self.offset())?;
        self.next += 1;
        Ok(name)
    }

    /// ForExpr ::= 'for' '$' VarName 'in' ExprSingle (',' '$' VarName 'in' ExprSingle)* 'return' ExprSingle
    ///
    /// `let` has `:=` for `in`, and `some` and `every` have `satisfies` for `return`.
    fn binding(&mut self, binder: Binder) -> Parsed<Expr> {
        self.next += 1;
        let (outer, mut values) = (self.bindings.innermost.bound.len(), Vec::new());
        while values.is_empty() || self.eat(",") {
            let name = self.variable_name()?;
            if binder == Binder::Let {
                self.expect(":=")?
            } else {
                self.expect_word("in")?
            }
            values.push(self.single()?);
            self.bindings.innermost.bound.push(name);
        }
        self.expect_word(if matches!(binder, Binder::For | Binder::Let) { "return" } else { "satisfies" })?;
        let scope = self.single()?;
        self.bindings.innermost.bound.truncate(outer);
        Ok(lowering::bindings(binder, values, scope))
    }

    /// IfExpr ::= 'if' '(' Expr ')' 'then' ExprSingle 'else' ExprSingle
    ///
    /// A chain of `else if` is long in real stylesheets, and does not count as nesting.
    fn conditional(&mut self) -> Parsed<Expr> {
        let mut branches = Vec::new();
        while (self.peek(0), self.peek(1)) == (Token::Name("if"), Token::Symbol("(")) {
            self.next += 2;
            let test = self.sequence()?;
            self.expect(")")?;
            self.expect_word("then")?;
            branches.push((test, self.single()?));
            self.expect_word("else")?;
        }
        let last = self.single()?;
        Ok(branches.into_iter().rfold(last, |otherwise, (test, then)| Operation::If.of([test, then, otherwise])))
    }
}
