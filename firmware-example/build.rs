//! Gives the linker the chosen board's memory map.

use std::path::PathBuf;
use std::{env, fs};

fn main() {
    let is_chosen =
        |board: &&str| env::var_os(format!("CARGO_FEATURE_{}", board.to_uppercase())).is_some();
    let boards: Vec<_> = ["m4", "m0", "nucleo", "embassy"].into_iter().filter(is_chosen).collect();
    let [board] = boards[..] else {
        panic!("choose one board: --features m4, m0, nucleo or embassy")
    };
    let board = if board == "embassy" { "nucleo" } else { board };
    let out = PathBuf::from(env::var_os("OUT_DIR").unwrap());
    fs::copy(format!("memory/{board}.x"), out.join("memory.x")).unwrap();
    println!("cargo::rerun-if-changed=memory");
    println!("cargo::rustc-link-search={}", out.display());
    println!("cargo::rustc-link-arg-bins=-Tlink.x");
    println!("cargo::rustc-link-arg-bins=-Tdefmt.x");
}
