//! Text logs, and `--pattern` in any log.

use serde_json::json;

use crate::support::{Folder, saved_forms};

const PAIR: &str = r"--pattern '(?s)call (?P<id>\w+): (?P<input><.*>) gave (?P<output><.*>)'";

#[test]
fn a_record_runs_on_to_the_next_dated_line() {
    let log = "a banner\n\
        2026-03-01 10:00:00 INFO call a: <in>é\n1</in> gave <out>é\n1</out>\n\
        2026-03-01 10:00:01 WARN trouble\njava.lang.Error\n\tat a.B(B.java:1)\n\
        [10:00:02] INFO call b: <in>1</in> gave <out>2</out>\n";
    let folder = Folder::new();
    for form in saved_forms(log) {
        let ran = folder.audit("app.log", form, PAIR).exits(1).gives("a=accepted b=rejected");
        ran.says("4 records: 1 accepted, 1 rejected, 0 errors, 0 undecided, 2 skipped");
    }
    assert_eq!(folder.audit("app.log", log, PAIR).lines()[1]["record"]["line"], 8);
}

#[test]
fn without_dates_each_line_is_a_record_unless_their_start_is_given() {
    let folder = Folder::new();
    let log = "call a: <in>1</in> gave <out>1</out>\ncall b: <in>\n</in> gave <out>\n</out>\n";
    folder.audit("app.log", log, PAIR).gives("a=accepted").says("3 skipped");
    folder.audit("app.log", log, &format!("{PAIR} --record-start ^call")).gives("a=accepted b=accepted");
    folder.audit("app.log", log, "--pattern '(?P<input>'").exits(2).says("unclosed group");
}

#[test]
fn a_second_pair_in_one_record_is_not_lost() {
    let log = "10:00:00 start\ncall a: <in>1</in> gave <out>1</out>\ncall b: <in>1</in> gave <out>2</out>\n";
    Folder::new().audit("app.log", log, &PAIR.replace("(?s)", "")).exits(2).says("more than once");
}

#[test]
fn bytes_that_are_not_utf8_matter_only_in_what_is_used() {
    let log = b"10:00:00 caf\xE9\n10:00:01 \xE9 call a: <in/> gave <out/>\n10:00:02 call b: <in>\xE9</in> gave <out>\xE8</out>\n";
    Folder::new().audit("app.log", log, PAIR).gives("a=accepted b=error").says("is not UTF-8");
}

#[test]
fn a_record_over_the_limit_is_passed_over() {
    let long = format!("10:00:00 {}\n10:00:01 x\n{}", "x".repeat(600_000), "x\n".repeat(300_000));
    let log = format!("{long}10:00:02 call a: <in/> gave <out/>\n");
    let ran = Folder::new().audit("app.log", log, &format!("{PAIR} --max-record-bytes 1K"));
    ran.gives("app.log:1=error app.log:2=error a=accepted");
}

#[test]
fn patterns_apply_to_a_field_and_their_groups_may_hold_json() {
    let folder = Folder::new();
    let line = |text: &str| format!("{}\n", json!({"id": "own", "m": {"text": text}}));
    let log = line("call a: <in>1</in> gave <out>1</out>") + &line("other") + "{}\n" + &line("<in/> => <x/>");
    let flags = format!("--pattern-field m.text {PAIR} --pattern '(?P<input>.*) => (?P<output>.*)'");
    folder.audit("app.log", log, &flags).gives("a=accepted own=rejected").says("2 skipped");

    let log = format!("10:00:00 INFO {}\n", json!({"q": "<in>1</in>", "r": "<out>1</out>"}));
    folder.audit("app.log", log, "--pattern 'INFO (?P<j>.*)' --input-field j.q --output-field j.r").exits(0);
}
