//! A template's content, and the instructions that steer: calls, loops, conditions and variables.

use super::syntax::{Child, Element};
use super::{Compiler, vocabulary};
use crate::processor::Profiles;
use crate::rules::Compiled;
use crate::transducer::{Binding, Call, Callee, Op, Rhs, Selection, Site, SortKey, Test};
use crate::tree::NodeTest;
use crate::xpath::{Axis, Expr, RULES_NAMESPACE, Slot, Type, XSLT_NAMESPACE, having_element, is_about_later_version};

/// What brings variables into scope for the rest of a sequence.
enum Binder {
    Variables(Vec<Binding>),
    Results(Call, Slot),
}

impl Compiler<'_> {
    pub(super) fn content(&mut self, element: Element<'_>) -> Compiled<Rhs> {
        self.sequence(element, &element.children(self.lexical.preserves_space))
    }

    pub(super) fn sequence(&mut self, parent: Element<'_>, children: &[Child<'_>]) -> Compiled<Rhs> {
        if self.out.is_3_0
            && let Some(conditional) = self.conditional_sequence(parent, children)?
        {
            return Ok(conditional);
        }
        let (scope, site) = (self.locals.len(), self.site(parent));
        // Each binder with the items before it; `items` are those after the last.
        let mut binders: Vec<(Vec<Rhs>, Binder, Site)> = Vec::new();
        let mut items: Vec<Rhs> = Vec::new();
        for child in children {
            match *child {
                Child::Text(ref text, offset) | Child::Split(ref text, _, offset) if self.out.is_3_0 => {
                    items.push(Rhs::new(self.text_node(parent, text)?, self.out.add_site(parent.file, offset)))
                }
                Child::Text(ref text, offset) => {
                    items.push(Rhs::new(Op::Text(text.as_str().into()), self.out.add_site(parent.file, offset)))
                }
                // Some processors strip a blank that a comment parts from other text.
                Child::Split(ref text, ref solid, offset) => {
                    let site = self.out.add_site(parent.file, offset);
                    let [text, solid] = [text, solid].map(|text| Rhs::new(Op::Text(text.as_str().into()), site));
                    let stripping = Profiles::such_that(|profile| profile.strips_split_blanks);
                    let test = Test { expr: Expr::processor_is_among(stripping), source: "".into() };
                    items.push(Rhs::new(Op::If(vec![(test, solid)], Box::new(text)), site));
                }
                Child::Element(element) if element.is_xslt("variable") => {
                    let binding = self.within(element, |compiler| compiler.binding(element))?;
                    self.locals.push(binding.name);
                    match binders.last_mut() {
                        Some((_, Binder::Variables(bindings), _)) if items.is_empty() => bindings.push(binding),
                        _ => binders.push((
                            std::mem::take(&mut items),
                            Binder::Variables(vec![binding]),
                            self.site(element),
                        )),
                    }
                }
                Child::Element(element) if element.is_rules("call") => {
                    let first = self.locals.len() as Slot;
                    let call = self.within(element, |compiler| compiler.tuple_call(element))?;
                    binders.push((std::mem::take(&mut items), Binder::Results(call, first), self.site(element)));
                }
                Child::Element(element) if element.is_rules("result") => {
                    self.has_tuples = true;
                    let result = self.within(element, |compiler| compiler.content(element))?;
                    match items.last_mut().map(|last| &mut last.op) {
                        Some(Op::Tuple(results)) => results.push(result),
                        _ => items.push(Rhs::new(Op::Tuple(vec![result]), self.site(element))),
                    }
                }
                Child::Element(element) => items.push(self.item(element)?),
            }
        }
        self.locals.truncate(scope);
        Ok(binders.into_iter().rev().fold(Rhs::sequence(items, site), |body, (mut before, binder, at)| {
            let op = match binder {
                Binder::Variables(bindings) => Op::Let(bindings, Box::new(body)),
                Binder::Results(call, first) => Op::LetTuple(Box::new(call), first, Box::new(body)),
            };
            before.push(Rhs::new(op, at));
            Rhs::sequence(before, site)
        }))
    }

    /// An instruction in its own scope. What it has of a later version of XSLT is an error only if it is reached.
    fn item(&mut self, element: Element<'_>) -> Compiled<Rhs> {
        let scope = self.locals.len();
        let compiled = self.within(element, |compiler| compiler.instruction(element));
        self.locals.truncate(scope);
        compiled.or_else(|fault| {
            let may_wait = self.lexical.forwards_compatible && is_about_later_version(&fault.message);
            if may_wait { Ok(self.if_reached(element, fault)) } else { Err(fault) }
        })
    }

    pub(super) fn instruction(&mut self, element: Element<'_>) -> Compiled<Rhs> {
        if self.out.is_3_0
            && element.is_in_xslt()
            && let Some(later) = self.later_instruction(element)?
        {
            return Ok(later);
        }
        let op = match (element.namespace(), element.local()) {
            (XSLT_NAMESPACE, "apply-templates") => self.apply_templates(element)?,
            (XSLT_NAMESPACE, "call-template") => {
                self.name_in(element, "name")?;
                match self.named_template(element) {
                    Ok(_) => Op::Call(Box::new(self.named_call(element)?)),
                    Err(fault) => return Ok(self.if_reached(element, fault)),
                }
            }
            (XSLT_NAMESPACE, "apply-imports") => {
                self.pass_over_content(element)?;
                Op::Call(Box::new(Call { callee: Callee::Imports, arguments: Vec::new() }))
            }
            (XSLT_NAMESPACE, "for-each") => self.for_each(element)?,
            (XSLT_NAMESPACE, "if") => Op::If(vec![self.branch(element)?], Box::default()),
            (XSLT_NAMESPACE, "choose") => self.choose(element)?,
            (XSLT_NAMESPACE, "message") => {
                let terminate = self.yes_or_no(element, "terminate")?.unwrap_or(false);
                Op::Message { terminate, code: None, body: Box::new(self.content(element)?) }
            }
            (XSLT_NAMESPACE, "fallback") => Op::Empty,
            (XSLT_NAMESPACE, _) => match self.node_instruction(element)? {
                Some(op) => op,
                None if !vocabulary::is_known(element) => {
                    return self.extension_element(element, element.fault(self.misplaced(element)));
                }
                None => return element.fault(self.misplaced(element)),
            },
            (RULES_NAMESPACE, _) => self.choice(element)?,
            (namespace, local) if self.lexical.extensions.iter().any(|extension| extension == namespace) => {
                let lack =
                    if having_element(namespace, local).is_empty() { "supported" } else { "known to this processor" };
                let message =
                    format!("the extension element {} is not {lack}, and has no xsl:fallback", element.written());
                return self.extension_element(element, element.fault(message));
            }
            _ => return self.literal_element(element),
        };
        Ok(Rhs::new(op, self.site(element)))
    }

    /// Content that coverage counts under the element's name.
    pub(super) fn counted_content(&mut self, element: Element<'_>) -> Compiled<Rhs> {
        let (body, site) = (self.content(element)?, self.site(element));
        let test = element.attribute("test").map_or(String::new(), |test| format!(" test=\"{test}\""));
        Ok(self.out.add_branch(body, site, format!("{}{test}", element.local())))
    }

    fn branch(&mut self, element: Element<'_>) -> Compiled<(Test, Rhs)> {
        let test = Test { expr: self.expression(element, "test")?, source: element.required("test")?.into() };
        Ok((test, self.counted_content(element)?))
    }

    fn choose(&mut self, element: Element<'_>) -> Compiled<Op> {
        let children = self.pass_over_text(element)?;
        let (whens, rest) = children.split_at(children.iter().take_while(|child| child.is_xslt("when")).count());
        let branches = whens.iter().map(|&when| self.within(when, |compiler| compiler.branch(when)));
        let branches = branches.collect::<Compiled<Vec<_>>>()?;
        let is_branch = |child: &Element<'_>| child.is_xslt("when") || child.is_xslt("otherwise");
        let stray = |child: Element<'_>| child.fault::<Rhs>("xsl:choose may hold only xsl:when and xsl:otherwise");
        let otherwise = match *rest {
            [first, ..] if branches.is_empty() && !is_branch(&first) => stray(first)?,
            _ if branches.is_empty() => return element.fault("xsl:choose needs an xsl:when"),
            [] => Rhs::default(),
            [last, ref after @ ..] if last.is_xslt("otherwise") => {
                if let Some(&late) = after.first() {
                    self.pass_over(late, late.fault::<()>("xsl:otherwise must be the last child of xsl:choose"))?;
                }
                self.within(last, |compiler| compiler.counted_content(last))?
            }
            // libxslt stops at a stray child, and other processors go on. That matters only if a branch follows.
            [first, ref after @ ..] if after.iter().any(is_branch) && first.namespace() != RULES_NAMESPACE => {
                stray(first).unwrap_or_else(|fault| self.if_reached(first, fault))
            }
            [first, ..] => self.pass_over(first, stray(first))?.unwrap_or_default(),
        };
        Ok(Op::If(branches, Box::new(otherwise)))
    }

    /// The `select` of a loop, and whether it is sure to give only nodes.
    fn looped(&self, select: Expr) -> (Expr, bool) {
        let are_nodes = !self.out.is_3_0 || select.static_type() == Type::Nodes;
        (if are_nodes { select } else { select.any_items() }, are_nodes)
    }

    fn apply_templates(&mut self, element: Element<'_>) -> Compiled<Op> {
        let select = self.optional_expression(element, "select")?;
        let (nodes, are_nodes) = self.looped(select.unwrap_or_else(|| Expr::step(Axis::Child, NodeTest::Any)));
        let (mut sort, outer) = (Vec::new(), self.focus_is_node);
        let arguments = self.arguments(element, |compiler, child| {
            if !child.is_xslt("sort") {
                return compiler.pass_over_misplaced(child);
            }
            compiler.with_focus(are_nodes && outer, |compiler| compiler.sort_key(child)).map(|key| sort.push(key))
        })?;
        Ok(Op::Call(Box::new(Call { callee: self.applied(element, Selection { nodes, sort })?, arguments })))
    }

    fn for_each(&mut self, element: Element<'_>) -> Compiled<Op> {
        let (nodes, are_nodes) = self.expression(element, "select").map(|select| self.looped(select))?;
        let (sort, rest) = self.with_focus(are_nodes && self.focus_is_node, |compiler| compiler.sort_keys(element))?;
        let body = self.with_focus(are_nodes, |compiler| compiler.sequence(element, &rest))?;
        Ok(Op::ForEach(Selection { nodes, sort }, Box::new(body)))
    }

    /// The `xsl:sort`s that an element starts with, and the children after them.
    pub(super) fn sort_keys<'e>(&mut self, element: Element<'e>) -> Compiled<(Vec<SortKey>, Vec<Child<'e>>)> {
        let mut head = element.children(self.lexical.preserves_space);
        let is_sort = |child: &Child<'_>| matches!(child, Child::Element(inner) if inner.is_xslt("sort"));
        let rest = head.split_off(head.iter().rposition(is_sort).map_or(0, |last| last + 1));
        let mut sort = Vec::new();
        for child in &head {
            match child {
                &Child::Element(key) if is_sort(child) => sort.push(self.sort_key(key)?),
                Child::Text(text, _) if text.trim_ascii().is_empty() => {}
                _ => return element.fault(format!("xsl:sort must come first in its xsl:{}", element.local())),
            }
        }
        Ok((sort, rest))
    }
}
