//! The fast way through plain tags and text, which are nearly all of most documents.
//!
//! quick-xml seeks the end of a tag before anything in it is parsed, and checks UTF-8 token by token. This loop looks at
//! each byte once, sixteen at a time, and is compiled for each kind of sink, so that an event costs no call.
//!
//! It reports no fault and consumes nothing that it is unsure of: all but the commonest references, namespace
//! declarations after an attribute, elements that the DTD speaks of, the end of the window and all mistakes are left
//! to `content`.

use std::ops::ControlFlow;

use wide::u8x16;

use super::dtd::AttributeLists;
use super::{Buffers, OpenElement, Parser, Stage};
use crate::read::bytes::Window;
use crate::read::chars::{Part, is_space, starts_with};
use crate::read::error::{Stop, heed};
use crate::read::lexicon::{HEAD, Lexicon, Role, SpellingId};
use crate::read::{Attribute, Flow, Name, Offset, QName, Sink, Tag};

/// Repeated attributes are sought pair by pair, which must stay cheap.
const MOST_ATTRIBUTES: usize = 32;

/// A parser's state, lent to a sink for as long as the document is plain.
pub struct Shortcut<'a> {
    /// The window's text with its padding, in which no token can end.
    text: &'a str,
    /// The offset of the text in the document.
    base: Offset,
    position: &'a mut usize,
    lexicon: &'a mut Lexicon,
    buffers: &'a mut Buffers,
    held_at: &'a mut Offset,
    attribute_lists: &'a AttributeLists,
    max_depth: usize,
}

/// A name that has been read.
struct Named {
    spelling: SpellingId,
    name: QName,
    head: u128,
    end: usize,
}

impl Parser<'_> {
    /// Moves `position` past all that is plain.
    pub(super) fn take_plain(&mut self, window: &Window<'_>, position: &mut usize) -> Result<(), Stop> {
        if !self.attribute_lists.containers.is_empty() {
            return Ok(());
        }
        loop {
            if !self.buffers.open.is_empty() {
                let (shortcut, sink) = self.shortcut(window, position);
                heed(sink.take_shortcut(shortcut))?;
            }
            let is_second_root = self.buffers.open.is_empty() && self.stage == Stage::Body;
            if is_second_root || !self.buffers.text.is_empty() {
                return Ok(());
            }
            let (shortcut, sink) = self.shortcut(window, position);
            let Some(flow) = shortcut.open_scope(sink) else { return Ok(()) };
            self.stage = Stage::Body;
            heed(flow)?;
        }
    }

    fn shortcut<'s>(&'s mut self, window: &'s Window<'_>, position: &'s mut usize) -> (Shortcut<'s>, &'s mut dyn Sink) {
        let shortcut = Shortcut {
            text: window.padded_text(),
            base: window.start(),
            position,
            lexicon: self.lexicon,
            buffers: self.buffers,
            held_at: &mut self.text_at,
            attribute_lists: &self.attribute_lists,
            max_depth: self.settings.max_depth,
        };
        (shortcut, self.sink)
    }
}

