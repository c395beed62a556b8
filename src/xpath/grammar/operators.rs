//! The operators of XPath 3.1, from the loosest to the tightest.

use std::cmp::Ordering;

use crate::atomic::Operator;
use crate::xpath::ast::{Comparison, Expr};
use crate::xpath::forms::Operation;
use crate::xpath::lexer::Token;
use crate::xpath::lowering;
use crate::xpath::parser::{Parsed, Parser};

/// Each with its symbol for sequences and its word for single values.
pub(in crate::xpath) const COMPARISONS: [(Comparison, &str, &str); 6] = [
    (Comparison::Equal, "=", "eq"),
    (Comparison::NotEqual, "!=", "ne"),
    (Comparison::Less, "<", "lt"),
    (Comparison::LessOrEqual, "<=", "le"),
    (Comparison::Greater, ">", "gt"),
    (Comparison::GreaterOrEqual, ">=", "ge"),
];

impl Parser<'_> {
    /// Operands with any of `operators` between them. `join` is called only if there are several.
    fn chain(
        &mut self,
        operators: &[Token<'_>],
        operand: fn(&mut Self) -> Parsed<Expr>,
        join: impl FnOnce(&Self, Vec<Expr>) -> Expr,
    ) -> Parsed<Expr> {
        let first = operand(self)?;
        if !operators.contains(&self.peek(0)) {
            return Ok(first);
        }
        let mut operands = vec![first];
        while operators.contains(&self.peek(0)) {
            self.next += 1;
            operands.push(operand(self)?);
        }
        Ok(join(self, operands))
    }

    /// OrExpr ::= AndExpr ('or' AndExpr)*
    /// AndExpr ::= ComparisonExpr ('and' ComparisonExpr)*
    pub(super) fn disjunction(&mut self) -> Parsed<Expr> {
        let and = |parser: &mut Self| parser.chain(&[Token::Name("and")], Self::comparison_3, |_, all| Expr::And(all));
        self.chain(&[Token::Name("or")], and, |_, all| Expr::Or(all))
    }

    /// ComparisonExpr ::= StringConcatExpr ((ValueComp | GeneralComp | NodeComp) StringConcatExpr)?
    fn comparison_3(&mut self) -> Parsed<Expr> {
        let left = self.concatenation()?;
        for (comparison, symbol, word) in COMPARISONS {
            if self.eat(symbol) {
                return Ok(lowering::general_comparison(comparison, left, self.concatenation()?, &self.dialect));
            } else if self.eat_word(word) {
                return Ok(lowering::value_comparison(comparison, left, self.concatenation()?, &self.dialect));
            }
        }
        let order = match self.peek(0) {
            Token::Name("is") => Ordering::Equal,
            Token::Symbol("<<") => Ordering::Less,
            Token::Symbol(">>") => Ordering::Greater,
            _ => return Ok(left),
        };
        self.next += 1;
        Ok(Operation::NodeOrder(order).of([left, self.concatenation()?]))
    }

    /// StringConcatExpr ::= RangeExpr ('||' RangeExpr)*
    fn concatenation(&mut self) -> Parsed<Expr> {
        self.chain(&[Token::Symbol("||")], Self::range, |parser, parts| lowering::concatenation(parts, &parser.dialect))
    }

    /// RangeExpr ::= AdditiveExpr ('to' AdditiveExpr)?
    fn range(&mut self) -> Parsed<Expr> {
        let first = self.arithmetic_3(true)?;
        if !self.eat_word("to") {
            return Ok(first);
        }
        let ends = [first, self.arithmetic_3(true)?];
        Ok(Operation::Range.of(if self.dialect.is_compatible() { ends.map(Expr::first_item) } else { ends }))
    }

    /// AdditiveExpr ::= MultiplicativeExpr (('+' | '-') MultiplicativeExpr)*
    /// MultiplicativeExpr ::= UnionExpr (('*' | 'div' | 'idiv' | 'mod') UnionExpr)*
    fn arithmetic_3(&mut self, additive: bool) -> Parsed<Expr> {
        let operand = |parser: &mut Self| if additive { parser.arithmetic_3(false) } else { parser.union() };
        let mut left = operand(self)?;
        loop {
            let operator = match (additive, self.peek(0)) {
                (true, Token::Symbol("+")) => Operator::Add,
                (true, Token::Symbol("-")) => Operator::Subtract,
                (false, Token::Name("*")) => Operator::Multiply,
                (false, Token::Name("div")) => Operator::Divide,
                (false, Token::Name("idiv")) => Operator::IntegerDivide,
                (false, Token::Name("mod")) => Operator::Modulo,
                _ => return Ok(left),
            };
            self.next += 1;
            left = lowering::arithmetic(operator, left, operand(self)?, &self.dialect);
        }
    }

    /// UnionExpr ::= IntersectExceptExpr (('union' | '|') IntersectExceptExpr)*
    fn union(&mut self) -> Parsed<Expr> {
        self.chain(&[Token::Symbol("|"), Token::Name("union")], Self::intersection, |_, all| lowering::union(all))
    }

    /// IntersectExceptExpr ::= InstanceofExpr (('intersect' | 'except') InstanceofExpr)*
    pub(in crate::xpath) fn intersection(&mut self) -> Parsed<Expr> {
        let mut left = self.typed()?;
        loop {
            let operation = match self.peek(0) {
                Token::Name("intersect") => Operation::Intersect,
                Token::Name("except") => Operation::Except,
                _ => return Ok(left),
            };
            self.next += 1;
            left = operation.of([left, self.typed()?].map(|side| side.ordered("XPTY0004")));
        }
    }

    fn eat_words(&mut self, first: &str, second: &str) -> bool {
        let found = (self.peek(0), self.peek(1)) == (Token::Name(first), Token::Name(second));
        self.next += 2 * usize::from(found);
        found
    }

    /// InstanceofExpr ::= ArrowExpr ('cast' 'as' SingleType)? ('castable' 'as' SingleType)?
    ///                    ('treat' 'as' SequenceType)? ('instance' 'of' SequenceType)?
    fn typed(&mut self) -> Parsed<Expr> {
        let mut expr = self.arrows()?;
        if self.eat_words("cast", "as") {
            expr = Operation::Cast(self.single_type()?).of([expr]);
        }
        if self.eat_words("castable", "as") {
            expr = Operation::Castable(self.single_type()?).of([expr]);
        }
        if self.eat_words("treat", "as") {
            expr = Operation::Treat(self.sequence_type()?).of([expr]);
        }
        if self.eat_words("instance", "of") {
            expr = Operation::InstanceOf(self.sequence_type()?).of([expr]);
        }
        Ok(expr)
    }

    /// ArrowExpr ::= UnaryExpr ('=>' (EQName | VarRef | ParenthesizedExpr) ArgumentList)*
    fn arrows(&mut self) -> Parsed<Expr> {
        let mut expr = self.signed()?;
        while self.eat("=>") {
            expr = match self.peek(0) {
                Token::Name(_) => self.static_call(Some(expr))?,
                Token::Variable(_) | Token::Symbol("(") => {
                    let function = self.primary_3()?;
                    self.dynamic_call(function, Some(expr))?
                }
                _ => return Err(self.unexpected("a function")),
            };
        }
        Ok(expr)
    }

    /// UnaryExpr ::= ('-' | '+')* SimpleMapExpr
    /// SimpleMapExpr ::= PathExpr ('!' PathExpr)*
    fn signed(&mut self) -> Parsed<Expr> {
        let mut is_negative = None;
        while let Token::Symbol(sign @ ("-" | "+")) = self.peek(0) {
            is_negative = Some(is_negative.unwrap_or(false) != (sign == "-"));
            self.next += 1;
        }
        let mut expr = self.path_3()?;
        while self.eat("!") {
            let is_node = expr.static_type() == crate::xpath::Type::Nodes;
            expr = Operation::Bang.of([expr, self.with_focus(is_node, Self::path_3)?]);
        }
        Ok(match is_negative {
            Some(is_negative) => lowering::signed(is_negative, expr, &self.dialect),
            None => expr,
        })
    }
}
