//! The dictionary orders that some processors sort text in.

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

/// Letters first by their base form, then by accents, then by case.
#[derive(Clone, Copy)]
pub struct Collation {
    pub upper_first: bool,
    /// Java passes over spaces and hyphens at first; .NET and Unicode's own order do not pass over spaces.
    pub skips_spaces: bool,
}

/// Punctuation in the order of Java's default rules. It sorts before digits, and digits before letters.
const PUNCTUATION: &str = " _,;:!?/.`^~'\"()[]{}@$*\\&#%+<=>|";

/// A sequence that sorts as `text` should.
pub fn collation_key(text: &str, Collation { upper_first, skips_spaces }: Collation) -> Vec<u32> {
    let (mut bases, mut accents, mut cases) = (Vec::new(), vec![0], vec![0]);
    for c in text.nfd() {
        if is_combining_mark(c) || c == '-' || skips_spaces && c.is_whitespace() {
            accents.push(u32::from(c));
            continue;
        }
        accents.push(1);
        cases.push(1 + u32::from(c.is_uppercase() != upper_first));
        match (c, PUNCTUATION.find(c)) {
            (_, Some(rank)) => bases.push(1 + rank as u32),
            ('ß', _) => bases.extend([100 + u32::from('s'); 2]),
            _ => bases.extend(c.to_lowercase().map(|lower| 100 + u32::from(lower))),
        }
    }
    bases.extend(accents);
    bases.extend(cases);
    bases
}
