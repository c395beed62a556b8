//! Persistent maps from numbers to numbers, hash-consed, so that a map is one id and equal maps have equal ids.
//!
//! They are Patricia trees: a set of keys has one shape, whatever the order in which they came.

use std::hash::Hash;

use indexmap::IndexSet;

use crate::hashing::Keyed;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct MapId(u32);

impl MapId {
    pub const EMPTY: MapId = MapId(0);
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Node {
    Leaf {
        key: u32,
        value: u32,
    },
    /// The keys agree with `low` below its highest set bit, and that bit parts them.
    Branch {
        low: u32,
        clear: MapId,
        set: MapId,
    },
}

#[derive(Default)]
pub struct Maps {
    nodes: IndexSet<Node, Keyed>,
}

fn parting_bit(low: u32) -> u32 {
    1 << low.ilog2()
}

impl Maps {
    pub fn size(&self) -> usize {
        self.nodes.len()
    }

    #[inline]
    fn node(&self, map: MapId) -> Option<Node> {
        map.0.checked_sub(1).map(|index| self.nodes[index as usize])
    }

    fn make(&mut self, node: Node) -> MapId {
        match node {
            Node::Branch { clear: MapId::EMPTY, set: only, .. }
            | Node::Branch { clear: only, set: MapId::EMPTY, .. } => only,
            _ => MapId(self.nodes.insert_full(node).0 as u32 + 1),
        }
    }

    #[inline]
    pub fn get(&self, mut map: MapId, wanted: u32) -> Option<u32> {
        loop {
            match self.node(map)? {
                Node::Leaf { key, value } => return (key == wanted).then_some(value),
                Node::Branch { low, clear, set } => map = if wanted & parting_bit(low) == 0 { clear } else { set },
            }
        }
    }

    pub fn insert(&mut self, map: MapId, key: u32, value: u32) -> MapId {
        let other = match self.node(map) {
            Some(Node::Leaf { key: other, .. }) if other != key => other,
            Some(Node::Branch { low, .. }) if (key ^ low) & (parting_bit(low) - 1) != 0 => low,
            Some(Node::Branch { low, clear, set }) => {
                let (clear, set) = match key & parting_bit(low) {
                    0 => (self.insert(clear, key, value), set),
                    _ => (clear, self.insert(set, key, value)),
                };
                return self.make(Node::Branch { low, clear, set });
            }
            _ => return self.make(Node::Leaf { key, value }),
        };
        let (leaf, bit) = (self.make(Node::Leaf { key, value }), 1 << (key ^ other).trailing_zeros());
        let (clear, set) = if key & bit == 0 { (leaf, map) } else { (map, leaf) };
        self.make(Node::Branch { low: key & (bit - 1) | bit, clear, set })
    }

    pub fn remove(&mut self, map: MapId, gone: u32) -> MapId {
        match self.node(map) {
            Some(Node::Leaf { key, .. }) if key == gone => MapId::EMPTY,
            Some(Node::Branch { low, clear, set }) if self.get(map, gone).is_some() => {
                let (clear, set) = match gone & parting_bit(low) {
                    0 => (self.remove(clear, gone), set),
                    _ => (clear, self.remove(set, gone)),
                };
                self.make(Node::Branch { low, clear, set })
            }
            _ => map,
        }
    }

    pub fn entries(&self, map: MapId) -> Vec<(u32, u32)> {
        let (mut entries, mut pending) = (Vec::new(), vec![map]);
        while let Some(map) = pending.pop() {
            match self.node(map) {
                Some(Node::Leaf { key, value }) => entries.push((key, value)),
                Some(Node::Branch { clear, set, .. }) => pending.extend([set, clear]),
                None => {}
            }
        }
        entries
    }

    pub(super) fn union(&mut self, first: MapId, second: MapId) -> MapId {
        match (first, second) {
            (only, MapId::EMPTY) | (MapId::EMPTY, only) => only,
            _ if first == second => first,
            _ => self.entries(second).into_iter().fold(first, |map, (key, value)| self.insert(map, key, value)),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn a_map_holds_what_was_put_in_and_has_one_id(edits in prop::collection::vec((0u32..40, 0u32..32, prop::option::of(0u32..3)), 0..60)) {
            let (mut maps, mut map, mut model) = (Maps::default(), MapId::EMPTY, BTreeMap::new());
            for (key, turn, value) in edits {
                let key = key.rotate_left(turn / 8 * 9);
                (map, _) = match value {
                    Some(value) => (maps.insert(map, key, value), model.insert(key, value)),
                    None => (maps.remove(map, key), model.remove(&key)),
                };
                prop_assert_eq!(maps.get(map, key), value);
            }
            prop_assert_eq!(maps.entries(map).into_iter().collect::<BTreeMap<_, _>>(), model.clone());
            prop_assert_eq!(model.into_iter().fold(MapId::EMPTY, |map, (key, value)| maps.insert(map, key, value)), map);
        }
    }
}
