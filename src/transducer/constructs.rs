//! The parts of right-hand sides that only XSLT 3.0 has: groups, regular expressions, and content as a value.

use std::sync::Arc;

use super::{Selection, StateId, TemplateId};
use crate::read::Name;
use crate::tree::NodeTest;
use crate::xpath::{Dialect, Expr, Pattern, Prefixes, Signature, Slot};

/// What becomes of the nodes among some items.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Giving {
    /// `xsl:sequence`.
    Same,
    Copies,
    /// With only the namespaces that their names need.
    BareCopies,
}

/// The one node that some content makes. That shows only where the nodes are kept as a sequence.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Enclosure {
    Document,
    Text,
    /// No node of its own: the content of an element whose children do not inherit its namespaces.
    Disinherited,
}

/// `xsl:for-each-group`. The selection's keys sort the groups.
#[derive(Debug)]
pub struct Grouping {
    pub population: Selection,
    pub by: GroupBy,
}

#[derive(Debug)]
pub enum GroupBy {
    Key(GroupKey),
    Starting(Vec<Pattern>),
    Ending(Vec<Pattern>),
}

#[derive(Debug)]
pub struct GroupKey {
    pub value: Expr,
    pub is_adjacent: bool,
    /// All the items of the value make one key.
    pub is_composite: bool,
    pub collation: Option<Expr>,
    pub dialect: Arc<Dialect>,
}

/// `xsl:analyze-string`.
#[derive(Debug)]
pub struct Analysis {
    pub text: Expr,
    pub regex: Expr,
    pub flags: Expr,
}

/// What is kept of the items that some content gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Gathering {
    Items,
    /// Their atomic values, which spares making the nodes.
    Atomized,
    /// As `Atomized`, with adjacent text nodes as one value, and empty ones left out.
    Merged,
}

/// Instructions whose result is the value of an expression. Its template's body reads the slots around that.
#[derive(Debug)]
pub enum Constructor {
    Sequence(TemplateId, Gathering),
    /// `xsl:where-populated`: the items that are not empty.
    Populated(TemplateId),
    /// Whether the items would add nothing to an element, as `xsl:on-empty` asks.
    IsVacuous(TemplateId),
    /// `xsl:map`: the maps that the body gives, as one.
    Map(TemplateId),
    Try(TemplateId, Vec<Catch>),
    Evaluate(Box<Computed>),
}

#[derive(Debug)]
pub struct Catch {
    /// The codes, tested as the names of elements are.
    pub errors: Vec<NodeTest>,
    /// That of the first of [`Catch::VARIABLES`].
    pub slot: Slot,
    pub template: TemplateId,
}

impl Catch {
    pub const VARIABLES: [&str; 6] = ["code", "description", "value", "module", "line-number", "column-number"];
}

/// `xsl:evaluate`. Its operands are the text, the context item, the node whose namespaces count, the map of
/// parameters, the base URI, and then the value of each of `parameters`.
#[derive(Debug)]
pub struct Computed {
    pub parameters: Vec<Name>,
    pub prefixes: Arc<Prefixes>,
    pub dialect: Arc<Dialect>,
    pub file: u32,
}

/// `xsl:function`. Its template converts the arguments and the result.
#[derive(Clone, Debug)]
pub struct StylesheetFunction {
    pub state: StateId,
    pub signature: Arc<Signature>,
    pub parameters: Arc<[Name]>,
}

/// `xsl:accumulator`. Each rule takes the value so far as its one parameter.
#[derive(Debug)]
pub struct Accumulator {
    pub name: Name,
    pub initial: Expr,
    /// The rules that apply before a node's descendants, and those that apply after them.
    pub phases: [StateId; 2],
}

impl Grouping {
    pub fn expressions(&self) -> Vec<&Expr> {
        match &self.by {
            GroupBy::Key(key) => [&key.value].into_iter().chain(&key.collation).collect(),
            GroupBy::Starting(patterns) | GroupBy::Ending(patterns) => {
                patterns.iter().flat_map(Pattern::expressions).collect()
            }
        }
    }
}
