//! Paths through the output, and what every room of the search needs in order to work with them.
//!
//! A path is small and `Copy`. All that is large, such as what it knows of chosen values, is kept once in a store, and
//! the path holds ids. So equal paths compare equal at once, and a matcher merges them after each choice.

mod attributes;
mod context;
mod failures;
mod known;
mod maps;
mod matcher;
mod mends;
mod place;
mod width;
mod window;

use std::hash::{Hash, Hasher};
use std::num::NonZeroU32;

use smallvec::SmallVec;

pub use attributes::{Attributes, Status};
pub use context::{Context, Mode, OFF_CHAIN, Within, holds_raw_text};
pub use failures::{Failures, UNSETTLED, catching, clashing};
pub use known::{Bound, Key, Known, KnownId, Losses, Store, Stretch, viewed, viewing};
pub use maps::MapId;
use maps::Maps;
pub use matcher::{Branching, Matcher, branch, merge};
use mends::Mended;
pub use mends::{Mends, Sequel, Stray};
pub use place::{Place, Run, after_tag, neighbour_of};
pub use width::{Width, probe_at, width_of, width_of_round};
pub use window::Window;

use super::Machine;
use crate::engine::failure::Position;
use crate::transducer::Site;
use crate::tree::DagId;
use crate::xpath::{Fragment, Res};

/// What a path has picked up that makes no difference to where it can go. Paths that differ only in this are one.
#[derive(Clone, Copy, Debug, Default)]
pub struct Notes {
    /// The branches of the rules that it used.
    pub used: MapId,
    /// The site, plus one, at which it took something on trust. Such a path can show no membership.
    pub doubt: Option<NonZeroU32>,
    /// The differences that it has passed, in a run that looks for them.
    pub mended: Mended,
}

impl Notes {
    /// These, and those of the path's next stretch.
    #[inline]
    pub fn then(self, later: Notes, maps: &mut Maps) -> Notes {
        Notes { used: maps.union(self.used, later.used), doubt: self.doubt.or(later.doubt), ..self }
    }
}

impl PartialEq for Notes {
    fn eq(&self, _: &Notes) -> bool {
        true
    }
}

impl Eq for Notes {}

impl Hash for Notes {
    fn hash<H: Hasher>(&self, _: &mut H) {}
}

/// One way in which the rules so far can have given the output so far.
///
/// Two paths are equal if they can go on in the same ways, so [`Notes`] take no part in the comparison.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Path {
    pub place: Place,
    pub bound: Bound,
    pub attributes: Attributes,
    /// The last thing given was an atomic value, so a space comes before the next one.
    pub after_atomic: bool,
    pub notes: Notes,
}

pub type Paths = SmallVec<[Path; 2]>;

impl Path {
    pub fn at(list: DagId) -> Path {
        Path {
            place: Place::before(list),
            bound: Bound::default(),
            attributes: Attributes::CLOSED,
            after_atomic: false,
            notes: Notes::default(),
        }
    }

    /// The same choices, at another place with no attributes pending.
    pub fn moved(self, place: Place) -> Path {
        Path { place, attributes: Attributes::CLOSED, ..self }
    }

    /// This path's place, with the choices that `other` made elsewhere.
    pub fn with_choices_of(self, other: &Path) -> Path {
        Path { bound: other.bound, notes: other.notes, ..self }
    }

    /// Whether the path has asked nothing of any value since `start`, and takes nothing on trust.
    pub fn is_free_since(&self, start: &Path) -> bool {
        self.bound == start.bound && self.notes.doubt.is_none()
    }

    pub fn doubted(mut self, site: Site) -> Path {
        self.notes.doubt = self.notes.doubt.or(NonZeroU32::new(site + 1));
        self
    }

    /// `path`, knowing one thing more.
    pub fn learn(self, machine: &mut Machine<'_>, key: Key, known: Known, at: Position) -> Res<Path> {
        let bytes = if let Known::Text(text) | Known::Value(Fragment::Text(text)) = &known { text.len() } else { 0 };
        let store = &mut machine.search.store;
        let (size, known) = (store.maps.size(), store.intern(known, at));
        let bound = store.set(self.bound, key, Some(known));
        // What is learnt stays in memory.
        let grown = store.maps.size() - size;
        machine.world.spend(8 + 4 * grown + bytes / 8).map(|()| Path { bound, ..self })
    }

    pub fn cost<'r>(&self, machine: &Machine<'r>) -> u32 {
        machine.search.mends.cost(self.notes.mended)
    }
}