impl Shortcut<'_> {
    #[inline(never)]
    pub fn feed<S: Sink + ?Sized>(mut self, sink: &mut S) -> Flow {
        let (text, bytes, base) = (self.text, self.text.as_bytes(), self.base);
        let (mut position, mut holds_text) = (*self.position, !self.buffers.text.is_empty());
        let mut start = find(bytes, position, ends_text);
        loop {
            let Some(markup @ [b'<', second, ..]) = chunk::<{ HEAD + 3 }>(bytes, start) else {
                let Some(end) = self.hold_escaped(position, start) else { break };
                (position, start, holds_text) = (end, find(bytes, end, ends_text), true);
                continue;
            };
            // Comments, instructions and CDATA sections may leave the text unfinished. So may the window's end.
            if matches!(second, b'!' | b'?' | 0) {
                break;
            }
            if std::mem::take(&mut holds_text) {
                self.give_held(&text[position..start], sink)?;
            } else if start > position {
                sink.text_in(Part { whole: text, start: position, end: start }, base + position as Offset)?;
            }
            position = start;
            let at = base + start as Offset;
            if *second == b'/' {
                let Some(end) = self.end_tag(markup, start) else { break };
                position = end;
                sink.close(at)?;
                if self.buffers.open.is_empty() {
                    break;
                }
                start = self.end_of_text(position);
                continue;
            }
            let Some(Named { spelling, name, head, end }) = self.name(start + 1, Role::Element) else { break };
            if self.buffers.open.len() >= self.max_depth || self.attribute_lists.of(spelling).is_some() {
                break;
            }
            let length = end - (start + 1);
            if bytes.get(end) == Some(&b'>') {
                let tag = Tag { name, attributes: &[], values: "", declarations: &[], at };
                (position, start) = (end + 1, self.end_of_text(end + 1));
                // Most elements hold just a text, and need never be noted as open.
                if start > position && chunk(bytes, start).is_some_and(|markup| is_end_tag(markup, head, length)) {
                    let offsets = [base + position as Offset, base + start as Offset];
                    sink.leaf_element(&tag, Part { whole: text, start: position, end: start }, offsets)?;
                    position = start + "</>".len() + length;
                    start = self.end_of_text(position);
                    continue;
                }
                sink.open(&tag)?;
            } else {
                let Some((end, is_empty)) = self.attributes(end) else { break };
                (position, start) = (end, self.end_of_text(end));
                sink.open(&Tag { name, attributes: &self.buffers.attributes, values: text, declarations: &[], at })?;
                if is_empty {
                    sink.close(at)?;
                    continue;
                }
            }
            self.buffers.open.push(OpenElement { spelling, scope: self.lexicon.scope() });
        }
        *self.position = position;
        ControlFlow::Continue(())
    }

    /// Takes the root's start tag, or one that begins with namespace declarations. In the small documents of a log
    /// those are much of the work, but they are too few to be worth a place in the loop.
    fn open_scope(mut self, sink: &mut dyn Sink) -> Option<Flow> {
        let (start, scope) = (*self.position, self.lexicon.scope());
        let Some((Named { spelling, name, end, .. }, is_empty)) = self.declaring_tag(start) else {
            self.lexicon.leave(scope);
            return None;
        };
        *self.position = end;
        let (Buffers { attributes, declarations, open, .. }, at) = (self.buffers, self.base + start as Offset);
        let flow = sink.open(&Tag { name, attributes, values: self.text, declarations, at });
        if is_empty && flow.is_continue() {
            self.lexicon.leave(scope);
            return Some(sink.close(at));
        }
        open.push(OpenElement { spelling, scope });
        Some(flow)
    }

    /// Binds the prefixes of the tag at `start`. Gives its name with the end of the tag, and whether it is empty.
    fn declaring_tag(&mut self, start: usize) -> Option<(Named, bool)> {
        let bytes = self.text.as_bytes();
        if !matches!(chunk(bytes, start)?, [b'<', first] if first.is_ascii_alphabetic()) {
            return None;
        }
        let mut position = find(bytes, start + 1, ends_name);
        self.buffers.declarations.clear();
        loop {
            let blanks = bytes.get(position..)?.iter().take_while(|&&byte| is_space(byte)).count();
            if blanks == 0 || chunk(bytes, position + blanks) != Some(b"xmlns") {
                break;
            }
            position = self.declaration(position + blanks)?;
        }
        let depth = self.buffers.open.len();
        if depth > 0 && self.buffers.declarations.is_empty() || depth >= self.max_depth {
            return None;
        }
        let named = self.name(start + 1, Role::Element).filter(|it| self.attribute_lists.of(it.spelling).is_none())?;
        self.attributes(position).map(|(end, is_empty)| (Named { end, ..named }, is_empty))
    }

    fn declaration(&mut self, at: usize) -> Option<usize> {
        let name_end = find(self.text.as_bytes(), at, ends_name);
        let (start, end) = self.value(name_end)?;
        let spelling = self.lexicon.spell(&self.text[at..name_end])?;
        let (prefix, declarations) = (self.lexicon.get(spelling).declares?, &mut self.buffers.declarations);
        if declarations.len() == MOST_ATTRIBUTES || declarations.iter().any(|earlier| earlier.0 == prefix.atom) {
            return None;
        }
        // The general way notes that a document speaks of XInclude.
        let namespace = self.lexicon.bind(prefix, &self.text[start..end]).ok().filter(|it| !it.is_xinclude())?;
        declarations.push((prefix.atom, namespace));
        Some(end + 1)
    }

    /// Where there is no text, the processor can guess so and need not wait for a search.
    #[inline(always)]
    fn end_of_text(&self, start: usize) -> usize {
        let bytes = self.text.as_bytes();
        if bytes.get(start) == Some(&b'<') { start } else { find(bytes, start, ends_text) }
    }

    /// Holds the text from `start` on, which stops at an escape, with what that stands for. Tells where it ends.
    #[inline(never)]
    fn hold_escaped(&mut self, start: usize, escape: usize) -> Option<usize> {
        let (character, length) = plain_escape(self.text.as_bytes().get(escape..)?)?;
        let held = &mut self.buffers.text;
        if held.is_empty() {
            *self.held_at = self.base + start as Offset;
        }
        held.push_str(&self.text[start..escape]);
        held.push(character);
        Some(escape + length)
    }

    #[inline(never)]
    fn give_held<S: Sink + ?Sized>(&mut self, rest: &str, sink: &mut S) -> Flow {
        self.buffers.text.push_str(rest);
        let flow = sink.text(&self.buffers.text, *self.held_at);
        self.buffers.text.clear();
        flow
    }

    /// Closes the innermost element if `markup`, which is at `start`, begins with its end tag. Tells where that ends.
    #[inline(always)]
    fn end_tag(&mut self, markup: &[u8; HEAD + 3], start: usize) -> Option<usize> {
        let OpenElement { spelling, scope } = *self.buffers.open.last()?;
        let open = self.lexicon.get(spelling);
        let length = open.text.len();
        let matches = if length <= HEAD {
            is_end_tag(markup, open.head, length)
        } else {
            let written = &self.text.as_bytes()[start + "</".len()..];
            starts_with(written, open.text.as_bytes()) && written.get(length) == Some(&b'>')
        };
        matches.then(|| {
            self.buffers.open.pop();
            self.lexicon.leave(scope);
            start + "</>".len() + length
        })
    }

    /// Reads the rest of a tag into the buffer of attributes. Tells where it ends, and whether its element is empty.
    #[inline(always)]
    fn attributes(&mut self, mut position: usize) -> Option<(usize, bool)> {
        let bytes = self.text.as_bytes();
        self.buffers.attributes.clear();
        loop {
            position = match *chunk(bytes, position)? {
                [b'>', _] => return Some((position + 1, false)),
                [b'/', b'>'] => return Some((position + 2, true)),
                [first, _] if !is_space(first) => return None,
                [_, ..=b' ' | b'>' | b'/'] => position + 1,
                _ => self.attribute(position + 1)?,
            }
        }
    }

    #[inline(always)]
    fn attribute(&mut self, at: usize) -> Option<usize> {
        let Named { name, end: name_end, .. } = self.name(at, Role::Attribute)?;
        let ((start, end), attributes) = (self.value(name_end)?, &mut self.buffers.attributes);
        if attributes.len() == MOST_ATTRIBUTES || attributes.iter().any(|earlier| earlier.name.name == name.name) {
            return None;
        }
        let (is_id, at) = (name.name == Name::XML_ID, self.base + at as Offset);
        attributes.push(Attribute { name, start, end, is_id, is_reference: false, at });
        Some(end + 1)
    }

    /// Where the value after an attribute's name starts and ends, if it needs no normalising.
    #[inline(always)]
    fn value(&self, name_end: usize) -> Option<(usize, usize)> {
        let (bytes, start) = (self.text.as_bytes(), name_end + 2);
        let ends_value = |block| is(block, b'&') | is(block, b'<') | up_to(block, 0x1F);
        let (quote, end) = match chunk(bytes, name_end)? {
            b"=\"" => (b'"', find(bytes, start, |block| is(block, b'"') | ends_value(block))),
            b"='" => (b'\'', find(bytes, start, |block| is(block, b'\'') | ends_value(block))),
            _ => return None,
        };
        (bytes.get(end) == Some(&quote)).then_some((start, end))
    }

    /// The lexicon checks a spelling's characters when it first meets it, so here only its end is sought.
    #[inline(always)]
    fn name(&mut self, start: usize, role: Role) -> Option<Named> {
        let bytes = self.text.as_bytes();
        let first = chunk(bytes, start)?;
        let length = ends_name(u8x16::new(*first)).move_mask().trailing_zeros() as usize;
        // A name that the padding ends may go on in the next window.
        if first.get(length).is_some_and(|&next| next != 0) {
            let head = head(first, length);
            let (spelling, name) = self.lexicon.name_of(&first[..length], head, role)?;
            return Some(Named { spelling, name, head, end: start + length });
        }
        let end = find(bytes, start, ends_name);
        let written = bytes.get(start..end).filter(|_| bytes.get(end).is_some_and(|&next| next != 0))?;
        let head = head(first, HEAD);
        let (spelling, name) = self.lexicon.name_of(written, head, role)?;
        Some(Named { spelling, name, head, end })
    }
}

