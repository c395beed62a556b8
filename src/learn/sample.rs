//! A fair sample of a log of any length, in bounded memory. The same log gives the same sample.

use std::collections::BTreeMap;

use super::tally::fingerprint;

const MOST_PAIRS: usize = 2000;
const MOST_BYTES: u64 = 4 << 20;
/// So many pairs are worth more memory, up to [`LARGEST`].
const FEWEST_PAIRS: usize = 40;
/// The learner's trees and tables take some thirty times the size of the documents.
pub const LARGEST: u64 = 16 << 20;

pub struct Sample<T> {
    /// By a lot that each pair draws, of which the lowest stay. Each has its size and its place in the log.
    kept: BTreeMap<(u64, u64), (u64, T)>,
    /// The lowest lot that had to go.
    bar: u64,
    bytes: u64,
    pub offered: u64,
    pub too_large: u64,
}

impl<T> Default for Sample<T> {
    fn default() -> Self {
        Sample { kept: BTreeMap::new(), bar: u64::MAX, bytes: 0, offered: 0, too_large: 0 }
    }
}

impl<T> Sample<T> {
    pub fn offer(&mut self, pair: T, bytes: u64) {
        self.offered += 1;
        let lot = fingerprint(self.offered);
        if bytes > LARGEST {
            self.too_large += 1;
        } else if lot < self.bar {
            self.kept.insert((lot, self.offered), (bytes, pair));
            self.bytes += bytes;
        }
        while (self.kept.len() > MOST_PAIRS
            || self.bytes > if self.kept.len() > FEWEST_PAIRS { MOST_BYTES } else { LARGEST })
            && let Some(((lot, _), (bytes, _))) = self.kept.pop_last()
        {
            (self.bar, self.bytes) = (lot, self.bytes - bytes);
        }
    }

    /// In the order of the log, in which clocks and counters rise.
    pub fn into_pairs(self) -> Vec<T> {
        let mut kept = Vec::from_iter(self.kept);
        kept.sort_by_key(|((_, place), _)| *place);
        kept.into_iter().map(|(_, (_, pair))| pair).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sample(count: usize, bytes: u64) -> Vec<usize> {
        let mut sample = Sample::default();
        (0..count).for_each(|pair| sample.offer(pair, bytes));
        sample.into_pairs()
    }

    #[test]
    fn a_sample_is_bounded_in_order_and_from_all_over_the_log() {
        assert_eq!(sample(300, 1000), Vec::from_iter(0..300));
        let many = sample(20_000, 100);
        assert!(many.len() == MOST_PAIRS && many.is_sorted());
        assert!((900..1100).contains(&many.iter().filter(|&&pair| pair < 10_000).count()));
        assert_eq!([20 << 10, 200 << 10, 2 << 20, LARGEST + 1].map(|bytes| sample(500, bytes).len()), [204, 40, 8, 0]);
    }
}
