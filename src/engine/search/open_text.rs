//! Text that is known only by its constraints: `v:text`, opaque results, the clock and generated ids.

use std::rc::Rc;

use super::failure::{Clash, Expected};
use super::known::{Key, Known, KnownId};
use super::place::{Place, Run};
use super::state::{Context, Matcher, Mode, State};
use crate::engine::cells::Open;
use crate::engine::machine::Machine;
use crate::engine::nearness::read_number;
use crate::engine::produce::Writer;
use crate::engine::walk::Origin;
use crate::output::Leeway;
use crate::processor::Judged;
use crate::read::chars::{is_blank, is_name_char, is_ncname, is_space};
use crate::transducer::{Follow, WantedName};
use crate::xpath::marks::Mark;
use crate::xpath::{Eval, Expr, Res, Value, write_number};

/// A text that may stand at a place, and the place after it.
pub(super) type Candidate = (Rc<str>, Place);

impl Matcher {
    pub(super) fn open_text<'r>(
        &mut self,
        machine: &mut Machine<'r>,
        open: Open<'r>,
        follow: Follow,
        origin: Origin,
    ) -> Res<()> {
        let cx = self.cx;
        // Mostly the text is all that is left of a node, and the rule needs no input.
        if let [state] = self.states.as_slice()
            && (follow == Follow::End || follow == Follow::Markup && cx.mode == Mode::Nodes)
            && cx.mode != Mode::Free
            && open.rule.is_closed()
            && let Some(rest) = machine.subject(state.place).get(state.place.offset as usize..)
            && (cx.spacing == Leeway::Exact || cx.spacing == Leeway::Indent && !is_blank(rest))
            && !rest.is_empty()
            && state.place.run == Run::Plain
            && open.rule.admits(rest)
        {
            let place = state.place.at(state.place.offset as usize + rest.len());
            machine.world.visit(rest.len())?;
            self.close_attributes(machine, origin)?;
            self.states.iter_mut().for_each(|state| state.place = place);
            return Ok(());
        }
        if open.rule.is_free()
            && cx.spacing == Leeway::Exact
            && self.states.len() > 1
            && !machine.setup.options.coverage
        {
            self.keep_earliest();
        }
        self.split(machine, |machine, one| {
            let Some(state) = one.states.pop() else { return Ok(()) };
            if cx.mode == Mode::Free {
                one.states.extend(machine.some_text(state, cx, open, origin)?);
                return Ok(());
            }
            let mut found = Matcher { states: Default::default(), cx };
            let reach = machine.subject(state.place).as_bytes()[state.place.offset as usize..]
                .iter()
                .take(open.rule.max_length());
            let fits = |byte: &&u8| {
                open.rule
                    .kind
                    .is_none_or(|kind| kind.may_hold(**byte) || **byte == b' ' && cx.spacing == Leeway::Collapse)
            };
            let limit = if open.rule.kind.is_none() { open.rule.max_length() } else { reach.take_while(fits).count() };
            // The output may show more whitespace than the text has.
            let slack = if cx.spacing.reflows() { usize::MAX } else { usize::from(cx.spacing == Leeway::Collapse) * 2 };
            let mut try_text = |machine: &mut Machine<'r>, text: &str, place: Place| -> Res<()> {
                machine.world.visit(if open.rule.is_free() { 0 } else { text.len() / 4 })?;
                let ends = machine.admitting(state, open, text, &cx, origin)?;
                let target = if text.is_empty() { &mut one.states } else { &mut found.states };
                target.extend(ends.into_iter().map(|end| State { place, ..end }));
                Ok(())
            };
            let mut spellings = machine.spellings_from_test(state, open, &cx);
            machine.each_candidate(state.place, &cx, limit.saturating_add(slack), follow, |machine, text, place| {
                if cx.spacing == Leeway::Collapse || cx.spacing != Leeway::Exact && is_blank(text) {
                    machine.world.spend(text.len() / 8)?;
                    spellings.extend(open.rule.respaced(text));
                }
                try_text(machine, text, place)
            })?;
            for spelling in spellings {
                if let Ok(place) = machine.advance(state.place, &spelling, cx.spacing) {
                    try_text(machine, &spelling, place)?;
                }
            }
            if found.states.is_empty() {
                let constraints = if cx.quiet { String::new() } else { machine.constraints_in(&state, open) };
                cx.fail(machine, state.place, origin, |_| Expected::AnyText(constraints));
            }
            // The attributes end before the text does.
            let mut closer = Matcher::of(state, cx);
            if !found.states.is_empty() {
                closer.close_attributes(machine, origin)?;
            }
            one.states
                .extend(found.states.into_iter().filter(|_| !closer.states.is_empty()).map(|end| end.moved(end.place)));
            Ok(())
        })
    }

    /// Of the states that differ only in how far into a text they are, any text takes the first wherever it takes the rest.
    fn keep_earliest(&mut self) {
        let key = |state: &State| (State { place: Place { offset: 0, ..state.place }, ..*state }, state.notes.doubt);
        let mut earliest = ahash::AHashMap::new();
        for state in &self.states {
            let offset = earliest.entry(key(state)).or_insert(u32::MAX);
            *offset = state.place.offset.min(*offset);
        }
        self.states.retain(|state| earliest[&key(state)] == state.place.offset);
    }

    /// `generate-id()`: any name, the same for one node and different for different nodes.
    pub(super) fn generated_id(
        &mut self,
        machine: &mut Machine<'_>,
        id: Mark,
        follow: Follow,
        origin: Origin,
    ) -> Res<()> {
        self.close_attributes(machine, origin)?;
        let (key, cx) = (machine.search.store.id_key(id), self.cx);
        self.split(machine, |machine, one| {
            let state = one.states[0];
            if let Some(known) = machine.search.store.get(state.bound, key) {
                return one.known_text(machine, known, origin);
            }
            one.states.clear();
            let rest = &machine.subject(state.place)[state.place.offset as usize..];
            let is_padding = |c: char| cx.spacing.reflows() && c.is_ascii_whitespace();
            let limit = rest
                .find(|c| !is_name_char(c) && (c != ' ' || cx.spacing != Leeway::Collapse) && !is_padding(c))
                .unwrap_or(rest.len());
            let (at, mut taken) = (cx.position(machine, state.place), None);
            for (name, place) in machine.candidates(state.place, &cx, limit, follow, is_ncname)? {
                let store = &mut machine.search.store;
                let earlier = store
                    .find(&Known::Text(name.clone()))
                    .filter(|&text| store.get(state.bound, Key::Taken(text)).is_some());
                if let Some(earlier) = earlier {
                    taken = Some(Clash { chosen: store.known(earlier).1, text: Some(name) });
                    continue;
                }
                let text = store.intern(Known::Text(name.clone()), at);
                let named = machine.learn(State { place, ..state }, key, Known::Text(name), at)?;
                one.states.push(machine.learn(named, Key::Taken(text), Known::Way(true), at)?);
            }
            if one.states.is_empty() {
                let is_taken = taken.is_some();
                machine.clashing(taken, |machine| cx.fail(machine, state.place, origin, |_| Expected::Id(is_taken)));
            }
            Ok(())
        })
    }

    /// Compares a text that was settled earlier.
    pub(super) fn known_text(&mut self, machine: &mut Machine<'_>, known: KnownId, origin: Origin) -> Res<()> {
        let (Known::Text(text), chosen) = machine.search.store.known(known) else { return Ok(()) };
        let text = text.clone();
        machine.clashing(Some(Clash { chosen, text: Some(text.clone()) }), |machine| {
            self.text(machine, &text, Follow::Anything, origin)
        })
    }
}

