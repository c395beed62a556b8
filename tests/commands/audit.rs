//! What an audit does with its pairs, whatever their source.

use serde_json::json;

use crate::support::{Folder, Ran, record, stylesheet};

#[test]
fn results_come_in_the_order_of_the_log_and_read_as_groups() {
    let output = |number: usize| if number % 10 == 7 { "wrong".to_owned() } else { number.to_string() };
    let log: String =
        (0..3000).map(|number| record(&number.to_string(), &number.to_string(), &output(number))).collect();
    let folder = Folder::new();
    let verdict = |number| format!("{number}={}", if number % 10 == 7 { "rejected" } else { "accepted" });
    folder.audit("log.jsonl", log, "--jobs 5").exits(1).gives(&(0..3000).map(verdict).collect::<Vec<_>>().join(" "));

    let ran = folder.run("audit --rules rules.xsl log.jsonl").exits(1);
    assert_eq!(ran.out.matches("rejected[").count(), 1);
    let ran = ran.says("300 rejected: wrong-text at rules.xsl:4, first in 7 (log.jsonl:8)").says("and in 290 more");
    ran.says("3000 records: 2700 accepted, 300 rejected, 0 errors, 0 undecided\n");
    folder
        .run("audit --rules rules.xsl log.jsonl --fail-fast")
        .exits(1)
        .says("8 records: 7 accepted")
        .says("stopped early");
}

#[test]
fn the_exit_code_is_that_of_the_worst_verdict() {
    let folder = Folder::new();
    let line = |verdict: &str| format!("{}\n", json!({"verdict": verdict, "kind": "budget", "message": "m"}));
    for (verdicts, code) in [("accepted", 0), ("undecided accepted", 3), ("undecided error", 2), ("error rejected", 1)]
    {
        folder.pipe(verdicts.split(' ').map(line).collect::<String>(), "report -").exits(code);
    }
    folder
        .audit("log.jsonl", record("a", "1", "2") + "torn", "--exit-zero")
        .exits(0)
        .gives("a=rejected log.jsonl:2=error");
}

#[test]
fn no_pair_is_an_error_but_for_a_filter() {
    let folder = Folder::new();
    folder.audit("log.jsonl", "\n", "").exits(2).gives("-=error").says("no pair");
    folder.audit("log.jsonl", "", "--exit-zero").exits(0).gives("");
}

#[test]
fn folders_pair_by_path_less_the_extension() {
    let folder = Folder::new();
    for name in ["in/a b/é.xml", "in/alone.xml", "in/twice.xml", "in/.hidden"] {
        folder.write(name, "<in>a</in>");
    }
    for name in ["a b/é.OUT", "stray.xml", "twice.xml", "twice.txt"] {
        folder.write(&format!("in/out/{name}"), "<out>a</out>");
    }
    let ran = folder.run("audit --rules rules.xsl --inputs in --outputs in/out --format json").exits(2);
    ran.gives("a b/é=accepted alone=error stray=error twice=error").says("has no output").says("has no input");
    folder.run("audit --rules rules.xsl --inputs in --outputs absent").exits(2).says("cannot read absent");
    folder.run("audit --rules rules.xsl in").exits(2).says("--inputs");
}

#[test]
fn coverage_counts_only_accepted_pairs() {
    let options = "<v:option><out>a</out></v:option>\n<v:option><out>b<x/></out></v:option>";
    let rules = format!(
        "<xsl:template match='/'><v:either>\n{options}</v:either></xsl:template>\n<xsl:template match='never'/>"
    );
    let folder = Folder::new();
    folder.write("rules.xsl", stylesheet(&rules));
    let ran = folder.audit("log.jsonl", record("a", "", "a") + &record("b", "", "b"), "--coverage").exits(1);
    let unused: Vec<_> = ran.err.lines().filter_map(|line| line.strip_prefix("unused: ")?.split(": ").next()).collect();
    assert_eq!(unused, ["rules.xsl:4", "rules.xsl:5"]);
}

#[test]
fn without_rules_the_project_or_else_the_record_names_them() {
    let folder = Folder::new();
    folder.write("logs/any.xsl", stylesheet("<xsl:template match='/'><v:any/></xsl:template>"));
    let own = json!({"id": "own", "rules": "any.xsl", "input": "<in>1</in>", "output": "<out>2</out>"});
    folder.write("logs/log.jsonl", format!("{own}\n{}", record("plain", "1", "1!")));
    let audit = || folder.run("audit logs/log.jsonl --format json");
    audit().exits(2).gives("own=accepted plain=error").says("--rules");
    folder.write("xvouch.toml", "[[check]]\nrules='rules.xsl'\ninput='a'\noutput='b'\nparams.tail='!'");
    audit().exits(1).gives("own=rejected plain=accepted").says("xvouch.toml");
}

