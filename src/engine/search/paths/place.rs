//! Places in the output, and how text moves one along under each whitespace mode.
//!
//! The rules give text in pieces, and whether whitespace counts depends on the whole run of them: `" "` and then `"a"`
//! is no blank. So a place keeps what it needs of the run so far, and the run is judged when markup or the list's end
//! comes, by [`Place::rest_of_list`].

use std::hash::Hash;

use crate::engine::search::Machine;
use crate::output::{Leeway, Neighbour};
use crate::read::chars::{is_blank, is_space, starts_with};
use crate::transducer::Follow;
use crate::tree::{DagId, Head, TextId};

/// Set in a place's node if it is the id of a text that stands by itself, such as an attribute's value.
const LONE_TEXT: u32 = 1 << 31;

/// What has come in the present run of text that the offset does not show.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Run {
    Plain,
    /// `ignore`: the run is a blank that the text here does not start with.
    Astray,
    /// `collapse`: whitespace has come, and counts if more text does.
    Space,
    /// A carriage return has come that reads as a line end, and a line feed would be the same line end.
    Return,
    /// The serializer has dropped a blank, which it only does if another comes next.
    Dropped,
    /// Nothing has come since this tag, and the text here starts with whitespace that only some tags excuse.
    After(Neighbour),
    /// The text here has been noted as a difference, so whatever else the rules give for it passes.
    Excused,
}

/// A point in the output: before the first node of a list, or some bytes into it if that node is a text.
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

    /// The same, where the rules may have given whitespace.
    pub fn unguarded(self) -> Place {
        if matches!(self.run, Run::After(_)) { Place { run: Run::Plain, ..self } } else { self }
    }

    fn before_text(self) -> Neighbour {
        if let Run::After(neighbour) = self.run { neighbour } else { Neighbour::Other }
    }

    #[inline(always)]
    fn text_id(self, machine: &Machine<'_>) -> Option<TextId> {
        if !self.is_in_list() {
            return Some(TextId(self.node.0 & !LONE_TEXT));
        }
        if let Head::Text(text) = machine.dag.node(self.node).head { Some(text) } else { None }
    }

    /// The text at a place; empty at any other node.
    #[inline(always)]
    pub fn text<'m>(self, machine: &'m Machine<'_>) -> &'m str {
        self.text_id(machine).map_or("", |text| machine.dag.text(text))
    }

    /// The place after `piece`, which is not empty; or the offset at which the output parts from it.
    #[inline(always)]
    pub fn advance(self, machine: &Machine<'_>, piece: &str, spacing: Leeway) -> Result<Place, usize> {
        let offset = self.offset as usize;
        if spacing == Leeway::Exact
            && let Some(text) = self.text_id(machine)
            && starts_with(&machine.dag.bytes(text)[offset..], piece.as_bytes())
        {
            return Ok(self.at(offset + piece.len()));
        }
        advance_loosely(self.text(machine), self, piece, spacing)
    }

    /// Moves past any `piece`, if the output has it. This is for the quick ways, which need not know where it parts.
    #[inline(always)]
    pub fn pass(&mut self, machine: &Machine<'_>, piece: &str, spacing: Leeway) -> Option<()> {
        if spacing == Leeway::Exact
            && self.run == Run::Plain
            && let Some(text) = self.text_id(machine)
            && starts_with(&machine.dag.bytes(text)[self.offset as usize..], piece.as_bytes())
        {
            self.offset += piece.len() as u32;
            return Some(());
        }
        self.pass_loosely(machine, piece, spacing)
    }

    #[inline(never)]
    fn pass_loosely(&mut self, machine: &Machine<'_>, piece: &str, spacing: Leeway) -> Option<()> {
        if piece.is_empty() { Some(()) } else { self.advance(machine, piece, spacing).map(|end| *self = end).ok() }
    }

    /// The list that is left if the run of text ends here.
    #[inline(always)]
    pub fn rest_of_list(self, machine: &Machine<'_>, spacing: Leeway) -> Option<DagId> {
        if !self.is_in_list() {
            return (self.offset as usize == self.text(machine).len()).then_some(DagId::NIL);
        }
        let node = machine.dag.node(self.node);
        if spacing != Leeway::Exact && (self.run != Run::Plain || spacing.reflows()) {
            return self.rest_after_indentation(machine, spacing);
        }
        let Head::Text(text) = node.head else { return Some(self.node) };
        let text = machine.dag.bytes(text);
        let is_loose_blank = || spacing != Leeway::Exact && text.iter().copied().all(is_space);
        (self.offset as usize == text.len() || is_loose_blank()).then_some(node.next)
    }

    /// As [`settle`], where what is left of the text may be the serializer's, depending on what stands around it.
    #[inline(never)]
    fn rest_after_indentation(self, machine: &Machine<'_>, spacing: Leeway) -> Option<DagId> {
        let (text, next) = (self.text(machine), machine.dag.node(self.node).next);
        let rest = &text[self.offset as usize..];
        let is_settled = match self.run {
            Run::Dropped => return None,
            _ if text.is_empty() => return Some(self.node),
            Run::Excused => true,
            Run::After(before) if is_blank(text) => before.admits_new_blank(text, neighbour_of(machine, next)),
            _ => rest.is_empty() || is_blank(text) || spacing.explains_end(rest, neighbour_of(machine, next)),
        };
        is_settled.then_some(next)
    }

    /// Whether the place is at a text that is there only as a blank, whichever it is.
    pub fn is_at_loose_blank(self, machine: &Machine<'_>, spacing: Leeway) -> bool {
        spacing != Leeway::Exact && !self.text(machine).is_empty() && is_blank(self.text(machine))
    }

    /// The offsets, from `from` up to `limit` bytes on, at which text may end if `follow` is to come.
    pub fn text_ends(self, machine: &Machine<'_>, limit: usize, follow: Follow, spacing: Leeway) -> Vec<usize> {
        let (subject, from) = (self.text(machine), self.offset as usize);
        let last = from.saturating_add(limit).min(subject.len());
        match follow {
            Follow::End | Follow::Markup => (last == subject.len()).then_some(last).into_iter().collect(),
            Follow::Byte(byte) if spacing != Leeway::Collapse => {
                let window = &subject.as_bytes()[from..subject.len().min(last + 1)];
                memchr::memchr_iter(byte, window).map(|at| from + at).collect()
            }
            _ => (from..=last).filter(|&at| subject.is_char_boundary(at)).collect(),
        }
    }

    /// Whether anything at all can be given from here on, as far as the run so far goes.
    pub fn can_go_on(self, machine: &Machine<'_>) -> bool {
        match self.run {
            Run::Astray | Run::Excused => false,
            Run::Space => self.text(machine).as_bytes().get(self.offset as usize).is_none_or(|&next| next == b' '),
            Run::Dropped => self.text(machine).as_bytes().get(self.offset as usize).is_some_and(|&next| is_space(next)),
            Run::Plain | Run::Return | Run::After(_) => true,
        }
    }
}

