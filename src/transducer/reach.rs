//! Works out which parts of an input a stylesheet can reach, so that only those need be built.
//!
//! What a step names is kept. An element whose text is read, or whose children are taken by anything but their names,
//! keeps all its content. For `<xsl:for-each select="a/b"><xsl:value-of select="c"/>`, the tags of `a` and `b` are
//! needed, and all of `c`. The analysis knows a short list of constructs, and gives up on any other.

use smallvec::{SmallVec, smallvec};

use super::{Binding, Call, Callee, Op, Rhs, Rule, Selection, Source, StateId, TemplateId, Transducer};
use crate::hashing::HashSet;
use crate::read::Name;
use crate::tree::{Need, NodeKind, NodeTest, Projection, with_stack};
use crate::xpath::{self, Axis, Expr, Function, Pattern, Predicate, Slot, Start, Step};

/// The analysis gives up after this many templates, each counted once for each kind of node that it runs on.
const MAX_VISITS: usize = 10_000;

/// Nodes, by what may be missing inside them.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Nodes {
    /// Nothing is: leaves, and what lies in an element that keeps its content.
    Whole,
    Elements(Name),
    /// The document's element, which has this name.
    Top(Name),
    Root,
    Any,
}

/// What an expression may give. Values that are no nodes add nothing.
type Given = SmallVec<[Nodes; 2]>;

/// Each method gives `None` if the rules may reach anything.
struct Reach<'r> {
    rules: &'r Transducer,
    top: Name,
    projection: Projection,
    /// What the variables in scope may hold. Any other, such as a parameter, has been kept whole.
    variables: Vec<(Slot, Given)>,
    visited: HashSet<(TemplateId, Nodes)>,
}

impl Transducer {
    /// What is needed of an input whose element has the name `top`, if that is less than all.
    pub fn projection(&self, top: Name) -> Option<Projection> {
        if self.is_3_0 || self.trees.is_some() {
            return None;
        }
        let mut reach = Reach {
            rules: self,
            top,
            projection: Projection::default(),
            variables: Vec::new(),
            visited: HashSet::default(),
        };
        // The function `lang` reads this attribute without naming it.
        [top, Name::XML_LANG].into_iter().for_each(|name| reach.projection.raise(name, Need::Tag));
        for key in &self.keys {
            let keyed = reach.keyed(&key.patterns)?;
            reach.read(&key.value, &keyed)?;
        }
        self.globals.iter().try_for_each(|global| reach.binding(&global.binding, &[Nodes::Root]))?;
        reach.rhs(&self.start, &[Nodes::Root])?;
        Some(reach.projection).filter(|projection| projection.need_of(top) != Need::Content)
    }
}

/// Whether `step` is only a way down to named elements, as `*` in `*/a`. A node that is not built has none below it.
fn only_leads_to(step: &Step, next: &Step) -> bool {
    let goes_down = |step: &Step| matches!(step.axis, Axis::Child | Axis::Descendant | Axis::DescendantOrSelf);
    let is_named = |step: &Step| matches!(step.test, NodeTest::Named(NodeKind::Element, _));
    goes_down(step) && !is_named(step) && step.predicates.is_empty() && goes_down(next) && is_named(next)
}

