//! Doubles and floats from text and as text, as XML Schema has them.

use std::fmt::Write;
use std::str::FromStr;

use super::numerals::{self, Float};

/// Each is exact.
pub const POWERS: [f64; 16] = [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];

pub(super) fn parse<F: FromStr>(text: &str) -> Option<F> {
    let text = text.trim_ascii();
    // Rust reads the same numerals, and more spellings of infinity.
    let is_numeral = text.bytes().all(|byte| matches!(byte, b'0'..=b'9' | b'+' | b'-' | b'.' | b'e' | b'E'));
    (is_numeral || matches!(text, "INF" | "-INF" | "+INF" | "NaN")).then(|| text.parse().ok())?
}

/// What a cast from a string gives, if it succeeds.
#[inline]
pub fn parse_double(text: &str) -> Option<f64> {
    short_decimal(text).map(|(value, _)| value).or_else(|| parse(text))
}

/// A few digits, perhaps with a point, and how many follow that. They and the power of ten are exact, so their quotient
/// is correctly rounded.
#[inline(always)]
pub fn short_decimal(text: &str) -> Option<(f64, usize)> {
    if text.len() > 15 || matches!(text, "" | ".") {
        return None;
    }
    let (mut digits, mut places) = (0, None);
    for (at, byte) in text.bytes().enumerate() {
        match byte {
            b'0'..=b'9' => digits = digits * 10 + i64::from(byte - b'0'),
            b'.' if places.is_none() => places = Some(text.len() - at - 1),
            _ => return None,
        }
    }
    Some(places.map_or((digits as f64, 0), |places| (digits as f64 / POWERS[places], places)))
}

fn write<F: Float>(value: F, is_moderate: bool, out: &mut String) {
    let wide: f64 = value.into();
    if wide.is_infinite() {
        out.push_str(if wide < 0.0 { "-INF" } else { "INF" });
    } else if wide == 0.0 || wide.is_nan() {
        _ = write!(out, "{value}");
    } else {
        let text = numerals::for_a_cast(value, !is_moderate);
        out.push_str(&if is_moderate || text.contains('.') { text } else { text.replace('E', ".0E") });
    }
}

/// What a cast to a string gives.
pub fn write_double(value: f64, out: &mut String) {
    let whole = value as i32;
    if f64::from(whole) == value && (1..1_000_000).contains(&whole.unsigned_abs()) {
        return out.push_str(itoa::Buffer::new().format(whole));
    }
    write(value, (1e-6..1e6).contains(&value.abs()), out);
}

pub(super) fn write_float(value: f32, out: &mut String) {
    write(value, (1e-6..1e6).contains(&value.abs()), out);
}
