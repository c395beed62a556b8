//! Random mappings from random kinds of record. `XVOUCH_SEED` and `XVOUCH_CASES` draw others, and more.

use crate::random::Random;
use crate::trial::{Tree, cents, element, leaf, text, trial, uuid, word};

const CODES: [&str; 3] = ["A", "B", "C"];
const MEANINGS: [&str; 3] = ["open", "held", "shut"];

/// Every record has these fields. Its level gives their names, and the mapping says which are attributes.
struct Record {
    name: String,
    remark: Option<String>,
    quantity: usize,
    price: usize,
    code: usize,
    date: [usize; 3],
    children: Vec<Record>,
}

impl Record {
    fn draw(random: &mut Random, levels_below: usize) -> Record {
        let children = if levels_below == 0 { 0 } else { random.between(0, 4) };
        Record {
            name: word(random),
            remark: random.percent(50).then(|| word(random)),
            quantity: random.between(1, 9),
            price: random.between(100, 90_000),
            code: random.below(CODES.len()),
            date: [random.between(1990, 2030), random.between(1, 12), random.between(1, 28)],
            children: (0..children).map(|_| Record::draw(random, levels_below - 1)).collect(),
        }
    }

    /// Each bit of `style` makes one field an attribute, or wraps one list.
    fn tree(&self, level: usize, style: usize) -> Tree {
        let [year, month, day] = self.date;
        let fields = [
            ("name", Some(self.name.clone())),
            ("remark", self.remark.clone()),
            ("quantity", Some(self.quantity.to_string())),
            ("price", Some(cents(self.price))),
            ("code", Some(CODES[self.code].to_owned())),
            ("date", Some(format!("{year}-{month:02}-{day:02}"))),
        ];
        let has = |bit: usize| style >> (7 * level + bit) & 1 == 1;
        let mut tree = element(["order", "parcel", "item"][level], []);
        for (bit, (name, value)) in
            fields.into_iter().enumerate().filter_map(|(bit, (name, value))| Some((bit, (name, value?))))
        {
            tree = if has(bit) { tree.with(name, value) } else { tree.and([leaf(name, value)]) };
        }
        let children = self.children.iter().map(|child| child.tree(level + 1, style));
        if has(6) && level < 2 { tree.and([element("list", children)]) } else { tree.and(children) }
    }
}

#[derive(Clone, Copy)]
enum Test {
    HasRemark,
    Code(usize),
    NotCode(usize),
    Many,
}

impl Test {
    fn draw(random: &mut Random) -> Test {
        let code = random.below(CODES.len());
        random.pick(&[Test::HasRemark, Test::Code(code), Test::NotCode(code), Test::Many])
    }

    fn holds(self, record: &Record) -> bool {
        match self {
            Test::HasRemark => record.remark.is_some(),
            Test::Code(code) => record.code == code,
            Test::NotCode(code) => record.code != code,
            Test::Many => record.quantity >= 5,
        }
    }
}

/// Where a mapping is in its input.
#[derive(Clone, Copy)]
struct Visit<'a> {
    record: &'a Record,
    root: &'a Record,
    position: usize,
    run_id: &'a str,
}

type Value = fn(Visit<'_>, &mut Random) -> String;

const VALUES: [Value; 15] = [
    |_, _| "fixed".into(),
    |at, _| at.record.name.clone(),
    |at, _| at.root.name.clone(),
    |at, _| format!("No. {}/{}", at.record.quantity, at.record.name),
    |at, _| at.record.name.to_uppercase(),
    |at, _| at.record.name[..3].to_owned(),
    |at, _| format!("{:02}.{:02}.{}", at.record.date[2], at.record.date[1], at.record.date[0]),
    |at, _| MEANINGS[at.record.code].into(),
    |at, _| at.record.remark.clone().unwrap_or_else(|| "none".into()),
    |at, _| cents(at.record.quantity * at.record.price),
    |at, _| at.record.price.to_string(),
    |at, _| cents(at.record.price).replace('.', ","),
    |at, _| format!("{:04}", at.record.quantity),
    |_, random| uuid(random),
    |at, _| format!("urn:run:{}", at.run_id),
];
const OF_LISTS: [Value; 3] = [
    |at, _| at.record.children.len().to_string(),
    |at, _| cents(at.record.children.iter().map(|child| child.price).sum()),
    |at, _| cents(at.record.children.iter().map(|child| child.quantity * child.price).sum()),
];
const POSITION: Value = |at, _| at.position.to_string();

#[derive(Clone, Copy, PartialEq)]
enum Order {
    Input,
    ByPrice,
    Any,
}

enum Rule {
    Leaf(String, Value),
    Element(Element),
    When(Test, Box<Rule>),
    Loop { wrapper: Option<String>, is_flattened: bool, filter: Option<Test>, order: Order, body: Element },
}

struct Element {
    name: String,
    attribute: Option<Value>,
    content: Vec<Rule>,
}

/// Draws a mapping.
struct Author<'r> {
    random: &'r mut Random,
    names: usize,
}

