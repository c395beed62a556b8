//! `xsl:key`: an index for each key and tree, built when it is first asked for.

use std::rc::Rc;

use ahash::AHashMap;

use super::Interpreter;
use super::guide::Guide;
use crate::read::Name;
use crate::tree::Node;
use crate::xpath::{Eval, Focus, Interrupt, Res, marks};

struct KeyIndex {
    nodes: AHashMap<Box<str>, Rc<[Node]>>,
    /// Generated ids have been among its values or those looked up, so the values are among the world's guesses.
    is_varying: bool,
}

/// By key and tree; `None` while it is being built.
#[derive(Default)]
pub struct Keys(AHashMap<(Name, u32), Option<KeyIndex>>);

impl Keys {
    /// Drops the indexes of the trees from `count` on.
    pub(super) fn forget_trees(&mut self, count: usize) {
        self.0.retain(|&(_, tree), _| (tree as usize) < count);
    }
}

pub fn find_by_key<'r, G: Guide<'r>>(
    interpreter: &mut Interpreter<'r, G>,
    name: Name,
    root: Node,
    value: &str,
) -> Res<Option<Rc<[Node]>>> {
    let (key, reads) = ((name, root.tree), interpreter.world.choice_reads);
    if !interpreter.keys.0.contains_key(&key) {
        interpreter.keys.0.insert(key, None);
        let built = index_key(interpreter, name, root);
        interpreter.keys.0.remove(&key);
        let nodes: AHashMap<_, _> = built?.into_iter().map(|(value, nodes)| (value, nodes.into())).collect();
        let is_varying = interpreter.world.marked && nodes.keys().any(|value| marks::has_marks(value));
        interpreter.world.guesses.take_to_differ(nodes.keys().take_while(|_| is_varying).map(|value| &**value));
        interpreter.keys.0.insert(key, Some(KeyIndex { nodes, is_varying }));
    }
    let Some(Some(index)) = interpreter.keys.0.get_mut(&key) else {
        return Interrupt::fault(format!(
            "the key `{}` is defined in terms of itself",
            interpreter.world.names.local(name)
        ));
    };
    if interpreter.world.marked && marks::has_marks(value) && !std::mem::replace(&mut index.is_varying, true) {
        interpreter.world.guesses.take_to_differ(index.nodes.keys().map(|value| &**value));
    }
    let found = index.nodes.get(value).cloned();
    interpreter.world.guesses.take_to_differ(Some(value).filter(|_| index.is_varying && found.is_none()));
    if interpreter.world.choice_reads != reads {
        interpreter.keys.0.remove(&key);
    }
    Ok(found)
}

fn index_key<'r, G: Guide<'r>>(
    interpreter: &mut Interpreter<'r, G>,
    name: Name,
    root: Node,
) -> Res<AHashMap<Box<str>, Vec<Node>>> {
    let (rules, tree) = (interpreter.rules, interpreter.world.forest.tree(root).clone());
    let keys: Vec<_> = rules.keys.iter().filter(|key| key.name == name).collect();
    if keys.is_empty() {
        return Interrupt::fault(format!("there is no xsl:key named `{}`", interpreter.world.names.local(name)));
    }
    interpreter.world.visit(tree.size() as usize)?;
    let mut index: AHashMap<Box<str>, Vec<Node>> = AHashMap::new();
    let tests: Vec<_> = keys
        .iter()
        .flat_map(|&key| key.patterns.iter().map(move |pattern| (key, pattern, pattern.outer_test())))
        .collect();
    for node in (0..tree.size()).map(|index| root.at(index)) {
        for &(key, pattern, test) in &tests {
            if !tree.passes(node.index, test, &interpreter.world.names) {
                continue;
            }
            let mut eval = Eval::new(interpreter);
            if eval.matches(pattern, node).map_err(|interrupt| interrupt.at(key.site))? {
                let add = |_: &mut Eval<'_, Interpreter<'r, G>>, value: &String, _| {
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
