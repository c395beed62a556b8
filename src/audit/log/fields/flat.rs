//! The quick way through a JSON record whose wanted fields all stand at its top, as most do.
//!
//! Payloads are most of a log, and have an escape every few bytes. serde_json copies each stretch between two with a call
//! of its own; here they are copied as they are scanned. Anything unusual or faulty is left to serde_json.

use serde_json::value::RawValue;
use wide::u8x16;

use super::json::{after_key, json_value};
use super::values::{Fields, Value};

const BLOCK: usize = 16;

/// `None` if the general way must read the record. Some fields may have been set by then.
pub fn read_flat(text: &str, fields: &mut Fields<'_>) -> Option<()> {
    let mut rest = after_blanks(text).strip_prefix('{')?;
    loop {
        let (key, after) = after_blanks(rest).strip_prefix('"')?.split_once('"')?;
        if key.bytes().any(|byte| byte == b'\\' || byte < b' ') {
            return None;
        }
        rest = after_blanks(member(key, after_blanks(after_blanks(after).strip_prefix(':')?), fields)?);
        match rest.strip_prefix(',') {
            Some(next) => rest = next,
            None => return after_blanks(rest.strip_prefix('}')?).is_empty().then_some(()),
        }
    }
}

fn after_blanks(text: &str) -> &str {
    text.trim_start_matches([' ', '\t', '\n', '\r'])
}

/// Gives the value that `text` starts with to the field of that name, and tells what follows it.
fn member<'a>(key: &str, text: &'a str, fields: &mut Fields<'_>) -> Option<&'a str> {
    let mut wanted = fields.wanted().names().filter_map(|(field, path)| Some((field, after_key(path, key)?)));
    let field = match (wanted.next(), wanted.next()) {
        (None, _) => None,
        (Some((field, "")), None) => Some(field),
        _ => return None,
    };
    if let (Some(field), Some(string)) = (field, text.strip_prefix('"')) {
        // A payload mostly takes up much of what is left.
        let room = if fields.wanted().is_payload(field) { string.len().min(4096) } else { 0 };
        let (value, rest) = unescaped(string, room)?;
        fields.set(field, Value::Text(value));
        return Some(rest);
    }
    let raw = serde_json::Deserializer::from_str(text).into_iter::<&RawValue>().next()?.ok()?.get();
    if let Some(field) = field
        && let Some(value) = json_value(raw, fields).ok()?
    {
        fields.set(field, value);
    }
    text.strip_prefix(raw)
}

/// The string whose opening quote `text` follows, and what follows its closing one.
fn unescaped(text: &str, room: usize) -> Option<(String, &str)> {
    let (mut value, mut rest) = (Vec::with_capacity(room + BLOCK), text.as_bytes());
    loop {
        rest = copy_plain(rest, &mut value);
        let byte;
        (byte, rest) = match *rest {
            [b'"', ..] => return Some((String::from_utf8(value).ok()?, &text[text.len() - rest.len() + 1..])),
            [b'\\', own @ (b'"' | b'\\' | b'/'), ref after @ ..] => (own, after),
            [b'\\', b'n', ref after @ ..] => (b'\n', after),
            [b'\\', b'r', ref after @ ..] => (b'\r', after),
            [b'\\', b't', ref after @ ..] => (b'\t', after),
            [b'\\', b'u', a, b, c, d, ref after @ ..] => {
                let add = |code: u32, digit: u8| Some(code << 4 | char::from(digit).to_digit(16)?);
                let character = char::from_u32([a, b, c, d].into_iter().try_fold(0, add)?)?;
                value.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes());
                rest = after;
                continue;
            }
            _ => return None,
        };
        value.push(byte);
    }
}

/// Copies up to the first quote, backslash or control character, and gives what is left.
#[inline(always)]
fn copy_plain<'a>(mut rest: &'a [u8], out: &mut Vec<u8>) -> &'a [u8] {
    let all = u8x16::splat;
    while let Some((bytes, after)) = rest.split_first_chunk::<BLOCK>() {
        let block = u8x16::new(*bytes);
        let found = block.cmp_eq(all(b'"')) | block.cmp_eq(all(b'\\')) | block.min(all(0x1F)).cmp_eq(block);
        out.extend_from_slice(bytes);
        if found.any() {
            let plain = found.move_mask().trailing_zeros() as usize;
            out.truncate(out.len() - BLOCK + plain);
            return &rest[plain..];
        }
        rest = after;
    }
    let (plain, rest) = rest.split_at(rest.iter().take_while(|byte| !matches!(byte, b'"' | b'\\' | ..=0x1F)).count());
    out.extend_from_slice(plain);
    rest
}

#[cfg(test)]
mod tests {
    use super::super::json::read_nested;
    use super::super::values::Wanted;
    use super::*;

    /// Each record, and each that lacks a character of it or has one replaced.
    #[test]
    fn what_it_reads_the_general_way_reads_alike() {
        let records = [
            r#"{"id": 12, "in":"<a b=\"\u00e9\u20AC\">\r\n\t\/\\ é long enough for two blocks</a>" ,"x":[{"in":1}]}"#,
            r#" {"id":"a\u0000","in":null,"id":-1.5e3,"x":"\ud83d\ude00","y":true} "#,
            r#"{"in":"\ud83d\ude00\b\f","deep":{"er":"1"},"deep.er":2,"i\u0064":3}"#,
            r#"{"in":{"a":"b"},"deep.er":"x"}"#,
        ];
        let mut wanted = Wanted::default();
        let all = [wanted.add("id"), wanted.add_payload("in"), wanted.add("deep.er")];
        let mut read = 0;
        for record in records {
            for (at, character) in record.char_indices() {
                for put in [&character.to_string(), "", "\"", "\\", ",", "}", "\n", "\u{C}", "+", "d", "0"] {
                    let text = format!("{}{put}{}", &record[..at], &record[at + character.len_utf8()..]);
                    let (mut quick, mut general) = (Fields::new(&wanted), Fields::new(&wanted));
                    if read_flat(&text, &mut quick).is_some() {
                        assert!(read_nested(&text, &mut general).is_ok(), "{text}");
                        assert_eq!(all.map(|field| quick.get(field)), all.map(|field| general.get(field)), "{text}");
                        read += 1;
                    }
                }
            }
        }
        assert!(read > 500, "{read}");
    }
}
