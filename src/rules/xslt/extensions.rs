//! Extension elements, and the functions that the rules themselves declare: `func:function`, `v:opaque`, `--opaque`.

use super::Compiler;
use super::syntax::{Child, Element};
use crate::output::Output;
use crate::processor::namespaces::{FUNCTIONS, REDIRECT, REDIRECT_CLASS, REDIRECT_CLASS_1};
use crate::rules::Compiled;
use crate::transducer::{Binding, Op, Opaque, Rhs, Secondary, Template, Test, TextRule, Writing};
use crate::tree::{NodeKind, NodeTest};
use crate::xpath::{Expr, Slot, having_element};
use crate::{Diagnostic, Kind};

impl Compiler<'_> {
    /// An element that is an instruction to some processors at most. The others run its `xsl:fallback`, or stop with
    /// `fault`.
    pub(super) fn extension_element(&mut self, element: Element<'_>, fault: Compiled<()>) -> Compiled<Rhs> {
        let (site, having) = (self.site(element), having_element(element.namespace(), element.local()));
        let mut fallbacks = Vec::new();
        for child in element.children(false) {
            if let Child::Element(child) = child
                && child.is_xslt("fallback")
            {
                fallbacks.push(self.within(child, |compiler| compiler.content(child))?);
            }
        }
        let is_redirect = matches!(element.namespace(), REDIRECT | REDIRECT_CLASS | REDIRECT_CLASS_1);
        let own = match element.local() {
            _ if having.is_empty() => None,
            "result" => Some(self.function_result(element)?),
            "open" | "close" => Some(Op::Empty),
            "document" if element.is_in_xslt() && element.attribute("href").is_none() => None,
            "document" | "output" | "write" => Some(self.secondary(element, is_redirect)?),
            _ => None,
        };
        let otherwise = match fault {
            Err(fault) if fallbacks.is_empty() && own.is_none() && element.is_in_xslt() => {
                self.if_reached(element, fault)
            }
            Err(fault) if fallbacks.is_empty() => Rhs::new(Op::Fault(fault.message), site),
            _ => Rhs::new(Op::Sequence(fallbacks), site),
        };
        let Some(own) = own else { return Ok(otherwise) };
        let test = Test { expr: Expr::processor_is_among(having), source: "".into() };
        Ok(Rhs::new(Op::If(vec![(test, Rhs::new(own, site))], Box::new(otherwise)), site))
    }

    /// `exsl:document` and its kin. Xalan's redirect differs in all but its job.
    fn secondary(&mut self, element: Element<'_>, is_redirect: bool) -> Compiled<Op> {
        let href = match self.optional_expression(element, "select")?.filter(|_| is_redirect) {
            Some(select) => select,
            None => {
                let attribute = if element.attribute("file").is_some() { "file" } else { "href" };
                self.value_template(element, attribute, element.required(attribute)?)?
            }
        };
        let mut settings = Vec::new();
        for attribute in Output::ATTRIBUTES.into_iter().filter(|_| !is_redirect) {
            settings.extend(self.optional_template(element, attribute)?.map(|value| (attribute, value)));
        }
        let appends = matches!(element.attribute("append"), Some("yes" | "true"));
        let writing = if is_redirect { Writing::Redirect } else { Writing::Exslt };
        Ok(Op::Secondary(Box::new(Secondary { writing, href, settings, appends, body: self.content(element)? })))
    }

    fn function_result(&mut self, element: Element<'_>) -> Compiled<Op> {
        let is_function = |it: Element<'_>| (it.namespace(), it.local()) == (FUNCTIONS, "function");
        if !std::iter::successors(element.parent(), |inner| inner.parent()).any(is_function) {
            return element.fault(format!("{} may stand only in a func:function", element.written()));
        }
        let (slot, site) = (self.locals.len() as Slot, self.site(element));
        let binding = Binding::new(self.names.intern("", "result"), slot, self.source(element)?, site);
        Ok(Op::Let(vec![binding], Box::new(Rhs::new(Op::Result(Expr::Local(slot)), site))))
    }

    /// A function becomes a state with one rule.
    pub(super) fn declare_function(&mut self, element: Element<'_>) -> Compiled<()> {
        let name = self.name_in(element, "name")?;
        if self.names.uri(name).is_empty() {
            return element.fault_in("name", 0, "the name of a function needs a prefix");
        }
        let state = self.add_state(format!("function {}", element.required("name")?), element);
        self.out.functions.entry(name).or_insert(state);
        Ok(())
    }

    /// Definitions come in order of precedence, so each overrides those before.
    pub(super) fn define_function(&mut self, element: Element<'_>) -> Compiled<()> {
        let (state, site) = (self.out.functions[&self.name_in(element, "name")?], self.site(element));
        let body = self.body_with_parameters(element)?;
        let parameters = std::mem::take(&mut self.locals);
        let template = self.add_template(Template { parameters, body, site, ..Template::default() });
        self.out.states[state as usize].only = Some(template);
        Ok(())
    }

    /// What `--opaque` names. A prefix stands for each namespace that it is bound to anywhere in the `modules`.
    pub(super) fn declare_opaque_flags(&mut self, modules: &[Element<'_>]) -> Compiled<()> {
        for written in &self.options.opaque {
            let braced = written.strip_prefix("Q{").and_then(|rest| rest.split_once('}'));
            let (prefix, local) = braced.or(written.split_once(':')).unwrap_or(("", written));
            let mut uris = vec![prefix];
            if braced.is_none() && !prefix.is_empty() {
                let declaring =
                    modules.iter().flat_map(|root| root.node.descendants()).filter(|it| it.declares_namespaces());
                uris = declaring.flat_map(|it| it.namespaces()).filter(|it| it.0 == prefix).map(|it| it.1).collect();
                uris.sort_unstable();
                uris.dedup();
            }
            if uris.is_empty() {
                let message = format!("--opaque {written} names nothing here: the prefix `{prefix}` is not declared");
                let site = self.site(modules[0]);
                modules[0].fault(message).unwrap_or_else(|fault| self.note_fault(site, fault, true));
            }
            if local != "*" && !crate::read::chars::is_ncname(local) {
                return Err(Diagnostic::new(
                    Kind::Usage,
                    format!("--opaque takes a function's name or `prefix:*`, not `{written}`"),
                ));
            }
            for uri in uris {
                let names = match local {
                    "*" => NodeTest::InNamespace(NodeKind::Element, self.names.atom(uri)),
                    _ => NodeTest::Named(NodeKind::Element, self.names.intern(uri, local)),
                };
                self.out.opaque.push(Opaque { names, rule: TextRule::default() });
            }
        }
        Ok(())
    }
}
