//! How pairs are compared and under which limits: the same names as flags and as keys of a `[[check]]`.

use std::collections::BTreeMap;
use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use serde::{Deserialize, Deserializer, de};

use crate::options::{Options, Strict, Whitespace};
use crate::processor::Processor;

const COMPARISON: &str = "Comparison";
const LIMITS: &str = "Limits";

#[derive(Clone, Copy, Debug, clap::ValueEnum, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum WhitespaceMode {
    /// Every character counts
    Exact,
    /// The output may add or change a blank, but not lose one
    Indent,
    /// Blanks do not count
    Ignore,
    /// As ignore; other text is trimmed and its runs of whitespace are one space
    Collapse,
}

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Strictness {
    /// The DOCTYPE's name and identifiers, and whether there is one
    Doctype,
    /// Each name's prefix and each element's namespaces in scope
    Namespaces,
    /// CR and CRLF in a text output
    LineEnds,
}

#[derive(Clone, Debug, Default, clap::Args, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Settings {
    /// How whitespace counts [default: indent under indent="yes", else exact]
    #[arg(long, value_name = "MODE", help_heading = COMPARISON)]
    whitespace: Option<WhitespaceMode>,
    /// Comments in the output do not count
    #[arg(long, help_heading = COMPARISON)]
    ignore_comments: bool,
    /// Processing instructions in the output do not count
    #[arg(long, help_heading = COMPARISON)]
    ignore_pis: bool,
    /// The children of every element may come in any order
    #[arg(long, help_heading = COMPARISON)]
    ignore_order: bool,
    /// Report up to this many differences of a pair [default: 10; in audit, 1]
    #[arg(long, value_name = "N", help_heading = COMPARISON)]
    differences: Option<std::num::NonZeroUsize>,
    /// The output may have any number of root elements
    #[arg(long, help_heading = COMPARISON)]
    fragment: bool,
    /// Read the documents' external DTDs and entities, from local files
    #[arg(long, help_heading = COMPARISON)]
    load_dtd: bool,
    /// Expand the input's xi:include elements, from local files
    #[arg(long, help_heading = COMPARISON)]
    xinclude: bool,
    /// Let these count as well
    #[arg(long, value_name = "LIST", value_delimiter = ',', help_heading = COMPARISON)]
    strict: Vec<Strictness>,
    /// Accept only what this processor gives [default: what any one of them gives]
    #[arg(long, value_name = "NAME", value_parser = processor_names(), help_heading = COMPARISON)]
    #[serde(deserialize_with = "processor_in_toml")]
    processor: Option<Processor>,
    /// The time of the run, such as 2026-03-01T12:00:00Z [default: any]
    #[arg(long, value_name = "DATETIME", value_parser = parse_clock, help_heading = COMPARISON)]
    #[serde(deserialize_with = "clock_in_toml")]
    clock: Option<String>,
    /// Let this function of the rules, or all of PREFIX:*, give any text
    #[arg(long, value_name = "NAME", help_heading = COMPARISON)]
    opaque: Vec<String>,
    /// Start with this named template; NAME may be Q{URI}LOCAL
    #[arg(long, value_name = "NAME", conflicts_with = "initial_mode", help_heading = COMPARISON)]
    initial_template: Option<String>,
    /// Start in this mode
    #[arg(long, value_name = "NAME", help_heading = COMPARISON)]
    initial_mode: Option<String>,
    /// Set a parameter of the rules: a string, or from XSLT 2.0 on an untyped value
    #[arg(long = "param", value_name = "NAME=VALUE", value_parser = parse_param, help_heading = COMPARISON)]
    #[serde(alias = "param", deserialize_with = "params_in_toml")]
    params: Vec<(String, String)>,
    /// Show what xsl:message says
    #[arg(long, help_heading = COMPARISON)]
    messages: bool,
    /// Hold whole documents in memory, even where the rules would stream
    #[arg(long, help_heading = COMPARISON)]
    no_stream: bool,
    /// Let paths found in documents and logs reach this folder too
    #[arg(long, value_name = "DIR", help_heading = LIMITS)]
    allow_read: Vec<PathBuf>,
    /// Answer undecided after this much work [default: grows with the documents]
    #[arg(long, value_name = "N", help_heading = LIMITS)]
    max_steps: Option<u64>,
    /// How deep elements may nest [default: 100000]
    #[arg(long, value_name = "N", help_heading = LIMITS)]
    max_depth: Option<usize>,
    /// What entities may expand to [default: 10000000 plus ten times the file]
    #[arg(long, value_name = "SIZE", value_parser = parse_size, help_heading = LIMITS)]
    #[serde(deserialize_with = "size_in_toml")]
    max_entity_bytes: Option<usize>,
    /// How deep templates may call each other [default: 400000]
    #[arg(long, value_name = "N", help_heading = LIMITS)]
    max_recursion: Option<usize>,
    /// How deep an XPath expression may nest [default: 200]
    #[arg(long, value_name = "N", help_heading = LIMITS)]
    max_xpath_depth: Option<usize>,
    /// The size of one compiled regular expression [default: 10M]
    #[arg(long, value_name = "SIZE", value_parser = parse_size, help_heading = LIMITS)]
    #[serde(deserialize_with = "size_in_toml")]
    max_regex_bytes: Option<usize>,
    /// The size of one computed value, or of all that run prints [default: 256M]
    #[arg(long, value_name = "SIZE", value_parser = parse_size, help_heading = LIMITS)]
    #[serde(deserialize_with = "size_in_toml")]
    max_value_bytes: Option<usize>,
    /// Nodes in one streamed batch; tests make it small
    #[arg(long, value_name = "N", hide = true)]
    #[serde(skip)]
    batch_nodes: Option<usize>,
}

