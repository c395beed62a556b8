//! The paper's look-ahead: each node of the input's dag is given its automaton states once, and equality is an id.

use std::rc::Rc;

use ahash::AHashMap;

use super::machine::Machine;
use crate::transducer::{Condition, Transducer};
use crate::tree::{Dag, DagId, Node, with_stack};

#[derive(Default)]
pub(super) struct Lookahead {
    reached: AHashMap<DagId, Rc<[bool]>>,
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

impl Machine<'_> {
    pub(super) fn guard_holds(&mut self, conditions: &[Condition], node: Node) -> bool {
        let Some((trees, tree)) = self.rules.trees.zip(node.as_list()) else { return false };
        let children = trees.children(&mut self.dag, tree);
        self.lookahead.holds(self.rules, &mut self.dag, conditions, &children)
    }
}
