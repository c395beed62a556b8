//! Holds what the rules give against whole documents: the principal output, and each secondary one.

use indexmap::IndexMap;

use super::elements::expect_end;
use crate::engine::build::Builder;
use crate::engine::failure::{Expected, Failure, Position};
use crate::engine::interpret::{Destination, Job, Origin, Purpose, Target, Written, with_lasting_unknowns};
use crate::engine::search::Machine;
use crate::engine::search::paths::{Context, Key, Known, Matcher, Mode, Path, Paths, Place, catching, merge, viewing};
use crate::hashing::Keyed;
use crate::output::{Output, describe_doctype, expected_doctypes, is_same_doctype, read_back};
use crate::transducer::Follow;
use crate::tree::{DagId, Head};
use crate::xpath::{Fragment, Interrupt, Res};

/// A document in the dag, and what the rules say of its serialization.
#[derive(Clone, Copy)]
pub struct OutputDocument<'a> {
    /// Zero for the principal output.
    pub number: u32,
    pub list: DagId,
    pub output: &'a Output,
}

/// What a document should hold.
#[derive(Clone, Copy)]
pub enum Body<'a, 'r> {
    Rules(Job<'a, 'r>),
    Built(&'a Fragment),
}

/// The secondary documents that have been written, by number, each with the last reason why it was wrong.
pub type Secondaries = IndexMap<u32, Option<Failure>, Keyed>;

/// A wrong document does not end a path, since a later write may replace it. The path only remembers it.
pub fn match_secondary<'r>(
    matcher: &mut Matcher,
    machine: &mut Machine<'r>,
    destination: &Destination,
    body: Body<'_, 'r>,
    origin: Origin,
) -> Res<()> {
    if machine.input.is_streamed() {
        return Interrupt::NeedsWhole.raise();
    }
    let size = machine.dag.size();
    let opened = machine.loader.secondary(&destination.href, &destination.output, &mut machine.dag);
    let (number, shown) = opened.or_else(|message| Interrupt::Unreadable(message, None).raise())?;
    machine.earn(machine.dag.size() - size);
    let is_rewritten = machine.search.documents.secondaries.contains_key(&number);
    machine.search.documents.secondaries.entry(number).or_default();
    matcher.split(machine, |machine, one| {
        let mut start = one.paths[0];
        if destination.output.is_later_version {
            if machine.search.store.get(start.bound, Key::Written(number)).is_some() {
                return destination.written_twice(origin);
            }
            start = start.learn(machine, Key::Written(number), Known::Way(true), Position::default())?;
        }
        let (ends, failure) = catching(machine, |machine| match shown {
            Some((list, form)) => in_document(machine, form, |machine| {
                hold_document(
                    machine,
                    start,
                    OutputDocument { number, list, output: &destination.output },
                    body,
                    origin,
                )
            }),
            None => Ok(fail_document(machine, number, origin, Expected::Described("a document".into()))),
        });
        let (ends, key) = (ends?, Key::WrongDocument(number));
        one.paths = ends.iter().map(|end| start.with_choices_of(end)).collect();
        one.paths.iter_mut().for_each(|end| end.bound = machine.search.store.set(end.bound, key, None));
        if ends.is_empty() && (destination.appends || destination.may_append && is_rewritten) {
            machine.search.failures.give_up(origin, "this adds to a file, and only whole files can be checked");
        }
        if ends.is_empty() {
            machine.search.documents.secondaries.insert(number, failure);
            one.paths.push(start.learn(machine, key, Known::Way(false), Position::default())?);
        } else if destination.may_append && machine.search.store.get(start.bound, key).is_some() {
            one.paths.iter_mut().for_each(|end| *end = end.doubted(origin.site));
        }
        Ok(())
    })
}

/// The path that a search starts with. A principal output that has yet to be written counts as wrong.
pub fn first_path(machine: &mut Machine<'_>, output: DagId) -> Res<Path> {
    if !machine.loader.awaits_principal() {
        return Ok(Path::at(output));
    }
    machine.search.documents.secondaries.insert(0, None);
    Path::at(output).learn(machine, Key::WrongDocument(0), Known::Way(false), Position::default())
}

pub fn match_written(matcher: &mut Matcher, machine: &mut Machine<'_>, documents: &[Written]) -> Res<()> {
    documents.iter().try_for_each(|written| {
        match_secondary(matcher, machine, &written.destination, Body::Built(&written.content), written.origin)
    })
}

