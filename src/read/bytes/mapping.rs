//! Maps a stretch of a spool's file into memory.
//!
//! Only spools are mapped. A user's file may be truncated by another process, and touching the lost pages would
//! raise SIGBUS, so those are read. Mapped pages count as resident, hence the short stretches.

use std::fs::File;
use std::io;
use std::ops::Range;

use memmap2::{Mmap, MmapOptions};

const LONGEST: u64 = 4 << 20;

pub(super) struct Mapping {
    start: u64,
    bytes: Mmap,
}

impl Mapping {
    /// Maps the start of `written`, which must be a part of the file that is written already.
    pub fn new(spool: &File, written: Range<u64>) -> io::Result<Mapping> {
        let length = (written.end - written.start).min(LONGEST) as usize;
        // SAFETY: the file has no name by which to open it, and its spool only appends: these bytes never change.
        #[allow(unsafe_code)]
        let bytes = unsafe { MmapOptions::new().offset(written.start).len(length).populate().map(spool)? };
        Ok(Mapping { start: written.start, bytes })
    }

    /// The mapped bytes from this position of the file on.
    pub fn from(&self, position: u64) -> &[u8] {
        position.checked_sub(self.start).and_then(|skipped| self.bytes.get(skipped as usize..)).unwrap_or_default()
    }
}
