//! Stretches of the output that a use of a variable has been found to give.

use super::failure::Expected;
use super::known::Stretch;
use super::place::{Place, Run};
use super::state::{Context, Matcher, State, States};
use super::uses::Use;
use crate::engine::machine::Machine;
use crate::engine::produce::Writer;
use crate::engine::walk::Origin;
use crate::output::Leeway;
use crate::read::chars::is_blank;
use crate::transducer::Follow;
use crate::tree::{DagId, Head};
use crate::xpath::{Interrupt, Res};

impl<'r> Machine<'r> {
    /// The place after a whole list. It is in the last node if that is a text, since more text may be to come.
    pub(super) fn end_of_list(&self, list: DagId, follow: Follow) -> Place {
        let last =
            self.dag.siblings(list).take(if follow == Follow::End { 0 } else { usize::MAX }).last().map(Place::before);
        last.filter(|&last| !self.subject(last).is_empty())
            .map_or(Place::before(DagId::NIL), |last| last.at(self.subject(last).len()))
    }

    /// If a stretch is all text: that text, and whether what gave it can have been no other.
    pub(super) fn covered_text(&self, stretch: &Stretch) -> Option<(&str, bool)> {
        let (from, to) = (stretch.from, stretch.to);
        let subject = self.subject(from);
        let text = match () {
            () if from.node == to.node => subject.get(from.offset as usize..to.offset as usize).unwrap_or_default(),
            () if !subject.is_empty()
                && to.offset == 0
                && (!from.is_in_list() || self.dag.node(from.node).next == to.node) =>
            {
                &subject[from.offset as usize..]
            }
            () => return None,
        };
        let is_exact = match stretch.spacing {
            Leeway::Exact => true,
            Leeway::Indent => subject.is_empty() || !is_blank(subject),
            Leeway::Padded | Leeway::Wrapped => subject.is_empty() || !is_blank(subject) && !subject.contains('\n'),
            Leeway::Ignore => !is_blank(subject) && to.run == Run::Plain,
            Leeway::Collapse => false,
        };
        Some((text, is_exact))
    }

    /// Gives `writer` what stands in a stretch.
    pub(in crate::engine) fn write_stretch<W: Writer<'r>>(
        &mut self,
        stretch: Stretch,
        origin: Origin,
        writer: &mut W,
    ) -> Res<()> {
        let mut at = stretch.from;
        while !writer.is_dead() {
            let (subject, is_last) = (self.subject(at), at.node == stretch.to.node);
            let end = if is_last { stretch.to.offset as usize } else { subject.len() };
            let (text, is_text) =
                (subject.get(at.offset as usize..end).unwrap_or_default().to_owned(), !subject.is_empty());
            writer.text(self, &text, Follow::Anything, origin)?;
            if is_last || !at.is_in_list() {
                break;
            }
            if !at.node.is_node() {
                return Interrupt::NeedsWhole.raise();
            }
            if !is_text {
                self.copy_dag_tree(at.node, origin, writer)?;
            }
            at = Place::before(self.dag.node(at.node).next);
        }
        Ok(())
    }

    /// Whether no text that counts touches the stretch's ends, or the start of its next use.
    pub(super) fn has_clean_edges(&self, stretch: &Stretch, next_use: Place) -> bool {
        let inside = self.dag.siblings(stretch.from.node).take_while(|&list| list != stretch.to.node);
        let last = inside.last().map_or(stretch.from, Place::before);
        [stretch.from, stretch.to, last, next_use].into_iter().all(|place| is_blank(self.subject(place)))
    }

    /// A blank after a stretch may have been given as a part of it.
    pub(super) fn with_edge_blank(&self, stretch: Stretch) -> Stretch {
        let is_text = matches!(self.dag.node(stretch.to.node).head, Head::Text(_));
        if is_text { Stretch { to: stretch.to.at(self.subject(stretch.to).len()), ..stretch } } else { stretch }
    }

    /// The states after any text that differs from `text` in whitespace alone.
    pub(super) fn after_like_text(&mut self, start: State, cx: Context, text: &str, usage: Use) -> Res<States> {
        let solid = |text: &str| text.bytes().filter(|byte| !byte.is_ascii_whitespace()).collect::<Vec<u8>>();
        let (wanted, mut ends) = (solid(text), States::new());
        let mut closer = Matcher::of(start, cx);
        closer.close_attributes(self, usage.origin)?;
        self.each_candidate(start.place, &cx, usize::MAX, usage.follow, |machine, candidate, place| {
            machine.world.visit(candidate.len())?;
            if solid(candidate) == wanted {
                ends.extend(if candidate.is_empty() {
                    Some(start)
                } else {
                    closer.states.first().map(|closed| closed.moved(place))
                });
            }
            Ok(())
        })?;
        if ends.is_empty() {
            cx.fail(self, start.place, usage.origin, |_| Expected::Text(start.place.offset, text.to_owned()));
        }
        Ok(ends)
    }
}
