//! The state of one run of one transducer.

use std::sync::Arc;

use ahash::AHashMap;
use indexmap::IndexSet;

use super::cells::{Carried, Cells};
use super::functions::Functions;
use super::keys::Keys;
use super::lookahead::Lookahead;
use super::loops::InputStream;
use super::numbering::Counts;
use super::oracle::Oracle;
use super::produce::ResultScope;
use super::search::{Failure, Search};
use super::unescaped::Prolog;
use crate::Options;
use crate::output::{Form, Output};
use crate::processor::Profile;
use crate::read::{Doctype, Names};
use crate::transducer::{Site, StateId, TemplateId, Transducer};
use crate::tree::{Batch, Chunk, Dag, DagId, Forest, Node, Tree, TreeBuilder};
use crate::xpath::{Base, Focus, Provenance, Res, TimeNeed, Value, World};

/// The budget without `--max-steps`: this much, and more for each node read.
const BASE_STEPS: u64 = 200_000_000;
const STEPS_PER_NODE: u64 = 200;

/// A template that nests deep inside itself counts as several calls: the limit on recursion is one on memory too.
const STACK_PER_CALL: usize = 3 << 10;
const MIN_STACK: usize = 256 << 20;

/// The number of a secondary output; and its list and form, unless it is missing or not well-formed.
pub type Opened = (u32, Option<(DagId, Form)>);

/// A text of the output, read as XML.
pub enum Embedded {
    Document(DagId, Form),
    /// With the reason.
    Malformed(String),
}

/// Reads what `document()` names, and what the rules ask of the outputs.
pub trait Loader {
    /// Equal files give the same tree. A reference that comes from data is confined.
    /// A document comes with what `xml:base` and entities make of the base at the node, relative to it.
    fn load(
        &mut self,
        reference: &str,
        base: Base<(&Arc<Tree>, &str)>,
        provenance: Provenance,
    ) -> Result<Arc<Tree>, Unloaded>;

    /// Reads a secondary output into `dag`. The same file always gets the same number.
    fn secondary(&mut self, href: &str, _: &Output, _: &mut Dag) -> Result<Opened, String> {
        Err(format!("there is no output to find {href} beside"))
    }

    /// Reads a text of the output into `dag`.
    fn embedded(&mut self, _text: &str, _: &mut Dag) -> Res<Embedded> {
        Ok(Embedded::Malformed("there is no output".into()))
    }

    /// What such a text should have been, given a failure in it.
    fn describe_embedded(&self, _text: &str, _: &Failure) -> String {
        "other embedded XML".into()
    }

    /// The line of the input's node of this index, if that is known.
    fn input_line(&mut self, _index: u64) -> Option<u32> {
        None
    }

    /// The file that a tree was read from.
    fn location(&self, _: &Arc<Tree>) -> Option<String> {
        None
    }

    /// The DOCTYPE of the output with this number, and the name of its first element as it is written.
    fn doctype(&mut self, _number: u32) -> (Option<Doctype>, String) {
        Default::default()
    }
}

/// Why `document()` gets no tree.
pub struct Unloaded {
    pub message: String,
    /// The file may be read, and does not exist.
    pub is_missing: bool,
}

impl From<String> for Unloaded {
    fn from(message: String) -> Self {
        Unloaded { message, is_missing: false }
    }
}

/// The rest of two streamed documents. A reader that fails gives an error, which only stops the run.
pub trait Feed {
    fn next_batch(&mut self) -> Res<Option<Batch>>;
    fn next_chunk(&mut self) -> Res<Chunk>;
    fn recycle_tree(&mut self, spare: Tree);
    fn recycle_dag(&mut self, spare: Dag);
}

pub enum Input {
    /// With the nodes that have further children in batches.
    Tree(Arc<Tree>, Vec<u32>),
    /// For rules in the paper's notation: a list in the machine's own dag.
    Dag(DagId),
}

/// What a run knows of the time.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Time<'r> {
    Given(&'r str),
    Unknown,
    /// If this run is cut short, guesses are tried, and then a run with the whole budget.
    UnknownForNow,
    Guessed(&'r str),
}

/// What stays the same from stage to stage.
#[derive(Clone, Copy)]
pub struct Setup<'r> {
    pub names: &'r Arc<Names>,
    pub options: &'r Options,
    /// The processor that the output is judged as the work of.
    pub profile: &'static Profile,
    /// That of the document at hand.
    pub form: Form,
    pub time: Time<'r>,
    /// In a run that goes on after faults, how many differences are wanted. Zero in one that decides.
    pub differences: usize,
}

impl Setup<'_> {
    /// Whether the output shows a comment, or else a processing instruction, that the rules give.
    pub(super) fn shows_remark(&self, is_comment: bool) -> bool {
        !if is_comment { self.options.ignore_comments } else { self.options.ignore_pis }
    }

    pub fn shows_all_remarks(&self) -> bool {
        self.shows_remark(true) && self.shows_remark(false)
    }

    pub fn budget(&self, nodes: u64) -> u64 {
        self.options.max_steps.unwrap_or(BASE_STEPS + STEPS_PER_NODE * nodes)
    }
}

/// The rule at work.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Frame {
    /// Where its slots start on the stack.
    pub base: usize,
    /// XSLT's current template rule.
    pub rule: Option<(StateId, TemplateId)>,
    /// Tells this run of a body from every other.
    pub activation: u64,
    /// The secondary document that is being written, as an index of the machine's `hrefs`.
    pub document: Option<u32>,
}

