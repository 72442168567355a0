//! What compiled Rust expects around it. `build` keeps all of it out of the program's sight.

/// It calls a function that exists nowhere, so a library with any panic path fails its checks.
#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    unsafe extern "C" {
        safe fn this_library_contains_a_panic_path() -> !;
    }
    this_library_contains_a_panic_path()
}

/// Not every C library for Arm has the ABI's helpers that fill memory, but all have `memset`.
#[cfg(target_arch = "arm")]
mod filling {
    unsafe extern "C" {
        /// `build` renames it. Under its own name, the compiler would call the helpers for it.
        fn renamed_to_memset(start: *mut u8, byte: i32, count: usize) -> *mut u8;
    }

    macro_rules! helpers {
        ($($clear:ident $fill:ident),*) => {$(
            #[unsafe(no_mangle)]
            unsafe extern "C" fn $clear(start: *mut u8, count: usize) {
                // SAFETY: the compiler passes memory that it may write.
                unsafe { renamed_to_memset(start, 0, count) };
            }

            #[unsafe(no_mangle)]
            unsafe extern "C" fn $fill(start: *mut u8, count: usize, byte: i32) {
                // SAFETY: likewise.
                unsafe { renamed_to_memset(start, byte, count) };
            }
        )*};
    }

    helpers!(__aeabi_memclr __aeabi_memset, __aeabi_memclr4 __aeabi_memset4, __aeabi_memclr8 __aeabi_memset8);
}
