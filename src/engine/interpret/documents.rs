//! The documents that the rules have loaded, and which trees must outlive a record of a streamed input.

use std::sync::Arc;

use super::Interpreter;
use super::guide::Guide;
use crate::hashing::HashMap;
use crate::tree::{Forest, Node, Tree};
use crate::xpath::{Base, DynamicError, Fetched, Interrupt, Provenance, Res, Resource, Value, World};

/// Texts and lists of files, which must stay the same through a run: by rule file and request.
pub type OtherFiles = HashMap<(u32, String), Fetched>;

pub struct LoadedDocuments {
    roots: HashMap<*const Tree, Node>,
    pub(super) others: OtherFiles,
    kept: Extent,
}

/// How many trees and handles of items there are.
#[derive(Clone, Copy)]
pub struct Extent {
    pub trees: usize,
    pub handles: usize,
}

impl Extent {
    pub fn of(world: &World) -> Extent {
        Extent { trees: world.forest.tree_count(), handles: world.handles.count() }
    }

    pub fn max(self, other: Extent) -> Extent {
        Extent { trees: self.trees.max(other.trees), handles: self.handles.max(other.handles) }
    }
}

impl Default for LoadedDocuments {
    /// The input and its batch are always kept.
    fn default() -> Self {
        LoadedDocuments { roots: HashMap::default(), others: HashMap::default(), kept: Extent { trees: 2, handles: 0 } }
    }
}

impl LoadedDocuments {
    /// The root of a tree that is in the forest already. Loading one file twice must give the same nodes.
    pub(super) fn root_of(&self, tree: &Arc<Tree>, forest: &Forest) -> Option<Node> {
        let is_input = Arc::ptr_eq(tree, forest.tree(Node::INPUT_ROOT));
        is_input.then_some(Node::INPUT_ROOT).or_else(|| self.roots.get(&Arc::as_ptr(tree)).copied())
    }

    pub fn add(&mut self, tree: Arc<Tree>, world: &mut World) -> Node {
        let (address, root) = (Arc::as_ptr(&tree), world.forest.add(tree));
        self.roots.insert(address, root);
        self.keep_all(world);
        root
    }

    /// Something that outlives a record may refer to any of the trees and handles so far.
    pub(super) fn keep_all(&mut self, world: &World) {
        self.kept = Extent::of(world);
    }

    pub(super) fn kept(&self) -> Extent {
        self.kept
    }
}

impl<'r, G: Guide<'r>> Interpreter<'r, G> {
    pub(super) fn root_of_loaded(&mut self, tree: Arc<Tree>) -> Node {
        self.documents.root_of(&tree, &self.world.forest).unwrap_or_else(|| {
            self.earn(tree.size() as usize);
            self.documents.add(tree, &mut self.world)
        })
    }

    /// `doc()`, `unparsed-text()` and their kin.
    pub(super) fn fetch(
        &mut self,
        wanted: Resource<'_>,
        reference: &str,
        file: u32,
        provenance: Provenance,
    ) -> Res<Fetched> {
        self.world.spend(32)?;
        if let Resource::Document = wanted {
            return match self.loader.load(reference, Base::RuleFile(file), provenance) {
                Ok(tree) => Ok(Ok(Value::Node(self.root_of_loaded(tree)))),
                Err(why) if why.is_refused => Interrupt::Unreadable(why.message, None).raise(),
                Err(why) => self.world.spend(256).map(|()| Err(DynamicError::coded("FODC0002", why.message))),
            };
        }
        let request = (file, format!("{wanted:?} {provenance:?} {reference}"));
        if let Some(known) = self.documents.others.get(&request) {
            return Ok(known.clone());
        }
        let fetched = self.loader.read_other(wanted, reference, file, provenance)?;
        let bytes = fetched.as_ref().map_or(0, |value| value.atomics().map(|text| text.string().len()).sum());
        self.world.spend(256 + bytes / 8)?;
        Ok(self.documents.others.entry(request).or_insert(fetched).clone())
    }
}
