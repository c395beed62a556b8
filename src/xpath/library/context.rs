//! What the body of a built-in function is given: its arguments, and a way to the evaluator.

use std::rc::Rc;
use std::sync::Arc;

use smallvec::SmallVec;

use crate::atomic::{Atomic, Collation, Comparer, Comparison, QName};
use crate::read::Name;
use crate::tree::{Node, Tree};
use crate::xpath::forms::Definition;
use crate::xpath::{Array, Call, Classes, Eval, Focus, Host, Interrupt, Item, Map, Res, Value, World};

/// Converted to the types of the parameters. One that was left out reads as empty.
pub struct Arguments(pub(super) SmallVec<[Value; 3]>);

impl Arguments {
    /// How many were given.
    pub fn count(&self) -> usize {
        self.0.len()
    }

    pub fn value(&self, index: usize) -> Value {
        self.0.get(index).cloned().unwrap_or(Value::Empty)
    }

    pub fn item(&self, index: usize) -> Option<Item> {
        self.0.get(index)?.item(0)
    }

    pub fn atomic(&self, index: usize) -> Option<Atomic> {
        self.0.get(index)?.atomics().next()
    }

    pub fn optional_text(&self, index: usize) -> Option<&str> {
        self.0.get(index)?.as_text().map(|text| &**text)
    }

    /// The empty string for no item.
    pub fn text(&self, index: usize) -> &str {
        self.optional_text(index).unwrap_or_default()
    }

    /// One beyond 64 bits gives the nearest that is not.
    pub fn integer(&self, index: usize) -> Option<i64> {
        self.atomic(index)?.as_integer()
    }

    pub fn double(&self, index: usize) -> Option<f64> {
        self.atomic(index)?.as_double()
    }

    pub fn node(&self, index: usize) -> Option<Node> {
        self.item(index)?.as_node()
    }

    /// The empty map for no item.
    pub fn map(&self, index: usize) -> Rc<Map> {
        if let Some(Item::Map(map)) = self.item(index) { map } else { Rc::default() }
    }

    /// The empty array for no item.
    pub fn array(&self, index: usize) -> Rc<Array> {
        if let Some(Item::Array(array)) = self.item(index) { array } else { Rc::default() }
    }
}

/// For an argument that cannot be left out.
impl std::ops::Index<usize> for Arguments {
    type Output = Value;

    fn index(&self, index: usize) -> &Value {
        &self.0[index]
    }
}

/// The part of [`Eval`] that bodies use, without its type of host. The methods are explained there.
macro_rules! evaluator {
    ($(fn $name:ident($($parameter:ident: $kind:ty),*) -> $result:ty;)*) => {
        pub trait Evaluator {
            fn host(&self) -> &dyn Host;
            fn host_mut(&mut self) -> &mut dyn Host;
            $(fn $name(&mut self, $($parameter: $kind),*) -> Res<$result>;)*
        }

        impl<H: Host> Evaluator for Eval<'_, H> {
            fn host(&self) -> &dyn Host {
                self.host
            }

            fn host_mut(&mut self) -> &mut dyn Host {
                self.host
            }

            $(fn $name(&mut self, $($parameter: $kind),*) -> Res<$result> {
                Eval::$name(self, $($parameter),*)
            })*
        }
    };
}

evaluator! {
    fn ambient(wanted: crate::xpath::Ambient) -> Value;
    fn apply(function: &Item, arguments: Vec<Value>) -> Value;
    fn atomize(value: Value) -> Value;
    fn class_of(classes: &mut Classes, value: Atomic, adds: bool) -> usize;
    fn closure(definition: &Arc<Definition>, captures: &[crate::xpath::Expr], focus: &Focus) -> Value;
    fn compare_atomics(pair: (&Atomic, Comparison, &Atomic), collation: Collation, is_general: bool) -> bool;
    fn convert(value: Value, to: &crate::xpath::SequenceType, code: &str, role: &dyn Fn() -> String) -> Value;
    fn in_document_order(value: Value, code: &str) -> Value;
    fn map_key(map: &Map, key: Atomic) -> Atomic;
    fn settled(value: Atomic, ids_too: bool) -> Atomic;
    fn settled_value(value: Value) -> Value;
    fn view_of_clock(view: crate::atomic::clock::View) -> Atomic;
}

pub struct Context<'a> {
    pub eval: &'a mut dyn Evaluator,
    /// It has the namespaces and the defaults of the place where it stands.
    pub call: &'a Call,
    pub focus: &'a Focus,
}

impl Context<'_> {
    pub fn world(&self) -> &World {
        self.eval.host().world()
    }

    pub fn world_mut(&mut self) -> &mut World {
        self.eval.host_mut().world_mut()
    }

    /// The collation that an argument names, or the default one if it is left out or empty.
    pub fn collation(&mut self, arguments: &Arguments, index: usize) -> Res<Collation> {
        match arguments.atomic(index) {
            Some(uri) => Ok(Collation::named(&self.eval.settled(uri, true)?.string())?),
            None => Ok(self.call.dialect.collation),
        }
    }

    /// The text of an argument, for a body that minds marks and has to read this one.
    pub fn settled_text(&mut self, arguments: &Arguments, index: usize) -> Res<Option<Rc<str>>> {
        arguments.atomic(index).map(|text| Ok(self.eval.settled(text, true)?.string())).transpose()
    }

    /// The name that an argument spells, in `namespace` if it has no prefix. If it spells none, an error with `code`.
    pub fn name_in(&mut self, arguments: &Arguments, index: usize, namespace: &str, code: &str) -> Res<Name> {
        let written = self.settled_text(arguments, index)?.unwrap_or_default();
        let (uri, local) =
            self.call.prefixes.expand(written.trim_ascii()).or_else(|why| Interrupt::coded(code, why))?;
        Ok(self.world().names.intern(if local == written.trim_ascii() { namespace } else { uri }, local))
    }

    /// An interned name as a value.
    pub fn qname(&self, name: crate::read::QName) -> QName {
        let names = &self.world().names;
        QName::new(names.text(name.prefix), names.uri(name.name), names.local(name.name))
    }

    pub fn comparer(&self, collation: Collation) -> Comparer<'_> {
        self.world().comparer(collation)
    }

    /// Makes a new tree known to XPath, and gives its top.
    pub fn add_tree(&mut self, tree: Tree) -> Res<Node> {
        let world = self.world_mut();
        world.check_size(tree.bytes())?;
        world.spend(16 + tree.bytes() / 8)?;
        Ok(world.forest.add(Arc::new(tree)))
    }
}
