//! XSLT with choice: random rule files made of all the instructions, judged by enumerating their outputs.

mod case;
mod comparison;
mod documents;
mod enumerate;
mod generate;
mod piece;
mod print;
mod respell;
mod sieve;
mod syntax;
mod universe;

use xvouch::Whitespace;

use crate::campaign::for_each_seed;
use crate::forest::{Forest, to_xml};
use case::Case;

fn verdicts_agree(whitespace: Whitespace, cases: u64, is_respelt: bool) {
    let tally = for_each_seed(cases, |random, tally| {
        // Each mode gets rule files of its own.
        (0..whitespace as usize).for_each(|_| *random = random.fork());
        let mut case = Case::new(random, whitespace);
        // In XSLT 3.0 a late attribute is an error.
        case.respelling = (is_respelt && !case.traits.has_late_attribute).then(|| random.below(1 << 30) as u64);
        let members = case.members(random, 3);
        let candidates: Vec<Forest> = (&members | &case.near_misses(random, &members)).into_iter().collect();
        let (verdicts, folder) = case.verdicts(&candidates);
        for (candidate, verdict) in candidates.iter().zip(verdicts) {
            tally.count("candidates");
            let judgement = enumerate::judge(&case, candidate);
            let is_sampled = members.contains(candidate);
            let is_missed = is_sampled && judgement == Some(false);
            assert!(!is_missed, "the oracle misses its own output {}\n{folder}{}", to_xml(candidate), case.command());
            let Some(is_member) = judgement.or(is_sampled.then_some(true)) else { continue };
            assert!(case.permits(candidate, &verdict, is_member), "{}", case.report(candidate, &verdict, is_member));
            tally.count("pairs");
            tally.count(verdict.name());
        }
    });
    tally.assert_frequent("pairs", 75, "candidates");
    tally.assert_both_verdicts_are_frequent();
    tally.assert_rare("undecided", if is_respelt { 12 } else { 5 }, "pairs");
}

#[test]
fn exact_whitespace() {
    verdicts_agree(Whitespace::Exact, 60, false);
}

#[test]
fn indented_whitespace() {
    verdicts_agree(Whitespace::Indent, 30, false);
}

#[test]
fn ignored_whitespace() {
    verdicts_agree(Whitespace::Ignore, 30, false);
}

#[test]
fn collapsed_whitespace() {
    verdicts_agree(Whitespace::Collapse, 30, false);
}

#[test]
fn spelt_in_xslt_3() {
    verdicts_agree(Whitespace::Exact, 60, true);
}
