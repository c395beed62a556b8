//! The namespaces in scope in the result, which the value of `xsi:type` and `--strict namespaces` depend on.

use crate::engine::interpret::Namespaces;
use crate::engine::search::Machine;
use crate::hashing::HashMap;
use crate::read::{Atom, QName};
use crate::tree::TagId;

/// An open element of the result, as far as the value of `xsi:type` depends on it.
#[derive(Clone, Copy)]
pub struct ResultScope<'r> {
    pub name: Option<QName>,
    pub namespaces: Namespaces<'r>,
    /// The element of the output that it is held against.
    pub shown: Option<TagId>,
    /// Where prefixes count: an attribute that the element before has been given.
    pub attribute: Option<QName>,
}

impl ResultScope<'_> {
    /// An addition to the element before.
    pub const EMPTY: Self = ResultScope { name: None, namespaces: Namespaces::None, shown: None, attribute: None };
}

/// For a piece of text, the different namespaces that its prefix has at the elements which show it.
pub type Meanings = HashMap<String, Vec<Option<Atom>>>;

#[derive(Default)]
pub struct Scopes<'r> {
    /// The open elements of the result, outermost first, each followed by what has been added to it.
    pub(super) open: Vec<ResultScope<'r>>,
    /// How many of them are outside the value that is being matched.
    around_value: Option<usize>,
    reads: u64,
    pub(super) meanings: Meanings,
}

impl<'r> Scopes<'r> {
    /// How often a prefix has been looked up. Work during which this grows may come out otherwise in another scope.
    pub fn reads(&self) -> u64 {
        self.reads
    }

    /// Notes an attribute of the open element, for its prefix.
    pub fn add_attribute(&mut self, name: QName) {
        self.open.push(ResultScope { attribute: Some(name), ..ResultScope::EMPTY });
    }

    /// Gives the open element a namespace node, if there is such an element.
    pub fn add_namespace(&mut self, prefix: Atom, namespace: Atom) {
        if !self.open.is_empty() {
            self.open.push(ResultScope { namespaces: Namespaces::One(prefix, namespace), ..ResultScope::EMPTY });
        }
    }
}

/// Does `work`, which matches a value: the result's present scopes are outside that.
pub fn matching_value<'r, R>(machine: &mut Machine<'r>, work: impl FnOnce(&mut Machine<'r>) -> R) -> R {
    let outer = machine.search.scopes.around_value.replace(machine.search.scopes.open.len());
    let result = work(machine);
    machine.search.scopes.around_value = outer;
    result
}

/// The namespace that a prefix has at the element that the rules are giving.
pub fn result_namespace<'r>(machine: &mut Machine<'r>, prefix: &str) -> Option<Atom> {
    machine.search.scopes.reads += 1;
    // An overrun shows at the next step.
    let _ = machine.world.visit(machine.search.scopes.open.len() / 4);
    let names = &machine.world.names;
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
            Namespaces::Copied(node) => machine.world.forest.resolve(node, |bound| names.text(bound) == prefix),
            Namespaces::Kept(tag) => among(&mut machine.dag.scope(tag)).or(prefix.is_empty().then_some(Atom::EMPTY)),
            Namespaces::One(bound, namespace) => among(&mut [(bound, namespace)].into_iter()),
        })
    };
    let found =
        machine.search.scopes.open.iter().enumerate().rev().find_map(|(depth, scope)| Some((depth, resolve(scope)?)));
    // At another use of the value, the prefix may stand for something else.
    let is_outside = |around: usize| found.map_or(!prefix.is_empty(), |(depth, _)| depth < around);
    machine.search.losses.nodes += u64::from(machine.search.scopes.around_value.is_some_and(is_outside));
    found.map(|(_, namespace)| namespace)
}
