//! The entities that a DTD declares, the rules on referring to them, and the limit on their expansion.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::external::{ExternalId, File, LoadError};
use super::known::{EntitySet, set_of_file, sets_of_dtd};
use crate::read::error::brief;
use crate::read::{Fault, Offset, ReadError, Settings, Source, UnparsedEntity};

#[derive(Clone, Copy)]
pub struct EntityId(usize);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum EntityKind {
    General,
    Parameter,
    /// The DOCTYPE's own external identifier.
    ExternalSubset,
}

pub enum Definition {
    Internal(Rc<str>),
    External(ExternalId),
    Loaded(Rc<File>),
    Unparsed(UnparsedEntity),
}

struct Entity {
    name: Rc<str>,
    kind: EntityKind,
    definition: Definition,
    /// Declared in the document itself, which a standalone document needs.
    is_local: bool,
    is_expanding: bool,
}

pub struct Entities<'a> {
    pub source: &'a Source,
    pub settings: &'a Settings,
    pub standalone: bool,
    /// Why a part of the DTD was passed over.
    pub unread: Option<String>,
    /// What the parts that were passed over are known to declare. An entity joins the list at its first use.
    known_sets: Vec<EntitySet>,
    list: Vec<Entity>,
    /// By [`EntityKind`].
    by_name: [BTreeMap<Rc<str>, EntityId>; 3],
    /// How many parameter entities, the external subset among them, are being expanded.
    open_parameters: usize,
    expanded_bytes: u64,
    loaded_bytes: u64,
    pub loaded_files: BTreeSet<PathBuf>,
}

impl<'a> Entities<'a> {
    pub fn new(source: &'a Source, settings: &'a Settings) -> Self {
        Entities {
            source,
            settings,
            standalone: false,
            unread: None,
            known_sets: Vec::new(),
            list: Vec::new(),
            by_name: Default::default(),
            open_parameters: 0,
            expanded_bytes: 0,
            loaded_bytes: 0,
            loaded_files: BTreeSet::new(),
        }
    }

    /// An empty table for the same document.
    pub fn like(other: &Self) -> Self {
        Entities { standalone: other.standalone, ..Entities::new(other.source, other.settings) }
    }

    /// The first declaration of a name holds.
    pub fn declare(&mut self, kind: EntityKind, name: &str, definition: Definition) -> EntityId {
        if kind == EntityKind::General {
            self.declare_if_known(name);
        }
        self.add(kind, name, definition, self.open_parameters == 0)
    }

    fn declare_if_known(&mut self, name: &str) {
        if !self.known_sets.is_empty()
            && !self.by_name[EntityKind::General as usize].contains_key(name)
            && let Some(text) = self.known_sets.iter().find_map(|set| set.text(name))
        {
            self.add(EntityKind::General, name, Definition::Internal(text.into()), false);
        }
    }

    /// Takes over what is known of a part of the DTD that is not read. Tells whether that is all that it holds.
    pub fn stand_in_for(&mut self, id: EntityId) -> bool {
        let Definition::External(ExternalId { public, system, .. }) = &self.list[id.0].definition else { return false };
        let whole = set_of_file(public.as_deref(), system);
        self.known_sets.extend(whole.iter().chain(sets_of_dtd(public.as_deref(), system)));
        whole.is_some()
    }

    fn add(&mut self, kind: EntityKind, name: &str, definition: Definition, is_local: bool) -> EntityId {
        let name = Rc::<str>::from(name);
        *self.by_name[kind as usize].entry(name.clone()).or_insert_with(|| {
            self.list.push(Entity { name, kind, definition, is_local, is_expanding: false });
            EntityId(self.list.len() - 1)
        })
    }

    pub fn unparsed(&self) -> impl Iterator<Item = &UnparsedEntity> {
        self.list.iter().filter_map(|entity| match &entity.definition {
            Definition::Unparsed(unparsed) => Some(unparsed),
            _ => None,
        })
    }

    pub fn find(&self, kind: EntityKind, name: &str, at: Offset) -> Result<EntityId, ReadError> {
        self.by_name[kind as usize].get(name).copied().ok_or_else(|| {
            let message = format!("{} is not declared", describe(kind, name));
            match &self.unread {
                Some(why) if !self.standalone => ReadError::unreadable(format!("{message}; {why}"), Some(at)),
                _ => ReadError::malformed(message, at),
            }
        })
    }

