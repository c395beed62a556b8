//! Foretells whether rules can be checked record by record, for `explain`.
//!
//! The engine does not lean on this: it tries to stream, and turns to whole documents the moment that the rules look
//! at something which is not at hand. Here the records are taken to be the root element's children, and the rules are
//! searched for the first thing that would make it turn.

use super::{Binding, Callee, Level, Op, Rhs, Selection, Site, StateId, TemplateId, Transducer};
use crate::hashing::HashSet;
use crate::tree::{NodeKind, NodeTest, with_stack};
use crate::xpath::{Axis, Expr, Function, Start, Step};

/// The depth of the records, below the root node and the root element.
const RECORDS: u32 = 2;
/// Any depth inside a record.
const INSIDE: u32 = RECORDS + 1;

type Obstacle = (Site, String);
type Found = Result<(), Obstacle>;

struct Survey<'a> {
    rules: &'a Transducer,
    seen: HashSet<(TemplateId, u32)>,
    /// The tests of the loops over records so far.
    passes: Vec<NodeTest>,
}

fn deeper(depth: u32, step: &Step) -> u32 {
    match step.axis {
        Axis::Child | Axis::Attribute | Axis::Namespace if depth == RECORDS - 1 && step.axis != Axis::Child => INSIDE,
        Axis::Child | Axis::Attribute | Axis::Namespace => (depth + 1).min(INSIDE),
        Axis::Descendant | Axis::DescendantOrSelf => (depth + 1).clamp(RECORDS, INSIDE),
        Axis::Parent if depth < INSIDE => depth.saturating_sub(1),
        _ => depth,
    }
}

/// The depth of what an expression selects, and the step by which it comes to the records, if it does.
fn reach(expr: &Expr, depth: u32) -> (u32, Option<&Step>) {
    with_stack(|| match expr {
        Expr::Path(path) => {
            let start = match &path.start {
                Start::Context => (depth, None),
                Start::Root => (0, None),
                Start::Nodes(inner) => reach(inner, depth),
            };
            path.steps.iter().fold(start, |(depth, entry), step| {
                let next = deeper(depth, step);
                (next, entry.or((depth < RECORDS && next == RECORDS).then_some(step)))
            })
        }
        Expr::Filter(inner, _) => reach(inner, depth),
        Expr::Union(branches) => {
            branches.iter().map(|branch| reach(branch, depth)).min_by_key(|own| own.0).unwrap_or((INSIDE, None))
        }
        _ => (INSIDE, None),
    })
}

fn in_expression(expr: &Expr, depth: u32, is_loop: bool) -> Result<(), &'static str> {
    match expr {
        Expr::Call(call) => match call.function {
            Function::Key(_) => return Err("key() looks through the whole input"),
            Function::Id => return Err("id() looks through the whole input"),
            Function::Last if depth == RECORDS => return Err("last() needs the number of records"),
            Function::Count | Function::Sum | Function::Distinct | Function::Math(_)
                if reach(&call.arguments[0], depth).1.is_some() =>
            {
                return Err("this goes through all the records at once");
            }
            _ => {}
        },
        Expr::Path(path) => {
            let mut at = match &path.start {
                Start::Context => depth,
                Start::Root => 0,
                Start::Nodes(inner) => {
                    with_stack(|| in_expression(inner, depth, false)).map(|()| reach(inner, depth).0)?
                }
            };
            for (index, step) in path.steps.iter().enumerate() {
                match step.axis {
                    Axis::Following | Axis::Preceding => return Err("this axis leaves the record"),
                    Axis::FollowingSibling | Axis::PrecedingSibling if at == RECORDS => {
                        return Err("this looks at other records");
                    }
                    Axis::Descendant | Axis::DescendantOrSelf
                        if at < RECORDS && !(is_loop && index + 1 == path.steps.len()) =>
                    {
                        return Err("`//` looks through the whole input");
                    }
                    _ => at = deeper(at, step),
                }
                step.predicates
                    .iter()
                    .try_for_each(|predicate| with_stack(|| in_expression(&predicate.test, at, false)))?;
            }
            return Ok(());
        }
        _ => {}
    }
    let mut found = Ok(());
    let is_loop = is_loop && matches!(expr, Expr::Union(_));
    expr.operands(&mut |operand, in_focus| {
        found =
            found.and_then(|()| with_stack(|| in_expression(operand, if in_focus { depth } else { INSIDE }, is_loop)))
    });
    found
}

