//! Finds the entries of an HTTP archive, which is one JSON document of any size.

use super::record::Content;
use super::window::Window;
use super::{Records, whole};
use crate::Diagnostic;
use crate::audit::task::bad_record;

pub fn read(window: &mut Window, records: &mut Records<'_>) -> Result<(), Box<Diagnostic>> {
    // For each open object or array, the string before it, which in an object is its key.
    let mut keys: Vec<Vec<u8>> = Vec::new();
    let mut last_string = Vec::new();
    let (mut entries, mut has_entries) = (0, false);
    while let Some(at) = window.find(window.start(), structure) {
        window.advance(at);
        let in_entries = matches!(keys.as_slice(), [_, log, list] if log == b"log" && list == b"entries");
        has_entries |= in_entries;
        let opening = window.byte(at);
        if matches!(opening, Some(b'}' | b']')) {
            keys.pop().ok_or_else(|| bad_record("the archive closes a bracket that it has not opened"))?;
            window.advance(at + 1);
        } else if opening != Some(b'"') && keys.len() < 3 {
            keys.push(std::mem::take(&mut last_string));
            window.advance(at + 1);
        } else {
            let line = window.line();
            let Some(end) = end_of_value(window, at) else { break };
            if in_entries {
                entries += 1;
                records.add(line, whole(window, at..end).map(|entry| Content::HarEntry(entry.to_vec(), entries)));
            } else if opening == Some(b'"') {
                last_string = window.slice(at + 1..end - 1).unwrap_or_default().to_vec();
            }
            window.advance(end);
        }
    }
    match (keys.is_empty(), has_entries) {
        (true, true) => Ok(()),
        (true, false) => Err(bad_record("this is not an HTTP archive: it has no `log.entries`")),
        (false, _) => Err(bad_record(format!("the archive is cut off after {entries} whole entries"))),
    }
}

fn structure(bytes: &[u8]) -> Option<usize> {
    bytes.iter().position(|byte| b"\"{}[]".contains(byte))
}

/// The offset after the string, object or array that starts at `at`.
fn end_of_value(window: &mut Window, mut at: u64) -> Option<u64> {
    let mut depth = 0u64;
    loop {
        at = window.find(at, structure)?;
        match window.byte(at)? {
            b'"' => at = closing_quote(window, at + 1)?,
            b'{' | b'[' => depth += 1,
            _ => depth = depth.saturating_sub(1),
        }
        at += 1;
        if depth == 0 {
            return Some(at);
        }
    }
}

fn closing_quote(window: &mut Window, mut at: u64) -> Option<u64> {
    loop {
        at = window.find(at, |bytes| memchr::memchr2(b'"', b'\\', bytes))?;
        if window.byte(at)? == b'"' {
            return Some(at);
        }
        at += 2;
    }
}
