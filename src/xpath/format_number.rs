//! `format-number`: the picture syntax of JDK 1.1's `DecimalFormat`, and each processor's rounding.

use crate::processor::{Judged, NegativeZero, Rounding, WithoutZeroDigit};

/// The symbols of one `xsl:decimal-format`.
#[derive(Clone, Debug, PartialEq)]
pub struct DecimalFormat {
    pub decimal_separator: char,
    pub grouping_separator: char,
    pub infinity: String,
    pub minus_sign: char,
    pub nan: String,
    pub percent: char,
    pub per_mille: char,
    pub zero_digit: char,
    pub digit: char,
    pub pattern_separator: char,
}

impl Default for DecimalFormat {
    fn default() -> Self {
        DecimalFormat {
            decimal_separator: '.',
            grouping_separator: ',',
            infinity: "Infinity".into(),
            minus_sign: '-',
            nan: "NaN".into(),
            percent: '%',
            per_mille: '‰',
            zero_digit: '0',
            digit: '#',
            pattern_separator: ';',
        }
    }
}

/// One side of a picture.
#[derive(Debug, Default)]
struct Side {
    prefix: String,
    suffix: String,
    multiplier: f64,
    optional_whole: usize,
    min_whole: usize,
    min_fraction: usize,
    max_fraction: usize,
    /// For each grouping separator, from the first on, how many digits of the whole part follow it.
    groups: Vec<usize>,
    has_point: bool,
}

#[derive(Debug)]
pub struct Picture {
    symbols: DecimalFormat,
    positive: Side,
    negative: Option<Side>,
}

