//! Reads the texts and the folders that rules name, both while they are compiled and while they run.

use std::path::Path;

use crate::atomic::Atomic;
use crate::read::chars::is_xml_char;
use crate::read::{Encoding, Settings, Source, Syntax, decode_as, uri};
use crate::xpath::{DynamicError, Fetched, Interrupt, Res, Value};

fn unfit(code: &str, path: &Path, why: impl std::fmt::Display) -> Res<Fetched> {
    Ok(Err(DynamicError::coded(code, format!("cannot read {}: {why}", path.display()))))
}

/// `unparsed-text()` of a file that may be read.
pub fn read_text(path: &Path, encoding: Option<&str>, max_bytes: usize) -> Res<Fetched> {
    match path.metadata() {
        Err(error) => return unfit("FOUT1170", path, error),
        // A named pipe or a device might never end.
        Ok(found) if !found.is_file() => return unfit("FOUT1170", path, "it is not a regular file"),
        Ok(found) if found.len() > max_bytes as u64 => {
            let message = format!("{} has over {max_bytes} bytes; --max-value-bytes raises the limit", path.display());
            return Interrupt::Limit(message, None).raise();
        }
        Ok(_) => {}
    }
    if let Some(label) = encoding.filter(|label| Encoding::for_label(label).is_none()) {
        return unfit("FOUT1190", path, format!("there is no encoding `{label}`"));
    }
    let bytes = match std::fs::read(path) {
        Ok(bytes) => bytes,
        Err(error) => return unfit("FOUT1170", path, error),
    };
    if bytes.starts_with(&[0x1F, 0x8B]) {
        return unfit("FOUT1190", path, "it is compressed, and no text");
    }
    let syntax = if encoding.is_none() && bytes.starts_with(b"<?xml ") { Syntax::Xml } else { Syntax::Text };
    let settings =
        Settings { keep_line_ends: true, fallback_encoding: encoding.map(str::to_owned), ..Settings::of(syntax) };
    match decode_as(&Source::bytes(path.display().to_string(), bytes), &settings) {
        Ok(text) if text.chars().all(is_xml_char) => Ok(Ok(text.into())),
        Ok(_) => unfit("FOUT1190", path, "it holds a character that XML does not allow"),
        Err(error) => unfit("FOUT1190", path, error.message),
    }
}

/// Whether a file's name fits a pattern in which `*` is any text.
fn fits(name: &str, pattern: &str) -> bool {
    let Some((first, rest)) = pattern.split_once('*') else { return name == pattern };
    let (middle, last) = rest.rsplit_once('*').unwrap_or(("", rest));
    let inner = name.strip_prefix(first).and_then(|name| name.strip_suffix(last));
    middle.split('*').fold(inner, |left, part| left?.split_once(part).map(|parts| parts.1)).is_some()
}

/// The URIs of the files in a folder, by name. `query` may say `select=PATTERN` and `recurse=yes`, as for Saxon.
pub fn list_folder(folder: &Path, query: &str) -> Res<Fetched> {
    if !folder.is_dir() {
        return unfit("FODC0002", folder, "a collection must be a folder");
    }
    let setting = |name: &str| query.split([';', '&']).find_map(|pair| pair.strip_prefix(name)?.strip_prefix('='));
    let depth = if setting("recurse") == Some("yes") { usize::MAX } else { 1 };
    let all = walkdir::WalkDir::new(folder).max_depth(depth).sort_by_file_name().into_iter().flatten();
    let files = all.filter(|entry| entry.file_type().is_file());
    let wanted = files.filter(|file| fits(&file.file_name().to_string_lossy(), setting("select").unwrap_or("*")));
    Ok(Ok(wanted.map(|file| Atomic::AnyUri(uri::of_path(file.path()).into())).collect::<Value>()))
}
