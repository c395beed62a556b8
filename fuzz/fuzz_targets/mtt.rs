//! The paper's notation, with the engine. The parts: rules, an input, an output, and perhaps a second stage.
#![no_main]

use xvouch_fuzz::{assert_own_output_passes, compile, exercise, options, split};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let (selector, [first, input, output, second]) = split(data);
    let stages = [("rules.mtt", first), ("next.mtt", second)];
    let options = options(0);
    let Some(rules) = compile(&stages[..if second.is_empty() { 1 } else { 2 }], &options) else { return };
    let name = if input.starts_with(b"<") { "d.xml" } else { "d.term" };
    let own = exercise(&rules, name, [input, output], selector & 32 != 0, &options);
    assert_own_output_passes(own.filter(|_| name == "d.term"));
});