impl<'r> Machine<'r> {
    /// Does `work`, whose failures are clashes with a value that was chosen earlier.
    pub(super) fn clashing<R>(&mut self, clash: Option<Clash>, work: impl FnOnce(&mut Self) -> R) -> R {
        let outer = std::mem::replace(&mut self.search.clash, clash);
        let result = work(self);
        self.search.clash = outer;
        result
    }

    /// Calls `visit` on each text of at most `limit` bytes that the rules could give at `from`, if `follow` is to come.
    /// Where whitespace does not count, a few spellings stand for the endless others.
    pub(super) fn each_candidate(
        &mut self,
        from: Place,
        cx: &Context,
        limit: usize,
        follow: Follow,
        mut visit: impl FnMut(&mut Self, &str, Place) -> Res<()>,
    ) -> Res<()> {
        let follow = if cx.mode == Mode::Flat && follow == Follow::Markup { Follow::Anything } else { follow };
        let (start, is_blank) = (from.offset as usize, self.is_at_loose_blank(from, cx.spacing));
        // Every offset is a candidate where nothing is known of what follows, and that takes memory.
        self.world.spend(if follow == Follow::Anything {
            limit.min(self.subject(from).len() - start) * 2
        } else {
            0
        })?;
        let mut ends = if is_blank {
            vec![start, self.subject(from).len()]
        } else {
            self.text_ends(from, limit, follow, cx.spacing)
        };
        if cx.spacing != Leeway::Exact && ends.first() != Some(&start) {
            ends.insert(0, start);
        }
        let mut whole = self.world.take_string();
        whole.push_str(&self.subject(from)[start..ends.last().copied().unwrap_or(start)]);
        for end in ends {
            let text = &whole[..end - start];
            self.world.visit(32 + if cx.spacing == Leeway::Exact { 0 } else { text.len() / 4 })?;
            if cx.spacing == Leeway::Exact || text.is_empty() {
                visit(self, text, if text.is_empty() { from } else { from.at(end) })?;
            }
            if cx.spacing == Leeway::Exact {
                continue;
            }
            let spellings = match cx.spacing {
                _ if text.is_empty() => [" ", "\n", "\t", "  "].map(str::to_owned).to_vec(),
                Leeway::Collapse => {
                    let bare = text.trim_ascii();
                    let mut all = vec![
                        text.to_owned(),
                        bare.to_owned(),
                        format!(" {bare}"),
                        format!("{bare} "),
                        format!(" {bare} "),
                    ];
                    all.extend(
                        [format!(" {text}"), format!("{text} "), format!(" {text} ")]
                            .into_iter()
                            .filter(|_| bare != text),
                    );
                    all
                }
                spacing if spacing.reflows() => spacing.before_reflowing(text),
                _ => vec![text.to_owned()],
            };
            for spelling in spellings.iter().filter(|spelling| !spelling.is_empty()) {
                if let Ok(place) = self.advance(from, spelling, cx.spacing) {
                    visit(self, spelling, place)?;
                }
            }
        }
        self.world.give_string(whole);
        Ok(())
    }

