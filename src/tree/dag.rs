//! The minimal dag of first-child/next-sibling trees. An id stands for a node with all its later siblings.
//!
//! It is exact: contents are compared on every hash hit, so equal ids mean equal trees whatever the hash does.

use std::hash::{BuildHasher, Hash};

use hashbrown::HashTable;

use super::{Room, warm};
use crate::hashing::Keyed;
use crate::read::chars::Part;
use crate::read::{Atom, Name, QName};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct DagId(pub u32);

impl DagId {
    /// The empty list.
    pub const NIL: DagId = DagId(0);
    /// Ends a streamed list of records whose rest has not been read.
    pub const MORE: DagId = DagId(1);
    /// Follows an element that is still open around the streamed records.
    pub const BEYOND: DagId = DagId(2);

    #[inline]
    pub fn is_node(self) -> bool {
        self.0 > DagId::BEYOND.0
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct TextId(pub u32);

/// A name with its attributes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct TagId(u32);

/// Namespace bindings in scope, kept only where a value may be a qualified name.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct ScopeId(u32);

/// One link of a scope.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum ScopeEntry {
    /// A prefix and its namespace.
    Binding(Atom, Atom),
    /// Where prefixes count: how the tag's name or one of its attributes is written.
    Written(QName),
}

/// What a list starts with.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Head {
    None,
    Element(TagId),
    Text(TextId),
    Comment(TextId),
    /// The tag has the target as its name and the data as its one attribute.
    Instruction(TagId),
}

#[derive(Clone, Copy, Debug)]
pub struct DagNode {
    pub head: Head,
    pub first: DagId,
    pub next: DagId,
    /// Events in the list: two for an element, one for any other node. It turns a place into a position.
    pub events: u32,
}

#[derive(Clone, Copy)]
struct TagRecord {
    name: Name,
    scope: ScopeId,
    start: u32,
    end: u32,
}

#[derive(Clone)]
pub struct Dag<H = Keyed> {
    nodes: Vec<DagNode>,
    tags: Vec<TagRecord>,
    attributes: Vec<(Name, TextId)>,
    text: String,
    text_ends: Vec<usize>,
    scopes: indexmap::IndexSet<(ScopeId, ScopeEntry), Keyed>,
    /// For each node, the first that was made with it as the younger of `first` and `next`; or `NIL`. Most nodes have
    /// no second one, so few go through `node_table`, where in a large dag every look is a cache miss.
    first_parents: Vec<DagId>,
    /// The same for each text, of the nodes that have neither link.
    first_leaves: Vec<DagId>,
    node_table: Table,
    tag_table: Table,
    text_table: Table,
    hasher: H,
    sharing: Sharing,
    /// Nothing is shared until there are this many nodes.
    shares_from: usize,
    /// How many texts have been looked up since their table was emptied.
    text_lookups: usize,
}

/// Which equal trees get equal ids. Equal ids always mean equal trees, which is all that a verdict rests on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sharing {
    /// The paper's bounds need this.
    All,
    /// Those that come often or close together, while that pays. The tables then stay in the processor's cache.
    Recent,
    None,
}

/// With [`Sharing::Recent`], a table is emptied when it has this many entries.
const MOST_RECENT: usize = 3500;

/// If more than one text in this many is new, hardly two records are equal. Then this many nodes go unshared.
const TEXTS_PER_NEW: usize = 5;
const PAUSE_NODES: usize = 200_000;

impl<H: Default> Default for Dag<H> {
    fn default() -> Self {
        let end = DagNode { head: Head::None, first: DagId::NIL, next: DagId::NIL, events: 0 };
        Dag { nodes: vec![end; 3], text_ends: vec![0], ..Dag::hollow() }
    }
}

impl<H: Default> Dag<H> {
    /// Takes the dag, for a caller that puts it back or has no more use for this place. Nothing is allocated.
    #[inline]
    pub fn lend(&mut self) -> Self {
        std::mem::replace(self, Dag::hollow())
    }