/// What an instruction goes through node by node.
fn looped(rhs: &Rhs) -> Option<&Expr> {
    match &rhs.op {
        Op::ForEach(selection, _) => Some(&selection.nodes),
        Op::Call(call) => call.callee.selection().map(|selection| &selection.nodes),
        Op::CopyOf(expr) | Op::Items(expr, _) => Some(expr),
        _ => None,
    }
}

/// A variable that is selected as records are, and is then looped over or counted, is taken to hold them.
fn in_variable<'a>(
    binding: &Binding,
    depth: u32,
    scope: impl Iterator<Item = &'a Rhs>,
    is_it: impl Fn(&Expr) -> bool,
) -> Found {
    let is_all = |expr: &Expr| is_it(if let Expr::Filter(inner, _) = expr { inner } else { expr });
    let is_count = |expr: &Expr| matches!(expr, Expr::Call(call) if matches!(call.function, Function::Count | Function::Sum) && call.arguments[0].any(&is_it));
    let mut holds_records = false;
    for body in scope.filter(|_| depth < RECORDS && binding.expr().is_some_and(|expr| reach(expr, depth).1.is_some())) {
        body.for_each(&mut |inner| {
            holds_records |= !matches!(inner.op, Op::CopyOf(_)) && looped(inner).is_some_and(is_all);
            inner.expressions(&mut |expr| holds_records |= expr.any(is_count));
        });
    }
    if holds_records { Err((binding.site, "this variable holds all the records at once".into())) } else { Ok(()) }
}

fn is_optional(rhs: &Rhs) -> bool {
    match &rhs.op {
        Op::Choice(options) => options.iter().any(Rhs::is_empty),
        Op::Repeat { min, .. } => *min == 0,
        Op::Let(_, body) => with_stack(|| is_optional(body)),
        Op::Sequence(items) => with_stack(|| items.iter().all(is_optional)),
        _ => false,
    }
}

