//! The report for people.

use std::io::{self, Write};

use anstyle::{AnsiColor, Style};

use super::groups::Groups;
use super::summary::counted;
use super::{Entry, Form, Summary, render, visible};
use crate::verdict::{Stats, Verdict};

const GOOD: Style = AnsiColor::Green.on_default().bold();
const BAD: Style = AnsiColor::Red.on_default().bold();
const BOLD: Style = Style::new().bold();

pub fn write_verdict(out: &mut dyn Write, verdict: &Verdict) -> io::Result<()> {
    match verdict.diagnostic() {
        None => writeln!(out, "{GOOD}accepted{GOOD:#}"),
        Some(why) => writeln!(out, "{}", render(verdict.name(), why)),
    }
}

/// Many pairs: each cause once, with its count and its first example.
#[derive(Default)]
pub struct Grouped(Groups);

impl Form for Grouped {
    fn add(&mut self, _: &mut dyn Write, entry: &Entry) -> io::Result<()> {
        self.0.add(entry);
        Ok(())
    }

    fn finish(&mut self, out: &mut dyn Write, summary: &Summary) -> io::Result<()> {
        for (cause, group) in self.0.largest_first() {
            let Some((first, others)) = group.labels.split_first() else { continue };
            let rule = cause.rule.as_ref().map(|rule| format!(" at {}", visible(rule))).unwrap_or_default();
            let count = match cause.verdict {
                "error" => counted(group.count, "error"),
                verdict => format!("{} {verdict}", group.count),
            };
            let lead = if others.is_empty() { "in" } else { "first in" };
            writeln!(out, "{BOLD}{count}: {}{rule}{BOLD:#}, {lead} {}", cause.kind.id(), visible(first))?;
            writeln!(out, "{}", render(cause.verdict, &group.first))?;
            for label in others {
                writeln!(out, "also in {}", visible(label))?;
            }
            let unnamed = group.count - group.labels.len() as u64;
            if unnamed > 0 {
                writeln!(out, "and in {unnamed} more; --format json lists them all")?;
            }
            writeln!(out)?;
        }
        write_summary(out, summary)
    }
}

/// The coverage, if it was asked for, and the totals.
pub fn write_summary(out: &mut dyn Write, summary: &Summary) -> io::Result<()> {
    if let Some(coverage) = &summary.coverage {
        for branch in &coverage.unused {
            writeln!(out, "unused: {}", visible(branch))?;
        }
        writeln!(out, "{coverage}")?;
    }
    let clean = summary.totals.accepted == summary.totals.all() && summary.stopped.is_none();
    let style = if clean { GOOD } else { BAD };
    writeln!(out, "{style}{summary}{style:#}")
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
