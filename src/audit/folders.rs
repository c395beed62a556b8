//! Pairs the files of two folders by relative path, less the extension.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use walkdir::{DirEntry, WalkDir};

use super::faults::{bad_record, unreadable};
use super::task::{PairRules, Task};
use crate::Diagnostic;

/// The inputs and the outputs that go by one name. A pair has one of each.
pub type Partners = [Vec<PathBuf>; 2];

/// A task for each name, in the order of the names.
pub fn pair_folders(inputs: &Path, outputs: &Path) -> Result<Vec<Task>, Box<Diagnostic>> {
    let real = |folder: &Path| folder.canonicalize().map_err(|cause| unreadable("read", folder, cause));
    let (folders, real) = ([inputs, outputs], [real(inputs)?, real(outputs)?]);
    if let Some(file) = folders.iter().find(|folder| !folder.is_dir()) {
        return Err(unreadable("list", file, "it is not a folder"));
    }
    let mut tasks = Vec::new();
    let mut names: BTreeMap<PathBuf, Partners> = BTreeMap::new();
    for (side, folder) in folders.into_iter().enumerate() {
        // One folder may lie inside the other.
        let inner = real[1 - side].strip_prefix(&real[side]).ok().filter(|inner| !inner.as_os_str().is_empty());
        for file in files_beneath(folder) {
            match file {
                Ok(file) if inner.is_some_and(|inner| file.starts_with(inner)) => {}
                Ok(file) => names.entry(file.with_extension("")).or_default()[side].push(folder.join(file)),
                Err((path, why)) => tasks.push(Task::error(path.display().to_string(), why)),
            }
        }
    }
    tasks.extend(names.into_iter().map(|(name, partners)| {
        let wanted = folders.map(|folder| format!("{}.*", folder.join(&name).display()));
        pair_up(name.display().to_string(), partners, wanted, PairRules::Common)
    }));
    Ok(tasks)
}

/// The pair, or the error that says which of the two `wanted` files is missing or in doubt.
pub fn pair_up(id: String, partners: Partners, wanted: [String; 2], rules: PairRules) -> Task {
    let list = |files: &[PathBuf]| files.iter().map(|file| file.display().to_string()).collect::<Vec<_>>().join(", ");
    let message = match (partners[0].as_slice(), partners[1].as_slice()) {
        ([input], [output]) => return Task::files(id, input.clone(), output.clone(), rules),
        (inputs, []) => format!("{} has no output: there is no {}", list(inputs), wanted[1]),
        ([], outputs) => format!("{} has no input: there is no {}", list(outputs), wanted[0]),
        ([_], several) | (several, _) => format!("these files differ only in their extension: {}", list(several)),
    };
    Task::error(id, bad_record(message))
}

/// The files at any depth, relative to `folder`. Names that start with a dot are left out, as a shell's `*` does.
pub fn files_beneath(folder: &Path) -> impl Iterator<Item = Result<PathBuf, (PathBuf, Box<Diagnostic>)>> {
    let root = if folder.as_os_str().is_empty() { Path::new(".") } else { folder };
    let is_shown = |entry: &DirEntry| entry.depth() == 0 || !entry.file_name().as_encoded_bytes().starts_with(b".");
    let relative = move |path: &Path| path.strip_prefix(root).unwrap_or(path).to_owned();
    let entries = WalkDir::new(root).follow_links(true).sort_by_file_name().into_iter().filter_entry(is_shown);
    entries.filter_map(move |entry| match entry {
        Ok(entry) => entry.file_type().is_file().then(|| Ok(relative(entry.path()))),
        Err(fault) => match (fault.path().unwrap_or(root), fault.io_error()) {
            // A link to nothing is a file that cannot be read, which matters only if it belongs to a pair.
            (link, Some(_)) if link.is_symlink() && !link.exists() => Some(Ok(relative(link))),
            (path, Some(cause)) => Some(Err((path.to_owned(), unreadable("list", path, cause)))),
            (path, None) => Some(Err((path.to_owned(), unreadable("list", path, "it links to a folder above it")))),
        },
    })
}
