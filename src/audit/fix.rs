//! `hook --fix`: the one output that the rules allow for an input, and how it is written.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use flate2::Compression;
use flate2::write::GzEncoder;

use super::checker::Checker;
use crate::{Document, Options};

const SEVERAL: &str = "the rules allow several outputs";

/// What a file should hold.
pub struct Fix {
    pub path: PathBuf,
    pub bytes: Vec<u8>,
}

impl Fix {
    /// The fix for the output at `path`, or why there is none.
    pub fn propose(checker: &Checker, input: &Document, path: &Path, options: &Options) -> Result<Fix, &'static str> {
        let (all, _) = checker.rules.run(input, true, options);
        let (mut first, _) = checker.rules.run(input, false, options);
        let (Some(bytes), [only]) = (first.pop(), all.as_slice()) else {
            return Err(if all.is_empty() { "the rules give no output, or too many to list" } else { SEVERAL });
        };
        // Any name may stand for a generated id, though `run` lists just one: `id` and a number.
        let has_id = only.windows(3).any(|window| matches!(window, [b'i', b'd', b'0'..=b'9']));
        if has_id && checker.mentions().generates_ids {
            return Err("the rules allow any names for the ids that they generate");
        }
        let output = Document::bytes(path.to_string_lossy(), bytes.clone());
        let output = output.in_folder(path.parent().unwrap_or(Path::new("")));
        if !checker.rules.check(input, &output, options).verdict.is_accepted() {
            return Err("what the rules give would not pass this check either");
        }
        let is_gzipped = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz"));
        let bytes = if is_gzipped { gzip(&bytes).map_err(|_| "it cannot be compressed")? } else { bytes };
        Ok(Fix { path: path.to_owned(), bytes })
    }

    /// A reader sees the old file or the new one, never a part. A link stays a link, and a file keeps its mode.
    pub fn write(&self) -> io::Result<()> {
        let path = match self.path.canonicalize() {
            Ok(real) => real,
            Err(cause) if self.path.is_symlink() => return Err(cause),
            Err(_) => Path::new(".").join(&self.path),
        };
        let folder = path.parent().unwrap_or(Path::new("."));
        fs::create_dir_all(folder)?;
        // Made as any new file is, where a temporary one would be its owner's alone.
        let mut file = tempfile::Builder::new().prefix(".xvouch").make_in(folder, |path| fs::File::create_new(path))?;
        if let Ok(old) = path.metadata() {
            file.as_file().set_permissions(old.permissions())?;
        }
        file.write_all(&self.bytes)?;
        file.as_file().sync_all()?;
        file.persist(&path).map(drop).map_err(|fault| fault.error)
    }
}

fn gzip(bytes: &[u8]) -> io::Result<Vec<u8>> {
    let mut packed = GzEncoder::new(Vec::new(), Compression::default());
    packed.write_all(bytes)?;
    packed.finish()
}
