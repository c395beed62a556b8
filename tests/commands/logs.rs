//! JSON Lines, HTTP archives and joined records.

use serde_json::json;

use crate::support::{Folder, Ran, command_in, fits_schema, gzip, project_file, record, saved_forms};

#[test]
fn every_command_of_the_samples_finds_the_one_fault() {
    for (folder, page, count) in
        [("logs", "README.md", 10), ("servers", "README.md", 7), ("servers", "../../docs/logs.md", 2)]
    {
        let folder = project_file("samples").join(folder);
        let page = std::fs::read_to_string(folder.join(page)).unwrap().replace("\\\n", " ");
        let commands = page.lines().filter_map(|line| line.strip_prefix("xvouch "));
        let commands: Vec<_> = commands.filter(|words| !words.contains("rules.xsl events.jsonl")).collect();
        assert_eq!(commands.len(), count);
        for words in commands.into_iter().map(|words| words.replace("rules.xsl", "../logs/label.xsl")) {
            Ran::of(&mut command_in(&folder, &words)).exits(1).says("2 accepted, 1 rejected, 0 errors").says("1250");
        }
    }
    for line in std::fs::read_to_string(project_file("samples/logs/native.jsonl")).unwrap().lines() {
        fits_schema("log-record", &serde_json::from_str(line).unwrap()).unwrap();
    }
    assert!(fits_schema("log-record", &json!({"input": "<a/>"})).is_err());
}

#[test]
fn a_faulty_record_is_an_error_of_its_own() {
    let faulty: [&[u8]; 8] = [
        br#"{"id":"x","input":"<in>a</in>","output":"<ou"#,
        br#"{"id":"x","input":"<in>a</in>"}"#,
        br#"{"id":"x","input":"<in>a</in>","output":{"out":"a"}}"#,
        br#"{"id":"x","input":"<in>a</in>","output":"<out>b</out>","output":"<out>a</out>"}"#,
        br#"{"id":"x","input":"<in>a</in>","output":"<out>a</out>","output_file":"rules.xsl"}"#,
        br#"{"id":"x","input":"<in>a</in>","output":"<out>a</out>","params":{"tail":[]}}"#,
        br#"{"id":"x","input":"<in>a</in>","output":"<out>a</out>"}{"id":"y"}"#,
        br#"{"id":"x","input":"<in>\ud800</in>","output":"<out>\ud800</out>"}"#,
    ];
    for line in faulty {
        let log = [record("a", "1", "1").as_bytes(), line, b"\n", record("b", "1", "1").as_bytes()].concat();
        let ran = Folder::new().audit("log.jsonl", log, "").exits(2).gives("a=accepted x=error b=accepted");
        assert_eq!(ran.says("3 records: ").lines()[1]["record"], json!({"file": "log.jsonl", "line": 2}));
    }
    let ran = Folder::new().audit("log.jsonl", b"\n[1]\n{\"input\":\"<in>\xE9</in>\",\"output\":\"<out/>\"}\n", "");
    ran.gives("log.jsonl:2=error log.jsonl:3=error").says("not UTF-8");
}

#[test]
fn logs_as_people_save_them_give_the_same_result() {
    let (folder, log) = (Folder::new(), record("é", "ü", "ü") + &record("b", "1", "2"));
    for form in saved_forms(&log) {
        folder.audit("My Lög.JSONL", &form, "").exits(1).gives("é=accepted b=rejected");
        folder.audit("no-extension", gzip(&form), "").exits(1).gives("é=accepted b=rejected");
    }
    let members = [gzip(&log), gzip(format!("\u{feff}{log}"))].concat();
    folder.pipe(members, "audit --rules rules.xsl -").exits(1).says("4 records: 2 accepted, 2 rejected");
}

#[test]
fn a_payload_is_decoded_once() {
    let stale = r#"<?xml version="1.0" encoding="ISO-8859-1"?><in>é</in>"#;
    let folder = Folder::new();
    folder.audit("log.jsonl", json!({"input": stale, "output": "\u{feff}<out>é</out>"}).to_string(), "").exits(0);
    let latin1: Vec<u8> = stale.chars().map(|c| c as u8).collect();
    let packed = base64::Engine::encode(&base64::prelude::BASE64_STANDARD, latin1);
    let log = format!("{}\n{}", json!({"id": 1, "input": packed, "output": "<out>é</out>"}), record("2", "a", "a"));
    folder.audit("log.jsonl", log, "--base64=input").gives("1=accepted 2=error").says("is not base64");
}

