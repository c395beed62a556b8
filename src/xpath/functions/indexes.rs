//! What functions remember of each tree: its IDs, its subtrees' ids in a dag, and its place in the forest.

use std::sync::Arc;

use crate::hashing::{HashMap, HashSet};
use crate::read::Name;
use crate::tree::{Dag, DagId, Forest, Head, Node, NodeKind, ScopeId, Tree};
use crate::xpath::marks::{self, Mark, Piece};
use crate::xpath::{CellId, Fragment, Res, World};

/// The text of each chosen value in a fragment.
type Chosen = Vec<(CellId, String)>;

#[derive(Default)]
pub struct Indexes {
    ids: HashMap<u32, HashMap<String, u32>>,
    /// The trees whose IDs have been looked up while some text varied.
    varying_ids: HashSet<u32>,
    /// The trees that `node-set()` has added, so that a fragment has the same nodes each time. The fragment is held
    /// so that no other takes its address.
    added: HashMap<(*const (), Chosen), (Node, Fragment)>,
    shapes: Option<Box<Dag>>,
    /// For each node of a tree, the list that starts there.
    lists: HashMap<u32, Vec<DagId>>,
}

impl Indexes {
    pub fn forget_trees(&mut self, count: usize) {
        let stays = |tree: u32| (tree as usize) < count && tree != Node::BATCH;
        self.ids.retain(|&tree, _| stays(tree));
        self.varying_ids.retain(|&tree| stays(tree));
        self.added.retain(|_, (root, _)| stays(root.tree));
        self.shapes = None;
        self.lists.clear();
    }

    fn element_by_id(&mut self, forest: &Forest, root: Node, id: &str) -> Option<Node> {
        let index = self.ids.entry(root.tree).or_insert_with(|| {
            let mut index = HashMap::default();
            for (value, element) in forest.tree(root).ids() {
                index.entry(value.to_owned()).or_insert(element);
            }
            index
        });
        index.get(id).map(|&element| root.at(element))
    }

    pub fn root_of(&mut self, forest: &mut Forest, fragment: Fragment, chosen: Chosen) -> Node {
        let entry = self.added.entry((fragment.address(), chosen)).or_insert_with_key(|(_, chosen)| {
            let tree = fragment.clone().into_tree();
            (forest.add(if chosen.is_empty() { tree } else { Arc::new(with_chosen(&tree, chosen)) }), fragment)
        });
        entry.0
    }

    /// Equal for equal subtrees. The first call on a tree takes one pass over it, and later ones constant time.
    pub fn shape(&mut self, forest: &Forest, node: Node) -> (Head, DagId) {
        let dag = self.shapes.get_or_insert_default();
        let lists = self.lists.entry(node.tree).or_insert_with(|| hash_tree(forest.tree(node), dag));
        let list = dag.node(lists[node.index as usize]);
        (list.head, list.first)
    }
}

fn with_chosen(tree: &Tree, chosen: &Chosen) -> Tree {
    let chosen: HashMap<CellId, &str> = chosen.iter().map(|(cell, text)| (*cell, text.as_str())).collect();
    tree.with_values(|text| {
        let mut settled = String::new();
        for piece in marks::pieces(text) {
            match piece {
                Piece::Text(plain) => settled.push_str(plain),
                Piece::Mark(Mark::Cell(cell)) if let Some(text) = chosen.get(&cell) => settled.push_str(text),
                Piece::Mark(mark) => mark.write(&mut settled),
            }
        }
        settled
    })
}

fn hash_tree(tree: &Tree, dag: &mut Dag) -> Vec<DagId> {
    let mut lists = vec![DagId::NIL; tree.size() as usize];
    let mut attributes = Vec::new();
    for node in (0..tree.size()).rev() {
        let head = match tree.kind(node) {
            NodeKind::Text => Head::Text(dag.intern_text(tree.value(node))),
            NodeKind::Comment => Head::Comment(dag.intern_text(tree.value(node))),
            // The caller tells attributes from instructions by their kind.
            NodeKind::Instruction | NodeKind::Attribute => dag.instruction(tree.name(node), tree.value(node)),
            NodeKind::Root | NodeKind::Element | NodeKind::Namespace => {
                attributes.clear();
                attributes.extend(tree.attributes(node).map(|at| (tree.name(at), dag.intern_text(tree.value(at)))));
                let name = if node == 0 { Name::NONE } else { tree.name(node) };
                Head::Element(dag.intern_tag(name, &attributes, ScopeId::default()))
            }
        };
        let list_at = |at: u32, end: u32| if at < end { lists[at as usize] } else { DagId::NIL };
        let first = list_at(tree.first_child(node), tree.end(node));
        let next = tree.parent(node).map_or(DagId::NIL, |parent| list_at(tree.end(node), tree.end(parent)));
        lists[node as usize] = dag.cons(head, first, next);
    }
    lists
}

impl World {
    /// Appends the elements with these IDs, which may hold generated ids.
    pub(in crate::xpath) fn find_ids<'t>(
        &mut self,
        root: Node,
        ids: impl Iterator<Item = &'t str>,
        out: &mut Vec<Node>,
    ) -> Res<()> {
        for id in ids {
            self.visit(8)?;
            out.extend(self.indexes.element_by_id(&self.forest, root, id));
            let is_varying = self.marked && (marks::has_marks(id) || !self.is_plain(root));
            if is_varying && self.indexes.varying_ids.insert(root.tree) {
                self.guesses.take_to_differ(self.forest.tree(root).ids().map(|(id, _)| id));
            }
            self.guesses.take_to_differ(Some(id).filter(|_| is_varying));
        }
        Ok(())
    }
}
