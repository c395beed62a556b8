//! The loops of XSLT 3.0: groups, regular expressions, sorting, and `xsl:iterate`.

use super::values::Wanted;
use crate::atomic::AtomicType;
use crate::read::Name;
use crate::rules::Compiled;
use crate::rules::xslt::Compiler;
use crate::rules::xslt::syntax::{Child, Element};
use crate::transducer::{
    Analysis, Binding, Call, Callee, Gathering, Giving, GroupBy, GroupKey, Grouping, Op, Rhs, Selection, Site, Source,
    StateId, Template,
};
use crate::tree::with_stack;
use crate::xpath::{Expr, ItemType, Occurrence, SequenceType, Slot, Type};

/// An `xsl:iterate` that is being compiled. It becomes a template that calls itself for each round.
pub struct Iteration {
    state: StateId,
    /// The template's parameters: each variable around it, its own parameters, the items, and how many are done.
    passed: Vec<Name>,
    /// Its own parameters, each with its slot.
    parameters: Vec<(Name, Slot, Option<Wanted>)>,
    /// Where `xsl:break` and `xsl:next-iteration` stand.
    exits: Vec<Site>,
}

impl Iteration {
    /// The call for the next round, which passes all on as it is.
    fn next_call(&self, site: Site) -> Call {
        let position = self.passed.len() as Slot;
        let pass = |(slot, &name): (Slot, &Name)| {
            let from = if slot + 1 == position { position } else { slot };
            Binding::new(name, position + 1, Source::Select(Expr::Local(from)), site)
        };
        Call { callee: Callee::Here(self.state), arguments: (0..).zip(&self.passed).map(pass).collect() }
    }

    /// Adds the call for the next round wherever `body` ends without an exit. Gives how many exits end it.
    fn go_on_after(&self, body: &mut Rhs) -> usize {
        let (mut has_exit, mut reached) = (false, 0);
        body.for_each(&mut |inner| has_exit |= self.exits.contains(&inner.site));
        let mut inside = |part: &mut Rhs| reached += with_stack(|| self.go_on_after(part));
        match &mut body.op {
            _ if self.exits.contains(&body.site) => return 1,
            Op::Sequence(items) if has_exit => items.last_mut().into_iter().for_each(inside),
            Op::Let(_, scope) if has_exit => inside(scope),
            Op::If(..) | Op::Choice(_) if has_exit => body.parts_mut(&mut inside),
            _ => {
                let next = Rhs::new(Op::Call(Box::new(self.next_call(body.site))), body.site);
                *body = Rhs::new(Op::Sequence(vec![std::mem::take(body), next]), body.site);
            }
        }
        reached
    }
}

