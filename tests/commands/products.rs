//! The logs of CXF, Spring-WS, Logbook and WCF.

use serde_json::json;

use crate::support::{Folder, saved_forms};

/// What loggers put before a message. The last is that of java.util.logging.
const PREFIXES: [&str; 6] = [
    "2026-03-01T10:00:00.000+01:00  INFO 1 --- [exec-1] a.b.REQ_IN : ",
    "\u{1b}[0m10:00:00,000 INFO  [a.b] (task-1) ",
    "[main] INFO a.b {user=x} - ",
    "####<Mar 1, 2026 10:00:00 AM CET> <Info> <a.b> ",
    "",
    "Mar 01, 2026 10:00:00 AM a.b.C log\nINFO: ",
];
/// It has a line that could start a record.
const TEXT: &str = "é\n2026-03-01 10:00:00 ] {\n\nend";
const NOISE: &str = "java.lang.Error: <oops>\n\tat a.B(B.java:1)\n";

fn input(text: &str) -> String {
    format!("<?xml version=\"1.0\"?>\n<in>{text}</in>")
}

fn output(text: &str) -> String {
    format!("<out>{text}</out>")
}

fn cxf(kind: &str, id: &str, payload: &str) -> String {
    let method = if payload.is_empty() { "GET" } else { "POST" };
    let payload = if payload.is_empty() { String::new() } else { format!("    Payload: {payload}\n") };
    format!(
        "{kind}\n    Address: http://a/{id}\n    HttpMethod: {method}\n    ExchangeId: {id}\n    Headers: {{}}\n{payload}"
    )
}

fn old_cxf(heading: &str, id: &str, more: &str, payload: &str) -> String {
    format!(
        "{heading} Message\n{}\nID: {id}\n{more}Headers: {{}}\nPayload: {payload}\n{}",
        "-".repeat(28),
        "-".repeat(38)
    )
}

fn logbook_json(kind: &str, id: &str, body: &str) -> serde_json::Value {
    json!({"origin": "remote", "type": kind, "correlation": id, "path": format!("/{id}"), "body": body})
}

fn logbook_http(heading: &str, id: &str, body: &str) -> String {
    let first =
        if heading.ends_with("Request") { format!("POST http://a/{id}?q HTTP/1.1") } else { "HTTP/1.1 200 OK".into() };
    format!("{heading}: {id}\n{first}\nContent-Type: text/xml\n\n{body}")
}

/// For each layout, its format and the messages of two exchanges that overlap: `a` is right and `b` wrong.
fn layouts() -> Vec<(&'static str, Vec<String>)> {
    let interleaved = |request: &dyn Fn(&str, &str) -> String, response: &dyn Fn(&str, &str) -> String| {
        vec![
            request("b", &input("1")),
            request("a", &input(TEXT)),
            response("a", &output(TEXT)),
            response("b", &output("2")),
        ]
    };
    let of_cxf = |request: &'static str, response: &'static str| {
        interleaved(&|id, it| cxf(request, id, it), &|id, it| cxf(response, id, it))
    };
    let of_old = |(request, asks): (&'static str, &'static str), (response, answers): (&'static str, &'static str)| {
        interleaved(&|id, it| old_cxf(request, id, asks, it), &|id, it| old_cxf(response, id, answers, it))
    };
    let of_json = |write: fn(&serde_json::Value) -> String| {
        interleaved(&|id, it| write(&logbook_json("request", id, it)), &|id, it| {
            write(&logbook_json("response", id, it))
        })
    };
    let of_http = |request: &'static str, response: &'static str| {
        interleaved(&|id, it| logbook_http(request, id, it), &|id, it| logbook_http(response, id, it))
    };
    let of_spring = |asked: &str, answered: &str| {
        let both = |text: &str, answer: &str| {
            format!("{answered} response [{}] for request [{}]", output(answer), input(text))
        };
        vec![format!("{asked} request [{}]", input(TEXT)), both(TEXT, TEXT), both("1", "2")]
    };
    vec![
        ("cxf", of_cxf("REQ_IN", "RESP_OUT")),
        ("cxf", of_cxf("REQ_IN", "FAULT_OUT")),
        ("cxf", of_cxf("REQ_OUT", "RESP_IN")),
        ("cxf", of_cxf("REQ_OUT", "FAULT_IN")),
        ("cxf", of_old(("Inbound", "Address: a\n"), ("Outbound", ""))),
        ("cxf", of_old(("Outbound", "Address: a\n"), ("Inbound", "Response-Code: 500\n"))),
        ("cxf", of_old(("Outbound", "Address: jms:a\n"), ("Inbound", ""))),
        ("cxf", of_old(("Outbound", ""), ("Inbound", ""))),
        ("spring-ws", of_spring("Received", "Sent")),
        ("spring-ws", of_spring("Sent", "Received")),
        ("logbook", of_json(|message| message.to_string())),
        ("logbook", of_http("Incoming Request", "Outgoing Response")),
        ("logbook", of_http("Outgoing Request", "Incoming Response")),
    ]
}

