//! The quick way through a JSON record whose wanted fields all stand at its top, as most do.
//!
//! Payloads are most of a log, and have an escape every few bytes. serde_json copies each stretch between two with a call
//! of its own; here they are copied as they are scanned. Anything unusual or faulty is left to serde_json.

use serde_json::value::RawValue;
use wide::u8x16;

use super::json::{after_key, json_value};
use super::values::{Fields, Value};

const BLOCK: usize = 64;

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
///
/// All that ends a plain stretch is found for a whole block at once, so no search waits for the escape before it.
fn unescaped(text: &str, room: usize) -> Option<(String, &str)> {
    // A stretch is copied as a whole block, and what was too much is then dropped.
    let (mut value, mut at, mut tail) = (Vec::with_capacity(room + BLOCK), 0, [0; 2 * BLOCK]);
    for base in (0..text.len()).step_by(BLOCK) {
        let rest = &text.as_bytes()[base..];
        let window = rest.first_chunk().unwrap_or_else(|| padded(rest, &mut tail));
        let stops = stops_in(window);
        while at < BLOCK {
            let stop = BLOCK.min(at + (stops >> at).trailing_zeros() as usize);
            let length = value.len() + stop - at;
            value.extend_from_slice(&window[at..][..BLOCK]);
            value.truncate(length);
            at = stop;
            match window[stop..] {
                _ if stop == BLOCK => break,
                [b'\\', own @ (b'"' | b'\\' | b'/'), ..] => value.push(own),
                [b'\\', b'n', ..] => value.push(b'\n'),
                [b'\\', b'r', ..] => value.push(b'\r'),
                [b'\\', b't', ..] => value.push(b'\t'),
                [b'\\', b'u', a, b, c, d, ..] => {
                    let add = |code: u32, digit: u8| Some(code << 4 | char::from(digit).to_digit(16)?);
                    let character = char::from_u32([a, b, c, d].into_iter().try_fold(0, add)?)?;
                    value.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes());
                    at += 4;
                }
                [b'"', ..] => {
                    debug_assert!(std::str::from_utf8(&value).is_ok());
                    // SAFETY: it is `text` up to a quote, with each escape, which is ASCII, replaced by a character.
                    #[allow(unsafe_code)]
                    return Some((unsafe { String::from_utf8_unchecked(value) }, &text[base + stop + 1..]));
                }
                _ => return None,
            }
            at += 2;
        }
        at -= BLOCK;
    }
    None
}

/// The last bytes, filled up with a control character, which no string may hold.
fn padded<'a>(rest: &[u8], room: &'a mut [u8; 2 * BLOCK]) -> &'a [u8; 2 * BLOCK] {
    room.fill(0);
    room[..rest.len()].copy_from_slice(rest);
    room
}

/// A bit for each quote, backslash and control character in the first block.
#[inline(always)]
fn stops_in(window: &[u8; 2 * BLOCK]) -> u64 {
    window[..BLOCK].as_chunks().0.iter().rfold(0, |later, &bytes| {
        let (vector, all) = (u8x16::new(bytes), u8x16::splat);
        let found = vector.cmp_eq(all(b'"')) | vector.cmp_eq(all(b'\\')) | vector.min(all(0x1F)).cmp_eq(vector);
        later << 16 | u64::from(found.move_mask() as u16)
    })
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

    #[test]
    fn an_escape_is_read_wherever_it_stands_in_a_block() {
        for length in (0..200).chain([5000]) {
            let written = format!(r#"{}\u20AC\n{}é\""#, "a".repeat(length), "b".repeat(length % 19));
            let expected: String = serde_json::from_str(&format!(r#""{written}""#)).unwrap();
            for room in [0, 17, 4096] {
                assert_eq!(unescaped(&format!(r#"{written}"}}"#), room), Some((expected.clone(), "}")));
                assert_eq!(unescaped(&written, room), None);
            }
        }
    }
}
