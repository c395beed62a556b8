//! The paper's notation: random transducers of each class, judged by the paper's own definitions.

mod enumerate;
mod generate;
mod table;
mod term;
mod transducer;
mod trial;

use crate::campaign::{Tally, for_each_seed};
use crate::random::Random;
use generate::Class;
use trial::Trial;

const INPUTS_PER_CASE: usize = 3;

fn verdicts_agree(cases: u64, classes: impl Fn(&mut Random) -> Vec<Class>) -> Tally {
    let tally = for_each_seed(cases, |random, tally| {
        let classes = classes(random);
        let mut trial = Trial::new(random, &classes);
        (0..INPUTS_PER_CASE).for_each(|_| trial.compare_verdicts(random, tally));
    });
    tally.assert_both_verdicts_are_frequent();
    tally.assert_rare("undecided", 5, "pairs");
    tally
}

fn any_class(random: &mut Random) -> Class {
    let by_name = random.percent(50);
    Class { by_name, lookahead: random.percent(25), multi_return: !by_name && random.percent(25), ..Class::default() }
}

#[test]
fn call_by_value() {
    verdicts_agree(20, |_| vec![Class::default()]).assert_frequent("judged by both oracles", 40, "pairs");
}

#[test]
fn call_by_name() {
    verdicts_agree(20, |_| vec![Class { by_name: true, ..Class::default() }]);
}

#[test]
fn finite_copying() {
    verdicts_agree(15, |_| vec![Class { by_name: true, finite_copying: true, ..Class::default() }]);
}

#[test]
fn lookahead() {
    verdicts_agree(20, |random| vec![Class { lookahead: true, ..any_class(random) }]);
}

#[test]
fn multi_return() {
    let tally = verdicts_agree(15, |_| vec![Class { multi_return: true, ..Class::default() }]);
    tally.assert_frequent("judged by both oracles", 30, "pairs");
}

#[test]
fn deterministic_chains() {
    verdicts_agree(40, |random| {
        (0..random.between(1, 3)).map(|_| Class { deterministic: true, ..any_class(random) }).collect()
    });
}

#[test]
fn chains_with_choice() {
    verdicts_agree(15, |random| {
        let stages = random.between(2, 3);
        (0..stages).map(|_| Class { deterministic: random.percent(30), ..any_class(random) }).collect()
    });
}

#[test]
fn xml_trees() {
    verdicts_agree(40, |random| vec![Class { xml: true, deterministic: random.percent(20), ..any_class(random) }]);
}

#[test]
fn run_prints_the_enumerated_set() {
    let tally = for_each_seed(30, |random, tally| {
        let classes: Vec<Class> = (0..random.pick(&[1, 1, 2])).map(|_| any_class(random)).collect();
        Trial::new(random, &classes).compare_runs(random, tally);
    });
    tally.assert_frequent("several outputs", 20, "cases");
}