#[track_caller]
fn assert_one_of_each(folder: &Folder, log: &[u8], flags: &str) {
    let ran = folder.audit("app.log", log, flags);
    let verdicts: Vec<_> = ran.lines().iter().map(|line| line["verdict"].clone()).collect();
    assert_eq!(verdicts, ["accepted", "rejected"], "{}\n{}", String::from_utf8_lossy(log), ran.out);
}

#[test]
fn every_layout_is_recognised_behind_any_prefix_and_among_other_lines() {
    let folder = Folder::new();
    for (format, messages) in layouts() {
        for prefix in PREFIXES {
            let log: String =
                messages.iter().map(|message| format!("{prefix}{message}\n{NOISE}{prefix}other\n")).collect();
            assert_one_of_each(&folder, format!("{prefix}started\n{log}").as_bytes(), "");
            assert_one_of_each(&folder, log.replace('\n', "\r\n").as_bytes(), &format!("--log-format {format}"));
        }
    }
}

#[test]
fn every_layout_is_read_as_people_save_it_and_within_json() {
    let folder = Folder::new();
    for (format, messages) in layouts() {
        let log: String = messages.iter().map(|message| format!("{}{message}\n", PREFIXES[0])).collect();
        saved_forms(&log).iter().skip(2).step_by(3).for_each(|form| assert_one_of_each(&folder, form, ""));
        let lines =
            ["started".to_owned()].into_iter().chain(messages).map(|it| format!("{}\n", json!({"message": it})));
        let log: String = lines.collect();
        assert_one_of_each(&folder, log.as_bytes(), "");
        let in_container: String = log.lines().map(|line| format!("{NOISE}{}\n", json!({"log": line}))).collect();
        assert_one_of_each(&folder, in_container.as_bytes(), &format!("--log-format {format}"));
        assert_one_of_each(&folder, format!("[{}]", log.trim().replace('\n', ",")).as_bytes(), "");
    }
}

#[test]
fn logbook_s_json_may_be_indented_or_nested() {
    let messages =
        [("request", "a", "<in/>"), ("response", "a", "<out/>"), ("request", "b", "<in/>"), ("response", "b", "<x/>")];
    let indented = |(kind, id, body)| {
        format!(
            "10:00:00 {{\n  \"origin\" : \"remote\",\n  \"type\" : \"{kind}\",\n  \"correlation\" : \"{id}\",\n  \"body\" : \"{body}\"\n}}\n"
        )
    };
    let nested = |(kind, id, body)| format!("{}\n", json!({"message": "POST /", "http": logbook_json(kind, id, body)}));
    for log in [messages.map(indented), messages.map(nested)] {
        assert_one_of_each(&Folder::new(), log.concat().as_bytes(), "");
    }
}

