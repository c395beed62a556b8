//! Random transducers of a given class.

use super::term::{Alphabet, BINARY, NIL, RANKED};
use super::transducer::{Call, Expression, Guard, Rule, State, Transducer, Transition};
use crate::random::Random;

const LOOKAHEAD_STATES: usize = 2;

/// The default is a total or partial IO transducer with choice, over ranked trees.
#[derive(Clone, Copy, Default)]
pub struct Class {
    pub by_name: bool,
    pub deterministic: bool,
    /// Only the start state's callee copies its parameters, and only at leaves.
    pub finite_copying: bool,
    pub lookahead: bool,
    pub multi_return: bool,
    pub xml: bool,
}

impl Class {
    pub fn alphabet(self) -> Alphabet {
        if self.xml { BINARY } else { RANKED }
    }
}

struct Generator<'a> {
    random: &'a mut Random,
    class: Class,
    states: Vec<State>,
}

/// What a right-hand side may mention.
struct Scope {
    state: usize,
    arity: usize,
    is_wildcard: bool,
    parameters: Vec<usize>,
    may_copy: bool,
    bound: usize,
}

pub fn transducer(random: &mut Random, class: Class) -> Transducer {
    let mut states = vec![State { rank: 0, dimension: 1 }];
    for _ in 0..random.between(1, 3) {
        let dimension = if class.multi_return { random.pick(&[1, 2, 2, 3]) } else { 1 };
        states.push(State { rank: random.pick(&[0, 1, 1, 2, 2, 3]), dimension });
    }
    let gaps = random.pick(&[0, 0, 8, 20]);
    let mut generator = Generator { random, class, states };
    let mut symbols: Vec<_> = class.alphabet().iter().map(|(label, rank)| (label.name(), *rank)).collect();
    symbols.extend(class.xml.then_some((None, 2)));
    let mut rules = Vec::new();
    for state in 0..generator.states.len() {
        // One symbol always has a rule, so that the state is defined.
        let sure = generator.random.below(symbols.len());
        for (index, &(symbol, arity)) in symbols.iter().enumerate() {
            let leaves_it_to_wildcard = class.xml && arity == 2 && symbol.is_some() && generator.random.percent(50);
            if index == sure || !(leaves_it_to_wildcard || generator.random.percent(gaps)) {
                let count = if class.deterministic { 1 } else { generator.random.pick(&[1, 1, 2, 2, 3]) };
                rules.extend((0..count).map(|_| generator.rule(state, symbol, arity)));
            }
        }
    }
    let lookahead = if class.lookahead { generator.automaton() } else { Vec::new() };
    Transducer { by_name: class.by_name, xml: class.xml, states: generator.states, rules, lookahead }
}

impl Generator<'_> {
    fn automaton(&mut self) -> Vec<Transition> {
        let mut transitions = Vec::new();
        for target in 0..LOOKAHEAD_STATES {
            for (index, &(label, rank)) in self.class.alphabet().iter().enumerate() {
                for _ in 0..self.random.between(usize::from(index == target), 2) {
                    let mut child = |_| self.random.percent(65).then(|| self.random.below(LOOKAHEAD_STATES));
                    let children = (0..rank).map(&mut child).collect();
                    let twins = (rank == 2 && self.random.percent(60)).then(|| self.random.percent(50));
                    transitions.push(Transition { target, symbol: label.name().unwrap(), children, twins });
                }
            }
        }
        transitions
    }

    fn guard(&mut self, arity: usize) -> Guard {
        let holds = self.random.percent(55);
        if arity == 2 && self.random.percent(50) {
            return Guard::Twins { holds };
        }
        Guard::In { child: self.random.below(arity), state: self.random.below(LOOKAHEAD_STATES), holds }
    }

    fn rule(&mut self, state: usize, symbol: Option<&'static str>, arity: usize) -> Rule {
        let guard_count = if self.class.lookahead && arity > 0 { self.random.pick(&[0, 0, 1, 1, 2]) } else { 0 };
        let guards = (0..guard_count).map(|_| self.guard(arity)).collect();
        let State { rank, dimension } = self.states[state];
        let may_copy = !self.class.finite_copying || (state == 1 && arity == 0);
        let parameters = (0..rank).collect();
        let mut scope = Scope { state, arity, is_wildcard: symbol.is_none(), parameters, may_copy, bound: 0 };
        let mut lets = Vec::new();
        for _ in 0..if self.class.multi_return && arity > 0 { self.random.between(1, 2) } else { 0 } {
            let callee = self.random.below(self.states.len());
            lets.push(self.call(callee, &mut scope, 1));
            scope.bound += self.states[callee].dimension;
        }
        let depth = if arity == 0 || self.class.multi_return { self.random.between(1, 2) } else { 3 };
        let results = (0..dimension).map(|_| self.expression(&mut scope, depth, true)).collect();
        Rule { state, symbol, arity, guards, lets, results }
    }

    fn call(&mut self, state: usize, scope: &mut Scope, depth: usize) -> Call {
        let arguments = (0..self.states[state].rank).map(|_| self.expression(scope, depth, false)).collect();
        Call { state, child: self.random.below(scope.arity), arguments }
    }

    fn expression(&mut self, scope: &mut Scope, depth: usize, is_outermost: bool) -> Expression {
        if depth == 0 || self.random.percent(if is_outermost { 12 } else { 45 }) {
            return self.leaf(scope);
        }
        if scope.arity > 0 && !self.class.multi_return && self.random.percent(55) {
            // A parameter must not pass through the copying state twice.
            let may_reach_copier = !self.class.finite_copying || scope.state == 0 || (scope.state == 1 && is_outermost);
            let callee = self.random.below(self.states.len());
            if callee != 1 || may_reach_copier {
                return Expression::Call(self.call(callee, scope, depth - 1));
            }
        }
        if self.class.xml && scope.arity > 0 && self.random.percent(50) {
            // The node may be a text, which can hold nothing.
            let is_empty = scope.is_wildcard && self.random.percent(75);
            let content = if is_empty {
                Expression::Output(Some(NIL), Vec::new())
            } else {
                self.expression(scope, depth - 1, false)
            };
            return Expression::Output(None, vec![content, self.expression(scope, depth - 1, false)]);
        }
        let inner: Vec<_> = self.class.alphabet().iter().filter(|(_, rank)| *rank > 0).collect();
        let &(label, rank) = if self.random.percent(30) { inner[inner.len() - 1] } else { self.random.pick(&inner) };
        Expression::Output(Some(label), (0..rank).map(|_| self.expression(scope, depth - 1, false)).collect())
    }

    fn leaf(&mut self, scope: &mut Scope) -> Expression {
        if scope.bound > 0 && self.random.percent(65) {
            return Expression::Bound(self.random.below(scope.bound));
        }
        if !scope.parameters.is_empty() && self.random.percent(80) {
            let index = self.random.below(scope.parameters.len());
            return Expression::Parameter(if scope.may_copy {
                scope.parameters[index]
            } else {
                scope.parameters.remove(index)
            });
        }
        let leaves: Vec<_> = self.class.alphabet().iter().filter(|(_, rank)| *rank == 0).collect();
        Expression::Output(Some(self.random.pick(&leaves).0), Vec::new())
    }
}
