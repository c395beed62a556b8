//! The map of options that some functions take as their last argument.

use std::rc::Rc;

use super::Context;
use crate::atomic::{Atomic, AtomicType};
use crate::xpath::types::ItemType;
use crate::xpath::{Interrupt, Map, Res, SequenceType};

/// The option of this name, as one value of `kind`.
pub fn option(cx: &mut Context<'_>, options: &Map, name: &str, kind: AtomicType) -> Res<Option<Atomic>> {
    let Some(value) = options.get(&name.into()) else { return Ok(None) };
    let wanted = SequenceType::one(ItemType::Atomic(kind));
    Ok(cx.eval.convert(value.clone(), &wanted, "XPTY0004", &|| format!("the option `{name}`"))?.atomics().next())
}

/// False if it is not given.
pub fn flag(cx: &mut Context<'_>, options: &Map, name: &str) -> Res<bool> {
    Ok(option(cx, options, name, AtomicType::Boolean)? == Some(Atomic::Boolean(true)))
}

/// One of some words, of which the first is the default.
pub fn word(cx: &mut Context<'_>, options: &Map, name: &str, words: &[&str], code: &str) -> Res<Rc<str>> {
    match option(cx, options, name, AtomicType::String)?.map(|word| word.string()) {
        Some(word) if words.contains(&&*word) => Ok(word),
        Some(word) => {
            Interrupt::coded(code, format!("the option `{name}` cannot be `{word}`: give one of {}", words.join(", ")))
        }
        None => Ok(words.first().copied().unwrap_or_default().into()),
    }
}
