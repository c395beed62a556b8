//! `cast as`, also of text that holds marks.

use std::rc::Rc;

use crate::atomic::{Atomic, AtomicType};
use crate::xpath::forms::{CastTarget, CastType};
use crate::xpath::{Eval, Host, Interrupt, Item, Res, Value, marks};

impl CastType {
    /// The type of this local name, if anything can be cast to it.
    pub fn named(local: &str) -> Option<CastType> {
        match local {
            "NMTOKENS" => Some(CastType::ListOf(AtomicType::NmToken)),
            "IDREFS" => Some(CastType::ListOf(AtomicType::IdRef)),
            "ENTITIES" => Some(CastType::ListOf(AtomicType::Entity)),
            _ => AtomicType::named(local).filter(|kind| !kind.is_abstract()).map(CastType::Atomic),
        }
    }
}

impl<H: Host> Eval<'_, H> {
    /// A cast to any type but `xs:QName`. It settles marks only if it has to read them.
    pub(in crate::xpath) fn cast_text(&mut self, value: Atomic, to: AtomicType) -> Res<Atomic> {
        let is_unread = matches!(to, AtomicType::String | AtomicType::Untyped);
        if is_unread || !value.as_text().is_some_and(|text| self.has_marks(text)) {
            return Ok(value.cast(to)?);
        }
        if let Some(view) = self.cast_view(&value, to)? {
            return Ok(view);
        }
        // A generated id is a name, so any name in its place shows whether the text is of such a type.
        let takes_names =
            to == AtomicType::AnyUri || to.primitive() == AtomicType::String && to != AtomicType::Language;
        let value = self.settled(value, !takes_names)?;
        let Some(text) = value.as_text().filter(|text| marks::has_marks(text)) else { return Ok(value.cast(to)?) };
        Atomic::parse(&marks::substitute(text, |_| Some("id")).unwrap_or_default(), to)?;
        let spaced = if to == AtomicType::NormalizedString { to } else { AtomicType::Token };
        let text = Atomic::parse(text, spaced)?.string();
        Ok(if to == AtomicType::AnyUri { Atomic::AnyUri(text) } else { Atomic::DerivedString(to, text) })
    }

    /// `value` is atomized.
    pub(in crate::xpath) fn cast(&mut self, value: &Value, target: &CastTarget) -> Res<Value> {
        let only = match (value.len(), value.item(0)) {
            (0, _) if target.allows_empty => return Ok(Value::Empty),
            (1, Some(Item::Atomic(only))) => only,
            _ => return Interrupt::coded("XPTY0004", format!("a cast takes one value, not {}", value.described())),
        };
        self.world_mut().visit(8 + only.bytes() / 4)?;
        match target.to {
            CastType::Atomic(AtomicType::QName) => {
                let default = Some(target.dialect.element_namespace.as_str());
                let uri =
                    |prefix: &str| if prefix.is_empty() { default } else { target.prefixes.uri(prefix) }.map(Rc::from);
                Ok(self.settled(only, true)?.cast_with(AtomicType::QName, &uri)?.into())
            }
            CastType::Atomic(to) => self.cast_text(only, to).map(Value::from),
            CastType::ListOf(member) => match self.settled(only, true)? {
                Atomic::String(text) | Atomic::Untyped(text) | Atomic::DerivedString(_, text) => {
                    if text.trim_ascii().is_empty() {
                        return Interrupt::coded("FORG0001", format!("a list of {member} may not be empty"));
                    }
                    text.split_ascii_whitespace().map(|token| Ok(Atomic::parse(token, member)?)).collect()
                }
                other => Interrupt::coded("XPTY0004", format!("{} cannot be cast to a list", other.described())),
            },
        }
    }

    pub(in crate::xpath) fn is_castable(&mut self, value: &Value, target: &CastTarget) -> Res<bool> {
        match self.cast(value, target) {
            Err(failure) if matches!(*failure, Interrupt::Fault(..)) => Ok(false),
            cast => cast.map(|_| true),
        }
    }
}
