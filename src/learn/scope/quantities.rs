//! The numbers of a scope: numeric texts, positions, counts, sums and extremes.

use std::cell::OnceCell;
use std::rc::Rc;

use super::columns::{Key, key_of, key_path};
use super::{Column, Reach, Role, Scope};
use crate::learn::corpus::{Forest, Kind};
use crate::learn::plan::{Draft, Head, Part};

const MOST_QUANTITIES: usize = 160;

pub struct Quantity {
    pub xpath: String,
    pub cost: usize,
    /// NaN where there is no number.
    pub values: Vec<f64>,
    /// A variable that must be declared before the XPath is used.
    pub variable: Option<Part>,
    ascending: OnceCell<Vec<usize>>,
}

impl Quantity {
    pub fn new(xpath: String, cost: usize, values: Vec<f64>) -> Quantity {
        Quantity { xpath, cost, values, variable: None, ascending: OnceCell::new() }
    }

    /// The rows that have a number, from the least on.
    pub(super) fn ascending(&self) -> &[usize] {
        self.ascending.get_or_init(|| {
            let mut rows = Vec::from_iter((0..self.values.len()).filter(|&row| self.values[row].is_finite()));
            rows.sort_by(|&a, &b| self.values[a].total_cmp(&self.values[b]));
            rows
        })
    }
}

/// XPath's `number()`.
fn number(text: &str) -> f64 {
    let text = text.trim_ascii();
    let digits = text.strip_prefix('-').unwrap_or(text);
    let is_plain = digits.len() <= 18 && digits.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.');
    if is_plain { text.parse().unwrap_or(f64::NAN) } else { f64::NAN }
}

/// The day of a date or a time stamp as one number, by which XPath 1.0 can compare days.
fn day(text: &str) -> f64 {
    let date = text.get(..10).filter(|date| date.as_bytes()[4] == b'-' && date.as_bytes()[7] == b'-');
    date.map_or(f64::NAN, |date| number(&date.replace('-', "")))
}

/// The numbers, if at least most of the texts that are not empty are numbers.
fn numbers<'a>(texts: impl Iterator<Item = &'a str> + Clone, read: impl Fn(&str) -> f64) -> Option<Vec<f64>> {
    let first = Vec::from_iter(texts.clone().filter(|text| !text.is_empty()).take(20));
    (first.iter().filter(|text| read(text).is_finite()).count() * 2 > first.len()).then(|| texts.map(read).collect())
}

pub fn of(scope: &Scope<'_>) -> Vec<Rc<Quantity>> {
    let (corpus, forest) = (scope.corpus, &scope.corpus.inputs);
    let mut all = Vec::new();
    for text in &scope.texts {
        if let Some(values) = numbers(text.values.iter().copied(), number) {
            all.push(Quantity::new(text.xpath.clone(), text.cost, values));
        } else if let Some(values) = numbers(text.values.iter().copied(), |text| number(&text.replace(',', "."))) {
            all.push(Quantity::new(format!("translate({}, ',', '.')", text.xpath), text.cost + 2, values));
        } else if let Some(values) = numbers(text.values.iter().copied(), day) {
            all.push(Quantity::new(
                format!("translate(substring({}, 1, 10), '-', '')", text.xpath),
                text.cost + 2,
                values,
            ));
        } else if !text.is_part && !text.is_code {
            let lengths = text.values.iter().map(|value| value.chars().count() as f64);
            all.push(Quantity::new(format!("string-length({})", text.xpath), text.cost + 9, lengths.collect()));
        }
    }
    if matches!(scope.role, Role::Body | Role::Predicate) {
        all.push(Quantity::new("position()".into(), 1, scope.rows.iter().map(|row| row.position as f64).collect()));
        all.push(Quantity::new("last()".into(), 4, scope.rows.iter().map(|row| row.size as f64).collect()));
    }
    let depths = Vec::from_iter(scope.rows.iter().map(|row| forest.ancestors(row.node).take(1000).count() as f64));
    all.push(Quantity::new("count(ancestor::*)".into(), 6, depths));
    for column in &scope.columns {
        let is_around = column.parent.is_none() && column.path.starts_with('.') && !column.is_list;
        if let Some(label) = column.label.filter(|label| is_around && label.kind == Kind::Element) {
            let path = column.then(&format!("preceding-sibling::{}", corpus.step(label)));
            let ranks = column.rows().map(|nodes| nodes.first().map_or(0.0, |&node| (forest[node].rank - 1) as f64));
            all.push(Quantity::new(format!("count({path})"), column.cost + 4, ranks.collect()));
        }
        if column.is_list && !scope.only_repeats_its_parent(column) {
            all.push(count(column));
            if column.reach != Reach::Picked {
                all.extend(products(scope, column));
            }
        }
        if column.is_list || column.all().len() < scope.rows.len() && column.reach == Reach::Plain {
            all.extend(aggregates(scope, column));
        }
    }
    all.retain(|quantity| quantity.values.iter().any(|value| value.to_bits() != quantity.values[0].to_bits()));
    all.sort_by_key(|quantity| quantity.cost);
    all.into_iter().take(MOST_QUANTITIES).map(Rc::new).collect()
}

