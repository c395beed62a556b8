//! `format-number`: with each processor's rounding for XSLT 1.0, and exactly for XPath 3.1.

use std::borrow::Cow;

use super::number_syntax::{DecimalFormat, Side, parse_side};
use crate::atomic::fault::quoted;
use crate::atomic::{self, Atomic, Decimal, Fallible, Fault, ImplicitZone, Operator};
use crate::processor::{Judged, NegativeZero, Rounding, WithoutZeroDigit};

#[derive(Debug)]
pub struct Picture {
    symbols: DecimalFormat,
    positive: Side,
    negative: Option<Side>,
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

/// The nearest whole number, if it is so near that no way of rounding could give another.
#[inline]
fn clearly_rounded(scaled: f64) -> Option<u64> {
    let nearest = (scaled + 0.5) as u64;
    (scaled < 1e12 && (scaled - nearest as f64).abs() < 0.49).then_some(nearest)
}

/// The digits of `size` times ten to the `places`, rounded, without leading zeros.
#[inline]
fn scaled_digits<'a>(size: f64, places: usize, processor: &Judged, buffer: &'a mut itoa::Buffer) -> Cow<'a, str> {
    let scale = atomic::POWERS.get(places).copied().unwrap_or_else(|| 10f64.powi(places.min(300) as i32));
    match clearly_rounded(size * scale) {
        Some(0) => "".into(),
        Some(nearest) => buffer.format(nearest).into(),
        None => disputed_digits(size, (places, scale), processor).trim_start_matches('0').to_owned().into(),
    }
}

