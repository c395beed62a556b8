//! The rest of a wrong text, so that a message can show as much of what was expected as of what was found.
//!
//! The rules give a text in pieces, and the search ends at the first wrong one. If no other path is left, the verdict
//! stands, and the matcher *listens on*: it has no paths, but takes the further pieces, up to a few words.

use crate::engine::failure::Expected;
use crate::engine::interpret::Origin;
use crate::engine::search::Machine;
use crate::engine::search::paths::{Matcher, Within};
use crate::transducer::Follow;
use crate::xpath::{CellId, Res, marks};

/// It stops this many bytes past the difference, which is more than a message shows.
const ENOUGH: usize = 200;

/// After `text` has ended the last path: starts to listen, if the text goes on and that failure is the one to report.
#[cold]
pub fn start_listening(matcher: &mut Matcher, machine: &Machine<'_>, text: &str, follow: Follow, origin: Origin) {
    // A fixed value is compared by a matcher of its own, which has no other path either.
    let is_fixed_value = matcher.cx.within != Within::List && !machine.rules.summary.chooses && !machine.world.marked;
    let is_reported = machine.search.failures.furthest().is_some_and(|failure| {
        failure.site == origin.site && matches!(&failure.expected[..], [Expected::Text(_, own)] if own == text)
    });
    matcher.cx.is_listening = (!machine.search.branching.has_waiting() || is_fixed_value)
        && !matches!(follow, Follow::End)
        && !machine.search.window.is_starved()
        && is_reported;
}

#[cold]
pub fn listen(matcher: &mut Matcher, machine: &mut Machine<'_>, text: &str) {
    matcher.cx.is_listening = false;
    if let Some(failure) = machine.search.failures.furthest_mut()
        && let [Expected::Text(from, expected)] = &mut failure.expected[..]
    {
        expected.push_str(&marks::display(&text[..text.floor_char_boundary(4 * ENOUGH)]));
        matcher.cx.is_listening = *from as usize + expected.len() < failure.at.offset as usize + ENOUGH;
    }
}

#[cold]
pub fn listen_to_cell(matcher: &mut Matcher, machine: &mut Machine<'_>, cell: CellId) -> Res<()> {
    match machine.force_if_ready(cell)? {
        Some(fragment) => listen(matcher, machine, &fragment.string()),
        None => matcher.cx.is_listening = false,
    }
    Ok(())
}
