//! Gives a name to each value that the input does not determine, but that an output shows more than once.

use crate::learn::corpus::Corpus;
use crate::learn::plan::{Free, Head, Part};
use crate::learn::tally::{Map, Set, commonest};

const MOST_SITES: usize = 150;

/// The way to a part: its index in each content, from the top.
type Address = Vec<usize>;

struct Site<'p> {
    address: Address,
    /// The lengths of the addresses of the template and the loops around it.
    scopes: Vec<usize>,
    free: &'p Free,
}

fn collect<'p>(parts: &'p [Part], address: &mut Address, scopes: &[usize], sites: &mut Vec<Site<'p>>) {
    for (index, part) in parts.iter().enumerate() {
        address.push(index);
        let scopes = match &part.head {
            Head::Template(_) => vec![address.len()],
            Head::ForEach(_) => [scopes, &[address.len()]].concat(),
            _ => scopes.to_vec(),
        };
        collect(&part.content, address, &scopes, sites);
        if let Head::Free(free) = &part.head {
            sites.push(Site { address: address.clone(), scopes, free });
        }
        address.pop();
    }
}

fn sites(parts: &[Part]) -> Vec<Site<'_>> {
    let mut sites = Vec::new();
    collect(parts, &mut Vec::new(), &[], &mut sites);
    sites
}

fn part_at<'p>(parts: &'p mut [Part], address: &[usize]) -> &'p mut Part {
    address[1..].iter().fold(&mut parts[address[0]], |part, &index| &mut part.content[index])
}

pub fn fresh_places(parts: &[Part]) -> Vec<(String, String)> {
    let is_gap = |site: &Site<'_>| {
        site.address[1..].iter().fold(&parts[site.address[0]], |part, &index| &part.content[index]).gap.is_some()
    };
    let fresh = sites(parts).into_iter().filter(|site| !is_gap(site));
    let described = fresh.map(|site| {
        (site.free.place.path.clone(), site.free.constraints.iter().map(|(_, value)| value.as_str()).collect())
    });
    Set::from_iter(described).into_iter().collect()
}

/// How one text follows from another.
#[derive(Clone, Copy)]
enum Relation {
    Same,
    Part(usize, usize),
    Upper,
    WithoutHyphens,
}

impl Relation {
    fn apply(self, text: &str) -> String {
        match self {
            Relation::Same => text.to_owned(),
            Relation::Part(start, length) => text.chars().skip(start).take(length).collect(),
            Relation::Upper => {
                text.chars().map(|c| if c.is_ascii_hexdigit() { c.to_ascii_uppercase() } else { c }).collect()
            }
            Relation::WithoutHyphens => text.replace('-', ""),
        }
    }

    fn xpath(self, name: &str) -> String {
        match self {
            Relation::Same => format!("${name}"),
            Relation::Part(start, length) => format!("substring(${name}, {}, {length})", start + 1),
            Relation::Upper => format!("translate(${name}, 'abcdef', 'ABCDEF')"),
            Relation::WithoutHyphens => format!("translate(${name}, '-', '')"),
        }
    }
}

/// Whether texts that are meant to be equal are, but for faults. `None` where there are too few to tell.
fn agree<'t>(both: impl Iterator<Item = (&'t [usize], String, &'t str)>) -> Option<bool> {
    let (mut all, mut wrong, mut ticks, mut texts) = (Set::default(), Set::default(), 0, Vec::new());
    for (trail, expected, found) in both {
        all.insert(trail[0]);
        if expected != found && wrong.insert(trail[0]) {
            // A clock that is read twice shows the same second nearly always.
            ticks += usize::from(found.contains(':') && found.get(..13).is_some_and(|hour| expected.starts_with(hour)));
        }
        texts.push(found);
    }
    let (_, usual) = commonest(&texts)?;
    let is_equal = wrong.len() * 12 <= all.len() && ticks < 2;
    (!is_equal || all.len() >= 3 && usual * 5 <= texts.len() * 4).then_some(is_equal)
}

impl<'p> Site<'p> {
    /// The address of the template or loop at this depth. At 0 that is the whole file.
    fn scope(&self, depth: usize) -> Option<&[usize]> {
        Some(&self.address[..if depth == 0 { 0 } else { *self.scopes.get(depth - 1)? }])
    }

