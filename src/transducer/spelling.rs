//! Finds texts that a regular expression matches, by a search of its automaton beside another one.

use std::collections::VecDeque;
use std::hash::Hash;

use regex_automata::Anchored;
use regex_automata::hybrid::dfa::DFA;
use regex_automata::nfa::thompson::Compiler;
use regex_automata::util::start;
use regex_syntax::hir::{Class, Hir, HirKind};

use crate::hashing::HashSet;
use crate::read::chars::is_space;

const SPACES: &[u8] = b" \n\t\r";
const MAX_PAIRS_OF_STATES: usize = 100_000;

#[derive(Clone, Debug)]
pub struct Speller(DFA);

/// Whether any match could hold whitespace.
pub fn admits_space(hir: &Hir) -> bool {
    let covers = |from: u32, to: u32| SPACES.iter().any(|&space| (from..=to).contains(&space.into()));
    match hir.kind() {
        HirKind::Literal(literal) => literal.0.iter().copied().any(is_space),
        HirKind::Class(Class::Unicode(class)) => class.iter().any(|it| covers(it.start().into(), it.end().into())),
        HirKind::Class(Class::Bytes(class)) => class.iter().any(|it| covers(it.start().into(), it.end().into())),
        other => other.subs().iter().any(admits_space),
    }
}

impl Speller {
    /// `whole` must be anchored at both ends.
    pub fn new(whole: &Hir) -> Option<Speller> {
        // Clearing the cache would void the states that a search holds.
        let config = DFA::config().minimum_cache_clear_count(Some(0));
        DFA::builder().configure(config).build_from_nfa(Compiler::new().build_from_hir(whole).ok()?).ok().map(Speller)
    }

    /// A match that is `text`, but for what each of its runs of whitespace is made of.
    pub fn respaced(&self, text: &str) -> Option<String> {
        let bytes = text.as_bytes();
        let steps = |at: usize| match bytes.get(at) {
            None => Vec::new(),
            Some(&byte) if !is_space(byte) => vec![(byte, at + 1)],
            Some(_) => {
                let end = at + bytes[at..].iter().take_while(|&&byte| is_space(byte)).count();
                SPACES.iter().flat_map(|&space| [(space, end), (space, at)]).collect()
            }
        };
        self.shortest(0, steps, |at| at == bytes.len())
    }

    /// A text of printable ASCII that both match.
    pub fn shared_with(&self, other: &Speller) -> Option<String> {
        let cache = std::cell::RefCell::new(other.0.create_cache());
        let first = other.0.start_state(&mut cache.borrow_mut(), &anchored()).ok()?;
        let steps = |state| {
            let step = |byte| Some((byte, other.0.next_state(&mut cache.borrow_mut(), state, byte).ok()?));
            (b'!'..=b'~').filter_map(step).filter(|(_, next)| !next.is_dead()).collect()
        };
        let is_end = |state| other.0.next_eoi_state(&mut cache.borrow_mut(), state).is_ok_and(|end| end.is_match());
        self.shortest(first, steps, is_end)
    }

    /// The shortest match along which `steps` lead from `first` to an end.
    fn shortest<S: Copy + Eq + Hash>(
        &self,
        first: S,
        steps: impl Fn(S) -> Vec<(u8, S)>,
        is_end: impl Fn(S) -> bool,
    ) -> Option<String> {
        let mut cache = self.0.create_cache();
        let start = (self.0.start_state(&mut cache, &anchored()).ok()?, first);
        let (mut seen, mut queue) = (HashSet::from_iter([start]), VecDeque::from([(start, None::<usize>)]));
        // Each byte that was tried, with the index of the one before it.
        let mut trail: Vec<(u8, Option<usize>)> = Vec::new();
        while let Some(((own, other), last)) = queue.pop_front().filter(|_| trail.len() < MAX_PAIRS_OF_STATES) {
            if is_end(other) && self.0.next_eoi_state(&mut cache, own).ok()?.is_match() {
                let mut bytes: Vec<u8> = std::iter::successors(last, |&at| trail[at].1).map(|at| trail[at].0).collect();
                bytes.reverse();
                return String::from_utf8(bytes).ok();
            }
            for (byte, next) in steps(other) {
                let pair = (self.0.next_state(&mut cache, own, byte).ok()?, next);
                if !pair.0.is_dead() && seen.insert(pair) {
                    queue.push_back((pair, Some(trail.len())));
                    trail.push((byte, last));
                }
            }
        }
        None
    }
}

fn anchored() -> start::Config {
    start::Config::new().anchored(Anchored::Yes)
}
