//! Loops whose rounds may each give nothing, as in "any of the records, in their order".
//!
//! Every state survives such a round, so the set grows with the output, and trying each state in each round would
//! take quadratic time. But a state can learn nothing more once the places that a round could take it to are in the
//! set already. It *retires* until a round comes that must give something.

use ahash::AHashSet;

use super::place::Place;
use super::state::{Matcher, Mode, State};
use crate::engine::machine::Machine;
use crate::engine::walk::Round;
use crate::xpath::{Focus, Res};

/// Up to this many states are simply all tried.
pub const CROWD: usize = 4;
/// The widest round that states retire from.
const MAX_WIDTH: u32 = 16;

#[derive(Default)]
pub struct Retired {
    states: Vec<State>,
    /// The states of the set that a round can still come to, with whether each has retired.
    members: ahash::AHashMap<State, bool>,
    /// How many members there were when those behind were last dropped.
    kept: usize,
    /// No round so far has given more nodes than this.
    width: u32,
}

impl Retired {
    /// States only move forward, so none will meet a member that lies behind all that are `active`.
    fn drop_members_behind(&mut self, active: &[State], machine: &Machine<'_>) {
        if self.members.len() > 2 * self.kept + 256 {
            let left = |state: &State| machine.dag.node(state.place.node).events;
            let most = active.iter().map(left).max().unwrap_or(0);
            self.members.retain(|member, _| left(member) <= most);
            self.kept = self.members.len();
        }
    }
}

impl Matcher {
    #[inline(never)]
    pub(super) fn crowded_round<'r>(
        &mut self,
        machine: &mut Machine<'r>,
        retired: &mut Option<Box<Retired>>,
        (round, focus): (Round<'r>, &Focus),
        body: &mut dyn FnMut(&mut Machine<'r>, &mut Self) -> Res<()>,
    ) -> Res<()> {
        let is_plain = self.cx.mode == Mode::Nodes && machine.setup.form.is_verbatim();
        let probe = machine.probe(focus, self.cx.spacing);
        let width = is_plain
            .then(|| machine.width_of_round(round, probe))
            .flatten()
            .filter(|width| width.skippable && width.most <= MAX_WIDTH);
        if let Some(resting) = retired.take_if(|resting| width.is_none_or(|width| width.most > resting.width)) {
            self.recall(*resting);
        }
        let Some(width) = width else { return body(machine, self) };
        let resting =
            retired.get_or_insert_with(|| Box::new(Retired { width: width.most.max(1), ..Retired::default() }));
        if !self.states.is_empty() {
            let active = Matcher { states: std::mem::take(&mut self.states), cx: self.cx };
            self.states = machine.branch(active, body)?;
        }
        machine.world.spend(4 * self.states.len())?;
        for state in self.states.iter().filter(|state| state.notes.doubt.is_none()) {
            resting.members.entry(*state).or_insert(false);
        }
        self.states.retain(|state| {
            if resting.members.get(state) == Some(&true) {
                return false;
            }
            let is_done = state.notes.doubt.is_none() && machine.has_successors(state, self.cx.spacing, resting);
            if is_done {
                resting.members.insert(*state, true);
                resting.states.push(*state);
            }
            !is_done
        });
        resting.drop_members_behind(&self.states, machine);
        Ok(())
    }

    pub(super) fn recall(&mut self, retired: Retired) {
        let active: AHashSet<State> = self.states.iter().copied().collect();
        self.states.extend(retired.states.into_iter().filter(|state| !active.contains(state)));
    }
}

impl Machine<'_> {
    /// Whether every state that a round could make of this one is in the set.
    fn has_successors(&self, state: &State, spacing: crate::output::Leeway, set: &Retired) -> bool {
        // A blank in a round would matter to a state that is in a text.
        if state.attributes.are_open() || !crate::read::chars::is_blank(self.subject(state.place)) {
            return false;
        }
        let mut place = state.place;
        (0..set.width).all(|_| match self.settle(place, spacing).filter(|list| list.is_node()) {
            Some(list) => {
                place = Place::before(self.dag.node(list).next);
                set.members.contains_key(&State { place, ..*state })
            }
            None => place.node != crate::tree::DagId::MORE,
        })
    }
}
