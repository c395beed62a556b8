//! All the trees that one check reads, and nodes that say which of them they are in.

use std::cell::RefCell;
use std::sync::Arc;

use super::{NodeKind, NodeTest, Tree};
use crate::hashing::{HashMap, HashSet};
use crate::processor::NamespaceOrder;
use crate::read::{Atom, Name, Names};

/// A node of any tree in a [`Forest`]. Nodes sort in document order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Node {
    pub tree: u32,
    pub index: u32,
    /// Zero, or for a namespace node of the element `index`, its number from 1.
    pub namespace: u32,
}

impl Node {
    /// The tree of the input, or of its head when it is streamed.
    pub const INPUT: u32 = 0;
    /// The tree of the streamed records at hand.
    pub const BATCH: u32 = 1;
    pub const INPUT_ROOT: Node = Node { tree: Node::INPUT, index: 0, namespace: 0 };

    #[inline]
    pub fn at(self, index: u32) -> Node {
        Node { tree: self.tree, index, namespace: 0 }
    }
}

/// A prefix and its namespace.
pub type NamespaceNode = (Atom, Atom);

/// What is sought among a node's ancestors.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Sought {
    Passing(NodeTest),
    Attribute(Name),
    Declarations,
}

/// A search among the ancestors is remembered only past this many, which few documents have.
const NEAR_ANCESTORS: usize = 24;

pub struct Forest {
    pub(super) trees: Vec<Arc<Tree>>,
    /// For each tree, a number that no other has had.
    serials: Vec<u32>,
    added: u32,
    /// The input's nodes that have further children in batches, from the root down.
    open: Vec<u32>,
    /// The input's node whose children the batch holds.
    batch_parent: u32,
    batch_base: u64,
    /// What long searches among the ancestors found, so that a deep document takes linear time.
    found_above: RefCell<HashMap<(Sought, Node), Option<Node>>>,
    /// The order of namespace nodes is each processor's own. One order needs the prefixes' texts.
    pub namespace_order: Option<(NamespaceOrder, Arc<Names>)>,
}

impl Forest {
    pub fn new(input: Arc<Tree>, open: Vec<u32>) -> Self {
        Forest {
            trees: vec![input.clone(), input],
            serials: vec![Node::INPUT, Node::BATCH],
            added: 0,
            open,
            batch_parent: 0,
            batch_base: 0,
            found_above: RefCell::default(),
            namespace_order: None,
        }
    }

    #[inline]
    pub fn tree(&self, node: Node) -> &Arc<Tree> {
        &self.trees[node.tree as usize]
    }

    pub fn tree_count(&self) -> usize {
        self.trees.len()
    }

    /// Adds a tree, and gives its top: the root, or the node that has no parent.
    pub fn add(&mut self, tree: Arc<Tree>) -> Node {
        let is_namespace = tree.top() == tree.size();
        let (index, namespace) = if is_namespace { (0, 1) } else { (tree.top(), 0) };
        self.trees.push(tree);
        self.added += 1;
        self.serials.push(Node::BATCH + self.added);
        Node { tree: self.trees.len() as u32 - 1, index, namespace }
    }

    pub fn truncate(&mut self, tree_count: usize) {
        self.trees.truncate(tree_count);
        self.serials.truncate(tree_count);
        self.found_above.get_mut().clear();
    }

    /// Puts the next batch in place, and gives the one before.
    pub fn replace_batch(&mut self, tree: Tree, level: usize, base: u64) -> Arc<Tree> {
        (self.batch_parent, self.batch_base) = (self.open[level], base);
        std::mem::replace(&mut self.trees[Node::BATCH as usize], Arc::new(tree))
    }

    /// Whether the node is in an input that is only partly at hand.
    #[inline]
    pub fn is_streamed(&self, node: Node) -> bool {
        node.tree <= Node::BATCH && !self.open.is_empty()
    }

    /// The node's depth, if further children of it are still to be read.
    #[inline]
    pub fn open_level(&self, node: Node) -> Option<usize> {
        if node.tree == Node::INPUT && node.namespace == 0 { self.open.binary_search(&node.index).ok() } else { None }
    }

    pub fn open_levels(&self) -> usize {
        self.open.len()
    }

    /// The node's tree and its index there, as if the input were whole.
    pub fn lasting_index(&self, node: Node) -> (u32, u64) {
        let index = self.tree(node).index_among_all(node.index);
        match node.tree {
            Node::BATCH => (Node::INPUT, self.batch_base + index),
            tree => (self.serials[tree as usize], index),
        }
    }

