//! `xsl:key`: an index for each key and tree, built when it is first asked for.

use std::rc::Rc;

use ahash::AHashMap;

use super::machine::Machine;
use crate::read::Name;
use crate::tree::Node;
use crate::xpath::{Eval, Focus, Interrupt, Res, marks};

pub(super) struct KeyIndex {
    nodes: AHashMap<Box<str>, Rc<[Node]>>,
    /// Generated ids have been among its values or those looked up, so the values are among the world's guesses.
    is_varying: bool,
}

/// By key and tree; `None` while it is being built.
pub(super) type Keys = AHashMap<(Name, u32), Option<KeyIndex>>;

impl Machine<'_> {
    pub(super) fn keyed(&mut self, name: Name, root: Node, value: &str) -> Res<Option<Rc<[Node]>>> {
        let (key, reads) = ((name, root.tree), self.world.choice_reads);
        if !self.keys.contains_key(&key) {
            self.keys.insert(key, None);
            let built = self.index_key(name, root);
            self.keys.remove(&key);
            let nodes: AHashMap<_, _> = built?.into_iter().map(|(value, nodes)| (value, nodes.into())).collect();
            let is_varying = self.world.marked && nodes.keys().any(|value| marks::has_marks(value));
            self.world.guesses.take_to_differ(nodes.keys().take_while(|_| is_varying).map(|value| &**value));
            self.keys.insert(key, Some(KeyIndex { nodes, is_varying }));
        }
        let Some(Some(index)) = self.keys.get_mut(&key) else {
            return Interrupt::fault(format!(
                "the key `{}` is defined in terms of itself",
                self.world.names.local(name)
            ));
        };
        if self.world.marked && marks::has_marks(value) && !std::mem::replace(&mut index.is_varying, true) {
            self.world.guesses.take_to_differ(index.nodes.keys().map(|value| &**value));
        }
        let found = index.nodes.get(value).cloned();
        self.world.guesses.take_to_differ(Some(value).filter(|_| index.is_varying && found.is_none()));
        if self.world.choice_reads != reads {
            self.keys.remove(&key);
        }
        Ok(found)
    }

    fn index_key(&mut self, name: Name, root: Node) -> Res<AHashMap<Box<str>, Vec<Node>>> {
        let (rules, tree) = (self.rules, self.world.forest.tree(root).clone());
        let keys: Vec<_> = rules.keys.iter().filter(|key| key.name == name).collect();
        if keys.is_empty() {
            return Interrupt::fault(format!("there is no xsl:key named `{}`", self.world.names.local(name)));
        }
        self.world.visit(tree.size() as usize)?;
        let mut index: AHashMap<Box<str>, Vec<Node>> = AHashMap::new();
        let tests: Vec<_> = keys
            .iter()
            .flat_map(|&key| key.patterns.iter().map(move |pattern| (key, pattern, pattern.outer_test())))
            .collect();
        for node in (0..tree.size()).map(|index| root.at(index)) {
            for &(key, pattern, test) in &tests {
                if !tree.passes(node.index, test, &self.world.names) {
                    continue;
                }
                let mut eval = Eval::new(self);
                if eval.matches(pattern, node).map_err(|interrupt| interrupt.at(key.site))? {
                    let add = |_: &mut Eval<'_, Self>, value: &String, _| {
                        match index.get_mut(value.as_str()) {
                            Some(nodes) => nodes.extend(Some(node).filter(|_| nodes.last() != Some(&node))),
                            None => drop(index.insert(value.as_str().into(), vec![node])),
                        }
                        Ok(())
                    };
                    eval.each_text(&key.value, &Focus::on(node), add).map_err(|interrupt| interrupt.at(key.site))?;
                }
            }
        }
        Ok(index)
    }
}
