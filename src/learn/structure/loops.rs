//! Loops: from a source of items to an `xsl:for-each` with its order and its body.

use super::blocks::by_slot;
use super::sorting::{self, Order};
use super::sources::Source;
use super::{Case, Item, Learner, items, matching, rows_where};
use crate::hashing::HashSet;
use crate::learn::bits::Bits;
use crate::learn::corpus::Node;
use crate::learn::plan::{Draft, Head};
use crate::learn::scope::{Column, Role};
use crate::learn::tally::{Map, Set};

const FEWEST_LONE_ITEMS: usize = 15;

/// The items of one case, each with the place of its node among the row's.
struct Visits {
    row: usize,
    items: Vec<(usize, Item)>,
}

impl Learner<'_, '_> {
    /// A loop in which each node gives one item.
    pub(super) fn looped(self, cases: &[Case]) -> Option<Draft> {
        let mut best = None::<Draft>;
        for source in self.sources(cases) {
            if best.as_ref().is_none_or(|best| best.unchecked > 0 && self.scope.attempt.may_explore()) {
                let (visits, order) = self.visits(cases, &source);
                let draft = self.for_each(&source.column, &visits, order);
                let draft = if draft.unchecked > 0 { self.by_lone_items(draft, cases, &source.column) } else { draft };
                best = Some(draft.missing(&source.faults).or_cheaper(best));
            }
        }
        best
    }

    /// Where items share no words with their nodes, a list in another order looks like one whose values have no rule.
    /// Lists of one item have no order, and show whether there is a rule.
    fn by_lone_items(self, draft: Draft, cases: &[Case], column: &Column) -> Draft {
        let lone = cases.iter().filter(|case| case.items.len() == 1 && column.at(case.row).len() == 1);
        let visits = Vec::from_iter(lone.map(|case| Visits { row: case.row, items: vec![(0, case.items[0])] }));
        if visits.len() < FEWEST_LONE_ITEMS
            || !self.scope.attempt.may_explore()
            || matching::likeness(self.scope.corpus, column, cases) > 0.9
        {
            return draft;
        }
        let unordered = self.for_each(column, &visits, None);
        if unordered.unchecked == 0 {
            Draft { freedoms: items(cases).count() - visits.len(), ..unordered }
        } else {
            draft
        }
    }

    /// The origins of the items, for the cases where they are known, and the order that they are in.
    fn visits(self, cases: &[Case], source: &Source) -> (Vec<Visits>, Option<Order>) {
        let column = &source.column;
        let cases = Vec::from_iter(cases.iter().filter(|case| column.at(case.row).len() == case.items.len()).cloned());
        self.scope.attempt.spend(600 * column.all().len());
        let matches = matching::matches(self.scope.corpus, column, &cases);
        let rows = Vec::from_iter(cases.iter().map(|case| case.row));
        let order = sorting::find(self.scope, column, &rows, |index, places| matches[index].allows(places));
        let is_sure = |index: usize| matches[index].is_sure || cases[index].items.len() == 1;
        let is_mostly_unsure = (0..cases.len()).filter(|&index| is_sure(index)).count() * 4 < cases.len();
        let visits = cases.iter().enumerate().filter_map(|(index, case)| {
            let span = column.span(case.row);
            let places = match &order {
                Some(order) => Some(Vec::from_iter(order.places[span.clone()].iter().map(|place| place - span.start)))
                    .filter(|places| matches[index].allows(places)),
                None => (is_sure(index) || is_mostly_unsure).then(|| matches[index].completed()),
            };
            Some(Visits { row: case.row, items: places?.into_iter().zip(case.items.iter().copied()).collect() })
        });
        (visits.collect(), order)
    }

    fn for_each(self, column: &Column, visits: &[Visits], order: Option<Order>) -> Draft {
        let places = order.as_ref().map_or_else(|| Vec::from_iter(0..column.all().len()), |order| order.places.clone());
        let mut inner_rows = vec![0; places.len()];
        places.iter().enumerate().for_each(|(row, &place)| inner_rows[place] = row);
        let sorted = column.reordered(&places);
        let inner = self.scope.inside(&sorted, Role::Body);
        // What other templates give is not looked for within a loop.
        let learner = Learner { scope: &inner, applied: None, splits: 0, depth: self.depth + 1, ..self };

        let mut cases = Vec::new();
        for Visits { row, items } in visits {
            let span = column.span(*row);
            let mut nodes = vec![Vec::new(); span.len()];
            items.iter().for_each(|(place, item)| nodes[inner_rows[span.start + place] - span.start].push(item.node));
            cases.extend(span.zip(&nodes).map(|(row, nodes)| learner.case(row, nodes)));
        }
        let mut body = learner.body(&cases);
        self.scope.take_totals(&sorted, Some(&inner));
        let head = Head::ForEach(column.path.clone());
        match order {
            Some(order) => {
                body.parts.splice(..0, order.sorts);
                body.within(head).missing(&order.faults)
            }
            None => {
                let swaps: usize = visits.iter().map(|visits| visits.items.len().saturating_sub(1)).sum();
                let draft = Draft { freedoms: body.freedoms + swaps, ..body }.within(head).within_other("v:any-order");
                match cases.iter().filter(|case| case.items.len() > 1).count() {
                    0 => draft,
                    torn => draft.with_gap(self.path(&cases), "which of its siblings go together", torn),
                }
            }
        }
    }

