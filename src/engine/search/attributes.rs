//! Attributes. The rules may give them in any order, and a later one replaces an earlier, so each state keeps how
//! every attribute of the output's element stands until the first child closes the account.

use super::failure::{Expected, Position};
use super::maps::{MapId, Maps};
use super::state::{Context, Matcher, Mode, State, States, Within};
use crate::engine::machine::Machine;
use crate::engine::produce::Inner;
use crate::engine::walk::Origin;
use crate::read::Name;
use crate::tree::TagId;
use crate::xpath::{Res, marks};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Status {
    Unseen,
    Wrong,
    Right,
    /// Right by settling a chosen value, and taken never to be replaced.
    Presumed,
}

/// Each attribute that may be replaced doubles the states. Past this many, the others are presumed not to be.
const MAX_WAYS_TO_HIDE: usize = 64;

const IS_OPEN: u32 = 1 << 31;
const ALLOWS_ANY: u32 = 1 << 30;
/// This many attributes fit in the bits, at two each.
const INLINE: usize = 15;
const RIGHT_BITS: u32 = 0x2AAA_AAAA;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Attributes {
    bits: u32,
    more: MapId,
}

impl Attributes {
    pub const CLOSED: Attributes = Attributes { bits: 0, more: MapId::EMPTY };
    pub const OPEN: Attributes = Attributes { bits: IS_OPEN, more: MapId::EMPTY };

    #[inline]
    pub fn are_open(self) -> bool {
        self.bits != 0
    }

    pub fn allow_any(&mut self) {
        self.bits |= if self.are_open() { ALLOWS_ANY } else { 0 };
    }

    #[inline(always)]
    fn status(self, index: usize, maps: &Maps) -> Status {
        let code =
            if index < INLINE { self.bits >> (2 * index) & 3 } else { maps.get(self.more, index as u32).unwrap_or(0) };
        [Status::Unseen, Status::Wrong, Status::Right, Status::Presumed][code as usize]
    }

    #[inline]
    fn with(self, index: usize, status: Status, maps: &mut Maps) -> Attributes {
        if index < INLINE {
            Attributes { bits: self.bits & !(3 << (2 * index)) | (status as u32) << (2 * index), ..self }
        } else {
            Attributes { more: maps.insert(self.more, index as u32, status as u32), ..self }
        }
    }

    #[inline]
    fn has_wrong(self) -> bool {
        self.bits & !(self.bits >> 1) & RIGHT_BITS >> 1 != 0
    }

    #[inline]
    pub fn are_all_right(self, count: usize) -> bool {
        count <= INLINE && (self.bits & RIGHT_BITS).count_ones() as usize == count
    }
}

impl Context {
    /// The position of the start tag of the element whose attributes `state` has pending.
    fn start_tag(&self, machine: &Machine<'_>, state: &State, attribute: Option<Name>) -> Position {
        Position { event: self.position(machine, state.place).event.saturating_sub(1), attribute, offset: 0 }
    }
}

