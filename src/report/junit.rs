//! JUnit XML: one suite, a test case a pair.

use std::io::{self, BufWriter, Seek, Write};

use quick_xml::escape::escape;
use tempfile::SpooledTempFile;

use super::diagnostic::render_plain;
use super::visible::visible_markup;
use super::{Entry, Form, Summary};
use crate::verdict::Verdict;

const SPOOL_BYTES: usize = 8 << 20;

/// The counts come before the cases, so the cases wait: in memory while few, then in a temporary file.
pub struct Junit(BufWriter<SpooledTempFile>);

impl Default for Junit {
    fn default() -> Self {
        Junit(BufWriter::new(SpooledTempFile::new(SPOOL_BYTES)))
    }
}

impl Form for Junit {
    fn add(&mut self, _: &mut dyn Write, entry: &Entry) -> io::Result<()> {
        let cases = &mut self.0;
        let name = visible_markup(entry.id.as_deref().unwrap_or("xvouch"));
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
        self.0.rewind()?;
        io::copy(self.0.get_mut(), out)?;
        writeln!(out, "    <system-out>{summary}</system-out>\n  </testsuite>\n</testsuites>")
    }
}
