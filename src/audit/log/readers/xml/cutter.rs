//! Walks the markup around the records of an XML log, and cuts each record out.

use std::sync::Arc;

use super::extent::{self, Extent, doctype_end, local_name, section_at, tag_end};
use super::record::{Paths, XmlRecord};
use crate::audit::faults::{Fault, bad_record, with_help};
use crate::audit::log::bytes::Window;
use crate::audit::log::fields::Wanted;
use crate::audit::log::readers::record::{Cut, Cuts, whole};

/// Elements around the records.
const MAX_ANCESTORS: usize = 256;
const PREDEFINED: [&[u8]; 6] = [b"&#", b"&lt;", b"&gt;", b"&amp;", b"&quot;", b"&apos;"];

struct Ancestor {
    name: Vec<u8>,
    /// The start tag, if it may declare namespaces.
    declaring_tag: Option<Vec<u8>>,
}

/// What a record is read within.
#[derive(Default)]
struct Surroundings {
    /// Empty unless it has an internal subset.
    doctype: Vec<u8>,
    ancestors: Vec<Ancestor>,
}

/// `record` is the name of the records' element, or a path that ends in it.
pub fn cut(window: &mut Window, record: &str, wanted: &Wanted, cuts: &mut Cuts<'_>) -> Result<(), Fault> {
    let steps: Vec<_> =
        record.split('/').filter(|step| !step.is_empty()).map(|step| local_name(step.as_bytes())).collect();
    let from_root = record.starts_with('/') && !record.starts_with("//");
    let is_record = |ancestors: &[Ancestor], name: &[u8]| {
        let names = ancestors.iter().map(|ancestor| ancestor.name.as_slice()).chain([name]).rev();
        let fits =
            names.zip(steps.iter().rev()).take_while(|(name, step)| **step == b"*" || local_name(name) == **step);
        fits.count() == steps.len() && (!from_root || ancestors.len() + 1 == steps.len())
    };
    let paths = Arc::new(Paths::parse(wanted)?);
    let markers = paths.payload_children(wanted);

    let mut around = Surroundings::default();
    let (mut has_records, mut has_others, mut cut_off) = (false, false, false);
    while let Some(at) = around.next_markup(window, cuts) {
        let line = window.line();
        let end = match skip_declaration(window, at).unwrap_or_else(|| tag_end(window, at)) {
            Ok(end) => end,
            Err(next) => {
                cuts(line, Cut::Faulty(bad_record("the markup is torn")));
                cut_off = window.byte(next).is_none();
                window.advance(next);
                continue;
            }
        };
        let tag = whole(window, at..end)?;
        let is_name = |byte: &&u8| !byte.is_ascii_whitespace() && !b"/>".contains(byte);
        let is_end_tag = tag.starts_with(b"</");
        let name: Vec<u8> = tag.iter().skip(1 + usize::from(is_end_tag)).take_while(is_name).copied().collect();
        if tag.starts_with(b"<!DOCTYPE") {
            around.doctype = if tag.contains(&b'[') { tag.to_vec() } else { Vec::new() };
        } else if tag.starts_with(b"<!") || tag.starts_with(b"<?") {
            // Not part of any record.
        } else if is_end_tag {
            match around.ancestors.iter().rposition(|ancestor| ancestor.name == name) {
                Some(depth) => around.ancestors.truncate(depth),
                None if is_record(&around.ancestors, &name) => {
                    cuts(line, Cut::Faulty(bad_record("a record ends here whose start is missing")));
                }
                None => {}
            }
        } else if is_record(&around.ancestors, &name) {
            has_records = true;
            let extent = match tag.ends_with(b"/>") {
                true => Extent::Whole(end),
                false => extent::of_record(window, end, local_name(&name), markers.as_deref()),
            };
            let record = match extent {
                Extent::Whole(end) => whole(window, at..end).map(|record| around.enclose(record, &paths)),
                Extent::Torn(next) => Err(torn(window, next)),
            };
            cuts(line, record.into());
            let (Extent::Whole(next) | Extent::Torn(next)) = extent;
            window.advance(next);
            cut_off = matches!(extent, Extent::Torn(_)) && window.byte(next).is_none();
            continue;
        } else {
            has_others |= !around.ancestors.is_empty();
            around.enter(name, tag)?;
        }
        window.advance(end);
    }
    match around.ancestors.first() {
        _ if has_others && !has_records => {
            Err(with_help(bad_record(format!("the log has no element `{record}`")), "--record names another element"))
        }
        Some(root) if !cut_off => {
            Err(bad_record(format!("the log is cut off: it ends before </{}>", String::from_utf8_lossy(&root.name))))
        }
        _ => Ok(()),
    }
}

impl Surroundings {
    /// Moves to the next `<`. An entity on the way may stand for records, which must not go unseen.
    fn next_markup(&self, window: &mut Window, cuts: &mut Cuts<'_>) -> Option<u64> {
        let reference = if self.doctype.is_empty() { b'<' } else { b'&' };
        loop {
            let at = window.find(window.start(), |bytes| memchr::memchr2(b'<', reference, bytes))?;
            window.advance(at);
            if window.byte(at) == Some(b'<') {
                return Some(at);
            }
            if !PREDEFINED.iter().any(|known| window.has(at, known)) {
                let why = bad_record("an entity stands between the records, and what it holds is not read");
                cuts(window.line(), Cut::Faulty(with_help(why, "`xmllint --noent` writes the log without entities")));
            }
            window.advance(at + 1);
        }
    }

    fn enter(&mut self, name: Vec<u8>, tag: &[u8]) -> Result<(), Fault> {
        if self.ancestors.len() == MAX_ANCESTORS {
            return Err(bad_record(format!("more than {MAX_ANCESTORS} elements are open outside the records")));
        }
        if !tag.ends_with(b"/>") {
            // A DTD may declare a namespace as an attribute's default.
            let may_declare = !self.doctype.is_empty() || memchr::memmem::find(tag, b"xmlns").is_some();
            self.ancestors.push(Ancestor { name, declaring_tag: may_declare.then(|| tag.to_vec()) });
        }
        Ok(())
    }

    fn enclose(&self, record: &[u8], paths: &Arc<Paths>) -> XmlRecord {
        let around = || self.ancestors.iter().filter_map(|above| Some((above.declaring_tag.as_ref()?, &above.name)));
        let mut parts: Vec<&[u8]> = vec![&self.doctype];
        parts.extend(around().map(|(tag, _)| tag.as_slice()).chain([record]));
        parts.extend(around().rev().flat_map(|(_, name)| [b"</", name.as_slice(), b">"]));
        XmlRecord { bytes: parts.concat(), depth: around().count(), paths: paths.clone() }
    }
}

/// Moves to `next`, where a torn record is broken off.
fn torn(window: &mut Window, next: u64) -> Fault {
    window.advance(next);
    let cause = if window.byte(next).is_none() { "the log ends" } else { "another record starts" };
    bad_record(format!("the record is torn: {cause} within it, on line {}", window.line()))
}

/// The end of a comment, CDATA section, processing instruction or DOCTYPE, if one starts at `at`.
fn skip_declaration(window: &mut Window, at: u64) -> Option<Result<u64, u64>> {
    let end = match section_at(window, at) {
        Some((content, closer)) => window.after(content, closer),
        None if window.has(at, b"<!DOCTYPE") => doctype_end(window, at),
        None => return None,
    };
    Some(end.ok_or(window.end()))
}
