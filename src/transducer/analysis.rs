//! What holds of a transducer as a whole, worked out once when it is compiled.

use std::collections::BTreeMap;
use std::sync::OnceLock;

use super::{Binding, Callee, Evaluation, Op, Rhs, Selection, Site, StateId, TextType, Transducer};
use crate::hashing::HashSet;
use crate::tree::{NodeKind, NodeTest, with_stack};
use crate::xpath::{Axis, Expr, Function, Slot, Type};

#[derive(Debug, Default)]
pub struct Summary {
    /// Somewhere the rules spell out a choice.
    pub chooses: bool,
    /// Calls may go through the table.
    pub tables: bool,
    /// An argument or variable that has no value makes its scope fail, used or not.
    pub strict: bool,
    /// Not `strict`, and some argument or variable may have no value: that fails whatever uses it.
    pub fails_lazily: bool,
    /// Under call by name: the most copies that are made of one parameter, if there is a bound.
    pub copying: Option<u32>,
    /// Some `v:text` needs the output's namespace bindings.
    pub reads_qualified_names: bool,
    /// The rules may write secondary documents.
    pub writes_documents: bool,
    /// The rules may give atomic values, which are parted by spaces where they are neighbours.
    pub gives_atomics: bool,
    subtleties: OnceLock<Subtleties>,
    /// The attribute instructions that nothing can replace, once that has been asked.
    last_words: OnceLock<HashSet<Site>>,
}

/// What the rules do that makes a value differ from the copy of it that the output shows.
#[derive(Clone, Copy, Debug, Default)]
pub struct Subtleties {
    /// `disable-output-escaping`.
    pub unescapes: bool,
    /// `name()`.
    pub reads_prefixes: bool,
    /// The namespace axis.
    pub reads_namespaces: bool,
    /// The base URI of a node that the rules may have made.
    pub reads_bases: bool,
}

/// The states that a right-hand side calls. `None` stands for any mode.
pub(super) fn callees(body: &Rhs) -> Vec<Option<StateId>> {
    let mut callees = Vec::new();
    body.for_each(&mut |inner| callees.extend(inner.call().map(|call| call.state())));
    callees.sort_unstable();
    callees.dedup();
    callees
}

fn has_options(body: &Rhs) -> bool {
    let mut found = false;
    body.for_each(&mut |inner| found |= matches!(inner.op, Op::Choice(_)));
    found
}

fn only_descends(body: &Rhs) -> bool {
    let is_step_down =
        |expr: &Expr| expr.as_step().is_some_and(|step| matches!(step.axis, Axis::Child | Axis::Attribute));
    let goes_down =
        |expr: &Expr| if let Expr::Union(all) = expr { all.iter().all(is_step_down) } else { is_step_down(expr) };
    let mut descends = true;
    body.for_each(&mut |inner| match (&inner.op, inner.call().map(|call| &call.callee)) {
        (Op::ForEach(selection, _), _) | (_, Some(Callee::Each(_, selection))) => {
            descends &= goes_down(&selection.nodes)
        }
        (Op::Groups(..) | Op::Analyze(..), _) => descends = false,
        (_, callee) => descends &= callee.is_none(),
    });
    descends
}

/// The mode that a body goes on in, if it is that of the identity template.
fn copied_in(body: &Rhs) -> Option<StateId> {
    let Op::Copy(parts, true) = &body.op else { return None };
    let Op::Call(call) = &parts[1].op else { return None };
    let Callee::Each(mode, Selection { nodes: Expr::Union(branches), sort }) = &call.callee else { return None };
    let has_all = |axis: Axis, tests: &[NodeTest]| {
        branches.iter().any(|branch| matches!(branch.as_step(), Some(step) if step.axis == axis && step.predicates.is_empty() && tests.contains(&step.test)))
    };
    let is_whole = has_all(Axis::Child, &[NodeTest::Any])
        && has_all(Axis::Attribute, &[NodeTest::Any, NodeTest::Kind(NodeKind::Attribute)]);
    (is_whole && branches.len() == 2 && parts[0].is_empty() && sort.is_empty() && call.arguments.is_empty())
        .then_some(*mode)
}

