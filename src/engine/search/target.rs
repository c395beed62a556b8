//! The matcher as the interpreter's target. It sends each node, choice and call to the room that deals with it.

use std::borrow::Cow;
use std::ops::Range;
use std::rc::Rc;

use super::choices::match_choice;
use super::optional_rounds::{CROWD, Retired, crowded_round, recall, stop_mending_if_optional};
use super::{Machine, Search};
use crate::engine::failure::Expected;
use crate::engine::interpret::{
    Children, Content, Destination, Identity, Inner, Invocation, Job, NewElement, Origin, Original, Round, Target,
    Writer,
};
use crate::engine::interpret::{LATE_ATTRIBUTE, Written};
use crate::engine::search::any_order::any_order;
use crate::engine::search::compare::match_written;
use crate::engine::search::compare::{
    Body, any_elements, is_at_records, listen, listen_to_cell, look_past_records, match_attribute, match_literal,
    match_remark, match_secondary, mend_comment, mend_text, one_element, pass_copies, pass_plain_attributes,
    pass_plain_element, start_listening, streamed_round, write_as_markup,
};
use crate::engine::search::paths::{Matcher, Mode, holds_raw_text};
use crate::engine::search::table::{enter_tabled, use_set};
use crate::engine::search::unknown::{
    assumed_text, chosen_markup, end_local_cells, generated_id, run_settled, use_cell,
};
use crate::output::MARKUP;
use crate::read::{Atom, Name, QName};
use crate::transducer::{Follow, Rhs};
use crate::xpath::marks::{self, Mark, Piece};
use crate::xpath::{CellId, Focus, Interrupt, Res};