    /// It lacks even the empty list.
    #[inline]
    fn hollow() -> Self {
        Dag {
            nodes: Vec::new(),
            tags: Vec::new(),
            attributes: Vec::new(),
            text: String::new(),
            text_ends: Vec::new(),
            scopes: indexmap::IndexSet::default(),
            first_parents: Vec::new(),
            first_leaves: Vec::new(),
            node_table: HashTable::new(),
            tag_table: HashTable::new(),
            text_table: HashTable::new(),
            hasher: H::default(),
            sharing: Sharing::All,
            shares_from: 0,
            text_lookups: 0,
        }
    }
}

/// Ids, each with its hash, so that growing the table or passing over an entry need not fetch what the id stands for.
type Table = HashTable<(u32, u32)>;

/// Finds `key` among the ids in `table`, or enters it as `fresh` and gives `None`.
#[inline]
fn find_or_enter<K: Hash + PartialEq>(
    table: &mut Table,
    (hasher, sharing): (&impl BuildHasher, Sharing),
    key: K,
    key_of: impl Fn(u32) -> K,
    fresh: usize,
) -> Option<u32> {
    use hashbrown::hash_table::Entry;
    if table.len() >= MOST_RECENT && sharing == Sharing::Recent {
        table.clear();
    }
    let (hash, widened) = (hasher.hash_one(&key) as u32, |hash: u32| u64::from(hash) << 32 | u64::from(hash));
    match table.entry(widened(hash), |&(id, own)| own == hash && key_of(id) == key, |&(_, own)| widened(own)) {
        Entry::Occupied(entry) => Some(entry.get().0),
        Entry::Vacant(entry) => {
            entry.insert((fresh as u32, hash));
            None
        }
    }
}

impl<H: BuildHasher> Dag<H> {
    /// Empties the dag and keeps its memory.
    pub fn reset(&mut self, sharing: Sharing) {
        self.nodes.truncate(3);
        self.tags.clear();
        self.attributes.clear();
        self.text.clear();
        self.text_ends.truncate(1);
        self.scopes.clear();
        self.first_parents.clear();
        self.first_leaves.clear();
        self.node_table.clear();
        self.tag_table.clear();
        self.text_table.clear();
        (self.sharing, self.text_lookups) = (sharing, 0);
        self.resume_sharing();
    }

    pub(super) fn resume_sharing(&mut self) {
        self.shares_from = if self.sharing == Sharing::None { usize::MAX } else { 0 };
    }

    #[inline(always)]
    fn is_sharing(&self) -> bool {
        self.nodes.len() >= self.shares_from
    }

    /// For a document of this many bytes, if that is known.
    pub fn make_room(&mut self, bytes: Option<u64>) {
        let Some(room) = Room::for_document(bytes) else { return };
        room.take_for_text(&mut self.text);
        room.take(&mut self.nodes, 10);
        room.take(&mut self.tags, 16);
        room.take(&mut self.attributes, 12);
        room.take(&mut self.text_ends, 10);
    }

    pub fn size(&self) -> usize {
        self.nodes.len() - 3
    }

    /// See [`warm`].
    pub fn warm(&self) {
        warm(&self.nodes, |node| node.events);
        warm(&self.tags, |tag| tag.end);
        warm(&self.attributes, |attribute| attribute.0.0);
        warm(&self.text_ends, |&end| end as u32);
        warm(self.text.as_bytes(), |&byte| byte.into());
    }

    pub fn text_bytes(&self) -> usize {
        self.text.len()
    }

    pub fn ids(&self) -> impl Iterator<Item = DagId> + use<H> {
        (3..self.nodes.len() as u32).map(DagId)
    }

    #[inline]
    pub fn node(&self, id: DagId) -> &DagNode {
        &self.nodes[id.0 as usize]
    }

    /// The nodes of a list, each as the id of the list from there on.
    pub fn siblings(&self, list: DagId) -> impl Iterator<Item = DagId> {
        std::iter::successors(Some(list), |&at| Some(self.node(at).next)).take_while(|at| at.is_node())
    }

    #[inline]
    pub fn text(&self, id: TextId) -> &str {
        &self.text[self.text_ends[id.0 as usize]..self.text_ends[id.0 as usize + 1]]
    }

    /// The same, spared the check that it starts and ends between characters.
    #[inline(always)]
    pub fn bytes(&self, id: TextId) -> &[u8] {
        let ends = &self.text_ends[id.0 as usize..][..2];
        &self.text.as_bytes()[ends[0]..ends[1]]
    }

    #[inline]
    pub fn name(&self, tag: TagId) -> Name {
        self.tags[tag.0 as usize].name
    }

