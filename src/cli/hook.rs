//! `xvouch hook`: the pairs of the project file that a change touches, in the working folder or in git's index.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::args::Hook;
use super::batch::Run;
use super::source::Source;
use super::streams::tell;
use super::{ERROR, Ending, INTERRUPTED, REJECTED, usage};
use crate::Options;
use crate::audit::{Auditor, Fix, PROJECT_FILE, Project, Staged, unreadable};
use crate::report::{self, visible};

pub fn hook(args: &Hook) -> Ending {
    let staged = args.staged.then(Staged::enter).transpose()?;
    let within = |path: &PathBuf| staged.as_ref().map_or_else(|| path.clone(), |staged| staged.within(path));
    let files = args.files.iter().map(within).chain(staged.iter().flat_map(Staged::changed));
    let files = if args.all { Vec::new() } else { files.collect() };
    let path = args.config.as_ref().map(within).or_else(Project::find).ok_or_else(|| match staged {
        Some(_) => {
            usage(format!("git's index has no {PROJECT_FILE} here or above"), "`git add` it, or name it by --config")
        }
        None => usage(
            format!("there is no {PROJECT_FILE} here or above"),
            "`xvouch init` writes one, and --config names one",
        ),
    })?;
    let project = Project::load(&path)?;
    for pattern in project.checks.iter().filter_map(|check| check.idle_pattern()) {
        tell(format_args!("warning: no file fits {}", shown(&pattern)));
    }

    let auditor = Auditor::new(None, Options::default(), args.batch.save_failures.is_some());
    let auditor = Arc::new(if args.fix { auditor.fixing() } else { auditor });
    let run = Run { may_be_empty: !files.is_empty(), ..Run::new(&args.batch) };
    let code = run.execute(Source::listed(project.tasks(&files, args.fix)), &auditor)?;
    if code == INTERRUPTED {
        return Ok(code);
    }
    // Only now, since one pair's output may be another's input.
    let codes: Vec<_> = auditor.take_fixes().into_iter().filter_map(|fix| apply(fix, staged.as_ref())).collect();
    Ok([REJECTED, ERROR].into_iter().find(|worst| code == *worst || codes.contains(worst)).unwrap_or(code))
}

/// The exit code that writing the fix calls for.
fn apply(mut fix: Fix, staged: Option<&Staged>) -> Option<u8> {
    let name = shown(&fix.path);
    if let Some(staged) = staged {
        let working = staged.working(&fix.path);
        let (in_index, in_folder) = (fs::read(&fix.path).ok(), fs::read(&working).ok());
        if in_folder.as_ref() == Some(&fix.bytes) {
            tell(format_args!("{name} is right in the working folder; `git add` it"));
            return None;
        } else if in_folder.is_some() && in_folder != in_index {
            tell(format_args!("{name} is not fixed, since it has changes that are not staged"));
            return None;
        }
        fix.path = working;
    }
    if let Err(cause) = fix.write() {
        tell(report::render("error", &unreadable("write", Path::new(&name), cause)));
        return Some(ERROR);
    }
    tell(format_args!("fixed {name}"));
    Some(REJECTED)
}

fn shown(path: &Path) -> String {
    visible(&path.to_string_lossy()).to_string()
}
