//! What a caller gives the engine: the settings of a run, its input, and ways to read further files.

use std::sync::Arc;

use super::failure::Failure;
use crate::Options;
use crate::output::{Form, Output};
use crate::processor::Profile;
use crate::read::{Doctype, Names};
use crate::transducer::Transducer;
use crate::tree::{Batch, Chunk, Dag, DagId, Node, Tree};
use crate::xpath::{Base, Compilation, Fetched, Interrupt, Provenance, Res, Resource};

/// The budget without `--max-steps`: this much, and more for each node read.
pub const BASE_STEPS: u64 = 200_000_000;

pub const STEPS_PER_NODE: u64 = 200;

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

    /// Reads a text or lists a folder, which is named relative to a rule file and confined as a document is.
    fn read_other(&mut self, _: Resource<'_>, reference: &str, _file: u32, _: Provenance) -> Res<Fetched> {
        Interrupt::Unreadable(format!("`{reference}` cannot be read here"), None).raise()
    }

    /// Compiles a stylesheet that the rule file of this index gives to `fn:transform`.
    fn compile(&mut self, _: &Compilation, _file: u32) -> Res<Arc<Invoked>> {
        Interrupt::coded("FOXT0001", "transform() cannot be run here")
    }

    /// From now on, rule files are those of this stylesheet, or with `None` the stage's own. Gives the one before.
    fn switch_to(&mut self, _: Option<Arc<Invoked>>) -> Option<Arc<Invoked>> {
        None
    }

    /// Reads a secondary output into `dag`. The same file always gets the same number.
    fn secondary(&mut self, href: &str, _: &Output, _: &mut Dag) -> Result<Opened, String> {
        Err(format!("there is no output to find {href} beside"))
    }

    /// The absolute URI of the principal output, if it is a file.
    fn output_uri(&self) -> Option<String> {
        None
    }

    /// Whether the principal output has to come from `xsl:result-document`. The rules' own result is then held
    /// against an empty document.
    fn awaits_principal(&self) -> bool {
        false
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

/// A stylesheet that `fn:transform` runs.
pub struct Invoked {
    pub rules: Transducer,
    /// It may name any local file, as the rule files may.
    pub is_trusted: bool,
}

/// Keeps such stylesheets for as long as an engine may refer to them.
pub type KeptStylesheets = std::cell::OnceCell<Box<boxcar::Vec<Arc<Invoked>>>>;

/// Why `document()` gets no tree.
pub struct Unloaded {
    pub message: String,
    /// The file may be read, and does not exist.
    pub is_missing: bool,
    /// It is out of reach, so nobody knows what it holds.
    pub is_refused: bool,
}

impl From<String> for Unloaded {
    fn from(message: String) -> Self {
        Unloaded { message, is_missing: false, is_refused: true }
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
    /// An opaque function that may give any text is taken never to give a blank. Such a run can only accept.
    pub takes_opaque_as_solid: bool,
    /// In a run that goes on after faults, how many differences are wanted. Zero in one that decides.
    pub differences: usize,
}

impl Setup<'_> {
    /// Whether the output shows a comment, or else a processing instruction, that the rules give.
    pub fn shows_remark(&self, is_comment: bool) -> bool {
        !if is_comment { self.options.ignore_comments } else { self.options.ignore_pis }
    }

    pub fn shows_all_remarks(&self) -> bool {
        self.shows_remark(true) && self.shows_remark(false)
    }

    pub fn budget(&self, nodes: u64) -> u64 {
        self.options.max_steps.unwrap_or(BASE_STEPS + STEPS_PER_NODE * nodes)
    }
}

impl Node {
    /// The tree number of nodes that are lists in the machine's dag.
    pub const DAG: u32 = u32::MAX;

    pub fn in_dag(list: DagId) -> Node {
        Node { tree: Node::DAG, index: list.0, namespace: 0 }
    }

    pub fn as_list(self) -> Option<DagId> {
        (self.tree == Node::DAG).then_some(DagId(self.index))
    }
}
