//! `xvouch explain`: the class of a transducer, the theorem that applies, and what takes the rules outside it.

use std::fmt;

use ahash::AHashSet;
use serde::Serialize;

use super::print::{RulePrinter, symbol_text};
use super::{Callee, Condition, Evaluation, Op, Rhs, Site, Source, State, Symbol, Transducer, Trees, is_unknown};
use crate::read::Names;
use crate::xpath::{Axis, Expr, Start};

/// A line of a rule file, and what there is to say of it.
#[derive(Debug, Serialize)]
struct Remark {
    file: String,
    line: u64,
    text: String,
}

#[derive(Debug, Serialize)]
struct StateRules {
    name: String,
    rules: Vec<Remark>,
}

#[derive(Debug, Serialize)]
struct Stage {
    file: String,
    notation: &'static str,
    evaluation: &'static str,
    deterministic: bool,
    total: bool,
    linear: bool,
    finite_copying: bool,
    copying_bound: Option<u32>,
    rank: usize,
    dimension: usize,
    theorem: &'static str,
    cost: String,
    outside_guarantee: Vec<Remark>,
    unreachable_states: Vec<String>,
    streams: bool,
    prevents_streaming: Option<Remark>,
    states: Vec<StateRules>,
}

/// The first stage's fields stand at the top, so that one rule file reads the same in a pipeline and by itself.
#[derive(Debug, Serialize)]
pub struct Explanation {
    #[serde(flatten)]
    first: Stage,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    then: Vec<Stage>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pipeline: Option<&'static str>,
}

impl Explanation {
    /// There is at least one stage.
    pub fn new(stages: &[Transducer], names: &Names) -> Explanation {
        let mut all: Vec<Stage> = stages.iter().map(|rules| rules.stage(names)).collect();
        let pipeline = (all.len() > 1).then(|| match all.iter().position(|stage| !stage.deterministic) {
            None => "Theorem 8: a chain of deterministic transducers is decided in linear time",
            Some(last) if last + 1 == all.len() => {
                "the earlier stages are deterministic, so the last stage's bound holds on their result"
            }
            Some(_) => {
                "Theorem 2, Corollary 3: choice before the last stage is NP-complete, and is searched within the budget"
            }
        });
        if all.len() > 1 {
            let remark = stages[0].remark(stages[0].start.site, "a pipeline is checked on whole documents".into());
            all.iter_mut().for_each(|stage| stage.streams = false);
            all[0].prevents_streaming.get_or_insert(remark);
        }
        Explanation { first: all.remove(0), then: all, pipeline }
    }
}

fn excludes(one: &Condition, other: &Condition) -> bool {
    match (*one, *other) {
        (Condition::In { child, state, wanted }, _) => *other == Condition::In { child, state, wanted: !wanted },
        (Condition::Equal { left, right, wanted }, _) => [(left, right), (right, left)]
            .iter()
            .any(|&(left, right)| *other == Condition::Equal { left, right, wanted: !wanted }),
    }
}

/// The look-ahead of each option of a rule in the paper's notation.
fn guards(body: &Rhs) -> Vec<&[Condition]> {
    let Op::Choice(options) = &body.op else { return vec![&[]] };
    options
        .iter()
        .map(|option| if let Op::Guard(conditions, _) = &option.op { conditions.as_slice() } else { &[] })
        .collect()
}

/// Whether one of the guards holds, however their conditions come out.
fn covers(guards: Vec<Vec<Condition>>) -> bool {
    let Some(&first) =
        guards.first().and_then(|guard| guard.first()).filter(|_| guards.iter().all(|guard| !guard.is_empty()))
    else {
        return !guards.is_empty();
    };
    [true, false].into_iter().all(|holds| {
        let is_about = |own: &Condition| *own == first || excludes(own, &first);
        let left = guards.iter().filter(|guard| guard.iter().all(|own| !is_about(own) || (*own == first) == holds));
        covers(left.map(|guard| guard.iter().copied().filter(|own| !is_about(own)).collect()).collect())
    })
}

/// Whether a selection goes down the tree or along it, so that recursion through it must end.
fn goes_forward(expr: &Expr) -> bool {
    match expr {
        Expr::Path(path) => {
            let is_forward = |axis| {
                matches!(
                    axis,
                    Axis::Child | Axis::Attribute | Axis::Descendant | Axis::FollowingSibling | Axis::Following
                )
            };
            matches!(path.start, Start::Context)
                && path.steps.iter().any(|step| is_forward(step.axis))
                && path
                    .steps
                    .iter()
                    .all(|step| is_forward(step.axis) || matches!(step.axis, Axis::Itself | Axis::DescendantOrSelf))
        }
        Expr::Filter(inner, _) => goes_forward(inner),
        Expr::Union(branches) => branches.iter().all(goes_forward),
        _ => false,
    }
}

