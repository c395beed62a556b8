//! The sampled pairs in memory, and how their names are written in a rule file.

mod forest;
mod prefixes;

use std::cell::RefCell;
use std::sync::Arc;

pub use forest::{Forest, Kind, Label, NO_TEXT, Node};
pub use prefixes::Prefixes;

use super::Example;
use super::plan::{Head, Place};
use super::tally::{Map, Set, commonest, spread};
use crate::output::DropMeta;
use crate::read::chars::{is_blank, is_ncname};
use crate::read::{Access, Atom, Flow, Name, Names, Reader, Settings, Sink, Syntax, Tag};
use crate::{Document, Options, Whitespace};
use forest::Builder;

/// A path in a message shows this many steps.
const MOST_STEPS: usize = 12;

pub struct Pair {
    /// The input's root element.
    pub input: Node,
    /// The output's document node.
    pub output: Node,
    pub params: Vec<(String, String)>,
}

/// What the rule file must say about blanks.
pub struct Layout {
    pub output_is_indented: bool,
    pub input_is_indented: bool,
    /// The input's elements whose blanks count.
    pub mixed: Set<Name>,
}

pub struct Corpus {
    pub inputs: Forest,
    pub outputs: Forest,
    /// Those whose documents could both be read. The check of the rules reports the others.
    pub pairs: Vec<Pair>,
    pub params: Set<String>,
    pub syntax: Syntax,
    pub layout: Layout,
    pub prefixes: Prefixes,
    names: Arc<Names>,
    /// From what a variable stands for to its name.
    variables: RefCell<Map<String, String>>,
}

struct Ignore;

impl Sink for Ignore {}

fn settings(document: &Document, syntax: Syntax, options: &Options) -> Settings {
    let folders = document.source().folder().into_iter().map(ToOwned::to_owned).chain([".".into()]);
    Settings {
        load_dtd: options.load_dtd.then(|| Access::Within(folders.chain(options.allow_read.clone()).collect())),
        max_depth: options.max_depth,
        max_entity_bytes: options.max_entity_bytes,
        ..Settings::of(syntax)
    }
}

/// Breaks off at the first node, and tells whether that is an element.
#[derive(Default)]
struct StartsWithElement(bool);

impl Sink for StartsWithElement {
    fn open(&mut self, _: &Tag<'_>) -> Flow {
        self.0 = true;
        Flow::Break(())
    }

    fn text(&mut self, text: &str, _: u64) -> Flow {
        if is_blank(text) { Flow::Continue(()) } else { Flow::Break(()) }
    }
}

/// What most outputs are written in.
fn output_syntax(examples: &[Example], options: &Options) -> Syntax {
    let mut reader = Reader::new(Arc::default());
    let xml = if options.fragment { Syntax::Fragment } else { Syntax::Xml };
    let syntaxes = spread(examples, 15).map(|Example { output, .. }| {
        let mut start = StartsWithElement::default();
        if reader.read(output.source(), &settings(output, xml, options), &mut Ignore).is_ok() {
            return 0;
        }
        let _ = reader.read(output.source(), &settings(output, Syntax::Html, options), &mut start);
        if start.0 { 1 } else { 2 }
    });
    [xml, Syntax::Html, Syntax::Text][commonest(syntaxes).map_or(0, |(index, _)| index)]
}

