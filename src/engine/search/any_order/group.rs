//! The members of a `v:any-order`, and which way of matching suits them.

use super::member::{Member, What};
use crate::engine::search::Machine;
use crate::engine::search::paths::{Path, Place};
use crate::output::Leeway;
use crate::read::chars::{is_blank, is_space};
use crate::xpath::marks;

pub struct Group<'r> {
    pub members: Vec<Member<'r>>,
    /// What the content adds to the element around it, before any node.
    pub attributes: Vec<Member<'r>>,
    /// The attributes that have no element to go on. Each must still have a value.
    pub ignored: Vec<Member<'r>>,
    /// An attribute follows members that may give nothing, so whether it counts depends on a choice still to be made.
    pub has_unsure_attribute: bool,
}

impl Group<'_> {
    /// Grows with whatever is added to it.
    pub(super) fn extent(&self) -> [usize; 4] {
        let pieces = if let Some(Member { what: What::Run(pieces), .. }) = self.members.last() {
            pieces.as_slice()
        } else {
            &[]
        };
        let bytes = if let Some(What::Text(text)) = pieces.last() { text.len() } else { 0 };
        [self.attributes.len() + usize::from(self.has_unsure_attribute), self.members.len(), pieces.len(), bytes]
    }

    /// How many nodes other than texts, and how many bytes of text other than whitespace, it surely gives.
    pub(super) fn least_room(&self) -> (usize, usize) {
        let solid = |piece: &What<'_>| match piece {
            What::Text(text) if !marks::has_marks(text) => text.bytes().filter(|&byte| !is_space(byte)).count(),
            _ => 0,
        };
        self.members.iter().fold((0, 0), |(nodes, bytes), member| match &member.what {
            What::Run(pieces) => (nodes, bytes + pieces.iter().map(solid).sum::<usize>()),
            _ => (nodes + usize::from(member.least > 0 && !member.may_vanish), bytes),
        })
    }

    /// How to collect it anew, if this way will not do: whether compactly, and whether as beside text.
    pub(super) fn better_way(
        &self,
        machine: &Machine<'_>,
        starts: &[Path],
        spacing: Leeway,
        (is_compact, is_beside_text): (bool, bool),
    ) -> Option<(bool, bool)> {
        let reach = self.members.iter().fold(2usize, |reach, member| reach.saturating_add(2 * member.most as usize));
        let meets_text = |start: &Path| {
            machine.dag.siblings(start.place.node).take(reach).any(|list| !is_blank(Place::before(list).text(machine)))
        };
        if !is_compact {
            None
        } else if spacing != Leeway::Exact && !is_beside_text && starts.iter().any(meets_text) {
            Some((true, true))
        } else {
            // Text runs together unless a node stands between, so each choice of nodes has to be made first.
            let has_text = || self.members.iter().any(|member| matches!(member.what, What::Run(_)));
            (!self.can_be_matched(spacing) || is_beside_text && has_text()).then_some((false, is_beside_text))
        }
    }

    /// Whether a matching can decide it: it has no text but fillers, and it is known which of those run together.
    fn can_be_matched(&self, spacing: Leeway) -> bool {
        let has_fillers = self.members.iter().any(|member| member.filler(spacing).is_some());
        let is_fixed = |member: &Member<'_>| member.least == member.most && !member.may_vanish;
        !self.has_unsure_attribute
            && self.members.iter().all(|member| match member.what {
                What::Run(_) => member.filler(spacing).is_some(),
                What::Anything(..) => !has_fillers || matches!(spacing, Leeway::Ignore | Leeway::Collapse),
                _ => !has_fillers || spacing != Leeway::Exact || is_fixed(member),
            })
    }
}
