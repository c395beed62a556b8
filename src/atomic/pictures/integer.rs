//! Whole numbers as digits, letters, Roman numerals or words: `format-integer` and `xsl:number`.

use super::digits::DigitPattern;
use super::words::{self, Case};
use crate::atomic::fault::quoted;
use crate::atomic::{Decimal, Fallible, Fault};

/// Each is named by its first letter, and may be had in upper case.
const ALPHABETS: [&str; 8] = [
    "abcdefghijklmnopqrstuvwxyz",
    "αβγδεζηθικλμνξοπρστυφχψω",
    "абвгдежзиклмнопрстуфхцчшщыэюя",
    "אבגדהוזחטיכלמנסעפצקרשת",
    "あいうえおかきくけこさしすせそたちつてとなにぬねのはひふへほまみむめもやゆよらりるれろわをん",
    "アイウエオカキクケコサシスセソタチツテトナニヌネノハヒフヘホマミムメモヤユヨラリルレロワヲン",
    "いろはにほへとちりぬるをわかよたれそつねならむうゐのおくやまけふこえてあさきゆめみしゑひもせす",
    "イロハニホヘトチリヌルヲワカヨタレソツネナラムウヰノオクヤマケフコエテアサキユメミシヱヒモセス",
];

/// Numbers that are one character each, as runs: the first number, and the first and the last character. Each is
/// named by its 1.
const SYMBOLS: [&[(u64, char, char)]; 8] = [
    &[(1, '①', '⑳'), (0, '⓪', '⓪'), (21, '㉑', '㉟'), (36, '㊱', '㊿')],
    &[(1, '⑴', '⒇')],
    &[(1, '⒈', '⒛'), (0, '🄀', '🄀')],
    &[(1, '❶', '❿'), (0, '⓿', '⓿'), (11, '⓫', '⓴')],
    &[(1, '➀', '➉'), (0, '🄋', '🄋')],
    &[(1, '➊', '➓'), (0, '🄌', '🄌')],
    &[(1, '⓵', '⓾')],
    &[(1, '㊀', '㊉')],
];

/// What `xsl:number` says beside its format, and how the processor numbers.
#[derive(Clone, Debug)]
pub struct ListStyle {
    /// `i` does not mean Roman numerals.
    pub is_alphabetic: bool,
    pub is_ordinal: bool,
    /// The separator, and the size of a group.
    pub grouping: Option<(String, usize)>,
    pub largest_roman: u64,
    /// The sequences of XSLT 3.0 are known, beyond digits, Roman numerals and Latin and Greek letters.
    pub knows_later_sequences: bool,
}

impl Default for ListStyle {
    fn default() -> Self {
        ListStyle {
            is_alphabetic: false,
            is_ordinal: false,
            grouping: None,
            largest_roman: 9999,
            knows_later_sequences: true,
        }
    }
}

impl ListStyle {
    /// `None` if the token names no sequence, or one that lacks this number.
    pub(super) fn spelled(&self, number: u64, token: &str) -> Option<String> {
        if !self.knows_later_sequences && !["i", "I", "a", "A", "α", "Α"].contains(&token) {
            return None;
        }
        let case = if token.starts_with(char::is_uppercase) { Case::Upper } else { Case::Lower };
        let in_words = || if self.is_ordinal { words::ordinal(number) } else { words::cardinal(number) };
        match token {
            "w" | "W" => return Some(case.apply(&in_words())),
            "Ww" => return Some(Case::Title.apply(&in_words())),
            "i" | "I" if !self.is_alphabetic => {
                return (1..=self.largest_roman).contains(&number).then(|| case.apply(&roman(number)));
            }
            "一" => return kanji(number),
            _ => {}
        }
        let first: char = token.parse().ok()?;
        if let Some(runs) = SYMBOLS.iter().find(|runs| runs[0].1 == first) {
            let symbol =
                |&(start, first, last): &(u64, char, char)| (first..=last).nth(number.checked_sub(start)? as usize);
            return runs.iter().find_map(symbol).map(String::from);
        }
        let letters: Vec<char> = match ALPHABETS.iter().find(|letters| letters.starts_with(&token.to_lowercase())) {
            // Saxon counts the final sigma as a letter of its own.
            Some(_) if self.knows_later_sequences && first == 'α' => ('α'..='ω').collect(),
            Some(_) if self.knows_later_sequences && first == 'Α' => {
                return letters_of(number, &Vec::from_iter('Α'..='Ω'));
            }
            Some(letters) => letters.chars().collect(),
            None if self.knows_later_sequences && first.is_ascii_alphabetic() => {
                (first.to_ascii_lowercase()..='z').collect()
            }
            None => return None,
        };
        letters_of(number, &letters).map(|text| case.apply(&text))
    }

