//! Finds the pairs of a project, and those of them that changed files touch.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::pattern::lower_extension;
use super::{Check, Project};
use crate::audit::Checker;
use crate::audit::faults::{bad_record, with_help};
use crate::audit::folders::{Partners, files_beneath, pair_up};
use crate::audit::task::{PairRules, Task};

impl Project {
    /// The pairs that these files touch, in the order of the checks and then of their names; with no file, all.
    /// With `to_fix`, an input without its output is a pair too.
    pub fn tasks(&self, files: &[PathBuf], to_fix: bool) -> Vec<Task> {
        let changed = Changed(files.iter().map(|file| identity(file)).collect());
        let everything = files.is_empty() || changed.has(&self.path);
        let mut tasks = Vec::new();
        for check in &self.checks {
            check.add_tasks(&mut tasks, &changed, everything, to_fix);
        }
        tasks
    }
}

impl Check {
    fn add_tasks(&self, tasks: &mut Vec<Task>, changed: &Changed, everything: bool, to_fix: bool) {
        let checker = match Checker::compile(self.stages.clone(), self.options.clone().with_several_differences()) {
            Ok(checker) => Arc::new(checker),
            // What faulty rules import is not known, so any change may be the cause.
            Err(why) => {
                let stages: Vec<_> = self.stages.iter().map(|stage| stage.display().to_string()).collect();
                return tasks.push(Task::error(stages.join(", "), why));
            }
        };
        let everything =
            everything || checker.rules.files().iter().any(|file| changed.has(file)) || checker.may_read_any_file();
        for (name, mut partners) in self.partners(tasks) {
            let wanted = self.patterns.each_ref().map(|pattern| pattern.path(&name));
            if !everything && !wanted.iter().chain(partners.iter().flatten()).any(|file| changed.has(file)) {
                continue;
            }
            if to_fix && !partners[0].is_empty() && partners[1].is_empty() {
                partners[1].push(wanted[1].clone());
            }
            let id = partners[1].first().unwrap_or(&wanted[1]).display().to_string();
            let wanted = wanted.map(|path| path.display().to_string());
            tasks.push(if partners.iter().all(Vec::is_empty) {
                let why = bad_record(format!("neither {} nor {} exists", wanted[0], wanted[1]));
                Task::error(id, with_help(why, "paths are relative to the project file"))
            } else {
                pair_up(id, partners, wanted, PairRules::Own(checker.clone()))
            });
        }
    }

    /// The files that match, by name. A folder that cannot be listed adds an error to `tasks`.
    fn partners(&self, tasks: &mut Vec<Task>) -> BTreeMap<String, Partners> {
        if !self.patterns[0].has_name() {
            let partners = self
                .patterns
                .each_ref()
                .map(|pattern| Vec::from_iter(Some(pattern.path("")).filter(|path| path.exists())));
            return BTreeMap::from([(String::new(), partners)]);
        }
        let mut matches: BTreeMap<PathBuf, (usize, String)> = BTreeMap::new();
        for (side, pattern) in self.patterns.iter().enumerate() {
            if matches!(Path::new(".").join(&pattern.folder).try_exists(), Ok(false)) {
                continue;
            }
            for file in files_beneath(&pattern.folder) {
                match file.map(|file| (pattern.name_of(&file), pattern.folder.join(file))) {
                    // A file that fits both patterns, as `a.out.xml` fits `{name}.xml` too, goes to the closer fit.
                    Ok((Some(name), file)) if matches.get(&file).is_none_or(|(_, other)| name.len() < other.len()) => {
                        matches.insert(file, (side, name));
                    }
                    Ok(_) => {}
                    Err((path, why)) => tasks.push(Task::error(path.display().to_string(), why)),
                }
            }
        }
        let mut names: BTreeMap<String, Partners> = BTreeMap::new();
        for (file, (side, name)) in matches {
            let partners = names.entry(name).or_default();
            // A normaliser's output is its own input.
            if self.patterns[0].is_same(&self.patterns[1]) {
                partners[1 - side].push(file.clone());
            }
            partners[side].push(file);
        }
        names
    }

    /// The input's pattern, if no file fits either pattern.
    pub fn idle_pattern(&self) -> Option<PathBuf> {
        self.partners(&mut Vec::new()).is_empty().then(|| self.patterns[0].path("{name}"))
    }
}

/// Files and folders, however their paths were written.
struct Changed(BTreeSet<PathBuf>);

impl Changed {
    fn has(&self, file: &Path) -> bool {
        !self.0.is_empty() && {
            let file = identity(file);
            file.ancestors().any(|path| self.0.contains(&*lower_path(path)))
        }
    }
}

/// The real path, also of a file that has been deleted.
fn identity(path: &Path) -> PathBuf {
    let path = Path::new(".").join(path);
    let real = path.ancestors().find_map(|above| Some(above.canonicalize().ok()?.join(path.strip_prefix(above).ok()?)));
    lower_path(&real.unwrap_or(path).components().collect::<PathBuf>())
}

fn lower_path(path: &Path) -> PathBuf {
    lower_extension(&path.to_string_lossy()).into()
}
