//! Works out the qualified name that `name` or `like` asks a text to stand for.

use super::cells::Open;
use super::machine::Machine;
use crate::read::{Atom, QName};
use crate::transducer::WantedName;
use crate::tree::Node;
use crate::xpath::{Eval, Focus, Interrupt, Prefixes, Res};

/// Where the prefixes of a wanted name are declared.
#[derive(Clone, Copy)]
pub(super) enum Scope<'r> {
    Rules(&'r Prefixes),
    Node(Node),
}

impl<'r> Machine<'r> {
    /// `None` if `like` finds no node, or one that names nothing.
    pub(super) fn wanted_name(&mut self, wanted: &'r WantedName, focus: &Focus) -> Res<Option<(QName, Scope<'r>)>> {
        let (mut eval, mut written) = (Eval::new(self), String::new());
        let scope = match wanted {
            WantedName::Written(name, prefixes) => {
                eval.string(name, focus, &mut written).map(|()| Scope::Rules(prefixes))?
            }
            WantedName::Like(nodes) => match eval.first(nodes, focus)? {
                Some(node) => eval.write_node(node, &mut written).map(|()| Scope::Node(node))?,
                None => return Ok(None),
            },
        };
        eval.settle_all(&mut written)?;
        let names = self.setup.names;
        let name = Prefixes::split(written.trim_ascii()).and_then(|(prefix, local)| {
            let namespace =
                self.namespace_in(scope, prefix).ok_or_else(|| format!("the prefix `{prefix}` is not declared"))?;
            Ok(QName { name: names.name(namespace, names.atom(local)), prefix: names.atom(prefix) })
        });
        match (name, scope) {
            (Err(why), Scope::Rules(_)) => Interrupt::fault(why),
            (name, _) => Ok(name.ok().map(|name| (name, scope))),
        }
    }

    pub(super) fn namespace_in(&self, scope: Scope<'_>, prefix: &str) -> Option<Atom> {
        let names = self.setup.names;
        let declared = match scope {
            _ if prefix == "xml" => Some(Atom::XML_NAMESPACE),
            Scope::Rules(prefixes) => prefixes.uri(prefix).map(|uri| names.atom(uri)),
            Scope::Node(node) => self.world.forest.resolve(node, |bound| names.text(bound) == prefix),
        };
        declared.or(prefix.is_empty().then_some(Atom::EMPTY))
    }

    /// The name that the text must stand for, if any, with a prefix under which it can be declared anywhere.
    pub(super) fn sample_name(&mut self, open: Open<'r>) -> Res<Option<QName>> {
        let Some(wanted) = &open.rule.name else { return Ok(None) };
        let names = self.setup.names;
        Ok(self.wanted_name(wanted, &open.focus)?.map(|(name, _)| {
            let lacks_prefix = name.prefix == Atom::EMPTY && names.namespace(name.name) != Atom::EMPTY;
            if lacks_prefix { QName { prefix: names.atom("ns"), ..name } } else { name }
        }))
    }
}
