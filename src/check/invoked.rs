//! Finds and compiles the stylesheets that `fn:transform` names.

use std::path::Path;
use std::sync::Arc;

use super::loader::Files;
use crate::engine::Invoked;
use crate::hashing::HashMap;
use crate::read::Access;
use crate::rules::{Origin, compile_invoked};
use crate::xpath::{Compilation, Interrupt, Provenance, Res, Stylesheet};
use crate::{Kind, Options};

/// By stage, with the location made a path. They are compiled once for all pairs.
pub type Stylesheets = HashMap<(usize, Compilation), Arc<Invoked>>;

/// What the rules compute may differ for each pair, so only this many are kept.
const MAX_KEPT: usize = 64;

impl Files<'_, '_> {
    /// The location is computed, and may come from data. It counts as the rules' own only if they spell the file's
    /// name, and the file lies in one of their folders.
    fn is_named_by_rules(&self, path: &Path) -> bool {
        let (files, name) = (&self.stylesheet().files, path.file_name().unwrap_or_default().to_string_lossy());
        let folders = files.iter().filter_map(|file| Some(Path::new(".").join(file.path.parent()?)));
        self.are_rules_trusted()
            && files.iter().any(|file| file.text.contains(&*name))
            && Access::Within(folders.collect()).permits(path).is_ok()
    }

    pub(super) fn invoked_stylesheet(&mut self, wanted: &Compilation, file: u32) -> Res<Arc<Invoked>> {
        let refused = |why| Interrupt::Unreadable(why, None).raise();
        let (path, text) = match &wanted.stylesheet {
            Stylesheet::Location(reference) => {
                (self.path_of(reference, file, Provenance::Data).or_else(refused)?, None)
            }
            Stylesheet::Text { text, base_uri } => {
                let own = || self.stylesheet().files[file as usize].path.clone();
                (Access::Anywhere.resolve(None, base_uri).unwrap_or_else(|_| own()), Some(text.as_str()))
            }
        };
        if text.is_none() && !path.is_file() {
            return Interrupt::coded("FOXT0002", format!("there is no stylesheet {}", path.display()));
        }
        let stylesheet =
            if text.is_some() { wanted.stylesheet.clone() } else { Stylesheet::Location(path.display().to_string()) };
        let key = (self.stage, Compilation { stylesheet, ..wanted.clone() });
        let is_trusted = text.is_none() && self.is_named_by_rules(&path);
        // How far one that is not trusted may reach depends on the pair.
        if let Some(known) = self.shelf.stylesheets.get(&key).filter(|_| is_trusted) {
            return Ok(known.clone());
        }
        let options = Options {
            params: wanted.static_parameters.clone(),
            initial_template: wanted.initial_template.clone(),
            initial_mode: wanted.initial_mode.clone(),
            ..self.options.clone()
        };
        let origin = Origin {
            is_invoked: true,
            path: &path,
            text,
            access: if is_trusted { Access::Anywhere } else { self.reach_of_data() },
        };
        let rules = compile_invoked(&origin, self.names, &options).or_else(|fault| {
            let place = fault.rule.as_ref().map_or(String::new(), |place| format!("{}:{}: ", place.file, place.line));
            match fault.kind {
                Kind::Limit => Interrupt::Limit(place + &fault.message, None).raise(),
                Kind::Unreadable => Interrupt::Unreadable(place + &fault.message, None).raise(),
                _ => Interrupt::coded("FOXT0002", place + &fault.message),
            }
        })?;
        let invoked = Arc::new(Invoked { rules, is_trusted });
        if is_trusted && self.shelf.stylesheets.len() < MAX_KEPT {
            self.shelf.stylesheets.insert(key, invoked.clone());
        }
        Ok(invoked)
    }
}
