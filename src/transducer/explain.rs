//! `xvouch explain`: the class of a transducer, the theorem that applies, and what takes the rules outside it.

use std::fmt;

use serde::Serialize;

use super::print::{RulePrinter, symbol_text};
use super::{Evaluation, Site, State, Transducer};
use crate::read::Names;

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

impl Transducer {
    fn remark(&self, site: Site, text: String) -> Remark {
        Remark { file: self.place(site).0.name.clone(), line: self.line(site), text }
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
