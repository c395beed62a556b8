//! Writes a failing pair to a folder, with the command that repeats it.

use std::ffi::OsStr;
use std::fs;
use std::io;
use std::path::{Path, absolute};

use super::faults::unreadable;
use super::settings::flags;
use super::task::Evidence;
use crate::Diagnostic;
use crate::report::{Entry, visible};

/// Saves the `number`th pair of the report. The folder is named by that number alone: an id comes from the log.
pub fn save_failure(root: &Path, number: u64, entry: &Entry, evidence: &Evidence) -> Result<(), Box<Diagnostic>> {
    let folder = root.join(format!("{number:06}"));
    write_pair(&folder, entry, evidence).map_err(|cause| unreadable("write to", &folder, cause))
}

fn write_pair(folder: &Path, entry: &Entry, evidence: &Evidence) -> io::Result<()> {
    fs::create_dir_all(folder)?;
    let word = |path: &Path| absolute(path).map(|path| path.to_string_lossy().into_owned());
    let mut words = vec!["xvouch".to_owned(), "check".to_owned()];
    for (index, stage) in evidence.stages.iter().enumerate() {
        words.extend((index > 0).then(|| "--then".to_owned()));
        words.push(word(stage)?);
    }
    for ((name, document), decoded) in ["input", "output"].iter().zip(&evidence.documents).zip(evidence.decoded) {
        let source = document.source();
        let copy =
            folder.join(name).with_extension(source.path().and_then(Path::extension).unwrap_or(OsStr::new("xml")));
        // Copying a file onto itself would empty it.
        let original = source.path().filter(|path| path.canonicalize().ok() != copy.canonicalize().ok());
        if let Some(mut file) = original.and_then(|path| fs::File::open(path).ok()) {
            io::copy(&mut file, &mut fs::File::create(&copy)?)?;
        } else if let (None, Some(bytes)) = (source.path(), source.in_memory()) {
            fs::write(&copy, if decoded { declared_as_utf8(bytes) } else { bytes.to_vec() })?;
        }
        // A file is checked where it lies, since its relative references start there.
        words.push(word(source.path().unwrap_or(&copy))?);
    }
    // The copy of a document from a log refers to the same files as it did there.
    let input = evidence.documents[0].source();
    if let Some(base) = input.folder().filter(|_| input.path().is_none()) {
        words.push(format!("--base={}", word(&Path::new(".").join(base))?));
    }
    words.extend(flags(&evidence.options));
    words.push(format!("--allow-read={}", word(Path::new("."))?));

    let command = shlex::try_join(words.iter().map(String::as_str));
    let verdict = &entry.outcome.verdict;
    let message = verdict.diagnostic().map_or("", |why| &why.message);
    let note = format!("{}: {}: {message}", entry.id.as_deref().unwrap_or_default(), verdict.name());
    let command =
        command.unwrap_or_else(|_| "echo 'No command line can hold a NUL in a parameter.' >&2; exit 2".into());
    fs::write(folder.join("check.sh"), format!("#!/bin/sh\n# {}\n{command} \"$@\"\n", visible(&note)))
}

/// The text with the encoding in its XML declaration made true.
fn declared_as_utf8(text: &[u8]) -> Vec<u8> {
    match super::log::declared_encoding(text) {
        Some(label) => [&text[..label.start], b"UTF-8", &text[label.end..]].concat(),
        None => text.to_vec(),
    }
}
