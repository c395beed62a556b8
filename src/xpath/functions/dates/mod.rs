//! XML Schema's dates and times, and the EXSLT functions that take one apart.

mod calls;
mod durations;
mod pictures;

pub use calls::DateMath;

use crate::atomic::calendar::{self, DAYS, MONTHS, is_leap};
use crate::processor::Dates;
use crate::xpath::Value;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Part {
    Date,
    Time,
    Year,
    LeapYear,
    MonthInYear,
    MonthName,
    MonthAbbreviation,
    WeekInYear,
    WeekInMonth,
    DayInYear,
    DayInMonth,
    DayOfWeekInMonth,
    DayInWeek,
    DayName,
    DayAbbreviation,
    HourInDay,
    MinuteInHour,
    SecondInMinute,
    /// Since 1970, or of a duration.
    Seconds,
    /// Of a number of seconds, or since 1970.
    Duration,
}

impl Part {
    pub const COUNT: usize = Part::Duration as usize + 1;

    pub fn named(local: &str) -> Option<Part> {
        Some(match local {
            "date" => Part::Date,
            "time" => Part::Time,
            "year" => Part::Year,
            "leap-year" => Part::LeapYear,
            "month-in-year" => Part::MonthInYear,
            "month-name" => Part::MonthName,
            "month-abbreviation" => Part::MonthAbbreviation,
            "week-in-year" => Part::WeekInYear,
            "week-in-month" => Part::WeekInMonth,
            "day-in-year" => Part::DayInYear,
            "day-in-month" => Part::DayInMonth,
            "day-of-week-in-month" => Part::DayOfWeekInMonth,
            "day-in-week" => Part::DayInWeek,
            "day-name" => Part::DayName,
            "day-abbreviation" => Part::DayAbbreviation,
            "hour-in-day" => Part::HourInDay,
            "minute-in-hour" => Part::MinuteInHour,
            "second-in-minute" => Part::SecondInMinute,
            "seconds" => Part::Seconds,
            "duration" => Part::Duration,
            _ => return None,
        })
    }

    /// A regular expression for what it gives when it reads the clock.
    pub fn of_the_clock(self) -> String {
        const ZONE: &str = "(Z|[+-]((0[0-9]|1[0-3]):[0-5][0-9]|14:00))?";
        let abbreviated = |names: &[&str]| names.iter().map(|name| &name[..3]).collect::<Vec<_>>().join("|");
        let numbers = |from: u32, to: u32| (from..=to).map(|number| number.to_string()).collect::<Vec<_>>().join("|");
        match self {
            Part::Date => String::new(),
            Part::Time => format!(r"([01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9](\.[0-9]+)?{ZONE}"),
            Part::Year => "[1-9][0-9]*".into(),
            Part::LeapYear => "true|false".into(),
            Part::MonthInYear => numbers(1, 12),
            Part::MonthName => MONTHS.join("|"),
            Part::MonthAbbreviation => abbreviated(&MONTHS),
            Part::WeekInYear => numbers(1, 53),
            Part::WeekInMonth => numbers(0, 6),
            Part::DayInYear => numbers(1, 366),
            Part::DayInMonth => numbers(1, 31),
            Part::DayOfWeekInMonth => numbers(1, 5),
            Part::DayInWeek => numbers(1, 7),
            Part::DayName => DAYS.join("|"),
            Part::DayAbbreviation => abbreviated(&DAYS),
            Part::HourInDay => numbers(0, 23),
            Part::MinuteInHour => numbers(0, 59),
            Part::SecondInMinute => r"[1-5]?[0-9](\.[0-9]+)?".into(),
            Part::Seconds => r"[1-9][0-9]*(\.[0-9]+)?([eE]\+?[0-9]+)?".into(),
            Part::Duration => r"P[0-9]+D(T([0-9]+H)?([0-9]+M)?([0-9.]+S)?)?".into(),
        }
    }
}

/// A `dateTime`, `date`, `time`, `gYearMonth`, `gYear`, `gMonthDay`, `gMonth` or `gDay`.
#[derive(Clone, Copy, Debug, Default)]
pub struct DateTime<'a> {
    pub year: Option<i64>,
    pub month: Option<u32>,
    pub day: Option<u32>,
    /// Hours, minutes and seconds as written.
    pub time: Option<&'a str>,
    zone: &'a str,
}

/// Whether this is a `dateTime`.
pub fn is_instant(text: &str) -> bool {
    DateTime::parse(text).is_some_and(|parsed| parsed.day.is_some() && parsed.time.is_some())
}

fn two_digits(text: &str, range: std::ops::RangeInclusive<u32>) -> Option<u32> {
    match text.as_bytes() {
        [tens @ b'0'..=b'9', ones @ b'0'..=b'9'] => {
            Some(u32::from((tens - b'0') * 10 + ones - b'0')).filter(|value| range.contains(value))
        }
        _ => None,
    }
}

fn is_time(text: &str) -> bool {
    let (whole, fraction) = text.split_once('.').unwrap_or((text, "0"));
    let field = |at: usize, most: u32| whole.get(at..at + 2).and_then(|digits| two_digits(digits, 0..=most)).is_some();
    let shaped = whole.len() == 8 && whole.as_bytes()[2] == b':' && whole.as_bytes()[5] == b':';
    let is_end_of_day = whole == "24:00:00" && fraction.bytes().all(|digit| digit == b'0');
    let is_within_day = shaped && field(0, 23) && field(3, 59) && field(6, 59);
    !fraction.is_empty() && fraction.bytes().all(|digit| digit.is_ascii_digit()) && (is_within_day || is_end_of_day)
}

