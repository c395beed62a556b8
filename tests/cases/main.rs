//! Runs the cases in the TOML files of this folder, each on whole documents and streamed in batches of one node.
//!
//! A table is one rule file. `body` is its template for the root, `top` its other top-level elements and `root`
//! attributes of the stylesheet. Each output under `accept`, `reject`, `error` or `undecided` must get that verdict;
//! one written as `[output, text]` must also have the text in its JSON report. `gives` lists expressions, each with
//! the string that it must give.

use std::collections::BTreeMap;
use std::path::Path;
use std::process::Command;

use serde::Deserialize;
use serde_json::Value;

#[derive(Deserialize)]
#[serde(untagged)]
enum Output {
    Plain(String),
    Saying(String, String),
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Case {
    root: String,
    top: String,
    body: Option<String>,
    input: Option<String>,
    flags: Vec<String>,
    files: BTreeMap<String, String>,
    gives: Vec<(String, String)>,
    accept: Vec<Output>,
    reject: Vec<Output>,
    error: Vec<Output>,
    undecided: Vec<Output>,
}

const NAMESPACES: &str = r#"xmlns:xsl="http://www.w3.org/1999/XSL/Transform" xmlns:v="urn:xvouch:rules"
  xmlns:exsl="http://exslt.org/common" xmlns:set="http://exslt.org/sets" xmlns:str="http://exslt.org/strings"
  xmlns:math="http://exslt.org/math" xmlns:date="http://exslt.org/dates-and-times""#;

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('"', "&quot;")
}

fn report(folder: &Path, case: &Case, way: &[&str]) -> Value {
    let mut command = Command::new(env!("CARGO_BIN_EXE_xvouch"));
    command.current_dir(folder).args(["check", "rules.xsl", "in.xml", "out.xml", "--format", "json"]);
    let done = command.args(&case.flags).args(way).output().unwrap();
    serde_json::from_slice(&done.stdout).unwrap_or_else(|_| String::from_utf8_lossy(&done.stderr).into())
}

/// What is wrong with the reports on one output, if anything.
fn judge(folder: &Path, case: &Case, body: Option<&str>, output: &Output, verdict: &str) -> Option<String> {
    let template = body.map_or(String::new(), |body| format!(r#"<xsl:template match="/">{body}</xsl:template>"#));
    let version = if case.root.contains("version=") { "" } else { r#"version="1.0""# };
    let rules =
        format!("<xsl:stylesheet {version} {NAMESPACES} {}>\n{}\n{template}</xsl:stylesheet>", case.root, case.top);
    let (text, says) = match output {
        Output::Plain(text) => (text, ""),
        Output::Saying(text, says) => (text, says.as_str()),
    };
    std::fs::write(folder.join("rules.xsl"), rules).unwrap();
    std::fs::write(folder.join("out.xml"), text).unwrap();
    let (whole, streamed) = (report(folder, case, &["--no-stream"]), report(folder, case, &["--batch-nodes", "1"]));
    if whole["verdict"] != verdict || !whole.to_string().replace("\\\"", "\"").contains(says) {
        return Some(format!("{text:?} should be {verdict} {says}: {whole}"));
    }
    let is_same = whole["verdict"] == streamed["verdict"] && whole["output"] == streamed["output"];
    (!is_same).then(|| format!("{text:?} whole: {whole}\n  streamed: {streamed}"))
}

fn run(file: &str) {
    let text = std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cases").join(file)).unwrap();
    let mut faults = Vec::new();
    for (name, case) in toml::from_str::<BTreeMap<String, Case>>(&text).unwrap() {
        let outer = tempfile::tempdir().unwrap();
        let folder = outer.path().join("work");
        let input = ("in.xml".to_owned(), case.input.clone().unwrap_or("<in/>".into()));
        for (path, content) in case.files.clone().into_iter().chain([input]) {
            std::fs::create_dir_all(&folder)
                .and_then(|()| std::fs::create_dir_all(folder.join(&path).parent().unwrap()))
                .unwrap();
            std::fs::write(folder.join(path), content).unwrap();
        }
        let lists = [
            ("accepted", &case.accept),
            ("rejected", &case.reject),
            ("error", &case.error),
            ("undecided", &case.undecided),
        ];
        assert!(case.gives.len() + lists.iter().map(|list| list.1.len()).sum::<usize>() > 0, "{name} checks nothing");
        let mut found = Vec::new();
        for (verdict, outputs) in lists {
            found.extend(
                outputs.iter().filter_map(|output| judge(&folder, &case, case.body.as_deref(), output, verdict)),
            );
        }
        for (expression, value) in &case.gives {
            let body = format!(r#"<r><xsl:value-of select="{}"/></r>"#, escaped(expression));
            let output = Output::Plain(format!("<r>{}</r>", escaped(value)));
            found.extend(
                judge(&folder, &case, Some(&body), &output, "accepted").map(|fault| format!("{expression}: {fault}")),
            );
        }
        faults.extend(found.into_iter().map(|fault| format!("[{name}] {fault}")));
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

macro_rules! files {
    ($($name:ident)*) => { $(#[test] fn $name() { run(concat!(stringify!($name), ".toml")) })* };
}

files!(xpath xslt outputs choice values pipelines diagnostics reading processors serializers extensions differences clock outputs_3);
files!(versions choice_3 projection plain);
