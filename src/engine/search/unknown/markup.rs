//! Chosen values that are written with `disable-output-escaping`, and so may stand for markup.

use super::settling::settle_mark;
use super::view::viewed_text;
use crate::engine::interpret::{Origin, Writer};
use crate::engine::search::Machine;
use crate::engine::search::compare::{any_content, write_as_markup};
use crate::engine::search::paths::{Context, Matcher, Path, Place, branch, merge, viewing};
use crate::output::MARKUP;
use crate::transducer::Follow;
use crate::tree::{DagId, Head, with_stack};
use crate::xpath::Res;
use crate::xpath::marks::{self, Mark};

/// For one path. Each of finitely many values is tried; an open one is sure only where it shows as plain text.
pub fn chosen_markup<'r>(
    matcher: &mut Matcher,
    machine: &mut Machine<'r>,
    text: &str,
    follow: Follow,
    origin: Origin,
) -> Res<()> {
    let (start, cx) = (matcher.paths[0], matcher.cx);
    let Some(mark) = marks::cells(text).next().map(Mark::Cell) else { return Ok(()) };
    if let Some(value) = viewing(machine, &start, |machine| viewed_text(machine, mark)) {
        let mut written = String::new();
        mark.write(&mut written);
        return with_stack(|| matcher.unescaped(machine, &text.replace(&written, &value), follow, origin));
    }
    if let (settled, true) = settle_mark(machine, start, &cx, mark, origin)? {
        matcher.paths = settled;
        return with_stack(|| matcher.unescaped(machine, text, follow, origin));
    }
    if text.contains(MARKUP) {
        return write_as_markup(machine, text, origin, matcher);
    }
    matcher.text(machine, text, follow, origin)?;
    let rest = start.place.text(machine).get(start.place.offset as usize..).unwrap_or_default();
    let plain_end = rest.find(MARKUP).map(|length| start.place.offset + length as u32);
    if let Some(plain_end) = plain_end {
        matcher.paths.retain(|end| end.place.node == start.place.node && end.place.offset <= plain_end);
    }
    if plain_end.is_some() || has_markup_ahead(machine, start.place) {
        let unsure = Matcher::of(start, Context { quiet: true, ..cx });
        let ends = branch(machine, unsure, |machine, one| any_content(one, machine, follow, origin))?;
        matcher.paths.extend(ends.into_iter().map(|end| Path::doubted(end, origin.site)));
    }
    merge(machine, &mut matcher.paths)
}

/// Whether the list goes on with anything but the text at this place.
fn has_markup_ahead(machine: &Machine<'_>, place: Place) -> bool {
    if !place.is_in_list() {
        return false;
    }
    let node = machine.dag.node(place.node);
    (if matches!(node.head, Head::Text(_)) { node.next } else { place.node }) != DagId::NIL
}
