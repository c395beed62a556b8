//! From a record's bytes to its fields, and from those to a pair or the half of one.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use base64::Engine;
use base64::engine::general_purpose::{STANDARD_PAD_INDIFFERENT, URL_SAFE_PAD_INDIFFERENT};
use serde_json::value::RawValue;

use super::fields::{Fields, Role};
use super::layout::{Layout, LogFormat, Sides};
use super::{json, xml};
use crate::Diagnostic;
use crate::audit::task::{Finding, Pair, PairRules, Payload, Task, bad_record, with_help};
use crate::report::RecordPlace;

/// What all records of one log share.
pub struct Log {
    name: Arc<str>,
    folder: Arc<Path>,
    pub format: LogFormat,
    pub layout: Arc<Layout>,
    pub wanted: Vec<(Role, String)>,
    /// In an XML log, `wanted` once parsed.
    pub xml_paths: Vec<(Role, xml::FieldPath)>,
}

impl Log {
    pub fn new(name: Arc<str>, path: &Path, format: LogFormat, layout: Arc<Layout>) -> Result<Log, Box<Diagnostic>> {
        let wanted: Vec<_> =
            Role::ALL.iter().filter_map(|&role| Some((role, layout.field(role, format)?.to_owned()))).collect();
        let xml_paths = wanted.iter().filter(|_| format == LogFormat::Xml);
        let xml_paths = xml_paths.map(|(role, path)| xml::FieldPath::parse(path).map(|path| (*role, path)));
        let xml_paths = xml_paths.collect::<Result<_, _>>()?;
        // `/dev/stdin` and its like must not open their folder to the log.
        let folder = path.parent().filter(|_| path.is_file() && !path.starts_with("/dev")).unwrap_or(Path::new(""));
        Ok(Log { name, folder: folder.into(), format, layout, wanted, xml_paths })
    }

    pub fn field(&self, role: Role) -> &str {
        self.layout.field(role, self.format).unwrap_or_default()
    }
}

pub enum Content {
    Json(Vec<u8>),
    /// An entry of an HTTP archive, with its number from 1.
    HarEntry(Vec<u8>, u64),
    /// The record within so many of the elements around it, which declare its namespaces.
    Xml(Vec<u8>, usize),
    Row(Box<Fields>),
    /// A line that is not meant to hold a pair.
    Other,
    Faulty(Box<Diagnostic>),
}

pub struct RawRecord {
    pub log: Arc<Log>,
    pub line: u64,
    pub content: Content,
}

/// A parsed record, which may lack either side.
pub struct Record {
    pub log: Arc<Log>,
    pub place: RecordPlace,
    pub id: String,
    pub key: Option<String>,
    /// The input and the output.
    pub sides: [Option<Payload>; 2],
    pub params: Vec<(String, String)>,
    pub rules: Option<String>,
}

impl RawRecord {
    pub fn place(&self) -> RecordPlace {
        RecordPlace { file: self.log.name.clone(), line: self.line }
    }

    pub fn bytes(&self) -> usize {
        match &self.content {
            Content::Json(bytes) | Content::HarEntry(bytes, _) | Content::Xml(bytes, _) => bytes.len(),
            Content::Row(fields) => fields.bytes(),
            Content::Other | Content::Faulty(_) => 0,
        }
    }

    pub fn into_task(self) -> Task {
        self.parse().map_or_else(|finding| Task::Done(*finding), |record| record.into_task(false))
    }

    /// The record, or the finding that it comes to without a check.
    pub fn parse(self) -> Result<Record, Box<Finding>> {
        let (place, log) = (self.place(), self.log);
        let mut fields = Fields::default();
        let mut number = None;
        let read = match self.content {
            Content::Json(bytes) => utf8(&bytes).and_then(|text| json::read_fields(text, &log.wanted, &mut fields)),
            Content::HarEntry(bytes, entry) => {
                number = Some(entry);
                utf8(&bytes).and_then(|text| json::read_fields(text, &log.wanted, &mut fields))
            }
            Content::Xml(bytes, depth) => {
                utf8(&bytes).and_then(|text| xml::read_fields(text, depth, &log.xml_paths, &mut fields))
            }
            Content::Row(row) => {
                fields = *row;
                Ok(())
            }
            Content::Other => return Err(Box::new(Finding::Skipped)),
            Content::Faulty(why) => Err(why),
        };
        // Even a torn record may have given its id.
        let id = fields.take(Role::Id, "").ok().flatten().filter(|id| !id.is_empty());
        let id =
            id.unwrap_or_else(|| number.map_or_else(|| place.to_string(), |entry| format!("{}#{entry}", log.name)));
        let mut record = Record { log, place, id, key: None, sides: [None, None], params: Vec::new(), rules: None };
        match read.and_then(|()| record.fill(&mut fields)) {
            Ok(true) => Ok(record),
            Ok(false) => Err(Box::new(Finding::Skipped)),
            Err(why) => Err(Box::new(record.into_error(why))),
        }
    }
}

impl Record {
    pub fn into_error(self, why: Box<Diagnostic>) -> Finding {
        Finding::error(self.id, Some(self.place), why)
    }

