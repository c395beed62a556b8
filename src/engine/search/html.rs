//! What serializers of HTML and XHTML do to names, attributes and `meta`, undone for the comparison.

use super::attributes::Attributes;
use super::place::Place;
use super::state::{Context, Matcher, State, States};
use crate::engine::machine::{Format, Machine};
use crate::engine::produce::Inner;
use crate::engine::walk::Origin;
use crate::read::chars::{is_xml_char, push_percent_escaped};
use crate::read::{Atom, Name, html};
use crate::transducer::Follow;
use crate::tree::html::{XHTML_NAMESPACE, is_boolean_attribute, is_html_named, is_uri_attribute};
use crate::tree::{DagId, ScopeId, TagId, TextId};
use crate::xpath::{Processor, Res, marks};

const KEPT_IN_URIS: &str = "-_.!~*'()@/:=?;#%&,+$";

/// A URI with every character escaped that some serializer escapes.
fn escaped(uri: &str) -> String {
    let mut out = String::new();
    push_percent_escaped(&mut out, uri.trim_ascii_start(), KEPT_IN_URIS);
    out
}

/// Other URIs that a serializer may have written so: with all that it escapes undone, or only what is not ASCII.
fn before_escaping(written: &str) -> Vec<String> {
    let undone = |is_undone: fn(u8) -> bool| {
        let mut parts = written.split('%');
        let mut bytes = Vec::from(parts.next()?);
        for part in parts {
            let digits = part.get(..2).filter(|digits| digits.bytes().all(|digit| digit.is_ascii_hexdigit()));
            match digits.and_then(|digits| u8::from_str_radix(digits, 16).ok()).filter(|&byte| is_undone(byte)) {
                Some(byte) => bytes.extend([byte].into_iter().chain(part[2..].bytes())),
                None => bytes.extend([b'%'].into_iter().chain(part.bytes())),
            }
        }
        String::from_utf8(bytes).ok()
    };
    let all = undone(|byte| !byte.is_ascii_alphanumeric() && !KEPT_IN_URIS.as_bytes().contains(&byte));
    let mut uris: Vec<String> = all.into_iter().chain(undone(|byte| !byte.is_ascii())).collect();
    uris.dedup();
    uris.retain(|uri| uri != written && escaped(uri) == escaped(written) && uri.chars().all(is_xml_char));
    uris
}

impl<'r> Machine<'r> {
    /// A name as the output's reader gives it.
    pub(super) fn output_name(&self, name: Name) -> Name {
        let names = &self.world.names;
        let is_folded = self.setup.format == Format::Html
            && names.namespace(name) == Atom::EMPTY
            && names.local(name).bytes().any(|byte| byte.is_ascii_uppercase());
        if is_folded { names.intern("", &names.local(name).to_ascii_lowercase()) } else { name }
    }

    /// An element's name as the output's reader gives it.
    pub(super) fn output_element_name(&mut self, name: Name) -> Name {
        let names = self.setup.names;
        if self.setup.format != Format::Xhtml || names.namespace(name) != Atom::EMPTY {
            return self.output_name(name);
        }
        if names.local(name) == "html" {
            self.world.differing.add(Processor::Libxslt);
            self.implies_xhtml = self.world.processor == Processor::Libxslt;
        }
        if self.implies_xhtml { names.intern(XHTML_NAMESPACE, names.local(name)) } else { name }
    }

    /// Whether libxml2 adds this attribute to an XHTML element, as the twin of another with the same value.
    pub(super) fn is_twin_attribute(&self, tag: TagId, name: Name, is_given: impl Fn(usize) -> bool) -> bool {
        let names = &self.world.names;
        let takes_id = || {
            "a applet div form frame iframe img map p"
                .split(' ')
                .any(|element| element == names.local(self.dag.name(tag)))
        };
        let twin = match (names.uri(name), names.local(name)) {
            _ if self.setup.format != Format::Xhtml => return false,
            ("", "id") if takes_id() => names.intern("", "name"),
            ("", "lang") => Name::XML_LANG,
            _ if name == Name::XML_LANG => names.intern("", "lang"),
            _ => return false,
        };
        self.dag.attribute_index(tag, twin).is_some_and(is_given)
            && self.dag.attribute(tag, twin) == self.dag.attribute(tag, name)
    }

    pub(super) fn is_filled_boolean(&self, name: Name, found: TextId) -> bool {
        let local = self.world.names.local(name);
        is_boolean_attribute(local) && self.dag.text(found) == local
    }

