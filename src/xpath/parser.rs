//! Parses XPath straight into compiled expressions: the grammar of 1.0, and the steps, which 3.1 shares with it.
//! The rest of 3.1 is in `grammar`. The production stands above each function.

use std::sync::Arc;

use super::ast::{Axis, Call, Comparison, Expr, Operator, Predicate, Prefixes, Slot, Start, Step};
use super::grammar::Bindings;
use super::lexer::{Token, tokens, tokens_3};
use super::{Dialect, Function, Signature, Version, functions, later_versions, numbers, simplify};
use crate::processor::NumberReading;
use crate::read::{Name, Names};
use crate::tree::{NodeKind, NodeTest, with_stack};

/// What the rule file tells the parser.
pub trait Scope {
    fn names(&self) -> &Names;
    fn prefixes(&self) -> &Arc<Prefixes>;
    fn max_nesting(&self) -> usize;

    fn variable(&mut self, _: Name) -> Option<Expr> {
        None
    }

    /// What the rules themselves make of a function's name: it is opaque, or they define it.
    fn declared_function(&self, _: Name) -> Option<Function> {
        None
    }

    /// An index under which the local variables in scope here can be found later, and how many there are.
    fn variables_in_scope(&mut self) -> (u32, Slot) {
        (0, 0)
    }

    /// Takes note of a fault that only matters if it is reached, and gives its site. `None` makes it an error now.
    fn defer(&mut self, _: &SyntaxError) -> Option<u32> {
        None
    }

    fn base_file(&self) -> u32 {
        0
    }

    fn dialect(&self) -> Arc<Dialect> {
        Dialect::of_1_0()
    }

    /// The state and the signature of the `xsl:function` of this name and arity.
    fn stylesheet_function(&self, _name: Name, _arity: usize) -> Option<(u32, Arc<Signature>)> {
        None
    }

    /// Whether the context item is sure to be a node, which lets `.` take the quick paths.
    fn focus_is_node(&self) -> bool {
        false
    }
}

#[derive(Clone, Debug)]
pub struct SyntaxError {
    pub message: String,
    /// In bytes of the expression.
    pub at: usize,
    pub is_limit: bool,
    /// The grammar is kept, but a prefix is not declared.
    pub is_about_a_name: bool,
    /// The W3C's code for it. Messages about XPath 3.1 show it.
    pub code: &'static str,
}

impl SyntaxError {
    pub fn new(message: impl Into<String>, at: usize) -> Self {
        SyntaxError { message: message.into(), at, is_limit: false, is_about_a_name: false, code: "XPST0003" }
    }

    pub(super) fn coded(code: &'static str, message: impl Into<String>, at: usize) -> Self {
        SyntaxError { code, ..SyntaxError::new(message, at) }
    }

    /// With the code at the end of the message.
    fn spelt_out(self) -> Self {
        if self.is_limit { self } else { SyntaxError { message: format!("{} [{}]", self.message, self.code), ..self } }
    }
}

pub(super) type Parsed<T> = Result<T, SyntaxError>;

pub fn parse_expression(text: &str, scope: &mut dyn Scope) -> Parsed<Expr> {
    Parser::whole(text, scope, Parser::expression)
}

pub(super) struct Parser<'a> {
    pub text: &'a str,
    tokens: Vec<(Token<'a>, usize)>,
    /// The index of the next token.
    pub next: usize,
    pub depth: usize,
    pub scope: &'a mut dyn Scope,
    pub dialect: Arc<Dialect>,
    pub bindings: Bindings,
    pub focus_is_node: bool,
}

const NODE_TYPES: [&str; 4] = ["node", "text", "comment", "processing-instruction"];

