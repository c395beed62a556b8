//! `xsl:number`: the numbers that it stands for, and the style that they are written in.

use super::Interpreter;
use super::guide::Guide;
use crate::atomic::{Decimal, ListStyle, Rounding, format_list};
use crate::hashing::HashMap;
use crate::processor::{Need, OddValues, Start};
use crate::read::Name;
use crate::transducer::{Level, Numbering};
use crate::tree::{Node, NodeKind};
use crate::xpath::{Eval, Expr, Focus, Interrupt, Pattern, Res, Version, round, write_number};

/// The last node that each instruction counted at each depth, with its number. Nodes are mostly numbered in order,
/// and counting from the start each time would take quadratic time.
#[derive(Default)]
pub struct Counts(HashMap<(usize, usize, NodeKind, Name), (Node, Count)>);

/// How many nodes were counted, and whether the count ended at a node that matches `from`.
type Count = (u64, bool);

/// What one instruction counts.
#[derive(Clone, Copy)]
struct Counter<'a> {
    numbering: &'a Numbering,
    /// The node being numbered, whose kind and name are counted by default.
    like: (NodeKind, Name),
    /// Its patterns read no variable, so that counts can be kept.
    is_closed: bool,
    /// What `from` means to this processor; `None` where there is no start to look for.
    start: Option<Start>,
}

impl Counter<'_> {
    fn takes_in(self, is_start: bool) -> bool {
        !is_start || self.start.is_some_and(|start| start.is_counted)
    }
}

pub fn number_text_for<'r, G: Guide<'r>>(
    interpreter: &mut Interpreter<'r, G>,
    numbering: &Numbering,
    focus: &Focus,
) -> Res<String> {
    if numbering.version != Version::One {
        return later_number_text(interpreter, numbering, focus);
    }
    let numbers = match &numbering.value {
        None => count_nodes(interpreter, numbering, focus.node)?,
        Some(value) => match Eval::new(interpreter).number(value, focus)? {
            value if (1.0..1e18).contains(&round(value)) => vec![round(value) as u64],
            odd => return odd_number(interpreter, odd, numbering, focus),
        },
    };
    if matches!(numbers[..], [] | [0]) && interpreter.world.processor.ask(|profile| profile.counting.punctuates_nothing)
    {
        return formatted(interpreter, &[], numbering, focus);
    }
    if numbers.is_empty() { Ok(String::new()) } else { formatted(interpreter, &numbers, numbering, focus) }
}

/// As XSLT 3.0 has it, which leaves processors no room.
fn later_number_text<'r, G: Guide<'r>>(
    interpreter: &mut Interpreter<'r, G>,
    numbering: &Numbering,
    focus: &Focus,
) -> Res<String> {
    let mut numbers = match &numbering.value {
        Some(value) => match stated_numbers(interpreter, value, numbering.version, focus)? {
            Some(numbers) => numbers,
            None => return Ok("NaN".into()),
        },
        None => {
            let node = numbered_node(interpreter, numbering, focus)?;
            let counts = count_nodes(interpreter, numbering, node)?.into_iter().filter(|&count| count > 0);
            counts.map(|count| Decimal::scaled(count.into(), 0)).collect()
        }
    };
    if let Some(written) = interpreter.optional_text(numbering.start_at.as_ref(), focus)? {
        let starts =
            written.split_ascii_whitespace().map(|start| start.parse::<i64>().ok()).collect::<Option<Vec<_>>>();
        let Some(starts @ [.., last]) = starts.as_deref() else {
            return Interrupt::coded("XTDE0030", format!("`start-at` must list integers, not `{written}`"));
        };
        for (number, &start) in numbers.iter_mut().zip(starts.iter().chain(std::iter::repeat(last))) {
            *number = number.plus(&Decimal::scaled(i128::from(start) - 1, 0))?;
        }
    }
    let ordinal = interpreter.optional_text(numbering.ordinal.as_ref(), focus)?.unwrap_or_default();
    let is_ordinal = !matches!(ordinal.trim_ascii(), "" | "no" | "false" | "0");
    let (format, style) = format_and_style(interpreter, numbering, focus)?;
    let mut out = String::new();
    format_list(&numbers, &format, &ListStyle { is_ordinal, ..style }, &mut out);
    Ok(out)
}

/// What `value` gives, rounded. `None` where XSLT 1.0's behaviour is asked for and it gives no such number.
fn stated_numbers<'r, G: Guide<'r>>(
    interpreter: &mut Interpreter<'r, G>,
    value: &Expr,
    version: Version,
    focus: &Focus,
) -> Res<Option<Vec<Decimal>>> {
    let (is_compatible, mut numbers) = (version == Version::Compatible, Vec::new());
    let values = Eval::new(interpreter).atomized(value, focus)?;
    let values = if is_compatible { values.slice(0..1) } else { values };
    interpreter.world.make_room(values.len())?;
    for value in values.atomics() {
        let value = Eval::new(interpreter).settled(value, true)?;
        let number = value.as_decimal().or_else(|| Decimal::exactly(value.number()));
        match number.map(|number| number.rounded(0, Rounding::HalfCeiling)).filter(|number| !number.is_negative()) {
            Some(number) => numbers.push(number),
            None if is_compatible => {}
            None => return Interrupt::coded("XTDE0980", format!("xsl:number cannot write {}", value.described())),
        }
    }
    Ok(Some(numbers).filter(|numbers| !(is_compatible && numbers.is_empty())))
}