#[cold]
fn disputed_digits(size: f64, (places, scale): (usize, f64), processor: &Judged) -> String {
    let scaled = size * scale;
    match processor.ask(|profile| profile.pictures.rounding) {
        Rounding::FloatHalfUp => {
            let rounded = (scaled + 0.5).floor() / scale;
            let fraction = (scale * rounded.fract() + 0.5).floor();
            libxslt_digits(rounded.floor(), 0) + &libxslt_digits(fraction, places)
        }
        Rounding::DecimalHalfEven => round_numeral(&atomic::plain_numeral(size).0, places, true),
        Rounding::DecimalHalfUp => {
            round_numeral(&format!("{size:.14e}").parse().unwrap_or(size).to_string(), places, false)
        }
        Rounding::BinaryHalfEven => {
            let (shortest, _) = atomic::plain_numeral(size);
            let fits = shortest.split_once('.').is_none_or(|(_, fraction)| fraction.len() <= places);
            round_numeral(&if fits { shortest } else { format!("{size:.places$}") }, places, true)
        }
    }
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

    pub fn write(&self, value: f64, processor: &Judged, out: &mut String) {
        let Picture { symbols, positive, negative } = self;
        if value.is_nan() {
            return out.push_str(&symbols.nan);
        }
        let own = negative.as_ref().filter(|_| value.is_sign_negative());
        let size = value.abs() * own.unwrap_or(positive).multiplier;
        let mut buffer = itoa::Buffer::new();
        let digits = size.is_finite().then(|| scaled_digits(size, positive.max_fraction, processor, &mut buffer));
        let digits = digits.as_deref().unwrap_or_default().as_bytes();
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
            self.write_digits(positive, digits, processor, out);
        }
        if !affixes.suffix.is_empty() {
            out.push_str(&affixes.suffix);
        }
    }

    /// By the rules of XPath 3.1. Such a picture is for [`Picture::write_exactly`].
    pub fn parse_strictly(text: &str, symbols: &DecimalFormat) -> Fallible<Picture> {
        let faulty = |why| Fault::new("FODF1310", format!("the picture {} is faulty: {why}", quoted(text)));
        let mut sides =
            text.split(symbols.pattern_separator).map(|side| symbols.parse_strict_side(side).map_err(faulty));
        match (sides.next(), sides.next().transpose()?, sides.next()) {
            (Some(positive), negative, None) => Ok(Picture { symbols: symbols.clone(), positive: positive?, negative }),
            _ => Err(faulty("it has more than two parts")),
        }
    }

    /// By the rules of XPath 3.1. `value` is a number.
    pub fn write_exactly(&self, value: &Atomic, out: &mut String) -> Fallible<()> {
        if value.is_nan() {
            out.push_str(&self.symbols.nan);
            return Ok(());
        }
        let is_negative = value.number().is_sign_negative();
        let own = self.negative.as_ref().filter(|_| is_negative);
        let side = own.unwrap_or(&self.positive);
        out.extend((is_negative && own.is_none()).then_some(self.symbols.minus_sign));
        out.push_str(&side.prefix);
        // A float is multiplied in its own precision.
        let is_usual = side.exponent.is_none() && !matches!(value, Atomic::Float(_));
        let scale = atomic::POWERS.get(side.max_fraction).filter(|_| is_usual);
        if let Some(nearest) = scale.and_then(|scale| clearly_rounded(value.number().abs() * side.multiplier * scale)) {
            let mut digits = itoa::Buffer::new();
            let digits = if nearest == 0 { "" } else { digits.format(nearest) };
            self.write_digits(side, digits.as_bytes(), &Judged::default(), out);
        } else {
            let scaled = Operator::Multiply.apply(value, &(side.multiplier as i64).into(), &ImplicitZone::default())?;
            match scaled.as_decimal().or_else(|| Decimal::shortest(scaled.number())) {
                Some(scaled) => self.write_size(side, scaled.abs(), out)?,
                None => out.push_str(&self.symbols.infinity),
            }
        }
        out.push_str(&side.suffix);
        Ok(())
    }

    fn write_size(&self, side: &Side, size: Decimal, out: &mut String) -> Fallible<()> {
        let power = side.exponent.zip(size.magnitude()).map_or(0, |(own, digits)| digits - own.scaling as i64);
        let digits = size.shifted(side.max_fraction as i64 - power)?.rounded(0, atomic::Rounding::HalfEven).to_string();
        self.write_digits(side, digits.trim_start_matches('0').as_bytes(), &Judged::default(), out);
        if let Some(exponent) = side.exponent {
            out.push(self.symbols.exponent_separator);
            out.extend((power < 0).then_some(self.symbols.minus_sign));
            let side = Side { min_whole: exponent.min_digits, ..Side::default() };
            self.write_digits(&side, power.abs().to_string().as_bytes(), &Judged::default(), out);
        }
        Ok(())
    }

    /// Whether a grouping separator stands before the last `left` digits of the whole part.
    #[inline(always)]
    fn ends_group(side: &Side, left: usize, processor: &Judged) -> bool {
        let groups = &side.groups;
        let Some(&size) = groups.last().filter(|&&size| size > 0 && left >= size) else { return false };
        let repeats = side.repeats_groups.unwrap_or_else(|| {
            groups.iter().rev().zip(1..).all(|(&digits, count)| digits == count * size)
                || !processor.ask(|profile| profile.pictures.has_uneven_groups)
        });
        if repeats { left.is_multiple_of(size) } else { groups.contains(&left) }
    }

    fn write_digits(&self, side: &Side, digits: &[u8], processor: &Judged, out: &mut String) {
        let symbols = &self.symbols;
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
        let is_bare = side.fraction_groups.is_empty() && symbols.zero_digit == '0';
        if is_bare && min_fraction == places && places > 0 && digits.len() >= places + min_whole {
            // As most pictures are: the digits stand as they come, with separators among them.
            let (whole, fraction) = digits.split_at(digits.len() - places);
            for (&digit, left) in whole.iter().zip((0..whole.len()).rev()) {
                out.push(char::from(digit & 0x7F));
                if Picture::ends_group(side, left, processor) {
                    out.push(symbols.grouping_separator);
                }
            }
            out.push(symbols.decimal_separator);
            return fraction.iter().for_each(|&digit| out.push(char::from(digit & 0x7F)));
        }
        // Counted from the last place; zero past the digits' start.
        let digit = |place: usize| digits.len().checked_sub(place + 1).map_or(0, |at| digits[at] - b'0');
        let symbol = |place: usize| char::from_u32(symbols.zero_digit as u32 + u32::from(digit(place))).unwrap_or('0');
        let dropped = (0..places - min_fraction).take_while(|&place| digit(place) == 0).count();
        let needs_digit = dropped == places && !may_be_empty;
        for left in (0..digits.len().saturating_sub(places).max(min_whole).max(needs_digit.into())).rev() {
            out.push(symbol(places + left));
            if Picture::ends_group(side, left, processor) {
                out.push(symbols.grouping_separator);
            }
        }
        let is_bare_point = side.has_point && places == 0;
        if dropped < places || is_bare_point && processor.ask(|profile| profile.pictures.keeps_bare_point) {
            out.push(symbols.decimal_separator);
        }
        for (before, place) in (dropped..places).rev().enumerate() {
            out.extend(side.fraction_groups.contains(&before).then_some(symbols.grouping_separator));
            out.push(symbol(place));
        }
    }
}
