//! The paper's examples in `samples/paper` do what their README says.

use std::collections::BTreeSet;
use std::path::Path;

use crate::product::xvouch_in;

#[test]
fn the_papers_examples_give_the_listed_results() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("samples/paper");
    let readme = std::fs::read_to_string(folder.join("README.md")).unwrap();
    let rows: Vec<_> = readme.lines().filter_map(|line| line.strip_prefix("| `xvouch ")?.split_once("` | ")).collect();
    assert!(rows.len() > 10, "the README's table has changed its form");
    for (command, result) in rows {
        let reply = xvouch_in(&folder, &command.split(' ').collect::<Vec<_>>());
        let found = match reply.exit {
            Some(0) if command.starts_with("run") => {
                assert_eq!(reply.stdout.lines().collect::<BTreeSet<_>>().len(), reply.stdout.lines().count());
                format!("{} outputs", reply.stdout.lines().count())
            }
            Some(0) => "accepted".to_owned(),
            Some(1) => "rejected".to_owned(),
            _ => reply.stdout + &reply.stderr,
        };
        assert_eq!(found, result.trim_end_matches(" |"), "xvouch {command}");
    }
}
