//! Content that depends on whether other content is empty: `xsl:on-empty`, `xsl:on-non-empty`, `xsl:where-populated`.

use crate::rules::Compiled;
use crate::rules::xslt::Compiler;
use crate::rules::xslt::syntax::{Child, Element};
use crate::transducer::{Binding, Constructor, Gathering, Giving, Op, Rhs, Source, Test};
use crate::xpath::{Expr, Slot};

impl Compiler<'_> {
    pub(super) fn where_populated(&mut self, element: Element<'_>) -> Compiled<Expr> {
        let body = self.content(element)?;
        Ok(self.constructed(body, self.locals.len() as Slot, Constructor::Populated))
    }

    /// `None` if none of the children is conditional. Else each of the others is bound to a variable, so that they can be
    /// looked at before anything is given.
    pub(in crate::rules::xslt) fn conditional_sequence(
        &mut self,
        parent: Element<'_>,
        children: &[Child<'_>],
    ) -> Compiled<Option<Rhs>> {
        let is_conditional = |element: Element<'_>| element.is_xslt("on-empty") || element.is_xslt("on-non-empty");
        if !children.iter().any(|child| matches!(child, Child::Element(element) if is_conditional(*element))) {
            return Ok(None);
        }
        let (scope, site) = (self.locals.len(), self.site(parent));
        let items = |value: Expr| Rhs::new(Op::Items(value, Giving::Same), site);
        let (mut bindings, mut plain, mut all, mut on_empty) = (Vec::new(), Vec::new(), Vec::new(), None);
        for child in children {
            let slot = self.locals.len() as Slot;
            let binding = match *child {
                Child::Element(element) if is_conditional(element) => {
                    let value = items(self.within(element, |compiler| compiler.value_of_content(element))?);
                    if element.local() == "on-empty" {
                        on_empty = Some(value)
                    } else {
                        all.push(value)
                    }
                    continue;
                }
                Child::Element(element) if element.is_xslt("variable") => {
                    self.within(element, |it| it.binding(element))?
                }
                _ => {
                    let body = self.sequence(parent, std::slice::from_ref(child))?;
                    plain.push(slot);
                    all.push(items(Expr::Local(slot)));
                    let source = Source::Select(self.value_of_body(body, slot, Gathering::Items));
                    Binding::new(self.hidden_name("part"), slot, source, site)
                }
            };
            self.locals.push(binding.name);
            bindings.push(binding);
        }
        let plain = || Rhs::sequence(plain.iter().map(|&slot| items(Expr::Local(slot))).collect(), site);
        let expr = self.constructed(plain(), self.locals.len() as Slot, Constructor::IsVacuous);
        self.locals.truncate(scope);
        let if_empty = (Test { expr, source: "the content is empty".into() }, on_empty.unwrap_or_else(plain));
        let body = Rhs::new(Op::If(vec![if_empty], Box::new(Rhs::sequence(all, site))), site);
        Ok(Some(Rhs::new(Op::Let(bindings, Box::new(body)), site)))
    }
}
