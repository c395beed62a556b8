//! The XSLT compiler, with the engine. The parts: rules, an input, an output, and perhaps a second stylesheet.
//!
//! The selector's bit 5 runs with `--all`. Bit 6 says that the rules have a root of their own. Bit 7 makes the second
//! stylesheet a stage; else it is only there to be imported, as `next.xsl`.
#![no_main]

use xvouch_fuzz::{assert_own_output_passes, compile, exercise, markup, options, split, stylesheet, write};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let (selector, [first, input, output, second]) = split(data);
    let first = if selector & 64 == 0 { &stylesheet(first) } else { first };
    let stages = [("rules.xsl", first), ("next.xsl", second)];
    write("next.xsl", second);
    let options = options(selector);
    let Some(rules) = compile(&stages[..1 + usize::from(selector >> 7)], &options) else { return };
    let own = exercise(&rules, "d.xml", [input, output], selector & 32 != 0, &options);
    // Unescaped text need not read back as what it was.
    assert_own_output_passes(own.filter(|_| memchr::memmem::find(data, b"disable-output-escaping").is_none()));
});

libfuzzer_sys::fuzz_mutator!(|data: &mut [u8], size: usize, max_size: usize, seed: u32| {
    let mutated = if seed.is_multiple_of(8) { None } else { markup::mutate(&data[..size], seed.into()) };
    match mutated.filter(|new| new.len() <= max_size) {
        Some(new) => {
            data[..new.len()].copy_from_slice(&new);
            new.len()
        }
        None => libfuzzer_sys::fuzzer_mutate(data, size, max_size),
    }
});
