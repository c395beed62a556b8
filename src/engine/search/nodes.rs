//! Comparing one node of what the rules give: a text, an element, a comment or a processing instruction.

use std::ops::Range;

use super::attributes::Attributes;
use super::failure::Expected;
use super::place::{Place, Run};
use super::state::{Context, Matcher, Mode, OFF_CHAIN, State, Within};
use crate::engine::build::Builder;
use crate::engine::copy::Original;
use crate::engine::identity::Identity;
use crate::engine::machine::Machine;
use crate::engine::produce::{Children, Inner, Namespaces, NewElement, ResultScope, Writer};
use crate::engine::walk::{Job, Origin, Target};
use crate::output::{Leeway, MARKUP, Neighbour, TextPlace};
use crate::read::chars::{is_blank, normalised};
use crate::read::{Atom, Name, QName};
use crate::transducer::Follow;
use crate::tree::{DagId, Head, TagId, TextId};
use crate::xpath::marks::{self, Mark, Piece};
use crate::xpath::{CellId, Interrupt, Res};

impl<'r> Writer<'r> for Matcher {
    #[inline]
    fn text(&mut self, machine: &mut Machine<'r>, text: &str, follow: Follow, origin: Origin) -> Res<()> {
        if text.is_empty() || self.cx.mode == Mode::Free {
            return Ok(());
        }
        if self.cx.is_listening {
            self.listen(machine, text);
        } else if self.cx.is_mending() {
            self.mend_text(machine, (text, origin), |machine, exact| exact.text(machine, text, follow, origin))?;
        } else if machine.world.marked && marks::has_marks(text) {
            self.marked_text(machine, text, follow, origin)?;
        } else if !self.states.is_empty() {
            self.literal(machine, text, origin)?;
            if self.states.is_empty() {
                self.start_listening(machine, text, follow, origin);
            }
        }
        Ok(())
    }

