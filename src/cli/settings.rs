//! How pairs are compared and under which limits, as flags.

use std::path::PathBuf;

use crate::options::{Options, Whitespace};

const COMPARISON: &str = "Comparison";
const LIMITS: &str = "Limits";

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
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

#[derive(Clone, Debug, Default, clap::Args)]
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
    /// The output may have any number of root elements
    #[arg(long, help_heading = COMPARISON)]
    fragment: bool,
    /// Read the documents' external DTDs and entities, from local files
    #[arg(long, help_heading = COMPARISON)]
    load_dtd: bool,
    /// Set a string parameter of the rules
    #[arg(long = "param", value_name = "NAME=VALUE", value_parser = parse_param, help_heading = COMPARISON)]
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
    /// What entities may expand to [default: 10M plus ten times the file]
    #[arg(long, value_name = "SIZE", value_parser = parse_size, help_heading = LIMITS)]
    max_entity_bytes: Option<usize>,
    /// How deep templates may call each other [default: 400000]
    #[arg(long, value_name = "N", help_heading = LIMITS)]
    max_recursion: Option<usize>,
    /// How deep an XPath expression may nest [default: 200]
    #[arg(long, value_name = "N", help_heading = LIMITS)]
    max_xpath_depth: Option<usize>,
    /// The size of one compiled regular expression [default: 10M]
    #[arg(long, value_name = "SIZE", value_parser = parse_size, help_heading = LIMITS)]
    max_regex_bytes: Option<usize>,
    /// The size of one computed value, or of all that run prints [default: 256M]
    #[arg(long, value_name = "SIZE", value_parser = parse_size, help_heading = LIMITS)]
    max_value_bytes: Option<usize>,
    /// Nodes in one streamed batch; tests make it small
    #[arg(long, value_name = "N", hide = true)]
    batch_nodes: Option<usize>,
}

impl Settings {
    pub fn options(&self) -> Options {
        let default = Options::default();
        Options {
            whitespace: self.whitespace.map(|mode| match mode {
                WhitespaceMode::Exact => Whitespace::Exact,
                WhitespaceMode::Indent => Whitespace::Indent,
                WhitespaceMode::Ignore => Whitespace::Ignore,
                WhitespaceMode::Collapse => Whitespace::Collapse,
            }),
            ignore_comments: self.ignore_comments,
            ignore_pis: self.ignore_pis,
            fragment: self.fragment,
            load_dtd: self.load_dtd,
            params: self.params.clone(),
            allow_read: self.allow_read.clone(),
            max_steps: self.max_steps,
            max_depth: self.max_depth.unwrap_or(default.max_depth),
            max_entity_bytes: self.max_entity_bytes.map(|bytes| bytes as u64),
            max_recursion: self.max_recursion.unwrap_or(default.max_recursion),
            max_xpath_depth: self.max_xpath_depth.unwrap_or(default.max_xpath_depth),
            max_regex_bytes: self.max_regex_bytes.unwrap_or(default.max_regex_bytes),
            max_value_bytes: self.max_value_bytes.unwrap_or(default.max_value_bytes),
            messages: self.messages,
            stream: !self.no_stream,
            batch_nodes: self.batch_nodes.unwrap_or(default.batch_nodes),
            ..default
        }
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

    #[test]
    fn sizes_take_suffixes() {
        assert_eq!(["12", "2k", "3 MB", "1GiB"].map(parse_size), [Ok(12), Ok(2048), Ok(3 << 20), Ok(1 << 30)]);
        for faulty in ["", "M", "-1", "1.5G", "7 parsecs", "99999999999999999G"] {
            assert!(parse_size(faulty).is_err(), "{faulty}");
        }
    }
}
