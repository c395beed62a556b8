//! Finds a document's encoding from its first bytes and from what it declares.

use std::sync::LazyLock;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_874, WINDOWS_1252, WINDOWS_1254};
use regex_automata::meta::Regex;
use regex_automata::util::syntax;

use super::pass::Pass;
use crate::read::error::brief;
use crate::read::xml::declared_encoding;
use crate::read::{ReadError, Syntax};

/// How far into an HTML file its `meta` element is sought.
const META_REACH: usize = 8 << 10;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Charset {
    Utf8,
    Ascii,
    /// An ISO 8859 part that encoding_rs knows only as this Windows code page, which differs in bytes 128 to 159.
    Iso(&'static Encoding),
    Other(&'static Encoding),
}

impl Charset {
    fn for_label(label: &str) -> Option<Charset> {
        if label.eq_ignore_ascii_case("utf-8") {
            return Some(Charset::Utf8);
        }
        let label = label.trim().to_ascii_lowercase();
        let known = |label: &str| Encoding::for_label_no_replacement(label.as_bytes());
        // Java and Python spell some names in their own ways: ISO8859_1, EUC_JP, latin-1.
        let encoding = known(&label)
            .or_else(|| known(&label.replace('_', "-")))
            .or_else(|| known(&label.replace(['-', '_'], "")))?;
        let has_iso_twin = [WINDOWS_1252, WINDOWS_1254, WINDOWS_874].contains(&encoding);
        Some(match encoding {
            _ if encoding == UTF_8 => Charset::Utf8,
            _ if label.contains("ascii") || label.starts_with("ansi") => Charset::Ascii,
            _ if has_iso_twin && !label.contains("125") && !label.contains("874") => Charset::Iso(encoding),
            _ => Charset::Other(encoding),
        })
    }

    fn is_utf16(self) -> bool {
        self == Charset::Other(UTF_16LE) || self == Charset::Other(UTF_16BE)
    }

    pub fn name(self) -> &'static str {
        match self {
            Charset::Utf8 => "UTF-8",
            Charset::Ascii => "US-ASCII",
            Charset::Iso(page) if page == WINDOWS_1252 => "ISO-8859-1",
            Charset::Iso(page) if page == WINDOWS_1254 => "ISO-8859-9",
            Charset::Iso(_) => "ISO-8859-11",
            Charset::Other(encoding) => encoding.name(),
        }
    }
}

/// Leaves the pass after the byte-order mark.
pub(super) fn detect(pass: &mut Pass<'_>, syntax: Syntax, fallback: Option<&str>) -> Result<Charset, ReadError> {
    let (evident, mark_length) = match pass.peek(4)? {
        [0, 0, 0xFE, 0xFF, ..] | [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0, b'<', ..] | [b'<', 0, 0, 0, ..] => {
            return Err(unsupported("UTF-32"));
        }
        [0x4C, 0x6F, 0xA7, 0x94, ..] => return Err(unsupported("EBCDIC")),
        [0xEF, 0xBB, 0xBF, ..] => (Some(Charset::Utf8), 3),
        [0xFF, 0xFE, ..] => (Some(Charset::Other(UTF_16LE)), 2),
        [0xFE, 0xFF, ..] => (Some(Charset::Other(UTF_16BE)), 2),
        [1..=0x7F, 0, ..] => (Some(Charset::Other(UTF_16LE)), 0),
        [0, 1..=0x7F, ..] => (Some(Charset::Other(UTF_16BE)), 0),
        _ => (None, 0),
    };
    pass.consume(mark_length);
    let label = match (syntax, evident) {
        (Syntax::Xml | Syntax::Fragment, _) => return agree(evident, declared_in_xml(pass, evident)?),
        (_, Some(charset)) => return Ok(charset),
        // A `meta` that could be read as ASCII is wrong to say UTF-16.
        (Syntax::Html, None) => declared_in_html(pass.peek(META_REACH)?)
            .filter(|label| !Charset::for_label(label).is_some_and(Charset::is_utf16))
            .or(fallback),
        (Syntax::Text, None) => fallback,
        (Syntax::Term, None) => None,
    };
    let Some(label) = label else { return Ok(Charset::Utf8) };
    let charset = Charset::for_label(label).ok_or_else(|| unsupported(label))?;
    // Without a mark, a name that leaves the byte order open means big-endian.
    Ok(if label.eq_ignore_ascii_case("utf-16") { Charset::Other(UTF_16BE) } else { charset })
}

/// A label as it was written, and what it means.
type Declared = Result<Charset, String>;

fn agree(evident: Option<Charset>, declared: Option<Declared>) -> Result<Charset, ReadError> {
    let mismatch = |declared: &str, found: &str| {
        let message = format!("the declaration says {declared}, but the file is saved as {found}");
        Err(ReadError::malformed(message, 0))
    };
    match (evident, declared) {
        (_, None) => Ok(evident.unwrap_or(Charset::Utf8)),
        (_, Some(Err(label))) => Err(unsupported(&label)),
        (None, Some(Ok(declared))) if declared.is_utf16() => mismatch("UTF-16", "UTF-8 or another 8-bit encoding"),
        (None, Some(Ok(declared))) => Ok(declared),
        (Some(found), Some(Ok(declared))) if found == declared || found.is_utf16() && declared.is_utf16() => Ok(found),
        (Some(Charset::Utf8), Some(Ok(Charset::Ascii))) => Ok(Charset::Ascii),
        (Some(found), Some(Ok(declared))) => mismatch(declared.name(), found.name()),
    }
}

fn declared_in_xml(pass: &mut Pass<'_>, evident: Option<Charset>) -> Result<Option<Declared>, ReadError> {
    let mut reach = 128;
    loop {
        let head = pass.peek(reach)?;
        let head = &head[..reach.min(head.len())];
        let text = match evident {
            Some(Charset::Other(utf16)) => utf16.decode_without_bom_handling(head).0,
            _ if !head.starts_with(b"<?xml") => return Ok(None),
            _ => String::from_utf8_lossy(&head[..memchr::memchr(b'>', head).map_or(head.len(), |end| end + 1)]),
        };
        if !text.starts_with("<?xml") || text.contains('>') || head.len() < reach {
            return Ok(declared_encoding(&text).map(|label| Charset::for_label(label).ok_or_else(|| label.to_owned())));
        }
        reach *= 2;
    }
}

fn declared_in_html(head: &[u8]) -> Option<&str> {
    // Comments and scripts are matched only to step over them.
    const PATTERN: &str = concat!(
        r"<!--.*?-->|<script\b.*?</script",
        r#"|<meta\s(?:[^>]*?(?:\s|text/[a-z]+;))?charset\s*=\s*["']?([a-z0-9_.:-]+)["'\s;/>]"#
    );
    static META: LazyLock<Option<Regex>> = LazyLock::new(|| {
        let config = syntax::Config::new().unicode(false).utf8(false).case_insensitive(true).dot_matches_new_line(true);
        Regex::builder().syntax(config).build(PATTERN).ok()
    });
    let head = &head[..META_REACH.min(head.len())];
    let label = META.as_ref()?.captures_iter(head).find_map(|found| found.get_group(1))?;
    std::str::from_utf8(&head[label.range()]).ok()
}

fn unsupported(label: &str) -> ReadError {
    ReadError::unreadable(format!("the encoding {} is not supported; save the file as UTF-8", brief(label)), None)
}
