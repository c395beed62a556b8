//! The time of the run while nobody knows it.
//!
//! Each value that is made of it is a [`View`], and has a cell. XPath holds it as an atomic value of the right type
//! whose text is that cell's mark. What can be done to a view gives another; all else has to settle the mark. A run
//! with views allows more than any one instant does, so it can reject, but only a run at a known time can accept.

use std::rc::Rc;

use indexmap::{IndexMap, IndexSet};

use super::marks::{self, Mark, Piece};
use super::{Call, CellId, Eval, Expr, Focus, Function, Host, Interrupt, Res, TimeNeed, Type, Value, World};
use crate::atomic::calendar::{DAY, SECOND};
use crate::atomic::clock::{Step, View, present_time, probes};
use crate::atomic::{Atomic, AtomicType, Component, Duration, ImplicitZone, Moment, Operator};
use crate::hashing::{HashMap, Keyed};

#[derive(Default)]
pub struct Views {
    cells: IndexMap<View, CellId, Keyed>,
    by_cell: HashMap<CellId, usize>,
    /// What each call of a string function has made of its arguments.
    cuts: HashMap<(usize, Vec<Value>), Rc<str>>,
    /// The instants at which the views would show what they were found to show.
    pub candidates: Vec<Moment>,
    /// The known dates and times that views have been compared with.
    thresholds: IndexSet<Moment, Keyed>,
    /// Also where the time is known.
    pub is_clock_read: std::cell::Cell<bool>,
}

impl Views {
    pub fn iter(&self) -> impl Iterator<Item = (&View, CellId)> {
        self.cells.iter().map(|(view, &cell)| (view, cell))
    }

    fn of_mark(&self, mark: Mark) -> Option<&View> {
        let Mark::Cell(cell) = mark else { return None };
        self.cells.get_index(*self.by_cell.get(&cell)?).map(|(view, _)| view)
    }

    pub fn is_view(&self, mark: Mark) -> bool {
        self.of_mark(mark).is_some()
    }

    /// Notes one side of a comparison, if the other is a view.
    pub(super) fn note_comparison(&mut self, view: &Atomic, other: &Atomic) {
        if let Some(Ok(Atomic::Moment(moment))) = self.of_moment(view).map(|view| other.cast(view.kind.primitive())) {
            self.thresholds.insert(moment);
        }
    }

    /// Texts that a view may well have shown: around each date that one was compared with, and in the last years.
    pub fn likely_texts(&self, mark: Mark) -> Vec<String> {
        const RECENT_DAYS: i128 = 1000;
        let Some(view) = self.of_mark(mark) else { return Vec::new() };
        let shifted = |moment: Moment, by: i128| moment.at_local_time(moment.local_time() + by).ok();
        let (now, zone) = (present_time(), view.sample().and_then(|sample| sample.zone).map(|_| 0));
        let thresholds = self.thresholds.iter().filter(|own| own.kind.primitive() == view.kind.primitive());
        let around = thresholds.flat_map(|&own| {
            let unit = if own.has_time() { SECOND } else { DAY };
            [unit, 0, -unit].into_iter().filter_map(move |by| shifted(Moment { zone: own.zone.or(zone), ..own }, by))
        });
        let days = (0..50).map(|years| years * 365).chain(1..RECENT_DAYS);
        let past = days.filter_map(|days| view.at(shifted(now, -days * DAY)?));
        let texts = view.at(now).into_iter().chain(around.map(|moment| moment.to_string())).chain(past);
        texts.collect::<IndexSet<String>>().into_iter().collect()
    }

    /// The view whose mark is all of the value's text.
    fn whole_view(&self, value: &Atomic) -> Option<&View> {
        let mut pieces = marks::pieces(value.as_text().filter(|_| !self.cells.is_empty())?);
        let (Some(Piece::Mark(mark)), None) = (pieces.next(), pieces.next()) else { return None };
        self.of_mark(mark)
    }

