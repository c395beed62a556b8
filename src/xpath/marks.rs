//! Text that nobody knows yet, inside ordinary strings.
//!
//! A generated id or a chosen text is written as a mark made of control characters, which no document can hold. So it
//! passes through `concat`, variables, fragments and keys like any other text, and only what looks inside a string
//! has to care.

use super::CellId;

const OPEN: char = '\u{1}';
const CLOSE: char = '\u{2}';
/// Numbers are written in base 16, with the characters from here on.
const ZERO: u8 = 0x10;
const SEPARATOR: char = '\u{3}';

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Mark {
    /// The `generate-id()` of a node: its tree, its index and its namespace number.
    Id(u32, u64, u32),
    /// The string value of a chosen variable.
    Cell(CellId),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Piece<'a> {
    Text(&'a str),
    Mark(Mark),
}

impl Mark {
    pub fn write(self, out: &mut String) {
        let numbers: &[u64] = match self {
            Mark::Id(tree, index, namespace) => &[tree.into(), index, namespace.into()],
            Mark::Cell(cell) => &[cell.0.into()],
        };
        out.push(OPEN);
        for (position, &number) in numbers.iter().enumerate() {
            if position > 0 {
                out.push(SEPARATOR);
            }
            let digits = std::iter::successors(Some(number), |rest| Some(rest >> 4)).take_while(|&rest| rest > 0);
            out.extend(digits.map(|rest| char::from(ZERO + (rest & 15) as u8)));
        }
        out.push(CLOSE);
    }

    /// A name for a generated id, where one has to be made up.
    pub fn sample_id(self) -> String {
        match self {
            Mark::Id(0, index, 0) => format!("id{index}"),
            Mark::Id(tree, index, namespace) => format!("id{index}t{tree}n{namespace}"),
            Mark::Cell(_) => String::new(),
        }
    }

    fn read(inside: &str) -> Mark {
        let number = |digits: &str| digits.bytes().rev().fold(0, |high, digit| high << 4 | u64::from(digit & 15));
        let mut numbers = inside.split(SEPARATOR).map(number);
        let first = numbers.next().unwrap_or_default() as u32;
        match numbers.next() {
            Some(index) => Mark::Id(first, index, numbers.next().unwrap_or_default() as u32),
            None => Mark::Cell(CellId(first)),
        }
    }
}

#[inline]
pub fn has_marks(text: &str) -> bool {
    text.as_bytes().contains(&(OPEN as u8))
}

pub fn pieces(mut text: &str) -> impl Iterator<Item = Piece<'_>> + Clone {
    std::iter::from_fn(move || {
        let piece = match text.strip_prefix(OPEN) {
            Some(rest) => {
                let (inside, after) = rest.split_once(CLOSE).unwrap_or((rest, ""));
                text = after;
                Piece::Mark(Mark::read(inside))
            }
            None if text.is_empty() => return None,
            None => {
                let (plain, after) = text.split_at(text.find(OPEN).unwrap_or(text.len()));
                text = after;
                Piece::Text(plain)
            }
        };
        Some(piece)
    })
}

pub fn cells(text: &str) -> impl Iterator<Item = CellId> {
    pieces(text).filter_map(|piece| if let Piece::Mark(Mark::Cell(cell)) = piece { Some(cell) } else { None })
}

/// `text` with each mark replaced by what `known` says of it, or the first mark that it says nothing of.
pub fn substitute<S: AsRef<str>>(text: &str, mut known: impl FnMut(Mark) -> Option<S>) -> Result<String, Mark> {
    let mut out = String::with_capacity(text.len());
    for piece in pieces(text) {
        match piece {
            Piece::Text(plain) => out.push_str(plain),
            Piece::Mark(mark) => out.push_str(known(mark).ok_or(mark)?.as_ref()),
        }
    }
    Ok(out)
}

/// `text` as a message can show it.
pub fn display(text: &str) -> String {
    let stand_in = |mark| Some(if matches!(mark, Mark::Id(..)) { "{generated id}" } else { "{chosen text}" });
    substitute(text, stand_in).unwrap_or_default()
}
