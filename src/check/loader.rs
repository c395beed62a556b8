//! Reads the documents that `document()` names.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::invoked::Stylesheets;
use super::lines::Lines;
use super::outputs::Outputs;
use super::reading::{Inclusion, Reading, confinement, input_blanks, placed};
use super::{Document, Rules, embedded};
use crate::Options;
use crate::engine::{Embedded, Failure, Invoked, Loader, Opened, Unloaded};
use crate::hashing::HashMap;
use crate::output::{Output, first_doctype};
use crate::read::{Access, Doctype, Fault, Names, Reader, Settings, Source, uri};
use crate::rules::{list_folder, read_text};
use crate::transducer::{RuleFile, Transducer};
use crate::tree::{Dag, Spacing, Tree, TreeBuilder};
use crate::xpath::{Base, Compilation, DynamicError, Fetched, Interrupt, Provenance, Res, Resource};

/// What the rules name outright, which is read once for all pairs.
#[derive(Default)]
pub struct Shelf {
    /// By stage, path and whether inclusions are expanded.
    documents: HashMap<(usize, PathBuf, bool), Arc<Tree>>,
    pub stylesheets: Stylesheets,
}

/// A document that a run has read.
pub struct Loaded {
    path: PathBuf,
    tree: Arc<Tree>,
    /// It is trusted as the rule files are.
    is_trusted: bool,
    /// Which blanks it has lost, as [`Files::stripping`] tells.
    stripping: usize,
}

pub struct Files<'a, 'o> {
    pub rules: &'a Rules,
    pub stage: usize,
    pub input: &'a Document,
    /// The input's tree, if this stage reads the input itself.
    pub input_tree: Option<Arc<Tree>>,
    pub options: &'a Options,
    pub names: &'a Arc<Names>,
    pub shelf: &'a mut Shelf,
    pub outputs: &'a mut Outputs<'o>,
    /// Found when the first is asked for.
    pub lines: Option<Lines>,
    pub loaded: Vec<Loaded>,
    /// The stylesheet that `fn:transform` is running.
    pub invoked: Option<Arc<Invoked>>,
}

/// What a reference leads to.
enum Located {
    Input(Arc<Tree>),
    File { path: PathBuf, is_trusted: bool },
}

impl Files<'_, '_> {
    /// The rules at work.
    pub(super) fn stylesheet(&self) -> &Transducer {
        self.invoked.as_ref().map_or(&self.rules.stages[self.stage], |invoked| &invoked.rules)
    }

    pub(super) fn are_rules_trusted(&self) -> bool {
        self.invoked.as_ref().is_none_or(|invoked| invoked.is_trusted)
    }

    /// Equal for rules that surely strip the same blanks, and zero for those that strip as the stage's own do.
    fn stripping(&self) -> usize {
        let (rules, own) = (self.stylesheet(), &self.rules.stages[self.stage]);
        if std::ptr::eq(rules, own) || rules.space.is_empty() && own.space.is_empty() {
            0
        } else {
            std::ptr::from_ref(rules) as usize
        }
    }

    pub(super) fn path_of(&self, reference: &str, file: u32, provenance: Provenance) -> Result<PathBuf, String> {
        match self.locate(reference, Base::RuleFile(file), provenance)? {
            Located::File { path, .. } => Ok(path),
            Located::Input(_) => Err(format!("`{reference}` names no file")),
        }
    }

    /// Where a reference that comes from data may lead: also to the folders of all the stage's rule files.
    pub(super) fn reach_of_data(&self) -> Access {
        let mut access = confinement(self.rules, self.input, self.options);
        if let Access::Within(folders) = &mut access {
            let invoked =
                self.invoked.iter().filter(|invoked| invoked.is_trusted).flat_map(|invoked| &invoked.rules.files);
            let of_rules =
                self.rules.stages[self.stage].files.iter().chain(invoked).filter_map(|file| file.path.parent());
            folders.extend(of_rules.filter(|folder| !folder.as_os_str().is_empty()).map(Path::to_owned));
            folders.dedup();
        }
        access
    }

