//! Turns a tree or a dag back into events, so that any sink can be fed from memory.

use std::ops::ControlFlow;

use super::{Dag, DagId, Head, NodeKind, Tree};
use crate::read::{Atom, Attribute, Flow, Name, QName, Sink, Tag};

impl Tree {
    /// Tells `sink` of the nodes `start..end`, which are whole siblings, as a reader would.
    pub fn replay(&self, start: u32, end: u32, drops_remarks: bool, sink: &mut impl Sink) -> Flow {
        let mut open_ends: Vec<u32> = Vec::new();
        let (mut attributes, mut declarations) = (Vec::new(), Vec::new());
        let mut at = start;
        loop {
            while open_ends.pop_if(|open_end| *open_end == at).is_some() {
                sink.close(0)?;
            }
            if at >= end {
                return ControlFlow::Continue(());
            }
            match self.kind(at) {
                NodeKind::Element => {
                    attributes.clear();
                    attributes.extend(self.attributes(at).map(|index| {
                        let record = &self.records[index as usize];
                        let (start, end) = (record.start as usize, record.end as usize);
                        Attribute {
                            name: self.qname(index),
                            start,
                            end,
                            is_id: self.name(index) == Name::XML_ID,
                            is_reference: false,
                            at: 0,
                        }
                    }));
                    declarations.clear();
                    declarations.extend(self.declarations(at));
                    let (name, values) = (self.qname(at), self.all_text());
                    sink.open(&Tag { name, attributes: &attributes, values, declarations: &declarations, at: 0 })?;
                    open_ends.push(self.end(at));
                }
                NodeKind::Text => sink.text(self.value(at), 0)?,
                NodeKind::Comment | NodeKind::Instruction if drops_remarks => {}
                NodeKind::Comment => sink.comment(self.value(at), 0)?,
                NodeKind::Instruction => sink.instruction(self.name(at), self.value(at), 0)?,
                NodeKind::Root | NodeKind::Attribute | NodeKind::Namespace => {}
            }
            at = self.first_child(at);
        }
    }
}

impl Dag {
    /// Tells `sink` of a whole list, as a reader would. A dag keeps no prefixes.
    pub fn replay(&self, list: DagId, sink: &mut impl Sink) -> Flow {
        let unprefixed = |name| QName { name, prefix: Atom::EMPTY };
        let mut after_open: Vec<DagId> = Vec::new();
        let (mut attributes, mut values) = (Vec::new(), String::new());
        let mut at = list;
        loop {
            let node = self.node(at);
            at = node.next;
            match node.head {
                Head::None => {
                    let Some(next) = after_open.pop() else { return ControlFlow::Continue(()) };
                    sink.close(0)?;
                    at = next;
                }
                Head::Element(tag) => {
                    attributes.clear();
                    values.clear();
                    for &(name, value) in self.attributes(tag) {
                        let start = values.len();
                        values.push_str(self.text(value));
                        attributes.push(Attribute {
                            name: unprefixed(name),
                            start,
                            end: values.len(),
                            is_id: name == Name::XML_ID,
                            is_reference: false,
                            at: 0,
                        });
                    }
                    let mut declarations: Vec<_> = self.scope(tag).collect();
                    declarations.reverse();
                    let name = unprefixed(self.name(tag));
                    sink.open(&Tag {
                        name,
                        attributes: &attributes,
                        values: &values,
                        declarations: &declarations,
                        at: 0,
                    })?;
                    after_open.push(node.next);
                    at = node.first;
                }
                Head::Text(text) => sink.text(self.text(text), 0)?,
                Head::Comment(text) => sink.comment(self.text(text), 0)?,
                Head::Instruction(tag) => sink.instruction(self.name(tag), self.text(self.attributes(tag)[0].1), 0)?,
            }
        }
    }
}
