//! `v:embedded`: a text of the output is read into the dag, and held against the rules as a document of its own.

use super::documents::{Body, Subject};
use super::failure::{Expected, Failure};
use super::place::Place;
use super::state::{Context, Matcher, Mode, State, States};
use crate::engine::machine::{Embedded, Machine};
use crate::engine::walk::{Job, Origin};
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

impl Matcher {
    pub(super) fn embedded<'r>(&mut self, machine: &mut Machine<'r>, job: Job<'_, 'r>, body: &'r Rhs) -> Res<()> {
        let (origin, content) = (job.origin(), job.followed_by(body, Follow::End));
        if self.cx.mode == Mode::Free {
            machine.walk(content, self)?;
            // With no text to read, nothing shows that other content makes a document.
            self.states.iter_mut().filter(|_| !body.is_element()).for_each(|state| *state = state.doubted(origin.site));
            return Ok(());
        }
        if machine.feed.is_some() {
            return Interrupt::NeedsWhole.raise();
        }
        self.close_attributes(machine, origin)?;
        self.split(machine, |machine, one| {
            let Some(start) = one.states.pop() else { return Ok(()) };
            let (cx, mut why) = (one.cx, Some(String::new()));
            for (text, place) in machine.candidates(start.place, &cx, usize::MAX, job.follow, may_be_document)? {
                let size = machine.dag.size();
                machine.world.spend(64)?;
                match machine.loader.embedded(&text, &mut machine.dag)? {
                    Embedded::Malformed(message) => why = why.map(|_| format!(" ({message})")),
                    Embedded::Document(list, form) => {
                        machine.earn(machine.dag.size() - size);
                        let (ends, failure) = machine.hold_embedded(start, &cx, (list, form), content);
                        let ends = ends?;
                        if let Some(failure) = failure.filter(|_| ends.is_empty()) {
                            machine.fail_around(start.place, &cx, &text, failure);
                            why = None;
                        }
                        one.states.extend(ends.iter().map(|end| start.with_choices_of(end).moved(place)));
                    }
                }
            }
            if let Some(why) = why.filter(|_| one.states.is_empty()) {
                let expected = Expected::Described(format!("text that is a well-formed XML document{why}"));
                cx.fail(machine, start.place, origin, |_| expected);
            }
            Ok(())
        })
    }
}

impl<'r> Machine<'r> {
    /// The states in which `content` gives the document `list`, and the furthest failure in it.
    fn hold_embedded(
        &mut self,
        start: State,
        cx: &Context,
        (list, form): (DagId, Form),
        content: Job<'_, 'r>,
    ) -> (Res<States>, Option<Failure>) {
        let (output, at) = (Output::default(), cx.position(self, start.place));
        let (search, subject) = (&mut self.search, Subject { number: NUMBER, list, output: &output });
        let outer = (search.reach, search.store.text_around, std::mem::take(&mut search.attribute_faults));
        search.store.text_around.get_or_insert(at);
        let held = self.catching(|machine| {
            machine.in_document(form, |it| it.hold_document(start, subject, Body::Rules(content), content.origin()))
        });
        (self.search.reach, self.search.store.text_around, self.search.attribute_faults) = outer;
        held
    }

    /// Notes a failure of an embedded document as one of the `text` at `place`.
    fn fail_around(&mut self, place: Place, cx: &Context, text: &str, failure: Failure) {
        let origin = Origin { site: failure.site, node: failure.node };
        self.clashing(failure.clash.clone(), |machine| {
            cx.fail(machine, place, origin, |machine| match &failure.expected[..] {
                [nothing @ Expected::Nothing(_), ..] => nothing.clone(),
                _ if failure.at.split().0 != NUMBER => Expected::Described("other embedded XML".into()),
                _ => Expected::Described(machine.loader.describe_embedded(text, &failure)),
            })
        });
    }
}
