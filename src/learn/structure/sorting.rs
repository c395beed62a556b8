//! The order in which a loop visits its nodes: that of the input, that of one or two sort keys, or any.

use std::cmp::Ordering;
use std::rc::Rc;

use crate::learn::bits::Bits;
use crate::learn::plan::Part;
use crate::learn::scope::{Column, Quantity, Role, Scope, Text};

const MOST_KEYS: usize = 16;
/// How many nodes may be sorted in search of a second key.
const MOST_SORTED: usize = 500_000;
/// A sort must explain so many lists that are not in the input's order.
const FEWEST_LISTS: usize = 3;

pub struct Order {
    /// None for the order of the input.
    pub sorts: Vec<Part>,
    /// The places of all the column's nodes, with those of each row as they are visited.
    pub places: Vec<usize>,
    pub faults: Bits,
}

#[derive(Clone)]
enum Key<'s, 'a> {
    Number(Rc<Quantity>),
    Text(&'s Text<'a>),
    /// As a dictionary has it, whatever the letter case.
    Word(&'s Text<'a>),
}

#[derive(Clone)]
struct Sort<'s, 'a> {
    key: Key<'s, 'a>,
    descends: bool,
}

impl Sort<'_, '_> {
    fn compare(&self, a: usize, b: usize) -> Ordering {
        let order = match &self.key {
            Key::Number(quantity) => {
                let number = |row: usize| Some(quantity.values[row]).filter(|value| !value.is_nan());
                number(a).partial_cmp(&number(b)).unwrap_or(Ordering::Equal)
            }
            Key::Text(text) => text.values[a].cmp(text.values[b]),
            Key::Word(text) => text.values[a].to_lowercase().cmp(&text.values[b].to_lowercase()),
        };
        if self.descends { order.reverse() } else { order }
    }

    fn part(&self) -> Part {
        let mut attributes = match &self.key {
            Key::Number(quantity) => vec![("select", quantity.xpath.as_str()), ("data-type", "number")],
            Key::Text(text) => vec![("select", text.xpath.as_str())],
            Key::Word(text) => vec![("select", text.xpath.as_str()), ("lang", "en")],
        };
        attributes.extend(self.descends.then_some(("order", "descending")));
        Part::other("xsl:sort", &attributes, Vec::new())
    }
}

/// `fits` says whether a list, given by its index in `rows`, may have come from visiting its nodes in some order.
pub fn find(
    scope: &Scope<'_>,
    column: &Column,
    rows: &[usize],
    fits: impl Fn(usize, &[usize]) -> bool,
) -> Option<Order> {
    let long = Vec::from_iter((0..rows.len()).filter(|&list| column.at(rows[list]).len() > 1));
    let all = Bits::from_iter(rows.iter().copied());
    let visits = |row: usize, sorts: &[Sort<'_, '_>]| {
        let mut places = Vec::from_iter(column.span(row));
        places.sort_by(|&a, &b| {
            sorts.iter().map(|sort| sort.compare(a, b)).find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
        });
        places
    };
    let is_wrong = |list: usize, sorts: &[Sort<'_, '_>]| {
        let start = column.span(rows[list]).start;
        !fits(list, &Vec::from_iter(visits(rows[list], sorts).into_iter().map(|place| place - start)))
    };
    let order = |sorts: &[Sort<'_, '_>], most_wrong: usize| {
        if long.iter().take(12).filter(|&&list| is_wrong(list, sorts)).nth(3).is_some() {
            return None;
        }
        let wrong = Bits::from_iter(long.iter().filter(|&&list| is_wrong(list, sorts)).map(|&list| rows[list]));
        let faults = scope.as_faults(&wrong, &all).filter(|_| wrong.len() <= most_wrong)?;
        let places = (0..scope.rows.len()).flat_map(|row| visits(row, sorts)).collect();
        Some(Order { sorts: sorts.iter().map(Sort::part).collect(), places, faults })
    };
    if let Some(order) = order(&[], long.len() / 6) {
        return Some(order);
    }

    let unsorted = long.iter().filter(|&&list| is_wrong(list, &[])).count();
    let most_wrong = (unsorted.checked_sub(FEWEST_LISTS)? / 5).min(long.len() / 6);
    let inner = scope.inside(column, Role::Predicate);
    let (plain, computed): (Vec<_>, Vec<_>) =
        inner.quantities().into_iter().take(MOST_KEYS).partition(|quantity| !quantity.xpath.contains('('));
    let texts = inner
        .texts
        .iter()
        .filter(|text| !text.is_part)
        .take(MOST_KEYS)
        .flat_map(|text| [Key::Text(text), Key::Word(text)]);
    let keys =
        Vec::from_iter(plain.into_iter().map(Key::Number).chain(texts).chain(computed.into_iter().map(Key::Number)));
    let sorts =
        Vec::from_iter(keys.iter().flat_map(|key| [false, true].map(|descends| Sort { key: key.clone(), descends })));
    scope.attempt.spend(sorts.len().pow(2) * 100);
    let singles = sorts.iter().filter_map(|sort| order(std::slice::from_ref(sort), most_wrong));
    let single = singles.min_by_key(|order| order.faults.len());
    if single.as_ref().is_some_and(|order| order.faults.len() < 2) {
        return single;
    }
    let has_ties = |sort: &&Sort<'_, '_>| {
        let ties = |list: &usize| {
            visits(rows[*list], std::slice::from_ref(*sort))
                .windows(2)
                .map(|two| sort.compare(two[0], two[1]).is_eq())
                .collect::<Vec<_>>()
        };
        let ties = Vec::from_iter(long.iter().take(60).flat_map(ties).take(500));
        ties.contains(&true) && ties.contains(&false)
    };
    let doubles =
        sorts.iter().filter(has_ties).flat_map(|first| sorts.iter().map(move |second| [first.clone(), second.clone()]));
    // Each try sorts a few lists, which may be long.
    let nodes: usize = long.iter().take(4).map(|&list| column.at(rows[list]).len()).sum();
    let double = doubles
        .take(MOST_SORTED / nodes.max(1))
        .filter_map(|sorts| order(&sorts, most_wrong))
        .take(40)
        .min_by_key(|order| order.faults.len());
    match (single, double) {
        (Some(single), Some(double)) if double.faults.len() + 3 > single.faults.len() => Some(single),
        (single, double) => double.or(single),
    }
}
