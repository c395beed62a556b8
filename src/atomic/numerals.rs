//! The fewest digits that tell a float from its neighbours. The specifications leave two cases open, and Rust's choice
//! in them is not the processors'.
//!
//! - A *tie*: the float lies just between two shortest numerals. Rust takes the larger, Java the even one, and Saxon's
//!   casts the smaller.
//! - An *edge*: a numeral lies just between two floats. Saxon's casts take more digits then.

use std::fmt::{Display, UpperExp};
use std::str::FromStr;

pub(super) trait Float: Display + UpperExp + FromStr + PartialEq + Into<f64> + Copy {
    const BITS: u32;
}

impl Float for f64 {
    const BITS: u32 = f64::MANTISSA_DIGITS;
}

impl Float for f32 {
    const BITS: u32 = f32::MANTISSA_DIGITS;
}

/// Whether `value` has one decimal place more than `places`. That one is then a 5.
fn ends_in_a_half(value: f64, places: i32) -> bool {
    (value * 2f64.powi(places)).fract().abs() == 0.5
}

fn places_of(numeral: &str) -> usize {
    numeral.split_once('.').map_or(0, |(_, fraction)| fraction.len())
}

/// The shortest numeral without an exponent, as Java has it; and whether there was a tie.
pub fn plain_numeral(value: f64) -> (String, bool) {
    let text = value.to_string();
    let places = places_of(&text);
    if !ends_in_a_half(value, places as i32) {
        return (text, false);
    }
    // Told the number of places, Rust rounds to even.
    let even = format!("{value:.places$}");
    (if even.parse() == Ok(value) { even } else { text }, true)
}

/// For a finite value that is not zero.
pub(super) fn for_a_cast<F: Float>(value: F, has_exponent: bool) -> String {
    let text = if has_exponent { format!("{value:E}") } else { value.to_string() };
    let (mantissa, exponent) = text.split_at(text.find('E').unwrap_or(text.len()));
    let (places, power) = (places_of(mantissa), exponent.trim_start_matches('E').parse().unwrap_or(0));
    if ends_in_a_half(value.into(), places as i32 - power) && places as i32 >= power {
        let exact = if has_exponent { format!("{value:.0$E}", places + 1) } else { format!("{value:.0$}", places + 1) };
        let smaller = format!("{}{exponent}", &exact[..mantissa.len()]);
        return if smaller.parse().is_ok_and(|read: F| read == value) { smaller } else { text };
    }
    if !is_edge(value, &text) {
        return text;
    }
    let mut longer = (places + 1..17).map(|places| format!("{value:.places$E}"));
    longer.find(|longer| !is_edge(value, longer)).unwrap_or(text)
}

/// Only a numeral of a whole number past the float's precision can be one.
fn is_edge<F: Float>(value: F, numeral: &str) -> bool {
    let distance = || {
        let (mantissa, exponent) = numeral.trim_start_matches('-').split_once('E')?;
        let zeros = exponent.parse::<u32>().ok()?.checked_sub(places_of(mantissa) as u32)?;
        let whole = mantissa.replace('.', "").parse::<u128>().ok()?.checked_mul(10u128.checked_pow(zeros)?)?;
        Some(whole.abs_diff(value.into().abs() as u128))
    };
    let half_gap = (value.into().abs() as u128).checked_ilog2().and_then(|top| top.checked_sub(F::BITS));
    half_gap.is_some_and(|power| distance() == Some(1 << power))
}