impl Matcher {
    #[inline]
    pub(super) fn match_attribute<'r>(
        &mut self,
        machine: &mut Machine<'r>,
        name: Name,
        value: Inner<'_, 'r>,
        origin: Origin,
    ) -> Res<()> {
        let Some(tag) = self.cx.tag.filter(|_| self.cx.mode == Mode::Nodes && !self.cx.drops_attributes) else {
            return self.require_inner(machine, value);
        };
        if let ([state], Inner::Text(text)) = (self.states.as_mut_slice(), value)
            && state.attributes.are_open()
            && name != Name::XSI_TYPE
            && let Some(index) = machine.dag.attribute_index(tag, name)
            && state.attributes.status(index, &machine.search.store.maps) != Status::Presumed
        {
            let is_right = machine.dag.text(machine.dag.attributes(tag)[index].1) == text;
            // A trial needs no reason for a wrong value.
            if is_right || self.cx.quiet && machine.setup.form.is_verbatim() && !marks::has_marks(text) {
                let status = if is_right { Status::Right } else { Status::Wrong };
                state.attributes = state.attributes.with(index, status, &mut machine.search.store.maps);
                return Ok(());
            }
        }
        self.attribute_everywhere(machine, tag, name, value, origin)
    }

    #[inline(never)]
    fn attribute_everywhere<'r>(
        &mut self,
        machine: &mut Machine<'r>,
        tag: TagId,
        name: Name,
        value: Inner<'_, 'r>,
        origin: Origin,
    ) -> Res<()> {
        let name = machine.setup.form.attribute_name(machine.dag.name(tag), name, machine.setup.names);
        let index = machine.dag.attribute_index(tag, name);
        let is_crowded = self.states.len() >= MAX_WAYS_TO_HIDE;
        for state in std::mem::take(&mut self.states) {
            match index {
                _ if !state.attributes.are_open() => self.states.extend(machine.unshown(state, self.cx, value)?),
                Some(index) => self.compare_attribute(machine, state, (tag, index, is_crowded), value, origin)?,
                None => {
                    let fixed = |_: &Machine<'r>| {
                        Expected::Attribute(
                            name,
                            if let Inner::Text(text) = value { Some(marks::display(text)) } else { None },
                        )
                    };
                    let progress = 1 + machine.right_attributes(&state, tag);
                    let (cx, at) = (self.cx, self.cx.start_tag(machine, &state, None));
                    if !cx.is_mending() {
                        cx.fail_at(machine, at, progress, origin, fixed);
                    } else if let Some(failure) = machine.catching(|it| cx.fail_at(it, at, progress, origin, fixed)).1 {
                        self.states.push(machine.mended(state, failure, 1)?);
                    }
                }
            }
        }
        machine.merge(&mut self.states)
    }

    fn compare_attribute<'r>(
        &mut self,
        machine: &mut Machine<'r>,
        state: State,
        (tag, index, is_crowded): (TagId, usize, bool),
        value: Inner<'_, 'r>,
        origin: Origin,
    ) -> Res<()> {
        let (name, found) = machine.dag.attributes(tag)[index];
        if state.attributes.status(index, &machine.search.store.maps) == Status::Presumed {
            machine.give_up(origin, "this replaces one of too many attributes that hold chosen values");
        }

        let cx = Context {
            tag: Some(tag),
            ..self.cx.aside(self.cx.start_tag(machine, &state, None).event, Within::Value(name), Mode::Flat)
        };
        let (reached, failure) = machine.catching(|machine| match name {
            Name::XSI_TYPE => machine.match_type(state, cx, (tag, found), value, origin),
            _ if machine.setup.form.is_verbatim() => machine.match_value(state, cx, found, value, origin),
            _ => machine.match_spelt_value(state, cx, (tag, name, found), value, origin),
        });
        let mut reached = reached?;
        let is_pure = |end: &State| end.bound == state.bound && end.notes.doubt == state.notes.doubt;
        // A value that is replaced later is not the output's, and must not be settled by it.
        let may_be_replaced =
            !reached.is_empty() && !reached.iter().any(is_pure) && machine.rules.may_be_replaced(origin.site);
        let is_presumed = may_be_replaced && is_crowded;
        let may_be_hidden = reached.is_empty() || may_be_replaced && !is_presumed;
        if reached.iter().any(is_pure) {
            reached.retain(|end| is_pure(end));
        }
        let unshown = if may_be_hidden { machine.unshown(state, self.cx, value)? } else { States::new() };
        let right = reached.iter().map(|end| (end, if is_presumed { Status::Presumed } else { Status::Right }));
        for (end, status) in right.chain(unshown.iter().map(|end| (end, Status::Wrong))) {
            let attributes = state.attributes.with(index, status, &mut machine.search.store.maps);
            self.states.push(State { attributes, ..state.with_choices_of(end) });
        }
        if let Some(failure) = failure.filter(|_| reached.is_empty()) {
            let faults = &mut machine.search.attribute_faults;
            faults.retain(|earlier| earlier.at.event == failure.at.event);
            faults.truncate(32);
            faults.push(failure);
        }
        Ok(())
    }

    /// Ends the attributes of each state that has them pending. Only those with all of them right go on.
    #[inline]
    pub(super) fn close_attributes(&mut self, machine: &mut Machine<'_>, origin: Origin) -> Res<()> {
        match (self.states.as_mut_slice(), self.cx.tag) {
            ([state], _) if !state.attributes.are_open() => Ok(()),
            ([state], Some(tag)) if state.attributes.are_all_right(machine.dag.attributes(tag).len()) => {
                state.attributes = Attributes::CLOSED;
                Ok(())
            }
            ([state], _) if self.cx.quiet && state.attributes.has_wrong() => {
                self.states.clear();
                Ok(())
            }
            (_, Some(tag)) => self.close_all(machine, tag, origin),
            (_, None) => Ok(()),
        }
    }

    #[inline(never)]
    fn close_all(&mut self, machine: &mut Machine<'_>, tag: TagId, origin: Origin) -> Res<()> {
        if !self.states.iter().any(|state| state.attributes.are_open()) {
            return Ok(());
        }
        let cx = self.cx;
        machine.world.visit(self.states.len() * machine.dag.attributes(tag).len())?;
        for state in self.states.iter_mut().filter(|state| cx.is_mending() && state.attributes.are_open()) {
            *state = machine.mend_attributes(*state, cx, tag, origin)?;
        }
        self.states.retain_mut(|state| {
            let is_good = !state.attributes.are_open() || machine.account_for(state, cx, tag, origin);
            state.attributes = Attributes::CLOSED;
            is_good
        });
        machine.merge(&mut self.states)
    }
}