impl<'a> Parser<'a> {
    pub fn whole<T>(text: &'a str, scope: &'a mut dyn Scope, parse: fn(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let (dialect, focus_is_node) = (scope.dialect(), scope.focus_is_node());
        let tokens = match dialect.version {
            Version::One => tokens(text).map_err(|error| match later_versions::syntax(text, error.at) {
                Some(message) => SyntaxError::new(message, error.at),
                None => error,
            })?,
            _ => tokens_3(text).map_err(SyntaxError::spelt_out)?,
        };
        let bindings = Bindings::default();
        let mut parser = Parser { text, tokens, next: 0, depth: 0, scope, dialect, bindings, focus_is_node };
        let parsed = parse(&mut parser).and_then(|parsed| match parser.peek(0) {
            Token::End => Ok(parsed),
            _ => Err(parser.unexpected("an operator or the end")),
        });
        parsed.map_err(|error| if parser.is_1_0() { error } else { error.spelt_out() })
    }

    pub fn is_1_0(&self) -> bool {
        self.dialect.version == Version::One
    }

    pub fn peek(&self, ahead: usize) -> Token<'a> {
        self.tokens.get(self.next + ahead).map_or(Token::End, |token| token.0)
    }

    pub fn offset(&self) -> usize {
        self.tokens.get(self.next).map_or(self.text.len(), |token| token.1)
    }

    pub fn eat(&mut self, symbol: &str) -> bool {
        let found = self.peek(0) == Token::Symbol(symbol);
        self.next += usize::from(found);
        found
    }

    pub fn expect(&mut self, symbol: &str) -> Parsed<()> {
        if self.eat(symbol) { Ok(()) } else { Err(self.unexpected(&format!("`{symbol}`"))) }
    }

    pub fn unexpected(&self, wanted: &str) -> SyntaxError {
        let at = self.offset();
        let later = self.is_1_0().then(|| later_versions::syntax(self.text, at)).flatten();
        let message = later.unwrap_or_else(|| match self.peek(0) {
            Token::End => format!("expected {wanted}, but the expression ends"),
            Token::Variable(name) => format!("expected {wanted}, found `${name}`"),
            Token::Literal(text) => format!("expected {wanted}, found '{text}'"),
            Token::Symbol(text) | Token::Name(text) | Token::Number(text) => {
                format!("expected {wanted}, found `{text}`")
            }
        });
        SyntaxError::new(message, at)
    }

    pub fn deepen(&mut self) -> Parsed<()> {
        self.depth += 1;
        let limit = self.scope.max_nesting();
        if self.depth <= limit {
            return Ok(());
        }
        let message = format!("the expression nests more than {limit} deep; --max-xpath-depth raises the limit");
        Err(SyntaxError { is_limit: true, ..SyntaxError::new(message, self.offset()) })
    }

    pub fn expand(&self, name: &str, at: usize) -> Parsed<Name> {
        let undeclared =
            |message| SyntaxError { is_about_a_name: self.is_1_0(), ..SyntaxError::coded("XPST0081", message, at) };
        let (uri, local) = self.scope.prefixes().expand(name).map_err(undeclared)?;
        // A braced URI has its whitespace collapsed.
        let collapsed = name.starts_with("Q{").then(|| uri.split_ascii_whitespace().collect::<Vec<_>>().join(" "));
        Ok(self.scope.names().intern(collapsed.as_deref().unwrap_or(uri), local))
    }

    /// Expr ::= OrExpr
    pub fn expression(&mut self) -> Parsed<Expr> {
        if !self.is_1_0() {
            return self.sequence();
        }
        let depth = self.depth;
        self.deepen()?;
        let and = |parser: &mut Self| parser.list("and", Expr::And, |parser| parser.comparison(true));
        let parsed = with_stack(|| self.list("or", Expr::Or, and));
        self.depth = depth;
        parsed
    }

    /// OrExpr, AndExpr and UnionExpr: operands joined by one operator.
    fn list(
        &mut self,
        operator: &str,
        join: fn(Vec<Expr>) -> Expr,
        operand: fn(&mut Self) -> Parsed<Expr>,
    ) -> Parsed<Expr> {
        let first = operand(self)?;
        if self.peek(0) != Token::Symbol(operator) {
            return Ok(first);
        }
        let mut operands = vec![first];
        while self.eat(operator) {
            operands.push(operand(self)?);
        }
        Ok(join(operands))
    }

