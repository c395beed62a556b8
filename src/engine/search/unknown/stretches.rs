//! Stretches of the output that a use of a variable has been found to give.

use super::uses::Use;
use crate::engine::failure::Expected;
use crate::engine::interpret::{Origin, Writer};
use crate::engine::search::compare::{close_attributes, each_candidate};
use crate::engine::search::paths::{Context, Matcher, Path, Paths, Place, Run, Stretch};
use crate::engine::search::{Machine, Search};
use crate::output::Leeway;
use crate::read::chars::is_blank;
use crate::transducer::Follow;
use crate::tree::{DagId, Head};
use crate::xpath::{Interrupt, Res};

impl Stretch {
    /// If a stretch is all text: that text, and whether what gave it can have been no other.
    pub(super) fn covered_text<'m>(&self, machine: &'m Machine<'_>) -> Option<(&'m str, bool)> {
        let (from, to) = (self.from, self.to);
        let subject = from.text(machine);
        let text = match () {
            () if from.node == to.node => subject.get(from.offset as usize..to.offset as usize).unwrap_or_default(),
            () if !subject.is_empty()
                && to.offset == 0
                && (!from.is_in_list() || machine.dag.node(from.node).next == to.node) =>
            {
                &subject[from.offset as usize..]
            }
            () => return None,
        };
        let is_exact = match self.spacing {
            Leeway::Exact => true,
            Leeway::Indent => subject.is_empty() || !is_blank(subject),
            Leeway::Padded | Leeway::Wrapped => subject.is_empty() || !is_blank(subject) && !subject.contains('\n'),
            Leeway::Ignore => !is_blank(subject) && to.run == Run::Plain,
            Leeway::Collapse => false,
        };
        Some((text, is_exact))
    }

    /// Gives `writer` what stands in a stretch.
    pub fn write<'r, W: Writer<'r, Search<'r>>>(
        self,
        machine: &mut Machine<'r>,
        origin: Origin,
        writer: &mut W,
    ) -> Res<()> {
        let mut at = self.from;
        while !writer.is_dead() {
            let (subject, is_last) = (at.text(machine), at.node == self.to.node);
            let end = if is_last { self.to.offset as usize } else { subject.len() };
            let (text, is_text) =
                (subject.get(at.offset as usize..end).unwrap_or_default().to_owned(), !subject.is_empty());
            writer.text(machine, &text, Follow::Anything, origin)?;
            if is_last || !at.is_in_list() {
                break;
            }
            if !at.node.is_node() {
                return Interrupt::NeedsWhole.raise();
            }
            if !is_text {
                machine.copy_dag_tree(at.node, origin, writer)?;
            }
            at = Place::before(machine.dag.node(at.node).next);
        }
        Ok(())
    }

    /// Whether no text that counts touches the stretch's ends, or the start of its next use.
    pub(super) fn has_clean_edges<'r>(&self, machine: &Machine<'r>, next_use: Place) -> bool {
        let inside = machine.dag.siblings(self.from.node).take_while(|&list| list != self.to.node);
        let last = inside.last().map_or(self.from, Place::before);
        [self.from, self.to, last, next_use].into_iter().all(|place| is_blank(place.text(machine)))
    }

    /// A blank after a stretch may have been given as a part of it.
    pub(super) fn with_edge_blank<'r>(self, machine: &Machine<'r>) -> Stretch {
        let is_text = matches!(machine.dag.node(self.to.node).head, Head::Text(_));
        if is_text { Stretch { to: self.to.at(self.to.text(machine).len()), ..self } } else { self }
    }
}

/// The place after a whole list. It is in the last node if that is a text, since more text may be to come.
pub fn end_of_list<'r>(machine: &Machine<'r>, list: DagId, follow: Follow) -> Place {
    let last =
        machine.dag.siblings(list).take(if follow == Follow::End { 0 } else { usize::MAX }).last().map(Place::before);
    last.filter(|&last| !last.text(machine).is_empty())
        .map_or(Place::before(DagId::NIL), |last| last.at(last.text(machine).len()))
}

/// The paths after any text that differs from `text` in whitespace alone.
pub fn after_like_text<'r>(machine: &mut Machine<'r>, start: Path, cx: Context, text: &str, usage: Use) -> Res<Paths> {
    let solid = |text: &str| text.bytes().filter(|byte| !byte.is_ascii_whitespace()).collect::<Vec<u8>>();
    let (wanted, mut ends) = (solid(text), Paths::new());
    let mut closer = Matcher::of(start, cx);
    close_attributes(&mut closer, machine, usage.origin)?;
    each_candidate(machine, start.place, &cx, usize::MAX, usage.follow, |machine, candidate, place| {
        machine.world.visit(candidate.len())?;
        if solid(candidate) == wanted {
            ends.extend(if candidate.is_empty() {
                Some(start)
            } else {
                closer.paths.first().map(|closed| closed.moved(place))
            });
        }
        Ok(())
    })?;
    if ends.is_empty() {
        cx.fail(machine, start.place, usage.origin, |_| Expected::Text(start.place.offset, text.to_owned()));
    }
    Ok(ends)
}
