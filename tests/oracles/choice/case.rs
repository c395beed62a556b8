//! A rule file with an input and options: its candidates, the product's verdicts, and the shrinking of a failure.

use std::collections::BTreeSet;

use xvouch::{Options, Verdict, Whitespace};

use super::comparison::Comparison;
use super::documents::{mutant, mutant_inside, random_forest, respaced};
use super::enumerate::{HEAVIEST_CANDIDATE, judge, sample};
use super::generate::{self, Traits};
use super::respell::Respelling;
use super::syntax::{Instruction, Item, Kind, LITERALS};
use crate::forest::{Forest, Node, string_value, text, to_xml, weight};
use crate::product::{Folder, describe, verdict_name};
use crate::random::Random;

#[derive(Clone)]
pub struct Case {
    pub rules: Instruction,
    pub traits: Traits,
    pub input: Vec<Item>,
    pub comparison: Comparison,
    fragment: bool,
    /// The seed by which the rules are spelt in XSLT 3.0, if they are.
    pub respelling: Option<u64>,
}

impl Item {
    pub fn to_node(&self) -> Node {
        Node::element("a", [("k", self.key.to_owned())].into(), text(self.text))
    }
}

impl Case {
    pub fn new(random: &mut Random, whitespace: Whitespace) -> Case {
        let fragment = random.percent(25);
        let (rules, traits) = generate::rules(random, fragment);
        let count = random.pick(&[0, 1, 2, 2, 2, 2, 3]);
        let input = (0..count).map(|_| Item { key: random.pick(&["1", "x"]), text: random.pick(LITERALS) }).collect();
        Case {
            rules,
            traits,
            input,
            comparison: Comparison { whitespace, ignore_comments: random.percent(20) },
            fragment,
            respelling: None,
        }
    }

    /// The rule file, and whether it builds open content as a sequence.
    fn text(&self) -> (String, bool) {
        let Some(seed) = self.respelling else { return (self.rules.to_string(), false) };
        let mut respelling = Respelling::new(seed).for_rules(&self.rules);
        (respelling.spell(&self.rules), respelling.builds_open_content)
    }

    pub fn shuffles(&self) -> bool {
        self.rules.contains(|kind| matches!(kind, Kind::AnyOrder))
    }

    pub fn members(&self, random: &mut Random, count: usize) -> BTreeSet<Forest> {
        let draw = |_| {
            let outputs = sample(self, &random_forest(random, 2), &mut random.fork());
            random.some(outputs, 1)
        };
        (0..count).flat_map(draw).collect()
    }

    /// Edits of members, outputs under the other mode of evaluation, and a random document.
    pub fn near_misses(&self, random: &mut Random, members: &BTreeSet<Forest>) -> BTreeSet<Forest> {
        let mut candidates = BTreeSet::new();
        for member in members {
            if let (false, [Node::Element(root)]) = (self.fragment, &member[..]) {
                let respaced = root.with_children(respaced(random, &root.children));
                candidates
                    .extend([mutant_inside(random, root), mutant_inside(random, root), respaced].map(|it| vec![it]));
            } else {
                candidates.extend([mutant(random, member), mutant(random, member), respaced(random, member)]);
            }
        }
        let by_name = matches!(self.rules.kind, Kind::Stylesheet { by_name: false });
        let rules = Kind::Stylesheet { by_name }.with(self.rules.body.clone());
        candidates.extend(Case { rules, ..self.clone() }.members(random, 2));
        let content = random_forest(random, 2);
        candidates.insert(if self.fragment { content } else { vec![Node::element("r", [].into(), content)] });
        // A fragment may end in a line end that the rules do not give, which the enumeration does not know.
        let ends_line =
            |nodes: &Forest| nodes.iter().rfind(|node| !matches!(node, Node::Comment(_))) == text("\n").first();
        candidates
            .retain(|candidate| weight(candidate) <= HEAVIEST_CANDIDATE && !(self.fragment && ends_line(candidate)));
        candidates
    }

