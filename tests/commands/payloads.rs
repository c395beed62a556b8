//! What a logger may have done to a payload, in any format.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use serde_json::json;

use crate::support::{Folder, stylesheet};

fn with_output(output: &str) -> String {
    json!({"id": "a", "input": "<in>é</in>", "output": output}).to_string()
}

#[test]
fn a_clipped_or_suppressed_payload_is_an_error_whatever_the_rules_allow() {
    let folder = Folder::new();
    folder
        .write("rules.xsl", stylesheet("<xsl:output method='text'/><xsl:template match='/'><v:text/></xsl:template>"));
    let at_the_limit = format!("<out>{}<b/>", " ".repeat((48 << 10) - 9));
    for output in [
        "<out><b>é... [Body clipped after 9 chars, total length is 99]",
        "plain... [Body clipped after 5 chars, total length is 99]",
        "[Body is instance of java.io.InputStream]",
        "<out><b/>...",
        "<out>é…[TRUNCATED]",
        "--- Content suppressed ---",
        "<binary>",
        &at_the_limit,
    ] {
        folder.audit("log.jsonl", with_output(output), "").gives("a=error").says("does not have all of `output`");
    }
    for output in ["wait...", "<b>wait</b>...", "<out>... [Body clipped after 9 chars]</out>"] {
        folder.audit("log.jsonl", with_output(output), "").gives("a=accepted");
    }
    Folder::new().audit("log.jsonl", with_output("<out>é"), "").gives("a=rejected");
}

#[test]
fn a_multipart_payload_stands_for_its_root_part() {
    let part = |headers: &str, content: &str| format!("--b:1\r\nContent-{headers}\r\n\r\n{content}\r\n");
    let (root, image) = (part("Type: application/xop+xml", "<out>é</out>"), part("Type: image/png", "<x/>"));
    let named =
        "MIME-Version: 1.0\r\nContent-Type: multipart/related; boundary=\"b:1\";\r\n start=\"<r>\"\r\n\r\npreamble\r\n";
    let folder = Folder::new();
    for (parts, verdict) in [
        (format!("\r\n{root}{image}--b:1--"), "accepted"),
        (format!("{image}{root}--b:1--").replace('\r', ""), "accepted"),
        (format!("{root}{}", &image[..20]), "accepted"),
        (format!("{named}{image}{}--b:1--", part("ID: <r>", "<out>é</out>")), "accepted"),
        (part("Transfer-Encoding: quoted-printable", "<out>=C3=\r\n=A9</out>") + "--b:1--", "accepted"),
        (
            part("Transfer-Encoding: base64\r\nContent-Type: text/xml; charset=latin1", "PG91dD7pPC9vdXQ+") + "--b:1--",
            "accepted",
        ),
        (format!("{}{image}--b:1--", root.replace('é', "e")), "rejected"),
        (root.clone(), "error"),
    ] {
        folder.audit("log.jsonl", with_output(&parts), "").gives(&format!("a={verdict}"));
        let packed = with_output(&BASE64_STANDARD.encode(&parts));
        folder.audit("log.jsonl", packed, "--base64=output").gives(&format!("a={verdict}"));
    }
    let with_binary = with_output(&format!("{root}{image}--b:1--")).replace("<x/>", r"\udc89");
    folder.audit("log.jsonl", with_binary, "").exits(0);
}

#[test]
fn a_record_that_is_not_wanted_may_hold_anything() {
    let log: [&[u8]; 4] = [
        br#"{"kind":"ping","input":42,"output":true,"params":[]}"#,
        b"{\"kind\":\"blob\",\"input\":\"\xFF\\ud800\",\"\\udc00\":1}",
        b"{\"kind\":\"xml\",\"id\":\"a\",\"user\":\"\xE9\",\"input\":\"<in/>\",\"output\":\"<out/>\"}",
        br#"{"kind":"xml","id":"b","input":"<in/>","output":7}"#,
    ];
    let ran = Folder::new().audit("log.jsonl", log.join(&b'\n'), "--input-when kind=xml");
    ran.gives("a=accepted b=error").says("2 skipped");
}

#[test]
fn other_traffic_is_skipped_only_in_a_log_that_was_not_written_for_xvouch() {
    let folder = Folder::new();
    let log = r#"{"id":"a","input":"ping","output":"pong"}"#;
    folder.audit("log.jsonl", log, "").gives("a=error");
    let log = [
        json!({"q": "ping", "r": "pong"}),
        json!({"q": ""}),
        json!({"id": "a", "q": "ping", "r": "<out/>"}),
        json!({"id": "b", "q": "<in/>"}),
    ];
    let log = log.map(|line| line.to_string()).join("\n");
    folder.audit("log.jsonl", log, "--input-field q --output-field r").gives("a=error b=error").says("2 skipped");
}
