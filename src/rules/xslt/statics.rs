//! What XSLT 3.0 evaluates while a stylesheet is being read: static variables and parameters, `use-when`, and shadow
//! attributes. The rest of the compiler sees only their outcome.

use std::path::PathBuf;
use std::rc::Rc;
use std::sync::Arc;

use super::expressions::{report, value_template};
use super::lexical::{Lexical, boolean};
use super::static_host::StaticHost;
use super::syntax::Element;
use crate::atomic::Atomic;
use crate::read::{Access, Name, Names};
use crate::rules::Compiled;
use crate::tree::with_stack;
use crate::xpath::{
    Dialect, Eval, Expr, Focus, Interrupt, Prefixes, Res, Scope, SequenceType, Version, parse_expression,
    parse_sequence_type,
};
use crate::{Kind, Options};

pub struct Statics<'a> {
    names: &'a Arc<Names>,
    options: &'a Options,
    access: &'a Access,
    /// Made when the first expression is met.
    host: Option<StaticHost>,
    /// For each of the host's variables: its name, and how many imports deep it is declared.
    variables: Vec<(Name, usize)>,
    lexical: Rc<Lexical>,
    pub import_depth: usize,
}

impl Scope for Statics<'_> {
    fn names(&self) -> &Names {
        self.names
    }

    fn prefixes(&self) -> &Arc<Prefixes> {
        &self.lexical.prefixes
    }

    /// These expressions are never in the compatibility mode.
    fn dialect(&self) -> Arc<Dialect> {
        Arc::new(Dialect { version: Version::Three, ..Dialect::clone(&self.lexical.dialect) })
    }

    /// Of several, the one of the highest precedence so far.
    fn variable(&mut self, name: Name) -> Option<Expr> {
        let named = (0..).zip(&self.variables).filter(|(_, own)| own.0 == name);
        named.max_by_key(|(_, own)| std::cmp::Reverse(own.1)).map(|(index, _)| Expr::Global(index))
    }

    fn max_nesting(&self) -> usize {
        self.options.max_xpath_depth
    }
}

impl<'a> Statics<'a> {
    pub fn new(names: &'a Arc<Names>, options: &'a Options, access: &'a Access) -> Self {
        Statics { names, options, access, host: None, variables: Vec::new(), lexical: Rc::default(), import_depth: 0 }
    }

    /// The files that expressions have read.
    pub fn files_read(&self) -> Vec<PathBuf> {
        self.host.as_ref().map(StaticHost::files_read).unwrap_or_default()
    }

    /// Settles the attributes of a module's outermost element. Gives what holds inside it, unless it is left out.
    pub fn enter_module(&mut self, root: Element<'_>) -> Compiled<Option<Rc<Lexical>>> {
        self.lexical = Lexical::of_root(root, true, self.names)?;
        let is_used = self.settle(root)?;
        is_used.then(|| Lexical::of_root(root, true, self.names)).transpose()
    }

    /// Settles an element and all within it. Gives whether it is used.
    pub fn visit(&mut self, element: Element<'_>, outer: &Rc<Lexical>) -> Compiled<bool> {
        let inside = |names| outer.inside(element, names).map(|inner| inner.map_or_else(|| outer.clone(), Rc::new));
        // A fault in the attributes matters only if the element is used, and the compiler finds it then.
        self.lexical = inside(self.names).unwrap_or_else(|_| outer.clone());
        if !self.settle(element)? {
            element.node.exclude();
            return Ok(false);
        }
        let lexical = inside(self.names).unwrap_or_else(|_| outer.clone());
        let is_top_level = element.parent().is_some_and(Element::is_stylesheet);
        // What a stylesheet holds as its own data is left alone.
        if !is_top_level || element.is_in_xslt() {
            self.visit_children(element, &lexical)?;
        }
        if is_top_level
            && (element.is_xslt("variable") || element.is_xslt("param"))
            && element.attribute("static").and_then(boolean) == Some(true)
        {
            self.lexical = lexical.clone();
            self.declare(element)?;
        }
        Ok(true)
    }

    pub fn visit_children(&mut self, element: Element<'_>, lexical: &Rc<Lexical>) -> Compiled<()> {
        let mut children = element.node.children().filter(|node| node.is_element());
        children.try_for_each(|node| with_stack(|| self.visit(Element { node, ..element }, lexical)).map(drop))
    }