impl Transducer {
    fn remark(&self, site: Site, text: String) -> Remark {
        Remark { file: self.place(site).0.name.clone(), line: self.line(site), text }
    }

    fn is_deterministic(&self) -> bool {
        let is_exclusive = |body: &Rhs| {
            let guards = guards(body);
            let are_apart =
                |one: &[Condition], other: &[Condition]| one.iter().any(|a| other.iter().any(|b| excludes(a, b)));
            (0..guards.len()).all(|index| guards[..index].iter().all(|other| are_apart(guards[index], other)))
        };
        let mut bodies = self.bodies();
        if self.trees.is_some() {
            bodies.all(is_exclusive)
        } else {
            !self.summary.chooses && !bodies.any(|body| body.facts.reads_unknown)
        }
    }

    fn is_total(&self) -> bool {
        let Some(trees) = self.trees else { return !self.start.facts.may_fail };
        let mut symbols: AHashSet<Symbol> =
            self.states.iter().flat_map(|state| state.symbols.keys().copied()).collect();
        symbols.extend([Symbol::End, Symbol::Other].into_iter().filter(|_| trees == Trees::Binary));
        let has_rule = |state: &State, symbol| {
            state
                .template_for(symbol)
                .is_some_and(|own| covers(guards(&self.template(own).body).into_iter().map(<[_]>::to_vec).collect()))
        };
        self.states.iter().all(|state| symbols.iter().all(|&symbol| has_rule(state, symbol)))
    }

    /// No right-hand side goes through the same part of the input twice.
    fn is_linear(&self) -> bool {
        let is_linear = |body: &Rhs| {
            let (mut children, mut loops) = (Vec::new(), 0);
            body.for_each(&mut |inner| match inner.call().map(|call| &call.callee) {
                Some(Callee::Child(_, index)) => children.push(*index),
                Some(_) => loops += 1,
                None => loops += usize::from(matches!(inner.op, Op::ForEach(..))),
            });
            loops <= 1 && children.iter().collect::<AHashSet<_>>().len() == children.len()
        };
        self.templates.iter().all(|template| match &template.body.op {
            Op::Choice(options) if self.trees.is_some() => options.iter().all(is_linear),
            _ => is_linear(&template.body),
        })
    }

    fn departures(&self) -> Vec<(Site, &'static str)> {
        let calls = self.call_graph();
        let mut found = Vec::new();
        for (id, state) in self.states.iter().enumerate().filter(|_| self.trees.is_none()) {
            let mut returns = ahash::AHashMap::new();
            let mut comes_back = |callee| *returns.entry(callee).or_insert_with(|| self.reached(&[callee], &calls)[id]);
            for template in state.templates().map(|template| self.template(template)) {
                template.body.for_each(&mut |inner| {
                    let Some(call) = inner.call().filter(|call| call.state().is_some()) else { return };
                    let is_computed = match &call.callee {
                        Callee::Each(_, selection) => !goes_forward(&selection.nodes),
                        _ => state.only.is_some(),
                    };
                    if is_computed && comes_back(call.state()) {
                        found.push((inner.site, "recursion that XPath steers, and that need not go down the input"));
                    }
                });
            }
        }
        let is_chosen_global =
            |index: u32| self.globals[index as usize].binding.content().is_some_and(|body| body.facts.chooses);
        for body in self.bodies().filter(|_| self.trees.is_none()) {
            chosen_departures(body, &mut Vec::new(), &is_chosen_global, &mut found);
        }
        found.sort_unstable();
        found.dedup();
        found
    }