    /// The product's verdict on each candidate, and the files, which end with the last of them.
    pub fn verdicts(&self, candidates: &[Forest]) -> (Vec<Verdict>, Folder) {
        let mut options = Options::default();
        options.whitespace = Some(self.comparison.whitespace);
        options.ignore_comments = self.comparison.ignore_comments;
        options.fragment = self.fragment;
        options.max_steps = Some(2_000_000);
        let mut folder = Folder::new();
        folder.write("rules.xsl", &self.text().0);
        let input = to_xml(&[Node::element("in", [].into(), self.input.iter().map(Item::to_node).collect())]);
        let rules = folder.compile(&["rules.xsl"], &options);
        let check = |candidate: &Forest| match &rules {
            Ok(rules) => folder.check(rules, ("in.xml", &input), ("out.xml", &to_xml(candidate)), &options),
            Err(error) => error.clone(),
        };
        (candidates.iter().map(check).collect(), folder)
    }

    /// Only XPath on an open value may leave a pair undecided, or such a value shared in a group or under loose whitespace.
    pub fn permits(&self, candidate: &Forest, verdict: &Verdict, is_member: bool) -> bool {
        let Traits { tests_open_variable, tests_open_text, shares_open_value, has_late_attribute, .. } = self.traits;
        let has_results = self.rules.any(&|it| matches!(it.kind, Kind::Result));
        // The output need not show a shared text, and then no guess may pass a test of it against a variable.
        let may_be_undecided = tests_open_variable
            || (tests_open_text && shares_open_value && self.traits.tests_variables)
            || self.text().1
            // Typed content may choose within a variable that is only tested.
            || (self.traits.tests_variables && self.text().0.contains("$built"))
            // A line end may hide a CR.
            || ((shares_open_value || has_results || self.traits.recurses_left_with_arguments) && string_value(candidate).contains('\n'))
            || (self.shuffles() && (shares_open_value || has_late_attribute))
            || (!self.comparison.is_exact() && (tests_open_text || shares_open_value));
        // A group is a search, and so is a left recursion whose arguments grow. The small budget may end either.
        let is_search = self.shuffles() || self.traits.recurses_left_with_arguments || self.repeats_built_content();
        let is_excused = |why: &xvouch::Diagnostic| may_be_undecided || (is_search && why.kind == xvouch::Kind::Budget);
        verdict.name() == verdict_name(is_member) || matches!(verdict, Verdict::Undecided(why) if is_excused(why))
    }

    /// Each round builds new nodes, so one that gives nothing is not seen to be like the last.
    fn repeats_built_content(&self) -> bool {
        self.text().0.contains("$built") && self.rules.any(&|it| matches!(it.kind, Kind::Repeat { max: None, .. }))
    }

    /// The oracle knows only rules with a main template, which gives one root unless the output is a fragment.
    fn is_whole(&self) -> bool {
        let is_declaration = |it: &Instruction| matches!(it.kind, Kind::Main | Kind::Template(_) | Kind::Variable(_));
        let has_root =
            |main: &Instruction| matches!(&main.body[..], [only] if matches!(only.kind, Kind::Element { .. }));
        let main = self.rules.body.iter().find(|it| matches!(it.kind, Kind::Main));
        self.rules.body.iter().all(is_declaration) && main.is_some_and(|main| self.fragment || has_root(main))
    }

    /// Describes a wrong verdict by the smallest rules that still get it.
    pub fn report(&self, candidate: &Forest, verdict: &Verdict, is_member: bool) -> String {
        let candidates = std::slice::from_ref(candidate);
        let is_as_wrong = |case: &Case| {
            let own = &case.verdicts(candidates).0[0];
            let is_same = own.name() == verdict.name() && (own.name() != "error" || describe(own) == describe(verdict));
            is_same && judge(case, candidate) == Some(is_member) && !case.permits(candidate, own, is_member)
        };
        let simpler = self.rules.simplifications().into_iter().map(|rules| Case { rules, ..self.clone() });
        if let Some(case) = simpler.filter(Case::is_whole).find(is_as_wrong) {
            return case.report(candidate, verdict, is_member);
        }
        let (verdicts, folder) = self.verdicts(candidates);
        format!("should be {}, is {}\n{folder}{}", verdict_name(is_member), describe(&verdicts[0]), self.command())
    }

    pub fn command(&self) -> String {
        let mode = format!("{:?}", self.comparison.whitespace).to_lowercase();
        let comments = if self.comparison.ignore_comments { " --ignore-comments" } else { "" };
        let fragment = if self.fragment { " --fragment" } else { "" };
        format!("xvouch check rules.xsl in.xml out.xml --whitespace {mode}{comments}{fragment}")
    }
}
