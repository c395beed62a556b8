//! The second oracle, for IO: the bottom-up table of Theorem 4, with the look-ahead of Theorem 6 and the tuples of
//! Theorem 7. It is filled for every state, input node and vector of parameters.

use std::collections::{BTreeMap, BTreeSet};

use super::term::{Label, Term, product};
use super::transducer::{Call, Expression, Rule, Transducer};

/// A node of the output's minimal dag. `None` is the paper's bottom: a tree that is no subtree of the output.
type Value = Option<usize>;

/// `run(s)`: the results that a state may give for these parameters.
type Run = BTreeMap<(usize, Vec<Value>), BTreeSet<Vec<Value>>>;

struct Table<'a> {
    transducer: &'a Transducer,
    dag: Vec<(Label, Vec<Value>)>,
}

/// The subscripts of the paper's `f`, and the let-variables so far.
#[derive(Clone, Copy)]
struct Assumption<'a> {
    label: Label,
    children: &'a [Run],
    parameters: &'a [Value],
    bound: &'a [Value],
}

/// `None` if the table would have more than `most_rows` rows.
pub fn is_member(transducer: &Transducer, input: &Term, output: &Term, most_rows: usize) -> Option<bool> {
    let mut table = Table { transducer, dag: Vec::new() };
    let root = table.intern(output);
    let rows: usize = transducer.states.iter().map(|state| (table.dag.len() + 1).pow(state.rank as u32)).sum();
    (rows * input.size <= most_rows).then(|| table.run(input)[&(0, Vec::new())].contains(&vec![root]))
}

impl Table<'_> {
    fn intern(&mut self, tree: &Term) -> Value {
        let children: Vec<Value> = tree.children.iter().map(|child| self.intern(child)).collect();
        self.node(tree.label, &children).or_else(|| {
            self.dag.push((tree.label, children));
            Some(self.dag.len() - 1)
        })
    }

    /// Bottom is the answer just where no node has this label and children *equal* to these. The paper misprints
    /// that as "differ".
    fn node(&self, label: Label, children: &[Value]) -> Value {
        self.dag.iter().position(|node| node.0 == label && node.1 == children)
    }

    fn run(&self, input: &Term) -> Run {
        let children: Vec<Run> = input.children.iter().map(|child| self.run(child)).collect();
        let values: Vec<Value> = (0..self.dag.len()).map(Some).chain([None]).collect();
        let mut run = Run::new();
        for (state, signature) in self.transducer.states.iter().enumerate() {
            let rules = self.transducer.rules_for(state, input);
            for parameters in product(&vec![values.clone(); signature.rank]) {
                let given = Assumption { label: input.label, children: &children, parameters: &parameters, bound: &[] };
                let results = rules.iter().flat_map(|rule| self.rule(rule, &rule.lets, given)).collect();
                run.insert((state, parameters), results);
            }
        }
        run
    }

    fn rule(&self, rule: &Rule, lets: &[Call], given: Assumption<'_>) -> Vec<Vec<Value>> {
        let Some((call, later)) = lets.split_first() else {
            return product(&self.yields(&rule.results, given)).collect();
        };
        let go_on =
            |more: Vec<Value>| self.rule(rule, later, Assumption { bound: &[given.bound, &more].concat(), ..given });
        self.call(call, given).into_iter().flat_map(go_on).collect()
    }

    fn call(&self, call: &Call, given: Assumption<'_>) -> BTreeSet<Vec<Value>> {
        let run = &given.children[call.child];
        product(&self.yields(&call.arguments, given)).flat_map(|values| run[&(call.state, values)].clone()).collect()
    }

    /// For each expression `r`, the values `v` for which `f(r, v)` is true.
    fn yields(&self, expressions: &[Expression], given: Assumption<'_>) -> Vec<Vec<Value>> {
        let values = |expression: &Expression| -> BTreeSet<Value> {
            match expression {
                Expression::Parameter(index) => [given.parameters[*index]].into(),
                Expression::Bound(index) => [given.bound[*index]].into(),
                Expression::Call(call) => self.call(call, given).into_iter().flatten().collect(),
                Expression::Output(label, children) => product(&self.yields(children, given))
                    .map(|children| self.node(label.unwrap_or(given.label), &children))
                    .collect(),
            }
        };
        expressions.iter().map(|expression| values(expression).into_iter().collect()).collect()
    }
}
