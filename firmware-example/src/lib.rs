//! What the firmware programs share.

#![no_std]

pub mod app;
#[cfg(feature = "emulated")]
pub mod emulator;
#[cfg(any(feature = "nucleo", feature = "embassy"))]
pub mod interlock;
#[cfg(feature = "nucleo")]
pub mod nucleo;
#[cfg(any(feature = "nucleo", feature = "embassy"))]
pub mod panel;
#[cfg(feature = "emulated")]
pub mod ram_flash;
#[cfg(feature = "emulated")]
pub mod scenario;
#[cfg(any(feature = "nucleo", feature = "embassy"))]
pub mod wiring;
