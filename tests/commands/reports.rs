//! The five formats.

use serde_json::{Value, json};

use crate::support::{Folder, Ran, fits_schema, record};

const ACTIVE: &str = "\u{1b}[2J\u{9b}\u{202e}</script>]]>&\"";

/// An accepted pair, a rejected one whose id and text try to act on the reader, and a torn record.
fn with_log() -> Folder {
    let folder = Folder::new();
    let log =
        record("good", "1", "1") + &record(ACTIVE, "1", "\u{9b}&lt;b>") + &record("esc", "1", "\u{1b}[2J") + "{\n";
    folder.write("my log.jsonl", log);
    folder
}

fn report(folder: &Folder, format: &str) -> Ran {
    folder.run(&format!("audit --rules rules.xsl 'my log.jsonl' --format {format}")).exits(1)
}

#[test]
fn document_text_stays_text() {
    let folder = with_log();
    for format in ["text", "json", "junit", "sarif", "html"] {
        let mut command = folder.command(&format!("audit --rules rules.xsl 'my log.jsonl' --format {format}"));
        let out = Ran::of(command.env("CLICOLOR_FORCE", "1")).exits(1).out;
        assert!(!out.contains("\u{1b}[2J") && !out.contains(['\u{9b}', '\u{202e}']), "{format}: {out}");
    }
    assert_eq!(report(&folder, "json").lines()[1]["id"], ACTIVE);
    let page = report(&folder, "html").out;
    assert_eq!(page.matches("<script").count(), page.matches("</script>").count());
}

#[test]
fn json_fits_its_schema_and_can_be_merged_without_loss() {
    let folder = with_log();
    let ran = report(&folder, "json");
    ran.lines().iter().for_each(|line| fits_schema("report", line).unwrap());
    assert!(fits_schema("report", &json!({"verdict": "rejected"})).is_err());

    let (first, rest) = ran.out.split_once('\n').unwrap();
    folder.write("part-0", first).write("part-1", "").write("part-2", rest);
    for format in ["json", "junit", "sarif", "html"] {
        let merged = folder.run(&format!("report part-0 part-1 part-2 --format {format}")).exits(1).out;
        assert_eq!(merged.replace("4 pairs", "4 records"), report(&folder, format).out);
    }
    folder.pipe(format!("{first}\n{}", record("a", "1", "1")), "report -").exits(2).says("not a line of a JSON report");
}

#[test]
fn junit_counts_and_names_its_cases() {
    let out = report(&with_log(), "junit").out;
    let document = roxmltree::Document::parse(&out).unwrap();
    let suite = document.root_element().first_element_child().unwrap();
    assert_eq!(["tests", "failures", "errors"].map(|name| suite.attribute(name).unwrap()), ["4", "2", "1"]);
    let cases: Vec<_> = suite.children().filter(|case| case.has_tag_name("testcase")).collect();
    let results: Vec<_> =
        cases.iter().map(|case| case.first_element_child().map(|child| child.tag_name().name())).collect();
    assert_eq!(results, [None, Some("failure"), Some("failure"), Some("error")]);
    assert_eq!(cases[0].attribute("name"), Some("good"));
    assert!(cases[1].first_element_child().unwrap().text().unwrap().contains("rules.xsl:4"));
}

#[test]
fn sarif_has_what_code_scanning_needs() {
    let folder = with_log();
    let sarif: Value = serde_json::from_str(&report(&folder, "sarif").out).unwrap();
    assert_eq!(sarif["version"], "2.1.0");
    let rules = sarif["runs"][0]["tool"]["driver"]["rules"].as_array().unwrap();
    let results = sarif["runs"][0]["results"].as_array().unwrap();
    assert_eq!(results.len(), 3);
    for (result, line) in results.iter().zip(2..) {
        let rule = rules.iter().find(|rule| rule["id"] == result["ruleId"]).unwrap();
        assert!(["shortDescription", "fullDescription", "help"].iter().all(|key| rule[key]["text"].is_string()));
        let place = &result["locations"][0]["physicalLocation"];
        assert_eq!(
            (&place["artifactLocation"]["uri"], &place["region"]["startLine"]),
            (&"my%20log.jsonl".into(), &line.into())
        );
    }
    let schema = std::fs::read_to_string(crate::support::project_file("schemas/report.schema.json")).unwrap();
    assert!(rules.iter().all(|rule| schema.contains(&rule["id"].to_string())), "a kind is missing from the schema");
}

#[test]
fn a_sarif_path_is_relative_and_a_fingerprint_survives_moved_lines() {
    let folder = Folder::new();
    let result = |output: &str| {
        folder.write("in.xml", "<in>a</in>").write("out/é.xml", output);
        let path = folder.path("out/é.xml").canonicalize().unwrap();
        let ran = folder.run(&format!("check rules.xsl in.xml '{}' --format sarif", path.display())).exits(1);
        serde_json::from_str::<Value>(&ran.out).unwrap()["runs"][0]["results"][0].take()
    };
    let (before, after) = (result("<out>b</out>"), result("\n\n<out>b</out>"));
    let place = &after["locations"][0]["physicalLocation"];
    assert_eq!(place["artifactLocation"]["uri"], "out/%C3%A9.xml");
    assert_eq!(place["region"], json!({"startLine": 3, "startColumn": 6, "endLine": 3, "endColumn": 7}));
    assert!(before["partialFingerprints"]["primaryLocationLineHash"].is_string());
    assert_eq!(before["partialFingerprints"], after["partialFingerprints"]);
}

#[test]
fn junit_names_are_unique() {
    let log = ["a", "a (2)", "a", "a"].map(|id| record(id, "1", "1")).concat();
    let out = Folder::new().pipe(log, "audit --rules rules.xsl - --format junit").out;
    let document = roxmltree::Document::parse(&out).unwrap();
    let cases = document.descendants().filter(|node| node.has_tag_name("testcase"));
    assert_eq!(
        cases.map(|case| case.attribute("name").unwrap()).collect::<Vec<_>>(),
        ["a", "a (2)", "a (2) (2)", "a (3)"]
    );
}

#[test]
fn sarif_doubles_braces_and_says_when_the_run_failed() {
    let folder = Folder::new();
    folder.write("log.jsonl", record("a", "1", "{0}") + "torn").write("empty.jsonl", "").write("cut.xml", "<log>");
    let run = |words: &str| {
        let ran = folder.run(&format!("{words} --format sarif"));
        serde_json::from_str::<Value>(&ran.out).unwrap()["runs"][0].take()
    };
    let finished = run("audit --rules rules.xsl log.jsonl");
    assert!(finished["results"][0]["message"]["text"].as_str().unwrap().contains("found: {{0}}"));
    assert_eq!(finished["invocations"][0]["executionSuccessful"], true);
    for words in [
        "audit --rules absent.xsl log.jsonl",
        "audit --rules rules.xsl log.jsonl cut.xml",
        "audit --rules rules.xsl empty.jsonl",
        "check rules.xsl absent.xml absent.xml",
    ] {
        let invocation = &run(words)["invocations"][0];
        assert_eq!(invocation["executionSuccessful"], false, "{words}");
        assert_eq!(invocation["toolExecutionNotifications"][1]["level"], "error", "{words}");
    }
}
