//! Interned strings and expanded names, shared by the rules and both documents so that names compare as numbers.
//!
//! Readers on several threads add to one table. Ids depend on who came first: never let their order reach a report.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::QName;
use crate::hashing::HashMap;

pub const XML_NAMESPACE: &str = "http://www.w3.org/XML/1998/namespace";
pub const XMLNS_NAMESPACE: &str = "http://www.w3.org/2000/xmlns/";
const XSI_NAMESPACE: &str = "http://www.w3.org/2001/XMLSchema-instance";
const XINCLUDE_NAMESPACE: &str = "http://www.w3.org/2001/XInclude";
/// Of a draft, which libxml2 takes as well.
const DRAFT_XINCLUDE_NAMESPACE: &str = "http://www.w3.org/2003/XInclude";

/// An interned prefix, namespace or local name.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Atom(pub u32);

impl Atom {
    pub const EMPTY: Atom = Atom(0);
    pub const XML_PREFIX: Atom = Atom(1);
    pub const XML_NAMESPACE: Atom = Atom(2);
    const XINCLUDE: Atom = Atom(3);
    const DRAFT_XINCLUDE: Atom = Atom(4);

    /// Whether it is the namespace of XInclude.
    pub fn is_xinclude(self) -> bool {
        matches!(self, Atom::XINCLUDE | Atom::DRAFT_XINCLUDE)
    }
}

/// An interned pair of namespace and local name.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Name(pub u32);

impl Name {
    pub const NONE: Name = Name(0);
    pub const XML_SPACE: Name = Name(1);
    pub const XML_LANG: Name = Name(2);
    pub const XML_ID: Name = Name(3);
    pub const XSI_TYPE: Name = Name(4);
    pub const XML_BASE: Name = Name(5);
}

#[derive(Clone, Default)]
struct Index {
    atoms: HashMap<Arc<str>, Atom>,
    names: HashMap<(Atom, Atom), Name>,
}

/// The table. Looking an id up takes no lock; interning does, so hot loops keep a cache in front of it.
pub struct Names {
    atoms: boxcar::Vec<Arc<str>>,
    names: boxcar::Vec<(Atom, Atom)>,
    index: Mutex<Index>,
}

impl Default for Names {
    fn default() -> Self {
        let names = Names { atoms: boxcar::Vec::new(), names: boxcar::Vec::new(), index: Mutex::default() };
        for text in ["", "xml", XML_NAMESPACE, XINCLUDE_NAMESPACE, DRAFT_XINCLUDE_NAMESPACE] {
            names.atom(text);
        }
        let xml = XML_NAMESPACE;
        for (namespace, local) in
            [("", ""), (xml, "space"), (xml, "lang"), (xml, "id"), (XSI_NAMESPACE, "type"), (xml, "base")]
        {
            names.intern(namespace, local);
        }
        names
    }
}

impl Clone for Names {
    fn clone(&self) -> Self {
        let index = self.index();
        Names { atoms: self.atoms.clone(), names: self.names.clone(), index: Mutex::new(index.clone()) }
    }
}

impl Names {
    fn index(&self) -> MutexGuard<'_, Index> {
        self.index.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn atom(&self, text: &str) -> Atom {
        let mut index = self.index();
        if let Some(&atom) = index.atoms.get(text) {
            return atom;
        }
        let text: Arc<str> = text.into();
        let atom = Atom(self.atoms.push(text.clone()) as u32);
        index.atoms.insert(text, atom);
        atom
    }

    pub fn name(&self, namespace: Atom, local: Atom) -> Name {
        *self
            .index()
            .names
            .entry((namespace, local))
            .or_insert_with(|| Name(self.names.push((namespace, local)) as u32))
    }

    pub fn intern(&self, namespace: &str, local: &str) -> Name {
        self.name(self.atom(namespace), self.atom(local))
    }

    pub fn text(&self, atom: Atom) -> &str {
        &self.atoms[atom.0 as usize]
    }

    pub fn namespace(&self, name: Name) -> Atom {
        self.names[name.0 as usize].0
    }

    pub fn local(&self, name: Name) -> &str {
        self.text(self.names[name.0 as usize].1)
    }

    pub fn uri(&self, name: Name) -> &str {
        self.text(self.namespace(name))
    }

    /// A name as it is written, with its prefix.
    pub fn written(&self, name: QName) -> String {
        let (prefix, local) = (self.text(name.prefix), self.local(name.name));
        if prefix.is_empty() { local.to_owned() } else { format!("{prefix}:{local}") }
    }

    /// The attribute that declares a prefix.
    pub fn declaration(&self, prefix: Atom) -> String {
        if prefix == Atom::EMPTY { "xmlns".to_owned() } else { format!("xmlns:{}", self.text(prefix)) }
    }

    /// How many strings and names the table holds.
    pub fn count(&self) -> usize {
        self.atoms.count() + self.names.count()
    }
}

/// `; did you mean …?` if one of `known` is a slip of the hand away from `word`.
pub fn suggestion<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let scored = known.into_iter().map(|candidate| (strsim::damerau_levenshtein(word, candidate), candidate));
    let nearest = scored.filter(|&(distance, _)| distance <= 2 && distance * 2 < word.len()).min();
    nearest.map_or(String::new(), |(_, candidate)| format!("; did you mean `{candidate}`?"))
}
