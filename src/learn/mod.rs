//! Learns a rule file from pairs. It uses the library as any caller does, and `read` for its own trees.
//!
//! Each part uses only those above it:
//!
//! | part | job |
//! | --- | --- |
//! | `bits`, `tally` | sets and counts |
//! | `plan` | rules before they are written down, and their cost |
//! | `sample`, `corpus` | the pairs to learn from, as trees |
//! | `scope` | the inputs as a table of all that XPath reaches; conditions |
//! | `values` | rules for a text |
//! | `structure` | rules for nodes: order, presence, loops, templates |
//! | `file` | names, layout and escaping |
//!
//! What holds inside: every decision may leave a few pairs unexplained, and counts pairs, not nodes. Nothing depends
//! on time or on the order of a hash table. Recursion follows the rules, whose depth is bounded. Whatever is left open
//! is either a fresh value or a gap, and both are reported. The learner only proposes: verdicts are the engine's.

mod bits;
mod corpus;
mod file;
mod plan;
mod sample;
mod scope;
mod structure;
mod tally;
mod values;

use std::path::Path;

pub use file::RuleFile;
pub use sample::{LARGEST, Sample};

use crate::{Diagnostic, Document, Kind, Options, Rules};
use corpus::Corpus;
use scope::Attempt;

/// The shares of faulty pairs to allow at each place. Where many places use up their share, too many pairs are
/// left unexplained in all, and the next is tried.
const FAULT_RATES: [f64; 3] = [0.04, 0.01, 0.0];
/// The share of all pairs that is taken to be faulty with no second attempt, and at most.
const LIKELY_FAULTS: f64 = 0.06;
const MOST_FAULTS: f64 = 0.15;

pub struct Example {
    pub input: Document,
    pub output: Document,
    pub params: Vec<(String, String)>,
}

pub struct Learnt {
    pub file: RuleFile,
    /// How many pairs could be read.
    pub pairs: usize,
    /// The share of the outputs' nodes that fall into no gap.
    pub explained: f64,
}

/// Learns rules, and leaves them in the file `path`, which is how the engine takes them. Gives `None` if no pair can
/// be read.
pub fn learn(examples: &[Example], options: &Options, path: &Path) -> Result<Option<Learnt>, Box<Diagnostic>> {
    let corpus = Corpus::read(examples, options);
    let (pairs, mut best) = (corpus.pairs.len(), None::<(usize, Learnt)>);
    let nodes: usize = corpus.pairs.iter().map(|pair| corpus.outputs.weight(pair.output) - 1).sum();
    let save = |text: &str| {
        let unwritable = |cause| Diagnostic::new(Kind::Unreadable, format!("cannot write {}: {cause}", path.display()));
        std::fs::write(path, text).map_err(unwritable)
    };
    let mut is_slow = false;
    for fault_rate in FAULT_RATES.into_iter().filter(|_| pairs > 0) {
        // An attempt that runs out of work is followed by the last alone.
        if is_slow && fault_rate > 0.0 {
            continue;
        }
        let attempt = Attempt::new(&corpus, fault_rate);
        let draft = structure::learn(&attempt);
        is_slow = !attempt.may_explore();
        let explained = 1.0 - draft.unchecked.min(nodes) as f64 / nodes.max(1) as f64;
        let file = file::write(&corpus, draft.parts);
        save(&file.text)?;
        let unexplained = pairs.saturating_sub(accepted(&Rules::pipeline(&[path], options)?, examples, options));
        // Many faults in the log are no reason to give up rules that explain the rest.
        let is_better = |(least, known): &(usize, Learnt)| {
            unexplained * 2 <= *least
                && (explained > known.explained - 0.05 || *least as f64 > MOST_FAULTS * pairs as f64)
        };
        if best.as_ref().is_none_or(is_better) {
            best = Some((unexplained, Learnt { file, pairs, explained }));
        }
        if unexplained as f64 <= LIKELY_FAULTS * pairs as f64 {
            break;
        }
    }
    best.map(|(_, learnt)| save(&learnt.file.text).map(|()| learnt)).transpose()
}

fn accepted(rules: &Rules, examples: &[Example], options: &Options) -> usize {
    let is_accepted = |example: &&Example| {
        let mut options = options.clone();
        example.params.iter().for_each(|(name, value)| options.set_param(name.clone(), value.clone()));
        rules.check(&example.input, &example.output, &options).verdict.is_accepted()
    };
    examples.iter().filter(is_accepted).count()
}
