//! Trying one member of a group on one node. The answers of costly trials are kept: a member may hold a group itself, and
//! to try it twice at each level would take exponential time.

use super::member::Member;
use crate::engine::search::Machine;
use crate::engine::search::paths::{Bound, Context, Matcher, Notes, Path, Paths, Place, branch};
use crate::hashing::HashMap;
use crate::transducer::Follow;
use crate::tree::DagId;
use crate::xpath::Res;

/// A trial that took fewer steps than this is made again rather than kept.
const CHEAP_STEPS: u64 = 256;

/// By the member's address, the node and the choices so far.
#[derive(Default)]
pub struct Trials(Option<HashMap<(usize, DagId, Bound), Paths>>);

impl Trials {
    /// The paths after the member, from the start of `list` and with the choices of `path`.
    pub fn ends<'r>(
        &mut self,
        machine: &mut Machine<'r>,
        member: &Member<'r>,
        list: DagId,
        path: Path,
        cx: Context,
    ) -> Res<Paths> {
        let key = (std::ptr::from_ref(member) as usize, list, path.bound);
        let mut ends = match self.0.as_ref().and_then(|kept| kept.get(&key)).filter(|_| cx.quiet) {
            Some(ends) => ends.clone(),
            None => {
                let (start, steps) =
                    (Path { notes: Notes::default(), ..path.moved(Place::before(list)) }, machine.world.steps());
                let run = |machine: &mut Machine<'r>, one: &mut Matcher| {
                    member.what.run(machine, Follow::Anything, member.origin, one)
                };
                let ends = branch(machine, Matcher::of(start, cx), run)?;
                if machine.world.steps() - steps > CHEAP_STEPS {
                    self.0.get_or_insert_default().insert(key, ends.clone());
                }
                ends
            }
        };
        ends.iter_mut().for_each(|end| end.notes = path.notes.then(end.notes, &mut machine.search.store.maps));
        Ok(ends)
    }
}
