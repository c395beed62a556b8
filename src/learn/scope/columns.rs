//! A path with the nodes that it selects in each row of a scope.

use crate::learn::bits::Bits;
use crate::learn::corpus::{Corpus, Forest, Kind, Label, Node};
use crate::learn::tally::{Map, Set, grouped};

/// How a path comes by its nodes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reach {
    /// By names alone.
    Plain,
    /// By a key that equals a value of the row.
    Joined,
    /// By a fixed value or a position.
    Picked,
}

#[derive(Clone)]
pub struct Column {
    pub path: String,
    /// How unlikely a person is to write this path.
    pub cost: usize,
    pub reach: Reach,
    /// The label of its last step, if that names one.
    pub label: Option<Label>,
    /// The column that it takes its last step from.
    pub parent: Option<usize>,
    /// Some row has several nodes.
    pub is_list: bool,
    /// Some row has nodes of several parents.
    pub is_flattened: bool,
    /// Set where each node stands for all that share its key.
    group: Option<Box<Group>>,
    starts: Vec<usize>,
    nodes: Vec<Node>,
}

#[derive(Clone)]
struct Group {
    key: Key,
    /// The list before it was cut down to one node for each key.
    list: Column,
}

/// What tells the nodes of a list apart: an attribute or a child of theirs, or their own value.
pub type Key = Option<Label>;

pub fn key_of(forest: &Forest, node: Node, key: Key) -> Option<&str> {
    let Some(label) = key else { return forest[node].value.as_ref().map(|_| forest.text(node)) };
    let nodes = if label.kind == Kind::Attribute { &forest[node].attributes } else { &forest[node].children };
    key_of(forest, *nodes.iter().find(|&&inner| forest[inner].label == label)?, None)
}

pub fn key_path(corpus: &Corpus, key: Key) -> String {
    key.map_or_else(|| ".".to_owned(), |label| corpus.step(label))
}

impl Column {
    pub fn new<R: IntoIterator<Item = Node>>(
        forest: &Forest,
        path: String,
        cost: usize,
        rows: impl Iterator<Item = R>,
    ) -> Column {
        let (mut starts, mut nodes, mut is_list, mut is_flattened) = (vec![0], Vec::new(), false, false);
        for row in rows {
            let start = nodes.len();
            nodes.extend(row);
            if nodes.len() > start + 1 {
                is_list = true;
                is_flattened |= nodes[start..].iter().any(|&node| forest[node].parent != forest[nodes[start]].parent);
            }
            starts.push(nodes.len());
        }
        let label = nodes.first().map(|&node| forest[node].label);
        let label = label.filter(|&label| nodes.iter().all(|&node| forest[node].label == label));
        Column {
            path,
            cost,
            reach: Reach::Plain,
            label,
            parent: None,
            is_list,
            is_flattened,
            group: None,
            starts,
            nodes,
        }
    }

    pub fn at(&self, row: usize) -> &[Node] {
        &self.nodes[self.span(row)]
    }

    /// Where a row's nodes lie among [`Column::all`].
    pub fn span(&self, row: usize) -> std::ops::Range<usize> {
        self.starts[row]..self.starts[row + 1]
    }

    pub fn all(&self) -> &[Node] {
        &self.nodes
    }

    pub fn rows(&self) -> impl Iterator<Item = &[Node]> {
        self.starts.windows(2).map(|ends| &self.nodes[ends[0]..ends[1]])
    }

    pub fn has_values(&self, forest: &Forest) -> bool {
        let valued = self.nodes.iter().filter(|&&node| forest[node].value.is_some()).count();
        valued == self.nodes.len() && self.nodes.iter().any(|&node| !forest.text(node).is_empty())
    }

    /// The path, fit to go on with a step or a predicate.
    fn operand(&self) -> String {
        if self.path.contains(" | ") && !self.path.starts_with('(') {
            format!("({})", self.path)
        } else {
            self.path.clone()
        }
    }

    pub fn then(&self, step: &str) -> String {
        if self.path == "." { step.to_owned() } else { format!("{}/{step}", self.operand()) }
    }

