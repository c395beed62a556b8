//! Chosen values that are written with `disable-output-escaping`, and so may stand for markup.

use super::place::Place;
use super::state::{Context, Matcher, State};
use crate::engine::machine::Machine;
use crate::engine::produce::Writer;
use crate::engine::walk::Origin;
use crate::output::MARKUP;
use crate::transducer::Follow;
use crate::tree::{DagId, Head, with_stack};
use crate::xpath::Res;
use crate::xpath::marks::{self, Mark};

impl Matcher {
    /// For one state. Each of finitely many values is tried; an open one is sure only where it shows as plain text.
    pub(super) fn chosen_markup<'r>(
        &mut self,
        machine: &mut Machine<'r>,
        text: &str,
        follow: Follow,
        origin: Origin,
    ) -> Res<()> {
        let (start, cx) = (self.states[0], self.cx);
        let Some(mark) = marks::cells(text).next().map(Mark::Cell) else { return Ok(()) };
        if let Some(value) = machine.viewing(&start, |machine| machine.viewed_text(mark)) {
            let mut written = String::new();
            mark.write(&mut written);
            return with_stack(|| self.unescaped(machine, &text.replace(&written, &value), follow, origin));
        }
        if let (settled, true) = machine.settle_mark(start, &cx, mark, origin)? {
            self.states = settled;
            return with_stack(|| self.unescaped(machine, text, follow, origin));
        }
        if text.contains(MARKUP) {
            return machine.write_as_markup(text, origin, self);
        }
        self.text(machine, text, follow, origin)?;
        let rest = machine.subject(start.place).get(start.place.offset as usize..).unwrap_or_default();
        let plain_end = rest.find(MARKUP).map(|length| start.place.offset + length as u32);
        if let Some(plain_end) = plain_end {
            self.states.retain(|end| end.place.node == start.place.node && end.place.offset <= plain_end);
        }
        if plain_end.is_some() || machine.has_markup_ahead(start.place) {
            let unsure = Matcher::of(start, Context { quiet: true, ..cx });
            let ends = machine.branch(unsure, |machine, one| one.any_content(machine, follow, origin))?;
            self.states.extend(ends.into_iter().map(|end| State::doubted(end, origin.site)));
        }
        machine.merge(&mut self.states)
    }
}

impl Machine<'_> {
    /// Whether the list goes on with anything but the text at this place.
    fn has_markup_ahead(&self, place: Place) -> bool {
        if !place.is_in_list() {
            return false;
        }
        let node = self.dag.node(place.node);
        (if matches!(node.head, Head::Text(_)) { node.next } else { place.node }) != DagId::NIL
    }
}
