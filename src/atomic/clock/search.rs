//! Reads pictures backwards, by narrowing a span of time: to a year, a month, a day and so on.
//!
//! Within a span that is no longer than its unit, a marker can show only what it shows at the span's start, middle or
//! end, however the time was shifted. Any other marker is taken to match anything until the span is that short.

use super::{Step, View};
use crate::atomic::calendar::{self, DAY, HOUR, MINUTE, SECOND};
use crate::atomic::pictures::{Marker, Piece};
use crate::atomic::{AtomicType, Moment, zones};

/// How many instants are worth trying.
const WANTED: usize = 4;
const MOST_SPANS: usize = 50_000;
/// The calendar repeats after 400 years, so these stand for all years that no text spells out.
const YEARS: std::ops::Range<i32> = 2001..2401;

pub struct Instants {
    pub found: Vec<Moment>,
    /// If none was found, there is none.
    pub is_thorough: bool,
    /// How many spans were looked at.
    pub work: usize,
}

/// How far a span has been narrowed.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Unit {
    Zone,
    Year,
    Month,
    Day,
    Hour,
    Minute,
    Second,
    Fraction,
}

impl Unit {
    const ALL: [Unit; 8] =
        [Unit::Zone, Unit::Year, Unit::Month, Unit::Day, Unit::Hour, Unit::Minute, Unit::Second, Unit::Fraction];

    fn of(marker: &Marker) -> Unit {
        match marker.component {
            'Z' | 'z' | 'T' | 'U' | 'C' => Unit::Zone,
            'Y' | 'E' => Unit::Year,
            'M' => Unit::Month,
            'H' | 'h' | 'P' => Unit::Hour,
            'm' => Unit::Minute,
            's' => Unit::Second,
            'f' | '.' => Unit::Fraction,
            _ => Unit::Day,
        }
    }

    /// The length of the span that starts at `start`.
    fn length(self, start: &Moment) -> i128 {
        match self {
            Unit::Year => (365 + i128::from(calendar::is_leap(start.year.into()))) * DAY,
            Unit::Month => i128::from(calendar::days_in(start.year.into(), start.month)) * DAY,
            Unit::Day => DAY,
            Unit::Hour => HOUR,
            Unit::Minute => MINUTE,
            Unit::Second => SECOND,
            Unit::Zone | Unit::Fraction => 1,
        }
    }
}

impl View {
    /// Whether it may show `text` in the span of one `unit` from `start` on.
    fn may_show(&self, text: &str, start: Moment, unit: Unit) -> bool {
        let length = unit.length(&start);
        let at = |offset: i128| self.moment_at(start.at_local_time(start.local_time() + offset).ok()?);
        let samples: Vec<Moment> = [0, length / 2, length - 1].into_iter().filter_map(at).collect();
        let mut rests = vec![text];
        for piece in &self.picture.0 {
            rests = match piece {
                Piece::Literal(c) => rests.iter().filter_map(|rest| rest.strip_prefix(*c)).collect(),
                Piece::Marker(marker) if Unit::of(marker) <= unit => {
                    let shown: Vec<String> = samples.iter().map(|moment| marker.text(moment)).collect();
                    rests.iter().flat_map(|rest| shown.iter().filter_map(|own| rest.strip_prefix(own))).collect()
                }
                Piece::Marker(_) => {
                    let longest = rests.iter().max_by_key(|rest| rest.len());
                    longest.iter().flat_map(|rest| (0..=rest.len()).filter_map(|at| rest.get(at..))).collect()
                }
            };
            rests.dedup();
        }
        rests.contains(&"")
    }

    /// Whether its text can depend on this part of the instant.
    fn reads(&self, unit: Unit) -> bool {
        let is_carried_over = |step: &Step| match step {
            Step::Cast(_) => false,
            Step::Shift(by) => (Unit::Year..=Unit::Day).contains(&unit) || by.time % DAY != 0 && unit != Unit::Zone,
            Step::InZone(_) => unit <= Unit::Minute,
        };
        let mut units = self.picture.0.iter().filter_map(Piece::marker).map(Unit::of);
        // Which days a month has depends on the year, and so does a day's name.
        let is_read = |own| own == unit || own == Unit::Day && matches!(unit, Unit::Year | Unit::Month);
        units.any(is_read) || self.steps.iter().any(is_carried_over)
    }
}

struct Search<'a> {
    readings: &'a [(&'a View, &'a str)],
    spans_left: usize,
    found: Vec<Moment>,
}

