//! The rest of a wrong text, so that a message can show as much of what was expected as of what was found.
//!
//! The rules give a text in pieces, and the search ends at the first wrong one. If no other path is left, the verdict
//! stands, and the matcher *listens on*: it has no states, but takes the further pieces, up to a few words.

use super::failure::Expected;
use super::state::{Matcher, Within};
use crate::engine::machine::Machine;
use crate::engine::walk::Origin;
use crate::transducer::Follow;
use crate::xpath::{CellId, Res, marks};

/// It stops this many bytes past the difference, which is more than a message shows.
const ENOUGH: usize = 200;

impl Matcher {
    /// After `text` has ended the last state: starts to listen, if the text goes on and that failure is the one to report.
    #[cold]
    pub(super) fn start_listening(&mut self, machine: &Machine<'_>, text: &str, follow: Follow, origin: Origin) {
        // A fixed value is compared by a matcher of its own, which has no other path either.
        let is_fixed_value = self.cx.within != Within::List && !machine.rules.summary.chooses && !machine.world.marked;
        let is_reported = machine.search.failure.as_ref().is_some_and(|failure| {
            failure.site == origin.site && matches!(&failure.expected[..], [Expected::Text(_, own)] if own == text)
        });
        self.cx.is_listening = (machine.search.branching == 0 || is_fixed_value)
            && !matches!(follow, Follow::End)
            && !machine.search.window.starved
            && is_reported;
    }

    #[cold]
    pub(super) fn listen(&mut self, machine: &mut Machine<'_>, text: &str) {
        self.cx.is_listening = false;
        if let Some(failure) = &mut machine.search.failure
            && let [Expected::Text(from, expected)] = &mut failure.expected[..]
        {
            expected.push_str(&marks::display(&text[..text.floor_char_boundary(4 * ENOUGH)]));
            self.cx.is_listening = *from as usize + expected.len() < failure.at.offset as usize + ENOUGH;
        }
    }

    #[cold]
    pub(super) fn listen_to_cell(&mut self, machine: &mut Machine<'_>, cell: CellId) -> Res<()> {
        match machine.force_if_ready(cell)? {
            Some(fragment) => self.listen(machine, &fragment.string()),
            None => self.cx.is_listening = false,
        }
        Ok(())
    }

    /// Stops listening, since what comes is no text. Tells whether it was listening.
    #[inline]
    pub(super) fn stop_listening(&mut self) -> bool {
        std::mem::take(&mut self.cx.is_listening)
    }

    /// For whoever made this matcher, with what came of running the rules. Nothing that goes wrong while it listens
    /// changes the verdict.
    pub(super) fn done_listening(&mut self, ran: Res<()>) -> Res<()> {
        if self.stop_listening() { Ok(()) } else { ran }
    }
}
