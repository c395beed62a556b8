//! The reader of terms. The parts: an input and an output, for rules that copy small trees.
#![no_main]

use std::sync::LazyLock;

use xvouch::Rules;
use xvouch::fuzzing::Syntax;
use xvouch_fuzz::{check, compile, options, read_both_ways, split};

const COPY: &[u8] = b"<q, f(x1, x2)> -> f(<q, x1>, <q, x2>); <q, s(x1)> -> s(<q, x1>); <q, e> -> e; <q, z> -> z | e;";

static RULES: LazyLock<Rules> =
    LazyLock::new(|| compile(&[("copy.mtt", COPY)], &options(0)).expect("the rules are sound"));

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let (selector, [input, output]) = split(data);
    read_both_ways(input, Syntax::Term, None, usize::from(selector & 31) + 1);
    check(&RULES, "d.term", input, output, &options(0));
});
