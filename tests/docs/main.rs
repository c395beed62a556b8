//! The examples in the README and the manual do what they say, and so do the samples.
//!
//! A fenced block's second word tells what it is. `console` blocks are commands with the start of what they print.
//! `xml PATH` quotes a file. `xml top` and `xml rules` make a rule file, which `xml accepted` and `xml rejected` test.

mod rooms;

use std::path::{Path, PathBuf};
use std::process::Command;

use xvouch::{Document, Options, Rules};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// The info string and the text of each fenced block of some pages.
fn blocks(pages: &[&str]) -> Vec<(String, String)> {
    let text: String = pages.iter().map(|page| std::fs::read_to_string(Path::new(ROOT).join(page)).unwrap()).collect();
    let fenced = text.replace("\r\n", "\n").split("```").skip(1).step_by(2).map(str::to_owned).collect::<Vec<_>>();
    fenced.iter().map(|block| block.split_once('\n').unwrap()).map(|(info, text)| (info.into(), text.into())).collect()
}

/// Runs the command of a `console` block, which must print what the block shows. Gives its exit code.
fn run_session(session: &str, folder: &Path) -> Option<i32> {
    let (command, shown) = session.split_once('\n').unwrap();
    let arguments = command.strip_prefix("$ xvouch ").or(command.strip_prefix("$ cargo run -q -- ")).unwrap();
    let done =
        Command::new(env!("CARGO_BIN_EXE_xvouch")).args(arguments.split(' ')).current_dir(folder).output().unwrap();
    let printed = String::from_utf8(done.stdout).unwrap();
    assert!(printed.starts_with(shown), "{command}\n{printed}");
    done.status.code()
}

#[test]
fn commands_print_what_is_shown() {
    let sessions: Vec<_> =
        blocks(&["README.md", "docs/cookbook.md"]).into_iter().filter(|block| block.0 == "console").collect();
    assert!(sessions.len() >= 5);
    for (_, session) in sessions {
        run_session(&session, Path::new(ROOT));
    }
}

#[test]
fn quoted_files_are_the_files() {
    let blocks = blocks(&["README.md", "docs/cookbook.md"]);
    let quoted: Vec<_> = blocks.iter().filter_map(|(info, text)| Some((info.strip_prefix("xml ")?, text))).collect();
    assert!(quoted.len() >= 4);
    for (path, text) in quoted {
        let unindented = |text: &str| text.lines().map(str::trim).collect::<Vec<_>>().join("\n");
        assert!(
            unindented(&std::fs::read_to_string(Path::new(ROOT).join(path)).unwrap()).contains(&unindented(text)),
            "{path}"
        );
    }
}

#[test]
fn the_reference_is_right_about_its_examples() {
    let folder = tempfile::tempdir().unwrap();
    let (path, mut top, mut checked) = (folder.path().join("rules.xsl"), String::new(), 0);
    for (info, text) in blocks(&["docs/rules.md"]) {
        match info.strip_prefix("xml ").unwrap() {
            "top" => top = text,
            "rules" => {
                let namespaces = r#"xmlns:xsl="http://www.w3.org/1999/XSL/Transform" xmlns:v="urn:xvouch:rules""#;
                let template = format!(r#"<xsl:template match="/">{text}</xsl:template>"#);
                std::fs::write(
                    &path,
                    format!(r#"<xsl:stylesheet version="1.0" {namespaces}>{top}{template}</xsl:stylesheet>"#),
                )
                .unwrap();
            }
            verdict => {
                let (input, output) = (Document::text("in", "<in/>"), Document::text("out", text.clone()));
                assert_eq!(
                    Rules::compile(&path).unwrap().check(&input, &output, &Options::default()).verdict.name(),
                    verdict,
                    "{text}"
                );
                checked += 1;
            }
        }
    }
    assert!(checked >= 6);
}

#[test]
fn each_sample_accepts_its_output_and_rejects_the_wrong_one_from_many_threads() {
    let named = ["gateway", "loosened", "payments", "placeholders"].map(|folder| (folder, "input", "output"));
    for (folder, input, output) in named.into_iter().chain([("invoices", "order", "invoice")]) {
        let file = |name: String| -> PathBuf { Path::new(ROOT).join("samples").join(folder).join(name) };
        let rules = Rules::compile(file("rules.xsl".into())).unwrap();
        let verdict = |output: String| {
            let (input, output) = (Document::file(file(format!("{input}.xml"))), Document::file(file(output)));
            rules.check(&input, &output, &Options::default()).verdict.name()
        };
        std::thread::scope(|scope| {
            scope.spawn(|| assert_eq!(verdict(format!("{output}.xml")), "accepted", "{folder}"));
            scope.spawn(|| assert_eq!(verdict(format!("{output}-wrong.xml")), "rejected", "{folder}"));
        });
    }
}

#[test]
fn the_tutorial_can_be_followed() {
    let (folder, mut exits) = (tempfile::tempdir().unwrap(), Vec::new());
    for (info, text) in blocks(&["docs/tutorial.md"]) {
        if let Some((_, name)) = info.split_once(' ') {
            let path = folder.path().join(name);
            std::fs::create_dir_all(path.parent().unwrap()).and_then(|()| std::fs::write(path, text)).unwrap();
        } else if info == "console" {
            exits.push(run_session(&text, folder.path()));
        }
    }
    assert_eq!(exits, [Some(1), Some(0), Some(1)]);
}