    /// A loop in which each node gives several items, or in which lists of several kinds are mixed.
    pub(super) fn looped_together(self, cases: &[Case]) -> Option<Draft> {
        let (mut origins, mut faults, mut sources) = (Map::<Node, Node>::default(), Bits::default(), Vec::new());
        let mut unknown = Bits::default();
        for own in by_slot(cases).values().take(24) {
            let Some(source) = self.sources(own).into_iter().next() else { continue };
            let (visits, _) = self.visits(own, &source);
            let known = Bits::from_iter(visits.iter().map(|visits| visits.row));
            unknown = unknown.or(&cases.iter().map(|case| case.row).filter(|&row| !known.has(row)).collect());
            for Visits { row, items } in visits {
                origins.extend(items.into_iter().map(|(place, item)| (item.node, source.column.at(row)[place])));
            }
            faults = faults.or(&source.faults);
            sources.push(source);
        }
        let column = self.outermost(&sources)?;
        let inputs = &self.scope.corpus.inputs;
        let visits = cases.iter().filter(|case| !unknown.has(case.row)).filter_map(|case| {
            let nodes = Set::from_iter(column.at(case.row).iter().copied());
            let place = |item: &Item| {
                let origin = *origins.get(&item.node)?;
                std::iter::once(origin).chain(inputs.ancestors(origin)).find_map(|node| nodes.get_index_of(&node))
            };
            // An item without a source, such as a separator, goes with the one before it.
            let mut last = if case.items.is_empty() { 0 } else { case.items.iter().find_map(place)? };
            let items = case.items.iter().map(|item| {
                last = place(item).unwrap_or(last);
                (last, *item)
            });
            Some(Visits { row: case.row, items: items.collect() })
        });
        let visits = Vec::from_iter(visits);
        let placed = Bits::from_iter(visits.iter().map(|visits| visits.row));
        let unplaced = rows_where(cases, |case| !unknown.has(case.row) && !placed.has(case.row));
        faults = faults.or(&self.scope.as_faults(&unplaced, &placed).filter(|_| visits.len() * 3 >= cases.len())?);
        let rows = Vec::from_iter(visits.iter().map(|visits| visits.row));
        let fits = |index: usize, places: &[usize]| {
            let mut places = places.iter().peekable();
            visits[index].items.iter().all(|(own, _)| {
                while places.next_if(|&place| place != own).is_some() {}
                places.peek().is_some()
            })
        };
        let order = sorting::find(self.scope, &column, &rows, fits);
        let is_in_order =
            |visits: &Visits| order.as_ref().is_none_or(|order| !order.faults.has(self.scope.rows[visits.row].pair));
        let visits = Vec::from_iter(visits.into_iter().filter(is_in_order));
        Some(self.for_each(&column, &visits, order).missing(&faults))
    }

    /// The list that has a node around, or equal to, each node of the sources.
    fn outermost(self, sources: &[Source]) -> Option<Column> {
        let (columns, inputs) = (&self.scope.columns, &self.scope.corpus.inputs);
        let lineage = |base: usize| Vec::from_iter(std::iter::successors(Some(base), |&index| columns[index].parent));
        let holds = |outer: &Column, inner: &Column| {
            let nodes = HashSet::from_iter(outer.all().iter().copied());
            inner
                .all()
                .iter()
                .all(|&node| std::iter::once(node).chain(inputs.ancestors(node)).any(|node| nodes.contains(&node)))
        };
        let lists = lineage(sources.first()?.base).into_iter().filter(|&index| columns[index].is_list);
        let mut candidates = sources.iter().map(|source| &source.column).chain(lists.map(|index| &columns[index]));
        if let Some(common) = candidates.find(|outer| sources.iter().all(|source| holds(outer, &source.column))) {
            return Some(common.clone());
        }
        let mut tops = Vec::<&Column>::new();
        for column in sources.iter().map(|source| &source.column) {
            if !tops.iter().any(|top| holds(top, column)) {
                tops.retain(|top| !holds(column, top));
                tops.push(column);
            }
        }
        Some(Column::union(inputs, &tops))
    }
}
