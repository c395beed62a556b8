//! Which local files a reference found in data may reach. Nothing reaches the network.

use std::path::{Component, Path, PathBuf};

use percent_encoding::percent_decode_str;

use super::catalog;
use super::uri::scheme;

/// The one folder that a fuzz target may read. Rules can compute a path, so no look at their text would keep them in.
#[cfg(fuzzing)]
pub static FENCE: std::sync::OnceLock<PathBuf> = std::sync::OnceLock::new();

#[derive(Clone, Debug)]
pub enum Access {
    Anywhere,
    /// In these folders or below them.
    Within(Vec<PathBuf>),
}

impl Access {
    /// The local path that a URI reference names, if it is permitted. The file need not exist.
    pub fn resolve(&self, folder: Option<&Path>, reference: &str) -> Result<PathBuf, String> {
        let path = folder.unwrap_or(Path::new("")).join(local_path(reference)?);
        self.permits(&path)?;
        Ok(path)
    }

    /// As [`Self::resolve`], but what is remote or absent is sought in the XML catalogs.
    pub fn locate(&self, folder: Option<&Path>, reference: &str) -> Result<PathBuf, String> {
        let named = self.resolve(folder, reference);
        if named.as_ref().is_ok_and(|path| path.exists()) {
            return named;
        }
        match (catalog::find_uri(reference, named.as_deref().ok()), named) {
            (Some(copy), _) => Access::Anywhere.permits(&copy).map(|()| copy),
            (None, named) => named.map_err(|why| why + &catalog::remark()),
        }
    }

    /// Chooses between what a reference names under `xml:base` and without it. Xalan and .NET ignore that attribute,
    /// so where it leads to no file, only they can have made an output.
    pub fn based_or_plain(
        based: Option<Result<PathBuf, String>>,
        plain: impl FnOnce() -> Result<PathBuf, String>,
    ) -> Result<PathBuf, String> {
        match based {
            None => plain(),
            Some(Ok(path)) if path.is_file() => Ok(path),
            Some(based) => plain().ok().filter(|path| path.is_file()).map_or(based, Ok),
        }
    }

    pub fn permits(&self, path: &Path) -> Result<(), String> {
        #[cfg(fuzzing)]
        if FENCE.get().is_some_and(|fence| !canonical(path).is_some_and(|path| path.starts_with(fence))) {
            return Err(format!("{} is outside the fuzz target's folder", path.display()));
        }
        let Access::Within(folders) = self else { return Ok(()) };
        let mut folders = folders.iter().filter_map(|folder| canonical(folder));
        if canonical(path).is_some_and(|path| folders.any(|folder| path.starts_with(folder))) {
            return Ok(());
        }
        Err(format!("{} is outside the folders that may be read; --allow-read DIR adds one", path.display()))
    }
}

fn local_path(reference: &str) -> Result<PathBuf, String> {
    let remote = || format!("{reference} is not a local file, and nothing is fetched from the network");
    let mut path = match scheme(reference) {
        Some(scheme) if scheme.eq_ignore_ascii_case("file") => &reference[scheme.len() + 1..],
        Some(_) => return Err(remote()),
        None => reference,
    };
    if let Some(rest) = path.strip_prefix("//") {
        let (host, rest) = rest.split_at(rest.find('/').unwrap_or(rest.len()));
        if !host.is_empty() && !host.eq_ignore_ascii_case("localhost") {
            return Err(remote());
        }
        path = rest;
    }
    let decoded = percent_decode_str(path).decode_utf8().unwrap_or(path.into());
    match decoded.as_bytes() {
        // Windows opens such a path on another machine.
        [b'/' | b'\\', b'/' | b'\\', ..] if cfg!(windows) => Err(remote()),
        [b'/', _, b':', ..] if cfg!(windows) => Ok(decoded[1..].into()),
        _ => Ok(decoded.as_ref().into()),
    }
}

/// Follows links and `..` as far as the path exists, so that a missing file is reported as missing.
fn canonical(path: &Path) -> Option<PathBuf> {
    let path = std::path::absolute(Path::new(".").join(path)).ok()?;
    let (existing, real) = path.ancestors().find_map(|part| Some((part, part.canonicalize().ok()?)))?;
    let missing = path.strip_prefix(existing).ok()?;
    missing.components().all(|part| matches!(part, Component::Normal(_))).then(|| real.join(missing))
}