    fn unescaped(&mut self, machine: &mut Machine<'r>, text: &str, follow: Follow, origin: Origin) -> Res<()> {
        if self.stop_listening() {
            return Ok(());
        }
        let is_raw_text = self.cx.tag.is_some_and(|tag| machine.holds_raw_text(tag));
        if self.cx.mode != Mode::Nodes || is_raw_text {
            machine.search.losses.nodes += u64::from(self.cx.is_in_value && is_raw_text && text.contains(MARKUP));
            self.text(machine, text, follow, origin)
        } else if machine.world.marked && marks::cells(text).next().is_some() {
            self.split(machine, |machine, one| one.chosen_markup(machine, text, follow, origin))
        } else if text.contains(MARKUP) {
            machine.write_as_markup(text, origin, self)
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
        if self.states.len() == 1 && self.cx.mode == Mode::Nodes && machine.setup.form.is_verbatim() && !self.cx.mends {
            self.one_element(machine, element, element.name.name, &mut content)
        } else {
            self.any_elements(machine, element, &mut content)
        }
    }

    #[inline]
    fn attribute(&mut self, machine: &mut Machine<'r>, name: QName, value: Inner<'_, 'r>, origin: Origin) -> Res<()> {
        if machine.setup.form.checks_namespaces && self.cx.mode == Mode::Nodes && !self.cx.drops_attributes {
            machine.scopes.push(ResultScope { attribute: Some(name), ..ResultScope::EMPTY });
        }
        self.match_attribute(machine, name.name, value, origin)
    }

    fn namespace(&mut self, machine: &mut Machine<'r>, prefix: Atom, namespace: Atom) {
        if self.cx.mode == Mode::Nodes && !machine.scopes.is_empty() {
            machine.scopes.push(ResultScope { namespaces: Namespaces::One(prefix, namespace), ..ResultScope::EMPTY });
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
            self.mend_remark(machine, origin, |machine, exact| exact.match_remark(machine, target, text, origin))
        } else {
            self.match_remark(machine, target, text, origin)
        }
    }

    fn cell(&mut self, machine: &mut Machine<'r>, cell: CellId, follow: Follow, origin: Origin) -> Res<()> {
        if self.cx.is_listening {
            self.listen_to_cell(machine, cell)
        } else if self.cx.is_mending() && machine.cells[cell].textual {
            self.mend_text(machine, ("", origin), |machine, exact| exact.use_cell(machine, cell, false, follow, origin))
        } else {
            self.use_cell(machine, cell, false, follow, origin)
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
        if retired.is_some() { Ok(siblings.start) } else { self.pass_copies(machine, from, siblings, identity) }
    }

    fn choose(&mut self, machine: &mut Machine<'r>, job: Job<'_, 'r>) -> Res<()> {
        if self.stop_listening() {
            Ok(())
        } else if self.cx.is_mending() && !job.rhs.facts.gives_markup {
            self.mend_text(machine, ("", job.origin()), |machine, exact| exact.match_choice(machine, job))
        } else {
            self.match_choice(machine, job)
        }
    }

    #[inline]
    fn ignores_order(&self, machine: &Machine<'r>) -> bool {
        machine.setup.options.ignore_order && self.cx.mode == Mode::Nodes
    }

    fn in_any_order(&mut self, machine: &mut Machine<'r>, children: Children<'_, 'r>) -> Res<()> {
        self.any_order(machine, children)
    }
}

impl Context {
    pub(super) fn text_place(&self, machine: &Machine<'_>) -> TextPlace {
        match self.within {
            Within::Value(Name::NONE) => TextPlace::Raw,
            Within::Value(_) => TextPlace::Attribute,
            Within::List if self.tag.is_some_and(|tag| machine.holds_raw_text(tag)) => TextPlace::Raw,
            Within::List => TextPlace::Content,
        }
    }
}

impl Matcher {
    /// Text that holds no marks and is not empty.
    #[inline]
    pub(super) fn literal(&mut self, machine: &mut Machine<'_>, text: &str, origin: Origin) -> Res<()> {
        self.close_attributes(machine, origin)?;
        if let [state] = self.states.as_mut_slice()
            && state.place.run != Run::Return
            && !machine.setup.form.is_plain_text()
            && (self.cx.spacing != Leeway::Indent || !is_blank(text))
            && let Ok(place) = machine.advance(state.place, text, self.cx.spacing)
        {
            state.place = place;
            return Ok(());
        }
        self.literal_everywhere(machine, text, origin)
    }

    #[inline(never)]
    fn literal_everywhere(&mut self, machine: &mut Machine<'_>, text: &str, origin: Origin) -> Res<()> {
        let cx = self.cx;
        // Line ends never matter, so a carriage return is lost wherever it is not escaped.
        let is_plain =
            text.contains('\r') && machine.setup.form.folds_returns(cx.text_place(machine), &machine.world.processor);
        let whole = &*if is_plain { normalised(text) } else { text.into() };
        let may_be_dropped = is_blank(text) && machine.setup.form.may_drop_blank(cx.spacing, &machine.world.processor);
        let dropped = self.states.iter().filter(|_| may_be_dropped);
        let dropped: super::States =
            dropped.map(|state| State { place: Place { run: Run::Dropped, ..state.place }, ..*state }).collect();
        machine.search.losses.line_ends += u64::from(cx.is_in_value && whole != text);
        machine.world.visit(self.states.len() * (8 + text.len() / 16))?;
        self.states.retain_mut(|state| {
            let mut piece = if state.place.run == Run::Return && text.starts_with('\n') { &whole[1..] } else { whole };
            if cx.drops_leading_blanks && state.place.offset == 0 {
                piece = piece.trim_ascii_start();
                machine.search.losses.nodes += u64::from(cx.is_in_value && piece.len() < whole.len());
            }
            match if piece.is_empty() {
                Ok(Place { run: Run::Plain, ..state.place })
            } else {
                machine.advance(state.place, piece, cx.spacing)
            } {
                Ok(place) if is_plain && text.ends_with('\r') && place.run == Run::Plain => {
                    state.place = Place { run: Run::Return, ..place }
                }
                Ok(place) => state.place = place,
                Err(offset) => {
                    let from = state.place.offset;
                    cx.fail(machine, state.place.at(offset), origin, |_| Expected::Text(from, piece.to_owned()));
                    return false;
                }
            }
            true
        });
        self.states.extend(dropped);
        if cx.spacing == Leeway::Exact { Ok(()) } else { machine.merge(&mut self.states) }
    }

    #[inline(never)]
    fn marked_text<'r>(&mut self, machine: &mut Machine<'r>, text: &str, follow: Follow, origin: Origin) -> Res<()> {
        let mut pieces = marks::pieces(text).peekable();
        while let Some(piece) = pieces.next().filter(|_| !self.is_dead()) {
            let follow = match pieces.peek() {
                None => follow,
                Some(Piece::Text(next)) if next.as_bytes()[0] > b' ' => Follow::Byte(next.as_bytes()[0]),
                Some(_) => Follow::Anything,
            };
            match piece {
                Piece::Text(plain) => self.literal(machine, plain, origin)?,
                Piece::Mark(Mark::Cell(cell)) if cell.is_assumption() => {
                    self.assumed_text(machine, cell.index(), follow, origin)?
                }
                Piece::Mark(Mark::Cell(cell)) => self.use_cell(machine, cell, true, follow, origin)?,
                Piece::Mark(id) => self.generated_id(machine, id, follow, origin)?,
            }
        }
        Ok(())
    }

    #[inline(never)]
    fn any_elements<'r>(
        &mut self,
        machine: &mut Machine<'r>,
        element: &NewElement<'r>,
        content: &mut dyn FnMut(&mut Machine<'r>, &mut Self, Follow) -> Res<()>,
    ) -> Res<()> {
        if self.cx.mode != Mode::Nodes {
            return content(machine, self, Follow::Anything);
        }
        if self.stop_listening() {
            return Ok(());
        }
        self.close_attributes(machine, element.origin)?;
        let (form, is_completed) = (machine.setup.form, &mut machine.prolog.is_completed);
        let name = form.element_name(element.name.name, is_completed, &machine.world.processor, machine.setup.names);
        let mut content = |machine: &mut Machine<'r>, matcher: &mut Matcher, follow| content(machine, matcher, follow);
        let dropped = self.dropped_meta(machine, name, &mut content)?;
        machine.search.losses.nodes += u64::from(self.cx.is_in_value && !dropped.is_empty());
        if self.cx.is_mending() && dropped.is_empty() {
            let mut compare =
                |machine: &mut Machine<'r>, one: &mut Matcher| one.one_element(machine, element, name, &mut content);
            return self.mend_element(machine, (name, element.origin), &mut compare);
        }
        if self.states.len() == 1 && dropped.is_empty() {
            return self.one_element(machine, element, name, &mut content);
        }
        self.split(machine, |machine, one| one.one_element(machine, element, name, &mut content))?;
        self.states.extend(dropped);
        machine.merge(&mut self.states)
    }

    /// The element at the one state's place, if `is_wanted` holds of its name. Otherwise the state fails.
    #[inline]
    pub(super) fn next_element<'r>(
        &mut self,
        machine: &mut Machine<'r>,
        origin: Origin,
        is_wanted: impl FnOnce(&Machine<'r>, Name) -> bool,
        expected: Expected,
    ) -> Res<Option<(DagId, TagId)>> {
        self.close_attributes(machine, origin)?;
        let Some(place) = self.states.first().map(|state| state.place) else { return Ok(None) };
        let list = machine.settle(place, self.cx.spacing);
        if let Some(list) = list
            && let Head::Element(tag) = machine.dag.node(list).head
            && is_wanted(machine, machine.dag.name(tag))
        {
            return Ok(Some((list, tag)));
        }
        self.cx.fail(machine, list.map_or(place, Place::before), origin, |_| expected);
        self.states.clear();
        Ok(None)
    }

    #[inline]
    fn one_element<'r>(
        &mut self,
        machine: &mut Machine<'r>,
        element: &NewElement<'r>,
        name: Name,
        content: &mut impl FnMut(&mut Machine<'r>, &mut Self, Follow) -> Res<()>,
    ) -> Res<()> {
        let Some((list, tag)) =
            self.next_element(machine, element.origin, |_, found| found == name, Expected::Element(name))?
        else {
            return Ok(());
        };
        let (outer, node) = (self.cx, *machine.dag.node(list));
        let start = State { place: Place::before(node.first), attributes: Attributes::OPEN, ..self.states[0] };
        let scopes = machine.scopes.len();
        machine.scopes.push(ResultScope {
            name: Some(element.name),
            namespaces: element.namespaces,
            shown: Some(tag),
            attribute: None,
        });
        self.states[0] = start;
        self.enter_content(machine, list, tag);
        let guard = machine.setup.form.guards_inline_tags().then(|| machine.neighbour(list));
        if let Some(tag) = guard {
            self.states[0].place = machine.after_tag(node.first, tag, self.cx.spacing);
        }
        let result = content(machine, self, Follow::End);
        if machine.setup.form.checks_namespaces && result.is_ok() {
            self.check_namespaces(machine, &outer, list, scopes, element.origin);
        }
        machine.scopes.truncate(scopes);
        self.done_listening(result)?;
        self.close_attributes(machine, element.origin)?;
        if guard == Some(Neighbour::Inline) {
            self.refuse_indented_end(machine, element.origin);
        }
        self.expect_end(machine, element.origin)?;
        if node.next == DagId::BEYOND && !self.is_dead() {
            return self.leave_open_element(machine, outer);
        }
        self.cx = outer;
        let after = guard.map_or(Place::before(node.next), |tag| machine.after_tag(node.next, tag, outer.spacing));
        self.states.iter_mut().for_each(|state| state.place = after);
        machine.merge(&mut self.states)
    }

    /// Before the end tag of an inline element, no serializer indents after text or another inline tag.
    #[cold]
    fn refuse_indented_end(&mut self, machine: &mut Machine<'_>, origin: Origin) {
        let cx = self.cx;
        self.states.retain(|&mut State { place, .. }| {
            let is_indented = place.run == Run::After(Neighbour::Inline)
                || place.offset > 0 && (place.offset as usize) < machine.subject(place).len();
            if is_indented {
                cx.fail(machine, place, origin, |_| Expected::End);
            }
            !is_indented
        });
    }

    #[inline]
    fn enter_content(&mut self, machine: &Machine<'_>, list: DagId, tag: TagId) {
        let (node, cx) = (machine.dag.node(list), &mut self.cx);
        cx.end = cx.end.saturating_sub(u64::from(machine.dag.node(node.next).events) + 1);
        cx.chain = if node.next == DagId::BEYOND { cx.chain.saturating_add(1) } else { OFF_CHAIN };
        (cx.tag, cx.drops_attributes, cx.results) = (Some(tag), false, None);
        if machine.setup.form.leeway != Leeway::Exact {
            match machine.dag.attribute(tag, Name::XML_SPACE) {
                Some("preserve") => cx.inner_spacing = Leeway::Exact,
                Some("default") => cx.inner_spacing = machine.setup.form.leeway,
                _ => {}
            }
        }
        cx.spacing = cx.inner_spacing;
        if cx.spacing.reflows() {
            cx.inner_spacing = machine.setup.form.leeway_in(machine.dag.name(tag), cx.spacing, machine.setup.names);
            // Only a text with siblings is padded.
            let is_alone = cx.spacing == Leeway::Padded && machine.dag.node(node.first).next == DagId::NIL;
            cx.spacing = if is_alone { Leeway::Indent } else { cx.inner_spacing };
        }
    }

    /// Keeps the states that are at the end of their list or value.
    #[inline]
    pub(super) fn expect_end(&mut self, machine: &mut Machine<'_>, origin: Origin) -> Res<()> {
        if let [state] = self.states.as_slice()
            && machine.settle(state.place, self.cx.spacing) == Some(DagId::NIL)
        {
            return Ok(());
        } else if self.cx.is_mending() {
            return self.mend_end(machine, origin);
        }
        let cx = self.cx;
        self.states.retain(|state| {
            let rest = machine.settle(state.place, cx.spacing);
            if rest != Some(DagId::NIL) {
                cx.fail(machine, rest.map_or(state.place, Place::before), origin, |_| Expected::End);
            }
            rest == Some(DagId::NIL)
        });
        Ok(())
    }

    /// Text that the output does not show must still have some value.
    pub(super) fn require_inner<'r>(&mut self, machine: &mut Machine<'r>, inner: Inner<'_, 'r>) -> Res<()> {
        match inner {
            Inner::Rhs(body, focus) if body.facts.may_fail || machine.rules.summary.fails_lazily => {
                self.freely(machine, |machine, free| machine.walk(Job::new(body, focus, Follow::End), free))
            }
            _ => Ok(()),
        }
    }
}