impl Author<'_> {
    fn name(&mut self) -> String {
        self.names += 1;
        format!("e{}", self.names)
    }

    fn value(&mut self, levels_below: usize, has_position: bool) -> Value {
        match self.random.below(10) {
            0 | 1 if levels_below > 0 => self.random.pick(&OF_LISTS),
            2 if has_position => POSITION,
            _ => self.random.pick(&VALUES),
        }
    }

    fn element(&mut self, levels_below: usize, has_position: bool, depth: usize) -> Element {
        let attribute = self.random.percent(50).then(|| self.value(levels_below, has_position));
        let content = (0..self.random.between(1, 3)).map(|_| self.rule(levels_below, has_position, depth)).collect();
        Element { name: self.name(), attribute, content }
    }

    fn rule(&mut self, levels_below: usize, has_position: bool, depth: usize) -> Rule {
        match self.random.below(10) {
            0 if depth < 2 => Rule::Element(self.element(levels_below, has_position, depth + 1)),
            1 | 2 => Rule::When(
                Test::draw(self.random),
                Rule::Leaf(self.name(), self.value(levels_below, has_position)).into(),
            ),
            3..=6 if levels_below > 0 => {
                let is_flattened = levels_below > 1 && self.random.percent(30);
                let order = self.random.pick(&[Order::Input, Order::Input, Order::ByPrice, Order::Any]);
                let mut body =
                    self.element(levels_below - 1 - usize::from(is_flattened), order != Order::Any, depth + 1);
                // A list whose items show nothing of their own has no order to get wrong.
                body.content.push(Rule::Leaf(self.name(), VALUES[1]));
                let wrapper = (order == Order::Any || self.random.percent(50)).then(|| self.name());
                Rule::Loop {
                    wrapper,
                    is_flattened,
                    filter: self.random.percent(40).then(|| Test::draw(self.random)),
                    order,
                    body,
                }
            }
            _ => Rule::Leaf(self.name(), self.value(levels_below, has_position)),
        }
    }
}

impl Element {
    fn run(&self, at: Visit<'_>, random: &mut Random) -> Tree {
        let tree = element(&self.name, self.content.iter().flat_map(|rule| rule.run(at, random)));
        self.attribute.iter().fold(tree, |tree, value| tree.with("a", value(at, random)))
    }
}

impl Rule {
    fn run(&self, at: Visit<'_>, random: &mut Random) -> Vec<Tree> {
        match self {
            Rule::Leaf(name, value) => vec![element(name, [text(value(at, random))])],
            Rule::Element(inner) => vec![inner.run(at, random)],
            Rule::When(test, rule) if test.holds(at.record) => rule.run(at, random),
            Rule::When(..) => Vec::new(),
            Rule::Loop { wrapper, is_flattened, filter, order, body } => {
                let own = |child| {
                    if *is_flattened { Vec::from_iter(&<&Record>::clone(&child).children) } else { vec![child] }
                };
                let mut records = Vec::from_iter(at.record.children.iter().flat_map(own));
                records.retain(|record| filter.is_none_or(|test| test.holds(record)));
                if *order == Order::ByPrice {
                    records.sort_by_key(|record| record.price);
                }
                let visits = records.into_iter().zip(1..).map(|(record, position)| Visit { record, position, ..at });
                let items = Vec::from_iter(visits.map(|visit| body.run(visit, random)));
                match wrapper {
                    Some(name) if *order == Order::Any => vec![element(name, items).shuffled(random)],
                    Some(name) => vec![element(name, items)],
                    None => items,
                }
            }
        }
    }
}

#[test]
fn random_mappings_are_learnt() {
    let setting = |name: &str, default: u64| std::env::var(name).map_or(default, |value| value.parse().unwrap());
    let first = setting("XVOUCH_SEED", 0);
    let is_learnt = |seed: &u64| {
        let random = &mut Random::new(*seed);
        let (levels_below, style) = (random.between(1, 2), random.below(1 << 21));
        let mapping = Author { random, names: 0 }.element(levels_below, false, 0);
        let program = |random: &mut Random| {
            let (root, run_id) = (Record::draw(random, levels_below), uuid(random));
            (
                root.tree(0, style),
                mapping.run(Visit { record: &root, root: &root, position: 1, run_id: &run_id }, random),
            )
        };
        std::panic::catch_unwind(|| trial(*seed, program)).is_ok()
    };
    let failed = Vec::from_iter((first..first + setting("XVOUCH_CASES", 10)).filter(|seed| !is_learnt(seed)));
    assert!(failed.is_empty(), "not learnt: seeds {failed:?}");
}
