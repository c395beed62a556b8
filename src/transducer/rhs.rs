//! Right-hand sides: what a rule gives.

use std::sync::Arc;

use super::{Analysis, Condition, Enclosure, Facts, Follow, Giving, Grouping, Site, StateId, TextRule};
use crate::output::CharacterMap;
use crate::read::{Atom, Name, Names, QName};
use crate::tree::{NodeTest, with_stack};
use crate::xpath::{Dialect, Expr, Pattern, Prefixes, Slot, Version};

#[derive(Debug, Default)]
pub struct Rhs {
    pub op: Op,
    pub site: Site,
    /// Zero, or the number under which coverage counts it.
    pub branch: u32,
    pub facts: Facts,
    /// It is a call after which its template has nothing left to do, so the callee can take that one's place.
    pub is_tail_call: bool,
    /// It gives exactly one element, and that is `plain`.
    pub is_plain_element: bool,
    /// What the next item of its sequence starts with.
    pub follow: Follow,
}

#[derive(Debug, Default)]
pub enum Op {
    #[default]
    Empty,
    /// The next-sibling edge of the binary tree.
    Sequence(Vec<Rhs>),
    Text(Box<str>),
    ValueOf(Expr),
    /// Text written with `disable-output-escaping`.
    Unescaped(Expr),
    Number(Box<Numbering>),
    Element(Box<Element>),
    Attribute(NodeName, Box<Rhs>),
    Comment(Box<Rhs>),
    Instruction(Expr, Box<Rhs>),
    /// The input node without its content; the attribute sets, then the content. With `false`, without its namespaces.
    Copy(Box<[Rhs; 2]>, bool),
    /// Whole input nodes, or a parameter.
    CopyOf(Expr),
    /// Any items. In an element, atomic values become text, with a space between neighbours.
    Items(Expr, Giving),
    /// A namespace node: its prefix and its URI.
    Namespace(Box<[Expr; 2]>),
    Enclose(Enclosure, Box<Rhs>),
    /// Exactly one tree, as each child of a ranked symbol is.
    One(Box<Rhs>),
    /// The first branch whose test holds, or else the last part.
    If(Vec<(Test, Rhs)>, Box<Rhs>),
    /// Gives nothing unless the look-ahead holds.
    Guard(Vec<Condition>, Box<Rhs>),
    ForEach(Selection, Box<Rhs>),
    Groups(Box<Grouping>, Box<Rhs>),
    /// The content for each match, and that for the text between matches.
    Analyze(Box<Analysis>, Box<[Rhs; 2]>),
    /// One round of `xsl:iterate`. The slot holds the items, and the next how many are done. The first part runs on the
    /// next item, with its position in the slot after those. If there is none, the second part runs.
    Round(Slot, Box<[Rhs; 2]>),
    Call(Box<Call>),
    Let(Vec<Binding>, Box<Rhs>),
    /// Binds the results of one call to the slots from this one on.
    LetTuple(Box<Call>, Slot, Box<Rhs>),
    Tuple(Vec<Rhs>),
    /// Any one option; of none, nothing at all.
    Choice(Vec<Rhs>),
    Repeat {
        min: u32,
        max: Option<u32>,
        body: Box<Rhs>,
    },
    AnyOrder(Box<Rhs>),
    AnyElement(NodeTest),
    AnyContent,
    AnyAttributes,
    AnyText(Box<TextRule>),
    /// Text that reads as the XML document that this gives.
    Embedded(Box<Rhs>),
    Message {
        terminate: bool,
        /// The code of the error that ending the run is, for `xsl:catch`.
        code: Option<Box<Expr>>,
        body: Box<Rhs>,
    },
    /// Writes another document, and gives nothing here.
    Secondary(Box<Secondary>),
    /// Sets the result of the function that is being called.
    Result(Expr),
    /// An error that is reported only if it is reached.
    Fault(String),
}

/// The instructions that write another document.
#[derive(Debug)]
pub enum Writing {
    /// `exsl:document` and its kin.
    Exslt,
    /// Xalan's `redirect:write`, which takes the settings of the principal output.
    Redirect,
    /// `xsl:result-document`. `format` names the `xsl:output` whose settings it starts from.
    ResultDocument { format: Option<Expr>, character_map: CharacterMap, prefixes: Arc<Prefixes> },
}

