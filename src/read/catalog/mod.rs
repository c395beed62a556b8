//! OASIS XML Catalogs 1.1, which map public names and URLs to local copies.
//!
//! They are the machine's own configuration, so the files that they name may be read wherever they lie.

mod entries;

use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use percent_encoding::percent_decode_str;

use self::entries::{Entry, Key, Rule};
use super::{Access, uri};

/// What is sought. An external identifier has a public and a system part; a URI stands alone.
#[derive(Clone, Default)]
struct Query(Vec<(Key, String)>);

impl Query {
    fn new(public: Option<&str>, key: Key, id: &str) -> Query {
        let public = public.map(|public| unwrapped(public).unwrap_or_else(|| public.to_owned()));
        let ids = match unwrapped(id) {
            Some(wrapped) => [None, Some((Key::Public, public.unwrap_or(wrapped)))],
            None => [Some((key, id.to_owned())), public.map(|public| (Key::Public, public))],
        };
        Query(ids.into_iter().flatten().map(|(key, id)| (key, key.normalised(&id))).collect())
    }
}

/// The local copy of an external entity or a DTD. `named` is the file that `system` names, if it is a local one.
pub fn find_entity(public: Option<&str>, system: &str, named: Option<&Path>) -> Option<PathBuf> {
    find(public, system, named, [Key::System, Key::Uri])
}

/// The local copy of a stylesheet or a document.
pub fn find_uri(reference: &str, named: Option<&Path>) -> Option<PathBuf> {
    find(None, reference, named, [Key::Uri, Key::System])
}

/// As in libxml2, entries for system identifiers and for URIs stand in for each other.
fn find(public: Option<&str>, id: &str, named: Option<&Path>, keys: [Key; 2]) -> Option<PathBuf> {
    let absolute = named.map(uri::of_path);
    let mut queries = std::iter::once(Query::new(public, keys[0], id))
        .chain([Query::new(None, keys[1], id)])
        .chain(absolute.iter().flat_map(|id| keys.map(|key| Query::new(None, key, id))));
    queries.find_map(|query| search(roots(), query).filter(|path| path.is_file()))
}

/// For a message about something that was not found: which of the user's catalogs is of no use, if any.
pub fn remark() -> String {
    let named = roots().iter().filter(|_| std::env::var_os(VARIABLE).is_some());
    let mut faults = named.filter_map(|root| Some((root, entries::of(root).err()?)));
    faults.next().map_or(String::new(), |(root, why)| format!("; the catalog {} is passed over: {why}", root.display()))
}

const VARIABLE: &str = "XML_CATALOG_FILES";

fn roots() -> &'static [PathBuf] {
    static ROOTS: LazyLock<Vec<PathBuf>> = LazyLock::new(|| {
        let listed = std::env::var(VARIABLE).unwrap_or_else(|_| "/etc/xml/catalog".into());
        listed.split_whitespace().filter_map(|uri| Access::Anywhere.resolve(None, uri).ok()).collect()
    });
    &ROOTS
}

/// Sections 7.1.2 and 7.2.2 of the standard: each catalog in turn is asked for every part of the query.
fn search(roots: &[PathBuf], mut query: Query) -> Option<PathBuf> {
    let mut waiting: Vec<PathBuf> = roots.iter().rev().cloned().collect();
    let mut seen = Vec::new();
    'catalogs: while let Some(catalog) = waiting.pop() {
        let Ok(identity) = catalog.canonicalize().map(|path| (path, query.0.len())) else { continue };
        if seen.contains(&identity) {
            continue;
        }
        seen.push(identity);
        // A catalog that cannot be read is an empty one.
        let entries = entries::of(&catalog).unwrap_or_default();
        let local = |target: &str| Access::Anywhere.resolve(catalog.parent(), target).ok();
        let last_first =
            |entries: Vec<&Entry>| entries.into_iter().rev().filter_map(|entry| local(&entry.target)).collect();
        for (key, id) in query.0.clone() {
            let applies = |entry: &&Entry| entry.matches(key, &id) && !(entry.yields_to_system && query.0.len() > 1);
            let matching: Vec<&Entry> = entries.iter().filter(applies).collect();
            let Some(best) = matching.first() else { continue };
            match best.rule {
                Rule::Rewrite => return local(&format!("{}{}", best.target, harmless(&id[best.pattern.len()..])?)),
                Rule::Delegate => {
                    // The delegates replace all other catalogs, and are asked for this part alone.
                    (waiting, query) = (last_first(matching), Query(vec![(key, id)]));
                    continue 'catalogs;
                }
                _ => return local(&best.target),
            }
        }
        let next: Vec<PathBuf> = last_first(entries.iter().filter(|entry| entry.rule == Rule::Next).collect());
        waiting.extend(next);
    }
    None
}

