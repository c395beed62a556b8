//! Durations, and EXSLT's arithmetic on them and on dates.

use super::{DateTime, days_in, is_leap};
use crate::processor::Dates;

/// Times are counted in nanoseconds, so that fractions of a second stay exact.
const SECOND: i128 = 1_000_000_000;
const MINUTE: i128 = 60 * SECOND;
const HOUR: i128 = 60 * MINUTE;
const DAY: i128 = 24 * HOUR;
/// Larger fields than this are taken for faulty, so that no sum overflows.
const LARGEST_FIELD: i128 = 1 << 50;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Duration {
    months: i128,
    time: i128,
}

/// A decimal number of seconds.
fn read_seconds(text: &str) -> Option<i128> {
    let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
    let is_digits = whole.bytes().chain(fraction.bytes()).all(|byte| byte.is_ascii_digit());
    let whole: i128 = whole.parse().ok().filter(|&whole| is_digits && whole < LARGEST_FIELD)?;
    Some(whole * SECOND + format!("{fraction:0<9.9}").parse::<i128>().ok()?)
}

fn write_seconds(time: i128, width: usize) -> String {
    let fraction = format!(".{:09}", time % SECOND);
    format!("{:0width$}{}", time / SECOND, fraction.trim_end_matches('0').trim_end_matches('.'))
}

/// The numbers before these letters, each read as seconds. One that is left out is zero.
fn read_fields<const N: usize>(mut text: &str, letters: [char; N]) -> Option<[i128; N]> {
    let mut fields = [0; N];
    for (field, letter) in fields.iter_mut().zip(letters) {
        if let Some((number, rest)) = text.split_once(letter) {
            *field = read_seconds(number).filter(|_| letter == 'S' || !number.contains('.'))?;
            text = rest;
        }
    }
    text.is_empty().then_some(fields)
}

impl Duration {
    /// duration ::= '-'? 'P' (n 'Y')? (n 'M')? (n 'D')? ('T' (n 'H')? (n 'M')? (decimal 'S')?)?
    pub fn parse(text: &str) -> Option<Duration> {
        let (sign, text) = text.strip_prefix('-').map_or((1, text), |rest| (-1, rest));
        let text = text.strip_prefix('P').filter(|rest| !rest.is_empty() && !rest.ends_with('T'))?;
        let (date, time) = text.split_once('T').unwrap_or((text, ""));
        let [years, months, days] = read_fields(date, ['Y', 'M', 'D'])?.map(|field| field / SECOND);
        let [hours, minutes, seconds] = read_fields(time, ['H', 'M', 'S'])?;
        let time = days * DAY + hours * 3600 + minutes * 60 + seconds;
        Some(Duration { months: sign * (years * 12 + months), time: sign * time })
    }

    pub fn of_seconds(seconds: f64) -> Option<Duration> {
        let time = read_seconds(&seconds.abs().to_string())?;
        Some(Duration { months: 0, time: if seconds < 0.0 { -time } else { time } })
    }

    /// `None` if it has months, whose length varies.
    pub fn seconds(self) -> Option<f64> {
        (self.months == 0).then(|| (self.time / SECOND) as f64 + (self.time % SECOND) as f64 / SECOND as f64)
    }

    /// `None` if the months and the time of the sum differ in sign, which no duration can say.
    pub fn plus(self, other: Duration) -> Option<Duration> {
        let sum = Duration { months: self.months + other.months, time: self.time + other.time };
        (sum.months.signum() * sum.time.signum() >= 0).then_some(sum)
    }

    pub fn written(self) -> String {
        let (months, time) = (self.months.abs(), self.time.abs());
        let field = |count: i128, letter: char| if count == 0 { String::new() } else { format!("{count}{letter}") };
        let date = field(months / 12, 'Y') + &field(months % 12, 'M') + &field(time / DAY, 'D');
        let seconds = if time % MINUTE == 0 { String::new() } else { write_seconds(time % MINUTE, 1) + "S" };
        let clock = field(time % DAY / HOUR, 'H') + &field(time % HOUR / MINUTE, 'M') + &seconds;
        let sign = if self.months < 0 || self.time < 0 { "-" } else { "" };
        match (date.is_empty(), clock.is_empty()) {
            (true, true) => "P0D".into(),
            (_, true) => format!("{sign}P{date}"),
            _ => format!("{sign}P{date}T{clock}"),
        }
    }
}

/// Days from the start of the year 0 to that of `year`, in a calendar that has a year 0.
fn days_before(year: i128) -> i128 {
    let multiples = |of: i128| (year + of - 1).div_euclid(of);
    365 * year + multiples(4) - multiples(100) + multiples(400)
}

