//! `xsl:number`: counting nodes, and writing a list of numbers in a format.

use ahash::AHashMap;

use super::Interpreter;
use super::guide::Guide;
use crate::processor::{Need, OddValues, Start};
use crate::read::Name;
use crate::transducer::{Level, Numbering};
use crate::tree::{Node, NodeKind};
use crate::xpath::{Eval, Expr, Focus, Interrupt, Pattern, Res, round, write_number};

/// The last node that each instruction counted at each depth, with its number. Nodes are mostly numbered in order,
/// and counting from the start each time would take quadratic time.
#[derive(Default)]
pub struct Counts(AHashMap<(usize, usize, NodeKind, Name), (Node, Count)>);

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
    let largest = numbers.iter().copied().max().filter(|_| format.contains(['i', 'I'])).unwrap_or(0);
    let largest_roman = interpreter.world.processor.ask(|profile| profile.counting.largest_roman.min(largest));
    let mut out = String::new();
    write_list(numbers, &format, &Style { is_alphabetic, grouping, largest_roman }, &mut out);
    Ok(out)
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
    let start = numbering
        .from
        .as_ref()
        .and_then(|_| interpreter.world.processor.ask(|profile| profile.counting.from[numbering.level as usize]));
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

struct Style {
    is_alphabetic: bool,
    grouping: Option<(String, usize)>,
    largest_roman: u64,
}

fn write_list(numbers: &[u64], format: &str, style: &Style, out: &mut String) {
    // Each token with the separator before it.
    let mut tokens: Vec<(&str, &str)> = Vec::new();
    let mut rest = format;
    while let Some(start) = rest.find(char::is_alphanumeric) {
        let end = rest[start..].find(|c: char| !c.is_alphanumeric()).map_or(rest.len(), |length| start + length);
        tokens.push((&rest[..start], &rest[start..end]));
        rest = &rest[end..];
    }
    out.push_str(tokens.first().map_or(format, |first| first.0));
    for (index, &number) in numbers.iter().enumerate() {
        let (separator, token) = tokens.get(index).or(tokens.last()).copied().unwrap_or(("", "1"));
        if index > 0 {
            out.push_str(if tokens.len() > 1 { separator } else { "." });
        }
        write_one(number, token, style, out);
    }
    if !tokens.is_empty() {
        out.push_str(rest);
    }
}

fn write_one(number: u64, token: &str, style: &Style, out: &mut String) {
    let letters =
        |first: char, last: char| (first..=last).filter(|&c| c != '\u{3a2}' && c != 'ς').collect::<Vec<char>>();
    match token {
        "i" | "I" if !style.is_alphabetic && (1..=style.largest_roman).contains(&number) => {
            write_roman(number, token == "i", out)
        }
        "a" if number > 0 => write_letters(number, &letters('a', 'z'), out),
        "A" if number > 0 => write_letters(number, &letters('A', 'Z'), out),
        "α" if number > 0 => write_letters(number, &letters('α', 'ω'), out),
        "Α" if number > 0 => write_letters(number, &letters('Α', 'Ω'), out),
        _ => {
            // A token of digits ends in the digit one of its script, after any number of zeros.
            let zero = token.chars().next_back().filter(|one| one.is_numeric()).map(|one| u32::from(one) - 1);
            let zero = zero.filter(|&zero| {
                matches!(zero % 16, 0 | 6) && token.chars().rev().skip(1).all(|c| u32::from(c) == zero)
            });
            let digits =
                format!("{number:0width$}", width = if zero.is_some() { token.chars().count().min(1000) } else { 1 });
            for (index, digit) in digits.bytes().enumerate() {
                if let Some((separator, _)) =
                    style.grouping.as_ref().filter(|(_, size)| index > 0 && (digits.len() - index) % size == 0)
                {
                    out.push_str(separator);
                }
                out.extend(char::from_u32(zero.unwrap_or('0'.into()) + u32::from(digit - b'0')));
            }
        }
    }
}

fn write_letters(number: u64, alphabet: &[char], out: &mut String) {
    let base = alphabet.len() as u64;
    if number > base {
        write_letters((number - 1) / base, alphabet, out);
    }
    out.push(alphabet[((number - 1) % base) as usize]);
}

fn write_roman(mut number: u64, is_lower: bool, out: &mut String) {
    let values = [1000, 900, 500, 400, 100, 90, 50, 40, 10, 9, 5, 4, 1];
    for (value, numeral) in values.into_iter().zip("M CM D CD C XC L XL X IX V IV I".split(' ')) {
        let numerals = numeral.repeat((number / value) as usize);
        out.push_str(&if is_lower { numerals.to_lowercase() } else { numerals });
        number %= value;
    }
}
