//! Turns names as they are spelled into interned names, under the namespace bindings in scope.
//!
//! A spelling is checked and split once, and remembers the name that it last stood for. The lexicon outlives a
//! document, so a run of like documents never takes the lock of the shared [`Names`].

use std::sync::Arc;

use super::chars::{is_ncname, starts_with};
use super::error::brief;
use super::{Atom, Name, Names, QName, XMLNS_NAMESPACE};
use crate::hashing::HashMap;

const UNBOUND: Atom = Atom(u32::MAX);
const NEVER_BOUND: Atom = Atom(u32::MAX - 1);
/// The index in `Lexicon::bound` for attributes without a prefix, which no declaration reaches.
const NO_NAMESPACE: u32 = 2;
const RECENT_BITS: u32 = 10;
/// A lexicon that has grown past this starts afresh with the next document.
const MOST_KEPT: usize = 50_000;

/// How many of a spelling's bytes its head holds.
pub const HEAD: usize = 16;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct SpellingId(u32);

/// A prefix, and its index in `Lexicon::bound`.
#[derive(Clone, Copy)]
pub struct Prefix {
    pub atom: Atom,
    slot: u32,
}

/// What a name is the name of.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Element,
    Attribute,
}

/// What a spelling last stood for. It still does if its slot in `Lexicon::bound` holds the same namespace.
#[derive(Clone, Copy)]
struct Resolved {
    slot: u32,
    namespace: Atom,
    name: QName,
}

pub struct Spelling {
    pub text: Box<str>,
    /// The first bytes, little-endian and padded with zeros.
    pub head: u128,
    /// The prefix that an attribute of this spelling declares.
    pub declares: Option<Prefix>,
    local: Atom,
    /// For each role.
    resolved: [Resolved; 2],
    last_tag: u64,
}

pub struct Lexicon {
    pub names: Arc<Names>,
    spellings: Vec<Spelling>,
    by_text: HashMap<Box<str>, SpellingId>,
    /// A direct-mapped cache in front of `by_text`.
    recent: Box<[SpellingId; 1 << RECENT_BITS]>,
    atoms: HashMap<Box<str>, Atom>,
    expanded: HashMap<(Atom, Atom), Name>,
    slots: HashMap<Atom, u32>,
    bound: Vec<Atom>,
    /// Bindings that inner ones hide.
    hidden: Vec<(u32, Atom)>,
    tag_number: u64,
}

impl Lexicon {
    pub fn new(names: Arc<Names>) -> Self {
        Lexicon {
            names,
            spellings: Vec::new(),
            by_text: HashMap::default(),
            recent: Box::new([SpellingId(u32::MAX); 1 << RECENT_BITS]),
            atoms: HashMap::default(),
            expanded: HashMap::default(),
            slots: [(Atom::EMPTY, 0), (Atom::XML_PREFIX, 1)].into_iter().collect(),
            bound: vec![Atom::EMPTY, Atom::XML_NAMESPACE, Atom::EMPTY],
            hidden: Vec::new(),
            tag_number: 0,
        }
    }

    pub fn start_document(&mut self) {
        self.leave(0);
        if self.spellings.len() + self.atoms.len() + self.expanded.len() > MOST_KEPT {
            *self = Lexicon::new(self.names.clone());
        }
    }

    #[inline]
    pub fn get(&self, id: SpellingId) -> &Spelling {
        &self.spellings[id.0 as usize]
    }

    /// `None` unless the text is a qualified name.
    pub fn spell(&mut self, text: &str) -> Option<SpellingId> {
        let (text, head) = (text.as_bytes(), head_of(text.as_bytes()));
        self.recall(text, head).map(|(id, _)| id).or_else(|| self.remember(text, head))
    }

    /// Spells and resolves in one. `None` also for an attribute that declares a namespace.
    #[inline(always)]
    pub fn name_of(&mut self, text: &[u8], head: u128, role: Role) -> Option<(SpellingId, QName)> {
        let known = self.recall(text, head).and_then(|(id, spelling)| Some((id, self.as_before(spelling, role)?)));
        known.or_else(|| self.name_anew(text, role))
    }

    #[cold]
    fn name_anew(&mut self, text: &[u8], role: Role) -> Option<(SpellingId, QName)> {
        let id = self.spell(std::str::from_utf8(text).ok()?)?;
        Some((id, self.resolve(id, role)?))
    }

    #[inline(always)]
    fn recall(&self, text: &[u8], head: u128) -> Option<(SpellingId, &Spelling)> {
        let id = self.recent[recent_index(head, text.len())];
        let known = self.spellings.get(id.0 as usize)?;
        let is_same = known.head == head
            && known.text.len() == text.len()
            && (text.len() <= HEAD || starts_with(known.text.as_bytes(), text));
        is_same.then_some((id, known))
    }

    #[cold]
    fn remember(&mut self, text: &[u8], head: u128) -> Option<SpellingId> {
        self.find_or_add(text).inspect(|&id| self.recent[recent_index(head, text.len())] = id)
    }

