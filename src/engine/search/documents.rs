//! Holds what the rules give against whole documents: the principal output, and each secondary one.

use indexmap::IndexMap;

use super::failure::{Expected, Failure, Position};
use super::known::{Key, Known};
use super::place::Place;
use super::state::{Context, Matcher, Mode, State, States};
use crate::engine::build::Builder;
use crate::engine::machine::Machine;
use crate::engine::oracle::Purpose;
use crate::engine::secondary::{Destination, Written};
use crate::engine::walk::{Job, Origin, Target};
use crate::output::{Output, describe_doctype, expected_doctypes, is_same_doctype, read_back};
use crate::transducer::Follow;
use crate::tree::{DagId, Head};
use crate::xpath::{Fragment, Interrupt, Res};

/// A document in the dag, and what the rules say of its serialization.
#[derive(Clone, Copy)]
pub(super) struct Subject<'a> {
    /// Zero for the principal output.
    pub number: u32,
    pub list: DagId,
    pub output: &'a Output,
}

/// What a document should hold.
#[derive(Clone, Copy)]
pub(super) enum Body<'a, 'r> {
    Rules(Job<'a, 'r>),
    Built(&'a Fragment),
}

/// The secondary documents that have been written, by number, each with the last reason why it was wrong.
pub(super) type Secondaries = IndexMap<u32, Option<Failure>, ahash::RandomState>;

impl Matcher {
    /// A wrong document does not end a path, since a later write may replace it. The path only remembers it.
    pub(super) fn match_secondary<'r>(
        &mut self,
        machine: &mut Machine<'r>,
        destination: &Destination,
        body: Body<'_, 'r>,
        origin: Origin,
    ) -> Res<()> {
        if machine.feed.is_some() {
            return Interrupt::NeedsWhole.raise();
        }
        let size = machine.dag.size();
        let opened = machine.loader.secondary(&destination.href, &destination.output, &mut machine.dag);
        let (number, shown) = opened.or_else(|message| Interrupt::Unreadable(message, None).raise())?;
        machine.earn(machine.dag.size() - size);
        let is_rewritten = machine.search.secondaries.contains_key(&number);
        machine.search.secondaries.entry(number).or_default();
        self.split(machine, |machine, one| {
            let start = one.states[0];
            let (ends, failure) = machine.catching(|machine| match shown {
                Some((list, form)) => machine.in_document(form, |machine| {
                    machine.hold_document(start, Subject { number, list, output: &destination.output }, body, origin)
                }),
                None => Ok(machine.fail_document(number, origin, Expected::Described("a document".into()))),
            });
            let (ends, key) = (ends?, Key::WrongDocument(number));
            one.states = ends.iter().map(|end| start.with_choices_of(end)).collect();
            one.states.iter_mut().for_each(|end| end.bound = machine.search.store.set(end.bound, key, None));
            if ends.is_empty() && (destination.appends || destination.may_append && is_rewritten) {
                machine.give_up(origin, "this adds to a file, and only whole files can be checked");
            }
            if ends.is_empty() {
                machine.search.secondaries.insert(number, failure);
                one.states.push(machine.learn(start, key, Known::Way(false), Position::default())?);
            } else if destination.may_append && machine.search.store.get(start.bound, key).is_some() {
                one.states.iter_mut().for_each(|end| *end = end.doubted(origin.site));
            }
            Ok(())
        })
    }

    pub(super) fn match_written(&mut self, machine: &mut Machine<'_>, documents: &[Written]) -> Res<()> {
        documents.iter().try_for_each(|written| {
            self.match_secondary(machine, &written.destination, Body::Built(&written.content), written.origin)
        })
    }

    /// At the end of the run: drops the paths on which a secondary document is wrong.
    pub(super) fn require_right_secondaries(&mut self, machine: &mut Machine<'_>) {
        for (number, failure) in std::mem::take(&mut machine.search.secondaries) {
            let (had_states, store) = (!self.is_dead(), &machine.search.store);
            self.states.retain(|state| store.get(state.bound, Key::WrongDocument(number)).is_none());
            if had_states && self.is_dead() {
                machine.search.failure = failure;
            }
        }
    }
}