    /// Gives the shadow attributes their values, and gives whether the element is used.
    fn settle(&mut self, element: Element<'_>) -> Compiled<bool> {
        self.cast_shadows(element, |name| name == "_use-when")?;
        if let Some(source) = element.setting("use-when", true) {
            let test = parse_expression(source, self).or_else(|error| report(element, "use-when", 0, error))?;
            if !self.evaluate(element, "use-when", test, |eval, test| eval.boolean(test, &Focus::ABSENT))? {
                return Ok(false);
            }
        }
        self.cast_shadows(element, |name| name.starts_with('_')).map(|()| true)
    }

    fn cast_shadows(&mut self, element: Element<'_>, is_wanted: fn(&str) -> bool) -> Compiled<()> {
        let own = element.node.attributes().filter(|own| element.is_in_xslt() && own.namespace().is_none());
        for shadow in own.filter(|own| is_wanted(own.name())) {
            let (name, text) = (shadow.name(), shadow.value());
            let template = value_template(text, Version::Three, |offset, source| {
                parse_expression(source, self).or_else(|error| report(element, name, offset, error))
            });
            let template = template?.or_else(|error| report(element, name, 0, error))?;
            let value = self.evaluate(element, name, template, |eval, template| {
                eval.with_plain(template, &Focus::ABSENT, |_, text| Ok(text.to_owned()))
            })?;
            element.node.cast_shadow(shadow, value);
        }
        Ok(())
    }

    fn declare(&mut self, element: Element<'_>) -> Compiled<()> {
        let written = element.required("name")?.trim_ascii();
        let (uri, local) = self.lexical.prefixes.expand(written).or_else(|why| element.fault_in("name", 0, why))?;
        let name = self.names.intern(uri, local);
        if !element.children(false).is_empty() {
            return element
                .fault("a static variable takes its value from `select`, and may have no content [XTSE0010]");
        }
        let wanted = element.attribute("as").map(|text| parse_sequence_type(text, self)).transpose();
        let wanted = wanted.or_else(|error| report(element, "as", 0, error))?;
        let given = self.options.parameter(name, self.names).filter(|_| element.local() == "param");
        let expr = match element.attribute("select").filter(|_| given.is_none()) {
            Some(source) => parse_expression(source, self).or_else(|error| report(element, "select", 0, error))?,
            None if given.is_none() && element.attribute("required").and_then(boolean) == Some(true) => {
                return element.fault(format!("the parameter `${written}` is required; --param sets it [XTDE0050]"));
            }
            None if wanted.is_some() => Expr::empty(),
            None => Expr::Literal("".into()),
        };
        let value = self.evaluate(element, "select", expr, |eval, expr| {
            let value = given
                .map_or_else(|| eval.sequence(expr, &Focus::ABSENT), |text| Ok(Atomic::Untyped(text.into()).into()))?;
            eval.convert(value, &wanted.unwrap_or(SequenceType::ANY), "XTTE0590", &|| format!("${written}"))
        })?;
        self.host().variables.push(value);
        self.variables.push((name, self.import_depth));
        Ok(())
    }

    fn host(&mut self) -> &mut StaticHost {
        self.host.get_or_insert_with(|| StaticHost::new(self.names, self.options, self.access.clone()))
    }

    fn evaluate<T>(
        &mut self,
        element: Element<'_>,
        attribute: &str,
        expr: Expr,
        work: impl FnOnce(&mut Eval<'_, StaticHost>, &Expr) -> Res<T>,
    ) -> Compiled<T> {
        let base = self.lexical.dialect.base_uri.clone();
        self.host().evaluate(expr, base, work).or_else(|stop| {
            let (kind, message) = match *stop {
                Interrupt::Fault(error, _) => (Kind::FaultyRules, error.to_string()),
                Interrupt::Unreadable(message, _) => (Kind::Unreadable, message),
                Interrupt::Limit(message, _) => (Kind::Limit, message),
                Interrupt::Unknowable(message, _) => (Kind::Usage, message),
                Interrupt::Budget => (Kind::Limit, "this takes too many steps; --max-steps raises the limit".into()),
                _ => (
                    Kind::Usage,
                    "this depends on what differs from run to run, and must be known to read the rules".into(),
                ),
            };
            element.fault_in(attribute, 0, message).map_err(|mut diagnostic| {
                diagnostic.kind = kind;
                diagnostic
            })
        })
    }
}
