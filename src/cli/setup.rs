//! The commands that set things up: `init`, `completions` and `man`.

use std::fs;
use std::io::Write;
use std::path::Path;

use clap::CommandFactory;

use super::args::Cli;
use super::streams::{after_writing, print};
use super::{Ending, usage};
use crate::audit::{PROJECT_FILE, unreadable};

const STARTER: [(&str, &str); 4] = [
    ("rules.xsl", include_str!("starter/rules.xsl")),
    ("inputs/example.xml", include_str!("starter/input.xml")),
    ("outputs/example.xml", include_str!("starter/output.xml")),
    (PROJECT_FILE, include_str!("starter/project.toml")),
];

pub fn init(folder: &Path) -> Ending {
    if let Some(taken) = STARTER.iter().rev().map(|(name, _)| folder.join(name)).find(|path| path.exists()) {
        let message = format!("{} exists already, so nothing was written", taken.display());
        return Err(usage(message, "`xvouch init DIR` writes the starter files elsewhere"));
    }
    let mut said = String::new();
    for (name, text) in STARTER {
        let path = folder.join(name);
        let file = fs::create_dir_all(path.parent().unwrap_or(folder)).and_then(|()| fs::File::create_new(&path));
        file.and_then(|mut file| file.write_all(text.as_bytes())).map_err(|cause| unreadable("write", &path, cause))?;
        said += &format!("wrote {}\n", path.strip_prefix(".").unwrap_or(&path).display());
    }
    Ok(after_writing(print(&[said.as_str(), "`xvouch hook` checks the example pair.\n"]), 0))
}

pub fn completions(shell: clap_complete::Shell) -> u8 {
    // The generator panics if a write fails, so it writes to memory.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "xvouch", &mut script);
    after_writing(print(&[script]), 0)
}

pub fn man(folder: Option<&Path>) -> Ending {
    let Some(folder) = folder else {
        let mut page = Vec::new();
        let written = clap_mangen::Man::new(Cli::command()).render(&mut page).and_then(|()| print(&[page]));
        return Ok(after_writing(written, 0));
    };
    let written = fs::create_dir_all(folder).and_then(|()| clap_mangen::generate_to(Cli::command(), folder));
    written.map(|()| 0).map_err(|cause| unreadable("write to", folder, cause))
}
