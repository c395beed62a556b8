//! Guesses from some records which fields hold the payloads, and how requests and responses are joined.

use std::collections::BTreeMap;

use base64::Engine;
use base64::engine::general_purpose::STANDARD_PAD_INDIFFERENT;

use crate::audit::log::markup::looks_like_xml;

/// A record's fields, by name.
pub type Listed = Vec<(String, String)>;

const INPUT_WORDS: [&str; 8] = ["req", "input", "inbound", "before", "source", "receiv", "raw", "orig"];
const OUTPUT_WORDS: [&str; 8] = ["resp", "out", "after", "result", "reply", "sent", "target", "transformed"];
const KEY_WORDS: [&str; 5] = ["correl", "exchange", "trace", "id", "key"];
const SIDE_WORDS: [&str; 5] = ["type", "dir", "event", "kind", "step"];

/// Where the pairs seem to be.
pub struct Guess {
    /// The input's field and the output's.
    pub payloads: [String; 2],
    pub is_base64: bool,
    pub join: Option<Join>,
}

pub struct Join {
    pub key: String,
    /// A field that tells the sides apart, with its value for an input and for an output.
    pub sides: Option<(String, [String; 2])>,
}

fn hints(words: &[&str], name: &str) -> usize {
    words.iter().filter(|word| name.to_lowercase().contains(*word)).count()
}

/// Whether, by their names, the first of two things is rather the output.
pub fn is_reversed([first, second]: [&str; 2]) -> bool {
    hints(&OUTPUT_WORDS, first) + hints(&INPUT_WORDS, second)
        > hints(&INPUT_WORDS, first) + hints(&OUTPUT_WORDS, second)
}

fn is_xml_in_base64(text: &str) -> bool {
    let start = text.get(..8).and_then(|start| STANDARD_PAD_INDIFFERENT.decode(start).ok());
    start.is_some_and(|start| std::str::from_utf8(&start).is_ok_and(looks_like_xml))
}

/// The fields of a record that hold XML, but not those within another. Text counts before a bare element, which is
/// how an XML log lists a wrapper.
pub fn xml_fields(record: &Listed) -> Vec<&(String, String)> {
    let is_xml = |text: &str| looks_like_xml(text) || is_xml_in_base64(text) || text.contains("xop+xml");
    let all: Vec<_> = record.iter().filter(|(_, text)| is_xml(text)).collect();
    let is_bare = |text: &str| text.ends_with("/>") && !text[1..].contains(['<', ' ']);
    let is_within =
        |inner: &str, outer: &str| outer == "." || inner.strip_prefix(outer).is_some_and(|it| it.starts_with('/'));
    let holds_text =
        |name: &str| all.iter().any(|(other, text)| other != name && is_within(other, name) && !is_bare(text));
    let kept: Vec<_> = all.iter().copied().filter(|(name, _)| !holds_text(name)).collect();
    kept.iter()
        .copied()
        .filter(|(name, _)| !kept.iter().any(|(other, _)| other != name && is_within(name, other)))
        .collect()
}

pub fn guess(records: &[Listed]) -> Option<Guess> {
    let records: Vec<_> = records.iter().map(|it| (it, xml_fields(it))).filter(|(_, xml)| !xml.is_empty()).collect();
    let is_base64 = records.first()?.1.iter().all(|(_, text)| is_xml_in_base64(text));
    if let Some((_, xml)) = records.iter().find(|(_, xml)| xml.len() > 1) {
        let best = |words: &[&str], but: &str| {
            let others = xml.iter().rev().filter(|(name, _)| name != but);
            others.max_by_key(|(name, _)| hints(words, name)).map(|(name, _)| name.clone())
        };
        let input = best(&INPUT_WORDS, "")?;
        let mut payloads = [input.clone(), best(&OUTPUT_WORDS, &input)?];
        if is_reversed([&payloads[0], &payloads[1]]) {
            payloads.reverse();
        }
        return Some(Guess { payloads, is_base64, join: None });
    }
    let (key, mut couples) = likely_key(&records.iter().map(|(record, _)| *record).collect::<Vec<_>>())?;
    let payloads_of = |couples: &[[&Listed; 2]]| couples[0].map(|record| xml_fields(record)[0].0.clone());
    let payloads = payloads_of(&couples);
    let mut sides = if payloads[0] == payloads[1] { likely_sides(&couples) } else { None };
    let names = sides.as_ref().map_or(&payloads, |(_, values)| values);
    if is_reversed([&names[0], &names[1]]) {
        couples.iter_mut().for_each(|couple| couple.reverse());
        sides.iter_mut().for_each(|(_, values)| values.reverse());
    }
    Some(Guess { payloads: payloads_of(&couples), is_base64, join: Some(Join { key, sides }) })
}

/// The field with the most values that just two records share, and those couples.
fn likely_key<'a>(records: &[&'a Listed]) -> Option<(String, Vec<[&'a Listed; 2]>)> {
    let mut holders: BTreeMap<(&str, &str), Vec<&Listed>> = BTreeMap::new();
    for &record in records {
        for (name, value) in record.iter().filter(|(_, value)| !value.is_empty() && !looks_like_xml(value)) {
            holders.entry((name, value)).or_default().push(record);
        }
    }
    let mut couples: BTreeMap<&str, Vec<[&Listed; 2]>> = BTreeMap::new();
    for ((name, _), holders) in holders {
        if let [first, second] = holders[..] {
            couples.entry(name).or_default().push([first, second]);
        }
    }
    let best = couples.into_iter().max_by_key(|(name, couples)| (couples.len(), hints(&KEY_WORDS, name)))?;
    Some((best.0.to_owned(), best.1))
}

/// The field that most often has one value in the first record of a couple, and another in the second.
fn likely_sides(couples: &[[&Listed; 2]]) -> Option<(String, [String; 2])> {
    let mut counts: BTreeMap<(&str, [&str; 2]), usize> = BTreeMap::new();
    for [first, second] in couples {
        for (name, value) in first.iter().filter(|(_, value)| !looks_like_xml(value) && value.len() < 64) {
            if let Some((_, other)) = second.iter().find(|(other, _)| other == name).filter(|it| it.1 != *value) {
                *counts.entry((name, [value, other])).or_default() += 1;
            }
        }
    }
    let telling = |name: &str, values: [&str; 2]| {
        let in_values = values.iter().map(|it| hints(&INPUT_WORDS, it) + hints(&OUTPUT_WORDS, it)).sum::<usize>();
        hints(&SIDE_WORDS, name) + in_values
    };
    let ((name, values), _) =
        counts.into_iter().max_by_key(|&((name, values), count)| (count, telling(name, values)))?;
    Some((name.to_owned(), values.map(str::to_owned)))
}

impl Guess {
    pub fn flags(&self) -> Vec<String> {
        let mut flags = Vec::new();
        let mut add = |flag: &str, value: String| flags.extend([format!("--{flag}"), value]);
        self.join.iter().for_each(|join| add("join", join.key.clone()));
        for (index, side) in ["input", "output"].into_iter().enumerate() {
            if self.payloads[index] != side {
                add(&format!("{side}-field"), self.payloads[index].clone());
            }
            if let Some((name, values)) = self.join.as_ref().and_then(|join| join.sides.as_ref()) {
                add(&format!("{side}-when"), format!("{name}={}", values[index]));
            }
        }
        flags.extend(self.is_base64.then(|| "--base64".to_owned()));
        flags
    }
}
