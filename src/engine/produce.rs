//! The instructions that give nodes, for any target that takes nodes one by one.

use std::ops::Range;

use super::copy::Original;
use super::identity::Identity;
use super::machine::Machine;
use super::walk::{Job, Origin, Target};
use crate::read::chars::is_ncname;
use crate::read::{Atom, Name, QName};
use crate::transducer::{Element, Follow, NodeName, Op, Rhs};
use crate::tree::{Node, TagId};
use crate::xpath::{CellId, Eval, Expr, Focus, Interrupt, Res};

/// Where a result element's namespace nodes come from.
#[derive(Clone, Copy)]
pub(super) enum Namespaces<'a> {
    None,
    Listed(&'a [(Atom, Atom)]),
    Copied(Node),
    Kept(TagId),
    /// A namespace node that was copied by itself.
    One(Atom, Atom),
}

/// An open element of the result, as far as the value of `xsi:type` depends on it.
#[derive(Clone, Copy)]
pub(super) struct ResultScope<'r> {
    pub name: Option<QName>,
    pub namespaces: Namespaces<'r>,
    /// The element of the output that it is held against.
    pub shown: Option<TagId>,
    /// Where prefixes count: an attribute that the element before has been given.
    pub attribute: Option<QName>,
}

impl ResultScope<'_> {
    /// An addition to the element before.
    pub const EMPTY: Self = ResultScope { name: None, namespaces: Namespaces::None, shown: None, attribute: None };
}

pub(super) struct NewElement<'r> {
    pub name: QName,
    pub namespaces: Namespaces<'r>,
    pub origin: Origin,
}

/// The text of an attribute, a comment or a processing instruction.
#[derive(Clone, Copy)]
pub(super) enum Inner<'a, 'r> {
    Text(&'a str),
    Rhs(&'r Rhs, &'a Focus),
}

/// The children of an element.
#[derive(Clone, Copy)]
pub(super) enum Children<'a, 'r> {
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

pub(super) trait Writer<'r>: Target<'r> {
    /// XPath may get to see in which order it was given attributes.
    const KEEPS_ATTRIBUTE_ORDER: bool = false;

