//! EXSLT's arithmetic on durations and dates.

use super::DateTime;
use crate::atomic::calendar::{self, DAY, HOUR, MINUTE, SECOND};
use crate::atomic::{self, AtomicType};
use crate::processor::Dates;

/// Larger numbers than this are taken for faulty, so that no sum overflows.
const LARGEST_FIELD: i128 = 1 << 50;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Duration(atomic::Duration);

/// A decimal number of seconds.
fn read_seconds(text: &str) -> Option<i128> {
    Duration::parse(&format!("PT{text}S")).map(|duration| duration.0.time)
}

impl Duration {
    pub fn parse(text: &str) -> Option<Duration> {
        let is_moderate = |own: &atomic::Duration| own.months.abs().max(own.time.abs() / SECOND) < LARGEST_FIELD;
        atomic::Duration::parse(text, AtomicType::Duration).filter(is_moderate).map(Duration)
    }

    fn new(months: i128, time: i128) -> Duration {
        Duration(atomic::Duration { months, time })
    }

    pub fn of_seconds(seconds: f64) -> Option<Duration> {
        let time = read_seconds(&seconds.abs().to_string())?;
        Some(Duration::new(0, if seconds < 0.0 { -time } else { time }))
    }

    /// `None` if it has months, whose length varies.
    pub fn seconds(self) -> Option<f64> {
        let atomic::Duration { months, time } = self.0;
        (months == 0).then(|| (time / SECOND) as f64 + (time % SECOND) as f64 / SECOND as f64)
    }

    /// `None` if the months and the time of the sum differ in sign, which no duration can say.
    pub fn plus(self, other: Duration) -> Option<Duration> {
        let (months, time) = (self.0.months + other.0.months, self.0.time + other.0.time);
        (months.signum() * time.signum() >= 0).then_some(Duration::new(months, time))
    }

    pub fn written(self) -> String {
        let mut text = String::new();
        self.0.write("P0D", &mut text);
        text
    }
}

/// The number of a day in a month that is counted from the year 0. A day past the month's end is its last.
fn day_number(months: i128, day: u32) -> Option<i128> {
    let year = Some(months.div_euclid(12)).filter(|year| year.abs() < LARGEST_FIELD)? as i64;
    let month = months.rem_euclid(12) as u8 + 1;
    Some(calendar::day_number(year, month, calendar::days_in(year, month).min(day as u8)).into())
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
        let days = day_number(self.months()?, self.day.unwrap_or(1))?;
        Some(days * DAY + self.time_of_day()? - self.zone_offset()?)
    }

    pub(super) fn seconds_since_1970(&self) -> Option<f64> {
        Duration::new(0, self.instant()? - day_number(1970 * 12, 1)? * DAY).seconds()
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
        Some(Duration::new(months, time))
    }

    /// As XML Schema adds: the months first, with the day kept inside its month. The sum is as precise as it must be.
    pub(super) fn plus(&self, duration: Duration, style: Dates) -> Option<String> {
        let shifted = day_number(self.months()? + duration.0.months, self.day.unwrap_or(1))?;
        let local = shifted * DAY + self.time_of_day()? + duration.0.time;
        let ((year, month, day), time) = (calendar::date_of(local.div_euclid(DAY) as i64), local.rem_euclid(DAY));
        let (month, day) = (i128::from(month) - 1, i128::from(day) - 1);
        let mut clock = format!("T{:02}:{:02}:{:02}", time / HOUR, time % HOUR / MINUTE, time % MINUTE / SECOND);
        calendar::write_fraction((time % SECOND) as u32, &mut clock);
        let needed = [(time, Precision::Time), (day, Precision::Day), (month, Precision::Month)];
        let needed = needed.into_iter().find(|field| field.0 != 0).map_or(Precision::Year, |field| field.1);
        let precision = self.precision().max(needed);
        let parts = [
            if year > 0 { format!("{year:04}") } else { format!("-{:04}", 1 - year) },
            format!("-{:02}", month + 1),
            format!("-{:02}", day + 1),
            clock,
        ];
        let zone = match self.written_zone(style) {
            "" if precision == Precision::Time && style == Dates::Libexslt => "Z",
            zone => zone,
        };
        Some(parts[..=precision as usize].concat() + zone)
    }
}