impl Settings {
    pub fn options(&self) -> Options {
        self.over(Options::default())
    }

    /// The options of `base`, but for those that are set here.
    pub fn over(&self, mut base: Options) -> Options {
        for (name, value) in &self.params {
            base.set_param(name.clone(), value.clone());
        }
        base.allow_read.extend_from_slice(&self.allow_read);
        base.opaque.extend_from_slice(&self.opaque);
        Options {
            whitespace: self
                .whitespace
                .map(|mode| match mode {
                    WhitespaceMode::Exact => Whitespace::Exact,
                    WhitespaceMode::Indent => Whitespace::Indent,
                    WhitespaceMode::Ignore => Whitespace::Ignore,
                    WhitespaceMode::Collapse => Whitespace::Collapse,
                })
                .or(base.whitespace),
            ignore_comments: self.ignore_comments || base.ignore_comments,
            ignore_pis: self.ignore_pis || base.ignore_pis,
            ignore_order: self.ignore_order || base.ignore_order,
            differences: self.differences.map(usize::from).or(base.differences),
            fragment: self.fragment || base.fragment,
            load_dtd: self.load_dtd || base.load_dtd,
            xinclude: self.xinclude || base.xinclude,
            strict: Strict {
                doctype: self.strict.contains(&Strictness::Doctype) || base.strict.doctype,
                namespaces: self.strict.contains(&Strictness::Namespaces) || base.strict.namespaces,
                line_ends: self.strict.contains(&Strictness::LineEnds) || base.strict.line_ends,
            },
            processor: self.processor.or(base.processor),
            clock: self.clock.clone().or(base.clock),
            initial_template: self.initial_template.clone().or(base.initial_template),
            initial_mode: self.initial_mode.clone().or(base.initial_mode),
            max_steps: self.max_steps.or(base.max_steps),
            max_depth: self.max_depth.unwrap_or(base.max_depth),
            max_entity_bytes: self.max_entity_bytes.map(|bytes| bytes as u64).or(base.max_entity_bytes),
            max_recursion: self.max_recursion.unwrap_or(base.max_recursion),
            max_xpath_depth: self.max_xpath_depth.unwrap_or(base.max_xpath_depth),
            max_regex_bytes: self.max_regex_bytes.unwrap_or(base.max_regex_bytes),
            max_value_bytes: self.max_value_bytes.unwrap_or(base.max_value_bytes),
            messages: self.messages || base.messages,
            stream: !self.no_stream && base.stream,
            batch_nodes: self.batch_nodes.unwrap_or(base.batch_nodes),
            ..base
        }
    }
}