    /// Sorted by the name's id.
    #[inline]
    pub fn attributes(&self, tag: TagId) -> &[(Name, TextId)] {
        let record = &self.tags[tag.0 as usize];
        &self.attributes[record.start as usize..record.end as usize]
    }

    #[inline]
    pub fn attribute_index(&self, tag: TagId, name: Name) -> Option<usize> {
        let attributes = self.attributes(tag);
        if attributes.len() <= 8 {
            attributes.iter().position(|attribute| attribute.0 == name)
        } else {
            attributes.binary_search_by_key(&name, |attribute| attribute.0).ok()
        }
    }

    #[inline]
    pub fn attribute(&self, tag: TagId, name: Name) -> Option<&str> {
        self.attribute_index(tag, name).map(|at| self.text(self.attributes(tag)[at].1))
    }

    fn entries(&self, tag: TagId) -> impl Iterator<Item = ScopeEntry> {
        let link = |scope: ScopeId| scope.0.checked_sub(1).map(|index| self.scopes[index as usize]);
        std::iter::successors(link(self.tags[tag.0 as usize].scope), move |inner| link(inner.0)).map(|link| link.1)
    }

    /// The prefixes and namespaces that were kept for a tag, innermost first.
    pub fn scope(&self, tag: TagId) -> impl Iterator<Item = (Atom, Atom)> {
        self.entries(tag).filter_map(|entry| match entry {
            ScopeEntry::Binding(prefix, namespace) => Some((prefix, namespace)),
            ScopeEntry::Written(_) => None,
        })
    }

    /// The attributes that have a prefix, and then the tag's own name, if prefixes were kept.
    pub fn written_names(&self, tag: TagId) -> impl Iterator<Item = QName> {
        self.entries(tag).map_while(|entry| if let ScopeEntry::Written(name) = entry { Some(name) } else { None })
    }

    pub fn extend_scope(&mut self, outer: ScopeId, entry: ScopeEntry) -> ScopeId {
        ScopeId(self.scopes.insert_full((outer, entry)).0 as u32 + 1)
    }

    pub fn intern_text(&mut self, value: &str) -> TextId {
        self.intern_part(value.into())
    }

    #[inline(always)]
    pub fn intern_part(&mut self, value: Part<'_>) -> TextId {
        let fresh = self.text_ends.len() - 1;
        if self.is_sharing()
            && let Some(id) = self.share_text(value.as_str(), fresh)
        {
            return TextId(id);
        }
        value.append_to(&mut self.text);
        self.text_ends.push(self.text.len());
        TextId(fresh as u32)
    }

    /// Finds an equal text, or notes that this one is about to get the id `fresh`. Tags and nodes go likewise.
    #[inline(never)]
    fn share_text(&mut self, value: &str, fresh: usize) -> Option<u32> {
        self.text_lookups += 1;
        if self.sharing == Sharing::Recent
            && self.text_table.len() >= MOST_RECENT
            && std::mem::take(&mut self.text_lookups) < TEXTS_PER_NEW * MOST_RECENT
        {
            self.shares_from = self.nodes.len() + PAUSE_NODES;
        }
        let (text, ends) = (self.text.as_bytes(), &self.text_ends);
        let key_of = |id: u32| &text[ends[id as usize]..ends[id as usize + 1]];
        find_or_enter(&mut self.text_table, (&self.hasher, self.sharing), value.as_bytes(), key_of, fresh)
    }

    /// Gives the next tag an attribute.
    #[inline(always)]
    pub fn add_attribute(&mut self, name: Name, value: TextId) {
        self.attributes.push((name, value));
    }

    /// A tag with the attributes that have been added since the last one. It sorts them, since their order does not count.
    #[inline(always)]
    pub fn end_tag(&mut self, name: Name, scope: ScopeId) -> TagId {
        let (start, fresh) = (self.tags.last().map_or(0, |tag| tag.end), self.tags.len());
        let record = TagRecord { name, scope, start, end: self.attributes.len() as u32 };
        if record.end - start > 1 {
            self.attributes[start as usize..].sort_unstable_by_key(|attribute| attribute.0);
        }
        if self.is_sharing()
            && let Some(id) = self.share_tag(record, fresh)
        {
            self.attributes.truncate(start as usize);
            return TagId(id);
        }
        self.tags.push(record);
        TagId(fresh as u32)
    }