#[test]
fn fields_may_be_nested_flattened_or_in_arrays() {
    let log = [
        json!({"m": {"id": 7}, "http": {"in": "<in>a</in>", "out": ["<x/>", "<out>a!</out>"]}, "p": {"tail": "!"}}),
        json!({"m.id": "flat", "http.in": "<in>a</in>", "http": {"out.1": "<out>a?</out>"}}),
    ];
    let flags = "--id-field m.id --input-field http.in --output-field http.out.1 --params-field p --param tail=?";
    Folder::new()
        .audit("log.jsonl", format!("{}\n{}", log[0], log[1]), flags)
        .exits(0)
        .gives("7=accepted flat=accepted");
}

#[test]
fn a_record_over_the_limit_is_passed_over() {
    let big = "x".repeat(600_000);
    let log = record("a", "1", "1") + &record("big", &big, &big) + &record("b", "1", "1");
    let folder = Folder::new();
    let ran = folder.audit("log.gz", gzip(log), "--max-record-bytes 1K").exits(2).says("--max-record-bytes");
    ran.gives("a=accepted log.gz:2=error b=accepted");
    folder.run("audit --rules rules.xsl log.gz --max-record-bytes 2M").exits(0);
}

#[test]
fn a_cut_off_gzip_is_never_a_success() {
    let packed = gzip(record("a", "1", "1"));
    let ran = Folder::new().audit("log.gz", &packed[..packed.len() - 4], "--exit-zero");
    ran.exits(2).gives("a=accepted log.gz=error");
}

#[test]
fn records_are_joined_by_their_correlation_id() {
    let half = |key: &str, side: &str, text: &str| {
        format!("{}\n", json!({"key": key, format!("{side}put"): format!("<{side}>{text}</{side}>")}))
    };
    let log = [
        half("a", "in", "1"),
        half("b", "out", "2"),
        half("lost", "in", "3"),
        half("b", "in", "2"),
        half("a", "in", "4"),
        half("a", "out", "1"),
        half("", "out", "1"),
    ];
    let folder = Folder::new();
    let ran = folder.audit("log.jsonl", log.concat(), "--join key").exits(1);
    let ran = ran.gives("b=accepted a=error a=rejected log.jsonl:7=error lost=error");
    ran.says("7 records: 1 accepted, 1 rejected, 3 errors, 0 undecided, 2 joined to another");

    let log = [half("a", "in", "1"), half("b", "in", "2"), half("b", "out", "2"), half("a", "out", "1")].concat();
    folder.audit("log.jsonl", &log, "--join key --max-waiting 2").exits(0);
    folder
        .audit("log.jsonl", &log, "--join key --max-waiting 1")
        .gives("a=error b=accepted a=error")
        .says("--max-waiting");
}