/// The flags that give these options, from any working folder.
pub fn flags(options: &Options) -> Vec<String> {
    let default = Options::default();
    let switches = [
        ("ignore-comments", options.ignore_comments),
        ("ignore-pis", options.ignore_pis),
        ("ignore-order", options.ignore_order),
        ("fragment", options.fragment),
        ("load-dtd", options.load_dtd),
        ("xinclude", options.xinclude),
        ("strict=doctype", options.strict.doctype),
        ("strict=namespaces", options.strict.namespaces),
        ("strict=line-ends", options.strict.line_ends),
        ("messages", options.messages),
        ("no-stream", !options.stream),
    ];
    let changed = |value: usize, default: usize| (value != default).then_some(value as u64);
    let limits = [
        ("differences", options.differences.map(|count| count as u64)),
        ("max-steps", options.max_steps),
        ("max-depth", changed(options.max_depth, default.max_depth)),
        ("max-entity-bytes", options.max_entity_bytes),
        ("max-recursion", changed(options.max_recursion, default.max_recursion)),
        ("max-xpath-depth", changed(options.max_xpath_depth, default.max_xpath_depth)),
        ("max-regex-bytes", changed(options.max_regex_bytes, default.max_regex_bytes)),
        ("max-value-bytes", changed(options.max_value_bytes, default.max_value_bytes)),
    ];
    let mut flags = Vec::from_iter(options.whitespace.map(|mode| format!("--whitespace={mode:?}").to_lowercase()));
    flags.extend(switches.iter().filter(|(_, on)| *on).map(|(name, _)| format!("--{name}")));
    flags.extend(limits.iter().filter_map(|(name, limit)| Some(format!("--{name}={}", (*limit)?))));
    flags.extend(options.processor.map(|processor| format!("--processor={}", processor.id())));
    flags.extend(options.clock.iter().map(|clock| format!("--clock={clock}")));
    flags.extend(options.opaque.iter().map(|name| format!("--opaque={name}")));
    flags.extend(options.initial_template.iter().map(|name| format!("--initial-template={name}")));
    flags.extend(options.initial_mode.iter().map(|name| format!("--initial-mode={name}")));
    flags.extend(options.params.iter().map(|(name, value)| format!("--param={name}={value}")));
    let folders = options.allow_read.iter().filter_map(|folder| std::path::absolute(folder).ok());
    flags.extend(folders.map(|folder| format!("--allow-read={}", folder.display())));
    flags
}

fn processor_names() -> impl TypedValueParser<Value = Processor> {
    PossibleValuesParser::new(Processor::ALL.map(Processor::id)).try_map(|id| Processor::named(&id).ok_or("unknown"))
}

fn processor_in_toml<'de, D: Deserializer<'de>>(value: D) -> Result<Option<Processor>, D::Error> {
    let (id, known) = (String::deserialize(value)?, Processor::ALL.map(Processor::id).join(", "));
    let unknown = || de::Error::custom(format!("there is no processor `{id}`; the known ones are {known}"));
    Processor::named(&id).map(Some).ok_or_else(unknown)
}

fn parse_clock(text: &str) -> Result<String, &'static str> {
    crate::xpath::is_instant(text)
        .then(|| text.to_owned())
        .ok_or("write a date and a time, such as 2026-03-01T12:00:00Z")
}

fn clock_in_toml<'de, D: Deserializer<'de>>(value: D) -> Result<Option<String>, D::Error> {
    let text = match toml::Value::deserialize(value)? {
        toml::Value::String(text) => text,
        other => other.to_string(),
    };
    parse_clock(&text).map(Some).map_err(de::Error::custom)
}

