//! A group with text among its items, which runs together with its neighbours: the orders are searched, with each
//! set of items that has been given as one state.
//!
//! Which item gives which node makes no difference to the texts between the nodes. So the nodes are paired first, by
//! a matching, and the search only counts them.

use std::sync::LazyLock;

use ahash::AHashMap;

use super::assign::Board;
use super::index::FEW;
use super::item::{Item, What};
use super::trials::Trials;
use crate::engine::cells::Open;
use crate::engine::machine::Machine;
use crate::engine::produce::Children;
use crate::engine::search::Expected;
use crate::engine::search::place::Place;
use crate::engine::search::state::{Matcher, Mode, State};
use crate::engine::walk::Origin;
use crate::output::Leeway;
use crate::transducer::{Follow, TextRule};
use crate::tree::{Head, NodeTest};
use crate::xpath::Res;

/// Items that are as good as one another.
#[derive(Clone, Copy)]
enum Class<'a, 'r> {
    Like(&'a Item<'r>),
    /// Those that have been paired with the nodes already.
    Paired,
}

impl Class<'_, '_> {
    fn is_anything(self) -> bool {
        matches!(self, Class::Like(Item { what: What::Anything(..), .. }))
    }
}

impl Matcher {
    /// For one state.
    pub(super) fn permute<'r>(
        &mut self,
        machine: &mut Machine<'r>,
        items: &[Item<'r>],
        children: Children<'_, 'r>,
    ) -> Res<()> {
        let mut nodes: Vec<&Item<'r>> = items.iter().filter(|item| item.is_one_node()).collect();
        // An HTML serializer may drop a `meta`, which a matching does not allow for.
        let can_pair = self.cx.mode == Mode::Nodes
            && (machine.setup.form.is_verbatim() || nodes.len() > FEW)
            && !items.iter().any(|item| Class::Like(item).is_anything());
        nodes.retain(|_| can_pair);
        let (mut classes, mut counts) = (vec![Class::Paired], vec![nodes.len() as u32]);
        let mut literals = AHashMap::new();
        for item in items.iter().filter(|item| !(can_pair && item.is_one_node())) {
            let class = item.literal().map_or(classes.len(), |text| *literals.entry(text).or_insert(classes.len()));
            if class == classes.len() {
                classes.push(Class::Like(item));
                counts.push(0);
            }
            counts[class] += 1;
        }
        if !nodes.is_empty() {
            self.pair_nodes(machine, &nodes, children.origin())?;
        }
        self.search_orders(machine, &classes, counts, children.origin())
    }

    /// For one state: the choices under which `items` give the next nodes that are no texts.
    fn pair_nodes<'r>(&mut self, machine: &mut Machine<'r>, items: &[&Item<'r>], origin: Origin) -> Res<()> {
        let Some(start) = self.states.pop() else { return Ok(()) };
        let window = machine.window_of(start.place, Leeway::Exact, true, false, items.len());
        let mut board = Board::new(machine, items, &window, self.cx, Trials::default())?;
        let solutions = board.solutions(machine, start.moved(start.place), true)?;
        let whole = solutions.iter().filter(|(_, lengths)| lengths.contains(&items.len()));
        self.states.extend(whole.map(|(chosen, _)| start.with_choices_of(chosen)));
        if self.states.is_empty() && !self.cx.quiet { board.diagnose(machine, start, true, origin) } else { Ok(()) }
    }

    fn search_orders<'r>(
        &mut self,
        machine: &mut Machine<'r>,
        classes: &[Class<'_, 'r>],
        counts: Vec<u32>,
        origin: Origin,
    ) -> Res<()> {
        // A `v:any-content` has one text less between its other nodes than it has such nodes. The credit is how many
        // more texts those that were given allow; no order can use more than `most_credit`.
        let credit = -(classes.iter().filter(|class| class.is_anything()).count() as i32);
        let most_credit = counts.iter().sum::<u32>() as i32 + 1;
        let mut pending: Vec<(State, Vec<u32>, i32)> =
            self.states.drain(..).map(|state| (state, counts.clone(), credit)).collect();
        let mut best = AHashMap::new();
        while let Some((state, left, credit)) = pending.pop() {
            let is_done = |(class, &left): (&Class<'_, 'r>, &u32)| {
                left == 0 || matches!(class, Class::Like(item) if item.least == 0)
            };
            if credit >= 0 && classes.iter().zip(&left).all(is_done) {
                self.states.push(state);
            }
            for (index, &class) in classes.iter().enumerate().filter(|&(index, _)| left[index] > 0) {
                for &gain in if class.is_anything() { &[1, -1][..] } else { &[0] } {
                    let reached = machine.branch(Matcher::of(state, self.cx), |machine, one| match class {
                        Class::Paired => one.pass_node(machine, origin),
                        Class::Like(item) if gain > 0 => one.any_markup(machine, item.origin),
                        Class::Like(item) => one.in_order(machine, &item.what, item.origin),
                    })?;
                    for end in reached {
                        let (mut left, credit) = (left.clone(), most_credit.min(credit + gain));
                        left[index] -= u32::from(!matches!(class, Class::Like(item) if item.most > 1));
                        machine.world.spend(32 + 2 * left.len()).map_err(|interrupt| interrupt.at(origin.site))?;
                        let best = best.entry((end, end.notes.doubt.is_some(), left.clone())).or_insert(i32::MIN);
                        if credit > *best {
                            *best = credit;
                            pending.push((end, left, credit));
                        }
                    }
                }
            }
        }
        Ok(())
    }

    fn in_order<'r>(&mut self, machine: &mut Machine<'r>, what: &What<'r>, origin: Origin) -> Res<()> {
        static ANY_TEXT: LazyLock<TextRule> = LazyLock::new(TextRule::default);
        match what {
            What::Run(pieces) => pieces.iter().try_for_each(|piece| self.in_order(machine, piece, origin)),
            What::Anything(_, environment) => {
                let open = Open { rule: &ANY_TEXT, focus: environment.focus, lenient: false };
                self.open_text(machine, open, Follow::Anything, origin)
            }
            _ => machine.run_item(what, Follow::Anything, origin, self),
        }
    }

    /// For one state: any one node but a text, also one that the output does not show.
    fn any_markup(&mut self, machine: &mut Machine<'_>, origin: Origin) -> Res<()> {
        if self.cx.mode == Mode::Flat {
            return self.any_content(machine, Follow::Anything, origin);
        }
        self.close_attributes(machine, origin)?;
        let unshown = self.states.first().copied().filter(|_| !machine.setup.shows_all_remarks());
        self.pass_node(machine, origin)?;
        self.states.extend(unshown);
        Ok(())
    }

    /// For one state: the next node, if it is no text.
    fn pass_node(&mut self, machine: &mut Machine<'_>, origin: Origin) -> Res<()> {
        self.close_attributes(machine, origin)?;
        let Some(state) = self.states.pop() else { return Ok(()) };
        let list = machine.settle(state.place, self.cx.spacing);
        match list.map(|list| machine.dag.node(list)).filter(|node| !matches!(node.head, Head::Text(_) | Head::None)) {
            Some(node) => self.states.push(State { place: Place::before(node.next), ..state }),
            None => self.cx.fail(machine, list.map_or(state.place, Place::before), origin, |_| {
                Expected::AnyElement(NodeTest::Any)
            }),
        }
        Ok(())
    }
}