impl Survey<'_> {
    /// `choice` is the innermost instruction around that chooses, if any.
    fn rhs(&mut self, rhs: &Rhs, depth: u32, choice: Option<Site>) -> Found {
        let looped = looped(rhs);
        let mut found = Ok(());
        rhs.expressions(&mut |expr| {
            found = found.and_then(|()| in_expression(expr, depth, looped.is_some_and(|own| std::ptr::eq(own, expr))))
        });
        found.map_err(|why| (rhs.site, why.to_owned()))?;
        match &rhs.op {
            Op::Number(number)
                if number.value.is_none()
                    && (number.level == Level::Any || number.select.is_some() || depth == RECORDS) =>
            {
                return Err((rhs.site, "xsl:number counts earlier records".into()));
            }
            Op::Embedded(_) => return Err((rhs.site, "embedded XML is read beside the whole output".into())),
            Op::Let(bindings, body) => bindings.iter().try_for_each(|binding| {
                in_variable(
                    binding,
                    depth,
                    std::iter::once(&**body),
                    |expr| matches!(expr, Expr::Local(slot) if *slot == binding.slot),
                )
            })?,
            Op::Groups(grouping, _) if depth < RECORDS && reach(&grouping.population.nodes, depth).1.is_some() => {
                return Err((rhs.site, "grouping needs all the records".into()));
            }
            Op::Groups(_, body) => return with_stack(|| self.rhs(body, INSIDE, None)),
            Op::Round(..) if depth < RECORDS => {
                return Err((rhs.site, "xsl:iterate takes all its items at once".into()));
            }
            Op::Items(expr, _) if depth < RECORDS && expr.constructor().is_some() => {
                return Err((rhs.site, "this is built whole before any of it is compared".into()));
            }
            Op::CopyOf(expr) | Op::Items(expr, _) => return self.pass(expr, false, depth, choice, rhs.site).map(drop),
            Op::ForEach(selection, body) => {
                let inner = self.selection(selection, depth, choice, rhs.site)?;
                return with_stack(|| self.round(body, depth, inner, choice));
            }
            Op::Call(call) => match &call.callee {
                Callee::Here(state) => self
                    .rules
                    .state(*state)
                    .only
                    .into_iter()
                    .try_for_each(|only| self.template(only, depth, depth, choice))?,
                Callee::Each(state, selection) => {
                    let inner = self.selection(selection, depth, choice, rhs.site)?;
                    self.applicable(*state, &selection.nodes, inner)
                        .into_iter()
                        .try_for_each(|template| self.template(template, depth, inner, choice))?;
                }
                Callee::Current(selection) => drop(self.selection(selection, depth, choice, rhs.site)?),
                Callee::Child(..) | Callee::Function(_) | Callee::Imports | Callee::Next => {}
            },
            _ => {}
        }
        let choice =
            if matches!(rhs.op, Op::Choice(_) | Op::Repeat { .. } | Op::AnyOrder(_)) { Some(rhs.site) } else { choice };
        let mut found = Ok(());
        let passes = self.passes.len();
        rhs.parts(&mut |part| {
            // Of the branches of a test, only one goes through the records.
            if matches!(rhs.op, Op::If(..)) {
                self.passes.truncate(passes);
            }
            found = std::mem::replace(&mut found, Ok(())).and_then(|()| with_stack(|| self.rhs(part, depth, choice)));
        });
        found
    }

    fn selection(
        &mut self,
        selection: &Selection,
        depth: u32,
        choice: Option<Site>,
        site: Site,
    ) -> Result<u32, Obstacle> {
        self.pass(&selection.nodes, !selection.sort.is_empty(), depth, choice, site)
    }

    /// Looks at a loop, and gives the depth of its nodes.
    fn pass(
        &mut self,
        nodes: &Expr,
        is_sorted: bool,
        depth: u32,
        choice: Option<Site>,
        site: Site,
    ) -> Result<u32, Obstacle> {
        let (inner, Some(entry)) = reach(nodes, depth) else { return Ok(reach(nodes, depth).0) };
        let obstacle = match choice {
            _ if depth >= RECORDS => return Ok(INSIDE),
            Some(choice) => (choice, "this choice spans all the records"),
            None if is_sorted => (site, "sorting needs all the records"),
            None if self.passes.contains(&entry.test) => (site, "this goes through the records a second time"),
            None => {
                self.passes.push(entry.test);
                return Ok(inner);
            }
        };
        Err((obstacle.0, obstacle.1.into()))
    }

    fn round(&mut self, body: &Rhs, outer: u32, depth: u32, choice: Option<Site>) -> Found {
        if outer < RECORDS && depth == RECORDS && is_optional(body) {
            return Err((
                body.site,
                "any record may be left out, so a later one can change what an earlier one stood for".into(),
            ));
        }
        self.rhs(body, depth, choice.filter(|_| depth < RECORDS))
    }

    fn template(&mut self, template: TemplateId, outer: u32, depth: u32, choice: Option<Site>) -> Found {
        if self.seen.insert((template, depth)) {
            with_stack(|| self.round(&self.rules.template(template).body, outer, depth, choice))
        } else {
            Ok(())
        }
    }

    /// The templates that are likely to apply to what is selected at a depth.
    fn applicable(&self, state: StateId, nodes: &Expr, depth: u32) -> Vec<TemplateId> {
        let rules = &self.rules.state(state).rules;
        let last = if let Expr::Path(path) = nodes { path.steps.last().map(|step| step.test) } else { None };
        let (kind, name) = match last {
            _ if depth >= INSIDE => {
                return rules
                    .iter()
                    .map(|rule| rule.template)
                    .filter(|_| depth == INSIDE)
                    .collect::<Vec<_>>()
                    .into_iter()
                    .filter(|&template| !self.is_outer(state, template))
                    .collect();
            }
            _ if depth == 0 => (NodeKind::Root, crate::read::Name::NONE),
            Some(NodeTest::Named(kind, name)) => (kind, name),
            // The root element is taken to be what the first template with a name is about, unless all are alike.
            _ => {
                let named = rules.iter().filter(|rule| rule.pattern.depth().is_none_or(|own| own == depth as usize));
                let first = named
                    .filter_map(|rule| {
                        if let NodeTest::Named(NodeKind::Element, name) = rule.pattern.outer_test() {
                            Some((rule.pattern.depth().is_none(), rule.template, name))
                        } else {
                            None
                        }
                    })
                    .min();
                let is_generic = rules.iter().any(|rule| {
                    rule.precedence > 0
                        && rule.pattern.admits(NodeKind::Element)
                        && !matches!(rule.pattern.outer_test(), NodeTest::Named(..))
                        && rule.pattern.depth().is_none()
                });
                if depth == RECORDS {
                    return rules
                        .iter()
                        .filter(|rule| rule.pattern.admits(NodeKind::Element) && !self.is_outer(state, rule.template))
                        .map(|rule| rule.template)
                        .collect();
                }
                (
                    NodeKind::Element,
                    first.filter(|first| !first.0 || !is_generic).map_or(crate::read::Name::NONE, |first| first.2),
                )
            }
        };
        let mut templates = Vec::new();
        for (rule, is_unsure) in self
            .rules
            .state(state)
            .candidates(kind, name)
            .filter(|(rule, _)| rule.pattern.depth().is_none_or(|own| own == depth as usize))
        {
            templates.push(rule.template);
            if !is_unsure || rule.pattern.depth().is_some() && rule.pattern.expressions().next().is_none() {
                break;
            }
        }
        templates
    }

    /// Whether a template has been found to be about the root or the root element alone.
    fn is_outer(&self, state: StateId, template: TemplateId) -> bool {
        let mut rules = self.rules.state(state).rules.iter().filter(|rule| rule.template == template);
        let was_outside = (0..RECORDS).any(|depth| self.seen.contains(&(template, depth)));
        rules.all(|rule| {
            rule.pattern.depth().is_some_and(|depth| depth < RECORDS as usize)
                || was_outside && matches!(rule.pattern.outer_test(), NodeTest::Named(..))
        })
    }
}

impl Transducer {
    /// The place that keeps the rules from being checked record by record, and why.
    pub(super) fn stream_obstacle(&self) -> Option<Obstacle> {
        if self.trees.is_some() {
            return Some((self.start.site, "rules in the paper's notation see whole trees".into()));
        }
        let mut survey = Survey { rules: self, seen: HashSet::default(), passes: Vec::new() };
        let globals = (0..).zip(&self.globals).try_for_each(|(index, global)| match global.binding.expr() {
            Some(expr) => {
                in_expression(expr, 0, false).map_err(|why| (global.binding.site, why.to_owned())).and_then(|()| {
                    in_variable(
                        &global.binding,
                        0,
                        self.bodies(),
                        |expr| matches!(expr, Expr::Global(own) if *own == index),
                    )
                })
            }
            None => global.binding.content().map_or(Ok(()), |body| survey.rhs(body, 0, None)),
        });
        globals.and_then(|()| survey.rhs(&self.start, 0, None)).err()
    }
}
