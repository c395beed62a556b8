//! Expressions, patterns and attribute value templates, compiled in the scope of their element.

use std::sync::Arc;

use super::Compiler;
use super::syntax::Element;
use crate::Kind;
use crate::read::chars::is_ncname;
use crate::read::{Name, Names};
use crate::rules::Compiled;
use crate::tree::{NodeKind, NodeTest};
use crate::xpath::{
    Dialect, Expr, Function, Pattern, Prefixes, Scope, SequenceType, Signature, Slot, SyntaxError, Version,
    enclosed_length, parse_expression, parse_pattern, parse_sequence_type,
};

impl Scope for Compiler<'_> {
    fn names(&self) -> &Names {
        self.names
    }

    fn prefixes(&self) -> &Arc<Prefixes> {
        &self.lexical.prefixes
    }

    fn variable(&mut self, name: Name) -> Option<Expr> {
        let local = self.locals.iter().rposition(|&local| local == name).map(|slot| Expr::Local(slot as Slot));
        local.or_else(|| self.globals.get(&name).map(|&index| Expr::Global(index)))
    }

    fn declared_function(&self, name: Name) -> Option<Function> {
        self.out.declared_function(name, self.names)
    }

    fn variables_in_scope(&mut self) -> (u32, Slot) {
        self.out.dynamic_scopes.push(self.locals.clone());
        (self.out.dynamic_scopes.len() as u32 - 1, self.locals.len() as Slot)
    }

    fn defer(&mut self, error: &SyntaxError) -> Option<u32> {
        // The site gets its place once the parser has returned.
        let site = self.out.add_site(0, 0);
        self.deferred.push((site, error.clone()));
        Some(site)
    }

    fn dialect(&self) -> Arc<Dialect> {
        self.lexical.dialect.clone()
    }

    fn stylesheet_function(&self, name: Name, arity: usize) -> Option<(u32, Arc<Signature>)> {
        self.out.stylesheet_function(name, Some(arity))
    }

    fn focus_is_node(&self) -> bool {
        self.focus_is_node
    }

    fn base_file(&self) -> u32 {
        self.lexical.file
    }

    fn max_nesting(&self) -> usize {
        self.options.max_xpath_depth
    }
}

pub(super) fn report<T>(element: Element<'_>, attribute: &str, offset: usize, error: SyntaxError) -> Compiled<T> {
    element.fault_in(attribute, offset + error.at, error.message).map_err(|mut diagnostic| {
        diagnostic.kind = if error.is_limit { Kind::Limit } else { Kind::FaultyRules };
        diagnostic
    })
}

/// The length of the expression that starts `text`, up to a `}` outside its strings.
fn expression_length(text: &str) -> Option<usize> {
    let mut quote = None;
    text.find(|c| {
        if quote == Some(c) {
            quote = None;
        } else if quote.is_none() && matches!(c, '"' | '\'') {
            quote = Some(c);
        }
        quote.is_none() && c == '}'
    })
}

/// A value template, as a literal or as the `concat` of its parts. `parse` takes each expression with its offset.
pub(super) fn value_template(
    text: &str,
    version: Version,
    mut parse: impl FnMut(usize, &str) -> Compiled<Expr>,
) -> Compiled<Result<Expr, SyntaxError>> {
    let (mut parts, mut literal, mut rest) = (Vec::new(), String::new(), text);
    while let Some(brace) = rest.find(['{', '}']) {
        literal.push_str(&rest[..brace]);
        rest = &rest[brace..];
        let at = text.len() - rest.len();
        if rest.starts_with("{{") || rest.starts_with("}}") {
            literal.push_str(&rest[..1]);
            rest = &rest[2..];
            continue;
        }
        if rest.starts_with('}') {
            return Ok(Err(SyntaxError::new("a `}` that closes nothing must be written `}}`", at)));
        }
        let enclosed = match version {
            Version::One => expression_length(&rest[1..]).map(|length| (length, false)),
            _ => enclosed_length(&rest[1..]),
        };
        let Some((length, is_empty)) = enclosed else { return Ok(Err(SyntaxError::new("this `{` is not closed", at))) };
        if !is_empty {
            parts.extend((!literal.is_empty()).then(|| Expr::Literal(std::mem::take(&mut literal).into())));
            let expr = parse(at + 1, &rest[1..=length])?;
            parts.push(match version {
                Version::One => expr,
                Version::Compatible => expr.first_item().joined(Expr::Literal(" ".into())),
                Version::Three => expr.joined(Expr::Literal(" ".into())),
            });
        }
        rest = &rest[length + 2..];
    }
    literal.push_str(rest);
    parts.extend((!literal.is_empty() || parts.is_empty()).then(|| Expr::Literal(literal.into())));
    Ok(Ok(Expr::concat(parts)))
}

