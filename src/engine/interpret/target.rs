//! What the interpreter hands its results to, and the terms in which it does so.

use std::hash::Hash;
use std::ops::Range;
use std::rc::Rc;

use super::Interpreter;
use super::calls::Invocation;
use super::copy::Original;
use super::guide::Guide;
use super::identity::Identity;
use super::secondary::{Destination, Written};
use crate::read::{Atom, Name, QName};
use crate::transducer::{Enclosure, Follow, Gathering, Rhs, Site};
use crate::tree::{Node, TagId};
use crate::xpath::{CellId, Focus, Interrupt, Res, Value};

/// The rule and the input node at work, for diagnostics.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Origin {
    pub site: Site,
    pub node: Node,
}

/// A right-hand side where it is run.
#[derive(Clone, Copy)]
pub struct Job<'a, 'r> {
    pub rhs: &'r Rhs,
    pub focus: &'a Focus,
    pub follow: Follow,
}

impl<'a, 'r> Job<'a, 'r> {
    #[inline]
    pub fn new(rhs: &'r Rhs, focus: &'a Focus, follow: Follow) -> Self {
        Job { rhs, focus, follow }
    }

    /// A part that ends where this job does.
    #[inline]
    pub fn part(self, rhs: &'r Rhs) -> Self {
        Job { rhs, ..self }
    }

    #[inline]
    pub fn followed_by(self, rhs: &'r Rhs, follow: Follow) -> Self {
        Job { rhs, follow, ..self }
    }

    #[inline]
    pub fn origin(self) -> Origin {
        Origin { site: self.rhs.site, node: self.focus.node }
    }
}

/// One round of a loop.
#[derive(Clone, Copy)]
pub enum Round<'r> {
    Body(&'r Rhs),
    Rule(crate::transducer::TemplateId),
    Copy,
}

/// Whatever takes what the rules give. The interpreter steers, and asks its target wherever targets differ.
///
/// An instruction that is interrupted by an unsettled value has not touched its target, so it can be run again.
pub trait Target<'r, G: Guide<'r>>: Sized {
    /// What it keeps from one round of a loop to the next.
    type Loop: Default;

    /// It can take nodes that are dropped once their round is over.
    const STREAMS: bool = false;

    /// Nothing that follows can matter.
    #[inline]
    fn is_dead(&self) -> bool {
        false
    }

