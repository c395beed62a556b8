//! The report for programs: one object a line. It can be read back, to merge results or change their format.

use std::collections::BTreeMap;
use std::io::{self, Write};

use serde::{Deserialize, Serialize};

use super::diagnostic::split_snippet;
use super::kinds::KINDS;
use super::visible::is_active;
use super::{Entry, Form, RecordPlace};
use crate::processor::Processor;
use crate::verdict::{Diagnostic, Location, Outcome, Stats, Verdict};

pub struct Lines {
    pub stats: bool,
}

impl Form for Lines {
    fn add(&mut self, out: &mut dyn Write, entry: &Entry) -> io::Result<()> {
        let cost = self.stats.then(|| Cost::from(&entry.outcome.stats));
        write_json(out, &Line { stats: cost, ..Line::from(entry) })?;
        out.write_all(b"\n")
    }
}

/// One line, as `schemas/report.schema.json` describes it.
#[derive(Default, Serialize, Deserialize)]
pub struct Line {
    #[serde(skip_serializing_if = "Option::is_none")]
    id: Option<String>,
    verdict: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    processor: Option<String>,
    #[serde(flatten)]
    fault: Fault,
    #[serde(skip_serializing_if = "Option::is_none")]
    record: Option<Record>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    messages: Vec<String>,
    #[serde(skip_deserializing, skip_serializing_if = "Option::is_none")]
    stats: Option<Cost>,
}

/// A diagnostic. All is absent for a pair that is accepted.
#[derive(Default, Serialize, Deserialize)]
struct Fault {
    #[serde(skip_serializing_if = "Option::is_none")]
    kind: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    message: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    expected: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    found: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    output: Option<Place>,
    #[serde(skip_serializing_if = "Option::is_none")]
    chosen: Option<Place>,
    #[serde(skip_serializing_if = "Option::is_none")]
    input: Option<Place>,
    #[serde(skip_serializing_if = "Option::is_none")]
    rule: Option<Place>,
    #[serde(skip_serializing_if = "Option::is_none")]
    help: Option<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    further: Vec<Fault>,
}

impl Fault {
    fn new(why: &Diagnostic, is_rejection: bool) -> Fault {
        let [output, chosen, input] = [&why.output, &why.chosen, &why.input].map(|at| at.as_ref().map(Place::from));
        Fault {
            kind: Some(why.kind.id().into()),
            message: Some(why.message.clone()),
            // Every rejection has these two, so that scripts need not ask.
            expected: (is_rejection || !why.expected.is_empty()).then(|| why.expected.clone()),
            found: why.found.clone().or(is_rejection.then(String::new)),
            output,
            chosen,
            input,
            rule: why.rule.as_ref().map(|at| Place { path: None, ..Place::from(at) }),
            help: why.help.clone(),
            further: why.further.iter().map(|further| Fault::new(further, is_rejection)).collect(),
        }
    }

    fn into_diagnostic(self) -> Result<Box<Diagnostic>, String> {
        let kind = KINDS.iter().find(|kind| Some(kind.id()) == self.kind.as_deref());
        let mut why = Diagnostic::new(*kind.ok_or("no known `kind`")?, self.message.ok_or("no `message`")?);
        why.expected = self.expected.unwrap_or_default();
        why.found = self.found.filter(|found| !found.is_empty());
        [why.output, why.chosen, why.input, why.rule] =
            [self.output, self.chosen, self.input, self.rule].map(|at| at.map(Location::from));
        why.help = self.help;
        for further in self.further {
            why.further.push(*further.into_diagnostic()?);
        }
        Ok(why)
    }
}

#[derive(Serialize, Deserialize)]
struct Record {
    file: String,
    line: u64,
}

#[derive(Serialize, Deserialize)]
struct Place {
    file: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    path: Option<String>,
    line: u64,
    column: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    excerpt: Option<Excerpt>,
}

#[derive(Default, Serialize, Deserialize)]
struct Excerpt {
    line: u64,
    before: String,
    marked: String,
    after: String,
}

#[derive(Serialize)]
struct Cost {
    input_nodes: u64,
    output_nodes: u64,
    dag_nodes: u64,
    table_entries: u64,
    steps: u64,
    streamed: bool,
    seconds: BTreeMap<&'static str, f64>,
}

impl From<&Entry> for Line {
    fn from(entry: &Entry) -> Line {
        let Outcome { verdict, messages, processor, .. } = &entry.outcome;
        let mut line = Line {
            id: entry.id.clone(),
            verdict: verdict.name().into(),
            processor: processor.map(|processor| processor.id().into()),
            messages: messages.clone(),
            ..Line::default()
        };
        let Some(why) = verdict.diagnostic() else { return line };
        line.fault = Fault::new(why, matches!(verdict, Verdict::Rejected(_)));
        line.record = entry.record.as_ref().map(|at| Record { file: at.file.to_string(), line: at.line });
        line
    }
}

impl From<&Location> for Place {
    fn from(at: &Location) -> Place {
        let [before, marked, after] = split_snippet(at).map(str::to_owned);
        let excerpt = (!at.snippet.is_empty()).then_some(Excerpt { line: at.snippet_line, before, marked, after });
        Place { file: at.file.clone(), path: Some(at.path.clone()), line: at.line, column: at.column, excerpt }
    }
}

impl From<Place> for Location {
    fn from(Place { file, path, line, column, excerpt }: Place) -> Location {
        let Excerpt { line: first, before, marked, after } = excerpt.unwrap_or_default();
        let mark = before.len()..before.len() + marked.len();
        let snippet = [before, marked, after].concat();
        // A line number near the top of its range would overflow where lines are counted on from it.
        let snippet_line = first.min(u64::MAX >> 8);
        Location { file, path: path.unwrap_or_default(), line, column, snippet, snippet_line, mark }
    }
}

impl From<&Stats> for Cost {
    fn from(stats: &Stats) -> Cost {
        let Stats { input_nodes, output_nodes, dag_nodes, table_entries, steps, streamed, .. } = *stats;
        let seconds = stats.phases.iter().map(|(phase, time)| (*phase, time.as_secs_f64())).collect();
        Cost { input_nodes, output_nodes, dag_nodes, table_entries, steps, streamed, seconds }
    }
}

/// The entry that one line of a JSON report was written from.
pub fn read_entry(text: &str) -> Result<Entry, String> {
    let line: Line = serde_json::from_str(text).map_err(|fault| fault.to_string())?;
    let failure: Option<fn(Box<Diagnostic>) -> Verdict> = match line.verdict.as_str() {
        "accepted" => None,
        "rejected" => Some(Verdict::Rejected),
        "error" => Some(Verdict::Error),
        "undecided" => Some(Verdict::Undecided),
        other => return Err(format!("unknown verdict `{other}`")),
    };
    let verdict = match failure {
        None => Verdict::Accepted,
        Some(failure) => failure(line.fault.into_diagnostic()?),
    };
    let processor = line.processor.as_deref().and_then(Processor::named);
    let record = line.record.map(|at| RecordPlace { file: at.file.into(), line: at.line });
    Ok(Entry { id: line.id, record, outcome: Outcome { messages: line.messages, processor, ..verdict.into() } })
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
