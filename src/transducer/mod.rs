//! The one transducer type that both notations compile to, with its analysis and printing.

mod analysis;
mod class;
mod constructs;
mod copying;
mod departures;
mod explain;
mod facts;
mod later;
mod plain;
mod print;
mod reach;
mod replacing;
mod rhs;
mod sieves;
mod spelling;
mod state;
mod streaming;
mod symbols;
mod tail_calls;
mod text_rule;

use std::path::PathBuf;
use std::sync::Arc;

pub use constructs::*;
pub use explain::Explanation;
pub use facts::{Facts, Follow};
pub use plain::MAX_PLAIN_CALLS;
pub use rhs::*;
pub use state::{Rule, State, StateId, Template, TemplateId};
pub use symbols::{Automaton, Condition, Symbol, Transition, Trees};
pub use text_rule::{Near, TextRule, TextType, WantedName};

use crate::Diagnostic;
use crate::atomic::Collation;
use crate::hashing::HashMap;
use crate::output::Output;
use crate::read::{Name, Names, excerpt_in};
use crate::tree::{NodeKind, NodeTest, SpaceRule};
use crate::xpath::{DecimalFormat, Expr, Function, Pattern, SequenceType, Signature};

/// A place in a rule file: an index into [`Transducer::sites`].
pub type Site = u32;

#[derive(Debug)]
pub struct RuleFile {
    /// As messages show it.
    pub name: String,
    pub path: PathBuf,
    pub text: String,
    /// The DTDs and external entities that went into it.
    pub entity_files: Vec<PathBuf>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Evaluation {
    /// The paper's IO.
    #[default]
    ByValue,
    /// The paper's OI.
    ByName,
}

#[derive(Debug)]
pub struct Global {
    pub binding: Binding,
    pub is_parameter: bool,
    /// What a value from outside is converted to.
    pub wanted: Option<SequenceType>,
}

#[derive(Debug)]
pub struct Key {
    pub name: Name,
    pub patterns: Vec<Pattern>,
    pub value: Expr,
    pub collation: Collation,
    /// All the values of one node together are its one key.
    pub is_composite: bool,
    /// It is declared in backwards-compatible mode, where values count as strings.
    pub is_backwards: bool,
    pub site: Site,
}

/// Functions that `v:opaque` or `--opaque` declares.
#[derive(Debug)]
pub struct Opaque {
    /// Their names, tested as those of elements are.
    pub names: NodeTest,
    pub rule: TextRule,
}

/// A fault in a rule file that did not stop it from compiling.
#[derive(Debug)]
pub struct Warning {
    pub site: Site,
    pub fault: Box<Diagnostic>,
    /// XSLT itself lets some faults stand in code that is never run. Those are kept only for their place.
    pub is_shown: bool,
}

#[derive(Debug, Default)]
pub struct Transducer {
    /// Run on the input's root.
    pub start: Rhs,
    /// Run after it. They give nothing, but may fail.
    pub ending: Vec<Rhs>,
    /// The stylesheet is read as a processor of XSLT 3.0 reads it, whatever version it states.
    pub is_3_0: bool,
    pub later: later::Later,
    pub states: Vec<State>,
    pub templates: Vec<Template>,
    pub evaluation: Evaluation,
    /// Set for rules in the paper's notation, which see the input as a dag.
    pub trees: Option<Trees>,
    pub lookahead: Automaton,
    pub globals: Vec<Global>,
    pub keys: Vec<Key>,
    pub opaque: Vec<Opaque>,
    /// The states of the functions that `func:function` defines.
    pub functions: HashMap<Name, StateId>,
    /// The `xsl:function`s, by name and arity.
    pub stylesheet_functions: HashMap<(Name, usize), StylesheetFunction>,
    pub constructors: Vec<Constructor>,
    pub accumulators: Vec<Accumulator>,
    /// The mode that is current in functions and global variables.
    pub unnamed_mode: StateId,
    /// For each call that evaluates a text: the names of the local variables there, by slot.
    pub dynamic_scopes: Vec<Vec<Name>>,
    /// `xsl:namespace-alias` is used, which leaves the result's prefixes to the processor.
    pub has_aliases: bool,
    pub warnings: Vec<Warning>,
    /// What each `xsl:output` with a name says.
    pub named_outputs: HashMap<Name, Output>,
    pub decimal_formats: HashMap<Option<Name>, DecimalFormat>,
    /// In the order in which they are tried.
    pub space: Vec<SpaceRule>,
    pub output: Output,
    pub files: Vec<RuleFile>,
    /// A file's index and an offset in its text.
    pub sites: Vec<(u32, u32)>,
    /// The base URIs of the sites where that is not their file's.
    pub bases: HashMap<Site, String>,
    /// What coverage counts. [`Rhs::branch`] is an index into this, plus one.
    pub branches: Vec<(Site, String)>,
    pub summary: analysis::Summary,
}

impl Transducer {
    #[inline]
    pub fn state(&self, id: StateId) -> &State {
        &self.states[id as usize]
    }

