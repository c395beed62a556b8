//! The `v:` instructions, which say what may vary.

use super::expressions::report;
use super::syntax::Element;
use super::{Compiler, vocabulary};
use crate::rules::{Compiled, suggestion};
use crate::transducer::{Near, Op, Rhs, TextRule, TextType, WantedName};
use crate::xpath::{Expr, Slot};

impl Compiler<'_> {
    pub(super) fn choice(&mut self, element: Element<'_>) -> Compiled<Op> {
        if matches!(element.local(), "any" | "any-content" | "any-attributes") {
            element.expect_empty()?;
        }
        Ok(match element.local() {
            "either" => Op::Choice(self.options_of(element)?),
            "optional" => Op::Choice(vec![self.counted_content(element)?, Rhs::new(Op::Empty, self.site(element))]),
            "repeat" => {
                let (min, max) = (count(element, "min")?.unwrap_or(0), count(element, "max")?);
                if max.is_some_and(|max| max < min) {
                    return element.fault_in("max", 0, "`max` is less than `min`");
                }
                Op::Repeat { min, max, body: Box::new(self.counted_content(element)?) }
            }
            "any-order" => Op::AnyOrder(Box::new(self.content(element)?)),
            "embedded" => Op::Embedded(Box::new(self.content(element)?)),
            "any" => Op::AnyElement(self.name_test(
                element,
                "name",
                element.attribute("name").unwrap_or("*").trim_ascii(),
                true,
            )?),
            "any-content" => Op::AnyContent,
            "any-attributes" => Op::AnyAttributes,
            "text" => Op::AnyText(Box::new(self.text_rule(element)?)),
            _ => return element.fault(vocabulary::misplaced(element)),
        })
    }

    fn options_of(&mut self, either: Element<'_>) -> Compiled<Vec<Rhs>> {
        let options = either.only_elements()?;
        if options.is_empty() {
            return either.fault(format!("{} needs at least one v:option", either.written()));
        }
        let compile = |option: Element<'_>| {
            if !option.is_rules("option") {
                return option.fault(format!("{} may hold only v:option", either.written()));
            }
            self.within(option, |compiler| compiler.counted_content(option))
        };
        options.into_iter().map(compile).collect()
    }

    /// The attributes of a `v:text` or a `v:opaque`.
    pub(super) fn text_rule(&mut self, element: Element<'_>) -> Compiled<TextRule> {
        element.expect_empty()?;
        let written = element.node.attributes().filter(|attribute| attribute.name() != "function");
        let attributes = written.map(|attribute| (attribute.name().into(), attribute.value().into())).collect();
        let mut rule = TextRule { attributes, ..TextRule::default() };
        rule.source = rule.source_with(&[]);
        if let Some(pattern) = element.attribute("matches")
            && let Err(error) = rule.set_pattern(pattern, self.options.max_regex_bytes)
        {
            return report(element, "matches", 0, error);
        }
        if let Some(name) = element.attribute("type").map(str::trim_ascii) {
            let Some(entry) = TextType::ALL.iter().find(|entry| entry.1 == name) else {
                let known = TextType::ALL.map(|entry| entry.1);
                let hint = Some(suggestion(name, known)).filter(|hint| !hint.is_empty());
                let hint = hint.unwrap_or_else(|| format!("; the types are {}", known.join(", ")));
                return element.fault_in("type", 0, format!("there is no type `{name}`{hint}"));
            };
            rule.kind = Some(entry.0);
        }
        rule.near = match (self.decimal_in(element, "near")?, self.decimal_in(element, "within")?) {
            (None, Some(_)) => return element.fault_in("within", 0, "`within` needs `near`"),
            (near, within) => near.map(|number| Near { number, within: within.unwrap_or(Expr::Number(0.0, 0.0)) }),
        };
        rule.name = self.qualified_name(element)?;
        if let Some(name) = rule.name.as_ref().filter(|_| rule.kind != Some(TextType::QName)) {
            let attribute = name.attribute();
            return element.fault_in(attribute, 0, format!("`{attribute}` needs type=\"QName\""));
        }
        let slot = self.locals.len() as Slot;
        self.locals.push(self.names.intern("", "value"));
        rule.test = self.optional_expression(element, "test")?.map(|test| (test, slot));
        self.locals.pop();
        Ok(rule)
    }

    fn qualified_name(&mut self, element: Element<'_>) -> Compiled<Option<WantedName>> {
        match (self.optional_template(element, "name")?, self.optional_expression(element, "like")?) {
            (Some(_), Some(_)) => element.fault_in("like", 0, "`like` and `name` exclude each other"),
            (Some(name), None) => {
                if let Expr::Literal(written) = &name {
                    self.expand(element, "name", written)?;
                }
                Ok(Some(WantedName::Written(name, self.lexical.prefixes.clone())))
            }
            (None, like) => Ok(like.map(WantedName::Like)),
        }
    }

    /// An expression for a number. A plain number stays text, since XPath would round it.
    fn decimal_in(&mut self, element: Element<'_>, attribute: &str) -> Compiled<Option<Expr>> {
        match element.attribute(attribute).map(str::trim_ascii) {
            Some(written) if TextType::Decimal.admits(written) => Ok(Some(Expr::Literal(written.into()))),
            _ => self.optional_expression(element, attribute),
        }
    }
}

fn count(element: Element<'_>, attribute: &str) -> Compiled<Option<u32>> {
    match element.attribute(attribute).map(str::trim_ascii) {
        None => Ok(None),
        Some("unbounded") if attribute == "max" => Ok(None),
        Some(written) => written.parse().map(Some).or_else(|_| {
            element.fault_in(attribute, 0, format!("`{attribute}` must be a whole number, not `{written}`"))
        }),
    }
}
