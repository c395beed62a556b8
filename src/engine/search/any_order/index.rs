//! Finds the few members that a node could be, so that a large group needs no keys from the user and no quadratic time.
//!
//! Each member is sketched, with gaps where it chooses. Whatever the sketch fixes, a matching node must have too: an
//! attribute or a text at some path, or with no gap at all the whole subtree. A member is filed under the rarest of
//! these features. They are hashes that leave out whitespace, so they only narrow the search and decide nothing.
//!
//! Copies whose tags all differ, as records with ids do, are filed under those, and nothing inside them is read.

use std::hash::{BuildHasher, Hasher};

use ahash::RandomState;
use smallvec::SmallVec;

use super::lists::PackedLists;
use super::member::{Member, What};
use crate::engine::build::Builder;
use crate::engine::search::Machine;
use crate::hashing::HashMap;
use crate::output::Leeway;
use crate::read::Name;
use crate::read::chars::{is_blank, is_space};
use crate::transducer::{Follow, Op};
use crate::tree::{Dag, DagId, Head, NodeKind, Tree, with_stack};
use crate::xpath::{Fragment, Interrupt, Res, marks};

/// With up to this many members, trying them all is quicker.
pub const FEW: usize = 12;

const NODES_AT_ONCE: usize = 32;

const HASHER: RandomState = RandomState::with_seeds(1, 2, 3, 4);

/// The features of one subtree. None depends on the order of siblings, so groups inside a member hide nothing.
#[derive(Default)]
struct Features {
    parts: Vec<u64>,
    has_gap: bool,
    /// Comments or instructions are dropped, so a text of the output may be several of the rules' in any order.
    are_texts_joined: bool,
    /// All whitespace counts, so a text can be hashed as it stands.
    is_exact: bool,
    /// Only the hash of the whole is wanted.
    skips_parts: bool,
    /// The tag stands for the whole.
    is_shallow: bool,
}

/// It is the same however the text is cut up and put together again.
fn hash_of_letters(text: &str) -> u64 {
    text.bytes().filter(|&byte| !is_space(byte)).fold(0, |sum, byte| sum.wrapping_add(HASHER.hash_one(byte)))
}

impl Features {
    fn new(machine: &Machine<'_>) -> Self {
        let is_exact = machine.setup.form.leeway == Leeway::Exact;
        Features { are_texts_joined: !machine.setup.shows_all_remarks(), is_exact, ..Features::default() }
    }

    fn most_children(&self) -> usize {
        if self.is_shallow { 0 } else { usize::MAX }
    }

    fn hash_of_words(&self, text: &str) -> u64 {
        let mut hasher = HASHER.build_hasher();
        match self.is_exact {
            true => hasher.write(text.as_bytes()),
            false => hasher.write(&text.bytes().filter(|&byte| !is_space(byte)).collect::<SmallVec<[u8; 64]>>()),
        }
        hasher.finish()
    }

    fn add(&mut self, feature: impl std::hash::Hash) -> u64 {
        let hash = HASHER.hash_one(feature);
        if !self.skips_parts {
            self.parts.push(hash);
        }
        hash
    }

    fn attribute(&mut self, path: u64, name: Name, value: &str) -> u64 {
        let is_open = name == Name::NONE || marks::has_marks(value);
        self.has_gap |= is_open;
        if is_open || name == Name::XSI_TYPE { 0 } else { self.add((path, name, self.hash_of_words(value))) }
    }

    /// The texts among the children of an element. `is_mixed` if other nodes stand beside them.
    fn texts(&mut self, path: u64, texts: &[&str], is_mixed: bool) -> u64 {
        let is_open = texts.iter().any(|text| marks::has_marks(text));
        self.has_gap |= is_open;
        match texts {
            _ if is_open || texts.iter().all(|text| is_blank(text)) => 0,
            [only] if !is_mixed && !self.are_texts_joined => self.add((path, self.hash_of_words(only))),
            _ => self.add((path, texts.iter().fold(0u64, |sum, text| sum.wrapping_add(hash_of_letters(text))))),
        }
    }

    /// Gives the hash of the whole element.
    fn of_sketch(&mut self, tree: &Tree, node: u32, path: u64) -> u64 {
        let (path, mut sum) = (self.add((path, tree.name(node))), 0u64);
        for attribute in tree.attributes(node) {
            sum = sum.wrapping_add(self.attribute(path, tree.name(attribute), tree.value(attribute)));
        }
        let (mut texts, mut is_mixed) = (SmallVec::<[&str; 4]>::new(), false);
        for child in tree.children(node).take(self.most_children()) {
            is_mixed |= tree.kind(child) != NodeKind::Text;
            match tree.kind(child) {
                NodeKind::Text => texts.push(tree.value(child)),
                NodeKind::Element => sum = sum.wrapping_add(with_stack(|| self.of_sketch(tree, child, path))),
                _ => {}
            }
        }
        HASHER.hash_one((path, sum.wrapping_add(self.texts(path, &texts, is_mixed))))
    }

