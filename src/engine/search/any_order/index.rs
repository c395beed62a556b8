//! Finds the few items that a node could be, so that a large group needs no keys from the user and no quadratic time.
//!
//! Each item is sketched, with gaps where it chooses. Whatever the sketch fixes, a matching node must have too: an
//! attribute or a text at some path, or with no gap at all the whole subtree. An item is filed under the rarest of
//! these features. They are hashes that leave out whitespace, so they only narrow the search and decide nothing.

use std::hash::{BuildHasher, Hasher};

use ahash::{AHashMap, RandomState};
use smallvec::{SmallVec, smallvec};

use super::item::{Item, What};
use crate::engine::build::Builder;
use crate::engine::machine::Machine;
use crate::read::Name;
use crate::transducer::{Follow, Op};
use crate::tree::{Dag, DagId, Head, NodeKind, Tree, with_stack};
use crate::xpath::{Fragment, Interrupt, Res, marks};

/// With up to this many items, trying them all is quicker.
pub const FEW: usize = 12;

const HASHER: RandomState = RandomState::with_seeds(1, 2, 3, 4);

/// The features of one subtree.
#[derive(Default)]
struct Features {
    parts: Vec<u64>,
    whole: u64,
    has_gap: bool,
}

impl Features {
    fn enter(&mut self, path: u64, name: Name) -> u64 {
        let path = HASHER.hash_one((path, name));
        self.parts.push(path);
        self.whole = HASHER.hash_one((self.whole, path));
        path
    }

    /// An attribute, or with [`Name::NONE`] a text. Attributes count in any order.
    fn value(&mut self, path: u64, name: Name, text: &str) {
        if name == Name::XSI_TYPE || name == Name::NONE && text.trim_ascii().is_empty() {
            return;
        }
        if marks::has_marks(text) {
            self.has_gap = true;
            return;
        }
        let mut hasher = HASHER.build_hasher();
        text.split_ascii_whitespace().for_each(|word| hasher.write(word.as_bytes()));
        let feature = HASHER.hash_one((path, name, hasher.finish()));
        self.parts.push(feature);
        self.whole = self.whole.wrapping_add(feature);
    }

    fn of_sketch(&mut self, tree: &Tree, node: u32, path: u64) {
        match tree.kind(node) {
            NodeKind::Text => self.value(path, Name::NONE, tree.value(node)),
            NodeKind::Element => {
                let path = self.enter(path, tree.name(node));
                for attribute in tree.attributes(node) {
                    if tree.name(attribute) == Name::NONE {
                        self.has_gap = true
                    } else {
                        self.value(path, tree.name(attribute), tree.value(attribute))
                    }
                }
                with_stack(|| tree.children(node).for_each(|child| self.of_sketch(tree, child, path)));
            }
            _ => {}
        }
    }

    fn of_output(&mut self, dag: &Dag, list: DagId, path: u64) {
        match dag.node(list).head {
            Head::Text(text) => self.value(path, Name::NONE, dag.text(text)),
            Head::Element(tag) => {
                let path = self.enter(path, dag.name(tag));
                dag.attributes(tag).iter().for_each(|&(name, value)| self.value(path, name, dag.text(value)));
                with_stack(|| dag.siblings(dag.node(list).first).for_each(|child| self.of_output(dag, child, path)));
            }
            _ => {}
        }
    }
}

pub struct Index {
    /// Lists of items. Those in the first could be any node.
    pub buckets: Vec<SmallVec<[u32; 4]>>,
    /// The other buckets, by the feature that their items are filed under.
    filed: AHashMap<u64, u32>,
    /// For each node that was asked about, those of the other buckets that it has to try.
    of_nodes: Vec<Option<SmallVec<[u32; 2]>>>,
}

impl Index {
    /// A node is read when it is first asked about, so that it is still in the cache when items are tried on it.
    pub fn buckets_of(&mut self, machine: &mut Machine<'_>, nodes: &[DagId], node: u32) -> Res<SmallVec<[u32; 4]>> {
        let Some(known) = self.of_nodes.get_mut(node as usize) else { return Ok(smallvec![0]) };
        if known.is_none() {
            let mut features = Features::default();
            features.of_output(&machine.dag, nodes[node as usize], 0);
            machine.world.spend(features.parts.len())?;
            let mut buckets: SmallVec<[u32; 2]> = [features.whole]
                .iter()
                .chain(&features.parts)
                .filter_map(|feature| self.filed.get(feature).copied())
                .collect();
            buckets.sort_unstable_by_key(|&bucket| (self.buckets[bucket as usize].len(), bucket));
            buckets.dedup();
            *known = Some(buckets);
        }
        Ok(known.iter().flatten().copied().chain([0]).collect())
    }

    pub fn new<'r>(machine: &mut Machine<'r>, items: &[&Item<'r>], nodes: usize) -> Res<Index> {
        let mut index = Index { buckets: vec![SmallVec::new()], filed: AHashMap::new(), of_nodes: Vec::new() };
        if items.len() <= FEW || !machine.setup.form.is_verbatim() {
            index.buckets[0].extend(0..items.len() as u32);
            return Ok(index);
        }
        index.of_nodes.resize(nodes, None);
        let (mut choices, mut counts) = (Vec::new(), AHashMap::<u64, u32>::new());
        for (number, item) in (0..).zip(items) {
            let mut sketches = Vec::new();
            if !machine.sketch(&item.what, item, &mut sketches)? {
                index.buckets[0].push(number);
                continue;
            }
            for tree in sketches {
                let mut features = Features::default();
                features.of_sketch(&tree, 1, 0);
                let candidates = if features.has_gap { features.parts } else { vec![features.whole] };
                candidates.iter().for_each(|&feature| *counts.entry(feature).or_default() += 1);
                choices.push((number, candidates));
            }
        }
        for (number, candidates) in choices {
            let rarest = candidates.into_iter().rev().min_by_key(|feature| counts[feature]).unwrap_or_default();
            let bucket = *index
                .filed
                .entry(rarest)
                .or_insert_with(|| (index.buckets.push(SmallVec::new()), index.buckets.len() as u32 - 1).1);
            index.buckets[bucket as usize].push(number);
        }
        Ok(index)
    }
}

impl<'r> Machine<'r> {
    /// Adds a sketch for each option of an item. False if some option has none that is one element.
    fn sketch(&mut self, what: &What<'r>, item: &Item<'r>, out: &mut Vec<std::sync::Arc<Tree>>) -> Res<bool> {
        if let What::Rhs(rhs, environment) = what
            && let Op::Choice(options) = &rhs.op
        {
            for option in options.iter().filter(|option| !option.is_empty()) {
                if !self.sketch(&What::Rhs(option, environment.clone()), item, out)? {
                    return Ok(false);
                }
            }
            return Ok(true);
        }
        let mut builder = Builder::sketch(self);
        match self.run_item(what, Follow::Anything, item.origin, &mut builder).map_err(|interrupt| *interrupt) {
            Ok(()) => {}
            Err(stop @ (Interrupt::Budget | Interrupt::Limit(..) | Interrupt::NeedsWhole)) => return stop.raise(),
            Err(_) => return Ok(false),
        }
        match builder.finish() {
            Fragment::Tree(tree)
                if tree.size() > 1 && tree.kind(1) == NodeKind::Element && tree.end(1) == tree.size() =>
            {
                out.push(tree)
            }
            _ => return Ok(false),
        }
        Ok(true)
    }
}
