//! Works out the qualified name that `name` or `like` asks a text to stand for.

use super::Interpreter;
use super::guide::Guide;
use crate::read::{Atom, QName};
use crate::transducer::WantedName;
use crate::tree::Node;
use crate::xpath::{Eval, Focus, Interrupt, Prefixes, Res};

/// Where the prefixes of a wanted name are declared.
#[derive(Clone, Copy)]
pub enum Scope<'r> {
    Rules(&'r Prefixes),
    Node(Node),
}

/// `None` if `like` finds no node, or one that names nothing.
pub fn wanted_name<'r, G: Guide<'r>>(
    interpreter: &mut Interpreter<'r, G>,
    wanted: &'r WantedName,
    focus: &Focus,
) -> Res<Option<(QName, Scope<'r>)>> {
    let (mut eval, mut written) = (Eval::new(interpreter), String::new());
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
    let names = interpreter.setup.names;
    let name = Prefixes::split(written.trim_ascii()).and_then(|(prefix, local)| {
        let namespace =
            namespace_in(interpreter, scope, prefix).ok_or_else(|| format!("the prefix `{prefix}` is not declared"))?;
        Ok(QName { name: names.name(namespace, names.atom(local)), prefix: names.atom(prefix) })
    });
    match (name, scope) {
        (Err(why), Scope::Rules(_)) => Interrupt::fault(why),
        (name, _) => Ok(name.ok().map(|name| (name, scope))),
    }
}

pub fn namespace_in<'r, G: Guide<'r>>(
    interpreter: &Interpreter<'r, G>,
    scope: Scope<'_>,
    prefix: &str,
) -> Option<Atom> {
    let names = interpreter.setup.names;
    let declared = match scope {
        _ if prefix == "xml" => Some(Atom::XML_NAMESPACE),
        Scope::Rules(prefixes) => prefixes.uri(prefix).map(|uri| names.atom(uri)),
        Scope::Node(node) => interpreter.world.forest.resolve(node, |bound| names.text(bound) == prefix),
    };
    declared.or(prefix.is_empty().then_some(Atom::EMPTY))
}
