//! JUnit XML: one suite, a test case a pair.

use std::io::{self, BufWriter, Seek, Write};

use ahash::{AHashMap, RandomState};
use quick_xml::escape::escape;
use tempfile::SpooledTempFile;

use super::diagnostic::render_plain;
use super::visible::visible_markup;
use super::{Entry, Form, Summary};
use crate::verdict::Verdict;

const SPOOL_BYTES: usize = 8 << 20;

pub struct Junit {
    /// The counts come before the cases, so the cases wait: in memory while few, then in a temporary file.
    cases: BufWriter<SpooledTempFile>,
    /// How often each name has been asked for, by its hash.
    names: AHashMap<u64, u32>,
    hasher: RandomState,
}

impl Default for Junit {
    fn default() -> Self {
        Junit {
            cases: BufWriter::new(SpooledTempFile::new(SPOOL_BYTES)),
            names: AHashMap::new(),
            hasher: RandomState::new(),
        }
    }
}

impl Junit {
    /// GitLab keeps one case of each name, so that a later pass would hide a failure. A repeat is `name (2)`.
    fn unique(&mut self, mut name: String) -> String {
        loop {
            let count = self.names.entry(self.hasher.hash_one(&name)).or_default();
            *count += 1;
            match *count {
                1 => return name,
                count => name = format!("{name} ({count})"),
            }
        }
    }
}

impl Form for Junit {
    fn add(&mut self, _: &mut dyn Write, entry: &Entry) -> io::Result<()> {
        let name = self.unique(visible_markup(entry.id.as_deref().unwrap_or("xvouch")).to_string());
        let cases = &mut self.cases;
        write!(cases, r#"    <testcase classname="xvouch" name="{name}""#)?;
        let verdict = &entry.outcome.verdict;
        let Some(why) = verdict.diagnostic() else { return writeln!(cases, "/>") };
        // Undecided is an error, not a skip: a server would show a skip as a pass.
        let element = if matches!(verdict, Verdict::Rejected(_)) { "failure" } else { "error" };
        let (kind, message) = (why.kind.id(), visible_markup(&why.message));
        write!(cases, ">\n      <{element} type=\"{kind}\" message=\"{message}\">")?;
        if let Some(record) = &entry.record {
            writeln!(cases, "in the record at {}", visible_markup(&record.to_string()))?;
        }
        writeln!(cases, "{}</{element}>\n    </testcase>", escape(render_plain(verdict.name(), why)))
    }

    fn finish(&mut self, out: &mut dyn Write, summary: &Summary) -> io::Result<()> {
        let totals = &summary.totals;
        let (tests, failures, errors) = (totals.all(), totals.rejected, totals.errors + totals.undecided);
        let counts = format!(r#"name="xvouch" tests="{tests}" failures="{failures}" errors="{errors}""#);
        writeln!(out, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
        writeln!(out, "<testsuites {counts}>\n  <testsuite {counts} skipped=\"0\">")?;
        self.cases.rewind()?;
        io::copy(self.cases.get_mut(), out)?;
        writeln!(out, "    <system-out>{summary}</system-out>\n  </testsuite>\n</testsuites>")
    }
}
