//! The first oracle: the paper's set semantics, by IO and OI substitution into trees with parameters.

use std::collections::{BTreeMap, BTreeSet};

use super::term::{Label, Term, product};
use super::transducer::{Call, Expression, Transducer};

const LARGEST_SET: usize = 80;
const LARGEST_TREE: usize = 60;

/// Outputs of a chain of transducers. Each is a member; only a complete set shows what is not.
pub struct Outputs {
    pub trees: BTreeSet<Term>,
    pub is_complete: bool,
}

type Tuple = Vec<Term>;

struct Enumerator<'a> {
    transducer: &'a Transducer,
    known: BTreeMap<(usize, Term), Vec<Tuple>>,
    is_complete: bool,
}

pub fn outputs(chain: &[Transducer], input: &Term) -> Outputs {
    let mut outputs = Outputs { trees: [input.clone()].into(), is_complete: true };
    for transducer in chain {
        let mut enumerator = Enumerator { transducer, known: BTreeMap::new(), is_complete: outputs.is_complete };
        let tuples: Vec<Tuple> = outputs.trees.iter().flat_map(|tree| enumerator.state(0, tree)).collect();
        let trees = enumerator.bounded(tuples).into_iter().flatten().collect();
        outputs = Outputs { trees, is_complete: enumerator.is_complete };
    }
    outputs
}

impl Enumerator<'_> {
    /// The distinct tuples, as far as the bounds permit.
    fn bounded(&mut self, tuples: impl IntoIterator<Item = Tuple>) -> Vec<Tuple> {
        let mut kept = BTreeSet::new();
        for (seen, tuple) in tuples.into_iter().enumerate() {
            if kept.len() == LARGEST_SET || seen == 4 * LARGEST_SET {
                self.is_complete = false;
                break;
            }
            if tuple.iter().any(|tree| tree.size > LARGEST_TREE) {
                self.is_complete = false;
            } else {
                kept.insert(tuple);
            }
        }
        kept.into_iter().collect()
    }

    fn nodes(&mut self, label: Label, children: &[Vec<Term>]) -> Vec<Term> {
        self.bounded(product(children).map(|children| vec![Term::new(label, children)])).concat()
    }

    /// What a state gives on a tree, with its parameters left standing.
    fn state(&mut self, state: usize, input: &Term) -> Vec<Tuple> {
        if let Some(known) = self.known.get(&(state, input.clone())) {
            return known.clone();
        }
        let mut results = Vec::new();
        for rule in self.transducer.rules_for(state, input) {
            let mut bindings = vec![Tuple::new()];
            for call in &rule.lets {
                let mut longer = Vec::new();
                for bound in &bindings {
                    longer.extend(self.call(call, input, bound).into_iter().map(|more| [&bound[..], &more].concat()));
                }
                bindings = self.bounded(longer);
            }
            for bound in &bindings {
                let parts = self.expressions(&rule.results, input, bound);
                results.extend(self.bounded(product(&parts)));
            }
        }
        let results = self.bounded(results);
        self.known.insert((state, input.clone()), results.clone());
        results
    }

    fn expressions(&mut self, expressions: &[Expression], input: &Term, bound: &[Term]) -> Vec<Vec<Term>> {
        let meaning = |expression: &Expression| match expression {
            Expression::Parameter(index) => vec![Term::new(Label::Parameter(*index), Vec::new())],
            Expression::Bound(index) => vec![bound[*index].clone()],
            Expression::Call(call) => self.call(call, input, bound).concat(),
            Expression::Output(label, children) => {
                let children = self.expressions(children, input, bound);
                self.nodes(label.unwrap_or(input.label), &children)
            }
        };
        expressions.iter().map(meaning).collect()
    }

    fn call(&mut self, call: &Call, input: &Term, bound: &[Term]) -> Vec<Tuple> {
        let bodies = self.state(call.state, &input.children[call.child]);
        let arguments = self.expressions(&call.arguments, input, bound);
        if self.transducer.by_name {
            let mut trees = Vec::new();
            for body in &bodies {
                trees.extend(self.substitute_by_name(&body[0], &arguments));
            }
            return self.bounded(trees.into_iter().map(|tree| vec![tree]));
        }
        let choices = self.bounded(product(&arguments));
        let substituted = |values| bodies.iter().map(move |body| substitute_by_value(body, values));
        self.bounded(choices.iter().flat_map(substituted))
    }

    fn substitute_by_name(&mut self, tree: &Term, arguments: &[Vec<Term>]) -> Vec<Term> {
        if let Label::Parameter(index) = tree.label {
            return arguments[index].clone();
        }
        let children: Vec<_> = tree.children.iter().map(|child| self.substitute_by_name(child, arguments)).collect();
        self.nodes(tree.label, &children)
    }
}

fn substitute_by_value(trees: &[Term], values: &Tuple) -> Tuple {
    let substitute = |tree: &Term| match tree.label {
        Label::Parameter(index) => values[index].clone(),
        label => Term::new(label, substitute_by_value(&tree.children, values)),
    };
    trees.iter().map(substitute).collect()
}
