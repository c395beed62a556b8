//! The character classes of XML 1.0, fifth edition; its line ends, URI escapes and mended comments.

use std::borrow::Cow;

use wide::u8x16;

/// Forbidden characters are sought in this many bytes at once.
const BLOCK: usize = 256;
const VECTOR: usize = 16;

/// `NameStartChar`, less the colon.
#[inline]
pub fn is_name_start(c: char) -> bool {
    matches!(c,
        'a'..='z' | 'A'..='Z' | '_' | '\u{C0}'..='\u{D6}' | '\u{D8}'..='\u{F6}' | '\u{F8}'..='\u{2FF}'
        | '\u{370}'..='\u{37D}' | '\u{37F}'..='\u{1FFF}' | '\u{200C}'..='\u{200D}' | '\u{2070}'..='\u{218F}'
        | '\u{2C00}'..='\u{2FEF}' | '\u{3001}'..='\u{D7FF}' | '\u{F900}'..='\u{FDCF}' | '\u{FDF0}'..='\u{FFFD}'
        | '\u{10000}'..='\u{EFFFF}')
}

/// `NameChar`, less the colon.
#[inline]
pub fn is_name_char(c: char) -> bool {
    is_name_start(c) || matches!(c, '0'..='9' | '-' | '.' | '\u{B7}' | '\u{300}'..='\u{36F}' | '\u{203F}'..='\u{2040}')
}

pub fn is_ncname(text: &str) -> bool {
    text.starts_with(is_name_start) && text.chars().all(is_name_char)
}

#[inline]
pub fn is_xml_char(c: char) -> bool {
    matches!(c, '\t' | '\n' | '\r' | ' '..='\u{FFFD}' | '\u{10000}'..)
}

#[inline]
pub fn is_space(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t' | b'\n' | b'\r')
}

/// Whitespace only, or empty.
#[inline]
pub fn is_blank(text: &str) -> bool {
    text.bytes().all(is_space)
}

/// Where the first character that XML forbids starts.
pub(super) fn find_forbidden(text: &str) -> Option<usize> {
    let bytes = text.as_bytes();
    let is_control = |byte: u8| (byte < 0x20) & (byte != b'\t') & (byte != b'\n') & (byte != b'\r');
    let is_forbidden = |&at: &usize| is_control(bytes[at]) || matches!(bytes[at..], [0xEF, 0xBF, 0xBE | 0xBF, ..]);
    let (vectors, _) = bytes.as_chunks();
    for (start, block) in (0..).step_by(BLOCK).zip(vectors.chunks(BLOCK / VECTOR)) {
        if may_hold_forbidden(block)
            && let Some(found) = (start..start + block.len() * VECTOR).find(is_forbidden)
        {
            return Some(found);
        }
    }
    match bytes.last_chunk() {
        Some(last) if !may_hold_forbidden(&[*last]) => None,
        _ => (vectors.len() * VECTOR..bytes.len()).find(is_forbidden),
    }
}

/// Whether there is a control character other than whitespace, or the first byte of U+FFFE and U+FFFF.
#[inline(always)]
fn may_hold_forbidden(block: &[[u8; VECTOR]]) -> bool {
    let all = u8x16::splat;
    let (mut least, mut leads) = (all(0xFF), all(0));
    for &bytes in block {
        let bytes = u8x16::new(bytes);
        // A tab and a carriage return differ in one bit.
        let is_space = (bytes | all(b'\t' ^ b'\r')).cmp_eq(all(b'\r')) | bytes.cmp_eq(all(b'\n'));
        (least, leads) = (least.min(bytes | is_space), leads | bytes.cmp_eq(all(0xEF)));
    }
    (leads | least.min(all(0x1F)).cmp_eq(least)).any()
}

/// Appends `text` with CRLF and a lone CR as LF.
pub(super) fn push_normalised(out: &mut String, text: &str) {
    let mut from = 0;
    for at in memchr::memchr_iter(b'\r', text.as_bytes()) {
        out.push_str(&text[from..at]);
        if text.as_bytes().get(at + 1) != Some(&b'\n') {
            out.push('\n');
        }
        from = at + 1;
    }
    out.push_str(&text[from..]);
}

/// `text` with CRLF and a lone CR as LF.
pub fn normalised(text: &str) -> Cow<'_, str> {
    if !text.contains('\r') {
        return text.into();
    }
    let mut out = String::with_capacity(text.len());
    push_normalised(&mut out, text);
    out.into()
}

/// Appends `text` with `%XX` for each byte that is no letter, no digit and not among `kept`.
pub fn push_percent_escaped(out: &mut String, text: &str, kept: &str) {
    for byte in text.bytes() {
        if byte.is_ascii_alphanumeric() || kept.as_bytes().contains(&byte) {
            out.push(byte.into());
        } else {
            out.push_str(percent_encoding::percent_encode_byte(byte));
        }
    }
}