    fn of_output(&mut self, dag: &Dag, list: DagId, path: u64) -> u64 {
        let Head::Element(tag) = dag.node(list).head else { return 0 };
        let (path, mut sum) = (self.add((path, dag.name(tag))), 0u64);
        for &(name, value) in dag.attributes(tag) {
            sum = sum.wrapping_add(self.attribute(path, name, dag.text(value)));
        }
        let (mut texts, mut is_mixed) = (SmallVec::<[&str; 4]>::new(), false);
        for child in dag.siblings(dag.node(list).first).take(self.most_children()) {
            if let Head::Text(text) = dag.node(child).head {
                texts.push(dag.text(text));
            } else {
                (is_mixed, sum) = (true, sum.wrapping_add(with_stack(|| self.of_output(dag, child, path))));
            }
        }
        HASHER.hash_one((path, sum.wrapping_add(self.texts(path, &texts, is_mixed))))
    }
}

pub struct Index {
    /// Lists of members. Those in the first could be any node.
    pub buckets: PackedLists,
    /// The other buckets, by the feature that their members are filed under.
    filed: HashMap<u64, u32>,
    /// The other buckets that each node has to try, end to end, for the nodes that have been read.
    to_try: Vec<u32>,
    /// Where each node's stretch of `to_try` starts, and where the last one ends.
    bounds: Vec<usize>,
    /// Some member is filed under a part of itself.
    has_parts: bool,
    /// All are filed under their tags.
    is_shallow: bool,
}

impl Index {
    pub fn new<'r>(machine: &mut Machine<'r>, members: &[&Member<'r>]) -> Res<Index> {
        let (mut filed, mut entries, mut has_parts) = (HashMap::default(), Vec::with_capacity(members.len()), false);
        let mut is_shallow = false;
        if members.len() <= FEW || !machine.setup.form.is_verbatim() {
            entries.extend((0..members.len() as u32).map(|member| (0, member)));
        } else if let Some(by_tag) = filed_by_tag(machine, members)? {
            (filed, is_shallow) = (by_tag, true);
            entries.extend((0..members.len() as u32).map(|member| (member + 1, member)));
        } else {
            let Filing { unknown, wholes, parts } = Filing::of(machine, members)?;
            has_parts = !parts.is_empty();
            filed.reserve(members.len());
            entries.extend(unknown.into_iter().map(|member| (0, member)));
            for (feature, member) in wholes.into_iter().chain(parts) {
                let fresh = filed.len() as u32 + 1;
                entries.push((*filed.entry(feature).or_insert(fresh), member));
            }
        }
        let buckets = PackedLists::new(filed.len() + 1, &entries);
        Ok(Index { buckets, filed, to_try: Vec::new(), bounds: Vec::new(), has_parts, is_shallow })
    }

    /// The buckets whose members a node could be, the smallest first. The node must have been read.
    pub(super) fn buckets_of(&self, node: u32) -> SmallVec<[u32; 4]> {
        let own = self.bounds.get(node as usize..node as usize + 2).map_or(&[][..], |at| &self.to_try[at[0]..at[1]]);
        own.iter().copied().chain([0]).collect()
    }

    /// Reads the next few nodes if `node` is not read yet, and gives the buckets that those have to try.
    ///
    /// So a node is still in the cache when members are tried on it, and yet the lookups for several nodes, each of which
    /// misses the cache in a large group, can wait for memory at the same time.
    pub(super) fn read_on(&mut self, machine: &mut Machine<'_>, nodes: &[DagId], node: u32) -> Res<&[u32]> {
        let known = self.to_try.len();
        while !self.filed.is_empty() && self.bounds.len() < node as usize + 2 {
            let first = self.bounds.len().saturating_sub(1);
            self.read(machine, &nodes[first..nodes.len().min(first + NODES_AT_ONCE)])?;
        }
        Ok(&self.to_try[known..])
    }

    fn read(&mut self, machine: &mut Machine<'_>, nodes: &[DagId]) -> Res<()> {
        let mut features =
            Features { skips_parts: !self.has_parts, is_shallow: self.is_shallow, ..Features::new(machine) };
        let mut ends = SmallVec::<[usize; NODES_AT_ONCE]>::new();
        for &list in nodes {
            let whole = features.of_output(&machine.dag, list, 0);
            features.parts.push(whole);
            ends.push(features.parts.len());
            machine.world.spend(1 + machine.dag.node(machine.dag.node(list).first).events as usize / 2)?;
        }
        let found: Vec<Option<u32>> = features.parts.iter().map(|feature| self.filed.get(feature).copied()).collect();
        self.bounds.extend(self.bounds.is_empty().then_some(0));
        let mut start = 0;
        for end in ends {
            let mut own: SmallVec<[u32; 4]> = found[start..end].iter().flatten().copied().collect();
            own.sort_unstable_by_key(|&bucket| (self.buckets.get(bucket).len(), bucket));
            own.dedup();
            self.to_try.extend(own);
            self.bounds.push(self.to_try.len());
            start = end;
        }
        Ok(())
    }
}

