//! Attributes and elements that a serializer spells its own way, or replaces. The output's form says which.

use super::attributes::Attributes;
use super::place::Place;
use super::state::{Context, Matcher, State, States};
use crate::engine::machine::Machine;
use crate::engine::produce::Inner;
use crate::engine::walk::Origin;
use crate::output::{OWN_METAS, Spelling, before_escaping, is_same_uri};
use crate::read::Name;
use crate::transducer::Follow;
use crate::tree::{DagId, ScopeId, TagId, TextId};
use crate::xpath::{Res, marks};

impl<'r> Machine<'r> {
    /// Whether the serializer adds this attribute, as the twin of a given one with the same value.
    pub(super) fn is_twin_attribute(&self, tag: TagId, name: Name, is_given: impl Fn(usize) -> bool) -> bool {
        let twin = self.setup.form.twin_of(self.dag.name(tag), name, &self.world.processor, self.setup.names);
        twin.is_some_and(|twin| {
            self.dag.attribute_index(tag, twin).is_some_and(is_given)
                && self.dag.attribute(tag, twin) == self.dag.attribute(tag, name)
        })
    }

    pub(super) fn holds_raw_text(&self, tag: TagId) -> bool {
        self.setup.form.holds_raw_text(self.dag.name(tag), self.setup.names)
    }

    pub(super) fn writes_content_its_own_way(&self, tag: TagId) -> bool {
        self.setup.form.gets_own_meta(self.dag.name(tag), self.setup.names) || self.holds_raw_text(tag)
    }

    /// The states in which `value` is one that the serializer writes as the attribute `name` of `tag`, which is `found`.
    pub(super) fn match_spelt_value(
        &mut self,
        state: State,
        cx: Context,
        (tag, name, found): (TagId, Name, TextId),
        value: Inner<'_, 'r>,
        origin: Origin,
    ) -> Res<States> {
        let (names, written) = (self.setup.names, self.dag.text(found).to_owned());
        let spelling = self.setup.form.spelling(self.dag.name(tag), name, &written, &self.world.processor, names);
        if spelling == Spelling::Anything {
            return self.unshown(state, cx, value);
        }
        let drops_leading_blanks = spelling == Spelling::Uri && written.trim_ascii_start().len() == written.len();
        let cx = Context { drops_leading_blanks, ..cx };
        let mut reached = self.match_value(state, cx, found, value, origin)?;
        if spelling == Spelling::Verbatim || reached.iter().any(|end| end.is_free_since(&state)) {
            return Ok(reached);
        }
        let fixed = self.fixed_text(value)?.filter(|text| !marks::has_marks(text));
        let originals = match (spelling, fixed) {
            (Spelling::Uri, None) => before_escaping(&written),
            (Spelling::Uri, Some(uri)) => Vec::from_iter(is_same_uri(&uri, &written).then_some(uri)),
            (Spelling::OwnName, Some(text)) if text.eq_ignore_ascii_case(names.local(name)) => vec![text],
            (Spelling::OwnName, _) => vec![names.local(name).to_owned()],
            _ => vec![String::new()],
        };
        for original in originals {
            let cx = Context {
                quiet: true,
                drops_leading_blanks: drops_leading_blanks && original.trim_ascii_start() == original,
                ..cx
            };
            let original = self.dag.intern_text(&original);
            reached.extend(self.match_value(state, cx, original, value, origin)?);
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
        let (names, mut dropped) = (machine.setup.names, States::new());
        if !self.cx.tag.is_some_and(|parent| machine.setup.form.may_replace(machine.dag.name(parent), name, names)) {
            return Ok(dropped);
        }
        // The rules' element is tried against a model tag for each.
        for (fixed, lenient) in OWN_METAS {
            let written = fixed.into_iter().chain([(lenient, "")]);
            let mut attributes: Vec<_> =
                written.map(|(name, value)| (names.intern("", name), machine.dag.intern_text(value))).collect();
            let (tag, lenient) =
                (machine.dag.intern_tag(name, &mut attributes, ScopeId::default()), names.intern("", lenient));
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
