//! The constraints of a text that nobody knows: whether a given text meets them, and texts that are likely to.

use std::collections::BTreeMap;
use std::sync::{LazyLock, Mutex, OnceLock, PoisonError};

use super::Interpreter;
use super::cells::Open;
use super::guide::Guide;
use super::nearness::{figures_of, is_near, read_number};
use super::wanted_names::wanted_name;
use crate::atomic::Atomic;
use crate::processor::Judged;
use crate::read::{Atom, QName};
use crate::transducer::{TextRule, TextType};
use crate::xpath::{Eval, Expr, Interrupt, Part, Res, Unknown, Value, write_number};

fn matching(pattern: &str, described: &str) -> TextRule {
    let mut rule = TextRule { source: described.to_owned(), ..TextRule::default() };
    // Our own patterns are small and sound.
    let _ = rule.set_pattern(pattern, usize::MAX);
    rule
}

/// What an unknown that is not declared in the rules can be.
pub fn built_in_rule(source: Unknown) -> &'static TextRule {
    static ANY: LazyLock<TextRule> = LazyLock::new(TextRule::default);
    static CLOCK: LazyLock<TextRule> = LazyLock::new(|| TextRule::of_type(TextType::DateTime));
    static TODAY: LazyLock<TextRule> = LazyLock::new(|| TextRule::of_type(TextType::Date));
    static RANDOM: LazyLock<TextRule> =
        LazyLock::new(|| matching(r"[01]|0\.[0-9]+|[1-9](\.[0-9]+)?[eE]-[0-9]+", "a number from 0 to 1"));
    static PARTS: [OnceLock<TextRule>; Part::COUNT] = [const { OnceLock::new() }; Part::COUNT];
    static LINE: LazyLock<TextRule> = LazyLock::new(|| matching("-1|[0-9]+", "a line number"));
    match source {
        Unknown::Line => &LINE,
        Unknown::Clock | Unknown::Instant => &CLOCK,
        Unknown::ClockPart(Part::Date) => &TODAY,
        Unknown::ClockPart(part) => {
            PARTS[part as usize].get_or_init(|| matching(&part.of_the_clock(), "this part of a date"))
        }
        Unknown::Random => &RANDOM,
        Unknown::Property(_) | Unknown::Opaque(_) | Unknown::StandIn => &ANY,
    }
}

/// Any text but a blank.
pub fn solid_rule() -> &'static TextRule {
    static SOLID: LazyLock<TextRule> = LazyLock::new(|| matching(r"[\s\S]*[^ \t\r\n][\s\S]*", "any text but a blank"));
    &SOLID
}

/// What a text that is made of the time can be. A rule outlives the run, so each shape has just one, and beyond a
/// number of shapes any text will do.
pub fn clock_rule(shape: Option<String>) -> &'static TextRule {
    const MOST_SHAPES: usize = 500;
    static RULES: Mutex<BTreeMap<String, &'static TextRule>> = Mutex::new(BTreeMap::new());
    let mut rules = RULES.lock().unwrap_or_else(PoisonError::into_inner);
    match shape.filter(|shape| shape.len() < 2000 && (rules.len() < MOST_SHAPES || rules.contains_key(shape))) {
        Some(shape) => rules.entry(shape).or_insert_with_key(|shape| {
            Box::leak(Box::new(matching(shape, &format!("the time of the run, as matches=\"{shape}\""))))
        }),
        None => built_in_rule(Unknown::StandIn),
    }
}