fn numbered_node<'r, G: Guide<'r>>(
    interpreter: &mut Interpreter<'r, G>,
    numbering: &Numbering,
    focus: &Focus,
) -> Res<Node> {
    let Some(select) = &numbering.select else {
        return focus.node.as_context().or_else(|_| Interrupt::coded("XTTE0990", "xsl:number has no node to number"));
    };
    let value = Eval::new(interpreter).sequence(select, focus)?;
    match value.item(0).and_then(|item| item.as_node()).filter(|_| value.len() == 1) {
        Some(node) => Ok(node),
        None => Interrupt::coded("XTTE1000", format!("xsl:number must select one node, not {}", value.described())),
    }
}

/// For a `value` that is not a positive number of moderate size.
fn odd_number<'r, G: Guide<'r>>(
    interpreter: &mut Interpreter<'r, G>,
    value: f64,
    numbering: &Numbering,
    focus: &Focus,
) -> Res<String> {
    let (rule, is_zero) = (interpreter.world.processor.ask(|profile| profile.counting.odd_values), round(value) == 0.0);
    let mut word = String::new();
    match rule {
        OddValues::Clamped if value < 0.5 => return formatted(interpreter, &[0], numbering, focus),
        OddValues::BareBelowZero | OddValues::NotANumber if is_zero => {
            return formatted(interpreter, &[0], numbering, focus);
        }
        OddValues::NotANumber if value < 0.0 || !value.is_finite() => word.push_str("NaN"),
        _ => write_number(if is_zero { 0.0 } else { value }, &interpreter.world.processor, &mut word),
    }
    if matches!(rule, OddValues::Bare | OddValues::BareBelowZero) {
        return Ok(word);
    }
    let format = interpreter.optional_text(Some(&numbering.format), focus)?.unwrap_or_default();
    let is_punctuation = |c: char| !c.is_alphanumeric();
    let prefix = &format[..format.len() - format.trim_start_matches(is_punctuation).len()];
    let suffix = &format[format.trim_end_matches(is_punctuation).len().max(prefix.len())..];
    Ok(format!("{prefix}{word}{suffix}"))
}

fn formatted<'r, G: Guide<'r>>(
    interpreter: &mut Interpreter<'r, G>,
    numbers: &[u64],
    numbering: &Numbering,
    focus: &Focus,
) -> Res<String> {
    let (format, style) = format_and_style(interpreter, numbering, focus)?;
    let largest = numbers.iter().copied().max().filter(|_| format.contains(['i', 'I'])).unwrap_or(0);
    let largest_roman = interpreter.world.processor.ask(|profile| profile.counting.largest_roman.min(largest));
    let mut out = String::new();
    format_list(numbers, &format, &ListStyle { largest_roman, knows_later_sequences: false, ..style }, &mut out);
    Ok(out)
}

fn format_and_style<'r, G: Guide<'r>>(
    interpreter: &mut Interpreter<'r, G>,
    numbering: &Numbering,
    focus: &Focus,
) -> Res<(String, ListStyle)> {
    let format = interpreter.optional_text(Some(&numbering.format), focus)?.unwrap_or_default();
    let is_alphabetic =
        interpreter.optional_text(numbering.letter_value.as_ref(), focus)?.as_deref() == Some("alphabetic");
    let mut grouping = None;
    if let Some((separator, size)) = &numbering.grouping {
        let size = Eval::new(interpreter).number(size, focus)?;
        grouping = interpreter
            .optional_text(Some(separator), focus)?
            .filter(|_| size >= 1.0)
            .map(|separator| (separator, size as usize));
    }
    Ok((format, ListStyle { is_alphabetic, grouping, ..ListStyle::default() }))
}

fn matches_any<'r, G: Guide<'r>>(interpreter: &mut Interpreter<'r, G>, patterns: &[Pattern], node: Node) -> Res<bool> {
    let mut eval = Eval::new(interpreter);
    patterns
        .iter()
        .map(|pattern| eval.matches(pattern, node))
        .find(|found| !matches!(found, Ok(false)))
        .unwrap_or(Ok(false))
}

