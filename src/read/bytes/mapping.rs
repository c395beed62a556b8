//! Maps a stretch of a spool's file into memory, so that a replay needs no copy.
//!
//! Only spools are mapped. A user's file may be truncated by another process, and touching the lost pages would
//! raise SIGBUS; reading it instead costs under a tenth of the time that parsing takes. Mapped pages count as
//! resident, hence the short stretches.

use std::fs::File;
use std::ops::Range;

use memmap2::{Mmap, MmapOptions};

const LONGEST: u64 = 4 << 20;

pub(super) struct Mapping {
    bytes: Mmap,
    consumed: usize,
}

impl Mapping {
    /// Maps `least` bytes or more at the start of `written`, a part of the file that is written already.
    pub fn new(spool: &File, written: Range<u64>, least: usize) -> Option<Mapping> {
        let length = Some((written.end - written.start).min(LONGEST) as usize).filter(|&length| length >= least)?;
        // SAFETY: the file has no name by which to open it, and its spool only appends: these bytes never change.
        #[allow(unsafe_code)]
        let bytes = unsafe { MmapOptions::new().offset(written.start).len(length).populate().map(spool) };
        Some(Mapping { bytes: bytes.ok()?, consumed: 0 })
    }

    pub fn rest(&self) -> &[u8] {
        &self.bytes[self.consumed..]
    }

    pub fn consume(&mut self, count: usize) {
        self.consumed += count;
    }
}