    #[inline]
    pub fn kind(&self, node: Node) -> NodeKind {
        if node.namespace != 0 { NodeKind::Namespace } else { self.tree(node).kind(node.index) }
    }

    #[inline]
    pub fn name(&self, node: Node) -> Name {
        if node.namespace != 0 { Name::NONE } else { self.tree(node).name(node.index) }
    }

    #[inline]
    pub fn parent(&self, node: Node) -> Option<Node> {
        if node.namespace != 0 {
            return Some(node.at(node.index)).filter(|_| node.index != 0);
        }
        let parent = self.tree(node).parent(node.index)?;
        Some(if parent == 0 && node.tree == Node::BATCH {
            Node::INPUT_ROOT.at(self.batch_parent)
        } else {
            node.at(parent)
        })
    }

    #[inline]
    fn nearest(&self, from: Node, sought: Sought, is_sought: impl Fn(Node) -> bool) -> Option<Node> {
        let mut ancestors = std::iter::successors(Some(from), |&at| self.parent(at));
        if let near @ Some(_) = ancestors.by_ref().take(NEAR_ANCESTORS).find(|&at| is_sought(at)) {
            return near;
        }
        let (mut known, mut passed) = (self.found_above.borrow_mut(), Vec::new());
        let found = ancestors.find_map(|at| {
            let found = known.get(&(sought, at)).copied().or_else(|| is_sought(at).then_some(Some(at)));
            passed.extend(Some(at).filter(|_| found.is_none()));
            found
        });
        known.extend(passed.into_iter().map(|at| ((sought, at), found.flatten())));
        found.flatten()
    }

    /// The node itself or its nearest ancestor that passes the test.
    #[inline]
    pub fn nearest_passing(&self, from: Node, test: NodeTest, names: &Names) -> Option<Node> {
        self.nearest(from, Sought::Passing(test), |at| test.accepts(self.kind(at), self.name(at), names))
    }

    /// The value of an attribute such as `xml:lang`, which holds for all that lies below its element.
    pub fn inherited(&self, from: Node, name: Name) -> Option<&str> {
        let own = |at: Node| self.tree(at).attribute(at.index, name);
        own(self.nearest(from, Sought::Attribute(name), |at| own(at).is_some())?)
    }

    /// Those of the node and its ancestors that declare namespaces.
    fn declaring(&self, from: Node) -> impl Iterator<Item = Node> {
        let nearest =
            |from| self.nearest(from, Sought::Declarations, |at| self.tree(at).declarations(at.index).next().is_some());
        std::iter::successors(nearest(from), move |&at| nearest(self.parent(at)?))
    }

    #[inline]
    pub fn root(&self, node: Node) -> Node {
        match node.tree {
            Node::INPUT | Node::BATCH => Node::INPUT_ROOT,
            _ if node.index == 0 => node,
            _ => node.at(self.tree(node).top()),
        }
    }

    /// The namespace that a prefix has at an element.
    pub fn resolve(&self, element: Node, mut is_prefix: impl FnMut(Atom) -> bool) -> Option<Atom> {
        self.declaring(element).find_map(|at| {
            self.tree(at).declarations(at.index).filter(|binding| is_prefix(binding.0)).last().map(|binding| binding.1)
        })
    }

    /// An element's namespace nodes.
    pub fn namespaces(&self, element: Node) -> Vec<NamespaceNode> {
        let order = self.namespace_order.as_ref().map(|order| order.0).unwrap_or_default();
        let mut found = Vec::new();
        let mut shadowed = HashSet::from_iter([Atom::XML_PREFIX]);
        for at in self.declaring(element.at(element.index)) {
            let (declared, outer) = (self.tree(at).declarations(at.index), found.len());
            found.extend(declared.filter(|&(prefix, uri)| shadowed.insert(prefix) && uri != Atom::EMPTY));
            if order == NamespaceOrder::OutermostFirst {
                found[outer..].reverse();
            }
        }
        if let Some((NamespaceOrder::ByPrefix, names)) = &self.namespace_order {
            found.sort_by_key(|binding| names.text(binding.0));
        }
        found.push((Atom::XML_PREFIX, Atom::XML_NAMESPACE));
        if matches!(order, NamespaceOrder::OutermostFirst | NamespaceOrder::OutermostFirstReversed) {
            found.reverse();
        }
        found
    }

    pub fn namespace_node(&self, node: Node) -> NamespaceNode {
        let parentless = self.tree(node).declarations(0).next().filter(|_| node.index == 0);
        parentless.unwrap_or_else(|| self.namespaces(node)[node.namespace as usize - 1])
    }
}
