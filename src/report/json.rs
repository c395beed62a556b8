//! The report for programs: one object a line.

use std::io::{self, Write};

use serde::Serialize;
use serde_json::json;

use super::visible::is_active;
use crate::verdict::{Location, Outcome};

pub fn write_outcome(out: &mut dyn Write, outcome: &Outcome, stats: bool) -> io::Result<()> {
    let place = |at: &Location| json!({"file": at.file, "path": at.path, "line": at.line, "column": at.column});
    let mut line = json!({"verdict": outcome.verdict.name()});
    if let Some(why) = outcome.verdict.diagnostic() {
        line["kind"] = json!(why.kind.id());
        line["message"] = json!(why.message);
        line["expected"] = json!(why.expected);
        line["found"] = json!(why.found);
        line["help"] = json!(why.help);
        for (name, at) in [("output", &why.output), ("input", &why.input), ("rule", &why.rule), ("chosen", &why.chosen)]
        {
            if let Some(at) = at {
                line[name] = place(at);
            }
        }
    }
    if !outcome.messages.is_empty() {
        line["messages"] = json!(outcome.messages);
    }
    if stats {
        let stats = &outcome.stats;
        line["stats"] = json!({
            "input_nodes": stats.input_nodes, "output_nodes": stats.output_nodes, "dag_nodes": stats.dag_nodes,
            "table_entries": stats.table_entries, "steps": stats.steps, "streamed": stats.streamed,
        });
    }
    write_json(out, &line)?;
    writeln!(out)
}

/// Compact JSON in which no character can act on a terminal.
pub fn write_json(out: &mut dyn Write, value: &impl Serialize) -> io::Result<()> {
    Ok(value.serialize(&mut serde_json::Serializer::with_formatter(out, Inert))?)
}

/// Escapes the active characters that JSON would allow as they are.
struct Inert;

impl serde_json::ser::Formatter for Inert {
    fn write_string_fragment<W: ?Sized + Write>(&mut self, out: &mut W, text: &str) -> io::Result<()> {
        let mut written = 0;
        for (at, c) in text.char_indices().filter(|&(_, c)| is_active(c)) {
            write!(out, "{}\\u{:04x}", &text[written..at], c as u32)?;
            written = at + c.len_utf8();
        }
        out.write_all(&text.as_bytes()[written..])
    }
}
