//! `xsl:sort` and `xsl:number`.

use super::Compiler;
use super::syntax::Element;
use crate::rules::Compiled;
use crate::transducer::{Level, Numbering, Op, SortKey};
use crate::xpath::Expr;

fn level(element: Element<'_>) -> Compiled<Level> {
    match element.attribute("level").map(str::trim_ascii) {
        None | Some("single") => Ok(Level::Single),
        Some("multiple") => Ok(Level::Multiple),
        Some("any") => Ok(Level::Any),
        Some(other) => {
            element.fault_in("level", 0, format!("the level must be `single`, `multiple` or `any`, not `{other}`"))
        }
    }
}

impl Compiler<'_> {
    /// An attribute value template that XSLT 1.0 does not have.
    fn later_template(&mut self, element: Element<'_>, attribute: &str) -> Compiled<Option<Expr>> {
        if self.out.is_3_0 { self.optional_template(element, attribute) } else { Ok(None) }
    }

    pub(super) fn sort_key(&mut self, element: Element<'_>) -> Compiled<SortKey> {
        self.within(element, |compiler| {
            Ok(SortKey {
                value: compiler.sort_value(element)?,
                data_type: compiler.optional_template(element, "data-type")?,
                order: compiler.optional_template(element, "order")?,
                case_order: compiler.optional_template(element, "case-order")?,
                language: compiler.optional_template(element, "lang")?,
                collation: compiler.later_template(element, "collation")?,
                dialect: compiler.lexical.dialect.clone(),
            })
        })
    }

    fn sort_value(&mut self, element: Element<'_>) -> Compiled<Expr> {
        if self.out.is_3_0 && !element.children(false).is_empty() {
            return self.value_of_content(element);
        }
        self.pass_over_content(element)?;
        let itself = if self.out.is_3_0 && !self.focus_is_node { Expr::context_item } else { Expr::context_node };
        Ok(self.optional_expression(element, "select")?.unwrap_or_else(itself))
    }

    pub(super) fn number(&mut self, element: Element<'_>) -> Compiled<Op> {
        let level = match level(element) {
            Ok(level) => level,
            Err(fault) => return Ok(Op::Sequence(vec![self.if_reached(element, fault)])),
        };
        let has = |attribute: &&str| element.attribute(attribute).is_some();
        let counting = ["select", "level", "count", "from"].into_iter().find(has);
        if let Some(attribute) = counting.filter(|_| self.out.is_3_0 && has(&"value")) {
            return element.fault_in(attribute, 0, format!("XTSE0975: `value` and `{attribute}` exclude each other"));
        }
        Ok(Op::Number(Box::new(Numbering {
            value: self.optional_expression(element, "value")?,
            level,
            count: self.patterns(element, "count")?,
            from: self.patterns(element, "from")?,
            format: self.optional_template(element, "format")?.unwrap_or_else(|| Expr::Literal("1".into())),
            letter_value: self.optional_template(element, "letter-value")?,
            grouping: self
                .optional_template(element, "grouping-separator")?
                .zip(self.optional_template(element, "grouping-size")?),
            version: self.lexical.dialect.version,
            select: if self.out.is_3_0 { self.optional_expression(element, "select")? } else { None },
            ordinal: self.later_template(element, "ordinal")?,
            start_at: self.later_template(element, "start-at")?,
        })))
    }
}
