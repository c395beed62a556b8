//! What evaluation needs from the engine, and why it may end early.

use std::rc::Rc;
use std::sync::Arc;

use super::functions::Part;
use super::marks::Mark;
use super::{
    Call, CellId, DecimalFormat, Delivered, DynamicError, Expr, Focus, Fragment, Function, Signature, Transformation,
    Value, World,
};
use crate::read::Name;
use crate::tree::Node;

/// Why evaluation ended early.
#[derive(Clone, Debug)]
pub enum Interrupt {
    /// The rules are in error, at this site if the engine has said so.
    Fault(DynamicError, Option<u32>),
    /// A file that the rules name cannot be read, or may not be.
    Unreadable(String, Option<u32>),
    Limit(String, Option<u32>),
    /// The rules read what nobody knows, and what no text can stand in for.
    Unknowable(String, Option<u32>),
    Budget,
    /// The rules look at a part of a streamed document that is not at hand.
    NeedsWhole,
    /// What the rules give reads back as other nodes once it is written, so it cannot be compared node by node.
    NeedsWriting,
    /// The result depends on a chosen value or a generated id that is not settled here.
    Depends(Mark),
    /// A predicate on this cell may go either way, and no way has been taken here.
    EitherWay(CellId),
    /// A parameter that was left unknown for the table's sake has to be looked into.
    Concrete(CellId),
    /// The table wants a deep goal solved first, from an empty stack.
    TooDeep,
    /// One value was to be built, but there is a choice.
    Choice,
    /// There is no value: the rules terminate, or no rule applies.
    Nothing,
}

pub type Res<T> = Result<T, Box<Interrupt>>;

impl Interrupt {
    #[cold]
    pub fn raise<T>(self) -> Res<T> {
        Err(Box::new(self))
    }

    /// Says where a fault happened, unless that is known already.
    pub fn at(mut self: Box<Self>, site: u32) -> Box<Self> {
        if let Interrupt::Fault(_, at)
        | Interrupt::Unreadable(_, at)
        | Interrupt::Limit(_, at)
        | Interrupt::Unknowable(_, at) = &mut *self
        {
            at.get_or_insert(site);
        }
        self
    }

    /// Whether the work could go on once some value is settled.
    #[inline]
    pub fn is_unsettled(&self) -> bool {
        matches!(self, Interrupt::Depends(_) | Interrupt::EitherWay(_))
    }

    /// Whether it is about the run as a whole, so that no caller may take it for the outcome of its own work.
    pub fn must_pass(&self) -> bool {
        use Interrupt::{Budget, Concrete, Limit, NeedsWhole, NeedsWriting, TooDeep, Unknowable};
        matches!(self, Budget | Limit(..) | Unknowable(..) | NeedsWhole | NeedsWriting | Concrete(_) | TooDeep)
    }

    /// For work on a streamed input that cannot be done again.
    pub fn for_whole(mut self: Box<Self>) -> Box<Self> {
        if self.is_unsettled() {
            *self = Interrupt::NeedsWhole;
        }
        self
    }

    #[cold]
    pub fn fault<T>(message: impl Into<String>) -> Res<T> {
        Interrupt::Fault(message.into().into(), None).raise()
    }

    /// A fault with one of the W3C's codes.
    #[cold]
    pub fn coded<T>(code: &str, message: impl Into<String>) -> Res<T> {
        Interrupt::Fault(DynamicError::coded(code, message), None).raise()
    }
}

/// A source of text that differs from run to run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unknown {
    Clock,
    /// The clock, read once for the whole run.
    Instant,
    ClockPart(Part),
    Random,
    /// One of the vendor's system properties.
    Property(Name),
    Opaque(u32),
    Line,
    /// Any text, in place of what cannot be computed here.
    StandIn,
}

/// Who says which file `document()` reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Provenance {
    Rules,
    /// The document that the reference is also relative to.
    Base,
    /// Anything, the input included.
    Data,
}

/// What the reference in a call of `document()` is relative to.
#[derive(Clone, Copy)]
pub enum Base<D> {
    Document(D),
    /// By its index.
    RuleFile(u32),
}

/// What a file is read as.
#[derive(Clone, Copy, Debug)]
pub enum Resource<'a> {
    Document,
    /// In this encoding, unless it shows another.
    Text(Option<&'a str>),
    /// The URIs of the files in a folder.
    Collection,
}

impl Resource<'_> {
    /// A reference, and what follows its `?` if it names a collection.
    pub fn split_query(self, reference: &str) -> (&str, &str) {
        reference.split_once('?').filter(|_| matches!(self, Resource::Collection)).unwrap_or((reference, ""))
    }
}

/// An error here says that the file is missing or malformed. One that may not be read stops the run.
pub type Fetched = Result<Value, DynamicError>;

/// What an instruction sets for the expressions within it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ambient {
    Group,
    GroupingKey,
    /// One of the captured groups of `xsl:analyze-string`.
    RegexGroup(usize),
    OutputUri,
    /// The value of an accumulator before a node's descendants, or after them.
    Accumulator {
        name: Name,
        node: Node,
        is_after: bool,
    },
}

