//! One check: read the pair, put the question to the engine, and turn the answer into a verdict.

use std::sync::{Arc, LazyLock};

use super::clock::Clues;
use super::loader::Files;
use super::outputs::Outputs;
use super::reading::Reading;
use super::workspace::Workspace;
use super::{Document, Rules};
use crate::engine::{Difference, Engine, Failure, Input, Membership, Setup, Time};
use crate::output::{Form, Output};
use crate::processor::{Processor, Profile, Profiles};
use crate::read::Names;
use crate::transducer::Site;
use crate::tree::{Dag, DagId, Tree};
use crate::verdict::Stats;
use crate::xpath::{Interrupt, Res, TimeNeed, is_instant, marks};
use crate::{Diagnostic, Kind, Options, Outcome, Verdict};

/// The input as the first stage reads it.
#[derive(Clone)]
pub enum Whole {
    Tree(Arc<Tree>),
    List(DagId),
}

/// What came of putting the question as one processor.
pub enum Finding {
    Member(Vec<u32>),
    /// With the stage that the failure is in.
    NotMember(usize, Option<Box<Failure>>),
    /// A stage before the last gives no output.
    NoOutput(usize, Option<Site>, String),
    Unknown(usize, Site, String),
    /// With the rule that took most steps.
    Stopped(usize, Box<Interrupt>, Option<Site>),
    Unread(Verdict),
}

impl Finding {
    pub fn of(stage: usize, answer: Res<Membership>, engine: &Engine<'_>) -> Finding {
        match answer {
            Ok(Membership::Member(used)) => Finding::Member(used),
            Ok(Membership::NotMember(failure)) => Finding::NotMember(stage, failure),
            Ok(Membership::Unknown(site, why)) => Finding::Unknown(stage, site, why),
            Err(interrupt) => Finding::Stopped(stage, interrupt, engine.costliest_rule()),
        }
    }

    /// Whether the verdict would be `undecided`.
    pub fn is_open(&self) -> bool {
        match self {
            Finding::Stopped(_, stop, _) => matches!(**stop, Interrupt::Budget),
            other => matches!(other, Finding::Unknown(..)),
        }
    }

    /// Of two findings on paths that could each have accepted, the one to report.
    pub fn or(self, other: Finding) -> Finding {
        if other.says_more_than(&self) { other } else { self }
    }

    pub fn says_more_than(&self, other: &Finding) -> bool {
        let weight = |finding: &Finding| match finding {
            Finding::NoOutput(..) => (0, None),
            Finding::NotMember(_, failure) => (1, failure.as_ref().map(|failure| failure.rank)),
            Finding::Unknown(..) => (2, None),
            Finding::Stopped(..) | Finding::Unread(_) => (3, None),
            Finding::Member(_) => (4, None),
        };
        weight(self) > weight(other)
    }
}

/// What the runs as one processor have said, beside their finding.
#[derive(Default)]
pub struct Said {
    pub messages: Vec<String>,
    /// The processors that may have done something else.
    pub departing: Profiles,
    /// A processor other than Saxon has left the question open.
    pub is_open_beyond_saxon: bool,
    /// What xvouch lacks of this processor, and has let any text stand in for.
    pub stand_in: Option<String>,
    /// A function of the rules that has computed on an unknown value.
    pub stopped_function: Option<String>,
    /// An unknown text that may be blank has stood alone in a temporary tree.
    pub has_exposed_unknown: bool,
    pub time_need: TimeNeed,
    pub clues: Clues,
    /// The processor that they were made as.
    pub profile: Option<&'static Profile>,
    pub differences: Vec<Difference>,
    /// The output has just one difference, and it is none of order.
    pub is_one_change: bool,
    /// How far into the output the run got, if the rules were in error. Zero if that only rules this processor out.
    pub reach: u64,
    /// The secondary documents that were written.
    pub files: Vec<String>,
    /// The settings of the principal output, if `xsl:result-document` has written it.
    pub principal: Option<Box<Output>>,
}