    /// EqualityExpr ::= RelationalExpr (('=' | '!=') RelationalExpr)*
    /// RelationalExpr ::= AdditiveExpr (('<' | '>' | '<=' | '>=') AdditiveExpr)*
    fn comparison(&mut self, equality: bool) -> Parsed<Expr> {
        let operand = |parser: &mut Self| if equality { parser.comparison(false) } else { parser.arithmetic(true) };
        let depth = self.depth;
        let mut left = operand(self)?;
        loop {
            let comparison = match (equality, self.peek(0)) {
                (true, Token::Symbol("=")) => Comparison::Equal,
                (true, Token::Symbol("!=")) => Comparison::NotEqual,
                (false, Token::Symbol("<")) => Comparison::Less,
                (false, Token::Symbol("<=")) => Comparison::LessOrEqual,
                (false, Token::Symbol(">")) => Comparison::Greater,
                (false, Token::Symbol(">=")) => Comparison::GreaterOrEqual,
                _ => break,
            };
            self.next += 1;
            self.deepen()?;
            left = simplify::comparison(comparison, left, operand(self)?);
        }
        self.depth = depth;
        Ok(left)
    }

    /// AdditiveExpr ::= MultiplicativeExpr (('+' | '-') MultiplicativeExpr)*
    /// MultiplicativeExpr ::= UnaryExpr (('*' | 'div' | 'mod') UnaryExpr)*
    fn arithmetic(&mut self, additive: bool) -> Parsed<Expr> {
        let operand = |parser: &mut Self| if additive { parser.arithmetic(false) } else { parser.unary() };
        let first = operand(self)?;
        let mut rest = Vec::new();
        loop {
            let operator = match (additive, self.peek(0)) {
                (true, Token::Symbol("+")) => Operator::Add,
                (true, Token::Symbol("-")) => Operator::Subtract,
                (false, Token::Symbol("*")) => Operator::Multiply,
                (false, Token::Symbol("div")) => Operator::Divide,
                (false, Token::Symbol("mod")) => Operator::Modulo,
                _ => return Ok(if rest.is_empty() { first } else { Expr::Arithmetic(Box::new(first), rest) }),
            };
            self.next += 1;
            rest.push((operator, operand(self)?));
        }
    }

    /// UnaryExpr ::= '-'* UnionExpr
    fn unary(&mut self) -> Parsed<Expr> {
        let mut signs = 0;
        while self.eat("-") {
            signs += 1;
        }
        let operand = self.list("|", Expr::Union, Self::path)?;
        let negations = if signs == 0 { 0 } else { 2 - signs % 2 };
        Ok((0..negations).fold(operand, |inner, _| Expr::Negate(Box::new(inner))))
    }

    pub fn at_function(&self) -> bool {
        matches!(self.peek(0), Token::Name(name) if !NODE_TYPES.contains(&name)) && self.peek(1) == Token::Symbol("(")
    }

    pub fn at_step(&self) -> bool {
        if !self.is_1_0() {
            return self.at_axis_step();
        }
        matches!(self.peek(0), Token::Name(_) | Token::Symbol("." | ".." | "@")) && !self.at_function()
    }

    /// PathExpr ::= LocationPath | FilterExpr (('/' | '//') RelativeLocationPath)?
    fn path(&mut self) -> Parsed<Expr> {
        let mut steps = Vec::new();
        let start = if self.at_step() {
            steps.push(self.step()?);
            Start::Context
        } else if matches!(self.peek(0), Token::Symbol("/" | "//")) {
            if self.eat("/") {
                if !self.at_step() {
                    return Ok(simplify::path(Start::Root, steps));
                }
                steps.push(self.step()?);
            }
            Start::Root
        } else {
            let (primary, predicates) = (self.primary()?, self.predicates()?);
            let filter = if predicates.is_empty() { primary } else { Expr::Filter(Box::new(primary), predicates) };
            if !matches!(self.peek(0), Token::Symbol("/" | "//")) {
                return Ok(filter);
            }
            Start::Nodes(filter)
        };
        let depth = self.depth;
        loop {
            if self.eat("//") {
                steps.push(Step::plain(Axis::DescendantOrSelf, NodeTest::Any));
            } else if !self.eat("/") {
                self.depth = depth;
                return Ok(simplify::path(start, steps));
            }
            self.deepen()?;
            steps.push(self.step()?);
        }
    }

