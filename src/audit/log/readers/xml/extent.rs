//! Finds where a record of an XML log ends, or where the next one breaks into it.
//!
//! A payload may well hold an element with the record's name. So such an element is only a suspect, and only if a
//! payload's field follows it. It is taken for the next record once the outer one shows no sign of closing.

use crate::audit::log::bytes::Window;
use crate::audit::log::markup::SECTIONS;

/// How far past a suspect the outer record may still close.
const PATIENCE_BYTES: u64 = 1 << 20;
/// Bounds how often a run of torn records is scanned.
const MAX_UNCLOSED: u32 = 8;
const MAX_NAME_BYTES: u64 = 1024;
const CDATA_END: &[u8] = b"]]>";

#[derive(Clone, Copy)]
pub enum Extent {
    /// It ends before this offset.
    Whole(u64),
    /// The next record, or the end of the log, is at this offset.
    Torn(u64),
}

/// `at` is after the record's start tag. `markers` name the children that hold payloads, if all are known.
pub fn of_record(window: &mut Window, mut at: u64, record: &[u8], markers: Option<&[&str]>) -> Extent {
    let patience = PATIENCE_BYTES.min(window.limit as u64 / 2);
    // What ends the comment, CDATA section or processing instruction that the scan is in.
    let mut closer: Option<&[u8]> = None;
    // Elements of the record's name that are open within it; `unclosed` counts those in sections too.
    let (mut depth, mut unclosed) = (0u64, 0u32);
    let (mut namesake, mut suspect) = (None, None);
    let mut name = Vec::new();
    loop {
        let stop = closer.map_or(b'<', |closer| closer[0]);
        let Some(next) = window.find(at, |bytes| memchr::memchr2(b'<', stop, bytes)) else {
            return Extent::Torn(suspect.or(namesake).unwrap_or(window.end()));
        };
        at = next + 1;
        if let Some(suspect) = suspect.filter(|suspect| unclosed > MAX_UNCLOSED || next - suspect > patience) {
            return Extent::Torn(suspect);
        }
        // Two records can balance out, where one is torn in a section that the other's like section closes.
        // CDATA may hold a payload with CDATA of its own, so there a mere namesake is not enough.
        let intruder = suspect.or(namesake.filter(|_| closer != Some(CDATA_END)));
        if let (Some(intruder), Some(closer)) = (intruder, closer)
            && section_at(window, next).is_some_and(|(_, end)| end == closer)
        {
            return Extent::Torn(intruder);
        }
        if window.byte(next) != Some(b'<') {
            closer = closer.filter(|closer| !window.has(next, closer));
            continue;
        }
        if let Some((content, end)) = closer.is_none().then(|| section_at(window, next)).flatten() {
            (at, closer) = (content, Some(end));
            continue;
        }

        let is_end_tag = window.byte(at) == Some(b'/');
        read_name(window, at + u64::from(is_end_tag), &mut name);
        if local_name(&name) == record {
            let Ok(end) = tag_end(window, next) else { continue };
            let in_markup = u64::from(closer.is_none());
            if is_end_tag && closer.is_none() && depth == 0 {
                return Extent::Whole(end);
            } else if is_end_tag {
                (depth, unclosed, namesake) = (depth - in_markup, unclosed.saturating_sub(1), None);
            } else if window.slice(end - 2..end) != Some(b"/>") {
                (depth, unclosed, namesake) = (depth + in_markup, unclosed.saturating_add(1), Some(next));
                suspect = suspect.or(namesake.filter(|_| markers.is_none()));
            }
        } else if markers.unwrap_or_default().iter().any(|marker| marker.as_bytes() == local_name(&name)) {
            suspect = suspect.or(namesake.take().filter(|_| !is_end_tag));
        }
    }
}

fn read_name(window: &mut Window, at: u64, name: &mut Vec<u8>) {
    let bytes = (at..at + MAX_NAME_BYTES).map_while(|at| window.byte(at));
    name.clear();
    name.extend(bytes.take_while(|byte| !byte.is_ascii_whitespace() && !b"/<>".contains(byte)));
}

pub fn local_name(name: &[u8]) -> &[u8] {
    name.rsplit(|&byte| byte == b':').next().unwrap_or(name)
}

/// If a comment, CDATA section or processing instruction starts at `at`: where its content starts, and what ends it.
pub fn section_at(window: &mut Window, at: u64) -> Option<(u64, &'static [u8])> {
    let (opener, closer) = SECTIONS.into_iter().find(|(opener, _)| window.has(at, opener))?;
    Some((at + opener.len() as u64, closer))
}

/// The offset after the tag that starts at `at`; if it is torn, that of the next tag or of the log's end.
pub fn tag_end(window: &mut Window, mut at: u64) -> Result<u64, u64> {
    let mut quote = None;
    loop {
        at = window.find(at + 1, |bytes| bytes.iter().position(|byte| b"<>\"'".contains(byte))).ok_or(window.end())?;
        match window.byte(at) {
            Some(b'>') if quote.is_none() => return Ok(at + 1),
            Some(b'>') => {}
            Some(b'<') | None => return Err(at),
            byte if quote.is_none() => quote = byte,
            byte if quote == byte => quote = None,
            Some(_) => {}
        }
    }
}

/// The offset after the DOCTYPE that starts at `at`, whose internal subset may have brackets in quotes and comments.
pub fn doctype_end(window: &mut Window, mut at: u64) -> Option<u64> {
    let mut is_in_subset = false;
    loop {
        at = window.find(at, |bytes| bytes.iter().position(|byte| b"<>[]\"'".contains(byte)))?;
        let stop = window.byte(at)?;
        at = match (stop, section_at(window, at)) {
            (b'>', _) if !is_in_subset => return Some(at + 1),
            (b'"' | b'\'', _) => window.after(at + 1, &[stop])?,
            (_, Some((content, closer))) => window.after(content, closer)?,
            _ => at + 1,
        };
        is_in_subset = (is_in_subset || stop == b'[') && stop != b']';
    }
}
