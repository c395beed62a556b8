//! Functions that take or give functions.

use std::cmp::Ordering;

use super::sequences::concatenated;
use super::{Arguments, Context, Declaration, declare};
use crate::atomic::{Atomic, Comparer, Fallible};
use crate::read::QName;
use crate::xpath::callees::{Callee, Site};
use crate::xpath::{Interrupt, Item, Res, Value};

impl Context<'_> {
    /// Calls the function that is the argument of this index.
    pub(super) fn call_back<const N: usize>(
        &mut self,
        args: &Arguments,
        index: usize,
        arguments: [Value; N],
    ) -> Res<Value> {
        args.item(index).map_or(Ok(Value::Empty), |function| self.eval.apply(&function, arguments.into()))
    }
}

/// A stable merge sort. That of the standard library may panic where the order is not total, and cannot fail.
fn merge_sort<T: Copy>(items: &mut [T], order: &impl Fn(T, T) -> Fallible<Ordering>) -> Fallible<()> {
    if items.len() < 2 {
        return Ok(());
    }
    let middle = items.len() / 2;
    let mut earlier = items[..middle].to_vec();
    merge_sort(&mut earlier, order)?;
    merge_sort(&mut items[middle..], order)?;
    let (mut later, mut filled) = (middle, 0);
    for own in earlier {
        while later < items.len() && order(items[later], own)?.is_lt() {
            items[filled] = items[later];
            (later, filled) = (later + 1, filled + 1);
        }
        items[filled] = own;
        filled += 1;
    }
    Ok(())
}

fn order_of_keys(comparer: Comparer<'_>, left: &[Atomic], right: &[Atomic]) -> Fallible<Ordering> {
    for (left, right) in left.iter().zip(right).filter(|(left, right)| !comparer.same(left, right)) {
        if let order @ (Ordering::Less | Ordering::Greater) = comparer.sort_order(left, right)? {
            return Ok(order);
        }
    }
    Ok(left.len().cmp(&right.len()))
}

/// For `fn:sort` and `array:sort`, whose second argument is the collation and whose third gives the keys.
pub(super) fn sorted(cx: &mut Context<'_>, args: &Arguments, members: &[Value]) -> Res<Vec<Value>> {
    let (collation, mut keys, mut size) = (cx.collation(args, 1)?, Vec::new(), 0);
    for member in members {
        let key =
            if args.count() > 2 { cx.call_back(args, 2, [member.clone()]) } else { cx.eval.atomize(member.clone()) }?;
        cx.world_mut().make_room_beside(size, key.len())?;
        size += key.len();
        keys.push(cx.eval.settled_value(key)?.atomics().collect::<Vec<_>>());
    }
    cx.world_mut().visit(4 * size * size.max(1).ilog2() as usize)?;
    let mut order: Vec<usize> = (0..members.len()).collect();
    merge_sort(&mut order, &|left, right| order_of_keys(cx.comparer(collation), &keys[left], &keys[right]))?;
    Ok(order.into_iter().map(|index| members[index].clone()).collect())
}

fn function_lookup(cx: &mut Context<'_>, args: &Arguments) -> Res<Value> {
    let (Some(Atomic::QName(wanted)), Ok(arity)) = (args.atomic(0), usize::try_from(args.integer(1).unwrap_or(-1)))
    else {
        return Ok(Value::Empty);
    };
    let (host, names) = (cx.eval.host(), &cx.world().names);
    let name = QName { name: names.intern(&wanted.namespace, &wanted.local), prefix: names.atom(&wanted.prefix) };
    let key = (std::ptr::from_ref(cx.call) as usize, name.name, arity);
    let definition = cx.world().looked_up.get(&key).cloned().or_else(|| {
        let callee =
            Callee::of_host(name.name, arity, host).filter(|callee| callee.is_offered(name.name, cx.world()))?;
        Some(callee.definition(name, arity, &Site::of(cx.call)))
    });
    let Some(definition) = definition else { return Ok(Value::Empty) };
    cx.world_mut().spend(8 + 8 * arity)?;
    cx.world_mut().looked_up.insert(key, definition.clone());
    cx.eval.closure(&definition, &[], cx.focus)
}

