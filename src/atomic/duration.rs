//! Durations: so many months, and so much time.

use std::fmt::Write;

use super::calendar::{DAY, HOUR, MINUTE, SECOND, read_fraction, write_fraction};
use super::{AtomicType, Fallible, Fault};

/// Both parts have the same sign.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Duration {
    pub months: i128,
    /// In nanoseconds.
    pub time: i128,
}

pub(super) fn too_long() -> Fault {
    Fault::new("FODT0002", "a duration is too long")
}

/// The sum of the numbers before these letters, each in its unit. A sum that overflows is the largest number.
fn read_fields(text: &mut &str, fields: &[(char, i128)]) -> Option<i128> {
    let mut sum = 0i128;
    for &(letter, unit) in fields {
        let Some((number, rest)) = text.split_once(letter) else { continue };
        let (whole, fraction) = number.split_once('.').filter(|_| letter == 'S').unwrap_or((number, "0"));
        if [whole, fraction].iter().any(|digits| digits.is_empty() || !digits.bytes().all(|b| b.is_ascii_digit())) {
            return None;
        }
        let size = whole.parse().unwrap_or(i128::MAX).saturating_mul(unit);
        sum = sum.saturating_add(size).saturating_add(read_fraction(fraction).into());
        *text = rest;
    }
    Some(sum)
}

impl Duration {
    pub fn of_time(time: i128) -> Duration {
        Duration { months: 0, time }
    }

    /// duration ::= '-'? 'P' (n 'Y')? (n 'M')? (n 'D')? ('T' (n 'H')? (n 'M')? (decimal 'S')?)?
    ///
    /// The result may be out of range; see [`Duration::checked`].
    pub fn parse(text: &str, kind: AtomicType) -> Option<Duration> {
        let (sign, text) = text.strip_prefix('-').map_or((1, text), |rest| (-1, rest));
        let text = text.strip_prefix('P').filter(|rest| !rest.is_empty() && !rest.ends_with('T'))?;
        let (mut date, mut clock) = text.split_once('T').unwrap_or((text, ""));
        let mut duration = Duration::default();
        if kind != AtomicType::DayTimeDuration {
            duration.months = sign * read_fields(&mut date, &[('Y', 12), ('M', 1)])?;
        }
        if kind != AtomicType::YearMonthDuration {
            let time = read_fields(&mut clock, &[('H', HOUR), ('M', MINUTE), ('S', SECOND)])?;
            duration.time = sign * read_fields(&mut date, &[('D', DAY)])?.saturating_add(time);
        }
        (date.is_empty() && clock.is_empty()).then_some(duration)
    }

    /// The range is left to the processor. This is Saxon's.
    pub fn checked(self) -> Fallible<Duration> {
        let fits = self.months.abs() <= i32::MAX.into() && self.time.abs() / SECOND <= i64::MAX.into();
        if fits { Ok(self) } else { Err(too_long()) }
    }

    /// Appends the canonical form, which for no time at all is `zero`.
    pub fn write(self, zero: &str, out: &mut String) {
        if self == Duration::default() {
            return out.push_str(zero);
        }
        out.push_str(if self.months < 0 || self.time < 0 { "-P" } else { "P" });
        let (months, time) = (self.months.abs(), self.time.abs());
        let write_fields = |fields: &[(i128, char)], out: &mut String| {
            fields.iter().filter(|field| field.0 > 0).for_each(|(count, letter)| _ = write!(out, "{count}{letter}"));
        };
        write_fields(&[(months / 12, 'Y'), (months % 12, 'M'), (time / DAY, 'D')], out);
        out.extend((time % DAY > 0).then_some('T'));
        write_fields(&[(time % DAY / HOUR, 'H'), (time % HOUR / MINUTE, 'M')], out);
        if time % MINUTE > 0 {
            _ = write!(out, "{}", time % MINUTE / SECOND);
            write_fraction((time % SECOND) as u32, out);
            out.push('S');
        }
    }
}
