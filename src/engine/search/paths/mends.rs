//! The differences that a path has passed, in a run that looks for more than the first.
//!
//! A *mend* is one difference with the way on from it. Paths share their earlier mends, so each path holds only the
//! index of its last. Of two paths that meet, the one whose mends cost less goes on.

use crate::engine::failure::{Difference, Failure};
use crate::tree::DagId;
use crate::xpath::{Interrupt, Res};

/// Choice makes mends that no path keeps. This many keep the memory bounded.
const MAX_MENDS: usize = 50_000;

/// The mends of one path: the index of its last, plus one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Mended(u32);

/// A node of the output that a path has passed over as extra. It may yet turn out to have moved.
#[derive(Clone, Copy)]
pub struct Stray {
    pub list: DagId,
    /// Which window of the output `list` is in, and where the list around it ends.
    pub home: (u64, u64),
}

#[derive(Clone, Copy)]
pub enum Sequel {
    None,
    Stray(Stray),
    /// The node that is missing stands at this later event. If it is extra there, it has only moved.
    SeenAt(u64),
    /// That earlier mend took for extra or missing what has only moved.
    Revokes(Mended),
}

struct Mend {
    earlier: Mended,
    difference: Difference,
    sequel: Sequel,
    /// Of the whole path up to here.
    cost: u32,
    count: usize,
}

/// The mends of all paths.
#[derive(Default)]
pub struct Mends {
    all: Vec<Mend>,
    /// The cheapest path so far that had no others waiting beside it.
    pub best: Mended,
}

impl Mends {
    fn get(&self, path: Mended) -> Option<&Mend> {
        self.all.get((path.0 as usize).checked_sub(1)?)
    }

    /// The mends of a path, last first.
    fn of(&self, path: Mended) -> impl Iterator<Item = (Mended, &Mend)> {
        let entry = |path| Some((path, self.get(path)?));
        std::iter::successors(entry(path), move |(_, mend)| entry(mend.earlier))
    }

    #[inline]
    pub fn cost(&self, path: Mended) -> u32 {
        self.get(path).map_or(0, |mend| mend.cost)
    }

    pub fn count(&self, path: Mended) -> usize {
        self.get(path).map_or(0, |mend| mend.count)
    }

    /// `path` with one more mend.
    pub fn add(&mut self, path: Mended, difference: Difference, cost: u32, sequel: Sequel) -> Res<Mended> {
        if self.all.len() >= MAX_MENDS {
            return Interrupt::Budget.raise();
        }
        let refund = match sequel {
            Sequel::Revokes(stray) => {
                self.get(stray).map_or(0, |mend| mend.cost.saturating_sub(self.cost(mend.earlier)))
            }
            _ => 0,
        };
        let (cost, count) = ((self.cost(path) + cost).saturating_sub(refund), self.count(path) + 1);
        self.all.push(Mend { earlier: path, difference, sequel, cost, count });
        Ok(Mended(self.all.len() as u32))
    }

    pub fn last_failure(&mut self, path: Mended) -> Option<&mut Failure> {
        Some(&mut self.all.get_mut((path.0 as usize).checked_sub(1)?)?.difference.failure)
    }

    /// The mend that found missing what stands at `event`.
    pub fn missed(&self, path: Mended, event: u64) -> Option<(Mended, &Difference)> {
        let mut missed = self.of(path).filter(|(_, mend)| matches!(mend.sequel, Sequel::SeenAt(at) if at == event));
        missed.next().map(|(own, mend)| (own, &mend.difference))
    }

    fn is_revoked(&self, path: Mended, own: Mended) -> bool {
        self.of(path).any(|(_, mend)| matches!(mend.sequel, Sequel::Revokes(revoked) if revoked == own))
    }

    /// The nodes of this home that the path has passed over, each with its mend and its event.
    pub fn strays(&self, path: Mended, home: (u64, u64)) -> Vec<(Mended, DagId, u64)> {
        let strays = self.of(path).filter_map(|(own, mend)| match mend.sequel {
            Sequel::Stray(stray) if stray.home == home => Some((own, stray.list, mend.difference.noticed)),
            _ => None,
        });
        strays.filter(|stray| !self.is_revoked(path, stray.0)).collect()
    }

    /// The differences of the best path, in the order of the output.
    pub fn into_differences(self) -> Vec<Difference> {
        let kept = self.of(self.best).filter(|&(own, _)| !self.is_revoked(self.best, own));
        let mut differences: Vec<Difference> = kept
            .map(|(_, Mend { difference, .. })| Difference { failure: difference.failure.clone(), ..*difference })
            .collect();
        differences.reverse();
        differences.sort_by_key(|difference| difference.noticed);
        differences
    }
}
