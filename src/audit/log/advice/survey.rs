//! Reads the start of a log in each way that might suit it, and words the advice.

use std::collections::{BTreeMap, BTreeSet};

use quick_xml::events::Event;

use super::guess::{Listed, guess, xml_fields};
use super::text::{around_xml, propose};
use crate::audit::log::bytes::Window;
use crate::audit::log::fields::Wanted;
use crate::audit::log::format::{Container, Format, Vocabulary};
use crate::audit::log::layout::Layout;
use crate::audit::log::readers::Cut;
use crate::audit::log::readers::table::{self, Style};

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
    let readings: Vec<_> = ways(first, layout).into_iter().map(|way| way.read(samples, layout)).collect();
    if let Some((reading, found)) =
        readings.iter().find_map(|it| Some((it, guess(&it.records).filter(|_| !it.is_text)?)))
    {
        let is_in_use = found.join.is_none() && !found.is_base64 && reading.is_given;
        if is_in_use && found.payloads.iter().all(|name| layout.payload_fields().contains(&name.as_str())) {
            return None;
        }
        let join = found.join.as_ref().map(|join| format!(", and `{}` seems to join them", join.key));
        let seen = seen(&reading.records)? + &join.unwrap_or_default();
        return Some(worded(seen, &[reading.flags.clone(), found.flags()].concat()));
    }
    let in_fields = || {
        let seen = readings.iter().filter(|it| !it.is_text).find_map(|reading| seen(&reading.records))?;
        Some(format!("{seen}; --input-field, --output-field and --join say how they make pairs"))
    };
    let advice = readings.iter().find_map(Reading::in_texts).or_else(in_fields);
    Some(advice.unwrap_or_else(|| "no XML was seen in the records of the log's first megabyte".to_owned()))
}

/// One way to read the samples.
struct Way {
    container: Container,
    /// The values of `--log-format` and `--record` that ask for it.
    format: Option<&'static str>,
    record: Option<String>,
}

struct Reading {
    records: Vec<Listed>,
    flags: Vec<String>,
    is_text: bool,
    /// It is how the logs have just been read.
    is_given: bool,
}

impl Way {
    fn read(self, samples: &[Sample], given: &Layout) -> Reading {
        let alike = samples.iter().filter(|sample| sample.format.container == samples[0].format.container);
        let layout =
            Layout { record: self.record.clone(), record_start: given.record_start.clone(), ..Layout::plain() };
        let flags = [("--log-format", self.format), ("--record", self.record.as_deref())];
        Reading {
            records: alike.flat_map(|sample| list(sample, self.container, &layout)).collect(),
            flags: flags.into_iter().filter_map(|(flag, it)| Some([flag, it?])).flatten().map(str::to_owned).collect(),
            is_text: self.container == Container::Text,
            is_given: self.format.is_none() && self.record == given.record,
        }
    }
}

impl Reading {
    /// The advice, if some field has XML after other text.
    fn in_texts(&self) -> Option<String> {
        let fields = || self.records.iter().flatten();
        let (field, before) = fields().find_map(|(field, text)| Some((field, around_xml(text)?.0.lines().last()?)))?;
        let texts: Vec<_> = fields().filter(|(name, _)| name == field).map(|(_, text)| text.as_str()).collect();
        let before = &before[before.ceil_char_boundary(before.len().saturating_sub(SHOWN_BYTES))..];
        let how = if field.is_empty() { ["--log-format", "text"] } else { ["--pattern-field", field] };
        let seen = format!("the log has XML within text, first after {before:?}");
        Some(match propose(&texts) {
            Some(flags) => worded(seen, &[self.flags.clone(), how.map(str::to_owned).into(), flags].concat()),
            None => format!("{seen}; {} with --pattern takes the groups `input` and `output` from it", how.join(" ")),
        })
    }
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

/// The fields of the sample's records.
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

/// The ways that are worth a try, the likeliest first.
fn ways(sample: &Sample, layout: &Layout) -> Vec<Way> {
    let container = sample.format.container;
    let at = |container, records: Vec<String>| {
        records.into_iter().take(MAX_CANDIDATES).map(|it| Way { container, format: None, record: Some(it) }).collect()
    };
    let escaped = [(Style::TSV_ESCAPED, "tsv-escaped"), (Style::CSV_ESCAPED, "csv-escaped")];
    let escaped =
        escaped.map(|(style, name)| Way { container: Container::Delimited(style), format: Some(name), record: None });
    let mut ways: Vec<_> = match container {
        Container::Xml => at(container, elements(&sample.bytes)),
        Container::JsonLines | Container::Json => at(Container::Json, arrays(&sample.bytes)),
        Container::Delimited(_) => escaped.into(),
        Container::Text => escaped.into_iter().take(1).collect(),
        Container::Dump => Vec::new(),
    };
    // One JSON object that is the whole log is rather a wrapper than a record.
    let is_json = matches!(container, Container::JsonLines | Container::Json);
    let is_wrapper = is_json && layout.record.is_none() && list(sample, container, &Layout::plain()).len() <= 1;
    ways.insert(
        if is_wrapper { ways.len() } else { 0 },
        Way { container, format: None, record: layout.record.clone() },
    );
    ways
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
    let mut names: Vec<_> = counts.into_iter().filter(|((depth, _), _)| *depth < 5).collect();
    names.sort_by_key(|&((depth, _), count)| (count == 1, count == 1 && depth == 0, depth));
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