fn is_counted<'r, G: Guide<'r>>(interpreter: &mut Interpreter<'r, G>, counter: Counter<'_>, node: Node) -> Res<bool> {
    interpreter.world.visit(2)?;
    match &counter.numbering.count {
        Some(patterns) => matches_any(interpreter, patterns, node),
        None => Ok((interpreter.world.forest.kind(node), interpreter.world.forest.name(node)) == counter.like),
    }
}

/// Whether the count of `numbered` ends at `node`.
fn is_start<'r, G: Guide<'r>>(
    interpreter: &mut Interpreter<'r, G>,
    counter: Counter<'_>,
    node: Node,
    numbered: Node,
) -> Res<bool> {
    match (&counter.numbering.from, counter.start) {
        (Some(patterns), Some(start)) if start.may_be_self || node != numbered => {
            matches_any(interpreter, patterns, node)
        }
        _ => Ok(false),
    }
}

fn count_nodes<'r, G: Guide<'r>>(
    interpreter: &mut Interpreter<'r, G>,
    numbering: &Numbering,
    node: Node,
) -> Res<Vec<u64>> {
    let patterns = [&numbering.count, &numbering.from].into_iter().flatten().flatten();
    let is_closed = patterns.flat_map(Pattern::expressions).all(Expr::is_closed);
    let start = numbering.from.as_ref().and_then(|_| match numbering.version {
        Version::One => interpreter.world.processor.ask(|profile| profile.counting.from[numbering.level as usize]),
        _ => Some(Start { may_be_self: true, is_counted: true, need: Need::Optional }),
    });
    let like = (interpreter.world.forest.kind(node), interpreter.world.forest.name(node));
    let counter = Counter { numbering, like, is_closed, start };
    let needs_start = start.is_some_and(|start| match start.need {
        Need::Optional => false,
        Need::Required => true,
        Need::RequiredWithCount => numbering.count.is_some(),
    });
    if numbering.level == Level::Any {
        let (count, has_start) = count_back(interpreter, counter, node, 0)?;
        return Ok(Vec::from_iter((has_start || !needs_start).then_some(count)));
    }
    let counted = counted_ancestors(interpreter, counter, node, needs_start)?.into_iter().rev().enumerate();
    counted.map(|(depth, ancestor)| Ok(count_back(interpreter, counter, ancestor, depth)?.0)).collect()
}

/// The node and its ancestors that get a number, innermost first.
fn counted_ancestors<'r, G: Guide<'r>>(
    interpreter: &mut Interpreter<'r, G>,
    counter: Counter<'_>,
    node: Node,
    needs_start: bool,
) -> Res<Vec<Node>> {
    let (mut counted, mut above) = (Vec::new(), Some(node));
    while let Some(ancestor) = above {
        let wants_more = counted.is_empty() || counter.numbering.level == Level::Multiple;
        if !wants_more && !needs_start {
            return Ok(counted);
        }
        let is_start = is_start(interpreter, counter, ancestor, node)?;
        if wants_more && counter.takes_in(is_start) && is_counted(interpreter, counter, ancestor)? {
            counted.push(ancestor);
        }
        if is_start {
            return Ok(counted);
        }
        above = interpreter.world.forest.parent(ancestor);
    }
    Ok(if needs_start { Vec::new() } else { counted })
}

/// Counts from `node` backwards: through its siblings, or for `level="any"` through the whole document.
fn count_back<'r, G: Guide<'r>>(
    interpreter: &mut Interpreter<'r, G>,
    counter: Counter<'_>,
    node: Node,
    depth: usize,
) -> Res<Count> {
    let is_any = counter.numbering.level == Level::Any;
    let tree = interpreter.world.forest.tree(node).clone();
    if node.tree == Node::BATCH && (is_any || tree.parent(node.index) == Some(0)) {
        return Interrupt::NeedsWhole.raise();
    }
    let key = (std::ptr::from_ref(counter.numbering) as usize, depth, counter.like.0, counter.like.1);
    let kept = interpreter.counts.0.get(&key).copied().filter(|_| counter.is_closed);
    let (mut count, mut at, reads) = (0, Some(node), interpreter.world.choice_reads);
    let mut has_start = false;
    while let Some(here) = at {
        let is_start = is_any && is_start(interpreter, counter, here, node)?;
        if let Some((_, before)) = kept.filter(|kept| kept.0 == here && !is_start) {
            (count, has_start) = (count + before.0, before.1);
            break;
        }
        has_start = is_start;
        count += u64::from(counter.takes_in(is_start) && is_counted(interpreter, counter, here)?);
        let previous = match is_any {
            _ if is_start => None,
            true if here.namespace != 0 => Some(here.index),
            true => (0..here.index).rev().find(|&index| tree.kind(index) != NodeKind::Attribute),
            false => tree.previous_sibling(here.index).filter(|_| here.namespace == 0),
        };
        at = previous.map(|index| node.at(index));
    }
    if interpreter.world.choice_reads == reads {
        interpreter.counts.0.insert(key, (node, (count, has_start)));
    }
    Ok((count, has_start))
}