    pub(super) fn is_html_element(&self, tag: TagId) -> bool {
        self.setup.format == Format::Html && self.world.names.namespace(self.dag.name(tag)) == Atom::EMPTY
    }

    pub(super) fn is_void(&self, tag: TagId) -> bool {
        self.is_html_element(tag) && html::is_void(self.world.names.local(self.dag.name(tag)))
    }

    fn is_head(&self, tag: TagId) -> bool {
        matches!(self.setup.format, Format::Html | Format::Xhtml)
            && is_html_named(self.dag.name(tag), "head", self.setup.names)
    }

    pub(super) fn writes_content_its_own_way(&self, tag: TagId) -> bool {
        self.is_head(tag) || self.holds_raw_text(tag)
    }

    pub(super) fn holds_raw_text(&self, tag: TagId) -> bool {
        self.is_html_element(tag) && html::holds_raw_text(self.world.names.local(self.dag.name(tag)))
    }

    /// HTML ends a processing instruction with `>`, so a `?` before it may be either's.
    pub(super) fn instruction_data(&mut self, data: TextId) -> TextId {
        if self.setup.format != Format::Html {
            return data;
        }
        let trimmed = self.dag.text(data).trim_end_matches('?').to_owned();
        self.dag.intern_text(&trimmed)
    }

    pub(super) fn match_html_value(
        &mut self,
        state: State,
        cx: Context,
        (name, found): (Name, TextId),
        value: Inner<'_, 'r>,
        origin: Origin,
    ) -> Res<States> {
        let (local, written) = (self.setup.names.local(name), self.dag.text(found).to_owned());
        // libxslt minimises such an attribute whatever its value.
        if is_boolean_attribute(local) && written.is_empty() {
            return self.unshown(state, cx, value);
        }
        let drops_leading_blanks = is_uri_attribute(local) && written.trim_ascii_start().len() == written.len();
        let cx = Context { drops_leading_blanks, ..cx };
        let mut reached = self.match_value(state, cx, found, value, origin)?;
        if reached.iter().any(|end| end.is_free_since(&state)) {
            return Ok(reached);
        }
        let fixed = self.fixed_text(value)?.filter(|text| !marks::has_marks(text));
        match fixed {
            Some(text) if is_boolean_attribute(local) => {
                reached
                    .extend((text.eq_ignore_ascii_case(local) && written.eq_ignore_ascii_case(local)).then_some(state));
            }
            Some(text) if is_uri_attribute(local) => {
                reached.extend((escaped(&text) == escaped(&written)).then_some(state))
            }
            None if is_uri_attribute(local) => {
                for decoded in before_escaping(&written) {
                    let decoded = self.dag.intern_text(&decoded);
                    reached.extend(self.match_value(state, cx, decoded, value, origin)?);
                }
            }
            _ => {}
        }
        Ok(reached)
    }
}

impl Matcher {
    /// If this is a `meta` element that states the encoding, the states in which the serializer has put its own in
    /// its stead. The reader has dropped that one.
    pub(super) fn dropped_meta<'r>(
        &mut self,
        machine: &mut Machine<'r>,
        name: Name,
        content: &mut dyn FnMut(&mut Machine<'r>, &mut Self, Follow) -> Res<()>,
    ) -> Res<States> {
        let names = machine.setup.names;
        if !self.cx.tag.is_some_and(|tag| machine.is_head(tag)) || !is_html_named(name, "meta", names) {
            return Ok(States::new());
        }
        // The rules' element is tried against model tags, in which only the first attribute's value counts.
        let mut dropped = States::new();
        for (attribute, value) in [
            ("http-equiv", "Content-Type"),
            ("http-equiv", "content-type"),
            ("http-equiv", "Content-type"),
            ("charset", ""),
        ] {
            let mut attributes = vec![(names.intern("", attribute), machine.dag.intern_text(value))];
            if !value.is_empty() {
                attributes.push((names.intern("", "content"), machine.dag.intern_text("")));
            }
            let tag = machine.dag.intern_tag(name, &mut attributes, ScopeId::default());
            let lenient = names.intern("", if value.is_empty() { "charset" } else { "content" });
            let cx = Context { tag: Some(tag), quiet: true, drops_attributes: false, ..self.cx };
            for state in self.states.clone() {
                let start = State { attributes: Attributes::OPEN, ..state.moved(Place::before(DagId::NIL)) };
                let reached =
                    machine.branch(Matcher::of(start, cx), |machine, trial| content(machine, trial, Follow::End))?;
                dropped.extend(reached.iter().any(|end| machine.is_right_but_for(end, tag, lenient)).then_some(state));
            }
        }
        Ok(dropped)
    }
}
