//! `str:replace()`, which gives nodes: the text that stays, and copies of the nodes that are put in.

use crate::tree::{Node, NodeKind, TreeBuilder};
use crate::xpath::ast::Call;
use crate::xpath::{Eval, Focus, Host, Interrupt, Res};

/// A stretch of the text that stays, or the index of the search string that was found.
enum Piece<'a> {
    Kept(&'a str),
    Found(usize),
}

/// At each place the longest search string wins. An empty one matches between any two characters.
fn pieces<'a>(text: &'a str, searches: &[String]) -> Vec<Piece<'a>> {
    let between = searches.iter().position(String::is_empty);
    let (mut pieces, mut rest) = (Vec::new(), text);
    while let Some(next) = rest.chars().next() {
        let found =
            searches.iter().enumerate().rev().filter(|(_, search)| !search.is_empty() && rest.starts_with(*search));
        let longest = found.max_by_key(|(_, search)| search.len());
        let (taken, after) = rest.split_at(longest.map_or(next.len_utf8(), |(_, search)| search.len()));
        if longest.is_none() && matches!(pieces.last(), Some(Piece::Kept(_))) {
            pieces.extend(between.map(Piece::Found));
        }
        pieces.push(longest.map_or(Piece::Kept(taken), |(index, _)| Piece::Found(index)));
        rest = after;
    }
    pieces
}

impl<H: Host> Eval<'_, H> {
    pub(super) fn replace(&mut self, call: &Call, focus: &Focus, out: &mut Vec<Node>) -> Res<()> {
        let text = self.text_argument(&call.arguments, 0, "", focus)?;
        let mut searches = self.texts(&call.arguments[1], focus)?;
        searches.iter_mut().try_for_each(|search| self.settle_all(search))?;
        let mut replacements = Vec::new();
        self.each_text(&call.arguments[2], focus, |eval, text, node| {
            let is_markup = |node: &Node| {
                let kind = eval.world().forest.kind(*node);
                !matches!(kind, NodeKind::Text | NodeKind::Attribute | NodeKind::Namespace)
                    && !eval.world().processor.ask(|profile| profile.replaces_with_text)
            };
            replacements.push((text.clone(), node.filter(is_markup)));
            Ok(())
        })?;
        self.world_mut().visit(text.len() * (4 + searches.len()))?;
        let mut builder = TreeBuilder::default();
        for piece in pieces(&text, &searches) {
            match piece {
                Piece::Kept(kept) => builder.append_text(kept),
                Piece::Found(index) => match replacements.get(index) {
                    Some((_, Some(node))) => self.copy_into(*node, &mut builder)?,
                    Some((text, None)) => builder.append_text(text),
                    None => {}
                },
            }
            self.world().check_size(builder.tree().bytes())?;
        }
        if builder.tree().size() == 1 && self.world().processor.ask(|profile| profile.replaces_with_text) {
            builder.leaf(NodeKind::Text, crate::read::Name::NONE, "");
        }
        self.add_children(builder, out)
    }

    fn copy_into(&self, node: Node, builder: &mut TreeBuilder) -> Res<()> {
        let (forest, tree) = (&self.world().forest, self.world().forest.tree(node));
        if forest.open_level(node).is_some() {
            return Interrupt::NeedsWhole.raise();
        }
        let _ = tree.replay(node.index.max(1), tree.end(node.index), false, builder);
        Ok(())
    }
}