impl<'r> Target<'r, Search<'r>> for Matcher {
    type Loop = Option<Box<Retired>>;

    const STREAMS: bool = true;

    #[inline]
    fn is_dead(&self) -> bool {
        self.paths.is_empty() && !self.cx.is_listening
    }

    #[inline]
    fn produce(&mut self, machine: &mut Machine<'r>, job: Job<'_, 'r>) -> Res<()> {
        machine.produce(job, self)
    }

    #[inline]
    fn take_plain_element(&mut self, machine: &mut Machine<'r>, job: Job<'_, 'r>) -> bool {
        pass_plain_element(self, machine, job.rhs, job.focus)
    }

    fn nothing(
        &mut self,
        machine: &mut Machine<'r>,
        origin: Origin,
        why: impl FnOnce(&Machine<'r>) -> String,
    ) -> Res<()> {
        self.fail_all(machine, origin, |machine| Expected::Nothing(why(machine)));
        Ok(())
    }

    fn resolve(&mut self, machine: &mut Machine<'r>, job: Job<'_, 'r>, _: Box<Interrupt>) -> Res<()> {
        self.stop_listening();
        self.split(machine, |machine, one| run_settled(one, machine, job))
    }

    fn end_cells(&mut self, machine: &mut Machine<'r>, height: usize, origin: Origin) -> Res<()> {
        if self.cx.is_listening { Ok(()) } else { end_local_cells(self, machine, height, origin) }
    }

    #[inline]
    fn enter(&mut self, machine: &mut Machine<'r>, invocation: &Invocation<'_>) -> Res<()> {
        if machine.rules.summary.tables && !self.cx.is_listening && !self.cx.is_mending() {
            enter_tabled(self, machine, invocation)
        } else {
            machine.enter(invocation, self)
        }
    }

    #[inline]
    fn round(
        &mut self,
        machine: &mut Machine<'r>,
        retired: &mut Self::Loop,
        round: (Round<'r>, &Focus),
        mut body: impl FnMut(&mut Machine<'r>, &mut Self) -> Res<()>,
    ) -> Res<()> {
        if self.cx.mends {
            stop_mending_if_optional(self, machine, round);
        }
        if self.paths.len() > CROWD || retired.is_some() {
            crowded_round(self, machine, retired, round, &mut body)
        } else if is_at_records(self, machine) {
            streamed_round(self, machine, &mut body)
        } else {
            body(machine, self)
        }
    }

    #[inline]
    fn is_spent(&self, retired: &Self::Loop) -> bool {
        self.is_dead() && retired.is_none()
    }

    #[inline]
    fn end_loop(&mut self, machine: &mut Machine<'r>, retired: Self::Loop) -> Res<()> {
        if let Some(retired) = retired {
            recall(self, *retired);
        }
        if is_at_records(self, machine) { look_past_records(self, machine) } else { Ok(()) }
    }

    fn unsettled(&mut self, machine: &mut Machine<'r>, _: Box<Interrupt>, origin: Origin) -> Res<()> {
        if !self.stop_listening() {
            machine
                .search
                .failures
                .give_up(origin, "which template applies here depends on a value that is not settled");
        }
        self.paths.clear();
        Ok(())
    }

    fn secondary(&mut self, machine: &mut Machine<'r>, destination: Rc<Destination>, body: Job<'_, 'r>) -> Res<()> {
        if self.cx.is_listening {
            return Ok(());
        }
        match_secondary(self, machine, &destination, Body::Rules(body), body.origin())
    }

    fn take_documents(&mut self, machine: &mut Machine<'r>, documents: Vec<Written>) -> Res<()> {
        if self.cx.is_listening { Ok(()) } else { match_written(self, machine, &documents) }
    }

    #[inline]
    fn end_atomics(&mut self) {
        self.paths.iter_mut().for_each(|path| path.after_atomic = false);
    }

    fn note_branch(&mut self, machine: &mut Machine<'r>, branch: u32) {
        for path in self.paths.iter_mut().filter(|_| self.cx.mode != Mode::Free || self.cx.results.is_some()) {
            path.notes.used = machine.search.store.maps.insert(path.notes.used, branch, 0);
        }
    }
}

impl<'r> Writer<'r, Search<'r>> for Matcher {
    #[inline]
    fn text(&mut self, machine: &mut Machine<'r>, text: &str, follow: Follow, origin: Origin) -> Res<()> {
        if text.is_empty() || self.cx.mode == Mode::Free {
            return Ok(());
        }
        if self.cx.is_listening {
            listen(self, machine, text);
        } else if self.cx.is_mending() {
            mend_text(self, machine, (text, origin), |machine, exact| exact.text(machine, text, follow, origin))?;
        } else if machine.world.marked && marks::has_marks(text) {
            marked_text(self, machine, text, follow, origin)?;
        } else if !self.paths.is_empty() {
            match_literal(self, machine, text, origin)?;
            if self.paths.is_empty() {
                start_listening(self, machine, text, follow, origin);
            }
        }
        Ok(())
    }

    fn atomics(&mut self, machine: &mut Machine<'r>, text: &str, follow: Follow, origin: Origin) -> Res<()> {
        let give = |machine: &mut Machine<'r>, alike: &mut Matcher| {
            let is_spaced = alike.paths.first().is_some_and(|path| path.after_atomic);
            alike.text(machine, &if is_spaced { Cow::from(format!(" {text}")) } else { text.into() }, follow, origin)
        };
        if self.paths.iter().all(|path| path.after_atomic == self.paths[0].after_atomic) {
            give(machine, self)?;
        } else {
            self.split(machine, give)?;
        }
        self.paths.iter_mut().for_each(|path| path.after_atomic = true);
        Ok(())
    }

    fn unescaped(&mut self, machine: &mut Machine<'r>, text: &str, follow: Follow, origin: Origin) -> Res<()> {
        if self.stop_listening() {
            return Ok(());
        }
        let is_raw_text = self.cx.tag.is_some_and(|tag| holds_raw_text(machine, tag));
        if self.cx.mode != Mode::Nodes || is_raw_text {
            machine.search.losses.nodes += u64::from(self.cx.is_in_value && is_raw_text && text.contains(MARKUP));
            self.text(machine, text, follow, origin)
        } else if machine.world.marked && marks::cells(text).next().is_some() {
            self.split(machine, |machine, one| chosen_markup(one, machine, text, follow, origin))
        } else if text.contains(MARKUP) {
            write_as_markup(machine, text, origin, self)
        } else {
            self.text(machine, text, follow, origin)
        }
    }

    #[inline]
    fn element(
        &mut self,
        machine: &mut Machine<'r>,
        element: &NewElement<'r>,
        mut content: impl FnMut(&mut Machine<'r>, &mut Self, Follow) -> Res<()>,
    ) -> Res<()> {
        if self.paths.len() == 1 && self.cx.mode == Mode::Nodes && machine.setup.form.is_verbatim() && !self.cx.mends {
            one_element(self, machine, element, element.name.name, &mut content)
        } else {
            any_elements(self, machine, element, &mut content)
        }
    }

    #[inline]
    fn attribute(&mut self, machine: &mut Machine<'r>, name: QName, value: Inner<'_, 'r>, origin: Origin) -> Res<()> {
        if machine.rules.is_3_0 && self.cx.mode == Mode::Nodes {
            end_paths_past_attributes(self, machine, origin);
        }
        if machine.setup.form.checks_namespaces && self.cx.mode == Mode::Nodes && !self.cx.drops_attributes {
            machine.search.scopes.add_attribute(name);
        }
        match_attribute(self, machine, name.name, value, origin)
    }

    fn namespace(&mut self, machine: &mut Machine<'r>, prefix: Atom, namespace: Atom) {
        if self.cx.mode == Mode::Nodes {
            machine.search.scopes.add_namespace(prefix, namespace);
        }
    }

    fn remark(
        &mut self,
        machine: &mut Machine<'r>,
        target: Option<Name>,
        text: Inner<'_, 'r>,
        origin: Origin,
    ) -> Res<()> {
        if self.stop_listening() {
            Ok(())
        } else if self.cx.is_mending() {
            mend_comment(self, machine, origin, |machine, exact| match_remark(exact, machine, target, text, origin))
        } else {
            match_remark(self, machine, target, text, origin)
        }
    }

    fn cell(&mut self, machine: &mut Machine<'r>, cell: CellId, follow: Follow, origin: Origin) -> Res<()> {
        if self.cx.is_listening {
            listen_to_cell(self, machine, cell)
        } else if self.cx.is_mending() && machine.cells[cell].textual {
            mend_text(self, machine, ("", origin), |machine, exact| {
                use_cell(exact, machine, cell, false, follow, origin)
            })
        } else if let Content::Set(set) = machine.cells[cell].content {
            use_set(self, machine, set, origin)
        } else {
            use_cell(self, machine, cell, false, follow, origin)
        }
    }

    #[inline]
    fn take_copies(
        &mut self,
        machine: &mut Machine<'r>,
        from: Original<'_>,
        siblings: Range<u32>,
        identity: Option<Identity>,
        retired: &Self::Loop,
    ) -> Res<u32> {
        if retired.is_some() { Ok(siblings.start) } else { pass_copies(self, machine, from, siblings, identity) }
    }

    #[inline]
    fn take_attributes(&mut self, machine: &mut Machine<'r>, attributes: &'r [Rhs], focus: &Focus) -> usize {
        pass_plain_attributes(self, machine, attributes, focus)
    }

    fn choose(&mut self, machine: &mut Machine<'r>, job: Job<'_, 'r>) -> Res<()> {
        if self.stop_listening() {
            Ok(())
        } else if self.cx.is_mending() && !job.rhs.facts.gives_markup {
            mend_text(self, machine, ("", job.origin()), |machine, exact| match_choice(exact, machine, job))
        } else {
            match_choice(self, machine, job)
        }
    }

    #[inline]
    fn ignores_order(&self, machine: &Machine<'r>) -> bool {
        machine.setup.options.ignore_order && self.cx.mode == Mode::Nodes
    }

    fn in_any_order(&mut self, machine: &mut Machine<'r>, children: Children<'_, 'r>) -> Res<()> {
        any_order(self, machine, children)
    }
}

#[inline(never)]
fn marked_text<'r>(
    matcher: &mut Matcher,
    machine: &mut Machine<'r>,
    text: &str,
    follow: Follow,
    origin: Origin,
) -> Res<()> {
    let mut pieces = marks::pieces(text).peekable();
    while let Some(piece) = pieces.next().filter(|_| !matcher.is_dead()) {
        let follow = match pieces.peek() {
            None => follow,
            Some(Piece::Text(next)) if next.as_bytes()[0] > b' ' => Follow::Byte(next.as_bytes()[0]),
            Some(_) => Follow::Anything,
        };
        match piece {
            Piece::Text(plain) => match_literal(matcher, machine, plain, origin)?,
            Piece::Mark(Mark::Cell(cell)) if cell.is_assumption() => {
                assumed_text(matcher, machine, cell.index(), follow, origin)?
            }
            Piece::Mark(Mark::Cell(cell)) => use_cell(matcher, machine, cell, true, follow, origin)?,
            Piece::Mark(id) => generated_id(matcher, machine, id, follow, origin)?,
        }
    }
    Ok(())
}

/// For an attribute that XSLT 3.0 gives.
#[inline]
fn end_paths_past_attributes(matcher: &mut Matcher, machine: &mut Machine<'_>, origin: Origin) {
    let cx = matcher.cx;
    matcher.paths.retain(|path| {
        let is_in_time = path.attributes.are_open() && !cx.drops_attributes;
        if !is_in_time {
            cx.fail(machine, path.place, origin, |_| Expected::Nothing(format!("{LATE_ATTRIBUTE} [XTDE0410]")));
        }
        is_in_time
    });
}