fn count(column: &Column) -> Quantity {
    let counts = column.rows().map(|nodes| nodes.len() as f64);
    Quantity::new(format!("count({})", column.path), column.cost + 1, counts.collect())
}

/// Folds the numbers of each row's nodes. `values` has one for each of all nodes.
fn folded(scope: &Scope<'_>, column: &Column, values: &[f64], fold: impl Fn(&[f64]) -> f64) -> Vec<f64> {
    (0..scope.rows.len()).map(|row| fold(&values[column.span(row)])).collect()
}

fn sum(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |sum, value| sum + value)
}

fn aggregates(scope: &Scope<'_>, column: &Column) -> Vec<Quantity> {
    let forest = &scope.corpus.inputs;
    let Some(values) = numbers(column.all().iter().map(|&node| forest.text(node)), number) else { return Vec::new() };
    let of = |function: &str, cost: usize, fold: &dyn Fn(&[f64]) -> f64| {
        Quantity::new(format!("{function}({})", column.path), column.cost + cost, folded(scope, column, &values, fold))
    };
    let mut all = vec![of("sum", 1, &sum)];
    if column.is_list && column.reach != Reach::Picked {
        all.push(of("math:max", 5, &|values| values.iter().copied().fold(f64::NAN, f64::max)));
        all.push(of("math:min", 5, &|values| values.iter().copied().fold(f64::NAN, f64::min)));
    }
    all
}

/// The sums of the products of two numbers that each node of a list has.
fn products(scope: &Scope<'_>, list: &Column) -> Vec<Quantity> {
    let (corpus, forest) = (scope.corpus, &scope.corpus.inputs);
    let factor = |key: Key| {
        Some((key?, numbers(list.all().iter().map(|&node| key_of(forest, node, key).unwrap_or("")), number)?))
    };
    let factors = Vec::from_iter(list.keys(forest).into_iter().filter_map(factor).take(5));
    let mut all = Vec::new();
    for (index, (a, left)) in factors.iter().enumerate().filter(|_| matches!(scope.role, Role::Template | Role::Body)) {
        for (b, right) in &factors[index + 1..] {
            let xpath = format!("{} * {}", key_path(corpus, Some(*a)), key_path(corpus, Some(*b)));
            let products = Quantity::new(xpath, 2, left.iter().zip(right).map(|(a, b)| a * b).collect());
            let wish = format!("{}-times-{}", corpus.local(a.name), corpus.local(b.name));
            all.push(total(scope, list, &products, &wish, None));
        }
    }
    all
}

/// The sum of a number that is computed for each node. XSLT 1.0 has to list those in a variable.
fn total(scope: &Scope<'_>, list: &Column, each: &Quantity, wish: &str, inner: Option<&Scope<'_>>) -> Quantity {
    let depth = scope.rows[0].trail.len();
    let name = scope.corpus.variable(&format!("{depth} {} {}", list.path, each.xpath), wish);
    let element = Head::Other("xsl:element", vec![("name", "n".into())]);
    let mut body = Draft::of(Part::leaf(Head::ValueOf(each.xpath.clone()))).within(element);
    inner.inspect(|inner| inner.declare(&mut body));
    let xpath = format!("sum(exsl:node-set(${name})/*)");
    let variable = body.within(Head::ForEach(list.path.clone())).within(Head::Variable(name)).parts.pop();
    Quantity { variable, ..Quantity::new(xpath, list.cost + each.cost + 1, folded(scope, list, &each.values, sum)) }
}

impl Column {
    /// Each key that is a number, with its value for each of all nodes. One that is missing adds nothing to a sum.
    pub fn numbers(&self, forest: &Forest) -> Vec<(Key, Vec<f64>)> {
        let values =
            |key: Key| numbers(self.all().iter().map(|&node| key_of(forest, node, key).unwrap_or("0")), number);
        self.keys(forest).into_iter().filter_map(|key| Some((key, values(key)?))).collect()
    }
}

impl Scope<'_> {
    /// Takes up what a loop has brought to light: the count of its nodes, and the sums of their numbers.
    pub fn take_totals(&self, list: &Column, inner: Option<&Scope<'_>>) {
        let forest = &self.corpus.inputs;
        let mut offers = vec![count(list)];
        for (key, values) in list.numbers(forest) {
            let path = key.map_or_else(|| list.path.clone(), |label| list.then(&self.corpus.step(label)));
            offers.push(Quantity::new(format!("sum({path})"), list.cost + 1, folded(self, list, &values, sum)));
        }
        let computed = inner.map(|inner| inner.computed.borrow().clone()).unwrap_or_default();
        offers.extend(computed.iter().map(|each| total(self, list, each, "amounts", inner)));
        let mut quantities = self.quantities.borrow_mut();
        let is_same = |a: &Quantity, b: &Quantity| a.values.iter().zip(&b.values).all(|(a, b)| (a - b).abs() < 1e-9);
        for offer in offers {
            if !quantities.iter().any(|known| known.xpath == offer.xpath || is_same(known, &offer)) {
                // A number that the outputs show is likelier to be used again than its path suggests.
                let place = quantities.partition_point(|known| known.cost <= 3);
                quantities.insert(place, Rc::new(Quantity { cost: 3, ..offer }));
            }
        }
    }
}
