//! `xsl:key`: an index for each key and tree, built when it is first asked for. XSLT 1.0 looks up texts, and 3.0 typed
//! values.

use std::rc::Rc;

use smallvec::SmallVec;

use super::Interpreter;
use super::guide::Guide;
use crate::atomic::{Atomic, AtomicType};
use crate::hashing::HashMap;
use crate::read::Name;
use crate::transducer::Key;
use crate::tree::{Node, NodeKind, NodeTest};
use crate::xpath::{Classes, Eval, Focus, Host, Interrupt, Res, Value, marks};

struct TextIndex {
    nodes: HashMap<Box<str>, Rc<[Node]>>,
    /// Generated ids have been among its values or those looked up, so the values are among the world's guesses.
    is_varying: bool,
}

/// The classes of a key's values: one, unless the key is composite.
type Entry = SmallVec<[usize; 2]>;

type Nodes = Rc<[Node]>;

struct TypedIndex<N> {
    classes: Classes,
    is_composite: bool,
    /// Some declaration is backwards compatible, so all values count as strings.
    is_textual: bool,
    nodes: HashMap<Entry, N>,
}

/// By key and tree; `None` while it is being built.
#[derive(Default)]
pub struct Keys {
    texts: HashMap<(Name, u32), Option<TextIndex>>,
    typed: HashMap<(Name, u32), Option<TypedIndex<Nodes>>>,
}

impl Keys {
    /// Drops the indexes of the trees from `count` on.
    pub(super) fn forget_trees(&mut self, count: usize) {
        self.texts.retain(|&(_, tree), _| (tree as usize) < count);
        self.typed.retain(|&(_, tree), _| (tree as usize) < count);
    }
}

fn add_once(nodes: &mut Vec<Node>, node: Node) {
    nodes.extend(Some(node).filter(|_| nodes.last() != Some(&node)));
}

impl<N> TypedIndex<N> {
    /// What atomized values are filed under. NaN equals nothing.
    fn entries(&mut self, eval: &mut Eval<'_, impl Host>, values: &Value, adds: bool) -> Res<Vec<Entry>> {
        let mut class = |value: Atomic| {
            let value = if self.is_textual { value.cast(AtomicType::String)? } else { value };
            eval.class_of(&mut self.classes, value, adds)
        };
        if self.is_composite {
            return Ok(vec![values.atomics().map(class).collect::<Res<_>>()?]);
        }
        let comparable = values.atomics().filter(|value| self.is_textual || !value.is_nan());
        comparable.map(|value| Ok(Entry::from_elem(class(value)?, 1))).collect()
    }
}

