//! A check on whole documents: the input is read into a tree and the output into a dag, and then the search runs.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::Rules;
use super::reading::{Reading, too_large};
use super::session::{Finding, Session, Whole};
use crate::engine::Setup;
use crate::output::FirstElement;
use crate::read::{ReadError, Reader};
use crate::tree::{Dag, DagBuilder, DagId, ProjectingSink, Projection, Scopes, Sharing, Tree, TreeBuilder};
use crate::verdict::Stats;
use crate::{Options, Verdict};

/// Below this many bytes a document is read faster than a thread starts.
const THREAD_BYTES: u64 = 1 << 17;

/// A pair that has been read. Its memory serves the next.
#[derive(Default)]
pub struct ReadPair {
    pub input: ReadInput,
    pub output: ReadOutput,
}

#[derive(Default)]
pub struct ReadInput {
    tree: Arc<Tree>,
    /// For rules in the paper's notation: its list in the output's dag.
    list: Option<DagId>,
    nodes: u64,
}

#[derive(Default)]
pub struct ReadOutput {
    dag: Dag,
    list: Option<DagId>,
    nodes: u64,
}

impl ReadPair {
    /// Only what is small is kept, so that one large pair does not hold its memory through a whole audit.
    pub fn is_worth_keeping(&self) -> bool {
        let dag = &self.output.dag;
        self.input.tree.bytes() < 1 << 18 && dag.size() < 1 << 10 && dag.text_bytes() < 1 << 18
    }
}

impl ReadInput {
    pub fn read(
        &mut self,
        reading: &Reading<'_>,
        reader: &mut Reader,
        projection: Option<&Projection>,
    ) -> Result<(), ReadError> {
        self.list = None;
        // The last check has ended, so nobody shares the tree and it is not copied.
        let tree = Arc::make_mut(&mut self.tree);
        match projection {
            Some(projection) => (self.nodes, *tree) = Session::read_projected(reading, reader, projection)?,
            None => {
                *tree = Session::read_tree(reading, reader, Some(std::mem::take(tree)))?;
                self.nodes = tree.size().into();
            }
        }
        Ok(())
    }
}

impl ReadOutput {
    /// Empties the dag for this output.
    pub fn prepare(&mut self, reading: &Reading<'_>, rules: &Rules, options: &Options) {
        // For a stylesheet, sharing pays only in a search, and not among the many small pairs of an audit.
        let is_small = !options.threads && reading.source.size_hint().is_some_and(|bytes| bytes < THREAD_BYTES);
        let may_search = rules.last_stage().summary.chooses || options.ignore_order;
        self.dag.reset(match rules.stages.iter().any(|stage| stage.trees.is_some()) {
            true => Sharing::All,
            false if is_small || !may_search => Sharing::None,
            false => Sharing::Recent,
        });
    }

    pub fn read(&mut self, reading: &Reading<'_>, reader: &mut Reader, scopes: Scopes) -> Result<(), ReadError> {
        let (list, nodes) = Session::add_list(reading, reader, &mut self.dag, scopes)?;
        (self.list, self.nodes) = (Some(list), nodes);
        Ok(())
    }
}

