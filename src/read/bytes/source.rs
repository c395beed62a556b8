//! A document's bytes, which can be read from their start any number of times.

use std::fs::{self, File, Metadata};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::SystemTime;

use super::pass::Pass;
use super::spool::Spool;

pub struct Source {
    name: String,
    folder: Option<PathBuf>,
    content: Content,
    pub notes: Notes,
}

/// What readers have come across in a document. A check that fails looks here for its cause.
#[derive(Default)]
pub struct Notes {
    /// Processors decode some of its bytes in different ways.
    pub disputed_bytes: Note,
    pub mark_before_text: Note,
    pub external_dtd: Note,
    pub xinclude_namespace: Note,
}

#[derive(Default)]
pub struct Note(AtomicBool);

impl Note {
    pub fn set(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    pub fn is_set(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

enum Content {
    /// Opened for each pass, so that a waiting source holds no descriptor.
    File(PathBuf, OnceLock<FileKind>),
    Pipe(Spool),
    Bytes(Vec<u8>),
    Text(String),
}

enum FileKind {
    Regular(Version),
    Stream(Spool),
}

/// Tells whether a file is still the one that the first pass saw.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Version {
    pub length: u64,
    modified: Option<SystemTime>,
}

impl Version {
    fn of(metadata: &Metadata) -> Version {
        Version { length: metadata.len(), modified: metadata.modified().ok() }
    }

    pub fn confirm(self, file: &File) -> io::Result<()> {
        match Version::of(&file.metadata()?) {
            now if now == self => Ok(()),
            now if now.length < self.length => Err(io::Error::other("the file shrank while it was read")),
            _ => Err(io::Error::other("the file changed while it was read")),
        }
    }
}

impl Source {
    fn new(name: String, content: Content) -> Source {
        Source { name, folder: None, content, notes: Notes::default() }
    }

    /// FIFOs and `/dev/stdin` act as pipes.
    pub fn file(path: impl Into<PathBuf>) -> Source {
        let path = path.into();
        let folder = path.parent().filter(|_| !names_a_descriptor(&path));
        let folder = folder.map(|folder| if folder.as_os_str().is_empty() { ".".into() } else { folder.into() });
        Source { folder, ..Source::new(path.display().to_string(), Content::File(path, OnceLock::new())) }
    }

    pub fn pipe(name: impl Into<String>, reader: Box<dyn Read + Send>) -> Source {
        Source::new(name.into(), Content::Pipe(Spool::new(reader)))
    }

    pub fn bytes(name: impl Into<String>, bytes: Vec<u8>) -> Source {
        Source::new(name.into(), Content::Bytes(bytes))
    }

    /// Text that is decoded already: the encoding that it declares is stale, and ignored.
    pub fn text(name: impl Into<String>, text: String) -> Source {
        Source::new(name.into(), Content::Text(text))
    }

    /// Sets the base of relative references.
    pub fn set_folder(&mut self, folder: PathBuf) {
        self.folder = Some(folder);
    }

    pub fn with_folder(mut self, folder: PathBuf) -> Source {
        self.set_folder(folder);
        self
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn path(&self) -> Option<&Path> {
        match &self.content {
            Content::File(path, _) => Some(path),
            _ => None,
        }
    }

    pub fn folder(&self) -> Option<&Path> {
        self.folder.as_deref()
    }

    /// `None` for a pipe.
    pub fn size_hint(&self) -> Option<u64> {
        match &self.content {
            Content::File(path, kind) => match kind.get() {
                Some(FileKind::Regular(version)) => Some(version.length),
                Some(FileKind::Stream(_)) => None,
                None => fs::metadata(path).ok().filter(|found| is_regular(path, found)).map(|found| found.len()),
            },
            _ => self.in_memory().map(|bytes| bytes.len() as u64),
        }
    }

    pub fn in_memory(&self) -> Option<&[u8]> {
        match &self.content {
            Content::Bytes(bytes) => Some(bytes),
            Content::Text(text) => Some(text.as_bytes()),
            _ => None,
        }
    }

    /// Its text, if it is decoded already.
    pub(super) fn decoded(&self) -> Option<&str> {
        if let Content::Text(text) = &self.content { Some(text) } else { None }
    }

    pub(super) fn start(&self, step: usize) -> io::Result<Pass<'_>> {
        let (path, kind) = match &self.content {
            Content::Bytes(bytes) => return Ok(Pass::memory(bytes, step)),
            Content::Text(text) => return Ok(Pass::memory(text.as_bytes(), step)),
            Content::Pipe(spool) => return Ok(Pass::pipe(spool, step)),
            Content::File(path, kind) => (path, kind),
        };
        if let Some(FileKind::Stream(spool)) = kind.get() {
            return Ok(Pass::pipe(spool, step));
        }
        let file = File::open(path)?;
        let metadata = file.metadata()?;
        let mut regular = None;
        let kind = if is_regular(path, &metadata) {
            regular = Some(file);
            kind.get_or_init(|| FileKind::Regular(Version::of(&metadata)))
        } else {
            kind.get_or_init(|| FileKind::Stream(Spool::new(Box::new(file))))
        };
        match (kind, regular) {
            (FileKind::Stream(spool), _) => Ok(Pass::pipe(spool, step)),
            (FileKind::Regular(version), Some(file)) if *version == Version::of(&metadata) => {
                Ok(Pass::file(file, *version, step))
            }
            _ => Err(io::Error::other("the file changed while it was read")),
        }
    }
}

impl std::fmt::Debug for Source {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Source").field(&self.name).finish()
    }
}

fn is_regular(path: &Path, metadata: &Metadata) -> bool {
    metadata.is_file() && !names_a_descriptor(path)
}

/// Opening such a path again need not start again, and its folder is no base for references.
fn names_a_descriptor(path: &Path) -> bool {
    ["/dev/stdin", "/dev/fd", "/proc/self/fd"].iter().any(|prefix| path.starts_with(prefix))
}
