//! Reads the start of a log in each way that might suit it, and words the advice.

use std::collections::{BTreeMap, BTreeSet};

use quick_xml::events::Event;

use super::guess::{Listed, guess, xml_fields};
use super::text::{around_xml, propose};
use crate::audit::log::bytes::Window;
use crate::audit::log::fields::Wanted;
use crate::audit::log::format::{Container, Format, Vocabulary};
use crate::audit::log::layout::Layout;
use crate::audit::log::readers::{Cut, table};

const MAX_RECORDS: usize = 2000;
const MAX_FIELDS: usize = 500;
/// Of the elements or arrays that may be the records.
const MAX_CANDIDATES: usize = 8;
const SHOWN_FIELDS: usize = 6;
const SHOWN_BYTES: usize = 160;

/// The start of a log.
pub struct Sample {
    pub format: Format,
    /// Whether its reader found any in the whole log.
    pub has_records: bool,
    pub bytes: Vec<u8>,
}

/// `None` if there is nothing to add to what the records' own errors say.
pub fn advise(samples: &[Sample], layout: &Layout) -> Option<String> {
    let first = samples.first()?;
    if first.format.vocabulary != Vocabulary::Named && samples.iter().any(|sample| sample.has_records) {
        let is_picky = !layout.input_when.is_empty() || !layout.output_when.is_empty();
        let which = if is_picky { ", and meets the conditions" } else { "" };
        return Some(format!(
            "the log's format is known, but no exchange in it has both payloads whole, in XML{which}"
        ));
    }
    let readings = candidates(first, layout).into_iter().take(MAX_CANDIDATES).map(|record| {
        let container = if record.is_some() && is_json(first) { Container::Json } else { first.format.container };
        let alike = samples.iter().filter(|sample| sample.format.container == first.format.container);
        let layout = Layout { record: record.clone(), record_start: layout.record_start.clone(), ..Layout::plain() };
        (alike.flat_map(|sample| list(sample, container, &layout)).collect::<Vec<_>>(), record)
    });
    let readings: Vec<_> = readings.collect();
    let with_record = |record: &Option<String>, flags: Vec<String>| {
        let record = record.iter().flat_map(|path| ["--record".to_owned(), path.clone()]);
        record.chain(flags).collect::<Vec<_>>()
    };
    if first.format.container != Container::Text {
        if let Some((records, record, found)) = readings.iter().find_map(|(it, path)| Some((it, path, guess(it)?))) {
            let is_in_use = found.join.is_none() && !found.is_base64 && *record == layout.record;
            if is_in_use && found.payloads.iter().all(|name| layout.payload_fields().contains(&name.as_str())) {
                return None;
            }
            let join = found.join.as_ref().map(|join| format!(", and `{}` seems to join them", join.key));
            return Some(worded(
                format!("{}{}", seen(records)?, join.unwrap_or_default()),
                &with_record(record, found.flags()),
            ));
        }
        if let Some(seen) = readings.iter().find_map(|(records, _)| seen(records)) {
            return Some(format!("{seen}; --input-field, --output-field and --join say how they make pairs"));
        }
    }
    let in_texts = readings.iter().find_map(|(records, record)| {
        let (field, text) = records.iter().flatten().find(|(_, text)| around_xml(text).is_some())?;
        let texts: Vec<_> = records.iter().flatten().filter(|it| it.0 == *field).map(|it| it.1.as_str()).collect();
        let before = around_xml(text)?.0.lines().last().unwrap_or_default();
        let before = &before[before.ceil_char_boundary(before.len().saturating_sub(SHOWN_BYTES))..];
        let how = if field.is_empty() { ["--log-format", "text"] } else { ["--pattern-field", field] };
        let seen = format!("the log has XML within text, first after {before:?}");
        Some(match propose(&texts) {
            Some(flags) => worded(seen, &with_record(record, [how.map(str::to_owned).into(), flags].concat())),
            None => format!("{seen}; {} with --pattern takes the groups `input` and `output` from it", how.join(" ")),
        })
    });
    Some(in_texts.unwrap_or_else(|| "no XML was seen in the first megabyte of the log".to_owned()))
}

fn worded(seen: String, flags: &[String]) -> String {
    let is_plain = |word: &str| word.chars().all(|c| c.is_alphanumeric() || "-_./=@:".contains(c));
    let quoted =
        |word: &String| if is_plain(word) { word.clone() } else { format!("'{}'", word.replace('\'', r"'\''")) };
    format!("{seen}; try {}", flags.iter().map(quoted).collect::<Vec<_>>().join(" "))
}

