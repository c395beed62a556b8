//! Dates, times, and the parts of dates that XML Schema has types for.

use std::cmp::Ordering;
use std::fmt::Write;

use super::calendar::{self, DAY, HOUR, MINUTE, SECOND};
use super::zone::WIDEST_ZONE;
use super::{Atomic, AtomicType, Decimal, Duration, Fallible, Fault, ImplicitZone};

/// The fields that its type lacks are those of [`Moment::REFERENCE`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Moment {
    pub kind: AtomicType,
    pub year: i32,
    pub month: u8,
    pub day: u8,
    pub hour: u8,
    pub minute: u8,
    pub second: u8,
    pub nanosecond: u32,
    /// Minutes east of UTC.
    pub zone: Option<i16>,
}

/// What `year-from-date` and its kin take of a date or a time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Component {
    Year,
    Month,
    Day,
    Hours,
    Minutes,
    Seconds,
    Zone,
}

impl Component {
    pub fn of(self, moment: &Moment) -> Option<Atomic> {
        Some(match self {
            Component::Year => Atomic::Integer(moment.year.into()),
            Component::Month => Atomic::Integer(moment.month.into()),
            Component::Day => Atomic::Integer(moment.day.into()),
            Component::Hours => Atomic::Integer(moment.hour.into()),
            Component::Minutes => Atomic::Integer(moment.minute.into()),
            Component::Seconds => Decimal::scaled(moment.time_of_day() % MINUTE, 9).into(),
            Component::Zone => {
                Atomic::duration(AtomicType::DayTimeDuration, Duration::of_time(i128::from(moment.zone?) * MINUTE))
            }
        })
    }
}

fn out_of_range() -> Fault {
    Fault::new("FODT0001", "the year of a date is out of range")
}

/// What is left of a text that is being read.
struct Fields<'a>(&'a str);

impl<'a> Fields<'a> {
    fn skip(&mut self, literal: &str) -> Option<()> {
        self.0.strip_prefix(literal).map(|rest| self.0 = rest)
    }

    fn digits(&mut self) -> &'a str {
        let (digits, rest) = self.0.split_at(self.0.bytes().take_while(u8::is_ascii_digit).count());
        self.0 = rest;
        digits
    }

    fn two_digits(&mut self, before: &str, range: std::ops::RangeInclusive<u8>) -> Option<u8> {
        self.skip(before)?;
        Some(self.digits()).filter(|digits| digits.len() == 2)?.parse().ok().filter(|value| range.contains(value))
    }

    fn year(&mut self) -> Option<i64> {
        let sign = if self.skip("-").is_some() { -1 } else { 1 };
        let digits = self.digits();
        let is_year = digits.len() == 4 || digits.len() > 4 && !digits.starts_with('0');
        is_year.then(|| sign * digits.parse().unwrap_or(i64::MAX))
    }

    /// A zone other than `Z`, which must end the text.
    fn offset(&mut self) -> Option<i16> {
        let (mark, sign) = if self.0.starts_with('-') { ("-", -1) } else { ("+", 1) };
        let size = i16::from(self.two_digits(mark, 0..=14)?) * 60 + i16::from(self.two_digits(":", 0..=59)?);
        (size <= WIDEST_ZONE && self.0.is_empty()).then_some(sign * size)
    }
}

impl Moment {
    /// Midnight at the start of a leap year.
    pub const REFERENCE: Moment = Moment {
        kind: AtomicType::DateTime,
        year: 1972,
        month: 1,
        day: 1,
        hour: 0,
        minute: 0,
        second: 0,
        nanosecond: 0,
        zone: None,
    };

    pub fn has_year(&self) -> bool {
        !matches!(self.kind, AtomicType::Time | AtomicType::GMonthDay | AtomicType::GMonth | AtomicType::GDay)
    }

    pub fn has_month(&self) -> bool {
        !matches!(self.kind, AtomicType::Time | AtomicType::GYear | AtomicType::GDay)
    }

    pub fn has_day(&self) -> bool {
        !matches!(self.kind, AtomicType::Time | AtomicType::GYear | AtomicType::GYearMonth | AtomicType::GMonth)
    }

    pub fn has_time(&self) -> bool {
        matches!(self.kind, AtomicType::Time | AtomicType::DateTime | AtomicType::DateTimeStamp)
    }

    /// `Ok(None)` if `text` is no value of the type.
    pub fn parse(text: &str, kind: AtomicType) -> Fallible<Option<Moment>> {
        let Some((moment, year)) = Moment::read_fields(Fields(text), kind) else { return Ok(None) };
        let moment = Moment { year: year.try_into().map_err(|_| out_of_range())?, ..moment };
        if moment.hour == 24 { moment.at_local_time(moment.local_time()).map(Some) } else { Ok(Some(moment)) }
    }

    fn read_fields(mut text: Fields<'_>, kind: AtomicType) -> Option<(Moment, i64)> {
        let mut moment = Moment { kind, ..Moment::REFERENCE };
        let year = if moment.has_year() { text.year()? } else { moment.year.into() };
        if moment.has_month() {
            moment.month = text.two_digits(if moment.has_year() { "-" } else { "--" }, 1..=12)?;
        }
        if moment.has_day() {
            let before = if moment.has_month() { "-" } else { "---" };
            moment.day = text.two_digits(before, 1..=calendar::days_in(year, moment.month))?;
        }
        if moment.has_time() {
            moment.hour = text.two_digits(if moment.has_day() { "T" } else { "" }, 0..=24)?;
            (moment.minute, moment.second) = (text.two_digits(":", 0..=59)?, text.two_digits(":", 0..=59)?);
            if text.skip(".").is_some() {
                moment.nanosecond = calendar::read_fraction(Some(text.digits()).filter(|digits| !digits.is_empty())?);
            }
        }
        moment.zone = match text.0 {
            "" if kind != AtomicType::DateTimeStamp => None,
            "Z" => Some(0),
            _ => Some(text.offset()?),
        };
        (moment.time_of_day() <= DAY).then_some((moment, year))
    }