impl Compiler<'_> {
    pub(super) fn parse(&mut self, element: Element<'_>, attribute: &str, offset: usize, text: &str) -> Compiled<Expr> {
        let parsed = parse_expression(text, self).or_else(|error| {
            let may_wait =
                !error.is_limit && (self.lexical.forwards_compatible && !self.out.is_3_0 || error.is_about_a_name);
            match may_wait.then(|| self.defer(&error)).flatten() {
                Some(site) => Ok(Expr::Fault(error.message, site)),
                None => Err(error),
            }
        });
        self.place_deferred(element, attribute, offset);
        parsed.or_else(|error| report(element, attribute, offset, error))
    }

    /// Turns the faults that the parser has deferred into warnings.
    fn place_deferred(&mut self, element: Element<'_>, attribute: &str, offset: usize) {
        for (site, error) in std::mem::take(&mut self.deferred) {
            self.out.sites[site as usize] = (element.file, element.offset() as u32);
            if let Err(fault) = report::<()>(element, attribute, offset, error) {
                self.note_fault(site, fault, !self.lexical.forwards_compatible);
            }
        }
    }

    pub(super) fn expression(&mut self, element: Element<'_>, attribute: &str) -> Compiled<Expr> {
        self.parse(element, attribute, 0, element.required(attribute)?)
    }

    pub(super) fn optional_expression(&mut self, element: Element<'_>, attribute: &str) -> Compiled<Option<Expr>> {
        element.attribute(attribute).map(|text| self.parse(element, attribute, 0, text)).transpose()
    }

    pub(super) fn patterns(&mut self, element: Element<'_>, attribute: &str) -> Compiled<Option<Vec<Pattern>>> {
        let parsed =
            element.attribute(attribute).map(|text| self.with_focus(false, |it| parse_pattern(text, it))).transpose();
        self.place_deferred(element, attribute, 0);
        parsed.or_else(|error| report(element, attribute, 0, error))
    }

    pub(super) fn optional_template(&mut self, element: Element<'_>, attribute: &str) -> Compiled<Option<Expr>> {
        element.attribute(attribute).map(|text| self.value_template(element, attribute, text)).transpose()
    }

    /// An attribute value template, or with `""` for the attribute a text value template among the element's children.
    pub(super) fn value_template(&mut self, element: Element<'_>, attribute: &str, text: &str) -> Compiled<Expr> {
        let version = self.lexical.dialect.version;
        value_template(text, version, |offset, source| self.parse(element, attribute, offset, source))?
            .or_else(|error| report(element, attribute, 0, error))
    }

    /// The sequence type in an attribute such as `as`.
    pub(super) fn sequence_type(&mut self, element: Element<'_>, attribute: &str) -> Compiled<Option<SequenceType>> {
        let parsed = element.attribute(attribute).map(|text| parse_sequence_type(text, self)).transpose();
        parsed.or_else(|error| report(element, attribute, 0, error))
    }

    /// `*`, `prefix:*` or a qualified name; in XSLT 3.0 also `*:local` and `Q{uri}*`.
    pub(super) fn name_test(
        &self,
        element: Element<'_>,
        attribute: &str,
        test: &str,
        takes_default: bool,
    ) -> Compiled<NodeTest> {
        Ok(match test.strip_suffix(":*") {
            _ if test == "*" => NodeTest::Kind(NodeKind::Element),
            _ if let Some(local) = test.strip_prefix("*:").filter(|local| self.out.is_3_0 && is_ncname(local)) => {
                NodeTest::Local(NodeKind::Element, self.names.atom(local))
            }
            _ if let Some(uri) = test.strip_prefix("Q{").and_then(|rest| rest.strip_suffix("}*")) => {
                NodeTest::InNamespace(NodeKind::Element, self.names.atom(uri))
            }
            Some(prefix) => NodeTest::InNamespace(
                NodeKind::Element,
                self.names.namespace(self.expand(element, attribute, &format!("{prefix}:x"))?),
            ),
            None => {
                let name = self.expand(element, attribute, test)?;
                let default = match takes_default {
                    _ if !is_ncname(test) => None,
                    true => self.lexical.prefixes.uri(""),
                    false => Some(self.lexical.dialect.element_namespace.as_str()),
                };
                NodeTest::Named(NodeKind::Element, default.map_or(name, |uri| self.names.intern(uri, test)))
            }
        })
    }
}
