//! The functions on arrays.

use super::higher_order::sorted;
use super::{Arguments, Context, Declaration, declare};
use crate::tree::with_stack;
use crate::xpath::{Interrupt, Item, Res, Value};

/// A new array, paid for.
fn array(cx: &mut Context<'_>, members: impl IntoIterator<Item = Value>) -> Res<Value> {
    let members: Vec<Value> = members.into_iter().collect();
    cx.world_mut().make_room(members.len()).map(|()| Item::array(members).into())
}

/// The index of the second argument, a position that may also be just past the last member.
fn boundary(args: &Arguments) -> Res<usize> {
    let (own, position) = (args.array(0), args.integer(1).unwrap_or(0));
    if position == own.0.len() as i64 + 1 { Ok(own.0.len()) } else { own.index(position) }
}

fn subarray(cx: &mut Context<'_>, args: &Arguments) -> Res<Value> {
    let (own, start) = (args.array(0), boundary(args)?);
    let end = match args.integer(2) {
        None => own.0.len(),
        Some(..0) => return Interrupt::coded("FOAY0002", "the length of a subarray may not be negative"),
        Some(0) => start,
        Some(length) => own.index(length.saturating_add(start as i64))? + 1,
    };
    array(cx, own.0[start..end].to_vec())
}

fn flatten(cx: &mut Context<'_>, value: &Value, out: &mut Vec<Item>) -> Res<()> {
    cx.world_mut().make_room_beside(out.len(), value.len())?;
    for item in value.items() {
        match &item {
            Item::Array(inner) => inner.0.iter().try_for_each(|member| with_stack(|| flatten(cx, member, out)))?,
            _ => out.push(item),
        }
    }
    Ok(())
}

fn plain() -> Vec<Declaration> {
    vec![
        declare("array:size($array as array(*)) as xs:integer", |_, args| Ok((args.array(0).0.len() as i64).into())),
        declare("array:get($array as array(*), $position as xs:integer) as item()*", |_, args| {
            let own = args.array(0);
            Ok(own.0[own.index(args.integer(1).unwrap_or(0))?].clone())
        }),
        declare(
            "array:put($array as array(*), $position as xs:integer, $member as item()*) as array(*)",
            |cx, args| {
                let mut members = args.array(0).0.clone();
                members[args.array(0).index(args.integer(1).unwrap_or(0))?] = args.value(2);
                array(cx, members)
            },
        ),
        declare("array:append($array as array(*), $appendage as item()*) as array(*)", |cx, args| {
            array(cx, args.array(0).0.iter().cloned().chain([args.value(1)]))
        }),
        declare(
            "array:subarray($array as array(*), $start as xs:integer, $length as xs:integer := ()) as array(*)",
            subarray,
        ),
        declare("array:remove($array as array(*), $positions as xs:integer*) as array(*)", |cx, args| {
            let own = args.array(0);
            let mut members: Vec<Option<&Value>> = own.0.iter().map(Some).collect();
            for position in args[1].atomics() {
                members[own.index(position.as_integer().unwrap_or(0))?] = None;
            }
            array(cx, members.into_iter().flatten().cloned())
        }),
        declare(
            "array:insert-before($array as array(*), $position as xs:integer, $member as item()*) as array(*)",
            |cx, args| {
                let mut members = args.array(0).0.clone();
                members.insert(boundary(args)?, args.value(2));
                array(cx, members)
            },
        ),
        declare("array:head($array as array(*)) as item()*", |_, args| {
            let own = args.array(0);
            Ok(own.0[own.index(1)?].clone())
        }),
        declare("array:tail($array as array(*)) as array(*)", |cx, args| {
            let own = args.array(0);
            array(cx, own.0[own.index(1)? + 1..].to_vec())
        }),
        declare("array:reverse($array as array(*)) as array(*)", |cx, args| {
            array(cx, args.array(0).0.iter().rev().cloned())
        }),
        declare("array:join($arrays as array(*)*) as array(*)", |cx, args| {
            let mut members = Vec::new();
            for item in args[0].items() {
                if let Item::Array(own) = item {
                    cx.world_mut().make_room_beside(members.len(), own.0.len())?;
                    members.extend_from_slice(&own.0);
                }
            }
            Ok(Item::array(members).into())
        }),
        declare("array:flatten($input as item()*) as item()*", |cx, args| {
            let mut items = Vec::new();
            flatten(cx, &args[0], &mut items).map(|()| items.into())
        }),
    ]
}

fn higher_order() -> Vec<Declaration> {
    vec![
        declare(
            "array:for-each($array as array(*), $action as function(item()*) as item()*) as array(*)",
            |cx, args| {
                let results = args
                    .array(0)
                    .0
                    .iter()
                    .map(|member| cx.call_back(args, 1, [member.clone()]))
                    .collect::<Res<Vec<_>>>()?;
                array(cx, results)
            },
        ),
        declare(
            "array:filter($array as array(*), $function as function(item()*) as xs:boolean) as array(*)",
            |cx, args| {
                let mut kept = Vec::new();
                for member in &args.array(0).0 {
                    if cx.call_back(args, 1, [member.clone()])? == Value::Boolean(true) {
                        kept.push(member.clone());
                    }
                }
                array(cx, kept)
            },
        ),
        declare(
            "array:fold-left($array as array(*), $zero as item()*, $function as function(item()*, item()*) as item()*) as item()*",
            |cx, args| {
                args.array(0)
                    .0
                    .iter()
                    .try_fold(args.value(1), |so_far, member| cx.call_back(args, 2, [so_far, member.clone()]))
            },
        ),
        declare(
            "array:fold-right($array as array(*), $zero as item()*, $function as function(item()*, item()*) as item()*) as item()*",
            |cx, args| {
                args.array(0)
                    .0
                    .iter()
                    .try_rfold(args.value(1), |so_far, member| cx.call_back(args, 2, [member.clone(), so_far]))
            },
        ),
        declare(
            "array:for-each-pair($array1 as array(*), $array2 as array(*), $function as function(item()*, item()*) as item()*) as array(*)",
            |cx, args| {
                let (left, right) = (args.array(0), args.array(1));
                let results = left.0.iter().zip(&right.0).map(|(a, b)| cx.call_back(args, 2, [a.clone(), b.clone()]));
                let results = results.collect::<Res<Vec<_>>>()?;
                array(cx, results)
            },
        ),
        declare(
            "array:sort($array as array(*), $collation as xs:string? := (), $key as function(item()*) as xs:anyAtomicType* := ()) as array(*)",
            |cx, args| sorted(cx, args, &args.array(0).0).and_then(|members| array(cx, members)),
        ),
    ]
}

pub fn functions() -> Vec<Declaration> {
    let calling = higher_order().into_iter().map(Declaration::calls_functions);
    plain().into_iter().chain(calling).map(Declaration::minds_marks).collect()
}