/// The rest of a rewritten identifier comes from the document, and may not climb out of the folder.
fn harmless(rest: &str) -> Option<&str> {
    (!percent_decode_str(rest).decode_utf8_lossy().split(['/', '\\']).any(|part| part == "..")).then_some(rest)
}

/// The public identifier that a `urn:publicid:` stands for (RFC 3151).
fn unwrapped(id: &str) -> Option<String> {
    const PREFIX: &str = "urn:publicid:";
    let (_, rest) = id.split_at_checked(PREFIX.len()).filter(|(start, _)| start.eq_ignore_ascii_case(PREFIX))?;
    let spelled = rest.replace(':', "//").replace(';', "::").replace('+', " ");
    Some(percent_decode_str(&spelled).decode_utf8_lossy().into_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// What each query finds, in catalogs of which the first is the root.
    #[track_caller]
    fn finds(catalogs: &[(&str, &str)], cases: &[(Option<&str>, Key, &str, Option<&str>)]) {
        let folder = tempfile::tempdir().unwrap();
        for (name, entries) in catalogs {
            let text = format!("<catalog xmlns='{}'>{entries}</catalog>", entries::NAMESPACE);
            std::fs::write(folder.path().join(name), text).unwrap();
        }
        for &(public, key, id, expected) in cases {
            let found = search(&[folder.path().join(catalogs[0].0)], Query::new(public, key, id));
            assert_eq!(found, expected.map(|name| folder.path().join(name)), "{public:?} {id}");
        }
    }

    #[test]
    fn a_catalog_is_asked_for_both_identifiers_before_the_next() {
        let root = "<nextCatalog catalog='broken'/><nextCatalog catalog='next'/><public publicId=' A  B ' uri='a'/>
            <system systemId='my dtd' uri='own'/><group prefer='system' xml:base='sub/'><public publicId='C' uri='c'/></group>
            <other xmlns='urn:other'><system xmlns='urn:oasis:names:tc:entity:xmlns:xml:catalog' systemId='s' uri='no'/></other>";
        let next = "<system systemId='s' uri='s'/><public publicId='-//X::Y Z' uri='x'/><nextCatalog catalog='root'/>";
        finds(
            &[("root", root), ("broken", "<"), ("next", next)],
            &[
                (Some("A B"), Key::System, "s", Some("a")),
                (Some("A B"), Key::System, "my%20dtd", Some("own")),
                (Some("C"), Key::System, "s", Some("s")),
                (None, Key::System, "urn:publicid:C", Some("sub/c")),
                (None, Key::Uri, "urn:publicid:-:X;Y+Z", Some("x")),
                (None, Key::System, "other", None),
            ],
        );
    }

    #[test]
    fn the_longest_rewrite_wins_and_cannot_be_climbed_out_of() {
        let root = "<uriSuffix uriSuffix='.xsl' uri='any'/><rewriteURI uriStartString='urn:d' rewritePrefix='.'/>
            <rewriteURI uriStartString='urn:d/x/' rewritePrefix='v1-'/>";
        finds(
            &[("root", root)],
            &[
                (None, Key::Uri, "urn:d/x/a.xsl", Some("v1-a.xsl")),
                (None, Key::Uri, "urn:d/y/a.xsl", Some("y/a.xsl")),
                (None, Key::Uri, "urn:d./a.xsl", Some("a.xsl")),
                (None, Key::Uri, "urn:e/a.xsl", Some("any")),
                (None, Key::Uri, "urn:d/../root", None),
                (None, Key::Uri, "urn:d/%2E%2E/root", None),
            ],
        );
    }

    #[test]
    fn delegates_replace_the_other_catalogs() {
        let root = "<delegatePublic publicIdStartString='A' catalog='short'/><nextCatalog catalog='next'/>
            <delegatePublic publicIdStartString='AB' catalog='long'/>";
        let short = "<public publicId='AB' uri='short'/><public publicId='ABC' uri='c'/>";
        let long = "<system systemId='s' uri='no'/><group prefer='system'><public publicId='AB' uri='long'/></group>";
        finds(
            &[("root", root), ("short", short), ("long", long), ("next", "<public publicId='AX' uri='no'/>")],
            &[
                (Some("AB"), Key::System, "s", Some("long")),
                (Some("ABC"), Key::System, "s", Some("c")),
                (Some("AX"), Key::System, "s", None),
            ],
        );
    }
}