impl Said {
    /// Takes over what an engine has said, and adds what it has counted to `stats`.
    pub fn absorb(&mut self, engine: &mut Engine<'_>, stats: &mut Stats) {
        stats.steps += engine.world().steps();
        stats.table_entries += engine.table_entries();
        self.messages.append(&mut engine.take_messages());
        self.departing.add_all(engine.world().processor.departing());
        self.reach = if engine.world().processor.is_ruled_out() { 0 } else { engine.reach() };
        self.time_need = self.time_need.max(engine.world().time_need.get());
        self.clues.absorb(engine.world());
        self.differences = engine.take_differences();
        self.stand_in = self.stand_in.take().or(engine.world_mut().stand_in.take());
        self.files = engine.secondary_files().map(str::to_owned).collect();
        self.stopped_function = engine.stopped_function().map(str::to_owned);
        self.has_exposed_unknown |= engine.has_exposed_unknown();
        self.principal = engine.take_principal_settings();
    }
}

pub struct Session<'a> {
    pub rules: &'a Rules,
    pub workspace: &'a mut Workspace,
    pub input: &'a Document,
    pub options: &'a Options,
    pub stats: Stats,
    pub said: Said,
    pub outputs: Outputs<'a>,
    /// The processor that was needed to accept the output.
    pub processor: Option<Processor>,
    /// The input in the dag, where the first stage is in the paper's notation.
    pub input_list: Option<(Dag, DagId)>,
    /// What the last rejection could be put down to.
    pub suspects: Vec<super::hints::Suspect>,
}

impl<'a> Session<'a> {
    pub fn new(rules: &'a Rules, workspace: &'a mut Workspace, input: &'a Document, options: &'a Options) -> Self {
        Session {
            rules,
            workspace,
            input,
            options,
            stats: Stats::default(),
            said: Said::default(),
            outputs: Outputs::default(),
            processor: None,
            input_list: None,
            suspects: Vec::new(),
        }
    }

    pub fn check(mut self, output: &'a Document) -> Outcome {
        let (mut verdict, used) = self.judge(output);
        match &mut verdict {
            Verdict::Rejected(diagnostic) => self.add_hint(diagnostic, output),
            Verdict::Undecided(diagnostic)
                if self.said.time_need != TimeNeed::None
                    || self.said.clues.reads_time() && self.options.clock.is_none() =>
            {
                diagnostic.message.push_str("; the rules read the time of the run, which --clock gives");
            }
            _ => {}
        }
        if let (Verdict::Undecided(diagnostic), Some(name)) = (&mut verdict, &self.said.stopped_function) {
            diagnostic.message.push_str(&format!("; --opaque {name} lets that function give any text"));
        }
        Outcome {
            verdict,
            messages: self.said.messages,
            processor: self.processor,
            stats: self.stats,
            used,
            unwritten: Vec::new(),
            is_open_beyond_saxon: self.said.is_open_beyond_saxon,
        }
    }

    pub fn faulty_parameter(&self) -> Option<Verdict> {
        if self.options.ignore_order && self.rules.last_stage().trees.is_some() {
            return Some(Verdict::Error(Diagnostic::new(Kind::Usage, "--ignore-order needs rules in XSLT")));
        }
        if let Some(clock) = self.options.clock.as_ref().filter(|clock| !is_instant(clock)) {
            return Some(Verdict::Error(Diagnostic::new(
                Kind::Usage,
                format!("the clock `{clock}` is not a dateTime"),
            )));
        }
        let mut statics = self.rules.stages.iter().flat_map(|stage| &stage.later.static_parameters);
        let names = &self.rules.names;
        if let Some((name, _)) = statics.find(|(name, then)| self.options.parameter(*name, names) != then.as_deref()) {
            let message = format!(
                "the parameter `{}` is static, so it must be set when the rules are compiled, as --param does",
                names.local(*name)
            );
            return Some(Verdict::Error(Diagnostic::new(Kind::Usage, message)));
        }
        let (name, _) = self.options.params.iter().find(|(_, value)| marks::has_marks(value))?;
        Some(Verdict::Error(Diagnostic::new(
            Kind::Usage,
            format!("the parameter `{name}` holds a control character that XML does not allow"),
        )))
    }

    pub fn judge(&mut self, output: &'a Document) -> (Verdict, Vec<u32>) {
        if let Some(verdict) = self.faulty_parameter() {
            return (verdict, Vec::new());
        }
        self.outputs = Outputs::of(output, false);
        let judged = self.judge_result(output);
        let Verdict::Rejected(why) = &judged.0 else { return judged };
        // An output that cannot be read as `xsl:output` says may have been written with other settings.
        let is_unread = why.kind == Kind::MalformedOutput && self.rules.writes_documents();
        if !(self.outputs.is_principal_written() || is_unread && self.rules.last_stage().is_3_0) {
            return judged;
        }
        static EMPTY: LazyLock<Document> = LazyLock::new(|| Document::bytes("", []));
        self.outputs = Outputs::of(output, true);
        let as_written = self.judge_result(&EMPTY);
        if self.outputs.is_principal_written() { as_written } else { judged }
    }

