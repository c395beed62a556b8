//! Functions on dates, times and durations. Those on dates and times also take the time of the run while it is unknown.

use super::{Arguments, Context, Declaration, declare};
use crate::atomic::calendar::{DAY, HOUR, MINUTE};
use crate::atomic::clock::{Step, View};
use crate::atomic::{Atomic, AtomicType, Component, DatePicture, Decimal, Duration, Locale, Moment, parse_ietf_date};
use crate::xpath::{Interrupt, Res, Value};

pub fn functions() -> Vec<Declaration> {
    let mut all = vec![
        declare("fn:dateTime($date as xs:date?, $time as xs:time?) as xs:dateTime?", |_, args| date_and_time(args)),
        declare("fn:parse-ietf-date($value as xs:string?) as xs:dateTime?", |_, args| {
            Ok(args.optional_text(0).map(parse_ietf_date).transpose()?.into())
        }),
        declare("fn:years-from-duration($arg as xs:duration?) as xs:integer?", |_, args| {
            of_duration(args, |own| ((own.months / 12) as i64).into())
        }),
        declare("fn:months-from-duration($arg as xs:duration?) as xs:integer?", |_, args| {
            of_duration(args, |own| ((own.months % 12) as i64).into())
        }),
        declare("fn:days-from-duration($arg as xs:duration?) as xs:integer?", |_, args| {
            of_duration(args, |own| ((own.time / DAY) as i64).into())
        }),
        declare("fn:hours-from-duration($arg as xs:duration?) as xs:integer?", |_, args| {
            of_duration(args, |own| ((own.time % DAY / HOUR) as i64).into())
        }),
        declare("fn:minutes-from-duration($arg as xs:duration?) as xs:integer?", |_, args| {
            of_duration(args, |own| ((own.time % HOUR / MINUTE) as i64).into())
        }),
        declare("fn:seconds-from-duration($arg as xs:duration?) as xs:decimal?", |_, args| {
            of_duration(args, |own| Decimal::scaled(own.time % MINUTE, 9).into())
        }),
    ];
    all.extend(of_the_clock().map(Declaration::unknown));
    all.extend(components().into_iter().chain(conversions()).map(Declaration::minds_marks));
    all
}

fn of_the_clock() -> [Declaration; 4] {
    [
        declare("fn:current-dateTime() as xs:dateTimeStamp", |cx, _| now(cx, AtomicType::DateTimeStamp)),
        declare("fn:current-date() as xs:date", |cx, _| now(cx, AtomicType::Date)),
        declare("fn:current-time() as xs:time", |cx, _| now(cx, AtomicType::Time)),
        declare("fn:implicit-timezone() as xs:dayTimeDuration", |cx, _| match cx.world().now() {
            Some(now) => Ok(Component::Zone.of(&now).into()),
            None => unknown(cx, View::now().component(Component::Zone)),
        }),
    ]
}

fn components() -> [Declaration; 15] {
    [
        declare("fn:year-from-dateTime($arg as xs:dateTime?) as xs:integer?", |cx, args| {
            part(cx, args, Component::Year)
        }),
        declare("fn:month-from-dateTime($arg as xs:dateTime?) as xs:integer?", |cx, args| {
            part(cx, args, Component::Month)
        }),
        declare("fn:day-from-dateTime($arg as xs:dateTime?) as xs:integer?", |cx, args| part(cx, args, Component::Day)),
        declare("fn:hours-from-dateTime($arg as xs:dateTime?) as xs:integer?", |cx, args| {
            part(cx, args, Component::Hours)
        }),
        declare("fn:minutes-from-dateTime($arg as xs:dateTime?) as xs:integer?", |cx, args| {
            part(cx, args, Component::Minutes)
        }),
        declare("fn:seconds-from-dateTime($arg as xs:dateTime?) as xs:decimal?", |cx, args| {
            part(cx, args, Component::Seconds)
        }),
        declare("fn:timezone-from-dateTime($arg as xs:dateTime?) as xs:dayTimeDuration?", |cx, args| {
            part(cx, args, Component::Zone)
        }),
        declare("fn:year-from-date($arg as xs:date?) as xs:integer?", |cx, args| part(cx, args, Component::Year)),
        declare("fn:month-from-date($arg as xs:date?) as xs:integer?", |cx, args| part(cx, args, Component::Month)),
        declare("fn:day-from-date($arg as xs:date?) as xs:integer?", |cx, args| part(cx, args, Component::Day)),
        declare("fn:timezone-from-date($arg as xs:date?) as xs:dayTimeDuration?", |cx, args| {
            part(cx, args, Component::Zone)
        }),
        declare("fn:hours-from-time($arg as xs:time?) as xs:integer?", |cx, args| part(cx, args, Component::Hours)),
        declare("fn:minutes-from-time($arg as xs:time?) as xs:integer?", |cx, args| part(cx, args, Component::Minutes)),
        declare("fn:seconds-from-time($arg as xs:time?) as xs:decimal?", |cx, args| part(cx, args, Component::Seconds)),
        declare("fn:timezone-from-time($arg as xs:time?) as xs:dayTimeDuration?", |cx, args| {
            part(cx, args, Component::Zone)
        }),
    ]
}

