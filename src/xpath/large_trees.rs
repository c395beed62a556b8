//! What keeps `//name` in a loop from going through a large tree again and again: the elements by name, and the nodes
//! of paths that start at the root and depend on nothing else. Each is made only once it has been needed repeatedly.

use std::rc::Rc;

use super::ast::{Axis, Expr, Path, Step};
use super::forms::Operation;
use super::{Eval, Focus, Function, Host, Res};
use crate::hashing::HashMap;
use crate::read::Name;
use crate::tree::{Node, NodeKind, Tree};

/// To go through fewer nodes than this is as quick as to look anything up.
pub(super) const LONG_SEARCH: u32 = 128;
const LARGE_TREE: u32 = 4096;
/// An index costs about as much as so many passes over its tree.
const PASSES_PER_INDEX: u64 = 16;

#[derive(Default)]
struct Elements {
    /// How many nodes long searches have gone through.
    searched: u64,
    by_name: Option<HashMap<Name, Vec<u32>>>,
}

/// What a path has given. `None` if it has been asked only once, since most never are again.
type Selected = Option<Rc<[Node]>>;

#[derive(Default)]
pub(super) struct LargeTrees {
    elements: HashMap<u32, Elements>,
    /// By the path's address, the tree, and whether only the first node was wanted.
    selected: HashMap<(usize, u32, bool), Selected>,
}

impl LargeTrees {
    pub fn forget_trees(&mut self, count: usize) {
        let stays = |tree: u32| (tree as usize) < count && tree != Node::BATCH;
        self.elements.retain(|&tree, _| stays(tree));
        self.selected.clear();
    }

    /// The tree's elements of this name, in order, if there is an index by now.
    pub fn elements_named(&self, tree: u32, name: Name) -> Option<&[u32]> {
        Some(self.elements.get(&tree)?.by_name.as_ref()?.get(&name).map_or(&[], Vec::as_slice))
    }

    pub fn note_search(&mut self, number: u32, tree: &Tree, length: u32) {
        if tree.size() < LARGE_TREE {
            return;
        }
        let elements = self.elements.entry(number).or_default();
        elements.searched += u64::from(length);
        if elements.searched > PASSES_PER_INDEX * u64::from(tree.size()) && elements.by_name.is_none() {
            let by_name = elements.by_name.insert(HashMap::default());
            for node in (0..tree.size()).filter(|&node| tree.kind(node) == NodeKind::Element) {
                by_name.entry(tree.name(node)).or_default().push(node);
            }
        }
    }
}

/// Whether these steps from a root search the tree, and always find the same.
pub(super) fn are_worth_keeping(steps: &[Step]) -> bool {
    let varies = |inner: &Expr| {
        matches!(inner, Expr::Call(call) if call.function == Function::Current)
            || matches!(inner.operation(), Some(Operation::Current | Operation::Bound(_) | Operation::Captured(_)))
            || inner.makes_nodes()
    };
    let mut tests = steps.iter().flat_map(|step| &step.predicates).map(|predicate| &predicate.test);
    steps
        .iter()
        .any(|step| matches!(step.axis, Axis::Descendant | Axis::DescendantOrSelf) || !step.predicates.is_empty())
        && tests.all(|test| test.is_closed() && !test.any(varies))
}

impl<H: Host> Eval<'_, H> {
    /// Appends what `select` gives, which is the nodes of `path` or the first of them, or gave the last time.
    pub(super) fn kept_or(
        &mut self,
        (path, is_first): (&Path, bool),
        focus: &Focus,
        out: &mut Vec<Node>,
        select: impl FnOnce(&mut Self, &mut Vec<Node>) -> Res<()>,
    ) -> Res<()> {
        let (world, node) = (self.world(), focus.node.as_context()?);
        if world.forest.tree(node).size() < LARGE_TREE || world.forest.is_streamed(node) || !world.is_plain(node) {
            return select(self, out);
        }
        let (key, from, reads) =
            ((std::ptr::from_ref(path) as usize, node.tree, is_first), out.len(), world.choice_reads);
        let is_repeated = match world.large_trees.selected.get(&key) {
            Some(Some(nodes)) => {
                out.extend_from_slice(nodes);
                return Ok(());
            }
            known => known.is_some(),
        };
        select(self, out)?;
        let world = self.world_mut();
        let kept = (is_repeated && world.choice_reads == reads).then(|| out[from..].into());
        world.large_trees.selected.insert(key, kept);
        Ok(())
    }
}
