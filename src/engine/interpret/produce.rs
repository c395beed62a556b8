//! The instructions that give nodes, for any target that takes nodes one by one.

use super::Interpreter;
use super::guide::Guide;
use super::items::give_items;
use super::numbering::number_text_for;
use super::target::{Children, Inner, Job, Namespaces, NewElement, Writer};
use crate::read::chars::is_ncname;
use crate::read::{QName, XML_NAMESPACE, XMLNS_NAMESPACE};
use crate::transducer::{Element, Follow, NodeName, Op, Rhs};
use crate::tree::with_stack;
use crate::xpath::{Eval, Expr, Focus, Function, Interrupt, Res};

impl<'r, G: Guide<'r>> Interpreter<'r, G> {
    /// Appends the string value of `expr`, with a mark for each part whose text is assumed.
    #[cold]
    fn write_assumed(&mut self, expr: &'r Expr, focus: &Focus, out: &mut String) -> Res<()> {
        if let Expr::Call(call) = expr
            && call.function == Function::Concat
        {
            return call.arguments.iter().try_for_each(|part| with_stack(|| self.write_assumed(part, focus, out)));
        }
        let length = out.len();
        let Err(interrupt) = Eval::new(self).string(expr, focus, out) else { return Ok(()) };
        out.truncate(length);
        let assumed = G::assumed_text(self, expr, focus, &interrupt)?.ok_or(interrupt)?;
        self.write_mark(assumed, out);
        Ok(())
    }

    #[inline]
    pub fn produce<W: Writer<'r, G>>(&mut self, job: Job<'_, 'r>, writer: &mut W) -> Res<()> {
        let origin = job.origin();
        match &job.rhs.op {
            Op::Text(text) => writer.text(self, text, job.follow, origin),
            Op::ValueOf(expr) => {
                self.with_text(expr, job.focus, |interpreter, text| writer.text(interpreter, text, job.follow, origin))
            }
            Op::Element(element) => self.new_element(job, element, writer),
            Op::Attribute(name, value) => self.new_attribute(job, name, value, writer),
            Op::Copy(parts, keeps_namespaces) => self.copy_shallow(job, (parts, *keeps_namespaces), writer),
            Op::CopyOf(expr) => self.copy_of(job, expr, writer),
            _ => self.produce_other(job, writer),
        }
    }

    #[inline(never)]
    fn produce_other<W: Writer<'r, G>>(&mut self, job: Job<'_, 'r>, writer: &mut W) -> Res<()> {
        let origin = job.origin();
        match &job.rhs.op {
            Op::Unescaped(expr) => self.with_text(expr, job.focus, |interpreter, text| {
                writer.unescaped(interpreter, text, job.follow, origin)
            }),
            Op::Number(numbering) => {
                let text = number_text_for(self, numbering, job.focus)?;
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
            Op::Items(expr, giving) => give_items(self, job, expr, *giving, writer),
            Op::Namespace(parts) => self.new_namespace(parts, job.focus, writer),
            Op::Enclose(kind, body) => {
                writer.note_origin(origin, false);
                writer.enclose(self, *kind, |it, writer| it.walk(job.part(body), writer))
            }
            _ => writer.choose(self, job),
        }
    }

    fn new_namespace<W: Writer<'r, G>>(&mut self, [prefix, uri]: &[Expr; 2], focus: &Focus, writer: &mut W) -> Res<()> {
        let mut plain = |expr| self.optional_text(Some(expr), focus).map(Option::unwrap_or_default);
        let (prefix, uri) = (plain(prefix)?, plain(uri)?);
        match prefix.trim_ascii() {
            prefix if prefix == "xmlns" || !prefix.is_empty() && !is_ncname(prefix) => {
                Interrupt::coded("XTDE0920", format!("`{prefix}` cannot be the name of a namespace node"))
            }
            prefix if (prefix == "xml") != (uri == XML_NAMESPACE) => {
                Interrupt::coded("XTDE0925", "the prefix `xml` and its namespace go with each other alone")
            }
            _ if uri == XMLNS_NAMESPACE => Interrupt::coded("XTDE0905", format!("no prefix may be bound to {uri}")),
            _ if uri.is_empty() => Interrupt::coded("XTDE0930", "a namespace node cannot be empty"),
            prefix => {
                let names = self.setup.names;
                writer.namespace(self, names.atom(prefix), names.atom(&uri));
                Ok(())
            }
        }
    }

    #[inline(never)]
    fn new_element<W: Writer<'r, G>>(&mut self, job: Job<'_, 'r>, element: &'r Element, writer: &mut W) -> Res<()> {
        let name = self.name_of(&element.name, true, job.focus)?;
        let new = NewElement { name, namespaces: Namespaces::Listed(&element.namespaces), origin: job.origin() };
        writer.note_origin(new.origin, false);
        writer.element(self, &new, |interpreter, writer, follow| {
            interpreter.fill(job, &element.attributes, &element.content, follow, writer)
        })
    }

    #[inline]
    pub(super) fn fill<W: Writer<'r, G>>(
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
            Op::Empty => {}
            _ => {
                let taken = writer.take_attributes(self, attributes.items(), job.focus);
                for item in &attributes.items()[taken..] {
                    if !writer.is_dead() {
                        self.walk(job.followed_by(item, Follow::Anything), writer)?;
                    }
                }
            }
        }
        match job.followed_by(content, follow) {
            _ if writer.is_dead() => Ok(()),
            content if writer.ignores_order(self) => writer.in_any_order(self, Children::Given(content)),
            content => self.walk(content, writer),
        }
    }

    #[inline(never)]
    fn new_attribute<W: Writer<'r, G>>(
        &mut self,
        job: Job<'_, 'r>,
        name: &'r NodeName,
        value: &'r Rhs,
        writer: &mut W,
    ) -> Res<()> {
        let (name, origin) = (self.name_of(name, false, job.focus)?, job.origin());
        match &value.op {
            Op::Text(text) => writer.attribute(self, name, Inner::Text(text), origin),
            Op::ValueOf(expr) => self.with_text(expr, job.focus, |interpreter, text| {
                writer.attribute(interpreter, name, Inner::Text(text), origin)
            }),
            _ => writer.attribute(self, name, Inner::Rhs(value, job.focus), origin),
        }
    }

    #[inline]
    fn name_of(&mut self, name: &NodeName, is_element: bool, focus: &Focus) -> Res<QName> {
        match name {
            NodeName::Fixed(name) => Ok(*name),
            NodeName::Computed(computed) => {
                let namespace = self.optional_text(computed.namespace.as_ref(), focus)?;
                let (names, is_3_0) = (self.setup.names, self.rules.is_3_0);
                Eval::new(self).with_plain(&computed.name, focus, |_, written| {
                    computed
                        .resolve(written, namespace.as_deref(), is_element, names)
                        .or_else(|(code, why)| if is_3_0 { Interrupt::coded(code, why) } else { Interrupt::fault(why) })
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
