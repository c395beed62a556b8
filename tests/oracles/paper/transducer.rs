//! Macro tree transducers as the paper defines them, which rules apply to a tree, and their `.mtt` text.

use std::fmt;

use super::term::{Label, NIL, Term, parenthesised};

pub struct Transducer {
    pub by_name: bool,
    pub xml: bool,
    /// The first is the start state.
    pub states: Vec<State>,
    pub rules: Vec<Rule>,
    pub lookahead: Vec<Transition>,
}

#[derive(Clone, Copy)]
pub struct State {
    pub rank: usize,
    pub dimension: usize,
}

pub struct Rule {
    pub state: usize,
    /// `None` is `*`.
    pub symbol: Option<&'static str>,
    pub arity: usize,
    pub guards: Vec<Guard>,
    /// Each binds the next let-variables.
    pub lets: Vec<Call>,
    pub results: Vec<Expression>,
}

#[derive(Clone, Copy)]
pub enum Guard {
    In { child: usize, state: usize, holds: bool },
    Twins { holds: bool },
}

pub struct Transition {
    pub target: usize,
    pub symbol: &'static str,
    /// `None` is `_`.
    pub children: Vec<Option<usize>>,
    pub twins: Option<bool>,
}

pub struct Call {
    pub state: usize,
    pub child: usize,
    pub arguments: Vec<Expression>,
}

pub enum Expression {
    /// `None` copies the label of the input node.
    Output(Option<Label>, Vec<Expression>),
    Parameter(usize),
    Bound(usize),
    Call(Call),
}

impl Transducer {
    pub fn rules_for(&self, state: usize, tree: &Term) -> Vec<&Rule> {
        let own = || self.rules.iter().filter(|rule| rule.state == state);
        let name = tree.label.name();
        let is_named = tree.label == NIL || own().any(|rule| rule.symbol == name);
        let symbol = if is_named { name } else { None };
        own().filter(|rule| rule.symbol == symbol && rule.guards.iter().all(|&guard| self.holds(guard, tree))).collect()
    }

    fn holds(&self, guard: Guard, tree: &Term) -> bool {
        match guard {
            Guard::In { child, state, holds } => self.reaches(state, &tree.children[child]) == holds,
            Guard::Twins { holds } => (tree.children[0] == tree.children[1]) == holds,
        }
    }

    fn reaches(&self, state: usize, tree: &Term) -> bool {
        self.lookahead.iter().filter(|step| step.target == state && Some(step.symbol) == tree.label.name()).any(
            |step| {
                let mut children = step.children.iter().zip(tree.children.iter());
                step.twins.is_none_or(|holds| self.holds(Guard::Twins { holds }, tree))
                    && children.all(|(state, child)| state.is_none_or(|state| self.reaches(state, child)))
            },
        )
    }

    fn left_side(&self, rule: &Rule) -> String {
        let guards: Vec<String> = rule.guards.iter().map(Guard::to_string).collect();
        format!(
            "<q{}, {}{}>{}{}{}",
            rule.state,
            rule.symbol.unwrap_or("*"),
            variables('x', 0, rule.arity),
            variables('y', 0, self.states[rule.state].rank),
            if guards.is_empty() { "" } else { " where " },
            guards.join(", ")
        )
    }

    fn right_side(&self, rule: &Rule) -> String {
        let (mut text, mut bound) = (String::new(), 0);
        for call in &rule.lets {
            let dimension = self.states[call.state].dimension;
            text += &format!("let {} = {call} in ", variables('z', bound, dimension));
            bound += dimension;
        }
        match rule.results.as_slice() {
            [only] => text + &only.to_string(),
            several => text + &parenthesised(several),
        }
    }
}

fn variables(letter: char, before: usize, count: usize) -> String {
    parenthesised((1..=count).map(|index| format!("{letter}{}", before + index)))
}

impl fmt::Display for Transducer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "mode {};", if self.by_name { "oi" } else { "io" })?;
        writeln!(f, "{}start q0;", if self.xml { "trees xml;\n" } else { "" })?;
        for step in &self.lookahead {
            let children = step.children.iter().map(|state| state.map_or("_".to_owned(), |state| format!("p{state}")));
            let guard = step.twins.map_or(String::new(), |holds| format!(" where {}", Guard::Twins { holds }));
            writeln!(f, "lookahead p{} <- {}{}{guard};", step.target, step.symbol, parenthesised(children))?;
        }
        // Odd states use `|` and even ones a further rule, which must mean the same.
        let share_a_line = |a: &Rule, b: &Rule| a.state % 2 == 1 && self.left_side(a) == self.left_side(b);
        for line in self.rules.chunk_by(share_a_line) {
            let sides: Vec<String> = line.iter().map(|rule| self.right_side(rule)).collect();
            writeln!(f, "{} -> {};", self.left_side(&line[0]), sides.join(" | "))?;
        }
        Ok(())
    }
}

impl fmt::Display for Guard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Guard::In { child, state, holds } => {
                write!(f, "x{} {}in p{state}", child + 1, if holds { "" } else { "not " })
            }
            Guard::Twins { holds } => write!(f, "x1 {} x2", if holds { "=" } else { "!=" }),
        }
    }
}

impl fmt::Display for Call {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "<q{}, x{}>{}", self.state, self.child + 1, parenthesised(&self.arguments))
    }
}

impl fmt::Display for Expression {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Expression::Output(label, children) => {
                write!(f, "{}{}", label.and_then(Label::name).unwrap_or("*"), parenthesised(children))
            }
            Expression::Parameter(index) => write!(f, "y{}", index + 1),
            Expression::Bound(index) => write!(f, "z{}", index + 1),
            Expression::Call(call) => call.fmt(f),
        }
    }
}
