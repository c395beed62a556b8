//! Grouping and counting that keep the order of first sight, so that no hash decides what the rule file says.

use std::hash::Hash;

use crate::hashing::Keyed;

pub type Map<K, V> = indexmap::IndexMap<K, V, Keyed>;
pub type Set<K> = indexmap::IndexSet<K, Keyed>;

pub fn grouped<K: Hash + Eq, V>(entries: impl IntoIterator<Item = (K, V)>) -> Map<K, Vec<V>> {
    let mut groups = Map::<K, Vec<V>>::default();
    for (key, value) in entries {
        groups.entry(key).or_default().push(value);
    }
    groups
}

/// Each value with its count, the most frequent first.
pub fn ranked<K: Hash + Eq>(values: impl IntoIterator<Item = K>) -> Vec<(K, usize)> {
    let mut counts = Map::<K, usize>::default();
    for value in values {
        *counts.entry(value).or_default() += 1;
    }
    let mut counts = Vec::from_iter(counts);
    counts.sort_by_key(|(_, count)| std::cmp::Reverse(*count));
    counts
}

pub fn commonest<K: Hash + Eq>(values: impl IntoIterator<Item = K>) -> Option<(K, usize)> {
    ranked(values).into_iter().next()
}

pub fn distinct<K: Hash + Eq>(values: impl IntoIterator<Item = K>) -> usize {
    Set::from_iter(values).len()
}

/// At most `count` of the items, from all over the list.
pub fn spread<T>(items: &[T], count: usize) -> impl Iterator<Item = &T> {
    let count = count.min(items.len());
    (0..count).map(move |index| &items[index * items.len() / count])
}

/// The same on every run and machine.
pub fn fingerprint(value: impl Hash) -> u64 {
    let mut hasher = std::hash::DefaultHasher::new();
    value.hash(&mut hasher);
    std::hash::Hasher::finish(&hasher)
}
