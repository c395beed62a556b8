//! The instructions that make nodes, where XSLT 3.0 gives them a `select`, a separator, or items that are no nodes.

use super::documents::temporary_owner;
use super::shapes::is_all_text;
use crate::rules::Compiled;
use crate::rules::xslt::Compiler;
use crate::rules::xslt::lexical::boolean;
use crate::rules::xslt::syntax::{Child, Element};
use crate::transducer::{Enclosure, Gathering, Giving, Op, Rhs, Selection, Test};
use crate::xpath::{Expr, Slot, Type};

fn text_of(mut value: Expr) -> Op {
    if let Expr::Literal(text) = &mut value { Op::Text(std::mem::take(text)) } else { Op::ValueOf(value) }
}

impl Compiler<'_> {
    /// `None` if the element is no such instruction.
    pub(super) fn later_node(&mut self, element: Element<'_>) -> Compiled<Option<Op>> {
        let name = |compiler: &mut Self| compiler.value_template(element, "name", element.required("name")?);
        Ok(Some(match element.local() {
            "text" => {
                let mut text = String::new();
                for child in element.children(true) {
                    match child {
                        Child::Text(piece, _) | Child::Split(piece, ..) => text.push_str(&piece),
                        Child::Element(inner) => return inner.fault("xsl:text may hold only text [XTSE0010]"),
                    }
                }
                let body = Rhs::new(self.text_node(element, &text)?, self.site(element));
                self.one_text_node(element, body)?
            }
            "value-of" => self.simple_content(element).and_then(|body| self.one_text_node(element, body))?,
            "attribute" => Op::Attribute(self.node_name(element, false)?, Box::new(self.simple_content(element)?)),
            "comment" => Op::Comment(Box::new(self.simple_content(element)?)),
            "processing-instruction" => Op::Instruction(name(self)?, Box::new(self.simple_content(element)?)),
            "namespace" => {
                let body = self.simple_content(element)?;
                Op::Namespace(Box::new([name(self)?, self.string_of(body)]))
            }
            "copy-of" => {
                self.pass_over_content(element)?;
                match (self.expression(element, "select")?, self.yes_or_no(element, "copy-namespaces")?) {
                    (_, Some(false)) if self.yes_or_no(element, "copy-accumulators")? == Some(true) => {
                        return element.fault(
                            "xvouch does not support `copy-accumulators` together with `copy-namespaces=\"no\"`",
                        );
                    }
                    (items, _) if self.yes_or_no(element, "copy-accumulators")? == Some(true) => {
                        let mut copies = self.own_expression(element, "copy-of('')")?;
                        copies.replace_literal(items);
                        Op::Items(copies, Giving::Same)
                    }
                    (items, Some(false)) => Op::Items(items, Giving::BareCopies),
                    (nodes, _) if nodes.static_type() == Type::Nodes => Op::CopyOf(nodes),
                    (items, _) => Op::Items(items, Giving::Copies),
                }
            }
            "copy" => match self.optional_expression(element, "select")? {
                None => self.copy_of_context(element)?,
                Some(item) => {
                    let (is_node, site) = (item.static_type() == Type::Nodes, self.site(element));
                    let copy = self.with_focus(is_node, |compiler| compiler.copy_of_context(element))?;
                    let nodes = item.at_most_one("XTTE3180", "the `select` of xsl:copy").any_items();
                    Op::ForEach(Selection { nodes, sort: Vec::new() }, Box::new(Rhs::new(copy, site)))
                }
            },
            _ => return Ok(None),
        }))
    }

    /// Text among the children of `parent`, which may be a text value template.
    pub(in crate::rules::xslt) fn text_node(&mut self, parent: Element<'_>, text: &str) -> Compiled<Op> {
        if self.lexical.expands_text {
            self.value_template(parent, "", text).map(text_of)
        } else {
            Ok(Op::Text(text.into()))
        }
    }

    /// The content of an instruction that makes an element.
    pub(in crate::rules::xslt) fn element_content(&mut self, element: Element<'_>) -> Compiled<Rhs> {
        let content = self.content(element)?;
        let stated = element.setting("inherit-namespaces", true).filter(|_| self.out.is_3_0);
        let inherits = stated.and_then(boolean) != Some(false);
        Ok(if inherits {
            content
        } else {
            Rhs::new(Op::Enclose(Enclosure::Disinherited, Box::new(content)), self.site(element))
        })
    }

    fn one_text_node(&mut self, element: Element<'_>, mut body: Rhs) -> Compiled<Op> {
        // A temporary tree does not keep that property.
        if self.yes_or_no(element, "disable-output-escaping")? == Some(true) && temporary_owner(element).is_none() {
            return Ok(Op::Unescaped(self.string_of(body)));
        }
        Ok(match body.op {
            Op::Empty => Op::Text("".into()),
            Op::Text(_) | Op::ValueOf(_) => std::mem::take(&mut body.op),
            _ => Op::Enclose(Enclosure::Text, Box::new(body)),
        })
    }

    /// The string value of what gives only text.
    fn string_of(&mut self, mut body: Rhs) -> Expr {
        match &mut body.op {
            Op::Text(text) => Expr::Literal(std::mem::take(text)),
            Op::ValueOf(expr) => std::mem::replace(expr, Expr::Local(0)),
            _ => {
                self.value_of_body(body, self.locals.len() as Slot, Gathering::Merged).joined(Expr::Literal("".into()))
            }
        }
    }

    /// The text of a node that has no children: the strings of some items, with a separator between them.
    fn simple_content(&mut self, element: Element<'_>) -> Compiled<Rhs> {
        let (has_select, site) = (element.attribute("select").is_some(), self.site(element));
        let stated = self.optional_template(element, "separator")?;
        let value = if has_select {
            let value = self.value_of_content(element)?;
            let takes_first = !self.lexical.is_later_version && stated.is_none() && element.local() == "value-of";
            if takes_first { value.first_item() } else { value }
        } else {
            match self.content(element)? {
                body if is_all_text(&body) => return Ok(body),
                body => self.value_of_body(body, self.locals.len() as Slot, Gathering::Merged),
            }
        };
        let is_spaced = has_select || !matches!(element.local(), "value-of" | "attribute");
        let separator = stated.unwrap_or_else(|| Expr::Literal(if is_spaced { " " } else { "" }.into()));
        Ok(Rhs::new(text_of(value.joined(separator)), site))
    }

    fn copy_of_context(&mut self, element: Element<'_>) -> Compiled<Op> {
        let (sets, site) = (self.used_sets(element, element.attribute("use-attribute-sets"))?, self.site(element));
        let parts = [Rhs::sequence(sets, site), self.with_focus(true, |compiler| compiler.element_content(element))?];
        let copy = Op::Copy(Box::new(parts), self.yes_or_no(element, "copy-namespaces")? != Some(false));
        if self.focus_is_node {
            return Ok(copy);
        }
        let test = Test { expr: Expr::context_is_node(), source: ". instance of node()".into() };
        let itself = Rhs::new(Op::Items(Expr::context_item(), Giving::Same), site);
        Ok(Op::If(vec![(test, Rhs::new(copy, site))], Box::new(itself)))
    }
}