/// For each slot that `rhs` reads: whether that is just one `xsl:copy-of`, which runs at most once. Marks the variables
/// that are used so.
fn find_single_copies(rhs: &mut Rhs) -> BTreeMap<Slot, bool> {
    fn add(uses: &mut BTreeMap<Slot, bool>, more: impl IntoIterator<Item = (Slot, bool)>) {
        for (slot, is_single) in more {
            uses.entry(slot).and_modify(|is_single| *is_single = false).or_insert(is_single);
        }
    }
    let mut uses = BTreeMap::new();
    let is_copy = matches!(rhs.op, Op::CopyOf(Expr::Local(_)) | Op::Items(Expr::Local(_), _));
    rhs.expressions(&mut |expr| add(&mut uses, expr.slots().into_iter().map(|slot| (slot, is_copy))));
    let mut parts = Vec::new();
    rhs.parts_mut(&mut |part| parts.push(with_stack(|| find_single_copies(part))));
    let runs_once = !rhs.is_loop() && !matches!(rhs.op, Op::Call(_));
    // The scope comes last, after the contents that are bound for it.
    let last = if matches!(rhs.op, Op::Let(..) | Op::LetTuple(..)) { parts.pop() } else { None };
    let runs_once = runs_once && last.is_none();
    parts
        .into_iter()
        .for_each(|part| add(&mut uses, part.into_iter().map(|(slot, is_single)| (slot, is_single && runs_once))));
    add(&mut uses, last.into_iter().flatten());
    match &mut rhs.op {
        Op::Let(bindings, _) => {
            bindings.iter_mut().for_each(|binding| binding.is_copied_once = uses.remove(&binding.slot) == Some(true))
        }
        Op::LetTuple(_, first, _) => drop(uses.split_off(first)),
        _ => {}
    }
    uses
}

impl Transducer {
    /// The last step of either front end.
    pub fn analyse(&mut self) {
        self.states.iter_mut().for_each(super::State::index_rules);
        self.rewrite_sieves();
        self.find_facts();
        self.find_plain_elements();
        self.templates
            .iter_mut()
            .for_each(|template| template.copies_in = copied_in(&template.body).or(template.copies_in));
        // In the paper's notation every rule is an option, so one alone is no choice.
        let chooses = self.bodies().any(|body| body.facts.chooses || self.trees.is_none() && has_options(body));
        let is_qualified = |kind| kind == Some(TextType::QName);
        let mut reads_qualified_names = self.opaque.iter().any(|opaque| is_qualified(opaque.rule.kind));
        if chooses || self.trees.is_some() {
            self.find_recursion();
            self.templates.iter_mut().for_each(|template| drop(find_single_copies(&mut template.body)));
            for body in self.bodies() {
                body.for_each(&mut |inner| {
                    reads_qualified_names |= matches!(&inner.op, Op::AnyText(rule) if is_qualified(rule.kind))
                });
            }
        }
        let writes_documents = self.bodies().any(|body| body.facts.writes_documents);
        let mut gives_atomics = false;
        if self.is_3_0 {
            self.find_tail_calls(chooses);
            let may_be_atomic =
                |inner: &Rhs| matches!(&inner.op, Op::Items(expr, _) if expr.static_type() != Type::Nodes);
            self.bodies().for_each(|body| body.for_each(&mut |inner| gives_atomics |= may_be_atomic(inner)));
        }
        let by_value = self.evaluation == Evaluation::ByValue;
        let strict = by_value && (chooses || self.trees.is_some());
        if strict {
            self.ending = self.uses_of_failing_globals();
        }
        self.summary = Summary {
            chooses,
            tables: chooses || self.trees.is_some(),
            strict,
            fails_lazily: !strict && self.has_failing_binding(),
            copying: if by_value || !chooses { None } else { self.copying_bound() },
            reads_qualified_names,
            writes_documents,
            gives_atomics,
            ..Summary::default()
        };
    }

