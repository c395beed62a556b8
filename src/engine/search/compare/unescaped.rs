//! `disable-output-escaping` of a piece of text that is well-formed by itself: a writer gets the nodes that it reads as.

use quick_xml::escape::escape;

use super::scopes::result_namespace;
use crate::engine::interpret::{Origin, Original, Writer};
use crate::engine::search::{Machine, Search};
use crate::engine::setup::Setup;
use crate::output::read_markup;
use crate::read::{Atom, Doctype};
use crate::transducer::Follow;
use crate::xpath::{Interrupt, Res, marks};

/// What the start of the document at hand means for the rest of it.
#[derive(Default)]
pub struct Prolog {
    /// A DOCTYPE that the rules wrote as unescaped text, as they wrote it and as it reads.
    text: String,
    pub doctype: Option<Doctype>,
    /// The rules gave XHTML in no namespace, and the serializer has put it into XHTML's.
    pub is_completed: bool,
}

/// Gives `writer` the nodes that `text` stands for in the output.
pub fn write_as_markup<'r, W: Writer<'r, Search<'r>>>(
    machine: &mut Machine<'r>,
    text: &str,
    origin: Origin,
    writer: &mut W,
) -> Res<()> {
    machine.world.spend(64 + (text.len() + machine.search.documents.prolog.text.len()) / 8)?;
    let (declarations, Setup { form, names, .. }) = (declarations_for(machine, text), machine.setup);
    let markup = (!marks::has_marks(text))
        .then(|| read_markup(text, &declarations, &mut machine.search.documents.prolog.text, &form, names));
    let Some(markup) = markup.flatten() else { return Interrupt::NeedsWriting.raise() };
    machine.search.documents.prolog.doctype = markup.doctype.or(machine.search.documents.prolog.doctype.take());
    let from = Original { tree: &markup.tree, root: None };
    let mut children = markup.tree.children(markup.parent);
    children.try_for_each(|child| machine.copy_subtree(from, child, Follow::Anything, origin, writer))
}

/// The declarations, as attributes, of the result's namespaces that `text` may use.
fn declarations_for<'r>(machine: &mut Machine<'r>, text: &str) -> String {
    let is_part = |c: char| crate::read::chars::is_name_char(c);
    let mut prefixes: Vec<&str> =
        text.match_indices(':').filter_map(|(at, _)| text[..at].rsplit(|c| !is_part(c)).next()).collect();
    prefixes.push("");
    prefixes.sort_unstable();
    prefixes.dedup();
    let mut declarations = String::new();
    for prefix in prefixes.into_iter().filter(|&prefix| prefix != "xml") {
        if let Some(namespace) = result_namespace(machine, prefix).filter(|&namespace| namespace != Atom::EMPTY) {
            let names = &machine.world.names;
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
