//! The two front ends. Each turns a rule file into a [`Transducer`].

mod mtt;
mod resources;
mod xslt;

use std::path::Path;
use std::sync::Arc;

pub use resources::{list_folder, read_text};

use crate::read::{Access, Fault, Names, ReadError, Settings, Source, Syntax, decode, excerpt, excerpt_in, suggestion};
use crate::transducer::{RuleFile, Transducer};
use crate::{Diagnostic, Kind, Location, Options};

pub type Compiled<T> = Result<T, Box<Diagnostic>>;

/// Which processors' reading of a stylesheet is wanted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reading {
    /// That of the version which it states, unless `--processor` names one that knows only 1.0.
    AsStated,
    /// The one that is not [`Reading::AsStated`].
    Otherwise,
    As1_0,
    As3_0,
}

/// A file whose name ends in `.mtt` is in the paper's notation; any other is XSLT.
pub fn compile(path: &Path, reading: Reading, names: &Arc<Names>, options: &Options) -> Compiled<Transducer> {
    let is_mtt = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("mtt"));
    let mut transducer = if is_mtt {
        mtt::compile(load(path, Syntax::Text)?, names)?
    } else {
        xslt::compile(&Origin::trusted(path), reading, names, options)?
    };
    transducer.analyse();
    Ok(transducer)
}

/// Where a stylesheet is read from, and how far it is trusted.
pub struct Origin<'a> {
    pub path: &'a Path,
    /// What stands in for the file's content.
    pub text: Option<&'a str>,
    /// The files that its imports, DTDs and static expressions may read.
    pub access: Access,
    /// By `fn:transform`.
    pub is_invoked: bool,
}

impl Origin<'_> {
    fn trusted(path: &Path) -> Origin<'_> {
        Origin { path, text: None, access: Access::Anywhere, is_invoked: false }
    }
}

/// Compiles a stylesheet that `fn:transform` runs.
pub fn compile_invoked(origin: &Origin<'_>, names: &Arc<Names>, options: &Options) -> Compiled<Transducer> {
    let mut transducer = xslt::compile(origin, Reading::As3_0, names, options)?;
    transducer.analyse();
    Ok(transducer)
}

fn load(path: &Path, syntax: Syntax) -> Compiled<RuleFile> {
    let source = Source::file(path);
    let text = decode(&source, syntax).map_err(|error| unreadable(&source, syntax, error, Kind::FaultyRules))?;
    Ok(RuleFile { name: path.display().to_string(), path: path.to_owned(), text, entity_files: Vec::new() })
}

/// For a file that says how to check, which is `malformed` if it breaks the rules of its syntax.
pub fn unreadable(source: &Source, syntax: Syntax, error: ReadError, malformed: Kind) -> Box<Diagnostic> {
    let kind = match error.fault {
        Fault::Malformed => malformed,
        Fault::Unreadable => Kind::Unreadable,
        Fault::Limit => Kind::Limit,
    };
    let place = error.at.and_then(|at| excerpt(source, &Settings { syntax, ..Settings::default() }, at, 0));
    let message = if place.is_some() { error.message } else { format!("{}: {}", source.name(), error.message) };
    let mut diagnostic = Diagnostic::new(kind, message);
    diagnostic.rule = place.map(|place| Location::new(source.name(), String::new(), place));
    diagnostic
}

/// The place of `offset` in a rule file.
pub fn location(file: &RuleFile, offset: usize) -> Location {
    Location::new(&file.name, String::new(), excerpt_in(&file.text, offset))
}

fn fault_at(file: &RuleFile, offset: usize, message: impl Into<String>) -> Box<Diagnostic> {
    let mut diagnostic = Diagnostic::new(Kind::FaultyRules, message);
    diagnostic.rule = Some(location(file, offset));
    diagnostic
}
