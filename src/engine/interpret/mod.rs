//! The one interpreter of right-hand sides. It does the steering: templates, loops, tests, variables, keys, sorting.
//!
//! It gives nothing itself. Each node, text and choice goes to a [`Target`], which may build it, compare it or only
//! list it. Whatever else it needs from outside, such as the value that a variable has on the path being tried, it asks
//! of its [`Guide`]. So a new instruction is written once, here, and works for every target.

mod accumulators;
mod bases;
mod calls;
mod captured;
mod cells;
mod computed;
mod constructors;
mod copy;
mod cycles;
mod documents;
mod frames;
mod functions;
mod groups;
mod guide;
mod host;
mod identity;
mod input;
mod items;
mod journal;
mod kept_results;
mod keys;
mod listing;
mod lookahead;
mod loops;
mod nearness;
mod numbering;
mod odometer;
mod open_text;
mod produce;
mod secondary;
mod sort;
mod substrings;
mod surroundings;
mod tail_calls;
mod target;
mod transform;
mod variables;
mod walk;
mod wanted_names;

use std::sync::Arc;

use accumulators::Accumulators;
pub use bases::with_base;
pub use calls::{Arguments, Invocation};
pub use captured::{Captured, Capturer};
use cells::Cells;
pub use cells::{Carried, Content, Environment, Open, Progress};
use computed::ParsedTexts;
use constructors::Constructors;
pub use constructors::add_tree;
pub use copy::Original;
use documents::LoadedDocuments;
use frames::{Depth, Frames};
use functions::Functions;
pub use functions::with_lasting_unknowns;
pub use guide::{Guide, ValueBuilder};
pub use identity::Identity;
use input::InputStream;
pub use input::finish_input;
pub use items::{Child, children_of, value_to_give};
use journal::Journal;
use keys::Keys;
pub use lookahead::Lookahead;
pub use nearness::figures_of;
use numbering::Counts;
pub use odometer::{Odometer, Purpose};
pub use open_text::telling_texts;
pub use secondary::{Destination, Written, documents_of, may_write, principal_of};
pub use surroundings::Surroundings;
use tail_calls::TailCall;
pub use target::{Children, Inner, Job, LATE_ATTRIBUTE, Namespaces, NewElement, Origin, Round, Target, Writer};
use transform::Transformations;
pub use wanted_names::{namespace_in, wanted_name};

use super::setup::{BASE_STEPS, Input, Loader, STEPS_PER_NODE, Setup, Time};
use crate::transducer::Transducer;
use crate::tree::{Dag, Forest, Node, TreeBuilder};
use crate::xpath::{Focus, TimeNeed, World};

/// One run of one transducer. Each part of its state is a type of its own, in the file of that name.
pub struct Interpreter<'r, G> {
    pub rules: &'r Transducer,
    pub setup: Setup<'r>,
    /// The trees, caches and budget that XPath works with.
    pub world: World,
    /// The output, and for rules in the paper's notation the input too.
    pub dag: Dag,
    pub loader: &'r mut dyn Loader,
    pub input: InputStream<'r>,
    pub frames: Frames,
    pub cells: Cells<'r>,
    pub journal: Journal,
    /// Set while the outputs of some rules are listed one by one. Without it, a builder cannot make a choice.
    pub odometer: Option<Odometer>,
    /// Why the last output that was being listed came to nothing.
    pub dead_end: Option<(Origin, String)>,
    /// The state of whoever guides the run. The interpreter reaches it only through [`Guide`].
    pub search: G,
    pub transformations: Transformations<'r>,
    depth: Depth,
    documents: LoadedDocuments,
    keys: Keys,
    lookahead: Lookahead,
    counts: Counts,
    functions: Functions,
    constructors: Constructors,
    accumulators: Accumulators,
    parsed_texts: ParsedTexts,
    /// The call that is to take the place of the template that is being left.
    tail_call: Option<TailCall>,
}

impl<'r, G: Guide<'r>> Interpreter<'r, G> {
    pub fn new(
        rules: &'r Transducer,
        setup: Setup<'r>,
        input: Input,
        dag: Dag,
        loader: &'r mut dyn Loader,
        steps: u64,
    ) -> Self {
        let setup = Setup { profile: if rules.is_3_0 { setup.profile.for_3_0() } else { setup.profile }, ..setup };
        let (tree, open, root) = match input {
            Input::Tree(tree, open) => (tree, open, Node::INPUT_ROOT),
            Input::Dag(list) => (Arc::new(TreeBuilder::default().finish()), Vec::new(), Node::in_dag(list)),
        };
        // A rule in the paper's notation goes one level down for each node of the documents, and no further.
        let depth = Depth::new(setup.options.max_recursion, if rules.trees.is_some() { dag.size() } else { 0 });
        let input = InputStream::new(root, open.len());
        let mut world =
            World::new(Forest::new(tree, open), setup.names.clone(), setup.profile, setup.options.max_value_bytes);
        world.allow_steps(steps);
        world.tells_calls_apart = rules.summary.chooses || !rules.opaque.is_empty();
        if let Time::Given(time) | Time::Guessed(time) = setup.time {
            world.set_clock(time);
        }
        Interpreter {
            rules,
            setup,
            world,
            dag,
            loader,
            input,
            frames: Frames::default(),
            cells: Cells::new(rules.globals.len()),
            journal: Journal::default(),
            odometer: None,
            dead_end: None,
            search: G::default(),
            transformations: Transformations::default(),
            depth,
            documents: LoadedDocuments::default(),
            keys: Keys::default(),
            lookahead: Lookahead::default(),
            counts: Counts::default(),
            functions: Functions::default(),
            constructors: Constructors::default(),
            accumulators: Accumulators::default(),
            parsed_texts: ParsedTexts::default(),
            tail_call: None,
        }
    }

    pub fn root_focus(&self) -> Focus {
        Focus::on(self.transformations.context().unwrap_or(self.input.root()))
    }

    /// Computing on an unknown value can take the whole budget, where the right guess takes next to none.
    pub fn hurry_if_time_may_be_guessed(&mut self) {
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

    /// Adds to the default budget for nodes that were not at hand when the run began.
    pub fn earn(&mut self, nodes: usize) {
        if self.setup.options.max_steps.is_none() {
            self.world.allow_steps(STEPS_PER_NODE * nodes as u64);
        }
    }
}
