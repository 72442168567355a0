//! The frame of an image that is linked and measured, never run.
//!
//! The panic handler calls a function that exists nowhere, so an image with any panic path fails to
//! link. There is no global allocator either, so one that allocates fails too.

#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    unsafe extern "C" {
        safe fn this_image_contains_a_panic_path() -> !;
    }
    this_image_contains_a_panic_path()
}

/// A value that the optimizer knows nothing about.
pub fn unknown<T>() -> T {
    // SAFETY: the image never runs.
    unsafe { core::hint::black_box(core::ptr::dangling::<T>()).read() }
}
