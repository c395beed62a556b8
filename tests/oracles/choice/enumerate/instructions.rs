//! The meaning of each instruction that gives output.

use std::collections::BTreeSet;

use super::values::Scope;
use super::{Enumerator, Pieces, Stop, nothing};
use crate::choice::piece::Piece;
use crate::choice::sieve::Destination;
use crate::choice::syntax::{Constraint, Counter, Expression, Instruction, Kind, Select};
use crate::forest::{Attributes, Forest, Node, string_value, text, xml_nodes};

fn pieces(forests: impl IntoIterator<Item = Forest>) -> Pieces {
    forests.into_iter().map(Piece::from).collect()
}

fn texts(texts: impl IntoIterator<Item = impl AsRef<str>>) -> Pieces {
    pieces(texts.into_iter().map(|value| text(value.as_ref())))
}

impl<'a> Enumerator<'a> {
    pub(super) fn instruction(
        &mut self,
        it: &'a Instruction,
        scope: &Scope<'a>,
        to: Destination,
    ) -> Result<Pieces, Stop> {
        let body = &it.body[..];
        if matches!(it.kind, Kind::Either | Kind::Optional | Kind::Repeat { .. } | Kind::OpenText(_)) {
            self.choices_met += 1;
        }
        Ok(match &it.kind {
            Kind::Main => self.sequence(body, scope, to)?,
            Kind::Template(_) => nothing(),
            Kind::Text(literal) => texts([literal]),
            Kind::ValueOf(expression) => texts(self.strings(expression, scope)?),
            Kind::CopyOf(name) => pieces(self.variable(*name, scope, to)?),
            Kind::CopyInput(select) => {
                pieces([self.select(*select, scope).into_iter().map(|item| self.case.input[item].to_node()).collect()])
            }
            Kind::Element { name, attributes } => self.element(name, attributes, body, scope, to)?,
            Kind::Attribute(name) => {
                let attribute = |value| Piece { attributes: [(*name, value)].into(), ..Piece::default() };
                self.text_content(body, scope)?.into_iter().map(attribute).collect()
            }
            Kind::Comment => {
                pieces(self.text_content(body, scope)?.into_iter().map(|it| vec![Node::Comment(it.into())]))
            }
            Kind::Result => {
                let result = |nodes| Piece { results: vec![nodes], ..Piece::default() };
                self.content(body, scope, Destination::Variable)?.into_iter().map(result).collect()
            }
            Kind::Call { template, counter, .. } => self.call(*template, *counter, body, scope, to)?,
            Kind::Apply { template, select } => self.apply(*template, *select, body, scope, to)?,
            Kind::ForEach(select) => self.for_each(*select, body, scope, to)?,
            Kind::If(_) => self.branches(std::slice::from_ref(it), scope, to)?,
            Kind::Choose => self.branches(body, scope, to)?,
            Kind::Terminate => Pieces::new(),
            Kind::Either => {
                let mut union = Pieces::new();
                for option in body {
                    union.extend(self.sequence(&option.body, scope, to)?);
                }
                union
            }
            Kind::Optional => &self.sequence(body, scope, to)? | &nothing(),
            Kind::Repeat { min, max } => self.repeat(*min, *max, body, scope, to)?,
            Kind::AnyOrder => self.any_order(body, scope, to)?,
            Kind::Any(name) => self.any_element(*name, to),
            Kind::AnyContent => self.any_content(to),
            Kind::AnyAttributes => [Piece { any_attributes: true, ..Piece::default() }].into(),
            Kind::OpenText(Constraint::Fixed(_, holds)) => texts(self.universe.texts.iter().filter(|text| holds(text))),
            Kind::OpenText(Constraint::EqualTo(expression)) => texts(self.strings(expression, scope)?),
            _ => return Err(Stop::Unspecified),
        })
    }

    pub(super) fn content(
        &mut self,
        body: &'a [Instruction],
        scope: &Scope<'a>,
        to: Destination,
    ) -> Result<Vec<Forest>, Stop> {
        self.sequence(body, scope, to)?.into_iter().map(|piece| piece.into_nodes().ok_or(Stop::Unspecified)).collect()
    }

