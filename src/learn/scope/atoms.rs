//! The simple tests of a scope, of which conditions are made. Comparisons with a number are found when needed.

use super::{Condition, Reach, Role, Scope};
use crate::learn::bits::Bits;
use crate::learn::corpus::Kind;
use crate::learn::plan::{Test, literal};
use crate::learn::tally::{Map, Set, grouped, ranked, spread};

struct Atoms<'s, 'a> {
    scope: &'s Scope<'a>,
    /// Of tests that hold in the same rows, only the cheapest is kept.
    found: Map<Bits, Condition>,
}

impl Atoms<'_, '_> {
    fn add(&mut self, test: Test, cost: f64, rows: Bits) {
        if !rows.is_empty()
            && rows.len() < self.scope.rows.len()
            && self.found.get(&rows).is_none_or(|known| known.cost > cost)
        {
            self.found.insert(rows.clone(), Condition::atom(test, cost, rows));
        }
    }

    fn add_where(&mut self, test: Test, cost: f64, holds: impl Fn(usize) -> bool) {
        self.add(test, cost, (0..self.scope.rows.len()).filter(|&row| holds(row)).collect());
    }

    fn presence(&mut self) {
        let (scope, corpus, forest) = (self.scope, self.scope.corpus, &self.scope.corpus.inputs);
        for column in &scope.columns {
            let cost = if column.reach == Reach::Picked { 6.5 } else { 5.0 } + path_cost(column.cost);
            self.add_where(Test::of(column.path.clone()), cost, |row| !column.at(row).is_empty());
        }
        let label = |node: usize| forest[node].label;
        let rows = || scope.rows.iter().enumerate().map(|(index, row)| (index, row.node));
        let own = rows().map(|(row, node)| (("self", label(node)), row));
        let parents = rows().map(|(row, node)| (("parent", label(forest[node].parent)), row));
        let above = rows()
            .flat_map(|(row, node)| forest.ancestors(node).take(30).map(move |node| (("ancestor", label(node)), row)));
        for ((axis, label), rows) in grouped(own.chain(parents).chain(above)) {
            if label.kind == Kind::Element {
                let cost = if axis == "ancestor" { 7.0 } else { 5.0 };
                self.add(Test::of(format!("{axis}::{}", corpus.step(label))), cost, rows.into_iter().collect());
            }
        }
        self.add_where(Test::of("node()".into()), 8.0, |row| !forest[scope.rows[row].node].children.is_empty());
    }

    fn positions(&mut self) {
        let rows = &self.scope.rows;
        let test =
            |left: &str, right: &str| Test { holds: format!("{left} = {right}"), fails: format!("{left} != {right}") };
        self.add_where(test("position()", "1"), 6.0, |row| rows[row].position == 1);
        self.add_where(test("position()", "last()"), 6.0, |row| rows[row].position == rows[row].size);
        self.add_where(test("position() mod 2", "1"), 9.0, |row| rows[row].position % 2 == 1);
    }

    fn values(&mut self) {
        let scope = self.scope;
        for text in &scope.texts {
            let (xpath, cost) = (&text.xpath, path_cost(text.cost));
            let is_always_there = text.values.iter().all(|value| !value.is_empty());
            if !text.is_part {
                self.add_where(Test::of(format!("string({xpath})")), 7.0 + cost, |row| !text.values[row].is_empty());
                let is_filled = |row: usize| !text.values[row].trim_ascii().is_empty();
                self.add_where(Test::of(format!("normalize-space({xpath})")), 8.0 + cost, is_filled);
            }
            let mut values = Vec::from_iter(grouped(text.values.iter().copied().zip(0..)));
            values.sort_by_key(|(_, rows)| std::cmp::Reverse(rows.len()));
            let cost = cost + 7.0 + (values.len() as f64).log2();
            for (value, rows) in values.into_iter().take(if text.is_code { usize::MAX } else { 4 }) {
                if !value.is_empty() && scope.pairs(rows.iter().copied()).len() >= 2 {
                    let mut test = Test::of(format!("{xpath} = {}", literal(value)));
                    if is_always_there {
                        test.fails = format!("{xpath} != {}", literal(value));
                    }
                    self.add(test, cost, rows.into_iter().collect());
                }
            }
        }
        for text in scope.texts.iter().filter(|text| !text.is_part && !text.is_code).take(30) {
            let words = spread(&text.values, 200).flat_map(|value| {
                let words = value.split(|c: char| !c.is_alphabetic()).filter(|word| word.len() > 2);
                Set::from_iter(words.chain(value.matches(|c: char| !c.is_alphanumeric())).take(40))
            });
            for (word, _) in ranked(words).into_iter().take(12).filter(|(_, count)| *count >= 4) {
                let test = Test::of(format!("contains({}, {})", text.xpath, literal(word)));
                self.add_where(test, 14.0 + path_cost(text.cost), |row| text.values[row].contains(word));
            }
        }
    }

    fn comparisons(&mut self) {
        let scope = self.scope;
        let texts = Vec::from_iter(scope.texts.iter().filter(|text| !text.is_part).take(24));
        for (index, a) in texts.iter().enumerate() {
            for b in &texts[..index] {
                let is_equal = |row: usize| !a.values[row].is_empty() && a.values[row] == b.values[row];
                let test = Test::of(format!("{} = {}", b.xpath, a.xpath));
                self.add_where(test, 13.0 + path_cost(a.cost + b.cost), is_equal);
            }
        }
        let quantities = scope.quantities();
        for (index, a) in quantities.iter().take(10).enumerate() {
            for b in &quantities[..index] {
                for (a, b) in [(a, b), (b, a)] {
                    let test = Test::of(format!("{} > {}", a.xpath, b.xpath));
                    self.add_where(test, 13.0 + path_cost(a.cost + b.cost), |row| a.values[row] > b.values[row]);
                }
            }
        }
    }
}

/// In bits, as all costs of conditions are.
pub fn path_cost(cost: usize) -> f64 {
    0.4 * cost as f64
}

impl Scope<'_> {
    /// The cheapest first.
    pub fn atoms(&self) -> &[Condition] {
        self.atoms.get_or_init(|| {
            let mut atoms = Atoms { scope: self, found: Map::default() };
            atoms.presence();
            if matches!(self.role, Role::Body | Role::Predicate) {
                atoms.positions();
            }
            atoms.values();
            atoms.comparisons();
            self.attempt.spend(self.rows.len() * (self.columns.len() + 10 * self.texts.len() + 300));
            let mut atoms = Vec::from_iter(atoms.found.into_values());
            atoms.sort_by(|a, b| a.cost.total_cmp(&b.cost));
            atoms
        })
    }
}
