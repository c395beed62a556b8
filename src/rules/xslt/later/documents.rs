//! `xsl:result-document`, and the separator between the items at the top of a document.

use crate::output::Output;
use crate::rules::Compiled;
use crate::rules::xslt::Compiler;
use crate::rules::xslt::syntax::Element;
use crate::transducer::{Binding, Gathering, Giving, Op, Rhs, Secondary, Selection, Source, Test, Writing};
use crate::xpath::{Expr, Slot};

/// The elements whose content is no part of any output.
const TEMPORARY: [&str; 6] = ["variable", "param", "with-param", "function", "key", "sort"];

/// The nearest of them that the element stands in.
pub fn temporary_owner(element: Element<'_>) -> Option<Element<'_>> {
    let mut ancestors = std::iter::successors(element.parent(), |inner| inner.parent());
    ancestors.find(|it| TEMPORARY.iter().any(|local| it.is_xslt(local)))
}

impl Compiler<'_> {
    pub(in crate::rules::xslt) fn result_document(&mut self, element: Element<'_>) -> Compiled<Op> {
        if let Some(around) = temporary_owner(element) {
            return Ok(Op::Fault(format!("a document cannot be written within {} [XTDE1480]", around.written())));
        }
        if element.attribute("parameter-document").is_some() {
            return element.fault_in("parameter-document", 0, "`parameter-document` is supported only on xsl:output");
        }
        let mut settings = Vec::new();
        for attribute in Output::ATTRIBUTES.into_iter().chain(Output::LATER_ATTRIBUTES).chain(Output::LISTS) {
            // Here `version` is that of XSLT.
            let written = if attribute == "version" { "output-version" } else { attribute };
            settings.extend(self.optional_template(element, written)?.map(|value| (attribute, value)));
        }
        let writing = Writing::ResultDocument {
            format: self.optional_template(element, "format")?,
            character_map: self.used_character_maps(element)?,
            prefixes: self.lexical.prefixes.clone(),
        };
        let href = self.optional_template(element, "href")?.unwrap_or_else(|| Expr::Literal("".into()));
        let (content, separator) = (self.content(element)?, self.item_separator(element)?);
        let body = self.separated(element, content, separator)?;
        Ok(Op::Secondary(Box::new(Secondary { writing, href, settings, appends: false, body })))
    }

    fn item_separator(&mut self, element: Element<'_>) -> Compiled<Option<Expr>> {
        let format = match (element.attribute("item-separator"), element.attribute("format")) {
            (Some("#absent"), _) => None,
            (Some(_), _) => return self.optional_template(element, "item-separator"),
            (None, None) => Some(&self.out.output),
            (None, Some(name)) if let Ok(name) = self.expand(element, "format", name) => {
                self.out.named_outputs.get(&name)
            }
            (None, Some(_)) if self.out.named_outputs.values().any(|output| output.item_separator.is_some()) => {
                return element.fault_in("format", 0, "a computed format with an `item-separator` is not supported");
            }
            (None, Some(_)) => None,
        };
        Ok(format.and_then(|output| output.item_separator.as_deref()).map(|text| Expr::Literal(text.into())))
    }

    /// `body` with the text of `separator` between the items that it gives.
    pub(in crate::rules::xslt) fn separated(
        &mut self,
        element: Element<'_>,
        body: Rhs,
        separator: Option<Expr>,
    ) -> Compiled<Rhs> {
        let Some(separator) = separator else { return Ok(body) };
        let (slot, site) = (self.locals.len() as Slot, self.site(element));
        let rhs = |op| Rhs::new(op, site);
        let items = Selection { nodes: self.value_of_body(body, slot, Gathering::Items).any_items(), sort: Vec::new() };
        let is_later = Test { expr: self.parse(element, "", 0, "position() > 1")?, source: "".into() };
        let between = Op::If(vec![(is_later, rhs(Op::ValueOf(Expr::Local(slot))))], Box::default());
        let round = Op::Sequence(vec![rhs(between), rhs(Op::Items(Expr::context_item(), Giving::Same))]);
        let binding = Binding::new(self.names.intern("", "separator"), slot, Source::Select(separator), site);
        Ok(rhs(Op::Let(vec![binding], Box::new(rhs(Op::ForEach(items, Box::new(rhs(round))))))))
    }
}
