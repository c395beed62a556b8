//! The elements and attributes that a rule file may use, and those of later XSLT versions that get named as such.

use super::Compiler;
use super::syntax::Element;
use super::vocabulary_3;
use crate::rules::{Compiled, suggestion};
use crate::xpath::{RULES_NAMESPACE, XSLT_NAMESPACE, of_later_version};

const STYLESHEET: &str = "id version extension-element-prefixes exclude-result-prefixes";

/// Each element with its attributes.
const XSLT_ELEMENTS: [(&str, &str); 35] = [
    ("value-of", "select disable-output-escaping"),
    ("with-param", "name select"),
    ("when", "test"),
    ("call-template", "name"),
    ("apply-templates", "select mode"),
    ("variable", "name select"),
    ("param", "name select"),
    ("template", "match name priority mode"),
    ("attribute", "name namespace"),
    ("text", "disable-output-escaping"),
    ("choose", ""),
    ("otherwise", ""),
    ("if", "test"),
    ("apply-imports", ""),
    ("attribute-set", "name use-attribute-sets"),
    ("comment", ""),
    ("copy", "use-attribute-sets"),
    ("copy-of", "select"),
    (
        "decimal-format",
        "name decimal-separator grouping-separator infinity minus-sign NaN percent per-mille zero-digit digit pattern-separator",
    ),
    ("element", "name namespace use-attribute-sets"),
    ("fallback", ""),
    ("for-each", "select"),
    ("import", "href"),
    ("include", "href"),
    ("key", "name match use"),
    ("message", "terminate"),
    ("namespace-alias", "stylesheet-prefix result-prefix"),
    ("number", "level count from value format lang letter-value grouping-separator grouping-size"),
    (
        "output",
        "method version encoding omit-xml-declaration standalone doctype-public doctype-system cdata-section-elements indent media-type",
    ),
    ("preserve-space", "elements"),
    ("processing-instruction", "name"),
    ("sort", "select lang data-type order case-order"),
    ("strip-space", "elements"),
    ("stylesheet", STYLESHEET),
    ("transform", STYLESHEET),
];

/// The `v:` vocabulary. `schemas/rules.xsd` is held against it.
const RULES_ELEMENTS: [(&str, &str); 13] = [
    ("either", ""),
    ("option", ""),
    ("optional", ""),
    ("repeat", "min max"),
    ("any-order", ""),
    ("any", "name"),
    ("any-content", ""),
    ("any-attributes", ""),
    ("text", "matches type near within test name like"),
    ("embedded", ""),
    ("call", "name into"),
    ("result", ""),
    ("opaque", "function matches type near within test name like"),
];

const LATER_ELEMENTS: &str = "accept accumulator accumulator-rule analyze-string assert break catch character-map \
    context-item document evaluate expose for-each-group fork function global-context-item import-schema iterate map \
    map-entry matching-substring merge mode namespace next-iteration next-match non-matching-substring on-completion \
    on-empty on-non-empty output-character override package perform-sort result-document sequence source-document try \
    use-package where-populated";

const LATER_ATTRIBUTES: &str = "as byte-order-mark collation composite copy-namespaces default-collation default-mode \
    default-validation escape-uri-attributes expand-text html-version include-content-type inherit-namespaces \
    input-type-annotations normalization-form ordinal required select separator stable start-at static tunnel type \
    use-character-maps use-when validation visibility xpath-default-namespace";

const LITERAL_ATTRIBUTES: &str = "version exclude-result-prefixes extension-element-prefixes use-attribute-sets";

pub fn has(list: &str, word: &str) -> bool {
    list.split_ascii_whitespace().any(|item| item == word)
}

fn later(construct: &str) -> String {
    of_later_version(construct, "XSLT")
}

pub fn is_of_later_version(element: Element<'_>) -> bool {
    element.is_in_xslt() && has(LATER_ELEMENTS, element.local())
}

