//! Learns from a program's log with a few faults in it, and holds the rules against fresh right and wrong pairs.

use serde_json::json;
use xvouch::{Document, Options, Rules};

use crate::random::Random;
use crate::support::Folder;

/// An element, or with no name a text.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Tree {
    name: String,
    attributes: Vec<(String, String)>,
    text: String,
    children: Vec<Tree>,
    /// Its children may come in any order.
    is_unordered: bool,
}

pub fn element(name: &str, children: impl IntoIterator<Item = Tree>) -> Tree {
    Tree { name: name.to_owned(), children: children.into_iter().collect(), ..Tree::default() }
}

pub fn text(text: impl ToString) -> Tree {
    Tree { text: text.to_string(), ..Tree::default() }
}

pub fn leaf(name: &str, value: impl ToString) -> Tree {
    element(name, [text(value)])
}

impl Tree {
    pub fn with(mut self, name: &str, value: impl ToString) -> Tree {
        self.attributes.push((name.to_owned(), value.to_string()));
        self
    }

    pub fn and(mut self, children: impl IntoIterator<Item = Tree>) -> Tree {
        self.children.extend(children);
        self
    }

    pub fn shuffled(mut self, random: &mut Random) -> Tree {
        self.children = random.some(std::mem::take(&mut self.children), usize::MAX);
        Tree { is_unordered: true, ..self }
    }

    pub fn xml(&self) -> String {
        let escaped = |text: &str| text.replace('&', "&amp;").replace('<', "&lt;").replace('"', "&quot;");
        let attributes = self.attributes.iter().map(|(name, value)| format!(" {name}=\"{}\"", escaped(value)));
        match self.name.as_str() {
            "" => escaped(&self.text),
            name => format!(
                "<{name}{}>{}</{name}>",
                String::from_iter(attributes),
                String::from_iter(self.children.iter().map(Tree::xml))
            ),
        }
    }

    /// Makes one mistake somewhere within, if the place that it picks suits the kind that it picks.
    fn spoil(&mut self, random: &mut Random) -> Option<()> {
        let (child, attribute) = (random.below(self.children.len().max(1)), random.below(self.attributes.len().max(1)));
        let is_element = |tree: &Tree| !tree.name.is_empty();
        let own = self.attributes.get_mut(attribute).filter(|(name, _)| !name.starts_with("xmlns"));
        match random.below(15) {
            14 if !self.name.is_empty() && random.percent(20) => self.children.push(element("stray", [])),
            0 => own?.1.push('?'),
            1 => drop(own.is_some().then(|| self.attributes.remove(attribute))?),
            2 | 3 => self.children.get_mut(child).filter(|tree| !is_element(tree))?.text.insert(0, '?'),
            4 => drop(
                self.children
                    .get(child)
                    .filter(|tree| is_element(tree))
                    .is_some()
                    .then(|| self.children.remove(child))?,
            ),
            5 => self.children.insert(child, self.children.get(child).filter(|tree| is_element(tree))?.clone()),
            6 => {
                let [a, b] = self.children.get_mut(child..child + 2).filter(|_| !self.is_unordered)? else {
                    return None;
                };
                (a.xml() != b.xml() && is_element(a) && is_element(b)).then(|| std::mem::swap(a, b))?;
            }
            _ => self.children.get_mut(child)?.spoil(random)?,
        }
        Some(())
    }

    fn spoilt(mut self, random: &mut Random) -> Tree {
        while self.spoil(random).is_none() {}
        self
    }
}

pub fn word(random: &mut Random) -> String {
    let starts = ["Ash", "Bay", "Cove", "Dale", "Elm", "Fern", "Glen", "Holt", "Isle", "Kiln", "Loch", "Mere"];
    [random.pick(&starts), random.pick(&["", "ton", "by", "wick", "ford"]), random.pick(&["", "er", "s", "ia"])]
        .concat()
}

pub fn uuid(random: &mut Random) -> String {
    let mut digits = |count: usize| String::from_iter((0..count).map(|_| format!("{:x}", random.below(16))));
    [8, 4, 4, 4, 12].map(&mut digits).join("-")
}

pub fn cents(amount: usize) -> String {
    format!("{}.{:02}", amount / 100, amount % 100)
}

pub fn line(id: usize, input: &Tree, output: &Tree) -> String {
    format!("{}\n", json!({"id": id.to_string(), "input": input.xml(), "output": output.xml()}))
}

const PAIRS: usize = 100;
const FAULTY: [usize; 2] = [17, 60];
const FRESH_PAIRS: usize = 25;

/// Gives the rules, which have no gap, and are right about every pair.
#[track_caller]
pub fn trial(seed: u64, mut program: impl FnMut(&mut Random) -> (Tree, Tree)) -> String {
    let (random, folder) = (&mut Random::new(seed), Folder::new());
    let log = String::from_iter((0..PAIRS).map(|id| {
        let (input, output) = program(random);
        line(id, &input, &if FAULTY.contains(&id) { output.spoilt(random) } else { output })
    }));
    let ran = folder.write("log.jsonl", log).run("learn log.jsonl --format json --jobs 1");
    let about = format!(
        "seed {seed}\n{}{}",
        ran.out,
        ran.err
            .replace("{\"id\"", "\n{\"id\"")
            .lines()
            .filter(|line| !line.contains("\"accepted\"") && !line.is_empty())
            .collect::<Vec<_>>()
            .join("\n")
    );
    let entries = ran.err.lines().filter_map(|line| serde_json::from_str::<serde_json::Value>(line).ok());
    let reported =
        Vec::from_iter(entries.filter(|entry| entry["verdict"] != "accepted").map(|entry| entry["id"].clone()));
    assert_eq!(reported, FAULTY.map(|id| id.to_string()), "{about}");
    assert!(!ran.err.contains("not checked"), "{about}");

    let rules = Rules::compile(folder.write("learnt.xsl", &ran.out).path("learnt.xsl")).unwrap();
    for _ in 0..FRESH_PAIRS {
        let (input, right) = program(random);
        for (output, expected) in [(right.clone(), "accepted"), (right.spoilt(random), "rejected")] {
            let (input, output) = (input.xml(), output.xml());
            let verdict = rules
                .check(&Document::text("in", &input), &Document::text("out", &output), &Options::default())
                .verdict;
            assert_eq!(verdict.name(), expected, "{input}\n{output}\n{verdict:?}\n{about}");
        }
    }
    ran.out
}
