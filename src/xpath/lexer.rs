//! Splits an XPath expression into tokens, by section 3.7 of XPath 1.0 or appendix A.2 of XPath 3.1.

use super::SyntaxError;
use crate::read::chars::{is_name_char, is_name_start, is_space};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Token<'a> {
    /// Punctuation and operators. In XPath 1.0 the named ones too; in 3.1 only the parser can tell those from names.
    Symbol(&'a str),
    /// A qualified name or a wildcard.
    Name(&'a str),
    Variable(&'a str),
    /// What stands between the quotes.
    Literal(&'a str),
    Number(&'a str),
    End,
}

const SYMBOLS: [&str; 20] =
    ["//", "::", "..", "!=", "<=", ">=", "/", "(", ")", "[", "]", ".", "@", ",", "|", "+", "-", "=", "<", ">"];

const SYMBOLS_3: [&str; 31] = [
    "//", "::", "..", "!=", "<=", ">=", "<<", ">>", "||", "=>", ":=", "/", "(", ")", "[", "]", ".", "@", ",", "|", "+",
    "-", "=", "<", ">", "!", "?", "#", ":", "{", "}",
];

fn ncname_length(text: &str) -> usize {
    match text.chars().next() {
        Some(first) if is_name_start(first) => text.find(|c| !is_name_char(c)).unwrap_or(text.len()),
        _ => 0,
    }
}

fn qname_length(text: &str) -> usize {
    let prefix = ncname_length(text);
    match text[prefix..].strip_prefix(':') {
        Some(rest) if prefix > 0 && rest.starts_with('*') => prefix + 2,
        Some(rest) if prefix > 0 && ncname_length(rest) > 0 => prefix + 1 + ncname_length(rest),
        _ => prefix,
    }
}

/// libxml2 and Saxon both read an exponent here, where XPath 1.0 has none.
fn number_length(text: &str) -> usize {
    let digits = |from: usize| from + text[from..].bytes().take_while(u8::is_ascii_digit).count();
    let whole = digits(0);
    let end = if text[whole..].starts_with('.') { digits(whole + 1) } else { whole };
    let sign = usize::from(matches!(text.as_bytes().get(end + 1), Some(b'+' | b'-')));
    let has_exponent = text[end..].starts_with(['e', 'E']) && digits(end + 1 + sign) > end + 1 + sign;
    if has_exponent { digits(end + 1 + sign) } else { end }
}

fn token(rest: &str, expects_operator: bool) -> Result<(Token<'_>, usize), String> {
    let bytes = rest.as_bytes();
    let take = |length: usize| &rest[..length];
    Ok(match bytes[0] {
        quote @ (b'"' | b'\'') => {
            let length = rest[1..].find(quote as char).ok_or("this string has no closing quote")?;
            (Token::Literal(&rest[1..=length]), length + 2)
        }
        b'$' => match qname_length(&rest[1..]) {
            0 => return Err("a variable's name must follow `$`".into()),
            length => (Token::Variable(&rest[1..=length]), length + 1),
        },
        b'*' => (if expects_operator { Token::Symbol("*") } else { Token::Name("*") }, 1),
        first if first.is_ascii_digit() || first == b'.' && bytes.get(1).is_some_and(u8::is_ascii_digit) => {
            (Token::Number(take(number_length(rest))), number_length(rest))
        }
        _ => match (qname_length(rest), SYMBOLS.iter().find(|symbol| rest.starts_with(**symbol))) {
            (0, Some(symbol)) => (Token::Symbol(symbol), symbol.len()),
            (0, None) => return Err(format!("unexpected `{}`", rest.chars().next().unwrap_or_default())),
            (length, _) if expects_operator => {
                // `5 div-2` and `6 div3` lex the same in every processor: the operator comes first.
                let operator = ["and", "or", "div", "mod"].into_iter().find(|operator| {
                    rest.strip_prefix(operator).is_some_and(|after| !after.starts_with(is_name_start))
                });
                operator.map_or((Token::Name(take(length)), length), |name| (Token::Symbol(name), name.len()))
            }
            (length, _) => (Token::Name(take(length)), length),
        },
    })
}

/// The tokens with their offsets, the last being [`Token::End`].
pub fn tokens(text: &str) -> Result<Vec<(Token<'_>, usize)>, SyntaxError> {
    let mut found: Vec<(Token<'_>, usize)> = Vec::with_capacity(8);
    let mut at = 0;
    loop {
        at += text[at..].bytes().take_while(|&byte| is_space(byte)).count();
        if at == text.len() {
            found.push((Token::End, at));
            return Ok(found);
        }
        let expects_operator = match found.last() {
            None => false,
            Some((Token::Symbol(symbol), _)) => matches!(*symbol, ")" | "]" | "." | ".."),
            Some(_) => true,
        };
        let (next, length) = token(&text[at..], expects_operator).map_err(|message| SyntaxError::new(message, at))?;
        found.push((next, at));
        at += length;
    }
}

/// EQName ::= QName | 'Q{' [^{}]* '}' NCName, and the wildcards of both.
fn eqname_length(text: &str) -> usize {
    let braced = text.strip_prefix("Q{").and_then(|rest| rest.find(['{', '}']).filter(|&end| &rest[end..=end] == "}"));
    match (braced.map(|end| end + 3), text.strip_prefix("*:").map(ncname_length)) {
        (Some(local), _) if text[local..].starts_with('*') => local + 1,
        (Some(local), _) => local + ncname_length(&text[local..]),
        (_, Some(local @ 1..)) => local + 2,
        _ if text.starts_with('*') => 1,
        _ => qname_length(text),
    }
}

/// The length of the comment that starts `text`. Comments nest.
fn comment_length(text: &str) -> Option<usize> {
    let (bytes, mut depth, mut at) = (text.as_bytes(), 0, 0);
    loop {
        match bytes.get(at..at + 2)? {
            b"(:" => (depth, at) = (depth + 1, at + 2),
            b":)" if depth == 1 => return Some(at + 2),
            b":)" => (depth, at) = (depth - 1, at + 2),
            _ => at += 1,
        }
    }
}

/// The length of the string that starts `text`, with its quotes. Within it, a quote is written twice.
fn string_length(text: &str) -> Option<usize> {
    let (quote, mut end) = (&text[..1], 0);
    while text[end..].starts_with(quote) {
        end += text[end + 1..].find(quote)? + 2;
    }
    Some(end)
}

/// The length of the whitespace and the comments that start `text`.
fn gap_length(text: &str) -> Result<usize, &'static str> {
    let mut at = 0;
    loop {
        at += text[at..].bytes().take_while(|&byte| is_space(byte)).count();
        if !text[at..].starts_with("(:") {
            return Ok(at);
        }
        at += comment_length(&text[at..]).ok_or("this comment is not closed")?;
    }
}

fn token_3(rest: &str) -> Result<(Token<'_>, usize), String> {
    let bytes = rest.as_bytes();
    Ok(match bytes[0] {
        b'"' | b'\'' => {
            let length = string_length(rest).ok_or("this string has no closing quote")?;
            (Token::Literal(&rest[1..length - 1]), length)
        }
        b'$' => {
            let start = 1 + gap_length(&rest[1..])?;
            let name = &rest[start..start + eqname_length(&rest[start..])];
            // In `$a:*2`, as a map may have it, the name ends before the colon.
            match name.strip_suffix(":*").unwrap_or(name) {
                name if name.is_empty() || name.contains('*') => return Err("a variable's name must follow `$`".into()),
                name => (Token::Variable(name), start + name.len()),
            }
        }
        first if first.is_ascii_digit() || first == b'.' && bytes.get(1).is_some_and(u8::is_ascii_digit) => {
            let length = number_length(rest);
            if rest[length..].starts_with(|next| next == '.' || is_name_start(next)) {
                return Err("a space must part a number from what follows it".into());
            }
            (Token::Number(&rest[..length]), length)
        }
        _ => match (eqname_length(rest), SYMBOLS_3.iter().find(|symbol| rest.starts_with(**symbol))) {
            (0, Some(symbol)) => (Token::Symbol(symbol), symbol.len()),
            (0, None) => return Err(format!("unexpected `{}`", rest.chars().next().unwrap_or_default())),
            (length, _) => (Token::Name(&rest[..length]), length),
        },
    })
}

/// As [`tokens`], for XPath 3.1.
pub fn tokens_3(text: &str) -> Result<Vec<(Token<'_>, usize)>, SyntaxError> {
    let (mut found, mut at) = (Vec::with_capacity(8), 0);
    loop {
        at += gap_length(&text[at..]).map_err(|message| SyntaxError::new(message, at))?;
        if at == text.len() {
            found.push((Token::End, at));
            return Ok(found);
        }
        let (next, length) = token_3(&text[at..]).map_err(|message| SyntaxError::new(message, at))?;
        found.push((next, at));
        at += length;
    }
}

/// The length of the XPath 3.1 expression that starts `text`, up to a `}` that it has not opened itself; and
/// whether it is nothing but whitespace and comments.
pub fn enclosed_length(text: &str) -> Option<(usize, bool)> {
    let (mut depth, mut at, mut is_empty) = (0, 0, true);
    loop {
        at += gap_length(&text[at..]).ok()?;
        let next = text[at..].chars().next()?;
        match next {
            '}' if depth == 0 => return Some((at, is_empty)),
            '}' => depth -= 1,
            '{' => depth += 1,
            _ => {}
        }
        at += if matches!(next, '"' | '\'') { string_length(&text[at..])? } else { next.len_utf8() };
        is_empty = false;
    }
}
