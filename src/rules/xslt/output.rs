//! `xsl:output` and `xsl:decimal-format`.

use super::Compiler;
use super::syntax::Element;
use crate::rules::Compiled;
use crate::transducer::Method;
use crate::tree::NodeTest;
use crate::xpath::DecimalFormat;

impl Compiler<'_> {
    /// Declarations come in order of precedence, so each overrides those before.
    pub(super) fn output(&mut self, element: Element<'_>) -> Compiled<()> {
        let method = match element.attribute("method").map(str::trim_ascii) {
            None => None,
            // XHTML, by whichever name, is XML to a reader.
            Some(method) if method == "xml" || method.rsplit(':').next() == Some("xhtml") => Some(Method::Xml),
            Some("html") => Some(Method::Html),
            Some("text") => Some(Method::Text),
            Some(other) => {
                return element.fault_in("method", 0, format!("the output method `{other}` is not supported"));
            }
        };
        let (indent, standalone) = (self.yes_or_no(element, "indent")?, self.yes_or_no(element, "standalone")?);
        let omit_declaration = self.yes_or_no(element, "omit-xml-declaration")?;
        for written in element.attribute("cdata-section-elements").unwrap_or_default().split_ascii_whitespace() {
            if let NodeTest::Named(_, name) = self.name_test(element, "cdata-section-elements", written, true)? {
                self.out.output.cdata_elements.push(name);
            }
        }
        let output = &mut self.out.output;
        output.method = method.or(output.method);
        output.states_xhtml = element.attribute("method").map_or(output.states_xhtml, |name| name.ends_with("xhtml"));
        output.indent = indent.or(output.indent);
        output.standalone = standalone.or(output.standalone);
        output.omit_declaration = omit_declaration.unwrap_or(output.omit_declaration);
        for (attribute, setting) in [
            ("encoding", &mut output.encoding),
            ("doctype-public", &mut output.doctype_public),
            ("doctype-system", &mut output.doctype_system),
            ("media-type", &mut output.media_type),
        ] {
            *setting = element.attribute(attribute).map(str::to_owned).or(setting.take());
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
                element.fault("this decimal format is declared twice, with different symbols")
            }
            _ => Ok(()),
        }
    }
}