/// At the end of the run: drops the paths on which a secondary document is wrong.
pub fn require_right_secondaries(matcher: &mut Matcher, machine: &mut Machine<'_>) {
    for (number, failure) in std::mem::take(&mut machine.search.documents.secondaries) {
        let (had_paths, store) = (!matcher.is_dead(), &machine.search.store);
        matcher.paths.retain(|path| store.get(path.bound, Key::WrongDocument(number)).is_none());
        if had_paths && matcher.is_dead() {
            machine.search.failures.overrule(failure);
        }
    }
}

/// Does `work` on another document than the one at hand.
pub fn in_document<'r, R>(
    machine: &mut Machine<'r>,
    form: crate::output::Form,
    work: impl FnOnce(&mut Machine<'r>) -> R,
) -> R {
    let outer_form = std::mem::replace(&mut machine.setup.form, form.written_by(machine.setup.profile));
    let outer = (std::mem::take(&mut machine.search.scopes.open), std::mem::take(&mut machine.search.documents.prolog));
    let result = work(machine);
    (machine.setup.form, (machine.search.scopes.open, machine.search.documents.prolog)) = (outer_form, outer);
    result
}

/// Notes a failure of a document as a whole.
fn fail_document<'r>(machine: &mut Machine<'r>, number: u32, origin: Origin, expected: Expected) -> Paths {
    let (at, cx) = (Position::start_of(number), Context::list(0, machine.setup.form.leeway, machine.setup.form.leeway));
    // All else was right, so no other failure has got further.
    Context { floor: Position::start_of(number + 1).event - 1, ..cx }.fail_at(machine, at, 0, origin, |_| expected);
    Paths::new()
}

/// The paths, from the choices of `start` on, in which `body` gives the whole document.
pub fn hold_document<'r>(
    machine: &mut Machine<'r>,
    start: Path,
    document: OutputDocument<'_>,
    body: Body<'_, 'r>,
    origin: Origin,
) -> Res<Paths> {
    let (messages, failures) = (machine.journal.message_count(), machine.search.failures.save());
    let direct = match body {
        _ if machine.setup.form.needs_writing() => Interrupt::NeedsWriting.raise(),
        Body::Rules(job) => hold_list(machine, start, document, origin, |machine, matcher, follow| {
            machine.walk(Job { follow, ..job }, matcher)
        }),
        Body::Built(content) => hold_list(machine, start, document, origin, |machine, matcher, follow| {
            machine.copy_fragment(content, follow, origin, matcher)
        }),
    };
    match direct {
        Err(interrupt) if matches!(*interrupt, Interrupt::NeedsWriting) => {
            machine.journal.take_back_messages(messages);
            machine.search.failures.restore(failures);
            hold_as_written(machine, start, document, body, origin)
        }
        direct => direct.map(|ends| with_right_doctype(machine, ends, document, origin)),
    }
}

/// Compares node by node what `give` gives.
pub fn hold_list<'r>(
    machine: &mut Machine<'r>,
    start: Path,
    OutputDocument { number, list, output }: OutputDocument<'_>,
    origin: Origin,
    give: impl FnOnce(&mut Machine<'r>, &mut Matcher, Follow) -> Res<()>,
) -> Res<Paths> {
    let (form, names) = (machine.setup.form, machine.setup.names);
    let is_root =
        |at| matches!(machine.dag.node(at).head, Head::Element(tag) if form.is_page_root(machine.dag.name(tag), names));
    let has_doctype = output.doctype_public.is_some() || output.doctype_system.is_some();
    let leeway = form.top_leeway(list == DagId::NIL || has_doctype || machine.dag.siblings(list).any(is_root));
    let end = Position::start_of(number).event + u64::from(machine.dag.node(list).events);
    let cx = Context {
        chain: 0,
        mends: machine.setup.differences > 0,
        mode: if form.is_plain_text() { Mode::Flat } else { Mode::Nodes },
        ..Context::list(end, leeway, form.leeway)
    };
    let mut matcher = Matcher::of(start.moved(Place::before(list)), cx);
    let ran = give(machine, &mut matcher, if form.may_end_line() { Follow::Anything } else { Follow::End });
    machine.search.documents.reach =
        matcher.paths.first().map_or(0, |path| matcher.cx.position(machine, path.place).event);
    matcher.done_listening(ran)?;
    if form.may_end_line() {
        let after_line_end = |path: &Path| {
            let place = path.place.advance(machine, "\n", leeway).ok();
            place
                .filter(|place| place.rest_of_list(machine, leeway) == Some(DagId::NIL))
                .map(|place| Path { place, ..*path })
        };
        matcher.paths.iter_mut().for_each(|path| *path = after_line_end(path).unwrap_or(*path));
    }
    expect_end(&mut matcher, machine, origin)?;
    machine.search.documents.reach = matcher.cx.end;
    Ok(matcher.paths)
}

