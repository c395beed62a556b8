//! Primary expressions of XPath 3.1, and what may follow them: predicates, arguments and lookups.

use std::sync::Arc;

use super::Frame;
use crate::atomic::AtomicType;
use crate::read::QName;
use crate::read::chars::is_ncname;
use crate::xpath::ast::Expr;
use crate::xpath::callees::{Callee, Site};
use crate::xpath::forms::{Definition, Operation};
use crate::xpath::lexer::Token;
use crate::xpath::library::FUNCTIONS_NAMESPACE;
use crate::xpath::parser::{Parsed, Parser};
use crate::xpath::{Function, SequenceType, Signature, SyntaxError, Type, lowering, simplify};

/// Names that would read as other syntax before a parenthesis.
const RESERVED: [&str; 18] = [
    "array",
    "attribute",
    "comment",
    "document-node",
    "element",
    "empty-sequence",
    "function",
    "if",
    "item",
    "map",
    "namespace-node",
    "node",
    "processing-instruction",
    "schema-attribute",
    "schema-element",
    "switch",
    "text",
    "typeswitch",
];

fn numeral(text: &str) -> Expr {
    let operation = match text.parse() {
        Ok(integer) => Operation::Integer(integer),
        _ if text.contains(['e', 'E']) => Operation::Double(text.parse().unwrap_or(f64::NAN)),
        _ if text.contains('.') => Operation::Numeral(AtomicType::Decimal, text.into()),
        _ => Operation::Numeral(AtomicType::Integer, text.into()),
    };
    operation.of([])
}

/// A call of a function item. An argument that is `None` is a placeholder.
fn application(function: Expr, arguments: Vec<Option<Expr>>) -> Expr {
    let given: Vec<bool> = arguments.iter().map(Option::is_some).collect();
    let operation = if given.contains(&false) { Operation::Partial(given) } else { Operation::Apply };
    operation.of([function].into_iter().chain(arguments.into_iter().flatten()).collect::<Vec<_>>())
}

impl<'a> Parser<'a> {
    /// PostfixExpr ::= PrimaryExpr (Predicate | ArgumentList | Lookup)*
    pub(in crate::xpath) fn postfix(&mut self) -> Parsed<Expr> {
        let mut expr = self.primary_3()?;
        loop {
            expr = if self.eat("[") {
                let test = self.with_focus(expr.static_type() == Type::Nodes, Self::sequence)?;
                self.expect("]")?;
                lowering::filter(expr, test)
            } else if self.peek(0) == Token::Symbol("(") {
                self.dynamic_call(expr, None)?
            } else if self.eat("?") {
                self.lookup(expr)?
            } else {
                return Ok(expr);
            };
        }
    }

    /// KeySpecifier ::= NCName | IntegerLiteral | ParenthesizedExpr | '*'
    fn lookup(&mut self, within: Expr) -> Parsed<Expr> {
        let key = match self.peek(0) {
            Token::Symbol("(") => return Ok(Operation::Lookup.of([within, self.primary_3()?])),
            Token::Name("*") => None,
            Token::Name(name) if is_ncname(name) => Some(Expr::Literal(name.into())),
            Token::Number(digits) if digits.bytes().all(|byte| byte.is_ascii_digit()) => Some(numeral(digits)),
            _ => return Err(self.unexpected("a key")),
        };
        self.next += 1;
        Ok(Operation::Lookup.of([within].into_iter().chain(key).collect::<Vec<_>>()))
    }

