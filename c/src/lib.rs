//! Paretune for C and C++. `include/paretune.h` is generated from these files.
//!
//! Every function has one contract: a pointer is null, or points to memory of its type that
//! nothing else is using. An array holds as many entries as its state was made for.

#![no_std]
#![allow(non_camel_case_types, reason = "the names are C's")]
#![allow(clippy::missing_safety_doc, reason = "the one contract stands above")]

pub mod autotuner;
pub mod black_box;
pub mod codes;
pub mod command;
pub mod controller;
#[cfg(any(target_has_atomic = "ptr", target_arch = "arm"))]
pub mod halves;
pub mod pid;
pub mod profile;
mod runtime;
pub mod setup;
pub mod solver;
mod state;