#[derive(Debug)]
pub struct Secondary {
    pub writing: Writing,
    pub href: Expr,
    /// Attributes as `xsl:output` has them, each with its value.
    pub settings: Vec<(&'static str, Expr)>,
    /// It adds to what the file held before.
    pub appends: bool,
    pub body: Rhs,
}

#[derive(Debug)]
pub struct Test {
    pub expr: Expr,
    pub source: Box<str>,
}

#[derive(Debug)]
pub enum NodeName {
    Fixed(QName),
    Computed(Box<ComputedName>),
}

#[derive(Debug)]
pub struct ComputedName {
    pub name: Expr,
    pub namespace: Option<Expr>,
    pub prefixes: Arc<Prefixes>,
}

#[derive(Debug)]
pub struct Element {
    pub name: NodeName,
    /// The namespace nodes of a literal element.
    pub namespaces: Arc<[(Atom, Atom)]>,
    /// Attribute sets, then literal attributes.
    pub attributes: Rhs,
    pub content: Rhs,
}

#[derive(Debug)]
pub struct Selection {
    pub nodes: Expr,
    pub sort: Vec<SortKey>,
}

/// The attributes of `xsl:sort`. All but `value` are attribute value templates.
#[derive(Debug)]
pub struct SortKey {
    pub value: Expr,
    pub data_type: Option<Expr>,
    pub order: Option<Expr>,
    pub case_order: Option<Expr>,
    pub language: Option<Expr>,
    pub collation: Option<Expr>,
    /// From XSLT 2.0 on, keys keep their types.
    pub dialect: Arc<Dialect>,
}

#[derive(Debug)]
pub enum Callee {
    /// The state, on the same node in the same list.
    Here(StateId),
    /// The state, on each node of a selection.
    Each(StateId, Selection),
    /// The state, on a child of the node in the paper's sense, counted from 0.
    Child(StateId, u32),
    /// The current mode, on each item of a selection.
    Current(Selection),
    /// An `xsl:function`, whose result goes straight to the target.
    Function(StateId),
    /// The rules that the current rule overrides.
    Imports,
    /// The next best rule after the current one.
    Next,
}

#[derive(Debug)]
pub struct Call {
    pub callee: Callee,
    pub arguments: Vec<Binding>,
}

impl Callee {
    pub fn state(&self) -> Option<StateId> {
        match *self {
            Callee::Here(state) | Callee::Each(state, _) | Callee::Child(state, _) | Callee::Function(state) => {
                Some(state)
            }
            Callee::Current(_) | Callee::Imports | Callee::Next => None,
        }
    }

    pub fn selection(&self) -> Option<&Selection> {
        if let Callee::Each(_, selection) | Callee::Current(selection) = self { Some(selection) } else { None }
    }
}

impl Call {
    pub fn state(&self) -> Option<StateId> {
        self.callee.state()
    }
}

#[derive(Debug)]
pub enum Source {
    Select(Expr),
    /// A fragment of just this text.
    Text(Expr),
    Content(Rhs),
}

/// A variable, a parameter's default, or an argument.
#[derive(Debug)]
pub struct Binding {
    pub name: Name,
    /// For an argument, which has no slot of its own: the first slot that is free.
    pub slot: Slot,
    pub source: Source,
    /// It applies only if no argument was passed.
    pub is_default: bool,
    /// It is a tunnel parameter, or an argument for one.
    pub is_tunnel: bool,
    /// It only checks what its slot holds, so its fault counts even if nothing uses the value.
    pub is_check: bool,
    /// Its only use is one copy, so that it may as well be chosen there.
    pub is_copied_once: bool,
    /// The slots that the source reads.
    pub captured: Box<[Slot]>,
    pub site: Site,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Level {
    Single,
    Multiple,
    Any,
}

/// The attributes of `xsl:number`.
#[derive(Debug)]
pub struct Numbering {
    pub value: Option<Expr>,
    pub level: Level,
    pub count: Option<Vec<Pattern>>,
    pub from: Option<Vec<Pattern>>,
    pub format: Expr,
    pub letter_value: Option<Expr>,
    /// The separator and the size.
    pub grouping: Option<(Expr, Expr)>,
    pub version: Version,
    /// These three come with XSLT 2.0 and 3.0.
    pub select: Option<Expr>,
    pub ordinal: Option<Expr>,
    pub start_at: Option<Expr>,
}

impl ComputedName {
    /// The name that `xsl:element` or `xsl:attribute` makes of these values of its attributes.
    pub fn resolve(
        &self,
        written: &str,
        namespace: Option<&str>,
        is_element: bool,
        names: &Names,
    ) -> Result<QName, (&'static str, String)> {
        let [malformed, undeclared, reserved] =
            if is_element { ["XTDE0820", "XTDE0830", "XTDE0835"] } else { ["XTDE0850", "XTDE0860", "XTDE0865"] };
        let (prefix, local) = Prefixes::split(written.trim_ascii()).map_err(|why| (malformed, why))?;
        if !is_element && written == "xmlns" {
            return Err(("XTDE0855", "an attribute cannot be named `xmlns`".into()));
        }
        let declared = if prefix.is_empty() && !is_element { None } else { self.prefixes.uri(prefix) };
        let uri = match namespace.or(declared) {
            None if !prefix.is_empty() => return Err((undeclared, format!("the prefix `{prefix}` is not declared"))),
            Some(crate::read::XMLNS_NAMESPACE) => {
                return Err((reserved, "the namespace of `xmlns` is reserved".into()));
            }
            uri => uri.unwrap_or_default(),
        };
        Ok(QName { name: names.intern(uri, local), prefix: names.atom(if uri.is_empty() { "" } else { prefix }) })
    }
}

impl Binding {
    pub fn new(name: Name, slot: Slot, source: Source, site: Site) -> Binding {
        let mut captured = Vec::new();
        let mut note = |expr: &Expr| captured.extend(expr.slots());
        match &source {
            Source::Select(expr) | Source::Text(expr) => note(expr),
            Source::Content(body) => body.for_each(&mut |inner| inner.expressions(&mut note)),
        }
        captured.retain(|&read| read < slot);
        captured.sort_unstable();
        captured.dedup();
        Binding {
            name,
            slot,
            source,
            is_default: false,
            is_tunnel: false,
            is_check: false,
            is_copied_once: false,
            captured: captured.into(),
            site,
        }
    }

