//! The paper's notation: statements, left-hand sides and look-ahead.

mod lexer;
mod terms;

use lexer::Token;

use super::{Compiled, fault_at, suggestion};
use crate::hashing::HashMap;
use crate::read::{Name, Names};
use crate::transducer::{
    Call, Callee, Condition, Evaluation, Op, Rhs, RuleFile, Site, State, StateId, Symbol, Template, Transducer,
    Transition, Trees,
};

/// How a state was first used, which every later use must agree with.
#[derive(Clone, Copy, Default)]
struct Signature {
    rank: Option<usize>,
    dimension: Option<usize>,
}

struct Parser<'a> {
    file: &'a RuleFile,
    names: &'a Names,
    tokens: Vec<(Token<'a>, usize)>,
    next: usize,
    out: Transducer,
    states: HashMap<&'a str, StateId>,
    signatures: Vec<Signature>,
    /// The rank that each symbol has in the input (`true`) and in the output.
    ranks: HashMap<(bool, Name), usize>,
    /// Where each state of the automaton is first named.
    lookahead_offsets: Vec<usize>,
    /// The rule at hand: its symbol, and the variables in scope.
    symbol: Symbol,
    children: Vec<Option<u32>>,
    locals: Vec<(char, u32)>,
}

pub fn compile(file: RuleFile, names: &Names) -> Compiled<Transducer> {
    let tokens = lexer::tokens(&file.text).map_err(|at| {
        fault_at(&file, at, format!("unexpected character `{}`", file.text[at..].chars().next().unwrap_or_default()))
    })?;
    let mut parser = Parser {
        file: &file,
        names,
        tokens,
        next: 0,
        out: Transducer { trees: Some(Trees::Ranked), ..Transducer::default() },
        states: HashMap::default(),
        signatures: Vec::new(),
        ranks: HashMap::default(),
        lookahead_offsets: Vec::new(),
        symbol: Symbol::End,
        children: Vec::new(),
        locals: Vec::new(),
    };
    parser.statements()?;
    let mut transducer = parser.out;
    transducer.files.push(file);
    Ok(transducer)
}

