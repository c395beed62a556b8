//! Finds the columns that short paths reach from the rows of a scope, from the cheapest on, until there are enough.

use std::collections::BTreeMap;

use super::columns::{Column, Reach, key_of, key_path};
use super::{Role, Row, joins};
use crate::learn::corpus::{Corpus, Forest, Kind, Label, Node};
use crate::learn::plan::literal;
use crate::learn::tally::{Map, Set, distinct, grouped};

/// Of all columns together, which bounds a scope's memory.
const MOST_CELLS: usize = 3_000_000;
const MOST_LEVELS_UP: usize = 6;
/// A key that picks from a list has at most so many values; more where each picks one node.
const MOST_CODES: usize = 8;
const MOST_UNIQUE_CODES: usize = 60;
/// A list above the rows is repeated for each of them, so a longer one is left out.
const LONGEST_ABOVE: usize = 200;

/// How far to look.
#[derive(Clone, Copy, PartialEq)]
pub enum Width {
    Narrow,
    Wide,
}

struct Search<'a> {
    corpus: &'a Corpus,
    rows: &'a [Row],
    found: Vec<Column>,
    /// By cost, and then in the order of their making.
    waiting: BTreeMap<(usize, usize), Column>,
    /// How many more columns may be made: by names and joins, and by picking.
    room: [usize; 2],
    cells: usize,
}

pub(super) fn columns(corpus: &Corpus, rows: &[Row], role: Role, width: Width, members: Option<Column>) -> Vec<Column> {
    let room = if width == Width::Wide { [500, 250] } else { [80, 40] };
    let mut search = Search { corpus, rows, found: Vec::new(), waiting: BTreeMap::new(), room, cells: 0 };
    search.start();
    members.into_iter().for_each(|column| search.offer(column));
    search.run();
    if matches!(role, Role::Template | Role::Body) {
        search.room[0] += 60;
        joins::of(corpus, &search.found).into_iter().for_each(|column| search.offer(column));
        search.run();
    }
    search.found
}

/// What a step can lead to: all but text, which is its element's value.
fn inner(forest: &Forest, node: Node) -> impl Iterator<Item = Node> + '_ {
    forest[node]
        .attributes
        .iter()
        .chain(&forest[node].children)
        .copied()
        .filter(|&child| forest.kind(child) != Kind::Text)
}

fn is_above(column: &Column) -> bool {
    column.path.starts_with("..") || column.path.starts_with('/')
}