    /// Where whitespace is loose, a test may ask for a spelling that the output does not have.
    fn spellings_from_test(&mut self, state: State, open: Open<'r>, cx: &Context) -> Vec<String> {
        let is_loose = cx.spacing != Leeway::Exact && open.rule.kind.is_none();
        let Some((test, _)) = open.rule.test.as_ref().filter(|_| is_loose) else { return Vec::new() };
        let mut texts = self.viewing(&state, |machine| machine.telling_texts(test, &open.focus));
        texts.retain(|text| text.bytes().any(is_space));
        texts
    }

    pub(super) fn candidates(
        &mut self,
        from: Place,
        cx: &Context,
        limit: usize,
        follow: Follow,
        keep: fn(&str) -> bool,
    ) -> Res<Vec<Candidate>> {
        let mut candidates = Vec::new();
        self.each_candidate(from, cx, limit, follow, |machine, text, place| {
            candidates.extend(keep(text).then(|| (Rc::from(text), place)));
            machine.world.spend(text.len() / 8)
        })?;
        Ok(candidates)
    }

    /// The states in which `text` meets the constraints, which may refer to other chosen values.
    fn admitting(
        &mut self,
        state: State,
        open: Open<'r>,
        text: &str,
        cx: &Context,
        origin: Origin,
    ) -> Res<super::States> {
        if !open.rule.admits(text) {
            return Ok(super::States::new());
        }
        let Some(state) = self.as_qualified_name(state, open, text, cx, origin)? else {
            return Ok(super::States::new());
        };
        if open.rule.near.is_none() && open.rule.test.is_none() {
            return Ok(super::States::from_elem(state, 1));
        }
        self.states_where(state, cx, origin, &mut |machine| machine.meets_expressions(open, text))
    }

    /// Whether `text` meets all constraints, if its prefix is declared as they ask.
    pub(in crate::engine) fn admits(&mut self, open: Open<'r>, text: &str) -> Res<bool> {
        if let Some(name) = &open.rule.name {
            let (wanted, names) = (self.wanted_name(name, &open.focus)?, self.setup.names);
            if wanted.map(|(name, _)| names.local(name.name)) != text.rsplit(':').next() {
                return Ok(false);
            }
        }
        Ok(open.rule.admits(text) && self.meets_expressions(open, text)?)
    }

