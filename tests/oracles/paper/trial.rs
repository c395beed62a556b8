//! Puts a chain of transducers and an input before the product and the oracles.

use std::collections::BTreeSet;

use xvouch::{Options, Rules, Verdict};

use super::enumerate::{self, Outputs};
use super::generate::{self, Class};
use super::table;
use super::term::{RANKED, Term};
use super::transducer::Transducer;
use crate::campaign::Tally;
use crate::forest::to_xml;
use crate::product::{Folder, describe, verdict_name};
use crate::random::Random;

const MOST_TABLE_ROWS: usize = 600;
const MOST_STEPS: u64 = 1_000_000;

pub struct Trial {
    class: Class,
    is_deterministic: bool,
    chain: Vec<Transducer>,
    stages: Vec<String>,
    folder: Folder,
    options: Options,
    rules: Rules,
}

impl Trial {
    pub fn new(random: &mut Random, classes: &[Class]) -> Trial {
        let chain: Vec<Transducer> = classes.iter().map(|&class| generate::transducer(random, class)).collect();
        let stages: Vec<String> = (0..chain.len()).map(|index| format!("m{index}.mtt")).collect();
        let mut folder = Folder::new();
        stages.iter().zip(&chain).for_each(|(name, transducer)| folder.write(name, &transducer.to_string()));
        let mut options = Options::default();
        options.fragment = classes[0].xml;
        options.max_steps = Some(MOST_STEPS);
        let rules = folder.compile(&stages, &options).unwrap_or_else(|why| panic!("{}\n{folder}", describe(&why)));
        let is_deterministic = classes.iter().all(|class| class.deterministic);
        Trial { class: classes[0], is_deterministic, chain, stages, folder, options, rules }
    }

    fn input(&self, random: &mut Random) -> Term {
        let depth = random.between(1, 5);
        if self.class.xml { Term::random_document(random) } else { Term::random(random, RANKED, depth) }
    }

    fn spell(&self, tree: &Term) -> Option<String> {
        if self.class.xml { tree.decode().map(|forest| to_xml(&forest)) } else { Some(tree.to_string()) }
    }

    fn file_names(&self) -> (&'static str, &'static str) {
        if self.class.xml { ("in.xml", "out.xml") } else { ("in.term", "out.term") }
    }

    /// Members, near misses, what the other mode of evaluation gives, and a random tree.
    fn candidates(&mut self, random: &mut Random, input: &Term, outputs: &Outputs) -> BTreeSet<Term> {
        let alphabet = self.class.alphabet();
        let mut candidates = random.some(outputs.trees.iter().cloned(), 3);
        for member in candidates.clone() {
            candidates.extend([member.mutant(random, alphabet), random.pick(&member.subtrees())]);
        }
        if self.chain.iter().flat_map(|transducer| &transducer.rules).all(|rule| rule.lets.is_empty()) {
            self.flip_modes();
            candidates.extend(
                random.some(enumerate::outputs(&self.chain, input).trees.difference(&outputs.trees).cloned(), 2),
            );
            self.flip_modes();
        }
        candidates.push(Term::random(random, alphabet, 2));
        candidates.into_iter().collect()
    }

    fn flip_modes(&mut self) {
        self.chain.iter_mut().for_each(|transducer| transducer.by_name ^= true);
    }

    /// The table knows single IO transducers. It takes trees as they are, whereas XML joins adjacent text.
    fn ask_table(&self, input: &Term, candidate: &Term) -> Option<bool> {
        match self.chain.as_slice() {
            [only] if !only.by_name && !only.xml => table::is_member(only, input, candidate, MOST_TABLE_ROWS),
            _ => None,
        }
    }

    /// Gives the verdict's name. `is_hard` lets the budget run out.
    fn assert_verdict(&mut self, input: &Term, output: &str, is_member: bool, is_hard: bool) -> &'static str {
        let (input_name, output_name) = self.file_names();
        let input = self.spell(input).unwrap();
        let verdict = self.folder.check(&self.rules, (input_name, &input), (output_name, output), &self.options);
        let expected = verdict_name(is_member);
        let is_right = verdict.name() == expected || (is_hard && matches!(verdict, Verdict::Undecided(_)));
        assert!(is_right, "should be {expected}, is {}\n{}", describe(&verdict), self.folder);
        verdict.name()
    }

    pub fn compare_verdicts(&mut self, random: &mut Random, tally: &mut Tally) {
        let input = self.input(random);
        let outputs = enumerate::outputs(&self.chain, &input);
        let members: BTreeSet<Option<String>> = outputs.trees.iter().map(|tree| self.spell(tree)).collect();
        let is_complete = outputs.is_complete && !members.contains(&None);
        // Chains with choice are NP-complete. Only where the oracle, too, gave up listing may the product give up.
        let is_hard = self.chain.len() > 1 && !self.is_deterministic && !outputs.is_complete;
        for candidate in self.candidates(random, &input, &outputs) {
            let Some(output) = self.spell(&candidate) else { continue };
            let is_listed = members.contains(&Some(output.clone()));
            let by_enumeration = (is_listed || is_complete).then_some(is_listed);
            let by_table = self.ask_table(&input, &candidate);
            if let (Some(first), Some(second)) = (by_enumeration, by_table) {
                assert_eq!(first, second, "the oracles differ on {input} and {output}\n{}", self.folder);
                tally.count("judged by both oracles");
            }
            if let Some(is_member) = by_enumeration.or(by_table) {
                tally.count("pairs");
                tally.count(self.assert_verdict(&input, &output, is_member, is_hard));
            }
        }
    }

    pub fn compare_runs(&mut self, random: &mut Random, tally: &mut Tally) {
        let input = self.input(random);
        let outputs = enumerate::outputs(&self.chain, &input);
        if !outputs.is_complete {
            return;
        }
        self.folder.write("in.term", &input.to_string());
        let mut arguments = vec!["run", &self.stages[0], "in.term"];
        arguments.extend(self.stages[1..].iter().flat_map(|stage| ["--then", stage]));
        let one = self.folder.xvouch(&arguments);
        arguments.push("--all");
        let all = self.folder.xvouch(&arguments);

        let exit = Some(i32::from(outputs.trees.is_empty()));
        assert_eq!((one.exit, all.exit), (exit, exit), "{}{}\n{}", one.stderr, all.stderr, self.folder);
        let expected = sorted_without_spaces(outputs.trees.iter().map(Term::to_string));
        assert_eq!(sorted_without_spaces(all.stdout.lines().map(String::from)), expected, "\n{}", self.folder);
        if !expected.is_empty() {
            let printed = one.stdout.trim().replace(' ', "");
            assert!(expected.contains(&printed), "run prints {printed}\n{}", self.folder);
            self.assert_verdict(&input, &one.stdout, true, false);
        }
        if expected.len() > 1 {
            tally.count("several outputs");
        }
    }
}

fn sorted_without_spaces(terms: impl Iterator<Item = String>) -> Vec<String> {
    let mut terms: Vec<String> = terms.map(|term| term.replace(' ', "")).collect();
    terms.sort();
    terms
}
