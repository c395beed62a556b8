//! The account that a path keeps of the attributes of the output's element.

use std::hash::Hash;

use super::maps::{MapId, Maps};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Unseen,
    Wrong,
    Right,
    /// Right by settling a chosen value, and taken never to be replaced.
    Presumed,
}

const IS_OPEN: u32 = 1 << 31;

const ALLOWS_ANY: u32 = 1 << 30;

/// This many attributes fit in the bits, at two each.
const INLINE: usize = 15;

const RIGHT_BITS: u32 = 0x2AAA_AAAA;

/// How each attribute of the output's element stands on one path. It is open from the start tag to the first child.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Attributes {
    bits: u32,
    more: MapId,
}

impl Attributes {
    pub const CLOSED: Attributes = Attributes { bits: 0, more: MapId::EMPTY };

    pub const OPEN: Attributes = Attributes { bits: IS_OPEN, more: MapId::EMPTY };

    #[inline]
    pub fn are_open(self) -> bool {
        self.bits != 0
    }

    pub fn allow_any(&mut self) {
        self.bits |= if self.are_open() { ALLOWS_ANY } else { 0 };
    }

    #[inline(always)]
    pub fn status(self, index: usize, maps: &Maps) -> Status {
        let code =
            if index < INLINE { self.bits >> (2 * index) & 3 } else { maps.get(self.more, index as u32).unwrap_or(0) };
        [Status::Unseen, Status::Wrong, Status::Right, Status::Presumed][code as usize]
    }

    #[inline]
    pub fn with(self, index: usize, status: Status, maps: &mut Maps) -> Attributes {
        if index < INLINE {
            Attributes { bits: self.bits & !(3 << (2 * index)) | (status as u32) << (2 * index), ..self }
        } else {
            Attributes { more: maps.insert(self.more, index as u32, status as u32), ..self }
        }
    }

    #[inline]
    pub fn has_wrong(self) -> bool {
        self.bits & !(self.bits >> 1) & RIGHT_BITS >> 1 != 0
    }

    #[inline]
    pub fn are_all_right(self, count: usize) -> bool {
        count <= INLINE && (self.bits & RIGHT_BITS).count_ones() as usize == count
    }
}

impl Attributes {
    /// Whether the output may have attributes that the rules do not give.
    pub fn allows_any(self) -> bool {
        self.bits & ALLOWS_ANY != 0
    }
}