impl<'r> Machine<'r> {
    /// The states in which `value` gives the whole of `found`.
    pub(super) fn match_value(
        &mut self,
        state: State,
        cx: Context,
        found: TextId,
        value: Inner<'_, 'r>,
        origin: Origin,
    ) -> Res<super::States> {
        self.branch(Matcher::of(state.moved(Place::in_text(found)), cx), |machine, flat| {
            let ran = match value {
                Inner::Text(text) => flat.text(machine, text, Follow::End, origin),
                Inner::Rhs(body, focus) => machine.walk(Job::new(body, focus, Follow::End), flat),
            };
            flat.done_listening(ran)?;
            flat.expect_end(machine, origin)?;
            machine.merge(&mut flat.states)
        })
    }

    /// The text, if there is no choice in it.
    pub(super) fn fixed_text(&mut self, inner: Inner<'_, 'r>) -> Res<Option<String>> {
        let (body, focus) = match inner {
            Inner::Text(text) => return Ok(Some(text.to_owned())),
            Inner::Rhs(body, _) if body.facts.chooses => return Ok(None),
            Inner::Rhs(body, focus) => (body, focus),
        };
        let mut flat = Builder::flat(self);
        match self.walk(Job::new(body, focus, Follow::End), &mut flat).map_err(|interrupt| *interrupt) {
            Ok(()) => Ok(Some(flat.text)),
            Err(Interrupt::Choice | Interrupt::Nothing | Interrupt::Depends(_) | Interrupt::EitherWay(_)) => Ok(None),
            Err(other) => other.raise(),
        }
    }
}
