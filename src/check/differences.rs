//! The differences of a rejected pair after its first. They come from a second run, which decides nothing.

use super::reading::Reading;
use super::session::{Finding, Said, Session};
use crate::engine::{Difference, Expected, Failure, Misplaced, Setup};
use crate::{Diagnostic, Options, Verdict};

/// The index of the difference that `first` has reported already, perhaps by a symptom further on.
fn reported(differences: &[Difference], first: &Failure) -> Option<usize> {
    let at = |failure: &Failure| (failure.at.event, failure.at.attribute);
    let same = differences.iter().position(|difference| at(&difference.failure) == at(first));
    same.or(differences.iter().rposition(|difference| difference.noticed <= first.at.event))
}

impl Session<'_> {
    /// Whether the verdict came cheaply enough for more runs that only add to its report.
    pub(super) fn affords_advice(&self) -> bool {
        self.stats.steps < 5_000_000 + 1000 * (self.stats.input_nodes + self.stats.output_nodes)
    }

    /// For a run after a rejection that only adds to its report. It must not take much longer than the verdict did.
    pub(super) fn options_for_advice(&self) -> Options {
        let steps = 500_000 + 8 * self.stats.steps + 1000 * (self.stats.input_nodes + self.stats.output_nodes);
        let max_steps = Some(steps.min(self.options.max_steps.unwrap_or(steps)));
        Options { max_steps, differences: None, ..self.options.clone() }
    }

    /// Whether the rules give one list of nodes that the output can be held against from end to end.
    fn can_mend(&self, output: &Reading<'_>) -> bool {
        let earlier = &self.rules.stages[..self.rules.stages.len() - 1];
        self.rules.last_stage().trees.is_none()
            && !earlier.iter().any(|stage| stage.summary.chooses)
            && (!output.form.is_plain_text() || self.rules.writes_documents())
    }

    /// `setup` is that of the run that found `first`.
    pub(super) fn further_differences(
        &mut self,
        (stage, first): (usize, &Failure),
        input: &Reading<'_>,
        output: &Reading<'_>,
        setup: Setup<'_>,
    ) -> Vec<Diagnostic> {
        let wanted = self.options.differences.unwrap_or(1);
        if wanted <= 1 || !self.affords_advice() || !self.can_mend(output) {
            return Vec::new();
        }
        let options = &self.options_for_advice();
        let (said, stats) = (std::mem::take(&mut self.said), std::mem::take(&mut self.stats));
        let suspects = std::mem::take(&mut self.suspects);
        let profile = said.profile.unwrap_or(setup.profile);
        let setup = Setup {
            options,
            profile,
            form: output.form.written_by(profile).without_blanks(),
            differences: wanted,
            ..setup
        };
        // A large pair that has streamed stays within its memory, even if that ends the search early.
        if stats.streamed && !stats.is_small() {
            self.stream(input, output, setup);
        } else {
            self.whole(input, output, setup);
        }
        let mut differences = std::mem::take(&mut self.said.differences);
        let is_move = |expected: &Expected| matches!(expected, Expected::Misplaced(Misplaced::Moved));
        let is_one_change = matches!(&differences[..], [only] if !only.failure.expected.iter().any(is_move));
        reported(&differences, first).map(|index| differences.remove(index));
        let mut further = Vec::new();
        for Difference { failure, .. } in differences.into_iter().take(wanted - 1) {
            let finding = Finding::NotMember(stage, Some(Box::new(failure)));
            if let Verdict::Rejected(why) = self.verdict(finding, input, Some(output)) {
                further.push(*why);
            }
        }
        (self.said, self.stats, self.suspects) = (Said { is_one_change, ..said }, stats, suspects);
        further
    }
}
