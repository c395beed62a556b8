//! The dag against plain tree equality, with a hash under which everything collides too.

use std::hash::{BuildHasher, BuildHasherDefault, Hasher};
use std::sync::Arc;

use proptest::prelude::*;

use super::{Dag, DagBuilder, DagId, Scopes};
use crate::hashing::Keyed;
use crate::read::{Names, Reader, Settings, Source};

#[derive(Default)]
struct Collide;

impl Hasher for Collide {
    fn write(&mut self, _: &[u8]) {}

    fn finish(&self) -> u64 {
        0
    }
}

/// Attributes are sorted and no two texts touch, so that `==` is the equality of documents.
#[derive(Clone, Debug, PartialEq)]
enum Plain {
    Element(&'static str, std::collections::BTreeMap<&'static str, &'static str>, Vec<Plain>),
    Text(&'static str),
    Comment(&'static str),
    Instruction(&'static str, &'static str),
}

fn element() -> impl Strategy<Value = Plain> {
    let word = || prop::sample::select(vec!["a", "b"]);
    let leaf = prop_oneof![
        word().prop_map(Plain::Text),
        word().prop_map(Plain::Comment),
        (word(), word()).prop_map(|(target, data)| Plain::Instruction(target, data))
    ];
    let parent = move |child: BoxedStrategy<Plain>| {
        (word(), prop::collection::btree_map(word(), word(), 0..3), prop::collection::vec(child, 0..3)).prop_map(
            |(name, attributes, mut children)| {
                children.dedup_by(|a, b| matches!((a, b), (Plain::Text(_), Plain::Text(_))));
                Plain::Element(name, attributes, children)
            },
        )
    };
    parent(leaf.prop_recursive(2, 6, 2, parent).boxed())
}

fn written(node: &Plain, is_reversed: bool) -> String {
    match node {
        Plain::Element(name, attributes, children) => {
            let mut attributes: Vec<_> = attributes.iter().map(|(name, value)| format!(" {name}='{value}'")).collect();
            if is_reversed {
                attributes.reverse();
            }
            let content: String = children.iter().map(|child| written(child, is_reversed)).collect();
            format!("<{name}{}>{content}</{name}>", attributes.concat())
        }
        Plain::Text(text) => (*text).to_owned(),
        Plain::Comment(text) => format!("<!--{text}-->"),
        Plain::Instruction(target, data) => format!("<?{target} {data}?>"),
    }
}

/// The ids of the documents in one dag, and that dag's size.
fn ids<H: BuildHasher + Default>(documents: impl Iterator<Item = String>) -> (Vec<DagId>, usize) {
    let (mut dag, mut reader, mut ids) = (Dag::<H>::default(), Reader::new(Arc::new(Names::default())), Vec::new());
    for text in documents {
        let (mut builder, id) = (DagBuilder::new(dag, Scopes::Typed), ids.len());
        reader.read(&Source::text(id.to_string(), text), &Settings::default(), &mut builder).unwrap();
        let list;
        (dag, list) = builder.finish();
        ids.push(list);
    }
    (ids, dag.size())
}

/// Adds each distinct list of siblings, which is what a minimal dag has a node for.
fn lists<'a>(siblings: &'a [Plain], distinct: &mut Vec<&'a [Plain]>) {
    for (index, node) in siblings.iter().enumerate() {
        if !distinct.contains(&&siblings[index..]) {
            distinct.push(&siblings[index..]);
        }
        if let Plain::Element(_, _, children) = node {
            lists(children, distinct);
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 64, rng_seed: proptest::test_runner::RngSeed::Fixed(2), failure_persistence: None, ..Default::default() })]

    #[test]
    fn equal_ids_are_equal_trees_and_the_dag_is_minimal(trees in prop::collection::vec(element(), 24)) {
        let documents = || [false, true].into_iter().flat_map(|is_reversed| trees.iter().map(move |tree| written(tree, is_reversed)));
        let mut distinct = Vec::new();
        trees.iter().for_each(|tree| lists(std::slice::from_ref(tree), &mut distinct));
        for (ids, size) in [ids::<Keyed>(documents()), ids::<BuildHasherDefault<Collide>>(documents())] {
            prop_assert_eq!(size, distinct.len());
            for (one, one_id) in trees.iter().cycle().zip(&ids) {
                for (other, other_id) in trees.iter().cycle().zip(&ids) {
                    prop_assert_eq!(one == other, one_id == other_id);
                }
            }
        }
    }
}
