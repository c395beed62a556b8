//! An input or an output, wherever it comes from.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::reading::Way;
use crate::read::Source;

/// A document to check, which may be gzipped. One whose name ends in `.term` is a term in the paper's notation.
pub struct Document {
    source: Arc<Source>,
    pub(super) way: Way,
}

impl Document {
    fn of(source: Source) -> Document {
        Document { source: Arc::new(source), way: Way::default() }
    }

    /// A file, which is opened when it is checked.
    pub fn file(path: impl Into<PathBuf>) -> Document {
        Document::of(Source::file(path))
    }

    /// A stream. What has been read of it is kept in a temporary file, so that a failure can be located.
    pub fn reader(name: impl Into<String>, reader: impl Read + Send + 'static) -> Document {
        Document::of(Source::pipe(name, Box::new(reader)))
    }

    /// Bytes, whose encoding is found as a file's is.
    pub fn bytes(name: impl Into<String>, bytes: impl Into<Vec<u8>>) -> Document {
        Document::of(Source::bytes(name, bytes.into()))
    }

    /// Text that is decoded already. An encoding declaration in it is stale, and is ignored.
    pub fn text(name: impl Into<String>, text: impl Into<String>) -> Document {
        Document::of(Source::text(name, text.into()))
    }

    /// Sets the folder that the document's relative references start from, and that they may reach.
    #[must_use]
    pub fn in_folder(mut self, folder: impl Into<PathBuf>) -> Document {
        // It is shared only while a check borrows the document.
        if let Some(source) = Arc::get_mut(&mut self.source) {
            source.set_folder(folder.into());
        }
        self
    }

    pub(super) fn read_in(&self, way: Way) -> Document {
        Document { source: self.source.clone(), way }
    }

    pub(crate) fn source(&self) -> &Source {
        &self.source
    }

    pub(super) fn shared_source(&self) -> Arc<Source> {
        self.source.clone()
    }

    pub(super) fn is_term(&self) -> bool {
        let name = self.source.name().strip_suffix(".gz").unwrap_or(self.source.name());
        // An audit asks this of each record, so the name is taken apart only if it may be one.
        name.ends_with(['m', 'M']) && Path::new(name).extension().is_some_and(|it| it.eq_ignore_ascii_case("term"))
    }
}

impl std::fmt::Debug for Document {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Document").field(&self.source.name()).finish()
    }
}
