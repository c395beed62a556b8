//! Functions on strings, with collations or without.

use std::ops::Range;

use super::shortcuts::text;
use super::{Arguments, Context, Declaration, compiled, declare};
use crate::atomic::{Atomic, AtomicType, NormalForm, json, quoted};
use crate::xpath::forms::Operation;
use crate::xpath::types::ItemType;
use crate::xpath::{Expr, Function, Interrupt, Res, SequenceType, Type, Value};

pub fn functions() -> Vec<Declaration> {
    let mut all = vec![
        declare("fn:codepoints-to-string($arg as xs:integer*) as xs:string", |_, args| {
            let character = |point: Atomic| {
                let found = point.as_integer().and_then(|point| json::xml_char(point.try_into().ok()?));
                found.map_or_else(
                    || Interrupt::coded("FOCH0001", format!("XML has no character {}", point.string())),
                    Ok,
                )
            };
            Ok(args[0].atomics().map(character).collect::<Res<String>>()?.into())
        }),
        declare("fn:string-to-codepoints($arg as xs:string?) as xs:integer*", |cx, args| {
            cx.world_mut().make_room(args.text(0).len())?;
            Ok(args.text(0).chars().map(|c| i64::from(u32::from(c))).collect())
        }),
        declare("fn:codepoint-equal($a as xs:string?, $b as xs:string?) as xs:boolean?", |_, args| {
            Ok(args.optional_text(0).zip(args.optional_text(1)).map(|(a, b)| a == b).into())
        }),
        declare("fn:string-join($items as xs:anyAtomicType*, $separator as xs:string := ()) as xs:string", join)
            .minds_marks(),
        declare("fn:upper-case($arg as xs:string?) as xs:string", |_, args| Ok(args.text(0).to_uppercase().into())),
        declare("fn:lower-case($arg as xs:string?) as xs:string", |_, args| Ok(args.text(0).to_lowercase().into())),
        declare("fn:normalize-unicode($arg as xs:string?, $form as xs:string := ()) as xs:string", |_, args| {
            let name = args.optional_text(1).unwrap_or("NFC").trim_ascii().to_ascii_uppercase();
            match NormalForm::named(&name) {
                Some(form) => Ok(form.apply(args.text(0)).into()),
                None if name.is_empty() || args[0].is_empty() => Ok(args.text(0).into()),
                None => {
                    Interrupt::coded("FOCH0003", format!("the normalization form {} is not supported", quoted(&name)))
                }
            }
        }),
    ];
    all.extend(as_in_1_0());
    all.extend(with_collations());
    all
}

/// These mean just what they do in XPath 1.0 once their arguments are checked.
fn as_in_1_0() -> [Declaration; 4] {
    [
        compiled("fn:string-length($arg as xs:string? := string(.)) as xs:integer", |args, site| {
            Operation::Whole.of([site.common(Function::StringLength, args.into_iter().map(text).collect())])
        }),
        compiled("fn:normalize-space($arg as xs:string? := string(.)) as xs:string", |args, site| {
            site.common(Function::NormalizeSpace, args.into_iter().map(text).collect())
        }),
        compiled(
            "fn:substring($arg as xs:string?, $start as xs:double, $length as xs:double := ()) as xs:string",
            |args, site| site.common(Function::Substring, text_and_others(args, "substring", AtomicType::Double)),
        ),
        compiled(
            "fn:translate($arg as xs:string?, $from as xs:string, $to as xs:string) as xs:string",
            |args, site| site.common(Function::Translate, text_and_others(args, "translate", AtomicType::String)),
        ),
    ]
}

/// Checks that the first argument is a string or none, and that each other is one value of `kind`.
fn text_and_others(arguments: Vec<Expr>, name: &str, kind: AtomicType) -> Vec<Expr> {
    let checked = |(argument, place): (Expr, usize)| match kind {
        _ if place == 1 => text(argument),
        AtomicType::Double if argument.compares_as_double() => argument.into_double(),
        AtomicType::String if argument.static_type() == Type::String => argument,
        _ => argument.converted(
            SequenceType::one(ItemType::Atomic(kind)),
            "XPTY0004",
            format!("argument {place} of {name}()"),
        ),
    };
    arguments.into_iter().zip(1..).map(checked).collect()
}

fn with_collations() -> [Declaration; 8] {
    [
        declare(
            "fn:compare($a as xs:string?, $b as xs:string?, $collation as xs:string := ()) as xs:integer?",
            |cx, args| {
                let collation = cx.collation(args, 2)?;
                Ok(args.optional_text(0).zip(args.optional_text(1)).map(|(a, b)| collation.compare(a, b) as i64).into())
            },
        ),
        declare("fn:collation-key($key as xs:string, $collation as xs:string := ()) as xs:base64Binary", |cx, args| {
            let key = cx.collation(args, 1)?.key(args.text(0));
            Ok(Atomic::Binary(AtomicType::Base64Binary, key.into_iter().flat_map(u32::to_be_bytes).collect()).into())
        }),
        declare(
            "fn:contains-token($input as xs:string*, $token as xs:string, $collation as xs:string := ()) as xs:boolean",
            |cx, args| {
                let (collation, token) = (cx.collation(args, 2)?, args.text(1).trim_ascii());
                let has_it =
                    |text: Atomic| text.string().split_ascii_whitespace().any(|own| collation.equal(own, token));
                Ok((!token.is_empty() && args[0].atomics().any(has_it)).into())
            },
        ),
        declare(
            "fn:contains($arg as xs:string?, $part as xs:string?, $collation as xs:string := ()) as xs:boolean",
            |cx, args| Ok(find(cx, args)?.is_some().into()),
        ),
        declare(
            "fn:starts-with($arg as xs:string?, $part as xs:string?, $collation as xs:string := ()) as xs:boolean",
            |cx, args| Ok(cx.collation(args, 2)?.starts_with(args.text(0), args.text(1))?.into()),
        ),
        declare(
            "fn:ends-with($arg as xs:string?, $part as xs:string?, $collation as xs:string := ()) as xs:boolean",
            |cx, args| Ok(cx.collation(args, 2)?.ends_with(args.text(0), args.text(1))?.into()),
        ),
        declare(
            "fn:substring-before($arg as xs:string?, $part as xs:string?, $collation as xs:string := ()) as xs:string",
            |cx, args| Ok(find(cx, args)?.map_or("", |found| &args.text(0)[..found.start]).into()),
        ),
        declare(
            "fn:substring-after($arg as xs:string?, $part as xs:string?, $collation as xs:string := ()) as xs:string",
            |cx, args| Ok(find(cx, args)?.map_or("", |found| &args.text(0)[found.end..]).into()),
        ),
    ]
}

fn find(cx: &mut Context<'_>, args: &Arguments) -> Res<Option<Range<usize>>> {
    Ok(cx.collation(args, 2)?.find(args.text(0), args.text(1))?)
}

fn join(cx: &mut Context<'_>, args: &Arguments) -> Res<Value> {
    let (world, mut joined) = (cx.world_mut(), String::new());
    world.make_room(args[0].len())?;
    for (index, item) in args[0].atomics().enumerate() {
        joined.push_str(if index > 0 { args.text(1) } else { "" });
        item.write(&mut joined);
        world.check_size(joined.len())?;
    }
    Ok(joined.into())
}
