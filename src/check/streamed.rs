//! A check record by record: each document is read on a thread of its own, and handed over in parts.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender, channel, sync_channel};
use std::time::Instant;

use super::reading::{Reading, too_large};
use super::session::{Finding, Said, Session};
use crate::engine::{Engine, Feed, Input, Setup};
use crate::read::Syntax;
use crate::tree::{Batch, BatchSink, Chunk, ChunkEnd, ChunkSink, Dag, Tree};
use crate::verdict::Stats;
use crate::xpath::{Interrupt, Res};

/// How many parts of each document may wait.
const QUEUE: usize = 4;
/// A pair of fewer bytes than this for each node of a batch would hardly be cut at all.
const BYTES_PER_NODE: u64 = 16;

struct Queues {
    batches: Receiver<Option<Batch>>,
    chunks: Receiver<Chunk>,
    spare_trees: Sender<Tree>,
    spare_dags: Sender<Dag>,
    is_input_over: bool,
    dag_nodes: u64,
    is_cut: bool,
    /// A reader stopped short.
    is_broken: bool,
}

impl Queues {
    fn broken<T>(&mut self) -> Res<T> {
        self.is_broken = true;
        Interrupt::NeedsWhole.raise()
    }
}

impl Feed for Queues {
    fn next_batch(&mut self) -> Res<Option<Batch>> {
        if self.is_input_over {
            return Ok(None);
        }
        let batch = self.batches.recv().or_else(|_| self.broken())?;
        self.is_input_over = batch.is_none();
        batch.iter().for_each(|batch| batch.tree.warm());
        self.is_cut |= batch.as_ref().is_some_and(|batch| !batch.open.is_empty());
        Ok(batch)
    }

    fn next_chunk(&mut self) -> Res<Chunk> {
        let chunk = self.chunks.recv().or_else(|_| self.broken())?;
        chunk.dag.warm();
        self.dag_nodes += chunk.dag.size() as u64;
        self.is_cut |= matches!(chunk.end, ChunkEnd::More { .. });
        Ok(chunk)
    }

    fn recycle_tree(&mut self, spare: Tree) {
        let _ = self.spare_trees.send(spare);
    }

    fn recycle_dag(&mut self, spare: Dag) {
        let _ = self.spare_dags.send(spare);
    }
}

impl Session<'_> {
    pub(super) fn may_stream(&self, input: &Reading<'_>, output: &Reading<'_>) -> bool {
        let bytes = input.source.size_hint().zip(output.source.size_hint()).map_or(u64::MAX, |(a, b)| a.max(b));
        let is_one_stylesheet = matches!(self.rules.stages.as_slice(), [only] if only.trees.is_none());
        let is_long = bytes > BYTES_PER_NODE.saturating_mul(self.options.batch_nodes as u64);
        self.options.stream
            && !self.options.strict.namespaces
            && !self.options.ignore_order
            && is_one_stylesheet
            && is_long
            && input.settings.syntax == Syntax::Xml
    }

    /// `None` if the rules need whole documents after all.
    pub(super) fn stream(&mut self, input: &Reading<'_>, output: &Reading<'_>, setup: Setup<'_>) -> Option<Finding> {
        let (scopes, limit, started) =
            (self.rules.scopes(self.options), self.options.batch_nodes.max(1), Instant::now());
        let ((batch_sender, batches), (chunk_sender, chunks)) = (sync_channel(QUEUE), sync_channel(QUEUE));
        let ((spare_trees, trees), (spare_dags, dags)) = (channel(), channel());
        let mut queues = Queues {
            batches,
            chunks,
            spare_trees,
            spare_dags,
            is_input_over: false,
            dag_nodes: 0,
            is_cut: false,
            is_broken: false,
        };
        let (projection, names) = (self.projection_of(input), self.workspace.names.clone());
        let fresh = || crate::read::Reader::new(names.clone());
        self.stats = Stats::default();
        std::thread::scope(|scope| {
            let input_reader = scope.spawn(move || {
                let mut sink = BatchSink::new(limit, projection.as_ref(), |batch| {
                    batch_sender.send(Some(batch)).ok().map(|()| trees.try_recv().unwrap_or_default())
                });
                input.read(&mut fresh(), &mut sink)?;
                let nodes = sink.finish().ok_or_else(too_large)?;
                let _ = batch_sender.send(None);
                Ok((nodes, started.elapsed()))
            });
            let output_reader = scope.spawn(move || {
                let deliver = |chunk| chunk_sender.send(chunk).ok().map(|()| dags.try_recv().unwrap_or_default());
                let mut sink = ChunkSink::new(limit, scopes, deliver);
                output.read(&mut fresh(), &mut sink)?;
                Ok((sink.finish().ok_or_else(too_large)?, started.elapsed()))
            });
            let finding = self.search_stream(&mut queues, setup);
            self.stats.phases.push(("search", started.elapsed()));
            // Both documents are read to their ends, unless they are about to be read again.
            if finding.is_some() || queues.is_broken {
                while let Ok(Some(batch)) = queues.next_batch() {
                    queues.recycle_tree(batch.tree);
                }
                while let Ok(chunk) = queues.next_chunk() {
                    queues.recycle_dag(chunk.dag);
                }
            } else {
                drop(queues);
                return None;
            }
            (self.stats.dag_nodes, self.stats.streamed) = (queues.dag_nodes, queues.is_cut);
            for (reader, reading, phase) in
                [(output_reader, output, "output"), (input_reader, input, "input")].into_iter().rev()
            {
                match reader.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)) {
                    Ok((nodes, time)) => {
                        *(if reading.is_output { &mut self.stats.output_nodes } else { &mut self.stats.input_nodes }) =
                            nodes;
                        self.stats.phases.insert(self.stats.phases.len() - 1, (phase, time));
                    }
                    Err(error) => return Some(Finding::Unread(reading.verdict(error))),
                }
            }
            finding
        })
    }

    fn search_stream(&mut self, queues: &mut Queues, setup: Setup<'_>) -> Option<Finding> {
        let (head, first) = (queues.next_batch().ok()??, queues.next_chunk().ok()?);
        let (tree, stage) = (Arc::new(head.tree), &self.rules.stages[0]);
        let steps = setup.budget(tree.index_among_all(tree.size()) + first.dag.size() as u64);
        let depth = if let ChunkEnd::More { depth } = first.end { Some(depth) } else { None };
        let (mut stats, mut said) = (Stats::default(), Said { profile: self.said.profile, ..Said::default() });
        let mut files = self.files(0, Some(tree.clone()));
        let mut engine = Engine::new(stage, setup, Input::Tree(tree, head.open), first.dag, &mut files, steps);
        engine.stream_from(queues);
        let answer = engine.decide(first.list, depth);
        if answer.as_ref().is_err_and(|interrupt| matches!(**interrupt, Interrupt::NeedsWhole))
            || engine.finish_input().is_err()
        {
            let differences = engine.take_differences();
            drop(engine);
            self.said.differences = differences;
            return None;
        }
        let finding = Finding::of(0, answer, &engine);
        said.absorb(&mut engine, &mut stats);
        drop(engine);
        (self.stats, self.said) = (stats, said);
        Some(finding)
    }
}