fn parse_side(chars: &mut std::str::Chars<'_>, symbols: &DecimalFormat) -> Result<Side, &'static str> {
    let mut side = Side { multiplier: 1.0, ..Side::default() };
    let (mut started, mut quoted) = (false, false);
    while let Some(c) = chars.next() {
        let is_digit = c == symbols.digit || c == symbols.zero_digit;
        let is_numeric = !quoted && (is_digit || c == symbols.decimal_separator || c == symbols.grouping_separator);
        if is_numeric && side.suffix.is_empty() {
            started = true;
            if c == symbols.decimal_separator {
                if std::mem::replace(&mut side.has_point, true) {
                    return Err("it has two decimal separators");
                }
            } else if side.has_point {
                side.max_fraction += usize::from(is_digit);
                if c == symbols.zero_digit {
                    side.min_fraction = side.max_fraction;
                }
            } else if is_digit {
                side.groups.iter_mut().for_each(|digits| *digits += 1);
                *(if c == symbols.zero_digit || side.min_whole > 0 {
                    &mut side.min_whole
                } else {
                    &mut side.optional_whole
                }) += 1;
            } else {
                side.groups.push(0);
            }
            continue;
        }
        if c == '\'' && !chars.as_str().starts_with('\'') {
            quoted = !quoted;
            continue;
        } else if c == '\'' {
            chars.next();
        } else if !quoted && c == symbols.pattern_separator {
            break;
        } else if !quoted && (c == symbols.percent || c == symbols.per_mille) {
            side.multiplier = if c == symbols.percent { 100.0 } else { 1000.0 };
        }
        (if started { &mut side.suffix } else { &mut side.prefix }).push(c);
    }
    Ok(side)
}

/// Adds one in the last place of a string of ASCII digits.
fn increment(digits: &mut Vec<u8>) {
    for digit in digits.iter_mut().rev() {
        if *digit < b'9' {
            *digit += 1;
            return;
        }
        *digit = b'0';
    }
    digits.insert(0, b'1');
}

/// Rounds a decimal numeral to `places`, and gives its digits without the point.
fn round_numeral(numeral: &str, places: usize, half_even: bool) -> String {
    let (whole, fraction) = numeral.split_once('.').unwrap_or((numeral, ""));
    let (kept, dropped) = fraction.split_at(places.min(fraction.len()));
    let mut digits = format!("{whole}{kept:0<places$}").into_bytes();
    let is_even = digits.last().is_some_and(|digit| digit % 2 == 0);
    if dropped >= "5" && !(dropped == "5" && half_even && is_even) {
        increment(&mut digits);
    }
    String::from_utf8(digits).unwrap_or_default()
}

/// libxslt takes the digits off a float one by one, so those past the fifteenth are noise of its own.
fn libxslt_digits(mut value: f64, width: usize) -> String {
    let mut digits = Vec::new();
    while value >= 1.0 && value.is_finite() || digits.len() < width {
        digits.push(char::from(b'0' + (value % 10.0) as u8));
        value /= 10.0;
    }
    digits.into_iter().rev().collect()
}

/// Writes the digits of `size` times ten to the `places`, rounded.
fn scaled_digits(size: f64, places: usize, processor: &Judged, out: &mut String) {
    let scale = super::numbers::POWERS.get(places).copied().unwrap_or_else(|| 10f64.powi(places.min(300) as i32));
    let scaled = size * scale;
    let nearest = (scaled + 0.5) as u64;
    if scaled < 1e12 && (scaled - nearest as f64).abs() < 0.49 {
        out.push_str(itoa::Buffer::new().format(nearest));
        return;
    }
    let digits = match processor.ask(|profile| profile.pictures.rounding) {
        Rounding::FloatHalfUp => {
            let rounded = (scaled + 0.5).floor() / scale;
            let fraction = (scale * rounded.fract() + 0.5).floor();
            libxslt_digits(rounded.floor(), 0) + &libxslt_digits(fraction, places)
        }
        Rounding::DecimalHalfEven => round_numeral(&size.to_string(), places, true),
        Rounding::DecimalHalfUp => {
            round_numeral(&format!("{size:.14e}").parse().unwrap_or(size).to_string(), places, false)
        }
        Rounding::BinaryHalfEven => {
            let shortest = size.to_string();
            let fits = shortest.split_once('.').is_none_or(|(_, fraction)| fraction.len() <= places);
            round_numeral(&if fits { shortest } else { format!("{size:.places$}") }, places, true)
        }
    };
    out.push_str(&digits);
}

impl Picture {
    pub fn parse(text: &str, symbols: &DecimalFormat) -> Result<Picture, String> {
        let faulty = |cause| format!("the picture '{text}' of format-number() is faulty: {cause}");
        let mut chars = text.chars();
        let positive = parse_side(&mut chars, symbols).map_err(faulty)?;
        let negative =
            if chars.as_str().is_empty() { None } else { Some(parse_side(&mut chars, symbols).map_err(faulty)?) };
        // As in Java, a negative side that looks like the positive one is as good as none.
        let negative = negative.filter(|side| side.prefix != positive.prefix || side.suffix != positive.suffix);
        Ok(Picture { symbols: symbols.clone(), positive, negative })
    }

    /// `digits` is scratch space.
    pub fn write(&self, value: f64, processor: &Judged, digits: &mut String, out: &mut String) {
        let Picture { symbols, positive, negative } = self;
        if value.is_nan() {
            return out.push_str(&symbols.nan);
        }
        let own = negative.as_ref().filter(|_| value.is_sign_negative());
        let size = value.abs() * own.unwrap_or(positive).multiplier;
        if size.is_finite() {
            scaled_digits(size, positive.max_fraction, processor, digits);
        }
        let digits = digits.trim_start_matches('0').as_bytes();
        let keeps_sign = |rule| rule == NegativeZero::Signed || rule == NegativeZero::SignedIfRounded && value < 0.0;
        let is_negative = value.is_sign_negative()
            && (size.is_infinite()
                || !digits.is_empty()
                || processor.ask(|profile| keeps_sign(profile.pictures.negative_zero)));
        if is_negative && own.is_none() {
            out.push(symbols.minus_sign);
        }
        let affixes = own.filter(|_| is_negative).unwrap_or(positive);
        if !affixes.prefix.is_empty() {
            out.push_str(&affixes.prefix);
        }
        if size.is_infinite() {
            out.push_str(&symbols.infinity);
        } else {
            self.write_digits(digits, processor, out);
        }
        if !affixes.suffix.is_empty() {
            out.push_str(&affixes.suffix);
        }
    }

    /// Whether a grouping separator stands before the last `left` digits of the whole part.
    fn ends_group(&self, left: usize, processor: &Judged) -> bool {
        let groups = &self.positive.groups;
        let Some(&size) = groups.last().filter(|&&size| size > 0 && left > 0) else { return false };
        let is_even = groups.iter().rev().zip(1..).all(|(&digits, count)| digits == count * size);
        if !is_even && processor.ask(|profile| profile.pictures.has_uneven_groups) {
            return groups.contains(&left);
        }
        left.is_multiple_of(size)
    }

    fn write_digits(&self, digits: &[u8], processor: &Judged, out: &mut String) {
        let (symbols, side) = (&self.symbols, &self.positive);
        let (mut min_whole, mut min_fraction, places) = (side.min_whole, side.min_fraction, side.max_fraction);
        let mut may_be_empty = false;
        if min_whole + min_fraction == 0 && (places > 0 || digits.is_empty()) {
            match processor.ask(|profile| profile.pictures.without_zero_digit) {
                WithoutZeroDigit::None => may_be_empty = true,
                _ if places == 0 => {}
                WithoutZeroDigit::Whole if side.optional_whole > 0 => min_whole = 1,
                WithoutZeroDigit::Whole | WithoutZeroDigit::Fraction => min_fraction = 1,
            }
        }
        // Counted from the last place; zero past the digits' start.
        let digit = |place: usize| digits.len().checked_sub(place + 1).map_or(0, |at| digits[at] - b'0');
        let symbol = |place: usize| char::from_u32(symbols.zero_digit as u32 + u32::from(digit(place))).unwrap_or('0');
        let dropped = (0..places - min_fraction).take_while(|&place| digit(place) == 0).count();
        let needs_digit = dropped == places && !may_be_empty;
        for left in (0..digits.len().saturating_sub(places).max(min_whole).max(needs_digit.into())).rev() {
            out.push(symbol(places + left));
            if self.ends_group(left, processor) {
                out.push(symbols.grouping_separator);
            }
        }
        let is_bare_point = side.has_point && places == 0;
        if dropped < places || is_bare_point && processor.ask(|profile| profile.pictures.keeps_bare_point) {
            out.push(symbols.decimal_separator);
        }
        out.extend((dropped..places).rev().map(symbol));
    }
}