    /// Step ::= (AxisName '::' | '@')? NodeTest Predicate* | '.' | '..'
    pub fn step(&mut self) -> Parsed<Step> {
        if !self.at_step() {
            return Err(self.unexpected("a step"));
        }
        for (symbol, axis) in [(".", Axis::Itself), ("..", Axis::Parent)] {
            if self.eat(symbol) {
                let predicates = if self.is_1_0() { Vec::new() } else { self.step_predicates()? };
                return Ok(Step { predicates, ..Step::plain(axis, NodeTest::Any) });
            }
        }
        let axis = match (self.peek(0), self.peek(1)) {
            (Token::Name(name), Token::Symbol("::")) => {
                let axis = axis_named(name);
                let axis = axis.ok_or_else(|| SyntaxError::new(format!("there is no axis `{name}`"), self.offset()))?;
                self.next += 2;
                axis
            }
            _ if self.eat("@") => Axis::Attribute,
            (Token::Name("attribute" | "schema-attribute"), Token::Symbol("(")) => Axis::Attribute,
            (Token::Name("namespace-node"), Token::Symbol("(")) => Axis::Namespace,
            _ => Axis::Child,
        };
        let mut step = if self.is_1_0() { self.node_test(axis)? } else { self.node_test_3(axis)? };
        step.predicates.extend(self.step_predicates()?);
        Ok(step)
    }

    fn step_predicates(&mut self) -> Parsed<Vec<Predicate>> {
        self.with_focus(true, Self::predicates)
    }

    /// Parses what is evaluated in a focus of its own.
    pub fn with_focus<T>(&mut self, is_node: bool, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let outer = std::mem::replace(&mut self.focus_is_node, is_node);
        let parsed = parse(self);
        self.focus_is_node = outer;
        parsed
    }

    /// NodeTest ::= NameTest | NodeType '(' ')' | 'processing-instruction' '(' Literal ')'
    fn node_test(&mut self, axis: Axis) -> Parsed<Step> {
        let at = self.offset();
        let Token::Name(name) = self.peek(0) else { return Err(self.unexpected("a name or a node test")) };
        self.next += 1;
        let principal = axis.principal_kind();
        let test = if NODE_TYPES.contains(&name) && self.eat("(") {
            let test = match (name, self.peek(0)) {
                ("node", _) => NodeTest::Any,
                ("text", _) => NodeTest::Kind(NodeKind::Text),
                ("comment", _) => NodeTest::Kind(NodeKind::Comment),
                (_, Token::Literal(target)) => {
                    self.next += 1;
                    NodeTest::Named(NodeKind::Instruction, self.scope.names().intern("", target))
                }
                _ => NodeTest::Kind(NodeKind::Instruction),
            };
            self.expect(")")?;
            test
        } else if name == "*" {
            NodeTest::Kind(principal)
        } else if let Some(prefix) = name.strip_suffix(":*") {
            NodeTest::InNamespace(principal, self.scope.names().namespace(self.expand(&format!("{prefix}:x"), at)?))
        } else if axis == Axis::Namespace {
            return Ok(Step { prefix: Some(name.to_owned()), ..Step::plain(axis, NodeTest::Any) });
        } else {
            NodeTest::Named(principal, self.expand(name, at)?)
        };
        Ok(Step::plain(axis, test))
    }

