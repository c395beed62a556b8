//! States and their rules. A mode or a named template is a state; so is a state of the paper.

use ahash::AHashMap;

use super::{Facts, Rhs, Site, Symbol};
use crate::read::Name;
use crate::tree::{NodeKind, NodeTest};
use crate::xpath::Pattern;

pub type StateId = u32;
pub type TemplateId = u32;

/// The right-hand side of one or more rules.
#[derive(Debug, Default)]
pub struct Template {
    /// In the order of their slots, which are the frame's first.
    pub parameters: Vec<Name>,
    pub body: Rhs,
    pub site: Site,
    /// The import precedences that `xsl:apply-imports` reaches from here.
    pub imports: std::ops::Range<u32>,
    /// One of XSLT's built-in rules.
    pub is_built_in: bool,
    pub makes_calls: bool,
    /// It can come to call itself.
    pub is_recursive: bool,
}

#[derive(Debug)]
pub struct Rule {
    pub pattern: Pattern,
    pub source: Box<str>,
    pub precedence: u32,
    pub priority: f64,
    pub template: TemplateId,
}

const KINDS: [NodeKind; 6] =
    [NodeKind::Root, NodeKind::Element, NodeKind::Attribute, NodeKind::Text, NodeKind::Comment, NodeKind::Instruction];

#[derive(Debug, Default)]
pub struct State {
    pub name: String,
    pub site: Site,
    /// How many results it gives through a tuple; 0 if it gives a plain sequence.
    pub dimension: usize,
    /// The rule that applies whatever the node: a named template or an attribute set.
    pub only: Option<TemplateId>,
    /// The rules of a mode, best first.
    pub rules: Vec<Rule>,
    /// Indexes into `rules`, best first, and whether the pattern still has to be tried.
    by_name: AHashMap<(NodeKind, Name), Vec<(u32, bool)>>,
    by_kind: [Vec<(u32, bool)>; 7],
    /// The rules of a state of the paper. Those for one symbol are the options of one template.
    pub symbols: indexmap::IndexMap<Symbol, TemplateId, ahash::RandomState>,
    pub facts: Facts,
}

impl State {
    pub fn named(name: String, site: Site) -> State {
        State { name, site, ..State::default() }
    }

    /// Orders the rules and files them by the nodes that they can match. Among equals the last one wins.
    pub fn index_rules(&mut self) {
        self.rules.reverse();
        self.rules.sort_by(|a, b| b.precedence.cmp(&a.precedence).then(b.priority.total_cmp(&a.priority)));
        for (index, rule) in self.rules.iter().enumerate() {
            let test = rule.pattern.outer_test();
            let entry = (index as u32, !rule.pattern.is_decided_by_test() || matches!(test, NodeTest::InNamespace(..)));
            for kind in KINDS.into_iter().filter(|&kind| rule.pattern.admits(kind)) {
                if let NodeTest::Named(_, name) = test {
                    self.by_name.entry((kind, name)).or_insert_with(|| self.by_kind[kind as usize].clone()).push(entry);
                } else {
                    self.by_kind[kind as usize].push(entry);
                    self.by_name.iter_mut().filter(|(key, _)| key.0 == kind).for_each(|(_, list)| list.push(entry));
                }
            }
        }
    }

    /// The rules that may match such a node, best first, each with whether its pattern still has to be tried.
    #[inline]
    pub fn candidates(&self, kind: NodeKind, name: Name) -> impl Iterator<Item = (&Rule, bool)> {
        let named = if name == Name::NONE { None } else { self.by_name.get(&(kind, name)) };
        let list = named.unwrap_or(&self.by_kind[kind as usize]);
        list.iter().map(|&(index, unsure)| (&self.rules[index as usize], unsure))
    }

    /// The rules for a symbol of the paper's notation.
    #[inline]
    pub fn template_for(&self, symbol: Symbol) -> Option<TemplateId> {
        self.symbols
            .get(&symbol)
            .or_else(|| self.symbols.get(&Symbol::Other).filter(|_| symbol != Symbol::End))
            .copied()
    }

    pub fn templates(&self) -> impl Iterator<Item = TemplateId> {
        self.only.into_iter().chain(self.rules.iter().map(|rule| rule.template)).chain(self.symbols.values().copied())
    }
}