    fn theorem(
        &self,
        is_deterministic: bool,
        copying: Option<u32>,
        rank: usize,
        dimension: usize,
    ) -> (&'static str, String) {
        let bound = |exponent: usize| format!("polynomial: O(|s| * |t|^{exponent} * |M|) at worst");
        let mut has_lookahead = false;
        self.bodies().for_each(|body| body.for_each(&mut |inner| has_lookahead |= matches!(inner.op, Op::Guard(..))));
        match (self.evaluation, copying) {
            _ if is_deterministic => ("Theorem 8 (deterministic)", "linear: O(|s| + |t|)".into()),
            (Evaluation::ByName, Some(copies)) => {
                ("Theorem 5 (call by name, finite copying)", bound(copies.max(1) as usize * (2 * rank + 2)))
            }
            (Evaluation::ByName, None) => (
                "Lemma 1, Theorem 2 (call by name)",
                "NP-complete: exponential at worst, within the step budget".into(),
            ),
            _ if dimension > 1 => ("Theorem 7 (multi-return)", bound(2 * rank + 2 * dimension)),
            _ if has_lookahead => ("Theorem 6 (call by value, with look-ahead)", bound(2 * rank + 2)),
            _ => ("Theorem 4 (call by value)", bound(2 * rank + 2)),
        }
    }

    fn stage(&self, names: &Names) -> Stage {
        let (deterministic, copying) = (self.is_deterministic(), self.copying_bound());
        let rank = self.templates.iter().map(|template| template.parameters.len()).max().unwrap_or(0);
        let dimension = self.states.iter().map(|state| state.dimension).max().unwrap_or(0).max(1);
        let (theorem, cost) = self.theorem(deterministic, copying, rank, dimension);
        let roots: Vec<_> = self
            .globals
            .iter()
            .filter_map(|global| global.binding.content())
            .chain([&self.start])
            .flat_map(super::analysis::callees)
            .collect();
        let reached = self.reached(&roots, &self.call_graph());
        let is_used = |index: usize, state: &State| {
            reached[index]
                || state.only.is_some_and(|only| {
                    self.states
                        .iter()
                        .zip(&reached)
                        .any(|(mode, &is_reached)| is_reached && mode.rules.iter().any(|rule| rule.template == only))
                })
        };
        let rules_of = |state: &State| {
            let rules =
                RulePrinter::rules_of(self, names, state).into_iter().filter(|(id, _)| !self.template(*id).is_built_in);
            StateRules {
                name: state.name.clone(),
                rules: rules.map(|(id, text)| self.remark(self.template(id).site, text)).collect(),
            }
        };
        let mut states: Vec<StateRules> = self.states.iter().map(rules_of).collect();
        let transitions = self.lookahead.transitions.iter().map(|transition| {
            let head = format!(
                "lookahead {} <- {}",
                self.lookahead.states[transition.target as usize],
                symbol_text(transition.symbol, names)
            );
            self.remark(transition.site, RulePrinter::with_conditions(self, names, head, &transition.conditions))
        });
        states.extend(
            Some(StateRules { name: "lookahead".into(), rules: transitions.collect() })
                .filter(|own| !own.rules.is_empty()),
        );
        let prevents_streaming = self.stream_obstacle().map(|(site, why)| self.remark(site, why));
        Stage {
            file: self.files[0].name.clone(),
            notation: if self.trees.is_some() { "mtt" } else { "xslt" },
            evaluation: if self.evaluation == Evaluation::ByValue { "by-value" } else { "by-name" },
            deterministic,
            total: self.is_total(),
            linear: self.is_linear(),
            finite_copying: copying.is_some(),
            copying_bound: copying,
            rank,
            dimension,
            theorem,
            cost,
            outside_guarantee: self.departures().into_iter().map(|(site, why)| self.remark(site, why.into())).collect(),
            unreachable_states: self
                .states
                .iter()
                .enumerate()
                .filter(|&(index, state)| !is_used(index, state))
                .map(|(_, state)| state.name.clone())
                .collect(),
            streams: prevents_streaming.is_none(),
            prevents_streaming,
            states,
        }
    }
}

