//! Checking record by record must find what checking in memory finds: the same verdict, at the same place.

use serde_json::Value;

use crate::campaign::for_each_seed;
use crate::product::Folder;
use crate::random::Random;

const STRATEGIES: [&[&str]; 3] = [&["--no-stream"], &["--batch-nodes", "1"], &["--batch-nodes", "3"]];

/// Rules, and plain XSLT that gives something they allow. The second is empty where the first has no choice.
type Part = (&'static str, &'static str);

const FIELDS: &[Part] = &[
    (r#"<id><xsl:value-of select="@id"/></id>"#, ""),
    (r#"<sum><xsl:value-of select="sum(n) * 2"/></sum>"#, ""),
    (r#"<xsl:copy-of select="n"/>"#, ""),
    (r#"<xsl:if test="@kind = 1"><one/></xsl:if>"#, ""),
    (r#"<xsl:for-each select="n"><m at="{position()}" of="{last()}"/></xsl:for-each>"#, ""),
    (r#"<at><xsl:value-of select="position()"/></at>"#, ""),
    (r#"<batch><xsl:value-of select="../@batch"/></batch>"#, ""),
    (r#"<v:optional><flag/></v:optional>"#, r#"<xsl:if test="@kind = 2"><flag/></xsl:if>"#),
    (r#"<stamp><v:text type="integer"/></stamp>"#, r#"<stamp><xsl:value-of select="@id * 7"/></stamp>"#),
    (r#"<v:any-order><p/><xsl:copy-of select="n"/></v:any-order>"#, r#"<xsl:copy-of select="n"/><p/>"#),
    (r#"<v:repeat max="3"><v:any name="n"/></v:repeat>"#, r#"<xsl:copy-of select="n"/>"#),
    (r#"<run><xsl:value-of select="$run"/></run>"#, ""),
    (r#"<ref to="{generate-id()}"/>"#, r#"<ref to="n{count(preceding-sibling::*)}"/>"#),
];

/// These look beyond their own record.
const FAR_FIELDS: &[Part] = &[
    (r#"<of><xsl:value-of select="last()"/></of>"#, ""),
    (r#"<xsl:if test="position() != last()"><more/></xsl:if>"#, ""),
    (r#"<before><xsl:value-of select="preceding-sibling::rec[1]/@id"/></before>"#, ""),
    (r#"<after><xsl:value-of select="following-sibling::*[1]/@id"/></after>"#, ""),
    (r#"<seen><xsl:value-of select="count(preceding::n)"/></seen>"#, ""),
    (r#"<all><xsl:value-of select="count(../rec)"/></all>"#, ""),
    (r#"<title><xsl:value-of select="/in/head"/></title>"#, ""),
    (r#"<end><xsl:value-of select="../foot"/></end>"#, ""),
    (r#"<peers><xsl:value-of select="count(key('kind', @kind))"/></peers>"#, ""),
    (r#"<no><xsl:number/></no>"#, ""),
    (r#"<length><xsl:value-of select="string-length(..)"/></length>"#, ""),
];

/// Before and after the records.
const FRAMES: &[Part] = &[
    (r#"<top batch="{@batch}"/>"#, ""),
    (r#"<xsl:copy-of select="head"/>"#, ""),
    (r#"<xsl:copy-of select="foot"/>"#, ""),
    (r#"<count><xsl:value-of select="count(rec)"/></count>"#, ""),
    (r#"<total><xsl:value-of select="sum(rec/n)"/></total>"#, ""),
    (r#"<run><xsl:value-of select="$run"/></run>"#, ""),
    (r#"<v:optional><note/></v:optional>"#, r#"<xsl:if test="@batch > 4"><note/></xsl:if>"#),
    (r#"<v:optional><row><v:any-content/></row></v:optional>"#, r#"<xsl:if test="@batch > 4"><row/></xsl:if>"#),
];

/// What a record gives, with `FIELDS` for its fields.
const RECORDS: &[Part] = &[
    ("<row>FIELDS</row>", ""),
    ("<row>FIELDS</row>", ""),
    ("<row>FIELDS</row>", ""),
    ("FIELDS", ""),
    (r#"<row>FIELDS</row><xsl:value-of select="@id"/>"#, ""),
    (r#"<xsl:value-of select="@id"/>"#, ""),
    (r#"<xsl:if test="@kind != 0"><row>FIELDS</row></xsl:if>"#, ""),
    ("<v:optional><row>FIELDS</row></v:optional>", r#"<xsl:if test="@kind != 0"><row>FIELDS</row></xsl:if>"#),
    (
        "<row>FIELDS</row><v:repeat><gap/></v:repeat>",
        r#"<row>FIELDS</row><xsl:for-each select="n"><gap/></xsl:for-each>"#,
    ),
];

/// How the records are visited, with `RECORD` for what each gives.
const LOOPS: &[Part] = &[
    (r#"<xsl:for-each select="rec">RECORD</xsl:for-each>"#, ""),
    (r#"<xsl:for-each select="rec[@kind != 1]">RECORD</xsl:for-each>"#, ""),
    (r#"<xsl:for-each select="rec[position() > 1]">RECORD</xsl:for-each>"#, ""),
    (r#"<xsl:for-each select="rec"><xsl:sort select="@kind"/>RECORD</xsl:for-each>"#, ""),
    (r#"<xsl:apply-templates select="rec"/>"#, ""),
    (r#"<xsl:apply-templates select="*"/>"#, ""),
    (r#"<xsl:apply-templates/>"#, ""),
    (r#"<rows><xsl:apply-templates select="//rec"/></rows>"#, ""),
    (r#"<v:any-order><xsl:apply-templates select="rec"/></v:any-order>"#, r#"<xsl:apply-templates select="rec"/>"#),
];

/// The rules, and a stylesheet without choice that obeys them.
fn stylesheets(random: &mut Random) -> [String; 2] {
    let mut fields = random.some(FIELDS.to_vec(), 3);
    fields.truncate(random.between(1, 3));
    fields.extend(random.percent(35).then(|| random.pick(FAR_FIELDS)));
    let [header, trailer] = [(); 2].map(|()| if random.percent(45) { random.pick(FRAMES) } else { ("", "") });
    let (record, visit) = (random.pick(RECORDS), random.pick(LOOPS));
    let run = if random.percent(50) { (r#"<v:text type="integer"/>"#, "42") } else { ("42", "") };
    [true, false].map(|has_choice| {
        let text = |(loose, plain): Part| if has_choice || plain.is_empty() { loose } else { plain };
        let record = text(record).replace("FIELDS", &fields.iter().copied().map(text).collect::<String>());
        let body = [header, visit, trailer].map(text).join("\n").replace("RECORD", &record);
        let used = |name: &str, definition: String| if body.contains(name) || record.contains(name) { definition } else { String::new() };
        let key = used("key(", r#"<xsl:key name="kind" match="rec" use="@kind"/>"#.to_owned());
        let run = used("$run", format!(r#"<xsl:variable name="run">{}</xsl:variable>"#, text(run)));
        format!(
            r#"<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform" xmlns:v="urn:xvouch:rules">
{key}{run}
<xsl:template match="/in"><out>{body}</out></xsl:template>
<xsl:template match="rec">{record}</xsl:template>
</xsl:stylesheet>"#
        )
    })
}

fn input(random: &mut Random) -> String {
    let mut children = Vec::new();
    children.extend(random.percent(50).then(|| "<head>7</head>".to_owned()));
    for _ in 0..random.between(0, 7) {
        let numbers: String = (0..random.below(4)).map(|_| format!("<n>{}</n>", random.below(3))).collect();
        children.push(format!(r#"<rec id="{}" kind="{}">{numbers}</rec>"#, random.below(4), random.below(3)));
        children.extend(random.percent(8).then(|| random.pick(&["<other>5</other>", "<!--c-->", "9"]).to_owned()));
    }
    children.extend(random.percent(50).then(|| "<foot>8</foot>".to_owned()));
    format!(r#"<in batch="{}">{}</in>"#, random.below(10), children.join(random.pick(&["", "\n"])))
}

/// Puts rows on lines of their own. Where whitespace is exact, the line ends go inside the tags.
fn spread(output: &str, is_exact: bool) -> String {
    if is_exact { output.replace("<row>", "<row\n>") } else { output.replace("><row>", ">\n<row>") }
}

fn mutant(random: &mut Random, output: &str) -> String {
    let ends = output.match_indices("</row>").map(|(start, tag)| start + tag.len());
    let rows: Vec<_> = ends.filter_map(|end| Some(output[..end].rfind("<row")?..end)).collect();
    let digits: Vec<usize> = output.match_indices(|c: char| c.is_ascii_digit()).map(|(at, _)| at).collect();
    let mut edited = output.to_owned();
    match random.below(8) {
        0 if !rows.is_empty() => edited.replace_range(random.pick(&rows), ""),
        1 | 2 if !rows.is_empty() => edited.insert_str(random.pick(&rows).end, &output[random.pick(&rows)]),
        3 => edited.truncate(random.below(output.len())),
        4..=6 if !digits.is_empty() => {
            let at = random.pick(&digits);
            edited.replace_range(at..=at, if &output[at..=at] == "1" { "2" } else { "1" });
        }
        _ => edited = output.replace("</out>", random.pick(&["<row/></out>", "1</out>", "</out><out/>"])),
    }
    edited
}

/// The verdict, and the path and line in the output.
fn finding(folder: &Folder, flags: &[&str]) -> [Value; 3] {
    let reply = folder.xvouch(&[&["check", "rules.xsl", "in.xml", "out.xml", "--format", "json"], flags].concat());
    let report: Value = serde_json::from_str(&reply.stdout).unwrap_or_else(|_| panic!("{}\n{folder}", reply.stderr));
    [&report["verdict"], &report["output"]["path"], &report["output"]["line"]].map(Value::clone)
}

#[test]
fn every_strategy_finds_the_same() {
    let tally = for_each_seed(25, |random, tally| {
        let [rules, producer] = stylesheets(random);
        let mut folder = Folder::new();
        folder.write("rules.xsl", &rules);
        folder.write("producer.xsl", &producer);
        folder.write("in.xml", &input(random));
        let produced = folder.xvouch(&["run", "producer.xsl", "in.xml"]);
        assert_eq!(produced.exit, Some(0), "{}\n{folder}", produced.stderr);
        let root = produced.stdout.find("<out").unwrap();
        let mode = random.pick(&["exact", "exact", "indent", "ignore", "collapse"]);
        let valid = spread(produced.stdout[root..].trim_end(), mode == "exact");

        let twice_edited = [(); 2].iter().fold(valid.clone(), |output, ()| mutant(random, &(output + " ")));
        for output in [valid.clone(), mutant(random, &valid), mutant(random, &valid), twice_edited] {
            folder.write("out.xml", &output);
            let findings = STRATEGIES.map(|strategy| finding(&folder, &[strategy, &["--whitespace", mode]].concat()));
            let context = format!("{STRATEGIES:?} under --whitespace {mode} find {findings:?}\n{folder}");
            assert!(findings.iter().all(|finding| *finding == findings[0]), "{context}");
            let verdict = ["accepted", "rejected", "undecided"].into_iter().find(|name| findings[0][0] == *name);
            assert!(verdict.is_some() && (output != valid || verdict != Some("rejected")), "{context}");
            tally.count("pairs");
            tally.count(verdict.unwrap());
        }
    });
    tally.assert_both_verdicts_are_frequent();
    tally.assert_rare("undecided", 3, "pairs");
}
