//! Ways to tell apart siblings of one name that different rules give: by a code in them, by shape or by position.

use super::matching;
use super::precedence::Precedence;
use super::{Case, Item, Learner, items, rows_where};
use crate::learn::corpus::{Kind, Node};
use crate::learn::plan::{Draft, Head};
use crate::learn::scope::Reach;
use crate::learn::tally::{Map, Set, commonest, distinct, fingerprint};

const MOST_SLOTS: usize = 60;
const MOST_PERIOD: usize = 6;

/// The cases with their slots split by a key, which is given the case and the item's index.
fn split<K: std::hash::Hash>(cases: &[Case], key: impl Fn(&Case, usize) -> K) -> Vec<Case> {
    let item = |case: &Case, index: usize| Item {
        slot: fingerprint((case.items[index].slot, key(case, index))),
        ..case.items[index]
    };
    cases
        .iter()
        .map(|case| Case { row: case.row, items: (0..case.items.len()).map(|index| item(case, index)).collect() })
        .collect()
}

fn count_slots(cases: &[Case]) -> usize {
    distinct(items(cases).map(|item| item.slot))
}

impl Learner<'_, '_> {
    /// The likeliest first. Where a loop explains all but the order, only splits that may give an order are of use.
    pub(super) fn split_slots(self, cases: &[Case], has_loop: bool) -> Vec<Vec<Case>> {
        let mut splits = self.by_codes(cases);
        splits.extend(self.by_leading_loop(cases));
        splits.push(self.by_shape(cases));
        if has_loop {
            let is_ordered =
                |split: &Vec<Case>| Precedence::of(split).blocks(self.scope, &rows_where(cases, |_| true)).0.len() > 1;
            splits.retain(|split| count_slots(split) <= MOST_SLOTS && is_ordered(split));
        } else {
            let by_shape = splits.pop();
            splits.splice(..0, self.by_ends(cases));
            splits.extend(self.by_period(cases).into_iter().chain(by_shape));
            splits.extend(self.by_position(cases));
            splits.push(self.by_element_before(cases));
        }
        let (slots, mut seen) = (count_slots(cases), Set::default());
        splits.retain(|split| {
            let mut numbers = Set::default();
            let numbered = Vec::from_iter(items(split).map(|item| numbers.insert_full(item.slot).0));
            (slots + 1..=slots + MOST_SLOTS).contains(&numbers.len()) && seen.insert(fingerprint(numbered))
        });
        splits
    }

    /// By the names of the attributes and children.
    fn by_shape(self, cases: &[Case]) -> Vec<Case> {
        let outputs = self.outputs();
        split(cases, |case, index| {
            let entry = &outputs[case.items[index].node];
            let labels = entry.attributes.iter().chain(&entry.children).map(|&inner| fingerprint(outputs[inner].label));
            labels.collect::<std::collections::BTreeSet<_>>()
        })
    }

    /// The cells of a table, or fields with a key, may be as many as the nodes of some list by chance. A loop then needs
    /// choices or wildcards.
    pub(super) fn as_fixed_row(self, cases: &[Case], looped: &Draft) -> Option<Vec<Case>> {
        let has_choice = looped.parts.iter().any(|part| part.any(&|part| matches!(part.head, Head::Choose)));
        let is_once_each = |split: &Vec<Case>| {
            self.as_faults(split, |case| count_slots(std::slice::from_ref(case)) < case.items.len()).is_some()
        };
        let by_code =
            (has_choice || looped.unchecked > 0).then(|| self.by_codes(cases).into_iter().find(is_once_each)).flatten();
        let length = commonest(cases.iter().map(|case| case.items.len()))?.0;
        let is_fixed = length <= 16 && self.as_faults(cases, |case| case.items.len() != length).is_some();
        by_code.or_else(|| self.by_position(cases).filter(|_| is_fixed))
    }

    /// For a row that has nearly always the same length, or is short.
    fn by_position(self, cases: &[Case]) -> Option<Vec<Case>> {
        let (usual, as_usual) = commonest(cases.iter().map(|case| case.items.len()))?;
        let rank = |case: &Case, index: usize| {
            case.items[..index].iter().take(MOST_SLOTS).filter(|item| item.slot == case.items[index].slot).count()
        };
        (as_usual * 10 >= cases.len() * 7 && usual > 0 || cases.iter().all(|case| case.items.len() <= 4))
            .then(|| split(cases, rank))
    }

    /// For the texts of a sentence with markup.
    fn by_element_before(self, cases: &[Case]) -> Vec<Case> {
        let is_text = |item: &Item| self.outputs().kind(item.node) == Kind::Text;
        split(cases, |case, index| {
            case.items[..index]
                .last()
                .filter(|before| is_text(&case.items[index]) && !is_text(before))
                .map(|before| before.slot)
        })
    }

