//! Draws nodes into the processor's cache before they are needed. Loads that do not depend on each other wait for memory
//! together, so a few dozen take little longer than one.

use std::hint::black_box;

use super::{Forest, Node, Tree};

const LINE_BYTES: usize = 64;

/// How many scattered nodes are drawn at a time.
const AT_ONCE: usize = 32;

/// A smaller tree stays in the cache by itself.
const LARGE_TREE: u32 = 100_000;

/// Nodes that lie closer than this on average are fetched ahead by the processor.
const FAR_APART: u32 = 200;

/// Reads a word of each cache line. What another core has written comes over far faster in order than on demand.
pub(super) fn warm<T>(items: &[T], word: impl Fn(&T) -> u32) {
    black_box(items.iter().step_by(LINE_BYTES / size_of::<T>()).map(word).fold(0, u32::wrapping_add));
}

impl Tree {
    /// Touches the first few records from `index` on, which takes no wait.
    fn touch_records(&self, index: u32) -> u32 {
        let word = |ahead: usize| self.records.get(index as usize + ahead).map_or(0, |record| record.label);
        word(0) ^ word(4)
    }

    /// Touches the first value in a node. This waits for its records.
    fn touch_text(&self, index: u32) -> u32 {
        let start = self.records.get(index as usize + 1).map_or(0, |record| record.start);
        self.text.as_bytes().get(start as usize).map_or(0, |&byte| byte.into())
    }
}

impl Forest {
    fn touch(&self, nodes: &[Node], word: impl Fn(&Tree, u32) -> Option<u32>) {
        let word = |node: &Node| word(self.trees.get(node.tree as usize)?, node.index);
        black_box(nodes.iter().filter_map(word).fold(0, u32::wrapping_add));
    }

    /// The start of each node.
    pub fn warm(&self, nodes: &[Node]) {
        self.touch(nodes, |tree, index| Some(tree.touch_records(index)));
        self.touch(nodes, |tree, index| Some(tree.touch_text(index)));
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
            let parent = |tree: &Tree, index: u32| Some(tree.records.get(index as usize)?.parent);
            self.warm(nodes);
            self.touch(nodes, |tree, index| Some(tree.touch_records(parent(tree, index)?)));
            self.touch(nodes, |tree, index| Some(tree.touch_text(parent(tree, index)?)));
        }
    }
}
