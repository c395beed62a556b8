//! Turns what the engine found into a diagnostic: where it is in each file, and what was expected and found there.

use super::reading::Reading;
use super::session::{Finding, Session, side_by_side};
use crate::engine::{Expected, Failure, Position};
use crate::read::{Name, Names, QName, Reader};
use crate::transducer::Site;
use crate::tree::{Dag, DagId, Found, Located, Locator, NodeTest, Wanted};
use crate::xpath::Interrupt;
use crate::{Diagnostic, Kind, Location, Verdict};

/// Of a long text, this many characters are shown on either side of the difference.
const CONTEXT: usize = 40;

/// The stretch of `text` around the byte `at`.
fn around(text: &str, at: usize) -> String {
    let (before, after) =
        text.split_at((0..=at.min(text.len())).rev().find(|&at| text.is_char_boundary(at)).unwrap_or(0));
    let start = before.char_indices().rev().nth(CONTEXT).map_or(0, |(start, c)| start + c.len_utf8());
    let end = after.char_indices().nth(CONTEXT).map_or(after.len(), |(end, _)| end);
    format!(
        "{}{}{}{}",
        if start > 0 { "…" } else { "" },
        &before[start..],
        &after[..end],
        if end < after.len() { "…" } else { "" }
    )
}

/// One side of a difference: as a field shows it, and as a sentence does.
struct Phrase {
    plain: String,
    spoken: String,
}

impl Phrase {
    fn of(words: impl Into<String>) -> Phrase {
        let words = words.into();
        Phrase { plain: words.clone(), spoken: words }
    }

    /// Text stands bare in a field, unless that would hide its whitespace.
    fn text(text: String) -> Phrase {
        let spoken = format!("{text:?}");
        let is_clear = !text.is_empty() && text.trim() == text && !text.contains(char::is_control);
        Phrase { plain: if is_clear { text } else { spoken.clone() }, spoken }
    }
}

struct Describer<'a> {
    names: &'a Names,
    found: &'a Found,
    at: Position,
}

