//! Numbers from text and as text, as XPath 1.0 says and as each processor does.

use std::fmt::Write;

use crate::atomic::{plain_numeral, short_decimal, write_double};
use crate::processor::{Judged, NumberReading, NumberWriting};

/// XPath's `round`: halves go towards positive infinity.
pub fn round(value: f64) -> f64 {
    let floor = value.floor();
    (if value - floor >= 0.5 { floor + 1.0 } else { floor }).copysign(value)
}

/// The whole and the fraction digits of an unsigned XPath number.
#[inline]
fn split_digits(text: &str) -> Option<(&str, &str)> {
    let (whole, rest) = text.split_at(text.bytes().take_while(u8::is_ascii_digit).count());
    let fraction = if rest.is_empty() { rest } else { rest.strip_prefix('.')? };
    (whole.len() + fraction.len() > 0 && fraction.bytes().all(|byte| byte.is_ascii_digit()))
        .then_some((whole, fraction))
}

fn accumulate(digits: &str) -> f64 {
    digits.bytes().fold(0.0, |sum, digit| sum * 10.0 + f64::from(digit - b'0'))
}

/// libxml2 adds the whole part and the fraction, each rounded, so its last digit can be off.
fn read_as_libxml(unsigned: &str) -> Option<f64> {
    let (mantissa, exponent) = unsigned.split_once(['e', 'E']).unwrap_or((unsigned, "0"));
    let exponent = if matches!(exponent, "" | "+" | "-") { 0 } else { exponent.parse::<i32>().ok()? };
    let (whole, fraction) = split_digits(mantissa)?;
    let kept = fraction.len().min(fraction.bytes().take_while(|&digit| digit == b'0').count() + 20);
    let value = accumulate(whole) + accumulate(&fraction[..kept]) / 10f64.powf(kept as f64);
    Some(value * 10f64.powf(exponent.into()))
}

/// `text` has no whitespace around it.
pub(super) fn read_as(reading: NumberReading, text: &str) -> f64 {
    let (sign, unsigned) = text.strip_prefix('-').map_or((1.0, text), |rest| (-1.0, rest));
    let value = match reading {
        NumberReading::Libxml => read_as_libxml(unsigned),
        NumberReading::Double(infinity) if text.trim_start_matches(['+', '-']) == infinity => Some(f64::INFINITY),
        NumberReading::Double(_) if text.bytes().all(|byte| byte.is_ascii_digit() || b"+-.eE".contains(&byte)) => {
            return text.parse().unwrap_or(f64::NAN);
        }
        _ => split_digits(unsigned).and_then(|_| unsigned.parse().ok()),
    };
    value.map_or(f64::NAN, |value| sign * value)
}

/// XPath's `number` of a string.
#[inline]
pub fn parse_number(text: &str, processor: &Judged) -> f64 {
    match short_decimal(text) {
        Some((value, 0)) => value,
        Some((value, _)) if !processor.ask(|profile| profile.number_reading == NumberReading::Libxml) => value,
        _ => parse_unusual_number(text, processor),
    }
}

#[inline(never)]
fn parse_unusual_number(text: &str, processor: &Judged) -> f64 {
    if text.len() > text.trim_ascii().len() {
        return parse_number(text.trim_ascii(), processor);
    }
    if !text.starts_with(|c: char| c.is_ascii_digit() || "+-.I".contains(c)) {
        return f64::NAN;
    }
    let read = processor.ask(|profile| Some(read_as(profile.number_reading, text)).filter(|value| !value.is_nan()));
    read.unwrap_or(f64::NAN)
}

fn trim_zeros(digits: &str) -> &str {
    if digits.contains('.') { digits.trim_end_matches('0').trim_end_matches('.') } else { digits }
}

/// About fifteen digits, and C's exponent form outside 1e-5 to 1e9.
fn write_as_libxml(value: f64, out: &mut String) -> std::fmt::Result {
    let size = value.abs();
    if value.fract() == 0.0 && size < f64::from(i32::MAX) {
        write!(out, "{}", value as i64)
    } else if !(1e-5..=1e9).contains(&size) {
        let text = format!("{value:.14e}");
        let (mantissa, exponent) = text.split_once('e').unwrap_or((&text, "0"));
        write!(out, "{}e{:+03}", trim_zeros(mantissa), exponent.parse::<i32>().unwrap_or(0))
    } else {
        let magnitude = size.log10() as i32;
        let places = (15 - magnitude - i32::from(magnitude > 0)) as usize;
        out.write_str(trim_zeros(&format!("{value:.places$}")))
    }
}

/// XPath's `string` of a number.
pub fn write_number(value: f64, processor: &Judged, out: &mut String) {
    let whole = value as i64;
    if whole as f64 == value && whole.unsigned_abs() < 1_000_000 && value.to_bits() != (-0.0f64).to_bits() {
        out.push_str(itoa::Buffer::new().format(whole));
        return;
    }
    if value.is_nan() {
        return out.push_str("NaN");
    }
    let (numeral, is_tie) = plain_numeral(value);
    let is_written_alike = (1e-6..1e6).contains(&value.abs()) && !is_tie;
    let writing = processor.ask(|profile| match profile.number_writing {
        NumberWriting::Schema if is_written_alike => NumberWriting::XPath,
        writing => writing,
    });
    let sign = if value.is_sign_negative() { "-" } else { "" };
    let _ = match writing {
        NumberWriting::Schema => return write_double(value, out),
        _ if value.is_infinite() => write!(out, "{sign}Infinity"),
        _ if value == 0.0 => write!(out, "0"),
        NumberWriting::Libxml => write_as_libxml(value, out),
        NumberWriting::XPath => out.write_str(&numeral),
    };
}
