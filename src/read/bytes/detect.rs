//! Finds a document's encoding from its first bytes and from what it declares.

use std::sync::LazyLock;

use regex_automata::meta::Regex;
use regex_automata::util::syntax;

use super::pass::Pass;
use crate::read::encoding::leaves_order_open;
use crate::read::error::brief;
use crate::read::xml::declared_encoding;
use crate::read::{Encoding, ReadError, Settings, Source, Syntax};

/// How far into an HTML file its `meta` element is sought.
const META_REACH: usize = 8 << 10;

/// Leaves the pass after the byte-order mark.
pub(super) fn detect(pass: &mut Pass<'_>, source: &Source, settings: &Settings) -> Result<Encoding, ReadError> {
    let fallback = settings.fallback_encoding.as_deref();
    let head = pass.peek(4)?;
    let (marked, by_zeros) = (by_mark(head).filter(|_| is_mark(source, settings)), by_zero_bytes(head));
    if settings.syntax != Syntax::Text && head.starts_with(&[0x4C, 0x6F, 0xA7, 0x94]) {
        return Err(unsupported("EBCDIC"));
    }
    pass.consume(marked.map_or(0, |(_, length)| length));
    // Markup starts with an ASCII character, but plain text may start with any.
    let trusts_zeros = settings.syntax != Syntax::Text || fallback.is_none_or(leaves_order_open);
    let evident = marked.map(|(encoding, _)| encoding).or(by_zeros.filter(|_| trusts_zeros));
    let label = match (settings.syntax, evident) {
        (Syntax::Xml | Syntax::Fragment, _) if let Some(declared) = declared_in_xml(pass, evident)? => {
            return agree(evident, declared);
        }
        (_, Some(encoding)) => return Ok(encoding),
        // A `meta` that could be read as ASCII is wrong to say UTF-16.
        (Syntax::Html, None) => declared_in_html(pass.peek(META_REACH)?)
            .filter(|label| !Encoding::for_label(label).is_some_and(|encoding| encoding.is_wide()))
            .or(fallback),
        (Syntax::Xml | Syntax::Fragment | Syntax::Text, None) => fallback,
        (Syntax::Term, None) => None,
    };
    label.map_or(Ok(Encoding::Utf8), known)
}

/// Whether first bytes that look like a byte-order mark are taken for one.
pub(super) fn is_mark(source: &Source, settings: &Settings) -> bool {
    // Every serializer writes a mark where the byte order is open.
    if settings.syntax != Syntax::Text || settings.fallback_encoding.as_deref().is_some_and(leaves_order_open) {
        return true;
    }
    source.notes.mark_before_text.set();
    !settings.mark_is_text
}

/// With the length of the mark.
fn by_mark(head: &[u8]) -> Option<(Encoding, usize)> {
    match head {
        [0xEF, 0xBB, 0xBF, ..] => Some((Encoding::Utf8, 3)),
        [0, 0, 0xFE, 0xFF, ..] | [0xFF, 0xFE, 0, 0, ..] => Some((Encoding::Utf32 { is_big_endian: head[0] == 0 }, 4)),
        [0xFE, 0xFF, ..] | [0xFF, 0xFE, ..] => Some((Encoding::Utf16 { is_big_endian: head[0] == 0xFE }, 2)),
        _ => None,
    }
}

fn by_zero_bytes(head: &[u8]) -> Option<Encoding> {
    match head {
        [0, 0, 0, 1..=0x7F, ..] | [1..=0x7F, 0, 0, 0, ..] => Some(Encoding::Utf32 { is_big_endian: head[0] == 0 }),
        [0, 1..=0x7F, ..] | [1..=0x7F, 0, ..] => Some(Encoding::Utf16 { is_big_endian: head[0] == 0 }),
        _ => None,
    }
}

fn known(label: &str) -> Result<Encoding, ReadError> {
    if label.eq_ignore_ascii_case("utf-8") {
        return Ok(Encoding::Utf8);
    }
    Encoding::for_label(label).ok_or_else(|| unsupported(label))
}

fn agree(evident: Option<Encoding>, declared: Encoding) -> Result<Encoding, ReadError> {
    // The bytes decide the byte order.
    let family = |encoding: Encoding| {
        &encoding.name()[..if encoding.is_wide() { "UTF-16".len() } else { encoding.name().len() }]
    };
    let found = match evident {
        None if declared.is_wide() => "UTF-8 or another 8-bit encoding",
        None => return Ok(declared),
        Some(Encoding::Utf8) if declared.name() == "US-ASCII" => return Ok(declared),
        Some(found) if family(found) == family(declared) => return Ok(found),
        Some(found) => found.name(),
    };
    Err(ReadError::malformed(format!("the declaration says {}, but the file is saved as {found}", family(declared)), 0))
}

fn declared_in_xml(pass: &mut Pass<'_>, evident: Option<Encoding>) -> Result<Option<Encoding>, ReadError> {
    let mut reach = 128;
    loop {
        let head = pass.peek(reach)?;
        let head = &head[..reach.min(head.len())];
        let text = match evident {
            Some(wide) if wide.is_wide() => {
                let mut text = String::new();
                wide.codec().step(head, &mut text);
                text.into()
            }
            _ if !head.starts_with(b"<?xml") => return Ok(None),
            _ => String::from_utf8_lossy(&head[..memchr::memchr(b'>', head).map_or(head.len(), |end| end + 1)]),
        };
        if !text.starts_with("<?xml") || text.contains('>') || head.len() < reach {
            return declared_encoding(&text).map(known).transpose();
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