impl<'r> Machine<'r> {
    /// Does `work` on another document than the one at hand.
    pub(super) fn in_document<R>(&mut self, form: crate::output::Form, work: impl FnOnce(&mut Self) -> R) -> R {
        let outer_form = std::mem::replace(&mut self.setup.form, form.written_by(self.setup.profile));
        let outer = (std::mem::take(&mut self.scopes), std::mem::take(&mut self.prolog));
        let result = work(self);
        (self.setup.form, (self.scopes, self.prolog)) = (outer_form, outer);
        result
    }

    /// Notes a failure of a document as a whole.
    fn fail_document(&mut self, number: u32, origin: Origin, expected: Expected) -> States {
        let (at, cx) = (Position::start_of(number), Context::list(0, self.setup.form.leeway, self.setup.form.leeway));
        // All else was right, so no other failure has got further.
        Context { floor: Position::start_of(number + 1).event - 1, ..cx }.fail_at(self, at, 0, origin, |_| expected);
        States::new()
    }

    /// The states, from the choices of `start` on, in which `body` gives the whole document.
    pub(super) fn hold_document(
        &mut self,
        start: State,
        subject: Subject<'_>,
        body: Body<'_, 'r>,
        origin: Origin,
    ) -> Res<States> {
        let (messages, failure, doubt) = (self.messages.len(), self.search.failure.clone(), self.search.doubt.clone());
        let direct = match body {
            _ if self.setup.form.needs_writing() => Interrupt::NeedsWriting.raise(),
            Body::Rules(job) => self.hold_list(start, subject, origin, |machine, matcher, follow| {
                machine.walk(Job { follow, ..job }, matcher)
            }),
            Body::Built(content) => self.hold_list(start, subject, origin, |machine, matcher, follow| {
                machine.copy_fragment(content, follow, origin, matcher)
            }),
        };
        match direct {
            Err(interrupt) if matches!(*interrupt, Interrupt::NeedsWriting) => {
                self.messages.truncate(messages);
                (self.search.failure, self.search.doubt) = (failure, doubt);
                self.hold_as_written(start, subject, body, origin)
            }
            direct => direct.map(|ends| self.with_right_doctype(ends, subject, origin)),
        }
    }

    /// Compares node by node what `give` gives.
    pub(super) fn hold_list(
        &mut self,
        start: State,
        Subject { number, list, output }: Subject<'_>,
        origin: Origin,
        give: impl FnOnce(&mut Self, &mut Matcher, Follow) -> Res<()>,
    ) -> Res<States> {
        let (form, names) = (self.setup.form, self.setup.names);
        let is_root =
            |at| matches!(self.dag.node(at).head, Head::Element(tag) if form.is_page_root(self.dag.name(tag), names));
        let has_doctype = output.doctype_public.is_some() || output.doctype_system.is_some();
        let leeway = form.top_leeway(list == DagId::NIL || has_doctype || self.dag.siblings(list).any(is_root));
        let end = Position::start_of(number).event + u64::from(self.dag.node(list).events);
        let cx = Context {
            chain: 0,
            mends: self.setup.differences > 0,
            mode: if form.is_plain_text() { Mode::Flat } else { Mode::Nodes },
            ..Context::list(end, leeway, form.leeway)
        };
        let mut matcher = Matcher::of(start.moved(Place::before(list)), cx);
        let ran = give(self, &mut matcher, if form.may_end_line() { Follow::Anything } else { Follow::End });
        self.search.reach = matcher.states.first().map_or(0, |state| matcher.cx.position(self, state.place).event);
        matcher.done_listening(ran)?;
        if form.may_end_line() {
            let after_line_end = |state: &State| {
                let place = self.advance(state.place, "\n", leeway).ok();
                place
                    .filter(|place| self.settle(*place, leeway) == Some(DagId::NIL))
                    .map(|place| State { place, ..*state })
            };
            matcher.states.iter_mut().for_each(|state| *state = after_line_end(state).unwrap_or(*state));
        }
        matcher.expect_end(self, origin)?;
        self.search.reach = matcher.cx.end;
        Ok(matcher.states)
    }

