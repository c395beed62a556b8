//! Content as a value, and values that must be of a type.
//!
//! Content is built as a sequence only where it has to be. If its instructions are sure to give the type that is
//! wanted, they go straight to the output, where any choice in them costs nothing more.

use super::shapes::is_sure_to_give;
use crate::atomic::AtomicType;
use crate::rules::Compiled;
use crate::rules::xslt::Compiler;
use crate::rules::xslt::syntax::Element;
use crate::transducer::{Binding, Constructor, Gathering, Giving, Op, Rhs, Source, Template, TemplateId};
use crate::tree::with_stack;
use crate::xpath::{Expr, ItemType, SequenceType, Slot, Type};

/// A type that a value is converted to, with the error if it cannot be.
pub struct Wanted {
    pub to: SequenceType,
    pub code: &'static str,
    /// What the value is, as a message names it.
    pub role: String,
}

impl Wanted {
    fn gathering(&self) -> Gathering {
        if matches!(self.to.item, ItemType::Atomic(_)) { Gathering::Atomized } else { Gathering::Items }
    }

    pub fn of(&self, value: Expr) -> Expr {
        value.converted(self.to.clone(), self.code, self.role.clone())
    }
}

fn take(expr: &mut Expr) -> Expr {
    std::mem::replace(expr, Expr::Local(0))
}

impl Compiler<'_> {
    pub(in crate::rules::xslt) fn wanted(
        &mut self,
        element: Element<'_>,
        code: &'static str,
        role: impl FnOnce(&str) -> String,
    ) -> Compiled<Option<Wanted>> {
        let to = if self.out.is_3_0 { self.sequence_type(element, "as")? } else { None };
        Ok(to.map(|to| Wanted { to, code, role: role(element.attribute("name").unwrap_or_default()) }))
    }

    /// What an element gives by its `select`, or else by its content.
    pub(super) fn select_or_content(&mut self, element: Element<'_>) -> Compiled<Rhs> {
        let Some(mut expr) = self.optional_expression(element, "select")? else { return self.content(element) };
        if !self.children_of(element, false).is_empty() {
            return element.fault(format!("{} has both `select` and content [XTSE3185]", element.written()));
        }
        // A function that is called right here gives its result to the same target.
        let site = self.site(element);
        Ok(Rhs::new(self.direct_call(&mut expr, site).unwrap_or(Op::Items(expr, Giving::Same)), site))
    }

    /// Keeps `body`, which has the first `scope` slots around it. Also gives those of them that it reads.
    pub(super) fn inner_template(&mut self, body: Rhs, scope: Slot, read: &mut Vec<Slot>) -> TemplateId {
        body.for_each(&mut |inner| inner.expressions(&mut |expr| read.extend(expr.slots())));
        read.retain(|&slot| slot < scope);
        read.sort_unstable();
        read.dedup();
        self.add_template(Template { site: body.site, body, ..Template::default() })
    }

    pub(super) fn add_constructor(&mut self, constructor: Constructor, operands: Vec<Expr>) -> Expr {
        self.out.constructors.push(constructor);
        Expr::constructed(self.out.constructors.len() as u32 - 1, operands)
    }

    pub(super) fn constructed(&mut self, body: Rhs, scope: Slot, kind: impl FnOnce(TemplateId) -> Constructor) -> Expr {
        let mut read = Vec::new();
        let template = self.inner_template(body, scope, &mut read);
        self.add_constructor(kind(template), read.into_iter().map(Expr::Local).collect())
    }

    /// What `body` gives, as an expression.
    pub(super) fn value_of_body(&mut self, mut body: Rhs, scope: Slot, gathering: Gathering) -> Expr {
        match &mut body.op {
            Op::Empty if body.branch == 0 => Expr::empty(),
            Op::Items(expr, giving)
                if body.branch == 0 && (*giving == Giving::Same || gathering != Gathering::Items) =>
            {
                take(expr)
            }
            _ => self.constructed(body, scope, |template| Constructor::Sequence(template, gathering)),
        }
    }

    /// The value of an element's `select`, or else of its content.
    pub(in crate::rules::xslt) fn value_of_content(&mut self, element: Element<'_>) -> Compiled<Expr> {
        if element.attribute("select").is_some() && self.children_of(element, false).is_empty() {
            return self.expression(element, "select");
        }
        let body = self.select_or_content(element)?;
        Ok(self.value_of_body(body, self.locals.len() as Slot, Gathering::Items))
    }

    /// The value of a variable, a parameter's default or an argument that has a type.
    pub(in crate::rules::xslt) fn typed_value(&mut self, element: Element<'_>, wanted: &Wanted) -> Compiled<Expr> {
        if element.attribute("select").is_some() {
            return self.value_of_content(element).map(|value| wanted.of(value));
        }
        let mut body = self.content(element)?;
        text_as_string(&mut body, wanted);
        Ok(wanted.of(self.value_of_body(body, self.locals.len() as Slot, wanted.gathering())))
    }

    /// A binding that converts what has been passed in a parameter's slot.
    pub(in crate::rules::xslt) fn check_of(parameter: &Binding, wanted: &Wanted) -> Binding {
        let source = Source::Select(wanted.of(Expr::Local(parameter.slot)));
        let reading = Binding::new(parameter.name, parameter.slot + 1, source, parameter.site);
        Binding { slot: parameter.slot, is_check: true, ..reading }
    }

    /// Makes `body` give what it gave, converted. It has the first `scope` slots around it.
    pub(in crate::rules::xslt) fn convert_result(&mut self, body: &mut Rhs, wanted: &Wanted, scope: Slot) {
        text_as_string(body, wanted);
        if is_sure_to_give(body, &wanted.to, &self.out, self.names) {
            return;
        }
        let is_silent = |item: &Rhs| matches!(item.op, Op::Message { .. });
        with_stack(|| match &mut body.op {
            Op::If(..) | Op::Choice(_) => body.parts_mut(&mut |part| self.convert_result(part, wanted, scope)),
            Op::Let(bindings, inner) => {
                self.convert_result(inner, wanted, bindings.iter().map(|it| it.slot + 1).fold(scope, Slot::max))
            }
            Op::Sequence(items) if !items.is_empty() && items.iter().rev().skip(1).all(is_silent) => {
                items.last_mut().into_iter().for_each(|last| self.convert_result(last, wanted, scope))
            }
            Op::Items(expr, Giving::Same) => *expr = wanted.of(take(expr)),
            _ => {
                let site = body.site;
                let value = self.value_of_body(std::mem::take(body), scope, wanted.gathering());
                *body = Rhs::new(Op::Items(wanted.of(value), Giving::Same), site);
            }
        })
    }
}

/// One text node that is wanted as a string need not be made.
fn text_as_string(body: &mut Rhs, wanted: &Wanted) {
    let value = match &mut body.op {
        _ if wanted.to.item != ItemType::Atomic(AtomicType::String) => return,
        Op::Text(text) => Expr::Literal(std::mem::take(text)),
        Op::ValueOf(expr) if expr.static_type() == Type::String => take(expr),
        _ => return,
    };
    body.op = Op::Items(value, Giving::Same);
}
