//! `format-number`: the picture syntax of JDK 1.1's `DecimalFormat`, and each processor's rounding.

use super::{Processor, Processors};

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
    group: Option<usize>,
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
                side.group = side.group.map(|size| size + 1);
                *(if c == symbols.zero_digit || side.min_whole > 0 {
                    &mut side.min_whole
                } else {
                    &mut side.optional_whole
                }) += 1;
            } else {
                side.group = Some(0);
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
fn scaled_digits(size: f64, places: usize, processor: Processor, differing: &mut Processors, out: &mut String) {
    let scale = super::numbers::POWERS.get(places).copied().unwrap_or_else(|| 10f64.powi(places.min(300) as i32));
    let scaled = size * scale;
    let nearest = (scaled + 0.5) as u64;
    if scaled < 1e12 && (scaled - nearest as f64).abs() < 0.49 {
        out.push_str(itoa::Buffer::new().format(nearest));
        return;
    }
    for other in [Processor::Libxslt, Processor::Saxon, Processor::DotNet] {
        differing.add(other);
    }
    let digits = match processor {
        Processor::Libxslt => {
            let rounded = (scaled + 0.5).floor() / scale;
            let fraction = (scale * rounded.fract() + 0.5).floor();
            libxslt_digits(rounded.floor(), 0) + &libxslt_digits(fraction, places)
        }
        Processor::Saxon => round_numeral(&size.to_string(), places, true),
        Processor::DotNet => round_numeral(&format!("{size:.14e}").parse().unwrap_or(size).to_string(), places, false),
        Processor::Standard | Processor::Xalan => {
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
    pub fn write(
        &self,
        value: f64,
        processor: Processor,
        differing: &mut Processors,
        digits: &mut String,
        out: &mut String,
    ) {
        let Picture { symbols, positive, negative } = self;
        if value.is_nan() {
            return out.push_str(&symbols.nan);
        }
        if value == 0.0 && value.is_sign_negative() {
            differing.add(Processor::Libxslt);
        }
        let is_negative = value < 0.0 || value.is_sign_negative() && processor != Processor::Libxslt;
        let affixes = negative.as_ref().filter(|_| is_negative);
        if is_negative && affixes.is_none() {
            out.push(symbols.minus_sign);
        }
        let affixes = affixes.unwrap_or(positive);
        if !affixes.prefix.is_empty() {
            out.push_str(&affixes.prefix);
        }
        let size = value.abs() * affixes.multiplier;
        if size.is_infinite() {
            out.push_str(&symbols.infinity);
        } else {
            scaled_digits(size, positive.max_fraction, processor, differing, digits);
            self.write_digits(digits.trim_start_matches('0').as_bytes(), processor, differing, out);
        }
        if !affixes.suffix.is_empty() {
            out.push_str(&affixes.suffix);
        }
    }

    fn write_digits(&self, digits: &[u8], processor: Processor, differing: &mut Processors, out: &mut String) {
        let (symbols, side) = (&self.symbols, &self.positive);
        let (mut min_whole, mut min_fraction) = (side.min_whole, side.min_fraction);
        if min_whole + min_fraction == 0 && side.max_fraction > 0 {
            differing.add(Processor::Saxon);
            differing.add(Processor::DotNet);
            match processor {
                Processor::DotNet => {}
                _ if processor == Processor::Saxon || side.optional_whole == 0 => min_fraction = 1,
                _ => min_whole = 1,
            }
        }
        // Counted from the last place; zero past the digits' start.
        let digit = |place: usize| digits.len().checked_sub(place + 1).map_or(0, |at| digits[at] - b'0');
        let symbol = |place: usize| char::from_u32(symbols.zero_digit as u32 + u32::from(digit(place))).unwrap_or('0');
        let places = side.max_fraction;
        let dropped = (0..places - min_fraction).take_while(|&place| digit(place) == 0).count();
        let whole = digits.len().saturating_sub(places).max(min_whole).max(usize::from(dropped == places));
        for left in (0..whole).rev() {
            out.push(symbol(places + left));
            if left > 0 && side.group.is_some_and(|size| size > 0 && left % size == 0) {
                out.push(symbols.grouping_separator);
            }
        }
        if side.has_point && places == 0 {
            differing.add(Processor::Saxon);
        }
        if dropped < places || side.has_point && places == 0 && processor != Processor::Saxon {
            out.push(symbols.decimal_separator);
        }
        out.extend((dropped..places).rev().map(symbol));
    }
}
