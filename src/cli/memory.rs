//! Running out of memory.

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::Write;

/// The system's allocator, except that a lack of memory ends the program with one line, where Rust
/// would abort. Nothing is lost: each solve is stored when it ends.
pub struct EndWhenFull;

fn granted(block: *mut u8, bytes: usize) -> *mut u8 {
    if block.is_null() { out_of_memory(bytes) } else { block }
}

/// Allocates nothing, and runs no destructor that might.
#[cold]
fn out_of_memory(bytes: usize) -> ! {
    // The lock is kept to the end, so that of several threads only one reports.
    let mut stderr = std::io::stderr().lock();
    writeln!(
        stderr,
        "error: out of memory: the system refused a further {} MB; use a smaller file, or allow \
         frfit more memory",
        bytes.div_ceil(1_000_000)
    )
    .ok();
    signal_hook::low_level::exit(1)
}

#[allow(unsafe_code, reason = "only an allocator sees every request that the system refuses")]
// SAFETY: each method hands its arguments to `System` and returns its block unchanged; none unwinds.
unsafe impl GlobalAlloc for EndWhenFull {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the same contract.
        granted(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the same contract.
        granted(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller keeps the same contract, and the block is from `System`.
        granted(unsafe { System.realloc(block, layout, size) }, size.saturating_sub(layout.size()))
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller keeps the same contract, and the block is from `System`.
        unsafe { System.dealloc(block, layout) }
    }
}