/// What `each` gives for the inputs, end to end.
fn flat_mapped<T>(
    cx: &mut Context<'_>,
    inputs: impl Iterator<Item = T>,
    each: impl Fn(&mut Context<'_>, T) -> Res<Value>,
) -> Res<Value> {
    let mut items = Vec::new();
    for input in inputs {
        let value = each(cx, input)?;
        cx.world_mut().append(&mut items, &value)?;
    }
    Ok(items.into())
}

pub fn functions() -> Vec<Declaration> {
    let calling = [
        declare("fn:for-each($seq as item()*, $action as function(item()) as item()*) as item()*", |cx, args| {
            flat_mapped(cx, args[0].items(), |cx, item| cx.call_back(args, 1, [item.into()]))
        }),
        declare("fn:filter($seq as item()*, $f as function(item()) as xs:boolean) as item()*", |cx, args| {
            flat_mapped(cx, args[0].items(), |cx, item| {
                let is_kept = cx.call_back(args, 1, [item.clone().into()])? == Value::Boolean(true);
                Ok(is_kept.then_some(item).into())
            })
        }),
        declare(
            "fn:fold-left($seq as item()*, $zero as item()*, $f as function(item()*, item()) as item()*) as item()*",
            |cx, args| {
                args[0].items().try_fold(args.value(1), |so_far, item| cx.call_back(args, 2, [so_far, item.into()]))
            },
        ),
        declare(
            "fn:fold-right($seq as item()*, $zero as item()*, $f as function(item(), item()*) as item()*) as item()*",
            |cx, args| {
                args[0].items().try_rfold(args.value(1), |so_far, item| cx.call_back(args, 2, [item.into(), so_far]))
            },
        ),
        declare(
            "fn:for-each-pair($seq1 as item()*, $seq2 as item()*, $action as function(item(), item()) as item()*) as item()*",
            |cx, args| {
                flat_mapped(cx, args[0].items().zip(args[1].items()), |cx, (a, b)| {
                    cx.call_back(args, 2, [a.into(), b.into()])
                })
            },
        ),
        declare(
            "fn:sort($input as item()*, $collation as xs:string? := (), $key as function(item()) as xs:anyAtomicType* := ()) as item()*",
            |cx, args| {
                cx.world_mut().make_room(args[0].len())?;
                let members = sorted(cx, args, &args[0].items().map(Value::from).collect::<Vec<_>>())?;
                concatenated(cx, &members)
            },
        ),
        declare("fn:apply($function as function(*), $array as array(*)) as item()*", |cx, args| {
            let arguments = args.array(1).0.clone();
            match args
                .item(0)
                .filter(|function| function.signature().is_some_and(|own| own.parameters.len() == arguments.len()))
            {
                Some(function) => cx.eval.apply(&function, arguments),
                None => {
                    Interrupt::coded("FOAP0001", format!("the function does not take {} arguments", arguments.len()))
                }
            }
        }),
        declare("fn:function-lookup($name as xs:QName, $arity as xs:integer) as function(*)?", function_lookup)
            .keeps_focus(),
    ];
    let describing = [
        declare("fn:function-name($func as function(*)) as xs:QName?", |cx, args| {
            let name = if let Some(Item::Function(function)) = args.item(0) { function.name } else { None };
            Ok(name.map(|name| cx.qname(name)).into())
        }),
        declare("fn:function-arity($func as function(*)) as xs:integer", |_, args| {
            Ok(args.item(0).and_then(|function| function.signature()).map(|own| own.parameters.len() as i64).into())
        }),
    ];
    calling.map(Declaration::calls_functions).into_iter().chain(describing).map(Declaration::minds_marks).collect()
}
