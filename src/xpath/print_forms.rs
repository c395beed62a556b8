//! The expressions that XPath 3.1 adds, written out again. Variables that they bind have lost their names, and show
//! as `$v1`, `$v2` from the outermost on; those that a function captures show as `$c1`, `$c2`.

use std::cmp::Ordering;
use std::fmt::{Result, Write};

use super::Printer;
use super::ast::Expr;
use super::forms::{Binder, CastTarget, CastType, Form, Operation};
use super::grammar::COMPARISONS;

impl Operation {
    /// Whether it needs parentheses as an operand.
    pub(super) fn is_compound(&self) -> bool {
        use Operation::{Bind, Cast, Castable, If, InstanceOf, Treat};
        self.infix().is_some() || matches!(self, If | Bind(_) | InstanceOf(_) | Treat(_) | Cast(_) | Castable(_))
    }

    fn infix(&self) -> Option<&'static str> {
        Some(match self {
            Operation::Range => "to",
            Operation::General(comparison, _) => COMPARISONS[*comparison as usize].1,
            Operation::Compare(comparison, _) => COMPARISONS[*comparison as usize].2,
            Operation::NodeOrder(Ordering::Equal) => "is",
            Operation::NodeOrder(Ordering::Less) => "<<",
            Operation::NodeOrder(Ordering::Greater) => ">>",
            Operation::Arithmetic(operator) => operator.symbol(),
            Operation::Intersect => "intersect",
            Operation::Except => "except",
            Operation::Slash => "/",
            Operation::Bang => "!",
            _ => return None,
        })
    }
}

impl std::fmt::Display for CastTarget {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> Result {
        match self.to {
            CastType::Atomic(kind) => write!(out, "{kind}{}", if self.allows_empty { "?" } else { "" }),
            CastType::ListOf(kind) => write!(out, "{kind}*"),
        }
    }
}

impl Printer<'_> {
    fn listed(&self, open: &str, operands: &[Expr], close: &str, out: &mut String) -> Result {
        out.push_str(open);
        self.joined(operands, ", ", out)?;
        out.write_str(close)
    }

    /// Each operand after its word.
    fn worded(&self, words: &[&str], operands: &[Expr], out: &mut String) -> Result {
        words
            .iter()
            .zip(operands)
            .try_for_each(|(word, operand)| out.write_str(word).and_then(|()| self.write(operand, out)))
    }

    pub(super) fn form(&self, form: &Form, out: &mut String) -> Result {
        let operands = form.operands.as_slice();
        let mut suffixed = |suffix: String| self.operand(&operands[0], out).and_then(|()| out.write_str(&suffix));
        match &form.operation {
            Operation::InstanceOf(of) => suffixed(format!(" instance of {}", of.written(self.names))),
            Operation::Treat(as_type) => suffixed(format!(" treat as {}", as_type.written(self.names))),
            Operation::Cast(target) => suffixed(format!(" cast as {target}")),
            Operation::Castable(target) => suffixed(format!(" castable as {target}")),
            Operation::First => suffixed("[1]".into()),
            Operation::Lookup if operands.len() == 1 => suffixed("?*".into()),
            Operation::Lookup => suffixed("?".into()).and_then(|()| self.listed("(", &operands[1..], ")", out)),
            Operation::Filter(_) => suffixed(String::new()).and_then(|()| self.listed("[", &operands[1..], "]", out)),
            Operation::Apply => suffixed(String::new()).and_then(|()| self.listed("(", &operands[1..], ")", out)),
            Operation::Partial(are_given) => {
                suffixed("(".into())?;
                let mut given = operands[1..].iter();
                for (index, is_given) in are_given.iter().enumerate() {
                    out.push_str(if index > 0 { ", " } else { "" });
                    match is_given.then(|| given.next()).flatten() {
                        Some(argument) => self.write(argument, out)?,
                        None => out.push('?'),
                    }
                }
                out.write_char(')')
            }
            operation if let Some(word) = operation.infix() => self.joined(operands, &format!(" {word} "), out),
            Operation::ContextItem => out.write_char('.'),
            Operation::Current => out.write_str("current()"),
            Operation::Integer(value) => write!(out, "{value}"),
            Operation::Double(value) => write!(out, "{value:e}"),
            Operation::Numeral(_, text) => out.write_str(text),
            Operation::Bound(index) => write!(out, "$v{}", index + 1),
            Operation::Captured(index) => write!(out, "$c{}", index + 1),
            Operation::Sequence => self.listed("(", operands, ")", out),
            Operation::If => self.worded(&["if (", ") then ", " else "], operands, out),
            Operation::Bind(binder) => {
                let (start, link, end) = match binder {
                    Binder::For => ("for", "in", "return"),
                    Binder::Let => ("let", ":=", "return"),
                    Binder::Some => ("some", "in", "satisfies"),
                    Binder::Every => ("every", "in", "satisfies"),
                };
                let inner = Printer { bound: self.bound + 1, ..*self };
                self.worded(&[&format!("{start} $v{} {link} ", inner.bound)], operands, out)?;
                inner.worded(&[&format!(" {end} ")], &operands[1..], out)
            }
            Operation::Minus => out.write_char('-').and_then(|()| self.operand(&operands[0], out)),
            Operation::Plus => out.write_char('+').and_then(|()| self.operand(&operands[0], out)),
            Operation::Map => {
                out.push_str("map {");
                let words: Vec<&str> =
                    [""].into_iter().chain([": ", ", "].into_iter().cycle()).take(operands.len()).collect();
                self.worded(&words, operands, out).and_then(|()| out.write_char('}'))
            }
            Operation::Array => self.listed("[", operands, "]", out),
            Operation::CurlyArray => self.listed("array {", operands, "}", out),
            Operation::Function(definition) => match (definition.name, definition.signature.parameters.len()) {
                (Some(name), arity) => write!(out, "{}#{arity}", self.names.local(name.name)),
                (None, arity) => {
                    let parameters: Vec<String> = (1..=arity).map(|place| format!("$v{place}")).collect();
                    let head = format!("function({}) {{", parameters.join(", "));
                    Printer { bound: arity, ..*self }.listed(&head, std::slice::from_ref(&definition.body), "}", out)
                }
            },
            Operation::Stringified { atomizes: false } => self.listed("string(", operands, ")", out),
            Operation::Joined if !matches!(&operands[1], Expr::Literal(separator) if &**separator == " ") => {
                self.listed("string-join(", operands, ")", out)
            }
            // The conversions that the compiler has put in were not written.
            _ => self.operand(&operands[0], out),
        }
    }
}
