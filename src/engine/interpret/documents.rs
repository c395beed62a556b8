//! The documents that the rules have loaded, and which trees must outlive a record of a streamed input.

use std::sync::Arc;

use ahash::AHashMap;

use crate::tree::{Forest, Node, Tree};

pub struct LoadedDocuments {
    roots: AHashMap<*const Tree, Node>,
    kept_trees: usize,
}

impl Default for LoadedDocuments {
    /// The input and its batch are always kept.
    fn default() -> Self {
        LoadedDocuments { roots: AHashMap::new(), kept_trees: 2 }
    }
}

impl LoadedDocuments {
    /// The root of a tree that is in the forest already. Loading one file twice must give the same nodes.
    pub(super) fn root_of(&self, tree: &Arc<Tree>, forest: &Forest) -> Option<Node> {
        let is_input = Arc::ptr_eq(tree, forest.tree(Node::INPUT_ROOT));
        is_input.then_some(Node::INPUT_ROOT).or_else(|| self.roots.get(&Arc::as_ptr(tree)).copied())
    }

    pub fn add(&mut self, tree: Arc<Tree>, forest: &mut Forest) -> Node {
        let (address, root) = (Arc::as_ptr(&tree), forest.add(tree));
        self.roots.insert(address, root);
        self.keep_all(forest);
        root
    }

    /// Something that outlives a record may refer to any of the trees so far.
    pub(super) fn keep_all(&mut self, forest: &Forest) {
        self.kept_trees = forest.tree_count();
    }

    pub(super) fn kept_trees(&self) -> usize {
        self.kept_trees
    }
}