    fn text_content(&mut self, body: &'a [Instruction], scope: &Scope<'a>) -> Result<Vec<String>, Stop> {
        let only_text =
            |nodes: Forest| nodes.iter().all(Node::is_char).then(|| string_value(&nodes)).ok_or(Stop::Unspecified);
        self.content(body, scope, Destination::Value)?.into_iter().map(only_text).collect()
    }

    fn element(
        &mut self,
        name: &'static str,
        literal: &'a [(&'static str, Expression)],
        body: &'a [Instruction],
        scope: &Scope<'a>,
        to: Destination,
    ) -> Result<Pieces, Stop> {
        let inside = if to == Destination::Variable { to } else { Destination::Document };
        let mut contents = self.sequence(body, scope, inside)?;
        for (name, value) in literal {
            let attribute = |value| Piece { attributes: [(*name, value)].into(), ..Piece::default() };
            let attributes = self.strings(value, scope)?.into_iter().map(attribute).collect();
            contents = self.concatenated(&attributes, &contents, inside)?;
        }
        let no_extras = BTreeSet::from([Attributes::new()]);
        let mut elements = Vec::new();
        for content in contents {
            for extras in if content.any_attributes { &self.universe.attribute_sets } else { &no_extras } {
                let attributes = extras.clone().into_iter().chain(content.attributes.clone()).collect();
                elements.push(vec![Node::element(name, attributes, content.nodes.clone())]);
            }
        }
        Ok(pieces(elements))
    }

    fn branches(&mut self, branches: &'a [Instruction], scope: &Scope<'a>, to: Destination) -> Result<Pieces, Stop> {
        let Some((first, others)) = branches.split_first() else { return Ok(nothing()) };
        let outcomes = match &first.kind {
            Kind::If(test) | Kind::When(test) => self.outcomes(test, scope)?,
            _ => [true].into(),
        };
        let mut union = Pieces::new();
        for holds in outcomes {
            union.extend(if holds {
                self.sequence(&first.body, scope, to)?
            } else {
                self.branches(others, scope, to)?
            });
        }
        Ok(union)
    }

    fn for_each(
        &mut self,
        select: Select,
        body: &'a [Instruction],
        scope: &Scope<'a>,
        to: Destination,
    ) -> Result<Pieces, Stop> {
        self.for_items(self.select(select, scope), body, scope, to)
    }

    fn for_items(
        &mut self,
        items: Vec<usize>,
        body: &'a [Instruction],
        scope: &Scope<'a>,
        to: Destination,
    ) -> Result<Pieces, Stop> {
        let mut so_far = nothing();
        for (position, item) in items.into_iter().enumerate() {
            let next = self.sequence(body, &Scope { node: Some(item), position, ..scope.clone() }, to)?;
            so_far = self.concatenated(&so_far, &next, to)?;
        }
        Ok(so_far)
    }

    fn template(&self, number: usize) -> Result<&'a [Instruction], Stop> {
        let found = self.case.rules.body.iter().find(|top| matches!(top.kind, Kind::Template(own) if own == number));
        found.map(|template| &template.body[..]).ok_or(Stop::Unspecified)
    }

    pub(super) fn call(
        &mut self,
        template: usize,
        counter: Counter,
        arguments: &'a [Instruction],
        scope: &Scope<'a>,
        to: Destination,
    ) -> Result<Pieces, Stop> {
        let (counter, levels) = match counter {
            Counter::Start(start) => (start, scope.levels),
            Counter::Decrement => (scope.counter.checked_sub(1).ok_or(Stop::Unspecified)?, scope.levels),
            Counter::Unbounded if scope.levels == 0 => return Ok(Pieces::new()),
            Counter::Unbounded => (0, scope.levels - 1),
        };
        let mut union = Pieces::new();
        for callee in self.callee_scopes(arguments, scope)? {
            union.extend(self.sequence(self.template(template)?, &Scope { counter, levels, ..callee }, to)?);
        }
        Ok(union)
    }

    /// The arguments are chosen once for all the selected nodes.
    fn apply(
        &mut self,
        template: usize,
        select: Select,
        arguments: &'a [Instruction],
        scope: &Scope<'a>,
        to: Destination,
    ) -> Result<Pieces, Stop> {
        let items = self.select(select, scope);
        let callees = self.callee_scopes(arguments, scope)?;
        if items.is_empty() && callees.is_empty() {
            // Does a parameter that no template receives have a scope that could fail?
            return Err(Stop::Unspecified);
        }
        let mut union = Pieces::new();
        for callee in callees {
            union.extend(self.for_items(
                items.clone(),
                self.template(template)?,
                &Scope { counter: 0, ..callee },
                to,
            )?);
        }
        Ok(union)
    }

    fn repeat(
        &mut self,
        min: usize,
        max: Option<usize>,
        body: &'a [Instruction],
        scope: &Scope<'a>,
        to: Destination,
    ) -> Result<Pieces, Stop> {
        let once = self.sequence(body, scope, to)?;
        let mut newest = nothing();
        for _ in 0..min {
            newest = self.concatenated(&newest, &once, to)?;
        }
        let mut all = newest.clone();
        for _ in min..max.unwrap_or(min + self.universe.rounds) {
            newest = &self.concatenated(&newest, &once, to)? - &all;
            all.extend(newest.iter().cloned());
        }
        Ok(all)
    }

    fn any_order(&mut self, body: &'a [Instruction], scope: &Scope<'a>, to: Destination) -> Result<Pieces, Stop> {
        let inside = if to == Destination::Document { Destination::Shuffle } else { to };
        let mut bags = BTreeSet::new();
        for piece in self.sequence(body, scope, inside)? {
            let mut bag: Vec<Forest> = xml_nodes(&piece.nodes).map(<[Node]>::to_vec).collect();
            bag.sort();
            bags.insert((bag, Piece { nodes: Forest::new(), ..piece }));
        }
        let mut orders = Pieces::new();
        for (bag, attributes) in bags {
            orders.extend(self.permutations(&bag, to)?.iter().map(|order| attributes.followed_by(order)));
        }
        Ok(orders)
    }

    fn permutations(&mut self, bag: &[Forest], to: Destination) -> Result<Pieces, Stop> {
        let mut orders = if bag.is_empty() { nothing() } else { Pieces::new() };
        for first in (0..bag.len()).filter(|&index| index == 0 || bag[index] != bag[index - 1]) {
            let rest = self.permutations(&[&bag[..first], &bag[first + 1..]].concat(), to)?;
            orders.extend(self.concatenated(&pieces([bag[first].clone()]), &rest, to)?);
        }
        Ok(orders)
    }

    fn any_element(&mut self, name: Option<&'static str>, to: Destination) -> Pieces {
        let has_name = |node: &&Node| matches!(node, Node::Element(it) if name.is_none_or(|name| it.name == name));
        let mut elements: Forest = self.universe.elements.iter().filter(has_name).cloned().collect();
        if to == Destination::Variable {
            self.stores_wild_nodes = true;
            elements
                .extend(self.universe.texts.iter().map(|it| Node::element(name.unwrap_or("a"), [].into(), text(it))));
        }
        pieces(elements.into_iter().map(|element| vec![element]))
    }

    fn any_content(&mut self, to: Destination) -> Pieces {
        let is_stored = to == Destination::Variable;
        let is_shuffled = to == Destination::Shuffle || (is_stored && self.case.shuffles());
        self.stores_wild_nodes |= is_stored;
        self.may_miss_outputs |= is_shuffled && (is_stored || self.universe.has_mixed_content);
        let mut contents =
            pieces(if is_shuffled { self.universe.selections.clone() } else { self.universe.runs.clone() });
        if is_stored {
            contents.extend(texts(&self.universe.texts));
        }
        contents
    }
}
