//! Seeded property tests that judge xvouch by naive oracles, which share no code with it.
//!
//! `XVOUCH_CASES` sets how many cases each test draws, and `XVOUCH_SEED` the first seed. A failure prints its seed and
//! the files of its case.

mod campaign;
mod choice;
mod differences;
mod forest;
mod paper;
mod product;
mod projection;
mod random;
mod regressions;
mod samples;
mod sequences;
mod streaming;
