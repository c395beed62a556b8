//! A set of small numbers: of rows, or of pairs.

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Bits(Vec<u64>);

impl Bits {
    pub fn insert(&mut self, index: usize) {
        if self.0.len() <= index / 64 {
            self.0.resize(index / 64 + 1, 0);
        }
        self.0[index / 64] |= 1 << (index % 64);
    }

    pub fn has(&self, index: usize) -> bool {
        self.word(index / 64) >> (index % 64) & 1 == 1
    }

    fn word(&self, index: usize) -> u64 {
        if index < self.0.len() { self.0[index] } else { 0 }
    }

    pub fn len(&self) -> usize {
        self.common(self)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// How many members both have.
    pub fn common(&self, other: &Bits) -> usize {
        self.0.iter().zip(&other.0).map(|(a, b)| (a & b).count_ones() as usize).sum()
    }

    /// No set ends in an empty word, so that equal sets compare as equal.
    fn combined(&self, other: &Bits, combine: impl Fn(u64, u64) -> u64) -> Bits {
        let length = self.0.len().max(other.0.len());
        let mut words: Vec<u64> = (0..length).map(|index| combine(self.word(index), other.word(index))).collect();
        while words.last() == Some(&0) {
            words.pop();
        }
        Bits(words)
    }

    pub fn and(&self, other: &Bits) -> Bits {
        self.combined(other, |a, b| a & b)
    }

    pub fn or(&self, other: &Bits) -> Bits {
        self.combined(other, |a, b| a | b)
    }

    pub fn without(&self, other: &Bits) -> Bits {
        self.combined(other, |a, b| a & !b)
    }

    pub fn iter(&self) -> impl Iterator<Item = usize> + '_ {
        self.0.iter().enumerate().flat_map(|(index, &word)| {
            let rests = std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)));
            rests.take_while(|&rest| rest != 0).map(move |rest| index * 64 + rest.trailing_zeros() as usize)
        })
    }
}

impl FromIterator<usize> for Bits {
    fn from_iter<I: IntoIterator<Item = usize>>(indexes: I) -> Bits {
        let mut bits = Bits::default();
        indexes.into_iter().for_each(|index| bits.insert(index));
        bits
    }
}
