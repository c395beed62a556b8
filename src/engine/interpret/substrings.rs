//! `xsl:analyze-string`: cuts a text at the matches of a regular expression, and runs a body on each piece.

use super::Interpreter;
use super::guide::Guide;
use super::target::{Job, Target};
use crate::atomic::Regex;
use crate::transducer::{Analysis, Rhs};
use crate::xpath::{Res, Value};

#[inline(never)]
pub fn for_each_substring<'r, G: Guide<'r>, T: Target<'r, G>>(
    interpreter: &mut Interpreter<'r, G>,
    job: Job<'_, 'r>,
    analysis: &'r Analysis,
    [matching, between]: &'r [Rhs; 2],
    target: &mut T,
) -> Res<()> {
    let mut plain = |expr| interpreter.optional_text(Some(expr), job.focus).map(Option::unwrap_or_default);
    let (text, regex) = (plain(&analysis.text)?, Regex::new(&plain(&analysis.regex)?, &plain(&analysis.flags)?)?);
    let world = &mut interpreter.world;
    world.visit(regex.work(&text))?;
    // For each piece, what the groups have captured. That is nothing between matches.
    let (mut pieces, mut captures, mut done) = (Vec::new(), Vec::new(), 0);
    for found in regex.matches(&text).map(Some).chain([None]) {
        let found = found.transpose()?;
        let range = found.as_ref().map_or(text.len()..text.len(), |found| found.range());
        world.spend(4 + (range.end - done) / 8)?;
        if done < range.start {
            pieces.push(world.handle(text[done..range.start].into()));
            captures.push(Value::Empty);
        }
        if let Some(found) = found {
            pieces.push(world.handle(text[range.clone()].into()));
            captures
                .push((0..=found.group_count()).map(|group| found.group(group).map_or("", |at| &text[at])).collect());
        }
        done = range.end;
    }
    interpreter.for_each_prepared(job, &pieces, target, |around, index| {
        around.captured = captures[index].clone();
        if around.captured.is_empty() { between } else { matching }
    })
}