impl Search<'_> {
    /// Each run of up to `most` ASCII digits in the texts.
    fn numerals(&self, most: usize) -> impl Iterator<Item = &str> {
        let runs = self.readings.iter().flat_map(|(_, text)| text.split(|c: char| !c.is_ascii_digit()));
        runs.flat_map(move |run| {
            (0..run.len()).flat_map(move |at| (1..=most).rev().filter_map(move |n| run.get(at..at + n)))
        })
    }

    /// The starts of the spans of one `unit` that the span from `start` on falls into.
    fn parts(&self, start: Moment, unit: Unit) -> Vec<Moment> {
        let is_read = self.readings.iter().any(|(view, _)| view.reads(unit));
        let has_guess = self.readings.iter().any(|(view, _)| !view.is_exact());
        let mut parts: Vec<Moment> = match unit {
            // A cut at the `+` of a zone or at the point of a fraction needs an instant that has one.
            Unit::Zone if !is_read && has_guess => [0, 60].map(|zone| Moment { zone: Some(zone), ..start }).into(),
            Unit::Fraction if !is_read && has_guess => vec![Moment { nanosecond: 123_456_789, ..start }, start],
            _ if !is_read => vec![start],
            Unit::Zone => zones().into_iter().map(|zone| Moment { zone: Some(zone), ..start }).collect(),
            Unit::Year => {
                let shifts =
                    self.readings.iter().filter_map(|(view, _)| Some(view.moment_at(start)?.year - start.year));
                let shifts: Vec<i32> = shifts.flat_map(|years| years - 1..=years + 1).collect();
                let spelled = self.numerals(6).filter_map(|digits| digits.parse::<i32>().ok());
                let mut others: Vec<i32> =
                    spelled.flat_map(|year| shifts.iter().map(move |by| year.saturating_sub(*by))).collect();
                others.retain(|year| !YEARS.contains(year));
                others.sort_by_key(|year| (year.abs_diff(YEARS.start), *year));
                YEARS.chain(others).map(|year| Moment { year, ..start }).collect()
            }
            Unit::Month => (1..=12).map(|month| Moment { month, ..start }).collect(),
            Unit::Day => {
                (1..=calendar::days_in(start.year.into(), start.month)).map(|day| Moment { day, ..start }).collect()
            }
            Unit::Hour => (0..24).map(|hour| Moment { hour, ..start }).collect(),
            Unit::Minute => (0..60).map(|minute| Moment { minute, ..start }).collect(),
            Unit::Second => (0..60).map(|second| Moment { second, ..start }).collect(),
            Unit::Fraction => {
                let fractions = std::iter::once(0).chain(self.numerals(9).map(calendar::read_fraction));
                fractions.map(|nanosecond| Moment { nanosecond, ..start }).collect()
            }
        };
        parts.dedup();
        parts
    }

    /// `None` once the search is over.
    fn narrow(&mut self, start: Moment, units: &[Unit]) -> Option<()> {
        let Some((&unit, finer)) = units.split_first() else {
            if !self.found.contains(&start) {
                self.found.push(start);
            }
            return (self.found.len() < WANTED).then_some(());
        };
        for part in self.parts(start, unit) {
            self.spans_left = self.spans_left.checked_sub(1)?;
            if self.readings.iter().all(|(view, text)| view.may_show(text, part, unit)) {
                self.narrow(part, finer)?;
            }
        }
        Some(())
    }
}

fn search(readings: &[(&View, &str)]) -> Instants {
    let mut search = Search { readings, spans_left: MOST_SPANS, found: Vec::new() };
    let start = Moment { kind: AtomicType::DateTime, year: YEARS.start, zone: Some(0), ..Moment::REFERENCE };
    let is_finished = search.narrow(start, &Unit::ALL).is_some();
    // Years and fractions are looked for as ASCII digits, and a fraction as it is.
    let is_plain = |(view, _): &(&View, &str)| {
        let is_unusual = |marker: &Marker| matches!(marker.component, 'Y' | 'f') && !marker.is_plain_digits();
        let is_shifted = |step: &Step| matches!(step, Step::Shift(by) if by.time % SECOND != 0);
        !view.picture.0.iter().filter_map(Piece::marker).any(is_unusual) && !view.steps.iter().any(is_shifted)
    };
    Instants {
        found: search.found,
        is_thorough: is_finished && readings.iter().all(is_plain),
        work: MOST_SPANS - search.spans_left,
    }
}

/// Some of the instants at which each view shows its text.
pub fn instants_showing(readings: &[(&View, &str)]) -> Instants {
    let with_guesses = search(readings);
    let exact = Vec::from_iter(readings.iter().copied().filter(|(view, _)| view.is_exact()));
    if !with_guesses.found.is_empty() || exact.len() == readings.len() { with_guesses } else { search(&exact) }
}