#[test]
fn an_archive_is_read_entry_by_entry() {
    let entry = |url: &str, body: &str, response| json!({"request": {"url": url, "postData": {"text": body}}, "response": response});
    let entries = [
        entry("/a", r#"<in>"]}\</in>"#, json!({"content": {"text": r#"<out>"]}\</out>"#}})),
        entry("/json", "{}", json!({})),
        entry("/b", "<in>1</in>", json!({"content": {}})),
    ];
    let archive = json!({"log": {"creator": {"entries": [{}]}, "entries": entries, "pages": [{}]}}).to_string();
    let folder = Folder::new();
    for form in saved_forms(&archive) {
        folder.audit("saved", form, "").exits(2).gives("saved#1=accepted saved#3=error").says("1 skipped");
    }
    folder.audit("a.har", &archive, "--input-when request.url=/a --id-field request.url").exits(0).gives("/a=accepted");
    let cut = &archive[..archive.find("/json").unwrap()];
    folder.audit("a.har", cut, "").exits(2).gives("a.har#1=accepted a.har=error").says("cut off after 1");
}

#[test]
fn compressed_logs_may_be_joined_and_padded_but_not_cut_or_spoilt() {
    // One accepted record, as zstd, xz and bzip2 pack it.
    let packed = [
        "KLUv/QRYwQEAeyJpZCI6ImEiLCJpbnB1dCI6Ijxpbj4xPC9pbj4iLCJvdXRwdXQiOiI8b3V0PjE8L291dD4ifQozHdbo",
        "/Td6WFoAAATm1rRGAgAhARYAAAB0L+Wj4AA3AC5dAD2IiSaBk1OFsX6LpY3t709TO4cdA3j/VO/VPulaC2G2RjbXkMXoEE0kHDyd\
         AAAAAAAAHRdxhQNBfwABSjg6qhICH7bzfQEAAAAABFla",
        "QlpoOTFBWSZTWaC1AL0AABtZgAAQEASgFSQhxgogAFRTTIxMTEGQp6h+qNPUfqjS9HfRaFoaEiToQMURORnE0aqrtkMMvf4u5Ipw\
         oSFBagF6",
    ];
    let packed = packed.map(|text| base64::Engine::decode(&base64::prelude::BASE64_STANDARD, text).unwrap());
    let folder = Folder::new();
    for bytes in packed.into_iter().chain([gzip(record("a", "1", "1"))]) {
        folder.audit("log", [&bytes[..], &bytes, &[0; 512]].concat(), "").exits(0).gives("a=accepted a=accepted");
        let mut spoilt = bytes.clone();
        spoilt[bytes.len() - 3] ^= 1;
        for faulty in [bytes[..bytes.len() - 5].to_vec(), spoilt, [&bytes[..], b"more"].concat()] {
            folder.audit("log", faulty, "--exit-zero").exits(2).says("cannot read");
        }
    }
    folder.audit("log.zip", b"PK\x03\x04", "").exits(2).says("unzip -p");
}

#[test]
fn a_log_s_encoding_may_be_given() {
    let log: Vec<u8> = record("a", "é", "&#233;").chars().map(|c| c as u8).collect();
    let folder = Folder::new();
    folder.audit("log.jsonl", log, "").exits(2).says("--log-encoding");
    folder.run("audit --rules rules.xsl log.jsonl --log-encoding latin1").exits(0);
}

#[test]
fn base_says_where_the_paths_of_a_piped_log_start() {
    let folder = Folder::new();
    folder.write("logs/in.xml", "<in>a</in>").write("in.xml", "<in>b</in>");
    let line = json!({"input_file": "in.xml", "output": "<out>b</out>"}).to_string();
    folder.pipe(&line, "audit --rules rules.xsl - --base logs").exits(1);
}

#[test]
fn an_archive_s_bodies_have_their_own_charsets_and_may_be_missing() {
    let entry =
        |response: serde_json::Value| json!({"request": {"postData": {"text": "<in>é</in>"}}, "response": response});
    // `<out>é</out>` in Latin-1.
    let body = |media_type: &str| json!({"mimeType": media_type, "encoding": "base64", "text": "PG91dD7pPC9vdXQ+"});
    let entries = [
        entry(json!({"content": body("text/xml; Charset=\"ISO-8859-1\"")})),
        entry(
            json!({"content": body("text/xml"), "headers": [{"name": "content-type", "value": "text/xml;charset=latin1"}]}),
        ),
        entry(json!({"content": body("text/xml; charset=ISO-8859-7")})),
        entry(json!({"content": body("text/xml; charset=utf-8")})),
        entry(json!({"content": {"size": 12, "text": ""}})),
        json!({"request": {"postData": {"mimeType": "image/png", "text": "BINARY"}}, "response": {"content": {"text": 1}}}),
    ];
    let archive = json!({"log": {"entries": entries}}).to_string().replace("BINARY", r"\udc89PNG");
    let ran = Folder::new().audit("h.har", archive, "").says("1 skipped").says("has not kept its text");
    ran.gives("h.har#1=accepted h.har#2=accepted h.har#3=rejected h.har#4=error h.har#5=error");
}
