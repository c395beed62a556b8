//! How rules in the paper's notation see a tree: its symbols, and the look-ahead automaton over them.

use smallvec::SmallVec;

use crate::read::Name;
use crate::tree::{Dag, DagId, Head};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trees {
    /// `f(a, b)` is a node with two children. A tree is a list of one node.
    Ranked,
    /// `name(x1, x2)` is an element with content `x1`, followed by `x2`.
    Binary,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Symbol {
    /// A name and its rank.
    Named(Name, u32),
    /// `#`, the empty sequence.
    End,
    /// `*`, any node that no other rule names.
    Other,
}

impl Trees {
    pub fn symbol(self, dag: &Dag, tree: DagId) -> Symbol {
        let node = dag.node(tree);
        match (node.head, self) {
            (Head::None, _) => Symbol::End,
            (Head::Element(tag), Trees::Ranked) => {
                Symbol::Named(dag.name(tag), dag.siblings(node.first).count() as u32)
            }
            (Head::Element(tag), Trees::Binary) => Symbol::Named(dag.name(tag), 2),
            _ => Symbol::Other,
        }
    }

    pub fn child(self, dag: &mut Dag, tree: DagId, index: u32) -> DagId {
        let node = *dag.node(tree);
        match self {
            Trees::Binary if index == 0 => node.first,
            Trees::Binary => node.next,
            Trees::Ranked => {
                let list = dag.siblings(node.first).nth(index as usize).unwrap_or(DagId::NIL);
                dag.single(list)
            }
        }
    }

    pub fn children(self, dag: &mut Dag, tree: DagId) -> SmallVec<[DagId; 3]> {
        let node = *dag.node(tree);
        match self {
            _ if !tree.is_node() => SmallVec::new(),
            Trees::Binary => SmallVec::from_slice(&[node.first, node.next]),
            Trees::Ranked => {
                let lists: SmallVec<[DagId; 3]> = dag.siblings(node.first).collect();
                lists.into_iter().map(|list| dag.single(list)).collect()
            }
        }
    }
}

/// A test on a node's children, which are counted from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Condition {
    /// Whether some run of the automaton reaches this state on the child.
    In {
        child: u32,
        state: u32,
        wanted: bool,
    },
    Equal {
        left: u32,
        right: u32,
        wanted: bool,
    },
}

#[derive(Debug)]
pub struct Transition {
    pub target: u32,
    pub symbol: Symbol,
    pub conditions: Vec<Condition>,
    pub site: super::Site,
}

/// A bottom-up automaton with equality and disequality constraints between siblings.
#[derive(Debug, Default)]
pub struct Automaton {
    pub states: Vec<String>,
    pub transitions: Vec<Transition>,
}

impl Automaton {
    /// The transitions that apply to a symbol. `*` stands for what no other transition into that state names.
    pub fn transitions_on(&self, symbol: Symbol) -> impl Iterator<Item = &Transition> {
        let is_named_for =
            move |target| self.transitions.iter().any(|other| other.target == target && other.symbol == symbol);
        self.transitions.iter().filter(move |transition| {
            transition.symbol == symbol
                || transition.symbol == Symbol::Other && symbol != Symbol::End && !is_named_for(transition.target)
        })
    }
}
