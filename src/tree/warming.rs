//! Draws nodes into the processor's cache before they are needed. Loads that do not depend on each other wait for memory
//! together, so a few dozen take little longer than one.

use std::hint::black_box;

use super::{Forest, Node, Tree};

const LINE_BYTES: usize = 64;

/// How many scattered nodes are drawn at a time.
const AT_ONCE: usize = 32;

/// Of a larger node only the start is drawn.
const MOST_RECORDS: u32 = 96;
const TEXT_PER_RECORD: usize = 8;

/// A smaller tree stays in the cache by itself.
const LARGE_TREE: u32 = 100_000;

/// Nodes that lie closer than this on average are fetched ahead by the processor.
const FAR_APART: u32 = 200;

/// Reads a word of each cache line. What another core has written comes over far faster in order than on demand.
#[inline]
pub(super) fn warm<T>(items: &[T], word: impl Fn(&T) -> u32) {
    black_box(items.iter().step_by(LINE_BYTES / size_of::<T>()).map(word).fold(0, u32::wrapping_add));
}

impl Tree {
    /// Touches the first records from `index` on, which takes no wait.
    fn touch_records(&self, index: u32) -> Option<()> {
        self.records.get(index as usize..index as usize + 2).map(|first| _ = black_box(first[0].label ^ first[1].label))
    }

    /// Touches up to `most` records of a node, and about as much text as those have. This waits for the first records.
    fn touch_content(&self, index: u32, most: u32) -> Option<()> {
        let text = self.text.as_bytes().get(self.records.get(index as usize + 1)?.start as usize..)?;
        let count = (self.end(index) - index).min(most) as usize;
        warm(self.records[index as usize..].get(..count)?, |record| record.label);
        warm(text.get(..count * TEXT_PER_RECORD)?, |&byte| byte.into());
        Some(())
    }
}

impl Forest {
    /// Touches up to `most` records at the index that `pick` gives for each node, with their text.
    fn touch(&self, nodes: &[Node], most: u32, pick: impl Fn(&Tree, u32) -> Option<u32>) {
        let picked = nodes.iter().filter_map(|node| {
            let tree = self.trees.get(node.tree as usize)?;
            Some((tree, pick(tree, node.index)?))
        });
        picked.clone().for_each(|(tree, index)| _ = tree.touch_records(index));
        picked.for_each(|(tree, index)| _ = tree.touch_content(index, most));
    }

    pub fn warm(&self, nodes: &[Node]) {
        self.touch(nodes, MOST_RECORDS, |_, index| Some(index));
    }

    /// For a loop that has come to `nodes[at]`. Now and then it warms the next few and their parents, if they lie far
    /// apart, as those of a key or a sort do.
    #[inline]
    pub fn warm_ahead(&self, nodes: &[Node], at: usize) {
        if at.is_multiple_of(AT_ONCE) && nodes.len() > at + 3 {
            self.warm_if_scattered(&nodes[at..nodes.len().min(at + AT_ONCE)]);
        }
    }

    fn warm_if_scattered(&self, nodes: &[Node]) {
        let is_large = self.trees.get(nodes[0].tree as usize).is_some_and(|tree| tree.size() > LARGE_TREE);
        if is_large && nodes[0].index.abs_diff(nodes[3].index) > 3 * FAR_APART {
            self.warm(nodes);
            self.touch(nodes, 2, |tree, index| Some(tree.records.get(index as usize)?.parent));
        }
    }
}
