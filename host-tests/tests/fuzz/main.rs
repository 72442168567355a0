//! Seeded fuzzing. `FUZZ_CASES` sets the number of cases; a failure names its seed.
//! Overflow checks are on, and every loop here has a bound that a hang would break.

mod ask_tell;
mod black_box;
mod record;
mod tuner;
