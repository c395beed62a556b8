//! XML logs. The log as a whole need not be well-formed: each record is cut out first and then parsed by itself.

mod extent;
mod fields;
mod outline;
mod path;

pub use fields::read_fields;
pub use path::FieldPath;

use super::fields::Role;
use super::record::Content;
use super::window::Window;
use super::{Records, whole};
use crate::Diagnostic;
use crate::audit::task::{bad_record, with_help};
use extent::{Extent, local_name, section_at, tag_end};

/// Elements around the records.
const MAX_ANCESTORS: usize = 256;

struct Ancestor {
    name: Vec<u8>,
    /// The start tag, if it declares namespaces.
    declaring_tag: Option<Vec<u8>>,
}

pub fn read(window: &mut Window, records: &mut Records<'_>) -> Result<(), Box<Diagnostic>> {
    let log = records.log.clone();
    let wanted = &log.layout.record;
    let steps: Vec<_> =
        wanted.split('/').filter(|step| !step.is_empty()).map(|step| local_name(step.as_bytes())).collect();
    let from_root = wanted.starts_with('/') && !wanted.starts_with("//");
    let is_record = |ancestors: &[Ancestor], name: &[u8]| {
        let names = ancestors.iter().map(|ancestor| ancestor.name.as_slice()).chain([name]).rev();
        let fits =
            names.zip(steps.iter().rev()).take_while(|(name, step)| **step == b"*" || local_name(name) == **step);
        fits.count() == steps.len() && (!from_root || ancestors.len() + 1 == steps.len())
    };
    let payloads = log.xml_paths.iter().filter(|(role, _)| role.is_payload() || *role == Role::InputFile);
    let markers: Option<Vec<_>> = payloads.map(|(_, path)| path.first_element()).collect();

    let mut ancestors: Vec<Ancestor> = Vec::new();
    let (mut has_records, mut has_others, mut cut_off) = (false, false, false);
    while let Some(at) = window.find(window.start(), |bytes| memchr::memchr(b'<', bytes)) {
        window.advance(at);
        let line = window.line();
        let end = match skip_declaration(window, at).unwrap_or_else(|| tag_end(window, at)) {
            Ok(end) => end,
            Err(next) => {
                records.add(line, Err(bad_record("the markup is torn")));
                cut_off = window.byte(next).is_none();
                window.advance(next);
                continue;
            }
        };
        let tag = whole(window, at..end)?;
        let is_name = |byte: &&u8| !byte.is_ascii_whitespace() && !b"/>".contains(byte);
        let is_end_tag = tag.starts_with(b"</");
        let name: Vec<u8> = tag.iter().skip(1 + usize::from(is_end_tag)).take_while(is_name).copied().collect();
        if tag.starts_with(b"<!") || tag.starts_with(b"<?") {
            // Not part of any record.
        } else if is_end_tag {
            match ancestors.iter().rposition(|ancestor| ancestor.name == name) {
                Some(depth) => ancestors.truncate(depth),
                None if is_record(&ancestors, &name) => {
                    records.add(line, Err(bad_record("a record ends here whose start is missing")));
                }
                None => {}
            }
        } else if is_record(&ancestors, &name) {
            has_records = true;
            let extent = match tag.ends_with(b"/>") {
                true => Extent::Whole(end),
                false => extent::of_record(window, end, local_name(&name), markers.as_deref()),
            };
            cut_off = add_record(window, records, (line, at), extent, &ancestors);
            continue;
        } else {
            has_others |= !ancestors.is_empty();
            if ancestors.len() == MAX_ANCESTORS {
                return Err(bad_record(format!("more than {MAX_ANCESTORS} elements are open outside the records")));
            } else if !tag.ends_with(b"/>") {
                let declaring_tag = memchr::memmem::find(tag, b"xmlns").map(|_| tag.to_vec());
                ancestors.push(Ancestor { name, declaring_tag });
            }
        }
        window.advance(end);
    }
    match ancestors.first() {
        _ if has_others && !has_records => {
            Err(with_help(bad_record(format!("the log has no element `{wanted}`")), "--record names another element"))
        }
        Some(root) if !cut_off => {
            Err(bad_record(format!("the log is cut off: it ends before </{}>", String::from_utf8_lossy(&root.name))))
        }
        _ => Ok(()),
    }
}

/// Adds the record and moves past it. True if it is torn and the log ends with it.
fn add_record(
    window: &mut Window,
    records: &mut Records<'_>,
    (line, start): (u64, u64),
    extent: Extent,
    ancestors: &[Ancestor],
) -> bool {
    match extent {
        Extent::Whole(end) => {
            let content = whole(window, start..end).map(|record| {
                let around = || ancestors.iter().filter_map(|above| Some((above.declaring_tag.as_ref()?, &above.name)));
                let mut parts: Vec<&[u8]> = around().map(|(tag, _)| tag.as_slice()).chain([record]).collect();
                parts.extend(around().rev().flat_map(|(_, name)| [b"</", name.as_slice(), b">"]));
                Content::Xml(parts.concat(), around().count())
            });
            records.add(line, content);
            window.advance(end);
            false
        }
        Extent::Torn(next) => {
            window.advance(next);
            let is_last = window.byte(next).is_none();
            let cause = if is_last { "the log ends" } else { "another record starts" };
            records.add(
                line,
                Err(bad_record(format!("the record is torn: {cause} within it, on line {}", window.line()))),
            );
            is_last
        }
    }
}

/// The end of a comment, CDATA section, processing instruction or DOCTYPE, if one starts at `at`.
fn skip_declaration(window: &mut Window, at: u64) -> Option<Result<u64, u64>> {
    let (mut at, closer) = match section_at(window, at) {
        Some(section) => section,
        None if window.has(at, b"<!DOCTYPE") => match window.find(at, |bytes| memchr::memchr2(b'[', b'>', bytes)) {
            Some(subset) if window.byte(subset) == Some(b'[') => (subset, &b"]"[..]),
            end => return Some(end.map(|end| end + 1).ok_or(window.end())),
        },
        None => return None,
    };
    while let Some(next) = window.find(at, |bytes| memchr::memchr(closer[0], bytes)) {
        if window.has(next, closer) {
            return Some(Ok(next + closer.len() as u64));
        }
        at = next + 1;
    }
    Some(Err(window.end()))
}
