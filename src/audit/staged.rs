//! `hook --staged`: a copy of git's index in a temporary folder, so that the check sees just what would be committed.

use std::ffi::OsStr;
use std::fs;
use std::io;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use tempfile::TempDir;

use super::faults::{Fault, unreadable};
use crate::{Diagnostic, Kind};

/// What tells git its repository in a hook, and so must not reach a submodule's.
const REPOSITORY_VARIABLES: [&str; 5] =
    ["GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE", "GIT_COMMON_DIR", "GIT_OBJECT_DIRECTORY"];

/// While it lives, the working folder is the same place in the copy, so relative paths read as they would outside.
pub struct Staged {
    /// The real working folder, and the top of its repository.
    here: PathBuf,
    top: PathBuf,
    /// The copy's top.
    copy: PathBuf,
    /// What the commit adds, changes or deletes, from the top.
    changed: Vec<PathBuf>,
    _scratch: TempDir,
}

impl Staged {
    pub fn enter() -> Result<Staged, Fault> {
        let no_copy = |cause: io::Error| unreadable("copy git's index to", &std::env::temp_dir(), cause);
        let here = std::env::current_dir().and_then(|here| here.canonicalize()).map_err(no_copy)?;
        let top = output(git(&here).args(["rev-parse", "--show-toplevel"]))?;
        let top = path_of(top.strip_suffix(b"\n").unwrap_or(&top)).canonicalize().map_err(no_copy)?;
        let names = |arguments: &[&str]| {
            let mut diff = git(&top);
            diff.args(["diff", "--name-only", "--no-renames", "--ignore-submodules=dirty", "-z"]).args(arguments);
            output(&mut diff).map(|list| entries(&list).map(path_of).collect::<Vec<_>>())
        };

        let scratch = tempfile::Builder::new().prefix("xvouch-staged").tempdir().map_err(no_copy)?;
        let copy = surroundings(&scratch.path().canonicalize().map_err(no_copy)?, &top).map_err(no_copy)?;
        export(&|| git(&top), &top, &copy, scratch.path())?;
        // `git add --intent-to-add` leaves an entry that no commit will have.
        for promised in names(&["--diff-filter=A"])? {
            fs::remove_file(copy.join(promised)).or_else(ignore_absence).map_err(no_copy)?;
        }
        let changed = names(&["--cached"])?;
        let twin = copy.join(here.strip_prefix(&top).unwrap_or(Path::new("")));
        fs::create_dir_all(&twin).and_then(|()| std::env::set_current_dir(&twin)).map_err(no_copy)?;
        Ok(Staged { here, top, copy, changed, _scratch: scratch })
    }

    pub fn changed(&self) -> impl Iterator<Item = PathBuf> {
        self.changed.iter().map(|path| self.copy.join(path))
    }

    /// A path from the command line, as it is written within the copy.
    pub fn within(&self, path: &Path) -> PathBuf {
        let real = path.parent().and_then(|folder| folder.canonicalize().ok()).filter(|_| path.is_absolute());
        let from_top =
            real.as_ref().and_then(|folder| Some(folder.strip_prefix(&self.top).ok()?.join(path.file_name()?)));
        let up: PathBuf = self.here.strip_prefix(&self.top).into_iter().flatten().map(|_| "..").collect();
        from_top.map_or_else(|| path.to_owned(), |from_top| up.join(from_top))
    }

    /// The working file that a path within the copy stands for.
    pub fn working(&self, path: &Path) -> PathBuf {
        self.here.join(path)
    }
}

impl Drop for Staged {
    /// Some systems cannot remove the working folder.
    fn drop(&mut self) {
        let _ = std::env::set_current_dir(&self.here);
    }
}

/// Writes the index of the repository at `source` to `target`, with each submodule at the commit that is staged.
fn export(git_there: &dyn Fn() -> Command, source: &Path, target: &Path, scratch: &Path) -> Result<(), Fault> {
    let mut prefix = OsStr::new("--prefix=").to_owned();
    prefix.extend([target.as_os_str(), OsStr::new("/")]);
    let checkout =
        |flags: &[&str]| output(git_there().args(["checkout-index", "--all", "--force"]).args(flags).arg(&prefix));
    // A sparse checkout has more in its index than in its folder. Before 2.36, git has no flag for that.
    checkout(&["--ignore-skip-worktree-bits"]).or_else(|_| checkout(&[]))?;

    let listing = output(git_there().args(["ls-files", "--stage", "-z"]))?;
    for link in entries(&listing).filter_map(|entry| entry.strip_prefix(b"160000 ")) {
        let commit = link.split(|&byte| byte == b' ').next().map(path_of).unwrap_or_default();
        let path = link.splitn(2, |&byte| byte == b'\t').nth(1).map(path_of).unwrap_or_default();
        let (module, index) = (source.join(&path), scratch.join(&commit).with_extension("index"));
        let git_in_module = || {
            let mut git = git(&module);
            REPOSITORY_VARIABLES.iter().for_each(|name| _ = git.env_remove(name));
            git.env("GIT_INDEX_FILE", &index);
            git
        };
        // One that is not checked out stays empty, as it is in the working folder.
        if module.join(".git").exists() {
            output(git_in_module().arg("read-tree").arg(&commit))?;
            export(&git_in_module, &module, &target.join(&path), scratch)?;
        }
    }
    Ok(())
}

/// Makes the folder for the copy of `top`, among links to all that lies beside and above the real one: a path such as
/// `../rules/a.xsl` may leave the repository.
fn surroundings(scratch: &Path, top: &Path) -> io::Result<PathBuf> {
    let mut copy = scratch.join("root");
    let mut folders: Vec<_> = top.ancestors().collect();
    folders.reverse();
    fs::create_dir(&copy)?;
    for pair in folders.windows(2) {
        let own = pair[1].file_name().unwrap_or_default();
        #[cfg(unix)]
        for other in fs::read_dir(pair[0]).into_iter().flatten().flatten().filter(|entry| entry.file_name() != own) {
            std::os::unix::fs::symlink(other.path(), copy.join(other.file_name()))?;
        }
        copy.push(own);
        fs::create_dir(&copy)?;
    }
    Ok(copy)
}

fn git(folder: &Path) -> Command {
    let mut git = Command::new("git");
    git.current_dir(folder).stdin(Stdio::null());
    git
}

fn output(git: &mut Command) -> Result<Vec<u8>, Fault> {
    let failed = |cause: &str| Diagnostic::new(Kind::Unreadable, format!("cannot read git's index: {}", cause.trim()));
    let done = git.output().map_err(|cause| failed(&format!("git does not run: {cause}")))?;
    if done.status.success() { Ok(done.stdout) } else { Err(failed(&String::from_utf8_lossy(&done.stderr))) }
}

fn entries(list: &[u8]) -> impl Iterator<Item = &[u8]> {
    list.split(|&byte| byte == 0).filter(|entry| !entry.is_empty())
}

fn ignore_absence(cause: io::Error) -> io::Result<()> {
    if cause.kind() == io::ErrorKind::NotFound { Ok(()) } else { Err(cause) }
}

#[cfg(unix)]
fn path_of(bytes: &[u8]) -> PathBuf {
    <OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(bytes).into()
}

#[cfg(not(unix))]
fn path_of(bytes: &[u8]) -> PathBuf {
    String::from_utf8_lossy(bytes).into_owned().into()
}
