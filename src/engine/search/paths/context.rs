//! Where in the output a matcher's paths are, and how they are compared there.

use std::hash::Hash;

use super::known::KnownId;
use super::place::Place;
use crate::engine::failure::Position;
use crate::engine::search::Machine;
use crate::output::{Leeway, TextPlace};
use crate::read::Name;
use crate::tree::TagId;

/// What a matcher compares.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Mode {
    Nodes,
    /// Only the string value counts: elements are looked through.
    Flat,
    /// Nothing is compared. What is left is whether the rules give anything at all.
    Free,
}

/// What the places are in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Within {
    List,
    /// The value of an attribute, or with [`Name::NONE`] the text of a comment or processing instruction.
    Value(Name),
}

pub const OFF_CHAIN: u32 = u32::MAX;

/// What all paths of one matcher share: which list or value of the output they are in, and how it is compared.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Context {
    /// The position of the list's end; for a value, that of its node.
    pub end: u64,
    /// Failures rank as if they had got at least this far.
    pub floor: u64,
    pub within: Within,
    /// The element whose attributes are pending.
    pub tag: Option<TagId>,
    pub mode: Mode,
    /// How whitespace counts in this list, and in the elements of it.
    pub spacing: Leeway,
    pub inner_spacing: Leeway,
    /// Attributes come from a variable's top level, where they have no element.
    pub drops_attributes: bool,
    /// What is given is part of a value, which the output may show at other places too.
    pub is_in_value: bool,
    /// The text is written without the blanks at its start.
    pub drops_leading_blanks: bool,
    /// Failures are trials, and go unrecorded.
    pub quiet: bool,
    /// A fault is noted, and a way on from it is sought.
    pub mends: bool,
    /// No path is left, and text is taken only to word the failure.
    pub is_listening: bool,
    /// How many of the elements that are open around a streamed output's records have been entered.
    pub chain: u32,
    /// What the results of a tuple must be.
    pub results: Option<KnownId>,
}

impl Context {
    pub fn list(end: u64, spacing: Leeway, inner_spacing: Leeway) -> Context {
        Context {
            end,
            floor: 0,
            within: Within::List,
            tag: None,
            mode: Mode::Nodes,
            spacing,
            inner_spacing,
            drops_attributes: false,
            is_in_value: false,
            drops_leading_blanks: false,
            quiet: false,
            mends: false,
            is_listening: false,
            chain: OFF_CHAIN,
            results: None,
        }
    }

    /// A context for other work that ranks and records its failures as this one does.
    pub fn aside(&self, end: u64, within: Within, mode: Mode) -> Context {
        Context {
            within,
            mode,
            floor: self.floor,
            quiet: self.quiet,
            is_in_value: self.is_in_value,
            ..Context::list(end, Leeway::Exact, Leeway::Exact)
        }
    }

    pub fn position(&self, machine: &Machine<'_>, place: Place) -> Position {
        match self.within {
            _ if self.mode == Mode::Free => Position { event: self.end, attribute: None, offset: 0 },
            Within::List if place.is_in_list() => Position {
                event: self.end.saturating_sub(machine.dag.node(place.node).events.into()),
                attribute: None,
                offset: place.offset,
            },
            Within::List => Position { event: self.end, attribute: None, offset: place.offset },
            Within::Value(name) => Position {
                event: self.end,
                attribute: Some(name).filter(|&name| name != Name::NONE),
                offset: place.offset,
            },
        }
    }

    #[inline]
    pub fn is_mending(&self) -> bool {
        self.mends && !self.quiet && self.mode == Mode::Nodes && self.within == Within::List && !self.is_in_value
    }

    pub fn text_place(&self, machine: &Machine<'_>) -> TextPlace {
        match self.within {
            Within::Value(Name::NONE) => TextPlace::Raw,
            Within::Value(_) => TextPlace::Attribute,
            Within::List if self.tag.is_some_and(|tag| holds_raw_text(machine, tag)) => TextPlace::Raw,
            Within::List => TextPlace::Content,
        }
    }
}

pub fn holds_raw_text<'r>(machine: &Machine<'r>, tag: TagId) -> bool {
    machine.setup.form.holds_raw_text(machine.dag.name(tag), machine.setup.names)
}
