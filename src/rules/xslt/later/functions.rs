//! `xsl:function` and `xsl:accumulator`: templates that XPath asks for their result.

use std::sync::Arc;

use crate::rules::Compiled;
use crate::rules::xslt::Compiler;
use crate::rules::xslt::syntax::{Child, Element};
use crate::transducer::{Accumulator, Binding, Call, Callee, Op, Rule, Site, Source, StylesheetFunction, Template};
use crate::xpath::{Expr, SequenceType, Signature, Slot};

fn parameters_of<'e>(function: Element<'e>) -> Vec<Element<'e>> {
    let parameter = |child| {
        if let Child::Element(it) = child
            && it.is_xslt("param")
        {
            Some(it)
        } else {
            None
        }
    };
    function.children(false).into_iter().filter_map(parameter).collect()
}

impl Compiler<'_> {
    /// Declarations come in order of precedence, so each takes the place of those before.
    pub(in crate::rules::xslt) fn declare_stylesheet_function(&mut self, element: Element<'_>) -> Compiled<()> {
        let name = self.name_in(element, "name")?;
        if self.names.uri(name).is_empty() {
            return element.fault_in("name", 0, "the name of a function needs a prefix [XTSE0740]");
        }
        let type_of = |compiler: &mut Self, it| Ok(compiler.sequence_type(it, "as")?.unwrap_or(SequenceType::ANY));
        let (mut names, mut types) = (Vec::new(), Vec::new());
        for parameter in parameters_of(element) {
            self.within(parameter, |compiler| {
                names.push(compiler.name_in(parameter, "name")?);
                type_of(compiler, parameter).map(|own| types.push(own))
            })?;
        }
        let (key, signature) = ((name, names.len()), Signature { parameters: types, result: type_of(self, element)? });
        let state = match self.out.stylesheet_functions.get(&key) {
            Some(earlier) => earlier.state,
            None => self.add_state(format!("function {}#{}", element.required("name")?, names.len()), element),
        };
        let function = StylesheetFunction { state, signature: Arc::new(signature), parameters: names.into() };
        self.out.stylesheet_functions.insert(key, function);
        if self.yes_or_no(element, "cache")? == Some(true)
            || matches!(element.attribute("new-each-time"), Some("no" | "false" | "0"))
        {
            self.cached_functions.insert(state);
        } else {
            self.cached_functions.remove(&state);
        }
        Ok(())
    }

    pub(in crate::rules::xslt) fn define_stylesheet_function(&mut self, element: Element<'_>) -> Compiled<()> {
        let key = (self.name_in(element, "name")?, parameters_of(element).len());
        let (state, site) = (self.out.stylesheet_functions[&key].state, self.site(element));
        let mut body = self.with_focus(false, |compiler| compiler.body_with_parameters(element))?;
        let parameters = std::mem::take(&mut self.locals);
        if let Some(wanted) = self.wanted(element, "XTTE0780", |name| format!("the result of {name}()"))? {
            self.convert_result(&mut body, &wanted, parameters.len() as Slot);
        }
        let body = self.out.add_branch(body, site, format!("function name=\"{}\"", element.required("name")?));
        let is_cached = self.cached_functions.contains(&state);
        let template = self.add_template(Template { parameters, body, site, is_cached, ..Template::default() });
        let state = &mut self.out.states[state as usize];
        (state.only, state.site) = (Some(template), site);
        Ok(())
    }

    /// The instruction that calls a function, if that is all that `expr` does. It takes the arguments out of `expr`.
    pub(super) fn direct_call(&mut self, expr: &mut Expr, site: Site) -> Option<Op> {
        let state = expr.called_function().filter(|state| !self.cached_functions.contains(state))?;
        let function = self.out.stylesheet_functions.values().find(|function| function.state == state)?;
        let (Expr::Call(call), free) = (expr, self.locals.len() as Slot) else { return None };
        let values = std::mem::take(&mut call.arguments);
        let arguments = function.parameters.iter().zip(values);
        let arguments = arguments.map(|(&name, value)| Binding::new(name, free, Source::Select(value), site));
        Some(Op::Call(Box::new(Call { callee: Callee::Function(state), arguments: arguments.collect() })))
    }

    pub(in crate::rules::xslt) fn accumulator(&mut self, element: Element<'_>) -> Compiled<()> {
        let (name, written) = (self.name_in(element, "name")?, element.required("name")?);
        let wanted = self.wanted(element, "XPTY0004", |name| format!("the accumulator `{name}`"))?;
        let mut initial = self.expression(element, "initial-value")?;
        if let Some(wanted) = &wanted {
            initial = wanted.of(initial);
        }
        let phases = ["start", "end"].map(|phase| self.add_state(format!("accumulator {written} {phase}"), element));
        for child in self.pass_over_text(element)? {
            if !child.is_xslt("accumulator-rule") {
                return child.fault(self.misplaced(child));
            }
            self.within(child, |compiler| {
                let (source, site) = (child.required("match")?, compiler.site(child));
                let patterns = compiler.patterns(child, "match")?.unwrap_or_default();
                compiler.locals.push(compiler.names.intern("", "value"));
                let mut body = compiler.select_or_content(child)?;
                wanted.iter().for_each(|wanted| compiler.convert_result(&mut body, wanted, 1));
                let parameters = std::mem::take(&mut compiler.locals);
                let template = compiler.add_template(Template { parameters, body, site, ..Template::default() });
                let rule = |pattern| Rule {
                    pattern: Arc::new(pattern),
                    source: source.into(),
                    precedence: 1,
                    priority: 0.0,
                    template,
                };
                let state = phases[usize::from(child.attribute("phase").map(str::trim_ascii) == Some("end"))];
                compiler.out.states[state as usize].rules.extend(patterns.into_iter().map(rule));
                Ok(())
            })?;
        }
        self.out.accumulators.push(Accumulator { name, initial, phases });
        Ok(())
    }
}