impl Session<'_> {
    #[inline]
    pub fn read_tree(reading: &Reading<'_>, reader: &mut Reader, spare: Option<Tree>) -> Result<Tree, ReadError> {
        let mut builder = TreeBuilder::reusing(spare.unwrap_or_default()).with_room(reading.source.size_hint());
        reading.read(reader, &mut builder)?;
        if builder.overflowed() { Err(too_large()) } else { Ok(builder.finish()) }
    }

    /// With the number of nodes in the whole document.
    fn read_projected(
        reading: &Reading<'_>,
        reader: &mut Reader,
        projection: &Projection,
    ) -> Result<(u64, Tree), ReadError> {
        let mut sink = ProjectingSink::new(TreeBuilder::default().with_room(reading.source.size_hint()), projection);
        reading.read(reader, &mut sink)?;
        sink.finish().map(|(tree, nodes)| (nodes, tree)).ok_or_else(too_large)
    }

    pub fn read_list(
        reading: &Reading<'_>,
        reader: &mut Reader,
        mut dag: Dag,
        scopes: Scopes,
    ) -> Result<(Dag, DagId, u64), ReadError> {
        Session::add_list(reading, reader, &mut dag, scopes).map(|(list, nodes)| (dag, list, nodes))
    }

    /// Reads a document into `dag`, which keeps what it held also if that fails. Gives its list and its size.
    pub fn add_list(
        reading: &Reading<'_>,
        reader: &mut Reader,
        dag: &mut Dag,
        scopes: Scopes,
    ) -> Result<(DagId, u64), ReadError> {
        dag.make_room(reading.source.size_hint());
        let mut builder = DagBuilder::new(dag.lend(), scopes);
        let read = reading
            .read(reader, &mut builder)
            .and_then(|()| if builder.overflowed() { Err(too_large()) } else { Ok(()) });
        let (nodes, list);
        (nodes, (*dag, list)) = (builder.nodes(), builder.finish());
        read.map(|()| (list, nodes))
    }

    /// A long input is first built only as far as the rules reach it. That can accept, but it has no places for messages.
    pub(super) fn projected_or_whole(
        &mut self,
        input: &Reading<'_>,
        output: &Reading<'_>,
        setup: Setup<'_>,
    ) -> Finding {
        let projection = self.may_stream(input, output).then(|| self.projection_of(input)).flatten();
        match projection.map(|projection| self.in_memory(input, Some(&projection), output, setup)) {
            Some(finding @ (Finding::Member(_) | Finding::Unread(_))) => finding,
            projected => {
                let finding = self.whole(input, output, setup);
                debug_assert!(!matches!((projected, &finding), (Some(Finding::NotMember(..)), Finding::Member(_))));
                finding
            }
        }
    }

    pub(super) fn projection_of(&mut self, input: &Reading<'_>) -> Option<Projection> {
        let mut first = FirstElement::new(&self.workspace.names);
        input.read(&mut self.workspace.readers[0], &mut first).ok()?;
        self.rules.stages[0].projection(first.name?)
    }

    pub(super) fn whole(&mut self, input: &Reading<'_>, output: &Reading<'_>, setup: Setup<'_>) -> Finding {
        self.in_memory(input, None, output, setup)
    }

    fn in_memory(
        &mut self,
        input: &Reading<'_>,
        projection: Option<&Projection>,
        output: &Reading<'_>,
        setup: Setup<'_>,
    ) -> Finding {
        self.stats = Stats::default();
        self.outputs.forget_secondaries();
        let ready = self.workspace.pairs.take_read(input.source, output.source);
        let mut pair = match ready.map_or_else(|| self.read_both(input, projection, output), Ok) {
            Ok(pair) => pair,
            Err(verdict) => return Finding::Unread(verdict),
        };
        let ReadPair { input: read_input, output: ReadOutput { dag, list, nodes } } = &mut *pair;
        let (source, list) = (
            read_input.list.map_or_else(|| Whole::Tree(read_input.tree.clone()), Whole::List),
            list.unwrap_or(DagId::NIL),
        );
        (self.stats.input_nodes, self.stats.output_nodes, self.stats.dag_nodes) =
            (read_input.nodes, *nodes, dag.size() as u64);
        // The small pairs of an audit are not worth a look at the clock.
        let started = self.options.threads.then(Instant::now);
        let finding =
            self.as_each_processor(setup, |session, setup| Some(session.through_stages(&source, dag, list, setup)));
        self.stats.phases.extend(started.map(|started| ("search", started.elapsed())));
        match source {
            Whole::List(list) => self.input_list = Some((pair.output.dag, list)),
            Whole::Tree(_) => self.workspace.pairs.give_back(pair),
        }
        finding.unwrap_or(Finding::NotMember(0, None))
    }

    #[inline(never)]
    fn read_both(
        &mut self,
        input: &Reading<'_>,
        projection: Option<&Projection>,
        output: &Reading<'_>,
    ) -> Result<Box<ReadPair>, Verdict> {
        let (scopes, mut pair) = (self.rules.scopes(self.options), self.workspace.pairs.spare());
        let ([first, second], started) = (&mut self.workspace.readers, Instant::now());
        let ReadPair { input: read_input, output: read_output } = &mut *pair;
        let timed = |read: Result<(), ReadError>| -> Result<Duration, ReadError> { read.map(|()| started.elapsed()) };
        read_output.prepare(output, self.rules, self.options);
        let (input_time, output_time) = if self.rules.stages[0].trees.is_some() {
            let (list, nodes) = Session::add_list(input, first, &mut read_output.dag, Scopes::Typed)
                .map_err(|error| input.verdict(error))?;
            (read_input.list, read_input.nodes) = (Some(list), nodes);
            (Ok(started.elapsed()), timed(read_output.read(output, second, scopes)))
        } else {
            let is_large = |reading: &Reading<'_>| reading.source.size_hint().is_none_or(|bytes| bytes > THREAD_BYTES);
            side_by_side(
                self.options.threads && is_large(input) && is_large(output),
                || timed(read_input.read(input, first, projection)),
                || timed(read_output.read(output, second, scopes)),
            )
        };
        let input_time = input_time.map_err(|error| input.verdict(error))?;
        let output_time = output_time.map_err(|error| output.verdict(error))?;
        self.stats.phases.extend([("input", input_time), ("output", output_time)]);
        Ok(pair)
    }
}

/// Does two things, on a thread each if `is_worth_it`.
pub fn side_by_side<A: Send, B>(
    is_worth_it: bool,
    first: impl FnOnce() -> A + Send,
    second: impl FnOnce() -> B,
) -> (A, B) {
    if !is_worth_it {
        return (first(), second());
    }
    std::thread::scope(|scope| {
        let (first, second) = (scope.spawn(first), second());
        (first.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)), second)
    })
}