    /// Predicate ::= '[' Expr ']'
    pub fn predicates(&mut self) -> Parsed<Vec<Predicate>> {
        let mut predicates = Vec::new();
        while self.eat("[") {
            predicates.push(simplify::predicate(self.expression()?));
            self.expect("]")?;
        }
        Ok(predicates)
    }

    /// PrimaryExpr ::= VariableReference | '(' Expr ')' | Literal | Number | FunctionCall
    pub fn primary(&mut self) -> Parsed<Expr> {
        let (token, at) = (self.peek(0), self.offset());
        if matches!(token, Token::End) || matches!(token, Token::Symbol(symbol) if symbol != "(") {
            return Err(self.unexpected("an expression"));
        }
        self.next += 1;
        match token {
            Token::Literal(text) => Ok(Expr::Literal(text.into())),
            Token::Number(text) => {
                Ok(Expr::Number(text.parse().unwrap_or(f64::NAN), numbers::read_as(NumberReading::Libxml, text)))
            }
            Token::Variable(name) => {
                let expanded = self.expand(name, at)?;
                let variable = self.scope.variable(expanded);
                variable.map_or_else(|| self.deferred(format!("no variable `${name}` is declared here"), at), Ok)
            }
            Token::Name(name) => self.call(name, at),
            _ => {
                let inner = self.expression()?;
                self.expect(")")?;
                Ok(inner)
            }
        }
    }

    /// FunctionCall ::= FunctionName '(' (Expr (',' Expr)*)? ')'
    fn call(&mut self, name: &str, at: usize) -> Parsed<Expr> {
        self.expect("(")?;
        let mut arguments = Vec::new();
        while !self.eat(")") {
            if !arguments.is_empty() && !self.eat(",") {
                return Err(self.unexpected("`,` or `)`"));
            }
            arguments.push(self.expression()?);
        }
        let expanded = self.expand(name, at)?;
        let (uri, local) = (self.scope.names().uri(expanded), self.scope.names().local(expanded));
        let declared = self.scope.declared_function(expanded);
        let runs_on = functions::running_function(uri, local, declared);
        let (function, arity) =
            match declared.map(|function| (function, 0..=usize::MAX)).or_else(|| Function::named(uri, local)) {
                Some(entry) => entry,
                // Only a call of an extension, or of what some processor has, may well be guarded.
                None if runs_on.is_empty() && (uri.is_empty() || uri == functions::RULES_NAMESPACE) => {
                    return self.deferred(functions::no_such_function(uri, local, name), at);
                }
                None => (Function::Missing, 0..=usize::MAX),
            };
        if !arity.contains(&arguments.len()) {
            return self.deferred(format!("`{name}()` does not take {} arguments", arguments.len()), at);
        }
        let name = if runs_on.is_full() && declared.is_none() { Name::NONE } else { expanded };
        let (prefixes, file) = (self.scope.prefixes().clone(), self.scope.base_file());
        let dialect = self.dialect.clone();
        Ok(simplify::call(Call { function, name, runs_on, arguments, prefixes, dialect, file }, self.scope))
    }

    pub fn deferred(&mut self, message: String, at: usize) -> Parsed<Expr> {
        let error = SyntaxError::new(message, at);
        match self.scope.defer(&error) {
            Some(site) => Ok(Expr::Fault(error.message, site)),
            None => Err(error),
        }
    }
}

fn axis_named(name: &str) -> Option<Axis> {
    Some(match name {
        "child" => Axis::Child,
        "attribute" => Axis::Attribute,
        "self" => Axis::Itself,
        "parent" => Axis::Parent,
        "ancestor" => Axis::Ancestor,
        "ancestor-or-self" => Axis::AncestorOrSelf,
        "descendant" => Axis::Descendant,
        "descendant-or-self" => Axis::DescendantOrSelf,
        "following" => Axis::Following,
        "following-sibling" => Axis::FollowingSibling,
        "preceding" => Axis::Preceding,
        "preceding-sibling" => Axis::PrecedingSibling,
        "namespace" => Axis::Namespace,
        _ => return None,
    })
}
