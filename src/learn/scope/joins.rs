//! Look-ups: the nodes of a list whose key equals a value of the row.

use super::columns::{Column, Reach, key_of, key_path};
use crate::learn::corpus::{Corpus, Kind};
use crate::learn::tally::{distinct, spread};

const MOST_JOINS: usize = 8;

pub fn of(corpus: &Corpus, columns: &[Column]) -> Vec<Column> {
    let forest = &corpus.inputs;
    let plain = || columns.iter().filter(|column| column.reach == Reach::Plain);
    let references = Vec::from_iter(plain().filter(|column| !column.is_list && column.has_values(forest)).take(30));
    let is_of_elements = |column: &&Column| column.label.is_some_and(|label| label.kind == Kind::Element);
    let holds_own_row = |list: &Column| list.rows().zip(columns[0].all()).any(|(nodes, own)| nodes.contains(own));
    let lists = plain().filter(|column| column.is_list).filter(is_of_elements).filter(|list| !holds_own_row(list));
    let mut joins = Vec::new();
    for list in lists.take(20) {
        let filled = Vec::from_iter((0..columns[0].all().len()).filter(|&row| !list.at(row).is_empty()));
        for key in list.keys(forest).into_iter().filter(Option::is_some) {
            for reference in &references {
                let wanted = |row: usize| reference.at(row).first().map(|&node| forest.text(node));
                let fits = |row: usize, node| wanted(row).is_some() && key_of(forest, node, key) == wanted(row);
                let tried = Vec::from_iter(spread(&filled, 24).copied().filter(|&row| wanted(row).is_some()));
                let hits =
                    Vec::from_iter(tried.iter().filter(|&&row| list.at(row).iter().any(|&node| fits(row, node))));
                if hits.len() * 2 > tried.len() && distinct(hits.iter().map(|&&row| wanted(row))) > 1 {
                    let current = match reference.path.as_str() {
                        "." => "current()".to_owned(),
                        path if path.starts_with('/') => path.to_owned(),
                        path => format!("current()/{path}"),
                    };
                    let test = format!("{} = {current}", key_path(corpus, key));
                    let mut join = list.filtered(forest, &test, |row, index| fits(row, list.all()[index]));
                    join.reach = Reach::Joined;
                    joins.push((tried.len() - hits.len(), join));
                }
            }
        }
    }
    joins.sort_by_key(|(misses, _)| *misses);
    joins.into_iter().take(MOST_JOINS).map(|(_, join)| join).collect()
}
