//! `xsl:output` and `xsl:decimal-format`.

use super::Compiler;
use super::syntax::Element;
use crate::output::Output;
use crate::rules::Compiled;
use crate::tree::NodeTest;
use crate::xpath::DecimalFormat;

impl Compiler<'_> {
    /// Declarations come in order of precedence, so each overrides those before.
    pub(super) fn output(&mut self, element: Element<'_>) -> Compiled<()> {
        for attribute in Output::ATTRIBUTES {
            match element.attribute(attribute).map(|value| self.out.output.set(attribute, value)) {
                Some(Err(why)) if attribute == "method" || !self.lexical.forwards_compatible => {
                    return element.fault_in(attribute, 0, why);
                }
                _ => {}
            }
        }
        for written in element.attribute("cdata-section-elements").unwrap_or_default().split_ascii_whitespace() {
            if let NodeTest::Named(_, name) = self.name_test(element, "cdata-section-elements", written, true)? {
                self.out.output.cdata_elements.push(name);
            }
        }
        Ok(())
    }

    pub(super) fn decimal_format(&mut self, element: Element<'_>) -> Compiled<()> {
        let mut format = DecimalFormat::default();
        for (attribute, symbol) in [
            ("decimal-separator", &mut format.decimal_separator),
            ("grouping-separator", &mut format.grouping_separator),
            ("minus-sign", &mut format.minus_sign),
            ("percent", &mut format.percent),
            ("per-mille", &mut format.per_mille),
            ("zero-digit", &mut format.zero_digit),
            ("digit", &mut format.digit),
            ("pattern-separator", &mut format.pattern_separator),
        ] {
            if let Some(written) = element.attribute(attribute) {
                *symbol = written
                    .parse()
                    .or_else(|_| element.fault_in(attribute, 0, format!("`{attribute}` must be one character")))?;
            }
        }
        for (attribute, word) in [("infinity", &mut format.infinity), ("NaN", &mut format.nan)] {
            element.attribute(attribute).into_iter().for_each(|written| written.clone_into(word));
        }
        let name = self.optional_name_in(element, "name")?;
        match self.out.decimal_formats.insert(name, format.clone()) {
            Some(earlier) if earlier != format => {
                let fault = element.fault::<()>("this decimal format is declared twice, with different symbols");
                self.pass_over(element, fault).map(drop)
            }
            _ => Ok(()),
        }
    }
}
