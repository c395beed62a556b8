//! The readers of logs and of JSON reports. The parts: flags of `xvouch audit`, one a line, and a log.
#![no_main]

use std::sync::LazyLock;

use xvouch::fuzzing::Audit;
use xvouch_fuzz::{options, split, write};

/// The selector picks one. `seed.py` has the same list. A report is read as `xvouch report` reads it.
const EXTENSIONS: [&str; 11] = ["jsonl", "csv", "tsv", "xml", "har", "log", "gz", "report", "json", "sql", "svclog"];

static AUDIT: LazyLock<Audit> =
    LazyLock::new(|| Audit::new(write("label.xsl", include_str!("../../samples/logs/label.xsl")), options(0)));

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let (selector, [flags, log]) = split(data);
    let extension = EXTENSIONS[usize::from(selector) % EXTENSIONS.len()];
    let flags = String::from_utf8_lossy(flags);
    AUDIT.read(write(&format!("log.{extension}"), log), &flags.lines().collect::<Vec<_>>(), extension == "report");
});
