//! Templates and attribute sets, with their parameters and variables.

use std::sync::Arc;

use super::Compiler;
use super::modules::Declaration;
use super::syntax::{Child, Element};
use crate::hashing::HashSet;
use crate::read::Name;
use crate::rules::{Compiled, suggestion};
use crate::transducer::{Binding, Call, Callee, Op, Rhs, Rule, Source, StateId, Template, TemplateId};
use crate::xpath::{Expr, Pattern, Slot, parse_pattern};

impl Compiler<'_> {
    pub(super) fn add_template(&mut self, template: Template) -> TemplateId {
        self.out.templates.push(template);
        self.out.templates.len() as TemplateId - 1
    }

    pub(super) fn mode(&mut self, element: Element<'_>) -> Compiled<StateId> {
        let name = self.optional_name_in(element, "mode")?;
        Ok(self.mode_named(name, element))
    }

    /// `element` is where the mode is named, should this be the first time.
    pub(super) fn mode_named(&mut self, name: Option<Name>, element: Element<'_>) -> StateId {
        self.modes.get(&name).copied().unwrap_or_else(|| {
            let local = name.map_or("#default", |name| self.names.local(name));
            let mut listed = element.attribute("mode").unwrap_or_default().split_ascii_whitespace();
            let written =
                listed.find(|written| name.is_some() && written.rsplit(':').next() == Some(local)).unwrap_or(local);
            let state = self.add_state(format!("mode {written}"), element);
            self.out.states[state as usize].rules = self.later_modes.in_all.clone();
            self.modes.insert(name, state);
            state
        })
    }

    /// `name` is the name that the template has won, if any.
    pub(super) fn template(&mut self, declaration: &Declaration<'_>, name: Option<Name>) -> Compiled<()> {
        let element = declaration.element;
        let Some(patterns) = self.patterns(element, "match")? else {
            element
                .required("name")
                .or_else(|_| element.fault("this xsl:template needs the attribute `match` or `name`"))?;
            return self.template_body(declaration, name, false).map(drop);
        };
        let stated = element.attribute("priority").map(|written| match written.trim().parse::<f64>() {
            Ok(priority) if priority.is_finite() => Ok(priority),
            _ => element.fault_in("priority", 0, format!("the priority `{written}` is not a number")),
        });
        let (stated, modes, source) = (stated.transpose()?, self.modes_of(element)?, element.required("match")?);
        let is_node = name.is_none() && !patterns.iter().any(Pattern::admits_items);
        self.later_modes.only = modes.as_ref().filter(|modes| modes.len() == 1 && name.is_none()).map(|modes| modes[0]);
        // Each alternative is a rule of its own, so `xsl:next-match` may come to the same template again.
        let are_apart =
            stated.is_none() && element.node.descendants().any(|it| it.is_element() && it.local() == "next-match");
        let mut shared = None;
        for pattern in patterns {
            let template = match shared.filter(|_| !are_apart) {
                Some(template) => template,
                None => *shared.insert(self.template_body(declaration, name, is_node)?),
            };
            let (priority, precedence) = (stated.unwrap_or_else(|| pattern.default_priority()), declaration.precedence);
            let rule = Rule { pattern: Arc::new(pattern), source: source.into(), precedence, priority, template };
            for &mode in modes.as_ref().unwrap_or(&self.modes.values().copied().collect()) {
                self.out.states[mode as usize].rules.push(rule.clone());
            }
            self.later_modes.in_all.extend(modes.is_none().then_some(rule));
        }
        self.later_modes.only = None;
        Ok(())
    }

    /// `is_node` says whether its context item is sure to be a node.
    fn template_body(
        &mut self,
        declaration: &Declaration<'_>,
        name: Option<Name>,
        is_node: bool,
    ) -> Compiled<TemplateId> {
        let (element, site) = (declaration.element, self.site(declaration.element));
        let described = ["match", "name", "mode"]
            .into_iter()
            .filter_map(|name| Some(format!(" {name}=\"{}\"", element.attribute(name)?)));
        let label = format!("template{}", described.collect::<String>());
        let mut body = self.with_focus(is_node, |compiler| compiler.body_with_parameters(element))?;
        let parameters = std::mem::take(&mut self.locals);
        let tunnels = body.bindings().iter().filter(|it| it.is_default && it.is_tunnel).map(|it| it.slot).collect();
        if let Some(wanted) = self.wanted(element, "XTTE0505", |_| "the result of the template".into())? {
            self.convert_result(&mut body, &wanted, parameters.len() as Slot);
        }
        let (body, imports) = (self.out.add_branch(body, site, label), declaration.imports.clone());
        let template = self.add_template(Template { parameters, tunnels, body, site, imports, ..Template::default() });
        if let Some(name) = name {
            let state = &mut self.out.states[self.named_templates[&name] as usize];
            (state.only, state.site) = (Some(template), site);
        }
        Ok(template)
    }

    /// The content of a template or a function. Its parameters stay in scope.
    pub(super) fn body_with_parameters(&mut self, element: Element<'_>) -> Compiled<Rhs> {
        let (children, is_3_0) = (element.children(self.lexical.preserves_space), self.out.is_3_0);
        let is_head = |it: Element<'_>| it.is_xslt("param") || is_3_0 && it.is_xslt("context-item");
        let last = children.iter().rposition(|child| matches!(child, Child::Element(inner) if is_head(*inner)));
        let (head, rest) = children.split_at(last.map_or(0, |last| last + 1));
        let (mut bindings, mut misfit) = (Vec::new(), None);
        for child in head {
            match *child {
                Child::Element(parameter) if parameter.is_xslt("param") => {
                    self.within(parameter, |compiler| compiler.parameter(parameter, element, &mut bindings))?
                }
                Child::Element(other) if is_head(other) => {
                    misfit = self.within(other, |compiler| compiler.context_item_check(other, element))?
                }
                Child::Text(ref text, _) if text.trim_ascii().is_empty() => {}
                _ => return element.fault("xsl:param must come first in its template"),
            }
        }
        let mut body = self.sequence(element, rest)?;
        if let Some(misfit) = misfit {
            body = Rhs::new(Op::If(vec![misfit], Box::new(body)), self.site(element));
        }
        Ok(if bindings.is_empty() { body } else { Rhs::new(Op::Let(bindings, Box::new(body)), self.site(element)) })
    }

    /// Brings a parameter of `owner` into scope, with a binding for its default and one that converts it.
    fn parameter(&mut self, element: Element<'_>, owner: Element<'_>, bindings: &mut Vec<Binding>) -> Compiled<()> {
        let (default, is_of_function) =
            (Binding { is_default: true, ..self.binding(element)? }, owner.is_xslt("function"));
        if self.locals.contains(&default.name) {
            return element.fault_in("name", 0, "the template has a parameter of this name already");
        }
        self.locals.push(default.name);
        let wanted = self.wanted(element, if is_of_function { "XTTE0790" } else { "XTTE0590" }, |name| {
            let of =
                owner.attribute("name").filter(|_| is_of_function).map_or(String::new(), |own| format!(" of {own}()"));
            format!("the parameter ${name}{of}")
        })?;
        let check = wanted.filter(|wanted| !wanted.to.is_anything()).map(|wanted| Self::check_of(&default, &wanted));
        bindings.extend(Some(default).filter(|_| !is_of_function).into_iter().chain(check));
        Ok(())
    }

    /// A literal element that is the whole stylesheet is its template for the root.
    pub(super) fn simplified_stylesheet(&mut self, declaration: &Declaration<'_>) -> Compiled<()> {
        let element = declaration.element;
        let (site, body) = (self.site(element), self.literal_element(element)?);
        let template = self.add_template(Template { body, site, ..Template::default() });
        let mode = self.mode_named(self.lexical.default_mode, element);
        self.add_rules(mode, "/", declaration.precedence, template);
        Ok(())
    }

    /// Adds rules for a pattern of our own, which is known to parse.
    pub(super) fn add_rules(&mut self, mode: StateId, source: &str, precedence: u32, template: TemplateId) {
        for pattern in self.with_focus(false, |compiler| parse_pattern(source, compiler)).unwrap_or_default() {
            let rule = Rule {
                priority: pattern.default_priority(),
                pattern: Arc::new(pattern),
                source: source.into(),
                precedence,
                template,
            };
            self.out.states[mode as usize].rules.push(rule);
        }
    }

    /// An `xsl:variable`, `xsl:param` or `xsl:with-param`. The caller brings it into scope.
    pub(super) fn binding(&mut self, element: Element<'_>) -> Compiled<Binding> {
        let (name, site) = (self.name_in(element, "name")?, self.site(element));
        let flag = |attribute| Compiled::Ok(self.out.is_3_0 && self.yes_or_no(element, attribute)? == Some(true));
        let (is_required, is_tunnel) = (flag("required")?, flag("tunnel")?);
        let source = match self.wanted(element, "XTTE0570", |name| format!("the value of ${name}"))? {
            _ if is_required => {
                let (written, is_global) =
                    (element.required("name")?, element.parent().is_some_and(Element::is_stylesheet));
                let (advice, code) = if is_global { ("; --param gives it one", "XTDE0050") } else { ("", "XTDE0700") };
                Source::Select(Expr::Fault(
                    format!("the required parameter ${written} has no value{advice} [{code}]"),
                    site,
                ))
            }
            Some(wanted) => Source::Select(self.typed_value(element, &wanted)?),
            None => self.source(element)?,
        };
        Ok(Binding { is_tunnel, is_check: is_required, ..Binding::new(name, self.locals.len() as Slot, source, site) })
    }

    /// The `select` or the content of an element that gives a value.
    pub(super) fn source(&mut self, element: Element<'_>) -> Compiled<Source> {
        let children = element.children(self.lexical.preserves_space && element.attribute("select").is_none());
        Ok(match self.optional_expression(element, "select")? {
            Some(_) if !children.is_empty() => {
                return element.fault(format!("{} has both `select` and content", element.written()));
            }
            Some(expr) => Source::Select(expr),
            None if children.is_empty() => Source::Select(Expr::Literal("".into())),
            None => {
                let mut body = self.sequence(element, &children)?;
                match &mut body.op {
                    Op::Text(text) => Source::Text(Expr::Literal(std::mem::take(text))),
                    Op::ValueOf(expr) => Source::Text(std::mem::replace(expr, Expr::Local(0))),
                    _ => Source::Content(body),
                }
            }
        })
    }

    /// The `xsl:with-param`s among `children`. Any other child goes to `other`.
    pub(super) fn arguments<'e>(
        &mut self,
        element: Element<'e>,
        mut other: impl FnMut(&mut Self, Element<'e>) -> Compiled<()>,
    ) -> Compiled<Vec<Binding>> {
        let mut arguments: Vec<Binding> = Vec::new();
        for child in self.pass_over_text(element)? {
            if !child.is_xslt("with-param") {
                other(self, child)?;
                continue;
            }
            let argument = self.within(child, |compiler| compiler.binding(child))?;
            // A slip that libxslt lets pass, taking the last.
            arguments.retain(|earlier| earlier.name != argument.name);
            arguments.push(argument);
        }
        Ok(arguments)
    }

    /// The template that a call names.
    pub(super) fn named_template(&self, element: Element<'_>) -> Compiled<StateId> {
        if let Some(&state) = self.named_templates.get(&self.name_in(element, "name")?) {
            return Ok(state);
        }
        let (written, known) =
            (element.required("name")?, self.named_templates.keys().map(|&name| self.names.local(name)));
        element.fault_in("name", 0, format!("there is no template named `{written}`{}", suggestion(written, known)))
    }

    /// An `xsl:call-template` or a `v:call`.
    pub(super) fn named_call(&mut self, element: Element<'_>) -> Compiled<Call> {
        let state = self.named_template(element)?;
        self.parameters.get(&state).map_or(Ok(()), |parameters| self.check_call(element, parameters))?;
        let arguments = self.arguments(element, |compiler, child| compiler.pass_over_misplaced(child))?;
        Ok(Call { callee: Callee::Here(state), arguments })
    }

    /// Calls of the attribute sets that `list` names.
    pub(super) fn used_sets(&mut self, element: Element<'_>, list: Option<&str>) -> Compiled<Vec<Rhs>> {
        let mut calls = Vec::new();
        for written in list.unwrap_or_default().split_ascii_whitespace() {
            let Some(&state) = self.attribute_sets.get(&self.expand(element, "use-attribute-sets", written)?) else {
                let message = format!("there is no attribute set named `{written}`");
                self.pass_over(element, element.fault_in::<()>("use-attribute-sets", 0, message))?;
                continue;
            };
            let call = Call { callee: Callee::Here(state), arguments: Vec::new() };
            calls.push(Rhs::new(Op::Call(Box::new(call)), self.site(element)));
        }
        Ok(calls)
    }

    /// Declarations of one set come in order of precedence, and a later attribute replaces an earlier one.
    pub(super) fn attribute_set(&mut self, element: Element<'_>) -> Compiled<()> {
        let (state, site) = (self.attribute_sets[&self.name_in(element, "name")?] as usize, self.site(element));
        let mut items = self.used_sets(element, element.attribute("use-attribute-sets"))?;
        for child in self.pass_over_text(element)? {
            if child.is_in_xslt() && !child.is_xslt("attribute") {
                self.pass_over_misplaced(child)?;
                continue;
            }
            items.push(self.within(child, |it| it.with_focus(false, |it| it.instruction(child)))?);
        }
        let template =
            self.out.states[state].only.unwrap_or_else(|| self.add_template(Template { site, ..Template::default() }));
        self.out.states[state].only = Some(template);
        let body = &mut self.out.templates[template as usize].body;
        items.insert(0, std::mem::take(body));
        *body = Rhs::sequence(items, site);
        Ok(())
    }

    pub(super) fn check_attribute_sets(&self) -> Compiled<()> {
        fn used(body: &Rhs, out: &mut Vec<StateId>) {
            match &body.op {
                Op::Sequence(items) => items.iter().for_each(|item| crate::tree::with_stack(|| used(item, out))),
                _ => out.extend(body.call().and_then(Call::state)),
            }
        }
        let mut sets: Vec<StateId> = self.attribute_sets.values().copied().collect();
        sets.sort_unstable();
        for set in sets {
            let (mut seen, mut pending) = (HashSet::default(), vec![set]);
            while let Some(state) = pending.pop() {
                let mut next = Vec::new();
                self.out
                    .state(state)
                    .only
                    .into_iter()
                    .for_each(|template| used(&self.out.template(template).body, &mut next));
                if next.contains(&set) {
                    return self.fault_at_site(self.out.state(set).site, "this attribute set uses itself");
                }
                pending.extend(next.into_iter().filter(|&state| seen.insert(state)));
            }
        }
        Ok(())
    }
}
