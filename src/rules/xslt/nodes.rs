//! Literal elements, and the instructions that make nodes.

use std::sync::Arc;

use super::Compiler;
use super::syntax::{Child, Element};
use crate::read::{Atom, QName};
use crate::rules::Compiled;
use crate::transducer::{self, ComputedName, NodeName, Op, Rhs};
use crate::xpath::{Expr, RULES_NAMESPACE, XSLT_NAMESPACE};

fn prefix_of(written: &str) -> &str {
    written.split_once(':').map_or("", |(prefix, _)| prefix)
}

impl Compiler<'_> {
    /// A name of a literal element or attribute, after `xsl:namespace-alias`.
    fn literal_name(&self, prefix: &str, namespace: &str, local: &str, is_element: bool) -> QName {
        let own = (self.names.atom(prefix), self.names.atom(namespace));
        let alias = self.aliases.get(&own.1).filter(|_| is_element || !namespace.is_empty());
        let (prefix, namespace) = alias.copied().unwrap_or(own);
        QName { name: self.names.name(namespace, self.names.atom(local)), prefix }
    }

    fn literal_namespaces(&self) -> Arc<[(Atom, Atom)]> {
        let is_copied =
            |uri: &String| uri != XSLT_NAMESPACE && uri != RULES_NAMESPACE && !self.lexical.excluded.contains(uri);
        let copied = self.lexical.literal_namespaces.get_or_init(|| {
            let bindings = self.lexical.prefixes.0.iter().filter(|binding| is_copied(&binding.1));
            let interned = bindings.map(|(prefix, uri)| (self.names.atom(prefix), self.names.atom(uri)));
            interned
                .map(|own| self.aliases.get(&own.1).copied().unwrap_or(own))
                .filter(|binding| binding.1 != Atom::EMPTY)
                .collect()
        });
        copied.clone()
    }

    pub(super) fn literal_element(&mut self, element: Element<'_>) -> Compiled<Rhs> {
        let site = self.site(element);
        let mut attributes = self.used_sets(element, element.xslt_attribute("use-attribute-sets"))?;
        for attribute in element.node.attributes() {
            let namespace = attribute.namespace().unwrap_or_default();
            if namespace == XSLT_NAMESPACE || namespace == RULES_NAMESPACE {
                continue;
            }
            let written = element.module.parsed().get(attribute.range_qname()).unwrap_or_default();
            let name = self.literal_name(prefix_of(written), namespace, attribute.name(), false);
            let value = match self.value_template(element, attribute.name(), attribute.value())? {
                Expr::Literal(ref mut text) => Op::Text(std::mem::take(text)),
                expr => Op::ValueOf(expr),
            };
            let site = self.out.add_site(element.file, element.module.origin(attribute.range().start));
            attributes.push(Rhs::new(Op::Attribute(NodeName::Fixed(name), Box::new(Rhs::new(value, site))), site));
        }
        let built = transducer::Element {
            name: NodeName::Fixed(self.literal_name(
                prefix_of(element.written()),
                element.namespace(),
                element.local(),
                true,
            )),
            namespaces: self.literal_namespaces(),
            attributes: Rhs::sequence(attributes, site),
            content: self.element_content(element)?,
        };
        Ok(Rhs::new(Op::Element(Box::new(built)), site))
    }

    pub(super) fn node_name(&mut self, element: Element<'_>, is_element: bool) -> Compiled<NodeName> {
        let name = self.value_template(element, "name", element.required("name")?)?;
        let computed = ComputedName {
            name,
            namespace: self.optional_template(element, "namespace")?,
            prefixes: self.lexical.prefixes.clone(),
        };
        let (written, namespace) = match (&computed.name, &computed.namespace) {
            (Expr::Literal(written), None) => (written, None),
            (Expr::Literal(written), Some(Expr::Literal(namespace))) => (written, Some(&**namespace)),
            _ => return Ok(NodeName::Computed(Box::new(computed))),
        };
        match computed.resolve(written, namespace, is_element, self.names) {
            Ok(name) => Ok(NodeName::Fixed(name)),
            // There it is an error only if it is reached, and one that can be caught.
            Err(_) if self.out.is_3_0 => Ok(NodeName::Computed(Box::new(computed))),
            Err((_, message)) => element.fault_in("name", 0, message),
        }
    }

    fn text_or_value(&mut self, element: Element<'_>, value: Expr) -> Compiled<Op> {
        let is_unescaped = self.pass_over(element, self.yes_or_no(element, "disable-output-escaping"))?.flatten();
        Ok(match (is_unescaped, value) {
            (_, Expr::Literal(ref text)) if text.is_empty() => Op::Empty,
            (Some(true), value) => Op::Unescaped(value),
            (_, Expr::Literal(ref mut text)) => Op::Text(std::mem::take(text)),
            (_, value) => Op::ValueOf(value),
        })
    }

    /// `None` if the element is no such instruction.
    pub(super) fn node_instruction(&mut self, element: Element<'_>) -> Compiled<Option<Op>> {
        if matches!(element.local(), "value-of" | "copy-of" | "number") {
            self.pass_over_content(element)?;
        }
        Ok(Some(match element.local() {
            "value-of" => {
                let value = self.expression(element, "select")?;
                self.text_or_value(element, value)?
            }
            "text" => {
                let mut text = String::new();
                for child in element.children(true) {
                    match child {
                        Child::Text(piece, _) | Child::Split(piece, ..) => text.push_str(&piece),
                        Child::Element(inner) => return inner.fault("xsl:text may hold only text"),
                    }
                }
                self.text_or_value(element, Expr::Literal(text.into()))?
            }
            "copy-of" => Op::CopyOf(self.expression(element, "select")?),
            "copy" => {
                let sets = self.used_sets(element, element.attribute("use-attribute-sets"))?;
                Op::Copy(Box::new([Rhs::sequence(sets, self.site(element)), self.content(element)?]), true)
            }
            "element" => {
                let (name, sets) =
                    (self.node_name(element, true)?, self.used_sets(element, element.attribute("use-attribute-sets"))?);
                let attributes = Rhs::sequence(sets, self.site(element));
                Op::Element(Box::new(transducer::Element {
                    name,
                    namespaces: Arc::default(),
                    attributes,
                    content: self.element_content(element)?,
                }))
            }
            "attribute" => Op::Attribute(self.node_name(element, false)?, Box::new(self.content(element)?)),
            "comment" => Op::Comment(Box::new(self.content(element)?)),
            "processing-instruction" => Op::Instruction(
                self.value_template(element, "name", element.required("name")?)?,
                Box::new(self.content(element)?),
            ),
            "number" => self.number(element)?,
            "result-document" if self.out.is_3_0 => self.result_document(element)?,
            _ => return Ok(None),
        }))
    }
}