    /// It as a value of `kind`, without the fields that this lacks.
    pub fn as_kind(&self, kind: AtomicType) -> Moment {
        let mut part = Moment { kind, zone: self.zone, ..Moment::REFERENCE };
        if part.has_time() {
            part = Moment { kind, year: part.year, month: part.month, day: part.day, ..*self };
        }
        part.year = if part.has_year() { self.year } else { part.year };
        part.month = if part.has_month() { self.month } else { part.month };
        part.day = if part.has_day() { self.day } else { part.day };
        part
    }

    pub fn day_number(&self) -> i64 {
        calendar::day_number(self.year.into(), self.month, self.day)
    }

    pub fn time_of_day(&self) -> i128 {
        let seconds = i128::from(self.second) * SECOND + i128::from(self.nanosecond);
        i128::from(self.hour) * HOUR + i128::from(self.minute) * MINUTE + seconds
    }

    /// Nanoseconds since the start of the year 0, on its own clock.
    pub fn local_time(&self) -> i128 {
        i128::from(self.day_number()) * DAY + self.time_of_day()
    }

    /// The value of the same primitive type and zone at another [`Moment::local_time`].
    pub fn at_local_time(&self, local: i128) -> Fallible<Moment> {
        let (year, month, day) = calendar::date_of(local.div_euclid(DAY).try_into().map_err(|_| out_of_range())?);
        let year = if self.has_year() { year.try_into().map_err(|_| out_of_range())? } else { self.year };
        let time = local.rem_euclid(DAY);
        let [hour, minute, second] = [time / HOUR, time % HOUR / MINUTE, time % MINUTE / SECOND].map(|part| part as u8);
        let whole = Moment { year, month, day, hour, minute, second, nanosecond: (time % SECOND) as u32, ..*self };
        Ok(whole.as_kind(self.kind.primitive()))
    }

    /// Its start in UTC, if it is in the zone `minutes`.
    pub(super) fn instant_in(&self, minutes: i16) -> i128 {
        self.local_time() - i128::from(minutes) * MINUTE
    }

    /// The time from `start` to this.
    pub fn since(&self, start: &Moment, zone: &ImplicitZone) -> i128 {
        let implicit = if self.zone.is_some() == start.zone.is_some() { 0 } else { zone.read() };
        self.instant_in(self.zone.unwrap_or(implicit)) - start.instant_in(start.zone.unwrap_or(implicit))
    }

    pub fn compare(&self, other: &Moment, zone: &ImplicitZone) -> Ordering {
        let in_utc = self.since(other, &ImplicitZone::default());
        let is_plain_in_any_zone = in_utc.abs() > i128::from(WIDEST_ZONE) * MINUTE;
        if is_plain_in_any_zone { in_utc } else { self.since(other, zone) }.cmp(&0)
    }

    /// As XML Schema adds: the months first, with the day kept inside its month.
    pub fn plus(&self, duration: Duration) -> Fallible<Moment> {
        let months = i128::from(self.year) * 12 + i128::from(self.month) - 1 + duration.months;
        let year = i32::try_from(months.div_euclid(12)).map_err(|_| out_of_range())?;
        let month = months.rem_euclid(12) as u8 + 1;
        let shifted = Moment { year, month, day: self.day.min(calendar::days_in(year.into(), month)), ..*self };
        self.at_local_time(shifted.local_time() + duration.time)
    }

    /// The same instant in another zone. If either has no zone, the same time on the clock.
    pub fn in_zone(&self, zone: Option<i16>) -> Fallible<Moment> {
        let shift = self.zone.zip(zone).map_or(0, |(own, wanted)| wanted - own);
        Moment { zone, ..*self }.at_local_time(self.local_time() + i128::from(shift) * MINUTE)
    }

    /// Appends the canonical form.
    pub fn write(&self, out: &mut String) {
        if self.has_year() {
            _ = write!(out, "{}{:04}", if self.year < 0 { "-" } else { "" }, self.year.unsigned_abs());
        }
        if self.has_month() {
            _ = write!(out, "{}{:02}", if self.has_year() { "-" } else { "--" }, self.month);
        }
        if self.has_day() {
            _ = write!(out, "{}{:02}", if self.has_month() { "-" } else { "---" }, self.day);
        }
        if self.has_time() {
            out.extend(self.has_day().then_some('T'));
            _ = write!(out, "{:02}:{:02}:{:02}", self.hour, self.minute, self.second);
            calendar::write_fraction(self.nanosecond, out);
        }
        match self.zone {
            None => {}
            Some(0) => out.push('Z'),
            Some(zone) => {
                _ = write!(out, "{}{:02}:{:02}", if zone < 0 { '-' } else { '+' }, zone.abs() / 60, zone.abs() % 60);
            }
        }
    }
}

impl std::fmt::Display for Moment {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut text = String::new();
        self.write(&mut text);
        out.write_str(&text)
    }
}
