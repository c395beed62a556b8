//! Reads several small pairs before the first of them is checked.
//!
//! The check of one small pair runs through several times as much code as a core's cache holds, and spends much of its
//! time waiting for instructions. So the inputs of a few pairs are read together, then their outputs, and only then is
//! each checked as ever. A pair that cannot be read is left for its own check to complain of.

use std::collections::VecDeque;
use std::sync::Arc;

use super::in_memory::ReadPair;
use super::reading::Reading;
use super::workspace::Workspace;
use super::{Document, Rules};
use crate::Options;
use crate::read::Source;

/// With larger documents the data counts for more than the code.
const MOST_BYTES: usize = 8 << 10;

/// The pairs of a workspace: those that wait for their checks, and the memory of earlier ones.
#[derive(Default)]
pub struct ReadPairs {
    /// In the order of their checks. The sources are held, so that no other can come to have their addresses.
    waiting: VecDeque<([Arc<Source>; 2], Box<ReadPair>)>,
    #[allow(clippy::vec_box, reason = "they are large, and are handed around")]
    spare: Vec<Box<ReadPair>>,
}

impl ReadPairs {
    /// A pair is given only once, since any further reading is made in another way.
    pub fn take_read(&mut self, input: &Source, output: &Source) -> Option<Box<ReadPair>> {
        let is_wanted =
            |[first, second]: &[Arc<Source>; 2]| std::ptr::eq(&**first, input) && std::ptr::eq(&**second, output);
        let index = self.waiting.iter().position(|waiting| is_wanted(&waiting.0))?;
        self.waiting.remove(index).map(|waiting| waiting.1)
    }

    pub fn spare(&mut self) -> Box<ReadPair> {
        self.spare.pop().unwrap_or_default()
    }

    pub fn give_back(&mut self, pair: Box<ReadPair>) {
        if pair.is_worth_keeping() {
            self.spare.push(pair);
        }
    }
}

impl Rules {
    /// For pairs that this thread is about to check, with options that differ from these at most in their parameters.
    pub(crate) fn read_ahead<'d>(&self, pairs: impl Iterator<Item = &'d [Document; 2]>, options: &Options) {
        let is_small = |document: &Document| document.source().in_memory().is_some_and(|it| it.len() <= MOST_BYTES);
        let pairs: Vec<_> = pairs.filter(|pair| pair.iter().all(is_small)).collect();
        if pairs.len() > 1 && self.stages[0].trees.is_none() {
            self.with_workspace(|workspace| self.read_together(&pairs, options, workspace));
        }
    }

    fn read_together(&self, pairs: &[&[Document; 2]], options: &Options, workspace: &mut Workspace) {
        let Workspace { names, readers: [first, second], pairs: kept, .. } = workspace;
        kept.waiting.clear();
        let read_input = |&documents: &&'_ [Document; 2]| {
            let mut pair = kept.spare();
            let reading = Reading::of_input(self, &documents[0], options, names);
            pair.input.read(&reading, first, None).ok().map(|()| pair)
        };
        let halves: Vec<_> = pairs.iter().map(read_input).collect();
        for (documents, half) in pairs.iter().zip(halves) {
            let Some(mut pair) = half else { continue };
            let reading = Reading::of_output(self, &documents[1], None, options, names, second);
            pair.output.prepare(&reading, self, options);
            if pair.output.read(&reading, second, self.scopes(options)).is_ok() {
                kept.waiting.push_back((documents.each_ref().map(Document::shared_source), pair));
            }
        }
    }
}