/// Finds where chosen values are looked into, or tie the items of a group together. `chosen` are the slots that hold one.
fn chosen_departures(
    rhs: &Rhs,
    chosen: &mut Vec<u32>,
    is_chosen_global: &dyn Fn(u32) -> bool,
    found: &mut Vec<(Site, &'static str)>,
) {
    let reads_chosen = |expr: &Expr, chosen: &[u32]| {
        let mut reads = false;
        expr.for_each(&mut |inner| {
            reads |= is_unknown(inner)
                || matches!(inner, Expr::Local(slot) if chosen.contains(slot))
                || matches!(inner, Expr::Global(index) if is_chosen_global(*index))
        });
        reads
    };
    fn only_passes(expr: &Expr) -> bool {
        match expr {
            Expr::Call(call)
                if matches!(call.function, crate::xpath::Function::Concat | crate::xpath::Function::String) =>
            {
                call.arguments.iter().all(only_passes)
            }
            _ => {
                is_unknown(expr) || matches!(expr, Expr::Local(_) | Expr::Global(_) | Expr::Literal(_) | Expr::Path(_))
            }
        }
    }
    rhs.expressions(&mut |expr| {
        if reads_chosen(expr, chosen) && (!only_passes(expr) || matches!(rhs.op, Op::If(..))) {
            found.push((rhs.site, "XPath computes on a chosen value, so each of its values is tried"));
        }
    });
    let scope = chosen.len();
    match &rhs.op {
        Op::AnyOrder(body) => body.for_each(&mut |inner| {
            let mut shares = false;
            inner.expressions(&mut |expr| {
                shares |= reads_chosen(expr, chosen) && !is_unknown(expr)
                    || expr.calls_in_focus(crate::xpath::Function::GenerateId)
            });
            found.extend(shares.then_some((rhs.site, "the items of this v:any-order share chosen values")));
        }),
        Op::Let(bindings, _) => {
            for binding in bindings {
                let is_chosen = match &binding.source {
                    Source::Content(body) => {
                        body.facts.chooses || binding.captured.iter().any(|slot| chosen.contains(slot))
                    }
                    Source::Select(expr) | Source::Text(expr) => reads_chosen(expr, chosen),
                };
                chosen.extend(is_chosen.then_some(binding.slot));
            }
        }
        _ => {}
    }
    if let Op::AnyOrder(body) = &rhs.op
        && has_wide_choice(body)
    {
        found.push((
            rhs.site,
            "this v:any-order holds text, or a choice of several nodes at once, so orders are searched",
        ));
    }
    crate::tree::with_stack(|| rhs.parts(&mut |part| chosen_departures(part, chosen, is_chosen_global, found)));
    chosen.truncate(scope);
}

fn has_wide_choice(rhs: &Rhs) -> bool {
    match &rhs.op {
        Op::Text(_) | Op::ValueOf(_) | Op::AnyText(_) => true,
        Op::Choice(options) => options
            .iter()
            .any(|option| matches!(&option.op, Op::Sequence(items) if items.len() > 1) || has_wide_choice(option)),
        Op::Repeat { body, .. } => matches!(&body.op, Op::Sequence(items) if items.len() > 1) || has_wide_choice(body),
        Op::Sequence(items) => items.iter().any(has_wide_choice),
        Op::ForEach(_, body) | Op::Let(_, body) => has_wide_choice(body),
        _ => false,
    }
}

impl fmt::Display for Remark {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}: {}", self.file, self.line, self.text)
    }
}

impl fmt::Display for Stage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let word = |holds: bool| if holds { "yes" } else { "no" };
        writeln!(f, "{}", self.file)?;
        writeln!(
            f,
            "  evaluation:     {}",
            if self.evaluation == "by-value" { "by value (IO)" } else { "by name (OI)" }
        )?;
        writeln!(
            f,
            "  deterministic:  {}\n  total:          {}\n  linear:         {}",
            word(self.deterministic),
            word(self.total),
            word(self.linear)
        )?;
        writeln!(
            f,
            "  finite copying: {}",
            self.copying_bound.map_or("no".into(), |bound| format!("yes, with bound {bound}"))
        )?;
        writeln!(f, "  largest rank:   {}\n  dimension:      {}", self.rank, self.dimension)?;
        writeln!(f, "  theorem:        {}\n  cost:           {}", self.theorem, self.cost)?;
        match &self.prevents_streaming {
            Some(remark) => writeln!(f, "  streams:        no; {remark}")?,
            None => writeln!(f, "  streams:        {}", if self.streams { "yes, record by record" } else { "no" })?,
        }
        if !self.unreachable_states.is_empty() {
            writeln!(f, "  unreachable:    {}", self.unreachable_states.join(", "))?;
        }
        if !self.outside_guarantee.is_empty() {
            writeln!(f, "\noutside that guarantee, and held by the step budget:")?;
            self.outside_guarantee.iter().try_for_each(|remark| writeln!(f, "  {remark}"))?;
        }
        writeln!(f, "\nrules:")?;
        self.states
            .iter()
            .flat_map(|state| &state.rules)
            .try_for_each(|rule| writeln!(f, "  {}    // {}:{}", rule.text, rule.file, rule.line))
    }
}

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.first)?;
        self.then.iter().try_for_each(|stage| write!(f, "\nthen {stage}"))?;
        self.pipeline.iter().try_for_each(|pipeline| writeln!(f, "\npipeline: {pipeline}"))
    }
}