    /// Holds the rules' own result against `output`, and the documents that they write against `self.outputs`.
    fn judge_result(&mut self, output: &'a Document) -> (Verdict, Vec<u32>) {
        let names = self.workspace.names.clone();
        let input = Reading::of_input(self.rules, self.input, self.options, &names);
        let mut output =
            Reading::of_output(self.rules, output, None, self.options, &names, &mut self.workspace.readers[1]);
        let time = self.options.clock.as_deref().map_or(Time::UnknownForNow, Time::Given);
        let setup = Setup { form: output.form, time, ..plain_setup(&names, self.options) };
        let streamed = self
            .may_stream(&input, &output)
            .then(|| self.as_each_processor(setup, |session, setup| session.stream(&input, &output, setup)));
        let mut finding = streamed.flatten().unwrap_or_else(|| self.projected_or_whole(&input, &output, setup));
        if matches!(finding, Finding::Unread(Verdict::Rejected(_)))
            && let Some(soup) = output.as_soup()
        {
            // Unless the rules write soup too, the output's first fault is the one to report.
            let as_soup = self.whole(&input, &soup, Setup { form: soup.form, ..setup });
            if !matches!(as_soup, Finding::NotMember(_, None) | Finding::NoOutput(..) | Finding::Unread(_)) {
                (finding, output) = (as_soup, soup);
            }
        }
        if self.options.clock.is_none() {
            finding =
                self.at_some_time(finding, &input, &output, Setup { form: output.form, time: Time::Unknown, ..setup });
        }
        if finding.is_open() && self.said.has_exposed_unknown {
            finding = self.with_solid_results(&input, &output, Setup { form: output.form, ..setup }).unwrap_or(finding);
        }
        match finding {
            Finding::Member(used) => (Verdict::Accepted, used),
            Finding::NotMember(stage, Some(failure)) => {
                let mut verdict = self.verdict(Finding::NotMember(stage, Some(failure.clone())), &input, Some(&output));
                if let Verdict::Rejected(why) = &mut verdict {
                    let setup = Setup { time: plain_setup(&names, self.options).time, ..setup };
                    why.further = self.further_differences((stage, &failure), &input, &output, setup);
                }
                (verdict, Vec::new())
            }
            other => (self.verdict(other, &input, Some(&output)), Vec::new()),
        }
    }

    /// A temporary tree cannot hold a text that may be blank, since its node may not be there. But results mostly are
    /// not blank, and a run that takes them so may accept.
    fn with_solid_results(&mut self, input: &Reading<'_>, output: &Reading<'_>, setup: Setup<'_>) -> Option<Finding> {
        let (said, setup) = (std::mem::take(&mut self.said), Setup { takes_opaque_as_solid: true, ..setup });
        let mut finding = self.whole(input, output, setup);
        if self.options.clock.is_none() {
            finding = self.at_some_time(finding, input, output, Setup { time: Time::Unknown, ..setup });
        }
        if matches!(finding, Finding::Member(_)) {
            return Some(finding);
        }
        self.said = said;
        None
    }

    pub fn files(&mut self, stage: usize, input_tree: Option<Arc<Tree>>) -> Files<'_, 'a> {
        let Workspace { names, shelf, .. } = &mut *self.workspace;
        Files {
            rules: self.rules,
            stage,
            input: self.input,
            input_tree,
            options: self.options,
            names,
            shelf,
            outputs: &mut self.outputs,
            lines: None,
            loaded: Vec::new(),
            invoked: None,
        }
    }
}

impl From<&Whole> for Input {
    fn from(whole: &Whole) -> Input {
        match whole {
            Whole::Tree(tree) => Input::Tree(tree.clone(), Vec::new()),
            Whole::List(list) => Input::Dag(*list),
        }
    }
}

/// The setup for work that has no output to compare with.
pub fn plain_setup<'a>(names: &'a Arc<Names>, options: &'a Options) -> Setup<'a> {
    Setup {
        names,
        options,
        profile: Profile::standard(),
        form: Form::default(),
        time: options.clock.as_deref().map_or(Time::Unknown, Time::Given),
        takes_opaque_as_solid: false,
        differences: 0,
    }
}
