//! Finds the `xi:include` and `xi:fallback` elements among one document's events, and passes the other events on.

use std::ops::ControlFlow::{Break, Continue};
use std::rc::Rc;

use percent_encoding::percent_decode_str;

use super::splice::with_inherited;
use super::{Failure, Work};
use crate::read::{Atom, Flow, Name, Offset, ReadError, Sink, Source, Tag, UnparsedEntity, uri};

/// Starts the message, once, before the chain of files that led to a fault.
const LEAD: &str = "xi:include: ";

/// What an `xi:include` asks for.
pub struct Link<'a> {
    /// Relative to the document. `None` for the document itself.
    pub reference: Option<String>,
    /// The base of the element's parent, relative to the document, and the element's own `xml:base`.
    pub outer_base: Rc<str>,
    pub own_base: Option<&'a str>,
    pub pointer: Option<String>,
    pub is_text: bool,
    pub encoding: Option<&'a str>,
    pub at: Offset,
}

enum Role {
    Passed,
    /// With the error that it is, unless a fallback comes.
    Include {
        failure: Option<ReadError>,
        has_fallback: bool,
    },
    /// A fallback that is used: its content is passed on.
    Fallback,
    Dropped,
}

/// An open element.
struct Level {
    role: Role,
    /// What `xml:base` makes of the base, relative to the document.
    base: Rc<str>,
    /// The namespaces of XInclude's own elements, which a fallback's content needs once those are gone.
    declarations: Vec<(Atom, Atom)>,
}

pub struct Expander<'a, 'w> {
    work: &'a mut Work<'w>,
    source: &'a Source,
    sink: &'a mut dyn Sink,
    level: Level,
    outer: Vec<Level>,
    outcome: Result<Flow, ReadError>,
}

impl<'a, 'w> Expander<'a, 'w> {
    pub(super) fn new(work: &'a mut Work<'w>, source: &'a Source, base: &str, sink: &'a mut dyn Sink) -> Self {
        let level = Level { role: Role::Passed, base: base.into(), declarations: Vec::new() };
        Expander { work, source, sink, level, outer: Vec::new(), outcome: Ok(Continue(())) }
    }

    /// Whether the sink has broken off, unless an inclusion failed.
    pub fn finish(self) -> Result<Flow, ReadError> {
        self.outcome
    }

    fn note(&mut self, outcome: Result<Flow, ReadError>) -> Flow {
        self.outcome = outcome;
        if self.outcome == Ok(Continue(())) { Continue(()) } else { Break(()) }
    }

    fn passes_content(&self) -> bool {
        matches!(self.level.role, Role::Passed | Role::Fallback)
    }

    fn pass(&mut self, event: impl FnOnce(&mut dyn Sink) -> Flow) -> Flow {
        let flow = if self.passes_content() { event(self.sink) } else { Continue(()) };
        self.note(Ok(flow))
    }

    fn enter(&mut self, tag: &Tag<'_>) -> Result<Flow, ReadError> {
        let (names, name) = (&self.work.names, tag.name.name);
        let own = names.namespace(name).is_xinclude().then(|| names.local(name));
        let stated = tag.attribute(Name::XML_BASE);
        let base = stated.map_or_else(|| self.level.base.clone(), |base| uri::join(&self.level.base, base).into());
        let refuse = |why: &str| Err(ReadError::malformed(why, tag.at));
        let (role, flow) = match (&mut self.level.role, own) {
            (Role::Include { has_fallback: true, .. }, Some("fallback")) => {
                return refuse("xi:include has two fallbacks");
            }
            (Role::Include { failure, has_fallback }, Some("fallback")) => {
                *has_fallback = true;
                (if failure.take().is_some() { Role::Fallback } else { Role::Dropped }, Continue(()))
            }
            (Role::Include { .. }, Some(_)) => {
                return refuse("of XInclude's elements, xi:include may hold only xi:fallback");
            }
            (Role::Include { .. } | Role::Dropped, _) => (Role::Dropped, Continue(())),
            (_, Some("fallback")) => return refuse("xi:fallback may stand only in xi:include"),
            (_, Some("include")) => self.include(tag, &base)?,
            _ if self.level.declarations.is_empty() => (Role::Passed, self.sink.open(tag)),
            _ => {
                let declarations = &with_inherited(tag.declarations, &self.level.declarations);
                (Role::Passed, self.sink.open(&Tag { declarations, ..*tag }))
            }
        };
        let declarations = match role {
            Role::Include { .. } | Role::Fallback => with_inherited(tag.declarations, &self.level.declarations),
            Role::Passed | Role::Dropped => Vec::new(),
        };
        self.outer.push(std::mem::replace(&mut self.level, Level { role, base, declarations }));
        Ok(flow)
    }