    /// PrimaryExpr ::= Literal | VarRef | ParenthesizedExpr | ContextItemExpr | FunctionCall | FunctionItemExpr
    ///               | MapConstructor | ArrayConstructor | UnaryLookup
    pub(super) fn primary_3(&mut self) -> Parsed<Expr> {
        let (token, at) = (self.peek(0), self.offset());
        match (token, self.peek(1)) {
            (Token::Name("function"), Token::Symbol("(")) => return self.inline_function(),
            (Token::Name(_), Token::Symbol("(")) => return self.static_call(None),
            (Token::Name(_), Token::Symbol("#")) => return self.named_reference(),
            (Token::Name("map" | "array"), Token::Symbol("{")) | (Token::Symbol("(" | "[" | "." | "?"), _) => {}
            (Token::Name(_) | Token::Symbol(_) | Token::End, _) => return Err(self.unexpected("an expression")),
            _ => {}
        }
        self.next += 1;
        match token {
            Token::Literal(text) => {
                let quote = &self.text[at..=at];
                Ok(Expr::Literal(text.replace(&quote.repeat(2), quote).into()))
            }
            Token::Number(text) => Ok(numeral(text)),
            Token::Variable(written) => {
                let missing =
                    || SyntaxError::coded("XPST0008", format!("no variable `${written}` is declared here"), at);
                self.variable(self.expand(written, at)?).ok_or_else(missing)
            }
            Token::Name("map") => self.map_constructor(),
            Token::Name(_) => Ok(Operation::CurlyArray.of([self.enclosed("{", "}")?])),
            Token::Symbol("[") => Ok(Operation::Array.of(self.listed("]", Self::single)?)),
            Token::Symbol(".") => Ok(self.site().context_item()),
            Token::Symbol("?") => self.lookup(Expr::context_item()),
            _ => {
                self.next -= 1;
                self.enclosed("(", ")")
            }
        }
    }

    /// An expression, or nothing, between these symbols.
    fn enclosed(&mut self, open: &str, close: &str) -> Parsed<Expr> {
        self.expect(open)?;
        let inner = if self.peek(0) == Token::Symbol(close) { Expr::empty() } else { self.sequence()? };
        self.expect(close).map(|()| inner)
    }

    /// MapConstructor ::= 'map' '{' (ExprSingle ':' ExprSingle (',' ExprSingle ':' ExprSingle)*)? '}'
    fn map_constructor(&mut self) -> Parsed<Expr> {
        self.expect("{")?;
        let entries = self.listed("}", |parser| {
            let key = parser.single()?;
            parser.expect(":")?;
            Ok([key, parser.single()?])
        })?;
        Ok(Operation::Map.of(entries.into_iter().flatten().collect::<Vec<_>>()))
    }

    /// ArgumentList ::= '(' ((ExprSingle | '?') (',' (ExprSingle | '?'))*)? ')'
    ///
    /// `first` is what an arrow passes.
    fn arguments(&mut self, first: Option<Expr>) -> Parsed<Vec<Option<Expr>>> {
        self.expect("(")?;
        let mut arguments = self.listed(")", |parser| match (parser.peek(0), parser.peek(1)) {
            (Token::Symbol("?"), Token::Symbol("," | ")")) => parser.expect("?").map(|()| None),
            _ => parser.single().map(Some),
        })?;
        arguments.splice(0..0, first.map(Some));
        Ok(arguments)
    }

    pub(super) fn dynamic_call(&mut self, function: Expr, first: Option<Expr>) -> Parsed<Expr> {
        Ok(application(function, self.arguments(first)?))
    }

    /// A function's name, also as it is written.
    fn function_name(&mut self) -> Parsed<(QName, &'a str)> {
        let (Token::Name(written), at) = (self.peek(0), self.offset()) else { return Err(self.unexpected("a name")) };
        if RESERVED.contains(&written) || written.contains('*') {
            return Err(SyntaxError::new(format!("`{written}` cannot be the name of a function"), at));
        }
        self.next += 1;
        let names = self.scope.names();
        let name =
            if is_ncname(written) { names.intern(FUNCTIONS_NAMESPACE, written) } else { self.expand(written, at)? };
        let prefix = written.split_once(':').map(|parts| parts.0).filter(|_| !written.starts_with("Q{"));
        let prefix = prefix.unwrap_or(if is_ncname(written) { "fn" } else { "" });
        Ok((QName { name, prefix: names.atom(prefix) }, written))
    }

    fn site(&self) -> Site {
        let (prefixes, file) = (self.scope.prefixes().clone(), self.scope.base_file());
        Site { prefixes, file, dialect: self.dialect.clone(), focus_is_node: self.focus_is_node }
    }