    fn locate(
        &self,
        reference: &str,
        base: Base<(&Arc<Tree>, &str)>,
        provenance: Provenance,
    ) -> Result<Located, String> {
        let (whole_reference, reference) = (reference, reference.split('#').next().unwrap_or_default());
        let (files, source) = (&self.stylesheet().files, self.input.source());
        let is_input = |tree: &Arc<Tree>| self.input_tree.as_ref().is_some_and(|own| Arc::ptr_eq(own, tree));
        let (own, folder, is_base_trusted) = match base {
            Base::Document((tree, "")) if is_input(tree) && reference.is_empty() => {
                return Ok(Located::Input(tree.clone()));
            }
            Base::Document((tree, _)) if is_input(tree) => (None, source.folder(), false),
            Base::Document((tree, _))
                if let Some(found) = self.loaded.iter().find(|found| Arc::ptr_eq(&found.tree, tree)) =>
            {
                (Some(&found.path), found.path.parent(), found.is_trusted)
            }
            Base::Document(_) => (Some(&files[0].path), files[0].path.parent(), false),
            Base::RuleFile(file) => (Some(&files[file as usize].path), files[file as usize].path.parent(), false),
        };
        // What a trusted file says is as trusted as the file, however it gets to the call.
        let is_spelt_out = |file: &RuleFile| file.text.contains(&format!("'{whole_reference}'"));
        let mut is_trusted = provenance == Provenance::Rules
            || provenance == Provenance::Base && is_base_trusted
            || matches!(base, Base::RuleFile(_)) && (reference.is_empty() || files.iter().any(is_spelt_out));
        is_trusted &= self.are_rules_trusted();
        let access = if is_trusted { Access::Anywhere } else { self.reach_of_data() };
        let locate = |own: Option<&PathBuf>, folder: Option<&Path>| match own {
            Some(own)
                if let Some(url) =
                    own.to_str().filter(|own| uri::scheme(own).is_some() && !Path::new(own).exists()) =>
            {
                access.locate(None, &uri::join(url, reference))
            }
            Some(own) if reference.is_empty() && self.are_rules_trusted() => Ok(own.clone()),
            Some(own) if reference.is_empty() => access.permits(own).map(|()| own.clone()),
            // A call in a loop need not ask the file system each time.
            _ => match access.resolve(folder, reference) {
                Ok(path) if self.loaded.iter().any(|found| found.path == path) => Ok(path),
                _ => access.locate(folder, reference),
            },
        };
        let path = match base {
            // A rule file without text stands for a base within the file of its name.
            Base::RuleFile(file) if files[file as usize].text.is_empty() => {
                let whole = files.iter().find(|whole| whole.name == files[file as usize].name).map(|whole| &whole.path);
                Access::based_or_plain(Some(locate(own, folder)), || {
                    locate(whole, whole.and_then(|path| path.parent()))
                })
            }
            Base::Document((tree, stated)) if !stated.is_empty() => {
                // The base is data, even where the reference is the rules' own.
                let reach = if is_base_trusted { access.clone() } else { self.reach_of_data() };
                let based = reach.locate(folder, &uri::join(stated, reference));
                if is_input(tree) && reference.is_empty() && !based.as_ref().is_ok_and(|path| path.is_file()) {
                    return Ok(Located::Input(tree.clone()));
                }
                is_trusted &= is_base_trusted || !based.as_ref().is_ok_and(|path| path.is_file());
                Access::based_or_plain(Some(based), || locate(own, folder))
            }
            _ => locate(own, folder),
        }?;
        Ok(Located::File { path, is_trusted })
    }

    fn read(&self, path: &Path, is_trusted: bool) -> Result<Arc<Tree>, Unloaded> {
        let load_dtd = if is_trusted {
            Some(Access::Anywhere)
        } else {
            self.options.load_dtd.then(|| confinement(self.rules, self.input, self.options))
        };
        let settings = Settings {
            load_dtd,
            skip_missing_dtd: is_trusted,
            max_depth: self.options.max_depth,
            max_entity_bytes: self.options.max_entity_bytes,
            drops_element_blanks: self.rules.stages[self.stage].is_3_0,
            ..Settings::default()
        };
        let (source, mut builder) = (Source::file(path), TreeBuilder::default());
        let (stage, reader) = (self.stylesheet(), &mut Reader::new(self.names.clone()));
        let sink = &mut Spacing::new(&mut builder, input_blanks(stage, self.names));
        // In a rule file, an `xi:include` is one to be written.
        let read = if self.options.xinclude && stage.files.iter().all(|file| file.path != path) {
            let access = if is_trusted { Access::Anywhere } else { self.reach_of_data() };
            Inclusion::new(stage, access, self.options).read(reader, &source, &settings, sink)
        } else {
            reader.read(&source, &settings, sink)
        };
        read.map_err(|error| Unloaded {
            message: format!("document() cannot read {}", placed(&source, &settings, &error)),
            is_missing: false,
            is_refused: error.fault != Fault::Malformed,
        })?;
        if builder.overflowed() {
            Err(format!("{}: {}", path.display(), super::reading::too_large().message).into())
        } else {
            Ok(Arc::new(builder.finish()))
        }
    }
}

impl Loader for Files<'_, '_> {
    fn secondary(&mut self, href: &str, settings: &Output, dag: &mut Dag) -> Result<Opened, String> {
        self.outputs.open((href, settings), dag, self.rules, self.options, self.names)
    }

    fn output_uri(&self) -> Option<String> {
        self.outputs.principal_uri()
    }

    fn awaits_principal(&self) -> bool {
        self.outputs.awaits_principal()
    }

