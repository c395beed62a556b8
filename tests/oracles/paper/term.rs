//! Ranked trees, also as the first-child/next-sibling encoding of XML.

use std::fmt;
use std::rc::Rc;

use crate::forest::{self, Forest, Node};
use crate::random::Random;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Label {
    /// A ranked symbol, an element without attributes, or `#`.
    Symbol(&'static str),
    /// An element with an attribute.
    Marked(&'static str),
    Text(&'static str),
    Parameter(usize),
}

pub const NIL: Label = Label::Symbol("#");

pub type Alphabet = &'static [(Label, usize)];

pub const RANKED: Alphabet = &[
    (Label::Symbol("e"), 0),
    (Label::Symbol("d"), 0),
    (Label::Symbol("a"), 1),
    (Label::Symbol("b"), 1),
    (Label::Symbol("f"), 2),
];

/// What rules can name under `trees xml`.
pub const BINARY: Alphabet = &[(NIL, 0), (Label::Symbol("a"), 2), (Label::Symbol("b"), 2)];

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Term {
    pub size: usize,
    pub label: Label,
    pub children: Rc<[Term]>,
}

impl Term {
    pub fn new(label: Label, children: Vec<Term>) -> Term {
        Term { size: 1 + children.iter().map(|child| child.size).sum::<usize>(), label, children: children.into() }
    }

    pub fn random(random: &mut Random, alphabet: Alphabet, depth: usize) -> Term {
        let is_leaf = depth == 0 || random.percent(12);
        let fitting: Vec<_> = alphabet.iter().filter(|(_, rank)| (*rank == 0) == is_leaf).collect();
        let &(label, rank) = random.pick(&fitting);
        Term::new(label, (0..rank).map(|_| Term::random(random, alphabet, depth - 1)).collect::<Vec<_>>())
            .with_twins(random)
    }

    /// Equal subtrees are too rare by chance to exercise `x1 = x2`.
    fn with_twins(self, random: &mut Random) -> Term {
        match &*self.children {
            [first, _] if random.percent(25) => Term::new(self.label, vec![first.clone(), first.clone()]),
            _ => self,
        }
    }

    /// An encoded document, with attributes, text and a name that no rule has.
    pub fn random_document(random: &mut Random) -> Term {
        let root = random.pick(&[Label::Symbol("a"), Label::Marked("b"), Label::Symbol("c")]);
        Term::new(root, vec![Term::random_content(random, 3, true), Term::new(NIL, Vec::new())])
    }

    fn random_content(random: &mut Random, depth: usize, may_be_text: bool) -> Term {
        let nil = Term::new(NIL, Vec::new());
        if depth == 0 || random.percent(15) {
            return nil;
        }
        if may_be_text && random.percent(30) {
            let label = Label::Text(random.pick(&["x", "1", "x1"]));
            return Term::new(label, vec![nil, Term::random_content(random, depth - 1, false)]);
        }
        let name = random.pick(&["a", "b", "c"]);
        let label = if random.percent(25) { Label::Marked(name) } else { Label::Symbol(name) };
        let content = Term::random_content(random, depth.saturating_sub(2), true);
        Term::new(label, vec![content, Term::random_content(random, depth - 1, true)]).with_twins(random)
    }

    pub fn subtrees(&self) -> Vec<Term> {
        std::iter::once(self.clone()).chain(self.children.iter().flat_map(Term::subtrees)).collect()
    }

    /// The same tree but for one edit.
    pub fn mutant(&self, random: &mut Random, alphabet: Alphabet) -> Term {
        let mut children = self.children.to_vec();
        if !children.is_empty() && random.below(self.size) > 0 {
            let index = random.below(children.len());
            children[index] = children[index].mutant(random, alphabet);
            return Term::new(self.label, children);
        }
        match random.below(4) {
            0 if !children.is_empty() => random.pick(&children),
            1 if children.len() == 2 => Term::new(self.label, children.into_iter().rev().collect()),
            2 => Term::random(random, alphabet, 1),
            _ => {
                let (label, rank) = random.pick(alphabet);
                children.resize(rank, self.clone());
                Term::new(label, children)
            }
        }
    }

    /// The XML that this encodes. `None` if a text has content, to which the notation gives no meaning.
    pub fn decode(&self) -> Option<Forest> {
        let [content, rest] = &*self.children else { return Some(Forest::new()) };
        let mut nodes = match self.label {
            Label::Symbol(name) => vec![Node::element(name, [].into(), content.decode()?)],
            Label::Marked(name) => vec![Node::element(name, [("k", "1".to_owned())].into(), content.decode()?)],
            Label::Text(text) if content.label == NIL => forest::text(text),
            _ => return None,
        };
        nodes.extend(rest.decode()?);
        Some(nodes)
    }
}

impl Label {
    /// The name by which a rule can ask for this label.
    pub fn name(self) -> Option<&'static str> {
        match self {
            Label::Symbol(name) | Label::Marked(name) => Some(name),
            _ => None,
        }
    }
}

/// `(a, b)`, or nothing for no items.
pub fn parenthesised(items: impl IntoIterator<Item = impl ToString>) -> String {
    let items: Vec<String> = items.into_iter().map(|item| item.to_string()).collect();
    if items.is_empty() { String::new() } else { format!("({})", items.join(", ")) }
}

impl fmt::Display for Term {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.label.name().unwrap_or("?"), parenthesised(self.children.iter()))
    }
}

/// Every way to take one item from each list.
pub fn product<T: Clone>(lists: &[Vec<T>]) -> impl Iterator<Item = Vec<T>> {
    let count = lists.iter().fold(1usize, |count, list| count.saturating_mul(list.len()));
    (0..count).map(move |mut number| {
        let digit = |list: &Vec<T>| {
            let item = list[number % list.len()].clone();
            number /= list.len();
            item
        };
        lists.iter().map(digit).collect()
    })
}
