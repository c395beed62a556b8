//! Functions on numbers, and those that write one after a picture.

use std::sync::Arc;

use super::{Arguments, Context, Declaration, Plain, declare};
use crate::atomic::{Atomic, Picture, Rounding, format_integer};
use crate::xpath::{Interrupt, Res, Value};

pub fn functions() -> Vec<Declaration> {
    vec![
        declare("fn:abs($arg as xs:numeric?) as xs:numeric?", |_, args| {
            Ok(args.atomic(0).map(|value| value.signed(value.number().is_sign_negative())).transpose()?.into())
        }),
        declare("fn:ceiling($arg as xs:numeric?) as xs:numeric?", |_, args| rounded(args, Rounding::Ceiling)),
        declare("fn:floor($arg as xs:numeric?) as xs:numeric?", |_, args| rounded(args, Rounding::Floor)),
        declare("fn:round($arg as xs:numeric?, $precision as xs:integer := ()) as xs:numeric?", |_, args| {
            rounded(args, Rounding::HalfCeiling)
        }),
        declare(
            "fn:round-half-to-even($arg as xs:numeric?, $precision as xs:integer := ()) as xs:numeric?",
            |_, args| rounded(args, Rounding::HalfEven),
        ),
        declare(
            "fn:format-integer($value as xs:integer?, $picture as xs:string, $lang as xs:string? := ()) as xs:string",
            |_, args| match args.atomic(0).and_then(|value| value.as_decimal()) {
                Some(value) => Ok(format_integer(&value, args.text(1))?.into()),
                None => Ok("".into()),
            },
        ),
        declare(
            "fn:format-number($value as xs:numeric?, $picture as xs:string, $name as xs:string? := ()) as xs:string",
            format_number,
        )
        .plain(Plain::FormatNumber),
        declare("math:pi() as xs:double", |_, _| Ok(std::f64::consts::PI.into())),
        declare("math:exp($arg as xs:double?) as xs:double?", |_, args| of_double(args, f64::exp)),
        declare("math:exp10($arg as xs:double?) as xs:double?", |_, args| of_double(args, |power| 10f64.powf(power))),
        declare("math:log($arg as xs:double?) as xs:double?", |_, args| of_double(args, f64::ln)),
        declare("math:log10($arg as xs:double?) as xs:double?", |_, args| of_double(args, f64::log10)),
        declare("math:sqrt($arg as xs:double?) as xs:double?", |_, args| of_double(args, f64::sqrt)),
        declare("math:sin($angle as xs:double?) as xs:double?", |_, args| of_double(args, f64::sin)),
        declare("math:cos($angle as xs:double?) as xs:double?", |_, args| of_double(args, f64::cos)),
        declare("math:tan($angle as xs:double?) as xs:double?", |_, args| of_double(args, f64::tan)),
        declare("math:asin($arg as xs:double?) as xs:double?", |_, args| of_double(args, f64::asin)),
        declare("math:acos($arg as xs:double?) as xs:double?", |_, args| of_double(args, f64::acos)),
        declare("math:atan($arg as xs:double?) as xs:double?", |_, args| of_double(args, f64::atan)),
        declare("math:atan2($y as xs:double, $x as xs:double) as xs:double", |_, args| {
            Ok(args.double(0).zip(args.double(1)).map(|(y, x)| y.atan2(x)).into())
        }),
        declare("math:pow($x as xs:double?, $y as xs:numeric) as xs:double?", |_, args| {
            Ok(args.double(0).zip(args.double(1)).map(|(base, power)| base.powf(power)).into())
        }),
    ]
}

fn rounded(args: &Arguments, rounding: Rounding) -> Res<Value> {
    Ok(args.atomic(0).map(|value| value.rounded(args.integer(1).unwrap_or(0), rounding)).into())
}

fn of_double(args: &Arguments, function: fn(f64) -> f64) -> Res<Value> {
    Ok(args.double(0).map(function).into())
}

fn format_number(cx: &mut Context<'_>, args: &Arguments) -> Res<Value> {
    let unknown = || format!("there is no xsl:decimal-format named `{}`", args.text(2));
    let name = match args.optional_text(2).map(|written| cx.call.prefixes.expand(written.trim_ascii())) {
        Some(Ok((uri, local))) => Some(cx.world().names.intern(uri, local)),
        Some(Err(_)) => return Interrupt::coded("FODF1280", unknown()),
        None => None,
    };
    let picture = match cx.world().spares.pictures.get(args.text(1), name, true) {
        Some(kept) => kept.clone(),
        None => {
            let Some(symbols) = cx.eval.host().decimal_format(name) else {
                return Interrupt::coded("FODF1280", unknown());
            };
            let picture = Arc::new(Picture::parse_strictly(args.text(1), symbols)?);
            cx.world_mut().spares.pictures.keep(args.text(1), name, true, picture)
        }
    };
    let world = cx.world_mut();
    let mut text = world.take_string();
    picture.write_exactly(&args.atomic(0).unwrap_or(Atomic::Double(f64::NAN)), &mut text)?;
    let result = text.as_str().into();
    world.give_string(text);
    Ok(result)
}