/// The members by number, each with the feature that it is to be filed under.
#[derive(Default)]
struct Filing {
    /// Nothing is known of these.
    unknown: Vec<u32>,
    wholes: Vec<(u64, u32)>,
    parts: Vec<(u64, u32)>,
}

impl Filing {
    fn of<'r>(machine: &mut Machine<'r>, members: &[&Member<'r>]) -> Res<Filing> {
        let (mut filing, mut choices, mut counts) = (Filing::default(), Vec::new(), HashMap::<u64, u32>::default());
        let mut sketches = Vec::new();
        for (number, member) in (0..).zip(members) {
            if let Some(whole) = hash_of_copy(machine, &member.what, false)? {
                filing.wholes.push((whole, number));
                continue;
            }
            sketches.clear();
            if !sketch_member(machine, &member.what, member, &mut sketches)? {
                filing.unknown.push(number);
                continue;
            }
            for tree in &sketches {
                let mut features = Features::new(machine);
                let whole = features.of_sketch(tree, 1, 0);
                if features.has_gap {
                    features.parts.iter().for_each(|&feature| *counts.entry(feature).or_default() += 1);
                    choices.push((number, features.parts));
                } else {
                    filing.wholes.push((whole, number));
                }
            }
        }
        let rarest = |parts: Vec<u64>| parts.into_iter().rev().min_by_key(|part| counts[part]).unwrap_or_default();
        filing.parts = choices.into_iter().map(|(number, parts)| (rarest(parts), number)).collect();
        Ok(filing)
    }
}

/// A bucket for each member in turn, if all are copies and no two have the same tag.
fn filed_by_tag(machine: &mut Machine<'_>, members: &[&Member<'_>]) -> Res<Option<HashMap<u64, u32>>> {
    let mut filed = HashMap::default();
    for (bucket, member) in (1..).zip(members) {
        if hash_of_copy(machine, &member.what, true)?.is_none_or(|tag| filed.insert(tag, bucket).is_some()) {
            return Ok(None);
        } else if bucket == NODES_AT_ONCE as u32 {
            filed.reserve(members.len() - NODES_AT_ONCE);
        }
    }
    Ok(Some(filed))
}

/// A copy of an element is its own sketch, unless the output hides some of its nodes.
fn hash_of_copy(machine: &mut Machine<'_>, what: &What<'_>, is_shallow: bool) -> Res<Option<u64>> {
    let &What::Copy(node) = what else { return Ok(None) };
    let (tree, mut features) =
        (machine.world.forest.tree(node), Features { skips_parts: true, is_shallow, ..Features::new(machine) });
    if machine.world.forest.kind(node) != NodeKind::Element || features.are_texts_joined || tree.has_unescaped() {
        return Ok(None);
    }
    let (whole, size) = (features.of_sketch(tree, node.index, 0), tree.end(node.index) - node.index);
    machine.world.spend(if is_shallow { 1 } else { size as usize }).map(|()| Some(whole).filter(|_| !features.has_gap))
}

/// Adds a sketch for each option of a member. False if some option has none that is one element.
fn sketch_member<'r>(
    machine: &mut Machine<'r>,
    what: &What<'r>,
    member: &Member<'r>,
    out: &mut Vec<std::sync::Arc<Tree>>,
) -> Res<bool> {
    if let What::Rhs(rhs, captured) = what
        && let Op::Choice(options) = &rhs.op
    {
        for option in options.iter().filter(|option| !option.is_empty()) {
            if !sketch_member(machine, &What::Rhs(option, captured.clone()), member, out)? {
                return Ok(false);
            }
        }
        return Ok(true);
    }
    let mut builder = Builder::sketch(machine);
    match what.run(machine, Follow::Anything, member.origin, &mut builder).map_err(|interrupt| *interrupt) {
        Ok(()) => {}
        Err(stop @ (Interrupt::Budget | Interrupt::Limit(..) | Interrupt::NeedsWhole)) => return stop.raise(),
        Err(_) => return Ok(false),
    }
    match builder.finish() {
        Fragment::Tree(tree) if tree.size() > 1 && tree.kind(1) == NodeKind::Element && tree.end(1) == tree.size() => {
            out.push(tree)
        }
        _ => return Ok(false),
    }
    Ok(true)
}
