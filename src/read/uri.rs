//! URI references (RFC 3986), as far as bases and catalogs need them.

use std::path::Path;

use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};

/// One letter is a drive, not a scheme.
pub fn scheme(reference: &str) -> Option<&str> {
    let (scheme, _) = reference.split_once(':')?;
    let is_scheme = scheme.len() > 1
        && scheme.starts_with(|c: char| c.is_ascii_alphabetic())
        && scheme.chars().all(|c| c.is_ascii_alphanumeric() || matches!(c, '+' | '-' | '.'));
    is_scheme.then_some(scheme)
}

/// Whether it has a scheme such as `urn:`, which names something but tells no processor where to get it.
pub fn is_only_a_name(reference: &str) -> bool {
    const FETCHED: [&str; 9] = ["file", "http", "https", "ftp", "jar", "classpath", "data", "resource", "jrt"];
    scheme(reference).is_some_and(|scheme| !FETCHED.iter().any(|known| scheme.eq_ignore_ascii_case(known)))
}

/// The absolute URI of a local file, with one slash after `file:`, as processors in Java spell it.
pub fn of_path(path: &Path) -> String {
    const SPECIAL: &AsciiSet = &CONTROLS.add(b' ').add(b'%').add(b'#').add(b'?');
    let path = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    let path = path.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/");
    format!(
        "file:{}{}",
        if path.starts_with('/') { "" } else { "/" },
        utf8_percent_encode(&without_dots(&path), SPECIAL)
    )
}

/// What `reference` means under `base`. A relative base gives a result that is relative to the same place.
pub fn join(base: &str, reference: &str) -> String {
    let base = base.split('#').next().unwrap_or_default();
    if base.is_empty() || scheme(reference).is_some() {
        return reference.to_owned();
    }
    if reference.is_empty() || reference.starts_with('#') {
        return format!("{base}{reference}");
    }
    let scheme_end = scheme(base).map_or(0, |scheme| scheme.len() + 1);
    if reference.starts_with("//") {
        return format!("{}{reference}", &base[..scheme_end]);
    }
    let base = base.split('?').next().unwrap_or_default();
    let host = base[scheme_end..].strip_prefix("//").map(|rest| rest.find('/').unwrap_or(rest.len()));
    let (origin, own_path) = base.split_at(scheme_end + host.map_or(0, |length| "//".len() + length));
    let (path, suffix) = reference.split_at(reference.find(['?', '#']).unwrap_or(reference.len()));
    let own_path = without_dots(own_path);
    let folder = match own_path.rfind('/') {
        _ if path.starts_with('/') => "",
        _ if path.is_empty() => &own_path,
        Some(slash) => &own_path[..=slash],
        None if host.is_some() => "/",
        None => "",
    };
    format!("{origin}{}{suffix}", without_dots(&format!("{folder}{path}")))
}

/// The shortest reference that means `target` under `base`. Both are absolute, and `target` has no `..`.
pub fn relative(base: &str, target: &str) -> String {
    let folder = join(base, "./");
    let shared = folder.split_inclusive('/').zip(target.split_inclusive('/')).take_while(|(own, other)| own == other);
    let length = shared.map(|(segment, _)| segment.len()).sum();
    if length < join(base, "/").len() {
        return target.to_owned();
    }
    let path = "../".repeat(folder[length..].matches('/').count()) + &target[length..];
    if path.is_empty() || scheme(&path).is_some() { format!("./{path}") } else { path }
}

/// Works out `.` and `..`. A relative path keeps each `..` that climbs above its start.
fn without_dots(path: &str) -> String {
    let (root, path) = path.strip_prefix('/').map_or(("", path), |rest| ("/", rest));
    let mut kept = Vec::new();
    for segment in path.split('/') {
        match segment {
            "." => {}
            ".." if kept.pop_if(|last| *last != "..").is_some() || !root.is_empty() => {}
            _ => kept.push(segment),
        }
    }
    if matches!(path.rsplit('/').next(), Some("." | "..")) {
        kept.push("");
    }
    // What is left must not read as the document itself, as a root or as a scheme.
    let is_unclear = !path.is_empty() && kept.first().is_some_and(|first| first.is_empty() || first.contains(':'));
    format!("{}{}", if root.is_empty() && is_unclear { "./" } else { root }, kept.join("/"))
}

#[cfg(test)]
mod tests {
    use super::join;

    #[test]
    fn references_join_their_bases() {
        for (base, reference, joined) in [
            ("", "a/../b", "a/../b"),
            ("sub/", "a.xml#id", "sub/a.xml#id"),
            ("sub/file.xml", "", "sub/file.xml"),
            ("sub/file.xml", "../../a", "../a"),
            ("sub/", "..", "./"),
            ("..", "a", "../a"),
            ("sub/", "../x:y", "./x:y"),
            ("sub/", "/a", "/a"),
            ("sub/", "urn:a", "urn:a"),
            ("xy://host/a/b?c/d#e", "../../f?g/../h", "xy://host/f?g/../h"),
            ("xy://host", "a", "xy://host/a"),
            ("xy://host/a", "//other/b", "xy://other/b"),
            ("file:///a/b", "./c/.", "file:///a/c/"),
        ] {
            assert_eq!(join(base, reference), joined, "{base} and {reference}");
        }
    }
}
