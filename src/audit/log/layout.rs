//! The flags that say how a log is laid out.

use std::path::PathBuf;

use super::fields::Pattern;
use super::readers::text::Starts;
use super::readers::xml::split_outside_brackets;
use crate::audit::settings::parse_size;
use crate::read::Encoding;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum LogFormat {
    /// JSON Lines
    Jsonl,
    /// A JSON array of records, or a document with one at --record
    Json,
    /// A table, split by commas, semicolons, tabs or bars
    Csv,
    /// The same, by its usual other name
    Tsv,
    /// The same, where a backslash escapes the next character, as in MySQL's exports
    CsvEscaped,
    /// Tabs, no quotes, and \n, \t, \r and \\ for those characters, as databases dump them
    TsvEscaped,
    /// What pg_dump or mysqldump writes
    Sql,
    /// XML, with or without a root around the records
    Xml,
    /// An HTTP archive: the request is the input and the response the output
    Har,
    /// Lines of text, with --pattern
    Text,
    /// Apache CXF's logging feature or interceptors
    Cxf,
    /// Spring-WS's message tracing
    SpringWs,
    /// Zalando's Logbook, in the style json or http
    Logbook,
    /// WCF's message log
    Wcf,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Sides {
    Input,
    Output,
    Both,
}

#[derive(Clone, Debug)]
pub struct Condition {
    pub field: String,
    pub value: String,
}

const DEFAULT_RECORD_BYTES: usize = 256 << 20;

#[derive(Clone, Default, clap::Args)]
#[command(next_help_heading = "Logs")]
pub struct Layout {
    /// The format of the logs [default: by extension, else by content]
    #[arg(long, value_name = "FORMAT")]
    pub log_format: Option<LogFormat>,
    /// The encoding of a log that does not state its own [default: UTF-8]
    #[arg(long, value_name = "NAME", value_parser = parse_encoding)]
    pub log_encoding: Option<Encoding>,
    /// The field with the id: a.b.0 in JSON, a column, or a/b/@c in XML [default: id]
    #[arg(long, value_name = "FIELD")]
    pub id_field: Option<String>,
    /// The field with the input [default: input]
    #[arg(long, value_name = "FIELD")]
    pub input_field: Option<String>,
    /// The field with the output [default: output]
    #[arg(long, value_name = "FIELD")]
    pub output_field: Option<String>,
    /// The field with a JSON object of parameters; '' for none [default: params]
    #[arg(long, value_name = "FIELD")]
    pub params_field: Option<String>,
    /// The element that is one record of an XML log [default: record], the array in JSON, or the table in a dump
    #[arg(long, value_name = "PATH")]
    pub record: Option<String>,
    /// The lines that start a record of a text log [default: those that start with a date or time, else all]
    #[arg(long, value_name = "REGEX", value_parser = Starts::parse, allow_hyphen_values = true)]
    pub record_start: Option<Starts>,
    /// Its named groups become fields, and a record without it is skipped; of several, the first that is found
    #[arg(long, value_name = "REGEX", value_parser = Pattern::parse, allow_hyphen_values = true)]
    pub pattern: Vec<Pattern>,
    /// The field that --pattern is sought in [default: the whole record]
    #[arg(long, value_name = "FIELD")]
    pub pattern_field: Option<String>,
    /// The payloads are in base64
    #[arg(long, value_name = "SIDE", num_args = 0..=1, require_equals = true, default_missing_value = "both")]
    pub base64: Option<Sides>,
    /// Input and output are in separate records, which have the same value in this field
    #[arg(long, value_name = "FIELD")]
    pub join: Option<String>,
    /// Only a record with this value holds an input; if repeated, any value of one field, and all the fields
    #[arg(long, value_name = "FIELD=VALUE", value_parser = parse_condition)]
    pub input_when: Vec<Condition>,
    /// Only a record with this value holds an output; it may be repeated too
    #[arg(long, value_name = "FIELD=VALUE", value_parser = parse_condition)]
    pub output_when: Vec<Condition>,
    /// How many records may wait for their partner [default: any number, on disk]
    #[arg(long, value_name = "N")]
    pub max_waiting: Option<usize>,
    /// The size of one record, after decompression
    #[arg(long, value_name = "SIZE", default_value = "256M", value_parser = parse_size)]
    pub max_record_bytes: usize,
    /// Where the paths in the logs start [default: each log's own folder]
    #[arg(long, value_name = "DIR")]
    pub base: Option<PathBuf>,
    /// Records may name their own rules.
    #[arg(skip)]
    pub own_rules: bool,
}

impl Layout {
    /// As if no flag were given.
    pub fn plain() -> Layout {
        Layout { max_record_bytes: DEFAULT_RECORD_BYTES, ..Layout::default() }
    }

    /// Whether the flags say where the payloads are, so that a product's own layout is not meant.
    pub fn names_payloads(&self) -> bool {
        self.input_field.is_some() || self.output_field.is_some() || !self.pattern.is_empty()
    }

    /// The fields that may hold a payload or its path, in a format that has no names of its own for them.
    pub fn payload_fields(&self) -> Vec<&str> {
        let sides = [(&self.input_field, ["input", "input_file"]), (&self.output_field, ["output", "output_file"])];
        let fields =
            sides.into_iter().flat_map(|(given, native)| given.as_deref().map_or(native.into(), |it| vec![it]));
        fields.chain(self.pattern_field.as_deref()).collect()
    }
}

fn parse_condition(text: &str) -> Result<Condition, &'static str> {
    match split_outside_brackets(text, '=') {
        (field, Some(value)) if !field.is_empty() => Ok(Condition { field: field.into(), value: value.into() }),
        _ => Err("write FIELD=VALUE"),
    }
}

fn parse_encoding(label: &str) -> Result<Encoding, &'static str> {
    Encoding::for_label(label).ok_or("name an encoding such as windows-1252, ISO-8859-2 or Shift_JIS")
}
