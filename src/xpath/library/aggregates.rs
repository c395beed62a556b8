//! `sum`, `avg`, `min` and `max`.

use std::cmp::Ordering;

use super::{Arguments, Context, Declaration, Plain, declare};
use crate::atomic::{Atomic, AtomicType, Operator};
use crate::xpath::{Interrupt, Res, Value};

/// An untyped value counts as a double.
fn typed(value: Atomic) -> Res<Atomic> {
    Ok(if let Atomic::Untyped(_) = value { value.cast(AtomicType::Double)? } else { value })
}

fn unfit<T>(function: &str, value: &Atomic) -> Res<T> {
    Interrupt::coded("FORG0006", format!("{function}() cannot take {} here", value.described()))
}

fn total(cx: &Context<'_>, values: &Value, function: &str) -> Res<Option<Atomic>> {
    let mut total: Option<Atomic> = None;
    for value in values.atomics() {
        let value = typed(value)?;
        let is_length = matches!(value.kind(), AtomicType::DayTimeDuration | AtomicType::YearMonthDuration);
        total = Some(match total {
            None if value.is_numeric() || is_length => value,
            Some(so_far) if so_far.is_numeric() && value.is_numeric() || so_far.kind() == value.kind() => {
                Operator::Add.apply(&so_far, &value, &cx.world().zone)?
            }
            _ => return unfit(function, &value),
        });
    }
    Ok(total)
}

fn extreme(cx: &mut Context<'_>, args: &Arguments, wanted: Ordering, function: &str) -> Res<Value> {
    let collation = cx.collation(args, 1)?;
    let values = args[0].atomics().map(typed).collect::<Res<Vec<Atomic>>>()?;
    let Some(mut best) = values.first() else { return Ok(Value::Empty) };
    for value in &values {
        match cx.comparer(collation).order(value, best) {
            Ok(order) if order == Some(wanted) || value.is_nan() => best = value,
            Ok(_) => {}
            Err(_) => return unfit(function, value),
        }
    }
    // The result has the type that all the values are promoted to.
    let has = |kind| values.iter().any(|value| value.is_instance_of(kind));
    let common = [AtomicType::Double, AtomicType::Float, AtomicType::String].into_iter().find(|&kind| has(kind));
    Ok(common.map(|kind| best.converted(kind)).transpose()?.flatten().unwrap_or_else(|| best.clone()).into())
}

pub fn functions() -> Vec<Declaration> {
    vec![
        declare(
            "fn:sum($arg as xs:anyAtomicType*, $zero as xs:anyAtomicType? := ()) as xs:anyAtomicType?",
            |cx, args| {
                let zero = || if args.count() > 1 { args.atomic(1) } else { Some(0.into()) };
                Ok(total(cx, &args[0], "sum")?.or_else(zero).into())
            },
        )
        .plain(Plain::Sum),
        declare("fn:avg($arg as xs:anyAtomicType*) as xs:anyAtomicType?", |cx, args| {
            let (total, count) = (total(cx, &args[0], "avg")?, Atomic::Integer(args[0].len() as i64));
            Ok(total.map(|total| Operator::Divide.apply(&total, &count, &cx.world().zone)).transpose()?.into())
        }),
        declare("fn:max($arg as xs:anyAtomicType*, $collation as xs:string := ()) as xs:anyAtomicType?", |cx, args| {
            extreme(cx, args, Ordering::Greater, "max")
        }),
        declare("fn:min($arg as xs:anyAtomicType*, $collation as xs:string := ()) as xs:anyAtomicType?", |cx, args| {
            extreme(cx, args, Ordering::Less, "min")
        }),
    ]
}
