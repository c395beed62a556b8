//! The fast way through plain tags and text, which are nearly all of most documents.
//!
//! A bare pass of quick-xml, which checks next to nothing, runs at about 240 MB/s on typical records: it seeks the
//! end of a tag before anything in it is parsed, and checks UTF-8 token by token. This loop looks at each byte once,
//! and with every check in place is more than twice as fast.
//!
//! It reports no fault and consumes nothing that it is unsure of: all but the commonest references, namespace
//! declarations, elements that the DTD speaks of, the end of the window and all mistakes are left to `content`.

use wide::u8x16;

use super::{OpenElement, Parser};
use crate::read::chars::is_space;
use crate::read::cursor::Cursor;
use crate::read::error::{Stop, heed};
use crate::read::lexicon::{HEAD, SpellingId, head_of};
use crate::read::{Attribute, Name, Offset, QName, Tag};

/// Repeated attributes are sought pair by pair, which must stay cheap.
const MOST_ATTRIBUTES: usize = 32;

struct PlainTag {
    spelling: SpellingId,
    name: QName,
    is_empty: bool,
    end: usize,
}

impl Parser<'_> {
    #[inline(never)]
    pub(super) fn take_plain(&mut self, cursor: &mut Cursor<'_>) -> Result<(), Stop> {
        let (text, bytes) = (cursor.text, cursor.text.as_bytes());
        let base = cursor.offset() - cursor.position as Offset;
        let mut position = cursor.position;
        while let Some(&innermost) = self.buffers.open.last() {
            let start = if bytes.get(position) == Some(&b'<') { position } else { find(bytes, position, ends_text) };
            let Some(&[b'<', second]) = bytes.get(start..start + 2) else {
                let Some((character, length)) = plain_escape(bytes, start) else { break };
                let held = self.held_text(base + position as Offset);
                held.push_str(&text[position..start]);
                held.push(character);
                position = start + length;
                continue;
            };
            // Comments, instructions and CDATA sections may leave the text unfinished.
            if matches!(second, b'!' | b'?') {
                break;
            }
            if !self.buffers.text.is_empty() {
                self.buffers.text.push_str(&text[position..start]);
                self.flush_text()?;
            } else if start > position {
                heed(self.sink.text(&text[position..start], base + position as Offset))?;
            }
            position = start;
            let at = base + start as Offset;
            if second == b'/' {
                let Some(end) = self.plain_end_tag(bytes, start, innermost.spelling) else { break };
                position = end;
                self.close(at)?;
                continue;
            }
            let Some(PlainTag { spelling, name, is_empty, end }) = self.plain_tag(bytes, start, at) else { break };
            position = end;
            let (attributes, values) = (&self.buffers.attributes, &text[start..end]);
            heed(self.sink.open(&Tag { name, attributes, values, declarations: &[], at }))?;
            if is_empty {
                heed(self.sink.close(at))?;
            } else {
                self.buffers.open.push(OpenElement { spelling, scope: self.lexicon.scope() });
            }
        }
        cursor.position = position;
        Ok(())
    }

    #[inline(always)]
    fn plain_end_tag(&self, bytes: &[u8], start: usize, open: SpellingId) -> Option<usize> {
        let open = self.lexicon.get(open);
        let (name_start, length) = (start + "</".len(), open.text.len());
        let end = name_start + length;
        let matches = bytes.get(end) == Some(&b'>')
            && head(bytes, name_start, length) == open.head
            && (length <= HEAD || bytes[name_start..end] == *open.text.as_bytes());
        matches.then_some(end + 1)
    }

    /// Leaves the attributes in the buffer, with values that index the tag's own text.
    #[inline(always)]
    fn plain_tag(&mut self, bytes: &[u8], start: usize, at: Offset) -> Option<PlainTag> {
        let (spelling, mut position) = self.plain_name(bytes, start + 1)?;
        if self.buffers.open.len() >= self.settings.max_depth || self.attribute_lists.of(spelling).is_some() {
            return None;
        }
        let name = self.lexicon.element(spelling)?;
        self.buffers.attributes.clear();
        loop {
            let previous_end = position;
            while is_space(*bytes.get(position)?) {
                position += 1;
            }
            match bytes[position..] {
                [b'>', ..] => return Some(PlainTag { spelling, name, is_empty: false, end: position + 1 }),
                [b'/', b'>', ..] => return Some(PlainTag { spelling, name, is_empty: true, end: position + 2 }),
                _ if position == previous_end => return None,
                _ => position = self.plain_attribute(bytes, position, start, at)?,
            }
        }
    }

    #[inline(always)]
    fn plain_attribute(&mut self, bytes: &[u8], start: usize, tag_start: usize, tag_at: Offset) -> Option<usize> {
        let (spelling, name_end) = self.plain_name(bytes, start)?;
        let &[b'=', quote @ (b'"' | b'\'')] = bytes.get(name_end..name_end + 2)? else { return None };
        let value_start = name_end + 2;
        let value_end =
            find(bytes, value_start, |block| is(block, quote) | is(block, b'&') | is(block, b'<') | up_to(block, 0x1F));
        if *bytes.get(value_end)? != quote || self.lexicon.get(spelling).declares.is_some() {
            return None;
        }
        let name = self.lexicon.attribute(spelling)?;
        let attributes = &mut self.buffers.attributes;
        if attributes.len() == MOST_ATTRIBUTES || attributes.iter().any(|earlier| earlier.name.name == name.name) {
            return None;
        }
        attributes.push(Attribute {
            name,
            start: value_start - tag_start,
            end: value_end - tag_start,
            is_id: name.name == Name::XML_ID,
            is_reference: false,
            at: tag_at + (start - tag_start) as Offset,
        });
        Some(value_end + 1)
    }

    /// The lexicon checks a spelling's characters when it first meets it, so here only its end is sought.
    #[inline(always)]
    fn plain_name(&mut self, bytes: &[u8], start: usize) -> Option<(SpellingId, usize)> {
        let end = find(bytes, start, ends_name);
        let name = bytes.get(start..end).filter(|_| end < bytes.len())?;
        Some((self.lexicon.spell_with_head(name, head(bytes, start, name.len()))?, end))
    }
}

