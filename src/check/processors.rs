//! Puts the question as one processor after another, until one explains the output.

use super::clock::Clues;
use super::session::{Finding, Said, Session};
use crate::engine::Setup;
use crate::processor::{Processor, Profile, Profiles};
use crate::xpath::{Interrupt, is_about_later_version};

/// What came of the question as one processor.
struct Trial {
    finding: Finding,
    said: Said,
}

impl Trial {
    /// What stopped the run, if the rules were in error or could not read a file.
    fn fault(&self) -> Option<&Interrupt> {
        let Finding::Stopped(_, stop, _) = &self.finding else { return None };
        Some(&**stop).filter(|stop| matches!(stop, Interrupt::Fault(..) | Interrupt::Unreadable(..)))
    }

    fn leaves_room_for_another(&self) -> bool {
        matches!(self.finding, Finding::NotMember(..) | Finding::NoOutput(..) | Finding::Unknown(..))
            || self.fault().is_some()
    }

    /// What xvouch lacks to follow this processor to the end, if the output was right up to there.
    fn lack(&self, profile: &Profile) -> Option<String> {
        match (&self.finding, self.fault()) {
            (_, Some(Interrupt::Fault(why, _)))
                if profile.knows_later_versions && is_about_later_version(&why.description) =>
            {
                Some(why.to_string())
            }
            (Finding::Member(_) | Finding::Unknown(..), _) => self.said.stand_in.clone(),
            _ => None,
        }
    }

    /// Whether an error says more than `other`: the output was right for longer. One that only shows that another
    /// processor made the output says nothing.
    fn outweighs(&self, other: &Trial) -> bool {
        match (self.fault(), &other.finding) {
            (_, Finding::Member(_)) => false,
            // A file that is missing here may have been there when the output was made.
            (Some(Interrupt::Unreadable(..)), _) => true,
            (_, Finding::Stopped(..)) => other.fault().is_some() && self.said.reach >= other.said.reach,
            _ if other.said.stand_in.is_some() => true,
            (_, Finding::NotMember(_, Some(failure))) => self.said.reach > failure.rank.reach,
            (_, Finding::NotMember(..) | Finding::NoOutput(..)) => self.said.reach > 0,
            _ => false,
        }
    }

    /// Of this trial and a later one, that which is to be reported.
    fn or(self, later: Trial) -> Trial {
        let is_later_better = match (self.fault(), later.fault()) {
            (Some(_), _) => !self.outweighs(&later),
            (None, Some(_)) => later.outweighs(&self),
            (None, None) => later.finding.says_more_than(&self.finding),
        };
        if is_later_better { later } else { self }
    }
}

impl Session<'_> {
    /// Without `--processor` the Recommendations come first, and then each processor that would have done anything
    /// else. `ask` gives `None` to break off.
    pub(super) fn as_each_processor(
        &mut self,
        setup: Setup<'_>,
        mut ask: impl FnMut(&mut Self, Setup<'_>) -> Option<Finding>,
    ) -> Option<Finding> {
        if setup.differences > 0 {
            return ask(self, setup);
        }
        let (mut best, mut departing): (Option<Trial>, Option<Profiles>) = (None, None);
        let (mut clues, mut is_open_beyond_saxon) = (Clues::default(), false);
        for profile in Processor::profiles(self.options.processor) {
            let would_repeat =
                self.options.processor.is_none() && departing.is_some_and(|those| !those.contains(profile));
            let cannot_run = profile.processor.knows_only_1_0() && self.rules.stages.iter().all(|stage| stage.is_3_0);
            if would_repeat || cannot_run || best.as_ref().is_some_and(|best| !best.leaves_room_for_another()) {
                continue;
            }
            self.said = Said { profile: Some(profile), clues, ..Said::default() };
            let finding = ask(self, Setup { profile, form: setup.form.written_by(profile), ..setup })?;
            let mut trial = Trial { finding, said: std::mem::take(&mut self.said) };
            clues = std::mem::take(&mut trial.said.clues);
            departing.get_or_insert(trial.said.departing);
            match trial.lack(profile) {
                // The error that names what xvouch lacks is the plainer message.
                Some(_)
                    if best
                        .as_ref()
                        .is_some_and(|best| best.fault().is_some() && best.said.reach >= trial.said.reach) =>
                {
                    continue;
                }
                Some(_) if best.is_none() && trial.fault().is_some() => {}
                Some(why) => {
                    let why = format!("the output may be the work of {}, under which {why}", profile.processor.id());
                    let last = self.rules.stages.len() - 1;
                    trial.finding = Finding::Unknown(last, self.rules.stages[last].start.site, why);
                }
                None if matches!(trial.finding, Finding::Member(_)) => {
                    self.processor = Some(profile.processor).filter(|&needed| needed != Processor::Standard);
                }
                None => {}
            }
            is_open_beyond_saxon |= trial.finding.is_open() && profile.processor != Processor::Saxon;
            best = Some(match best {
                Some(best) => best.or(trial),
                None => trial,
            });
        }
        let Trial { finding, said } = best?;
        self.said = Said { clues, is_open_beyond_saxon, ..said };
        Some(finding)
    }
}