pub struct Machine<'r> {
    pub(super) rules: &'r Transducer,
    pub(super) setup: Setup<'r>,
    pub world: World,
    pub dag: Dag,
    pub messages: Vec<String>,
    pub(super) loader: &'r mut dyn Loader,
    pub(super) feed: Option<&'r mut dyn Feed>,
    pub(super) root: Node,
    pub(super) stack: Vec<Value>,
    pub(super) frame: Frame,
    pub(super) activations: u64,
    /// How deep templates, and right-hand sides in all, are nested now.
    pub(super) calls: usize,
    pub(super) nesting: usize,
    /// In bytes.
    pub(super) max_stack: usize,
    pub(super) cells: Cells<'r>,
    pub(super) keys: Keys,
    /// The trees before this index are referred to by something that outlives a record.
    pub(super) kept_trees: usize,
    pub(super) documents: AHashMap<*const Tree, Node>,
    pub(super) scopes: Vec<ResultScope<'r>>,
    /// The input element that the element being built is a copy of.
    pub(super) copied_parent: Option<Node>,
    pub(super) input: InputStream,
    pub(super) oracle: Option<Oracle>,
    pub(super) search: Search<'r>,
    pub(super) lookahead: Lookahead,
    pub(super) counts: Counts,
    pub(super) prolog: Prolog,
    pub(super) functions: Functions,
    /// Where secondary documents have been written to.
    pub(super) hrefs: IndexSet<String, ahash::RandomState>,
    /// How often each template has been entered, once the run has become expensive.
    pub(super) effort: AHashMap<Site, u64>,
}

impl Node {
    /// The tree number of nodes that are lists in the machine's dag.
    pub(super) const DAG: u32 = u32::MAX;

    pub(super) fn in_dag(list: DagId) -> Node {
        Node { tree: Node::DAG, index: list.0, namespace: 0 }
    }

    pub fn as_list(self) -> Option<DagId> {
        (self.tree == Node::DAG).then_some(DagId(self.index))
    }
}

impl<'r> Machine<'r> {
    pub fn new(
        rules: &'r Transducer,
        setup: Setup<'r>,
        input: Input,
        dag: Dag,
        loader: &'r mut dyn Loader,
        steps: u64,
    ) -> Self {
        let (tree, open, root) = match input {
            Input::Tree(tree, open) => (tree, open, Node::INPUT_ROOT),
            Input::Dag(list) => (Arc::new(TreeBuilder::default().finish()), Vec::new(), Node::in_dag(list)),
        };
        // A rule in the paper's notation goes one level down for each node of the documents, and no further.
        let structural = if rules.trees.is_some() { 4 * STACK_PER_CALL * dag.size() } else { 0 };
        let input = InputStream::new(open.len());
        let mut world =
            World::new(Forest::new(tree, open), setup.names.clone(), setup.profile, setup.options.max_value_bytes);
        world.allow_steps(steps);
        if let Time::Given(time) | Time::Guessed(time) = setup.time {
            world.clock = Some(time.into());
        }
        Machine {
            rules,
            setup,
            world,
            dag,
            messages: Vec::new(),
            loader,
            feed: None,
            root,
            stack: Vec::new(),
            frame: Frame::default(),
            activations: 0,
            calls: 0,
            nesting: 0,
            max_stack: setup.options.max_recursion.saturating_mul(STACK_PER_CALL).max(structural).max(MIN_STACK),
            cells: Cells::new(rules.globals.len()),
            keys: AHashMap::new(),
            kept_trees: 2,
            documents: AHashMap::new(),
            scopes: Vec::new(),
            copied_parent: None,
            input,
            oracle: None,
            search: Search::default(),
            lookahead: Lookahead::default(),
            counts: Counts::default(),
            prolog: Prolog::default(),
            functions: Functions::default(),
            hrefs: IndexSet::default(),
            effort: AHashMap::new(),
        }
    }

    /// For a later stage of a pipeline, whose input may hold marks.
    pub fn follow_on(&mut self, stage: usize, is_marked: bool, carried: &'r Carried) {
        (self.world.marked, self.world.input_marked, self.world.first_tree) =
            (is_marked, is_marked, (stage as u32) << 24);
        self.cells.adopt(carried);
    }

    pub fn stream_from(&mut self, feed: &'r mut dyn Feed) {
        self.feed = Some(feed);
    }

    pub(super) fn root_focus(&self) -> Focus {
        Focus::on(self.root)
    }

    /// Computing on an unknown value can take the whole budget, where the right guess takes next to none.
    pub(super) fn hurry_if_time_may_be_guessed(&mut self) {
        let (hurries_from, spared) = match self.setup.time {
            Time::UnknownForNow => (TimeNeed::Read, BASE_STEPS / 100),
            Time::Guessed(_) => (TimeNeed::None, BASE_STEPS / 10),
            Time::Given(_) | Time::Unknown => return,
        };
        if self.world.time_need.get() == hurries_from {
            self.world.time_need.set(TimeNeed::Urgent);
            self.world.withhold_steps(BASE_STEPS, spared);
        }
    }

    /// A streamed part adds to the default budget as it comes.
    pub(super) fn earn(&mut self, nodes: usize) {
        if self.setup.options.max_steps.is_none() {
            self.world.allow_steps(STEPS_PER_NODE * nodes as u64);
        }
    }

    #[inline]
    pub(super) fn activate(&mut self) -> u64 {
        self.activations += 1;
        self.activations
    }

    /// The files of the secondary documents that the rules have written.
    pub fn secondary_files(&self) -> impl Iterator<Item = &str> {
        self.hrefs.iter().map(String::as_str)
    }

    /// The template that was entered most often.
    pub fn costliest_rule(&self) -> Option<Site> {
        self.effort.iter().max_by_key(|&(&site, &count)| (count, site)).map(|(&site, _)| site)
    }
}