    /// Appends a number that is given in ASCII digits. `pattern` is that of `token`, if it has digits.
    pub(super) fn write(&self, digits: &str, token: &str, pattern: Option<DigitPattern>, out: &mut String) {
        if let Some(spelled) = digits.parse().ok().and_then(|number| self.spelled(number, token)) {
            return out.push_str(&spelled);
        }
        let mut pattern = pattern.unwrap_or(DigitPattern::plain(1));
        if let Some((separator, size @ 1..)) = &self.grouping {
            pattern.group_by(*size, separator);
        }
        pattern.write(digits, out);
        out.push_str(if self.is_ordinal { words::ordinal_suffix(digits) } else { "" });
    }
}

fn letters_of(number: u64, alphabet: &[char]) -> Option<String> {
    let base = alphabet.len() as u64;
    let before = number.checked_sub(1).filter(|_| base > 1)?;
    let mut text = letters_of(before / base, alphabet).unwrap_or_default();
    text.push(alphabet[(before % base) as usize]);
    Some(text)
}

fn roman(mut number: u64) -> String {
    let values = [1000, 900, 500, 400, 100, 90, 50, 40, 10, 9, 5, 4, 1];
    let numerals = values.into_iter().zip("m cm d cd c xc l xl x ix v iv i".split(' '));
    numerals
        .map(|(value, numeral)| {
            let count = number / value;
            number %= value;
            numeral.repeat(count as usize)
        })
        .collect()
}

fn kanji(number: u64) -> Option<String> {
    let digit = |value: u64| "〇一二三四五六七八九".chars().nth(value as usize);
    let mut text = String::new();
    for (size, name) in [(1000, '千'), (100, '百'), (10, '十')] {
        let count = number / size % 10;
        text.extend(digit(count).filter(|_| count > 1).into_iter().chain((count > 0).then_some(name)));
    }
    text.extend(digit(number % 10).filter(|_| !number.is_multiple_of(10) || number == 0));
    (number < 10_000).then_some(text)
}

/// Writes numbers as `xsl:number` does.
pub fn format_list(numbers: &[impl ToString], format: &str, style: &ListStyle, out: &mut String) {
    // Each token with the separator before it.
    let mut tokens: Vec<(&str, &str)> = Vec::new();
    let mut rest = format;
    while let Some(start) = rest.find(char::is_alphanumeric) {
        let end = rest[start..].find(|c: char| !c.is_alphanumeric()).map_or(rest.len(), |length| start + length);
        tokens.push((&rest[..start], &rest[start..end]));
        rest = &rest[end..];
    }
    out.push_str(tokens.first().map_or(format, |first| first.0));
    for (index, number) in numbers.iter().enumerate() {
        let (separator, token) = tokens.get(index).or(tokens.last()).copied().unwrap_or(("", "1"));
        if index > 0 {
            out.push_str(if tokens.len() > 1 { separator } else { "." });
        }
        // In XSLT 1.0 a token of digits is a 1 after any number of zeros.
        let is_one = |pattern: &DigitPattern| {
            let mut one = String::new();
            pattern.write("1", &mut one);
            one == token
        };
        let pattern =
            DigitPattern::parse(token).ok().flatten().filter(|own| style.knows_later_sequences || is_one(own));
        let written = number.to_string();
        let (sign, digits) = written.split_at(usize::from(written.starts_with('-')));
        out.push_str(sign);
        style.write(digits, token, pattern, out);
    }
    if !tokens.is_empty() || style.knows_later_sequences {
        out.push_str(rest);
    }
}

/// Whether the modifier asks for an ordinal. modifier ::= ([co] ('(' .+ ')')?)? [at]?
fn read_modifier(modifier: &str) -> Option<bool> {
    let kind = modifier.strip_suffix(['a', 't']).unwrap_or(modifier);
    let variant = if kind.is_empty() { kind } else { kind.strip_prefix(['c', 'o'])? };
    let is_valid = variant.is_empty() || variant.len() > 2 && variant.starts_with('(') && variant.ends_with(')');
    is_valid.then_some(kind.starts_with('o'))
}

/// `fn:format-integer`.
pub fn format_integer(value: &Decimal, picture: &str) -> Fallible<String> {
    let faulty = |why| Fault::new("FODF1310", format!("the picture {} is faulty: {why}", quoted(picture)));
    let (token, modifier) = picture.rsplit_once(';').unwrap_or((picture, ""));
    let is_ordinal = read_modifier(modifier).ok_or_else(|| faulty("what follows the `;` is no modifier"))?;
    if token.is_empty() {
        return Err(faulty("it has no format token"));
    }
    let mut out = String::from(if value.is_negative() { "-" } else { "" });
    let style = ListStyle { is_ordinal, ..ListStyle::default() };
    style.write(&value.abs().to_string(), token, DigitPattern::parse(token).map_err(faulty)?, &mut out);
    Ok(out)
}
