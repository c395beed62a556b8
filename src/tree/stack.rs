//! Recursion that data drives: the stack grows on the heap, and keeps count of how far.

use std::cell::Cell;

/// More than any stretch of calls between two checks takes, in a debug build too.
const RED_ZONE: usize = 512 << 10;
const SEGMENT: usize = 16 << 20;

thread_local! {
    static SEGMENTS: Cell<usize> = const { Cell::new(0) };
}

/// Gives a segment back also when a panic passes.
struct Segment;

impl Drop for Segment {
    fn drop(&mut self) {
        SEGMENTS.set(SEGMENTS.get() - 1);
    }
}

/// Runs `work`, on a fresh stretch of stack if this one is nearly used up.
#[inline]
pub fn with_stack<R>(work: impl FnOnce() -> R) -> R {
    if stacker::remaining_stack().is_some_and(|left| left >= RED_ZONE) { work() } else { on_new_segment(work) }
}

#[cold]
#[inline(never)]
fn on_new_segment<R>(work: impl FnOnce() -> R) -> R {
    SEGMENTS.set(SEGMENTS.get() + 1);
    let _segment = Segment;
    stacker::grow(SEGMENT, work)
}

/// The bytes by which this thread's stack has grown.
#[inline]
pub fn stack_in_use() -> usize {
    SEGMENTS.get() * SEGMENT
}