impl Describer<'_> {
    fn written(&self, name: QName) -> String {
        let prefix = self.names.text(name.prefix);
        format!("{prefix}{}{}", if prefix.is_empty() { "" } else { ":" }, self.names.local(name.name))
    }

    fn with_namespace(&self, name: Name) -> String {
        format!("<{} xmlns=\"{}\">", self.names.local(name), self.names.uri(name))
    }

    fn differs_in_namespace(&self, expected: &Expected) -> bool {
        matches!((expected, self.found), (Expected::Element(name) | Expected::AnyElement(NodeTest::Named(_, name)), Found::Element(found)) if self.names.local(*name) == self.names.local(found.name))
            || matches!((expected, self.found), (Expected::AnyElement(NodeTest::InNamespace(..)), Found::Element(_)))
    }

    fn found_text(&self) -> Option<&str> {
        match self.found {
            Found::Text(text) | Found::Attribute(_, text) | Found::Comment(text) | Found::Instruction(_, text) => {
                Some(text)
            }
            _ => None,
        }
    }

    /// `is_in_value` where the failure is inside a text or a value, and not about which node stands here.
    fn expected(&self, expected: &Expected, is_in_value: bool) -> Phrase {
        let (names, offset) = (self.names, self.at.offset as usize);
        let so_far = |length: usize| {
            self.found_text().filter(|_| is_in_value).and_then(|text| text.get(..length)).unwrap_or_default()
        };
        match expected {
            Expected::Element(name) | Expected::AnyElement(NodeTest::Named(_, name))
                if self.differs_in_namespace(expected) =>
            {
                Phrase::of(self.with_namespace(*name))
            }
            Expected::Element(_) | Expected::AnyElement(_) | Expected::End if offset > 0 => {
                Phrase::text(around(so_far(offset), offset))
            }
            Expected::Element(name) | Expected::AnyElement(NodeTest::Named(_, name)) => {
                Phrase::of(format!("<{}>", names.local(*name)))
            }
            Expected::AnyElement(NodeTest::InNamespace(_, namespace)) => {
                Phrase::of(format!("an element in the namespace {}", names.text(*namespace)))
            }
            Expected::AnyElement(_) => Phrase::of("an element"),
            Expected::Text(from, text) => Phrase::text(around(&format!("{}{text}", so_far(*from as usize)), offset)),
            Expected::AnyText(constraints) => Phrase::of(format!("text with {constraints}")),
            Expected::Id(false) => Phrase::of("a generated id"),
            Expected::Id(true) => Phrase::of("a generated id that no other node has"),
            Expected::Type(name) => Phrase::of(format!("the name {{{}}}{}", names.uri(*name), names.local(*name))),
            Expected::Comment => Phrase::of("a comment"),
            Expected::Instruction(target) => Phrase::of(format!("<?{}?>", names.local(*target))),
            Expected::Attribute(name, value) => {
                let value = value.as_ref().map_or(String::new(), |value| format!("={:?}", around(value, 0)));
                let namespace = Some(names.uri(*name))
                    .filter(|uri| !uri.is_empty())
                    .map_or(String::new(), |uri| format!(" in the namespace {uri}"));
                Phrase::of(format!("the attribute {}{value}{namespace}", names.local(*name)))
            }
            Expected::NoAttribute => Phrase::of("no such attribute"),
            Expected::End if is_in_value && !matches!(self.found, Found::Text(_)) => Phrase::text(String::new()),
            Expected::End => Phrase::of("nothing more"),
            Expected::Described(words) => Phrase::of(words),
            Expected::Nothing(_) => Phrase::of("no output"),
        }
    }

    fn found(&self, failure: &Failure, is_in_value: bool) -> Phrase {
        let shown = |text: &str| around(text, self.at.offset as usize);
        match self.found {
            Found::Element(name) if failure.expected.iter().any(|expected| self.differs_in_namespace(expected)) => {
                Phrase::of(self.with_namespace(name.name))
            }
            Found::Element(name) if matches!(failure.expected[0], Expected::Attribute(..)) => {
                Phrase::of(format!("<{}> without it", self.written(*name)))
            }
            Found::Element(name) => Phrase::of(format!("<{}>", self.written(*name))),
            Found::End(name) => Phrase::of(format!("</{}>", self.written(*name))),
            Found::EndOfDocument => Phrase::of("the end of the document"),
            Found::Attribute(name, value) if failure.expected[0] == Expected::NoAttribute => {
                Phrase::of(format!("{}={:?}", self.written(*name), shown(value)))
            }
            Found::Comment(text) if !is_in_value => Phrase::of(format!("<!--{}-->", shown(text))),
            Found::Instruction(target, data) if !is_in_value => {
                Phrase::of(format!("<?{} {}?>", self.names.local(*target), shown(data)))
            }
            _ => Phrase::text(shown(self.found_text().unwrap_or_default())),
        }
    }

    fn kind(&self, failure: &Failure, is_in_value: bool) -> (Kind, String) {
        let is_all = |test: fn(&Expected) -> bool| failure.expected.iter().all(test);
        match self.found {
            _ if matches!(failure.expected[0], Expected::Attribute(..)) => {
                (Kind::MissingAttribute, "missing attribute".into())
            }
            Found::Attribute(..) if failure.expected[0] == Expected::NoAttribute => {
                (Kind::ExtraAttribute, "unexpected attribute".into())
            }
            Found::Attribute(name, _) => {
                (Kind::WrongAttribute, format!("wrong value of the attribute {}", self.written(*name)))
            }
            Found::End(_) | Found::EndOfDocument => (Kind::MissingNode, "something is missing".into()),
            _ if self.at.offset == 0 && !failure.is_in_value && is_all(|expected| *expected == Expected::End) => {
                (Kind::ExtraNode, "unexpected node".into())
            }
            Found::Text(_)
                if self.at.offset == 0
                    && is_all(|expected| {
                        matches!(expected, Expected::Element(_) | Expected::AnyElement(_) | Expected::End)
                    }) =>
            {
                (Kind::ExtraNode, "unexpected text".into())
            }
            _ if is_in_value => (Kind::WrongText, "wrong text".into()),
            _ => (Kind::WrongNode, "wrong node".into()),
        }
    }
}

