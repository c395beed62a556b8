//! Conditions, and joins that do not fit in memory.

use serde_json::{Value, json};

use crate::support::Folder;

const SIDES: &str = "--join key --input-field body --output-field body --input-when type=in --output-when type=out";

fn half(key: impl ToString, kind: &str, body: impl Into<Value>) -> String {
    format!("{}\n", json!({"key": key.to_string(), "type": kind, "app": "x", "body": body.into()}))
}

#[test]
fn conditions_take_any_value_of_one_field_and_all_of_the_fields() {
    let other = |line: String| line.replace("\"x\"", "\"y\"");
    let log = [
        half("a", "in", "<in/>"),
        half("a", "fault", "<out/>"),
        other(half("b", "in", "<in/>")),
        other(half("b", "out", "<x/>")),
        half("c", "in", "<in/>"),
        half("c", "out", "<out/>"),
    ];
    let flags = format!("{SIDES} --output-when type=fault --input-when app=x --output-when app=x");
    Folder::new().audit("log.jsonl", log.concat(), &flags).exits(0).gives("a=accepted c=accepted").says("2 skipped");
}

#[test]
fn an_exchange_is_skipped_only_if_neither_side_is_xml() {
    let log = [
        half("health", "in", Value::Null),
        half("health", "out", json!({"status": "UP"})),
        half("text", "out", "pong"),
        half("text", "in", "ping"),
        half("a", "in", "<in/>"),
        half("a", "out", Value::Null),
        half("b", "in", Value::Null),
        half("b", "out", "<out/>"),
        half("c", "in", "<in/>"),
        half("c", "out", "<out>..."),
        half("alone", "in", Value::Null),
    ];
    let ran = Folder::new().audit("log.jsonl", log.concat(), SIDES).gives("a=error b=error c=error");
    ran.says("11 records: 0 accepted, 0 rejected, 3 errors, 0 undecided, 3 joined to another, 5 skipped");
}

/// `--max-record-bytes` also bounds what waits in memory, so nearly all of these wait on disk.
#[test]
fn halves_that_wait_on_disk_find_their_partners_in_any_order() {
    const COUNT: usize = 1500;
    let text = |key: usize| format!("{key}{}", "é".repeat(key % 400));
    let inputs: String = (0..=COUNT).map(|key| half(key, "in", format!("<in>{}</in>", text(key)))).collect();
    let output = |key: usize| half(key, "out", format!("<out>{}</out>", text(key + usize::from(key == 77))));
    let folder = Folder::new();
    folder.write("outputs.jsonl", (0..COUNT).map(|turn| output(turn * 977 % COUNT)).collect::<String>());
    let flags = format!("outputs.jsonl {SIDES} --max-record-bytes 4K");
    let ran = folder.audit("inputs.jsonl", inputs, &flags).says("3001 records: 1499 accepted, 1 rejected, 1 error");
    let failed: Vec<_> = ran.lines().into_iter().filter(|line| line["verdict"] != "accepted").collect();
    assert_eq!([&failed[0]["id"], &failed[1]["id"]], ["77", "1500"]);
    assert_eq!(failed[1]["record"], json!({"file": "inputs.jsonl", "line": 1501}));

    let ran = folder.run(&format!("audit --rules rules.xsl inputs.jsonl {flags} --max-waiting 1400 --format json"));
    let oldest: Vec<_> =
        ran.lines().iter().take(101).map(|line| line["id"].as_str().unwrap().parse::<usize>().unwrap()).collect();
    assert_eq!(oldest, Vec::from_iter(0..101));
    ran.says("--max-waiting raises the limit of 1400");

    let mut without_room = folder.command(&format!("audit --rules rules.xsl inputs.jsonl {flags} --exit-zero"));
    without_room.envs(["TMPDIR", "TMP"].map(|name| (name, folder.path("absent"))));
    crate::support::Ran::of(&mut without_room).exits(2).says("cannot keep the records that wait");
}