impl From<DagId> for Place {
    fn from(list: DagId) -> Place {
        Place::before(list)
    }
}

fn agreeing_bytes(text: &str, piece: &str) -> usize {
    text.floor_char_boundary(text.bytes().zip(piece.bytes()).take_while(|(a, b)| a == b).count())
}

/// What the first node of a list is to the text before it.
pub fn neighbour_of(machine: &Machine<'_>, list: DagId) -> Neighbour {
    match machine.dag.node(list).head {
        Head::Element(tag) => machine.setup.form.neighbour(machine.dag.name(tag), machine.setup.names),
        _ => Neighbour::Other,
    }
}

/// The place before `list`, which follows a tag of the kind `tag`.
pub fn after_tag(machine: &Machine<'_>, list: DagId, tag: Neighbour, spacing: Leeway) -> Place {
    let place = Place::before(list);
    let is_guarded = spacing.indents() && place.text(machine).bytes().next().is_some_and(is_space);
    if is_guarded { Place { run: Run::After(tag), ..place } } else { place }
}

fn advance_loosely(subject: &str, place: Place, piece: &str, spacing: Leeway) -> Result<Place, usize> {
    let offset = place.offset as usize;
    let exactly = || match agreeing_bytes(&subject[offset..], piece) {
        length if length == piece.len() => Ok(place.at(offset + length)),
        length => Err(offset + length),
    };
    let is_loose_blank = !subject.is_empty() && is_blank(subject);
    match spacing {
        Leeway::Exact => exactly(),
        _ if place.run == Run::Dropped && !is_blank(piece) => Err(offset),
        _ if is_loose_blank || subject.is_empty() && !spacing.indents() => {
            if is_blank(piece) {
                Ok(if spacing.indents() { place.at(offset) } else { place })
            } else {
                Err(0)
            }
        }
        Leeway::Collapse => collapse_along(subject, place, piece),
        Leeway::Ignore if place.run == Run::Astray => {
            if is_blank(piece) {
                Ok(place)
            } else {
                Err(0)
            }
        }
        Leeway::Ignore => exactly().or_else(|at| {
            if is_blank(piece) && is_blank(&subject[..offset]) {
                Ok(Place { run: Run::Astray, ..place.at(0) })
            } else {
                Err(at)
            }
        }),
        Leeway::Indent => exactly(),
        Leeway::Padded | Leeway::Wrapped => {
            spacing.reflowed(subject, offset, piece, place.before_text()).map(|offset| place.at(offset))
        }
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