/// The position of the first node in a document's list that is the first node of `wanted`.
fn position_in(dag: &Dag, document: DagId, wanted: DagId, is_ranked: bool) -> Option<u64> {
    let (goal, mut seen, mut pending) = (dag.node(wanted), ahash::AHashSet::new(), vec![(document, 0)]);
    while let Some((list, position)) = pending.pop() {
        let node = dag.node(list);
        if list == wanted || is_ranked && (node.head, node.first) == (goal.head, goal.first) {
            return Some(position);
        }
        if list.is_node() && seen.insert(list) {
            pending.extend([
                (node.next, position + u64::from(node.events - dag.node(node.next).events)),
                (node.first, position + 1),
            ]);
        }
    }
    None
}

fn locate(
    reading: &Reading<'_>,
    reader: &mut Reader,
    wanted: Wanted,
    offset: usize,
    names: &Names,
) -> (Located, Location) {
    let mut locator = Locator::new(wanted, names);
    let _ = reading.read(reader, &mut locator);
    let located = locator.finish();
    let skipped = if let Found::Text(text) = &located.found {
        text.get(..offset).map_or(0, |before| before.chars().count())
    } else {
        0
    };
    let unplaced = || Location {
        file: reading.source.name().into(),
        path: located.path.clone(),
        line: 1,
        column: 1,
        ..Location::default()
    };
    let location = reading.location(located.path.clone(), located.at, skipped).unwrap_or_else(unplaced);
    (located, location)
}