    /// An instruction that gives nothing, for each typed global whose content may have no value.
    fn uses_of_failing_globals(&self) -> Vec<Rhs> {
        let may_fail = |expr: &Expr| expr.any(|inner| self.facts_of_code(inner).may_fail);
        let failing = (0..).zip(&self.globals).filter(|(_, global)| global.binding.expr().is_some_and(may_fail));
        let use_of = |(index, global): (u32, &super::Global)| {
            let each = Op::ForEach(super::Selection { nodes: Expr::Global(index), sort: Vec::new() }, Box::default());
            let mut used = Rhs::new(each, global.binding.site);
            used.facts = super::Facts { chooses: true, may_fail: true, ..Default::default() };
            used
        };
        failing.map(use_of).collect()
    }

    pub fn subtleties(&self) -> Subtleties {
        *self.summary.subtleties.get_or_init(|| {
            let mut found = Subtleties::default();
            for body in self.bodies() {
                body.for_each(&mut |inner| found.unescapes |= matches!(inner.op, Op::Unescaped(_)));
            }
            self.for_each_expression(&mut |expr| match expr {
                Expr::Call(call) if matches!(call.function, Function::Evaluate(_) | Function::Map(_)) => {
                    (found.reads_prefixes, found.reads_namespaces) = (true, true)
                }
                // The functions of XPath 3.1 have many ways to look at prefixes and namespaces.
                Expr::Call(call) if let Function::Library(declaration) = call.function => {
                    found.reads_bases |= declaration.traits.reads_bases;
                    (found.reads_prefixes, found.reads_namespaces) = (true, true)
                }
                Expr::Call(call) => found.reads_prefixes |= call.function == Function::Name,
                Expr::Path(path) => {
                    found.reads_namespaces |= path.steps.iter().any(|step| step.axis == Axis::Namespace)
                }
                _ => {}
            });
            found
        })
    }

    /// Whether a later attribute may take the place of the one that the instruction at `site` gives.
    pub fn may_be_replaced(&self, site: Site) -> bool {
        !self.summary.last_words.get_or_init(|| self.last_words()).contains(&site)
    }

    fn has_failing_binding(&self) -> bool {
        let may_fail = |binding: &Binding| binding.content().is_some_and(|content| content.facts.may_fail);
        let mut found = self.globals.iter().any(|global| may_fail(&global.binding));
        for body in self.bodies().filter(|body| body.facts.may_fail) {
            body.for_each(&mut |inner| found |= inner.bindings().iter().any(may_fail));
        }
        found
    }

    /// Which states can be reached from these callees.
    pub(super) fn reached(&self, from: &[Option<StateId>], calls: &[Vec<Option<StateId>>]) -> Vec<bool> {
        let mut reached = vec![false; self.states.len()];
        let mut pending = from.to_vec();
        while let Some(callee) = pending.pop() {
            let modes = (0..self.states.len()).filter(|&state| !self.states[state].rules.is_empty());
            let states: Vec<usize> = callee.map_or_else(|| modes.collect(), |state| vec![state as usize]);
            for state in states {
                if !std::mem::replace(&mut reached[state], true) {
                    pending.extend(&calls[state]);
                }
            }
        }
        reached
    }

    /// What each state calls.
    pub(super) fn call_graph(&self) -> Vec<Vec<Option<StateId>>> {
        let of_state = |state: &super::State| {
            let mut all: Vec<_> =
                state.templates().flat_map(|template| callees(&self.template(template).body)).collect();
            all.sort_unstable();
            all.dedup();
            all
        };
        self.states.iter().map(of_state).collect()
    }

    fn find_recursion(&mut self) {
        let calls = self.call_graph();
        for state in 0..self.states.len() {
            let is_recursive = self.reached(&calls[state], &calls)[state];
            for template in self.states[state].templates() {
                let template = &mut self.templates[template as usize];
                template.makes_calls = !callees(&template.body).is_empty();
                template.only_descends = only_descends(&template.body);
                template.is_recursive |= is_recursive;
            }
        }
    }
}
