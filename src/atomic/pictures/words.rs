//! Numbers in English words.

const UNITS: &str = "zero one two three four five six seven eight nine ten eleven twelve thirteen fourteen fifteen \
                     sixteen seventeen eighteen nineteen";
const TENS: [&str; 8] = ["twenty", "thirty", "forty", "fifty", "sixty", "seventy", "eighty", "ninety"];
const SCALES: [(u64, &str); 4] =
    [(1_000_000_000, "billion"), (1_000_000, "million"), (1000, "thousand"), (100, "hundred")];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Case {
    Lower,
    Upper,
    Title,
}

impl Case {
    pub fn apply(self, text: &str) -> String {
        match self {
            Case::Lower => text.to_lowercase(),
            Case::Upper => text.to_uppercase(),
            Case::Title => {
                let capital = |word: &str| match word.split_at_checked(1) {
                    Some((first, rest)) if word != "and " => first.to_uppercase() + rest,
                    _ => word.to_owned(),
                };
                text.split_inclusive([' ', '-']).map(capital).collect()
            }
        }
    }
}

pub fn cardinal(number: u64) -> String {
    let (head, joint, rest) = match SCALES.into_iter().find(|&(size, _)| number >= size) {
        Some((size, name)) => {
            let rest = number % size;
            (format!("{} {name}", cardinal(number / size)), if rest < 100 { " and " } else { " " }, rest)
        }
        None if number >= 20 => (TENS[number as usize / 10 - 2].to_owned(), "-", number % 10),
        None => return UNITS.split(' ').nth(number as usize).unwrap_or_default().to_owned(),
    };
    if rest == 0 { head } else { head + joint + &cardinal(rest) }
}

pub fn ordinal(number: u64) -> String {
    let endings = [
        ("one", "first"),
        ("two", "second"),
        ("three", "third"),
        ("ve", "fth"),
        ("eight", "eighth"),
        ("nine", "ninth"),
        ("ty", "tieth"),
    ];
    let words = cardinal(number);
    let irregular = endings.iter().find_map(|(own, ending)| Some(words.strip_suffix(own)?.to_owned() + ending));
    irregular.unwrap_or(words + "th")
}

/// What follows these digits to make them an ordinal.
pub fn ordinal_suffix(digits: &str) -> &'static str {
    match digits.as_bytes() {
        [.., b'1', _] => "th",
        [.., b'1'] => "st",
        [.., b'2'] => "nd",
        [.., b'3'] => "rd",
        _ => "th",
    }
}
