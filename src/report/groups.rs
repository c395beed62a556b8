//! Gathers failures of one cause: the same verdict and kind at the same line of the rules.

use std::collections::BTreeMap;

use super::Entry;
use crate::verdict::{Diagnostic, Kind};

/// How many of a group's pairs are named.
const NAMED: usize = 10;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Cause {
    pub verdict: &'static str,
    pub kind: Kind,
    /// `file:line`.
    pub rule: Option<String>,
}

pub struct Group {
    /// Groups are numbered as they first appear.
    pub number: usize,
    pub count: u64,
    pub first: Diagnostic,
    /// The labels of the first few pairs.
    pub labels: Vec<String>,
}

#[derive(Default)]
pub struct Groups(BTreeMap<Cause, Group>);

impl Groups {
    /// Returns the number of the entry's group, or `None` if it was accepted.
    pub fn add(&mut self, entry: &Entry) -> Option<usize> {
        let why = entry.outcome.verdict.diagnostic()?;
        let rule = why.rule.as_ref().map(|at| format!("{}:{}", at.file, at.line));
        let number = self.0.len();
        let group = (self.0.entry(Cause { verdict: entry.outcome.verdict.name(), kind: why.kind, rule }))
            .or_insert_with(|| Group { number, count: 0, first: why.clone(), labels: Vec::new() });
        group.count += 1;
        if group.labels.len() < NAMED {
            group.labels.push(entry.label());
        }
        Some(group.number)
    }

    pub fn largest_first(&self) -> Vec<(&Cause, &Group)> {
        let mut groups: Vec<_> = self.0.iter().collect();
        groups.sort_by_key(|(_, group)| (std::cmp::Reverse(group.count), group.number));
        groups
    }
}
