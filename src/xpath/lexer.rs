//! Splits an XPath expression into tokens, by section 3.7 of the Recommendation.

use super::SyntaxError;
use crate::read::chars::{is_name_char, is_name_start, is_space};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Token<'a> {
    /// Punctuation and operators, the named ones too.
    Symbol(&'a str),
    /// A qualified name, `*` or `prefix:*`.
    Name(&'a str),
    Variable(&'a str),
    Literal(&'a str),
    Number(&'a str),
    End,
}

const SYMBOLS: [&str; 20] =
    ["//", "::", "..", "!=", "<=", ">=", "/", "(", ")", "[", "]", ".", "@", ",", "|", "+", "-", "=", "<", ">"];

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
