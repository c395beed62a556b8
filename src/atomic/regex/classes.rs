//! The sets of characters that XML Schema's escapes stand for.

use std::sync::LazyLock;

use regex_syntax::hir::{Class, ClassUnicode, ClassUnicodeRange, HirKind};

use crate::read::chars::{is_name_char, is_name_start};

const CATEGORIES: &str = "L Lu Ll Lt Lm Lo M Mn Mc Me N Nd Nl No P Pc Pd Ps Pe Pi Pf Po Z Zs Zl Zp S Sm Sc Sk So \
                          C Cc Cf Co Cn";

static DIGITS: LazyLock<ClassUnicode> = LazyLock::new(|| of_syntax(r"\p{Nd}"));
static WORD: LazyLock<ClassUnicode> = LazyLock::new(|| of_syntax(r"[^\p{P}\p{Z}\p{C}]"));
static NAME_STARTS: LazyLock<ClassUnicode> = LazyLock::new(|| of_names(is_name_start));
static NAME_CHARS: LazyLock<ClassUnicode> = LazyLock::new(|| of_names(is_name_char));

pub fn range(first: char, last: char) -> ClassUnicode {
    ClassUnicode::new([ClassUnicodeRange::new(first, last)])
}

pub fn negated(mut class: ClassUnicode) -> ClassUnicode {
    class.negate();
    class
}

/// A class as regex-syntax writes it.
pub fn of_syntax(syntax: &str) -> ClassUnicode {
    match regex_syntax::parse(syntax).map(|hir| hir.into_kind()) {
        Ok(HirKind::Class(Class::Unicode(class))) => class,
        Ok(HirKind::Literal(only)) => {
            ClassUnicode::new(String::from_utf8_lossy(&only.0).chars().map(|c| ClassUnicodeRange::new(c, c)))
        }
        _ => ClassUnicode::empty(),
    }
}

fn of_names(belongs: fn(char) -> bool) -> ClassUnicode {
    let mut ranges = vec![(':', ':'), ('\u{10000}', '\u{EFFFF}')];
    for c in ('\0'..='\u{FFFF}').filter(|&c| belongs(c)) {
        match ranges.last_mut() {
            Some((_, last)) if *last as u32 + 1 == c as u32 => *last = c,
            _ => ranges.push((c, c)),
        }
    }
    ClassUnicode::new(ranges.into_iter().map(|(first, last)| ClassUnicodeRange::new(first, last)))
}

/// `\d`, `\W` and the like, by their letter.
pub fn of_escape(letter: char) -> Option<ClassUnicode> {
    let class = match letter.to_ascii_lowercase() {
        's' => of_syntax(r"[ \t\n\r]"),
        'd' => DIGITS.clone(),
        'w' => WORD.clone(),
        'i' => NAME_STARTS.clone(),
        'c' => NAME_CHARS.clone(),
        _ => return None,
    };
    Some(if letter.is_ascii_uppercase() { negated(class) } else { class })
}

/// What `\p{name}` stands for: a category, or `Is` and a block.
pub fn of_property(name: &str) -> Option<ClassUnicode> {
    let block = match name.strip_prefix("Is") {
        None => return CATEGORIES.split(' ').any(|own| own == name).then(|| of_syntax(&format!(r"\p{{{name}}}"))),
        // XML Schema 1.0 has the names of Unicode 3.1.
        Some("Greek") => "GreekandCoptic",
        Some("CombiningMarksforSymbols") => "CombiningDiacriticalMarksforSymbols",
        Some("PrivateUse") => return Some(of_syntax(r"\p{Co}")),
        Some("HighSurrogates" | "HighPrivateUseSurrogates" | "LowSurrogates") => return Some(ClassUnicode::empty()),
        Some(block) => block,
    };
    // Each block starts at a multiple of sixteen.
    let mut blocks = ('\0'..=char::MAX).step_by(16).filter_map(unicode_blocks::find_unicode_block);
    let found = blocks.find(|own| own.name().chars().filter(|&c| c != ' ').eq(block.chars()))?;
    Some(range(char::from_u32(found.start())?, char::from_u32(found.end())?))
}

/// The value of a decimal digit of any script.
pub fn digit_value(c: char) -> Option<u32> {
    if c.is_ascii() {
        return c.to_digit(10);
    }
    let family = DIGITS.iter().find(|range| (range.start()..=range.end()).contains(&c))?;
    Some((c as u32 - family.start() as u32) % 10)
}
