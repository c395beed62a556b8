//! XInclude 1.0, between a reader and a sink. What is included counts as standing where its `xi:include` does.
//!
//! An `Expander` takes one document's events and finds its inclusions. Each is read through a further one, and then a
//! `Splice` that fits it into its place. `Joined` makes one document of it all. Only a document that a pointer picks
//! from is held in memory.

mod expander;
mod joined;
mod pointer;
mod splice;
#[cfg(test)]
mod tests;

use std::ops::ControlFlow::{Break, Continue};
use std::path::PathBuf;
use std::sync::Arc;

use self::expander::{Expander, Link};
use self::joined::Joined;
use self::splice::{Rebase, Splice};
use super::{placed, too_large};
use crate::Options;
use crate::hashing::{HashMap, HashSet};
use crate::read::chars::is_xml_char;
use crate::read::{
    Access, Fault, Flow, Names, ReadError, Reader, Settings, Sink, Source, Syntax, UnparsedEntity, decode_as,
};
use crate::transducer::Transducer;
use crate::tree::{Forest, Node, NodeKind, Tree, TreeBuilder, with_stack};

/// How a document's inclusions are expanded.
pub struct Inclusion<'a> {
    access: Access,
    options: &'a Options,
    /// A streamed check knows only the unparsed entities that come before the first element.
    announces_entities: bool,
}

impl<'a> Inclusion<'a> {
    pub fn new(stage: &Transducer, access: Access, options: &'a Options) -> Self {
        let announces_entities = stage.files.iter().any(|file| file.text.contains("unparsed-entity-uri"));
        Inclusion { access, options, announces_entities }
    }

    pub fn read(
        &self,
        reader: &mut Reader,
        source: &Source,
        settings: &Settings,
        sink: &mut dyn Sink,
    ) -> Result<(), ReadError> {
        if self.announces_entities && self.options.stream {
            self.pass(reader, source, settings, &mut EntitiesOnly(sink))?;
        }
        self.pass(reader, source, settings, sink)
    }

    fn pass(
        &self,
        reader: &mut Reader,
        source: &Source,
        settings: &Settings,
        sink: &mut dyn Sink,
    ) -> Result<(), ReadError> {
        let (chain, trees, files) = Default::default();
        let (names, size) = (reader.names().clone(), source.size_hint().unwrap_or(0));
        let mut work = Work { inclusion: self, names, settings, chain, trees, files, size, added: 0 };
        work.chain.extend(source.path().and_then(|path| Some((path.canonicalize().ok()?, None))));
        let mut joined = Joined::new(sink, settings.max_depth);
        let flow = work.expand(reader, source, &mut joined)?;
        joined.finish(flow)?;
        work.files.iter().for_each(|file| sink.external_file(file));
        Ok(())
    }
}

struct EntitiesOnly<'a>(&'a mut dyn Sink);

impl Sink for EntitiesOnly<'_> {
    fn unparsed_entity(&mut self, entity: &UnparsedEntity) {
        self.0.unparsed_entity(entity);
    }
}

/// Why an inclusion gave nothing.
enum Failure {
    /// A fallback may take its place.
    Absent(String),
    Fatal(Fault, String),
}

/// Inclusions may nest this deep, as in libxml2.
const MAX_NESTING: usize = 40;
/// What an inclusion counts for beside its content, so that empty ones cannot multiply for free.
const BYTES_PER_INCLUSION: u64 = 256;

/// The state of one pass over a document with all that it includes.
struct Work<'a> {
    inclusion: &'a Inclusion<'a>,
    names: Arc<Names>,
    settings: &'a Settings,
    /// The files and pointers that are being included, each by way of the one before.
    chain: Vec<(PathBuf, Option<String>)>,
    /// The documents that pointers have picked from, by file and whether they are expanded.
    trees: HashMap<(PathBuf, bool), Arc<Tree>>,
    /// Those that were read, or sought in vain.
    files: HashSet<PathBuf>,
    /// Bytes of the document and of those files, and bytes that inclusions have added.
    size: u64,
    added: u64,
}

