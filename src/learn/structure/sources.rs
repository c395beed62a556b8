//! The input nodes that a list of items stands for: a column, the part of one that meets a condition, or one node for
//! each value of a key. Whatever suggests a source, it must have as many nodes as there are items.

use super::{Case, Learner, items, matching, rows_where};
use crate::learn::bits::Bits;
use crate::learn::scope::{Column, Reach, Role};
use crate::learn::tally::{Set, distinct};

/// How many columns are compared with the items by their values.
const MOST_COMPARED: usize = 8;
/// How many are searched for a filter.
const MOST_FILTERED: usize = 3;

pub struct Source {
    pub column: Column,
    /// The scope's column that it is, or is a part of.
    pub base: usize,
    pub faults: Bits,
}

impl Learner<'_, '_> {
    /// The likeliest first.
    pub(super) fn sources(self, cases: &[Case]) -> Vec<Source> {
        let (corpus, columns) = (self.scope.corpus, &self.scope.columns);
        self.scope.attempt.spend(2 * columns.len() * cases.len());
        let adds_nothing = |column: &Column| self.scope.only_repeats_its_parent(column);
        let has_enough =
            |column: &Column| self.as_faults(cases, |case| column.at(case.row).len() < case.items.len()).is_some();
        let lists = columns
            .iter()
            .enumerate()
            .filter(|(_, column)| column.is_list && has_enough(column) && !adds_nothing(column));
        let (exact, longer): (Vec<_>, Vec<_>) =
            lists.partition(|(base, column)| self.source(cases, column, *base).is_some());

        let likeness = |column: &Column| {
            self.scope.attempt.spend(300_000);
            matching::likeness(corpus, column, cases)
        };
        let counts_vary = distinct(cases.iter().map(|case| case.items.len())) > 1;
        let exact = exact
            .into_iter()
            .take(MOST_COMPARED)
            .filter_map(|(base, column)| Some((likeness(column), self.source(cases, column, base)?)));
        let mut found = Vec::from_iter(exact.filter(|(likeness, _)| counts_vary || *likeness > 0.5));
        // An optional child is as frequent as the records that have it, but only they may have what the items show.
        let is_settled = |(likeness, source): &(f64, Source)| {
            let is_in_list = columns[source.base].parent.is_some_and(|parent| columns[parent].is_list);
            source.faults.len() < 2 && (*likeness > 0.5 || !is_in_list)
        };
        if !found.iter().any(is_settled) && !self.scope.attempt.is_exhausted() {
            let near = found.iter().map(|(_, source)| (source.base, &columns[source.base]));
            let wholes = near
                .chain(longer)
                .filter(|(_, column)| column.reach != Reach::Picked || column.cost <= 6)
                .take(2 * MOST_COMPARED);
            let mut wholes = Vec::from_iter(wholes.map(|(base, column)| (likeness(column), base, column)));
            wholes.sort_by_key(|(likeness, _, column)| {
                (-(likeness * 8.0).round() as i64, column.reach == Reach::Picked, column.cost)
            });
            for (likeness, base, column) in
                wholes.into_iter().take(if self.scope.attempt.may_explore() { MOST_FILTERED } else { 1 })
            {
                let fitting = |part: Option<Column>| Some((likeness, self.source(cases, &part?, base)?));
                found.extend(fitting(self.groups(cases, column)));
                let by_values = (likeness > 0.5).then(|| fitting(self.filtered(cases, column, true))).flatten();
                found.extend(by_values.or_else(|| fitting(self.filtered(cases, column, false))));
                if found.iter().any(is_settled) {
                    break;
                }
            }
        }
        found.sort_by_key(|(likeness, source)| {
            (-(likeness * 4.0).round() as i64, source.faults.len(), source.column.cost)
        });
        found.into_iter().map(|(_, source)| source).take(2).collect()
    }

    fn source(self, cases: &[Case], column: &Column, base: usize) -> Option<Source> {
        let is_wrong = |case: &Case| column.at(case.row).len() != case.items.len();
        let faults = self.as_faults(cases, is_wrong)?;
        // Where the items are rare, no nodes at all would be nearly right as well.
        let shown = rows_where(cases, |case| !case.items.is_empty() && !is_wrong(case)).len();
        (shown >= 2 * rows_where(cases, is_wrong).len().max(1) || shown == cases.len()).then(|| Source {
            column: column.clone(),
            base,
            faults,
        })
    }

    fn groups(self, cases: &[Case], column: &Column) -> Option<Column> {
        let corpus = self.scope.corpus;
        let firsts = column.keys(&corpus.inputs).into_iter().filter_map(|key| column.first_of_each(corpus, key));
        let mut fitting = firsts
            .filter(|firsts| self.as_faults(cases, |case| firsts.at(case.row).len() != case.items.len()).is_some());
        let is_shorter = |firsts: &Column| {
            rows_where(cases, |case| {
                firsts.at(case.row).len() == case.items.len() && case.items.len() < column.at(case.row).len()
            })
            .len()
                >= 4
        };
        fitting.find(is_shorter)
    }

    /// The nodes under the condition that best tells those with an item from those without. Where the items' values
    /// do not tell which those are, the cases with all items or none still do.
    fn filtered(self, cases: &[Case], column: &Column, by_values: bool) -> Option<Column> {
        let (corpus, mut kept, mut left) = (self.scope.corpus, Bits::default(), Bits::default());
        self.scope.attempt.spend(usize::from(by_values) * 500 * (items(cases).count() + column.all().len()));
        let matches = if by_values { matching::matches(corpus, column, cases) } else { Vec::new() };
        for (index, case) in cases.iter().enumerate() {
            let span = column.span(case.row);
            let origins = match matches.get(index) {
                _ if case.items.len() == span.len() => Bits::from_iter(0..span.len()),
                _ if case.items.is_empty() => Bits::default(),
                Some(matched) if matched.is_sure => matched.origins.iter().flatten().copied().collect(),
                _ => continue,
            };
            for (place, index) in span.enumerate() {
                (if origins.has(place) { &mut kept } else { &mut left }).insert(index);
            }
        }
        if kept.is_empty() || left.is_empty() {
            return None;
        }
        let condition = self.scope.inside(column, Role::Predicate).separate(&kept, &left)?;
        let mut part = column.filtered(&corpus.inputs, &condition.test.holds, |_, index| condition.rows.has(index));
        // Elements that are taken by their names alone are plainer as a union.
        let names = Set::from_iter(part.all().iter().map(|&node| corpus.inputs[node].label));
        let named = column.all().iter().filter(|&&node| names.contains(&corpus.inputs[node].label)).count();
        if let Some(parent) =
            column.path.strip_suffix('*').filter(|_| named == part.all().len() && (1..=6).contains(&names.len()))
        {
            part.path = Vec::from_iter(names.iter().map(|&name| format!("{parent}{}", corpus.step(name)))).join(" | ");
        }
        Some(part)
    }
}