    /// By an attribute or an early child that names the node's part, or else by its first word.
    fn by_codes(self, cases: &[Case]) -> Vec<Vec<Case>> {
        let outputs = self.outputs();
        let codes = |node: Node| {
            let inner = outputs[node]
                .attributes
                .iter()
                .copied()
                .chain(outputs.elements(node).take(4))
                .filter(|&inner| outputs[inner].rank == 1);
            let mut codes = Vec::from_iter(
                inner.filter_map(|inner| Some((Some(outputs[inner].label), outputs[inner].value.as_deref()?))),
            );
            let own = outputs[node].value.as_deref().filter(|_| codes.is_empty());
            codes.extend(own.and_then(|text| Some((None, text.split(|c: char| !c.is_alphabetic()).next()?))));
            codes
        };
        let mut uses = Map::<_, Map<&str, Vec<usize>>>::default();
        for case in cases.iter().take(400) {
            for (key, code) in case.items.iter().take(200).flat_map(|item| codes(item.node)) {
                uses.entry(key).or_default().entry(code).or_default().push(case.row);
            }
        }
        // A code that one pair alone has is a fault, or else the key is no code.
        let is_regular = |rows: &Vec<usize>| self.scope.pairs(rows.iter().copied()).len() >= 2;
        uses.retain(|_, codes| {
            let (regular, all) = codes.values().fold((0, 0), |(regular, all), rows| {
                (regular + rows.len() * usize::from(is_regular(rows)), all + rows.len())
            });
            (2..=MOST_SLOTS).contains(&codes.len()) && regular * 20 >= all * 19
        });
        let repeats = |codes: &Map<&str, Vec<usize>>| {
            codes.values().flat_map(|rows| rows.windows(2)).filter(|rows| rows[0] == rows[1]).count()
        };
        uses.retain(|_, codes| codes.len() <= 6 || repeats(codes) * 10 < cases.len().min(400));
        uses.sort_by(|_, a, _, b| {
            (a.len() > 6, repeats(a)).cmp(&(b.len() > 6, repeats(b))).then(a.len().cmp(&b.len()))
        });
        let by = |key| {
            split(cases, |case, index| {
                codes(case.items[index].node).into_iter().find(|code| code.0 == key).map(|code| code.1)
            })
        };
        uses.keys().take(2).map(|&key| by(key)).collect()
    }

    /// Each node of the input gives the same number of items.
    fn by_period(self, cases: &[Case]) -> Option<Vec<Case>> {
        let is_period = |period: &usize| {
            cases.iter().any(|case| case.items.len() > *period)
                && self.as_faults(cases, |case| case.items.len() % period != 0).is_some()
        };
        (2..=MOST_PERIOD).rev().find(is_period).map(|period| split(cases, |_, index| index % period))
    }

    /// A loop with a header or a footer.
    fn by_ends(self, cases: &[Case]) -> Option<Vec<Case>> {
        let ends = [(1, 0), (0, 1), (1, 1), (2, 0), (0, 2), (2, 1), (1, 2), (2, 2), (3, 0), (0, 3), (3, 1), (1, 3)];
        let fitting = ends.into_iter().filter_map(|(head, tail)| {
            self.as_faults(cases, |case| case.items.len() < head + tail)?;
            let middle =
                |case: &Case| case.items.get(head..case.items.len().saturating_sub(tail)).unwrap_or(&[]).to_vec();
            let middles = Vec::from_iter(cases.iter().map(|case| Case { row: case.row, items: middle(case) }));
            let source = self.sources(&middles).into_iter().next()?;
            // Counts cannot tell a header from a footer, but the values can.
            Some((matching::likeness(self.scope.corpus, &source.column, &middles), head, tail))
        });
        let (_, head, tail) = fitting.take(3).reduce(|best, next| if next.0 > best.0 { next } else { best })?;
        Some(split(
            cases,
            |case, index| if index < head { (index, 0) } else { (head, (case.items.len() - 1 - index).min(tail)) },
        ))
    }

    /// One loop that is followed by something else.
    fn by_leading_loop(self, cases: &[Case]) -> Option<Vec<Case>> {
        let lists = self
            .scope
            .columns
            .iter()
            .filter(|column| column.is_list && column.label.is_some() && column.reach != Reach::Joined);
        let fitting =
            lists.filter(|column| self.as_faults(cases, |case| column.at(case.row).len() > case.items.len()).is_some());
        let scored = fitting.take(12).map(|column| {
            let start = |case: &Case| Case {
                row: case.row,
                items: case.items.iter().copied().take(column.at(case.row).len()).collect(),
            };
            let starts = Vec::from_iter(cases.iter().take(60).map(start));
            let likeness = matching::likeness(self.scope.corpus, column, &starts);
            (likeness, likeness.powi(4) * items(&starts).count() as f64, column)
        });
        let best = scored
            .filter(|(likeness, ..)| *likeness > 0.8)
            .reduce(|best, next| if next.1 > best.1 { next } else { best });
        best.map(|(_, _, column)| split(cases, |case, index| index < column.at(case.row).len()))
    }
}
