//! Places in the output, and how text moves one along under each whitespace mode.
//!
//! The rules give text in pieces, and whether whitespace counts depends on the whole run of them. So a place keeps
//! what it needs of the run so far, and the run is judged when markup or the list's end *settles* it.

use crate::Whitespace;
use crate::engine::machine::Machine;
use crate::read::chars::{is_blank, is_space};
use crate::transducer::Follow;
use crate::tree::{DagId, Head, TextId};

/// Set in a place's node if it is the id of a text that stands by itself, such as an attribute's value.
const LONE_TEXT: u32 = 1 << 31;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Run {
    Plain,
    /// `ignore`: the run is a blank that the text here does not start with.
    Astray,
    /// `collapse`: whitespace has come, and counts if more text does.
    Space,
    /// Plain text: a carriage return has come, and a line feed would be the same line end.
    Return,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Place {
    pub node: DagId,
    /// Bytes of the node's text that have been given.
    pub offset: u32,
    pub run: Run,
}

impl Place {
    #[inline]
    pub fn before(list: DagId) -> Place {
        Place { node: list, offset: 0, run: Run::Plain }
    }

    pub fn in_text(text: TextId) -> Place {
        Place::before(DagId(LONE_TEXT | text.0))
    }

    #[inline]
    pub fn is_in_list(self) -> bool {
        self.node.0 & LONE_TEXT == 0
    }

    #[inline]
    pub fn at(self, offset: usize) -> Place {
        Place { node: self.node, offset: offset as u32, run: Run::Plain }
    }
}

fn agreeing_bytes(text: &str, piece: &str) -> usize {
    text.floor_char_boundary(text.bytes().zip(piece.bytes()).take_while(|(a, b)| a == b).count())
}

impl Machine<'_> {
    /// The text at a place; empty at any other node.
    #[inline(always)]
    pub(super) fn subject(&self, place: Place) -> &str {
        if !place.is_in_list() {
            return self.dag.text(TextId(place.node.0 & !LONE_TEXT));
        }
        if let Head::Text(text) = self.dag.node(place.node).head { self.dag.text(text) } else { "" }
    }

    /// The place after `piece`, which is not empty; or the offset at which the output parts from it.
    #[inline(always)]
    pub(super) fn advance(&self, place: Place, piece: &str, spacing: Whitespace) -> Result<Place, usize> {
        let (subject, offset) = (self.subject(place), place.offset as usize);
        if spacing == Whitespace::Exact && subject.as_bytes()[offset..].starts_with(piece.as_bytes()) {
            return Ok(place.at(offset + piece.len()));
        }
        advance_loosely(subject, place, piece, spacing)
    }

    /// The list that is left if the run of text ends here.
    #[inline(always)]
    pub(super) fn settle(&self, place: Place, spacing: Whitespace) -> Option<DagId> {
        if !place.is_in_list() {
            return (place.offset as usize == self.subject(place).len()).then_some(DagId::NIL);
        }
        let node = self.dag.node(place.node);
        let Head::Text(text) = node.head else { return Some(place.node) };
        let text = self.dag.text(text);
        (place.offset as usize == text.len() || spacing != Whitespace::Exact && is_blank(text)).then_some(node.next)
    }

    /// Whether the place is at a text that is there only as a blank, whichever it is.
    pub(super) fn is_at_loose_blank(&self, place: Place, spacing: Whitespace) -> bool {
        spacing != Whitespace::Exact && !self.subject(place).is_empty() && is_blank(self.subject(place))
    }

    /// The offsets, from `from` up to `limit` bytes on, at which text may end if `follow` is to come.
    pub(super) fn text_ends(&self, place: Place, limit: usize, follow: Follow, spacing: Whitespace) -> Vec<usize> {
        let (subject, from) = (self.subject(place), place.offset as usize);
        let last = from.saturating_add(limit).min(subject.len());
        match follow {
            Follow::End | Follow::Markup => (last == subject.len()).then_some(last).into_iter().collect(),
            Follow::Byte(byte) if spacing != Whitespace::Collapse => {
                let window = &subject.as_bytes()[from..subject.len().min(last + 1)];
                memchr::memchr_iter(byte, window).map(|at| from + at).collect()
            }
            _ => (from..=last).filter(|&at| subject.is_char_boundary(at)).collect(),
        }
    }

    /// Whether anything at all can be given from here on, as far as the run so far goes.
    pub(super) fn can_go_on(&self, place: Place) -> bool {
        match place.run {
            Run::Astray => false,
            Run::Space => self.subject(place).as_bytes().get(place.offset as usize).is_none_or(|&next| next == b' '),
            Run::Plain | Run::Return => true,
        }
    }
}

fn advance_loosely(subject: &str, place: Place, piece: &str, spacing: Whitespace) -> Result<Place, usize> {
    let offset = place.offset as usize;
    let exactly = || match agreeing_bytes(&subject[offset..], piece) {
        length if length == piece.len() => Ok(place.at(offset + length)),
        length => Err(offset + length),
    };
    let is_loose_blank = !subject.is_empty() && is_blank(subject);
    match spacing {
        Whitespace::Exact => exactly(),
        _ if is_loose_blank || subject.is_empty() && spacing != Whitespace::Indent => {
            if is_blank(piece) {
                Ok(place)
            } else {
                Err(0)
            }
        }
        Whitespace::Collapse => collapse_along(subject, place, piece),
        Whitespace::Ignore if place.run == Run::Astray => {
            if is_blank(piece) {
                Ok(place)
            } else {
                Err(0)
            }
        }
        Whitespace::Ignore => exactly().or_else(|at| {
            if is_blank(piece) && is_blank(&subject[..offset]) {
                Ok(Place { run: Run::Astray, ..place.at(0) })
            } else {
                Err(at)
            }
        }),
        Whitespace::Indent => exactly(),
    }
}

/// `subject` is collapsed already.
fn collapse_along(subject: &str, place: Place, piece: &str) -> Result<Place, usize> {
    let (bytes, mut offset, mut has_space) = (subject.as_bytes(), place.offset as usize, place.run == Run::Space);

    for byte in piece.bytes() {
        if is_space(byte) {
            has_space = offset > 0 && bytes[offset - 1] != b' ';
            continue;
        }
        for wanted in std::mem::take(&mut has_space).then_some(b' ').into_iter().chain([byte]) {
            if bytes.get(offset) != Some(&wanted) {
                return Err(subject.floor_char_boundary(offset));
            }
            offset += 1;
        }
    }
    Ok(Place { run: if has_space { Run::Space } else { Run::Plain }, ..place.at(offset) })
}
