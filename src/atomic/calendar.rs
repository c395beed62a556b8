//! The Gregorian calendar, with a year 0 and English names. Days count from the start of that year.

/// Times are counted in nanoseconds, so that fractions of a second stay exact.
pub const SECOND: i128 = 1_000_000_000;
pub const MINUTE: i128 = 60 * SECOND;
pub const HOUR: i128 = 60 * MINUTE;
pub const DAY: i128 = 24 * HOUR;

pub const MONTHS: [&str; 12] = [
    "January",
    "February",
    "March",
    "April",
    "May",
    "June",
    "July",
    "August",
    "September",
    "October",
    "November",
    "December",
];
pub const DAYS: [&str; 7] = ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"];

pub fn is_leap(year: i64) -> bool {
    year % 4 == 0 && (year % 100 != 0 || year % 400 == 0)
}

pub fn days_in(year: i64, month: u8) -> u8 {
    match month {
        2 => 28 + u8::from(is_leap(year)),
        4 | 6 | 9 | 11 => 30,
        _ => 31,
    }
}

pub fn day_number(year: i64, month: u8, day: u8) -> i64 {
    let multiples = |of: i64| (year + of - 1).div_euclid(of);
    let in_year: i64 = (1..month).map(|month| i64::from(days_in(year, month))).sum();
    365 * year + multiples(4) - multiples(100) + multiples(400) + in_year + i64::from(day) - 1
}

/// The year, month and day of a day's number.
pub fn date_of(number: i64) -> (i64, u8, u8) {
    // 400 years have 146,097 days, so this is at most two years early.
    let mut year = (i128::from(number) * 400).div_euclid(146_097) as i64 - 1;
    while day_number(year + 1, 1, 1) <= number {
        year += 1;
    }
    let (mut month, mut rest) = (1, number - day_number(year, 1, 1));
    while rest >= days_in(year, month).into() {
        (rest, month) = (rest - i64::from(days_in(year, month)), month + 1);
    }
    (year, month, rest as u8 + 1)
}

/// Monday is 0.
pub fn weekday(number: i64) -> i64 {
    (number + 5).rem_euclid(7)
}

/// The first of January is 1.
pub fn day_in_year(number: i64) -> i64 {
    number - day_number(date_of(number).0, 1, 1) + 1
}

/// By ISO 8601: a week belongs to the year of its Thursday.
pub fn week_in_year(number: i64) -> i64 {
    (day_in_year(number - weekday(number) + 3) - 1) / 7 + 1
}

/// Likewise, a week belongs to the month of its Thursday.
pub fn week_in_month(number: i64) -> i64 {
    i64::from(date_of(number - weekday(number) + 3).2 - 1) / 7 + 1
}

/// The nanoseconds of the digits after a point. Further digits are dropped.
pub(super) fn read_fraction(digits: &str) -> u32 {
    digits.bytes().chain(std::iter::repeat(b'0')).take(9).fold(0, |sum, digit| sum * 10 + u32::from(digit - b'0'))
}

/// Appends a point and the digits of less than a second, unless that is zero.
pub fn write_fraction(nanoseconds: u32, out: &mut String) {
    if nanoseconds > 0 {
        out.push_str(format!(".{nanoseconds:09}").trim_end_matches('0'));
    }
}
