//! The path from a record to one of its fields: a small part of XPath, in which names go without their namespaces.

use super::outline::{Element, Outline};
use crate::audit::faults::with_help;
use crate::{Diagnostic, Kind};

pub struct FieldPath(Vec<Step>);

struct Step {
    is_attribute: bool,
    /// A local name, or `*`.
    name: String,
    filter: Option<Filter>,
}

enum Filter {
    Position(usize),
    Last,
    Equals(FieldPath, String),
}

#[derive(Clone, Copy)]
pub enum Found<'a> {
    Element(&'a Element),
    Attribute(&'a str),
}

impl FieldPath {
    pub fn parse(text: &str) -> Result<FieldPath, Box<Diagnostic>> {
        parse_steps(text).ok_or_else(|| {
            let why = Diagnostic::new(Kind::Usage, format!("`{text}` is not a path to a field"));
            with_help(why, "start from the record, with steps such as a, *, @b, a[2], a[c='x'] and a[@b='x']")
        })
    }

    /// The name of the record's child that the path goes through.
    pub fn first_element(&self) -> Option<&str> {
        self.0.first().filter(|step| !step.is_attribute && step.name != "*").map(|step| step.name.as_str())
    }

    /// How many levels below the record the path looks, at most.
    pub fn reach(&self) -> usize {
        let levels = |step: &Step| match &step.filter {
            Some(Filter::Equals(path, _)) => 1 + path.reach(),
            _ => 1,
        };
        self.0.iter().map(levels).sum()
    }

    pub fn select<'a>(&self, outline: &'a Outline, record: &'a Element) -> Vec<Found<'a>> {
        self.0.iter().fold(vec![Found::Element(record)], |found, step| {
            let elements = found.into_iter().filter_map(|found| match found {
                Found::Element(element) => Some(element),
                Found::Attribute(_) => None,
            });
            elements.flat_map(|element| step.select(outline, element)).collect()
        })
    }
}

impl Step {
    fn select<'a>(&self, outline: &'a Outline, from: &'a Element) -> Vec<Found<'a>> {
        let fits = |name| self.name == "*" || self.name == outline.names.local(name);
        let children = from.children.iter().map(|&child| &outline.elements[child]);
        let children = children.filter(|child| !self.is_attribute && fits(child.name));
        let count = if matches!(self.filter, Some(Filter::Last)) { children.clone().count() } else { 0 };
        let kept = children.enumerate().filter(|(index, child)| match &self.filter {
            None => true,
            Some(Filter::Position(position)) => index + 1 == *position,
            Some(Filter::Last) => index + 1 == count,
            Some(Filter::Equals(path, value)) => path.select(outline, child).iter().any(|at| at.text().trim() == value),
        });
        let found: Vec<_> = kept.map(|(_, child)| Found::Element(child)).collect();
        // A plain name also finds an attribute, so that the default `id` serves for both.
        if self.is_attribute || (found.is_empty() && self.filter.is_none() && self.name != "*") {
            let attributes = from.attributes.iter().filter(|(name, _)| fits(*name));
            return attributes.map(|(_, value)| Found::Attribute(value)).collect();
        }
        found
    }
}

impl Found<'_> {
    pub fn text(&self) -> &str {
        match self {
            Found::Element(element) => &element.text,
            Found::Attribute(value) => value,
        }
    }
}

fn parse_steps(text: &str) -> Option<FieldPath> {
    let mut steps = Vec::new();
    let mut rest = Some(text);
    while let Some(text) = rest {
        let step;
        (step, rest) = split_outside_brackets(text, '/');
        if step.trim() != "." {
            steps.push(parse_step(step.trim())?);
        }
    }
    Some(FieldPath(steps))
}

fn parse_step(text: &str) -> Option<Step> {
    let (name, filter) = match text.split_once('[') {
        Some((name, filter)) => (name, Some(parse_filter(filter.strip_suffix(']')?.trim())?)),
        None => (text, None),
    };
    let is_attribute = name.starts_with('@');
    let name = name.trim_start_matches('@').rsplit(':').next()?;
    let is_name = name.starts_with(|c: char| c.is_alphabetic() || c == '_')
        && name.chars().all(|c| c.is_alphanumeric() || "_-.".contains(c));
    ((is_name || name == "*") && !(is_attribute && filter.is_some())).then(|| Step {
        is_attribute,
        name: name.into(),
        filter,
    })
}

fn parse_filter(text: &str) -> Option<Filter> {
    if text == "last()" {
        return Some(Filter::Last);
    }
    let Some((path, value)) = text.split_once('=') else { return text.parse().ok().map(Filter::Position) };
    let value = value.trim();
    let in_quotes = |quote| value.strip_prefix(quote)?.strip_suffix(quote).filter(|inner| !inner.contains(quote));
    let value = in_quotes('\'').or(in_quotes('"')).or(value.parse::<f64>().ok().map(|_| value))?;
    Some(Filter::Equals(parse_steps(path)?, value.to_owned()))
}

/// Splits at the first `separator` that is not within the brackets of a path.
pub fn split_outside_brackets(text: &str, separator: char) -> (&str, Option<&str>) {
    let mut inside = false;
    let split = text.split_once(|c| {
        inside = (inside || c == '[') && c != ']';
        c == separator && !inside
    });
    split.map_or((text, None), |(before, after)| (before, Some(after)))
}
