//! The oracle: each instruction means the set of all that it can give, with open values drawn from a finite universe.

mod instructions;
mod values;

use std::collections::{BTreeMap, BTreeSet};

use super::case::Case;
use super::piece::Piece;
use super::sieve::{Destination, Sieve};
use super::syntax::{Instruction, Kind, is_name};
use super::universe::Universe;
use crate::forest::{Forest, Node, weight};
use crate::random::Random;
use values::Scope;

/// Pieces that one enumeration may build.
const MOST_PIECES: usize = 4000;
const SAMPLED_PIECES: usize = 3;
pub const HEAVIEST_CANDIDATE: usize = 14;

type Pieces = BTreeSet<Piece>;

/// The root of the input, or the index of an item.
type InputNode = Option<usize>;

enum Stop {
    TooMuchWork,
    /// The contract does not say what these rules mean.
    Unspecified,
    /// Start again with each name that this node could have.
    NeedsId(InputNode),
}

enum Filter<'a> {
    Sieve(Sieve),
    Sample(&'a mut Random),
}

struct Enumerator<'a> {
    case: &'a Case,
    by_name: bool,
    universe: Universe,
    filter: Filter<'a>,
    ids: BTreeMap<InputNode, String>,
    pieces_built: usize,
    choices_met: usize,
    /// The universe may lack a value that a derivation of the candidate needs.
    may_miss_outputs: bool,
    stores_wild_nodes: bool,
    prints_variables: bool,
}

/// Whether the rules allow the candidate. `None` where the enumeration proves neither.
pub fn judge(case: &Case, candidate: &[Node]) -> Option<bool> {
    match (judge_as_written(case, candidate), candidate) {
        // A fragment's last line end may be the serializer's own.
        (whole @ (None | Some(false)), [content @ .., Node::Char('\n')]) => {
            judge_as_written(case, content).and_then(|is_member| if is_member { Some(true) } else { whole })
        }
        (whole, _) => whole,
    }
}

fn judge_as_written(case: &Case, candidate: &[Node]) -> Option<bool> {
    let sieve = Sieve::new(candidate, case.comparison, case.traits.tests_variables, case.shuffles());
    let mut enumerator = Enumerator::new(case, Universe::of(candidate, case.comparison), Filter::Sieve(sieve));
    let is_member = enumerator.outputs().ok()?.iter().any(|output| case.comparison.accepts(output, candidate));
    // Whitespace inside a stored element may be invisible in its copy, and yet show in its string value.
    let hides_whitespace = enumerator.stores_wild_nodes && enumerator.prints_variables && !case.comparison.is_exact();
    (is_member || !(enumerator.may_miss_outputs || hides_whitespace)).then_some(is_member)
}

/// A few small outputs, with open values taken from `stock`.
pub fn sample(case: &Case, stock: &[Node], random: &mut Random) -> Vec<Forest> {
    let universe = Universe { rounds: 2, levels: 2, ..Universe::of(stock, case.comparison) };
    let outputs = Enumerator::new(case, universe, Filter::Sample(random)).outputs().unwrap_or_default();
    outputs.into_iter().filter(|output| weight(output) <= HEAVIEST_CANDIDATE).collect()
}

impl<'a> Enumerator<'a> {
    fn new(case: &'a Case, universe: Universe, filter: Filter<'a>) -> Enumerator<'a> {
        Enumerator {
            case,
            by_name: matches!(case.rules.kind, Kind::Stylesheet { by_name: true }),
            universe,
            filter,
            ids: BTreeMap::new(),
            pieces_built: 0,
            choices_met: 0,
            may_miss_outputs: false,
            stores_wild_nodes: false,
            prints_variables: false,
        }
    }

    fn outputs(&mut self) -> Result<BTreeSet<Forest>, Stop> {
        let scope = Scope::at_root(self.universe.levels);
        match self.sequence(&self.case.rules.body, &scope, Destination::Document) {
            Ok(pieces) => pieces.into_iter().map(|piece| piece.into_nodes().ok_or(Stop::Unspecified)).collect(),
            Err(Stop::NeedsId(node)) => {
                let mut outputs = BTreeSet::new();
                for name in self.free_ids() {
                    self.ids.insert(node, name);
                    outputs.extend(self.outputs()?);
                }
                self.ids.remove(&node);
                Ok(outputs)
            }
            Err(stop) => Err(stop),
        }
    }

    fn free_ids(&mut self) -> Vec<String> {
        let names = self.universe.texts.iter().filter(|text| is_name(text)).cloned().chain(["x11".to_owned()]);
        let free: BTreeSet<String> = names.filter(|name| !self.ids.values().any(|taken| taken == name)).collect();
        match &mut self.filter {
            Filter::Sample(random) => random.some(free, 1),
            Filter::Sieve(_) => free.into_iter().collect(),
        }
    }

    fn spend(&mut self, pieces: usize) -> Result<(), Stop> {
        self.pieces_built += pieces;
        if self.pieces_built > MOST_PIECES { Err(Stop::TooMuchWork) } else { Ok(()) }
    }

    fn filtered(&mut self, mut pieces: Pieces, destination: Destination) -> Result<Pieces, Stop> {
        self.spend(1 + pieces.len())?;
        match &mut self.filter {
            Filter::Sieve(sieve) => sieve.sift(&mut pieces, destination),
            Filter::Sample(random) => {
                pieces.retain(|piece| weight(&piece.nodes) <= HEAVIEST_CANDIDATE);
                pieces = random.some(pieces, SAMPLED_PIECES).into_iter().collect();
            }
        }
        Ok(pieces)
    }

    fn concatenated(&mut self, before: &Pieces, after: &Pieces, destination: Destination) -> Result<Pieces, Stop> {
        self.spend(before.len() * after.len())?;
        let joined = before.iter().flat_map(|first| after.iter().map(|second| first.followed_by(second)));
        self.filtered(joined.collect(), destination)
    }

    /// Siblings, of which each may bind variables for the rest.
    fn sequence(
        &mut self,
        body: &'a [Instruction],
        scope: &Scope<'a>,
        destination: Destination,
    ) -> Result<Pieces, Stop> {
        let Some((first, rest)) = body.split_first() else { return Ok(nothing()) };
        if let Some(scopes) = self.scopes_after(first, scope)? {
            let mut pieces = Pieces::new();
            for scope in scopes {
                pieces.extend(self.sequence(rest, &scope, destination)?);
            }
            return self.filtered(pieces, destination);
        }
        let head = self.instruction(first, scope, destination)?;
        let head = self.filtered(head, destination)?;
        if head.is_empty() || rest.is_empty() {
            return Ok(head);
        }
        let tail = self.sequence(rest, scope, destination)?;
        self.concatenated(&head, &tail, destination)
    }
}

/// The one way to give no nodes, as opposed to the empty set, which is failure.
fn nothing() -> Pieces {
    [Piece::default()].into()
}
