//! The replacement text of `fn:replace`, with its references to groups.

use super::Match;
use crate::atomic::fault::quoted;
use crate::atomic::{Fallible, Fault};

enum Piece<'a> {
    Text(&'a str),
    Group(usize),
}

pub struct Replacement<'a>(Vec<Piece<'a>>);

impl<'a> Replacement<'a> {
    pub fn literal(text: &'a str) -> Self {
        Replacement(vec![Piece::Text(text)])
    }

    pub fn parse(text: &'a str, groups: usize) -> Fallible<Self> {
        let (mut pieces, mut rest) = (Vec::new(), text);
        while let Some(at) = rest.find(['\\', '$']) {
            pieces.push(Piece::Text(&rest[..at]));
            let (piece, length) = match &rest.as_bytes()[at..] {
                [b'\\', b'\\' | b'$', ..] => (Piece::Text(&rest[at + 1..at + 2]), 1),
                [b'$', digits @ ..] if let Some((group, length)) = group_number(digits, groups) => {
                    (Piece::Group(group), length)
                }
                _ => {
                    let advice = r"write `\\` for a backslash and `\$` for a dollar sign";
                    return Err(Fault::new(
                        "FORX0004",
                        format!("the replacement {} is faulty: {advice}", quoted(text)),
                    ));
                }
            };
            pieces.push(piece);
            rest = &rest[at + 1 + length..];
        }
        pieces.push(Piece::Text(rest));
        Ok(Replacement(pieces))
    }

    /// What takes the place of a match in `text`.
    pub fn pieces(&self, text: &'a str, found: &Match) -> impl Iterator<Item = &'a str> {
        self.0.iter().map(move |piece| match *piece {
            Piece::Text(own) => own,
            Piece::Group(number) => &text[found.group(number).unwrap_or_default()],
        })
    }
}

/// The number that `text` starts with, and its length: one digit, and more as long as there are that many groups.
pub fn group_number(text: &[u8], groups: usize) -> Option<(usize, usize)> {
    let digits = text.iter().take_while(|byte| byte.is_ascii_digit());
    let numbers = digits.scan(0, |number, digit| {
        *number = *number * 10 + usize::from(digit - b'0');
        Some(*number)
    });
    numbers.zip(1..).take_while(|&(number, length)| length == 1 || number <= groups).last()
}
