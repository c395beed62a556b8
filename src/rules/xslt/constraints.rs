//! What XSLT 3.0 asks of one element beyond its attributes' names: their values, which go together, and its children.
//! No processor of 3.0 runs a stylesheet that breaks one of these, even where the element is never reached.

use super::Compiler;
use super::lexical::boolean;
use super::syntax::{Child, Element};
use super::vocabulary::has;
use crate::read::Name;
use crate::rules::Compiled;
use crate::xpath::{RULES_NAMESPACE, XSLT_NAMESPACE};

const TRUTH_VALUES: &str = "cache composite copy-accumulators copy-namespaces inherit-namespaces override \
    override-extension-function required rollback-output schema-aware stable static streamable terminate tunnel \
    warning-on-multiple-match warning-on-no-match";

/// Attributes with the words that they take.
const WORDS: [(&str, &str); 7] = [
    ("input-type-annotations", "preserve strip unspecified"),
    ("new-each-time", "yes no true false 1 0 maybe"),
    ("on-multiple-match", "use-last fail"),
    ("phase", "start end"),
    ("typed", "yes no true false 1 0 strict lax unspecified"),
    ("validation", "strip preserve lax"),
    ("visibility", "public private final abstract"),
];

/// These have no content, and the others only the children listed.
const CHILDREN: [(&str, &str); 4] = [
    (
        "context-item decimal-format global-context-item import include mode namespace-alias output output-character \
         preserve-space strip-space",
        "",
    ),
    ("apply-imports call-template next-iteration", "with-param"),
    ("attribute-set", "attribute"),
    ("character-map", "output-character"),
];

/// Only XSLT and XPath themselves define names in these.
const RESERVED: [&str; 9] = [
    XSLT_NAMESPACE,
    "http://www.w3.org/2005/xpath-functions",
    "http://www.w3.org/2005/xpath-functions/math",
    "http://www.w3.org/2005/xpath-functions/map",
    "http://www.w3.org/2005/xpath-functions/array",
    "http://www.w3.org/2005/xqt-errors",
    "http://www.w3.org/2001/XMLSchema",
    "http://www.w3.org/2001/XMLSchema-instance",
    crate::read::XML_NAMESPACE,
];

