//! The functions on maps.

use super::sequences::concatenated;
use super::{Arguments, Context, Declaration, declare};
use crate::atomic::Atomic;
use crate::tree::with_stack;
use crate::xpath::{Interrupt, Item, Map, Res, Value};

/// The second argument, as a key of `map`.
fn key_in(cx: &mut Context<'_>, map: &Map, args: &Arguments) -> Res<Atomic> {
    cx.eval.map_key(map, args.atomic(1).unwrap_or(Atomic::Boolean(false)))
}

fn merge(cx: &mut Context<'_>, args: &Arguments) -> Res<Value> {
    let options = cx.eval.settled_value(args.value(1))?.item(0);
    let stated =
        if let Some(Item::Map(options)) = &options { options.get(&"duplicates".into()).cloned() } else { None };
    let duplicates = stated.map(|stated| cx.eval.atomize(stated)).transpose()?.unwrap_or_else(|| "use-first".into());
    let duplicates = match duplicates.as_text().map(|text| &**text) {
        Some(known @ ("reject" | "use-first" | "use-last" | "use-any" | "combine")) => known,
        Some(other) => return Interrupt::coded("FOJS0005", format!("`{other}` is no way to treat duplicates")),
        None => return Interrupt::coded("XPTY0004", "the option `duplicates` must be one string"),
    };
    let mut maps = args[0].items().filter_map(|item| if let Item::Map(map) = item { Some(map) } else { None });
    let mut merged = maps.next().map_or_else(Map::default, |first| Map::clone(&first));
    for map in maps {
        cx.world_mut().spend(2 * map.size())?;
        for (key, value) in map.entries() {
            let key = cx.eval.map_key(&merged, key.clone())?;
            let value = match (merged.get(&key), duplicates) {
                (None, _) | (_, "use-last") => value.clone(),
                (Some(earlier), "combine") => concatenated(cx, [earlier, value])?,
                (_, "reject") => {
                    return Interrupt::coded("FOJS0003", format!("{} is a key of two maps", key.described()));
                }
                _ => continue,
            };
            merged.insert(key, value);
        }
    }
    Ok(merged.into())
}

fn find(cx: &mut Context<'_>, within: &Value, args: &Arguments, found: &mut Vec<Value>) -> Res<()> {
    cx.world_mut().make_room_beside(found.len(), within.len())?;
    for item in within.items() {
        let inner: Vec<&Value> = match &item {
            Item::Array(array) => array.0.iter().collect(),
            Item::Map(map) => {
                found.extend(map.get(&key_in(cx, map, args)?).cloned());
                map.entries().map(|entry| entry.1).collect()
            }
            _ => continue,
        };
        inner.into_iter().try_for_each(|value| with_stack(|| find(cx, value, args, found)))?;
    }
    Ok(())
}

pub fn functions() -> Vec<Declaration> {
    let all = [
        declare("map:merge($maps as map(*)*, $options as map(*) := ()) as map(*)", merge),
        declare("map:size($map as map(*)) as xs:integer", |_, args| Ok((args.map(0).size() as i64).into())),
        declare("map:keys($map as map(*)) as xs:anyAtomicType*", |cx, args| {
            let map = args.map(0);
            cx.world_mut().make_room(map.size()).map(|()| map.entries().map(|entry| entry.0.clone()).collect())
        }),
        declare("map:contains($map as map(*), $key as xs:anyAtomicType) as xs:boolean", |cx, args| {
            let map = args.map(0);
            Ok(map.get(&key_in(cx, &map, args)?).is_some().into())
        }),
        declare("map:get($map as map(*), $key as xs:anyAtomicType) as item()*", |cx, args| {
            let map = args.map(0);
            Ok(map.get(&key_in(cx, &map, args)?).cloned().unwrap_or(Value::Empty))
        }),
        declare("map:find($input as item()*, $key as xs:anyAtomicType) as array(*)", |cx, args| {
            let mut found = Vec::new();
            find(cx, &args[0], args, &mut found).map(|()| Item::array(found).into())
        }),
        declare("map:put($map as map(*), $key as xs:anyAtomicType, $value as item()*) as map(*)", |cx, args| {
            let mut map = Map::clone(&args.map(0));
            map.insert(key_in(cx, &map, args)?, args.value(2));
            cx.world_mut().spend(16).map(|()| map.into())
        }),
        declare("map:entry($key as xs:anyAtomicType, $value as item()*) as map(*)", |cx, args| {
            let mut map = Map::default();
            map.insert(cx.eval.map_key(&map, args.atomic(0).unwrap_or(Atomic::Boolean(false)))?, args.value(1));
            cx.world_mut().spend(4).map(|()| map.into())
        }),
        declare("map:remove($map as map(*), $keys as xs:anyAtomicType*) as map(*)", |cx, args| {
            let mut map = Map::clone(&args.map(0));
            for key in args[1].atomics() {
                cx.world_mut().spend(4)?;
                map.remove(&cx.eval.map_key(&map, key)?);
            }
            Ok(map.into())
        }),
        declare(
            "map:for-each($map as map(*), $action as function(xs:anyAtomicType, item()*) as item()*) as item()*",
            |cx, args| {
                let map = args.map(0);
                let results =
                    map.entries().map(|(key, value)| cx.call_back(args, 1, [key.clone().into(), value.clone()]));
                let results = results.collect::<Res<Vec<Value>>>()?;
                concatenated(cx, &results)
            },
        )
        .calls_functions(),
    ];
    all.map(Declaration::minds_marks).into()
}
