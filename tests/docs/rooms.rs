//! The imports between the rooms of `src` are those that `docs/architecture.md` allows.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use crate::ROOT;

/// What `lib.rs` exports, by the room that has it.
const EXPORTED: [(&str, &str); 4] = [
    ("check", "Document Rules"),
    ("options", "Options Strict Whitespace"),
    ("processor", "Processor"),
    ("verdict", "Diagnostic Kind Location Outcome Verdict"),
];

/// Each room with those that its row names.
fn table() -> BTreeMap<String, Vec<String>> {
    let page = std::fs::read_to_string(Path::new(ROOT).join("docs/architecture.md")).unwrap();
    let rows =
        page.lines().skip_while(|line| !line.starts_with("| room |")).skip(2).take_while(|line| !line.is_empty());
    let quoted = |cell: &str| cell.split('`').skip(1).step_by(2).map(str::to_owned).collect::<Vec<_>>();
    rows.map(|row| row.split('|').collect::<Vec<_>>())
        .map(|cells| (quoted(cells[1]).remove(0), quoted(cells[3])))
        .collect()
}

fn allowed(room: &str, table: &BTreeMap<String, Vec<String>>, depth: usize) -> BTreeSet<String> {
    assert!(depth <= table.len(), "the table has a circle through {room}");
    table[room].iter().flat_map(|used| allowed(used, table, depth + 1)).chain([room.to_owned()]).collect()
}

/// The paths that `text` starts with: one, or several if it has braces.
fn paths_at(text: &str) -> Vec<String> {
    let head = &text[..text.find(|c: char| !c.is_alphanumeric() && !"_:".contains(c)).unwrap_or(text.len())];
    let Some(inside) = text[head.len()..].strip_prefix('{').filter(|_| head.ends_with("::")) else {
        return vec![head.to_owned()];
    };
    inside
        .split('}')
        .next()
        .unwrap()
        .split(',')
        .map(str::trim)
        .filter(|it| !it.is_empty())
        .map(|it| format!("{head}{it}"))
        .collect()
}

/// What the module at `own` refers to outside itself, as paths from `src`.
fn imports(own: &str, code: &str) -> Vec<String> {
    let starts = code.match_indices("crate::").chain(code.match_indices("super::")).map(|found| found.0);
    let paths = starts.filter(|&at| !code[..at].ends_with([':', '(', '$']) && !code[..at].ends_with("(in "));
    let absolute = |path: String| {
        let mut parts: Vec<&str> = own.split('/').collect();
        for part in path.split("::") {
            match part {
                "crate" => parts.clear(),
                "super" => drop(parts.pop()),
                _ => parts.push(part),
            }
        }
        let exporter = EXPORTED.iter().find(|(_, names)| names.split(' ').any(|name| Some(&name) == parts.first()));
        exporter.map_or(parts.join("/"), |(room, _)| room.to_string())
    };
    paths.flat_map(|at| paths_at(&code[at..])).map(absolute).collect()
}

#[test]
fn each_room_uses_only_what_its_row_allows() {
    let (table, source) = (table(), Path::new(ROOT).join("src"));
    let room_of =
        |path: &str| table.keys().filter(|room| Path::new(path).starts_with(room)).max_by_key(|room| room.len());
    let (mut strays, mut seen) = (BTreeSet::new(), 0);
    for file in walkdir::WalkDir::new(&source).into_iter().map(|entry| entry.unwrap().into_path()) {
        let relative = file.strip_prefix(&source).unwrap().to_str().unwrap().replace('\\', "/");
        let Some(own) = relative.strip_suffix(".rs").filter(|own| !matches!(*own, "lib" | "main")) else { continue };
        let room = room_of(own).unwrap_or_else(|| panic!("{relative} is in no room"));
        let text = std::fs::read_to_string(&file).unwrap();
        let code = if own.contains("/tests") { "" } else { text.split("#[cfg(test)]\nmod tests {").next().unwrap() };
        let may_use = allowed(room, &table, 0);
        for import in imports(own.trim_end_matches("/mod"), code) {
            seen += 1;
            let is_shared = room.starts_with("engine/search/")
                && matches!(&*import, "engine/search/Machine" | "engine/search/Search");
            if !is_shared && !room_of(&import).is_some_and(|used| may_use.contains(used)) {
                strays.insert(format!("{relative} uses {import}"));
            }
        }
    }
    assert!(seen > 1000, "only {seen} imports were found");
    assert!(strays.is_empty(), "{strays:#?}");
}