    /// The same, if it is that of a date or a time.
    fn shown_by(&self, value: &Atomic) -> Option<&View> {
        self.whole_view(value).filter(|view| view.is_moment())
    }

    pub fn is_implicit_zone(&self, value: &Atomic) -> bool {
        self.whole_view(value) == Some(&View::now().component(Component::Zone))
    }

    /// The view that an unknown date or time is.
    pub fn of_moment(&self, value: &Atomic) -> Option<&View> {
        self.shown_by(value).filter(|_| value.is_unknown())
    }
}

impl World {
    /// `time` is a `dateTime`. Without a zone it is in UTC.
    pub fn set_clock(&mut self, time: &str) {
        self.clock = Some(time.into());
        self.zone = ImplicitZone::new(self.now().and_then(|now| now.zone).unwrap_or(0));
        self.views.is_clock_read.set(false);
    }

    /// The time of the run, if it is known.
    pub fn now(&self) -> Option<Moment> {
        self.views.is_clock_read.set(true);
        if self.clock.is_none() {
            self.time_need.update(|need| need.max(TimeNeed::Read));
        }
        let now = Moment::parse(self.clock.as_deref()?, AtomicType::DateTime).ok()??;
        Some(Moment { zone: now.zone.or(Some(0)), ..now })
    }
}

