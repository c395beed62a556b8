//! The elements and attributes of XSLT 3.0, and those of them that xvouch does not run.

use super::Compiler;
use super::lexical::STANDARD_ATTRIBUTES;
use super::syntax::Element;
use super::vocabulary::has;
use crate::rules::{Compiled, suggestion};
use crate::xpath::XSLT_NAMESPACE;

/// What `xsl:output` and `xsl:result-document` share.
const SERIALIZATION: &str = "allow-duplicate-names build-tree byte-order-mark cdata-section-elements doctype-public \
    doctype-system encoding escape-uri-attributes html-version include-content-type indent item-separator \
    json-node-output-method media-type method normalization-form omit-xml-declaration parameter-document standalone \
    suppress-indentation undeclare-prefixes use-character-maps";

/// Each element with the attributes that it has beside the standard ones and those that it has in XSLT 1.0.
const ELEMENTS: &[(&str, &str)] = &[
    ("accumulator", "name initial-value as streamable"),
    ("accumulator-rule", "match phase select"),
    ("analyze-string", "select regex flags"),
    ("assert", "test select error-code"),
    ("attribute", "select separator type validation"),
    ("attribute-set", "visibility streamable"),
    ("break", "select"),
    ("catch", "errors select"),
    ("character-map", "name use-character-maps"),
    ("comment", "select"),
    ("context-item", "as use"),
    ("copy", "select copy-namespaces inherit-namespaces type validation"),
    ("copy-of", "copy-accumulators copy-namespaces type validation"),
    ("decimal-format", "exponent-separator"),
    ("document", "validation type"),
    ("element", "inherit-namespaces type validation"),
    ("evaluate", "xpath as base-uri with-params context-item namespace-context schema-aware"),
    ("for-each-group", "select group-by group-adjacent group-starting-with group-ending-with composite collation"),
    ("fork", ""),
    ("function", "name as visibility streamability override-extension-function override new-each-time cache"),
    ("global-context-item", "as use"),
    ("iterate", "select"),
    ("key", "composite collation"),
    ("map", ""),
    ("map-entry", "key select"),
    ("matching-substring", ""),
    ("message", "select error-code"),
    (
        "mode",
        "name streamable use-accumulators on-no-match on-multiple-match warning-on-no-match warning-on-multiple-match typed visibility",
    ),
    ("namespace", "name select"),
    ("next-iteration", ""),
    ("next-match", ""),
    ("non-matching-substring", ""),
    ("number", "select ordinal start-at"),
    ("on-completion", "select"),
    ("on-empty", "select"),
    ("on-non-empty", "select"),
    ("output", "name"),
    ("output-character", "character string"),
    ("param", "as required tunnel static"),
    ("perform-sort", "select"),
    ("processing-instruction", "select"),
    ("result-document", "format href validation type output-version"),
    ("sequence", "select"),
    ("sort", "collation stable"),
    ("source-document", "href streamable use-accumulators validation type"),
    ("stylesheet", "input-type-annotations"),
    ("template", "as visibility"),
    ("transform", "input-type-annotations"),
    ("try", "select rollback-output"),
    ("value-of", "separator"),
    ("variable", "as static visibility"),
    ("where-populated", ""),
    ("with-param", "as tunnel"),
];

const OF_LITERAL_ELEMENTS: &str = "inherit-namespaces use-attribute-sets type validation";

/// Each with what it is part of.
const UNSUPPORTED: [(&str, &str); 3] = [
    ("package use-package expose accept override", "packages"),
    ("import-schema", "schema awareness"),
    ("merge merge-source merge-key merge-action", "merging"),
];

/// Whether XSLT 3.0 has an element of this name, or gives one of 1.0 further attributes.
pub fn mentions(local: &str) -> bool {
    ELEMENTS.iter().any(|entry| entry.0 == local) || UNSUPPORTED.iter().any(|entry| has(entry.0, local))
}

pub fn names() -> impl Iterator<Item = &'static str> {
    ELEMENTS.iter().map(|entry| entry.0)
}

/// The attributes that XSLT 3.0 gives an element beside those that it has in 1.0.
pub fn further_attributes(element: Element<'_>) -> impl Iterator<Item = &'static str> + Clone {
    let own = ELEMENTS.iter().find(|entry| entry.0 == element.local()).map_or("", |entry| entry.1);
    let serialization = if matches!(element.local(), "output" | "result-document") { SERIALIZATION } else { "" };
    let lists = if element.is_in_xslt() { [own, serialization] } else { [OF_LITERAL_ELEMENTS, ""] };
    lists.into_iter().chain([STANDARD_ATTRIBUTES]).flat_map(str::split_ascii_whitespace)
}

/// An error if the element is of a part of XSLT that xvouch does not have.
pub fn refuse_unsupported(element: Element<'_>) -> Compiled<()> {
    match UNSUPPORTED.iter().find(|entry| element.is_in_xslt() && has(entry.0, element.local())) {
        Some((_, part)) => {
            element.fault(format!("{} is part of {part}, which xvouch does not support", element.written()))
        }
        None => Ok(()),
    }
}

impl Compiler<'_> {
    /// `of_1_0` are the attributes that the element has in XSLT 1.0, if it has the element at all.
    pub(super) fn check_attributes_3(&self, element: Element<'_>, of_1_0: Option<&'static str>) -> Compiled<()> {
        refuse_unsupported(element)?;
        let is_xslt = element.is_in_xslt();
        let is_data = !is_xslt && element.parent().is_some_and(Element::is_stylesheet);
        if is_data || is_xslt && of_1_0.is_none() && !mentions(element.local()) {
            return Ok(());
        }
        let allowed = further_attributes(element).chain(of_1_0.unwrap_or_default().split_ascii_whitespace());
        for attribute in element.node.attributes() {
            let (name, value) = (attribute.name(), attribute.value().trim_ascii());
            let fault = |message: String| element.fault_at_value(attribute, 0, message);
            match (attribute.namespace(), name) {
                (Some(XSLT_NAMESPACE), _) if is_xslt => {
                    return fault(format!(
                        "on {}, the attribute `{name}` takes no prefix [XTSE0090]",
                        element.written()
                    ));
                }
                (namespace, _) if namespace != (!is_xslt).then_some(XSLT_NAMESPACE) => {}
                _ if !allowed.clone().any(|own| own == name) && !self.lexical.forwards_compatible => {
                    let (code, advice) =
                        (if is_xslt { "XTSE0090" } else { "XTSE0805" }, suggestion(name, allowed.clone()));
                    return fault(format!("{} has no attribute `{name}`{advice} [{code}]", element.written()));
                }
                (_, "type" | "validation" | "default-validation")
                    if name == "type" || !has("strip preserve lax", value) =>
                {
                    return fault(format!(
                        "`{name}=\"{value}\"` needs schema awareness, which xvouch does not support [XTSE1660]"
                    ));
                }
                _ => {}
            }
        }
        if is_xslt { self.check_constraints(element) } else { Ok(()) }
    }
}
