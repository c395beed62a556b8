//! Trying one item of a group on one node. The answers of costly trials are kept: an item may hold a group itself, and
//! to try it twice at each level would take exponential time.

use ahash::AHashMap;

use super::item::Item;
use crate::engine::machine::Machine;
use crate::engine::search::known::Bound;
use crate::engine::search::place::Place;
use crate::engine::search::state::{Context, Matcher, Notes, State, States};
use crate::transducer::Follow;
use crate::tree::DagId;
use crate::xpath::Res;

/// A trial that took fewer steps than this is made again rather than kept.
const CHEAP_STEPS: u64 = 256;

/// By the item's address, the node and the choices so far.
#[derive(Default)]
pub struct Trials(Option<AHashMap<(usize, DagId, Bound), States>>);

impl Trials {
    /// The states after the item, from the start of `list` and with the choices of `state`.
    pub fn ends<'r>(
        &mut self,
        machine: &mut Machine<'r>,
        item: &Item<'r>,
        list: DagId,
        state: State,
        cx: Context,
    ) -> Res<States> {
        let key = (std::ptr::from_ref(item) as usize, list, state.bound);
        let mut ends = match self.0.as_ref().and_then(|kept| kept.get(&key)).filter(|_| cx.quiet) {
            Some(ends) => ends.clone(),
            None => {
                let (start, steps) =
                    (State { notes: Notes::default(), ..state.moved(Place::before(list)) }, machine.world.steps());
                let run = |machine: &mut Machine<'r>, one: &mut Matcher| {
                    machine.run_item(&item.what, Follow::Anything, item.origin, one)
                };
                let ends = machine.branch(Matcher::of(start, cx), run)?;
                if machine.world.steps() - steps > CHEAP_STEPS {
                    self.0.get_or_insert_default().insert(key, ends.clone());
                }
                ends
            }
        };
        ends.iter_mut().for_each(|end| end.notes = state.notes.then(end.notes, &mut machine.search.store.maps));
        Ok(ends)
    }
}
