//! Reads the entries of one catalog file.

use std::collections::BTreeMap;
use std::ops::ControlFlow::Continue;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};

use crate::read::{Flow, Name, Names, Offset, Reader, Settings, Sink, Source, Tag, uri};

pub const NAMESPACE: &str = "urn:oasis:names:tc:entity:xmlns:xml:catalog";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Key {
    System,
    Public,
    Uri,
}

impl Key {
    /// The form in which identifiers are compared.
    pub fn normalised(self, id: &str) -> String {
        const UNWISE: &AsciiSet = &CONTROLS
            .add(b' ')
            .add(b'"')
            .add(b'<')
            .add(b'>')
            .add(b'\\')
            .add(b'^')
            .add(b'`')
            .add(b'{')
            .add(b'|')
            .add(b'}');
        match self {
            Key::Public => id.split_ascii_whitespace().collect::<Vec<_>>().join(" "),
            Key::System | Key::Uri => utf8_percent_encode(id, UNWISE).to_string(),
        }
    }
}

/// In order of precedence.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rule {
    Exact,
    Rewrite,
    Suffix,
    Delegate,
    Next,
}

pub struct Entry {
    key: Key,
    pub rule: Rule,
    pub pattern: String,
    /// A URI reference, relative to the catalog.
    pub target: String,
    /// It is for a public identifier, and stands under `prefer="system"`.
    pub yields_to_system: bool,
}

impl Entry {
    pub fn matches(&self, key: Key, id: &str) -> bool {
        self.key == key
            && match self.rule {
                Rule::Exact => id == self.pattern,
                Rule::Rewrite | Rule::Delegate => id.starts_with(&self.pattern),
                Rule::Suffix => id.ends_with(&self.pattern),
                Rule::Next => false,
            }
    }
}

type Entries = Result<Arc<[Entry]>, String>;

/// The best entries first.
pub fn of(catalog: &Path) -> Entries {
    static PARSED: Mutex<BTreeMap<PathBuf, Entries>> = Mutex::new(BTreeMap::new());
    let mut parsed = PARSED.lock().unwrap_or_else(PoisonError::into_inner);
    parsed.entry(catalog.to_owned()).or_insert_with(|| parse(catalog)).clone()
}

fn parse(catalog: &Path) -> Entries {
    let names = Arc::new(Names::default());
    let mut sink = Collector { names: &names, open: Vec::new(), entries: Vec::new() };
    let read = Reader::new(names.clone()).read(&Source::file(catalog), &Settings::default(), &mut sink);
    read.map_err(|error| error.message)?;
    sink.entries.sort_by_key(|entry| (entry.rule, std::cmp::Reverse(entry.pattern.len())));
    Ok(sink.entries.into())
}

/// What an element hands down.
#[derive(Clone)]
struct Scope {
    base: String,
    prefers_system: bool,
    /// Elements of other namespaces are ignored, with all that they hold.
    is_foreign: bool,
}

struct Collector<'a> {
    names: &'a Names,
    open: Vec<Scope>,
    entries: Vec<Entry>,
}

impl Collector<'_> {
    fn entry(&self, tag: &Tag<'_>, scope: &Scope) -> Option<Entry> {
        let (key, rule, pattern, target) = match self.names.local(tag.name.name) {
            "system" => (Key::System, Rule::Exact, "systemId", "uri"),
            "rewriteSystem" => (Key::System, Rule::Rewrite, "systemIdStartString", "rewritePrefix"),
            "systemSuffix" => (Key::System, Rule::Suffix, "systemIdSuffix", "uri"),
            "delegateSystem" => (Key::System, Rule::Delegate, "systemIdStartString", "catalog"),
            "public" => (Key::Public, Rule::Exact, "publicId", "uri"),
            "delegatePublic" => (Key::Public, Rule::Delegate, "publicIdStartString", "catalog"),
            "uri" => (Key::Uri, Rule::Exact, "name", "uri"),
            "rewriteURI" => (Key::Uri, Rule::Rewrite, "uriStartString", "rewritePrefix"),
            "uriSuffix" => (Key::Uri, Rule::Suffix, "uriSuffix", "uri"),
            "delegateURI" => (Key::Uri, Rule::Delegate, "uriStartString", "catalog"),
            "nextCatalog" => (Key::Uri, Rule::Next, "", "catalog"),
            _ => return None,
        };
        let attribute = |name| tag.attribute(self.names.intern("", name));
        let pattern = if rule == Rule::Next { String::new() } else { key.normalised(attribute(pattern)?) };
        let target = uri::join(&scope.base, attribute(target)?);
        Some(Entry { key, rule, pattern, target, yields_to_system: key == Key::Public && scope.prefers_system })
    }
}

impl Sink for Collector<'_> {
    fn open(&mut self, tag: &Tag<'_>) -> Flow {
        let outermost = || Scope { base: "./".into(), prefers_system: false, is_foreign: false };
        let mut scope = self.open.last().cloned().unwrap_or_else(outermost);
        scope.is_foreign |= self.names.uri(tag.name.name) != NAMESPACE;
        if let Some(base) = tag.attribute(Name::XML_BASE) {
            scope.base = uri::join(&scope.base, base);
        }
        if let Some(prefer) = tag.attribute(self.names.intern("", "prefer")) {
            scope.prefers_system = prefer == "system";
        }
        self.entries.extend(self.entry(tag, &scope).filter(|_| !scope.is_foreign));
        self.open.push(scope);
        Continue(())
    }

    fn close(&mut self, _: Offset) -> Flow {
        self.open.pop();
        Continue(())
    }
}
