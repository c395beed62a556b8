//! Functions that count, cut and search sequences. Most never look into an item.

use super::{Arguments, Context, Declaration, compiled, declare};
use crate::atomic::{Atomic, Comparison};
use crate::xpath::{Classes, Interrupt, Item, Res, Value, round};

/// The parts of several sequences, end to end.
pub(super) fn concatenated<'v>(cx: &mut Context<'_>, parts: impl IntoIterator<Item = &'v Value>) -> Res<Value> {
    let mut items = Vec::new();
    parts.into_iter().try_for_each(|part| cx.world_mut().append(&mut items, part))?;
    Ok(items.into())
}

/// The index of a position, or the nearest index in `0..=length`.
fn index_near(position: i64, length: usize) -> usize {
    usize::try_from(position.saturating_sub(1)).unwrap_or(0).min(length)
}

fn subsequence(cx: &mut Context<'_>, args: &Arguments) -> Res<Value> {
    let start = round(args.double(1).unwrap_or(f64::NAN));
    let end = args.double(2).map_or(f64::INFINITY, |length| start + round(length));
    let kept = if start < end { args[0].slice((start - 1.0) as usize..(end - 1.0) as usize) } else { Value::Empty };
    cx.world_mut().visit(kept.as_nodes().map_or(0, |nodes| nodes.len() / 8)).map(|()| kept)
}

fn distinct_values(cx: &mut Context<'_>, args: &Arguments) -> Res<Value> {
    let (mut classes, mut kept) = (Classes::new(cx.collation(args, 1)?), Vec::new());
    cx.world_mut().make_room(args[0].len())?;
    for value in args[0].atomics() {
        if cx.eval.class_of(&mut classes, value.clone(), true)? == kept.len() {
            kept.push(Item::Atomic(value));
        }
    }
    Ok(kept.into())
}

fn index_of(cx: &mut Context<'_>, args: &Arguments) -> Res<Value> {
    let (collation, mut found) = (cx.collation(args, 2)?, Vec::<Item>::new());
    let sought = args.atomic(1).unwrap_or(Atomic::Double(f64::NAN));
    cx.world_mut().make_room(args[0].len())?;
    for (position, own) in (1i64..).zip(args[0].atomics()) {
        let is_equal = match own.as_text().and(sought.as_text()) {
            Some(_) => cx.eval.compare_atomics((&own, Comparison::Equal, &sought), collation, false)?,
            None => cx.comparer(collation).equal(&own, &sought) == Some(true),
        };
        found.extend(is_equal.then(|| position.into()));
    }
    Ok(found.into())
}

fn checked(args: &Arguments, holds: bool, code: &str, function: &str) -> Res<Value> {
    if holds { Ok(args.value(0)) } else { Interrupt::coded(code, format!("{function}() gets {}", args[0].described())) }
}

pub fn functions() -> Vec<Declaration> {
    let all = [
        declare("fn:empty($arg as item()*) as xs:boolean", |_, args| Ok(args[0].is_empty().into())),
        declare("fn:exists($arg as item()*) as xs:boolean", |_, args| Ok((!args[0].is_empty()).into())),
        declare("fn:count($arg as item()*) as xs:integer", |_, args| Ok((args[0].len() as i64).into())),
        declare("fn:head($arg as item()*) as item()?", |_, args| Ok(args.item(0).into())),
        declare("fn:tail($arg as item()*) as item()*", |cx, args| {
            cx.world_mut().visit(args[0].as_nodes().map_or(0, |nodes| nodes.len() / 8))?;
            Ok(args[0].slice(1..usize::MAX))
        }),
        declare(
            "fn:insert-before($target as item()*, $position as xs:integer, $inserts as item()*) as item()*",
            |cx, args| {
                let at = index_near(args.integer(1).unwrap_or(0), args[0].len());
                concatenated(cx, [&args[0].slice(0..at), &args[2], &args[0].slice(at..usize::MAX)])
            },
        ),
        declare("fn:remove($target as item()*, $position as xs:integer) as item()*", |cx, args| {
            match args.integer(1).filter(|&position| position >= 1).map(|position| index_near(position, args[0].len()))
            {
                Some(0) => Ok(args[0].slice(1..usize::MAX)),
                Some(at) => concatenated(cx, [&args[0].slice(0..at), &args[0].slice(at + 1..usize::MAX)]),
                None => Ok(args.value(0)),
            }
        }),
        declare("fn:reverse($arg as item()*) as item()*", |cx, args| {
            cx.world_mut().make_room(args[0].len()).map(|()| args[0].items().rev().collect())
        }),
        declare(
            "fn:subsequence($sourceSeq as item()*, $startingLoc as xs:double, $length as xs:double := ()) as item()*",
            subsequence,
        ),
        compiled("fn:unordered($sourceSeq as item()*) as item()*", |mut args, _| args.remove(0)),
        declare(
            "fn:distinct-values($arg as xs:anyAtomicType*, $collation as xs:string := ()) as xs:anyAtomicType*",
            distinct_values,
        ),
        declare(
            "fn:index-of($seq as xs:anyAtomicType*, $search as xs:anyAtomicType, $collation as xs:string := ()) as xs:integer*",
            index_of,
        ),
        declare("fn:zero-or-one($arg as item()*) as item()?", |_, args| {
            checked(args, args[0].len() <= 1, "FORG0003", "zero-or-one")
        }),
        declare("fn:one-or-more($arg as item()*) as item()+", |_, args| {
            checked(args, !args[0].is_empty(), "FORG0004", "one-or-more")
        }),
        declare("fn:exactly-one($arg as item()*) as item()", |_, args| {
            checked(args, args[0].len() == 1, "FORG0005", "exactly-one")
        }),
        declare("fn:trace($value as item()*, $label as xs:string := ()) as item()*", |_, args| Ok(args.value(0))),
    ];
    all.map(Declaration::minds_marks).into()
}
