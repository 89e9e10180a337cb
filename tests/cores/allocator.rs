//! An allocator that counts what each thread asks for.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

/// Bytes that some work asked for.
#[derive(Clone, Copy, Debug)]
pub struct Usage {
    /// Those it still holds, less those it freed.
    pub kept: isize,
    /// The most that it held at one time.
    pub peak: isize,
    /// All new blocks, and the growth of old ones.
    pub allocated: usize,
}

const NOTHING: Usage = Usage { kept: 0, peak: 0, allocated: 0 };

thread_local!(static USAGE: Cell<Usage> = const { Cell::new(NOTHING) });

/// Calls must not be nested.
pub fn measure<T>(work: impl FnOnce() -> T) -> (T, Usage) {
    USAGE.set(NOTHING);
    (work(), USAGE.get())
}

fn record(change: isize) {
    let Usage { kept, peak, allocated } = USAGE.get();
    let kept = kept + change;
    USAGE.set(Usage { kept, peak: peak.max(kept), allocated: allocated + change.max(0) as usize });
}

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: every call is passed on to the system allocator as it is.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        record(layout.size() as isize);
        // SAFETY: the caller's promises.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        record(-(layout.size() as isize));
        // SAFETY: the caller's promises.
        unsafe { System.dealloc(block, layout) }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // Beyond the alignment of `malloc`, the system allocator makes a new block and copies the old one.
        if layout.align() > 16 {
            record(size as isize);
            record(-(layout.size() as isize));
        } else {
            record(size as isize - layout.size() as isize);
        }
        // SAFETY: the caller's promises.
        unsafe { System.realloc(block, layout, size) }
    }
}