    fn seen(&self, depth: usize) -> impl Iterator<Item = (&'p [usize], &'p str)> {
        self.free.seen.iter().filter_map(move |(trail, text)| Some((trail.get(..=depth)?, text.as_str())))
    }

    fn relation(&self, depth: usize, values: &Map<&[usize], &str>) -> Option<Relation> {
        let known = || self.seen(depth).filter_map(|(trail, text)| Some((trail, *values.get(trail)?, text)));
        let parts = known().take(3).filter_map(|(_, whole, part)| {
            Some(Relation::Part(
                whole[..whole.find(part).filter(|_| part.len() >= 4)?].chars().count(),
                part.chars().count(),
            ))
        });
        let mut relations = [Relation::Same, Relation::Upper, Relation::WithoutHyphens].into_iter().chain(parts);
        let is_likely = |relation: &Relation| known().take(6).any(|(_, whole, part)| relation.apply(whole) == part);
        relations.find(|relation| {
            is_likely(relation)
                && agree(known().map(|(trail, whole, part)| (trail, relation.apply(whole), part))) == Some(true)
        })
    }
}

struct Variable {
    scope: Address,
    name: String,
    /// The first is where the value was found.
    uses: Vec<(Address, Relation)>,
}

/// The variable for the value of `first`, in the outermost scope that has one value of it.
fn variable(corpus: &Corpus, first: &Site<'_>, others: &[Site<'_>]) -> Option<Variable> {
    (0..=first.scopes.len()).find_map(|depth| {
        let mut values = Map::default();
        let repeats = Vec::from_iter(
            first.seen(depth).filter_map(|(trail, text)| Some((trail, values.insert(trail, text)?.to_owned(), text))),
        );
        let repeats_itself = agree(repeats.into_iter());
        let within =
            others.iter().filter(|other| other.scope(depth) == first.scope(depth) && repeats_itself != Some(false));
        let related = within.filter_map(|other| Some((other.address.clone(), other.relation(depth, &values)?)));
        let uses = Vec::from_iter(std::iter::once((first.address.clone(), Relation::Same)).chain(related));
        if uses.len() == 1 && repeats_itself != Some(true) {
            return None;
        }
        // The template of the root is visited once, so a variable need not be global for it.
        let is_in_root = |address: &Address| address[0] == first.address[0] && first.scopes.first() == Some(&1);
        let has_inner_template = others
            .iter()
            .any(|other| uses.iter().any(|(address, _)| *address == other.address) && other.scopes.first() != Some(&1));
        let is_local = depth == 0 && !has_inner_template && uses.iter().all(|(address, _)| is_in_root(address));
        let name = corpus.variable(&format!("{:?}", first.address), &first.free.place.name);
        Some(Variable { scope: first.scope(if is_local { 1 } else { depth })?.to_vec(), name, uses })
    })
}

pub fn bind(corpus: &Corpus, parts: &mut Vec<Part>) {
    let mut sites = sites(parts);
    // A test may read the node at which it stands, so it cannot be moved.
    sites.retain(|site| site.free.constraints.iter().all(|(name, _)| *name != "test"));
    sites.truncate(MOST_SITES);
    sites.sort_by_key(|site| {
        std::cmp::Reverse(commonest(site.free.seen.iter().map(|(_, text)| text.len())).map(|(length, _)| length))
    });
    let mut variables = Vec::new();
    while !sites.is_empty() {
        let first = sites.remove(0);
        if let Some(variable) = variable(corpus, &first, &sites) {
            sites.retain(|site| variable.uses.iter().all(|(address, _)| *address != site.address));
            variables.push(variable);
        }
    }

    let mut declarations = Vec::new();
    for Variable { scope, name, uses } in variables {
        let mut replaced = uses.iter().map(|(address, relation)| {
            std::mem::replace(part_at(parts, address), Part::leaf(Head::ValueOf(relation.xpath(&name))))
        });
        let content = Vec::from_iter(replaced.next());
        replaced.for_each(drop);
        declarations.push((scope, Part::new(Head::Variable(name), content)));
    }
    // From the last and innermost, so that no declaration moves the scope of another.
    declarations.sort_by(|a, b| a.0.cmp(&b.0));
    for (scope, declaration) in declarations.into_iter().rev() {
        let content = if scope.is_empty() { &mut *parts } else { &mut part_at(parts, &scope).content };
        content.insert(
            content.iter().take_while(|part| matches!(part.head, Head::Other("xsl:sort", _))).count(),
            declaration,
        );
    }
}
