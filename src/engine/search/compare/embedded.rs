//! `v:embedded`: a text of the output is read into the dag, and held against the rules as a document of its own.

use super::attributes::close_attributes;
use super::documents::{Body, OutputDocument, hold_document, in_document};
use super::wildcards::candidate_texts;
use crate::engine::failure::{Expected, Failure};
use crate::engine::interpret::{Job, Origin};
use crate::engine::search::Machine;
use crate::engine::search::paths::{Context, Matcher, Mode, Path, Paths, Place, catching, clashing};
use crate::engine::setup::Embedded;
use crate::output::{Form, Output};
use crate::transducer::{Follow, Rhs};
use crate::tree::DagId;
use crate::xpath::{Interrupt, Res};

/// The number of every embedded document. No position with it is kept once the document has been compared.
const NUMBER: u32 = (1 << 20) - 2;

fn may_be_document(text: &str) -> bool {
    let text = text.trim_start_matches('\u{FEFF}').trim_ascii();
    text.starts_with('<') && text.ends_with('>')
}

pub fn match_embedded<'r>(
    matcher: &mut Matcher,
    machine: &mut Machine<'r>,
    job: Job<'_, 'r>,
    body: &'r Rhs,
) -> Res<()> {
    let (origin, content) = (job.origin(), job.followed_by(body, Follow::End));
    if matcher.cx.mode == Mode::Free {
        machine.walk(content, matcher)?;
        // With no text to read, nothing shows that other content makes a document.
        matcher.paths.iter_mut().filter(|_| !body.is_element()).for_each(|path| *path = path.doubted(origin.site));
        return Ok(());
    }
    if machine.input.is_streamed() {
        return Interrupt::NeedsWhole.raise();
    }
    close_attributes(matcher, machine, origin)?;
    matcher.split(machine, |machine, one| {
        let Some(start) = one.paths.pop() else { return Ok(()) };
        let (cx, mut why) = (one.cx, Some(String::new()));
        for (text, place) in candidate_texts(machine, start.place, &cx, usize::MAX, job.follow, may_be_document)? {
            let size = machine.dag.size();
            machine.world.spend(64)?;
            match machine.loader.embedded(&text, &mut machine.dag)? {
                Embedded::Malformed(message) => why = why.map(|_| format!(" ({message})")),
                Embedded::Document(list, form) => {
                    machine.earn(machine.dag.size() - size);
                    let (ends, failure) = hold_embedded(machine, start, &cx, (list, form), content);
                    let ends = ends?;
                    if let Some(failure) = failure.filter(|_| ends.is_empty()) {
                        fail_around(machine, start.place, &cx, &text, failure);
                        why = None;
                    }
                    one.paths.extend(ends.iter().map(|end| start.with_choices_of(end).moved(place)));
                }
            }
        }
        if let Some(why) = why.filter(|_| one.paths.is_empty()) {
            let expected = Expected::Described(format!("text that is a well-formed XML document{why}"));
            cx.fail(machine, start.place, origin, |_| expected);
        }
        Ok(())
    })
}

/// The paths in which `content` gives the document `list`, and the furthest failure in it.
fn hold_embedded<'r>(
    machine: &mut Machine<'r>,
    start: Path,
    cx: &Context,
    (list, form): (DagId, Form),
    content: Job<'_, 'r>,
) -> (Res<Paths>, Option<Failure>) {
    let (output, at) = (Output::default(), cx.position(machine, start.place));
    let (search, document) = (&mut machine.search, OutputDocument { number: NUMBER, list, output: &output });
    let outer =
        (search.documents.reach, search.store.text_around, std::mem::take(&mut search.documents.attribute_faults));
    search.store.text_around.get_or_insert(at);
    let held = catching(machine, |machine| {
        in_document(machine, form, |it| hold_document(it, start, document, Body::Rules(content), content.origin()))
    });
    (machine.search.documents.reach, machine.search.store.text_around, machine.search.documents.attribute_faults) =
        outer;
    held
}

/// Notes a failure of an embedded document as one of the `text` at `place`.
fn fail_around<'r>(machine: &mut Machine<'r>, place: Place, cx: &Context, text: &str, failure: Failure) {
    let origin = Origin { site: failure.site, node: failure.node };
    clashing(machine, failure.clash.clone(), |machine| {
        cx.fail(machine, place, origin, |machine| match &failure.expected[..] {
            [nothing @ Expected::Nothing(_), ..] => nothing.clone(),
            _ if failure.at.split().0 != NUMBER => Expected::Described("other embedded XML".into()),
            _ => Expected::Described(machine.loader.describe_embedded(text, &failure)),
        })
    });
}