impl Compiler<'_> {
    pub(super) fn for_each_group(&mut self, element: Element<'_>) -> Compiled<Op> {
        let ways = ["group-by", "group-adjacent", "group-starting-with", "group-ending-with"];
        let [way] = ways.into_iter().filter(|way| element.attribute(way).is_some()).collect::<Vec<_>>()[..] else {
            return element.fault(format!("xsl:for-each-group needs just one of `{}` [XTSE1080]", ways.join("`, `")));
        };
        let (items, collation) = (self.expression(element, "select")?, self.optional_template(element, "collation")?);
        let (sort, rest) = self.with_focus(false, |compiler| compiler.sort_keys(element))?;
        self.with_focus(items.static_type() == Type::Nodes, |compiler| {
            let by = match way {
                "group-starting-with" => GroupBy::Starting(compiler.patterns(element, way)?.unwrap_or_default()),
                "group-ending-with" => GroupBy::Ending(compiler.patterns(element, way)?.unwrap_or_default()),
                _ => GroupBy::Key(GroupKey {
                    value: compiler.expression(element, way)?,
                    is_adjacent: way == "group-adjacent",
                    is_composite: compiler.yes_or_no(element, "composite")?.unwrap_or(false),
                    collation,
                    dialect: compiler.lexical.dialect.clone(),
                }),
            };
            let grouping = Grouping { population: Selection { nodes: items, sort }, by };
            Ok(Op::Groups(Box::new(grouping), Box::new(compiler.sequence(element, &rest)?)))
        })
    }

    pub(super) fn perform_sort(&mut self, element: Element<'_>) -> Compiled<Op> {
        let (sort, rest) = self.with_focus(false, |compiler| compiler.sort_keys(element))?;
        let items = match self.optional_expression(element, "select")? {
            Some(items) => items,
            None => self
                .sequence(element, &rest)
                .map(|it| self.value_of_body(it, self.locals.len() as Slot, Gathering::Items))?,
        };
        let itself = Rhs::new(Op::Items(Expr::context_item(), Giving::Same), self.site(element));
        Ok(Op::ForEach(Selection { nodes: items.any_items(), sort }, Box::new(itself)))
    }

    pub(super) fn analyze_string(&mut self, element: Element<'_>) -> Compiled<Op> {
        let text = self.expression(element, "select")?;
        let text =
            if self.lexical.is_later_version { text } else { text.first_item().joined(Expr::Literal("".into())) };
        let to = SequenceType { item: ItemType::Atomic(AtomicType::String), occurs: Occurrence::Optional };
        let analysis = Analysis {
            text: text.converted(to, "XPTY0004", "the `select` of xsl:analyze-string".into()),
            regex: self.value_template(element, "regex", element.required("regex")?)?,
            flags: self.optional_template(element, "flags")?.unwrap_or_else(|| Expr::Literal("".into())),
        };
        let mut parts = [Rhs::default(), Rhs::default()];
        for child in self.pass_over_text(element)?.into_iter().filter(|child| !child.is_xslt("fallback")) {
            let Some(index) = ["matching-substring", "non-matching-substring"].iter().position(|it| child.is_xslt(it))
            else {
                return child.fault(self.misplaced(child));
            };
            parts[index] = self.within(child, |it| it.with_focus(false, |it| it.counted_content(child)))?;
        }
        Ok(Op::Analyze(Box::new(analysis), Box::new(parts)))
    }

    pub(super) fn source_document(&mut self, element: Element<'_>) -> Compiled<Rhs> {
        // The reference stays in the call, where it shows whether the rules alone decide it.
        let mut document = self.own_expression(element, "doc('')")?;
        document.replace_literal(self.value_template(element, "href", element.required("href")?)?);
        let body = self.with_focus(true, |compiler| compiler.content(element))?;
        let selection = Selection { nodes: document.any_items(), sort: Vec::new() };
        Ok(Rhs::new(Op::ForEach(selection, Box::new(body)), self.site(element)))
    }

    pub(super) fn iterate(&mut self, element: Element<'_>) -> Compiled<Op> {
        let (items, site, scope) = (self.expression(element, "select")?, self.site(element), self.locals.len());
        let children = self.children_of(element, true);
        let is_head = |child: &Child<'_>| matches!(child, Child::Element(it) if it.is_xslt("param") || it.is_xslt("on-completion"));
        let (head, rest) = children.split_at(children.iter().rposition(is_head).map_or(0, |last| last + 1));
        let (mut first_values, mut parameters, mut completion) = (Vec::new(), Vec::new(), None);
        for child in head {
            match *child {
                Child::Element(parameter) if parameter.is_xslt("param") => self.within(parameter, |compiler| {
                    let binding = compiler.binding(parameter)?;
                    let wanted = compiler.wanted(parameter, "XTTE0590", |name| format!("the parameter ${name}"))?;
                    parameters.push((binding.name, binding.slot, wanted));
                    compiler.locals.push(binding.name);
                    first_values.push(binding);
                    Ok(())
                })?,
                Child::Element(last) if is_head(child) => completion = Some(last),
                Child::Text(ref text, _) if text.trim_ascii().is_empty() => {}
                _ => return element.fault("xsl:param and xsl:on-completion must come first in xsl:iterate [XTSE0010]"),
            }
        }
        let slot = self.locals.len() as Slot;
        self.locals.extend([self.hidden_name("items"), self.hidden_name("done")]);
        let numbered = |(slot, &name)| self.hidden_name(&format!("{}-{slot}", self.names.local(name)));
        let passed: Vec<Name> = self.locals.iter().enumerate().map(numbered).collect();
        self.locals.push(self.hidden_name("position"));
        let compile = |last| self.within(last, |it| it.with_focus(false, |it| it.select_or_content(last)));
        let completion = completion.map(compile).transpose()?.unwrap_or_default();
        let state = self.add_state(format!("iterate {}", self.out.states.len()), element);
        let outer = self.iteration.replace(Iteration { state, passed, parameters, exits: Vec::new() });
        let body = self.with_focus(items.static_type() == Type::Nodes, |compiler| compiler.sequence(element, rest));
        self.locals.truncate(scope);
        let Some(iteration) = std::mem::replace(&mut self.iteration, outer) else { return Ok(Op::Empty) };
        let mut body = body?;
        if iteration.go_on_after(&mut body) < iteration.exits.len() {
            return element
                .fault("xsl:break and xsl:next-iteration must end the round, outside any xsl:try [XTSE3120]");
        }
        let mut call = iteration.next_call(site);
        for (argument, value) in call.arguments[slot as usize..].iter_mut().zip([items, Expr::integer(0)]) {
            *argument = Binding::new(argument.name, slot, Source::Select(value), site);
        }
        let body = Rhs::new(Op::Round(slot, Box::new([body, completion])), site);
        let template = Template { parameters: iteration.passed, body, site, is_round: true, ..Template::default() };
        self.out.states[state as usize].only = Some(self.add_template(template));
        Ok(Op::Let(first_values, Box::new(Rhs::new(Op::Call(Box::new(call)), site))))
    }

    /// `xsl:break` or `xsl:next-iteration`.
    pub(super) fn end_of_round(&mut self, element: Element<'_>) -> Compiled<Rhs> {
        let (site, is_break) = (self.site(element), element.local() == "break");
        let (last, arguments) = match is_break {
            true => (Some(self.select_or_content(element)?), Vec::new()),
            false => (None, self.arguments(element, |compiler, child| compiler.pass_over_misplaced(child))?),
        };
        let Some(iteration) = &mut self.iteration else {
            return element.fault(format!("{} may stand only in xsl:iterate [XTSE0010]", element.written()));
        };
        iteration.exits.push(site);
        if let Some(last) = last {
            return Ok(Rhs::new(Op::Sequence(vec![last]), site));
        }
        // The new values are bound first, so that each can be converted.
        let (mut call, first) = (iteration.next_call(site), self.locals.len() as Slot);
        let mut bindings = Vec::new();
        for (free, argument) in (first..).zip(arguments) {
            let Some((_, slot, wanted)) = iteration.parameters.iter().find(|own| own.0 == argument.name) else {
                let name = self.names.local(argument.name);
                return element.fault(format!("the xsl:iterate has no parameter `{name}` [XTSE3130]"));
            };
            call.arguments[*slot as usize].source = Source::Select(Expr::Local(free));
            bindings.push(Binding { slot: free, ..argument });
            bindings.extend(wanted.as_ref().map(|wanted| Self::check_of(&bindings[bindings.len() - 1], wanted)));
        }
        Ok(Rhs::new(Op::Let(bindings, Box::new(Rhs::new(Op::Call(Box::new(call)), self.site(element)))), site))
    }
}
