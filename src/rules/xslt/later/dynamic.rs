//! The instructions that only make sense as values: `xsl:try`, `xsl:evaluate` and `xsl:map`.

use crate::atomic::AtomicType;
use crate::rules::Compiled;
use crate::rules::xslt::Compiler;
use crate::rules::xslt::syntax::{Child, Element};
use crate::transducer::{Catch, Computed, Constructor, Enclosure, Gathering, Giving, Op, Rhs, Source};
use crate::tree::{NodeKind, NodeTest};
use crate::xpath::{ERRORS_NAMESPACE, Expr, ItemType, SequenceType, Slot};

impl Compiler<'_> {
    pub(super) fn try_catch(&mut self, element: Element<'_>) -> Compiled<Expr> {
        let (children, slot) = (self.children_of(element, true), self.locals.len() as Slot);
        let is_catch = |child: &Child<'_>| matches!(child, Child::Element(inner) if inner.is_xslt("catch"));
        let Some((content, rest)) = children.iter().position(is_catch).map(|first| children.split_at(first)) else {
            return element.fault("xsl:try needs an xsl:catch [XTSE0010]");
        };
        let body = match self.optional_expression(element, "select")? {
            Some(value) => Rhs::new(Op::Items(value, Giving::Same), self.site(element)),
            None => self.sequence(element, content)?,
        };
        let (mut read, mut catches) = (Vec::new(), Vec::new());
        let tried = self.inner_template(body, slot, &mut read);
        self.locals.extend(Catch::VARIABLES.map(|local| self.names.intern(ERRORS_NAMESPACE, local)));
        for child in rest {
            match *child {
                Child::Element(catch) if is_catch(child) => catches.push(self.within(catch, |compiler| {
                    let errors = catch.attribute("errors").unwrap_or("*").split_ascii_whitespace();
                    let errors = errors.map(|test| compiler.error_test(catch, test)).collect::<Compiled<_>>()?;
                    let body = compiler.select_or_content(catch)?;
                    Ok(Catch { errors, slot, template: compiler.inner_template(body, slot, &mut read) })
                })?),
                Child::Text(ref text, _) if text.trim_ascii().is_empty() => {}
                _ => return element.fault("xsl:catch must come last in xsl:try [XTSE0010]"),
            }
        }
        self.locals.truncate(slot as usize);
        Ok(self.add_constructor(Constructor::Try(tried, catches), read.into_iter().map(Expr::Local).collect()))
    }

    /// A code without a prefix is in no namespace, whatever the default for elements is.
    fn error_test(&self, catch: Element<'_>, test: &str) -> Compiled<NodeTest> {
        match test.contains('*') {
            true => self.name_test(catch, "errors", test, false),
            false => Ok(NodeTest::Named(NodeKind::Element, self.expand(catch, "errors", test)?)),
        }
    }

    pub(super) fn evaluate(&mut self, element: Element<'_>) -> Compiled<Expr> {
        let string = SequenceType::one(ItemType::Atomic(AtomicType::String));
        let text =
            self.expression(element, "xpath")?.converted(string, "XPTY0004", "the `xpath` of xsl:evaluate".into());
        let mut operands = vec![text];
        for (attribute, code) in
            [("context-item", "XTTE3210"), ("namespace-context", "XTTE3170"), ("with-params", "XTTE3165")]
        {
            let value = self.optional_expression(element, attribute)?.unwrap_or_else(Expr::empty);
            operands.push(value.at_most_one(code, &format!("the `{attribute}` of xsl:evaluate")));
        }
        operands.push(self.optional_template(element, "base-uri")?.unwrap_or_else(Expr::empty));
        let mut parameters = Vec::new();
        let arguments = self.arguments(element, |compiler, child| match child.is_xslt("fallback") {
            true => Ok(()),
            false => compiler.pass_over_misplaced(child),
        })?;
        for argument in arguments {
            parameters.push(argument.name);
            let body = match argument.source {
                Source::Select(value) => {
                    operands.push(value);
                    continue;
                }
                Source::Text(text) => Rhs::new(Op::ValueOf(text), argument.site),
                Source::Content(body) => body,
            };
            let document = Rhs::new(Op::Enclose(Enclosure::Document, Box::new(body)), argument.site);
            operands.push(self.value_of_body(document, argument.slot, Gathering::Items));
        }
        let (prefixes, dialect) = (self.lexical.prefixes.clone(), self.lexical.dialect.clone());
        let computed = Computed { parameters, prefixes, dialect, file: self.lexical.file };
        let value = self.add_constructor(Constructor::Evaluate(Box::new(computed)), operands);
        let to = self.sequence_type(element, "as")?.unwrap_or(SequenceType::ANY);
        Ok(value.converted(to, "XPTY0004", "the result of xsl:evaluate".into()))
    }

    /// `xsl:map` or `xsl:map-entry`.
    pub(super) fn map(&mut self, element: Element<'_>) -> Compiled<Expr> {
        if element.local() == "map-entry" {
            return Ok(Expr::map_entry(self.expression(element, "key")?, self.value_of_content(element)?));
        }
        let body = self.content(element)?;
        Ok(self.constructed(body, self.locals.len() as Slot, Constructor::Map))
    }
}
