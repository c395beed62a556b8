//! Values that are qualified names, which compare by what their prefixes stand for.

use super::failure::Expected;
use super::place::Place;
use super::state::{Context, State, States, Within};
use crate::engine::cells::Open;
use crate::engine::machine::Machine;
use crate::engine::produce::{Inner, Namespaces, ResultScope};
use crate::engine::walk::Origin;
use crate::read::{Atom, Name, QName};
use crate::transducer::TextType;
use crate::tree::{Head, Node, NodeKind, TagId, TextId};
use crate::xpath::{Interrupt, Prefixes, Res, marks};

/// For a piece of text, the different namespaces that its prefix has at the elements which show it.
pub(super) type Meanings = ahash::AHashMap<String, Vec<Option<Atom>>>;

impl<'r> Machine<'r> {
    /// The state, unless `text` must be a qualified name and is not a right one.
    pub(super) fn as_qualified_name(
        &mut self,
        state: State,
        open: Open<'r>,
        text: &str,
        cx: &Context,
        origin: Origin,
    ) -> Res<Option<State>> {
        if open.rule.kind != Some(TextType::QName) {
            return Ok(Some(state));
        }
        let Ok((prefix, local)) = Prefixes::split(text) else { return Ok(None) };
        let mut wanted = None;
        if let Some(name) = &open.rule.name {
            let (name, scope) = match self.viewing(&state, |machine| machine.wanted_name(name, &open.focus)) {
                Err(interrupt) if interrupt.is_unsettled() => return Ok(Some(state.doubted(origin.site))),
                Err(interrupt) => return Err(interrupt),
                Ok(Some((name, scope))) if self.world.names.local(name.name) == local => (name.name, scope),
                Ok(_) => return Ok(None),
            };
            let namespace = self.world.names.namespace(name);
            wanted = Some((namespace, self.namespace_in(scope, prefix) == Some(namespace)));
        }
        let fits = |meaning: &Option<Atom>| meaning.is_some_and(|bound| wanted.is_none_or(|(own, _)| own == bound));
        // The value of `xsi:type` is tried in the spellings of the rules.
        let in_rules = (cx.within == Within::Value(Name::XSI_TYPE)).then(|| self.result_namespace(prefix)).flatten();
        let here = cx.tag.map(|tag| in_rules.or_else(|| self.output_namespace(tag, prefix)));
        if here.is_some_and(|here| !fits(&here)) {
            return Ok(None);
        }
        let mut meanings = Vec::from_iter(here);
        if cx.is_in_value && (wanted.is_some() || !prefix.is_empty()) {
            // One search for the prefix mostly serves all names.
            let mut shown = self.meanings(prefix, &text[..text.len() - local.len()])?;
            if !shown.iter().all(fits) {
                shown = self.meanings(prefix, text)?;
            }
            meanings.extend(shown);
        }
        Ok(match meanings.iter().filter(|meaning| fits(meaning)).count() {
            // With no element around it, as in plain text, the prefixes are those that the wanted name has.
            _ if meanings.is_empty() => wanted.is_none_or(|(_, fits_in_scope)| fits_in_scope).then_some(state),
            0 => None,
            fitting if fitting == meanings.len() => Some(state),
            _ => {
                self.give_up(origin, "the output shows this qualified name where its prefix means different things");
                None
            }
        })
    }

    /// What `prefix` stands for at each element of the output that has `piece` in an attribute or a child's text.
    fn meanings(&mut self, prefix: &str, piece: &str) -> Res<Vec<Option<Atom>>> {
        if !self.search.window.is_whole() {
            return Interrupt::NeedsWhole.raise();
        }
        if let Some(known) = self.search.prefixes.get(piece) {
            return Ok(known.clone());
        }
        self.world.visit(self.dag.size() + self.dag.text_bytes() / 16)?;
        let dag = &self.dag;
        let in_tag = |tag| dag.attributes(tag).iter().any(|&(_, value)| dag.text(value).contains(piece));
        let in_child = |child| match dag.node(child).head {
            Head::Text(text) | Head::Comment(text) => dag.text(text).contains(piece),
            Head::Instruction(tag) => in_tag(tag),
            Head::Element(_) | Head::None => false,
        };
        let mut meanings = indexmap::IndexSet::<_, ahash::RandomState>::default();
        for node in dag.ids().map(|id| dag.node(id)) {
            if let Head::Element(tag) = node.head
                && (in_tag(tag) || dag.siblings(node.first).any(in_child))
            {
                meanings.insert(self.output_namespace(tag, prefix));
            }
        }
        let meanings = Vec::from_iter(meanings);
        self.search.prefixes.insert(piece.to_owned(), meanings.clone());
        Ok(meanings)
    }

    /// Does `work`, which matches a value: the result's present scopes are outside that.
    pub(super) fn matching_value<R>(&mut self, work: impl FnOnce(&mut Self) -> R) -> R {
        let outer = self.search.scopes_around_value.replace(self.scopes.len());
        let result = work(self);
        self.search.scopes_around_value = outer;
        result
    }