fn seen(records: &[Listed]) -> Option<String> {
    let names: BTreeSet<_> = records.iter().flat_map(xml_fields).map(|(name, _)| format!("`{name}`")).collect();
    let names: Vec<_> = names.into_iter().take(SHOWN_FIELDS).collect();
    (!names.is_empty()).then(|| format!("the records have XML in {}", names.join(", ")))
}

fn is_json(sample: &Sample) -> bool {
    matches!(sample.format.container, Container::JsonLines | Container::Json)
}

/// The fields of the sample's records, leaving out those that have no markup in any form.
fn list(sample: &Sample, container: Container, layout: &Layout) -> Vec<Listed> {
    let (mut records, window) = (Vec::new(), &mut Window::of(sample.bytes.clone()));
    let cuts = &mut |_, cut| {
        if let Cut::Record(record) = cut
            && records.len() < MAX_RECORDS
        {
            let mut fields = record.list(&String::from_utf8_lossy(record.bytes()));
            fields.truncate(MAX_FIELDS);
            records.push(fields);
        }
    };
    // A first line with markup is a row, and the columns then go by their numbers.
    let has_header = !sample.bytes.split(|&byte| byte == b'\n').next().unwrap_or_default().contains(&b'<');
    let is_sought = |column: &str| has_header || column == "1";
    // The sample may well end within a record.
    let _ = match container {
        Container::Delimited(style) => table::cut_delimited(window, style, &is_sought, cuts),
        Container::Dump => table::cut_dump(window, layout.record.as_deref(), &|_| true, cuts),
        _ => Format { container, vocabulary: Vocabulary::Named }.cut(window, layout, &Wanted::default(), cuts),
    };
    records
}

/// The values of `--record` that are worth a try, the likeliest first.
fn candidates(sample: &Sample, layout: &Layout) -> Vec<Option<String>> {
    let found = match sample.format.container {
        Container::Xml => elements(&sample.bytes),
        _ if is_json(sample) => arrays(&sample.bytes),
        _ => Vec::new(),
    };
    let mut candidates: Vec<_> = found.into_iter().take(MAX_CANDIDATES - 1).map(Some).collect();
    // One JSON object that is the whole log is rather a wrapper than a record.
    let is_one_object = is_json(sample) && list(sample, sample.format.container, &Layout::plain()).len() <= 1;
    candidates
        .insert(if is_one_object && layout.record.is_none() { candidates.len() } else { 0 }, layout.record.clone());
    candidates
}

/// The names of the outermost elements: those that repeat come first.
fn elements(xml: &[u8]) -> Vec<String> {
    let (mut reader, mut depth) = (quick_xml::Reader::from_reader(xml), 0usize);
    let mut counts: BTreeMap<(usize, String), usize> = BTreeMap::new();
    loop {
        match reader.read_event() {
            Ok(Event::Start(tag)) => {
                *counts.entry((depth, tag.local_name().as_ref().to_owned())).or_default() += 1;
                depth += 1;
            }
            Ok(Event::End(_)) => depth = depth.saturating_sub(1),
            Ok(Event::Eof) | Err(_) => break,
            Ok(_) => {}
        }
    }
    let mut names: Vec<_> = counts.into_iter().filter(|((depth, _), _)| *depth < 3).collect();
    names.sort_by_key(|&((depth, _), count)| (count == 1 && depth == 0, depth, count == 1));
    names.into_iter().map(|((_, name), _)| name).collect()
}

/// The dotted paths of the arrays of objects, in JSON that need not be whole.
fn arrays(json: &[u8]) -> Vec<String> {
    let (mut keys, mut paths, mut last_string, mut rest) = (Vec::new(), Vec::new(), String::new(), json);
    while let Some(at) = rest.iter().position(|byte| b"\"{}[],".contains(byte)) {
        let mut length = 1;
        match rest[at] {
            b'"' => {
                let mut strings = serde_json::Deserializer::from_slice(&rest[at..]).into_iter();
                let Some(Ok(string)) = strings.next() else { break };
                (last_string, length) = (string, strings.byte_offset());
            }
            b'{' | b'[' => keys.push(std::mem::take(&mut last_string)),
            b'}' | b']' => drop(keys.pop()),
            _ => last_string.clear(),
        }
        if rest[at] == b'[' && rest[at + 1..].trim_ascii_start().starts_with(b"{") && paths.len() < MAX_CANDIDATES {
            let path = keys.iter().filter(|key| !key.is_empty()).cloned().collect::<Vec<_>>().join(".");
            paths.extend(Some(path).filter(|path| !path.is_empty() && !paths.contains(path)));
        }
        rest = &rest[at + length..];
    }
    paths
}
