//! The order of slots: which always come before which, and which are mixed with each other.

use super::Case;
use crate::learn::bits::Bits;
use crate::learn::scope::Scope;
use crate::learn::tally::{Map, Set};

pub struct Precedence {
    slots: Set<u64>,
    /// For two slots, the rows where some item of the first comes before some item of the second.
    before: Map<(usize, usize), Bits>,
    /// How far along their rows each slot's items are, from 0 to 1.
    places: Vec<f64>,
}

impl Precedence {
    pub fn of(cases: &[Case]) -> Precedence {
        let (mut slots, mut before, mut sums) = (Set::default(), Map::<_, Bits>::default(), Vec::new());
        for case in cases {
            let mut spans = Map::<usize, (usize, usize)>::default();
            for (index, item) in case.items.iter().enumerate() {
                let (slot, _) = slots.insert_full(item.slot);
                sums.resize(slots.len(), (0.0, 0.0));
                sums[slot] = (sums[slot].0 + (index as f64 + 0.5) / case.items.len() as f64, sums[slot].1 + 1.0);
                spans.entry(slot).or_insert((index, index)).1 = index;
            }
            for (&a, &(first, _)) in &spans {
                for (&b, _) in spans.iter().filter(|&(&b, &(_, last))| a != b && first < last) {
                    before.entry((a, b)).or_default().insert(case.row);
                }
            }
        }
        Precedence { slots, before, places: sums.into_iter().map(|(sum, count)| sum / count).collect() }
    }

    /// The rows of each order, for the two slots that are most evenly found in both.
    pub fn dispute(&self) -> Option<(&Bits, &Bits)> {
        let both = self.before.iter().filter_map(|(&(a, b), rows)| Some((rows, self.before.get(&(b, a))?)));
        both.max_by_key(|(one, other)| one.len().min(other.len()))
    }

    /// The slots in blocks that follow each other, and the pairs that have some two slots the wrong way round.
    pub fn blocks(&self, scope: &Scope<'_>, all: &Bits) -> (Vec<Vec<u64>>, Bits) {
        let count = self.slots.len();
        let (mut reaches, mut faults) =
            (Vec::from_iter((0..count).map(|slot| Bits::from_iter([slot]))), Bits::default());
        for (&(a, b), rows) in &self.before {
            let opposite = self.before.get(&(b, a)).filter(|opposite| opposite.len() >= 6 * rows.len());
            let slip = opposite.and_then(|_| scope.as_faults(rows, all));
            match slip {
                Some(pairs) => faults = faults.or(&pairs),
                None => reaches[a].insert(b),
            }
        }
        for via in 0..count {
            for from in 0..count {
                if reaches[from].has(via) {
                    reaches[from] = reaches[from].or(&reaches[via]);
                }
            }
        }
        let (mut left, mut blocks) = (Vec::from_iter(0..count), Vec::new());
        left.sort_by(|&a, &b| self.places[a].total_cmp(&self.places[b]));
        while let Some(&next) =
            left.iter().find(|&&slot| left.iter().all(|&other| !reaches[other].has(slot) || reaches[slot].has(other)))
        {
            let block = left.extract_if(.., |&mut slot| reaches[slot].has(next));
            blocks.push(block.map(|slot| self.slots[slot]).collect());
        }
        (blocks, faults)
    }
}
