//! `xvouch run`: one allowed output, or each of them.

use std::ops::ControlFlow;

use indexmap::IndexSet;

use super::pipeline::Run;
use super::reading::Reading;
use super::session::{Finding, Session, Whole, plain_setup};
use crate::atomic::clock::present_time;
use crate::engine::{Carried, Setup, Tally, Time};
use crate::hashing::Keyed;
use crate::output::{Style, serialize};
use crate::tree::{Dag, Scopes};
use crate::xpath::Interrupt;
use crate::{Diagnostic, Kind, Outcome, Verdict};

/// Each distinct output, in the order in which they came.
type Printed = IndexSet<Vec<u8>, Keyed>;

impl Session<'_> {
    pub(super) fn run(mut self, all: bool) -> (Vec<Vec<u8>>, Outcome) {
        let mut outputs = Printed::default();
        let verdict = self.faulty_parameter().unwrap_or_else(|| self.print_into(&mut outputs, all));
        let outputs = if verdict.is_accepted() { outputs.into_iter().collect() } else { Vec::new() };
        (
            outputs,
            Outcome { messages: self.said.messages, stats: self.stats, unwritten: self.said.files, ..verdict.into() },
        )
    }

    fn print_into(&mut self, outputs: &mut Printed, all: bool) -> Verdict {
        let names = self.workspace.names.clone();
        let input = Reading::of_input(self.rules, self.input, self.options, &names);
        let reader = &mut self.workspace.readers[0];
        let read = match self.rules.stages[0].trees {
            Some(_) => Session::read_list(&input, reader, Dag::default(), Scopes::Typed)
                .map(|(dag, list, nodes)| (dag, Whole::List(list), nodes)),
            None => Session::read_tree(&input, reader, None)
                .map(|tree| (Dag::default(), tree.size().into(), tree))
                .map(|(dag, nodes, tree)| (dag, Whole::Tree(tree.into()), nodes)),
        };
        let (mut dag, source, nodes) = match read {
            Ok(read) => read,
            Err(error) => return input.verdict(error),
        };
        self.stats.input_nodes = nodes;
        let (mut setup, now) = (plain_setup(&names, self.options), present_time().to_string());
        if !all && setup.time == Time::Unknown && self.rules.stages.iter().any(|stage| stage.output.is_later_version) {
            setup.time = Time::Given(&now);
        }
        let printed = self.as_each_processor(setup, |session, setup| {
            outputs.clear();
            Some(session.print_as(&source, &mut dag, setup, outputs, all))
        });
        match printed {
            Some(Finding::Member(_) | Finding::Unknown(..))
                if all && self.said.clues.reads_time() && self.options.clock.is_none() =>
            {
                let message =
                    "the rules read the time of the run, so they allow endlessly many outputs; --clock gives it";
                Verdict::Error(Diagnostic::new(Kind::Limit, message))
            }
            Some(Finding::Member(_)) => Verdict::Accepted,
            Some(Finding::Unknown(..)) if all => {
                let message = "the rules allow endlessly many outputs, which --all cannot list: they hold a wildcard, open text or an unbounded v:repeat";
                Verdict::Error(Diagnostic::new(Kind::Limit, message))
            }
            other => self.verdict(other.unwrap_or(Finding::NotMember(0, None)), &input, None),
        }
    }

    /// Prints as one processor would.
    fn print_as(
        &mut self,
        source: &Whole,
        dag: &mut Dag,
        setup: Setup<'_>,
        outputs: &mut Printed,
        all: bool,
    ) -> Finding {
        let (names, end) = (setup.names, self.rules.stages.len());
        let tally = Tally { steps: setup.budget(self.stats.input_nodes), entries: 0, site: None };
        let mut run = Run { dag, setup, tally, end, output: None, takes_first: !all, finding: None };
        let style = match (self.input.is_term(), all) {
            (true, _) => Style::Term,
            (false, true) => Style::Line,
            (false, false) => Style::Document,
        };
        let mut bytes = 0;
        let _ = self.hand_on(0, source, &mut run, &Carried::default(), &mut |session, document, run, _| {
            let Whole::Tree(tree) = document else { return ControlFlow::Continue(()) };
            let written = serialize(
                tree,
                session.said.principal.as_deref().unwrap_or(&session.rules.last_stage().output),
                style,
                names,
            )
            .or_else(Interrupt::fault)
            .and_then(|text| {
                bytes += text.len() + 64;
                if bytes > run.setup.options.max_value_bytes { run.too_large() } else { Ok(outputs.insert(text)) }
            });
            match written {
                Ok(_) if all => ControlFlow::Continue(()),
                Ok(_) => run.note(Finding::Member(Vec::new())),
                Err(stop) => run.note(Finding::Stopped(end - 1, stop, None)),
            }
        });
        match run.finding {
            Some(Finding::NoOutput(..)) | None if !outputs.is_empty() => Finding::Member(Vec::new()),
            other => other.unwrap_or(Finding::NotMember(end - 1, None)),
        }
    }
}