    fn meets_expressions(&mut self, open: Open<'r>, text: &str) -> Res<bool> {
        if let Some(near) = &open.rule.near
            && !self.is_near(text, near, &open.focus)?
        {
            return Ok(false);
        }
        let Some((test, slot)) = &open.rule.test else { return Ok(true) };
        let height = self.stack.len();
        self.set_slot(*slot, Value::String(text.into()));
        let holds = Eval::new(self).boolean(test, &open.focus);
        self.stack.truncate(height);
        holds
    }

    /// The constraints for a message: as they are written, but with the values that they come to, where those are known.
    fn constraints_in(&mut self, state: &State, open: Open<'r>) -> String {
        let (count, mut values) = (self.cells.count(), Vec::new());
        for (name, expr) in open.rule.near.iter().flat_map(|near| [("near", &near.number), ("within", &near.within)]) {
            values.extend(self.viewing(state, |machine| machine.figures(expr, &open.focus)).map(|value| (name, value)));
        }
        if let Some(like @ WantedName::Like(_)) = &open.rule.name
            && let Ok(Some((name, _))) = self.viewing(state, |machine| machine.wanted_name(like, &open.focus))
        {
            let names = self.setup.names;
            values.push(("like", format!("{{{}}}{}", names.uri(name.name), names.local(name.name))));
        }
        self.cells.truncate(count);
        if values.is_empty() { open.rule.source.clone() } else { open.rule.source_with(&values) }
    }

    /// Texts that have a good chance to meet the constraints.
    pub(in crate::engine) fn samples_of(&mut self, open: Open<'r>) -> Res<Vec<String>> {
        let mut samples = Vec::new();
        if let Some(near) = &open.rule.near {
            let figures = self.figures(&near.number, &open.focus)?;
            let near = read_number(&figures);
            samples.push(figures);
            samples.extend(
                [near, near.round()]
                    .map(number_text)
                    .into_iter()
                    .chain((1..=4).map(|places| format!("{near:.places$}"))),
            );
        }
        if let Some(name) = self.sample_name(open)? {
            samples.push(self.setup.names.written(name));
        }
        samples.extend(open.rule.samples());
        if let Some((test, _)) = &open.rule.test {
            samples.extend(self.telling_texts(test, &open.focus));
        }
        Ok(samples)
    }

    /// The values of an expression's operands, with the numbers next to them: what its outcome is likely to turn on.
    pub(super) fn telling_texts(&mut self, expr: &Expr, focus: &crate::xpath::Focus) -> Vec<String> {
        let mut texts = Vec::new();
        let mut operands = Vec::new();
        expr.for_each(&mut |inner| operands.push(inner));
        for operand in operands.into_iter().take(32) {
            let Ok(text) = Eval::new(self).with_plain(operand, focus, |_, text| Ok(text.to_owned())) else { continue };
            let number = read_number(&text);
            if number.is_finite() {
                texts.extend([number + 1.0, number - 1.0, number + 0.5].map(number_text));
                texts.extend(
                    (1.0..=64.0)
                        .contains(&number)
                        .then(|| ["x", "1"].map(|c| c.repeat(number as usize)))
                        .into_iter()
                        .flatten(),
                );
            }
            texts.push(text);
        }
        texts
    }

    /// `state`, if some text meets the constraints; in doubt, if none is found but there may be one.
    fn some_text(&mut self, state: State, cx: Context, open: Open<'r>, origin: Origin) -> Res<super::States> {
        let listed = open.rule.listed();
        let is_complete = listed.is_some();
        let samples = listed.unwrap_or_else(|| {
            self.viewing(&state, |machine| machine.samples_of(open)).unwrap_or_else(|_| open.rule.samples())
        });
        let mut reached = super::States::new();
        for sample in samples {
            reached.extend(self.states_where(state, &cx, origin, &mut |machine| machine.admits(open, &sample))?);
            if reached.iter().any(|end| end.bound == state.bound && end.notes.doubt == state.notes.doubt) {
                return Ok(reached);
            }
        }
        if is_complete {
            cx.fail(self, state.place, origin, |_| Expected::Nothing(format!("no text meets {}", open.rule.source)));
        } else {
            reached.push(state.doubted(origin.site));
        }
        Ok(reached)
    }
}

fn number_text(number: f64) -> String {
    let mut text = String::new();
    write_number(number, &Judged::default(), &mut text);
    text
}
