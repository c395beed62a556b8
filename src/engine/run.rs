//! One run of one transducer: the interpreter, with a search to guide it. This is all that callers see of either.

use super::failure::{Difference, Expected};
use super::setup::{Feed, Input, KeptStylesheets, Loader, Setup};
use crate::engine::build::generate;
use crate::engine::interpret::{Carried, Interpreter, Odometer, finish_input};
use crate::engine::search::{Machine, Membership, compare_with_only, decide};
use crate::output::Output;
use crate::transducer::{Site, Transducer};
use crate::tree::{Dag, DagId};
use crate::xpath::{Eval, Fragment, Host, Res, World};

pub struct Engine<'r>(Machine<'r>);

impl<'r> Engine<'r> {
    pub fn new(
        rules: &'r Transducer,
        setup: Setup<'r>,
        input: Input,
        dag: Dag,
        loader: &'r mut dyn Loader,
        steps: u64,
    ) -> Self {
        Engine(Interpreter::new(rules, setup, input, dag, loader, steps))
    }

    /// For a later stage of a pipeline, whose input may hold marks.
    pub fn follow_on(&mut self, stage: usize, is_marked: bool, carried: &'r Carried) {
        let world = &mut self.0.world;
        (world.marked, world.input_marked, world.first_tree) = (is_marked, is_marked, (stage as u32) << 24);
        self.0.cells.adopt(carried);
    }

    /// Lets `fn:transform` run.
    pub fn keep_stylesheets_in(&mut self, kept: &'r KeptStylesheets) {
        self.0.transformations.kept = Some(kept);
    }

    pub fn stream_from(&mut self, feed: &'r mut dyn Feed) {
        self.0.input.stream_from(feed);
    }

    /// Is the list `output` of the dag one that the rules give? `depth` is that of its records, if more are to come.
    pub fn decide(&mut self, output: DagId, depth: Option<usize>) -> Res<Membership> {
        decide(&mut self.0, output, depth)
    }

    /// Is `output` the list `only`, which is all that the rules give?
    pub fn compare(&mut self, only: DagId, output: DagId) -> Res<Membership> {
        compare_with_only(&mut self.0, only, output)
    }

    /// The output for the odometer's present choices, if they give one, and the open values left in it.
    pub fn generate(&mut self, odometer: &mut Odometer) -> Res<Option<(Fragment, Carried)>> {
        generate(&mut self.0, odometer)
    }

    /// Reads the rest of a streamed input, which must bear out what was assumed of it.
    pub fn finish_input(&mut self) -> Res<()> {
        finish_input(&mut self.0)
    }

    /// An XPath evaluator on the input.
    pub fn evaluator(&mut self) -> Eval<'_, impl Host + use<'r>> {
        Eval::new(&mut self.0)
    }

    pub fn world(&self) -> &World {
        &self.0.world
    }

    pub fn world_mut(&mut self) -> &mut World {
        &mut self.0.world
    }

    /// Ends the engine's work.
    pub fn take_dag(&mut self) -> Dag {
        self.0.dag.lend()
    }

    pub fn take_messages(&mut self) -> Vec<String> {
        self.0.journal.take_messages()
    }

    /// The files of the secondary documents that the rules have written.
    pub fn secondary_files(&self) -> impl Iterator<Item = &str> {
        self.0.journal.files().filter(|file| !file.is_empty())
    }

    /// The settings of the output that was generated last, if they are not those of `xsl:output`.
    pub fn take_principal_settings(&mut self) -> Option<Box<Output>> {
        self.0.journal.principal_settings.take()
    }

    /// The name of a function of the rules that has computed on an unknown value.
    pub fn stopped_function(&self) -> Option<&str> {
        let name = &self.0.rules.state(self.0.journal.stopped_function?).name;
        name.strip_prefix("function ")?.split('#').next()
    }

    /// Whether an unknown text that may be blank has stood alone in a temporary tree.
    pub fn has_exposed_unknown(&self) -> bool {
        self.0.journal.has_exposed_unknown.get()
    }

    /// The template that was entered most often.
    pub fn costliest_rule(&self) -> Option<Site> {
        self.0.journal.costliest_rule()
    }

    /// Why the last output that was being generated came to nothing.
    pub fn dead_end(&mut self) -> Option<(Site, Expected)> {
        self.0.dead_end.take().map(|(origin, why)| (origin.site, Expected::Nothing(why)))
    }

    /// The position in the output at which the rules were in error.
    pub fn reach(&self) -> u64 {
        self.0.search.reach()
    }

    /// What a run for further differences has found.
    pub fn take_differences(&mut self) -> Vec<Difference> {
        self.0.search.take_differences()
    }

    pub fn table_entries(&self) -> u64 {
        self.0.search.table_entries()
    }
}
