//! The whitespace that serializers add or change when they indent, as leeway for a comparison.
//!
//! A *blank* is a text of whitespace only. Every serializer that indents may add a blank or change one. Two also
//! touch other text:
//!
//! ```text
//! the rules give    <p>one two<br/>three</p>
//! Padded            <p>⏎··one two⏎··<br>⏎··three⏎</p>
//! Wrapped           <p>one⏎···two<br>three</p>
//! ```

use crate::read::chars::{is_blank, is_space};

/// How whitespace counts in one list of nodes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Leeway {
    Exact,
    /// A blank may be added or changed, but not lost.
    Indent,
    /// As `Indent`, and a text may gain a line end, with its indentation, at either edge.
    Padded,
    /// As `Indent`, and whitespace in a text may become a line end with its indentation. So may a text's end, before
    /// an element.
    Wrapped,
    /// Blanks do not count.
    Ignore,
    /// As `Ignore`; other text is trimmed, and each run of whitespace in it is one space.
    Collapse,
}

/// What stands beside a text, as far as indentation cares.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Neighbour {
    /// A tag of an element that flows with the text in HTML, where new whitespace would show.
    Inline,
    /// Any other element.
    Block,
    /// A comment, a processing instruction, or the edge of the element around the text.
    Other,
}

/// The whitespace around the byte `at`, as a range.
fn run_around(text: &str, at: usize) -> (usize, usize) {
    let (before, after) = text.as_bytes().split_at(at);
    let length = |bytes: &mut dyn Iterator<Item = &u8>| bytes.take_while(|&&byte| is_space(byte)).count();
    (at - length(&mut before.iter().rev()), at + length(&mut after.iter()))
}

impl Leeway {
    /// Whether blanks may be added and changed, and must not be lost.
    #[inline]
    pub fn indents(self) -> bool {
        matches!(self, Leeway::Indent | Leeway::Padded | Leeway::Wrapped)
    }

    /// Whether text that is no blank may show other whitespace than the rules give, for the sake of indentation.
    #[inline]
    pub fn reflows(self) -> bool {
        matches!(self, Leeway::Padded | Leeway::Wrapped)
    }

    /// Compares `piece` with the output's text `shown` from `offset` on, under a leeway that reflows. Gives the offset
    /// after it, or that at which they part. `before` is what stands before the text.
    pub fn reflowed(self, shown: &str, mut offset: usize, piece: &str, before: Neighbour) -> Result<usize, usize> {
        if self == Leeway::Padded && offset == 0 && before != Neighbour::Inline && shown.starts_with('\n') {
            offset = run_around(shown, 0).1;
        }
        let (mut rest, bytes) = (piece.as_bytes(), shown.as_bytes());
        while let Some(&first) = rest.first() {
            let (own, after) =
                rest.split_at(rest.iter().take_while(|&&byte| is_space(byte) == is_space(first)).count());
            rest = after;
            if is_space(first) {
                let (start, end) = run_around(shown, offset);
                let is_remade = match self {
                    Leeway::Padded => start == 0 && end == offset && end > 0 && shown.starts_with('\n'),
                    _ => shown[start..end].contains("\n "),
                };
                if is_remade {
                    offset = end;
                    continue;
                }
            }
            let agreeing = bytes[offset..].iter().zip(own).take_while(|(a, b)| a == b).count();
            offset += agreeing;
            if agreeing < own.len() {
                return Err(shown.floor_char_boundary(offset));
            }
        }
        Ok(offset)
    }

    /// Whether `rest`, the end of a text that the rules did not give, is indentation for what comes `after`.
    pub fn explains_end(self, rest: &str, after: Neighbour) -> bool {
        let may_indent = match self {
            Leeway::Padded => after != Neighbour::Inline,
            _ => self == Leeway::Wrapped && after == Neighbour::Block,
        };
        may_indent && rest.starts_with('\n') && is_blank(rest)
    }

    /// Texts that a serializer may have reflowed to `shown`. They stand for the endless others.
    pub fn before_reflowing(self, shown: &str) -> Vec<String> {
        let mut texts = vec![shown.to_owned()];
        if shown.contains('\n') {
            let joined = shown.split('\n').map(str::trim_ascii).collect::<Vec<_>>().join(" ");
            let unindented = shown.split('\n').map(str::trim_ascii_start).collect::<Vec<_>>().join("\n");
            texts.extend([shown.trim_ascii(), joined.trim_ascii(), &joined, &unindented].map(str::to_owned));
            texts.sort_unstable();
            texts.dedup();
        }
        texts
    }
}

impl Neighbour {
    /// Whether a serializer of HTML may put this blank, where the rules give none, between this neighbour and the next.
    pub fn admits_new_blank(self, blank: &str, next: Neighbour) -> bool {
        blank.contains('\n') && (self, next) != (Neighbour::Inline, Neighbour::Inline)
    }
}