impl<'r> Machine<'r> {
    fn right_attributes(&self, state: &State, tag: TagId) -> u32 {
        let statuses =
            (0..self.dag.attributes(tag).len()).map(|index| state.attributes.status(index, &self.search.store.maps));
        statuses.filter(|status| matches!(status, Status::Right | Status::Presumed)).count() as u32
    }

    /// Whether the rules gave each attribute of `tag`, and rightly, but for the value of one.
    pub(super) fn is_right_but_for(&self, state: &State, tag: TagId, lenient: Name) -> bool {
        self.dag.attributes(tag).iter().enumerate().all(|(index, &(name, _))| {
            match state.attributes.status(index, &self.search.store.maps) {
                Status::Unseen => false,
                status => status != Status::Wrong || name == lenient,
            }
        })
    }

    /// `state` with each wrong or extra attribute as a difference that it has passed.
    #[cold]
    fn mend_attributes(&mut self, mut state: State, cx: Context, tag: TagId, origin: Origin) -> Res<State> {
        while let (false, Some(failure)) = self.catching(|machine| machine.account_for(&state, cx, tag, origin))
            && let Some(index) = failure.at.attribute.and_then(|name| self.dag.attribute_index(tag, name))
        {
            state = self.mended(state, failure, 1)?;
            state.attributes = state.attributes.with(index, Status::Right, &mut self.search.store.maps);
        }
        Ok(state)
    }

    /// Whether every attribute of the output is one that the rules gave.
    fn account_for(&mut self, state: &State, cx: Context, tag: TagId, origin: Origin) -> bool {
        let names = &self.world.names;
        let statuses = self
            .dag
            .attributes(tag)
            .iter()
            .enumerate()
            .map(|(index, &(name, _))| (state.attributes.status(index, &self.search.store.maps), name));
        let is_given = |index| state.attributes.status(index, &self.search.store.maps) != Status::Unseen;
        let is_extra = |name| state.attributes.bits & ALLOWS_ANY == 0 && !self.is_twin_attribute(tag, name, is_given);
        let faulty =
            statuses.filter(|&(status, name)| status == Status::Wrong || status == Status::Unseen && is_extra(name));
        let Some((status, name)) =
            faulty.min_by_key(|&(status, name)| (status == Status::Unseen, names.local(name), names.uri(name)))
        else {
            return true;
        };
        if cx.quiet {
            return false;
        }
        let (at, progress) = (cx.start_tag(self, state, Some(name)), 1 + self.right_attributes(state, tag));
        if status == Status::Unseen {
            cx.fail_at(self, at, progress, origin, |_| Expected::NoAttribute);
            return false;
        }
        let faults = std::mem::take(&mut self.search.attribute_faults);
        let (own, others): (Vec<_>, Vec<_>) =
            faults.into_iter().partition(|fault| fault.at.event == at.event && fault.at.attribute == Some(name));
        self.search.attribute_faults = others;
        if own.is_empty() {
            cx.fail_at(self, at, 1, origin, |_| Expected::Described("another value".into()));
        }
        for mut failure in own {
            failure.rank.progress = progress;
            self.record(failure);
        }
        false
    }

    /// The states after a value that the output does not show.
    pub(super) fn unshown(&mut self, state: State, cx: Context, value: Inner<'_, 'r>) -> Res<States> {
        self.branch(Matcher::of(state, cx), |machine, one| one.require_inner(machine, value))
    }
}
