//! XPointer: a bare ID, or parts in the schemes `element()`, `xmlns()`, `xpointer()` and `xpath1()`.
//!
//! The last two hold XPath 1.0. The points and ranges that `xpointer()` adds to that are an error.

use std::sync::Arc;

use super::Failure;
use crate::Options;
use crate::check::session::plain_setup;
use crate::engine::{Engine, Input, Loader, Unloaded};
use crate::read::chars::is_ncname;
use crate::read::{Fault, Names};
use crate::transducer::Transducer;
use crate::tree::{Dag, Node, NodeKind, Tree};
use crate::xpath::{Base, Focus, Interrupt, Prefixes, Provenance, Scope, parse_expression};

/// The nodes of the first part that finds any, in document order.
pub(super) fn select(
    pointer: &str,
    tree: &Arc<Tree>,
    names: &Arc<Names>,
    options: &Options,
) -> Result<Vec<u32>, Failure> {
    let faulty = |(fault, why): (Fault, String)| Failure::Fatal(fault, format!("in the xpointer `{pointer}`: {why}"));
    let mut rest = pointer.trim_ascii();
    // libxml2 also takes a sequence of children without `element()` around it.
    if !rest.contains('(') {
        return by_children(rest, tree).map_err(faulty);
    }
    let mut scope = Bindings { names, prefixes: Arc::default(), options };
    while !rest.is_empty() {
        let (scheme, data) = next_part(&mut rest).ok_or_else(|| faulty(malformed("its parentheses do not pair up")))?;
        let picked = match scheme {
            "element" => by_children(data.trim_ascii(), tree),
            "xpointer" | "xpath1" => by_path(&data, tree, &mut scope),
            "xmlns" => scope.bind(&data).map(|()| Vec::new()),
            // The framework has unknown schemes passed over.
            _ => Ok(Vec::new()),
        };
        let picked = picked.map_err(faulty)?;
        if !picked.is_empty() {
            return Ok(picked);
        }
    }
    Ok(Vec::new())
}

type Parsed<T> = Result<T, (Fault, String)>;

fn malformed(why: &str) -> (Fault, String) {
    (Fault::Malformed, why.to_owned())
}

/// `PointerPart ::= SchemeName '(' SchemeData ')'`, where `^` escapes a parenthesis or itself.
fn next_part<'a>(rest: &mut &'a str) -> Option<(&'a str, String)> {
    let (scheme, after) = rest.split_once('(')?;
    let (mut characters, mut data, mut depth) = (after.chars(), String::new(), 0);
    loop {
        let mut c = characters.next()?;
        match c {
            '^' if characters.as_str().starts_with(['(', ')', '^']) => c = characters.next()?,
            '(' => depth += 1,
            ')' if depth == 0 => break,
            ')' => depth -= 1,
            _ => {}
        }
        data.push(c);
    }
    *rest = characters.as_str().trim_ascii_start();
    Some((scheme, data))
}

/// `NCName? ('/' [1-9] [0-9]*)*`: an ID or the root, and from there the n-th child element at each step.
fn by_children(data: &str, tree: &Tree) -> Parsed<Vec<u32>> {
    let faulty = || malformed("expected an ID, or child numbers such as /1/2");
    let mut steps = data.split('/');
    let mut node = match steps.next().unwrap_or_default() {
        "" if !data.is_empty() => Some(0),
        id if is_ncname(id) => tree.ids().find(|(value, _)| value.trim_ascii() == id).map(|(_, element)| element),
        _ => return Err(faulty()),
    };
    for step in steps {
        let index = step.parse::<usize>().ok().and_then(|number| number.checked_sub(1)).ok_or_else(faulty)?;
        node =
            node.and_then(|node| tree.children(node).filter(|&child| tree.kind(child) == NodeKind::Element).nth(index));
    }
    Ok(Vec::from_iter(node))
}

fn by_path(path: &str, tree: &Arc<Tree>, scope: &mut Bindings<'_>) -> Parsed<Vec<u32>> {
    let expr = parse_expression(path, scope).map_err(|error| malformed(&error.message))?;
    let (no_rules, mut no_files, setup) = (Transducer::default(), NoFiles, plain_setup(scope.names, scope.options));
    let (input, steps) = (Input::Tree(tree.clone(), Vec::new()), setup.budget(tree.size().into()));
    let mut engine = Engine::new(&no_rules, setup, input, Dag::default(), &mut no_files, steps);
    let mut nodes = Vec::new();
    engine.evaluator().select(&expr, &Focus::on(Node::INPUT_ROOT), &mut nodes).map_err(|stop| match *stop {
        Interrupt::Fault(why, _) => (Fault::Malformed, why.to_string()),
        Interrupt::Unreadable(why, _) => (Fault::Malformed, why),
        Interrupt::Limit(why, _) => (Fault::Limit, why),
        Interrupt::Budget => (Fault::Limit, "it takes too many steps; --max-steps raises the limit".into()),
        _ => malformed("it depends on more than the document"),
    })?;
    let index = |node: Node| {
        let is_content =
            node.tree == Node::INPUT && node.namespace == 0 && tree.kind(node.index) != NodeKind::Attribute;
        is_content.then_some(node.index).ok_or_else(|| malformed("an attribute or a namespace cannot be included"))
    };
    nodes.into_iter().map(index).collect()
}

/// All that a pointer's XPath may refer to.
struct Bindings<'a> {
    names: &'a Arc<Names>,
    prefixes: Arc<Prefixes>,
    options: &'a Options,
}

impl Bindings<'_> {
    fn bind(&mut self, data: &str) -> Parsed<()> {
        let (prefix, namespace) = data.split_once('=').ok_or_else(|| malformed("expected xmlns(prefix=namespace)"))?;
        let binding = (prefix.trim_ascii().to_owned(), namespace.trim_ascii().to_owned());
        self.prefixes = Arc::new(Prefixes([binding].into_iter().chain(self.prefixes.0.iter().cloned()).collect()));
        Ok(())
    }
}

impl Scope for Bindings<'_> {
    fn names(&self) -> &Names {
        self.names
    }

    fn prefixes(&self) -> &Arc<Prefixes> {
        &self.prefixes
    }

    fn max_nesting(&self) -> usize {
        self.options.max_xpath_depth
    }
}

struct NoFiles;

impl Loader for NoFiles {
    fn load(&mut self, _: &str, _: Base<(&Arc<Tree>, &str)>, _: Provenance) -> Result<Arc<Tree>, Unloaded> {
        Err("a pointer may not call document()".to_owned().into())
    }
}