    /// `text` may hold marks.
    fn text(&mut self, machine: &mut Machine<'r>, text: &str, follow: Follow, origin: Origin) -> Res<()>;
    /// Text written with `disable-output-escaping`.
    fn unescaped(&mut self, machine: &mut Machine<'r>, text: &str, follow: Follow, origin: Origin) -> Res<()>;
    fn element(
        &mut self,
        machine: &mut Machine<'r>,
        element: &NewElement<'r>,
        content: impl FnMut(&mut Machine<'r>, &mut Self, Follow) -> Res<()>,
    ) -> Res<()>;
    fn attribute(&mut self, machine: &mut Machine<'r>, name: QName, value: Inner<'_, 'r>, origin: Origin) -> Res<()>;
    fn namespace(&mut self, machine: &mut Machine<'r>, prefix: Atom, namespace: Atom);
    /// A processing instruction, or without a target a comment.
    fn remark(
        &mut self,
        machine: &mut Machine<'r>,
        target: Option<Name>,
        text: Inner<'_, 'r>,
        origin: Origin,
    ) -> Res<()>;
    /// A copy of a variable's content.
    fn cell(&mut self, machine: &mut Machine<'r>, cell: CellId, follow: Follow, origin: Origin) -> Res<()>;
    /// May take copies of the first of some siblings at once, if `identity` is unset or copies them. Gives the first left.
    #[inline]
    fn take_copies(
        &mut self,
        _: &mut Machine<'r>,
        _: Original<'_>,
        siblings: Range<u32>,
        _: Option<Identity>,
        _: &Self::Loop,
    ) -> Res<u32> {
        Ok(siblings.start)
    }
    /// Whether it wants the children of each element at once, through [`Self::in_any_order`].
    #[inline]
    fn ignores_order(&self, _: &Machine<'r>) -> bool {
        false
    }
    fn in_any_order(&mut self, _: &mut Machine<'r>, _: Children<'_, 'r>) -> Res<()> {
        Ok(())
    }
    /// An instruction that chooses, or that has to do with tuples.
    fn choose(&mut self, machine: &mut Machine<'r>, job: Job<'_, 'r>) -> Res<()>;
}

impl<'r> Machine<'r> {
    #[inline]
    pub(super) fn produce<W: Writer<'r>>(&mut self, job: Job<'_, 'r>, writer: &mut W) -> Res<()> {
        let origin = job.origin();
        match &job.rhs.op {
            Op::Text(text) => writer.text(self, text, job.follow, origin),
            Op::ValueOf(expr) => {
                self.with_text(expr, job.focus, |machine, text| writer.text(machine, text, job.follow, origin))
            }
            Op::Element(element) => self.new_element(job, element, writer),
            Op::Attribute(name, value) => self.new_attribute(job, name, value, writer),
            Op::Copy(parts) => self.copy_shallow(job, parts, writer),
            Op::CopyOf(expr) => self.copy_of(job, expr, writer),
            _ => self.produce_other(job, writer),
        }
    }

    #[inline(never)]
    fn produce_other<W: Writer<'r>>(&mut self, job: Job<'_, 'r>, writer: &mut W) -> Res<()> {
        let origin = job.origin();
        match &job.rhs.op {
            Op::Unescaped(expr) => {
                self.with_text(expr, job.focus, |machine, text| writer.unescaped(machine, text, job.follow, origin))
            }
            Op::Number(numbering) => {
                let text = self.number(numbering, job.focus)?;
                writer.text(self, &text, job.follow, origin)
            }
            Op::Comment(body) => writer.remark(self, None, Inner::Rhs(body, job.focus), origin),
            Op::Instruction(name, body) => {
                let target = Eval::new(self).with_plain(name, job.focus, |_, name| Ok(name.trim_ascii().to_owned()))?;
                if !is_ncname(&target) || target.eq_ignore_ascii_case("xml") {
                    return Interrupt::fault(format!("`{target}` cannot be the name of a processing instruction"));
                }
                writer.remark(self, Some(self.world.names.intern("", &target)), Inner::Rhs(body, job.focus), origin)
            }
            _ => writer.choose(self, job),
        }
    }

    #[inline(never)]
    fn new_element<W: Writer<'r>>(&mut self, job: Job<'_, 'r>, element: &'r Element, writer: &mut W) -> Res<()> {
        let name = self.name_of(&element.name, true, job.focus)?;
        let new = NewElement { name, namespaces: Namespaces::Listed(&element.namespaces), origin: job.origin() };
        writer.element(self, &new, |machine, writer, follow| {
            machine.fill(job, &element.attributes, &element.content, follow, writer)
        })
    }

    #[inline]
    pub(super) fn fill<W: Writer<'r>>(
        &mut self,
        job: Job<'_, 'r>,
        attributes: &'r Rhs,
        content: &'r Rhs,
        follow: Follow,
        writer: &mut W,
    ) -> Res<()> {
        match &attributes.op {
            Op::Sequence(items)
                if W::KEEPS_ATTRIBUTE_ORDER
                    && self.world.processor.ask(|profile| profile.reverses_literal_attributes) =>
            {
                let (sets, literal) = items.split_at(items.iter().take_while(|item| item.call().is_some()).count());
                let mut reversed = sets.iter().chain(literal.iter().rev());
                reversed.try_for_each(|item| self.walk(job.followed_by(item, Follow::Anything), writer))?
            }
            _ => self.walk(job.followed_by(attributes, Follow::Anything), writer)?,
        }
        match job.followed_by(content, follow) {
            _ if writer.is_dead() => Ok(()),
            content if writer.ignores_order(self) => writer.in_any_order(self, Children::Given(content)),
            content => self.walk(content, writer),
        }
    }

    #[inline(never)]
    fn new_attribute<W: Writer<'r>>(
        &mut self,
        job: Job<'_, 'r>,
        name: &'r NodeName,
        value: &'r Rhs,
        writer: &mut W,
    ) -> Res<()> {
        let (name, origin) = (self.name_of(name, false, job.focus)?, job.origin());
        match &value.op {
            Op::Text(text) => writer.attribute(self, name, Inner::Text(text), origin),
            Op::ValueOf(expr) => self
                .with_text(expr, job.focus, |machine, text| writer.attribute(machine, name, Inner::Text(text), origin)),
            _ => writer.attribute(self, name, Inner::Rhs(value, job.focus), origin),
        }
    }

    #[inline]
    fn name_of(&mut self, name: &NodeName, is_element: bool, focus: &Focus) -> Res<QName> {
        match name {
            NodeName::Fixed(name) => Ok(*name),
            NodeName::Computed(computed) => {
                let namespace = self.optional_text(computed.namespace.as_ref(), focus)?;
                let names = self.setup.names;
                Eval::new(self).with_plain(&computed.name, focus, |_, written| {
                    computed.resolve(written, namespace.as_deref(), is_element, names).or_else(Interrupt::fault)
                })
            }
        }
    }

    pub(super) fn optional_text(&mut self, expr: Option<&Expr>, focus: &Focus) -> Res<Option<String>> {
        expr.map(|expr| Eval::new(self).with_plain(expr, focus, |_, text| Ok(text.to_owned()))).transpose()
    }

    /// Gives `work` the string value of `expr`.
    #[inline]
    pub(super) fn with_text<R>(
        &mut self,
        expr: &'r Expr,
        focus: &Focus,
        work: impl FnOnce(&mut Self, &str) -> Res<R>,
    ) -> Res<R> {
        let mut text = self.world.take_string();
        let mut written = Eval::new(self).string(expr, focus, &mut text);
        if written.as_ref().is_err_and(|interrupt| matches!(**interrupt, Interrupt::Depends(_))) {
            text.clear();
            written = self.write_assumed(expr, focus, &mut text);
        }
        let result = written.and_then(|()| work(self, &text));
        self.world.give_string(text);
        result
    }
}
