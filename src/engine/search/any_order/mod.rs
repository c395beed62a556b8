//! `v:any-order`. The content is collected as a list of items, each good for some number of nodes, and the output's
//! nodes are assigned to them by a maximum matching. Pairing greedily would be wrong.

mod assign;
mod collect;
mod diagnose;
mod fillers;
mod group;
mod index;
mod item;
mod permute;
mod trials;

use assign::Board;
use collect::Collector;
use item::{Item, What};
use trials::Trials;

use super::place::Place;
use super::state::{Context, Matcher, Mode, State, States};
use crate::engine::machine::Machine;
use crate::engine::oracle::Oracle;
use crate::engine::produce::Children;
use crate::engine::walk::Target;
use crate::output::Leeway;
use crate::read::chars::is_blank;
use crate::transducer::Follow;
use crate::tree::{DagId, Head};
use crate::xpath::{Interrupt, Res};

/// How many nodes past the most that the items can take are looked at, so that one too many is named as such.
const LOOK_PAST: usize = 8;

impl Matcher {
    pub(super) fn any_order<'r>(&mut self, machine: &mut Machine<'r>, children: Children<'_, 'r>) -> Res<()> {
        let (starts, cx) = (self.states.clone(), self.cx);

        let mut oracle = Oracle::default();
        let mut is_compact = cx.mode != Mode::Flat;
        let mut reached = States::new();
        // A blank that joins other text counts in every mode, so beside text the items are told apart as if all did.
        let mut is_beside_text = false;
        loop {
            let mark = machine.cells.count();
            let spacing = if is_beside_text { Leeway::Exact } else { cx.spacing };
            let mut collector = Collector::new(&mut oracle, is_compact, spacing, &starts, mark);
            let collected = collector.collect(machine, children);
            let group = collector.finish();
            let result = match collected.map_err(|interrupt| *machine.cells.outliving(interrupt, mark)) {
                Ok(())
                    if let Some(way) = group.better_way(machine, &starts, cx.spacing, (is_compact, is_beside_text)) =>
                {
                    ((is_compact, is_beside_text), oracle) = (way, Oracle::default());
                    reached.clear();
                    machine.cells.truncate(mark);
                    continue;
                }
                Ok(()) if group.has_unsure_attribute => {
                    oracle.is_partial = true;
                    Ok(States::new())
                }
                Ok(()) => machine.branch(Matcher { states: starts.clone(), cx }, |machine, matcher| {
                    group.attributes.iter().try_for_each(|attribute| {
                        machine.run_item(&attribute.what, Follow::Anything, attribute.origin, matcher)
                    })?;
                    for item in &group.ignored {
                        matcher.freely(machine, |machine, free| {
                            machine.run_item(&item.what, Follow::End, item.origin, free)
                        })?;
                    }
                    matcher.split(machine, |machine, one| {
                        if is_compact {
                            one.assign(machine, &group.items, children)
                        } else {
                            one.cx.mends = false;
                            one.permute(machine, &group.items, children)
                        }
                    })?;
                    matcher.release(machine, mark, children.origin())
                }),
                Err(Interrupt::Nothing) => Ok(States::new()),
                Err(Interrupt::Choice) => {
                    machine.give_up(children.origin(), super::failure::UNSETTLED);
                    Ok(States::new())
                }
                Err(fault @ (Interrupt::Fault(..) | Interrupt::Unreadable(..))) => {
                    machine.branch(Matcher { states: States::new(), cx }, |_, _| fault.raise())
                }
                Err(other) => other.raise(),
            };
            machine.cells.truncate(mark);
            reached.extend(result?);
            machine.merge(&mut reached)?;
            let is_best = |end: &State| {
                end.is_free_since(&starts[0])
                    && !end.attributes.are_open()
                    && machine.settle(end.place, cx.spacing) == Some(DagId::NIL)
            };
            if children.follow() == Follow::End && starts.len() == 1 && reached.iter().any(is_best) || !oracle.advance()
            {
                break;
            }
        }
        if oracle.is_partial {
            machine.give_up(children.origin(), super::failure::UNSETTLED);
        }
        if let Some((origin, why)) = machine.search.dead_end.take().filter(|_| reached.is_empty()) {
            self.nothing(machine, origin, |_| why)?;
        }
        self.states = reached;
        Ok(())
    }

    /// Pairs a few items that each give one node with the first nodes that suit them. That it succeeds proves all that
    /// a matching would; that it fails proves nothing.
    fn pair_in_turn<'r>(
        &self,
        machine: &mut Machine<'r>,
        items: &[Item<'r>],
        trials: &mut Trials,
    ) -> Res<Option<State>> {
        let (mut state, cx) = (self.states[0], Context { quiet: true, ..self.cx });
        let mut left: u32 = (1 << items.len()) - 1;
        while left != 0 {
            let Some(list) = machine.settle(state.place, cx.spacing) else { return Ok(None) };
            let mut candidates = left;
            loop {
                let Some(item) = items.get(candidates.trailing_zeros() as usize) else { return Ok(None) };
                let ends = trials.ends(machine, item, list, state, cx)?;
                if let Some(end) =
                    ends.iter().find(|end| end.bound == state.bound && end.notes.doubt == state.notes.doubt)
                {
                    (state, left) = (*end, left & !(1 << candidates.trailing_zeros()));
                    break;
                }
                candidates &= candidates - 1;
            }
        }
        Ok(Some(state))
    }

    /// For one state, and items that are whole nodes or fillers.
    fn assign<'r>(&mut self, machine: &mut Machine<'r>, items: &[Item<'r>], children: Children<'_, 'r>) -> Res<()> {
        let mut trials = Trials::default();
        match items {
            [] => return Ok(()),
            [only] if only.is_one_node() || only.literal().is_some() => {
                return machine.run_item(&only.what, children.follow(), only.origin, self);
            }
            _ if items.len() <= index::FEW && items.iter().all(Item::is_one_node) => {
                self.close_attributes(machine, children.origin())?;
                if self.is_dead() {
                    return Ok(());
                } else if let Some(end) = self.pair_in_turn(machine, items, &mut trials)? {
                    self.states[0] = end;
                    return Ok(());
                }
            }
            _ => {}
        }
        let (start, cx) = (self.states[0], self.cx);
        let counts_blanks = cx.spacing == Leeway::Exact || cx.spacing.indents();
        let fillers: Vec<&str> =
            items.iter().filter_map(|item| item.filler(cx.spacing)).filter(|_| counts_blanks).collect();
        let nodes: Vec<&Item<'r>> = items.iter().filter(|item| item.filler(cx.spacing).is_none()).collect();
        self.close_attributes(machine, children.origin())?;
        let closed = self.states.pop();
        let most = nodes.iter().map(|item| item.most as usize).sum::<usize>();
        let anything = nodes.iter().find(|item| matches!(item.what, What::Anything(..)));
        let takes_text = anything.is_some();
        let may_end_in_text = anything.filter(|_| !matches!(children.follow(), Follow::End | Follow::Markup));
        let limit = if children.follow() == Follow::End { usize::MAX } else { most.saturating_add(LOOK_PAST) };
        let window = match closed {
            Some(_) => machine.window_of(start.place, cx.spacing, !fillers.is_empty(), takes_text, limit),
            None => Vec::new(),
        };
        let mut board = Board::new(machine, &nodes, &window, cx, trials)?;
        for (chosen, lengths) in board.solutions(machine, start.moved(start.place), children.follow() == Follow::End)? {
            for length in lengths {
                let after = length.checked_sub(1).map_or(start.place, |last| machine.place_after(window[last]));
                let place = if fillers.is_empty() {
                    Some(after)
                } else {
                    machine.after_fillers(start.place, &window[..length], after, &fillers, &cx, children.origin())?
                };
                let base = if length == 0 && fillers.is_empty() { Some(start) } else { closed };
                self.states
                    .extend(place.zip(base).map(|(place, base)| State { place, ..base.with_choices_of(&chosen) }));
                if let (Some(item), Some(base), Some(&last)) = (may_end_in_text, closed, window[..length].last()) {
                    let from = if last == start.place.node { start.place } else { Place::before(last) };
                    let state = State { place: from, ..base.with_choices_of(&chosen) };
                    self.states.extend(machine.ends_within_text(Matcher::of(state, cx), item)?);
                }
            }
        }
        let is_through = |end: &State| machine.settle(end.place, cx.spacing) == Some(DagId::NIL);
        let is_stuck =
            if children.follow() == Follow::End { !self.states.iter().any(is_through) } else { self.states.is_empty() };
        if let Some(closed) = closed.filter(|_| cx.is_mending() && is_stuck && children.follow() == Follow::End) {
            self.states = board.mend(machine, closed, children.origin())?;
        } else if !cx.quiet && closed.is_some() && (is_stuck || board.covered < window.len().min(most)) {
            board.diagnose(machine, start, is_stuck, children.origin())?;
        }
        Ok(())
    }
}