#[test]
fn a_log_cut_off_anywhere_is_never_blamed_on_the_output() {
    let folder = Folder::new();
    for (_, messages) in [0, 4, 8, 10, 11].map(|index| layouts().swap_remove(index)) {
        let right = &messages[messages.len() - 3..messages.len() - 1];
        let log = format!("10:00:00 {}\n10:00:00 {}", right[0], right[1]);
        for (cut, _) in log.char_indices().skip_while(|(at, _)| *at < right[0].len()).step_by(5) {
            let ran = folder.audit("app.log", format!("{}\n10:00:01 restarted\n", &log[..cut]), "");
            let is_whole =
                log[..cut].matches("</in>").count() + log[..cut].matches("</out>").count() == log.matches("</").count();
            assert!(ran.code == Some(2) || is_whole && ran.code == Some(0), "{}\n{}", &log[..cut], ran.out);
        }
    }
}

#[test]
fn what_follows_the_root_is_checked_too() {
    for more in ["junk", "<out/>", "\n<out/>", "\n\n<!-- a\nb -->"] {
        let log = cxf("REQ_IN", "a", "<in/>") + &cxf("RESP_OUT", "a", &format!("<out/>{more}"));
        Folder::new().audit("app.log", log, "").gives("a=rejected");
    }
}

#[test]
fn what_a_product_has_left_out_is_an_error() {
    let asked = |id| cxf("REQ_IN", id, "<in/>");
    let log = [
        asked("a") + &cxf("RESP_OUT", "a", "--- Content suppressed ---"),
        asked("b") + &cxf("RESP_OUT", "b", ""),
        old_cxf("Inbound", "c", "", "<in/>"),
        old_cxf("Outbound", "c", "Messages: (message truncated to 6 bytes)\n\n", "<out/>"),
        "Sent response [SaajSoapMessage {urn:a}out] for request [SaajSoapMessage {urn:a}in]".into(),
    ];
    let ran = Folder::new().audit("app.log", log.join("\n"), "").says("level TRACE").says("truncated");
    assert!(ran.exits(2).lines().iter().map(|line| &line["kind"]).eq(["bad-record"; 4].iter()));
}

#[test]
fn fetches_and_other_exchanges_are_skipped_and_conditions_pick_among_the_rest() {
    let exchange = |id, request, response| cxf("REQ_IN", id, request) + &cxf("RESP_OUT", id, response);
    let log = [
        exchange("wsdl", "", "<wsdl/>"),
        exchange("json", "{}", "[]"),
        exchange("a", "<in/>", "<out/>"),
        exchange("b", "<in/>", "<x/>"),
    ];
    let folder = Folder::new();
    folder.audit("app.log", log.concat(), "").gives("a=accepted b=rejected").says("8 records").says("4 skipped");
    folder.audit("app.log", log.concat(), "--input-when Address=http://a/a").gives("a=accepted").says("6 skipped");
    folder.audit("app.log", log.concat(), "--input-when side=client").exits(2).says("no pair");
    for (_, messages) in layouts().into_iter().filter(|(format, _)| *format == "logbook") {
        folder.audit("app.log", messages.join("\n"), "--input-when path=/a").exits(0).gives("a=accepted");
    }
    folder.audit("app.log", "", "--log-format cxf --input-field x").exits(2).says("payloads of its own");
}

#[test]
fn a_rotated_log_need_not_have_a_message_but_some_log_must() {
    let folder = Folder::new();
    folder.write("quiet.log", "10:00:00 started\n").write("pairs.jsonl", crate::support::record("a", "1", "1"));
    let log = cxf("REQ_IN", "a", "<in/>") + &cxf("RESP_OUT", "a", "<out/>");
    folder.audit("app.log", log, "quiet.log").exits(0);
    folder.run("audit --rules rules.xsl pairs.jsonl quiet.log").exits(2).says("no format fits");
}

fn wcf(source: &str, (activity, thread): (u8, u8), content: &str) -> String {
    format!(
        "<E2ETraceEvent xmlns='urn:e'><System><Correlation ActivityID='{{0000-000{activity}}}'/>\
         <Execution ProcessID='1' ThreadID='{thread}'/></System><ApplicationData><TraceData><DataItem>\
         <MessageLogTraceRecord Source='{source}' xmlns='urn:m'>{content}</MessageLogTraceRecord>\
         </DataItem></TraceData></ApplicationData></E2ETraceEvent>"
    )
}

