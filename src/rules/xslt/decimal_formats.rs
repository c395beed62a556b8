//! `xsl:decimal-format`.

use super::Compiler;
use super::modules::Declaration;
use super::syntax::Element;
use crate::atomic::DecimalFormat;
use crate::rules::Compiled;

impl Compiler<'_> {
    /// From XSLT 2.0 on, declarations of one name add to each other. Before, they must be alike.
    pub(super) fn decimal_format(&mut self, declaration: &Declaration<'_>) -> Compiled<()> {
        let (element, is_later) = (declaration.element, self.out.output.is_later_version);
        let name = self.optional_name_in(element, "name")?;
        let mut format = self.out.decimal_formats.get(&name).filter(|_| is_later).cloned().unwrap_or_default();
        for (attribute, symbol) in [
            ("decimal-separator", &mut format.decimal_separator),
            ("grouping-separator", &mut format.grouping_separator),
            ("exponent-separator", &mut format.exponent_separator),
            ("minus-sign", &mut format.minus_sign),
            ("percent", &mut format.percent),
            ("per-mille", &mut format.per_mille),
            ("zero-digit", &mut format.zero_digit),
            ("digit", &mut format.digit),
            ("pattern-separator", &mut format.pattern_separator),
        ] {
            if let Some(written) = self.agreed(declaration, name, attribute, "XTSE1290") {
                *symbol = written
                    .parse()
                    .or_else(|_| element.fault_in(attribute, 0, format!("`{attribute}` must be one character")))?;
            }
        }
        for (attribute, word) in [("infinity", &mut format.infinity), ("NaN", &mut format.nan)] {
            self.agreed(declaration, name, attribute, "XTSE1290").into_iter().for_each(|text| text.clone_into(word));
        }
        match self.out.decimal_formats.insert(name, format.clone()) {
            Some(earlier) if earlier != format && !is_later => {
                let fault = element.fault::<()>("this decimal format is declared twice, with different symbols");
                self.pass_over(element, fault).map(drop)
            }
            _ => Ok(()),
        }
    }

    pub(super) fn check_decimal_formats(&self, root: Element<'_>) -> Compiled<()> {
        let formats = self.out.decimal_formats.values().filter(|_| self.out.output.is_later_version);
        match formats.filter_map(|format| DecimalFormat::check(format).err()).min_by_key(|fault| fault.code) {
            Some(fault) => root.fault(format!("{}: {}", fault.code, fault.message)),
            None => Ok(()),
        }
    }
}
