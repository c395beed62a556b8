//! Tables whose keys are atomic values: maps, and the classes of equal values that grouping needs.
//!
//! A key may hold generated ids. Such keys are told apart as they are written, and the world's guesses say so.

use std::cell::Cell;

use indexmap::IndexMap;

use super::{Eval, Host, Res, Value, World};
use crate::atomic::{Atomic, Collation, EqualityKey, MapKey};
use crate::hashing::Keyed;
use crate::tree::with_stack;

/// Whether generated ids have been among a table's keys, or among those looked up.
#[derive(Clone, Debug, Default)]
struct Watch(Cell<bool>);

impl Watch {
    /// Takes note that `key` is none of `keys`.
    fn missed<'a>(&self, key: &Atomic, keys: impl Iterator<Item = &'a Atomic>, world: &mut World) {
        let Some(text) = key.as_text() else { return };
        if super::marks::has_marks(text) && !self.0.replace(true) {
            world.guesses.take_to_differ(keys.filter_map(Atomic::as_text).map(|own| &**own));
        }
        world.guesses.take_to_differ(Some(&**text).filter(|_| self.0.get()));
    }
}

#[derive(Clone, Debug)]
struct Entry {
    /// Entries are listed in the order in which their keys were first put in.
    rank: u64,
    key: Atomic,
    value: Value,
}

/// A copy shares its entries, so that `map:put` takes logarithmic time.
///
/// A key that may hold marks goes through [`Eval::map_key`] first.
#[derive(Clone, Debug)]
pub struct Map {
    entries: rpds::HashTrieMap<MapKey, Entry>,
    next_rank: u64,
    watch: Watch,
}

impl Default for Map {
    fn default() -> Map {
        Map { entries: rpds::HashTrieMap::new(), next_rank: 0, watch: Watch::default() }
    }
}

/// Maps may be nested more deeply than the stack has room for.
impl Drop for Entry {
    fn drop(&mut self) {
        if matches!(self.value, Value::Item(_) | Value::Items(_)) {
            with_stack(|| self.value = Value::Empty);
        }
    }
}

impl Map {
    pub fn size(&self) -> usize {
        self.entries.size()
    }

    pub fn get(&self, key: &Atomic) -> Option<&Value> {
        self.entries.get(&key.map_key()).map(|entry| &entry.value)
    }

    /// Takes the place of any entry with the same key.
    pub fn insert(&mut self, key: Atomic, value: Value) {
        let hashed = key.map_key();
        let rank = self.entries.get(&hashed).map_or(self.next_rank, |old| old.rank);
        self.next_rank += 1;
        self.entries.insert_mut(hashed, Entry { rank, key, value });
    }

    pub fn remove(&mut self, key: &Atomic) {
        self.entries.remove_mut(&key.map_key());
    }

    pub fn entries(&self) -> impl Iterator<Item = (&Atomic, &Value)> {
        let mut entries: Vec<&Entry> = self.entries.values().collect();
        entries.sort_unstable_by_key(|entry| entry.rank);
        entries.into_iter().map(|entry| (&entry.key, &entry.value))
    }
}

impl FromIterator<(Atomic, Value)> for Map {
    fn from_iter<I: IntoIterator<Item = (Atomic, Value)>>(entries: I) -> Map {
        let mut map = Map::default();
        entries.into_iter().for_each(|(key, value)| map.insert(key, value));
        map
    }
}

/// Numbers the classes of equal values from 0, in the order in which they come.
#[derive(Default)]
pub struct Classes {
    collation: Collation,
    first_members: IndexMap<EqualityKey, Atomic, Keyed>,
    watch: Watch,
}

impl Classes {
    pub fn new(collation: Collation) -> Classes {
        Classes { collation, ..Classes::default() }
    }

    pub fn count(&self) -> usize {
        self.first_members.len()
    }
}

impl<H: Host> Eval<'_, H> {
    /// `key`, ready to be looked up in `map` or put into it.
    pub fn map_key(&mut self, map: &Map, key: Atomic) -> Res<Atomic> {
        if !self.world().marked {
            return Ok(key);
        }
        let key = self.settled(key, false)?;
        if map.get(&key).is_none() {
            map.watch.missed(&key, map.entries.values().map(|entry| &entry.key), self.world_mut());
        }
        Ok(key)
    }

    /// The number of a value's class. If it has none yet, that is [`Classes::count`], and with `adds` it gets it.
    pub fn class_of(&mut self, classes: &mut Classes, value: Atomic, adds: bool) -> Res<usize> {
        let value = self.settled(value, classes.collation != Collation::Codepoint)?;
        let world = self.world_mut();
        world.visit(8 + value.bytes() / 8)?;
        let (key, count) = (world.comparer(classes.collation).key(&value), classes.count());
        if let Some(class) = classes.first_members.get_index_of(&key) {
            return Ok(class);
        }
        if world.marked {
            classes.watch.missed(&value, classes.first_members.values(), world);
        }
        if adds {
            classes.first_members.insert(key, value);
        }
        Ok(count)
    }
}