    /// The namespace that a prefix has at the element that the rules are giving.
    pub(in crate::engine) fn result_namespace(&mut self, prefix: &str) -> Option<Atom> {
        self.search.scope_reads += 1;
        // An overrun shows at the next step.
        let _ = self.world.visit(self.scopes.len() / 4);
        let names = &self.world.names;
        let among = |mut bindings: &mut dyn Iterator<Item = (Atom, Atom)>| {
            (&mut bindings).find(|binding| names.text(binding.0) == prefix).map(|binding| binding.1)
        };
        let resolve = |scope: &ResultScope<'r>| {
            let own = scope
                .name
                .filter(|name| names.text(name.prefix) == prefix && !matches!(scope.namespaces, Namespaces::Kept(_)));
            own.map(|name| names.namespace(name.name)).or_else(|| match scope.namespaces {
                Namespaces::None => None,
                Namespaces::Listed(listed) => among(&mut listed.iter().copied()),
                Namespaces::Copied(node) => self.world.forest.resolve(node, |bound| names.text(bound) == prefix),
                Namespaces::Kept(tag) => among(&mut self.dag.scope(tag)).or(prefix.is_empty().then_some(Atom::EMPTY)),
                Namespaces::One(bound, namespace) => among(&mut [(bound, namespace)].into_iter()),
            })
        };
        let found = self.scopes.iter().enumerate().rev().find_map(|(depth, scope)| Some((depth, resolve(scope)?)));
        // At another use of the value, the prefix may stand for something else.
        let is_outside = |around: usize| found.map_or(!prefix.is_empty(), |(depth, _)| depth < around);
        self.search.losses.nodes += u64::from(self.search.scopes_around_value.is_some_and(is_outside));
        found.map(|(_, namespace)| namespace)
    }

    /// What a prefix stands for on an element of the output.
    fn output_namespace(&self, tag: TagId, prefix: &str) -> Option<Atom> {
        let bound = self.dag.scope(tag).find(|binding| self.world.names.text(binding.0) == prefix);
        bound.map(|binding| binding.1).or(match prefix {
            "" => Some(Atom::EMPTY),
            "xml" => Some(Atom::XML_NAMESPACE),
            _ => None,
        })
    }

    fn output_qname(&self, tag: TagId, written: &str) -> Option<Name> {
        let (names, (prefix, local)) = (&self.world.names, Prefixes::split(written.trim_ascii()).ok()?);
        Some(names.name(self.output_namespace(tag, prefix)?, names.atom(local)))
    }

    /// `xsi:type` compares as a qualified name.
    pub(super) fn match_type(
        &mut self,
        state: State,
        cx: Context,
        (tag, found): (TagId, TextId),
        value: Inner<'_, 'r>,
        origin: Origin,
    ) -> Res<States> {
        let found_name = self.output_qname(tag, self.dag.text(found));
        let Some(found_name) = found_name else {
            // A prefix that the output leaves unbound is right only if the result would leave it unbound too.
            let prefix = Prefixes::split(self.dag.text(found).trim_ascii()).map(|(prefix, _)| prefix.to_owned());
            if prefix.is_ok_and(|prefix| self.result_namespace(&prefix).is_some()) {
                cx.fail(self, Place::in_text(found), origin, |_| {
                    Expected::Described("a name whose prefix is declared".into())
                });
                return Ok(States::new());
            }
            return self.match_value(state, cx, found, value, origin);
        };
        let fixed = self.fixed_text(value)?.filter(|text| !marks::has_marks(text));
        if let Some(Ok((prefix, local))) = fixed.as_deref().map(|text| Prefixes::split(text.trim_ascii())) {
            let from_input = self.input_namespace(origin.node, prefix);
            let Some(namespace) =
                self.result_namespace(prefix).or(prefix.is_empty().then_some(Atom::EMPTY)).or(from_input)
            else {
                return self.match_value(state, cx, found, value, origin);
            };
            let wanted = self.world.names.name(namespace, self.world.names.atom(local));
            if wanted != found_name {
                cx.fail(self, Place::in_text(found), origin, |_| Expected::Type(wanted));
            }
            return Ok(States::from_iter((wanted == found_name).then_some(state)));
        }
        let mut reached = States::new();
        for spelling in self.spellings(found_name, found) {
            let spelling = self.dag.intern_text(&spelling);
            reached.extend(self.match_value(state, cx, spelling, value, origin)?);
        }
        Ok(reached)
    }

    /// For an attribute that is being copied: the namespace that the prefix has where it comes from.
    fn input_namespace(&self, node: Node, prefix: &str) -> Option<Atom> {
        let forest = &self.world.forest;
        let is_copied = node.as_list().is_none() && forest.kind(node) == NodeKind::Attribute;
        is_copied.then(|| forest.resolve(node, |bound| self.world.names.text(bound) == prefix)).flatten()
    }

    /// The ways in which the rules could write `name`. The output's own is one, unless it means something else to them.
    fn spellings(&mut self, name: Name, written: TextId) -> Vec<String> {
        let names = self.setup.names;
        let own = Prefixes::split(self.dag.text(written).trim_ascii()).map_or("", |(prefix, _)| prefix).to_owned();
        let mut prefixes = vec![own.clone(), String::new()];
        for scope in &self.scopes {
            let listed = match scope.namespaces {
                Namespaces::Listed(listed) => listed.to_vec(),
                Namespaces::Copied(node) => self.world.forest.namespaces(node),
                Namespaces::One(prefix, namespace) => vec![(prefix, namespace)],
                Namespaces::None | Namespaces::Kept(_) => Vec::new(),
            };
            prefixes.extend(
                listed
                    .iter()
                    .map(|binding| binding.0)
                    .chain(scope.name.map(|name| name.prefix))
                    .map(|prefix| names.text(prefix).to_owned()),
            );
        }
        prefixes.sort_unstable();
        prefixes.dedup();
        prefixes.retain(|prefix| {
            self.result_namespace(prefix)
                .map_or(*prefix == own || prefix.is_empty() && names.uri(name).is_empty(), |namespace| {
                    namespace == names.namespace(name)
                })
        });
        prefixes.into_iter().map(|prefix| names.written(QName { name, prefix: names.atom(&prefix) })).collect()
    }
}
