//! Choice among the sequences of XSLT 3.0: in typed variables, functions, groups, iterations and tunnels. The rules
//! have finitely many outputs, so every verdict must be exact, and `run --all` must list just those.

mod meaning;
mod program;

use std::collections::BTreeSet;

use xvouch::{Kind, Options, Verdict};

use crate::campaign::for_each_seed;
use crate::product::{Folder, describe, verdict_name};
use crate::random::Random;
use program::Program;

/// The output with one character of its text added, changed or dropped.
fn edited(random: &mut Random, output: &str) -> String {
    let is_in_text =
        |&at: &usize| output[..at].ends_with(|c| !"<r/e".contains(c)) && !output[at..].starts_with(['/', 'e', 'r']);
    let places: Vec<usize> = (3..=output.len().saturating_sub(4)).filter(is_in_text).collect();
    let Some(at) = random.some(places, 1).pop() else { return "<r>1</r>".into() };
    let dropped = usize::from(!output[at..].starts_with('<') && random.percent(60));
    format!("{}{}{}", &output[..at], random.pick(&["", "", " ", "1", "x"]), &output[at + dropped..])
}

#[test]
fn verdicts_are_exact_and_all_outputs_are_listed() {
    let tally = for_each_seed(120, |random, tally| {
        let program = Program::new(random);
        let Some(outputs) = meaning::outputs(&program) else { return };
        let (mut folder, mut options) = (Folder::new(), Options::default());
        options.max_steps = Some(1_000_000);
        folder.write("rules.xsl", &program.to_string());
        folder.write("in.xml", "<in/>");
        let rules =
            folder.compile(&["rules.xsl"], &options).unwrap_or_else(|why| panic!("{}\n{folder}", describe(&why)));
        let mut candidates: BTreeSet<String> = random.some(outputs.iter().cloned(), 4).into_iter().collect();
        for member in candidates.clone() {
            candidates.extend([edited(random, &member), edited(random, &member)]);
        }
        // Where a variable is chosen anew at each use, there are outputs that are nearly right.
        candidates.extend(random.some(meaning::outputs_by_name(&program).unwrap_or_default(), 4));
        for candidate in candidates {
            let verdict = folder.check(&rules, ("in.xml", "<in/>"), ("out.xml", &candidate), &options);
            let expected = verdict_name(outputs.contains(&candidate));
            // Choices that the output does not show are all tried, and a few programs have too many for this budget.
            let is_too_long = matches!(&verdict, Verdict::Undecided(why) if why.kind == Kind::Budget);
            assert!(
                verdict.name() == expected || is_too_long,
                "should be {expected}, is {}\n{folder}",
                describe(&verdict)
            );
            tally.count("pairs");
            tally.count(verdict.name());
        }
        if random.percent(40) && program.choices <= 4 {
            let reply = folder.xvouch(&["run", "--all", "--max-steps", "200000", "rules.xsl", "in.xml"]);
            tally.count("listings");
            // A choice in a function is made anew at each call, so few outputs can take millions of runs.
            if reply.stderr.starts_with("undecided[budget]") {
                return tally.count("listings cut short");
            }
            let listed = reply.stdout.lines().map(|line| line.replace("<r/>", "<r></r>").replace("<e/>", "<e></e>"));
            assert_eq!(listed.collect::<BTreeSet<_>>(), outputs, "{folder}");
        }
    });
    tally.assert_rare("undecided", 3, "pairs");
    tally.assert_rare("listings cut short", 15, "listings");
    tally.assert_both_verdicts_are_frequent();
}