    #[inline]
    pub fn template(&self, id: TemplateId) -> &Template {
        &self.templates[id as usize]
    }

    /// What the rules themselves make of a function's name. Being opaque takes the place of any definition.
    pub fn declared_function(&self, name: Name, names: &Names) -> Option<Function> {
        let opaque = self.opaque.iter().rposition(|opaque| opaque.names.accepts(NodeKind::Element, name, names));
        opaque.map(|index| Function::Opaque(index as u32)).or(self.functions.get(&name).copied().map(Function::Defined))
    }

    /// The state and the signature of an `xsl:function`. Without an arity, of any of that name.
    pub fn stylesheet_function(&self, name: Name, arity: Option<usize>) -> Option<(StateId, Arc<Signature>)> {
        let found = match arity {
            Some(arity) => self.stylesheet_functions.get(&(name, arity)),
            None => self.stylesheet_functions.iter().find(|(key, _)| key.0 == name).map(|entry| entry.1),
        };
        found.map(|function| (function.state, function.signature.clone()))
    }

    /// Whether an expression may run instructions.
    pub fn has_code_in_expressions(&self) -> bool {
        self.is_3_0 || !self.functions.is_empty()
    }

    /// Those of the constructor or the `xsl:function` that an expression runs itself, if any.
    pub fn facts_of_code(&self, expr: &Expr) -> Facts {
        use Constructor::{IsVacuous, Map, Populated, Sequence};
        match (expr.called_function(), expr.constructor().map(|number| &self.constructors[number as usize])) {
            (Some(state), _) => self.state(state).facts,
            (_, Some(&(Sequence(body, _) | Populated(body) | IsVacuous(body) | Map(body)))) => {
                self.template(body).body.facts
            }
            _ => Facts::default(),
        }
    }

    pub fn add_site(&mut self, file: u32, offset: usize) -> Site {
        self.sites.push((file, offset as u32));
        self.sites.len() as Site - 1
    }

    /// Makes `body` something that coverage counts.
    pub fn add_branch(&mut self, body: Rhs, site: Site, label: String) -> Rhs {
        let mut body = if body.branch == 0 { body } else { Rhs::new(Op::Sequence(vec![body]), site) };
        self.branches.push((site, label));
        body.branch = self.branches.len() as u32;
        body
    }

    /// The file and the offset in its text.
    pub fn place(&self, site: Site) -> (&RuleFile, usize) {
        let (file, offset) = self.sites[site as usize];
        (&self.files[file as usize], offset as usize)
    }

    pub fn base_uri(&self, site: Site) -> String {
        self.bases.get(&site).cloned().unwrap_or_else(|| crate::read::uri::of_path(&self.place(site).0.path))
    }

    pub fn line(&self, site: Site) -> u64 {
        let (file, offset) = self.place(site);
        excerpt_in(&file.text, offset).line
    }

    /// Every right-hand side that stands by itself.
    pub fn bodies(&self) -> impl Iterator<Item = &Rhs> {
        let globals = self.globals.iter().filter_map(|global| global.binding.content());
        self.templates.iter().map(|template| &template.body).chain(globals).chain([&self.start])
    }

    /// Calls `visit` on every expression of the rules, and on each of its parts.
    pub fn for_each_expression(&self, visit: &mut dyn FnMut(&Expr)) {
        let mut whole = |expr: &Expr| expr.for_each(visit);
        self.globals.iter().filter_map(|global| global.binding.expr()).for_each(&mut whole);
        self.keys.iter().map(|key| &key.value).for_each(&mut whole);
        self.accumulators.iter().map(|accumulator| &accumulator.initial).for_each(&mut whole);
        let patterns = self.states.iter().flat_map(|state| &state.rules).map(|rule| &*rule.pattern);
        let patterns = patterns.chain(self.keys.iter().flat_map(|key| &key.patterns));
        patterns.flat_map(Pattern::expressions).for_each(&mut whole);
        self.bodies().for_each(|body| body.for_each(&mut |inner| inner.expressions(&mut whole)));
    }
}
