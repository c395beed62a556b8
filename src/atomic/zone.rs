//! The time zone of dates that have none.

use std::cell::Cell;

/// Zones lie within fourteen hours of UTC.
pub(super) const WIDEST_ZONE: i16 = 14 * 60;

/// Every zone, the likelier ones first.
pub fn zones() -> Vec<i16> {
    let mut zones = Vec::from_iter(-WIDEST_ZONE..=WIDEST_ZONE);
    zones.sort_by_key(|zone| (zone % 60 != 0, zone % 15 != 0, zone.abs()));
    zones
}

/// The zone that a run takes as implicit, and whether any result would have been different in another.
#[derive(Debug, Default)]
pub struct ImplicitZone {
    minutes: i16,
    was_read: Cell<bool>,
    /// Whether a hash key was made of a date without a zone, and of one with a zone.
    keyed: Cell<[bool; 2]>,
}

impl ImplicitZone {
    /// `minutes` east of UTC.
    pub fn new(minutes: i16) -> ImplicitZone {
        ImplicitZone { minutes, ..ImplicitZone::default() }
    }

    /// The zone in minutes, for a result that depends on it.
    pub fn read(&self) -> i16 {
        self.was_read.set(true);
        self.minutes
    }

    /// The zone to make a hash key with. Keys depend on the implicit one only once both kinds of date have had one.
    pub(super) fn for_key(&self, own: Option<i16>) -> i16 {
        let mut keyed = self.keyed.get();
        keyed[usize::from(own.is_some())] = true;
        self.keyed.set(keyed);
        own.unwrap_or(self.minutes)
    }

    /// If not, every result so far holds in every zone.
    pub fn has_mattered(&self) -> bool {
        self.was_read.get() || self.keyed.get() == [true; 2]
    }
}