    pub fn content(&self) -> Option<&Rhs> {
        if let Source::Content(body) = &self.source { Some(body) } else { None }
    }

    pub fn expr(&self) -> Option<&Expr> {
        if let Source::Select(expr) | Source::Text(expr) = &self.source { Some(expr) } else { None }
    }
}

/// The shared and the mutable walk over a right-hand side's parts are the same code.
macro_rules! visit_parts {
    ($op:expr, $visit:ident, $iter:ident, $($borrow:tt)+) => {{
        let (bindings, body): ($($borrow)+ [Binding], Option<$($borrow)+ Rhs>) = match $op {
            Op::Sequence(items) | Op::Tuple(items) | Op::Choice(items) => return items.$iter().for_each($visit),
            Op::Copy(parts, _) | Op::Analyze(_, parts) | Op::Round(_, parts) => return parts.$iter().for_each($visit),
            Op::Element(element) => {
                $visit($($borrow)+ element.attributes);
                return $visit($($borrow)+ element.content);
            }
            Op::Secondary(secondary) => return $visit($($borrow)+ secondary.body),
            Op::If(branches, otherwise) => {
                branches.$iter().for_each(|(_, body)| $visit(body));
                return $visit(otherwise);
            }
            Op::Attribute(_, body) | Op::Comment(body) | Op::Instruction(_, body) | Op::One(body) | Op::Guard(_, body)
            | Op::ForEach(_, body) | Op::Repeat { body, .. } | Op::AnyOrder(body) | Op::Embedded(body)
            | Op::Enclose(_, body) | Op::Groups(_, body) | Op::Message { body, .. } => return $visit(body),
            Op::Call(call) => ($($borrow)+ call.arguments, None),
            Op::Let(bindings, body) => (bindings, Some(body)),
            Op::LetTuple(call, _, body) => ($($borrow)+ call.arguments, Some(body)),
            _ => return,
        };
        for binding in bindings {
            if let Source::Content(content) = $($borrow)+ binding.source {
                $visit(content);
            }
        }
        body.into_iter().for_each($visit);
    }};
}

impl Rhs {
    pub fn new(op: Op, site: Site) -> Rhs {
        Rhs { op, site, ..Rhs::default() }
    }

    pub fn sequence(mut items: Vec<Rhs>, site: Site) -> Rhs {
        items.retain(|item| !item.is_empty());
        match items.len() {
            0 => Rhs::new(Op::Empty, site),
            1 => items.remove(0),
            _ => Rhs::new(Op::Sequence(items), site),
        }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        matches!(self.op, Op::Empty)
    }

    /// Whether it is sure to give one element, if anything.
    pub fn is_element(&self) -> bool {
        matches!(self.op, Op::Element(_) | Op::AnyElement(_))
    }