/// The length of the line end that `text` starts with, if any.
pub(super) fn line_end_length(text: &str) -> usize {
    match text.as_bytes() {
        [b'\r', b'\n', ..] => 2,
        [b'\r' | b'\n', ..] => 1,
        _ => 0,
    }
}

/// What a serializer does to text that a comment or a processing instruction could not hold.
pub fn mend_remark(text: &str, is_comment: bool) -> String {
    if !is_comment {
        return text.trim_ascii_start().replace("?>", "? >");
    }
    let mended = text.replace("--", "- -").replace("--", "- -");
    if mended.ends_with('-') { mended + " " } else { mended }
}

/// As the slice's own method. Most texts are short, and for those a call of `memcmp` costs more than the comparison.
#[inline(always)]
pub fn starts_with(text: &[u8], start: &[u8]) -> bool {
    /// Compares both ends, which between them cover up to twice this many bytes.
    #[inline(always)]
    fn ends_agree<const BYTES: usize>(a: &[u8], b: &[u8]) -> bool {
        (a.first_chunk::<BYTES>() == b.first_chunk()) & (a.last_chunk::<BYTES>() == b.last_chunk())
    }
    let Some(text) = text.get(..start.len()) else { return false };
    match start.len() {
        0..2 => text.first() == start.first(),
        2..4 => ends_agree::<2>(text, start),
        4..8 => ends_agree::<4>(text, start),
        8..16 => ends_agree::<8>(text, start),
        16..=32 => ends_agree::<16>(text, start),
        _ => text == start,
    }
}

/// A text that lies within a longer one.
#[derive(Clone, Copy)]
pub struct Part<'a> {
    pub whole: &'a str,
    pub start: usize,
    pub end: usize,
}

impl<'a> From<&'a str> for Part<'a> {
    #[inline(always)]
    fn from(whole: &'a str) -> Self {
        Part { whole, start: 0, end: whole.len() }
    }
}

impl<'a> Part<'a> {
    #[inline(always)]
    pub fn as_str(self) -> &'a str {
        &self.whole[self.start..self.end]
    }

    #[inline(always)]
    pub fn bytes(self) -> usize {
        self.end - self.start
    }

    /// To copy a fixed number of bytes and drop those too many takes no call, and no branch on the length.
    #[inline(always)]
    pub fn append_to(self, out: &mut String) {
        if self.append_short(out).is_none() {
            out.push_str(self.as_str());
        }
    }

    #[inline(always)]
    fn append_short(self, out: &mut String) -> Option<()> {
        const SHORT: usize = 32;
        let Part { whole, start, end } = self;
        let block: &[u8; SHORT] = whole.as_bytes().get(start..)?.first_chunk()?;
        if !(start <= end && end - start <= SHORT && whole.is_char_boundary(start) && whole.is_char_boundary(end)) {
            return None;
        }
        // SAFETY: all of `block` is written to spare room. What `out` then takes of it is whole characters of a `str`.
        #[allow(unsafe_code)]
        unsafe {
            let bytes = out.as_mut_vec();
            bytes.spare_capacity_mut().first_chunk_mut::<SHORT>()?.write_copy_of_slice(block);
            bytes.set_len(bytes.len() + (end - start));
        }
        Some(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_forbidden_character_is_found_wherever_it_stands() {
        let others = ['\u{7F}', '\u{F000}', '\u{FFFD}', '\u{FFFE}', '\u{FFFF}', '\u{10000}'];
        for character in ('\0'..='!').chain(others) {
            for at in 0..2 * BLOCK + 3 {
                let text = format!("{}{character}{}", "a".repeat(at), "\t\r\n".repeat(at % 50));
                assert_eq!(find_forbidden(&text), Some(at).filter(|_| !is_xml_char(character)), "{text:?}");
            }
        }
    }

    #[test]
    fn a_part_is_appended_whole_and_alone() {
        let whole = "aé€😀".repeat(8);
        let places: Vec<usize> = (0..=whole.len()).filter(|&at| whole.is_char_boundary(at)).collect();
        for (index, &start) in places.iter().enumerate() {
            for &end in &places[index..] {
                let mut out = String::with_capacity(start);
                out.push('é');
                Part { whole: &whole, start, end }.append_to(&mut out);
                assert_eq!(out, format!("é{}", &whole[start..end]));
            }
        }
    }

    #[test]
    fn a_start_is_compared_at_every_byte_whatever_its_length() {
        let text: Vec<u8> = (0..40).collect();
        for length in 0..=text.len() {
            assert!(starts_with(&text, &text[..length]));
            assert_eq!(starts_with(&text[..20], &text[..length]), length <= 20);
            for at in 0..length {
                let mut other = text[..length].to_vec();
                other[at] = 99;
                assert!(!starts_with(&text, &other), "byte {at} of {length}");
            }
        }
    }
}
