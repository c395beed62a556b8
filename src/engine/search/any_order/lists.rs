//! Many short lists of numbers, packed so that a group of millions of members needs no allocation for each.

/// Lists that are made once and then only read.
#[derive(Default)]
pub struct PackedLists {
    /// List `n` is `items[bounds[n]..bounds[n + 1]]`.
    bounds: Vec<u32>,
    items: Vec<u32>,
}

impl PackedLists {
    /// `entries` are pairs of a list's number and an item. Each list keeps their order.
    pub fn new(count: usize, entries: &[(u32, u32)]) -> Self {
        let mut bounds = vec![0; count + 1];
        entries.iter().for_each(|&(list, _)| bounds[list as usize] += 1);
        (1..=count).for_each(|list| bounds[list] += bounds[list - 1]);
        // Each bound is now its list's end, and comes down to its start as the list is filled from the back.
        let mut items = vec![0; entries.len()];
        for &(list, item) in entries.iter().rev() {
            bounds[list as usize] -= 1;
            items[bounds[list as usize] as usize] = item;
        }
        PackedLists { bounds, items }
    }

    pub fn count(&self) -> usize {
        self.bounds.len() - 1
    }

    pub fn get(&self, list: u32) -> &[u32] {
        &self.items[self.bounds[list as usize] as usize..self.bounds[list as usize + 1] as usize]
    }
}

const NONE: u32 = u32::MAX;

#[derive(Clone, Copy)]
struct Link {
    owner: u32,
    /// The owner's next node.
    next: u32,
}

/// Which member holds each node, and which nodes each member holds.
pub struct Holdings {
    /// For each member, the node that it was given last.
    first: Vec<u32>,
    links: Vec<Link>,
}

impl Holdings {
    pub fn new(members: usize, nodes: usize) -> Self {
        Holdings { first: vec![NONE; members], links: vec![Link { owner: NONE, next: NONE }; nodes] }
    }

    pub fn nodes_of(&self, member: u32) -> impl Iterator<Item = u32> {
        let real = |node: u32| (node != NONE).then_some(node);
        std::iter::successors(real(self.first[member as usize]), move |&node| real(self.links[node as usize].next))
    }

    /// A word of the member's, to draw it into the cache.
    pub fn peek(&self, member: u32) -> u32 {
        self.first[member as usize]
    }

    /// Tells which member had the node before.
    pub fn give(&mut self, member: u32, node: u32) -> Option<u32> {
        let Link { owner, next } = self.links[node as usize];
        if owner != NONE {
            let before = self.nodes_of(owner).take_while(|&held| held != node).last();
            match before {
                Some(before) => self.links[before as usize].next = next,
                None => self.first[owner as usize] = next,
            }
        }
        let next = std::mem::replace(&mut self.first[member as usize], node);
        self.links[node as usize] = Link { owner: member, next };
        (owner != NONE).then_some(owner)
    }
}
