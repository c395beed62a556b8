//! The strings of a scope: what single nodes and parameters say, and the parts of them that look like codes.

use super::{Role, Scope};
use crate::learn::corpus::NO_TEXT;
use crate::learn::plan::literal;
use crate::learn::tally::{Set, distinct, fingerprint, spread};

/// Text with more values than this is not a code.
const MOST_CODES: usize = 48;

pub struct Text<'a> {
    pub xpath: String,
    pub cost: usize,
    /// The local name of its node.
    pub name: &'a str,
    /// Empty where the node is missing.
    pub values: Vec<&'a str>,
    /// It is cut from another text.
    pub is_part: bool,
    /// It has few values, which come again and again.
    pub is_code: bool,
}

impl<'a> Text<'a> {
    fn new(xpath: String, cost: usize, name: &'a str, values: Vec<&'a str>) -> Text<'a> {
        let is_few = |count: usize| distinct(spread(&values, count)) <= MOST_CODES.min(values.len() / 2 + 1);
        Text { is_code: is_few(100) && is_few(usize::MAX), xpath, cost, name, values, is_part: false }
    }

    fn part(&self, xpath: String, cut: impl Fn(&'a str) -> &'a str) -> Text<'a> {
        let values = self
            .values
            .iter()
            .map(|&value| Some(cut(value)).filter(|part| !part.is_empty()).unwrap_or(NO_TEXT))
            .collect();
        Text { is_part: true, ..Text::new(xpath, self.cost + 3, self.name, values) }
    }

    fn substring(&self, start: usize, length: usize) -> Text<'a> {
        self.part(format!("substring({}, {}, {length})", self.xpath, start + 1), |value| {
            let offset = |chars: usize| value.char_indices().nth(chars).map_or(value.len(), |(offset, _)| offset);
            &value[offset(start)..offset(start + length)]
        })
    }

    /// The fields of a date or a time, and the starts and ends that have few values.
    fn parts(&self) -> Vec<Text<'a>> {
        let filled = Vec::from_iter(spread(&self.values, 40).copied().filter(|value| !value.is_empty()));
        let Some(&first) = filled.first() else { return Vec::new() };
        let layout = |value: &'a str| value.bytes().map(|byte| if byte.is_ascii_digit() { b'0' } else { byte });
        if first.is_ascii() && first.len() <= 35 && filled.iter().all(|value| layout(value).eq(layout(first))) {
            let runs = first.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
            let starts = runs.scan(0, |next, run| Some((std::mem::replace(next, *next + run.len()), run)));
            let fields =
                Vec::from_iter(starts.filter(|(_, run)| run[0].is_ascii_digit()).map(|(at, run)| (at, run.len())));
            let fields = if fields == [(0, 8)] { vec![(0, 4), (4, 2), (6, 2)] } else { fields };
            if fields.len() > 1 {
                return fields.into_iter().take(6).map(|(start, length)| self.substring(start, length)).collect();
            }
        }
        let mut parts = Vec::new();
        let separators = ['-', '/', '@', ' ', ':', '_', '.'];
        if let Some(&separator) = separators.iter().find(|&&c| filled.iter().all(|value| value.contains(c))) {
            let call = |side: &str| format!("substring-{side}({}, {})", self.xpath, literal(&separator.to_string()));
            parts.push(self.part(call("before"), |value| value.split_once(separator).map_or("", |sides| sides.0)));
            parts.push(self.part(call("after"), |value| value.split_once(separator).map_or("", |sides| sides.1)));
        }
        if !self.is_code {
            parts.extend((1..=3).map(|length| self.substring(0, length)));
        }
        let is_number = |text: &Text<'_>| text.values.iter().all(|value| value.parse::<f64>().is_ok());
        let is_measure = filled.iter().any(|value| value.len() != first.len()) && is_number(self);
        parts.retain(|part| {
            !is_measure && (part.is_code || is_number(part) && !is_number(self)) && distinct(&part.values) > 1
        });
        parts
    }
}

pub fn of<'a>(scope: &Scope<'a>) -> Vec<Text<'a>> {
    let (corpus, forest) = (scope.corpus, &scope.corpus.inputs);
    let mut texts = Vec::new();
    for column in scope.columns.iter().filter(|column| !column.is_list) {
        let name = column.label.map_or("", |label| corpus.local(label.name));
        if column.has_values(forest) {
            let values = column.rows().map(|nodes| nodes.first().map_or(NO_TEXT, |&node| forest.text(node)));
            texts.push(Text::new(column.path.clone(), column.cost, name, values.collect()));
        }
        if column.label.is_none() {
            let names =
                column.rows().map(|nodes| nodes.first().map_or(NO_TEXT, |&node| corpus.local(forest[node].label.name)));
            let path = if column.path == "." { "" } else { &column.path };
            texts.push(Text::new(format!("local-name({path})"), column.cost + 2, "", names.collect()));
        }
    }
    for name in corpus.params.iter().filter(|_| scope.role != Role::Pattern) {
        let value =
            |pair: usize| corpus.pairs[pair].params.iter().rfind(|param| param.0 == *name).map_or("", |param| &param.1);
        texts.push(Text::new(format!("${name}"), 2, name, scope.rows.iter().map(|row| value(row.pair)).collect()));
    }
    // Of paths to the same strings, the cheapest will do.
    let mut seen = Set::default();
    texts.retain(|text| seen.insert(fingerprint(&text.values)));
    let parts = Vec::from_iter(texts.iter().take(40).flat_map(Text::parts));
    texts.extend(parts);
    texts
}
