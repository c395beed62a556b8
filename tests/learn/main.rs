//! `xvouch learn`: programs of many styles and random ones, each judged on fresh pairs; and the command itself.

mod command;
mod mappings;
mod programs;
#[path = "../oracles/random.rs"]
#[allow(dead_code)]
mod random;
#[path = "../commands/support.rs"]
#[allow(dead_code)]
mod support;
mod trial;