#[test]
fn a_log_s_files_are_confined() {
    let (folder, elsewhere) = (Folder::new(), Folder::new());
    elsewhere.write("secret.xml", "<in>secret</in>");
    folder.write("logs/in.xml", "<in>a</in>").write("out.xml", "<out>a</out>");
    let outside = elsewhere.path("secret.xml");
    let mut paths =
        vec![outside.clone(), std::path::Path::new("../..").join(outside.strip_prefix(std::env::temp_dir()).unwrap())];
    #[cfg(unix)]
    {
        std::os::unix::fs::symlink(&outside, folder.path("logs/link.xml")).unwrap();
        paths.push("link.xml".into());
    }
    let line = |path| format!("{}\n", json!({"id": "x", "input_file": path, "output_file": "../out.xml"}));
    folder.audit("logs/log.jsonl", line("in.xml".into()), "").exits(0);
    for path in paths {
        let ran = folder.audit("logs/log.jsonl", line(path), "").exits(2).says("--allow-read");
        assert!(!ran.out.contains(">secret<"));
        folder
            .run(&format!("audit --rules rules.xsl logs/log.jsonl --allow-read '{}'", elsewhere.path("").display()))
            .exits(1);
    }
    let own = json!({"rules": elsewhere.path("rules.xsl"), "input": "<in/>", "output": "<out/>"});
    folder.write("log.jsonl", own.to_string()).run("audit log.jsonl").exits(2).says("--allow-read");
}

#[cfg(unix)]
#[test]
fn a_saved_failure_repeats_and_its_id_steers_nothing() {
    let folder = Folder::new();
    let input = "<?xml version='1.0' encoding='UTF-16'?><in>é</in>";
    let id = "../../x\ntouch marked";
    let hostile = json!({"id": id, "input": input, "output": "<out>é</out>", "params": {"tail": "'$(touch marked)"}});
    let filed = json!({"input_file": "in.xml", "output": "<out>b</out>"});
    folder.write("in.xml", "<in>a</in>");
    let log = format!("{}{hostile}\n{filed}", record("a", "1", "1"));
    let audited = folder.audit("log.jsonl", log, "--save-failures saved --ignore-pis").exits(1).lines();

    let mut saved: Vec<_> =
        std::fs::read_dir(folder.path("saved")).unwrap().map(|entry| entry.unwrap().file_name()).collect();
    saved.sort();
    assert_eq!(saved, ["000002", "000003"]);
    assert_eq!(std::fs::read(folder.path("saved/000003/input.xml")).unwrap(), b"<in>a</in>");
    let binaries = std::path::Path::new(env!("CARGO_BIN_EXE_xvouch")).parent().unwrap();
    for (number, audited) in saved.iter().zip(&audited[1..]) {
        let mut script = std::process::Command::new("sh");
        script.env("PATH", format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap()));
        script.current_dir(folder.path("saved")).arg(folder.path("saved").join(number).join("check.sh"));
        assert_eq!(Ran::of(script.arg("--format=json")).exits(1).lines()[0]["expected"], audited["expected"]);
    }
    assert!(!folder.path("saved/marked").exists());
}

#[test]
fn a_saved_failure_still_finds_the_files_beside_its_log() {
    let folder = Folder::new();
    let top = "<xsl:template match='/'><out><xsl:value-of select='document(in)'/></out></xsl:template>";
    folder.write("rules.xsl", crate::support::stylesheet(top)).write("logs/beside.xml", "<a>right</a>");
    folder.audit("logs/log.jsonl", record("a", "beside.xml", "wrong"), "--save-failures saved").exits(1);
    let script = std::fs::read_to_string(folder.path("saved/000001/check.sh")).unwrap();
    let words = script.lines().last().unwrap().strip_prefix("xvouch ").unwrap().strip_suffix(" \"$@\"").unwrap();
    crate::support::Ran::of(&mut crate::support::command_in(&folder.path("saved"), words)).exits(1).says("right");
}

/// Small pairs are read several at a time, so a fault in one must not shift or taint its neighbours.
#[test]
fn each_of_many_small_pairs_is_judged_by_itself() {
    let kinds = [
        ("<in>N</in>", "<out>N</out>", "accepted"),
        ("<in>N</in", "<out>N</out>", "error"),
        ("<in xmlns:p='u'>N</in>", "<out xmlns:q='v'>N</out>", "accepted"),
        ("<in><p:a>N</p:a></in>", "<out>N</out>", "error"),
        ("<in>N</in>", "<out>N</out><out/>", "rejected"),
        ("<in>N</in>", "<out>N0</out>", "rejected"),
        ("<in>N<!--PAD--></in>", "<out>N</out>", "accepted"),
    ];
    let (mut log, mut verdicts) = (String::new(), Vec::new());
    for (number, (input, output, verdict)) in (0..700).zip(kinds.into_iter().cycle()) {
        let filled = |text: &str| text.replace('N', &number.to_string()).replace("PAD", &" ".repeat(20 * number));
        log += &format!("{}\n", json!({"id": number.to_string(), "input": filled(input), "output": filled(output)}));
        verdicts.push(format!("{number}={verdict}"));
    }
    Folder::new().audit("log.jsonl", log, "").exits(1).gives(&verdicts.join(" "));
}