impl<H: Host> Eval<'_, H> {
    /// The value that stands for a view.
    pub fn view_of_clock(&mut self, view: View) -> Res<Atomic> {
        let (kind, known, mut text) = (view.kind, self.world().views.cells.get(&view).copied(), String::new());
        self.world_mut().spend(4)?;
        let cell = match known {
            Some(cell) => cell,
            None => {
                let cell = self.host.clock_cell(Some(view.shape()).filter(|_| view.is_exact()))?;
                let views = &mut self.world_mut().views;
                views.by_cell.insert(cell, views.cells.insert_full(view, cell).0);
                cell
            }
        };
        self.world_mut().marked = true;
        Mark::Cell(cell).write(&mut text);
        Ok(if kind == AtomicType::String { text.into() } else { Atomic::DerivedString(kind, text.into()) })
    }

    /// The cast of an unknown date or time, or of its text, if that is sure to succeed.
    pub(super) fn cast_view(&mut self, value: &Atomic, to: AtomicType) -> Res<Option<Atomic>> {
        if value.is_unknown() && value.kind() == to {
            return Ok(Some(value.clone()));
        }
        let Some(view) = self.world().views.shown_by(value) else { return Ok(None) };
        let is_sure = (value.is_unknown() || to == view.kind.primitive())
            && matches!(view.sample().map(|own| Atomic::from(own).cast(to)), Some(Ok(Atomic::Moment(_))));
        is_sure.then(|| view.then(Step::Cast(to))).map(|view| self.view_of_clock(view)).transpose()
    }

    /// The sum or the difference of an unknown date or time and a duration.
    pub(super) fn shift_view(&mut self, left: &Atomic, operator: Operator, right: &Atomic) -> Res<Option<Atomic>> {
        let (moment, duration, sign) = match (left, operator, right) {
            (Atomic::Duration(_, by), Operator::Add, _) => (right, (left, by), 1),
            (_, Operator::Add, Atomic::Duration(_, by)) => (left, (right, by), 1),
            (_, Operator::Subtract, Atomic::Duration(_, by)) => (left, (right, by), -1),
            _ => return Ok(None),
        };
        let Some(view) = self.world().views.of_moment(moment) else { return Ok(None) };
        // Whether the types fit does not depend on the time.
        view.sample().map(|own| operator.apply(&own.into(), duration.0, &ImplicitZone::default())).transpose()?;
        let view = view.then(Step::Shift(Duration { months: sign * duration.1.months, time: sign * duration.1.time }));
        self.view_of_clock(view).map(Some)
    }

    /// After a call that gives a string has stopped at a mark: its result as a view, if it cuts one up.
    #[cold]
    pub(super) fn cut_view(&mut self, stop: Box<Interrupt>, call: &Call, focus: &Focus) -> Res<Rc<str>> {
        let view = if let Interrupt::Depends(mark) = *stop { self.world().views.of_mark(mark) } else { None };
        let Some(view) = view.filter(|_| takes_text_apart(call.function)).cloned() else { return Err(stop) };
        let atomized = call.arguments.iter().map(|argument| self.atomized(argument, focus));
        let key = (std::ptr::from_ref(call) as usize, atomized.collect::<Res<Vec<Value>>>()?);
        if let Some(known) = self.world().views.cuts.get(&key) {
            return Ok(known.clone());
        }
        let Ok(results) = probes().map(|instant| self.call_at(instant, call, &key.1, focus)).collect::<Res<Vec<_>>>()
        else {
            return Err(stop);
        };
        let are_all_digits = |text: &Rc<str>| {
            let views = &self.world().views;
            marks::cells(text).all(|cell| views.of_mark(Mark::Cell(cell)).is_some_and(View::is_all_digits))
        };
        let is_blind_to_digits = key.1.iter().filter_map(Value::as_text).all(are_all_digits)
            && !key.1[1..].iter().filter_map(Value::as_text).any(|text| singles_out_digits(text, call.function))
            && key.1.iter().filter_map(Value::as_text).flat_map(|text| marks::cells(text)).count() == 1;
        let view = view.cut(&results, is_blind_to_digits, self.world().views.cuts.len());
        let text = self.view_of_clock(view)?.string();
        self.world_mut().views.cuts.insert(key, text.clone());
        Ok(text)
    }

    /// What the call gives for these arguments at an instant. It fails if they hold other marks than those of views.
    fn call_at(&mut self, instant: Moment, call: &Call, arguments: &[Value], focus: &Focus) -> Res<String> {
        self.world_mut().spend(16)?;
        let views = &self.world().views;
        let literal = |argument: &Value| match (argument.as_text(), argument.atomics().next()) {
            (Some(text), _) => {
                let text = marks::substitute(text, |mark| views.of_mark(mark)?.at(instant));
                text.map_or_else(|mark| Interrupt::Depends(mark).raise(), |text| Ok(Expr::Literal(text.into())))
            }
            (_, Some(number)) => Ok(Expr::Number(number.number(), number.number())),
            _ => Ok(Expr::Literal("".into())),
        };
        let arguments = arguments.iter().map(literal).collect::<Res<_>>()?;
        let call = Call { arguments, prefixes: call.prefixes.clone(), dialect: call.dialect.clone(), ..*call };
        let mut result = String::new();
        self.call_string(&call, focus, &mut result).map(|()| result)
    }
}

fn takes_text_apart(function: Function) -> bool {
    match function {
        Function::Library(declaration) => {
            let names = ["replace", "upper-case", "lower-case", "encode-for-uri", "iri-to-uri", "escape-html-uri"];
            declaration.result() == Type::String && names.contains(&declaration.usual_name())
        }
        Function::Substring | Function::SubstringBefore | Function::SubstringAfter => true,
        _ => matches!(function, Function::Translate | Function::NormalizeSpace),
    }
}

/// Whether an argument may make the function treat one digit otherwise than another.
fn singles_out_digits(text: &str, function: Function) -> bool {
    if !matches!(function, Function::Library(_)) {
        return text.contains(|c: char| c.is_ascii_digit());
    }
    // In a regular expression or a replacement, digits do no harm as all ten, as a count or as the number of a group.
    let text = text.replace("0-9", "");
    let is_harmful = |(at, _): (usize, _)| {
        !text[..at].trim_end_matches(|c: char| c.is_ascii_digit() || c == ',').ends_with(['{', '$'])
    };
    text.match_indices(|c: char| c.is_ascii_digit()).any(is_harmful)
}