impl Session<'_> {
    fn rule_at(&self, stage: usize, site: Option<Site>) -> Option<Location> {
        let (file, offset) = self.rules.stages[stage].place(site?);
        Some(crate::rules::location(file, offset))
    }

    pub(super) fn verdict(&mut self, finding: Finding, input: &Reading<'_>, output: Option<&Reading<'_>>) -> Verdict {
        let at = |session: &Self, kind, message: String, stage, site| {
            Box::new(Diagnostic { rule: session.rule_at(stage, site), ..*Diagnostic::new(kind, message) })
        };
        match finding {
            Finding::Member(_) => Verdict::Accepted,
            Finding::Unread(verdict) => verdict,
            Finding::NotMember(stage, Some(failure)) if let Some(output) = output => {
                Verdict::Rejected(self.rejection(stage, &failure, input, output))
            }
            Finding::NotMember(stage, _) => {
                self.verdict(Finding::NoOutput(stage, None, "no choice in them gives anything".into()), input, output)
            }
            Finding::NoOutput(stage, site, why) => {
                let site = site.or(Some(self.rules.stages[stage].start.site));
                let mut diagnostic =
                    at(self, Kind::NoOutput, format!("the rules give this input no output: {why}"), stage, site);
                if let Some(output) = output {
                    diagnostic.output = Some(
                        locate(
                            output,
                            &mut self.workspace.readers[1],
                            Wanted::Event(0, None),
                            0,
                            &self.workspace.names,
                        )
                        .1,
                    );
                    (diagnostic.expected, diagnostic.found) = (vec!["no output".into()], Some("an output".into()));
                }
                Verdict::Rejected(diagnostic)
            }
            Finding::Unknown(stage, site, why) => {
                Verdict::Undecided(at(self, Kind::UnknownValue, why, stage, Some(site)))
            }
            Finding::Stopped(stage, stop, costliest) => match *stop {
                Interrupt::Fault(message, site) => Verdict::Error(at(
                    self,
                    Kind::FaultyRules,
                    message,
                    stage,
                    site.or(Some(self.rules.stages[stage].start.site)),
                )),
                Interrupt::Unreadable(message, site) => {
                    Verdict::Error(at(self, Kind::Unreadable, message, stage, site))
                }
                Interrupt::Limit(message, site) => {
                    Verdict::Error(at(self, Kind::Limit, message, stage, site.or(costliest)))
                }
                Interrupt::Budget => {
                    let site = costliest.or(Some(self.rules.stages[stage].start.site));
                    let mut diagnostic = at(
                        self,
                        Kind::Budget,
                        "the work budget ran out, and this rule spent most of the steps".into(),
                        stage,
                        site,
                    );
                    diagnostic.help = Some(
                        "--max-steps raises the budget; `xvouch explain` says what makes these rules costly".into(),
                    );
                    Verdict::Undecided(diagnostic)
                }
                _ => Verdict::Undecided(at(
                    self,
                    Kind::UnknownValue,
                    "the answer depends on a chosen value that could not be settled".into(),
                    stage,
                    costliest,
                )),
            },
        }
    }

    fn input_position(&self, stage: usize, failure: &Failure) -> Option<Wanted> {
        match (failure.node.as_list(), &self.input_list) {
            _ if stage > 0 => None,
            (Some(list), Some((dag, document))) => {
                let is_ranked = self.rules.stages[0].trees == Some(crate::transducer::Trees::Ranked);
                position_in(dag, *document, list, is_ranked).map(|event| Wanted::Event(event, None))
            }
            _ => failure.input_index.map(Wanted::Node),
        }
    }

    fn rejection(
        &mut self,
        stage: usize,
        failure: &Failure,
        input: &Reading<'_>,
        output: &Reading<'_>,
    ) -> Box<Diagnostic> {
        let (names, wanted_input) = (self.workspace.names.clone(), self.input_position(stage, failure));
        let [first, second] = &mut self.workspace.readers;
        let mut in_output =
            |at: Position| locate(output, second, Wanted::Event(at.event, at.attribute), at.offset as usize, &names);
        let is_far = self.options.threads && failure.at.event > 100_000;
        let (input_place, (located, place)) = side_by_side(
            is_far,
            || wanted_input.map(|wanted| locate(input, first, wanted, 0, &names).1),
            || in_output(failure.at),
        );
        let chosen = failure.clash.as_ref().map(|clash| in_output(clash.chosen).1);
        let describer = Describer { names: &names, found: &located.found, at: failure.at };
        let is_in_value = failure.is_in_value || matches!(located.found, Found::Text(_));
        let mut expected: Vec<Phrase> =
            failure.expected.iter().map(|expected| describer.expected(expected, is_in_value)).collect();
        expected.dedup_by(|a, b| a.plain == b.plain);
        let found = describer.found(failure, is_in_value);
        let (kind, message) = match (&failure.expected[0], &failure.clash, &chosen) {
            (Expected::Nothing(why), ..) => (Kind::NoOutput, format!("the rules give this input no output: {why}")),
            (Expected::Id(true), _, Some(chosen)) => (
                Kind::Clash,
                format!(
                    "{} at line {} is the generated id of another node, as chosen at line {}",
                    found.spoken, place.line, chosen.line
                ),
            ),
            (_, Some(clash), Some(chosen)) => {
                let value = clash.text.as_ref().map_or(String::new(), |text| format!(" as {:?}", around(text, 0)));
                (
                    Kind::Clash,
                    format!(
                        "a value differs between its uses: chosen{value} at line {}, found {} at line {}",
                        chosen.line, found.spoken, place.line
                    ),
                )
            }
            _ => {
                let (kind, title) = describer.kind(failure, is_in_value);
                (
                    kind,
                    format!(
                        "{title}: expected {}, found {}",
                        expected.iter().map(|one| one.spoken.as_str()).collect::<Vec<_>>().join(" or "),
                        found.spoken
                    ),
                )
            }
        };
        self.suspects = super::hints::suspects(failure, &located.found);
        let (expected, rule) =
            (expected.into_iter().map(|one| one.plain).collect(), self.rule_at(stage, Some(failure.site)));
        Box::new(Diagnostic {
            expected,
            found: Some(found.plain),
            output: Some(place),
            input: input_place,
            rule,
            chosen,
            ..*Diagnostic::new(kind, message)
        })
    }
}