impl<'a> Parser<'a> {
    fn peek(&self, ahead: usize) -> Token<'a> {
        self.tokens.get(self.next + ahead).map_or(Token::End, |token| token.0)
    }

    fn offset(&self) -> usize {
        self.tokens[self.next.min(self.tokens.len() - 1)].1
    }

    fn site(&mut self) -> Site {
        self.out.add_site(0, self.offset())
    }

    fn fault<T>(&self, at: usize, message: impl Into<String>) -> Compiled<T> {
        Err(fault_at(self.file, at, message))
    }

    fn unexpected<T>(&self, wanted: &str) -> Compiled<T> {
        self.fault(self.offset(), format!("expected {wanted}, found {}", self.peek(0)))
    }

    /// Takes a punctuation mark or a keyword.
    fn eat(&mut self, text: &str) -> bool {
        let found = matches!(self.peek(0), Token::Symbol(own) | Token::Name(own) if own == text);
        self.next += usize::from(found);
        found
    }

    fn expect(&mut self, text: &str) -> Compiled<()> {
        if self.eat(text) { Ok(()) } else { self.unexpected(&format!("`{text}`")) }
    }

    fn name(&mut self, wanted: &str) -> Compiled<&'a str> {
        let Token::Name(name) = self.peek(0) else { return self.unexpected(wanted) };
        self.next += 1;
        Ok(name)
    }

    fn variable(&mut self, letter: char) -> Compiled<u32> {
        match self.peek(0) {
            Token::Variable(own, number) if own == letter => {
                self.next += 1;
                Ok(number)
            }
            _ => self.unexpected(&format!("a variable such as `{letter}1`")),
        }
    }

    /// `( item, item )`, or nothing at all.
    fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Compiled<T>) -> Compiled<Vec<T>> {
        let mut items = Vec::new();
        if self.eat("(") && !self.eat(")") {
            items.push(item(self)?);
            while !self.eat(")") {
                if !self.eat(",") {
                    return self.unexpected("`,` or `)`");
                }
                items.push(item(self)?);
            }
        }
        Ok(items)
    }

    fn statements(&mut self) -> Compiled<()> {
        // Settings hold for the whole file, wherever they stand.
        let starts = (0..self.tokens.len()).filter(|&at| at == 0 || self.tokens[at - 1].0 == Token::Symbol(";"));
        let (settings, rest): (Vec<usize>, Vec<usize>) =
            starts.partition(|&at| matches!(self.tokens[at].0, Token::Name("mode" | "trees" | "start")));
        let (mut stated, mut start) = (Vec::new(), None);
        for at in settings {
            self.next = at;
            let (offset, keyword) = (self.offset(), self.name("a setting")?);
            if stated.contains(&keyword) {
                return self.fault(offset, format!("`{keyword}` is stated twice"));
            }
            stated.push(keyword);
            match keyword {
                "start" => start = Some((self.offset(), self.name("a state")?)),
                "mode" if self.eat("io") => self.out.evaluation = Evaluation::ByValue,
                "mode" if self.eat("oi") => self.out.evaluation = Evaluation::ByName,
                "mode" => return self.unexpected("`io` or `oi`"),
                _ if self.eat("xml") => self.out.trees = Some(Trees::Binary),
                _ if self.eat("ranked") => self.out.trees = Some(Trees::Ranked),
                _ => return self.unexpected("`xml` or `ranked`"),
            }
            self.expect(";")?;
        }
        for at in rest {
            self.next = at;
            match self.peek(0) {
                Token::End => break,
                Token::Name("lookahead") => self.transition()?,
                Token::Symbol("<") => self.rule()?,
                _ => return self.unexpected("a rule, `lookahead`, `mode`, `start` or `trees`"),
            }
            self.expect(";")?;
        }
        self.finish(start)
    }

    fn finish(&mut self, start: Option<(usize, &'a str)>) -> Compiled<()> {
        let lookahead = &self.out.lookahead;
        if let Some(state) = (0..lookahead.states.len())
            .find(|&state| lookahead.transitions.iter().all(|own| own.target as usize != state))
        {
            let message = format!("no `lookahead` statement defines `{}`", lookahead.states[state]);
            return self.fault(self.lookahead_offsets[state], message);
        }
        let (at, state) = match start {
            Some((at, name)) => match self.states.get(name) {
                Some(&state) => (at, state),
                None => {
                    return self.fault(
                        at,
                        format!(
                            "the start state `{name}` has no rule{}",
                            suggestion(name, self.states.keys().copied())
                        ),
                    );
                }
            },
            None if self.states.is_empty() => return self.fault(0, "the file has no rule"),
            None => (self.out.sites[self.out.state(0).site as usize].1 as usize, 0),
        };
        let Signature { rank, dimension } = self.signatures[state as usize];
        if rank != Some(0) || dimension != Some(1) {
            let name = &self.out.state(state).name;
            return self.fault(at, format!("the start state `{name}` must have no parameters and give one tree"));
        }
        let call = Call { callee: Callee::Here(state), arguments: Vec::new() };
        self.out.start = Rhs::new(Op::Call(Box::new(call)), self.out.add_site(0, at));
        Ok(())
    }

    fn state(&mut self) -> Compiled<StateId> {
        let (site, name) = (self.site(), self.name("a state")?);
        Ok(*self.states.entry(name).or_insert_with(|| {
            self.out.states.push(State::named(name.to_owned(), site));
            self.signatures.push(Signature::default());
            self.out.states.len() as StateId - 1
        }))
    }

    fn check_rank(&mut self, state: StateId, rank: usize, at: usize) -> Compiled<()> {
        let known = *self.signatures[state as usize].rank.get_or_insert(rank);
        let name = &self.out.state(state).name;
        if known == rank {
            Ok(())
        } else {
            self.fault(at, format!("the state `{name}` has {rank} parameters here, but {known} before"))
        }
    }

    fn check_dimension(&mut self, state: StateId, dimension: usize, at: usize) -> Compiled<()> {
        let known = *self.signatures[state as usize].dimension.get_or_insert(dimension);
        let own = &mut self.out.states[state as usize];
        own.dimension = if known > 1 { known } else { 0 };
        let message = format!("the state `{}` gives {dimension} trees here, but {known} before", own.name);
        if known == dimension { Ok(()) } else { self.fault(at, message) }
    }

    /// A symbol of the input or the output, with its children.
    fn symbol<T>(&mut self, is_input: bool, child: impl FnMut(&mut Self) -> Compiled<T>) -> Compiled<(Symbol, Vec<T>)> {
        let (at, token) = (self.offset(), self.peek(0));
        let is_binary = self.out.trees == Some(Trees::Binary);
        match token {
            Token::Symbol("#" | "*") if !is_binary => return self.fault(at, format!("{token} needs `trees xml;`")),
            Token::Name(_) | Token::Symbol("#" | "*") => self.next += 1,
            _ => return self.unexpected("a symbol"),
        }
        let children = self.list(child)?;
        let (symbol, rank) = match token {
            Token::Name(name) => {
                let name = self.names.intern("", name);
                let rank = if is_binary { 2 } else { *self.ranks.entry((is_input, name)).or_insert(children.len()) };
                (Symbol::Named(name, rank as u32), rank)
            }
            Token::Symbol("#") => (Symbol::End, 0),
            _ => (Symbol::Other, 2),
        };
        let count = children.len();
        match is_binary {
            _ if count == rank => Ok((symbol, children)),
            true => self.fault(at, format!("under `trees xml;` {token} has {rank} children, not {count}")),
            false => self.fault(at, format!("the symbol {token} has the rank {count} here, but {rank} before")),
        }
    }

    fn child(&mut self) -> Compiled<u32> {
        let (at, number) = (self.offset(), self.variable('x')?);
        let index = self.children.iter().position(|&own| own == Some(number));
        index.map_or_else(
            || self.fault(at, format!("`x{number}` is not bound on the left-hand side")),
            |index| Ok(index as u32),
        )
    }

    fn lookahead_state(&mut self) -> Compiled<u32> {
        let (at, name) = (self.offset(), self.name("a look-ahead state")?);
        let states = &mut self.out.lookahead.states;
        Ok(states.iter().position(|own| own == name).unwrap_or_else(|| {
            states.push(name.to_owned());
            self.lookahead_offsets.push(at);
            states.len() - 1
        }) as u32)
    }

    /// `where x1 in p, x2 not in p, x1 = x2, x1 != x2`
    fn conditions(&mut self) -> Compiled<Vec<Condition>> {
        let mut conditions = Vec::new();
        while self.eat(if conditions.is_empty() { "where" } else { "," }) {
            let child = self.child()?;
            let wanted = !matches!(self.peek(0), Token::Symbol("!=") | Token::Name("not"));
            conditions.push(if self.eat("=") || self.eat("!=") {
                Condition::Equal { left: child, right: self.child()?, wanted }
            } else if (wanted || self.eat("not")) && self.eat("in") {
                Condition::In { child, state: self.lookahead_state()?, wanted }
            } else {
                return self.unexpected("`in`, `not in`, `=` or `!=`");
            });
        }
        Ok(conditions)
    }

    /// `lookahead p <- f(p, _) where x1 = x2`
    fn transition(&mut self) -> Compiled<()> {
        let site = self.site();
        self.next += 1;
        let target = self.lookahead_state()?;
        self.expect("<-")?;
        let (symbol, states) =
            self.symbol(true, |parser| if parser.eat("_") { Ok(None) } else { parser.lookahead_state().map(Some) })?;
        self.children = (1..=states.len() as u32).map(Some).collect();
        let of_children =
            (0..).zip(states).filter_map(|(child, state)| Some(Condition::In { child, state: state?, wanted: true }));
        let conditions = of_children.chain(self.conditions()?).collect();
        self.out.lookahead.transitions.push(Transition { target, symbol, conditions, site });
        Ok(())
    }

    /// Brings a `y` or a `z` into scope.
    fn bind(&mut self, letter: char) -> Compiled<()> {
        let (at, number) = (self.offset(), self.variable(letter)?);
        if self.locals.contains(&(letter, number)) {
            return self.fault(at, format!("`{letter}{number}` is bound twice"));
        }
        self.locals.push((letter, number));
        Ok(())
    }

    /// `<q, f(x1, x2)>(y1) where … -> rhs | rhs`
    fn rule(&mut self) -> Compiled<()> {
        let (at, site) = (self.offset(), self.site());
        self.expect("<")?;
        let state = self.state()?;
        self.expect(",")?;
        self.children.clear();
        (self.symbol, _) = self.symbol(true, |parser| {
            let at = parser.offset();
            let number = if parser.eat("_") { None } else { Some(parser.variable('x')?) };
            if let Some(number) = number.filter(|_| parser.children.contains(&number)) {
                return parser
                    .fault(at, format!("`x{number}` is bound twice; `where x1 = x2` tests for equal subtrees"));
            }
            parser.children.push(number);
            Ok(())
        })?;
        self.expect(">")?;
        self.locals.clear();
        let rank = self.list(|parser| parser.bind('y'))?.len();
        self.check_rank(state, rank, at)?;
        let conditions = self.conditions()?;
        self.expect("->")?;
        let mut options = Vec::new();
        while options.is_empty() || self.eat("|") {
            self.locals.truncate(rank);
            let (option_site, body) = (self.site(), self.right_hand_side(state)?);
            let body = self.out.add_branch(body, option_site, format!("rule of {}", self.out.state(state).name));
            options.push(if conditions.is_empty() {
                body
            } else {
                Rhs::new(Op::Guard(conditions.clone(), Box::new(body)), site)
            });
        }
        let parameters = (0..rank).map(|index| self.parameter_name(index)).collect();
        let template = *self.out.states[state as usize].symbols.entry(self.symbol).or_insert_with(|| {
            self.out.templates.push(Template {
                parameters,
                body: Rhs::new(Op::Choice(Vec::new()), site),
                site,
                ..Template::default()
            });
            self.out.templates.len() as u32 - 1
        });
        if let Op::Choice(all) = &mut self.out.templates[template as usize].body.op {
            all.extend(options);
        }
        Ok(())
    }
}