    fn embedded(&mut self, text: &str, dag: &mut Dag) -> Res<Embedded> {
        embedded::read(text, dag, self.rules, self.options, self.names)
    }

    fn describe_embedded(&self, text: &str, failure: &Failure) -> String {
        embedded::describe(text, failure, self.options, self.names)
    }

    fn input_line(&mut self, index: u64) -> Option<u32> {
        // An included element has its line in another file.
        let input = Reading::of_input(self.rules, self.input, self.options, self.names);
        let count = || Lines::of(&input, &mut Reader::new(self.names.clone()));
        (self.stage == 0 && !self.options.xinclude).then(|| self.lines.get_or_insert_with(count).get(index))?
    }

    fn location(&self, tree: &Arc<Tree>) -> Option<String> {
        let loaded =
            || self.loaded.iter().find(|found| Arc::ptr_eq(&found.tree, tree)).map(|found| found.path.as_path());
        let is_input = self.input_tree.as_ref().is_some_and(|own| Arc::ptr_eq(own, tree));
        (if is_input { self.input.source().path() } else { loaded() }).map(|path| path.display().to_string())
    }

    fn doctype(&mut self, number: u32) -> (Option<Doctype>, String) {
        let mut reader = Reader::new(self.names.clone());
        let reading = self.outputs.reading(number, self.rules, self.options, self.names, &mut reader);
        let Some(reading) = reading.map(|strict| strict.as_soup().unwrap_or(strict)) else { return Default::default() };
        first_doctype(|sink| reader.read(reading.source, &reading.settings, sink), self.names)
    }

    fn read_other(&mut self, wanted: Resource<'_>, reference: &str, file: u32, provenance: Provenance) -> Res<Fetched> {
        let (reference, query) = wanted.split_query(reference);
        let path = match self.path_of(reference, file, provenance) {
            Ok(path) => path,
            Err(why) if uri::is_only_a_name(reference) && matches!(wanted, Resource::Text(_)) => {
                return Ok(Err(DynamicError::coded("FOUT1170", why)));
            }
            Err(why) => return Interrupt::Unreadable(why, None).raise(),
        };
        match wanted {
            Resource::Text(encoding) => read_text(&path, encoding, self.options.max_value_bytes),
            _ => list_folder(&path, query),
        }
    }

    fn compile(&mut self, wanted: &Compilation, file: u32) -> Res<Arc<Invoked>> {
        self.invoked_stylesheet(wanted, file)
    }

    fn switch_to(&mut self, invoked: Option<Arc<Invoked>>) -> Option<Arc<Invoked>> {
        std::mem::replace(&mut self.invoked, invoked)
    }

    fn load(
        &mut self,
        reference: &str,
        base: Base<(&Arc<Tree>, &str)>,
        provenance: Provenance,
    ) -> Result<Arc<Tree>, Unloaded> {
        let source = self.input.source();
        let unlocated = |why: String| Unloaded { is_refused: !uri::is_only_a_name(reference), ..why.into() };
        let (path, is_trusted) = match self.locate(reference, base, provenance).map_err(unlocated)? {
            Located::Input(tree) => return Ok(tree),
            Located::File { path, is_trusted } => (path, is_trusted),
        };
        let stripping = self.stripping();
        let alike = || self.loaded.iter().filter(|found| found.stripping == stripping);
        if let Some(found) = alike().find(|found| found.path == path) {
            return Ok(found.tree.clone());
        }
        let identity = path.canonicalize().map_err(|error| Unloaded {
            message: format!("document() cannot read {}: {error}", path.display()),
            is_missing: error.kind() == std::io::ErrorKind::NotFound,
            is_refused: error.kind() == std::io::ErrorKind::PermissionDenied,
        })?;
        // A named pipe or a device might never end.
        if !is_trusted && !identity.is_file() {
            return Err(format!("document() cannot read {}: it is not a regular file", path.display()).into());
        }
        let is_same = |other: &Path| {
            other.file_name() == path.file_name() && other.canonicalize().is_ok_and(|other| other == identity)
        };
        let known = alike().find(|found| is_same(&found.path)).map(|found| &found.tree);
        let known = known.or(self.input_tree.as_ref().filter(|_| stripping == 0 && source.path().is_some_and(is_same)));
        let key = (self.stage, identity.clone(), self.options.xinclude);
        let tree = match known.or(self.shelf.documents.get(&key).filter(|_| is_trusted && stripping == 0)) {
            Some(tree) => tree.clone(),
            None => {
                let tree = self.read(&path, is_trusted)?;
                if is_trusted && stripping == 0 {
                    self.shelf.documents.insert(key, tree.clone());
                }
                tree
            }
        };
        self.loaded.push(Loaded { path, tree: tree.clone(), is_trusted, stripping });
        Ok(tree)
    }
}
