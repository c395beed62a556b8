//! Arrays of records within JSON documents, and JSON within strings.

use serde_json::{Value, json};

use crate::support::{Folder, saved_forms};

fn pair(id: &str, output: &str) -> Value {
    json!({"id": id, "input": "<in>é]\"</in>", "output": format!("<out>{output}]\"</out>")})
}

#[test]
fn records_are_found_at_their_path() {
    let (a, b) = (pair("a", "é"), pair("b", "x"));
    let folder = Folder::new();
    for (document, flags) in [
        (json!([a, b]), ""),
        (json!([[a], [], [b.to_string()]]), ""),
        (json!({"n": -1.5e3, "rows": {"x": [b]}, "hits": {"total": null, "hits": [a, b]}}), "--record hits.hits"),
        (json!({"hits.hits": [a, b]}), "--record hits.hits"),
        (json!({"days": [{"calls": [a]}, {}, {"calls": [b]}]}), "--record days.calls"),
        (json!({"days": [{"calls": [b]}, {"calls": [a, b]}]}), "--record days.1.calls"),
        (json!({"days": {"1": [a], "2": [b]}}), "--record 'days.*'"),
        (json!({"body": json!({"calls": [a, b]}).to_string()}), "--record body.calls"),
    ] {
        for form in saved_forms(&format!("{document:#}")).into_iter().chain([document.to_string().into()]) {
            folder.audit("export.json", form, flags).gives("a=accepted b=rejected");
        }
    }
    folder.audit("export.json", format!("{a:#}\n{b:#}"), "").gives("a=accepted b=rejected");
    folder.audit("export.json", format!("[{a}]\n[{b}]"), "").gives("a=accepted b=rejected");
}

#[test]
fn a_document_cut_anywhere_or_faulty_is_never_a_success() {
    let (folder, a) = (Folder::new(), pair("a", "é"));
    let document = json!({"calls": [a, a], "more": [true]}).to_string();
    for (cut, _) in document.char_indices().skip(1).step_by(2) {
        folder.audit("export.json", &document[..cut], "--record calls").exits(2);
    }
    folder.audit("export.json", format!("[{a} {a}]"), "").exits(2).says("expected `,`");
    folder.audit("export.json", format!("[{a}, 7, {a}]"), "").gives("a=accepted export.json#2=error a=accepted");
    folder.audit("export.json", document, "--record call").exits(2).says("has no `call`").says("--record calls");
    folder.audit("export.json", "[".repeat(100_000), "--log-format json").exits(2).says("are open");
}

#[test]
fn an_array_may_be_larger_than_the_limit_on_a_record() {
    let big = json!({"input": "x".repeat(600_000)});
    let document = json!({"before": [big], "calls": [vec![pair("a", "é"); 200], big, pair("b", "é")]});
    let ran = Folder::new().audit("export.json", document.to_string(), "--record calls --max-record-bytes 1K");
    ran.says("202 records: 201 accepted, 0 rejected, 1 error");
}

#[test]
fn a_path_goes_on_into_a_string_that_holds_json() {
    let held = json!({"deeper": pair("a", "é").to_string()}).to_string();
    let log = [json!({"log": held.clone() + "\n"}), json!({"log": "{plain} text"}), json!({"log": held[..40]})];
    let flags = "--input-when log.deeper.id=a --input-field log.deeper.input --output-field log.deeper.output";
    let ran = Folder::new().audit("log.jsonl", log.map(|line| line.to_string()).join("\n"), flags);
    ran.gives("log.jsonl:1=accepted log.jsonl:3=error").says("1 skipped");
}
