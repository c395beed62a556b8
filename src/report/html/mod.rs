//! One self-contained page. Totals and groups are markup; the pairs are data that a script shows a page at a time.
//!
//! Each pair has a short row, which the filter searches. A failure's places are many times larger, so they are
//! compressed in chunks, and the browser unpacks a chunk only when one of its failures is opened.

use std::io::{self, Write};

use base64::prelude::{BASE64_STANDARD, Engine};
use flate2::Compression;
use flate2::write::GzEncoder;

use super::groups::Groups;
use super::json::Line;
use super::kinds::meaning;
use super::visible::visible_markup;
use super::{Entry, Form, Summary, visible, write_json};

const FAILURES_IN_CHUNK: usize = 250;

#[derive(Default)]
pub struct Page {
    groups: Groups,
    /// JSON arrays without their brackets, of the entries since the last chunk was written.
    rows: Vec<u8>,
    details: Vec<u8>,
    failures: usize,
}

impl Page {
    fn write_rows(&mut self, out: &mut dyn Write) -> io::Result<()> {
        // Without `<`, no text can end the element.
        let rows = String::from_utf8_lossy(&self.rows).replace('<', r"\u003c");
        self.rows.clear();
        writeln!(out, r#"<script type="application/json" class="rows">[{rows}]</script>"#)
    }

    fn write_details(&mut self, out: &mut dyn Write) -> io::Result<()> {
        let mut packed = GzEncoder::new(Vec::new(), Compression::default());
        packed.write_all(&[b"[", self.details.as_slice(), b"]"].concat())?;
        self.details.clear();
        let text = BASE64_STANDARD.encode(packed.finish()?);
        writeln!(out, r#"<script type="text/plain" class="details">{text}</script>"#)
    }

    fn write_groups(&self, out: &mut dyn Write) -> io::Result<()> {
        let groups = self.groups.largest_first();
        if groups.is_empty() {
            return Ok(());
        }
        writeln!(out, "<h2>Causes</h2>\n<table id=\"groups\">")?;
        writeln!(out, "<tr><th>Pairs<th>Verdict<th>Kind<th>Rule<th>First example")?;
        for (cause, group) in groups {
            let (number, count, verdict, kind) = (group.number, group.count, cause.verdict, cause.kind.id());
            let rule = visible_markup(cause.rule.as_deref().unwrap_or_default());
            writeln!(
                out,
                r#"<tr data-group="{number}" data-verdict="{verdict}" data-words="{kind} {rule}"><td>{count}
<td class="{verdict}">{verdict}<td><button title="{}" aria-pressed="false">{kind}</button><td>{rule}<td>{}"#,
                meaning(cause.kind),
                visible_markup(&group.first.message),
            )?;
        }
        writeln!(out, "</table>")
    }
}

impl Form for Page {
    fn start(&mut self, out: &mut dyn Write) -> io::Result<()> {
        write!(out, "{}<style>\n{}</style>\n", include_str!("head.html"), include_str!("page.css"))
    }

    fn add(&mut self, out: &mut dyn Write, entry: &Entry) -> io::Result<()> {
        let id = visible(entry.id.as_deref().unwrap_or("xvouch"));
        if let (Some(group), Some(why)) = (self.groups.add(entry), entry.outcome.verdict.diagnostic()) {
            let path = visible(why.primary().map_or("", |at| &at.path));
            append(&mut self.rows, &(id, group, path, visible(&why.message)))?;
            append(&mut self.details, &Line::from(entry))?;
            self.failures += 1;
            if self.failures.is_multiple_of(FAILURES_IN_CHUNK) {
                self.write_details(out)?;
            }
        } else {
            append(&mut self.rows, &[id])?;
        }
        if self.rows.len() > 1 << 20 { self.write_rows(out) } else { Ok(()) }
    }

    fn finish(&mut self, out: &mut dyn Write, summary: &Summary) -> io::Result<()> {
        self.write_rows(out)?;
        self.write_details(out)?;
        writeln!(
            out,
            "<body data-chunk=\"{FAILURES_IN_CHUNK}\">\n<h1>xvouch report</h1>\n<p id=\"summary\">{summary}</p>"
        )?;
        let totals = &summary.totals;
        writeln!(out, r#"<div id="totals">"#)?;
        for (verdict, count) in [
            ("accepted", totals.accepted),
            ("rejected", totals.rejected),
            ("error", totals.errors),
            ("undecided", totals.undecided),
        ] {
            let class = if count == 0 { "none" } else { verdict };
            writeln!(out, r#"<div class="{class}"><b>{count}</b> {verdict}</div>"#)?;
        }
        writeln!(out, "</div>")?;
        self.write_groups(out)?;
        if let Some(coverage) = &summary.coverage {
            writeln!(out, "<h2>Coverage</h2>\n<p>The {coverage}.</p>\n<ul id=\"unused\">")?;
            for branch in &coverage.unused {
                writeln!(out, "<li>unused: {}", visible_markup(branch))?;
            }
            writeln!(out, "</ul>")?;
        }
        write!(out, "{}<script>\n{}</script>\n</body>\n</html>\n", include_str!("pairs.html"), include_str!("page.js"))
    }
}

fn append(list: &mut Vec<u8>, item: &impl serde::Serialize) -> io::Result<()> {
    if !list.is_empty() {
        list.push(b',');
    }
    write_json(list, item)
}