pub trait Host {
    fn world(&self) -> &World;
    fn world_mut(&mut self) -> &mut World;
    /// The value of a reference to a local or global variable.
    fn variable(&mut self, reference: &Expr, focus: &Focus) -> Res<Value>;
    /// A cell's content. [`Interrupt::Depends`] if it is chosen and not settled.
    fn fragment(&mut self, cell: CellId) -> Res<Fragment>;
    /// Appends a cell's string value, or its mark if it is chosen.
    fn write_cell(&mut self, cell: CellId, out: &mut String) -> Res<()>;
    /// A use of a cell that does not look at its content, which must have a value all the same.
    fn require(&mut self, cell: CellId) -> Res<()>;
    /// Whether the cell's mark may stay in a tree: it is an open text that outlasts the tree, and no node
    /// depends on whether it is blank. `is_exposed` tells whether it stands in a text node with no other solid text.
    fn may_stay_open(&self, _: CellId, _is_exposed: &dyn Fn() -> bool) -> bool {
        false
    }

    /// The text of a mark, if it is settled here.
    fn settled(&mut self, mark: Mark) -> Option<Rc<str>>;
    /// The cell for what one call gives. Evaluating the call again for the same purpose gives the same cell.
    fn unknown(&mut self, source: Unknown, call: &Call, focus: &Focus) -> Res<CellId>;
    /// A new cell, which lasts to the end of the run, for a text that is made of the time. `shape` is a regular
    /// expression that it matches.
    fn clock_cell(&mut self, shape: Option<String>) -> Res<CellId>;
    /// The outcome of a predicate on `node` that depends on `mark`.
    fn either_way(&mut self, mark: Mark, predicate: &Expr, node: Node) -> Res<bool>;

    /// Whether a value that is written as a false boolean or number is true, as it is if it is a string.
    fn is_true_as_text(&mut self, cell: CellId) -> Res<bool>;
    /// Whether the rule files alone decide the text of an expression.
    fn is_fixed(&self, expr: &Expr) -> bool;
    /// What the rules themselves make of a function's name.
    fn declared_function(&self, name: Name) -> Option<Function>;
    /// The result of the `func:function` that has this state.
    fn call_function(&mut self, state: u32, arguments: Vec<Value>, focus: &Focus) -> Res<Value>;
    /// The value of `text` as an expression that stands where `call` does. One that does not parse selects nothing.
    fn evaluate(&mut self, text: &str, scope: u32, call: &Call, focus: &Focus) -> Res<Value>;
    /// The nodes, in document order, that have `value` as a key in the tree of `root`.
    fn key(&mut self, name: Name, root: Node, value: &str) -> Res<Option<Rc<[Node]>>>;
    /// The root of another document; `None` if it is missing and the processor passes over that.
    fn document(&mut self, reference: &str, base: Base<Node>, provenance: Provenance) -> Res<Option<Node>>;
    /// The line that a node stands on, if that is known.
    fn line(&mut self, node: Node) -> Option<u32>;
    /// The file that a node was read from, if that is known.
    fn location(&self, node: Node) -> Option<String>;
    fn decimal_format(&self, name: Option<Name>) -> Option<&DecimalFormat>;

    /// As [`Scope::stylesheet_function`](super::Scope::stylesheet_function). Without an arity, any of that name.
    fn stylesheet_function(&self, _name: Name, _arity: Option<usize>) -> Option<(u32, Arc<Signature>)> {
        None
    }

    /// The result of the `xsl:function` that has this state. `occasion` tells this call from others of the same place.
    fn call_stylesheet_function(&mut self, _state: u32, _: Vec<Value>, _: &Call, _occasion: &Focus) -> Res<Value> {
        Interrupt::coded("XPST0017", "the stylesheet's own functions cannot be called here")
    }

    /// The value of the instructions that have this number.
    fn construct(&mut self, _number: u32, _operands: &[Expr], _: &Focus) -> Res<Value> {
        Interrupt::fault("no instruction can be run here")
    }

    fn ambient(&mut self, wanted: Ambient) -> Res<Value> {
        Interrupt::fault(format!("nothing has set the {wanted:?} here"))
    }

    /// The nodes, in document order, that have any of these values as a key in the tree of `root`.
    fn keyed(&mut self, name: Name, root: Node, values: &Value) -> Res<Value>;
    /// What a reference names, which is relative to the rule file of this index.
    fn resource(&mut self, wanted: Resource<'_>, reference: &str, file: u32, provenance: Provenance) -> Res<Fetched>;

    /// `fn:serialize`.
    fn serialize(&mut self, value: &Value, parameters: Option<super::Item>) -> Res<String>;

    /// Runs another stylesheet, for a call in the rule file of this index. The principal result comes first.
    fn transform(&mut self, _: Transformation, _file: u32) -> Res<Vec<Delivered>> {
        Interrupt::coded("FOXT0001", "transform() cannot be run here")
    }

    /// Whether the stylesheet is still being read.
    fn is_static(&self) -> bool {
        false
    }

    /// Fails if calls are nested too deeply for one more.
    fn check_depth(&mut self) -> Res<()> {
        let message = || "functions call each other without end; --max-recursion raises the limit".into();
        if crate::tree::stack_in_use() > 512 << 20 { Interrupt::Limit(message(), None).raise() } else { Ok(()) }
    }
}
