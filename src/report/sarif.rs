//! SARIF 2.1.0, with what GitHub code scanning needs: relative paths, regions, stable rule ids and fingerprints.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::{Component, Path};

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Value, json};

use super::kinds::{KINDS, meaning};
use super::{Entry, Form, INLINE_INPUT, INLINE_OUTPUT, STDIN, Summary, visible, write_json};
use crate::verdict::{Diagnostic, Kind, Location, Verdict};

/// GitHub refuses a run with more results.
const MAX_RESULTS: u64 = 25_000;
const ESCAPED_IN_URI: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');

#[derive(Default)]
pub struct Sarif {
    failures: u64,
    /// How often each fingerprint came, since equal ones would be shown as one alert.
    seen: BTreeMap<u64, u32>,
    /// The first fault that kept xvouch from its work, as opposed to one that it found in a pair.
    fault: Option<String>,
}

impl Sarif {
    fn add_result(&mut self, out: &mut dyn Write, entry: &Entry, why: &Diagnostic, level: &str) -> io::Result<()> {
        self.failures += 1;
        if self.failures > MAX_RESULTS {
            return Ok(());
        }
        let fingerprint = fingerprint(entry, why);
        let repeat = self.seen.entry(fingerprint).or_default();
        *repeat += 1;
        let related = [(&why.chosen, "the chosen value"), (&why.input, "the input node"), (&why.rule, "the rule")];
        let related = related.into_iter().enumerate().filter_map(|(id, (at, text))| {
            Some(json!({"id": id, "physicalLocation": in_file(at.as_ref()?)?, "message": {"text": text}}))
        });
        let result = json!({
            "ruleId": why.kind.id(),
            "level": level,
            "message": {"text": message(entry, why)},
            "locations": [{"physicalLocation": main_place(entry, why)}],
            "relatedLocations": related.collect::<Vec<_>>(),
            "partialFingerprints": {"primaryLocationLineHash": format!("{fingerprint:016x}:{repeat}")},
        });
        out.write_all(if self.failures == 1 { b"\n" } else { b",\n" })?;
        write_json(out, &result)
    }
}

