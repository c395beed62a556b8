//! Draws one diagnostic the way a compiler does: the place with a caret, then the places that explain it.

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};

use super::visible::{visible, visible_lines};
use crate::verdict::{Diagnostic, Location};

/// A location's snippet, split at its mark.
pub fn split_snippet(place: &Location) -> [&str; 3] {
    let text = place.snippet.as_str();
    match (text.get(..place.mark.start), text.get(place.mark.clone()), text.get(place.mark.end..)) {
        (Some(before), Some(marked), Some(after)) => [before, marked, after],
        _ => [text, "", ""],
    }
}

/// What stands in the place of a verdict for a fault that was passed over.
pub const WARNING: &str = "warning";

/// The diagnostic under the heading `verdict`, with ANSI colours that the output stream strips where unwanted.
pub fn render(verdict: &str, why: &Diagnostic) -> String {
    let further = why.further.iter().map(|further| render_one("also", further));
    std::iter::once(render_one(verdict, why)).chain(further).collect::<Vec<_>>().join("\n\n")
}

fn render_one(verdict: &str, why: &Diagnostic) -> String {
    let level = if matches!(verdict, "undecided" | WARNING) { Level::WARNING } else { Level::ERROR };
    let title = level.with_name(verdict).primary_title(visible(&why.message)).id(why.kind.id());
    let primary = why.primary();
    let mut head = Group::with_title(title);
    if let Some(place) = primary {
        head = show(head, place, AnnotationKind::Primary);
    }
    for (index, expected) in why.expected.iter().enumerate() {
        let name = if index == 0 { "expected" } else { "      or" };
        head = head.element(Level::NOTE.with_name(name).message(visible(expected)));
    }
    if let Some(found) = &why.found {
        head = head.element(Level::NOTE.with_name("   found").message(visible(found)));
    }

    let mut groups = vec![head];
    let notes =
        [(&why.chosen, "the value was chosen here"), (&why.input, "the input node"), (&why.rule, "the rule at work")];
    for (place, note) in notes {
        if let Some(place) = place.as_ref().filter(|&place| !primary.is_some_and(|first| std::ptr::eq(first, place))) {
            groups.push(show(Group::with_title(Level::NOTE.secondary_title(note)), place, AnnotationKind::Context));
        }
    }
    if let Some(help) = &why.help {
        groups.push(Group::with_title(Level::HELP.secondary_title(visible(help))));
    }
    // A snippet without a path of its own gets an empty file marker, and a bare title an empty gutter.
    let filler = if primary.is_some() { ":::" } else { "|" };
    let is_filler = |line: &str| anstream::adapter::strip_str(line).to_string().trim() == filler;
    let drawn = Renderer::styled().render(&groups);
    drawn.lines().filter(|line| !is_filler(line)).collect::<Vec<_>>().join("\n")
}

/// As [`render`], without colours.
pub fn render_plain(verdict: &str, why: &Diagnostic) -> String {
    anstream::adapter::strip_str(&render(verdict, why)).to_string()
}

/// A path of very many steps, with those in the middle left out.
fn shortened(path: &str) -> String {
    const KEPT_STEPS: usize = 16;
    match (path.match_indices('/').nth(KEPT_STEPS), path.rmatch_indices('/').nth(KEPT_STEPS)) {
        (Some((head, _)), Some((tail, _))) if head < tail => format!("{}/…{}", &path[..head], &path[tail..]),
        _ => path.to_owned(),
    }
}

fn show<'a>(group: Group<'a>, place: &'a Location, kind: AnnotationKind) -> Group<'a> {
    // The origin is given apart from the snippet, whose cut lines would give a wrong column.
    let mut origin = Origin::path(visible(&place.file));
    if place.line > 0 {
        origin = origin.line(place.line as usize).char_column(place.column.max(1) as usize);
    }
    let group = group.element(origin);
    let path = (!place.path.is_empty()).then(|| visible(&shortened(&place.path)).into_owned());
    if place.snippet.is_empty() {
        return group.elements(path.map(|path| Level::NOTE.with_name("      at").message(path)));
    }
    let [before, marked, after] = split_snippet(place).map(visible_lines);
    let mark = before.len()..before.len() + marked.len();
    let snippet = Snippet::source([before, marked, after].concat()).line_start(place.snippet_line.max(1) as usize);
    group.element(snippet.annotation(kind.span(mark).label(path)))
}