    /// Runs an instruction that gives something or chooses.
    fn produce(&mut self, interpreter: &mut Interpreter<'r, G>, job: Job<'_, 'r>) -> Res<()>;

    /// The rules give no output here.
    fn nothing(
        &mut self,
        interpreter: &mut Interpreter<'r, G>,
        origin: Origin,
        why: impl FnOnce(&Interpreter<'r, G>) -> String,
    ) -> Res<()>;

    /// Runs `job` again in whatever way settles what it was interrupted for, or passes the interrupt on.
    fn resolve(&mut self, interpreter: &mut Interpreter<'r, G>, job: Job<'_, 'r>, interrupt: Box<Interrupt>)
    -> Res<()>;

    /// The cells from `height` on are about to end.
    fn end_cells(&mut self, interpreter: &mut Interpreter<'r, G>, height: usize, origin: Origin) -> Res<()>;

    /// May take a plain element at once, and tells whether it has.
    #[inline]
    fn take_plain_element(&mut self, _: &mut Interpreter<'r, G>, _: Job<'_, 'r>) -> bool {
        false
    }

    /// Whether it takes a binding with its scope as one piece.
    #[inline]
    fn takes_scope(&mut self, _: &mut Interpreter<'r, G>, _: Job<'_, 'r>) -> Res<bool> {
        Ok(false)
    }

    /// Whether cells end with the instruction that made them.
    const ENDS_CELLS: bool = true;

    #[inline]
    fn enter(&mut self, interpreter: &mut Interpreter<'r, G>, invocation: &Invocation<'_>) -> Res<()> {
        interpreter.enter(invocation, self)
    }

    #[inline]
    fn round(
        &mut self,
        interpreter: &mut Interpreter<'r, G>,
        _: &mut Self::Loop,
        _: (Round<'r>, &Focus),
        mut body: impl FnMut(&mut Interpreter<'r, G>, &mut Self) -> Res<()>,
    ) -> Res<()> {
        body(interpreter, self)
    }

    /// Whether a loop has nothing left to go on with.
    #[inline]
    fn is_spent(&self, _: &Self::Loop) -> bool {
        self.is_dead()
    }

    #[inline]
    fn end_loop(&mut self, _: &mut Interpreter<'r, G>, _: Self::Loop) -> Res<()> {
        Ok(())
    }

    /// A loop cannot go on, since the rule for a node depends on a chosen value.
    fn unsettled(&mut self, _: &mut Interpreter<'r, G>, interrupt: Box<Interrupt>, _: Origin) -> Res<()> {
        Err(interrupt)
    }

    /// Runs `body` as the content of a secondary document.
    fn secondary(&mut self, _: &mut Interpreter<'r, G>, _: Rc<Destination>, _body: Job<'_, 'r>) -> Res<()> {
        Interrupt::Choice.raise()
    }

    /// Takes secondary documents that have been built.
    fn take_documents(&mut self, _: &mut Interpreter<'r, G>, _: Vec<Written>) -> Res<()> {
        Interrupt::Choice.raise()
    }

    /// A node comes next or has just come, so the next atomic value needs no space before it.
    fn end_atomics(&mut self);

    fn note_branch(&mut self, _: &mut Interpreter<'r, G>, _: u32) {}
}

/// Where a result element's namespace nodes come from.
#[derive(Clone, Copy)]
pub enum Namespaces<'a> {
    None,
    Listed(&'a [(Atom, Atom)]),
    Copied(Node),
    Kept(TagId),
    /// A namespace node that was copied by itself.
    One(Atom, Atom),
}

pub struct NewElement<'r> {
    pub name: QName,
    pub namespaces: Namespaces<'r>,
    pub origin: Origin,
}

/// The text of an attribute, a comment or a processing instruction.
#[derive(Clone, Copy)]
pub enum Inner<'a, 'r> {
    Text(&'a str),
    Rhs(&'r Rhs, &'a Focus),
}

/// The children of an element.
#[derive(Clone, Copy)]
pub enum Children<'a, 'r> {
    Given(Job<'a, 'r>),
    /// Copies of those of a node, with its attributes.
    Copied(Original<'a>, u32, Origin),
}

impl Children<'_, '_> {
    pub fn origin(&self) -> Origin {
        match self {
            Children::Given(job) => job.origin(),
            Children::Copied(.., origin) => *origin,
        }
    }

    pub fn follow(&self) -> Follow {
        if let Children::Given(job) = self { job.follow } else { Follow::End }
    }
}

/// A target that takes nodes one by one. For it, [`Interpreter::produce`] turns each instruction into these calls.
pub trait Writer<'r, G: Guide<'r>>: Target<'r, G> {
    /// XPath may get to see in which order it was given attributes.
    const KEEPS_ATTRIBUTE_ORDER: bool = false;

    /// `text` may hold marks.
    fn text(&mut self, interpreter: &mut Interpreter<'r, G>, text: &str, follow: Follow, origin: Origin) -> Res<()>;
    /// Atomic values as text. A space comes first if the last thing given was one too.
    fn atomics(&mut self, interpreter: &mut Interpreter<'r, G>, text: &str, follow: Follow, origin: Origin) -> Res<()>;
    /// What it keeps of items, if it is making a sequence and not the content of a node.
    #[inline]
    fn gathering(&self) -> Option<Gathering> {
        None
    }
    /// Adds to the sequence that it is making.
    fn gather(&mut self, _: &mut Interpreter<'r, G>, _: Value) -> Res<()> {
        Ok(())
    }
    /// Says where the next node comes from, and whether it is a copy of the origin's node.
    #[inline]
    fn note_origin(&mut self, _: Origin, _is_copy: bool) {}
    /// Takes what `content` gives as one node. Inside another node that makes no difference.
    #[inline]
    fn enclose(
        &mut self,
        interpreter: &mut Interpreter<'r, G>,
        _: Enclosure,
        mut content: impl FnMut(&mut Interpreter<'r, G>, &mut Self) -> Res<()>,
    ) -> Res<()> {
        content(interpreter, self)
    }
    /// Text written with `disable-output-escaping`.
    fn unescaped(
        &mut self,
        interpreter: &mut Interpreter<'r, G>,
        text: &str,
        follow: Follow,
        origin: Origin,
    ) -> Res<()>;
    fn element(
        &mut self,
        interpreter: &mut Interpreter<'r, G>,
        element: &NewElement<'r>,
        content: impl FnMut(&mut Interpreter<'r, G>, &mut Self, Follow) -> Res<()>,
    ) -> Res<()>;
    fn attribute(
        &mut self,
        interpreter: &mut Interpreter<'r, G>,
        name: QName,
        value: Inner<'_, 'r>,
        origin: Origin,
    ) -> Res<()>;
    fn namespace(&mut self, interpreter: &mut Interpreter<'r, G>, prefix: Atom, namespace: Atom);
    /// A processing instruction, or without a target a comment.
    fn remark(
        &mut self,
        interpreter: &mut Interpreter<'r, G>,
        target: Option<Name>,
        text: Inner<'_, 'r>,
        origin: Origin,
    ) -> Res<()>;
    /// A copy of a variable's content.
    fn cell(&mut self, interpreter: &mut Interpreter<'r, G>, cell: CellId, follow: Follow, origin: Origin) -> Res<()>;
    /// May take copies of the first of some siblings at once, if `identity` is unset or copies them. Gives the first left.
    #[inline]
    fn take_copies(
        &mut self,
        _: &mut Interpreter<'r, G>,
        _: Original<'_>,
        siblings: Range<u32>,
        _: Option<Identity>,
        _: &Self::Loop,
    ) -> Res<u32> {
        Ok(siblings.start)
    }
    /// May take the first of the attributes that an element starts with at once. Gives how many it has.
    #[inline]
    fn take_attributes(&mut self, _: &mut Interpreter<'r, G>, _: &'r [Rhs], _: &Focus) -> usize {
        0
    }
    /// Whether it wants the children of each element at once, through [`Self::in_any_order`].
    #[inline]
    fn ignores_order(&self, _: &Interpreter<'r, G>) -> bool {
        false
    }
    fn in_any_order(&mut self, _: &mut Interpreter<'r, G>, _: Children<'_, 'r>) -> Res<()> {
        Ok(())
    }
    /// An instruction that chooses, or that has to do with tuples.
    fn choose(&mut self, interpreter: &mut Interpreter<'r, G>, job: Job<'_, 'r>) -> Res<()>;
}

/// XSLT 1.0 lets such an attribute be ignored. In later versions it is an error.
pub const LATE_ATTRIBUTE: &str = "an attribute is added after a child, or where there is no element";