    pub fn into_task(mut self, joined: bool) -> Task {
        let (input, output) = match std::mem::take(&mut self.sides) {
            [Some(input), Some(output)] => (input, output),
            [input, _] => {
                let (role, side) = if input.is_none() { (Role::Input, "input") } else { (Role::Output, "output") };
                let why = bad_record(format!("the record has no `{}`", self.log.field(role)));
                let help = format!("--{side}-field names another field, and --join pairs separate records");
                return Task::Done(self.into_error(with_help(why, help)));
            }
        };
        let rules = self.rules.map_or(PairRules::Common, |path| PairRules::Named(self.log.folder.join(path)));
        let (record, log_folder) = (Some(self.place), Some(self.log.folder.clone()));
        Task::Pair(Pair { id: self.id, record, log_folder, input, output, params: self.params, rules, joined })
    }

    /// False if the record is not meant to hold a pair, or any of one.
    fn fill(&mut self, fields: &mut Fields) -> Result<bool, Box<Diagnostic>> {
        let (log, layout) = (&*self.log, &*self.log.layout);
        let mut take = |role| if fields.has(role) { fields.take(role, log.field(role)) } else { Ok(None) };
        let mut holds = [true; 2];
        let conditions = [(Role::InputWhen, &layout.input_when), (Role::OutputWhen, &layout.output_when)];
        for (holds, (role, condition)) in holds.iter_mut().zip(conditions) {
            if let Some(condition) = condition {
                *holds = take(role)?.is_some_and(|value| value == condition.value);
            }
        }
        if holds == [false; 2] || (layout.join.is_none() && holds != [true; 2]) {
            return Ok(false);
        }

        let sides = [
            (Sides::Input, Role::Input, Role::InputFile, Role::InputEncoding),
            (Sides::Output, Role::Output, Role::OutputFile, Role::OutputEncoding),
        ];
        for (index, (side, role, file, encoding)) in sides.into_iter().enumerate().filter(|(index, _)| holds[*index]) {
            let in_base64 = [Some(side), Some(Sides::Both)].contains(&layout.base64)
                || take(encoding)?.is_some_and(|name| name == "base64");
            self.sides[index] = match (take(role)?, take(file)?) {
                (Some(_), Some(_)) => {
                    return Err(bad_record(format!(
                        "the record has both `{}` and `{}`",
                        log.field(role),
                        log.field(file)
                    )));
                }
                (Some(text), None) if in_base64 => Some(Payload::Bytes(from_base64(text, log.field(role))?)),
                (Some(text), None) => Some(Payload::Text(text)),
                (None, path) => {
                    path.map(|path| Payload::Named { path: log.folder.join(path), log_folder: log.folder.clone() })
                }
            };
            if log.format == LogFormat::Har && index == 0 && !is_xml_request(&self.sides[0], take(Role::InputType)?) {
                return Ok(false);
            }
        }
        self.key = take(Role::Join)?.filter(|key| !key.is_empty());
        self.rules = take(Role::Rules)?;
        if let Some(object) = take(Role::Params)? {
            self.params = parse_params(&object).ok_or_else(|| {
                let why = bad_record(format!("`{}` is not a JSON object of strings", log.field(Role::Params)));
                with_help(why, "--params-field names another field, or with '' none")
            })?;
        }
        Ok(true)
    }
}

/// An archive also holds the pages, images and other calls of a session.
fn is_xml_request(body: &Option<Payload>, media_type: Option<String>) -> bool {
    let start = match body {
        Some(Payload::Text(text)) => text.trim_start_matches('\u{feff}').as_bytes(),
        Some(Payload::Bytes(bytes)) => bytes,
        _ => &[],
    };
    start.trim_ascii_start().starts_with(b"<") || media_type.is_some_and(|name| name.to_lowercase().contains("xml"))
}

/// Numbers and booleans count as the text that they are written with.
fn parse_params(object: &str) -> Option<Vec<(String, String)>> {
    let text = |raw: &str| match raw.as_bytes().first()? {
        b'"' => serde_json::from_str(raw).ok(),
        b'{' | b'[' | b'n' => None,
        _ => Some(raw.to_owned()),
    };
    let params: BTreeMap<String, &RawValue> = serde_json::from_str(object).ok()?;
    params.into_iter().map(|(name, raw)| Some((name, text(raw.get())?))).collect()
}

fn from_base64(text: String, field: &str) -> Result<Vec<u8>, Box<Diagnostic>> {
    let mut text = text.into_bytes();
    text.retain(|byte| !byte.is_ascii_whitespace());
    let bytes = STANDARD_PAD_INDIFFERENT.decode(&text);
    let bytes = bytes.or_else(|fault| URL_SAFE_PAD_INDIFFERENT.decode(&text).map_err(|_| fault));
    bytes.map_err(|fault| bad_record(format!("`{field}` is not base64: {fault}")))
}

pub fn utf8(bytes: &[u8]) -> Result<&str, Box<Diagnostic>> {
    simdutf8::compat::from_utf8(bytes).map_err(|fault| match fault.error_len() {
        None => bad_record("the record is cut off within a character"),
        Some(_) => {
            let why =
                bad_record(format!("the record is not UTF-8: it has the byte {:#04X}", bytes[fault.valid_up_to()]));
            with_help(why, "save the log as UTF-8, or convert it: iconv -f WINDOWS-1252 -t UTF-8")
        }
    })
}