    pub fn in_content(&mut self, name: &str, at: Offset) -> Result<EntityId, ReadError> {
        self.declare_if_known(name);
        let id = self.find(EntityKind::General, name, at)?;
        let entity = &self.list[id.0];
        if matches!(entity.definition, Definition::Unparsed(_)) {
            return Err(self.refuse(id, "is unparsed, so nothing may refer to it", at));
        }
        // References that are themselves outside the document are exempt.
        if self.standalone && !entity.is_local && self.open_parameters == 0 {
            return Err(self.refuse(id, "is declared outside the document, which says standalone=\"yes\"", at));
        }
        Ok(id)
    }

    pub fn in_attribute(&mut self, name: &str, at: Offset) -> Result<EntityId, ReadError> {
        let id = self.in_content(name, at)?;
        match self.list[id.0].definition {
            Definition::Internal(_) => Ok(id),
            _ => Err(self.refuse(id, "is external, so an attribute value may not refer to it", at)),
        }
    }

    /// Starts an expansion, which lasts until [`Self::leave`], and gives the replacement text.
    pub fn enter(&mut self, id: EntityId, at: Offset) -> Result<Rc<str>, ReadError> {
        self.load(id, at).map_err(|(LoadError::Missing(error) | LoadError::Other(error))| error)?;
        if std::mem::replace(&mut self.list[id.0].is_expanding, true) {
            return Err(self.refuse(id, "refers to itself", at));
        }
        self.open_parameters += usize::from(self.list[id.0].kind != EntityKind::General);
        let text = match &self.list[id.0].definition {
            Definition::Internal(text) => text.clone(),
            Definition::Loaded(file) => file.text.clone(),
            Definition::External(_) | Definition::Unparsed(_) => Rc::default(),
        };
        // An empty entity is not free: its reference is part of a text that was charged for.
        self.charge(text.len(), at)?;
        Ok(text)
    }

    pub fn leave(&mut self, id: EntityId) {
        self.list[id.0].is_expanding = false;
        self.open_parameters -= usize::from(self.list[id.0].kind != EntityKind::General);
    }

    /// Reads an external entity's file, once. `None` for an internal one.
    pub fn load(&mut self, id: EntityId, at: Offset) -> Result<Option<Rc<File>>, LoadError> {
        let entity = &mut self.list[id.0];
        let external = match &entity.definition {
            Definition::External(external) => external,
            Definition::Loaded(file) => return Ok(Some(file.clone())),
            _ => return Ok(None),
        };
        let Some(access) = &self.settings.load_dtd else {
            let (entity, file) = (describe(entity.kind, &entity.name), brief(&external.system));
            let message = format!("{entity} is external ({file}), and is read only with --load-dtd");
            return Err(LoadError::Missing(ReadError::unreadable(message, Some(at))));
        };
        let file = Rc::new(external.load(access, self.source.folder(), at)?);
        // A file earns its allowance once, under however many names it is declared.
        if self.loaded_files.insert(file.path.canonicalize().unwrap_or_default()) {
            self.loaded_bytes += file.text.len() as u64;
        }
        entity.definition = Definition::Loaded(file.clone());
        Ok(Some(file))
    }

    /// The file that an external entity was read from.
    pub fn path(&self, id: EntityId) -> Option<&Path> {
        match &self.list[id.0].definition {
            Definition::Loaded(file) => Some(&file.path),
            _ => None,
        }
    }

    pub fn charge(&mut self, bytes: usize, at: Offset) -> Result<(), ReadError> {
        self.expanded_bytes += bytes as u64;
        // Of a pipe or a gzipped file, only what has come so far is known.
        let size = self.source.size_hint().unwrap_or(0).max(at) + self.loaded_bytes;
        let limit = self.settings.max_expansion(size);
        if self.expanded_bytes <= limit {
            return Ok(());
        }
        let message = format!(
            "entities and attribute defaults expand past the limit of {limit} bytes; --max-entity-bytes raises it"
        );
        Err(ReadError { fault: Fault::Limit, message, at: Some(at) })
    }

    fn refuse(&self, id: EntityId, why: &str, at: Offset) -> ReadError {
        let entity = &self.list[id.0];
        ReadError::malformed(format!("{} {why}", describe(entity.kind, &entity.name)), at)
    }

    /// Names the entity in whose text an error lies, as the error's place is only the reference.
    pub fn blame(&self, id: EntityId, mut error: ReadError) -> ReadError {
        let entity = &self.list[id.0];
        let place =
            self.path(id).map_or_else(|| describe(entity.kind, &entity.name), |path| path.display().to_string());
        error.message = format!("{} (in {place})", error.message);
        error
    }
}

fn describe(kind: EntityKind, name: &str) -> String {
    match kind {
        EntityKind::General => format!("the entity &{};", brief(name)),
        EntityKind::Parameter => format!("the parameter entity %{};", brief(name)),
        EntityKind::ExternalSubset => "the DTD".into(),
    }
}
