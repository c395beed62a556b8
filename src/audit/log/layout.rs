//! The flags that say how a log is laid out.

use super::fields::Role;
use crate::audit::settings::parse_size;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum LogFormat {
    /// JSON Lines
    Jsonl,
    /// A table with a header, split by commas, semicolons, tabs or bars
    Csv,
    /// The same, by its usual other name
    Tsv,
    /// Tabs, no quotes, and \n, \t, \r and \\ for those characters, as databases dump them
    TsvEscaped,
    /// XML, with or without a root around the records
    Xml,
    /// An HTTP archive: the request is the input and the response the output
    Har,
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

#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Logs")]
pub struct Layout {
    /// The format of the logs [default: by extension, else by content]
    #[arg(long, value_name = "FORMAT")]
    pub log_format: Option<LogFormat>,
    /// The field with the id: a.b.0 in JSON, a column, or a/b/@c in XML [default: id]
    #[arg(long, value_name = "FIELD")]
    id_field: Option<String>,
    /// The field with the input [default: input]
    #[arg(long, value_name = "FIELD")]
    input_field: Option<String>,
    /// The field with the output [default: output]
    #[arg(long, value_name = "FIELD")]
    output_field: Option<String>,
    /// The field with a JSON object of parameters; '' for none [default: params]
    #[arg(long, value_name = "FIELD")]
    params_field: Option<String>,
    /// The element that is one record of an XML log
    #[arg(long, value_name = "PATH", default_value = "record")]
    pub record: String,
    /// The payloads are in base64
    #[arg(long, value_name = "SIDE", num_args = 0..=1, require_equals = true, default_missing_value = "both")]
    pub base64: Option<Sides>,
    /// Input and output are in separate records, which have the same value in this field
    #[arg(long, value_name = "FIELD")]
    pub join: Option<String>,
    /// Only a record with this value holds an input
    #[arg(long, value_name = "FIELD=VALUE", value_parser = parse_condition)]
    pub input_when: Option<Condition>,
    /// Only a record with this value holds an output
    #[arg(long, value_name = "FIELD=VALUE", value_parser = parse_condition)]
    pub output_when: Option<Condition>,
    /// How many records may wait for their partner
    #[arg(long, value_name = "N", default_value_t = 10_000, requires = "join")]
    pub max_waiting: usize,
    /// The size of one record, after decompression, and of all that wait together
    #[arg(long, value_name = "SIZE", default_value = "256M", value_parser = parse_size)]
    pub max_record_bytes: usize,
    /// Records may name their own rules.
    #[arg(skip)]
    pub own_rules: bool,
}

impl Layout {
    /// For files that are read line by line, with no fields.
    pub fn of_lines() -> Layout {
        Layout { max_record_bytes: DEFAULT_RECORD_BYTES, ..Layout::default() }
    }

    /// The field that plays this role in a log of this format.
    pub fn field(&self, role: Role, format: LogFormat) -> Option<&str> {
        let (given, native, in_har) = match role {
            Role::Id => (self.id_field.as_ref().or(self.join.as_ref()), "id", ""),
            Role::Input => (self.input_field.as_ref(), "input", "request.postData.text"),
            Role::Output => (self.output_field.as_ref(), "output", "response.content.text"),
            Role::InputFile if self.input_field.is_none() => (None, "input_file", ""),
            Role::OutputFile if self.output_field.is_none() => (None, "output_file", ""),
            Role::Rules if self.own_rules => (None, "rules", ""),
            Role::InputFile | Role::OutputFile | Role::Rules => return None,
            Role::Params => (self.params_field.as_ref(), "params", ""),
            Role::Join => (self.join.as_ref(), "", ""),
            Role::InputWhen => (self.input_when.as_ref().map(|when| &when.field), "", ""),
            Role::OutputWhen => (self.output_when.as_ref().map(|when| &when.field), "", ""),
            Role::InputType => (None, "", "request.postData.mimeType"),
            Role::InputEncoding => (None, "", "request.postData.encoding"),
            Role::OutputEncoding => (None, "", "response.content.encoding"),
        };
        let default = if format == LogFormat::Har { in_har } else { native };
        Some(given.map_or(default, String::as_str)).filter(|field| !field.is_empty())
    }
}

fn parse_condition(text: &str) -> Result<Condition, &'static str> {
    match split_outside_brackets(text, '=') {
        (field, Some(value)) if !field.is_empty() => Ok(Condition { field: field.into(), value: value.into() }),
        _ => Err("write FIELD=VALUE"),
    }
}

/// Splits at the first `separator` that is not within the brackets of an XML path.
pub fn split_outside_brackets(text: &str, separator: char) -> (&str, Option<&str>) {
    let mut inside = false;
    let split = text.split_once(|c| {
        inside = (inside || c == '[') && c != ']';
        c == separator && !inside
    });
    split.map_or((text, None), |(before, after)| (before, Some(after)))
}