    /// The nodes that `keeps` takes, given the row and the place among all nodes.
    pub fn filtered(&self, forest: &Forest, test: &str, keeps: impl Fn(usize, usize) -> bool) -> Column {
        let counts = test.contains("position()") || test == "last()" || test.parse::<usize>().is_ok();
        let list = if counts && self.is_flattened { format!("({})", self.path) } else { self.operand() };
        let keeps = &keeps;
        let rows = (0..self.starts.len() - 1)
            .map(|row| self.span(row).filter(move |&index| keeps(row, index)).map(|index| self.nodes[index]));
        let column = Column::new(forest, format!("{list}[{test}]"), self.cost + 3, rows);
        Column { reach: self.reach, parent: self.parent, ..column }
    }

    /// The same nodes, with those of each row in the order of their places among all nodes.
    pub fn reordered(&self, places: &[usize]) -> Column {
        Column { nodes: places.iter().map(|&place| self.nodes[place]).collect(), ..self.clone() }
    }

    pub fn union(forest: &Forest, columns: &[&Column]) -> Column {
        let rows = (0..columns[0].starts.len() - 1).map(|row| {
            columns.iter().flat_map(|column| column.at(row)).copied().collect::<std::collections::BTreeSet<_>>()
        });
        let paths = Vec::from_iter(columns.iter().map(|column| column.path.as_str()));
        Column::new(forest, paths.join(" | "), columns.iter().map(|column| column.cost).sum(), rows)
    }

    /// The keys that its nodes have at most one of.
    pub fn keys(&self, forest: &Forest) -> Vec<Key> {
        let mut keys = Map::<Key, bool>::default();
        for &node in self.nodes.iter().take(300) {
            for &inner in forest[node].attributes.iter().chain(&forest[node].children) {
                let is_key = forest[inner].rank == 1 && forest[inner].value.is_some();
                match forest.kind(inner) {
                    Kind::Attribute | Kind::Element => *keys.entry(Some(forest[inner].label)).or_insert(true) &= is_key,
                    _ => *keys.entry(None).or_insert(true) &= !forest.has_elements(node),
                }
            }
        }
        keys.into_iter().filter(|&(_, is_key)| is_key).map(|(key, _)| key).take(24).collect()
    }

    /// The first node with each value of the key.
    pub fn first_of_each(&self, corpus: &Corpus, key: Key) -> Option<Column> {
        let forest = &corpus.inputs;
        let axis = if self.is_flattened { "preceding" } else { "preceding-sibling" };
        let (own, earlier) = (key_path(corpus, key), format!("{axis}::{}", corpus.step(self.label?)));
        let test = if key.is_none() { format!("not(. = {earlier})") } else { format!("not({own} = {earlier}/{own})") };
        let mut seen = Set::default();
        let places = (0..self.starts.len() - 1).flat_map(|row| self.span(row).map(move |index| (row, index)));
        let firsts = places.filter(|&(row, index)| {
            key_of(forest, self.nodes[index], key).is_none_or(|value| seen.insert((row, value)))
        });
        let firsts: Bits = firsts.map(|(_, index)| index).collect();
        let column = self.filtered(forest, &test, |_, index| firsts.has(index));
        Some(Column { group: Some(Box::new(Group { key, list: self.clone() })), ..column })
    }

    /// For a loop over groups: the members of each group, as seen from its first.
    pub(super) fn members(&self, corpus: &Corpus) -> Option<Column> {
        let (forest, Group { key, list }) = (&corpus.inputs, self.group.as_deref()?);
        let rows = self.rows().zip(list.rows()).flat_map(|(firsts, nodes)| {
            let groups = grouped(nodes.iter().map(|&node| (key_of(forest, node, *key), node)));
            firsts.iter().map(move |&first| groups[&key_of(forest, first, *key)].clone())
        });
        let (own, from) = (key_path(corpus, *key), if list.is_flattened { "//" } else { "../" });
        let current = if key.is_none() { "current()".to_owned() } else { format!("current()/{own}") };
        let path = format!("{from}{}[{own} = {current}]", corpus.step(list.label?));
        Some(Column { reach: Reach::Joined, ..Column::new(forest, path, 1, rows) })
    }
}