    /// Builds each result that `body` can give, writes it, reads it back, and compares that.
    #[cold]
    fn hold_as_written(
        &mut self,
        start: State,
        subject: Subject<'_>,
        body: Body<'_, 'r>,
        origin: Origin,
    ) -> Res<States> {
        if self.feed.is_some() {
            return Interrupt::NeedsWhole.raise();
        }
        let (form, mut ends) = (self.setup.form, States::new());
        for (content, documents) in self.results_of(start, body, origin)? {
            self.world.spend(64 + content.bytes() / 2)?;
            let markup = match read_back(&content.into_tree(), &form, subject.output, self.setup.names) {
                Ok(markup) if markup.is_soup || !form.is_soup => markup,
                // The output's own fault is the one to report.
                Ok(_) => continue,
                Err(why) => {
                    let why = format!("what they write with disable-output-escaping is not well-formed: {why}");
                    self.fail_document(subject.number, origin, Expected::Nothing(why));
                    continue;
                }
            };
            (self.prolog.doctype, self.setup.form) = (markup.doctype, form.with_unseen_markup());
            let held = self.hold_list(start, subject, origin, |machine, matcher, follow| {
                machine.copy_fragment(&Fragment::Tree(markup.tree), follow, origin, matcher)?;
                matcher.match_written(machine, &documents)
            });
            self.setup.form = form;
            let held = held?;
            if held.is_empty() && markup.hides_tags && self.search.failure.as_ref().is_some_and(|it| it.is_in_comment())
            {
                self.give_up(
                    origin,
                    "tags stand in a comment that is written as text, and serializers spell them in many ways",
                );
            }
            ends.extend(self.with_right_doctype(held, subject, origin));
        }
        self.merge(&mut ends).map(|()| ends)
    }

    /// The results that `body` can give, each with its secondary documents. If there may be more, the search is told.
    fn results_of(&mut self, start: State, body: Body<'_, 'r>, origin: Origin) -> Res<Vec<(Fragment, Vec<Written>)>> {
        let job = match body {
            Body::Built(content) => return Ok(vec![(content.clone(), Vec::new())]),
            Body::Rules(job) => job,
        };
        let build = |machine: &mut Self| {
            let mut builder = Builder::with_documents(machine);
            machine.walk(job, &mut builder).map(|()| builder.finish_with_documents())
        };
        let purpose = Purpose::Document { floor: self.cells.count() };
        let listed = self.viewing(&start, |machine| machine.with_lasting_unknowns(|it| it.list_for(purpose, build)));
        let (results, is_complete) = match listed {
            Err(interrupt) if interrupt.is_unsettled() => (Vec::new(), false),
            listed => listed?,
        };
        if !is_complete && self.rules.subtleties().unescapes {
            self.give_up(origin, UNBALANCED);
        } else if !is_complete && !self.setup.form.is_soup {
            self.give_up(
                origin,
                "a processing instruction of HTML holds `>`, and the rules allow endlessly many outputs",
            );
        } else if let Some((origin, why)) = self.search.dead_end.take().filter(|_| results.is_empty()) {
            self.fail_document(0, origin, why);
        }
        Ok(results)
    }

    /// Under `--strict doctype`, `ends` if the document's DOCTYPE is the one that this processor writes.
    fn with_right_doctype(&mut self, ends: States, subject: Subject<'_>, origin: Origin) -> States {
        if !self.setup.options.strict.doctype || ends.is_empty() {
            return ends;
        }
        let (found, root) = self.loader.doctype(subject.number);
        let expected = match self.prolog.doctype.take() {
            Some(unescaped) => vec![Some(unescaped)],
            None if root.is_empty() => vec![None],
            None => expected_doctypes(&self.setup.form, subject.output, &root, &self.world.processor),
        };
        if expected.iter().any(|expected| is_same_doctype(expected.as_ref(), found.as_ref())) {
            return ends;
        }
        let [expected, found] = [&expected[0], &found].map(|doctype| describe_doctype(doctype.as_ref()));
        self.fail_document(subject.number, origin, Expected::Instead { expected, found, what: "DOCTYPE" })
    }
}

const UNBALANCED: &str = "text that is written with disable-output-escaping is not well-formed by itself, and the \
    output holds a value that may be anything";