fn month_length(months: i128) -> i128 {
    days_in(months.rem_euclid(12) as u32 + 1, is_leap(months.div_euclid(12).rem_euclid(400) as i64)).into()
}

/// Days from the start of the year 0 to that of a month, which is counted from there too.
fn days_before_month(months: i128) -> i128 {
    days_before(months.div_euclid(12)) + (months - months.rem_euclid(12)..months).map(month_length).sum::<i128>()
}

/// How much of a date is given.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Precision {
    Year,
    Month,
    Day,
    Time,
}

impl DateTime<'_> {
    fn precision(&self) -> Precision {
        match (self.month, self.day, self.time) {
            (None, ..) => Precision::Year,
            (_, None, _) => Precision::Month,
            (.., None) => Precision::Day,
            _ => Precision::Time,
        }
    }

    /// Since the start of the year 0, which XML Schema 1.0 writes as -1.
    fn months(&self) -> Option<i128> {
        let year = i128::from(self.year?);
        Some((year + i128::from(year < 0)) * 12 + i128::from(self.month.unwrap_or(1)) - 1)
    }

    fn time_of_day(&self) -> Option<i128> {
        let Some(time) = self.time else { return Some(0) };
        Some(read_seconds(&time[..2])? * 3600 + read_seconds(&time[3..5])? * 60 + read_seconds(&time[6..])?)
    }

    fn zone_offset(&self) -> Option<i128> {
        let Some((hours, minutes)) = self.zone.get(1..).and_then(|offset| offset.split_once(':')) else {
            return Some(0);
        };
        let size = read_seconds(hours)? * 3600 + read_seconds(minutes)? * 60;
        Some(if self.zone.starts_with('-') { -size } else { size })
    }

    /// Its start in UTC, counted from the year 0.
    fn instant(&self) -> Option<i128> {
        let days = days_before_month(self.months()?) + i128::from(self.day.unwrap_or(1)) - 1;
        Some(days * DAY + self.time_of_day()? - self.zone_offset()?)
    }

    pub(super) fn seconds_since_1970(&self) -> Option<f64> {
        Duration { months: 0, time: self.instant()? - days_before(1970) * DAY }.seconds()
    }

    /// The duration up to `end`, both cut to what the less precise one gives.
    pub(super) fn until(&self, end: &DateTime<'_>) -> Option<Duration> {
        let (from, to) = (self.months()?, end.months()?);
        let (months, time) = match self.precision().min(end.precision()) {
            Precision::Year => (12 * (to.div_euclid(12) - from.div_euclid(12)), 0),
            Precision::Month => (to - from, 0),
            Precision::Day => {
                (0, DateTime { time: None, ..*end }.instant()? - DateTime { time: None, ..*self }.instant()?)
            }
            Precision::Time => (0, end.instant()? - self.instant()?),
        };
        Some(Duration { months, time })
    }

    /// As XML Schema adds: the months first, with the day kept inside its month. The sum is as precise as it must be.
    pub(super) fn plus(&self, duration: Duration, style: Dates) -> Option<String> {
        let shifted = self.months()? + duration.months;
        let day = i128::from(self.day.unwrap_or(1)).min(month_length(shifted)) - 1;
        let local = (days_before_month(shifted) + day) * DAY + self.time_of_day()? + duration.time;
        let (days, time) = (local.div_euclid(DAY), local.rem_euclid(DAY));
        // 4,800 months have 146,097 days, so this is at most two months early.
        let early = (days * 4800).div_euclid(146_097) - 1;
        let months = (early..).find(|&months| days_before_month(months + 1) > days)?;
        let (year, month, day) = (months.div_euclid(12), months.rem_euclid(12), days - days_before_month(months));
        let needed = [(time, Precision::Time), (day, Precision::Day), (month, Precision::Month)];
        let needed = needed.into_iter().find(|field| field.0 != 0).map_or(Precision::Year, |field| field.1);
        let precision = self.precision().max(needed);
        let parts = [
            if year > 0 { format!("{year:04}") } else { format!("-{:04}", 1 - year) },
            format!("-{:02}", month + 1),
            format!("-{:02}", day + 1),
            format!("T{:02}:{:02}:{}", time / HOUR, time % HOUR / MINUTE, write_seconds(time % MINUTE, 2)),
        ];
        let zone = match self.written_zone(style) {
            "" if precision == Precision::Time && style == Dates::Libexslt => "Z",
            zone => zone,
        };
        Some(parts[..=precision as usize].concat() + zone)
    }
}