impl<'r> Machine<'r> {
    /// Where the last node of a group is a text, `anything` may leave the rest of it to what follows.
    fn ends_within_text(&mut self, start: Matcher, anything: &Item<'r>) -> Res<States> {
        let from = start.states[0].place;
        if self.subject(from).is_empty() {
            return Ok(States::new());
        }
        let mut ends = self
            .branch(start, |machine, one| machine.run_item(&anything.what, Follow::Anything, anything.origin, one))?;
        ends.retain(|end| end.place.node == from.node);
        Ok(ends)
    }

    /// How many nodes, and how many bytes of text among them, are left from a place on.
    fn room(&self, place: Place) -> (usize, usize) {
        if !place.is_in_list() {
            return (self.subject(place).len(), self.subject(place).len());
        }
        self.dag
            .siblings(place.node)
            .fold((0, 0), |(nodes, bytes), list| (nodes + 1, bytes + self.subject(Place::before(list)).len()))
    }

    fn place_after(&self, list: DagId) -> Place {
        let before = Place::before(list);
        if self.subject(before).is_empty() {
            Place::before(self.dag.node(list).next)
        } else {
            before.at(self.subject(before).len())
        }
    }

    /// The nodes from `place` on that items could stand for, each as the list that starts with it.
    fn window_of(
        &mut self,
        place: Place,
        spacing: Leeway,
        has_fillers: bool,
        takes_text: bool,
        limit: usize,
    ) -> Vec<DagId> {
        let may_be_filler = |text: &str| has_fillers && (spacing == Leeway::Exact || is_blank(text));
        let starts_with_filler = may_be_filler(&self.subject(place)[place.offset as usize..]);
        let mut list = match self.settle(place, spacing) {
            Some(list) => list,
            None if starts_with_filler => self.dag.node(place.node).next,
            None if takes_text && self.can_go_on(place) => place.node,
            None => return Vec::new(),
        };
        let mut window = Vec::new();
        while list.is_node() && window.len() < limit {
            let node = self.dag.node(list);
            match node.head {
                Head::Text(text)
                    if may_be_filler(self.dag.text(text))
                        || spacing != Leeway::Exact && is_blank(self.dag.text(text)) => {}
                Head::Text(_) if !takes_text => break,
                _ => window.push(list),
            }
            list = node.next;
        }
        self.search.window.starved |= matches!(list, DagId::MORE | DagId::BEYOND);
        window
    }
}
