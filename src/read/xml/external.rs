//! Finds and loads external entities and DTDs.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::declaration::{Kind, declaration};
use crate::read::bytes::{Decoder, STEP, Window};
use crate::read::chars::normalised;
use crate::read::cursor::{Cursor, Origin};
use crate::read::{Access, Doctype, Fault, Offset, ReadError, Settings, Source, catalog};

/// A file that was loaded.
pub struct File {
    pub path: PathBuf,
    /// Without its text declaration, and with line ends normalised.
    pub text: Rc<str>,
    /// A catalog led to it.
    pub is_trusted: bool,
}

pub struct ExternalId {
    pub public: Option<String>,
    pub system: String,
    /// The file that declares it, unless that is the document.
    pub declared_in: Option<Rc<File>>,
    /// The system identifier is written in a trusted file, so it may name any other.
    pub is_trusted: bool,
}

pub enum LoadError {
    /// The file is remote, absent or not permitted.
    Missing(ReadError),
    Other(ReadError),
}

impl Doctype {
    /// Whether its DTD is a file that could be read.
    pub fn is_at_hand(&self, access: &Access, folder: Option<&Path>) -> bool {
        let id = |system| ExternalId { public: self.public.clone(), system, declared_in: None, is_trusted: false };
        self.system.clone().is_some_and(|system| id(system).find(access, folder, self.at).is_ok())
    }
}

impl ExternalId {
    pub fn load(&self, access: &Access, document_folder: Option<&Path>, at: Offset) -> Result<File, LoadError> {
        let (path, is_trusted) = self.find(access, document_folder, at)?;
        match read_text(&path) {
            Ok(text) => Ok(File { path, text: text.into(), is_trusted }),
            Err(ReadError { fault, message, .. }) => {
                let place = if fault == Fault::Unreadable { "cannot read" } else { "in" };
                let message = format!("{place} {}: {message}", path.display());
                Err(LoadError::Other(ReadError { fault, message, at: Some(at) }))
            }
        }
    }

    /// The file that it names or a catalog's copy, and whether that is trusted.
    fn find(&self, access: &Access, folder: Option<&Path>, at: Offset) -> Result<(PathBuf, bool), LoadError> {
        self.locate(access, folder, at).map(|path| (path, self.is_trusted)).or_else(|error| {
            let listed = catalog::find_entity(self.public.as_deref(), &self.system, self.named(folder).ok().as_deref());
            Ok((listed.ok_or(error)?, true))
        })
    }

    /// The file that the system identifier itself names.
    fn named(&self, document_folder: Option<&Path>) -> Result<PathBuf, String> {
        let folder = self.declared_in.as_ref().map_or(document_folder, |file| file.path.parent());
        Access::Anywhere.resolve(folder, &self.system)
    }

    /// That file, if it is there and may be read.
    fn locate(&self, access: &Access, document_folder: Option<&Path>, at: Offset) -> Result<PathBuf, LoadError> {
        let unreadable = |why: String| ReadError::unreadable(why + &catalog::remark(), Some(at));
        let path = self.named(document_folder).map_err(|why| LoadError::Missing(unreadable(why)))?;
        if !self.is_trusted {
            access.permits(&path).map_err(|why| LoadError::Missing(unreadable(why)))?;
        }
        // A FIFO or a device might never end.
        if !path.is_file() {
            return Err(LoadError::Missing(unreadable(format!("there is no file {}", path.display()))));
        }
        Ok(path)
    }
}

fn read_text(path: &Path) -> Result<String, ReadError> {
    let (source, mut buffer) = (Source::file(path), String::new());
    let mut window = Window::new(Decoder::new(&source, &Settings::default(), STEP)?, &mut buffer);
    while !window.is_last() {
        window.advance(0)?;
    }
    let mut cursor = Cursor::new(window.text(), Origin::Document(0));
    declaration(&mut cursor, Kind::Entity)?;
    Ok(normalised(cursor.rest()).into_owned())
}