fn table(element: Element<'_>) -> &'static [(&'static str, &'static str)] {
    match element.namespace() {
        XSLT_NAMESPACE => &XSLT_ELEMENTS,
        RULES_NAMESPACE => &RULES_ELEMENTS,
        _ => &[],
    }
}

pub fn is_known(element: Element<'_>) -> bool {
    table(element).iter().any(|entry| entry.0 == element.local())
}

/// Why an element of XSLT's or our namespace cannot stand where it does.
pub fn misplaced(element: Element<'_>) -> String {
    let written = element.written();
    if is_of_later_version(element) {
        later(written)
    } else if is_known(element) {
        format!("{written} is not allowed in {}", element.parent().map_or("this place", Element::written))
    } else {
        format!(
            "there is no element {written}{}",
            suggestion(element.local(), table(element).iter().map(|entry| entry.0))
        )
    }
}

impl Compiler<'_> {
    /// As [`misplaced`], for the version that the stylesheet is read as.
    pub(super) fn misplaced(&self, element: Element<'_>) -> String {
        let written = element.written();
        if !self.out.is_3_0 || !element.is_in_xslt() {
            misplaced(element)
        } else if is_known(element) || vocabulary_3::mentions(element.local()) {
            format!(
                "{written} is not allowed in {} [XTSE0010]",
                element.parent().map_or("this place", Element::written)
            )
        } else {
            let known = XSLT_ELEMENTS.iter().map(|entry| entry.0).chain(vocabulary_3::names());
            format!("there is no element {written}{} [XTSE0010]", suggestion(element.local(), known))
        }
    }

    pub(super) fn check_attributes(&mut self, element: Element<'_>) -> Compiled<()> {
        let (table, local) = (table(element), element.local());
        let own = table.iter().find(|entry| entry.0 == local).map(|entry| entry.1);
        if self.out.is_3_0 && element.namespace() != RULES_NAMESPACE {
            self.check_attributes_3(element, own)?;
        } else if own.is_none() && is_of_later_version(element) {
            self.out.later.note_syntax();
        }
        self.out.later.is_used |= self.lexical.is_later_version && !self.out.later.is_stated;
        for attribute in element.node.attributes() {
            let name = attribute.name();
            let (allowed, is_xslt) = match (attribute.namespace(), own) {
                (None, Some(own)) => (own, element.is_in_xslt()),
                (Some(XSLT_NAMESPACE), _) if table.is_empty() => (LITERAL_ATTRIBUTES, true),
                (Some(RULES_NAMESPACE), _) => {
                    (if element.is_stylesheet() || element.parent().is_none() { "evaluation" } else { "" }, false)
                }
                _ => continue,
            };
            if is_xslt && self.out.is_3_0 {
                continue;
            }
            let is_allowed = has(allowed, name);
            self.out.later.is_used |= is_xslt && !is_allowed;
            if name == "exclude-result-prefixes" && is_xslt {
                self.check_excluded(element, attribute.value())?;
                continue;
            } else if is_allowed {
                continue;
            }
            let fault = |message: String| element.fault_at_value::<()>(attribute, 0, message);
            let of_later_version = || later(&format!("the attribute `{name}` of {}", element.written()));
            let unknown =
                || format!("{} has no attribute `{name}`{}", element.written(), suggestion(name, allowed.split(' ')));
            match (is_xslt, has(LATER_ATTRIBUTES, name)) {
                (false, _) => return fault(unknown()),
                // A literal element passes over XSLT's attributes that it does not know.
                (true, is_later) if self.lexical.forwards_compatible || own.is_none() && !is_later => {}
                (true, true) => drop(self.pass_over(element, fault(of_later_version()))?),
                (true, false) => drop(self.pass_over(element, fault(unknown()))?),
            }
        }
        Ok(())
    }

    fn check_excluded(&mut self, element: Element<'_>, prefixes: &str) -> Compiled<()> {
        for prefix in prefixes.split_ascii_whitespace() {
            if !prefix.starts_with('#') && self.lexical.prefixes.uri(prefix).is_none() {
                let message = format!("the prefix `{prefix}` is not declared");
                self.pass_over(element, element.fault_in::<()>("exclude-result-prefixes", 0, message))?;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::collections::{BTreeMap, BTreeSet};

    use roxmltree::{Document, Node};

    use super::RULES_ELEMENTS;
    use crate::transducer::TextType;

    fn values<'a>(within: Node<'a, 'a>, element: &str, attribute: &str) -> BTreeSet<&'a str> {
        let named = within.descendants().filter(|node| node.tag_name().name() == element);
        named.filter_map(|node| node.attribute(attribute)).collect()
    }

    #[test]
    fn the_schema_is_in_step_with_the_compiler() {
        let schema = Document::parse(include_str!("../../../schemas/rules.xsd")).unwrap();
        let top =
            |kind: &'static str| schema.root_element().children().filter(move |node| node.tag_name().name() == kind);
        let constraints = top("attributeGroup").next().unwrap();
        let attributes_of = |element| {
            let shared = values(element, "attributeGroup", "ref")
                .into_iter()
                .flat_map(|_| values(constraints, "attribute", "name"));
            values(element, "attribute", "name").into_iter().chain(shared).collect::<BTreeSet<_>>()
        };
        let declared: BTreeMap<_, _> =
            top("element").map(|node| (node.attribute("name").unwrap(), attributes_of(node))).collect();
        let compiled = RULES_ELEMENTS.map(|(name, attributes)| (name, attributes.split_whitespace().collect()));
        assert_eq!(declared, BTreeMap::from(compiled));
        assert_eq!(values(constraints, "enumeration", "value"), BTreeSet::from(TextType::ALL.map(|entry| entry.1)));
    }
}
