//! The paper's look-ahead with equality tests (Theorem 6).
//!
//! The paper labels the input with the states of a tree automaton, and finds equal subtrees by sharing them. Here the
//! input is in the dag, so `x1 = x2` compares two ids, and `x1 in p` looks up the states that the node reaches, which
//! are worked out once for each distinct subtree. The table then never sees a rule whose conditions fail.

use std::rc::Rc;

use super::Interpreter;
use super::guide::Guide;
use crate::hashing::HashMap;
use crate::transducer::{Condition, Transducer};
use crate::tree::{Dag, DagId, Node, with_stack};

#[derive(Default)]
pub struct Lookahead {
    reached: HashMap<DagId, Rc<[bool]>>,
}

impl Lookahead {
    pub fn holds(&mut self, rules: &Transducer, dag: &mut Dag, conditions: &[Condition], children: &[DagId]) -> bool {
        conditions.iter().all(|condition| match *condition {
            Condition::Equal { left, right, wanted } => (children[left as usize] == children[right as usize]) == wanted,
            Condition::In { child, state, wanted } => {
                self.reached(rules, dag, children[child as usize])[state as usize] == wanted
            }
        })
    }

    /// For each state of the automaton, whether some run on the tree reaches it.
    pub fn reached(&mut self, rules: &Transducer, dag: &mut Dag, tree: DagId) -> Rc<[bool]> {
        if let Some(known) = self.reached.get(&tree) {
            return known.clone();
        }
        let mut reached = vec![false; rules.lookahead.states.len()];
        if let Some(trees) = rules.trees {
            let children = trees.children(dag, tree);
            for transition in rules.lookahead.transitions_on(trees.symbol(dag, tree)) {
                let target = &mut reached[transition.target as usize];
                *target = *target || with_stack(|| self.holds(rules, dag, &transition.conditions, &children));
            }
        }
        self.reached.entry(tree).or_insert(reached.into()).clone()
    }
}

pub fn guard_holds<'r, G: Guide<'r>>(
    interpreter: &mut Interpreter<'r, G>,
    conditions: &[Condition],
    node: Node,
) -> bool {
    let Some((trees, tree)) = interpreter.rules.trees.zip(node.as_list()) else { return false };
    let children = trees.children(&mut interpreter.dag, tree);
    interpreter.lookahead.holds(interpreter.rules, &mut interpreter.dag, conditions, &children)
}
