//! Rust values inside the caller's opaque structs, and the other pointers that C passes.

use core::mem::MaybeUninit;

use crate::codes::{PARETUNE_BAD_STATE, PARETUNE_NULL_POINTER, PARETUNE_OK, paretune_status};

pub type Outcome<T = ()> = Result<T, paretune_status>;

#[repr(C)]
struct Tagged<T> {
    tag: u32,
    value: T,
}

/// An opaque struct, which holds its `Value` behind a tag once it is initialized.
pub trait State: Sized {
    type Value;
    const TAG: u32;
}

fn tagged<S: State>(state: *mut S) -> Outcome<*mut Tagged<S::Value>> {
    const {
        assert!(size_of::<Tagged<S::Value>>() <= size_of::<S>());
        assert!(align_of::<Tagged<S::Value>>() <= align_of::<S>());
    }
    match state {
        _ if state.is_null() => Err(PARETUNE_NULL_POINTER),
        _ if !state.is_aligned() => Err(PARETUNE_BAD_STATE),
        _ => Ok(state.cast()),
    }
}

/// Whether `state` could be initialized.
#[cfg(any(target_has_atomic = "ptr", target_arch = "arm"))]
pub fn check<S: State>(state: *mut S) -> Outcome {
    tagged(state).map(drop)
}

/// A closure makes the value, so that a small one can be built in place.
#[inline(always)]
pub unsafe fn initialize<'a, S: State>(
    state: *mut S,
    make: impl FnOnce() -> S::Value,
) -> Outcome<&'a mut S::Value> {
    unsafe { initialize_in(state, |place| place.write(make())) }
}

/// `build` must fill the place that it is given, and return it.
#[inline(always)]
pub unsafe fn initialize_in<'a, S: State>(
    state: *mut S,
    build: impl FnOnce(&'a mut MaybeUninit<S::Value>) -> &'a mut S::Value,
) -> Outcome<&'a mut S::Value> {
    let state = tagged(state)?;
    // SAFETY: it is aligned and large enough, and the caller's to write.
    unsafe {
        let value = build(&mut *(&raw mut (*state).value).cast());
        (*state).tag = S::TAG;
        Ok(value)
    }
}

pub unsafe fn open<'a, S: State>(state: *mut S) -> Outcome<&'a mut S::Value> {
    let state = tagged(state)?;
    // SAFETY: only `initialize` writes the tag. The read is volatile, since the memory may never have been written.
    unsafe {
        if (&raw const (*state).tag).read_volatile() == S::TAG {
            Ok(&mut (*state).value)
        } else {
            Err(PARETUNE_BAD_STATE)
        }
    }
}

/// Makes `open` refuse it from now on, without touching its value. Every init function begins
/// with this, so that a refusal cannot leave the old value at work.
pub unsafe fn close<S: State>(state: *mut S) {
    if let Ok(state) = tagged(state) {
        // SAFETY: as for `initialize`.
        unsafe { (*state).tag = 0 }
    }
}

pub unsafe fn read<T: Copy>(source: *const T) -> Outcome<T> {
    // SAFETY: the caller's to read.
    if source.is_null() { Err(PARETUNE_NULL_POINTER) } else { Ok(unsafe { source.read() }) }
}

pub unsafe fn write<T>(target: *mut T, value: T) -> Outcome {
    if target.is_null() {
        return Err(PARETUNE_NULL_POINTER);
    }
    // SAFETY: the caller's to write.
    unsafe { target.write(value) };
    Ok(())
}

/// The caller's `count` entries, then `padding`.
pub unsafe fn read_padded<T: Copy, const N: usize>(
    source: *const T,
    count: usize,
    padding: T,
) -> Outcome<[T; N]> {
    let mut entries = [padding; N];
    for (index, entry) in entries.iter_mut().enumerate().take(count) {
        // SAFETY: a null pointer fails at the first entry.
        *entry = unsafe { read(source.wrapping_add(index)) }?;
    }
    Ok(entries)
}

pub unsafe fn write_first<T: Copy>(target: *mut T, count: usize, entries: &[T]) -> Outcome {
    // SAFETY: a null pointer fails at the first entry.
    entries
        .iter()
        .take(count)
        .enumerate()
        .try_for_each(|(index, entry)| unsafe { write(target.wrapping_add(index), *entry) })
}

/// Lets a function's body use `?`.
#[inline(always)]
pub fn status(body: impl FnOnce() -> Outcome) -> paretune_status {
    body().err().unwrap_or(PARETUNE_OK)
}
