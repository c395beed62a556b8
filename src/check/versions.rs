//! The other reading of a stylesheet. One of version 2.0 or later means what XSLT 3.0 says, and a processor of 1.0
//! counts only where that is an error. One of version 1.0 may also be read as Saxon reads it, by the rules of 3.0.

use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use super::{Document, Rules};
use crate::processor::Processor;
use crate::read::Names;
use crate::rules::{Reading, compile};
use crate::transducer::Transducer;
use crate::{Diagnostic, Kind, Options, Outcome, Verdict};

/// What it takes to read the rule files once more, which is done only when some pair calls for it.
pub struct OtherReadings {
    paths: Vec<PathBuf>,
    options: Options,
    as_1_0: OnceLock<Option<Box<Rules>>>,
    as_3_0: OnceLock<Option<Box<Rules>>>,
}

impl OtherReadings {
    pub fn new(paths: Vec<PathBuf>, options: &Options) -> Self {
        OtherReadings { paths, options: options.clone(), as_1_0: OnceLock::new(), as_3_0: OnceLock::new() }
    }

    /// Each stage read this way, or else the other way where this one is an error at once.
    pub fn compile(&self, reading: Reading, names: &Arc<Names>) -> Result<Vec<Transducer>, Box<Diagnostic>> {
        let later = Options { initial_template: None, initial_mode: None, ..self.options.clone() };
        let stage = |(index, path): (usize, &PathBuf)| {
            let options = if index == 0 { &self.options } else { &later };
            compile(path, reading, names, options).or_else(|fault| {
                let may_turn = reading == Reading::AsStated && fault.kind == Kind::FaultyRules;
                let other = may_turn.then(|| compile(path, Reading::Otherwise, names, options).ok()).flatten();
                // What is written in the syntax of 3.0 is not meant for a processor of 1.0.
                match other.filter(|other| allows(options.processor, other) && !other.later.is_in_syntax) {
                    Some(other) => Ok(other.in_place_of(fault)),
                    None => Err(fault),
                }
            })
        };
        self.paths.iter().enumerate().map(stage).collect()
    }

    fn get(&self, reading: Reading) -> Option<&Rules> {
        let kept = if reading == Reading::As1_0 { &self.as_1_0 } else { &self.as_3_0 };
        let compiled = kept.get_or_init(|| {
            Rules::read(OtherReadings::new(self.paths.clone(), &self.options), reading).ok().map(Box::new)
        });
        compiled.as_deref().filter(|rules| rules.stages.iter().all(|stage| !stage.later.is_in_syntax))
    }
}

/// Whether the second reading of a stylesheet may count under this `--processor`.
fn allows(processor: Option<Processor>, other: &Transducer) -> bool {
    processor.is_none_or(|processor| other.is_3_0 && processor == Processor::Saxon)
}

fn is_fault(verdict: &Verdict) -> bool {
    matches!(verdict, Verdict::Error(why) if why.kind == Kind::FaultyRules)
}

impl Rules {
    /// Puts a question, and puts it again under the other reading where the answer calls for that.
    pub(super) fn under_each_reading<T>(
        &self,
        options: &Options,
        ask: impl Fn(&Rules, &Options) -> (T, Outcome),
    ) -> (T, Outcome) {
        // The rules may have been compiled without that option.
        if options.processor.is_some_and(Processor::knows_only_1_0)
            && self.stages.iter().any(|stage| stage.is_3_0)
            && let Some(rules) = self.others.get(Reading::As1_0)
        {
            let (answer, outcome) = ask(rules, options);
            return (answer, Outcome { used: Vec::new(), ..outcome });
        }
        let (answer, mut outcome) = ask(self, options);
        if outcome.verdict.is_accepted() {
            let needs_saxon = self.stages.iter().any(|stage| stage.is_3_0 && !stage.later.is_stated);
            outcome.processor = outcome.processor.or(needs_saxon.then_some(Processor::Saxon));
            return (answer, outcome);
        }
        // An output that the stand-in does not explain was more likely meant for the rules that are in error.
        if let Some(fault) = self
            .stages
            .iter()
            .find_map(|stage| stage.later.fault.clone().filter(|_| stage.later.is_used || is_fault(&outcome.verdict)))
        {
            outcome.verdict = Verdict::Error(fault);
            return (answer, outcome);
        }
        let is_rejected = matches!(outcome.verdict, Verdict::Rejected(_));
        let is_open = is_fault(&outcome.verdict)
            || matches!(&outcome.verdict, Verdict::Undecided(why) if why.kind == Kind::UnknownValue);
        let may_differ = |stage: &Transducer| {
            // Saxon's row of the table follows it closely, so only who names it pays for a second reading of every pair.
            let is_worthwhile = stage.later.is_used || options.processor == Some(Processor::Saxon);
            !stage.is_3_0 && stage.trees.is_none() && (is_open || is_rejected && is_worthwhile)
        };
        let other = if options.processor.is_none()
            && is_fault(&outcome.verdict)
            && self.stages.iter().any(|stage| stage.later.is_stated && stage.is_3_0)
        {
            self.others.get(Reading::As1_0).map(|rules| (rules, ask(rules, options)))
        } else if options.processor.is_none_or(|only| only == Processor::Saxon) && self.stages.iter().any(may_differ) {
            let as_saxon = Options { processor: Some(Processor::Saxon), ..options.clone() };
            self.others.get(Reading::As3_0).map(|rules| (rules, ask(rules, &as_saxon)))
        } else {
            None
        };
        let Some((rules, (other_answer, other))) = other else { return (answer, outcome) };
        let counts = match other.verdict {
            Verdict::Accepted => true,
            Verdict::Rejected(_) => {
                !is_rejected
                    && !outcome.is_open_beyond_saxon
                    && rules.stages.iter().all(|stage| stage.is_3_0 || !stage.later.is_used)
            }
            Verdict::Undecided(_) => !matches!(outcome.verdict, Verdict::Undecided(_)),
            Verdict::Error(_) => false,
        };
        // Coverage counts the branches of the first reading.
        if counts { (other_answer, Outcome { used: Vec::new(), ..other }) } else { (answer, outcome) }
    }

    /// A rejected output may be what a processor of 1.0 makes of rules of a later version. That counts if the later
    /// reading, which has stopped at the output's first fault, would have run into an error. Otherwise it is a hint.
    pub(super) fn reconsider_as_1_0(
        &self,
        mut outcome: Outcome,
        [input, output]: [&Document; 2],
        options: &Options,
    ) -> Outcome {
        let is_later =
            options.processor.is_none() && self.stages.iter().any(|stage| stage.is_3_0 && stage.later.is_stated);
        let Verdict::Rejected(why) = &mut outcome.verdict else { return outcome };
        let Some(rules) = is_later.then(|| self.others.get(Reading::As1_0)).flatten() else { return outcome };
        let other = rules.check_once(input, output, &Options { differences: None, ..options.clone() });
        if other.verdict.is_accepted() {
            if is_fault(&self.run_once(input, false, options).1.verdict) {
                return Outcome { used: Vec::new(), ..other };
            }
            let name = other.processor.unwrap_or(Processor::Libxslt).id();
            why.message += &format!(
                "; a processor of XSLT 1.0 gives this output, and a flag such as --processor {name} reads the rules as it does"
            );
        }
        outcome
    }
}
