//! `xsl:evaluate`: an expression of XPath 3.1 that is given as text. The text may come from data, and is not trusted.

use std::rc::Rc;
use std::sync::Arc;

use super::Interpreter;
use super::functions::evaluate_untrusted;
use super::guide::Guide;
use crate::atomic::Atomic;
use crate::hashing::HashMap;
use crate::read::{Name, Names, uri};
use crate::transducer::{Computed, Transducer};
use crate::tree::Node;
use crate::xpath::{
    Dialect, Eval, Expr, Focus, Function, Interrupt, Item, Prefixes, Res, Scope, Signature, Slot, Value, Version,
    parse_expression,
};

/// All that makes a difference to how a text is parsed.
#[derive(PartialEq, Eq, Hash)]
struct Source {
    instruction: u32,
    text: String,
    prefixes: Option<Vec<(String, String)>>,
    base_uri: String,
    variables: Vec<Name>,
}

/// Caches elsewhere know an expression by its address, so none is ever dropped.
#[derive(Default)]
pub struct ParsedTexts(HashMap<Source, Rc<Expr>>);

struct ComputedScope<'a> {
    rules: &'a Transducer,
    names: &'a Names,
    prefixes: Arc<Prefixes>,
    dialect: Arc<Dialect>,
    /// By slot.
    variables: &'a [Name],
    file: u32,
    max_nesting: usize,
}

impl Scope for ComputedScope<'_> {
    fn names(&self) -> &Names {
        self.names
    }

    fn prefixes(&self) -> &Arc<Prefixes> {
        &self.prefixes
    }

    fn variable(&mut self, name: Name) -> Option<Expr> {
        self.variables.iter().rposition(|&own| own == name).map(|slot| Expr::Local(slot as Slot))
    }

    fn declared_function(&self, name: Name) -> Option<Function> {
        self.rules.declared_function(name, self.names)
    }

    fn variables_in_scope(&mut self) -> (u32, Slot) {
        (u32::MAX, 0)
    }

    fn base_file(&self) -> u32 {
        self.file
    }

    fn max_nesting(&self) -> usize {
        self.max_nesting
    }

    fn dialect(&self) -> Arc<Dialect> {
        self.dialect.clone()
    }

    fn stylesheet_function(&self, name: Name, arity: usize) -> Option<(u32, Arc<Signature>)> {
        self.rules.stylesheet_function(name, Some(arity))
    }
}

pub fn evaluate_instruction<'r, G: Guide<'r>>(
    interpreter: &mut Interpreter<'r, G>,
    (instruction, computed): (u32, &'r Computed),
    operands: &[Expr],
    focus: &Focus,
) -> Res<Value> {
    let [text, item, namespaces, map, base_uri, stated @ ..] = operands else { return Ok(Value::Empty) };
    let mut plain = |expr| interpreter.optional_text(Some(expr), focus).map(Option::unwrap_or_default);
    let (text, base_uri, names) = (plain(text)?, plain(base_uri)?, interpreter.setup.names);
    let mut eval = Eval::new(interpreter);
    let (item, namespaces) = (eval.sequence(item, focus)?.item(0), eval.sequence(namespaces, focus)?.item(0));
    let mut variables = computed.parameters.clone();
    let mut values = stated.iter().map(|value| eval.operand_value(value, focus)).collect::<Res<Vec<_>>>()?;
    if let Some(Item::Map(map)) = eval.sequence(map, focus)?.item(0) {
        for (key, value) in map.entries() {
            let Atomic::QName(name) = key else {
                return Interrupt::coded("XTTE3165", "the keys of `with-params` must be of type xs:QName");
            };
            variables.push(names.intern(&name.namespace, &name.local));
            values.push(value.clone());
        }
    }
    let prefixes = namespaces.and_then(|item| item.as_node()).map(|node| {
        let in_scope = interpreter.world.forest.namespaces(node).into_iter();
        in_scope.map(|(prefix, uri)| (names.text(prefix).to_owned(), names.text(uri).to_owned())).collect()
    });
    let expr = parsed(interpreter, Source { instruction, text, prefixes, base_uri, variables }, computed)?;
    let focus =
        Focus { current: Node::ABSENT, ..Focus::on(item.map_or(Node::ABSENT, |it| interpreter.world.handle(it))) };
    let mut environment = interpreter.capture([], &focus);
    environment.frame.clear_for_function();
    environment.values.extend((0..).zip(values));
    interpreter.within(&environment, |interpreter| evaluate_untrusted(interpreter, &expr, &focus))
}

fn parsed<'r, G: Guide<'r>>(
    interpreter: &mut Interpreter<'r, G>,
    source: Source,
    computed: &Computed,
) -> Res<Rc<Expr>> {
    interpreter.world.spend(8)?;
    if let Some(known) = interpreter.parsed_texts.0.get(&source) {
        return Ok(known.clone());
    }
    // What is parsed stays in memory.
    interpreter.world.spend(64 + 16 * source.text.len())?;
    let prefixes = source.prefixes.clone().map_or_else(|| computed.prefixes.clone(), |own| Arc::new(Prefixes(own)));
    let mut dialect = Dialect { version: Version::Three, ..Dialect::clone(&computed.dialect) };
    dialect.base_uri = uri::join(&dialect.base_uri, &source.base_uri);
    if source.prefixes.is_some() {
        dialect.element_namespace = prefixes.uri("").unwrap_or_default().to_owned();
    }
    let mut scope = ComputedScope {
        rules: interpreter.rules,
        names: interpreter.setup.names,
        prefixes,
        dialect: Arc::new(dialect),
        variables: &source.variables,
        file: computed.file,
        max_nesting: interpreter.setup.options.max_xpath_depth,
    };
    match parse_expression(&source.text, &mut scope) {
        Ok(expr) => Ok(interpreter.parsed_texts.0.entry(source).or_insert(Rc::new(expr)).clone()),
        Err(error) if error.is_limit => Interrupt::Limit(error.message, None).raise(),
        Err(error) => {
            Interrupt::coded("XTDE3160", format!("xsl:evaluate cannot read `{}`: {}", source.text, error.message))
        }
    }
}