impl<'r, G: Guide<'r>> Interpreter<'r, G> {
    fn circular_key<T>(&self, name: Name) -> Res<T> {
        self.key_fault("XTDE0640", format!("the key `{}` is defined in terms of itself", self.world.names.local(name)))
    }

    fn key_fault<T>(&self, code: &str, message: String) -> Res<T> {
        if self.rules.is_3_0 { Interrupt::coded(code, message) } else { Interrupt::fault(message) }
    }

    /// Calls `visit` on each node of a tree, in document order, with each declaration of the key that it matches.
    fn each_keyed(
        &mut self,
        name: Name,
        root: Node,
        mut visit: impl FnMut(&mut Eval<'_, Self>, &Key, Node) -> Res<()>,
    ) -> Res<()> {
        let (keys, tree) =
            (self.rules.keys.iter().filter(|key| key.name == name), self.world.forest.tree(root).clone());
        let tests: Vec<_> =
            keys.flat_map(|key| key.patterns.iter().map(move |own| (key, own, own.outer_test()))).collect();
        if tests.is_empty() {
            return self.key_fault("XTDE1260", format!("there is no xsl:key named `{}`", self.world.names.local(name)));
        }
        self.world.visit(tree.size() as usize)?;
        let takes_namespaces = tests.iter().any(|test| test.2 == NodeTest::Kind(NodeKind::Namespace));
        for index in 0..tree.size() {
            let has_namespaces = takes_namespaces && tree.kind(index) == NodeKind::Element;
            let namespaces = if has_namespaces { self.world.forest.namespaces(root.at(index)).len() as u32 } else { 0 };
            for node in (0..=namespaces).map(|namespace| Node { namespace, ..root.at(index) }) {
                for &(key, pattern, test) in &tests {
                    if node.namespace != 0 || tree.passes(index, test, &self.world.names) {
                        let mut eval = Eval::new(self);
                        let visited = eval
                            .matches(pattern, node)
                            .and_then(|is_match| if is_match { visit(&mut eval, key, node) } else { Ok(()) });
                        visited.map_err(|interrupt| interrupt.at(key.site))?;
                    }
                }
            }
        }
        Ok(())
    }

    fn index_texts(&mut self, name: Name, root: Node) -> Res<TextIndex> {
        let mut index: HashMap<Box<str>, Vec<Node>> = HashMap::default();
        self.each_keyed(name, root, |eval, key, node| {
            eval.each_text(&key.value, &Focus::on(node), |_, value, _| {
                match index.get_mut(value.as_str()) {
                    Some(nodes) => add_once(nodes, node),
                    None => drop(index.insert(value.as_str().into(), vec![node])),
                }
                Ok(())
            })
        })?;
        let nodes: HashMap<_, _> = index.into_iter().map(|(value, nodes)| (value, nodes.into())).collect();
        let is_varying = self.world.marked && nodes.keys().any(|value| marks::has_marks(value));
        self.world.guesses.take_to_differ(nodes.keys().take_while(|_| is_varying).map(|value| &**value));
        Ok(TextIndex { nodes, is_varying })
    }

    pub(super) fn find_by_text(&mut self, name: Name, root: Node, value: &str) -> Res<Option<Rc<[Node]>>> {
        let (key, reads) = ((name, root.tree), self.world.choice_reads);
        if let Some(Some(index)) = self.keys.texts.get(&key).filter(|_| !self.world.marked) {
            return Ok(index.nodes.get(value).cloned());
        } else if !self.keys.texts.contains_key(&key) {
            self.keys.texts.insert(key, None);
            let built = self.index_texts(name, root);
            self.keys.texts.remove(&key);
            self.keys.texts.insert(key, Some(built?));
        }
        let Some(Some(index)) = self.keys.texts.get_mut(&key) else { return self.circular_key(name) };
        if self.world.marked && marks::has_marks(value) && !std::mem::replace(&mut index.is_varying, true) {
            self.world.guesses.take_to_differ(index.nodes.keys().map(|value| &**value));
        }
        let found = index.nodes.get(value).cloned();
        self.world.guesses.take_to_differ(Some(value).filter(|_| index.is_varying && found.is_none()));
        if self.world.choice_reads != reads {
            self.keys.texts.remove(&key);
        }
        Ok(found)
    }

    fn index_values(&mut self, name: Name, root: Node) -> Res<TypedIndex<Rc<[Node]>>> {
        let keys = self.rules.keys.iter().filter(|key| key.name == name);
        let (collation, is_composite) =
            keys.clone().map(|key| (key.collation, key.is_composite)).next().unwrap_or_default();
        let is_textual = keys.into_iter().any(|key| key.is_backwards);
        let mut index =
            TypedIndex { classes: Classes::new(collation), is_composite, is_textual, nodes: HashMap::default() };
        self.each_keyed(name, root, |eval, key, node| {
            let values = eval.atomized(&key.value, &Focus::on(node))?;
            for entry in index.entries(eval, &values, true)? {
                add_once(index.nodes.entry(entry).or_default(), node);
            }
            Ok(())
        })?;
        let nodes = index.nodes.into_iter().map(|(entry, nodes)| (entry, nodes.into())).collect();
        Ok(TypedIndex { classes: index.classes, is_composite, is_textual, nodes })
    }

    pub(super) fn find_by_values(&mut self, name: Name, root: Node, values: &Value) -> Res<Value> {
        let (key, reads) = ((name, root.tree), self.world.choice_reads);
        let mut index = match self.keys.typed.insert(key, None) {
            Some(Some(index)) => index,
            Some(None) => return self.circular_key(name),
            None => self.index_values(name, root).inspect_err(|_| drop(self.keys.typed.remove(&key)))?,
        };
        let is_lasting = self.world.choice_reads == reads;
        let found = index.entries(&mut Eval::new(self), values, false).map(|entries| {
            entries.iter().filter_map(|entry| index.nodes.get(entry).cloned()).collect::<SmallVec<[_; 1]>>()
        });
        if is_lasting {
            self.keys.typed.insert(key, Some(index))
        } else {
            self.keys.typed.remove(&key)
        };
        match found?.as_slice() {
            [] => Ok(Value::Empty),
            [only] if only.len() > 1 => Ok(Value::Nodes(only.clone())),
            several => {
                let mut nodes = several.concat();
                nodes.sort();
                nodes.dedup();
                self.world.visit(4 * nodes.len()).map(|()| Value::nodes(&nodes))
            }
        }
    }
}