    #[inline(never)]
    fn share_tag(&mut self, record: TagRecord, fresh: usize) -> Option<u32> {
        let (tags, stored) = (&self.tags, &self.attributes);
        let key = |tag: &TagRecord| (tag.name, tag.scope, &stored[tag.start as usize..tag.end as usize]);
        let key_of = |id: u32| key(&tags[id as usize]);
        find_or_enter(&mut self.tag_table, (&self.hasher, self.sharing), key(&record), key_of, fresh)
    }

    pub fn intern_tag(&mut self, name: Name, attributes: &[(Name, TextId)], scope: ScopeId) -> TagId {
        self.attributes.extend_from_slice(attributes);
        self.end_tag(name, scope)
    }

    pub fn instruction(&mut self, target: Name, data: &str) -> Head {
        let data = self.intern_text(data);
        Head::Instruction(self.intern_tag(target, &[(Name::NONE, data)], ScopeId::default()))
    }

    /// The list that starts with `head`, holds `first` in it, and goes on with `next`.
    #[inline(always)]
    pub fn cons(&mut self, head: Head, first: DagId, next: DagId) -> DagId {
        let fresh = self.nodes.len();
        if self.is_sharing()
            && let Some(id) = self.share_node((head, first, next), fresh)
        {
            return DagId(id);
        }
        let own = if matches!(head, Head::Element(_)) { self.node(first).events.saturating_add(2) } else { 1 };
        self.nodes.push(DagNode { head, first, next, events: own.saturating_add(self.node(next).events) });
        DagId(fresh as u32)
    }

    #[inline(never)]
    fn share_node(&mut self, key: (Head, DagId, DagId), fresh: usize) -> Option<u32> {
        let nodes = &self.nodes;
        let key_of = |id: u32| {
            let node = &nodes[id as usize];
            (node.head, node.first, node.next)
        };
        let (firsts, index) = match key {
            (Head::Text(text), DagId::NIL, DagId::NIL) => (&mut self.first_leaves, text.0 as usize),
            (_, first, next) => (&mut self.first_parents, first.max(next).0 as usize),
        };
        if firsts.len() <= index {
            firsts.resize(index + 64, DagId::NIL);
        }
        let parent = &mut firsts[index];
        if *parent == DagId::NIL {
            *parent = DagId(fresh as u32);
            None
        } else if key_of(parent.0) == key {
            Some(parent.0)
        } else {
            find_or_enter(&mut self.node_table, (&self.hasher, self.sharing), key, key_of, fresh)
        }
    }

    /// The list's first node alone.
    #[inline]
    pub fn single(&mut self, list: DagId) -> DagId {
        let node = *self.node(list);
        if node.next == DagId::NIL { list } else { self.cons(node.head, node.first, DagId::NIL) }
    }

    /// Copies the nodes of `list` out of another dag, and puts them in front of `tail`.
    pub fn adopt(&mut self, other: &Self, list: DagId, tail: DagId) -> DagId {
        let siblings: Vec<DagId> = other.siblings(list).collect();
        siblings.into_iter().rev().fold(tail, |next, id| {
            let node = other.node(id);
            let head = match node.head {
                Head::None => Head::None,
                Head::Element(tag) => Head::Element(self.adopt_tag(other, tag)),
                Head::Instruction(tag) => Head::Instruction(self.adopt_tag(other, tag)),
                Head::Text(text) => Head::Text(self.intern_text(other.text(text))),
                Head::Comment(text) => Head::Comment(self.intern_text(other.text(text))),
            };
            let first = super::with_stack(|| self.adopt(other, node.first, DagId::NIL));
            self.cons(head, first, next)
        })
    }

    pub fn adopt_tag(&mut self, other: &Self, tag: TagId) -> TagId {
        let attributes: Vec<_> =
            other.attributes(tag).iter().map(|&(name, value)| (name, self.intern_text(other.text(value)))).collect();
        let bindings: Vec<_> = other.entries(tag).collect();
        let scope = bindings.iter().rev().fold(ScopeId::default(), |outer, &inner| self.extend_scope(outer, inner));
        self.intern_tag(other.name(tag), &attributes, scope)
    }
}
