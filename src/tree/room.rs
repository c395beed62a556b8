//! Takes memory at once for what a large document mostly comes to. Room that stays unused is never touched, and costs
//! nothing; a list that grows is copied, and for a while held twice. If the room is refused, lists just grow.

/// A smaller document gets no room beforehand, and none gets more than one of the second size.
const LEAST_BYTES: u64 = 1 << 20;
const MOST_BYTES: u64 = 1 << 30;

/// From this size on, it matters little that a huge page may stay half empty.
const HUGE_BYTES: usize = 32 << 20;

#[derive(Clone, Copy)]
pub struct Room {
    document_bytes: usize,
}

impl Room {
    pub fn for_document(bytes: Option<u64>) -> Option<Room> {
        bytes.filter(|&bytes| bytes >= LEAST_BYTES).map(|bytes| Room { document_bytes: bytes.min(MOST_BYTES) as usize })
    }

    /// For an item to each `spacing` bytes of the document.
    pub(super) fn take<T>(self, list: &mut Vec<T>, spacing: usize) {
        if list.try_reserve(self.document_bytes / spacing).is_ok() && self.document_bytes >= HUGE_BYTES {
            ask_for_huge_pages(list.as_ptr().cast(), list.capacity() * size_of::<T>());
        }
    }

    pub(super) fn take_for_text(self, text: &mut String) {
        if text.try_reserve(self.document_bytes).is_ok() && self.document_bytes >= HUGE_BYTES {
            ask_for_huge_pages(text.as_ptr(), text.capacity());
        }
    }
}

/// A large pair that is held whole otherwise takes a page fault for each 4 KB, and misses the TLB as it searches.
#[cfg(target_os = "linux")]
fn ask_for_huge_pages(start: *const u8, bytes: usize) {
    const PAGE_BYTES: usize = 2 << 20;
    let before = start.addr().next_multiple_of(PAGE_BYTES) - start.addr();
    let length = bytes.saturating_sub(before) / PAGE_BYTES * PAGE_BYTES;
    // SAFETY: this advice changes neither what the memory holds nor who may use it. If it is refused, nothing happens.
    #[allow(unsafe_code)]
    let _ = unsafe { libc::madvise(start.wrapping_add(before).cast_mut().cast(), length, libc::MADV_HUGEPAGE) };
}

#[cfg(not(target_os = "linux"))]
fn ask_for_huge_pages(_: *const u8, _: usize) {}
