//! What can be told of an unknown instant from the texts that were made of it.
//!
//! A [`View`] says how one value comes from the instant: it is shifted, cut down to a date and so on, and then written
//! after a picture. [`instants_showing`] finds the instants at which some views show given texts, or proves that there
//! is none. [`View::cut`] gives the view that a string function makes of another.

mod cuts;
mod search;

use super::calendar::{DAY, day_number};
use super::pictures::Piece;
use super::{AtomicType, Component, DatePicture, Duration, Moment};
pub use cuts::probes;
pub use search::{Instants, instants_showing};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Step {
    /// To a date, a time or the like.
    Cast(AtomicType),
    Shift(Duration),
    InZone(Option<i16>),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct View {
    steps: Vec<Step>,
    /// That of the value, which is `xs:string` once it has been formatted.
    pub kind: AtomicType,
    picture: DatePicture,
    /// If set, the picture is only a guess and the value may be any text. The number tells it from other such values.
    guess: Option<usize>,
}

/// The picture of the canonical form of a type.
fn canonical(kind: AtomicType) -> DatePicture {
    DatePicture::internal(match kind {
        AtomicType::Date => "[Y0001]-[M01]-[D01][Z01:01t]",
        AtomicType::Time => "[H01]:[m01]:[s01][.][Z01:01t]",
        AtomicType::GYearMonth => "[Y0001]-[M01][Z01:01t]",
        AtomicType::GYear => "[Y0001][Z01:01t]",
        AtomicType::GMonthDay => "--[M01]-[D01][Z01:01t]",
        AtomicType::GMonth => "--[M01][Z01:01t]",
        AtomicType::GDay => "---[D01][Z01:01t]",
        _ => "[Y0001]-[M01]-[D01]T[H01]:[m01]:[s01][.][Z01:01t]",
    })
}

/// The time on this machine, in UTC.
pub fn present_time() -> Moment {
    unix_time(std::time::UNIX_EPOCH.elapsed().map_or(0, |elapsed| elapsed.as_nanos() as i128))
}

/// The instant that is so many nanoseconds after the start of 1970.
pub fn unix_time(elapsed: i128) -> Moment {
    let start = Moment { kind: AtomicType::DateTime, zone: Some(0), ..Moment::REFERENCE };
    start.at_local_time(i128::from(day_number(1970, 1, 1)) * DAY + elapsed).unwrap_or(start)
}

impl View {
    /// The instant itself.
    pub fn now() -> View {
        let kind = AtomicType::DateTimeStamp;
        View { steps: Vec::new(), kind, picture: canonical(kind), guess: None }
    }

    /// Whether its value is a date or a time, which further steps and pictures apply to.
    pub fn is_moment(&self) -> bool {
        !matches!(self.kind.primitive(), AtomicType::String | AtomicType::Decimal | AtomicType::Duration)
    }

    pub fn then(&self, step: Step) -> View {
        if step == Step::Cast(self.kind) {
            return self.clone();
        }
        let kind = if let Step::Cast(kind) = step { kind } else { self.kind.primitive() };
        View { steps: [&self.steps[..], &[step]].concat(), kind, picture: canonical(kind), guess: None }
    }

    pub fn formatted(&self, picture: DatePicture) -> View {
        View { kind: AtomicType::String, picture, ..self.clone() }
    }

    pub fn component(&self, component: Component) -> View {
        let (picture, kind) = match component {
            Component::Year => ("[Y]", AtomicType::Integer),
            Component::Month => ("[M]", AtomicType::Integer),
            Component::Day => ("[D]", AtomicType::Integer),
            Component::Hours => ("[H]", AtomicType::Integer),
            Component::Minutes => ("[m1]", AtomicType::Integer),
            Component::Seconds => ("[s1][.]", AtomicType::Decimal),
            Component::Zone => ("[T]", AtomicType::DayTimeDuration),
        };
        View { kind, picture: DatePicture::internal(picture), ..self.clone() }
    }

    pub fn changes_zone(&self) -> bool {
        self.steps.iter().any(|step| matches!(step, Step::InZone(_)))
    }

    pub fn has_zone(&self) -> bool {
        self.sample().is_some_and(|moment| moment.zone.is_some())
    }

    /// What the steps make of some instant.
    pub fn sample(&self) -> Option<Moment> {
        self.moment_at(probes().next()?)
    }

    /// What the steps make of an instant. `None` if that is out of range.
    fn moment_at(&self, instant: Moment) -> Option<Moment> {
        self.steps.iter().try_fold(instant, |moment, step| match *step {
            Step::Cast(kind) => Some(moment.as_kind(kind)),
            Step::Shift(duration) => moment.plus(duration).ok(),
            Step::InZone(zone) => moment.in_zone(zone).ok(),
        })
    }

    /// The text of its picture at an instant.
    pub fn at(&self, instant: Moment) -> Option<String> {
        self.moment_at(instant).map(|moment| self.picture.format(&moment))
    }

    pub fn is_exact(&self) -> bool {
        self.guess.is_none()
    }

    /// A regular expression, as regex-syntax reads one, that each text of its picture matches.
    pub fn shape(&self) -> String {
        let shape = |piece: &Piece| match piece {
            Piece::Literal(c) => regex_syntax::escape(&c.to_string()),
            Piece::Marker(marker) => marker.shape(),
        };
        self.picture.0.iter().map(shape).collect()
    }
}
