//! Uses of a variable whose content holds a choice. The first use settles it; a later one must find the same.

use std::rc::Rc;

use super::failure::{Clash, Expected, Position};
use super::known::{Key, Known, KnownId, Losses, Stretch};
use super::place::{Place, Run};
use super::state::{Context, Matcher, Mode, State, States};
use crate::engine::cells::{Content, Progress};
use crate::engine::machine::Machine;
use crate::engine::produce::Writer;
use crate::engine::walk::{Origin, Target};
use crate::output::Leeway;
use crate::read::chars::is_blank;
use crate::transducer::{Follow, Trees};
use crate::tree::DagId;
use crate::xpath::{CellId, Fragment, Interrupt, Res};

/// One use of a cell.
#[derive(Clone, Copy)]
pub(super) struct Use {
    pub cell: CellId,
    /// Only its string value is given.
    pub is_flat: bool,
    pub follow: Follow,
    pub origin: Origin,
}

impl Matcher {
    pub(super) fn use_cell<'r>(
        &mut self,
        machine: &mut Machine<'r>,
        cell: CellId,
        is_flat: bool,
        follow: Follow,
        origin: Origin,
    ) -> Res<()> {
        let own = &machine.cells[cell];
        let is_flat = is_flat || own.textual || self.cx.mode == Mode::Flat;
        let follow = if self.cx.mode == Mode::Flat && follow == Follow::Markup { Follow::Anything } else { follow };
        let (usage, facts, by_name) = (Use { cell, is_flat, follow, origin }, own.facts(), own.by_name);
        if let Content::Set(set) = own.content {
            return self.use_set(machine, set, origin);
        }
        if self.cx.mode == Mode::Free {
            // By value, whether it has a value is asked when it ends.
            return if by_name || !machine.rules.summary.strict { self.use_freely(machine, usage) } else { Ok(()) };
        }
        let is_closure = matches!(own.content, Content::Closure(_));
        let is_simple =
            is_closure && !facts.chooses && !facts.reads_unknown && !facts.makes_nodes && !machine.may_write(cell);
        // Without choice of its own, content is the same however often it is run; the first time need not build it.
        if is_closure
            && (by_name || is_simple && own.progress == Progress::Fresh)
            && !matches!(own.progress, Progress::Built(_))
        {
            machine.cells[cell].progress = if by_name { own.progress.clone() } else { Progress::Used };
            return self.run_definition(machine, usage);
        }
        let is_worth_building =
            !facts.chooses && machine.rules.trees.is_none() || matches!(own.progress, Progress::Built(_));
        if let Some(fragment) = if is_worth_building { machine.force_if_ready(cell)? } else { None } {
            return self.give(machine, &fragment, usage);
        }
        self.split(machine, |machine, one| {
            match machine.search.store.get(one.states[0].bound, Key::Cell(cell)).filter(|_| !by_name) {
                None => one.first_use(machine, usage),
                Some(known) => one.later_use(machine, usage, known),
            }
        })
    }

    fn use_freely<'r>(&mut self, machine: &mut Machine<'r>, usage: Use) -> Res<()> {
        match machine.cells[usage.cell].content {
            Content::Hole => Interrupt::Concrete(usage.cell).raise(),
            _ if machine.cells[usage.cell].facts().may_fail
                || machine.cells[usage.cell].by_name
                || machine.rules.summary.fails_lazily =>
            {
                self.run_definition(machine, usage)
            }
            _ => Ok(()),
        }
    }

    pub(super) fn give<'r>(&mut self, machine: &mut Machine<'r>, fragment: &Fragment, usage: Use) -> Res<()> {
        match usage.is_flat {
            true => self.text(machine, &fragment.string(), usage.follow, usage.origin),
            false => machine.copy_fragment(fragment, usage.follow, usage.origin, self),
        }
    }

    /// Compares what the cell's content gives, without noting what it was.
    pub(super) fn run_definition<'r>(&mut self, machine: &mut Machine<'r>, usage: Use) -> Res<()> {
        let (mode, drops_attributes, results) = (self.cx.mode, self.cx.drops_attributes, self.cx.results.take());
        let is_flat = usage.is_flat && mode == Mode::Nodes && !machine.cells[usage.cell].textual;
        (self.cx.mode, self.cx.drops_attributes) = (if is_flat { Mode::Flat } else { mode }, true);
        let follow = if is_flat && usage.follow == Follow::Markup { Follow::Anything } else { usage.follow };
        let is_in_value = self.cx.is_in_value;
        // Only where it matters, since it keeps goals apart.
        let matters = self.cx.drops_leading_blanks
            || machine.rules.summary.reads_qualified_names
            || !machine.setup.form.is_verbatim();
        self.cx.is_in_value |= matters && !machine.cells[usage.cell].by_name;
        let result = match machine.cells[usage.cell].content.clone() {
            Content::Closure(closure) => machine.walk_closure(&closure, follow, self),
            Content::Open(open) => {
                machine.within_nothing(|machine| self.open_text(machine, open, follow, usage.origin))
            }
            Content::Hole | Content::Set(_) => Interrupt::Concrete(usage.cell).raise(),
        };
        (self.cx.mode, self.cx.drops_attributes, self.cx.results) = (mode, drops_attributes, results);
        self.cx.is_in_value = is_in_value;
        result
    }

    fn first_use<'r>(&mut self, machine: &mut Machine<'r>, usage: Use) -> Res<()> {
        let (start, losses) = (self.states[0], machine.search.losses);
        let is_hole = matches!(machine.cells[usage.cell].content, Content::Hole);
        let within = self.cx.tag.filter(|&tag| machine.writes_content_its_own_way(tag));
        let may_be_lost =
            |tag| if machine.holds_raw_text(tag) { machine.rules.subtleties().unescapes } else { !usage.is_flat };
        if is_hole && within.is_some_and(may_be_lost) {
            return Interrupt::Concrete(usage.cell).raise();
        }
        if is_hole {
            self.guess(machine, usage)?
        } else {
            machine.matching_value(|machine| self.run_definition(machine, usage))?
        }
        // Only here is the use's context at hand, so this is where finitely many values are told apart.
        if machine.search.losses.nodes != losses.nodes
            && !machine.cells[usage.cell].by_name
            && let (settled, true) = machine.settle_cell(start, &self.cx, usage.cell, None, None, usage.origin)?
        {
            self.states = settled;
            return self.use_cell(machine, usage.cell, usage.is_flat, usage.follow, usage.origin);
        }
        let (cx, at) = (self.cx, self.cx.position(machine, start.place));
        let settles = is_hole && !usage.is_flat && matches!(usage.follow, Follow::End | Follow::Markup);
        for mut state in std::mem::take(&mut self.states) {
            if settles || usage.follow == Follow::End && cx.mode == Mode::Nodes {
                let rest = machine.settle(state.place, cx.spacing);
                if rest.is_none() || usage.follow == Follow::End && rest != Some(DagId::NIL) {
                    cx.fail(machine, rest.map_or(state.place, Place::before), usage.origin, |_| Expected::End);
                    continue;
                }
                state.place = rest.filter(|_| settles).map_or(state.place, Place::before);
            }
            let stretch = Stretch {
                from: start.place,
                to: state.place,
                settles,
                is_flat: usage.is_flat,
                spacing: cx.spacing,
                inner_spacing: cx.inner_spacing,
                within,
                lost: machine.search.losses.since(losses),
            };
            let mut known = match machine.covered_text(&stretch).filter(|_| stretch.lost == Losses::default()) {
                Some((text, true)) if usage.is_flat => Known::Text(text.into()),
                Some((text, true)) if machine.shows_all_nodes() => Known::Value(Fragment::Text(text.into())),
                _ => Known::Stretch(stretch),
            };
            if let Known::Text(text) = &known {
                machine.note_hidden(usage.cell, text, start.place, &cx);
            }
            if machine.cells[usage.cell].by_name {
                known = machine.with_use(&state, usage.cell, known, at);
            }
            self.states.push(machine.learn(state, Key::Cell(usage.cell), known, at)?);
        }
        Ok(())
    }

    /// A parameter that nothing is known of can be any stretch from here.
    fn guess(&mut self, machine: &mut Machine<'_>, usage: Use) -> Res<()> {
        let (place, spacing) = (self.states[0].place, self.cx.spacing);
        // Whitespace at its end would leave the run of text in a state that no guess has.
        let is_open_ended = usage.is_flat || !matches!(usage.follow, Follow::End | Follow::Markup);
        let meets_text = |machine: &Machine<'_>| {
            let is_text = |list| !is_blank(machine.subject(Place::before(list)));
            !place.is_in_list()
                || if usage.is_flat { is_text(place.node) } else { machine.dag.siblings(place.node).any(is_text) }
        };
        if is_open_ended && matches!(spacing, Leeway::Ignore | Leeway::Collapse) && meets_text(machine) {
            return Interrupt::Concrete(usage.cell).raise();
        }
        let mode = self.cx.mode;
        self.cx.mode = if usage.is_flat { Mode::Flat } else { mode };
        let result = self.any_content(machine, usage.follow, usage.origin);
        self.cx.mode = mode;
        result
    }

    fn later_use<'r>(&mut self, machine: &mut Machine<'r>, usage: Use, id: KnownId) -> Res<()> {
        let (known, chosen) = machine.search.store.known(id);
        let known = known.clone();
        let text = match &known {
            Known::Text(text) | Known::Value(Fragment::Text(text)) => Some(text.clone()),
            Known::Stretch(stretch) => machine.covered_text(stretch).map(|(text, _)| text.into()),
            _ => None,
        };
        let is_exact = self.cx.spacing == Leeway::Exact && self.cx.inner_spacing == Leeway::Exact;
        let start = self.states[0];
        let scope_reads = machine.search.scope_reads;
        let revealed = match &known {
            Known::Text(shown) if machine.cells[usage.cell].may_hide_whitespace => {
                machine.revealing(start, self.cx, shown, usage)?
            }
            _ => States::new(),
        };
        machine.clashing(Some(Clash { chosen, text }), |machine| match known {
            Known::Value(fragment) => self.give(machine, &fragment, usage),
            Known::Text(text) if usage.is_flat => self.text(machine, &text, usage.follow, usage.origin),
            Known::Stretch(stretch) if stretch.lost.nodes > 0 => self.blurred_use(machine, usage, id, None),
            Known::Stretch(stretch) if stretch.lost.line_ends > 0 && stretch.spacing == Leeway::Exact => {
                self.repeat_stretch(machine, stretch, usage)
            }
            // Unescaped text has another string value than what the output shows of it.
            Known::Stretch(stretch) if usage.is_flat && !stretch.is_flat && machine.rules.subtleties().unescapes => {
                self.blurred_use(machine, usage, id, None)
            }
            Known::Stretch(stretch) if stretch.is_exact() && !stretch.is_flat => {
                self.repeat_stretch(machine, stretch, usage)
            }
            // Only the string value is known so far: this use says which nodes have it.
            Known::Text(text) if is_exact && !machine.rules.subtleties().unescapes => {
                self.states[0].bound = machine.search.store.set(start.bound, Key::Cell(usage.cell), None);
                self.first_use(machine, usage)?;
                let mark = crate::xpath::marks::Mark::Cell(usage.cell);
                self.states.retain(|end| {
                    machine.viewing(end, |machine| machine.string_of_use(mark)).is_some_and(|own| own == text)
                });
                if self.is_dead() {
                    self.cx.fail(machine, start.place, usage.origin, |_| {
                        Expected::Described(format!("content whose text is {text:?}"))
                    });
                }
                Ok(())
            }
            Known::Stretch(stretch) => self.blurred_use(machine, usage, id, Some(stretch)),
            _ => self.blurred_use(machine, usage, id, None),
        })?;
        if !revealed.is_empty() {
            self.stop_listening();
            self.states.extend(revealed);
        }
        // A guess does not say whether the prefix of an `xsi:type` is declared within the value or around each use.
        let is_guess = matches!(machine.cells[usage.cell].content, Content::Hole);
        if is_guess && self.is_dead() && machine.search.scope_reads != scope_reads {
            return Interrupt::Concrete(usage.cell).raise();
        }
        Ok(())
    }

    /// Compares a stretch of the output with what comes next.
    fn repeat_stretch<'r>(&mut self, machine: &mut Machine<'r>, stretch: Stretch, usage: Use) -> Res<()> {
        let start = self.states[0];
        // Equal lists have equal ids, which settles the common case at once.
        let is_whole = stretch.from.offset == 0 && stretch.to.node == DagId::NIL && stretch.spacing == self.cx.spacing;
        if is_whole && !usage.is_flat && start.place == stretch.from && stretch.from.node.is_node() {
            self.close_attributes(machine, usage.origin)?;
            self.states.iter_mut().for_each(|state| state.place = machine.end_of_list(stretch.from.node, usage.follow));
            return Ok(());
        }
        if machine.rules.trees == Some(Trees::Ranked) && usage.follow == Follow::End && machine.dag.text_bytes() == 0 {
            self.close_attributes(machine, usage.origin)?;
            if !self.is_dead() {
                self.cx.fail(machine, start.place, usage.origin, |_| Expected::Described("the same tree".into()));
            }
            self.states.clear();
            return Ok(());
        }
        let mode = self.cx.mode;
        self.cx.mode = if usage.is_flat { Mode::Flat } else { mode };
        let result = machine.write_stretch(stretch, usage.origin, self);
        self.cx.mode = mode;
        result
    }

    /// A later use, where the output has left the value a little open, as by whitespace that does not count.
    fn blurred_use<'r>(
        &mut self,
        machine: &mut Machine<'r>,
        usage: Use,
        id: KnownId,
        seen: Option<Stretch>,
    ) -> Res<()> {
        let (start, cx) = (self.states[0], self.cx);
        let mut near = States::new();
        let mut is_near_known = false;
        if let Some(stretch) = seen {
            is_near_known = true;
            match machine.covered_text(&stretch).map(|(text, _)| text.to_owned()) {
                Some(text) if usage.is_flat || !stretch.is_flat => {
                    near = machine.after_like_text(start, cx, &text, usage)?
                }
                None if !usage.is_flat && machine.has_clean_edges(&stretch, start.place) => {
                    let widened = machine.with_edge_blank(stretch);
                    let same = machine.branch(Matcher::of(start, Context { quiet: true, ..cx }), |machine, one| {
                        one.repeat_stretch(machine, widened, usage)
                    })?;
                    let ends_clean = |end: &State| is_blank(machine.subject(end.place));
                    if (stretch.spacing, stretch.inner_spacing) == (cx.spacing, cx.inner_spacing)
                        && !same.is_empty()
                        && same.iter().all(ends_clean)
                    {
                        self.states = same;
                        return Ok(());
                    }
                    let lax = |spacing| if spacing == Leeway::Collapse { spacing } else { Leeway::Ignore };
                    let lax = Context { spacing: lax(cx.spacing), inner_spacing: lax(cx.inner_spacing), ..cx };
                    near = machine.branch(Matcher::of(start, lax), |machine, one| {
                        machine.write_stretch(stretch, usage.origin, one)
                    })?;
                    is_near_known = stretch.inner_spacing != Leeway::Collapse || cx.inner_spacing == Leeway::Collapse;
                    near.iter_mut().for_each(|end| end.place.run = Run::Plain);
                }
                _ => is_near_known = false,
            }
        }
        self.states.clear();
        if is_near_known && near.is_empty() {
            return Ok(());
        }
        let (settled, is_complete) =
            machine.settle_cell(start, &cx, usage.cell, Some(id), Some(usage), usage.origin)?;
        for state in settled {
            let again = |machine: &mut Machine<'r>, one: &mut Matcher| {
                one.use_cell(machine, usage.cell, usage.is_flat, usage.follow, usage.origin)
            };
            self.states.extend(machine.branch(Matcher::of(state, cx), again)?);
        }
        if !is_complete && is_near_known {
            self.states.extend(near.into_iter().map(|end| end.doubted(usage.origin.site)));
        } else if !is_complete {
            machine.give_up(
                usage.origin,
                "a value that may be anything is used twice, and the output does not show all of it",
            );
        }
        Ok(())
    }
}

impl<'r> Machine<'r> {
    fn string_of_use(&mut self, mark: crate::xpath::marks::Mark) -> Option<Rc<str>> {
        let crate::xpath::marks::Mark::Cell(cell) = mark else { return None };
        let Some(Known::Stretch(stretch)) = self.viewed(Key::Cell(cell)) else { return self.viewed_text(mark) };
        self.string_of(stretch)
    }

    /// The list of a by-name parameter's uses, with one more.
    fn with_use(&mut self, state: &State, cell: CellId, known: Known, at: Position) -> Known {
        let store = &mut self.search.store;
        let mut uses = match store.get(state.bound, Key::Cell(cell)).map(|id| store.known(id).0) {
            Some(Known::List(uses)) => uses.to_vec(),
            _ => Vec::new(),
        };
        uses.push(Some(store.intern(known, at)));
        uses.sort_unstable();
        uses.dedup();
        Known::List(uses.into())
    }
}