/// Whether `markup` starts with the end tag for a name of this head and length. False for a name longer than its head.
#[inline(always)]
fn is_end_tag(markup: &[u8; HEAD + 3], name_head: u128, length: usize) -> bool {
    let [b'<', b'/', name @ .., _] = markup else { return false };
    length <= HEAD && head(name, length) == name_head && markup["</".len() + length] == b'>'
}

/// The character that an escape at the start of `bytes` stands for, and its length as written.
fn plain_escape(bytes: &[u8]) -> Option<(char, usize)> {
    match bytes {
        [b'\r', b'\n', ..] => Some(('\n', 2)),
        [b'&', b'l', b't', b';', ..] => Some(('<', 4)),
        [b'&', b'g', b't', b';', ..] => Some(('>', 4)),
        [b'&', b'a', b'm', b'p', b';', ..] => Some(('&', 5)),
        [b'&', b'q', b'u', b'o', b't', b';', ..] => Some(('"', 6)),
        _ => None,
    }
}

/// `<` and `>` differ in one bit. The latter is here for the sake of `]]>`.
#[inline(always)]
fn ends_text(block: u8x16) -> u8x16 {
    is(block | u8x16::splat(b'<' ^ b'>'), b'>') | is(block, b'&') | is(block, b'\r')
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

/// The first position from `start` on that `stops` picks; one in the padding if there is none.
///
/// Names and texts are mostly shorter than one block, where a call to memchr would cost more than the search.
#[inline(always)]
fn find(bytes: &[u8], mut start: usize, stops: impl Fn(u8x16) -> u8x16) -> usize {
    while let Some(block) = chunk(bytes, start) {
        let found = stops(u8x16::new(*block)).move_mask();
        if found != 0 {
            return start + found.trailing_zeros() as usize;
        }
        start += HEAD;
    }
    start
}

#[inline(always)]
fn chunk<const BYTES: usize>(bytes: &[u8], start: usize) -> Option<&[u8; BYTES]> {
    bytes.get(start..start + BYTES)?.try_into().ok()
}

/// The head of the name of this length that `block` starts with.
#[inline(always)]
fn head(block: &[u8; HEAD], length: usize) -> u128 {
    const MASKS: [u128; HEAD + 1] = {
        let mut masks = [u128::MAX; HEAD + 1];
        let mut length = 0;
        while length < HEAD {
            masks[length] = (1 << (8 * length)) - 1;
            length += 1;
        }
        masks
    };
    u128::from_le_bytes(*block) & MASKS[length]
}