fn params_in_toml<'de, D: Deserializer<'de>>(table: D) -> Result<Vec<(String, String)>, D::Error> {
    Ok(BTreeMap::deserialize(table)?.into_iter().collect())
}

fn size_in_toml<'de, D: Deserializer<'de>>(value: D) -> Result<Option<usize>, D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged, expecting = "expected a number of bytes, or a size such as \"512M\"")]
    enum Size {
        Bytes(usize),
        Text(String),
    }
    match Size::deserialize(value)? {
        Size::Bytes(bytes) => Ok(Some(bytes)),
        Size::Text(text) => parse_size(&text).map(Some).map_err(de::Error::custom),
    }
}

fn parse_param(text: &str) -> Result<(String, String), &'static str> {
    match text.split_once('=') {
        Some((name, value)) if !name.is_empty() => Ok((name.to_owned(), value.to_owned())),
        _ => Err("write NAME=VALUE"),
    }
}

/// Bytes, with an optional suffix K, M or G (also KB, KiB and so on) in powers of 1024.
pub fn parse_size(text: &str) -> Result<usize, &'static str> {
    const FORM: &str = "write a whole number of bytes with an optional suffix K, M or G, such as 512M";
    let text = text.trim();
    let (digits, suffix) = text.split_at(text.bytes().take_while(u8::is_ascii_digit).count());
    let unit: usize = match suffix.trim_start().to_ascii_lowercase().as_str() {
        "" | "b" => 1,
        "k" | "kb" | "kib" => 1 << 10,
        "m" | "mb" | "mib" => 1 << 20,
        "g" | "gb" | "gib" => 1 << 30,
        _ => return Err(FORM),
    };
    digits.parse::<usize>().map_err(|_| FORM)?.checked_mul(unit).ok_or("that size is too large")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[derive(clap::Parser)]
    struct Command {
        #[command(flatten)]
        settings: Settings,
    }

    #[test]
    fn flags_and_keys_give_the_same_options_and_are_written_back() {
        let given = "--whitespace=collapse --ignore-comments --ignore-pis --fragment --load-dtd --xinclude \
            --strict=doctype --strict=namespaces --strict=line-ends --messages --no-stream \
            --max-steps=1 --max-depth=2 --max-entity-bytes=3072 --max-recursion=4 --max-xpath-depth=5 \
            --max-regex-bytes=6 --max-value-bytes=7 --processor=xsltc --clock=2026-03-01T12:00:00Z \
            --opaque=p:* --initial-mode=m --param=a=b=c";
        let keys = "whitespace = 'collapse'\nignore-comments = true\nignore-pis = true\nfragment = true\n\
            load-dtd = true\nmessages = true\nno-stream = true\nmax-steps = 1\nmax-depth = 2\n\
            max-entity-bytes = '3K'\nmax-recursion = 4\nmax-xpath-depth = 5\nmax-regex-bytes = 6\n\
            max-value-bytes = 7\nxinclude = true\nstrict = ['doctype', 'namespaces', 'line-ends']\n\
            processor = 'xsltc'\nclock = 2026-03-01T12:00:00Z\nopaque = ['p:*']\ninitial-mode = 'm'\n\
            params = { a = 'b=c' }";
        let command = <Command as clap::Parser>::parse_from(["xvouch"].into_iter().chain(given.split(' ')));
        assert_eq!(flags(&command.settings.options()).join(" "), given);
        let from_keys = toml::from_str::<Settings>(keys).unwrap().options();
        assert_eq!(flags(&Settings::default().over(from_keys)).join(" "), given);
    }

    #[test]
    fn sizes_take_suffixes() {
        assert_eq!(["12", "2k", "3 MB", "1GiB"].map(parse_size), [Ok(12), Ok(2048), Ok(3 << 20), Ok(1 << 30)]);
        for faulty in ["", "M", "-1", "1.5G", "7 parsecs", "99999999999999999G"] {
            assert!(parse_size(faulty).is_err(), "{faulty}");
        }
    }
}
