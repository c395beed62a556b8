//! The calls of EXSLT's date functions, and of the clock.

use super::durations::Duration;
use super::{DateTime, Part, pictures};
use crate::processor::Dates;
use crate::xpath::ast::Call;
use crate::xpath::{Eval, Expr, Focus, Function, Host, Interrupt, Res, Unknown, Value};

/// The functions that give a string and do not read the clock by default.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DateMath {
    Add,
    AddDuration,
    Difference,
    Sum,
    Format,
    Parse,
}

impl<H: Host> Eval<'_, H> {
    fn date_style(&self) -> Dates {
        self.world().processor.ask(|profile| profile.dates)
    }

    /// The time of the run as this processor writes it, if it is known.
    fn known_clock(&self) -> Option<String> {
        self.world().now()?;
        let (now, style) = (DateTime::parse(self.world().clock.as_deref()?)?, self.date_style());
        let zone = match now.zone {
            "Z" if style == Dates::Java => "+00:00",
            "+00:00" if style == Dates::Libexslt => "Z",
            zone => zone,
        };
        Some(format!("{}T{}{zone}", now.written_date()?, now.written_time(style)?))
    }

    pub(in crate::xpath) fn write_clock(&mut self, call: &Call, focus: &Focus, out: &mut String) -> Res<()> {
        let source = if call.function == Function::Instant { Unknown::Instant } else { Unknown::Clock };
        self.known_clock()
            .map(|now| out.push_str(&now))
            .map_or_else(|| self.write_unknown(source, call, focus, out), Ok)
    }

    pub(in crate::xpath) fn date_part(&mut self, part: Part, call: &Call, focus: &Focus) -> Res<Value> {
        let is_clock = |date: &&Expr| matches!(date, Expr::Call(inner) if inner.function == Function::Clock);
        let text = match call.arguments.first().filter(|date| !is_clock(date)) {
            Some(seconds) if part == Part::Duration => {
                let duration = Duration::of_seconds(self.number(seconds, focus)?);
                return Ok(Value::String(duration.map(Duration::written).unwrap_or_default().into()));
            }
            Some(date) => self.with_plain(date, focus, |_, text| Ok(text.trim_ascii().to_owned()))?,
            None if let Some(now) = self.known_clock() => now,
            None => return self.unknown_value(Unknown::ClockPart(part), call, focus),
        };
        let date = DateTime::parse(&text).unwrap_or_default();
        Ok(match part {
            Part::Seconds => {
                let seconds = Duration::parse(&text).map_or_else(|| date.seconds_since_1970(), Duration::seconds);
                Value::Number(seconds.unwrap_or(f64::NAN))
            }
            Part::Duration => {
                let duration = date.seconds_since_1970().and_then(Duration::of_seconds);
                Value::String(duration.map(Duration::written).unwrap_or_default().into())
            }
            Part::Date | Part::Time => date.part(part, self.date_style()),
            _ => date.part(part, Dates::AsWritten),
        })
    }

    /// As EXSLT has it, an argument that is not what it should be gives the empty string.
    pub(in crate::xpath) fn date_math(&mut self, math: DateMath, call: &Call, focus: &Focus) -> Res<String> {
        if math == DateMath::Sum {
            let mut texts = self.texts(&call.arguments[0], focus)?;
            texts.iter_mut().try_for_each(|text| self.settle_all(text))?;
            let sum = texts.iter().map(|text| Duration::parse(text.trim_ascii())).reduce(|sum, next| sum?.plus(next?));
            return Ok(sum.flatten().map(Duration::written).unwrap_or_default());
        }
        let first = self.text_argument(&call.arguments, 0, "", focus)?;
        let second = self.text_argument(&call.arguments, 1, "", focus)?;
        let (date, duration) = (DateTime::parse(first.trim_ascii()), Duration::parse(second.trim_ascii()));
        let written = match math {
            DateMath::Add => date.zip(duration).and_then(|(date, duration)| date.plus(duration, self.date_style())),
            DateMath::Difference => date
                .zip(DateTime::parse(second.trim_ascii()))
                .and_then(|(start, end)| start.until(&end))
                .map(Duration::written),
            DateMath::Format => {
                date.map(|date| pictures::format(&date, &second)).transpose().or_else(Interrupt::fault)?
            }
            DateMath::Parse => Some(pictures::parse(&first, &second).or_else(Interrupt::fault)?),
            DateMath::AddDuration | DateMath::Sum => {
                Duration::parse(first.trim_ascii()).zip(duration).and_then(|(a, b)| a.plus(b)).map(Duration::written)
            }
        };
        Ok(written.unwrap_or_default())
    }
}