    fn callee(&self, (name, written): (QName, &str), arity: usize, at: usize) -> Parsed<Callee> {
        // `--opaque` and `v:opaque` take a name without a prefix to be in no namespace.
        let bare =
            || is_ncname(written).then(|| self.scope.declared_function(self.scope.names().intern("", written)))?;
        let declared = self.scope.declared_function(name.name).or_else(bare);
        let own = self.scope.stylesheet_function(name.name, arity);
        let found = Callee::find(name.name, arity, declared, own, self.scope.names());
        found.ok_or_else(|| {
            SyntaxError::coded("XPST0017", Callee::lack(name.name, written, arity, self.scope.names()), at)
        })
    }

    /// FunctionCall ::= EQName ArgumentList
    pub(super) fn static_call(&mut self, first: Option<Expr>) -> Parsed<Expr> {
        let (at, name) = (self.offset(), self.function_name()?);
        let arguments = self.arguments(first)?;
        let callee = match self.callee(name, arguments.len(), at) {
            // Some processor may have an extension of this name, and the call may never be reached.
            Err(lack) if Callee::may_be_extension(name.0.name, self.scope.names()) => {
                return self.deferred(format!("{} [{}]", lack.message, lack.code), at);
            }
            callee => callee?,
        };
        if arguments.iter().any(Option::is_none) {
            let definition = callee.definition(name.0, arguments.len(), &self.site());
            return Ok(application(Operation::Function(definition).of([]), arguments));
        }
        let mut call = callee.call(name.0.name, arguments.into_iter().flatten().collect(), &self.site());
        Ok(match &mut call {
            Expr::Call(own) if matches!(own.function, Function::Evaluate(_) | Function::Map(_)) => {
                let arguments = std::mem::take(&mut own.arguments);
                simplify::call(self.site().call(own.function, own.name, own.runs_on, arguments), self.scope)
            }
            _ => call,
        })
    }

    /// NamedFunctionRef ::= EQName '#' IntegerLiteral
    fn named_reference(&mut self) -> Parsed<Expr> {
        let (at, name) = (self.offset(), self.function_name()?);
        self.expect("#")?;
        let arity = match self.peek(0) {
            Token::Number(digits) if let Ok(arity) = digits.parse::<u32>() => arity as usize,
            _ => return Err(self.unexpected("the number of arguments")),
        };
        self.next += 1;
        Ok(Operation::Function(self.callee(name, arity, at)?.definition(name.0, arity, &self.site())).of([]))
    }

    /// TypeDeclaration ::= 'as' SequenceType
    fn declared_type(&mut self) -> Parsed<SequenceType> {
        if self.eat_word("as") { self.sequence_type() } else { Ok(SequenceType::ANY) }
    }

    /// InlineFunctionExpr ::= 'function' '(' (Param (',' Param)*)? ')' TypeDeclaration? EnclosedExpr
    fn inline_function(&mut self) -> Parsed<Expr> {
        self.next += 2;
        let mut bound = Vec::new();
        let parameters = self.listed(")", |parser| {
            let (at, name) = (parser.offset(), parser.variable_name()?);
            if bound.contains(&name) {
                return Err(SyntaxError::coded("XQST0039", "the function has a parameter of this name already", at));
            }
            bound.push(name);
            parser.declared_type()
        })?;
        let signature = Arc::new(Signature { parameters, result: self.declared_type()? });
        let around = std::mem::replace(&mut self.bindings.innermost, Frame { bound, captured: Vec::new() });
        self.bindings.outer.push(around);
        let body = self.with_focus(false, |parser| parser.enclosed("{", "}"))?;
        let own = std::mem::replace(&mut self.bindings.innermost, self.bindings.outer.pop().unwrap_or_default());
        let definition = Definition { name: None, signature, body, keeps_focus: false };
        let captured: Vec<Expr> = own.captured.into_iter().map(|(_, reference)| reference).collect();
        Ok(Operation::Function(Arc::new(definition)).of(captured))
    }
}
