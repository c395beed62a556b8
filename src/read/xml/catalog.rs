//! XML catalogs, which map the public names and URLs of DTDs to local copies.
//!
//! They are the machine's own configuration, so the files that they name may be read wherever they lie.

use std::collections::BTreeMap;
use std::path::{Component, Path, PathBuf};
use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use crate::read::{Access, Source, Syntax, decode};

const NAMESPACE: &str = "urn:oasis:names:tc:entity:xmlns:xml:catalog";

#[derive(Clone, Copy, PartialEq, Eq)]
enum Key {
    System,
    Public,
}

/// In order of precedence.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Rule {
    Exact,
    Rewrite,
    Suffix,
    Delegate,
    Next,
}

struct Entry {
    key: Key,
    rule: Rule,
    pattern: String,
    target: PathBuf,
}

/// Looks in `XML_CATALOG_FILES`, or else in `/etc/xml/catalog`.
pub fn resolve(public: Option<&str>, system: &str) -> Option<PathBuf> {
    static ROOTS: LazyLock<Vec<PathBuf>> = LazyLock::new(|| {
        let listed = std::env::var("XML_CATALOG_FILES").unwrap_or_else(|_| "/etc/xml/catalog".into());
        listed.split_whitespace().filter_map(|uri| Access::Anywhere.resolve(None, uri).ok()).collect()
    });
    search(&ROOTS, Key::System, system).or_else(|| search(&ROOTS, Key::Public, public?))
}

fn search(roots: &[PathBuf], key: Key, id: &str) -> Option<PathBuf> {
    let mut waiting: Vec<PathBuf> = roots.iter().rev().cloned().collect();
    let mut seen = Vec::new();
    while let Some(catalog) = waiting.pop() {
        let Some(catalog) = catalog.canonicalize().ok().filter(|catalog| !seen.contains(catalog)) else { continue };
        let mut further = Vec::new();
        for entry in entries(&catalog).iter().filter(|entry| entry.key == key || entry.rule == Rule::Next) {
            match (entry.rule, id.strip_prefix(&entry.pattern)) {
                (Rule::Exact, Some("")) => return Some(entry.target.clone()),
                (Rule::Suffix, _) if id.ends_with(&entry.pattern) => return Some(entry.target.clone()),
                (Rule::Rewrite, Some(rest)) => return below(&entry.target, rest),
                (Rule::Delegate | Rule::Next, Some(_)) => further.push(entry.target.clone()),
                _ => {}
            }
        }
        waiting.extend(further.into_iter().rev());
        seen.push(catalog);
    }
    None
}

/// The rest of a rewritten identifier comes from the document, and may not climb out of the folder.
fn below(folder: &Path, rest: &str) -> Option<PathBuf> {
    let rest = Access::Anywhere.resolve(None, rest.trim_start_matches('/')).ok()?;
    rest.components().all(|part| matches!(part, Component::Normal(_))).then(|| folder.join(rest))
}

/// A catalog that cannot be read is an empty one, as the standard asks.
fn entries(catalog: &Path) -> Arc<[Entry]> {
    static PARSED: Mutex<BTreeMap<PathBuf, Arc<[Entry]>>> = Mutex::new(BTreeMap::new());
    let mut parsed = PARSED.lock().unwrap_or_else(PoisonError::into_inner);
    parsed.entry(catalog.to_owned()).or_insert_with(|| parse(catalog).unwrap_or_default().into()).clone()
}

fn parse(catalog: &Path) -> Option<Vec<Entry>> {
    let text = decode(&Source::file(catalog), Syntax::Xml).ok()?;
    let options = roxmltree::ParsingOptions { allow_dtd: true, ..Default::default() };
    let document = roxmltree::Document::parse_with_options(&text, options).ok()?;
    let elements = document.descendants().filter(|node| node.tag_name().namespace() == Some(NAMESPACE));
    let mut entries: Vec<Entry> = elements.filter_map(|element| entry(element, catalog.parent())).collect();
    entries.sort_by_key(|entry| (entry.rule, std::cmp::Reverse(entry.pattern.len())));
    Some(entries)
}

fn entry(element: roxmltree::Node<'_, '_>, folder: Option<&Path>) -> Option<Entry> {
    let (key, rule, pattern, target) = match element.tag_name().name() {
        "system" => (Key::System, Rule::Exact, "systemId", "uri"),
        "rewriteSystem" => (Key::System, Rule::Rewrite, "systemIdStartString", "rewritePrefix"),
        "systemSuffix" => (Key::System, Rule::Suffix, "systemIdSuffix", "uri"),
        "delegateSystem" => (Key::System, Rule::Delegate, "systemIdStartString", "catalog"),
        "public" => (Key::Public, Rule::Exact, "publicId", "uri"),
        "delegatePublic" => (Key::Public, Rule::Delegate, "publicIdStartString", "catalog"),
        "nextCatalog" => (Key::System, Rule::Next, "", "catalog"),
        _ => return None,
    };
    let pattern = if rule == Rule::Next { "" } else { element.attribute(pattern)? };
    let target = Access::Anywhere.resolve(folder, element.attribute(target)?).ok()?;
    Some(Entry { key, rule, pattern: pattern.to_owned(), target })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn follows_delegates_and_rewrites_but_not_circles_or_climbs() {
        let folder = tempfile::tempdir().unwrap();
        let folder = folder.path().canonicalize().unwrap();
        let write = |name: &str, entries: &str| {
            std::fs::write(folder.join(name), format!("<catalog xmlns='{NAMESPACE}'>{entries}</catalog>")).unwrap();
        };
        write("root", "<delegatePublic publicIdStartString='-//A' catalog='a'/><nextCatalog catalog='next'/>");
        write("a", "<public publicId='-//A//Book' uri='book.dtd'/>");
        write("next", "<rewriteSystem systemIdStartString='urn:d/' rewritePrefix='d/'/><nextCatalog catalog='root'/>");
        let find = |key, id| search(&[folder.join("root")], key, id);
        assert_eq!(find(Key::Public, "-//A//Book"), Some(folder.join("book.dtd")));
        assert_eq!(find(Key::System, "urn:d/x/y.dtd"), Some(folder.join("d/x/y.dtd")));
        for id in ["-//A//Book", "urn:d/../root", "urn:d/%2E%2E/root", "urn:d/file:/root", "urn:other"] {
            assert_eq!(find(Key::System, id), None, "{id}");
        }
    }
}