impl Work<'_> {
    fn expand(&mut self, reader: &mut Reader, source: &Source, sink: &mut dyn Sink) -> Result<Flow, ReadError> {
        let settings = self.settings;
        let mut expander = Expander::new(self, source, "", sink);
        reader.read(source, settings, &mut expander)?;
        expander.finish()
    }

    /// Tells `sink` of what a link in `own` stands for.
    fn include(&mut self, link: &Link<'_>, own: &Source, sink: &mut dyn Sink) -> Result<Flow, Failure> {
        let other = link.reference.as_ref().map(|reference| self.locate(reference, own)).transpose()?.map(Source::file);
        let identity = |source: &Source| source.path().and_then(|path| path.canonicalize().ok()).unwrap_or_default();
        let (source, file) = other.as_ref().map_or((own, identity(own)), |other| (other, identity(other)));
        let size = source.size_hint().unwrap_or(0);
        if other.is_some() && self.files.insert(file.clone()) {
            self.size += size;
        }
        self.charge(BYTES_PER_INCLUSION + if link.pointer.is_some() { 0 } else { size })?;
        if link.is_text {
            return self.include_text(link, source, sink);
        }
        let step = (file.clone(), link.pointer.clone());
        if self.chain.contains(&step) {
            return Err(Failure::Fatal(Fault::Malformed, format!("{} includes itself", source.name())));
        }
        if self.chain.len() > MAX_NESTING {
            return Err(Failure::Fatal(Fault::Limit, format!("inclusions nest deeper than {MAX_NESTING}")));
        }
        self.chain.push(step);
        let is_own = file == identity(own);
        let mut splice = Splice::new(sink, link.at, (!is_own).then(|| Rebase::new(link, own)));
        let result = with_stack(|| match &link.pointer {
            Some(pointer) => self.include_parts(pointer, source, (file, !is_own), &mut splice),
            None => self.expand(&mut self.reader(), source, &mut splice).map_err(|error| self.fault_in(source, error)),
        });
        self.chain.pop();
        result
    }

    fn reader(&self) -> Reader {
        Reader::new(self.names.clone())
    }

    /// A file that is remote or out of bounds may well exist, so no fallback takes its place.
    fn locate(&mut self, reference: &str, own: &Source) -> Result<PathBuf, Failure> {
        let located = self.inclusion.access.locate(own.folder(), reference);
        let path = located.map_err(|why| Failure::Fatal(Fault::Unreadable, why))?;
        // A FIFO or a device might never end.
        if path.is_file() {
            return Ok(path);
        }
        let why = format!("there is no file {}", path.display());
        self.files.insert(path);
        Err(Failure::Absent(why))
    }

    fn fault_in(&self, source: &Source, error: ReadError) -> Failure {
        Failure::Fatal(error.fault, placed(source, self.settings, &error))
    }

    /// Inclusions multiply a document just as entities do.
    fn charge(&mut self, bytes: u64) -> Result<(), Failure> {
        self.added += bytes;
        let limit = self.settings.max_expansion(self.size);
        if self.added <= limit {
            return Ok(());
        }
        let message = format!("inclusions expand past the limit of {limit} bytes; --max-entity-bytes raises it");
        Err(Failure::Fatal(Fault::Limit, message))
    }

    fn include_text(&self, link: &Link<'_>, source: &Source, sink: &mut dyn Sink) -> Result<Flow, Failure> {
        let fallback_encoding = Some(link.encoding.unwrap_or("UTF-8").to_owned());
        let settings = Settings { fallback_encoding, ..Settings::of(Syntax::Text) };
        let text =
            decode_as(source, &settings).and_then(|text| match text.char_indices().find(|&(_, c)| !is_xml_char(c)) {
                Some((at, c)) => Err(ReadError::malformed(
                    format!("the character U+{:04X} is not allowed in XML", u32::from(c)),
                    at as u64,
                )),
                None => Ok(text),
            });
        let text = text.map_err(|error| Failure::Fatal(error.fault, placed(source, &settings, &error)))?;
        Ok(if text.is_empty() { Continue(()) } else { sink.text(&text, link.at) })
    }

    /// A pointer sees another document with its inclusions expanded, and its own as it is written.
    fn tree(&mut self, source: &Source, key: (PathBuf, bool)) -> Result<Arc<Tree>, ReadError> {
        if let Some(tree) = self.trees.get(&key) {
            return Ok(tree.clone());
        }
        let (mut builder, mut reader) = (TreeBuilder::default(), self.reader());
        if key.1 {
            let mut joined = Joined::new(&mut builder, self.settings.max_depth);
            let flow = self.expand(&mut reader, source, &mut joined)?;
            joined.finish(flow)?;
        } else {
            reader.read(source, self.settings, &mut builder)?;
        }
        if builder.overflowed() {
            return Err(too_large());
        }
        Ok(self.trees.entry(key).or_insert(Arc::new(builder.finish())).clone())
    }

    fn include_parts(
        &mut self,
        pointer: &str,
        source: &Source,
        key: (PathBuf, bool),
        splice: &mut Splice<'_>,
    ) -> Result<Flow, Failure> {
        let tree = self.tree(source, key).map_err(|error| self.fault_in(source, error))?;
        let picked = pointer::select(pointer, &tree, &self.names, self.inclusion.options)?;
        if picked.is_empty() {
            return Err(Failure::Absent(format!("nothing in {} matches the xpointer `{pointer}`", source.name())));
        }
        splice.ids.extend(tree.id_names());
        tree.unparsed_entities().iter().for_each(|entity| splice.unparsed_entity(entity));
        let forest = Forest::new(tree.clone(), Vec::new());
        for node in picked {
            let start = if tree.kind(node) == NodeKind::Root { tree.first_child(node) } else { node };
            self.charge(
                u64::from(tree.end(node) - node) + tree.values(node).map(|value| value.len() as u64).sum::<u64>(),
            )?;
            let parent = tree.parent(node).unwrap_or(0);
            splice.inherited = forest.namespaces(Node::INPUT_ROOT.at(parent));
            let base = tree.stated_base(parent);
            splice.base_around.clone_from(&base);
            let mut expander = Expander::new(self, source, &base, splice);
            let _ = tree.replay(start, tree.end(node), false, &mut expander);
            // The tree keeps no places.
            let flow = expander.finish().map_err(|error| Failure::Fatal(error.fault, error.message))?;
            if flow.is_break() {
                return Ok(Break(()));
            }
        }
        Ok(Continue(()))
    }
}
