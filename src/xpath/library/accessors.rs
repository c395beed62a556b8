//! The focus, truth, and the plain conversions of items.

use super::{Declaration, compiled, declare};
use crate::atomic::Atomic;
use crate::xpath::forms::Operation;
use crate::xpath::{Function, Value, lowering};

pub fn functions() -> Vec<Declaration> {
    vec![
        compiled("fn:position() as xs:integer", |none, site| {
            Operation::Whole.of([site.common(Function::Position, none)])
        }),
        compiled("fn:last() as xs:integer", |none, site| Operation::Whole.of([site.common(Function::Last, none)])),
        compiled("fn:current() as item()", |none, _| Operation::Current.of(none)),
        compiled("fn:true() as xs:boolean", |none, site| site.common(Function::True, none)),
        compiled("fn:false() as xs:boolean", |none, site| site.common(Function::False, none)),
        compiled("fn:boolean($arg as item()*) as xs:boolean", |args, site| site.common(Function::Boolean, args)),
        compiled("fn:not($arg as item()*) as xs:boolean", |args, site| site.common(Function::Not, args)),
        compiled("fn:string($arg as item()? := .) as xs:string", |args, _| {
            Operation::Stringified { atomizes: false }.of(args)
        }),
        compiled("fn:concat($arg1 as xs:anyAtomicType?, $arg2 as xs:anyAtomicType?) as xs:string", |args, site| {
            lowering::concatenation(args, &site.dialect)
        })
        .variadic(),
        declare("fn:data($arg as item()* := .) as xs:anyAtomicType*", |cx, args| cx.eval.atomize(args.value(0)))
            .minds_marks(),
        // A generated id is a name, so text with one in it is no number.
        declare("fn:number($arg as xs:anyAtomicType? := .) as xs:double", |cx, args| {
            let value = args.atomic(0).map(|value| cx.eval.settled(value, false)).transpose()?;
            Ok(Value::Number(value.as_ref().map_or(f64::NAN, Atomic::number)))
        })
        .minds_marks(),
        declare("fn:default-collation() as xs:string", |cx, _| Ok(cx.call.dialect.collation_uri().into())),
    ]
}
