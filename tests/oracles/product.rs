//! The product as a user meets it: files in a folder, the library and the binary.

use std::collections::BTreeMap;
use std::fmt;
use std::path::PathBuf;
use std::process::Command;

use tempfile::TempDir;
use xvouch::{Document, Options, Rules, Verdict};

/// A temporary folder. It displays as shell commands that write its files again.
pub struct Folder {
    directory: TempDir,
    files: BTreeMap<String, String>,
}

/// What the binary did.
pub struct Reply {
    pub exit: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Folder {
    pub fn new() -> Folder {
        Folder { directory: TempDir::new().unwrap(), files: BTreeMap::new() }
    }

    pub fn write(&mut self, name: &str, text: &str) {
        std::fs::write(self.directory.path().join(name), text).unwrap();
        self.remember(name, text);
    }

    fn remember(&mut self, name: &str, text: &str) {
        self.files.insert(name.to_owned(), text.to_owned());
    }

    pub fn compile(&self, stages: &[impl AsRef<str>], options: &Options) -> Result<Rules, Verdict> {
        let paths: Vec<PathBuf> = stages.iter().map(|name| self.directory.path().join(name.as_ref())).collect();
        Rules::pipeline(&paths, options).map_err(Verdict::Error)
    }

    /// Checks a pair of names and texts in memory, and keeps it for the display.
    pub fn check(&mut self, rules: &Rules, input: (&str, &str), output: (&str, &str), options: &Options) -> Verdict {
        self.remember(input.0, input.1);
        self.remember(output.0, output.1);
        rules.check(&Document::text(input.0, input.1), &Document::text(output.0, output.1), options).verdict
    }

    pub fn xvouch(&self, arguments: &[&str]) -> Reply {
        xvouch_in(self.directory.path(), arguments)
    }
}

pub fn xvouch_in(directory: &std::path::Path, arguments: &[&str]) -> Reply {
    let output = Command::new(env!("CARGO_BIN_EXE_xvouch")).args(arguments).current_dir(directory).output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Reply { exit: output.status.code(), stdout: text(output.stdout), stderr: text(output.stderr) }
}

/// The verdict's name and message.
pub fn describe(verdict: &Verdict) -> String {
    verdict.diagnostic().map_or(verdict.name().to_owned(), |why| format!("{} ({})", verdict.name(), why.message))
}

pub fn verdict_name(is_member: bool) -> &'static str {
    if is_member { "accepted" } else { "rejected" }
}

impl fmt::Display for Folder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // A here-document would add a line end, which counts in a fragment.
        self.files
            .iter()
            .try_for_each(|(name, text)| writeln!(f, "printf %s '{}' > {name}", text.replace('\'', r"'\''")))
    }
}
