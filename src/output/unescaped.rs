//! `disable-output-escaping`: text that a serializer writes as it is, and a reader then takes for markup.
//!
//! A piece that is well-formed by itself is read by itself. Any other, such as the start of a CDATA section or tag
//! soup, means something only with all that is around it. Then the whole result is written, and read back as the
//! output was. So is any result under a character map or a normalization form.

use std::cell::RefCell;
use std::sync::Arc;

use super::{Form, Format, Output, Style, first_doctype, serialize};
use crate::read::{Doctype, Names, ReadError, Reader, Settings, Source, Syntax};
use crate::tree::{NodeKind, Tree, TreeBuilder};
use crate::xpath::marks::{self, Mark};

/// The characters that read back as something else unless they are escaped.
pub const MARKUP: [char; 3] = ['<', '&', '\r'];

/// No reader lets a mark through, so its number travels between two of these private characters.
const CARRIER: char = '\u{10FFFD}';

/// Nodes as a reader has found them.
pub struct Markup {
    pub tree: Arc<Tree>,
    /// The node of the tree whose children they are.
    pub parent: u32,
    pub doctype: Option<Doctype>,
    /// It could only be read as tag soup.
    pub is_soup: bool,
    /// Tags of the result now stand in a comment, which shows them just as our serializer spells them.
    pub hides_tags: bool,
}

fn read(text: &str, form: &Form, is_soup: bool, names: &Arc<Names>) -> Result<Markup, ReadError> {
    let syntax = Some(form.format.syntax()).filter(|&syntax| syntax != Syntax::Xml).unwrap_or(Syntax::Fragment);
    let settings =
        Settings { syntax, takes_soup: is_soup, is_html5: form.is_html5, keep_line_ends: true, ..Settings::default() };
    let mut builder = TreeBuilder::default();
    let (mut reader, source) = (Reader::new(names.clone()), Source::text("", text.to_owned()));
    reader.read(&source, &settings, &mut builder)?;
    let may_have_doctype = memchr::memmem::find(text.as_bytes(), b"<!").is_some();
    let doctype =
        if may_have_doctype { first_doctype(|sink| reader.read(&source, &settings, sink), names).0 } else { None };
    Ok(Markup { tree: Arc::new(builder.finish()), parent: 0, doctype, is_soup, hides_tags: false })
}

/// The nodes that `text` stands for, if it is well-formed by itself. `declarations` are those of the namespaces that
/// it may use, as attributes. `prolog` keeps a DOCTYPE for the pieces after it, which may use its entities.
pub fn read_markup(
    text: &str,
    declarations: &str,
    prolog: &mut String,
    form: &Form,
    names: &Arc<Names>,
) -> Option<Markup> {
    let start = text.trim_ascii_start();
    if start.get(..9).is_some_and(|start| start.eq_ignore_ascii_case("<!DOCTYPE")) || start.starts_with("<?xml ") {
        *prolog = start.replacen("<!doctype", "<!DOCTYPE", 1);
        return read(prolog, form, false, names).ok();
    }
    let prolog = if prolog.contains('[') { prolog.as_str() } else { "" };
    let Markup { tree, .. } = read(&format!("{prolog}<w{declarations}>{text}</w>"), form, false, names).ok()?;
    let wrappers: Vec<u32> = tree.children(0).filter(|&child| tree.kind(child) == NodeKind::Element).collect();
    let [parent] = wrappers[..] else { return None };
    Some(Markup { tree, parent, doctype: None, is_soup: false, hides_tags: false })
}

/// What a reader finds in `result` once it is written. Marks come through as they are.
pub fn read_back(result: &Tree, form: &Form, output: &Output, names: &Arc<Names>) -> Result<Markup, String> {
    let carried: RefCell<Vec<Mark>> = RefCell::default();
    let carry = |mark| {
        carried.borrow_mut().push(mark);
        Some(format!("{CARRIER}{}{CARRIER}", carried.borrow().len() - 1))
    };
    let plain = result.with_values(|text| marks::substitute(text, carry).unwrap_or_default());
    let written = serialize(&plain, output, Style::Bare { is_html: form.format == Format::Html }, names)?;
    let written = String::from_utf8_lossy(&written);
    let read = read(&written, form, false, names).or_else(|error| match form.format {
        Format::Html => read(&written, form, true, names),
        _ => Err(error),
    });
    let mut markup = read.map_err(|error| error.message)?;
    let has_tag = |node| markup.tree.kind(node) == NodeKind::Comment && markup.tree.value(node).contains('<');
    markup.hides_tags = (0..markup.tree.size()).any(has_tag);
    let carried = carried.into_inner();
    if carried.is_empty() {
        return Ok(markup);
    }
    let restored = markup.tree.with_values(|text| {
        let mut out = String::new();
        for (index, part) in text.split(CARRIER).enumerate() {
            match part.parse().ok().filter(|_| index % 2 == 1).and_then(|number: usize| carried.get(number)) {
                Some(mark) => mark.write(&mut out),
                None => out.push_str(part),
            }
        }
        out
    });
    Ok(Markup { tree: Arc::new(restored), ..markup })
}