/// The character that stops a text at `start` but is part of it, and its length as written.
#[inline]
fn plain_escape(bytes: &[u8], start: usize) -> Option<(char, usize)> {
    match bytes.get(start..)? {
        [b'\r', b'\n', ..] => Some(('\n', 2)),
        [b'&', b'l', b't', b';', ..] => Some(('<', 4)),
        [b'&', b'g', b't', b';', ..] => Some(('>', 4)),
        [b'&', b'a', b'm', b'p', b';', ..] => Some(('&', 5)),
        [b'&', b'q', b'u', b'o', b't', b';', ..] => Some(('"', 6)),
        _ => None,
    }
}

/// `>` is here for the sake of `]]>`.
#[inline(always)]
fn ends_text(block: u8x16) -> u8x16 {
    is(block, b'<') | is(block, b'&') | is(block, b'\r') | is(block, b'>')
}

#[inline(always)]
fn ends_name(block: u8x16) -> u8x16 {
    up_to(block, b' ') | is(block, b'>') | is(block, b'/') | is(block, b'=')
}

#[inline(always)]
fn is(block: u8x16, byte: u8) -> u8x16 {
    block.cmp_eq(u8x16::splat(byte))
}

#[inline(always)]
fn up_to(block: u8x16, byte: u8) -> u8x16 {
    block.min(u8x16::splat(byte)).cmp_eq(block)
}

/// The first position from `start` on that `stops` picks; the length of `bytes` or more if there is none.
///
/// Names and texts are mostly shorter than one block, where a call to memchr would cost more than the search.
#[inline(always)]
fn find(bytes: &[u8], mut start: usize, stops: impl Fn(u8x16) -> u8x16) -> usize {
    while start < bytes.len() {
        let found = stops(u8x16::new(block(bytes, start))).move_mask();
        if found != 0 {
            return start + found.trailing_zeros() as usize;
        }
        start += HEAD;
    }
    start
}

/// Padded with zeros at the end of the window.
#[inline(always)]
fn block(bytes: &[u8], start: usize) -> [u8; HEAD] {
    #[cold]
    fn padded(rest: &[u8]) -> [u8; HEAD] {
        head_of(rest).to_le_bytes()
    }
    let rest = &bytes[start..];
    rest.first_chunk().copied().unwrap_or_else(|| padded(rest))
}

/// The head of the name of this length at `start`.
#[inline(always)]
fn head(bytes: &[u8], start: usize, length: usize) -> u128 {
    const MASKS: [u128; HEAD + 1] = {
        let mut masks = [u128::MAX; HEAD + 1];
        let mut length = 0;
        while length < HEAD {
            masks[length] = (1 << (8 * length)) - 1;
            length += 1;
        }
        masks
    };
    u128::from_le_bytes(block(bytes, start)) & MASKS[length.min(HEAD)]
}
