//! Turns what the engine found into a diagnostic: where it is in each file, and what was expected and found there.

use super::in_memory::side_by_side;
use super::phrases::{Describer, Phrase, around};
use super::reading::Reading;
use super::session::{Finding, Session};
use crate::engine::{Expected, Failure, Position};
use crate::hashing::HashSet;
use crate::read::{Names, Reader};
use crate::transducer::Site;
use crate::tree::{Dag, DagId, Found, Located, Locator, Wanted};
use crate::xpath::Interrupt;
use crate::{Diagnostic, Kind, Location, Verdict};

/// The position of the first node in a document's list that is the first node of `wanted`.
fn position_in(dag: &Dag, document: DagId, wanted: DagId, is_ranked: bool) -> Option<u64> {
    let (goal, mut seen, mut pending) = (dag.node(wanted), HashSet::default(), vec![(document, 0)]);
    while let Some((list, position)) = pending.pop() {
        let node = dag.node(list);
        if list == wanted || is_ranked && (node.head, node.first) == (goal.head, goal.first) {
            return Some(position);
        }
        if list.is_node() && seen.insert(list) {
            pending.extend([
                (node.next, position + u64::from(node.events - dag.node(node.next).events)),
                (node.first, position + 1),
            ]);
        }
    }
    None
}

fn locate(
    reading: &Reading<'_>,
    reader: &mut Reader,
    wanted: Wanted,
    offset: usize,
    names: &Names,
) -> (Located, Location) {
    let mut locator = Locator::new(wanted, names);
    let _ = reading.read(reader, &mut locator);
    let located = locator.finish();
    let skipped = if let Found::Text(text) = &located.found {
        text.get(..offset).map_or(0, |before| before.chars().count())
    } else {
        0
    };
    let unplaced = || Location {
        file: reading.source.name().into(),
        path: located.path.clone(),
        line: 1,
        column: 1,
        ..Location::default()
    };
    let location = reading.location(located.path.clone(), located.at, skipped).unwrap_or_else(unplaced);
    (located, location)
}