impl Search<'_> {
    fn run(&mut self) {
        while let Some((_, column)) = self.waiting.pop_first() {
            if self.has_room(column.reach) {
                self.expand(&column);
            }
            self.found.push(column);
        }
    }

    fn has_room(&self, reach: Reach) -> bool {
        let is_picked = reach == Reach::Picked;
        self.room[usize::from(is_picked)] > 0 && self.cells < if is_picked { MOST_CELLS / 3 } else { MOST_CELLS }
    }

    fn offer(&mut self, column: Column) {
        if !column.all().is_empty() && self.has_room(column.reach) {
            self.cells += column.all().len() + self.rows.len();
            self.room[usize::from(column.reach == Reach::Picked)] -= 1;
            self.waiting.insert((column.cost, self.cells), column);
        }
    }

    /// The row's own node, those around it, and what lies at several depths below it.
    fn start(&mut self) {
        let (corpus, rows, forest) = (self.corpus, self.rows, &self.corpus.inputs);
        self.offer(Column::new(forest, ".".to_owned(), 0, rows.iter().map(|row| [row.node])));
        let mut roots = Column::new(forest, String::new(), 3, rows.iter().map(|row| [corpus.pairs[row.pair].input]));
        roots.path = format!("/{}", roots.label.map_or_else(|| "*".to_owned(), |label| corpus.step(label)));
        let mut has_root = rows.iter().map(|row| row.node).eq(roots.all().iter().copied());
        for levels in 1..=MOST_LEVELS_UP {
            let above = rows.iter().map(|row| forest.ancestors(row.node).nth(levels - 1));
            let mut column = Column::new(forest, vec![".."; levels].join("/"), 2 * levels, above);
            has_root |= column.all() == roots.all();
            if column.all() == roots.all() && levels > 1 {
                column.path.clone_from(&roots.path);
            }
            self.offer(column);
        }
        if !has_root {
            self.offer(roots);
        }
        let at_top = |row: &Row| forest[forest[corpus.pairs[row.pair].input].parent].children.iter().copied();
        let remarks =
            rows.iter().flat_map(at_top).map(|node| forest[node].label).filter(|label| label.kind != Kind::Element);
        for label in Set::from_iter(remarks).into_iter().take(4) {
            let nodes = rows.iter().map(|row| at_top(row).filter(move |&node| forest[node].label == label));
            self.offer(Column::new(forest, format!("/{}", corpus.step(label)), 5, nodes));
        }

        let below = |row: &Row| forest.subtree(row.node).skip(1).filter(|&node| forest.kind(node) == Kind::Element);
        if rows.iter().map(|row| forest.subtree(row.node).len()).sum::<usize>() < MOST_CELLS / 4 {
            let label = |node: Node| forest[node].label;
            let steps = rows.iter().flat_map(|row| below(row).map(|node| (label(node), label(forest[node].parent))));
            let scattered = grouped(Set::from_iter(steps)).into_iter().filter(|(_, parents)| parents.len() > 1);
            for (name, _) in scattered.take(self.room[0] / 12) {
                let nodes = rows.iter().map(|row| below(row).filter(move |&node| label(node) == name));
                self.offer(Column::new(forest, format!(".//{}", corpus.step(name)), 4, nodes));
            }
        }
    }

    /// For each label, the nodes one step below the column, each with its row.
    fn steps(&self, from: &Column) -> Map<Label, Vec<(usize, Node)>> {
        let forest = &self.corpus.inputs;
        let (mut steps, mut left_out) = (Map::<Label, Vec<(usize, Node)>>::default(), Set::default());
        let mut known = Map::<Node, Vec<Node>>::default();
        for (index, (row, nodes)) in self.rows.iter().zip(from.rows()).enumerate() {
            let mut add = |child: Node| steps.entry(forest[child].label).or_default().push((index, child));
            if !is_above(from) {
                nodes.iter().flat_map(|&node| inner(forest, node)).for_each(add);
                continue;
            }
            for &node in nodes {
                let children = known.entry(node).or_insert_with(|| {
                    left_out.extend(
                        inner(forest, node)
                            .filter(|&child| forest[child].rank > LONGEST_ABOVE)
                            .map(|child| forest[child].label),
                    );
                    inner(forest, node).filter(|&child| !left_out.contains(&forest[child].label)).collect()
                });
                // The way back down to the row is of use only as the list of its siblings.
                let is_around = |child: &&Node| forest.subtree(**child).contains(&row.node);
                let own = children.iter().find(is_around).filter(|_| from.path != ".." || children.len() > 50);
                left_out.extend(own.map(|&child| forest[child].label));
                children.iter().copied().filter(|&child| !left_out.contains(&forest[child].label)).for_each(&mut add);
            }
        }
        steps.retain(|label, _| !left_out.contains(label));
        steps
    }

    fn expand(&mut self, from: &Column) {
        let (corpus, forest, index) = (self.corpus, &self.corpus.inputs, self.found.len());
        let steps = self.steps(from);
        for (&label, places) in &steps {
            if !self.has_room(from.reach) {
                return;
            }
            let mut rest = places.as_slice();
            let rows = (0..self.rows.len()).map(|row| {
                let own = rest.split_off(..rest.iter().take_while(|place| place.0 == row).count());
                own.unwrap_or_default().iter().map(|place| place.1)
            });
            let mut column = Column::new(forest, from.then(&corpus.step(label)), from.cost + 1, rows);
            (column.reach, column.parent) = (from.reach, Some(index));
            let repeats = column.all().iter().any(|&node| forest[node].rank > 1);
            if from.path == ".." && column.at(0).contains(&self.rows[0].node) {
                column.cost += 4;
                if repeats {
                    self.offer(column);
                }
                continue;
            }
            if repeats && (from.reach != Reach::Picked || !from.is_list) {
                self.pick(&column);
            }
            self.offer(column);
        }
        let names = steps.keys().filter(|label| label.kind == Kind::Element).count();
        if names > 1 && from.reach == Reach::Plain && !is_above(from) {
            let rows = from.rows().map(|nodes| nodes.iter().flat_map(|&node| forest.elements(node)));
            let mut column = Column::new(forest, from.then("*"), from.cost + 3, rows);
            column.parent = Some(index);
            self.offer(column);
        }
    }

    fn offer_part(&mut self, list: &Column, test: &str, extra_cost: usize, keeps: impl Fn(usize, usize) -> bool) {
        if self.has_room(Reach::Picked) {
            let mut column = list.filtered(&self.corpus.inputs, test, keeps);
            (column.reach, column.cost) = (Reach::Picked, column.cost + extra_cost);
            self.offer(column);
        }
    }

    /// The parts of a list that a code or a position picks.
    fn pick(&mut self, list: &Column) {
        let (corpus, forest, all_rows) = (self.corpus, &self.corpus.inputs, self.rows);
        for key in if self.has_room(Reach::Picked) { list.keys(forest) } else { Vec::new() } {
            let values = Vec::from_iter(list.all().iter().map(|&node| key_of(forest, node, key)));
            if distinct(values.iter().take(4 * MOST_UNIQUE_CODES)) > MOST_UNIQUE_CODES {
                continue;
            }
            let uses = (0..all_rows.len())
                .flat_map(|row| values[list.span(row)].iter().filter_map(move |&value| Some((value?, row))));
            let codes = grouped(uses);
            let is_unique = || codes.values().all(|rows| rows.windows(2).all(|pair| pair[0] != pair[1]));
            if codes.len() > MOST_UNIQUE_CODES || codes.len() > MOST_CODES && !is_unique() {
                continue;
            }
            for (code, rows) in codes.iter().filter(|(_, rows)| rows.len() < values.len()) {
                if distinct(rows.iter().map(|&row| all_rows[row].pair)) >= 2 {
                    let test = format!("{} = {}", key_path(corpus, key), literal(code));
                    self.offer_part(list, &test, 0, |_, index| values[index] == Some(code));
                }
            }
        }
        let lengths = Set::from_iter(list.rows().map(<[Node]>::len));
        let longest = lengths.iter().copied().max().unwrap_or(0).min(if lengths.len() <= 2 { 30 } else { 2 });
        for position in 1..=longest {
            self.offer_part(list, &position.to_string(), 1, |row, index| index + 1 == list.span(row).start + position);
        }
        self.offer_part(list, "last()", 1, |row, index| index + 1 == list.span(row).end);
    }
}
