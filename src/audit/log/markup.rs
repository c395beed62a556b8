//! Finds where an XML document ends within other text, without parsing it.
//!
//! Only elements with the root's name are counted, so a document that is faulty inside still has an end, and is
//! judged by the check. One that has none was cut short.

use std::ops::Range;

/// The openers and closers of the parts in which `<` starts no tag.
pub const SECTIONS: [(&[u8], &[u8]); 3] = [(b"<![CDATA[", b"]]>"), (b"<!--", b"-->"), (b"<?", b"?>")];

/// The offset after the first root element in `text`, if it closes.
pub fn document_end(text: &str) -> Option<usize> {
    Nesting::default().scan(text.as_bytes())
}

/// Whether the text starts as a document does.
pub fn looks_like_xml(text: &str) -> bool {
    text.trim_start_matches('\u{feff}').trim_start().starts_with('<')
}

/// Whether the text starts with a start tag, and not with such as `<14>` or `<user@host>`.
pub fn starts_element(text: &[u8]) -> bool {
    text.first() == Some(&b'<') && name_at(text, 1).is_some()
}

/// A scan that goes on as its text grows by whole lines.
#[derive(Default)]
pub struct Nesting {
    at: usize,
    /// What ends the section that the scan is in.
    closer: Option<&'static [u8]>,
    root: Option<Range<usize>>,
    depth: usize,
    end: Option<usize>,
}

impl Nesting {
    /// Whether a document has begun in `text` and not ended. Another may begin on the line where one ends.
    pub fn is_open(&mut self, text: &[u8]) -> bool {
        while let Some(end) = self.scan(text) {
            match memchr::memchr2(b'<', b'\n', &text[end..]).map(|next| end + next) {
                Some(at) if text[at] == b'<' => *self = Nesting { at, ..Nesting::default() },
                _ => return false,
            }
        }
        self.root.is_some() || self.closer.is_some()
    }

    fn scan(&mut self, text: &[u8]) -> Option<usize> {
        while self.end.is_none() {
            let from = std::mem::replace(&mut self.at, text.len());
            let rest = text.get(from..)?;
            if let Some(closer) = self.closer {
                self.at = from + memchr::memmem::find(rest, closer)? + closer.len();
                self.closer = None;
            } else {
                self.pass_markup(text, from + memchr::memchr(b'<', rest)?)?;
            }
        }
        self.end
    }

    /// `None` if the text ends within the tag that starts at `start`.
    fn pass_markup(&mut self, text: &[u8], start: usize) -> Option<()> {
        self.at = start + 1;
        let second = text.get(start + 1);
        if matches!(second, Some(b'!' | b'?')) {
            match SECTIONS.into_iter().find(|(opener, _)| text[start..].starts_with(opener)) {
                Some((opener, closer)) => (self.at, self.closer) = (start + opener.len(), Some(closer)),
                // A declaration, whose quotes may hold tags.
                None => self.at = tag_end(text, start).unwrap_or(self.at),
            }
            return Some(());
        }
        let is_end_tag = second == Some(&b'/');
        let name_start = start + 1 + usize::from(is_end_tag);
        let root = self.root.clone().map(|root| &text[root]);
        if root.map_or(is_end_tag, |root| !text[name_start..].starts_with(root)) {
            return Some(());
        }
        let Some(name) = name_at(text, name_start).filter(|name| root.is_none_or(|root| root.len() == name.len()))
        else {
            return Some(());
        };
        self.root.get_or_insert(name);
        let Some(end) = tag_end(text, start) else {
            self.at = start;
            return None;
        };
        self.at = end;
        if is_end_tag {
            self.depth = self.depth.saturating_sub(1);
        } else if text[end - 2] != b'/' {
            self.depth += 1;
        }
        self.end = (self.depth == 0).then_some(end);
        Some(())
    }
}

/// The name of an element, if one stands at `at` with what may follow it in a tag.
fn name_at(text: &[u8], at: usize) -> Option<Range<usize>> {
    let may_start = |byte: u8| byte.is_ascii_alphabetic() || byte == b'_' || !byte.is_ascii();
    let may_follow = |byte: u8| may_start(byte) || byte.is_ascii_digit() || b":.-".contains(&byte);
    text.get(at).filter(|&&first| may_start(first))?;
    let end = at + text[at..].iter().take_while(|&&byte| may_follow(byte)).count();
    matches!(&text[end..], [] | [b'>' | b' ' | b'\t' | b'\r' | b'\n', ..] | [b'/', b'>', ..]).then_some(at..end)
}

/// The offset after the tag that starts at `start`.
pub fn tag_end(text: &[u8], start: usize) -> Option<usize> {
    let mut at = start;
    loop {
        at += memchr::memchr3(b'>', b'"', b'\'', &text[at..])?;
        if text[at] == b'>' {
            return Some(at + 1);
        }
        at += memchr::memchr(text[at], &text[at + 1..])? + 2;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_document_ends_where_its_root_closes() {
        for document in [
            "<a/>",
            "<?xml version='1.0'?><!-- <b> --><a x='>'\n/>",
            "<a><a><ab></a><![CDATA[</a>]]><a/></a >",
            "<!DOCTYPE a [<!ENTITY e '<b>'>]><a>&e;</a>",
            "<14> <me@host> <a><unclosed></a>",
        ] {
            assert_eq!(document_end(&format!("{document}] </a>")), Some(document.len()), "{document}");
            assert_eq!(document_end(&document[..document.len() - 1]), None, "{document}");
        }
    }

    #[test]
    fn a_scan_goes_on_line_by_line() {
        let lines = ["text\n", "<a\n", "b='1'><!--\n", "</a>-->\n", "</a> and <b>\n", "</b>\n", "<c>\n"];
        let mut nesting = Nesting::default();
        let open = (1..=lines.len()).map(|count| nesting.is_open(lines[..count].concat().as_bytes()));
        assert_eq!(open.collect::<Vec<_>>(), [false, true, true, true, true, false, false]);
    }
}