    fn find_or_add(&mut self, text: &[u8]) -> Option<SpellingId> {
        let text = std::str::from_utf8(text).ok()?;
        if let Some(&id) = self.by_text.get(text) {
            return Some(id);
        }
        let (prefix, local) = text.split_once(':').filter(|(prefix, _)| is_ncname(prefix)).unwrap_or(("", text));
        if !is_ncname(local) {
            return None;
        }
        let declares = match (prefix, local) {
            ("", "xmlns") => Some(self.prefix("")),
            ("xmlns", declared) => Some(self.prefix(declared)),
            _ => None,
        };
        let (head, prefix, local) = (head_of(text.as_bytes()), self.prefix(prefix), self.names.atom(local));
        let id = SpellingId(self.spellings.len() as u32);
        let name = QName { name: Name::NONE, prefix: prefix.atom };
        let slots = [prefix.slot, if prefix.atom == Atom::EMPTY { NO_NAMESPACE } else { prefix.slot }];
        let resolved = slots.map(|slot| Resolved { slot, namespace: NEVER_BOUND, name });
        self.spellings.push(Spelling { text: text.into(), head, declares, local, resolved, last_tag: 0 });
        self.by_text.insert(text.into(), id);
        Some(id)
    }

    fn prefix(&mut self, text: &str) -> Prefix {
        let atom = self.atom(text);
        let slot = *self.slots.entry(atom).or_insert_with(|| {
            self.bound.push(UNBOUND);
            self.bound.len() as u32 - 1
        });
        Prefix { atom, slot }
    }

    fn atom(&mut self, text: &str) -> Atom {
        if let Some(&atom) = self.atoms.get(text) {
            return atom;
        }
        let atom = self.names.atom(text);
        self.atoms.insert(text.into(), atom);
        atom
    }

    fn expand(&mut self, namespace: Atom, local: Atom) -> Name {
        *self.expanded.entry((namespace, local)).or_insert_with(|| self.names.name(namespace, local))
    }

    /// A name in no namespace, whatever its characters.
    pub fn bare(&mut self, text: &str) -> QName {
        let local = self.atom(text);
        QName { name: self.expand(Atom::EMPTY, local), prefix: Atom::EMPTY }
    }

    /// `None` if the prefix is not bound.
    pub fn element(&mut self, id: SpellingId) -> Option<QName> {
        self.resolve(id, Role::Element)
    }

    /// `None` if the prefix is not bound, or the attribute declares a namespace.
    pub fn attribute(&mut self, id: SpellingId) -> Option<QName> {
        self.resolve(id, Role::Attribute)
    }

    #[inline(always)]
    fn as_before(&self, spelling: &Spelling, role: Role) -> Option<QName> {
        let last = &spelling.resolved[role as usize];
        (self.bound.get(last.slot as usize) == Some(&last.namespace)).then_some(last.name)
    }

    fn resolve(&mut self, id: SpellingId, role: Role) -> Option<QName> {
        let spelling = self.get(id);
        if let Some(name) = self.as_before(spelling, role) {
            return Some(name);
        }
        let namespace = self.bound[spelling.resolved[role as usize].slot as usize];
        if namespace == UNBOUND || role == Role::Attribute && spelling.declares.is_some() {
            return None;
        }
        let name = self.expand(namespace, spelling.local);
        let last = &mut self.spellings[id.0 as usize].resolved[role as usize];
        (last.namespace, last.name.name) = (namespace, name);
        Some(last.name)
    }

    pub fn is_in_a_namespace(&self, name: QName) -> bool {
        self.names.namespace(name.name) != Atom::EMPTY
    }

    pub fn start_tag(&mut self) {
        self.tag_number += 1;
    }

    /// Whether this is the first attribute of its spelling since [`Self::start_tag`].
    pub fn is_first_use(&mut self, id: SpellingId) -> bool {
        std::mem::replace(&mut self.spellings[id.0 as usize].last_tag, self.tag_number) != self.tag_number
    }

    /// Binds a prefix until [`Self::leave`], or says why Namespaces in XML forbids that.
    pub fn bind(&mut self, prefix: Prefix, uri: &str) -> Result<Atom, String> {
        let namespace = self.atom(uri);
        let spelled = self.names.text(prefix.atom);
        if spelled == "xmlns" || uri == XMLNS_NAMESPACE {
            return Err("the prefix `xmlns` and its namespace may not be declared".into());
        }
        if (prefix.atom == Atom::XML_PREFIX) != (namespace == Atom::XML_NAMESPACE) {
            return Err("the prefix `xml` and its namespace may be bound only to each other".into());
        }
        if uri.is_empty() && !spelled.is_empty() {
            return Err(format!("the prefix `{}` may not be bound to an empty namespace name", brief(spelled)));
        }
        self.hidden.push((prefix.slot, std::mem::replace(&mut self.bound[prefix.slot as usize], namespace)));
        Ok(namespace)
    }

    /// Marks the bindings now in scope.
    #[inline]
    pub fn scope(&self) -> usize {
        self.hidden.len()
    }

    /// Undoes the bindings made since `scope`.
    #[inline]
    pub fn leave(&mut self, scope: usize) {
        while self.hidden.len() > scope
            && let Some((slot, namespace)) = self.hidden.pop()
        {
            self.bound[slot as usize] = namespace;
        }
    }
}

#[inline(always)]
fn recent_index(head: u128, length: usize) -> usize {
    let mixed = (head as u64 ^ ((head >> 64) as u64).rotate_left(29)).wrapping_add(length as u64);
    (mixed.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - RECENT_BITS)) as usize
}

/// The first bytes, little-endian and padded with zeros.
fn head_of(bytes: &[u8]) -> u128 {
    let mut head = [0; HEAD];
    let length = bytes.len().min(HEAD);
    head[..length].copy_from_slice(&bytes[..length]);
    u128::from_le_bytes(head)
}
