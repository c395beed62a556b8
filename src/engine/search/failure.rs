//! The furthest failure, which is what a rejection reports.

use std::rc::Rc;

use super::place::Place;
use super::state::{Context, Mode, Within};
use crate::engine::machine::Machine;
use crate::engine::walk::Origin;
use crate::output::Leeway;
use crate::read::Name;
use crate::transducer::Site;
use crate::tree::{DagId, Node, NodeTest};

/// At most this many alternatives are listed.
const MAX_EXPECTED: usize = 8;

pub const UNSETTLED: &str = "the rules compute on a value that may be any text, and the output does not settle it";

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

    pub(super) fn start_of(document: u32) -> Position {
        Position { event: u64::from(document) << Position::EVENT_BITS, ..Position::default() }
    }

    /// The number of the output that it is in, and the place in that.
    pub fn split(self) -> (u32, Position) {
        let document = (self.event >> Position::EVENT_BITS) as u32;
        (document, Position { event: self.event - Position::start_of(document).event, ..self })
    }
}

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
    Misplaced(super::Misplaced),
    /// What this phrase says.
    Described(String),
    /// The rules give no output, for this reason.
    Nothing(String),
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
    pub(super) fn is_in_comment(&self) -> bool {
        self.is_in_value && self.at.attribute.is_none()
    }
}

impl Context {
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

    /// Notes that the output at `place` is not what the rules give.
    #[cold]
    pub fn fail<'r>(
        &self,
        machine: &mut Machine<'r>,
        place: Place,
        origin: Origin,
        expected: impl FnOnce(&Machine<'r>) -> Expected,
    ) {
        let (form, is_content) = (machine.setup.form, self.within == Within::List && self.mode == Mode::Nodes);
        if is_content && self.spacing == Leeway::Indent && machine.subject(place).contains('\n') {
            form.suspect_indentation(&machine.world.processor);
        }
        if is_content && self.tag.is_some_and(|tag| form.is_void(machine.dag.name(tag), machine.setup.names)) {
            machine.give_up(origin, "this gives content to a void element of HTML, which serializers drop or move");
        }
        if self.mode != Mode::Free && matches!(place.node, DagId::MORE | DagId::BEYOND) {
            machine.search.window.starved = true;
        } else if !self.quiet {
            let progress = u32::from(self.within != Within::List);
            self.fail_at(machine, self.position(machine, place), progress, origin, expected);
        }
    }

    pub fn fail_at<'r>(
        &self,
        machine: &mut Machine<'r>,
        at: Position,
        progress: u32,
        origin: Origin,
        expected: impl FnOnce(&Machine<'r>) -> Expected,
    ) {
        let rank = Rank { reach: self.floor.max(at.event), event: at.event, progress, offset: at.offset };
        if self.quiet
            || machine
                .search
                .failure
                .as_ref()
                .is_some_and(|best| best.rank > rank || best.rank == rank && best.expected.len() >= MAX_EXPECTED)
        {
            return;
        }
        let input_index =
            match origin.node.as_list().map_or_else(|| Some(machine.world.forest.lasting_index(origin.node)), |_| None)
            {
                Some((Node::INPUT, index)) => Some(index),
                _ => None,
            };
        let (expected, clash) = (vec![expected(machine)], machine.search.clash.clone());
        machine.record(Failure {
            rank,
            at,
            expected,
            site: origin.site,
            node: origin.node,
            input_index,
            clash,
            is_in_value: self.within != Within::List,
        });
    }
}

impl Machine<'_> {
    pub(super) fn record(&mut self, failure: Failure) {
        match &mut self.search.failure {
            Some(best) if best.rank > failure.rank => {}
            Some(best) if best.rank == failure.rank && best.at.attribute == failure.at.attribute => {
                let is_nothing = |expected: &Expected| matches!(expected, Expected::Nothing(_));
                if best.expected.iter().all(is_nothing) && !failure.expected.iter().all(is_nothing) {
                    *best = failure;
                    return;
                }
                for expected in failure.expected.into_iter().filter(|expected| !is_nothing(expected)) {
                    if !best.expected.contains(&expected) && best.expected.len() < MAX_EXPECTED {
                        best.expected.push(expected);
                    }
                }
                best.clash = best.clash.take().or(failure.clash);
            }
            Some(best) if best.rank == failure.rank => {}
            best => *best = Some(failure),
        }
    }

    /// Does `work`, and gives its furthest failure instead of recording it.
    pub(super) fn catching<R>(&mut self, work: impl FnOnce(&mut Self) -> R) -> (R, Option<Failure>) {
        let outer = self.search.failure.take();
        let result = work(self);
        (result, std::mem::replace(&mut self.search.failure, outer))
    }

    /// Notes a path that cannot be followed. If no other accepts, the pair is undecided.
    pub(super) fn give_up(&mut self, origin: Origin, why: &str) {
        self.search.doubt.get_or_insert_with(|| (origin, why.to_owned()));
    }
}