    fn include(&mut self, tag: &Tag<'_>, base: &str) -> Result<(Role, Flow), ReadError> {
        let link = self.link(tag, base).map_err(|why| ReadError::malformed(why, tag.at))?;
        let (failure, flow) = match self.work.include(&link, self.source, self.sink) {
            Ok(flow) => (None, flow),
            Err(Failure::Absent(why)) => (
                Some(ReadError::unreadable(format!("xi:include has no fallback, and {why}"), Some(tag.at))),
                Continue(()),
            ),
            Err(Failure::Fatal(fault, why)) => {
                return Err(ReadError {
                    fault,
                    message: format!("{LEAD}{}", why.replacen(LEAD, "", 1)),
                    at: Some(tag.at),
                });
            }
        };
        Ok((Role::Include { failure, has_fallback: false }, flow))
    }

    fn link<'t>(&self, tag: &Tag<'t>, base: &str) -> Result<Link<'t>, &'static str> {
        let attribute = |name| tag.attribute(self.work.names.intern("", name));
        let (mut href, mut pointer) = (attribute("href"), attribute("xpointer").map(str::to_owned));
        // A draft had the pointer in `href`, and libxml2 still takes it there.
        if pointer.is_none()
            && let Some((file, fragment)) = href.and_then(|href| href.split_once('#'))
        {
            (href, pointer) = (Some(file), Some(percent_decode_str(fragment).decode_utf8_lossy().into_owned()));
        }
        let href = href.filter(|href| !href.is_empty());
        let is_text = match attribute("parse") {
            None | Some("xml") => false,
            Some("text") => true,
            Some(_) => return Err("`parse` of xi:include must be `xml` or `text`"),
        };
        match (href, &pointer, is_text) {
            (Some(href), ..) if href.contains('#') => Err("xi:include has both `xpointer` and a `#` in `href`"),
            (_, Some(_), true) => Err("xi:include may have no `xpointer` with parse=\"text\""),
            (None, None, false) => Err("xi:include needs `href` or `xpointer`"),
            _ => Ok(Link {
                reference: href.map(|href| uri::join(base, href)),
                outer_base: self.level.base.clone(),
                own_base: tag.attribute(Name::XML_BASE),
                pointer,
                is_text,
                encoding: attribute("encoding"),
                at: tag.at,
            }),
        }
    }
}

impl Sink for Expander<'_, '_> {
    fn open(&mut self, tag: &Tag<'_>) -> Flow {
        let outcome = self.enter(tag);
        self.note(outcome)
    }

    fn close(&mut self, at: Offset) -> Flow {
        let Some(outer) = self.outer.pop() else { return Continue(()) };
        match std::mem::replace(&mut self.level, outer).role {
            Role::Passed => self.pass(|sink| sink.close(at)),
            Role::Include { failure: Some(error), .. } => self.note(Err(error)),
            _ => Continue(()),
        }
    }

    fn text(&mut self, text: &str, at: Offset) -> Flow {
        self.pass(|sink| sink.text(text, at))
    }

    fn comment(&mut self, text: &str, at: Offset) -> Flow {
        self.pass(|sink| sink.comment(text, at))
    }

    fn instruction(&mut self, target: Name, data: &str, at: Offset) -> Flow {
        self.pass(|sink| sink.instruction(target, data, at))
    }

    fn unparsed_entity(&mut self, entity: &UnparsedEntity) {
        self.sink.unparsed_entity(entity);
    }

    fn external_file(&mut self, path: &std::path::Path) {
        self.work.files.insert(path.to_owned());
    }
}
