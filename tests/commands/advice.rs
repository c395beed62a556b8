//! When no pair is found, the flags that are proposed find the pairs.

use serde_json::json;

use crate::support::Folder;

/// A log of three right pairs, with `entry` for each.
fn log(entry: impl Fn(usize, &str, &str) -> String) -> String {
    (1..=3).map(|n| entry(n, &format!("<in>{n}</in>"), &format!("<out>{n}</out>")) + "\n").collect()
}

#[test]
fn the_proposed_flags_work_and_are_given_once() {
    let packed = |text: &str| base64::Engine::encode(&base64::prelude::BASE64_STANDARD, text);
    let halves =
        |n, event: &str, body: &str| json!({"at": n + body.len(), "trace": n, "event": event, "m": {"body": body}});
    let logs = [
        ("a.jsonl", log(|_, q, r| json!({"a_response": r, "request": {"body": q}}).to_string())),
        ("a.jsonl", log(|_, q, r| json!({"before": packed(q), "after": packed(r)}).to_string())),
        ("a.jsonl", log(|n, q, r| format!("{}\n{}", halves(n, "received", q), halves(n, "sent", r)))),
        ("a.jsonl", log(|n, q, r| format!("{}\n{}", json!({"id": n, "reply": r}), json!({"id": n, "req": q})))),
        ("a.jsonl", log(|_, q, r| json!({"message": format!("turned {q} into {r}")}).to_string())),
        (
            "a.json",
            format!(
                "{{\"data\": {{\"calls\": [{}{{}}]}}}}",
                log(|_, q, r| format!("{},", json!({"req": q, "resp": r})))
            )
            .replace(",\n{}", ""),
        ),
        ("a.csv", "Request;Response\n".to_owned() + &log(|_, q, r| format!("{q};{r}"))),
        ("a.out", log(|n, q, r| format!("{n}\t{q}\\n\t{r}"))),
        ("a.csv", log(|n, q, r| format!("{n},{q},{r}"))),
        (
            "a.xml",
            format!(
                "<calls>{}</calls>",
                log(|_, q, r| format!("<call><req>{q}</req><resp><![CDATA[{r}]]></resp></call>"))
            ),
        ),
        ("a.xml", format!("<calls>{}</calls>", log(|_, q, r| format!("<call><req>{q}</req><resp>{r}</resp></call>")))),
        ("a.log", log(|n, q, r| format!("10:00:0{n} noise\n10:00:0{n} INFO response={r} request={q}"))),
        (
            "a.log",
            log(|n, q, r| {
                format!(
                    "10:00:0{n} [t-{n}] before : Id: X-{n}, Body: {q}]\n10:01:0{n} [t-9] after : Id: X-{n}, Body: {r}]"
                )
            }),
        ),
        (
            "a.log",
            log(|n, q, r| {
                format!("10:00:0{n} Own: u{n}, in, pair = u{n}, {q}\n10:01:0{n} Own: v{n}, out, pair = u{n}, {r}")
            }),
        ),
        ("a.log", log(|n, q, r| format!("10:00:0{n} [c{n}] got {q}\n10:01:0{n} [c{n}] gave {r}"))),
    ];
    let folder = Folder::new();
    for (name, log) in logs {
        let ran = folder.write(name, &log).run(&format!("audit --rules rules.xsl {name}")).exits(2);
        let said = ran.out + &ran.err;
        let proposals: Vec<_> = said.lines().filter_map(|line| Some(line.split_once("; try ")?.1)).collect();
        let [flags] = proposals[..] else { panic!("{log}\n{said}") };
        let ran = folder.run(&format!("audit --rules rules.xsl {name} {flags}"));
        assert!(ran.code == Some(0) && ran.out.contains("3 accepted"), "{log}\n{flags}\n{}", ran.out);
    }
}

#[test]
fn a_text_that_no_format_fits_is_one_error() {
    let ran = Folder::new().audit("app.log", "started\nstopped\n", "").exits(2).gives("app.log=error");
    ran.says("no format fits").says("no XML was seen");
}