fn child_elements(element: Element<'_>) -> impl Iterator<Item = Element<'_>> {
    element.node.children().filter(|node| node.is_element()).map(move |node| Element { node, ..element })
}

fn is_set(element: Element<'_>, attribute: &str) -> bool {
    element.attribute(attribute).and_then(boolean) == Some(true)
}

fn check_values(element: Element<'_>) -> Compiled<()> {
    for attribute in element.node.attributes().filter(|own| own.namespace().is_none() && !own.value().contains('{')) {
        let (name, value) = (attribute.name(), attribute.value().trim_ascii());
        let words = match WORDS.iter().find(|entry| entry.0 == name) {
            Some(entry) => entry.1,
            None if name == "use" && element.local() != "key" => "required optional absent",
            None if boolean(value).is_none() && has(TRUTH_VALUES, name) => "yes no",
            None => continue,
        };
        if !has(words, value) {
            let message = format!("`{name}` must be one of `{}`, not `{value}` [XTSE0020]", words.replace(' ', "`, `"));
            return element.fault_at_value(attribute, 0, message);
        }
    }
    Ok(())
}

fn check_children(element: Element<'_>) -> Compiled<()> {
    let Some((_, allowed)) = CHILDREN.iter().find(|entry| has(entry.0, element.local())) else { return Ok(()) };
    let is_allowed =
        |child: &Element<'_>| child.namespace() == RULES_NAMESPACE || child.is_in_xslt() && has(allowed, child.local());
    match element.only_elements()?.into_iter().find(|child| !is_allowed(child)) {
        Some(stray) => stray.fault(format!("{} is not allowed in {} [XTSE0010]", stray.written(), element.written())),
        None => Ok(()),
    }
}

/// What is wrong with an `xsl:param`, if anything.
fn flaw_of_parameter(element: Element<'_>) -> Option<&'static str> {
    let owner = element.parent()?;
    let has_default = element.attribute("select").is_some() || !element.children(false).is_empty();
    Some(match owner.local() {
        "function" if has_default => "a function's parameter can have no default [XTSE0760]",
        "function" if element.attribute("required").is_some() && !is_set(element, "required") => {
            "a function's parameter is always required [XTSE0020]"
        }
        _ if has_default && is_set(element, "required") => "a required parameter can have no default [XTSE0010]",
        local if local != "template" && is_set(element, "tunnel") => "only a template has tunnel parameters [XTSE0020]",
        _ if !owner.is_stylesheet() && element.attribute("static").is_some() => {
            "only a parameter of the stylesheet can be static [XTSE0090]"
        }
        _ => return None,
    })
}

/// What is wrong with the element's attributes together, or with its place, if anything.
fn flaw(element: Element<'_>) -> Option<&'static str> {
    let states = |name| element.attribute(name).is_some();
    let value = |name| element.attribute(name).map(str::trim_ascii);
    let children = || child_elements(element).filter(|child| child.is_in_xslt()).map(Element::local);
    let has_other_than = |allowed: &str| {
        let is_allowed =
            |child: &Child<'_>| matches!(child, Child::Element(it) if it.is_in_xslt() && has(allowed, it.local()));
        !element.children(false).iter().all(is_allowed)
    };
    let siblings = || child_elements(element.parent().unwrap_or(element));
    let is_first = || siblings().next().is_some_and(|first| first.offset() == element.offset());
    let modes = || value("mode").unwrap_or_default().split_ascii_whitespace();
    Some(match element.local() {
        "param" => return flaw_of_parameter(element),
        "template" if !states("match") && (states("mode") || states("priority")) => {
            "a template without `match` can have no `mode` and no `priority` [XTSE0500]"
        }
        "template" if value("priority").is_some_and(|it| it.contains(['e', 'E'])) => {
            "the priority must be a decimal [XTSE0530]"
        }
        "template"
            if value("mode") == Some("")
                || modes().enumerate().any(|(at, mode)| modes().take(at).any(|it| it == mode)) =>
        {
            "`mode` must list at least one mode, and each just once [XTSE0550]"
        }
        "context-item" if !is_first() || !element.parent()?.is_xslt("template") => {
            "xsl:context-item must come first in a template [XTSE0010]"
        }
        "context-item" | "global-context-item" if value("use") == Some("absent") && states("as") => {
            "a context item that is absent can have no type [XTSE3088]"
        }
        "key" if states("use") != element.children(false).is_empty() => {
            "xsl:key needs either `use` or content [XTSE1205]"
        }
        "sort" if states("stable") && !is_first() => "only the first xsl:sort may have `stable` [XTSE1017]",
        "perform-sort" if states("select") && has_other_than("sort fallback") => {
            "xsl:perform-sort has both `select` and content [XTSE1040]"
        }
        "try" if states("select") && has_other_than("catch fallback") => {
            "xsl:try has both `select` and content [XTSE3140]"
        }
        "for-each-group"
            if (states("collation") || states("composite")) && !states("group-by") && !states("group-adjacent") =>
        {
            "`collation` and `composite` go only with `group-by` or `group-adjacent` [XTSE1090]"
        }
        "analyze-string" => match children().filter(|&local| local != "fallback").collect::<Vec<_>>()[..] {
            [] => "xsl:analyze-string needs an xsl:matching-substring or an xsl:non-matching-substring [XTSE1130]",
            [_] | ["matching-substring", "non-matching-substring"] => return None,
            _ => "xsl:matching-substring must come before xsl:non-matching-substring, and each just once [XTSE0010]",
        },
        "on-empty"
            if siblings()
                .any(|it| it.offset() > element.offset() && !it.is_xslt("fallback") && !it.is_xslt("catch")) =>
        {
            "xsl:on-empty must come last [XTSE0010]"
        }
        "function" if states("override") && states("override-extension-function") => {
            let agree = is_set(element, "override") == is_set(element, "override-extension-function");
            return (!agree).then_some("`override` and `override-extension-function` disagree [XTSE0020]");
        }
        _ => return None,
    })
}

impl Compiler<'_> {
    pub(super) fn check_constraints(&self, element: Element<'_>) -> Compiled<()> {
        if !self.lexical.forwards_compatible {
            check_values(element)?;
            check_children(element)?;
        }
        if let Some(flaw) = flaw(element) {
            return element.fault(flaw);
        }
        if has("template function variable param key mode attribute-set accumulator", element.local())
            && let Some(name) = self.optional_name_in(element, "name")?
            && RESERVED.contains(&self.names.uri(name))
            && (self.names.uri(name), self.names.local(name)) != (XSLT_NAMESPACE, "initial-template")
        {
            return element.fault_in("name", 0, "this name is in a reserved namespace [XTSE0080]");
        }
        let mut passed: Vec<Name> = Vec::new();
        for argument in child_elements(element).filter(|child| child.is_xslt("with-param")) {
            passed.extend(self.name_of_child(argument));
            if passed.split_last().is_some_and(|(last, earlier)| earlier.contains(last)) {
                return argument.fault_in("name", 0, "this parameter is passed twice [XTSE0670]");
            }
        }
        Ok(())
    }

    /// Its `name`, if that is sound. The child's own turn reports it otherwise.
    fn name_of_child(&self, child: Element<'_>) -> Option<Name> {
        let inner = self.lexical.inside(child, self.names).ok()?;
        let prefixes = &inner.as_ref().unwrap_or(&self.lexical).prefixes;
        prefixes.expand(child.attribute("name")?.trim_ascii()).ok().map(|(uri, local)| self.names.intern(uri, local))
    }

    /// The parameters of a template that are not tunnelled, each with whether it is required.
    pub(super) fn plain_parameters(&self, template: Element<'_>) -> Vec<(Name, bool)> {
        let plain = child_elements(template).filter(|child| child.is_xslt("param") && !is_set(*child, "tunnel"));
        plain.filter_map(|child| Some((self.name_of_child(child)?, is_set(child, "required")))).collect()
    }

    /// Holds the arguments of an `xsl:call-template` against the parameters of its template.
    pub(super) fn check_call(&self, call: Element<'_>, parameters: &[(Name, bool)]) -> Compiled<()> {
        let plain = child_elements(call).filter(|child| child.is_xslt("with-param") && !is_set(*child, "tunnel"));
        let passed: Vec<_> = plain.filter_map(|child| Some((self.name_of_child(child)?, child))).collect();
        let is_unknown = |name| self.lexical.is_later_version && parameters.iter().all(|own| own.0 != name);
        if let Some((name, argument)) = passed.iter().find(|passed| is_unknown(passed.0)) {
            let message = format!("the template has no parameter `{}` [XTSE0680]", self.names.local(*name));
            return argument.fault_in("name", 0, message);
        }
        match parameters.iter().find(|own| own.1 && passed.iter().all(|passed| passed.0 != own.0)) {
            Some((name, _)) => {
                call.fault(format!("the template needs the parameter `{}` [XTSE0690]", self.names.local(*name)))
            }
            None => Ok(()),
        }
    }
}
