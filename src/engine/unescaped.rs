//! `disable-output-escaping`: text that a serializer writes as it is, and a reader then takes for markup.

use std::sync::Arc;

use quick_xml::escape::escape;

use super::copy::Original;
use super::machine::{Format, Machine};
use super::produce::Writer;
use super::walk::Origin;
use crate::read::{Atom, Reader, Settings, Source, Syntax};
use crate::transducer::Follow;
use crate::tree::TreeBuilder;
use crate::xpath::{Interrupt, Res, marks};

impl<'r> Machine<'r> {
    /// Gives `writer` the nodes that `text` stands for in the output.
    pub(super) fn write_as_markup<W: Writer<'r>>(&mut self, text: &str, origin: Origin, writer: &mut W) -> Res<()> {
        let shown = marks::display(text);
        if marks::has_marks(text) {
            return Interrupt::fault(format!(
                "markup written with disable-output-escaping cannot hold a value that varies: `{shown}`"
            ));
        }
        let start = text.trim_ascii_start();
        let is_prolog =
            start.get(..9).is_some_and(|start| start.eq_ignore_ascii_case("<!DOCTYPE")) || start.starts_with("<?xml ");
        let is_html = self.setup.format == Format::Html;
        let (document, wrapper) = if is_prolog {
            start.clone_into(&mut self.doctype);
            (if is_html { start.to_owned() } else { start.replacen("<!doctype", "<!DOCTYPE", 1) }, 0)
        } else {
            let declarations = self.declarations_for(text);
            (format!("{}<w{declarations}>{text}</w>", if self.doctype.contains('[') { &self.doctype } else { "" }), 1)
        };
        let settings =
            Settings { syntax: if is_html { Syntax::Html } else { Syntax::Fragment }, ..Settings::default() };
        let mut builder = TreeBuilder::default();
        self.world.spend(64 + document.len() / 8)?;
        if let Err(error) =
            Reader::new(self.world.names.clone()).read(&Source::text("", document), &settings, &mut builder)
        {
            let shown: String = shown.chars().take(60).collect();
            let cause = error.message;
            return Interrupt::fault(format!(
                "text written with disable-output-escaping must be well-formed by itself, and `{shown}` is not: {cause}"
            ));
        }
        let tree = Arc::new(builder.finish());
        let parent = if wrapper == 0 { 0 } else { tree.children(0).last().unwrap_or(0) };
        if wrapper == 1
            && tree.children(0).filter(|&child| tree.kind(child) == crate::tree::NodeKind::Element).count() != 1
        {
            return Interrupt::fault(format!(
                "text written with disable-output-escaping must be well-formed by itself, and `{shown}` is not"
            ));
        }
        let from = Original { tree: &tree, root: None };
        tree.children(parent).try_for_each(|child| self.copy_subtree(from, child, Follow::Anything, origin, writer))
    }

    /// The declarations, as attributes, of the result's namespaces that `text` may use.
    fn declarations_for(&mut self, text: &str) -> String {
        let is_part = |c: char| crate::read::chars::is_name_char(c);
        let mut prefixes: Vec<&str> =
            text.match_indices(':').filter_map(|(at, _)| text[..at].rsplit(|c| !is_part(c)).next()).collect();
        prefixes.push("");
        prefixes.sort_unstable();
        prefixes.dedup();
        let mut declarations = String::new();
        for prefix in prefixes.into_iter().filter(|&prefix| prefix != "xml") {
            if let Some(namespace) = self.result_namespace(prefix).filter(|&namespace| namespace != Atom::EMPTY) {
                let names = &self.world.names;
                declarations.extend([
                    " ",
                    &names.declaration(names.atom(prefix)),
                    "=\"",
                    &escape(names.text(namespace)),
                    "\"",
                ]);
            }
        }
        declarations
    }
}
