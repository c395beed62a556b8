//! Slow and closed pipes, a full disk, unreadable files and Ctrl-C.

use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, Stdio};

use crate::support::{Folder, Ran, record};

/// An audit of standard input that has answered `records` and is waiting for more.
fn waiting_filter(folder: &Folder, records: &str) -> Child {
    let mut child = folder.command("audit --rules rules.xsl - --format json").stdin(Stdio::piped()).spawn().unwrap();
    child.stdin.as_mut().unwrap().write_all(records.as_bytes()).unwrap();
    let mut answer = String::new();
    BufReader::new(child.stdout.as_mut().unwrap()).read_line(&mut answer).unwrap();
    assert!(answer.contains("accepted"), "{answer}");
    child
}

#[test]
fn a_filter_answers_before_its_input_ends() {
    let xml = "<record><input><in/></input><output><out/></output></record>\n";
    for records in [&record("a", "1", "1"), "id,input,output\na,<in/>,<out/>\n", xml] {
        let folder = Folder::new();
        Ran::from(waiting_filter(&folder, records).wait_with_output().unwrap()).exits(0);
    }
}

#[test]
fn a_closed_pipe_ends_quietly_and_not_as_a_success() {
    let folder = Folder::new();
    let mut child = waiting_filter(&folder, &record("a", "1", "1"));
    drop(child.stdout.take());
    let mut input = child.stdin.take().unwrap();
    input.write_all(record("b", "1", "1").as_bytes()).unwrap();
    assert_eq!(Ran::from(child.wait_with_output().unwrap()).exits(2).err, "");

    folder.write("in.xml", "<in/>").write("out.xml", "<wrong/>");
    for (words, code) in [("check rules.xsl in.xml out.xml", 1), ("run rules.xsl in.xml", 0), ("completions bash", 0)] {
        let (_, closed) = std::io::pipe().unwrap();
        assert_eq!(Ran::of(folder.command(words).stdout(closed)).exits(code).err, "");
    }
}

#[cfg(unix)]
#[test]
fn ctrl_c_prints_the_summary_so_far() {
    let folder = Folder::new();
    let mut child = waiting_filter(&folder, &record("a", "1", "1"));
    let _input_stays_open = child.stdin.take();
    std::process::Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap();
    let mut said = String::new();
    child.stderr.take().unwrap().read_to_string(&mut said).unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(130));
    assert_eq!(said, "1 record: 1 accepted, 0 rejected, 0 errors, 0 undecided; stopped early: interrupted\n");
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error() {
    let folder = Folder::new();
    folder.write("in.xml", "<in/>").write("out.xml", "<out/>").write("log.jsonl", record("a", "1", "2"));
    let audits = ["text", "json", "junit", "sarif", "html"]
        .map(|format| format!("audit --rules rules.xsl log.jsonl --format {format}"));
    for words in audits.iter().map(String::as_str).chain(["check rules.xsl in.xml out.xml", "run rules.xsl in.xml"]) {
        let full = std::fs::File::options().write(true).open("/dev/full").unwrap();
        Ran::of(folder.command(words).stdout(full)).exits(2).says("cannot write");
    }
}

#[test]
fn what_cannot_be_read_or_written_is_an_error() {
    let folder = Folder::new();
    let ran = folder.audit("log.jsonl", record("a", "1", "1"), "absent.jsonl log.jsonl").exits(2);
    ran.gives("a=accepted absent.jsonl=error a=accepted").says("cannot read absent.jsonl");
    folder.audit("log.jsonl", r#"{"input_file":".","output":"<out/>"}"#, "").exits(2).says("not a regular file");
    folder.write("saved/000001", "a file where the folder should go");
    folder.audit("log.jsonl", record("a", "1", "2"), "--save-failures saved").exits(2).says("cannot write to saved");
}

#[cfg(unix)]
#[test]
fn a_pipe_that_cannot_be_kept_and_a_device_named_by_data_are_errors() {
    let folder = Folder::new();
    folder.write("long.xml", format!("<in>{}</in>", "a".repeat(3 << 20))).write("out.xml", "<out/>");
    let mut piped = folder.command("check rules.xsl - out.xml");
    piped.env("TMPDIR", folder.path("absent")).stdin(std::fs::File::open(folder.path("long.xml")).unwrap());
    Ran::of(&mut piped).exits(2).says("cannot keep a copy of the pipe");

    let top = "<xsl:template match='/'><xsl:copy-of select='document(in)'/></xsl:template>";
    folder.write("rules.xsl", crate::support::stylesheet(top)).write("in.xml", "<in>/dev/null</in>");
    folder.run("check rules.xsl in.xml out.xml --allow-read /dev").exits(2).says("not a regular file");
}
