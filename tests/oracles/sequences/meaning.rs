//! The oracle: each instruction means the set of all the sequences that it can give.

use std::collections::BTreeSet;

use super::program::{Program, Source, Step, View};

/// A larger set is not worth judging by.
const MOST_SEQUENCES: usize = 300;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Item {
    Atomic(String),
    Text(String),
    /// With its content as XML.
    Element(String),
}

type Sequence = Vec<Item>;
type Sequences = BTreeSet<Sequence>;

/// Each variable with what a use of it can see: one sequence by value, and any of several by name.
#[derive(Clone, Default)]
struct Scope {
    variables: Vec<Sequences>,
    tunnel: Sequences,
}

struct Meaning<'a> {
    program: &'a Program,
    by_name: bool,
}

pub fn outputs(program: &Program) -> Option<BTreeSet<String>> {
    Meaning { program, by_name: false }.outputs()
}

pub fn outputs_by_name(program: &Program) -> Option<BTreeSet<String>> {
    Meaning { program, by_name: true }.outputs()
}

impl Item {
    fn string(&self) -> String {
        let (Item::Atomic(text) | Item::Text(text) | Item::Element(text)) = self;
        text.replace("<e>", "").replace("</e>", "")
    }
}

fn as_xml(items: &[Item]) -> String {
    let spelt = |(index, item): (usize, &Item)| match item {
        Item::Atomic(text) if matches!(items[..index].last(), Some(Item::Atomic(_))) => format!(" {text}"),
        Item::Atomic(text) | Item::Text(text) => text.clone(),
        Item::Element(content) => format!("<e>{content}</e>"),
    };
    items.iter().enumerate().map(spelt).collect()
}

fn as_simple_content(items: &[Item]) -> String {
    let kept: Vec<&Item> = items.iter().filter(|item| **item != Item::Text(String::new())).collect();
    let runs = kept.chunk_by(|a, b| matches!((a, b), (Item::Text(_), Item::Text(_))));
    runs.map(|run| run.iter().map(|item| item.string()).collect::<String>()).collect::<Vec<_>>().join("x")
}

fn bounded(sequences: Sequences) -> Option<Sequences> {
    (sequences.len() <= MOST_SEQUENCES && sequences.iter().all(|items| items.len() <= 40)).then_some(sequences)
}

fn one_after_another(first: &Sequences, second: &Sequences) -> Option<Sequences> {
    bounded(first.iter().flat_map(|a| second.iter().map(move |b| [&a[..], b].concat())).collect())
}

fn for_any<T>(all: impl IntoIterator<Item = T>, each: impl FnMut(T) -> Option<Sequences>) -> Option<Sequences> {
    bounded(all.into_iter().map(each).collect::<Option<Vec<_>>>()?.into_iter().flatten().collect())
}

fn nothing() -> Sequences {
    [Vec::new()].into()
}

impl Scope {
    fn with(&self, value: Sequences) -> Scope {
        Scope { variables: [&self.variables[..], &[value]].concat(), ..self.clone() }
    }
}

impl Meaning<'_> {
    fn outputs(&self) -> Option<BTreeSet<String>> {
        Some(
            self.body(&self.program.main, &Scope::default())?
                .iter()
                .map(|items| format!("<r>{}</r>", as_xml(items)))
                .collect(),
        )
    }

    fn bound(&self, values: Sequences, mut scope: impl FnMut(Sequences) -> Option<Sequences>) -> Option<Sequences> {
        if self.by_name { scope(values) } else { for_any(values, |value| scope([value].into())) }
    }

    fn source(&self, source: &Source, scope: &Scope) -> Option<Sequences> {
        match source {
            Source::Number(number) => Some([vec![Item::Atomic(number.to_string())]].into()),
            Source::Variable(number) => Some(scope.variables[*number].clone()),
            Source::Tunnel => Some(scope.tunnel.clone()),
            Source::Call(number, argument) => self.bound(self.source(argument, scope)?, |value| {
                self.body(&self.program.functions[*number], &Scope::default().with(value))
            }),
        }
    }

    fn body(&self, body: &[Step], scope: &Scope) -> Option<Sequences> {
        body.iter().try_fold(nothing(), |before, step| one_after_another(&before, &self.step(step, scope)?))
    }

    fn rounds(
        &self,
        left: usize,
        (body, next): (&[Step], &[Step]),
        scope: &Scope,
        value: Sequences,
    ) -> Option<Sequences> {
        if left == 0 {
            return Some(nothing());
        }
        let inside = scope.with(value);
        let later = self.bound(self.body(next, &inside)?, |value| self.rounds(left - 1, (body, next), scope, value))?;
        one_after_another(&self.body(body, &inside)?, &(&later | &nothing()))
    }

    fn step(&self, step: &Step, scope: &Scope) -> Option<Sequences> {
        let each = |all: Sequences, change: fn(Sequence) -> Sequence| Some(all.into_iter().map(change).collect());
        match step {
            Step::Text(text) => Some([vec![Item::Text(text.to_string())]].into()),
            Step::Items(view, source) => {
                let values = self.source(source, scope)?;
                match view {
                    View::Whole => Some(values),
                    View::Count => each(values, |items| vec![Item::Atomic(items.len().to_string())]),
                    View::Reversed => each(values, |items| items.into_iter().rev().collect()),
                    View::First => each(values, |items| items.into_iter().take(1).collect()),
                    View::Joined => each(values, |items| {
                        vec![Item::Atomic(items.iter().map(Item::string).collect::<Vec<_>>().join("x"))]
                    }),
                    View::Twice => one_after_another(&values, &values),
                }
            }
            Step::Element(body) => each(self.body(body, scope)?, |items| vec![Item::Element(as_xml(&items))]),
            Step::Joined(body) => each(self.body(body, scope)?, |items| vec![Item::Text(as_simple_content(&items))]),
            Step::Either(first, second) => bounded(&self.body(first, scope)? | &self.body(second, scope)?),
            Step::Repeat(body) => {
                let up_to_once = &self.body(body, scope)? | &nothing();
                one_after_another(&up_to_once, &up_to_once)
            }
            Step::Terminate => Some(Sequences::new()),
            Step::Let(_, value, body) => {
                self.bound(self.body(value, scope)?, |value| self.body(body, &scope.with(value)))
            }
            Step::If(source, body) => for_any(self.source(source, scope)?, |items| {
                if items.len() == 1 { self.body(body, scope) } else { Some(nothing()) }
            }),
            Step::Groups(_, source, body) => for_any(self.source(source, scope)?, |items| {
                items.chunk_by(|a, b| a.string() == b.string()).try_fold(nothing(), |before, group| {
                    one_after_another(&before, &self.body(body, &scope.with([group.to_vec()].into()))?)
                })
            }),
            Step::Iterate(_, body, next) => self.rounds(2, (body, next), scope, nothing()),
            Step::Tunnel(value) => self.bound(self.body(value, scope)?, |tunnel| {
                self.body(&self.program.template, &Scope { tunnel, ..Scope::default() })
            }),
            Step::OnEmpty(body, instead) => for_any(self.body(body, scope)?, |items| {
                let is_vacuous = items.iter().all(|item| !matches!(item, Item::Element(_)) && item.string().is_empty());
                if is_vacuous { self.body(instead, scope) } else { Some([items].into()) }
            }),
        }
    }
}
