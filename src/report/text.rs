//! The report for people.

use std::io::{self, Write};

use anstyle::{AnsiColor, Style};

use super::render;
use crate::verdict::{Stats, Verdict};

const GOOD: Style = AnsiColor::Green.on_default().bold();

pub fn write_verdict(out: &mut dyn Write, verdict: &Verdict) -> io::Result<()> {
    match verdict.diagnostic() {
        None => writeln!(out, "{GOOD}accepted{GOOD:#}"),
        Some(why) => writeln!(out, "{}", render(verdict.name(), why)),
    }
}

/// What one check cost, a figure a line.
pub fn write_stats(out: &mut dyn Write, stats: &Stats) -> io::Result<()> {
    let counts = [
        ("input nodes", stats.input_nodes),
        ("output nodes", stats.output_nodes),
        ("dag nodes", stats.dag_nodes),
        ("table entries", stats.table_entries),
        ("steps", stats.steps),
    ];
    for (name, count) in counts {
        writeln!(out, "{name:<16}{count:>12}")?;
    }
    writeln!(out, "{:<16}{:>12}", "streamed", if stats.streamed { "yes" } else { "no" })?;
    for (phase, time) in &stats.phases {
        writeln!(out, "{phase:<16}{:>10.3} s", time.as_secs_f64())?;
    }
    Ok(())
}