impl Session<'_> {
    fn rule_at(&self, stage: usize, site: Option<Site>) -> Option<Location> {
        let (stage, site) = (&self.rules.stages[stage], site?);
        if let Some(warning) = stage.warnings.iter().find(|warning| warning.site == site) {
            return warning.fault.rule.clone();
        }
        let (file, offset) = stage.place(site);
        Some(crate::rules::location(file, offset))
    }

    pub(super) fn verdict(&mut self, finding: Finding, input: &Reading<'_>, output: Option<&Reading<'_>>) -> Verdict {
        let at = |session: &Self, kind, message: String, stage, site| {
            Box::new(Diagnostic { rule: session.rule_at(stage, site), ..*Diagnostic::new(kind, message) })
        };
        match finding {
            Finding::Member(_) => Verdict::Accepted,
            Finding::Unread(verdict) => verdict,
            Finding::NotMember(stage, Some(failure)) if let Some(output) = output => {
                self.rejection_in_any_output(stage, *failure, input, output)
            }
            Finding::NotMember(stage, _) => {
                self.verdict(Finding::NoOutput(stage, None, "no choice in them gives anything".into()), input, output)
            }
            Finding::NoOutput(stage, site, why) => {
                let site = site.or(Some(self.rules.stages[stage].start.site));
                let mut diagnostic =
                    at(self, Kind::NoOutput, format!("the rules give this input no output: {why}"), stage, site);
                if let Some(output) = output {
                    diagnostic.output = Some(
                        locate(
                            output,
                            &mut self.workspace.readers[1],
                            Wanted::Event(0, None),
                            0,
                            &self.workspace.names,
                        )
                        .1,
                    );
                    (diagnostic.expected, diagnostic.found) = (vec!["no output".into()], Some("an output".into()));
                }
                Verdict::Rejected(diagnostic)
            }
            Finding::Unknown(stage, site, why) => {
                Verdict::Undecided(at(self, Kind::UnknownValue, why, stage, Some(site)))
            }
            Finding::Stopped(stage, stop, costliest) => match *stop {
                Interrupt::Fault(message, site) => Verdict::Error(at(
                    self,
                    Kind::FaultyRules,
                    message.to_string(),
                    stage,
                    site.or(Some(self.rules.stages[stage].start.site)),
                )),
                Interrupt::Unreadable(message, site) => {
                    Verdict::Error(at(self, Kind::Unreadable, message, stage, site))
                }
                Interrupt::Limit(message, site) => {
                    Verdict::Error(at(self, Kind::Limit, message, stage, site.or(costliest)))
                }
                Interrupt::Unknowable(message, site) => {
                    Verdict::Undecided(at(self, Kind::UnknownValue, message, stage, site))
                }
                Interrupt::Budget => {
                    let site = costliest.or(Some(self.rules.stages[stage].start.site));
                    let mut diagnostic = at(
                        self,
                        Kind::Budget,
                        "the work budget ran out, and this rule spent most of the steps".into(),
                        stage,
                        site,
                    );
                    diagnostic.help = Some(
                        "--max-steps raises the budget; `xvouch explain` says what makes these rules costly".into(),
                    );
                    Verdict::Undecided(diagnostic)
                }
                _ => Verdict::Undecided(at(
                    self,
                    Kind::UnknownValue,
                    "the answer depends on a chosen value that could not be settled".into(),
                    stage,
                    costliest,
                )),
            },
        }
    }

    fn input_position(&self, stage: usize, failure: &Failure) -> Option<Wanted> {
        match (failure.node.as_list(), &self.input_list) {
            _ if stage > 0 => None,
            (Some(list), Some((dag, document))) => {
                let is_ranked = self.rules.stages[0].trees == Some(crate::transducer::Trees::Ranked);
                position_in(dag, *document, list, is_ranked).map(|event| Wanted::Event(event, None))
            }
            _ => failure.input_index.map(Wanted::Node),
        }
    }

    fn rejection_in_any_output(
        &mut self,
        stage: usize,
        mut failure: Failure,
        input: &Reading<'_>,
        principal: &Reading<'_>,
    ) -> Verdict {
        let (names, outputs, number);
        (names, outputs, (number, failure.at)) =
            (self.workspace.names.clone(), std::mem::take(&mut self.outputs), failure.at.split());
        let mut reading = |number| {
            outputs
                .reading(number, self.rules, self.options, &names, &mut self.workspace.readers[1])
                .filter(|_| number > 0 || outputs.awaits_principal())
        };
        let (own, chosen_in) =
            (reading(number), failure.clash.as_ref().and_then(|clash| reading(clash.chosen.split().0)));
        let verdict = match own.as_ref().and_then(|secondary| self.fault_of(secondary)) {
            Some(mut why) => {
                why.rule = self.rule_at(stage, Some(failure.site));
                Verdict::Rejected(why)
            }
            None => {
                let readings = [own.as_ref().unwrap_or(principal), chosen_in.as_ref().unwrap_or(principal)];
                Verdict::Rejected(self.rejection(stage, &failure, input, readings))
            }
        };
        drop((own, chosen_in));
        self.outputs = outputs;
        verdict
    }

    /// Why a secondary output could not be compared at all.
    fn fault_of(&mut self, secondary: &Reading<'_>) -> Option<Box<Diagnostic>> {
        let name = secondary.source.name();
        if secondary.source.path().is_some_and(|path| !path.is_file()) {
            let mut why =
                Diagnostic::new(Kind::MissingNode, format!("the rules write the document {name}, which is missing"));
            (why.expected, why.found) = (vec![format!("the document {name}")], Some("no such file".into()));
            why.output =
                Some(Location { file: name.into(), path: "/".into(), line: 1, column: 1, ..Location::default() });
            return Some(why);
        }
        let read = Session::read_tree(secondary, &mut self.workspace.readers[1], None);
        secondary.verdict(read.err()?).diagnostic().cloned().map(Box::new)
    }

    /// The failure is in `output`, and a value that clashes with it was chosen in `chosen_in`.
    fn rejection(
        &mut self,
        stage: usize,
        failure: &Failure,
        input: &Reading<'_>,
        [output, chosen_in]: [&Reading<'_>; 2],
    ) -> Box<Diagnostic> {
        let (names, wanted_input) = (self.workspace.names.clone(), self.input_position(stage, failure));
        let [first, second] = &mut self.workspace.readers;
        let mut in_output = |output: &Reading<'_>, at: Position| {
            locate(output, second, Wanted::Event(at.event, at.attribute), at.offset as usize, &names)
        };
        let is_far = self.options.threads && failure.at.event > 100_000;
        let (input_place, (located, place)) = side_by_side(
            is_far,
            || wanted_input.map(|wanted| locate(input, first, wanted, 0, &names).1),
            || in_output(output, failure.at),
        );
        let chosen = failure.clash.as_ref().map(|clash| in_output(chosen_in, clash.chosen.split().1).1);
        let describer = Describer { names: &names, found: &located.found, at: failure.at };
        let is_in_value = failure.is_in_value || matches!(located.found, Found::Text(_));
        let mut expected: Vec<Phrase> =
            failure.expected.iter().map(|expected| describer.expected(expected, is_in_value)).collect();
        expected.dedup_by(|a, b| a.plain == b.plain);
        let found = describer.found(failure, is_in_value);
        let (kind, message) = match (&failure.expected[0], &failure.clash, &chosen) {
            (Expected::Nothing(why), ..) => (Kind::NoOutput, format!("the rules give this input no output: {why}")),
            (Expected::Instead { expected, found, what }, ..) => {
                (Kind::WrongNode, format!("wrong {what}: expected {expected}, found {found}"))
            }
            (Expected::Id(true), _, Some(chosen)) => (
                Kind::Clash,
                format!(
                    "{} at line {} is the generated id of another node, as chosen at line {}",
                    found.spoken, place.line, chosen.line
                ),
            ),
            (_, Some(clash), Some(chosen)) => {
                let value = clash.text.as_ref().map_or(String::new(), |text| format!(" as {:?}", around(text, 0)));
                (
                    Kind::Clash,
                    format!(
                        "a value differs between its uses: chosen{value} at line {}, found {} at line {}",
                        chosen.line, found.spoken, place.line
                    ),
                )
            }
            _ => {
                let (kind, title) = describer.kind(failure, is_in_value);
                (
                    kind,
                    format!(
                        "{title}: expected {}, found {}",
                        expected.iter().map(|one| one.spoken.as_str()).collect::<Vec<_>>().join(" or "),
                        found.spoken
                    ),
                )
            }
        };
        self.suspects = super::hints::suspects(failure, &located.found);
        let (expected, rule) =
            (expected.into_iter().map(|one| one.plain).collect(), self.rule_at(stage, Some(failure.site)));
        Box::new(Diagnostic {
            expected,
            found: Some(found.plain),
            output: Some(place),
            input: input_place,
            rule,
            chosen,
            ..*Diagnostic::new(kind, message)
        })
    }
}