#[test]
fn wcf_s_exchanges_count_once_on_either_side_and_at_any_level() {
    let asks = |text: &str| format!("<Addressing><To>urn:a</To></Addressing><in xmlns=''>{text}</in>");
    let answers = |text: &str| format!("<out xmlns=''>{text}</out>");
    let trace = "<E2ETraceEvent><ApplicationData>&#1;</ApplicationData></E2ETraceEvent>";
    let folder = Folder::new();
    for (requests, responses) in [
        (&["TransportReceive", "ServiceLevelReceiveRequest"][..], &["ServiceLevelSendReply", "TransportSend"][..]),
        (&["ServiceLevelSendRequest", "TransportSend"], &["TransportReceive", "ServiceLevelReceiveReply"]),
        (&["TransportSend"], &["TransportReceive"]),
        (&["ServiceLevelReceiveRequest"], &["ServiceLevelSendReply"]),
    ] {
        // By activity, and without tracing by thread.
        for (a, b) in [((1, 7), (2, 7)), ((0, 1), (0, 2))] {
            let events = |sources: &[&str], ids, content: String| {
                sources.iter().map(|it| wcf(it, ids, &content)).collect::<String>()
            };
            let log = [
                events(requests, b, asks("2")),
                events(requests, a, asks("1")),
                trace.into(),
                events(responses, a, answers("1")),
                events(responses, b, answers("1")),
            ];
            assert_one_of_each(&folder, log.concat().as_bytes(), "");
        }
    }
}

#[test]
fn wcf_joins_by_message_id_and_tells_of_bodies_that_it_left_out() {
    let envelope = |header: &str, body: &str| {
        format!("<s:Envelope xmlns:s='urn:s'><s:Header>{header}</s:Header>{body}</s:Envelope>")
    };
    let exchange = |id: &str, body: &str| {
        wcf("TransportReceive", (0, 1), &envelope(&format!("<MessageID>{id}</MessageID>"), "<s:Body/>"))
            + &wcf("TransportSend", (0, 2), &envelope(&format!("<RelatesTo>{id}</RelatesTo>"), body))
    };
    let log = exchange("a", "<s:Body/>") + &exchange("b", "") + &exchange("c", "<s:Body>... stream ...</s:Body>");
    let ran = Folder::new().audit("m.svclog", log, "").gives("a=rejected b=error c=error");
    ran.says("logEntireMessage").says("streams");
}

#[test]
fn cxf_may_have_all_but_the_payload_in_the_logger_s_context() {
    let messages =
        [("REQ_IN", "a", "<in/>"), ("RESP_OUT", "a", "<out/>"), ("REQ_IN", "b", "<in/>"), ("FAULT_OUT", "b", "<x/>")];
    let flat = |(kind, id, payload)| format!("{}\n", json!({"type": kind, "exchangeId": id, "message": payload}));
    let nested =
        |(kind, id, payload)| format!("{}\n", json!({"mdc": {"type": kind, "exchangeId": id}, "message": payload}));
    let both = |(kind, id, payload)| {
        format!("{}\n", json!({"type": kind, "exchangeId": id, "message": cxf(kind, id, payload)}))
    };
    let folder = Folder::new();
    assert_one_of_each(&folder, messages.map(nested).concat().as_bytes(), "");
    for log in [messages.map(flat), messages.map(both)] {
        folder.audit("app.log", log.concat(), "--output-when type=RESP_OUT").exits(0).gives("a=accepted");
    }
}

#[test]
fn a_response_without_its_request_is_torn_unless_another_logger_wrote_it() {
    let log = "10:00:00 a.Client : Received response [<x/>]\n10:00:01 MessageTracing.sent : Sent response [<x/>]\n";
    Folder::new().audit("app.log", log, "").gives("app.log:2=error").says("1 skipped");
}
