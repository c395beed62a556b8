//! Why a pair is rejected, as plain data. `check` puts it into words.

use std::rc::Rc;

use crate::read::Name;
use crate::transducer::Site;
use crate::tree::{Node, NodeTest};

/// A place in the output, counted in events: two for an element, one for any other node.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Position {
    pub event: u64,
    pub attribute: Option<Name>,
    /// Bytes into a text or a value.
    pub offset: u32,
}

impl Position {
    /// The number of the document stands above this many bits of the event. The principal output's is 0.
    const EVENT_BITS: u32 = 44;

    pub fn start_of(document: u32) -> Position {
        Position { event: u64::from(document) << Position::EVENT_BITS, ..Position::default() }
    }

    /// The number of the output that it is in, and the place in that.
    pub fn split(self) -> (u32, Position) {
        let document = (self.event >> Position::EVENT_BITS) as u32;
        (document, Position { event: self.event - Position::start_of(document).event, ..self })
    }
}

/// What the rules wanted at the place of a failure.
#[derive(Clone, Debug, PartialEq)]
pub enum Expected {
    Element(Name),
    AnyElement(NodeTest),
    /// This text, from this offset of the output's on.
    Text(u32, String),
    /// Text that meets these constraints, as they are written.
    AnyText(String),
    /// A generated id; with `true`, one that no other node has.
    Id(bool),
    /// `xsi:type` naming this.
    Type(Name),
    Comment,
    Instruction(Name),
    /// An attribute that the output lacks, and its value if that is fixed.
    Attribute(Name, Option<String>),
    NoAttribute,
    /// The end of the element, or of the text.
    End,
    /// Something that is no node, such as a DOCTYPE; `what` names its kind.
    Instead {
        expected: String,
        found: String,
        what: &'static str,
    },
    Misplaced(Misplaced),
    /// What this phrase says.
    Described(String),
    /// The rules give no output, for this reason.
    Nothing(String),
}

/// How a node as a whole is out of place.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Misplaced {
    /// An element of this name, or any node, should stand before this one.
    Missing(Option<Name>),
    Extra,
    Moved,
}

/// A value that was chosen earlier.
#[derive(Clone, Debug)]
pub struct Clash {
    pub chosen: Position,
    pub text: Option<Rc<str>>,
}

/// How far a failure got. `progress` counts an element's attributes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Rank {
    pub reach: u64,
    pub event: u64,
    pub progress: u32,
    pub offset: u32,
}

/// Where a path parted from the output, and what the rules wanted there.
#[derive(Clone, Debug)]
pub struct Failure {
    pub rank: Rank,
    pub at: Position,
    pub expected: Vec<Expected>,
    pub site: Site,
    /// The input node: its tree and its index there, or a list of the dag.
    pub node: Node,
    pub input_index: Option<u64>,
    pub clash: Option<Clash>,
    /// It is inside an attribute's value, a comment or a processing instruction.
    pub is_in_value: bool,
}

impl Failure {
    pub fn is_in_comment(&self) -> bool {
        self.is_in_value && self.at.attribute.is_none()
    }
}

pub struct Difference {
    pub failure: Failure,
    /// The event at which the path and the output parted. The failure may name a later one.
    pub noticed: u64,
}
