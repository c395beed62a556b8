//! The project file, `xvouch.toml`: which rules hold between which files.

mod pairs;
mod pattern;

use std::ops::Range;
use std::path::{Path, PathBuf};

use serde::Deserialize;
use toml::Spanned;
use toml::de::{DeTable, DeValue, ValueDeserializer};

use super::Settings;
use super::faults::with_help;
use crate::read::{Source, Syntax, decode, excerpt_in};
use crate::{Diagnostic, Kind, Location, Options};
use pattern::Pattern;

pub const PROJECT_FILE: &str = "xvouch.toml";

pub struct Project {
    pub path: PathBuf,
    pub checks: Vec<Check>,
}

/// One `[[check]]`, with its paths relative to the working folder.
pub struct Check {
    pub stages: Vec<PathBuf>,
    pub options: Options,
    /// The input's and the output's.
    patterns: [Pattern; 2],
}

/// A message, and the bytes of the file that it is about.
type Fault = (String, Range<usize>);

#[derive(Deserialize)]
#[serde(untagged, expecting = "expected a path, or a list of paths")]
enum Stages {
    One(PathBuf),
    Several(Vec<PathBuf>),
}

impl Project {
    /// The nearest project file in the working folder or above it.
    pub fn find() -> Option<PathBuf> {
        let folder = std::env::current_dir().ok()?;
        let levels = folder.ancestors().position(|folder| folder.join(PROJECT_FILE).is_file())?;
        Some(std::iter::repeat_n("..", levels).chain([PROJECT_FILE]).collect())
    }

    pub fn load(path: &Path) -> Result<Project, Box<Diagnostic>> {
        let (source, syntax) = (Source::file(path), Syntax::Text);
        let text =
            decode(&source, syntax).map_err(|error| crate::rules::unreadable(&source, syntax, error, Kind::Usage))?;
        match parse(&text, path.parent().unwrap_or(Path::new(""))) {
            Ok(checks) if checks.is_empty() => {
                let why = Diagnostic::new(Kind::Usage, format!("{} has no [[check]]", path.display()));
                Err(with_help(why, "each [[check]] needs `rules`, `input` and `output`"))
            }
            Ok(checks) => Ok(Project { path: path.to_owned(), checks }),
            Err((message, span)) => {
                let mut why = Diagnostic::new(Kind::Usage, message);
                why.rule =
                    Some(Location::new(&path.display().to_string(), String::new(), excerpt_in(&text, span.start)));
                Err(why)
            }
        }
    }
}

fn parse(text: &str, folder: &Path) -> Result<Vec<Check>, Fault> {
    let mut checks = Vec::new();
    for (key, value) in DeTable::parse(text).map_err(from_toml)?.into_inner() {
        match (key.get_ref().as_ref(), value.into_inner()) {
            ("check", DeValue::Array(tables)) => {
                for table in tables {
                    checks.push(parse_check(table, folder)?);
                }
            }
            ("check", _) => return Err(("write [[check]], with two brackets".into(), key.span())),
            (other, _) => return Err((format!("unknown key `{other}` outside a [[check]]"), key.span())),
        }
    }
    Ok(checks)
}

fn parse_check(table: Spanned<DeValue<'_>>, folder: &Path) -> Result<Check, Fault> {
    let span = table.span();
    let DeValue::Table(mut table) = table.into_inner() else { return Err(("a check must be a table".into(), span)) };
    let mut take =
        |key: &str| table.remove(key).ok_or_else(|| (format!("this [[check]] has no `{key}`"), span.clone()));
    let (rules, input, output) = (take("rules")?, take("input")?, take("output")?);

    let stages = match convert(rules.clone())? {
        Stages::One(path) => vec![path],
        Stages::Several(paths) if paths.is_empty() => return Err(("the list of rules is empty".into(), rules.span())),
        Stages::Several(paths) => paths,
    };
    let pattern = |value: &Spanned<DeValue<'_>>| {
        Pattern::parse(folder, &convert::<String>(value.clone())?).map_err(|message| (message.into(), value.span()))
    };
    let patterns = [pattern(&input)?, pattern(&output)?];
    if patterns[0].has_name() != patterns[1].has_name() {
        return Err(("`{name}` must be in both `input` and `output`, or in neither".into(), output.span()));
    }
    let mut options = convert::<Settings>(Spanned::new(span, DeValue::Table(table)))?.options();
    options.allow_read.iter_mut().for_each(|allowed| *allowed = folder.join(&allowed));
    Ok(Check { stages: stages.iter().map(|stage| folder.join(stage)).collect(), options, patterns })
}

fn convert<'a, T: Deserialize<'a>>(value: Spanned<DeValue<'a>>) -> Result<T, Fault> {
    let span = value.span();
    T::deserialize(ValueDeserializer::from(value))
        .map_err(|fault| (fault.message().into(), fault.span().unwrap_or(span)))
}

fn from_toml(fault: toml::de::Error) -> Fault {
    (fault.message().into(), fault.span().unwrap_or_default())
}
