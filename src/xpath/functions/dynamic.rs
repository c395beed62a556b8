//! `dyn:evaluate()` and `dyn:map()`: expressions that are given as text.

use std::sync::Arc;

use crate::processor::namespaces::COMMON;
use crate::read::QName;
use crate::tree::{Node, TreeBuilder};
use crate::xpath::ast::Call;
use crate::xpath::{Eval, Focus, Host, Res, Value};

impl<H: Host> Eval<'_, H> {
    pub(super) fn evaluate(&mut self, scope: u32, call: &Call, focus: &Focus) -> Res<Value> {
        let text = self.text_argument(&call.arguments, 0, "", focus)?;
        self.host.evaluate(&text, scope, call, focus)
    }

    /// Each node gives the nodes that the expression selects, or else a new element that holds its value.
    pub(super) fn map(&mut self, scope: u32, call: &Call, focus: &Focus, out: &mut Vec<Node>) -> Res<()> {
        let text = self.text_argument(&call.arguments, 1, "", focus)?;
        let nodes = self.with_nodes(&call.arguments[0], focus, |_, nodes| Ok(nodes.to_vec()))?;
        let mut builder = TreeBuilder::default();
        for (position, &node) in (1..).zip(&nodes) {
            let value = self.host.evaluate(
                &text,
                scope,
                call,
                &Focus { node, position, size: nodes.len() as u32, ..*focus },
            )?;
            if let Some(selected) = value.as_nodes() {
                out.extend_from_slice(selected);
                continue;
            }
            let (names, mut written) = (&self.world().names, String::new());
            let local = Some(value.type_name()).filter(|&name| name != "RTF").unwrap_or("string");
            builder.start_element(QName { name: names.intern(COMMON, local), prefix: names.atom("exsl") });
            if value != Value::Boolean(false) {
                self.write_value(&value, &mut written)?;
                self.settle_cells(&mut written)?;
            }
            builder.append_text(&written);
            builder.end_element();
            self.world().check_size(builder.tree().bytes())?;
        }
        self.add_children(builder, out)
    }

    /// Makes the built nodes known to XPath, and appends the outermost to `out`.
    pub(super) fn add_children(&mut self, builder: TreeBuilder, out: &mut Vec<Node>) -> Res<()> {
        let world = self.world_mut();
        world.spend(16 + 2 * builder.tree().size() as usize)?;
        let root = world.forest.add(Arc::new(builder.finish()));
        out.extend(world.forest.tree(root).children(0).map(|child| root.at(child)));
        Ok(())
    }
}
