//! Guesses at an open value, from the texts that the rules made of it. Each guess is checked, so a bad one costs
//! only time.

use crate::hashing::HashSet;

/// At most this many guesses are tried for one value.
const MAX_GUESSES: usize = 2000;

/// `seeds` and what is `shown`, alone, joined in pairs, and with what is shown laid over each seed wherever it fits.
pub fn spread(mut seeds: Vec<String>, shown: &[String]) -> Vec<String> {
    seeds.extend(["", "x", "0", "1"].map(str::to_owned));
    let mut guesses: Vec<String> =
        shown.iter().flat_map(|text| [text.clone(), text.to_lowercase(), text.to_uppercase()]).collect();
    guesses.extend(seeds.iter().cloned());
    for seed in seeds.iter().filter(|seed| seed.is_ascii() && seed.len() > 3).take(3) {
        let mut overlaid = vec![seed.clone()];
        for text in shown.iter().filter(|text| text.is_ascii()) {
            overlaid = overlaid.iter().flat_map(|base| overlays(base, text)).take(MAX_GUESSES).collect();
        }
        guesses.extend(overlaid);
    }
    let pairs =
        seeds.iter().take(12).flat_map(|first| seeds.iter().take(12).map(move |second| format!("{first}{second}")));
    guesses.extend(pairs);
    let mut seen = HashSet::default();
    guesses.retain(|guess| !crate::xpath::marks::has_marks(guess) && seen.insert(guess.clone()));
    guesses.truncate(MAX_GUESSES);
    guesses
}

/// `base` with `text` written over it: as it is, and as digits alone, which is how a date is often reformatted.
fn overlays(base: &str, text: &str) -> Vec<String> {
    let alike = |(a, b): (u8, u8)| a == b || a.is_ascii_hexdigit() && b.is_ascii_hexdigit();
    let mut all = Vec::new();
    for at in 0..base.len() {
        if base.bytes().skip(at).zip(text.bytes()).all(alike) {
            all.push(format!("{}{text}{}", &base[..at], base.get(at + text.len()..).unwrap_or_default()));
        }
        let starts_field =
            base.as_bytes()[at].is_ascii_digit() && (at == 0 || !base.as_bytes()[at - 1].is_ascii_digit());
        if starts_field {
            let mut digits = text.chars().filter(char::is_ascii_digit).collect::<String>();
            if digits.len() == 1 {
                digits.insert(0, '0');
            }
            let mut digits = digits.chars();
            let rest = base[at..].chars().map(|c| if c.is_ascii_digit() { digits.next().unwrap_or(c) } else { c });
            all.push(base[..at].chars().chain(rest).collect());
        }
    }
    all
}