impl<'r> Open<'r> {
    /// Whether `text` meets all constraints, if its prefix is declared as they ask.
    pub fn admits<G: Guide<'r>>(self, interpreter: &mut Interpreter<'r, G>, text: &str) -> Res<bool> {
        if let Some(name) = &self.rule.name {
            let (wanted, names) = (wanted_name(interpreter, name, &self.focus)?, interpreter.setup.names);
            if wanted.map(|(name, _)| names.local(name.name)) != text.rsplit(':').next() {
                return Ok(false);
            }
        }
        Ok(self.rule.admits(text) && self.meets_expressions(interpreter, text)?)
    }

    pub fn meets_expressions<G: Guide<'r>>(self, interpreter: &mut Interpreter<'r, G>, text: &str) -> Res<bool> {
        if let Some(near) = &self.rule.near
            && !is_near(interpreter, text, near, &self.focus)?
        {
            return Ok(false);
        }
        let Some((test, slot)) = &self.rule.test else { return Ok(true) };
        let height = interpreter.frames.height();
        // Untyped text compares with a number or a date as that of a node does.
        let value = if interpreter.rules.is_3_0 { Atomic::Untyped(text.into()).into() } else { Value::from(text) };
        interpreter.frames.set(*slot, value);
        let holds = Eval::new(interpreter).boolean(test, &self.focus);
        interpreter.frames.truncate(height);
        holds.or_else(|stop| match &*stop {
            // A text that cannot be cast to what the test takes it for does not pass.
            Interrupt::Fault(error, _) if error.code.as_ref().is_some_and(|code| &*code.local == "FORG0001") => {
                Ok(false)
            }
            _ => Err(stop),
        })
    }

    /// Texts that have a good chance to meet the constraints.
    pub fn samples<G: Guide<'r>>(self, interpreter: &mut Interpreter<'r, G>) -> Res<Vec<String>> {
        let mut samples = Vec::new();
        if let Some(near) = &self.rule.near {
            let figures = figures_of(interpreter, &near.number, &self.focus)?;
            let near = read_number(&figures);
            samples.push(figures);
            samples.extend(
                [near, near.round()]
                    .map(number_text)
                    .into_iter()
                    .chain((1..=4).map(|places| format!("{near:.places$}"))),
            );
        }
        if let Some(name) = self.sample_name(interpreter)? {
            samples.push(interpreter.setup.names.written(name));
        }
        samples.extend(self.rule.samples());
        if let Some((test, _)) = &self.rule.test {
            samples.extend(telling_texts(interpreter, test, &self.focus));
        }
        Ok(samples)
    }

    /// The name that the text must stand for, if any, with a prefix under which it can be declared anywhere.
    pub fn sample_name<G: Guide<'r>>(self, interpreter: &mut Interpreter<'r, G>) -> Res<Option<QName>> {
        let Some(wanted) = &self.rule.name else { return Ok(None) };
        let names = interpreter.setup.names;
        Ok(wanted_name(interpreter, wanted, &self.focus)?.map(|(name, _)| {
            let lacks_prefix = name.prefix == Atom::EMPTY && names.namespace(name.name) != Atom::EMPTY;
            if lacks_prefix { QName { prefix: names.atom("ns"), ..name } } else { name }
        }))
    }

    /// One text that an open value can be.
    pub fn pick_text<G: Guide<'r>>(self, interpreter: &mut Interpreter<'r, G>) -> Res<String> {
        if interpreter.odometer.is_none() {
            return Interrupt::Choice.raise();
        }
        let listed = self.rule.listed();
        let is_listed = listed.is_some();
        let mut texts = Vec::new();
        for text in listed.map_or_else(|| interpreter.sample().and_then(|()| self.samples(interpreter)), Ok)? {
            if !texts.contains(&text) && (is_listed || texts.is_empty()) && self.admits(interpreter, &text)? {
                texts.push(text);
            }
        }
        let picked = interpreter.pick(texts.len())?;
        Ok(texts.swap_remove(picked))
    }
}

/// The values of an expression's operands, with the numbers next to them: what its outcome is likely to turn on.
pub fn telling_texts<'r, G: Guide<'r>>(
    interpreter: &mut Interpreter<'r, G>,
    expr: &Expr,
    focus: &crate::xpath::Focus,
) -> Vec<String> {
    let mut texts = Vec::new();
    let mut operands = Vec::new();
    expr.for_each(&mut |inner| operands.push(inner));
    for operand in operands.into_iter().take(32) {
        let Ok(text) = Eval::new(interpreter).with_plain(operand, focus, |_, text| Ok(text.to_owned())) else {
            continue;
        };
        let number = read_number(&text);
        if number.is_finite() {
            texts.extend([number + 1.0, number - 1.0, number + 0.5].map(number_text));
            texts.extend(
                (1.0..=64.0)
                    .contains(&number)
                    .then(|| ["x", "1"].map(|c| c.repeat(number as usize)))
                    .into_iter()
                    .flatten(),
            );
        }
        texts.push(text);
    }
    texts
}

fn number_text(number: f64) -> String {
    let mut text = String::new();
    write_number(number, &Judged::default(), &mut text);
    text
}
