//! The instructions and declarations that XSLT 2.0 and 3.0 have added. Most are compiled to what 1.0 has already: a
//! function is a state, `xsl:iterate` a template that calls itself, and `xsl:perform-sort` a loop.

mod conditional;
mod documents;
mod dynamic;
mod functions;
mod loops;
mod modes;
mod nodes;
mod shapes;
mod values;

pub(super) use loops::Iteration;
pub(super) use modes::Modes;

use super::Compiler;
use super::syntax::{Child, Element};
use crate::read::Name;
use crate::rules::Compiled;
use crate::transducer::{Binding, Call, Callee, Enclosure, Giving, Op, Rhs, Source, Test};
use crate::xpath::{ERRORS_NAMESPACE, Expr, Slot};

/// The namespace of the variables that the compiler brings in itself.
const HIDDEN: &str = "urn:xvouch:hidden";

impl Compiler<'_> {
    /// `None` if the element is compiled as in XSLT 1.0.
    pub(super) fn later_instruction(&mut self, element: Element<'_>) -> Compiled<Option<Rhs>> {
        let op = match element.local() {
            "sequence" => return self.select_or_content(element).map(Some),
            "fork" => return self.content(element).map(Some),
            "document" => Op::Enclose(Enclosure::Document, Box::new(self.content(element)?)),
            "next-match" | "apply-imports" => {
                let callee = if element.local() == "next-match" { Callee::Next } else { Callee::Imports };
                let arguments = self.arguments(element, |compiler, child| match child.is_xslt("fallback") {
                    true => Ok(()),
                    false => compiler.pass_over_misplaced(child),
                })?;
                Op::Call(Box::new(Call { callee, arguments }))
            }
            "for-each-group" => self.for_each_group(element)?,
            "analyze-string" => self.analyze_string(element)?,
            "perform-sort" => self.perform_sort(element)?,
            "source-document" => return self.source_document(element).map(Some),
            "iterate" => self.iterate(element)?,
            "next-iteration" | "break" => return self.end_of_round(element).map(Some),
            "message" => return self.later_message(element).map(Some),
            // Assertions are off unless a processor is told otherwise.
            "assert" => Op::Empty,
            "try" => Op::Items(self.try_catch(element)?, Giving::Same),
            "evaluate" => Op::Items(self.evaluate(element)?, Giving::Same),
            "map" | "map-entry" => Op::Items(self.map(element)?, Giving::Same),
            "where-populated" => Op::Items(self.where_populated(element)?, Giving::Same),
            _ => match self.later_node(element)? {
                Some(op) => op,
                None => return Ok(None),
            },
        };
        Ok(Some(Rhs::new(op, self.site(element))))
    }

    /// Does `work` for instructions whose context item is sure to be a node, or is not.
    pub(super) fn with_focus<R>(&mut self, is_node: bool, work: impl FnOnce(&mut Self) -> R) -> R {
        let outer = std::mem::replace(&mut self.focus_is_node, is_node);
        let result = work(self);
        self.focus_is_node = outer;
        result
    }

    fn hidden_name(&self, local: &str) -> Name {
        self.names.intern(HIDDEN, local)
    }

    /// An expression of our own, in which `$it` is the value that [`Self::with_value`] has bound.
    fn own_expression(&mut self, element: Element<'_>, text: &str) -> Compiled<Expr> {
        let text = text.replace("$it", &format!("$Q{{{HIDDEN}}}it"));
        self.parse(element, "", 0, &text.replace("xs:", &format!("Q{{{}}}", crate::atomic::SCHEMA_NAMESPACE)))
    }

    /// Binds `$it` for what `scope` compiles.
    fn with_value(
        &mut self,
        element: Element<'_>,
        value: Expr,
        scope: impl FnOnce(&mut Self) -> Compiled<Rhs>,
    ) -> Compiled<Rhs> {
        let (name, slot, site) = (self.hidden_name("it"), self.locals.len(), self.site(element));
        self.locals.push(name);
        let body = scope(self);
        self.locals.truncate(slot);
        Ok(Rhs::new(
            Op::Let(vec![Binding::new(name, slot as Slot, Source::Select(value), site)], Box::new(body?)),
            site,
        ))
    }

    /// The children of an element, less the `xsl:fallback`s, and less blanks if only elements are allowed there.
    fn children_of<'e>(&self, element: Element<'e>, takes_text: bool) -> Vec<Child<'e>> {
        let mut children = element.children(takes_text && self.lexical.preserves_space);
        children.retain(|child| !matches!(child, Child::Element(inner) if inner.is_xslt("fallback")));
        children
    }

    /// For `xsl:context-item`: the test that the item is not what `template` takes, and the error that follows.
    pub(super) fn context_item_check(
        &mut self,
        element: Element<'_>,
        template: Element<'_>,
    ) -> Compiled<Option<(Test, Rhs)>> {
        self.sequence_type(element, "as")?;
        let (wanted, usage) = (element.attribute("as"), element.attribute("use").map(str::trim_ascii));
        // XPath cannot ask whether there is an item, so one that may be absent goes unchecked.
        if usage != Some("required") && (wanted.is_none() || template.attribute("name").is_some()) {
            return Ok(None);
        }
        let source = format!("not(. instance of {})", wanted.unwrap_or("item()"));
        let error = format!(
            "error(QName('{ERRORS_NAMESPACE}', 'XTTE0590'), 'the context item is not of the type that the template states')"
        );
        let error = Rhs::new(Op::Items(self.own_expression(element, &error)?, Giving::Same), self.site(element));
        Ok(Some((Test { expr: self.parse(element, "", 0, &source)?, source: source.into() }, error)))
    }

    fn later_message(&mut self, element: Element<'_>) -> Compiled<Rhs> {
        let terminate = self.optional_template(element, "terminate")?;
        if matches!(terminate, None | Some(Expr::Literal(_))) {
            let terminate = self.yes_or_no(element, "terminate")?.unwrap_or(false);
            return self.message_that(element, terminate);
        }
        self.with_value(element, terminate.unwrap_or_else(Expr::empty), |compiler| {
            let expr = compiler.own_expression(element, "normalize-space($it) = ('yes', 'true', '1')")?;
            let (ends, goes_on) = (compiler.message_that(element, true)?, compiler.message_that(element, false)?);
            let test = Test { expr, source: element.required("terminate")?.into() };
            Ok(Rhs::new(Op::If(vec![(test, ends)], Box::new(goes_on)), compiler.site(element)))
        })
    }

    fn message_that(&mut self, element: Element<'_>, terminate: bool) -> Compiled<Rhs> {
        const CODE: &str = "if (starts-with($it, 'Q{')) \
            then QName(substring-before(substring($it, 3), '}'), substring-after($it, '}')) \
            else if (contains($it, ':')) then xs:QName($it) else QName('', $it)";
        let message = |compiler: &mut Self, code: Option<Box<Expr>>| {
            let site = compiler.site(element);
            let selected = compiler.optional_expression(element, "select")?;
            let mut parts = Vec::from_iter(selected.map(|expr| Rhs::new(Op::Items(expr, Giving::Same), site)));
            parts.push(compiler.content(element)?);
            Ok(Rhs::new(Op::Message { terminate, code, body: Box::new(Rhs::sequence(parts, site)) }, site))
        };
        match self.optional_template(element, "error-code")?.filter(|_| terminate) {
            None => message(self, None),
            Some(written) => self.with_value(element, written, |compiler| {
                let code = compiler.own_expression(element, CODE)?;
                message(compiler, Some(Box::new(code)))
            }),
        }
    }
}