fn zone_length(text: &str) -> usize {
    let offset =
        text.len().checked_sub(6).and_then(|from| text.get(from..)).and_then(|zone| zone.strip_prefix(['+', '-']));
    match offset.and_then(|offset| offset.split_once(':')) {
        Some(("14", "00")) => 6,
        Some((hours, minutes)) if two_digits(hours, 0..=13).and(two_digits(minutes, 0..=59)).is_some() => 6,
        _ => usize::from(text.ends_with('Z')),
    }
}

impl<'a> DateTime<'a> {
    pub fn parse(text: &'a str) -> Option<Self> {
        let (text, zone) = text.split_at(text.len() - zone_length(text));
        if is_time(text) {
            return Some(DateTime { time: Some(text), zone, ..DateTime::default() });
        }
        let (date, time) = text.split_once('T').map_or((text, None), |(date, time)| (date, Some(time)));
        let mut value = DateTime { time, zone, ..DateTime::default() };
        if let Some(day) = date.strip_prefix("---") {
            value.day = Some(two_digits(day, 1..=31)?);
            return time.is_none().then_some(value);
        }
        // The first edition of XML Schema wrote a month as `--03--`.
        let date = date.strip_suffix("--").filter(|month| month.len() == 4 && month.starts_with("--")).unwrap_or(date);
        let mut fields = date.strip_prefix("--").or(date.strip_prefix('-')).unwrap_or(date).split('-');
        if !date.starts_with("--") {
            let digits = fields.next()?;
            let is_year = digits.bytes().all(|digit| digit.is_ascii_digit())
                && (digits.len() == 4 || digits.len() > 4 && !digits.starts_with('0'));
            let year = digits.parse::<i64>().ok().filter(|&year| is_year && year != 0)?;
            value.year = Some(if date.starts_with('-') { -year } else { year });
        }
        if let Some(month) = fields.next() {
            let month = two_digits(month, 1..=12)?;
            value.month = Some(month);
            if let Some(day) = fields.next() {
                value.day = Some(two_digits(day, 1..=calendar::days_in(value.year.unwrap_or(0), month as u8).into())?);
            }
        }
        let time_fits = time.is_none_or(|time| is_time(time) && value.year.is_some() && value.day.is_some());
        (time_fits && fields.next().is_none()).then_some(value)
    }

    /// The number of a day that is like it in every way but its year: the calendar repeats every 400 years.
    fn like_day(&self) -> Option<i64> {
        Some(calendar::day_number(self.year?.rem_euclid(400), self.month? as u8, self.day? as u8))
    }

    /// Monday is 0.
    fn weekday(&self) -> Option<i64> {
        self.like_day().map(calendar::weekday)
    }

    fn number(&self, part: Part) -> Option<f64> {
        let day = self.day.map(i64::from);
        let whole = match part {
            Part::Year => self.year?,
            Part::MonthInYear => self.month?.into(),
            Part::WeekInYear => calendar::week_in_year(self.like_day()?),
            Part::WeekInMonth => (day? - self.weekday()? + 12) / 7,
            Part::DayInYear => calendar::day_in_year(self.like_day()?),
            Part::DayInMonth => day?,
            Part::DayOfWeekInMonth => self.year.and(day).map(|day| (day - 1) / 7 + 1)?,
            Part::DayInWeek => (self.weekday()? + 1) % 7 + 1,
            Part::HourInDay => return self.time?[..2].parse().ok(),
            Part::MinuteInHour => return self.time?[3..5].parse().ok(),
            Part::SecondInMinute => return self.time?[6..].parse().ok(),
            _ => return None,
        };
        Some(whole as f64)
    }

    fn written_date(&self) -> Option<String> {
        let (year, month, day) = (self.year?, self.month?, self.day?);
        Some(format!("{}{:04}-{month:02}-{day:02}", if year < 0 { "-" } else { "" }, year.abs()))
    }

    fn written_time(&self, style: Dates) -> Option<&'a str> {
        self.time.map(|time| match style {
            Dates::Libexslt if time.contains('.') => time.trim_end_matches('0').trim_end_matches('.'),
            Dates::Java => &time[..8],
            _ => time,
        })
    }

    fn written_zone(&self, style: Dates) -> &'a str {
        if style == Dates::Libexslt && self.zone.ends_with("00:00") { "" } else { self.zone }
    }

    fn part(&self, part: Part, style: Dates) -> Value {
        let month = self.month.map(|month| MONTHS[month as usize - 1]);
        let day = self.weekday().map(|weekday| DAYS[weekday as usize]);
        let text = match part {
            Part::Date => self.written_date().map(|date| date + self.written_zone(style)),
            Part::Time => self.written_time(style).map(|time| format!("{time}{}", self.written_zone(style))),
            Part::MonthName => month.map(str::to_owned),
            Part::MonthAbbreviation => month.map(|name| name[..3].to_owned()),
            Part::DayName => day.map(str::to_owned),
            Part::DayAbbreviation => day.map(|name| name[..3].to_owned()),
            Part::LeapYear => return self.year.map_or(Value::Number(f64::NAN), |year| Value::Boolean(is_leap(year))),
            _ => return Value::Number(self.number(part).unwrap_or(f64::NAN)),
        };
        Value::String(text.unwrap_or_default().into())
    }
}
