//! States and their rules. A mode or a named template is a state; so is a state of the paper.

use std::sync::Arc;

use super::{Facts, Rhs, Site, Symbol};
use crate::hashing::{HashMap, Keyed};
use crate::read::{Name, Names};
use crate::tree::{NodeKind, NodeTest, Tree};
use crate::xpath::{Pattern, Slot};

pub type StateId = u32;
pub type TemplateId = u32;

/// The right-hand side of one or more rules.
#[derive(Debug, Default)]
pub struct Template {
    /// In the order of their slots, which are the frame's first.
    pub parameters: Vec<Name>,
    /// The slots of its tunnel parameters.
    pub tunnels: Vec<Slot>,
    pub body: Rhs,
    pub site: Site,
    /// The import precedences that `xsl:apply-imports` reaches from here.
    pub imports: std::ops::Range<u32>,
    /// One of XSLT's built-in rules.
    pub is_built_in: bool,
    /// It is the body of an `xsl:iterate`.
    pub is_round: bool,
    /// It is a function whose results are kept.
    pub is_cached: bool,
    /// It is the identity template: it copies its node, and applies this mode to the attributes and children.
    pub copies_in: Option<StateId>,
    pub makes_calls: bool,
    /// All that it calls is applied to nodes below its own.
    pub only_descends: bool,
    /// It can come to call itself.
    pub is_recursive: bool,
}

#[derive(Clone, Debug)]
pub struct Rule {
    pub pattern: Arc<Pattern>,
    pub source: Box<str>,
    pub precedence: u32,
    pub priority: f64,
    pub template: TemplateId,
}

/// A rule, with what it takes to tell quickly whether it applies.
#[derive(Clone, Copy, Debug)]
struct Candidate {
    rule: u32,
    template: TemplateId,
    /// Its pattern still has to be tried.
    is_unsure: bool,
    /// What the pattern asks of the node's parent.
    parent: NodeTest,
}

const KINDS: [NodeKind; 7] = [
    NodeKind::Root,
    NodeKind::Element,
    NodeKind::Attribute,
    NodeKind::Text,
    NodeKind::Comment,
    NodeKind::Instruction,
    NodeKind::Namespace,
];

/// The template for most elements. It applies to every node of these kinds whose name has no bit in `State::named`, and
/// whose parent's has none here.
#[derive(Clone, Copy, Debug, Default)]
struct Usual {
    template: TemplateId,
    /// A bit for each kind.
    kinds: u8,
    parents: u64,
}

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
    /// Two rules that match a node equally well are an error.
    pub fails_on_ties: bool,
    /// The rules that a node may match, best first.
    by_name: HashMap<(NodeKind, Name), Vec<Candidate>>,
    by_kind: [Vec<Candidate>; 7],
    /// A bit for each name in `by_name`, by its number's remainder. Most nodes are spared the look-up.
    named: [u64; 4],
    usual: Usual,
    /// The rules of a state of the paper. Those for one symbol are the options of one template.
    pub symbols: indexmap::IndexMap<Symbol, TemplateId, Keyed>,
    pub facts: Facts,
}

/// The first sure candidate, if each one before it names its parent. With a bit for each of those names.
fn usual_template(candidates: &[Candidate]) -> Option<(TemplateId, u64)> {
    let mut parents = 0;
    for candidate in candidates {
        match candidate.parent {
            _ if !candidate.is_unsure => return Some((candidate.template, parents)),
            NodeTest::Named(_, name) => parents |= 1 << (name.0 % 64),
            _ => return None,
        }
    }
    None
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
            let is_unsure =
                !rule.pattern.is_decided_by_test() || matches!(test, NodeTest::InNamespace(..) | NodeTest::Local(..));
            let entry = Candidate {
                rule: index as u32,
                template: rule.template,
                is_unsure,
                parent: rule.pattern.parent_test(),
            };
            for kind in KINDS.into_iter().filter(|&kind| rule.pattern.admits(kind)) {
                if let NodeTest::Named(_, name) = test {
                    self.named[name.0 as usize / 64 % 4] |= 1 << (name.0 % 64);
                    self.by_name.entry((kind, name)).or_insert_with(|| self.by_kind[kind as usize].clone()).push(entry);
                } else {
                    self.by_kind[kind as usize].push(entry);
                    self.by_name.iter_mut().filter(|(key, _)| key.0 == kind).for_each(|(_, list)| list.push(entry));
                }
            }
        }
        let by_kind = self.by_kind.each_ref().map(|filed| usual_template(filed).filter(|_| !self.fails_on_ties));
        self.usual = Usual { template: by_kind[NodeKind::Element as usize].map_or(0, |it| it.0), ..Usual::default() };
        for (kind, (template, parents)) in (0..).zip(by_kind).filter_map(|(kind, usual)| Some((kind, usual?))) {
            if template == self.usual.template {
                (self.usual.kinds, self.usual.parents) = (self.usual.kinds | 1 << kind, self.usual.parents | parents);
            }
        }
    }

    /// The rules that may match such a node, best first, each with whether its pattern still has to be tried.
    #[inline]
    pub fn candidates(&self, kind: NodeKind, name: Name) -> impl Iterator<Item = (&Rule, bool)> {
        self.filed(kind, name).iter().map(|candidate| (&self.rules[candidate.rule as usize], candidate.is_unsure))
    }

    #[inline(always)]
    fn may_have_filed(&self, name: Name) -> bool {
        self.named[name.0 as usize / 64 % 4] >> (name.0 % 64) & 1 != 0
    }

    #[inline]
    fn filed(&self, kind: NodeKind, name: Name) -> &[Candidate] {
        let named = self.may_have_filed(name).then(|| self.by_name.get(&(kind, name))).flatten();
        named.unwrap_or(&self.by_kind[kind as usize])
    }

    /// Whether the template is the one for a node, as far as can be told without trying a pattern.
    #[inline(always)]
    pub fn surely_takes(&self, template: TemplateId, tree: &Tree, node: u32, names: &Names) -> bool {
        // The root of a batch stands for an element of another tree.
        let parent = || tree.parent(node).filter(|&parent| parent != 0);
        let Usual { kinds, parents, .. } = self.usual;
        if kinds >> tree.kind(node) as u8 & 1 != 0
            && !self.may_have_filed(tree.name(node))
            && (parents == 0 || parent().is_some_and(|parent| parents >> (tree.name(parent).0 % 64) & 1 == 0))
        {
            return self.usual.template == template;
        }
        self.sure_among_filed(tree, node, parent(), names) == Some(template)
    }

    #[inline(never)]
    fn sure_among_filed(&self, tree: &Tree, node: u32, parent: Option<u32>, names: &Names) -> Option<TemplateId> {
        let may_apply =
            |candidate: &&Candidate| parent.is_none_or(|parent| tree.passes(parent, candidate.parent, names));
        let best = self
            .filed(tree.kind(node), tree.name(node))
            .iter()
            .find(|candidate| !candidate.is_unsure || may_apply(candidate))?;
        (!best.is_unsure && !self.fails_on_ties).then_some(best.template)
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