    /// Whether it may run its parts more than once.
    pub fn is_loop(&self) -> bool {
        matches!(self.op, Op::ForEach(..) | Op::Groups(..) | Op::Analyze(..) | Op::Repeat { .. })
    }

    pub fn call(&self) -> Option<&Call> {
        if let Op::Call(call) | Op::LetTuple(call, ..) = &self.op { Some(call) } else { None }
    }

    /// The variables or the arguments that it binds.
    pub fn bindings(&self) -> &[Binding] {
        if let Op::Let(bindings, _) = &self.op { bindings } else { self.call().map_or(&[], |call| &call.arguments) }
    }

    /// Calls `visit` on the right-hand sides directly in this one, those of bindings too.
    pub fn parts<'a>(&'a self, visit: &mut dyn FnMut(&'a Rhs)) {
        visit_parts!(&self.op, visit, iter, &)
    }

    pub fn parts_mut(&mut self, visit: &mut dyn FnMut(&mut Rhs)) {
        visit_parts!(&mut self.op, visit, iter_mut, &mut)
    }

    /// Calls `visit` on this right-hand side and all within it.
    pub fn for_each<'a>(&'a self, visit: &mut dyn FnMut(&'a Rhs)) {
        visit(self);
        with_stack(|| self.parts(&mut |part| part.for_each(visit)));
    }

    /// Calls `visit` on the expressions of this right-hand side itself.
    pub fn expressions<'a>(&'a self, visit: &mut dyn FnMut(&'a Expr)) {
        let name = |name: &'a NodeName| match name {
            NodeName::Fixed(_) => None,
            NodeName::Computed(computed) => Some([&computed.name].into_iter().chain(&computed.namespace)),
        };
        let selection = |selection: &'a Selection| {
            let keys = selection.sort.iter().flat_map(|key| {
                [&key.data_type, &key.order, &key.case_order, &key.language, &key.collation]
                    .into_iter()
                    .flatten()
                    .chain([&key.value])
            });
            [&selection.nodes].into_iter().chain(keys)
        };
        match &self.op {
            Op::ValueOf(expr) | Op::Unescaped(expr) | Op::CopyOf(expr) | Op::Instruction(expr, _) => visit(expr),
            Op::Element(element) => name(&element.name).into_iter().flatten().for_each(visit),
            Op::Attribute(attribute, _) => name(attribute).into_iter().flatten().for_each(visit),
            Op::If(branches, _) => branches.iter().for_each(|(test, _)| visit(&test.expr)),
            Op::ForEach(nodes, _) => selection(nodes).for_each(visit),
            Op::Let(bindings, _) => bindings.iter().filter_map(Binding::expr).for_each(visit),
            Op::Call(call) | Op::LetTuple(call, ..) => {
                call.callee.selection().into_iter().flat_map(selection).for_each(&mut *visit);
                call.arguments.iter().filter_map(Binding::expr).for_each(visit);
            }
            Op::Result(expr) | Op::Items(expr, _) => visit(expr),
            Op::Namespace(parts) => parts.iter().for_each(visit),
            Op::Groups(grouping, _) => selection(&grouping.population).chain(grouping.expressions()).for_each(visit),
            Op::Analyze(analysis, _) => [&analysis.text, &analysis.regex, &analysis.flags].into_iter().for_each(visit),
            Op::Message { code: Some(code), .. } => visit(code),
            Op::Secondary(secondary) => {
                if let Writing::ResultDocument { format: Some(format), .. } = &secondary.writing {
                    visit(format);
                }
                secondary.settings.iter().map(|setting| &setting.1).chain([&secondary.href]).for_each(visit)
            }
            Op::AnyText(rule) => rule.expressions().for_each(visit),
            Op::Number(number) => {
                let patterns =
                    [&number.count, &number.from].into_iter().flatten().flatten().flat_map(Pattern::expressions);
                let grouping = number.grouping.iter().flat_map(|(separator, size)| [separator, size]);
                number
                    .value
                    .iter()
                    .chain([&number.format])
                    .chain(
                        [&number.letter_value, &number.select, &number.ordinal, &number.start_at].into_iter().flatten(),
                    )
                    .chain(grouping)
                    .chain(patterns)
                    .for_each(visit);
            }
            _ => {}
        }
    }
}

/// A rule file can nest as deep as it likes, and so can its drop.
impl Drop for Rhs {
    fn drop(&mut self) {
        if !matches!(self.op, Op::Empty | Op::Text(_)) {
            with_stack(|| drop(std::mem::take(&mut self.op)));
        }
    }
}
