//! Right-hand sides in the paper's notation.

use std::sync::Arc;

use super::Parser;
use super::lexer::Token;
use crate::read::{Atom, Name, QName};
use crate::rules::Compiled;
use crate::transducer::{
    Binding, Call, Callee, Element, Evaluation, NodeName, Op, Rhs, Source, StateId, Symbol, Trees,
};
use crate::tree::with_stack;
use crate::xpath::{Expr, Slot};

impl Parser<'_> {
    pub(super) fn parameter_name(&self, index: usize) -> Name {
        self.names.intern("", &format!("y{}", index + 1))
    }

    fn require_by_value(&self, at: usize, construct: &str) -> Compiled<()> {
        match self.out.evaluation {
            Evaluation::ByValue => Ok(()),
            Evaluation::ByName => {
                self.fault(at, format!("{construct} needs `mode io;`: multi-return has no call-by-name meaning"))
            }
        }
    }

    /// `let (z1, z2) = call in rhs`, `(term, term)`, or a term.
    pub(super) fn right_hand_side(&mut self, state: StateId) -> Compiled<Rhs> {
        let (at, site) = (self.offset(), self.site());
        if self.at_let() {
            self.require_by_value(at, "`let`")?;
            self.next += 1;
            // The results are not in scope in the call's arguments.
            let first = self.locals.len();
            if self.peek(0) == Token::Symbol("(") {
                self.list(|parser| parser.bind('z')).map(drop)?
            } else {
                self.bind('z')?
            }
            let results = self.locals.split_off(first);
            self.expect("=")?;
            let call = Box::new(self.call(results.len())?);
            self.expect("in")?;
            self.locals.extend(&results);
            let body = Box::new(with_stack(|| self.right_hand_side(state))?);
            let op = match results.len() {
                1 => Op::Let(
                    vec![Binding::new(
                        Name::NONE,
                        first as Slot,
                        Source::Content(Rhs::new(Op::Call(call), site)),
                        site,
                    )],
                    body,
                ),
                _ => Op::LetTuple(call, first as Slot, body),
            };
            return Ok(Rhs::new(op, site));
        }
        let mut results = if self.peek(0) == Token::Symbol("(") { self.list(Self::term)? } else { vec![self.term()?] };
        match results.len() {
            0 => return self.fault(at, "a tuple needs at least one tree"),
            1 => {}
            _ => self.require_by_value(at, "a tuple")?,
        }
        self.check_dimension(state, results.len(), at)?;
        Ok(if results.len() == 1 { results.remove(0) } else { Rhs::new(Op::Tuple(results), site) })
    }

    /// `let` may be a symbol too: `let(z1)` is a term, and `let (z1) =` is not.
    fn at_let(&self) -> bool {
        let is_binder = |token| matches!(token, Token::Variable(..) | Token::Symbol("(" | "," | ")"));
        let length = (1..).take_while(|&ahead| is_binder(self.peek(ahead))).count();
        self.peek(0) == Token::Name("let") && length > 0 && self.peek(1 + length) == Token::Symbol("=")
    }

    /// `<q, x1>(term, term)`
    fn call(&mut self, dimension: usize) -> Compiled<Call> {
        let at = self.offset();
        self.expect("<")?;
        let state = self.state()?;
        self.expect(",")?;
        let child = self.child()?;
        self.expect(">")?;
        let terms = self.list(Self::term)?;
        self.check_rank(state, terms.len(), at)?;
        self.check_dimension(state, dimension, at)?;
        let argument = |(index, term): (usize, Rhs)| {
            let site = term.site;
            let source = if let Op::CopyOf(Expr::Local(slot)) = term.op {
                Source::Select(Expr::Local(slot))
            } else {
                Source::Content(term)
            };
            Binding::new(self.parameter_name(index), self.locals.len() as Slot, source, site)
        };
        Ok(Call {
            callee: Callee::Child(state, child),
            arguments: terms.into_iter().enumerate().map(argument).collect(),
        })
    }

    fn term(&mut self) -> Compiled<Rhs> {
        let (at, site) = (self.offset(), self.site());
        let op = with_stack(|| match self.peek(0) {
            Token::Symbol("<") => Ok(Op::Call(Box::new(self.call(1)?))),
            token @ Token::Variable('x', _) => {
                self.fault(at, format!("{token} is a part of the input, and may stand only in a call `<state, x>`"))
            }
            token @ Token::Variable(letter, number) => {
                self.next += 1;
                let slot = self.locals.iter().position(|&local| local == (letter, number));
                slot.map_or_else(
                    || self.fault(at, format!("{token} is not bound here")),
                    |slot| Ok(Op::CopyOf(Expr::Local(slot as Slot))),
                )
            }
            _ if self.at_let() => self.fault(at, "`let` may stand only at the start of a right-hand side"),
            _ => self.output_symbol(at, site),
        })?;
        Ok(Rhs::new(op, site))
    }

    fn output_symbol(&mut self, at: usize, site: u32) -> Compiled<Op> {
        let (symbol, mut children) = self.symbol(false, Self::term)?;
        let next = if self.out.trees == Some(Trees::Binary) { children.pop() } else { None };
        let last = children.len().saturating_sub(1);
        let one_tree = |(index, child): (usize, Rhs)| {
            let is_bounded = index == last || matches!(child.op, Op::Element(_));
            if is_bounded { child } else { Rhs::new(Op::One(Box::new(child)), site) }
        };
        let content = Rhs::sequence(children.into_iter().enumerate().map(one_tree).collect(), site);
        let node = match symbol {
            Symbol::End => return Ok(Op::Empty),
            Symbol::Other if self.symbol == Symbol::End => {
                return self.fault(at, "`*` copies the node on the left, and `#` is none");
            }
            Symbol::Other => Op::Copy(Box::new([Rhs::default(), content]), true),
            Symbol::Named(name, _) => {
                let name = NodeName::Fixed(QName { name, prefix: Atom::EMPTY });
                Op::Element(Box::new(Element { name, namespaces: Arc::default(), attributes: Rhs::default(), content }))
            }
        };
        Ok(match next.filter(|next| !next.is_empty()) {
            Some(next) => Op::Sequence(vec![Rhs::new(node, site), next]),
            None => node,
        })
    }
}