fn conversions() -> [Declaration; 9] {
    [
        declare(
            "fn:adjust-dateTime-to-timezone($arg as xs:dateTime?, $zone as xs:dayTimeDuration? := ()) as xs:dateTime?",
            adjust,
        ),
        declare("fn:adjust-date-to-timezone($arg as xs:date?, $zone as xs:dayTimeDuration? := ()) as xs:date?", adjust),
        declare("fn:adjust-time-to-timezone($arg as xs:time?, $zone as xs:dayTimeDuration? := ()) as xs:time?", adjust),
        declare("fn:format-dateTime($value as xs:dateTime?, $picture as xs:string) as xs:string?", format),
        declare(
            "fn:format-dateTime($value as xs:dateTime?, $picture as xs:string, $language as xs:string?, \
             $calendar as xs:string?, $place as xs:string?) as xs:string?",
            format,
        ),
        declare("fn:format-date($value as xs:date?, $picture as xs:string) as xs:string?", format),
        declare(
            "fn:format-date($value as xs:date?, $picture as xs:string, $language as xs:string?, \
             $calendar as xs:string?, $place as xs:string?) as xs:string?",
            format,
        ),
        declare("fn:format-time($value as xs:time?, $picture as xs:string) as xs:string?", format),
        declare(
            "fn:format-time($value as xs:time?, $picture as xs:string, $language as xs:string?, \
             $calendar as xs:string?, $place as xs:string?) as xs:string?",
            format,
        ),
    ]
}

enum Given {
    Nothing,
    Known(Moment),
    Unknown(View),
}

fn first_argument(cx: &mut Context<'_>, args: &Arguments) -> Res<Given> {
    let Some(value) = args.atomic(0) else { return Ok(Given::Nothing) };
    if let Some(view) = cx.world().views.of_moment(&value) {
        return Ok(Given::Unknown(view.clone()));
    }
    Ok(if let Atomic::Moment(moment) = cx.eval.settled(value, true)? { Given::Known(moment) } else { Given::Nothing })
}

fn settled(cx: &mut Context<'_>, args: &Arguments, index: usize) -> Res<Option<Atomic>> {
    args.atomic(index).map(|value| cx.eval.settled(value, true)).transpose()
}

fn unknown(cx: &mut Context<'_>, view: View) -> Res<Value> {
    cx.eval.view_of_clock(view).map(Value::from)
}

fn now(cx: &mut Context<'_>, kind: AtomicType) -> Res<Value> {
    match cx.world().now() {
        Some(now) => Ok(now.as_kind(kind).into()),
        None => unknown(cx, View::now().then(Step::Cast(kind))),
    }
}

fn of_duration(args: &Arguments, part: fn(&Duration) -> Atomic) -> Res<Value> {
    Ok(if let Some(Atomic::Duration(_, duration)) = args.atomic(0) { part(&duration).into() } else { Value::Empty })
}

fn part(cx: &mut Context<'_>, args: &Arguments, component: Component) -> Res<Value> {
    match first_argument(cx, args)? {
        Given::Known(moment) => Ok(component.of(&moment).into()),
        Given::Unknown(view) if component != Component::Zone || view.has_zone() => {
            unknown(cx, view.component(component))
        }
        _ => Ok(Value::Empty),
    }
}

fn date_and_time(args: &Arguments) -> Res<Value> {
    let (Some(Atomic::Moment(date)), Some(Atomic::Moment(time))) = (args.atomic(0), args.atomic(1)) else {
        return Ok(Value::Empty);
    };
    if date.zone.zip(time.zone).is_some_and(|(one, other)| one != other) {
        return Interrupt::coded("FORG0008", format!("{date} and {time} are in different time zones"));
    }
    let Moment { year, month, day, .. } = date;
    Ok(Moment { kind: AtomicType::DateTime, year, month, day, zone: date.zone.or(time.zone), ..time }.into())
}

fn adjust(cx: &mut Context<'_>, args: &Arguments) -> Res<Value> {
    let given = first_argument(cx, args)?;
    let is_implicit = args.atomic(1).is_some_and(|zone| cx.world().views.is_implicit_zone(&zone));
    if is_implicit && matches!(&given, Given::Unknown(view) if !view.changes_zone()) {
        return Ok(args.value(0));
    }
    let zone = match settled(cx, args, 1)? {
        _ if matches!(given, Given::Nothing) => None,
        Some(Atomic::Duration(_, offset)) if offset.time % MINUTE == 0 && offset.time.abs() <= 14 * HOUR => {
            Some((offset.time / MINUTE) as i16)
        }
        Some(other) => return Interrupt::coded("FODT0003", format!("{} is not a time zone", other.string())),
        None if args.count() > 1 => None,
        None if matches!(&given, Given::Unknown(view) if !view.changes_zone()) => return Ok(args.value(0)),
        None => Some(cx.world().zone.read()),
    };
    match given {
        Given::Nothing => Ok(Value::Empty),
        Given::Known(moment) => Ok(moment.in_zone(zone)?.into()),
        Given::Unknown(view) => unknown(cx, view.then(Step::InZone(zone))),
    }
}

fn format(cx: &mut Context<'_>, args: &Arguments) -> Res<Value> {
    let given = first_argument(cx, args)?;
    let texts = (1..5).map(|index| Ok(settled(cx, args, index)?.map(|text| text.string()))).collect::<Res<Vec<_>>>()?;
    let locale = Locale { language: texts[1].as_deref(), calendar: texts[2].as_deref(), place: texts[3].as_deref() };
    let picture = |kind| DatePicture::parse(texts[0].as_deref().unwrap_or_default(), kind, locale);
    match given {
        Given::Nothing => Ok(Value::Empty),
        Given::Known(moment) => Ok(picture(moment.kind)?.format(&moment).into()),
        Given::Unknown(view) => unknown(cx, view.formatted(picture(view.kind)?)),
    }
}
