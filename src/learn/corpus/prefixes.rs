//! One prefix for each namespace: the documents' own where they have one, and where it is not taken.

use crate::learn::tally::Map;
use crate::read::{Atom, Names, XML_NAMESPACE};

/// The namespaces of what rule files are made of.
const OWN: [(&str, &str); 6] = [
    ("xsl", "http://www.w3.org/1999/XSL/Transform"),
    ("v", "urn:xvouch:rules"),
    ("exsl", "http://exslt.org/common"),
    ("math", "http://exslt.org/math"),
    ("str", "http://exslt.org/strings"),
    ("xml", XML_NAMESPACE),
];

/// From namespace to prefix.
pub struct Prefixes(Map<String, String>);

impl Default for Prefixes {
    fn default() -> Self {
        Prefixes(OWN.iter().map(|&(prefix, namespace)| (namespace.to_owned(), prefix.to_owned())).collect())
    }
}

impl Prefixes {
    /// The namespace's prefix. If it has none yet, it gets one like `wish`.
    pub fn settle(&mut self, names: &Names, namespace: Atom, wish: Atom) -> &str {
        let (namespace, wish) = (names.text(namespace), names.text(wish));
        if !self.0.contains_key(namespace) {
            let stem = if wish.is_empty() { last_word(namespace) } else { wish.to_owned() };
            let prefix = unused(&stem, |prefix| self.0.values().any(|taken| taken == prefix));
            self.0.insert(namespace.to_owned(), prefix);
        }
        &self.0[namespace]
    }

    pub fn of(&self, namespace: &str) -> Option<&str> {
        self.0.get(namespace).map(String::as_str)
    }

    /// Each prefix that a rule file may have to declare, with its namespace.
    pub fn declarable(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().map(|(namespace, prefix)| (prefix.as_str(), namespace.as_str())).filter(|entry| entry.0 != "xml")
    }

    /// Whether a literal element of this namespace would be taken for an instruction.
    pub fn is_of_instructions(namespace: &str) -> bool {
        OWN[..2].iter().any(|own| own.1 == namespace)
    }
}

/// `orders` for `urn:example:orders:v2`.
fn last_word(namespace: &str) -> String {
    let mut words = namespace.rsplit(|c: char| !c.is_ascii_alphabetic()).map(str::to_ascii_lowercase);
    words
        .find(|word| {
            (3..=12).contains(&word.len())
                && !word.starts_with("xml")
                && !["urn", "http", "https", "www", "com", "org"].contains(&word.as_str())
        })
        .unwrap_or_else(|| "ns".to_owned())
}

/// `stem`, or else `stem2` and so on.
pub fn unused(stem: &str, is_taken: impl Fn(&str) -> bool) -> String {
    let numbered = (2..).map(|number| format!("{stem}{number}"));
    std::iter::once(stem.to_owned()).chain(numbered).find(|name| !is_taken(name)).unwrap_or_default()
}
