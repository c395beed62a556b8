//! Functions with regular expressions.

use std::ops::Range;
use std::rc::Rc;

use super::elements::Elements;
use super::{Arguments, Context, Declaration, declare};
use crate::atomic::{Match, Regex};
use crate::tree::with_stack;
use crate::xpath::{Res, Value};

pub fn functions() -> Vec<Declaration> {
    vec![
        declare(
            "fn:matches($input as xs:string?, $pattern as xs:string, $flags as xs:string := ()) as xs:boolean",
            |cx, args| Ok(regex(cx, args, 2)?.is_match(args.text(0))?.into()),
        ),
        declare(
            "fn:replace($input as xs:string?, $pattern as xs:string, $by as xs:string, $flags as xs:string := ()) as xs:string",
            |cx, args| Ok(regex(cx, args, 3)?.replace(args.text(0), args.text(2), cx.world().max_value_bytes)?.into()),
        ),
        // A generated id has no whitespace in it.
        declare("fn:tokenize($input as xs:string?) as xs:string*", |cx, args| {
            let text = cx.eval.settled(args.text(0).into(), false)?.string();
            cx.world_mut().make_room(text.len() / 2)?;
            Ok(text.split_ascii_whitespace().collect())
        })
        .minds_marks(),
        declare(
            "fn:tokenize($input as xs:string?, $pattern as xs:string, $flags as xs:string := ()) as xs:string*",
            |cx, args| {
                let tokens = regex(cx, args, 2)?.split(args.text(0))?;
                cx.world_mut().make_room(tokens.len())?;
                Ok(tokens.into_iter().collect())
            },
        ),
        declare(
            "fn:analyze-string($input as xs:string?, $pattern as xs:string, $flags as xs:string := ()) as element()",
            analyze_string,
        )
        .makes_nodes(),
    ]
}

/// That of the second argument, with the search of the first paid for.
fn regex(cx: &mut Context<'_>, args: &Arguments, flags: usize) -> Res<Rc<Regex>> {
    let regex = Regex::new(args.text(1), args.text(flags))?;
    cx.world_mut().visit(regex.work(args.text(0)) / 4)?;
    Ok(regex)
}

fn analyze_string(cx: &mut Context<'_>, args: &Arguments) -> Res<Value> {
    let (regex, text, mut done) = (regex(cx, args, 2)?, args.text(0), 0);
    regex.require_length()?;
    let mut result = Elements::new(cx);
    result.open("analyze-string-result");
    let write_gap = |result: &mut Elements, gap: &str| {
        if !gap.is_empty() {
            result.open("non-match");
            result.close_with(gap);
        }
    };
    for found in regex.matches(text) {
        let found = found?;
        write_gap(&mut result, &text[done..found.range().start]);
        result.open("match");
        write_group(&mut result, text, (&regex, &found), 0, found.range());
        done = found.range().end;
        cx.world().check_size(result.bytes())?;
    }
    write_gap(&mut result, &text[done..]);
    cx.add_tree(result.builder.finish_parentless()).map(Value::from)
}

/// Writes the content of a group's element, and closes it.
fn write_group(out: &mut Elements, text: &str, (regex, found): (&Regex, &Match), group: usize, whole: Range<usize>) {
    let inner = (group + 1..found.group_count()).filter(|&inner| regex.parent_of(inner) == group);
    let mut inner: Vec<_> = inner.filter_map(|inner| Some((found.group(inner)?, inner))).collect();
    inner.sort_by_key(|(range, _)| (range.start, range.end));
    let mut done = whole.start;
    for (range, number) in inner {
        // In a repeat, a group may still hold what it took in an earlier round.
        if done <= range.start && range.end <= whole.end {
            out.builder.append_text(&text[done..range.start]);
            out.open("group");
            out.attribute("nr", &number.to_string());
            done = range.end;
            with_stack(|| write_group(out, text, (regex, found), number, range));
        }
    }
    out.close_with(&text[done..whole.end]);
}