/// Builds each result that `body` can give, writes it, reads it back, and compares that.
#[cold]
fn hold_as_written<'r>(
    machine: &mut Machine<'r>,
    start: Path,
    document: OutputDocument<'_>,
    body: Body<'_, 'r>,
    origin: Origin,
) -> Res<Paths> {
    if machine.input.is_streamed() {
        return Interrupt::NeedsWhole.raise();
    }
    let (form, mut ends) = (machine.setup.form, Paths::new());
    for (content, documents) in results_of(machine, start, body, origin)? {
        machine.world.spend(64 + content.bytes() / 2)?;
        let markup = match read_back(&content.into_tree(), &form, document.output, machine.setup.names) {
            Ok(markup) if markup.is_soup || !form.is_soup => markup,
            // The output's own fault is the one to report.
            Ok(_) => continue,
            Err(why) => {
                let why = format!("what they write with disable-output-escaping is not well-formed: {why}");
                fail_document(machine, document.number, origin, Expected::Nothing(why));
                continue;
            }
        };
        (machine.search.documents.prolog.doctype, machine.setup.form) = (markup.doctype, form.with_unseen_markup());
        let held = hold_list(machine, start, document, origin, |machine, matcher, follow| {
            machine.copy_fragment(&Fragment::Tree(markup.tree), follow, origin, matcher)?;
            match_written(matcher, machine, &documents)
        });
        machine.setup.form = form;
        let held = held?;
        if held.is_empty()
            && markup.hides_tags
            && machine.search.failures.furthest().is_some_and(|it| it.is_in_comment())
        {
            machine.search.failures.give_up(
                origin,
                "tags stand in a comment that is written as text, and serializers spell them in many ways",
            );
        }
        ends.extend(with_right_doctype(machine, held, document, origin));
    }
    merge(machine, &mut ends).map(|()| ends)
}

/// The results that `body` can give, each with its secondary documents. If there may be more, the search is told.
fn results_of<'r>(
    machine: &mut Machine<'r>,
    start: Path,
    body: Body<'_, 'r>,
    origin: Origin,
) -> Res<Vec<(Fragment, Vec<Written>)>> {
    let job = match body {
        Body::Built(content) => return Ok(vec![(content.clone(), Vec::new())]),
        Body::Rules(job) => job,
    };
    let build = |machine: &mut Machine<'r>| {
        let mut builder = Builder::with_documents(machine);
        machine.walk(job, &mut builder).map(|()| builder.finish_with_documents())
    };
    let purpose = Purpose::Document { floor: machine.cells.count() };
    let listed = viewing(machine, &start, |machine| with_lasting_unknowns(machine, |it| it.list_for(purpose, build)));
    let (results, is_complete) = match listed {
        Err(interrupt) if interrupt.is_unsettled() => (Vec::new(), false),
        listed => listed?,
    };
    if !is_complete && machine.rules.subtleties().unescapes {
        machine.search.failures.give_up(origin, UNBALANCED);
    } else if !is_complete && !machine.setup.form.is_soup {
        machine
            .search
            .failures
            .give_up(origin, "a processing instruction of HTML holds `>`, and the rules allow endlessly many outputs");
    } else if let Some((origin, why)) = machine.dead_end.take().filter(|_| results.is_empty()) {
        fail_document(machine, 0, origin, Expected::Nothing(why));
    }
    Ok(results)
}

/// Under `--strict doctype`, `ends` if the document's DOCTYPE is the one that this processor writes.
fn with_right_doctype<'r>(
    machine: &mut Machine<'r>,
    ends: Paths,
    document: OutputDocument<'_>,
    origin: Origin,
) -> Paths {
    if !machine.setup.options.strict.doctype || ends.is_empty() {
        return ends;
    }
    let (found, root) = machine.loader.doctype(document.number);
    let expected = match machine.search.documents.prolog.doctype.take() {
        Some(unescaped) => vec![Some(unescaped)],
        None if root.is_empty() => vec![None],
        None => expected_doctypes(&machine.setup.form, document.output, &root, &machine.world.processor),
    };
    if expected.iter().any(|expected| is_same_doctype(expected.as_ref(), found.as_ref())) {
        return ends;
    }
    let [expected, found] = [&expected[0], &found].map(|doctype| describe_doctype(doctype.as_ref()));
    fail_document(machine, document.number, origin, Expected::Instead { expected, found, what: "DOCTYPE" })
}

const UNBALANCED: &str = "text that is written with disable-output-escaping is not well-formed by itself, and the \
    output holds a value that may be anything";