impl Corpus {
    pub fn read(examples: &[Example], options: &Options) -> Corpus {
        let names = Arc::new(Names::default());
        let mut reader = Reader::new(names.clone());
        let syntax = output_syntax(examples, options);
        let (mut inputs, mut outputs, mut prefixes) = (Forest::default(), Forest::default(), Prefixes::default());
        let mut pairs = Vec::new();
        for example in examples {
            let lengths = (inputs.len(), outputs.len());
            let mut builder = Builder::new(&mut inputs, &names, &mut prefixes);
            let read =
                reader.read(example.input.source(), &settings(&example.input, Syntax::Xml, options), &mut builder);
            let input = read.ok().map(|()| builder.finish()).and_then(|document| inputs.elements(document).next());

            let mut builder = Builder::new(&mut outputs, &names, &mut prefixes);
            (builder.respells_types, builder.splits_lines) = (true, syntax == Syntax::Text);
            let settings = Settings {
                drop_comments: options.ignore_comments,
                drop_instructions: options.ignore_pis,
                skip_missing_dtd: options.load_dtd,
                ..settings(&example.output, syntax, options)
            };
            let mut without_meta = DropMeta::new(&mut builder, &names);
            let read = match syntax {
                Syntax::Html => reader.read(example.output.source(), &settings, &mut without_meta).map(|()| {
                    let _ = without_meta.release();
                }),
                _ => reader.read(example.output.source(), &settings, &mut builder),
            };
            if let (Some(input), Ok(())) = (input, read) {
                let params = options.params.iter().chain(&example.params).cloned().collect();
                pairs.push(Pair { input, output: builder.finish(), params });
            } else {
                inputs.truncate(lengths.0);
                outputs.truncate(lengths.1);
            }
        }

        let mixed = inputs.mixed_names();
        let keeps_blanks = options.whitespace == Some(Whitespace::Exact);
        let layout = Layout {
            output_is_indented: !keeps_blanks && outputs.drop_layout(&mixed),
            input_is_indented: !keeps_blanks && inputs.drop_layout(&mixed),
            mixed,
        };
        for forest in [&mut inputs, &mut outputs] {
            forest.finish();
            for node in 0..forest.len() {
                let namespace = names.namespace(forest[node].label.name);
                if namespace != Atom::EMPTY {
                    prefixes.settle(&names, namespace, forest[node].prefix);
                }
            }
        }
        let given = pairs.iter().flat_map(|pair| &pair.params).map(|(name, _)| name.clone());
        let params: Set<String> = given.filter(|name| is_ncname(name)).collect();
        let variables = RefCell::new(params.iter().map(|name| (format!("${name}"), name.clone())).collect());
        Corpus { inputs, outputs, pairs, params, syntax, layout, prefixes, names, variables }
    }

    pub fn local(&self, name: Name) -> &str {
        self.names.local(name)
    }

    pub fn namespace(&self, name: Name) -> &str {
        self.names.uri(name)
    }

    pub fn qualified(&self, name: Name) -> String {
        match self.prefixes.of(self.namespace(name)).filter(|_| !self.namespace(name).is_empty()) {
            Some(prefix) => format!("{prefix}:{}", self.local(name)),
            None => self.local(name).to_owned(),
        }
    }

    /// The step of a path that selects nodes of this label.
    pub fn step(&self, label: Label) -> String {
        match label.kind {
            Kind::Document | Kind::Element => self.qualified(label.name),
            Kind::Attribute => format!("@{}", self.qualified(label.name)),
            Kind::Text => "text()".to_owned(),
            Kind::Comment => "comment()".to_owned(),
            Kind::Instruction => format!("processing-instruction('{}')", self.local(label.name)),
        }
    }

    /// An output node's name as its document writes it, but for a prefix that had to change.
    fn written(&self, node: Node) -> String {
        let entry = &self.outputs[node];
        match entry.label.kind {
            Kind::Element if entry.prefix == Atom::EMPTY => self.local(entry.label.name).to_owned(),
            _ => self.step(entry.label),
        }
    }

    /// The instruction that makes an element like this one of an output.
    pub fn element_head(&self, node: Node) -> Head {
        let name = self.outputs[node].label.name;
        let (written, namespace) = (self.written(node), self.namespace(name).to_owned());
        if Prefixes::is_of_instructions(&namespace) || !is_ncname(self.local(name)) {
            return Head::Other("xsl:element", vec![("name", written), ("namespace", namespace)]);
        }
        Head::Element { namespace: (self.outputs[node].prefix == Atom::EMPTY).then_some(namespace), name: written }
    }

    /// Where an output node stands, with no positions.
    pub fn place(&self, node: Node) -> Place {
        let nodes = Vec::from_iter(std::iter::once(node).chain(self.outputs.ancestors(node)).take(MOST_STEPS + 1));
        let steps = Vec::from_iter(nodes.iter().take(MOST_STEPS).rev().map(|&node| self.written(node)));
        let mut names = nodes.iter().map(|&node| self.local(self.outputs[node].label.name));
        Place {
            path: format!("{}{}", if nodes.len() > MOST_STEPS { "//" } else { "/" }, steps.join("/")),
            name: names.find(|name| is_ncname(name)).unwrap_or("value").to_owned(),
        }
    }

    /// The name of the variable that stands for `meaning`: `wish`, unless another has that.
    pub fn variable(&self, meaning: &str, wish: &str) -> String {
        let mut variables = self.variables.borrow_mut();
        if !variables.contains_key(meaning) {
            let name = prefixes::unused(wish, |name| variables.values().any(|taken| taken == name));
            variables.insert(meaning.to_owned(), name);
        }
        variables[meaning].clone()
    }

    /// The variables that hold the small and the capital letters.
    pub fn alphabets(&self) -> [String; 2] {
        ["lower", "upper"].map(|name| self.variable(name, name))
    }
}