impl Reach<'_> {
    fn keep_content(&mut self, given: &[Nodes]) -> Option<()> {
        for nodes in given {
            match *nodes {
                Nodes::Whole => {}
                Nodes::Elements(name) => self.projection.raise(name, Need::Content),
                Nodes::Top(_) | Nodes::Root | Nodes::Any => return None,
            }
        }
        Some(())
    }

    /// For an expression whose nodes may be read, copied or passed on.
    fn read(&mut self, expr: &Expr, context: &[Nodes]) -> Option<()> {
        let given = self.expr(expr, context)?;
        self.keep_content(&given)
    }

    fn expr(&mut self, expr: &Expr, context: &[Nodes]) -> Option<Given> {
        with_stack(|| match expr {
            Expr::Literal(_) | Expr::Number(..) | Expr::Fault(..) => Some(Given::new()),
            Expr::Local(slot) if let Some((_, held)) = self.variables.iter().rfind(|it| it.0 == *slot) => {
                Some(held.clone())
            }
            Expr::Local(_) | Expr::Global(_) => Some(smallvec![Nodes::Whole]),
            Expr::Or(items) | Expr::And(items) => self.union(items, context).map(|_| Given::new()),
            Expr::Union(items) => self.union(items, context),
            Expr::Compare(..) | Expr::Arithmetic(..) | Expr::Negate(_) => {
                let mut outcome = Some(());
                expr.operands(&mut |operand, _| outcome = outcome.and_then(|()| self.read(operand, context)));
                outcome.map(|()| Given::new())
            }
            Expr::Filter(inner, predicates) => self.expr(inner, context).and_then(|it| self.filter(it, predicates)),
            Expr::Path(path) => {
                let start = match &path.start {
                    Start::Context => Given::from(context),
                    Start::Root => smallvec![Nodes::Root],
                    Start::Nodes(start) => self.expr(start, context)?,
                };
                (0..path.steps.len()).try_fold(start, |from, at| match &path.steps[at..] {
                    [step, next, ..] if only_leads_to(step, next) => Some(smallvec![Nodes::Any]),
                    _ => self.step(from, &path.steps[at]),
                })
            }
            Expr::Call(call) => self.function(call, context),
            Expr::Form(_) => None,
        })
    }

    fn union(&mut self, items: &[Expr], context: &[Nodes]) -> Option<Given> {
        let mut all = Given::new();
        for item in items {
            for nodes in self.expr(item, context)? {
                all.extend(Some(nodes).filter(|nodes| !all.contains(nodes)));
            }
        }
        Some(all)
    }

    fn filter(&mut self, given: Given, predicates: &[Predicate]) -> Option<Given> {
        predicates.iter().try_for_each(|predicate| self.expr(&predicate.test, &given).map(drop)).map(|()| given)
    }

    fn step(&mut self, from: Given, step: &Step) -> Option<Given> {
        let nodes = match (step.axis, step.test) {
            (Axis::Attribute, NodeTest::Named(_, name)) => {
                self.projection.raise(name, Need::Tag);
                Nodes::Whole
            }
            (Axis::Attribute | Axis::Namespace, _) => {
                self.projection.needs_all_attributes |= step.axis == Axis::Attribute;
                Nodes::Whole
            }
            (_, NodeTest::Named(NodeKind::Element, name)) => {
                self.projection.raise(name, Need::Tag);
                Nodes::Elements(name)
            }
            // Comments and instructions beside the document's element are always kept.
            (Axis::Child, _) if *from == [Nodes::Root] => {
                return self.filter(smallvec![Nodes::Top(self.top), Nodes::Whole], &step.predicates);
            }
            (Axis::Itself, _) => return self.filter(from, &step.predicates),
            // All that is kept has its ancestors.
            (Axis::Parent | Axis::Ancestor | Axis::AncestorOrSelf, _) => Nodes::Any,
            (Axis::Child | Axis::Descendant | Axis::DescendantOrSelf, _) => {
                self.keep_content(&from).map(|()| Nodes::Whole)?
            }
            (Axis::Following | Axis::FollowingSibling | Axis::Preceding | Axis::PrecedingSibling, _) => return None,
        };
        self.filter(smallvec![nodes], &step.predicates)
    }

    fn function(&mut self, call: &xpath::Call, context: &[Nodes]) -> Option<Given> {
        use Function::*;
        let given = self.union(&call.arguments, context)?;
        match call.function {
            Current => return Some(smallvec![Nodes::Any]),
            Key(_) => {
                self.keep_content(&given)?;
                return self.keyed(self.rules.keys.iter().flat_map(|key| &key.patterns));
            }
            True | False | Last | Position | ProcessorIsAmong(_) | Boolean | Not | Count => {}
            LocalName | NamespaceUri | Name | GenerateId | SameNode => {}
            String | Concat | StartsWith | Contains | SubstringBefore | SubstringAfter | Substring | StringLength
            | NormalizeSpace | Translate | FormatNumber | Lang | Number | Sum | Floor | Ceiling | Round => {
                self.keep_content(if call.arguments.is_empty() { context } else { &given })?;
            }
            _ => return None,
        }
        Some(Given::new())
    }

    /// A key finds its nodes wherever they are.
    fn keyed<'p>(&mut self, patterns: impl IntoIterator<Item = &'p Pattern>) -> Option<Given> {
        let of_pattern = |pattern: &Pattern| match pattern.outer_test() {
            NodeTest::Named(NodeKind::Element, name) => Some(Nodes::Elements(name)),
            _ => None,
        };
        let patterns: Vec<&Pattern> = patterns.into_iter().collect();
        // A pattern that calls `key` would lead back here.
        let calls_key = |expr: &Expr| matches!(expr, Expr::Call(call) if matches!(call.function, Function::Key(_)));
        for pattern in &patterns {
            (!pattern.expressions().any(|expr| expr.any(calls_key))).then(|| self.pattern(pattern))??;
        }
        patterns.into_iter().map(of_pattern).collect()
    }

    fn pattern(&mut self, pattern: &Pattern) -> Option<()> {
        for step in pattern.steps() {
            match step.test {
                _ if step.axis == Axis::Attribute => self.projection.needs_all_attributes |= step.is_positional(),
                NodeTest::Named(NodeKind::Element, name) => self.projection.raise(name, Need::Tag),
                _ if step.is_positional() => return None,
                _ => {}
            }
        }
        pattern.expressions().try_for_each(|expr| self.expr(expr, &[Nodes::Any]).map(drop))
    }

    fn rhs(&mut self, rhs: &Rhs, context: &[Nodes]) -> Option<()> {
        let mut outcome = Some(());
        match &rhs.op {
            Op::ForEach(selection, body) => {
                let selected = self.selection(selection, context)?;
                return with_stack(|| self.rhs(body, &selected));
            }
            Op::Let(bindings, body) => return with_stack(|| self.scope(bindings, body, context)),
            Op::Call(call) => return with_stack(|| self.call(call, context)),
            Op::If(branches, _) => {
                branches.iter().try_for_each(|(test, _)| self.expr(&test.expr, context).map(drop))?
            }
            Op::Empty
            | Op::Sequence(_)
            | Op::Text(_)
            | Op::ValueOf(_)
            | Op::Unescaped(_)
            | Op::Element(_)
            | Op::Attribute(..)
            | Op::Comment(_)
            | Op::Instruction(..)
            | Op::Copy(..)
            | Op::CopyOf(_)
            | Op::Choice(_)
            | Op::Repeat { .. }
            | Op::AnyOrder(_)
            | Op::AnyElement(_)
            | Op::AnyContent
            | Op::AnyAttributes
            | Op::AnyText(_)
            | Op::Message { .. }
            | Op::Fault(_) => {
                rhs.expressions(&mut |expr| outcome = outcome.and_then(|()| self.read(expr, context)));
            }
            _ => return None,
        }
        with_stack(|| rhs.parts(&mut |part| outcome = outcome.and_then(|()| self.rhs(part, context))));
        outcome
    }

    fn scope(&mut self, bindings: &[Binding], body: &Rhs, context: &[Nodes]) -> Option<()> {
        let outer = self.variables.len();
        for binding in bindings {
            let held = match &binding.source {
                Source::Select(expr) if !binding.is_default => self.expr(expr, context)?,
                _ => self.binding(binding, context).map(|()| smallvec![Nodes::Whole])?,
            };
            self.variables.push((binding.slot, held));
        }
        self.rhs(body, context).map(|()| self.variables.truncate(outer))
    }

    fn binding(&mut self, binding: &Binding, context: &[Nodes]) -> Option<()> {
        binding.expr().map_or(Some(()), |expr| self.read(expr, context))?;
        binding.content().map_or(Some(()), |content| self.rhs(content, context))
    }

    fn selection(&mut self, selection: &Selection, context: &[Nodes]) -> Option<Given> {
        let selected = self.expr(&selection.nodes, context)?;
        for key in &selection.sort {
            self.read(&key.value, &selected)?;
            let settings = [&key.data_type, &key.order, &key.case_order, &key.language, &key.collation];
            settings.into_iter().flatten().try_for_each(|setting| self.read(setting, context))?;
        }
        Some(selected)
    }

    fn call(&mut self, call: &Call, context: &[Nodes]) -> Option<()> {
        call.arguments.iter().try_for_each(|argument| self.binding(argument, context))?;
        let (state, selected) = match &call.callee {
            Callee::Here(state) => (*state, Given::from(context)),
            Callee::Each(state, selection) => (*state, self.selection(selection, context)?),
            _ => return None,
        };
        selected.into_iter().try_for_each(|nodes| self.apply(state, nodes))
    }

    /// Runs each template of the state that may be chosen for `nodes`.
    fn apply(&mut self, state: StateId, nodes: Nodes) -> Option<()> {
        let state = self.rules.state(state);
        if let Some(only) = state.only {
            return self.template(only, nodes);
        }
        let own_test = match nodes {
            Nodes::Elements(name) | Nodes::Top(name) => NodeTest::Named(NodeKind::Element, name),
            Nodes::Root => NodeTest::Kind(NodeKind::Root),
            Nodes::Whole | Nodes::Any => NodeTest::Any,
        };
        let may_match = |rule: &&Rule| match rule.pattern.outer_test() {
            test @ NodeTest::Named(..) if own_test != NodeTest::Any => test == own_test,
            _ => own_test.kind().is_none_or(|kind| rule.pattern.admits(kind)),
        };
        let is_sure = |rule: &&Rule| {
            let (pattern, test) = (&rule.pattern, rule.pattern.outer_test());
            let is_at_top = pattern.depth() == Some(1) && pattern.steps().all(|step| step.predicates.is_empty());
            (test == own_test || test == NodeTest::Kind(NodeKind::Element) && own_test.kind() == test.kind())
                && (pattern.is_decided_by_test() || is_at_top && matches!(nodes, Nodes::Top(_)))
                && may_match(rule)
        };
        // The rules stand best first.
        let rank = |rule: &Rule| (rule.precedence, rule.priority);
        let least = state.rules.iter().find(is_sure).filter(|_| own_test != NodeTest::Any).map(rank);
        for rule in state.rules.iter().filter(may_match).filter(|rule| least.is_none_or(|least| rank(rule) >= least)) {
            self.pattern(&rule.pattern)?;
            self.template(rule.template, nodes)?;
        }
        Some(())
    }

    fn template(&mut self, template: TemplateId, nodes: Nodes) -> Option<()> {
        match self.visited.insert((template, nodes)) {
            true if self.visited.len() > MAX_VISITS => None,
            true => {
                let callers = std::mem::take(&mut self.variables);
                self.rhs(&self.rules.template(template).body, &[nodes]).map(|()| self.variables = callers)
            }
            false => Some(()),
        }
    }
}
