//! A path with `{name}` in it, such as `orders/{name}.xml`.

use std::path::{Path, PathBuf};

const NAME: &str = "{name}";

pub struct Pattern {
    /// The deepest folder that holds every match.
    pub folder: PathBuf,
    /// The rest, with `/` between folders and its extension in lower case.
    rest: String,
    written: String,
}

impl Pattern {
    pub fn parse(base: &Path, text: &str) -> Result<Pattern, &'static str> {
        let literal = text.replace(NAME, "");
        if literal.contains(['{', '}', '*']) {
            return Err("the only placeholder is `{name}`, which also matches across folders");
        }
        let fixed = text.split(NAME).next().unwrap_or_default();
        let (folder, rest) = text.split_at(fixed.rfind('/').map_or(0, |slash| slash + 1));
        if rest.is_empty() {
            return Err("this names a folder; write a file's path, such as `orders/{name}.xml`");
        }
        let folder = base.join(folder.trim_start_matches("./"));
        Ok(Pattern { folder, rest: lower_extension(rest), written: rest.to_owned() })
    }

    pub fn has_name(&self) -> bool {
        self.written.contains(NAME)
    }

    pub fn is_same(&self, other: &Pattern) -> bool {
        self.folder == other.folder && self.rest == other.rest
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.join(self.written.replace(NAME, name))
    }

    /// The name by which a path beneath the folder matches. The case of an extension does not count.
    pub fn name_of(&self, file: &Path) -> Option<String> {
        let file = file.iter().map(|step| step.to_string_lossy()).collect::<Vec<_>>().join("/");
        let uses = self.rest.matches(NAME).count();
        // Every use has the same length, which leaves one candidate.
        let length = file.len().checked_sub(self.rest.len() - uses * NAME.len())?.checked_div(uses)?;
        let start = self.rest.find(NAME)?;
        let name = file.get(start..start + length).filter(|name| !name.is_empty())?;
        (lower_extension(&self.rest.replace(NAME, name)) == lower_extension(&file)).then(|| name.to_owned())
    }
}

pub fn lower_extension(path: &str) -> String {
    match path.rsplit_once('.') {
        Some((stem, extension)) if !extension.contains(['/', '\\']) => {
            format!("{stem}.{}", extension.to_ascii_lowercase())
        }
        _ => path.to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn name(pattern: &str, file: &str) -> Option<String> {
        Pattern::parse(Path::new(""), pattern).unwrap().name_of(Path::new(file))
    }

    #[test]
    fn a_name_spans_folders_and_may_repeat() {
        assert_eq!(name("in/{name}.xml", "2024/é a.XML").as_deref(), Some("2024/é a"));
        assert_eq!(name("cases/{name}/{name}-in.xml", "a/a-in.xml").as_deref(), Some("a"));
        assert_eq!(name("cases/{name}/{name}-in.xml", "a/b-in.xml"), None);
        assert_eq!(name("in/x{name}.xml", "é.xml"), None);
        assert_eq!(name("in/{name}.xml", "a.txt"), None);
    }
}
