//! The tokens of the paper's notation.

use crate::read::chars::is_name_char;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Token<'a> {
    Name(&'a str),
    /// `x`, `y` or `z`, and its number.
    Variable(char, u32),
    Symbol(&'a str),
    End,
}

impl std::fmt::Display for Token<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Token::Name(text) | Token::Symbol(text) => write!(f, "`{text}`"),
            Token::Variable(letter, number) => write!(f, "`{letter}{number}`"),
            Token::End => write!(f, "the end of the file"),
        }
    }
}

const SYMBOLS: [&str; 13] = ["->", "<-", "!=", "<", ">", "(", ")", ",", ";", "|", "=", "#", "*"];

fn word(text: &str) -> Token<'_> {
    let digits = text
        .strip_prefix(['x', 'y', 'z'])
        .filter(|digits| !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit()));
    match digits {
        Some(digits) => Token::Variable(char::from(text.as_bytes()[0]), digits.parse().unwrap_or(u32::MAX)),
        None => Token::Name(text),
    }
}

/// The tokens with their offsets, the last being [`Token::End`]; or the offset of a character that starts none.
pub fn tokens(text: &str) -> Result<Vec<(Token<'_>, usize)>, usize> {
    let mut found = Vec::new();
    let mut rest = text.trim_start();
    let mut end = 0;
    while !rest.is_empty() {
        let at = text.len() - rest.len();
        let length = if rest.starts_with("//") {
            rest.find(['\n', '\r']).unwrap_or(rest.len())
        } else {
            let symbol = SYMBOLS.iter().find(|symbol| rest.starts_with(**symbol));
            let name = rest.find(|c| !is_name_char(c)).unwrap_or(rest.len());
            // A name may hold a hyphen, but not that of an arrow.
            let name = name - usize::from(name > 0 && rest[..name].ends_with('-') && rest[name..].starts_with('>'));
            let (token, length) =
                symbol.map_or((word(&rest[..name]), name), |symbol| (Token::Symbol(symbol), symbol.len()));
            if length == 0 {
                return Err(at);
            }
            found.push((token, at));
            end = at + length;
            length
        };
        rest = rest[length..].trim_start();
    }
    found.push((Token::End, end));
    Ok(found)
}