impl Form for Sarif {
    fn start(&mut self, out: &mut dyn Write) -> io::Result<()> {
        let driver = json!({
            "name": "xvouch",
            "semanticVersion": env!("CARGO_PKG_VERSION"),
            "rules": KINDS.iter().copied().map(rule).collect::<Vec<_>>(),
        });
        write!(out, r#"{{"$schema":"https://json.schemastore.org/sarif-2.1.0.json","version":"2.1.0","runs":["#)?;
        write!(out, r#"{{"tool":{{"driver":{driver}}},"columnKind":"unicodeCodePoints","results":["#)
    }

    fn add(&mut self, out: &mut dyn Write, entry: &Entry) -> io::Result<()> {
        let verdict = &entry.outcome.verdict;
        let Some(why) = verdict.diagnostic() else { return Ok(()) };
        let is_own = [Kind::Usage, Kind::FaultyRules, Kind::Unreadable, Kind::Internal].contains(&why.kind);
        if self.fault.is_none() && matches!(verdict, Verdict::Error(_)) && (is_own || entry.id.is_none()) {
            self.fault = Some(message(entry, why));
        }
        let level = if matches!(verdict, Verdict::Undecided(_)) { "warning" } else { "error" };
        std::iter::once(why).chain(&why.further).try_for_each(|why| self.add_result(out, entry, why, level))
    }

    fn finish(&mut self, out: &mut dyn Write, summary: &Summary) -> io::Result<()> {
        let mut notes = vec![json!({"level": "note", "message": {"text": summary.to_string()}})];
        if self.failures > MAX_RESULTS {
            let text = format!("only the first {MAX_RESULTS} of {} results are listed", self.failures);
            notes.push(json!({"level": "warning", "message": {"text": text}}));
        }
        let fault = self.fault.take().or(summary.is_partial.then(|| "a log was not read to its end".to_owned()));
        let is_successful = fault.is_none() && summary.stopped.is_none();
        notes.extend(fault.map(|text| json!({"level": "error", "message": {"text": text}})));
        let run = json!({"executionSuccessful": is_successful, "toolExecutionNotifications": notes});
        writeln!(out, "\n],\"invocations\":[{run}]}}]}}")
    }
}

fn rule(kind: Kind) -> Value {
    let sentence = format!("{}.", meaning(kind));
    json!({
        "id": kind.id(),
        "shortDescription": {"text": meaning(kind)},
        "fullDescription": {"text": sentence},
        "help": {"text": format!("{sentence} Run `xvouch check` on the pair to see the place, the input and the rule.")},
    })
}

fn message(entry: &Entry, why: &Diagnostic) -> String {
    let mut parts = vec![entry.id.as_ref().map_or(why.message.clone(), |id| format!("{id}: {}", why.message))];
    parts.extend(why.primary().filter(|at| !at.path.is_empty()).map(|at| format!("at: {}", at.path)));
    parts.extend((!why.expected.is_empty()).then(|| format!("expected: {}", why.expected.join(" or "))));
    parts.extend(why.found.as_ref().map(|found| format!("found: {found}")));
    parts.extend(why.help.as_ref().map(|help| format!("help: {help}")));
    let text = parts.iter().map(|part| visible(part)).collect::<Vec<_>>().join("\n");
    // SARIF would read `[a](b)` as a link, and `{0}` as a placeholder.
    text.replace("](", r"\](").replace('{', "{{").replace('}', "}}")
}

/// A document inside a log is no file, so its record stands in for it.
fn main_place(entry: &Entry, why: &Diagnostic) -> Value {
    let record = entry.record.as_ref().filter(|at| &*at.file != STDIN);
    (why.output.as_ref().and_then(in_file))
        .or_else(|| record.map(|at| physical(&at.file, at.line, 1, 1)))
        .or_else(|| why.rule.as_ref().and_then(in_file))
        .or_else(|| why.input.as_ref().and_then(in_file))
        .unwrap_or_else(|| physical(entry.id.as_deref().unwrap_or(STDIN), 1, 1, 1))
}

fn in_file(at: &Location) -> Option<Value> {
    let marked = at.snippet.get(at.mark.clone()).and_then(|marked| marked.lines().next()).unwrap_or_default();
    let is_file = ![INLINE_INPUT, INLINE_OUTPUT, STDIN].contains(&at.file.as_str());
    is_file.then(|| physical(&at.file, at.line, at.column, marked.chars().count() as u64))
}

fn physical(file: &str, line: u64, column: u64, width: u64) -> Value {
    let (line, column) = (line.max(1), column.max(1));
    let end = column.saturating_add(width.max(1));
    json!({
        "artifactLocation": {"uri": uri(file)},
        "region": {"startLine": line, "startColumn": column, "endLine": line, "endColumn": end},
    })
}

/// Relative to the working folder wherever the file lies beneath it.
fn uri(file: &str) -> String {
    let path = Path::new(file);
    let path = std::env::current_dir().ok().and_then(|folder| path.strip_prefix(folder).ok()).unwrap_or(path);
    let mut steps: Vec<String> = Vec::new();
    for step in path.components() {
        match step {
            Component::RootDir | Component::CurDir => {}
            Component::ParentDir if steps.last().is_some_and(|last| last != "..") => drop(steps.pop()),
            _ => steps.push(utf8_percent_encode(&step.as_os_str().to_string_lossy(), ESCAPED_IN_URI).to_string()),
        }
    }
    format!("{}{}", if path.is_absolute() { "file:///" } else { "" }, steps.join("/"))
}

/// FNV-1a, which is the same everywhere, over what stays when lines move.
fn fingerprint(entry: &Entry, why: &Diagnostic) -> u64 {
    let path = why.primary().map_or("", |at| &at.path);
    let parts = [why.kind.id(), entry.id.as_deref().unwrap_or_default(), path];
    let bytes = parts.into_iter().flat_map(|part| part.bytes().chain([0]));
    bytes.fold(0xcbf2_9ce4_8422_2325, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3))
}
